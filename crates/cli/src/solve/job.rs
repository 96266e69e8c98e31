//! The solver for either kind of problem, and what it has found.

use eigencut_sdp::{Event, Settings, Solution, SolveError, Solver, conic};

use crate::Failure;
use crate::problem::{Conic, Stated};
use crate::report::{Answer, Search};

pub(super) enum Job {
    Sdpa(Box<Solver>),
    Conic(Conic, Box<conic::Solver>),
}

pub(super) enum Solved<'a> {
    Sdpa(&'a Solver, Solution),
    Conic(&'a Conic, conic::Solution),
}

impl Job {
    pub(super) fn new(problem: Stated, integers: Vec<usize>) -> Result<Self, Failure> {
        let settings = Settings::default();
        Ok(match problem {
            Stated::Sdpa(problem) => {
                let mut solver = Solver::new(problem, settings);
                solver.set_integers(integers).map_err(Failure::new)?;
                Job::Sdpa(solver.into())
            }
            Stated::Conic(problem) => {
                let solver = conic::Solver::new(problem.file.model().clone(), settings);
                Job::Conic(problem, solver.into())
            }
        })
    }

    pub(super) fn solve(
        &mut self,
        settings: Settings,
        observer: impl FnMut(&Event<'_>) + Send,
    ) -> Result<Solved<'_>, SolveError> {
        Ok(match self {
            Job::Sdpa(solver) => {
                solver.set_settings(settings);
                let solution = solver.solve_with(observer)?;
                Solved::Sdpa(solver, solution)
            }
            Job::Conic(problem, solver) => {
                solver.set_settings(settings);
                Solved::Conic(problem, solver.solve_with(observer)?)
            }
        })
    }
}

impl Solved<'_> {
    pub(super) fn answer(&self) -> Answer<'_> {
        match self {
            Solved::Sdpa(_, solution) => Answer {
                status: solution.status,
                verified: solution.verified,
                reason: solution.reason.as_deref(),
                method: solution.method,
                iterations: solution.iterations,
                time: solution.time,
                phases: &solution.phases,
                measures: &solution.measures,
                bounds: [solution.lower_bound, solution.upper_bound],
                search: Search::new(solution.nodes, solution.best_bound),
                y: solution.point.y().map(<[f64]>::to_vec),
                x: None,
            },
            Solved::Conic(Conic { file, is_cbf }, solution) => Answer {
                y: file.multipliers(&solution.point),
                x: is_cbf.then(|| file.variables(&solution.point)),
                ..Answer::of_model(solution)
            },
        }
    }
}
