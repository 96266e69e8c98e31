//! Finds an upper bound for a method that approaches the feasible set from outside.
//!
//! Its last y is all but feasible. A tiny step from there towards a Slater point is feasible.

use std::borrow::Cow;

use crate::base::tolerances::MAX_DUAL_VIOLATION;
use crate::base::{Settings, Stop, memory};
use crate::data::Candidate;
use crate::ipm::{self, Newton, NewtonOptions};
use crate::numerics::{SlackFactor, cholesky_flops};
use crate::presolve::Presolved;
use crate::relax::{between, phase_one};
use crate::run::Monitor;

/// The search for a Slater point takes a few dozen Newton steps. It is made only where one costs
/// fewer operations than this, which is a few hundredths of a second.
const MAX_STEP_WORK: f64 = 3e8;
/// The shares of the way to the Slater point that are tried: the first, and each next this many
/// times more.
const FIRST_SHARE: f64 = 1e-14;
const SHARE_GROWTH: f64 = 4.0;

pub(super) fn complete(
    presolved: &Presolved,
    settings: &Settings,
    monitor: &mut Monitor<'_>,
) -> Result<(), Stop> {
    let (problem, (point, measures)) = (&presolved.problem, monitor.best());
    let is_near = measures
        .dimacs
        .is_some_and(|errors| errors[3] <= MAX_DUAL_VIOLATION);
    let Some(y) = point
        .y()
        .filter(|_| is_near && monitor.bounds().upper.is_none())
    else {
        return Ok(());
    };
    let work = cholesky_flops(problem.b.len()) + ipm::block_work(problem);
    if problem.b.is_empty()
        || !presolved.restatement.is_empty()
        || work > MAX_STEP_WORK
        || Newton::memory(problem) > memory::available(settings)
    {
        return Ok(());
    }
    let y = presolved.reduce_y(y);
    let interior = phase_one::find(problem, settings, NewtonOptions::default(), None, monitor)?;
    if let Cow::Owned(_) = interior.problem {
        return Ok(());
    }
    let mut factor = SlackFactor::default();
    let shares = std::iter::successors(Some(FIRST_SHARE), |share| Some(share * SHARE_GROWTH));
    let points = shares
        .take_while(|&share| share < 1.0)
        .map(|share| between(&interior.y, &y, 1.0 - share));
    for y in points {
        if !factor.factor(problem, &y, &monitor.poller())? {
            continue;
        }
        monitor.offer(Candidate {
            x: None,
            y: Some(y),
        })?;
        if monitor.bounds().upper.is_some() {
            break;
        }
    }
    Ok(())
}
