//! The table of iterations on standard error.
//!
//! A log gets plain rows, ever sparser as the count grows, and one for each new incumbent. A terminal gets the same rows, and below
//! them a live one that each iteration redraws.

use eigencut_sdp::io::Scientific;
use eigencut_sdp::{Event, Progress};

use crate::heartbeat::Heartbeat;
use crate::problem::Notation;

/// Every row up to here is kept: all of a usual interior-point solve.
const DENSE_ROWS: usize = 50;

const COLUMN_COUNT: usize = 11;

struct Column {
    title: String,
    width: usize,
    cell: fn(&Progress, &Notation) -> Option<String>,
}

fn digits(value: Option<f64>, count: usize) -> Option<String> {
    value.map(|value| format!("{:.count$}", Scientific(value)))
}

fn count(value: Option<usize>) -> Option<String> {
    value.map(|value| value.to_string())
}

fn columns(notation: &Notation) -> [Column; COLUMN_COUNT] {
    let column = |title: &str, width, cell| Column {
        title: title.to_owned(),
        width,
        cell,
    };
    let [primal, dual] = notation.objectives;
    let [primal_miss, dual_miss] = notation.variables.map(|name| format!("{name} infeas"));
    [
        column("iter", 5, |p, _| count(Some(p.iteration))),
        column("nodes", 9, |p, _| count(p.nodes)),
        column("open", 8, |p, _| count(p.open_nodes)),
        column(primal, 15, |p, _| digits(p.primal_objective, 7)),
        column(dual, 15, |p, _| digits(p.dual_objective, 7)),
        column("gap", 9, |p, notation| digits(notation.gap(p), 1)),
        column(&primal_miss, 9, |p, _| digits(p.primal_infeasibility, 1)),
        column(&dual_miss, 9, |p, _| digits(p.dual_infeasibility, 1)),
        column("cuts", 6, |p, _| count(p.cuts)),
        column("inner", 7, |p, _| count(p.inner_iterations)),
        column("seconds", 9, |p, _| {
            Some(format!("{:.2}", p.elapsed.as_secs_f64()))
        }),
    ]
}

pub(crate) struct Table<'a> {
    log: &'a Heartbeat,
    notation: Notation,
    columns: [Column; COLUMN_COUNT],
    keeps_every_row: bool,
    /// The columns for which the running method has had a value.
    shown: [bool; COLUMN_COUNT],
    incumbent: Option<f64>,
}

impl<'a> Table<'a> {
    pub(crate) fn new(log: &'a Heartbeat, notation: Notation, keeps_every_row: bool) -> Self {
        Table {
            log,
            notation,
            columns: columns(&notation),
            keeps_every_row,
            shown: Default::default(),
            incumbent: None,
        }
    }

    pub(crate) fn observe(&mut self, event: &Event<'_>) {
        match event {
            Event::Started { method, reason, .. } => {
                self.log.keep_live_row();
                self.shown = Default::default();
                let reason = reason.map_or(String::new(), |reason| format!(" (auto: {reason})"));
                self.log.print(&format!("method: {method}{reason}"));
                self.log.begin(format_args!("starting {method}"));
            }
            Event::Restarted { reason, .. } => {
                self.log.keep_live_row();
                self.log
                    .print(&format!("restart from another point, since {reason}"));
            }
            Event::Iteration(progress) => {
                self.add_row(progress);
                let done = progress.iteration;
                self.log
                    .begin(format_args!("working, after iteration {done}"));
            }
            _ => {}
        }
    }

    fn add_row(&mut self, progress: &Progress) {
        let cells = self
            .columns
            .each_ref()
            .map(|column| (column.cell)(progress, &self.notation));
        let shown = std::array::from_fn(|k| self.shown[k] || cells[k].is_some());
        let is_new_layout = std::mem::replace(&mut self.shown, shown) != shown;
        if is_new_layout {
            self.log
                .print_heading(&self.line(|k| &self.columns[k].title));
        }
        let row = self.line(|k| cells[k].as_deref().unwrap_or("-"));
        let stated = (self.notation).stated(progress.primal_objective, progress.dual_objective);
        let incumbent = stated.filter(|_| self.notation.is_search);
        let is_news =
            is_new_layout | (std::mem::replace(&mut self.incumbent, incumbent) != incumbent);
        if self.keeps_every_row || is_news || is_milestone(progress.iteration) {
            self.log.print(&row);
        } else {
            self.log.show(row);
        }
    }

    fn line<'c>(&self, cell: impl Fn(usize) -> &'c str) -> String {
        let columns = self
            .columns
            .iter()
            .enumerate()
            .filter(|&(k, _)| self.shown[k]);
        let cells = columns.map(|(k, column)| format!(" {:>1$}", cell(k), column.width - 1));
        cells.collect()
    }
}

/// Every iteration to 50, every tenth to 500, every hundredth to 5000, and so on.
fn is_milestone(iteration: usize) -> bool {
    let mut step = 1;
    while iteration / step > DENSE_ROWS {
        step *= 10;
    }
    iteration.is_multiple_of(step)
}
