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
/// The Newton steps of a recentring. More than the first number show that y_in had jammed.
const USUAL_STEPS: usize = 4;
const MAX_STEPS: usize = 50;
/// One eigenvalue of Z that is far too small gives a Newton decrement of only 1, so a centred point
/// must have less.
const CENTERED: f64 = 0.9;

pub(super) struct Recentring<'a> {
    problem: &'a Problem,
    equalities: &'a AffineSet,
    /// Built on first use.
    newton: Option<Newton<'a>>,
    /// As many level steps as cost about what two Newton steps do, and fewer while they jam y_in.
    pub(super) period: usize,
    longest_period: usize,
    level_steps: usize,
}

impl<'a> Recentring<'a> {
    pub(super) fn new(problem: &'a Problem, equalities: &'a AffineSet) -> Self {
        let steps = 2.0 * Newton::work(problem) / level_step_work(problem);
        let period = (steps as usize).clamp(MIN_PERIOD, MAX_PERIOD);
        Recentring {
            problem,
            equalities,
            newton: None,
            period,
            longest_period: period,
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
        let mut steps = 0;
        let mut take_steps = || -> Result<(), Stop> {
            while steps < MAX_STEPS {
                steps += 1;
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
        // A recentring out of turn says nothing of the period, unless it is unfinished.
        if std::mem::take(&mut self.level_steps) >= self.period || steps == MAX_STEPS {
            let period = match steps > USUAL_STEPS {
                true => self.period * (USUAL_STEPS - 1) / steps,
                false => self.period + self.period / 2,
            };
            self.period = period.clamp(MIN_PERIOD, self.longest_period);
        }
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

#[cfg(test)]
mod tests {
    use super::*;
    use crate::data::Block;

    #[test]
    fn a_jammed_point_is_centred_in_full_and_shortens_the_period() {
        // min y_0 with 0 <= y_i <= 1, from a point whose entries are ever nearer to 0.
        const M: usize = 8;
        let mut builder = Problem::builder();
        let block = builder.add_block(Block::Diagonal(2 * M));
        for i in 0..M {
            builder.add_constraint(f64::from(i == 0));
            builder.constraint_entry(i, block, 2 * i, 2 * i, 1.0);
            builder.constraint_entry(i, block, 2 * i + 1, 2 * i + 1, -1.0);
            builder.objective_entry(block, 2 * i + 1, 2 * i + 1, -1.0);
        }
        let (problem, poll) = (builder.build().unwrap(), &|| Ok(()));
        let equalities = AffineSet::of(&problem, poll).unwrap();
        let mut recentring = Recentring::new(&problem, &equalities);
        (recentring.longest_period, recentring.period) = (MAX_PERIOD, MAX_PERIOD);
        let mut centre = |y: &[f64]| {
            recentring.level_steps = recentring.period;
            let mut incumbent = Incumbent::new(&problem);
            let (centre, _) = recentring.centre(y, 1e3, &mut incumbent, poll).unwrap();
            assert!(
                centre[1..].iter().all(|y| (y - 0.5).abs() < 0.3),
                "{centre:?}"
            );
            recentring.period
        };
        let jammed: Vec<f64> = (0..M as i32).map(|i| 0.5 * 1e-3f64.powi(i)).collect();
        assert_eq!(centre(&jammed), MIN_PERIOD);
        assert!(centre(&[0.5; M]) > MIN_PERIOD);
    }
}
