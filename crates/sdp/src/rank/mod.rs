//! Work on the square roots of X: meeting the equations to rounding, and lowering the rank.

mod conjugate;
mod equations;
mod extreme;
mod roots;

pub(crate) use roots::Roots;

use std::sync::Arc;

use crate::cuts::Stop;
use crate::interior::Poll;
use crate::{Point, PrimalMatrix, Problem, Solution, check};

/// The shares of the largest eigenvalue up to which one is taken for zero, boldest first. An
/// interior point has eigenvalues of about the tolerance in what should be its null space.
const NEGLIGIBLE: [f64; 5] = [1e-4, 1e-6, 1e-8, 1e-11, 1e-15];

/// A point that was not optimal may come out with errors this many times as large.
const MOST_LOSS: f64 = 2.0;

/// The bytes that rank reduction needs beside X: three matrices of order m.
pub(crate) fn memory(problem: &Problem) -> f64 {
    24.0 * (problem.b.len() as f64).powi(2)
}

/// The solution's point with an extreme X that is as good: optimal at `tolerance`, if one is given.
pub(crate) fn reduce(
    problem: &Problem,
    solution: &Solution,
    tolerance: Option<f64>,
    poll: Poll<'_>,
) -> Option<Point> {
    // A certificate has no objective.
    solution.measures.primal_objective.and(poll().ok())?;
    let roots = Roots::of(problem, solution.point.x()?);
    NEGLIGIBLE.into_iter().find_map(|share| {
        let pieces = extreme_point(problem, roots.clone(), share, poll)
            .ok()?
            .into_pieces(problem);
        let x = Some(Arc::new(PrimalMatrix::from_pieces(pieces)));
        let point = Point {
            x,
            ..solution.point.clone()
        };
        let measures = check::measure(problem, &point);
        let is_as_good = match (tolerance, solution.measures.largest_error()) {
            (Some(tolerance), _) => measures.is_optimal(tolerance),
            (None, Some(error)) => measures.largest_error()? <= MOST_LOSS * error,
            (None, None) => measures.lower_bound.is_some(),
        };
        is_as_good.then_some(point)
    })
}

/// An extreme point near X, without the eigenvalues up to `share` of the largest.
pub(crate) fn extreme_point(
    problem: &Problem,
    mut roots: Roots,
    share: f64,
    poll: Poll<'_>,
) -> Result<Roots, Stop> {
    poll()?;
    roots.truncate(problem, share)?;
    roots.make_extreme(problem, poll)?;
    roots.restore(problem, &problem.b, poll)?;
    Ok(roots)
}
