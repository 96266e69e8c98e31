//! The log of `eigencut solve`, for a caller that prints it elsewhere.

use std::ops::ControlFlow;

use eigencut_sdp::{Event, SolveError, conic};

use crate::heartbeat::Heartbeat;
use crate::problem::{Notation, model_sizes};
use crate::progress::Table;
use crate::report::{self, Answer};

/// [`conic::Solver::solve_while`], with each line of the command's progress and summary handed to
/// `print`.
pub fn solve_aloud(
    solver: &mut conic::Solver,
    mut observer: impl FnMut(&Event<'_>) -> ControlFlow<()> + Send,
    print: impl FnMut(&str) + Send + 'static,
) -> Result<conic::Solution, SolveError> {
    let (model, log) = (solver.model(), Heartbeat::redirected(print));
    let (mut sizes, mut notation) = (model_sizes(model), Notation::of(model));
    let integers = model.integers().len();
    if solver.settings().get_integer() && integers > 0 {
        sizes += &format!(", {}", report::counted(integers, "integer variable"));
        notation = notation.of_search();
    }
    log.print(&format!("eigencut {}: {sizes}", env!("CARGO_PKG_VERSION")));
    log.begin("presolving");
    let mut table = Table::new(&log, notation, false);
    let solution = solver.solve_while(|event| {
        table.observe(event);
        observer(event)
    })?;
    log.keep_live_row();
    let summary = report::solution_summary(&Answer::of_model(&solution), &notation);
    log.print(summary.text().trim_end());
    Ok(solution)
}
