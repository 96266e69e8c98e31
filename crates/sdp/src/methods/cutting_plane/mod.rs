//! Young's loop, with the changes that make it converge and prove both bounds.
//!
//! Beside the LP's vertex y, which is infeasible, it keeps a strictly feasible point y_in. The cuts
//! come from the pencil Z(y) v = w Z(y_in) v. The segment from y_in to y leaves the cone at
//! t = 1 / (1 - least w), and that point is an upper bound. The lower bound and X are the LP's. Between
//! two LPs y_in descends by level steps, whose ends are separated in the same way. Newton steps only
//! recentre y_in, and never change b'y_in.

mod descent;
mod level;
mod recentring;
mod resume;
mod search;
mod selection;

use resume::Saved;
use search::Search;
use selection::Selection;

use crate::base::Outcome;
use crate::data::Problem;
use crate::ipm::{Newton, NewtonOptions};
use crate::numerics::Oracle;
use crate::relax::{Incumbent, Relaxation, phase_one};
use crate::run::{Job, Monitor};

pub(super) fn memory(problem: &Problem) -> f64 {
    Relaxation::memory(problem, Selection::max_cuts(problem))
        + Oracle::memory(problem)
        + Newton::memory(problem)
}

pub(super) fn solve(job: Job<'_>, monitor: &mut Monitor<'_>) -> Outcome {
    let saved = Saved::load(job.warm_start, monitor.presolved());
    let (options, earlier) = (NewtonOptions::default(), saved.deep.as_deref());
    let interior = phase_one::find(job.problem, job.settings, options, earlier, monitor)?;
    let (problem, y) = (&*interior.problem, interior.y);
    let mut incumbent = Incumbent::new(problem);
    incumbent.record_dual(y.clone());
    let stop = match Search::new(problem, &interior.equalities, job.settings, y, monitor) {
        Ok(mut search) => {
            let Err(stop) = search.run(saved, &mut incumbent, monitor);
            search
                .into_saved()
                .store(job.warm_start, monitor.presolved());
            stop
        }
        Err(stop) => stop,
    };
    incumbent.conclude(stop, monitor)
}
