//! Moves the X of a finished solve to an extreme point, of low rank.

use std::time::Instant;

use crate::base::{Settings, memory};
use crate::check::Measures;
use crate::data::PrimalMatrix;
use crate::numerics::{FactoredPrimal, extreme_point};
use crate::run::Monitor;

/// The shares of the largest eigenvalue up to which one is taken for zero, boldest first. An
/// interior point has eigenvalues of about the tolerance in what should be its null space.
const NEGLIGIBLE: [f64; 5] = [1e-4, 1e-6, 1e-8, 1e-11, 1e-15];

/// A point that was not optimal may come out with errors this many times as large.
const MAX_LOSS: f64 = 2.0;

/// Replaces the best X by an extreme point, if the checker finds one that is as good.
pub(super) fn reduce_rank(settings: &Settings, monitor: &mut Monitor<'_>) {
    let (start, problem, poll) = (Instant::now(), monitor.original(), monitor.poller());
    let (best, measures) = (monitor.best().0.clone(), monitor.best().1.clone());
    let three_squares_of_m = memory::of_numbers(3.0 * (problem.b.len() as f64).powi(2));
    let Some(x) = best
        .x()
        .filter(|_| !problem.has_vector_cones())
        .filter(|_| three_squares_of_m <= memory::available(settings) && poll().is_ok())
    else {
        return;
    };
    let is_as_good = |new: &Measures| match measures.largest_error() {
        Some(old) => new.largest_error().is_some_and(|new| new <= MAX_LOSS * old),
        None => new.lower_bound.is_some(),
    };
    let factored = FactoredPrimal::of(problem, x);
    for share in NEGLIGIBLE {
        if let Ok(extreme) = extreme_point(problem, factored.clone(), share, &poll) {
            let point = best
                .clone()
                .with_x(PrimalMatrix::from_blocks(extreme.into_blocks(problem)));
            if monitor.replace_best(point, is_as_good) {
                break;
            }
        }
    }
    monitor.charge("rank reduction", start);
}
