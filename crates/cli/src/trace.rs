//! `--trace`: one line of comma-separated values for each iteration.

use std::fmt::Debug;

use eigencut_sdp::{Event, Method, Progress};

use crate::problem::Notation;

/// `Debug` gives the shortest digits that read back exactly. What a method lacks stays empty.
fn cell(value: Option<impl Debug>) -> String {
    value.map_or_else(String::new, |value| format!("{value:?}"))
}

/// Readers find columns by name, so new ones go at the end.
fn columns(progress: &Progress, notation: &Notation) -> Vec<(&'static str, String)> {
    let mut columns = vec![
        ("iteration", cell(Some(progress.iteration))),
        ("seconds", cell(Some(progress.elapsed.as_secs_f64()))),
        ("primal_objective", cell(progress.primal_objective)),
        ("dual_objective", cell(progress.dual_objective)),
        ("gap", cell(notation.gap(progress))),
        ("primal_infeasibility", cell(progress.primal_infeasibility)),
        ("dual_infeasibility", cell(progress.dual_infeasibility)),
        ("primal_step", cell(progress.primal_step)),
        ("dual_step", cell(progress.dual_step)),
        ("cuts", cell(progress.cuts)),
        ("cuts_added", cell(progress.cuts_added)),
        ("cuts_removed", cell(progress.cuts_removed)),
        ("inner_iterations", cell(progress.inner_iterations)),
    ];
    if notation.is_search {
        columns.push(("nodes", cell(progress.nodes)));
        columns.push(("open_nodes", cell(progress.open_nodes)));
    }
    columns
}

pub(crate) struct Trace {
    method: Method,
    text: String,
}

impl Trace {
    pub(crate) fn new() -> Self {
        Trace {
            method: Method::Auto,
            text: String::new(),
        }
    }

    pub(crate) fn observe(&mut self, event: &Event<'_>, notation: &Notation) {
        match event {
            Event::Started { method, .. } => self.method = *method,
            Event::Iteration(progress) => {
                let (_, cells): (Vec<_>, Vec<_>) = columns(progress, notation).into_iter().unzip();
                self.text += &format!("{},{}\n", self.method, cells.join(","));
            }
            _ => {}
        }
    }

    pub(crate) fn text(&self, notation: &Notation) -> String {
        let (names, _): (Vec<_>, Vec<_>) =
            columns(&Progress::default(), notation).into_iter().unzip();
        format!("method,{}\n{}", names.join(","), self.text)
    }
}
