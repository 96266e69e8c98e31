//! Young's loop, with the changes that make it converge and prove both bounds.
//!
//! Beside the LP's vertex y, which is infeasible, it keeps a strictly feasible point y_in. The cuts
//! come from the pencil Z(y) v = w Z(y_in) v. The segment from y_in to y leaves the cone at
//! t = 1 / (1 - least w): that point is the upper bound, and y_in moves part of the way to it. The
//! lower bound and X are the LP's. Newton steps only recentre y_in, and never change b'y_in.

mod bounds;
mod centring;
mod first_point;
mod interior;
mod resume;
mod search;
mod selection;

use bounds::Bounds;
use resume::Saved;
use search::Search;
use selection::Selection;

use crate::base::{Flow, Stop};
use crate::data::Problem;
use crate::numerics::Oracle;
use crate::relax::Relaxation;
use crate::run::{Job, Monitor};

/// Lanczos may stop at this residual: any vector gives a valid cut, and a factorisation confirms
/// every feasible point.
const ROUGH: f64 = 1e-2;

pub(super) fn memory(problem: &Problem) -> f64 {
    let m = problem.b.len();
    // The metric, and the barrier's factor and inverse, add three copies of Z to the oracle's two.
    // The Hessian, a frame and its walls are a square each.
    Relaxation::memory(problem, Selection::max_cuts(problem))
        + 2.5 * Oracle::memory(problem)
        + 24.0 * (m as f64).powi(2)
}

pub(super) fn solve(job: Job<'_>, monitor: &mut Monitor<'_>) -> Flow {
    run(job, monitor).or_else(Stop::flow)
}

fn run(job: Job<'_>, monitor: &mut Monitor<'_>) -> Result<(), Stop> {
    monitor.proceed()?;
    let saved = Saved::load(job.warm_start, monitor.presolved());
    let inside = first_point::find(job.problem, job.settings, saved.deep.as_deref(), monitor)?;
    let (problem, y) = (&*inside.problem, inside.y);
    let mut bounds = Bounds::new(&problem.b, &y);
    let stop = match Search::new(problem, job.settings, y, &mut bounds, monitor) {
        Ok(mut search) => {
            let Err(stop) = search.run(saved, monitor);
            search
                .into_saved()
                .store(job.warm_start, monitor.presolved());
            stop
        }
        Err(stop) => stop,
    };
    if !stop.is_proven() {
        bounds.offer_all(monitor)?;
    }
    Err(stop)
}
