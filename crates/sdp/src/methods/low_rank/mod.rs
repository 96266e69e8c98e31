//! Not built yet.

use crate::base::{Outcome, Stall};
use crate::data::Problem;
use crate::run::{Job, Monitor};

pub(super) fn memory(_: &Problem) -> f64 {
    0.0
}

pub(super) fn solve(_: Job<'_>, monitor: &mut Monitor<'_>) -> Outcome {
    monitor.spend(0.0);
    Err(Stall::NoProgress.into())
}
