//! Newton steps on the barrier that hold b'y still, and when they are due.
//!
//! They improve no bound. They undo the drift of y_in towards the boundary, where its steps would jam,
//! and their last Hessian gives those steps a metric.

use std::sync::Arc;

use eigencut_linalg::dot;

use crate::base::{Halt, Poll, Stop, unless_stalled};
use crate::data::Problem;
use crate::ipm::{Metric, Newton, NewtonOptions, Objective};
use crate::numerics::{AffineSet, Oracle};
use crate::relax::Incumbent;

/// The least and the most level steps from one recentring to the next.
const MIN_PERIOD: usize = 3;
const MAX_PERIOD: usize = 24;
/// The most Newton steps of a recentring. Two or three are usual.
const MAX_STEPS: usize = 12;
/// One eigenvalue of Z that is far too small gives a Newton decrement of only 1, so a centred point
/// must have less.
const CENTERED: f64 = 0.9;

pub(super) struct Recentring<'a> {
    problem: &'a Problem,
    equalities: &'a AffineSet,
    /// Built on first use.
    newton: Option<Newton<'a>>,
    /// As many level steps as cost about what two Newton steps do.
    pub(super) period: usize,
    level_steps: usize,
}

impl<'a> Recentring<'a> {
    pub(super) fn new(problem: &'a Problem, equalities: &'a AffineSet) -> Self {
        let steps = 2.0 * Newton::work(problem) / level_step_work(problem);
        Recentring {
            problem,
            equalities,
            newton: None,
            period: (steps as usize).clamp(MIN_PERIOD, MAX_PERIOD),
            level_steps: 0,
        }
    }

    pub(super) fn count_level_step(&mut self) {
        self.level_steps += 1;
    }

    pub(super) fn is_due(&self) -> bool {
        self.level_steps >= self.period
    }

    /// Frees the barrier's storage until the next use.
    pub(super) fn release(&mut self) {
        self.newton = None;
    }

    /// The point that the steps reach from `y` in a box of this radius, and the metric there. If rounding
    /// stops them, what they have found so far still serves.
    pub(super) fn centre(
        &mut self,
        y: &[f64],
        radius: f64,
        incumbent: &mut Incumbent<'_>,
        poll: Poll<'_>,
    ) -> Result<(&[f64], Option<Arc<Metric>>), Halt> {
        let new = || {
            Newton::new(self.problem, NewtonOptions::default(), y.to_vec(), radius)
                .within(self.equalities)
        };
        let (newton, mut metric) = (self.newton.get_or_insert_with(new), None);
        newton.move_to(y);
        newton.set_radius(radius);
        let mut take_steps = || -> Result<(), Stop> {
            for _ in 0..MAX_STEPS {
                // Freed before the next one is built.
                metric = None;
                let step = newton.step(Objective::Level, poll)?;
                metric = Some(step.metric.clone());
                if self.problem.has_vector_cones() && step.has_definite_primal() {
                    let objective = dot(&self.problem.b, newton.y()) - newton.gap(&step);
                    incumbent.record_inner(newton.primal(&step, poll)?, objective);
                }
                newton.advance(&step, poll)?;
                if step.decrement < CENTERED {
                    break;
                }
            }
            Ok(())
        };
        unless_stalled(take_steps())?;
        self.level_steps = 0;
        Ok((newton.y(), metric))
    }
}

/// In the units of [`Newton::work`].
fn level_step_work(problem: &Problem) -> f64 {
    /// The cuts of a step from one block, and the operations for each constraint in the sweeps over them.
    const CUTS: f64 = 16.0;
    const SWEEPS: f64 = 2400.0;
    let m = problem.b.len() as f64;
    let separation = 2.0 * problem.blocks().map(Oracle::work).sum::<f64>();
    separation + CUTS * (problem.nonzero_count() as f64 + m * m) + SWEEPS * m
}
