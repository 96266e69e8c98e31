//! The files that `eigencut solve` writes.

use std::path::{Path, PathBuf};

use eigencut_sdp::{Event, Solution, Solver, io};

use super::FILES;
use crate::Failure;
use crate::files::{Files, Output};
use crate::plot::History;
use crate::trace::Trace;

#[derive(clap::Args)]
pub(super) struct Paths {
    /// Write y, Z and X, or the certificate of infeasibility, in CSDP's layout
    #[arg(long, value_name = "FILE", help_heading = FILES)]
    solution: Option<PathBuf>,
    /// Write X as weighted rank-one terms, without forming it
    #[arg(long, value_name = "FILE", help_heading = FILES)]
    factors: Option<PathBuf>,
    /// Write the cuts, basis and point for a later --warm-start, whose file it may replace
    #[arg(long, value_name = "FILE", help_heading = FILES)]
    save_state: Option<PathBuf>,
    /// Write a line of figures for each iteration
    #[arg(long, value_name = "FILE.csv", help_heading = FILES)]
    trace: Option<PathBuf>,
    /// Draw the bounds and the gap; with two constraints also the region, cuts and iterates
    #[arg(long, value_name = "FILE.svg", help_heading = FILES)]
    plot: Option<PathBuf>,
}

/// What goes into a file, with what has been recorded for it.
enum Content {
    Solution,
    Factors,
    State,
    Trace(Trace),
    Plot(History),
}

pub(super) struct Outputs(Vec<(Output, Content)>);

impl Outputs {
    /// A state is there to be brought up to date, so a new one may replace the `old_state`.
    pub(super) fn claim(
        paths: &Paths,
        files: &mut Files,
        old_state: Option<&Path>,
    ) -> Result<Self, Failure> {
        let wanted = [
            (&paths.solution, Content::Solution),
            (&paths.factors, Content::Factors),
            (&paths.trace, Content::Trace(Trace::new())),
        ];
        let mut outputs = Vec::new();
        if let Some(path) = &paths.save_state {
            outputs.push((files.successor(path, old_state)?, Content::State));
        }
        for (path, content) in wanted {
            if let Some(path) = path {
                outputs.push((files.output(path)?, content));
            }
        }
        if let Some(path) = &paths.plot {
            outputs.push((files.picture(path)?, Content::Plot(History::new())));
        }
        Ok(Outputs(outputs))
    }

    pub(super) fn use_stdout(&self) -> bool {
        self.0.iter().any(|(output, _)| output.is_stdout())
    }

    pub(super) fn observe(&mut self, event: &Event<'_>) {
        for (_, content) in &mut self.0 {
            match content {
                Content::Trace(trace) => trace.observe(event),
                Content::Plot(history) => history.observe(event),
                _ => {}
            }
        }
    }

    /// Writes every file, even after one has failed: the solve may have taken hours.
    pub(super) fn write(
        &self,
        name: &str,
        solver: &Solver,
        solution: &Solution,
    ) -> Result<(), Failure> {
        let (problem, point) = (solver.problem(), &solution.point);
        let outcomes = self.0.iter().map(|(output, content)| {
            output.write(|sink| match content {
                Content::Solution => io::write_solution(problem, point, sink),
                Content::Factors => io::write_factors(problem, point, sink),
                Content::State => solver.warm_start().write(sink),
                Content::Trace(trace) => sink.write_all(trace.text().as_bytes()),
                Content::Plot(history) => {
                    sink.write_all(history.draw(name, problem, solution).as_bytes())
                }
            })
        });
        let failures: Vec<String> = outcomes
            .filter_map(Result::err)
            .map(|f| f.to_string())
            .collect();
        if failures.is_empty() {
            Ok(())
        } else {
            Err(Failure::new(failures.join("; ")))
        }
    }
}
