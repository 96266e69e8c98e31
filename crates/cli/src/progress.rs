//! The table of iterations on standard error.
//!
//! A log gets plain rows, ever sparser as the count grows. A terminal gets the same rows, and below
//! them a live one that each iteration redraws.

use std::time::Duration;

use eigencut_sdp::io::Scientific;
use eigencut_sdp::{Event, Progress};

use crate::terminal;

/// A slow solve shows a row at least this often.
const MAX_SILENCE: Duration = Duration::from_secs(5);
/// Every row up to here is kept: all of a usual interior-point solve.
const DENSE_ROWS: usize = 50;

struct Column {
    title: &'static str,
    width: usize,
    cell: fn(&Progress) -> Option<String>,
}

fn digits(value: Option<f64>, count: usize) -> Option<String> {
    value.map(|value| format!("{:.count$}", Scientific(value)))
}

fn count(value: Option<usize>) -> Option<String> {
    value.map(|value| value.to_string())
}

const fn column(
    title: &'static str,
    width: usize,
    cell: fn(&Progress) -> Option<String>,
) -> Column {
    Column { title, width, cell }
}

const COLUMNS: [Column; 9] = [
    column("iter", 5, |p| count(Some(p.iteration))),
    column("tr(CX)", 15, |p| digits(p.primal_objective, 7)),
    column("b'y", 15, |p| digits(p.dual_objective, 7)),
    column("gap", 9, |p| digits(p.gap(), 1)),
    column("X infeas", 9, |p| digits(p.primal_infeasibility, 1)),
    column("y infeas", 9, |p| digits(p.dual_infeasibility, 1)),
    column("cuts", 6, |p| count(p.cuts)),
    column("inner", 7, |p| count(p.inner_iterations)),
    column("seconds", 9, |p| {
        Some(format!("{:.2}", p.elapsed.as_secs_f64()))
    }),
];

pub(crate) struct Table {
    keeps_every_row: bool,
    /// The columns for which the running method has had a value.
    shown: [bool; COLUMNS.len()],
    /// The latest row, if it has not been printed for good.
    pending: Option<String>,
    last_kept: Duration,
}

impl Table {
    pub(crate) fn new(keeps_every_row: bool) -> Self {
        Table {
            keeps_every_row,
            shown: Default::default(),
            pending: None,
            last_kept: Duration::ZERO,
        }
    }

    pub(crate) fn observe(&mut self, event: &Event<'_>) {
        match event {
            Event::Started { method, reason, .. } => {
                self.finish();
                self.shown = Default::default();
                let reason = reason.map_or(String::new(), |reason| format!(" (auto: {reason})"));
                keep(&format!("method: {method}{reason}"));
            }
            Event::Iteration(progress) => self.add_row(progress),
            _ => {}
        }
    }

    /// Keeps the last row, whatever its number.
    pub(crate) fn finish(&mut self) {
        if let Some(row) = self.pending.take() {
            keep(&row);
        }
    }

    fn add_row(&mut self, progress: &Progress) {
        let cells = COLUMNS.each_ref().map(|column| (column.cell)(progress));
        let shown = std::array::from_fn(|k| self.shown[k] || cells[k].is_some());
        let is_new_layout = std::mem::replace(&mut self.shown, shown) != shown;
        if is_new_layout {
            keep(&terminal::bold(&self.line(|k| COLUMNS[k].title)));
        }
        let row = self.line(|k| cells[k].as_deref().unwrap_or("-"));
        let now = progress.elapsed;
        let is_due = is_milestone(progress.iteration) || now >= self.last_kept + MAX_SILENCE;
        if self.keeps_every_row || is_new_layout || is_due {
            keep(&row);
            (self.pending, self.last_kept) = (None, now);
            return;
        }
        terminal::show_live_row(row.clone());
        self.pending = Some(row);
    }

    fn line<'a>(&self, cell: impl Fn(usize) -> &'a str) -> String {
        let columns = COLUMNS.iter().enumerate().filter(|&(k, _)| self.shown[k]);
        let cells = columns.map(|(k, column)| format!(" {:>1$}", cell(k), column.width - 1));
        cells.collect()
    }
}

/// Prints a line for good. The live row is older, so it goes.
fn keep(line: &str) {
    terminal::clear_live_row();
    terminal::log(&format!("{line}\n"));
}

/// Every iteration to 50, every tenth to 500, every hundredth to 5000, and so on.
fn is_milestone(iteration: usize) -> bool {
    let mut step = 1;
    while iteration / step > DENSE_ROWS {
        step *= 10;
    }
    iteration.is_multiple_of(step)
}
