//! The cutting-plane method of Young's thesis, "A Cutting Plane Algorithm for Solving Semidefinite
//! Programs", as section 3.9 gives it:
//!
//! ```text
//! Add the diagonal cuts and the bounding row
//! While the fourth DIMACS error > tolerance
//!     Remove the inactive rows
//!     Add the cuts of the most negative eigenvectors of Z
//!     Re-solve the LP
//! ```

use eigencut_linalg::Mat;
use eigencut_simplex::Status as LpStatus;

use crate::base::{Outcome, Stall, StallCounter};
use crate::data::{Block, Candidate, ONLY_SEMIDEFINITE, Problem};
use crate::numerics::Oracle;
use crate::relax::Relaxation;
use crate::run::{Job, Monitor, Progress, half_spaces};

/// The number that Young's benchmarks use.
const CUTS_PER_BLOCK: usize = 10;
/// A fourth error within the tolerance does not yet make a point optimal. From a tolerance this
/// tight it is not far, so the loop goes on until the checker agrees. With a looser one, such as
/// Young's 0.1, it stops where he stops.
const NEAR_THE_CHECKER: f64 = 1e-3;
/// The LP must see a violation well below the least that the checker is asked to tell apart.
const LP_TOLERANCE: f64 = 1e-11;
/// Dropping slack cuts at once can cycle. This many rounds, in which neither the objective nor the
/// error reaches a new best, count as that.
const PATIENCE: usize = 3000;
/// A relative change of either below this may be rounding.
const MIN_CHANGE: f64 = 1e-9;

pub(super) fn memory(problem: &Problem) -> f64 {
    let newest = problem
        .blocks()
        .map(|block| block.order().min(CUTS_PER_BLOCK));
    let cuts = problem.b.len() + newest.sum::<usize>();
    Relaxation::memory(problem, cuts) + Oracle::memory(problem)
}

pub(super) fn solve(job: Job<'_>, monitor: &mut Monitor<'_>) -> Outcome {
    let mut last = Candidate::default();
    let Err(stop) = iterate(&job, monitor, &mut last);
    if !stop.is_settled() && last.y.is_some() {
        monitor.offer(last)?;
    }
    Err(stop)
}

fn iterate(job: &Job<'_>, monitor: &mut Monitor<'_>, last: &mut Candidate) -> Outcome {
    let (problem, settings) = (job.problem, job.settings);
    let count = settings.cuts_per_block.unwrap_or(CUTS_PER_BLOCK);
    let error_scale = monitor.original().objective_scale();
    let limits = Relaxation::limits(settings, monitor).primal_tolerance(LP_TOLERANCE);
    let (mut oracle, mut stall) = (Oracle::new(problem), StallCounter::new(MIN_CHANGE));
    let mut is_first_round = true;
    let poll = monitor.poller();

    let mut relaxation = Relaxation::new(problem, monitor)?;
    relaxation.add_floor(settings.objective_floor)?;
    loop {
        monitor.proceed()?;
        let vertex = relaxation.resolve(&limits, monitor)?;
        if let Some(ray) = vertex
            .farkas_ray
            .as_ref()
            .and_then(|ray| relaxation.primal(ray))
        {
            monitor.offer_primal_ray(ray)?;
        }
        *last = Candidate {
            x: relaxation.primal(&vertex.multipliers),
            y: Some(vertex.y.clone()),
        };
        if vertex.status != LpStatus::Optimal {
            monitor.poll()?;
            return Err(Stall::LpUnsolved(vertex.status).into());
        }
        monitor.poll()?;

        monitor.timed("eigenvectors", || {
            oracle.separate(&vertex.y, None, count, &poll)
        })?;
        monitor.poll()?;
        let error = (-oracle.least()).max(0.0) / error_scale;
        let has_converged = error <= settings.tolerance;
        let lower = vertex.value.filter(|_| last.x.is_some());

        let removed = relaxation.prune(0)?;
        let cuts = violated_cuts(problem, &oracle);
        let added = relaxation.add(&cuts, monitor)?;
        monitor.report(Progress {
            primal_objective: lower,
            dual_infeasibility: Some(error),
            cuts: Some(relaxation.len()),
            cuts_added: Some(added),
            cuts_removed: Some(removed),
            inner_iterations: Some(vertex.pivots),
            y: last.y.clone(),
            new_cuts: half_spaces(&cuts, monitor),
            ..Progress::default()
        });

        if has_converged || monitor.would_settle(lower, None) {
            monitor.offer(last.clone())?;
        }
        if has_converged && lower.is_none() {
            // Z is semidefinite on the floor, so the optimum is below it, if there is one.
            monitor.offer_dual_ray(&vertex.y)?;
        }
        let is_done = has_converged && (settings.tolerance > NEAR_THE_CHECKER || lower.is_none());
        if is_done {
            return Err(Stall::Converged.into());
        }
        stall.observe([vertex.value.map_or(f64::INFINITY, |value| -value), error]);
        // Without a new cut, or without a pivot after the first round, the next would be this one again.
        let is_stuck = added == 0 || (vertex.pivots == 0 && !is_first_round);
        if is_stuck || stall.idle_rounds() > PATIENCE {
            return Err(Stall::NoProgress.into());
        }
        is_first_round = false;
    }
}

/// The eigenvectors with negative eigenvalues. The diagonal cuts already cover a diagonal block.
fn violated_cuts(problem: &Problem, oracle: &Oracle<'_>) -> Vec<Mat> {
    let blocks = problem.blocks().zip(oracle.spectra());
    blocks
        .map(|(block, spectrum)| {
            let count = match block {
                Block::Dense(_) => spectrum.count_below(0.0),
                Block::Vector(_) => unreachable!("{ONLY_SEMIDEFINITE}"),
                Block::Diagonal(_) => 0,
            };
            spectrum
                .vectors
                .as_ref()
                .sub(0, 0, block.order(), count)
                .to_mat()
        })
        .collect()
}
