//! SDP-CUT (Cooper, "Improving the SDP-CUT algorithm for solving semidefinite programs").
//!
//! From a strictly feasible y, cut off all that has a worse objective, and move to the weighted
//! analytic centre of what is left. Every iterate proves an upper bound, and the last Newton step
//! towards each centre gives an X.

use eigencut_linalg::dot;

use crate::base::{Outcome, Poll, Stall, Stop};
use crate::data::Problem;
use crate::ipm::{Newton, NewtonStep, Objective};
use crate::numerics::Oracle;
use crate::relax::{BoundingBox, Incumbent, phase_one};
use crate::run::{Job, Monitor, Progress};

/// The default weight of the cut, for each row of Z. A cut leaves about n / (n + w) of the gap, and
/// the Newton steps to the next centre grow with w.
const WEIGHT_PER_ROW: f64 = 0.5;
/// Cooper's own weight, which suits small problems.
const MIN_WEIGHT: f64 = 7.0;
/// A new cut passes this share of the old one's slack above the centre: Cooper's epsilon.
const MARGIN: f64 = 0.05;
/// Damped steps from a far start can number hundreds.
const MAX_NEWTON_STEPS: usize = 2000;
/// A gap of this share of the objective is below the objective's own rounding.
const ROUNDING: f64 = 1e-16;

pub(super) fn memory(problem: &Problem) -> f64 {
    Newton::memory(problem) + Oracle::memory(problem)
}

pub(super) fn solve(job: Job<'_>, monitor: &mut Monitor<'_>) -> Outcome {
    let options = job.settings.centering;
    let interior = phase_one::find(job.problem, job.settings, options.into(), None, monitor)?;
    let (problem, y) = (&*interior.problem, interior.y);
    let bounding_box = BoundingBox::around(problem, &y);
    let mut search = Search {
        problem,
        weight: options
            .weight
            .unwrap_or(MIN_WEIGHT.max(WEIGHT_PER_ROW * problem.order() as f64)),
        slack: 1.0 + dot(&problem.b, &y).abs(),
        newton: Newton::new(problem, options.into(), y, bounding_box.radius()),
        bounding_box,
        incumbent: Incumbent::new(job.problem),
    };
    let Err(stop) = search.run(monitor);
    search.incumbent.record_dual(search.newton.y().to_vec());
    search.incumbent.conclude(stop, monitor)
}

struct Search<'a> {
    problem: &'a Problem,
    weight: f64,
    /// The cut's level less b'y.
    slack: f64,
    newton: Newton<'a>,
    bounding_box: BoundingBox,
    incumbent: Incumbent<'a>,
}

impl Search<'_> {
    fn run(&mut self, monitor: &mut Monitor<'_>) -> Outcome {
        let poll = monitor.poller();
        loop {
            monitor.proceed()?;
            let (step, steps) = monitor.timed("Newton steps", || self.center(&poll))?;
            let y = self.newton.y().to_vec();
            let (upper, gap) = (dot(&self.problem.b, &y), self.newton.gap(&step));
            self.incumbent.record_dual(y.clone());
            self.incumbent
                .record_relaxed(self.newton.primal(&step, &poll)?, upper - gap, 0.0);
            monitor.report(Progress {
                primal_objective: Some(upper - gap),
                dual_objective: Some(upper),
                inner_iterations: Some(steps),
                y: Some(y),
                ..Progress::default()
            });

            self.incumbent.offer_if_due(monitor)?;
            if self.newton.is_box_binding() {
                monitor.offer_dual_ray(self.newton.y())?;
                self.bounding_box.widen()?;
                self.newton.set_radius(self.bounding_box.radius());
                self.incumbent.reprice_for_wider_box();
            } else if gap <= ROUNDING * (1.0 + upper.abs()) {
                return Err(Stall::Rounding("a deeper cut").into());
            }
            self.slack *= MARGIN;
        }
    }

    /// Cooper's WAC-NEWTON: moves y to the weighted centre. Returns the step that would come next,
    /// and the number that were taken.
    fn center(&mut self, poll: Poll<'_>) -> Result<(NewtonStep, usize), Stop> {
        for steps in 0..MAX_NEWTON_STEPS {
            let cut = Objective::Cut {
                weight: self.weight,
                slack: self.slack,
            };
            let step = self.newton.step(cut, poll)?;
            if step.is_centered() {
                return Ok((step, steps));
            }
            self.slack -= self.newton.advance(&step, poll)?;
        }
        Err(Stall::NoProgress.into())
    }
}
