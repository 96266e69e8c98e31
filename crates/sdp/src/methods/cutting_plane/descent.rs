//! The strictly feasible point y_in, and the level steps by which it descends.
//!
//! Each step aims at a level between b'y_in and the LP's lower bound. The oracle finds how much of it
//! is feasible, and the cuts that the rest violates, which bend the next steps. Every few steps y_in is
//! recentred: Newton steps with b'y held fixed take it away from the boundary, and the barrier's
//! Hessian there becomes the metric. Without recentring the metric is Euclid's.

use std::sync::Arc;
use std::time::Instant;

use eigencut_linalg::{Mat, axpy, dot};

use super::level::LevelBundle;
use super::recentring::Recentring;
use super::selection::{Purpose, Selection};
use crate::base::{Flow, Poll, Settings, Stop};
use crate::data::Problem;
use crate::ipm::Metric;
use crate::numerics::{AffineSet, Oracle, SlackFactor};
use crate::relax::{Cut, CutRows, DikinCoordinates, Incumbent, SlaterPoint};
use crate::run::Monitor;

/// A step aims at most this share of the way down to the lower bound.
const LEVEL: f64 = 0.5;
/// Nor does it aim further than the last step was feasible, times 1 plus this multiple of the share
/// that y_in moves. A level far below the optimum would make the step as erratic as a vertex.
const AMBITION: f64 = 4.0;
/// Once a step gains less than this share of the gap, the gap is the LP's to close.
const AHEAD: f64 = 0.003;
/// The most steps of a round, unless the period of recentring is longer. An LP costs more than all of them.
const STEPS_PER_ROUND: usize = 6;
/// The shares of the way to the boundary that y_in moves add up to about this in a period, and each is
/// within these limits. Longer ones jam it, which matters less just before it is recentred.
const DRIFT: f64 = 1.5;
const SHARES: [f64; 2] = [0.25, 0.5];
const SHARE_BEFORE_RECENTRING: f64 = 0.7;
/// The upper bound stays at this share of the way to the boundary, so that it has a factor.
const EDGE: f64 = 0.999;
/// A step that rounding, or a Ritz value, has made too long is shortened by these factors in turn.
const RETREATS: [f64; 5] = [1.0, 0.95, 0.7, 0.3, 0.03];
/// A warm start backs away from the boundary by this share of the way that was infeasible, and at
/// least by that share of the whole way from the deep point.
const WARM_RETREAT: f64 = 0.5;
const MIN_WARM_RETREAT: f64 = 1e-4;
/// The upper bound from a warm start stays this share of the tolerance inside the boundary.
const WARM_EDGE: f64 = 1e-3;

fn retreating_from(share: f64) -> impl Iterator<Item = f64> + Clone {
    RETREATS.into_iter().map(move |retreat| retreat * share)
}

pub(super) struct Descent<'a> {
    problem: &'a Problem,
    settings: &'a Settings,
    slater: SlaterPoint<'a>,
    oracle: Oracle<'a>,
    selection: Selection,
    bundle: LevelBundle,
    /// Missing if it is turned off.
    recentring: Option<Recentring<'a>>,
    /// Of the box.
    radius: f64,
    /// What the feasible part of the last step took off b'y.
    gain: f64,
    /// The cuts that have bent a step, on their way to the LP.
    found: Vec<Cut>,
}

impl<'a> Descent<'a> {
    pub(super) fn new(
        problem: &'a Problem,
        equalities: &'a AffineSet,
        settings: &'a Settings,
        y: Vec<f64>,
        radius: f64,
    ) -> Self {
        let mut oracle = Oracle::new(problem);
        oracle.set_accuracy(Oracle::ROUGH);
        let metric = Metric::euclidean(equalities.basis());
        Descent {
            problem,
            settings,
            recentring: settings
                .recentring
                .then(|| Recentring::new(problem, equalities)),
            slater: SlaterPoint::new(problem, y),
            oracle,
            selection: Selection::new(problem, settings.cuts_per_block),
            bundle: LevelBundle::new(&problem.b, Arc::new(metric)),
            radius,
            gain: f64::INFINITY,
            found: Vec::new(),
        }
    }

    pub(super) fn y(&self) -> &[f64] {
        self.slater.y()
    }

    /// b'y_in.
    pub(super) fn objective(&self) -> f64 {
        dot(&self.problem.b, self.y())
    }

    pub(super) fn slack_factor(&mut self, poll: Poll<'_>) -> Result<&SlackFactor, Stop> {
        self.slater.slack_factor(poll)
    }

    /// Takes note of a wider box, in which the steps may be long again.
    pub(super) fn set_radius(&mut self, radius: f64) {
        (self.radius, self.gain) = (radius, f64::INFINITY);
    }

    /// Those of y_in and the metric, if that is the barrier's.
    pub(super) fn dikin_coordinates(&self) -> Option<DikinCoordinates> {
        self.settings.recentring.then(|| DikinCoordinates {
            origin: self.y().to_vec(),
            metric: self.bundle.metric().clone(),
        })
    }

    /// The share of the way to `y` that is feasible, and the cuts that `y` violates most.
    fn separate(
        &mut self,
        y: &[f64],
        purpose: Purpose,
        monitor: &mut Monitor<'_>,
    ) -> Result<(f64, Vec<Cut>), Stop> {
        let (start, poll) = (Instant::now(), monitor.poller());
        poll()?;
        let (inside, count) = (
            self.slater.slack_factor(&poll)?,
            self.selection.vectors(purpose),
        );
        self.oracle.separate(y, Some(inside), count, &poll)?;
        poll()?;
        let cuts = (self.selection).cuts(self.problem, y, inside, &self.oracle, purpose);
        monitor.charge("eigenvectors", start);
        Ok((self.slater.reach(y, self.oracle.least(), self.radius), cuts))
    }

    /// Takes this share of the way to `y` for an upper bound, if it is the best.
    fn record(
        &mut self,
        y: &[f64],
        share: f64,
        incumbent: &mut Incumbent<'_>,
        monitor: &mut Monitor<'_>,
    ) -> Flow {
        let poll = monitor.poller();
        monitor.timed("interior point", || {
            incumbent.record_step(&mut self.slater, y, retreating_from(share), &poll)
        })
    }

    /// Returns the share of the way to the LP's `vertex` that is feasible, and the cuts that it violates most.
    ///
    /// y_in moves that way if it gains more than the last level step did. That is so where the set is
    /// too thin for the barrier's Hessian to have digits.
    pub(super) fn separate_vertex(
        &mut self,
        vertex: &[f64],
        incumbent: &mut Incumbent<'_>,
        monitor: &mut Monitor<'_>,
    ) -> Result<(f64, Vec<Cut>), Stop> {
        let (reach, cuts) = self.separate(vertex, Purpose::Vertex, monitor)?;
        self.record(vertex, EDGE * reach, incumbent, monitor)?;
        if reach * (self.objective() - dot(&self.problem.b, vertex)) > self.gain {
            let shares = retreating_from(self.share() * reach);
            self.slater.advance(vertex, shares, &monitor.poller())?;
            self.restart_bundle(self.bundle.metric().clone());
        }
        Ok((reach, cuts))
    }

    /// Takes a round's level steps, given a `lower` bound. Returns the cuts that they needed.
    pub(super) fn descend(
        &mut self,
        lower: f64,
        cut_rows: &CutRows<'_>,
        incumbent: &mut Incumbent<'_>,
        monitor: &mut Monitor<'_>,
    ) -> Result<Vec<Cut>, Stop> {
        let mut steps = STEPS_PER_ROUND.max(self.period());
        while steps > 0 && lower.is_finite() && self.objective() > lower {
            if self.is_recentring_due() {
                self.recentre(incumbent, monitor)?;
            }
            let (gap, ambition) = (self.objective() - lower, 1.0 + AMBITION * self.share());
            let depth = (ambition * self.gain).min(LEVEL * gap).max(AHEAD * gap);
            let mut target = monitor.timed("level steps", || self.bundle.step(depth));
            axpy(1.0, self.y(), &mut target);
            let (reach, cuts) = self.separate(&target, Purpose::Level, monitor)?;

            self.gain = reach * depth;
            let is_enough = self.gain < AHEAD * gap
                || monitor.would_settle(Some(lower), Some(self.objective() - self.gain));
            steps = if is_enough { 0 } else { steps - 1 };
            if steps == 0 {
                self.record(&target, EDGE * reach, incumbent, monitor)?;
            }
            self.advance(&target, cuts, cut_rows, monitor)?;
            incumbent.record_dual(self.y().to_vec());
        }
        self.found.extend(self.bundle.take_active());
        let mut found = std::mem::take(&mut self.found);
        found.drain(..found.len().saturating_sub(self.selection.budget));
        found.sort_by_key(|cut| cut.block);
        Ok(found)
    }

    fn restart_bundle(&mut self, metric: Arc<Metric>) {
        self.found.extend(self.bundle.take_active());
        self.bundle = LevelBundle::new(&self.problem.b, metric);
    }

    /// Frees what can be built again, so that the checker does not add to it.
    pub(super) fn release(&mut self) {
        self.recentring.iter_mut().for_each(Recentring::release);
        self.restart_bundle(self.bundle.metric().clone());
    }

    fn period(&self) -> usize {
        (self.recentring.as_ref()).map_or(STEPS_PER_ROUND, |recentring| recentring.period)
    }

    fn share(&self) -> f64 {
        (DRIFT / self.period() as f64).clamp(SHARES[0], SHARES[1])
    }

    fn is_recentring_due(&self) -> bool {
        self.recentring.as_ref().is_some_and(Recentring::is_due)
    }

    /// Moves towards the `target` of a level step, which has just been separated by these cuts.
    fn advance(
        &mut self,
        target: &[f64],
        cuts: Vec<Cut>,
        cut_rows: &CutRows<'_>,
        monitor: &mut Monitor<'_>,
    ) -> Flow {
        self.recentring
            .iter_mut()
            .for_each(Recentring::count_level_step);
        let share = if self.is_recentring_due() {
            SHARE_BEFORE_RECENTRING
        } else {
            self.share()
        };
        let exit = self.slater.exit(target, self.oracle.least(), self.radius);
        let (shares, poll) = (retreating_from((share * exit).min(1.0)), monitor.poller());
        let taken = monitor.timed("interior point", || {
            self.slater.advance(target, shares, &poll)
        })?;
        if self.is_recentring_due() {
            // The bundle is about to start afresh.
            self.restart_bundle(self.bundle.metric().clone());
            return Ok(());
        }
        let rows = monitor.timed("coefficients", || {
            cut_rows.of(&cuts.iter().collect::<Vec<_>>())
        });
        let (start, y) = (Instant::now(), self.slater.y());
        self.bundle.advance(taken);
        self.bundle.add(rows, cuts.into_iter(), y);
        self.bundle
            .add(walls(target, self.radius), std::iter::empty(), y);
        monitor.charge("level steps", start);
        Ok(())
    }

    /// Moves as near to an earlier solve's `target` as leaves room to descend.
    pub(super) fn approach(
        &mut self,
        target: &[f64],
        incumbent: &mut Incumbent<'_>,
        monitor: &mut Monitor<'_>,
    ) -> Result<(), Stop> {
        let (reach, _) = self.separate(target, Purpose::Level, monitor)?;
        let edge = 1.0 - WARM_EDGE * self.settings.tolerance;
        self.record(target, edge * reach, incumbent, monitor)?;
        let retreat = (WARM_RETREAT * (1.0 - reach)).max(MIN_WARM_RETREAT);
        let share = (reach - retreat).max(self.share() * reach);
        self.slater
            .advance(target, retreating_from(share), &monitor.poller())?;
        Ok(())
    }

    /// Recentres y_in and renews the metric, unless that is turned off.
    pub(super) fn recentre(
        &mut self,
        incumbent: &mut Incumbent<'_>,
        monitor: &mut Monitor<'_>,
    ) -> Flow {
        let Some(recentring) = &mut self.recentring else {
            return Ok(());
        };
        let (start, poll) = (Instant::now(), monitor.poller());
        let (centre, metric) = recentring.centre(self.slater.y(), self.radius, incumbent, &poll)?;
        self.slater.advance(centre, retreating_from(1.0), &poll)?;
        self.restart_bundle(metric.unwrap_or_else(|| self.bundle.metric().clone()));
        monitor.charge("Newton", start);
        Ok(())
    }
}

/// The walls of the box that `y` lies beyond, as inequalities a'y >= offset.
fn walls(y: &[f64], radius: f64) -> (Mat, Vec<f64>) {
    let beyond: Vec<usize> = (0..y.len()).filter(|&i| y[i].abs() > radius).collect();
    let mut normals = Mat::zeros(y.len(), beyond.len());
    for (k, &i) in beyond.iter().enumerate() {
        normals[(i, k)] = -y[i].signum();
    }
    (normals, vec![-radius; beyond.len()])
}
