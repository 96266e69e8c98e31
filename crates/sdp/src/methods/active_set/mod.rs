//! The primal active-set method (Furrer, algorithm 5; Mitchell and Krishnan, algorithm 5).
//!
//! It is the simplex method with a subspace for a basis. X = P1 V P1' is an extreme point, and P2
//! completes P1 to an orthogonal matrix. The model P is the subspace on which the next X is sought:
//!
//! ```text
//! Find the best X = P V P'
//! Walk from X to an extreme point
//! Solve m independent equations of P1'Z P1 = 0 and P2'Z P1 = 0 for y
//! Let P hold P1, the columns of P2 in those equations, and the least eigenvectors of Z
//! ```
//!
//! At a degenerate X there are fewer than m such equations, and a round may leave X where it is. So
//! after a round that gains little, P also keeps the columns that no equation uses.
//!
//! The first basis is that of the box's artificial variables. An entry of a diagonal block counts as
//! a block of order one.

mod basis;
mod columns;
mod extreme;

use basis::{Basis, Room};
use eigencut_linalg::dot;
use extreme::ExtremePoint;

use crate::base::Outcome;
use crate::data::{Block, ONLY_SEMIDEFINITE, Problem};
use crate::numerics::{Spectrum, triangle};
use crate::relax::{Model, OuterApproximation};
use crate::run::{Job, Monitor, Progress};

/// A model is solved to this share of the gap, and at least to the tolerance that follows, so that
/// the range of V stands out from its null space.
const ACCURACY: f64 = 1e-4;
const MAX_TOLERANCE: f64 = 1e-9;
/// A round that closes less than this share of the gap is treated as degenerate.
const MIN_GAIN: f64 = 0.03;
/// The most unknowns that P keeps for each constraint. A basis of rank r has about m / r + r / 2
/// columns, so this holds any with r above the root of m / 14.
const UNKNOWNS_PER_CONSTRAINT: usize = 8;
/// The equations' y has lost its accuracy if it violates Z this many times as much as the model's
/// multipliers, which solve the same equations in exact arithmetic.
const MAX_VIOLATION_GROWTH: f64 = 2.0;

pub(super) fn solve(job: Job<'_>, monitor: &mut Monitor<'_>) -> Outcome {
    let count = job.settings.cuts_per_block.unwrap_or(entering(job.problem));
    OuterApproximation::run(&job, count, monitor, |outer, monitor| {
        iterate(outer, count, monitor)
    })
}

pub(super) fn memory(problem: &Problem) -> f64 {
    let newest = problem
        .blocks()
        .map(|block| triangle(block.order().min(entering(problem))));
    // The roots of the unknowns add as the ranks do. A stretched model has twice its budget.
    let roots = [2 * budget(problem), newest.sum()].map(|count| (count as f64).sqrt());
    let unknowns = (roots[0] + roots[1]).powi(2) as usize;
    let whole = problem.blocks().map(|block| triangle(block.order())).sum();
    OuterApproximation::memory(problem) + Model::memory(problem, unknowns.min(whole))
}

fn budget(problem: &Problem) -> usize {
    UNKNOWNS_PER_CONSTRAINT * problem.b.len()
}

/// The most eigenvectors that enter a block in one round.
fn entering(problem: &Problem) -> usize {
    problem.b.len().isqrt()
}

fn iterate(outer: &mut OuterApproximation<'_>, count: usize, monitor: &mut Monitor<'_>) -> Outcome {
    let (problem, poll) = (outer.problem, monitor.poller());
    let mut model = Model::empty(problem);
    let warm = outer.warm_spectra(2 * count, monitor)?;
    enter(problem, &mut model, &warm, f64::INFINITY);
    let (mut tolerance, mut last_value) = (ACCURACY, None);
    loop {
        monitor.proceed()?;
        let radius = outer.radius();
        let optimum = model.solve(problem, radius, tolerance.min(MAX_TOLERANCE), monitor)?;
        let extreme = monitor.timed("rank reduction", || {
            ExtremePoint::near(problem, &model, &optimum, radius, &poll)
        })?;
        let upper = dot(&problem.b, outer.feasible());
        let room = Room {
            unknowns: outer.stretched(budget(problem)),
            keeps_unused: last_value
                .is_some_and(|last| optimum.value - last <= MIN_GAIN * (upper - last)),
        };
        let basis = monitor.timed("equations", || {
            Basis::choose(problem, &model, &extreme, &optimum.y, room, &poll)
        })?;
        let (exact, rough) = (
            outer.separate(&basis.y, count, monitor)?,
            outer.separate(&optimum.y, count, monitor)?,
        );
        let is_accurate = exact.violation <= MAX_VIOLATION_GROWTH * rough.violation;
        let (y, separation) = match is_accurate {
            true => (basis.y, exact),
            false => (optimum.y, rough),
        };

        let (before, kept) = (model.columns(), basis.model.columns());
        model = basis.model;
        enter(problem, &mut model, &separation.spectra, 0.0);
        let added = model.columns() - kept;
        let progress = Progress {
            dual_step: Some(f64::from(is_accurate)),
            cuts: Some(model.columns()),
            cuts_added: Some(added),
            cuts_removed: Some(before.saturating_sub(kept)),
            ..Progress::default()
        };
        let relaxed = extreme.into_relaxed(problem, y, optimum.iterations);
        let is_widened = outer.close_round(relaxed, separation.violation, progress, monitor)?;
        last_value = (!is_widened).then_some(optimum.value);
        let is_same = added == 0 && !is_widened;
        tolerance = outer.next_tolerance(ACCURACY, is_same.then_some(tolerance))?;
    }
}

/// Adds to a model, which has one cut for each matrix block, the eigenvectors of each such block
/// that has a value below `bound`, and the rows of diagonal blocks that are below it.
fn enter(problem: &Problem, model: &mut Model, spectra: &[Spectrum], bound: f64) {
    let mut cuts = model.cuts.iter_mut();
    for (block, (shape, spectrum)) in problem.blocks().zip(spectra).enumerate() {
        let vectors = (0..spectrum.values.len()).map(|k| spectrum.vectors.col(k));
        let count = spectrum.count_below(bound);
        match shape {
            Block::Dense(_) => {
                let cut = cuts.next().expect("each matrix block has a cut");
                // Those just above the bound are what the range of X turns towards.
                for vector in vectors.filter(|_| count > 0) {
                    cut.subspace.extend(vector);
                }
            }
            Block::Vector(_) => unreachable!("{ONLY_SEMIDEFINITE}"),
            Block::Diagonal(_) => {
                let row = |unit: &[f64]| unit.iter().position(|&entry| entry != 0.0);
                let rows = vectors.take(count).filter_map(row);
                model.rows.extend(rows.map(|row| (block, row)));
            }
        }
    }
}
