//! The two bounds of a method that solves relaxations of the dual within a box.
//!
//! The relaxation's value is the lower bound. Its y is not feasible, so the upper bound comes from
//! a point near it. Where the trace is fixed, A'(u) = I for some u, and y - (least eigenvalue) u is
//! feasible (Furrer, algorithm 1). The papers assume that case. In any other, the segment to y from
//! an interior point leaves the cone at a place that an eigenvalue of their pencil gives.

use std::convert::Infallible;
use std::time::Instant;

use eigencut_linalg::{axpy, dot};

use super::{BoundingBox, Centers, Relaxed, SlaterPoint, answer};
use crate::base::{CenteringOptions, Flow, Stop};
use crate::check::relative_gap;
use crate::data::{Candidate, Problem};
use crate::numerics::{Oracle, SlackFactor, Spectrum, triangle};
use crate::run::{Job, Monitor, Progress};

/// The shares of the way to the interior point that are tried, to get off the boundary.
const MARGINS: [f64; 5] = [1e-14, 1e-12, 1e-9, 1e-6, 1e-3];
/// A method has stalled if the gap has not fallen by a hundredth in this many rounds, and in those
/// that add this many unknowns for each constraint: one cut says little about a long y.
const PATIENCE: usize = 50;
const PATIENCE_PER_CONSTRAINT: usize = 20;
/// The rounds without progress after which a model has grown to twice its budget.
const STRETCH_ROUNDS: usize = 10;

pub(crate) struct Bracket<'a> {
    /// With an interior.
    pub(crate) problem: &'a Problem,
    bounding_box: BoundingBox,
    oracle: Oracle<'a>,
    interior: &'a [f64],
    slack_factor: SlackFactor,
    trial: SlackFactor,
    /// The u with A'(u) = I.
    identity: Option<Vec<f64>>,
    /// The best feasible point.
    y: Vec<f64>,
    /// The relaxation with the greatest value in this box.
    best: Option<Relaxed>,
    warm: Option<Vec<f64>>,
    least_gap: f64,
    idle_rounds: usize,
    patience: usize,
    /// The gap of the last offer that fell short.
    refused_gap: f64,
}

impl<'a> Bracket<'a> {
    /// Runs a loop that adds about `rank` vectors a round, and offers what it has at the end.
    pub(crate) fn run(
        job: &Job<'_>,
        rank: usize,
        monitor: &mut Monitor<'_>,
        iterate: impl FnOnce(&mut Bracket<'_>, &mut Monitor<'_>) -> Result<Infallible, Stop>,
    ) -> Flow {
        let inside = match SlaterPoint::find(
            job.problem,
            job.settings,
            CenteringOptions::default(),
            monitor,
        ) {
            Ok(inside) => inside,
            Err(stop) => return stop.flow(),
        };
        let (problem, mut slack_factor) = (&*inside.problem, SlackFactor::default());
        if !slack_factor.factor(problem, &inside.y) {
            return Ok(());
        }
        let identity = monitor.presolved().nearest_identity();
        let mut bracket = Bracket {
            problem,
            bounding_box: BoundingBox::around(problem, &inside.y),
            oracle: Oracle::new(problem),
            interior: &inside.y,
            slack_factor,
            trial: SlackFactor::default(),
            identity: identity.fixed_trace.map(|_| identity.u.clone()),
            y: inside.y.clone(),
            best: None,
            least_gap: f64::INFINITY,
            idle_rounds: 0,
            patience: PATIENCE
                + PATIENCE_PER_CONSTRAINT * problem.b.len()
                    / triangle(rank.min(problem.order())).max(1),
            warm: job
                .warm_start
                .point
                .y()
                .map(|y| monitor.presolved().reduce_y(y)),
            refused_gap: f64::INFINITY,
        };
        let Err(stop) = iterate(&mut bracket, monitor);
        answer::conclude(problem, stop, bracket.candidate(), monitor)
    }

    /// The bytes that it needs, most of them in the search for the interior point.
    pub(crate) fn memory(problem: &Problem) -> f64 {
        Centers::memory(problem)
    }

    pub(crate) fn radius(&self) -> f64 {
        self.bounding_box.radius()
    }

    /// The best feasible point.
    pub(crate) fn feasible(&self) -> &[f64] {
        &self.y
    }

    fn upper(&self) -> f64 {
        dot(&self.problem.b, &self.y)
    }

    /// The relative gap of the problem within the box.
    fn gap(&self) -> f64 {
        self.best
            .as_ref()
            .map_or(1.0, |best| relative_gap(best.value, self.upper()))
    }

    fn candidate(&self) -> Candidate {
        Candidate {
            x: self.best.as_ref().map(|best| best.x.clone()),
            y: Some(self.y.clone()),
        }
    }

    /// The `count` least eigenpairs of each block of Z at `y`, which also lower the upper bound.
    pub(crate) fn separate(
        &mut self,
        y: &[f64],
        count: usize,
        monitor: &mut Monitor<'_>,
    ) -> Result<Vec<Spectrum>, Stop> {
        let start = Instant::now();
        self.oracle.separate(y, None, count, &monitor.poller())?;
        let (spectra, least) = (
            self.oracle.spectra().cloned().collect(),
            self.oracle.least(),
        );
        let mut boundary = y.to_vec();
        match &self.identity {
            Some(u) => axpy(-least, u, &mut boundary),
            _ if least < 0.0 => {
                self.oracle
                    .separate(y, Some(&self.slack_factor), 1, &monitor.poller())?;
                let violation = -self.oracle.least().min(0.0);
                boundary = between(y, self.interior, violation / (1.0 + violation));
            }
            _ => (),
        }
        for margin in MARGINS {
            let point = between(&boundary, self.interior, margin);
            if dot(&self.problem.b, &point) >= self.upper() {
                break;
            }
            if self.trial.factor(self.problem, &point) {
                self.y = point;
                break;
            }
        }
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
        budget + budget * self.idle_rounds.min(STRETCH_ROUNDS) / STRETCH_ROUNDS
    }

    /// The tolerance of the next relaxation: `share` of the gap, or of the last tolerance if that
    /// is given because the relaxation has not changed.
    pub(crate) fn next_tolerance(&self, share: f64, last: Option<f64>) -> Result<f64, Stop> {
        let tolerance = share * self.gap().abs().min(last.unwrap_or(1.0));
        if tolerance > f64::EPSILON {
            Ok(tolerance)
        } else {
            Err(Stop::Stall)
        }
    }

    /// Ends a round: reports it, offers the best pair if the bounds have met, and widens the box if
    /// that costs more than the gap that is left within it. Returns whether it did the last.
    pub(crate) fn close_round(
        &mut self,
        relaxed: Relaxed,
        progress: Progress,
        monitor: &mut Monitor<'_>,
    ) -> Result<bool, Stop> {
        let upper = self.upper();
        monitor.report(Progress {
            primal_objective: Some(relaxed.value),
            dual_objective: Some(upper),
            inner_iterations: Some(relaxed.iterations),
            y: Some(relaxed.y.clone()),
            ..progress
        });
        let best = self.best.take().filter(|best| best.value > relaxed.value);
        let &mut Relaxed {
            value,
            artificial_cost,
            ..
        } = self.best.insert(best.unwrap_or(relaxed));

        let gap = self.gap();
        if gap < 0.5 * self.refused_gap && monitor.would_settle(Some(value), Some(upper)) {
            answer::offer(self.problem, self.candidate(), monitor)?;
            self.refused_gap = gap;
        }
        self.idle_rounds += 1;
        if gap > 0.0 && gap < 0.99 * self.least_gap {
            (self.least_gap, self.idle_rounds) = (gap, 0);
        }
        if self.idle_rounds > self.patience {
            return Err(Stop::Stall);
        }
        let is_binding = artificial_cost > 2.0 * (upper - value).max(0.0);
        if is_binding {
            monitor.offer_dual_ray(&self.y)?;
            self.widen()?;
        }
        Ok(is_binding)
    }

    fn widen(&mut self) -> Result<(), Stop> {
        let before = self.radius();
        self.bounding_box.widen()?;
        if let Some(best) = &mut self.best {
            let rise = best.artificial_cost * (self.bounding_box.radius() / before - 1.0);
            (best.value, best.artificial_cost) = (best.value - rise, 0.0);
        }
        (self.least_gap, self.refused_gap) = (f64::INFINITY, f64::INFINITY);
        Ok(())
    }
}

/// The point at `share` of the way from one to the other.
pub(crate) fn between(from: &[f64], to: &[f64], share: f64) -> Vec<f64> {
    let pairs = from.iter().zip(to);
    pairs.map(|(from, to)| from + share * (to - from)).collect()
}
