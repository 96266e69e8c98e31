//! Moves the X of a finished solve to an extreme point, of low rank.

use std::time::Instant;

use crate::base::{Halt, Settings, Stall, Status, Stop, memory};
use crate::check::Measures;
use crate::data::PrimalMatrix;
use crate::numerics::{FactoredPrimal, extreme_point};
use crate::run::Monitor;

/// The shares of the largest eigenvalue up to which one is taken for zero, boldest first. An
/// interior point has eigenvalues of about the tolerance in what should be its null space.
const NEGLIGIBLE: [f64; 5] = [1e-4, 1e-6, 1e-8, 1e-11, 1e-15];

/// A point that was not optimal may come out with errors this many times as large.
const MAX_LOSS: f64 = 2.0;

/// Why X stays as it is. The text completes a sentence after "because".
#[derive(Debug, thiserror::Error)]
pub(super) enum Obstacle {
    #[error("the solve found none")]
    NoPrimal,
    #[error("the problem has free variables or second-order cones")]
    VectorCones,
    #[error("that needs about {:.1} MB of memory and {:.1} MB is available", .needed / 1e6, .available / 1e6)]
    Memory { needed: f64, available: f64 },
    #[error("the time ran out")]
    TimeLimit,
    #[error("the solve was interrupted")]
    Interrupted,
    #[error("the walk to an extreme point stopped: {0}")]
    Stalled(Stall),
    #[error("the extreme point that was found is less accurate")]
    LessAccurate,
}

impl From<Halt> for Obstacle {
    fn from(Halt(status): Halt) -> Self {
        match status {
            Status::TimeLimit => Obstacle::TimeLimit,
            _ => Obstacle::Interrupted,
        }
    }
}

/// Replaces the best X by an extreme point, if the checker finds one that is as good.
pub(super) fn reduce_rank(settings: &Settings, monitor: &mut Monitor<'_>) -> Result<(), Obstacle> {
    let problem = monitor.original();
    if problem.has_vector_cones() {
        return Err(Obstacle::VectorCones);
    }
    let needed = memory::of_numbers(3.0 * (problem.b.len() as f64).powi(2));
    let available = memory::available(settings);
    if needed > available {
        return Err(Obstacle::Memory { needed, available });
    }
    monitor.poll()?;
    let start = Instant::now();
    let result = replace_by_extreme_point(monitor);
    monitor.charge("rank reduction", start);
    result
}

fn replace_by_extreme_point(monitor: &mut Monitor<'_>) -> Result<(), Obstacle> {
    let (problem, poll) = (monitor.original(), monitor.poller());
    let (best, measures) = (monitor.best().0.clone(), monitor.best().1.clone());
    let is_as_good = |new: &Measures| match measures.largest_error() {
        Some(old) => new.largest_error().is_some_and(|new| new <= MAX_LOSS * old),
        None => new.lower_bound.is_some(),
    };
    let factored = FactoredPrimal::of(problem, best.x().ok_or(Obstacle::NoPrimal)?);
    let mut obstacle = Obstacle::LessAccurate;
    for share in NEGLIGIBLE {
        obstacle = match extreme_point(problem, factored.clone(), share, &poll) {
            Ok(extreme) => {
                let x = PrimalMatrix::from_blocks(extreme.into_blocks(problem));
                if monitor.replace_best(best.clone().with_x(x), is_as_good) {
                    return Ok(());
                }
                Obstacle::LessAccurate
            }
            Err(Stop::Stall(stall)) => Obstacle::Stalled(stall),
            Err(Stop::Halt(halt)) => return Err(halt.into()),
        };
    }
    // The checker also refuses a point that it had no time to measure.
    poll()?;
    Err(obstacle)
}
