//! What the methods share that solve ever tighter relaxations of the dual, within a box.
//!
//! The relaxation's value is the lower bound. Its y is not feasible, so the upper bound comes from
//! a point near it. Where the trace is fixed, A'(u) = I for some u, and y - (least eigenvalue) u is
//! feasible (Furrer, algorithm 1). The papers assume that case. In any other, the segment to y from
//! an interior point leaves the cone at a place that an eigenvalue of their pencil gives.
//!
//! That bound lags where the interior is thin beside the rounding of Z: if the dual has no interior,
//! or if y is huge because b'y has no bound. Then the relaxation's own y serves, as in the papers'
//! test on the least eigenvalue.

use std::time::Instant;

use eigencut_linalg::{axpy, dot, max_abs};

use super::{BoundingBox, Incumbent, Relaxed, SlaterPoint, phase_one};
use crate::base::{Outcome, Stall, StallCounter, Stop};
use crate::check::relative_gap;
use crate::data::{Candidate, Problem};
use crate::ipm::{Newton, NewtonOptions};
use crate::numerics::{Oracle, Spectrum, triangle};
use crate::run::{Job, Monitor, Progress};

/// The shares of the way back to the Slater point that are tried, to get off the boundary.
const MARGINS: [f64; 5] = [1e-14, 1e-12, 1e-9, 1e-6, 1e-3];
/// A method has stalled if the gap has not fallen by this share in `PATIENCE` rounds, and in those
/// that add `PATIENCE_PER_CONSTRAINT` unknowns for each constraint: one cut says little of a long y.
const MIN_DECREASE: f64 = 0.01;
const PATIENCE: usize = 50;
const PATIENCE_PER_CONSTRAINT: usize = 20;
/// The rounds without progress after which a model has grown to twice its budget.
const STRETCH_ROUNDS: usize = 10;
/// The factor on the tolerance for each such round (Furrer's mu), and for solving a relaxation again.
const TIGHTENING: f64 = 0.7;
const REPEAT_TIGHTENING: f64 = 0.2;
/// No relaxation can be solved beyond a few roundings.
const MIN_TOLERANCE: f64 = 4.0 * f64::EPSILON;
/// The box binds once it costs this many times the gap that is left within it.
const BINDING: f64 = 2.0;
/// A violation of this share of the largest entry of y is a few dozen roundings. The checker takes a
/// ray on the boundary of the cone only if it is about that good.
const ROUNDING: f64 = 1e-14;

/// What is wrong with Z at some y.
pub(crate) struct Separation {
    /// The least eigenpairs of each block.
    pub(crate) spectra: Vec<Spectrum>,
    /// The negative of the least eigenvalue, or 0.
    pub(crate) violation: f64,
}

pub(crate) struct OuterApproximation<'a> {
    /// With an interior.
    pub(crate) problem: &'a Problem,
    bounding_box: BoundingBox,
    oracle: Oracle<'a>,
    slater: SlaterPoint<'a>,
    /// The u with A'(u) = I.
    identity: Option<Vec<f64>>,
    incumbent: Incumbent<'a>,
    /// The solution of a relaxation that has the least error so far, with that error.
    nearest: Option<(Candidate, f64)>,
    warm: Option<Vec<f64>>,
    stall: StallCounter<1>,
    patience: usize,
}

impl OuterApproximation<'_> {
    /// Runs a loop that adds about `rank` vectors a round, and offers what it has at the end.
    pub(crate) fn run(
        job: &Job<'_>,
        rank: usize,
        monitor: &mut Monitor<'_>,
        iterate: impl FnOnce(&mut OuterApproximation<'_>, &mut Monitor<'_>) -> Outcome,
    ) -> Outcome {
        let interior = phase_one::find(
            job.problem,
            job.settings,
            NewtonOptions::default(),
            None,
            monitor,
        )?;
        let (problem, presolved) = (&*interior.problem, monitor.presolved());
        let identity = presolved.nearest_identity(&monitor.poller())?;
        let unknowns_per_round = triangle(rank.min(problem.order())).max(1);
        let mut outer = OuterApproximation {
            problem,
            bounding_box: BoundingBox::around(problem, &interior.y),
            oracle: Oracle::new(problem),
            slater: SlaterPoint::new(problem, interior.y.clone()),
            identity: identity.fixed_trace.map(|_| identity.u.clone()),
            incumbent: Incumbent::new(job.problem),
            nearest: None,
            warm: job.warm_start.point.y().map(|y| presolved.reduce_y(y)),
            stall: StallCounter::new(MIN_DECREASE),
            patience: PATIENCE + PATIENCE_PER_CONSTRAINT * problem.b.len() / unknowns_per_round,
        };
        outer.incumbent.record_dual(interior.y.clone());
        let Err(stop) = iterate(&mut outer, monitor);
        let Err(stop) = outer.incumbent.conclude(stop, monitor);
        if let (Stop::Stall(_), Some((candidate, _))) = (&stop, outer.nearest) {
            monitor.offer(candidate)?;
        }
        Err(stop)
    }

    /// The bytes that it needs, most of them in the search for the Slater point.
    pub(crate) fn memory(problem: &Problem) -> f64 {
        Newton::memory(problem) + Oracle::memory(problem)
    }

    pub(crate) fn radius(&self) -> f64 {
        self.bounding_box.radius()
    }

    /// The best feasible point.
    pub(crate) fn feasible(&self) -> &[f64] {
        self.incumbent.y().unwrap_or(self.slater.y())
    }

    /// The `count` least eigenpairs of each block of Z at `y`, which also lower the upper bound.
    pub(crate) fn separate(
        &mut self,
        y: &[f64],
        count: usize,
        monitor: &mut Monitor<'_>,
    ) -> Result<Separation, Stop> {
        let (start, poll) = (Instant::now(), monitor.poller());
        self.oracle.separate(y, None, count, &poll)?;
        let (spectra, least) = (
            self.oracle.spectra().cloned().collect(),
            self.oracle.least(),
        );
        let (mut target, mut reach) = (y.to_vec(), 1.0);
        if let Some(u) = &self.identity {
            axpy(-least, u, &mut target);
        } else if least < 0.0 {
            self.oracle
                .separate(y, Some(self.slater.slack_factor(&poll)?), 1, &poll)?;
            reach = self.slater.reach(y, self.oracle.least(), f64::INFINITY);
        }
        let shares = MARGINS.into_iter().map(|margin| reach * (1.0 - margin));
        self.incumbent
            .record_step(&mut self.slater, &target, shares, &monitor.poller())?;
        monitor.charge("eigenvalues", start);
        Ok(Separation {
            spectra,
            violation: (-least).max(0.0),
        })
    }

    /// The least eigenpairs at the y of a warm start, and none without one.
    pub(crate) fn warm_spectra(
        &mut self,
        count: usize,
        monitor: &mut Monitor<'_>,
    ) -> Result<Vec<Spectrum>, Stop> {
        let warm = self.warm.take();
        warm.map_or(Ok(Vec::new()), |y| {
            Ok(self.separate(&y, count, monitor)?.spectra)
        })
    }

    /// A model's `budget`, up to doubled while the gap stands still: too small a model cycles.
    pub(crate) fn stretched(&self, budget: usize) -> usize {
        budget + budget * self.stall.idle_rounds().min(STRETCH_ROUNDS) / STRETCH_ROUNDS
    }

    /// The tolerance of the next relaxation: `share` of the gap, and less while that stands still.
    /// The `last` tolerance is given if the relaxation has not changed, and then it must fall.
    pub(crate) fn next_tolerance(&self, share: f64, last: Option<f64>) -> Result<f64, Stall> {
        let idle = TIGHTENING.powf(self.stall.idle_rounds() as f64);
        let tolerance = (share * idle * self.incumbent.gap().abs().min(1.0)).max(MIN_TOLERANCE);
        match last {
            Some(last) if last <= MIN_TOLERANCE => Err(Stall::Rounding("a tighter relaxation")),
            Some(last) => Ok(tolerance.min(REPEAT_TIGHTENING * last)),
            None => Ok(tolerance),
        }
    }

    /// Ends a round whose y has this `violation`: reports it, offers the best pair if the bounds have met, and widens the box if
    /// it binds. Returns whether it did the last.
    pub(crate) fn close_round(
        &mut self,
        relaxed: Relaxed,
        violation: f64,
        progress: Progress,
        monitor: &mut Monitor<'_>,
    ) -> Result<bool, Stop> {
        let (upper, objective) = (self.incumbent.upper(), dot(&self.problem.b, &relaxed.y));
        self.keep_if_nearest(&relaxed, violation);
        monitor.report(Progress {
            primal_objective: Some(relaxed.value),
            dual_objective: Some(upper),
            inner_iterations: Some(relaxed.iterations),
            y: Some(relaxed.y.clone()),
            ..progress
        });
        self.incumbent
            .record_relaxed(relaxed.x, relaxed.value, relaxed.artificial_cost);
        self.incumbent.offer_if_due(monitor)?;

        let gap = self.incumbent.gap();
        self.stall
            .observe([if gap > 0.0 { gap } else { f64::INFINITY }]);
        if self.stall.idle_rounds() > self.patience {
            return Err(Stall::NoProgress.into());
        }
        let width = self
            .incumbent
            .lower_within_box()
            .map_or(f64::INFINITY, |lower| upper - lower);
        let is_runaway = violation <= ROUNDING * max_abs(&relaxed.y)
            && BINDING * relaxed.artificial_cost > 1.0 + objective.abs();
        let is_binding = is_runaway || self.incumbent.box_cost() > BINDING * width.max(0.0);
        if is_binding {
            let feasible = self.feasible().to_vec();
            self.bounding_box
                .offer_rays(&feasible, relaxed.y, monitor)?;
            self.bounding_box.widen()?;
            self.incumbent.reprice_for_wider_box();
            self.stall.restart();
        }
        Ok(is_binding)
    }

    fn keep_if_nearest(&mut self, relaxed: &Relaxed, violation: f64) {
        let objective = dot(&self.problem.b, &relaxed.y);
        let gap = relative_gap(relaxed.value, objective + relaxed.artificial_cost).abs();
        let error = gap.max(violation / self.problem.objective_scale());
        if self
            .nearest
            .as_ref()
            .is_none_or(|nearest| error < nearest.1)
        {
            self.nearest = Some((Candidate::new(relaxed.x.clone(), relaxed.y.clone()), error));
        }
    }
}
