//! Moves the X of a finished solve to an extreme point, of low rank.

use std::sync::Arc;
use std::time::Instant;

use crate::base::{Poll, Settings, Status, memory};
use crate::check;
use crate::data::{Point, PrimalMatrix, Problem};
use crate::numerics::{FactoredPrimal, extreme_point};
use crate::run::{Monitor, Solution};

/// The shares of the largest eigenvalue up to which one is taken for zero, boldest first. An
/// interior point has eigenvalues of about the tolerance in what should be its null space.
const NEGLIGIBLE: [f64; 5] = [1e-4, 1e-6, 1e-8, 1e-11, 1e-15];

/// A point that was not optimal may come out with errors this many times as large.
const MAX_LOSS: f64 = 2.0;

/// Replaces the best X by an extreme point, if the checker finds one that is as good.
pub(super) fn reduce_rank(settings: &Settings, monitor: &mut Monitor<'_>) {
    let (start, original, best) = (Instant::now(), monitor.original(), monitor.best());
    let three_squares_of_m = memory::of_numbers(3.0 * (original.b.len() as f64).powi(2));
    if three_squares_of_m > memory::available(settings) {
        return;
    }
    let tolerance = (best.status == Status::Optimal).then_some(settings.tolerance);
    let reduced = reduce(original, best, tolerance, &monitor.poller());
    monitor.charge("rank reduction", start);
    if let Some(point) = reduced {
        monitor.replace_best(point);
    }
}

/// The solution's point with an extreme X that is as good: optimal at `tolerance`, if one is given.
fn reduce(
    problem: &Problem,
    solution: &Solution,
    tolerance: Option<f64>,
    poll: Poll<'_>,
) -> Option<Point> {
    // A certificate has no objective.
    solution.measures.primal_objective.and(poll().ok())?;
    let factored = FactoredPrimal::of(problem, solution.point.x()?);
    NEGLIGIBLE.into_iter().find_map(|share| {
        let matrices = extreme_point(problem, factored.clone(), share, poll)
            .ok()?
            .into_blocks(problem);
        let x = Some(Arc::new(PrimalMatrix::from_blocks(matrices)));
        let point = Point {
            x,
            ..solution.point.clone()
        };
        let measures = check::measure(problem, &point);
        let is_as_good = match (tolerance, solution.measures.largest_error()) {
            (Some(tolerance), _) => measures.is_optimal(tolerance),
            (None, Some(error)) => measures.largest_error()? <= MAX_LOSS * error,
            (None, None) => measures.lower_bound.is_some(),
        };
        is_as_good.then_some(point)
    })
}
