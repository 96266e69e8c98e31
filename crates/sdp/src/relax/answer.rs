//! Hands in a pair whose X is near to feasible, but not to rounding.

use crate::base::{Flow, Stop};
use crate::data::{Candidate, PrimalMatrix, Problem, SymmetricBlock};
use crate::numerics::FactoredPrimal;
use crate::run::Monitor;

/// Restoring the equations takes a few hundredths of a second up to this sum of m and the largest
/// order. That is worth a lower bound even after the time is up.
const QUICK_SIZE: usize = 600;

/// Offers X with its equations restored, which makes it prove a lower bound, and else as it is.
pub(crate) fn offer(problem: &Problem, candidate: Candidate, monitor: &mut Monitor<'_>) -> Flow {
    let largest = problem
        .blocks()
        .filter(|block| !block.is_diagonal())
        .map(|block| block.order())
        .max();
    let is_quick = problem.b.len() + largest.unwrap_or(0) <= QUICK_SIZE;
    let limits = monitor.poller();
    let poll = || if is_quick { Ok(()) } else { limits() };
    let finite = candidate
        .x
        .as_ref()
        .filter(|x| x.iter().all(SymmetricBlock::is_finite));
    let restored = monitor.timed("restoring equations", || {
        poll().ok()?;
        let mut factored = FactoredPrimal::of(problem, &PrimalMatrix::from_blocks(finite?.clone()));
        factored.restore(problem, &problem.b, &poll).ok()?;
        Some(factored.into_blocks(problem))
    });
    if restored.is_some() {
        monitor.offer(Candidate {
            x: restored,
            y: candidate.y.clone(),
        })?;
    }
    monitor.offer(candidate).map(drop)
}

/// Ends a method that stopped for this reason, after offering its last pair if that can help.
pub(crate) fn conclude(
    problem: &Problem,
    stop: Stop,
    candidate: Candidate,
    monitor: &mut Monitor<'_>,
) -> Flow {
    if !stop.is_proven() {
        offer(problem, candidate, monitor)?;
    }
    stop.flow()
}
