//! The files that `eigencut solve` writes.

use std::path::{Path, PathBuf};

use eigencut_sdp::{Event, io};

use super::FILES;
use super::job::Solved;
use crate::Failure;
use crate::files::{Files, Output};
use crate::plot::History;
use crate::problem::{Notation, Stated};
use crate::trace::Trace;

#[derive(clap::Args)]
pub(super) struct Paths {
    /// Write the point or the certificate: in CSDP's layout for SDPA, as x and y for .mat, as text for CBF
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

pub(super) fn only_for_sdpa(what: &str) -> Failure {
    Failure::new(format_args!(
        "{what} is only for SDPA problems: use a file from --solution, or `eigencut convert` the problem first"
    ))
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

    /// Refuses, before the solve, what cannot be written for this problem.
    pub(super) fn admit(&self, problem: &Stated) -> Result<(), Failure> {
        let Stated::Conic(problem) = problem else {
            return Ok(());
        };
        self.0.iter().try_for_each(|(_, content)| match content {
            Content::Solution => (problem.file.admit_solution()).map_err(|error| {
                Failure::new(format_args!("--solution cannot be written: {error}"))
            }),
            Content::Factors => Err(only_for_sdpa("--factors")),
            Content::State => Err(only_for_sdpa("--save-state")),
            Content::Trace(_) | Content::Plot(_) => Ok(()),
        })
    }

    pub(super) fn use_stdout(&self) -> bool {
        self.0.iter().any(|(output, _)| output.is_stdout())
    }

    pub(super) fn observe(&mut self, event: &Event<'_>, notation: &Notation) {
        for (_, content) in &mut self.0 {
            match content {
                Content::Trace(trace) => trace.observe(event, notation),
                Content::Plot(history) => history.observe(event),
                _ => {}
            }
        }
    }

    /// Writes every file, even after one has failed: the solve may have taken hours.
    pub(super) fn write(
        &self,
        name: &str,
        solved: &Solved<'_>,
        notation: &Notation,
    ) -> Result<(), Failure> {
        let outcomes = self.0.iter().map(|(output, content)| {
            output.write(|sink| match (content, solved) {
                (Content::Solution, Solved::Sdpa(solver, solution)) => {
                    io::write_solution(solver.problem(), &solution.point, sink)
                }
                (Content::Solution, Solved::Conic(problem, solution)) => {
                    problem.file.write_solution(&solution.point, sink)
                }
                (Content::Factors, Solved::Sdpa(solver, solution)) => {
                    io::write_factors(solver.problem(), &solution.point, sink)
                }
                (Content::State, Solved::Sdpa(solver, _)) => solver.warm_start().write(sink),
                (Content::Factors | Content::State, Solved::Conic(..)) => {
                    unreachable!("`admit` has refused them")
                }
                (Content::Trace(trace), _) => sink.write_all(trace.text(notation).as_bytes()),
                (Content::Plot(history), _) => {
                    let sdpa = match solved {
                        Solved::Sdpa(solver, solution) => Some((solver.problem(), solution)),
                        Solved::Conic(..) => None,
                    };
                    sink.write_all(
                        history
                            .draw(name, &solved.answer(), notation, sdpa)
                            .as_bytes(),
                    )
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
