//! What the methods share that solve ever tighter relaxations of the dual, within a box.
//!
//! The relaxation's value is the lower bound. Its y is not feasible, so the upper bound comes from
//! a point near it. Where the trace is fixed, A'(u) = I for some u, and y - (least eigenvalue) u is
//! feasible (Furrer, algorithm 1). The papers assume that case. In any other, the segment to y from
//! an interior point leaves the cone at a place that an eigenvalue of their pencil gives.

use std::time::Instant;

use eigencut_linalg::axpy;

use super::{BoundingBox, Incumbent, Relaxed, SlaterPoint, phase_one};
use crate::base::{Outcome, Stall, StallCounter, Stop};
use crate::data::Problem;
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
/// The box binds once it costs this many times the gap that is left within it.
const BINDING: f64 = 2.0;

pub(crate) struct OuterApproximation<'a> {
    /// With an interior.
    pub(crate) problem: &'a Problem,
    bounding_box: BoundingBox,
    oracle: Oracle<'a>,
    slater: SlaterPoint<'a>,
    /// The u with A'(u) = I.
    identity: Option<Vec<f64>>,
    incumbent: Incumbent<'a>,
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
            warm: job.warm_start.point.y().map(|y| presolved.reduce_y(y)),
            stall: StallCounter::new(MIN_DECREASE),
            patience: PATIENCE + PATIENCE_PER_CONSTRAINT * problem.b.len() / unknowns_per_round,
        };
        outer.incumbent.record_dual(interior.y.clone());
        let Err(stop) = iterate(&mut outer, monitor);
        outer.incumbent.conclude(stop, monitor)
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
    ) -> Result<Vec<Spectrum>, Stop> {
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
        Ok(spectra)
    }

    /// The least eigenpairs at the y of a warm start, and none without one.
    pub(crate) fn warm_spectra(
        &mut self,
        count: usize,
        monitor: &mut Monitor<'_>,
    ) -> Result<Vec<Spectrum>, Stop> {
        let warm = self.warm.take();
        warm.map_or(Ok(Vec::new()), |y| self.separate(&y, count, monitor))
    }

    /// A model's `budget`, up to doubled while the gap stands still: too small a model cycles.
    pub(crate) fn stretched(&self, budget: usize) -> usize {
        budget + budget * self.stall.idle_rounds().min(STRETCH_ROUNDS) / STRETCH_ROUNDS
    }

    /// The tolerance of the next relaxation: `share` of the gap, or of the last tolerance if that
    /// is given because the relaxation has not changed.
    pub(crate) fn next_tolerance(&self, share: f64, last: Option<f64>) -> Result<f64, Stall> {
        let tolerance = share * self.incumbent.gap().abs().min(last.unwrap_or(1.0));
        (tolerance > f64::EPSILON)
            .then_some(tolerance)
            .ok_or(Stall::Rounding("a tighter relaxation"))
    }

    /// Ends a round: reports it, offers the best pair if the bounds have met, and widens the box if
    /// it binds. Returns whether it did the last.
    pub(crate) fn close_round(
        &mut self,
        relaxed: Relaxed,
        progress: Progress,
        monitor: &mut Monitor<'_>,
    ) -> Result<bool, Stop> {
        let upper = self.incumbent.upper();
        monitor.report(Progress {
            primal_objective: Some(relaxed.value),
            dual_objective: Some(upper),
            inner_iterations: Some(relaxed.iterations),
            y: Some(relaxed.y),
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
        let is_binding = self.incumbent.box_cost() > BINDING * width.max(0.0);
        if is_binding {
            monitor.offer_dual_ray(self.feasible())?;
            self.bounding_box.widen()?;
            self.incumbent.reprice_for_wider_box();
            self.stall.restart();
        }
        Ok(is_binding)
    }
}
