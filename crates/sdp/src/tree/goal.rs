//! The incumbent, and the bound from which a node is no longer worth solving.

use std::sync::Arc;

use super::affine::INTEGRALITY;
use super::program::Program;
use crate::base::{Halt, Poll, Settings};
use crate::check::{Checker, Feasible};

/// The share of the allowed gap at which a node is closed. The rest is for the roundings.
const GAP_SHARE: f64 = 0.9;

#[derive(Clone)]
pub(super) struct Goal<'a> {
    checker: &'a Checker<'a>,
    /// The entries of y that must be whole.
    integers: &'a [usize],
    tolerance: f64,
    /// Where the objective moves in whole steps: one of its values, and the step.
    lattice: Option<(f64, f64)>,
    pub(super) incumbent: Option<Arc<Feasible>>,
    /// A node with a greater bound holds nothing that is wanted.
    pub(super) cutoff: f64,
}

impl<'a> Goal<'a> {
    pub(super) fn new(
        checker: &'a Checker<'a>,
        integers: &'a [usize],
        settings: &Settings,
    ) -> Self {
        Goal {
            checker,
            integers,
            tolerance: settings.tolerance,
            lattice: None,
            incumbent: None,
            cutoff: settings.stop_above.unwrap_or(f64::INFINITY),
        }
    }

    /// The same goal, with what the presolved program shows of the objective.
    pub(super) fn of_program(self, program: &Program) -> Self {
        let step = program.objective.step(&program.is_integer);
        let lattice = step.map(|step| (program.objective.constant, step));
        Goal { lattice, ..self }
    }

    /// The incumbent's objective, or infinity.
    pub(super) fn value(&self) -> f64 {
        (self.incumbent.as_ref()).map_or(f64::INFINITY, |best| best.objective)
    }

    /// The gap that an optimum of about this value may have.
    pub(super) fn allowed_gap(&self, value: f64) -> f64 {
        GAP_SHARE * self.checker.allowed_gap(value, value) / (1.0 + self.tolerance)
    }

    /// The least value of the objective that a bound leaves.
    pub(super) fn lifted(&self, bound: f64) -> f64 {
        match self.lattice {
            Some((origin, step)) if bound.is_finite() => {
                let steps = (bound - origin) / step;
                bound.max(origin + step * (steps - Self::doubt(steps)).ceil())
            }
            _ => bound,
        }
    }

    /// Whether a node with this bound is infeasible, or holds nothing that is wanted.
    pub(super) fn closes(&self, bound: f64) -> bool {
        bound == f64::INFINITY || self.lifted(bound) > self.cutoff
    }

    /// How far a bound of this many steps may be above its true value.
    fn doubt(steps: f64) -> f64 {
        INTEGRALITY * (1.0 + steps.abs())
    }

    /// A value such that every greater one is lifted beyond the cutoff.
    pub(super) fn unlifted_cutoff(&self) -> f64 {
        match self.lattice {
            Some((origin, step)) if self.cutoff.is_finite() => {
                let steps = ((self.cutoff - origin) / step).floor();
                (self.cutoff).min(origin + step * (steps + 2.0 * Self::doubt(steps)))
            }
            _ => self.cutoff,
        }
    }

    /// Has the checker measure a y. Returns whether it is feasible, with its integers whole.
    pub(super) fn offer(&mut self, y: Vec<f64>, poll: Poll<'_>) -> Result<bool, Halt> {
        if self.integers.iter().any(|&j| y[j].fract() != 0.0) {
            return Ok(false);
        }
        let point = self.checker.feasible(y, poll)?.map(Arc::new);
        point.iter().for_each(|point| self.take(point));
        Ok(point.is_some())
    }

    /// Takes a checked point if it is better.
    pub(super) fn take(&mut self, point: &Arc<Feasible>) {
        if point.objective < self.value() {
            let cutoff = point.objective - self.allowed_gap(point.objective);
            (self.cutoff, self.incumbent) = (self.cutoff.min(cutoff), Some(point.clone()));
        }
    }
}
