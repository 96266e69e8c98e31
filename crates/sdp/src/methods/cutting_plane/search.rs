//! The loop: solve the LP, separate its vertex, tighten the bounds, and move the interior point.

use std::convert::Infallible;
use std::time::Instant;

use eigencut_linalg::{Mat, dot, max_abs};
use eigencut_simplex::{
    Status as LpStatus, {self as simplex},
};

use super::ROUGH;
use super::bounds::Bounds;
use super::centring::Centring;
use super::interior::Interior;
use super::resume::Saved;
use super::selection::{Selection, scattered};
use crate::base::{Settings, Stop};
use crate::data::Problem;
use crate::numerics::Oracle;
use crate::relax::{BoundingBox, Relaxation, Vertex};
use crate::run::{Monitor, Progress, half_spaces};

/// X must meet its equations to rounding, and a cut must count however near the optimum is.
const PRIMAL_TOLERANCE: f64 = 1e-10;
const DUAL_TOLERANCE: f64 = 1e-11;
/// A round takes about two pivots for each constraint. One that takes this many is going in circles.
const MAX_PIVOTS_PER_CONSTRAINT: usize = 30;
/// The upper bound stays at this share of the way to the boundary, so that it has a factor.
const EDGE: f64 = 0.999;
/// The share of the way to the boundary that y_in moves. Longer steps jam it within a few rounds,
/// which does not matter just before it is recentred.
const STEP: f64 = 0.3;
const STEP_BEFORE_RECENTRING: f64 = 0.8;
/// The rounds from one recentring to the next. Every round would save only a third of the pivots.
const RECENTRING_PERIOD: usize = 10;
/// The most Newton steps of a recentring, and of the first, which may start at the boundary.
const NEWTON_STEPS: usize = 4;
const FIRST_NEWTON_STEPS: usize = 12;
/// A warm start backs away from the boundary by this share of the way that was infeasible, and at
/// least by that share of the whole way from the deep point.
const WARM_RETREAT: f64 = 0.5;
const MIN_WARM_RETREAT: f64 = 1e-4;
/// A box that costs less than this share of the tolerance is wide enough.
const HARMLESS_BOX: f64 = 0.02;
/// The first box is at least this many times the first point. A box that binds costs a solve of its
/// own, while a wide one costs next to nothing.
const FIRST_ROOM: f64 = 300.0;
/// A point to start near is ignored if it would widen the first box by more than this.
const MAX_TARGET_DISTANCE: f64 = 1e8;
/// If the box costs this share of the gap for this many rounds in a row, y is running off along a
/// direction that costs nothing, and the LP is about to lose its digits.
const LASTING_BOX: f64 = 0.05;
const LASTING_ROUNDS: usize = 15;
/// A point beyond this share of the radius is held by the box.
const NEAR_THE_WALL: f64 = 0.9;

pub(super) struct Search<'a> {
    problem: &'a Problem,
    settings: &'a Settings,
    limits: simplex::Settings,
    relaxation: Relaxation<'a>,
    oracle: Oracle<'a>,
    selection: Selection,
    interior: Interior<'a>,
    centring: Centring<'a>,
    bounding_box: BoundingBox,
    bounds: &'a mut Bounds,
    /// A point far inside, which will still be feasible after a small change of the data.
    deep: Vec<f64>,
    rounds_since_recentring: usize,
    boxed_rounds: usize,
    /// Whether the LP has lost its digits in y, so that each recentring gives it a frame.
    needs_dikin_coordinates: bool,
}

impl<'a> Search<'a> {
    /// A search from a strictly feasible `y`.
    pub(super) fn new(
        problem: &'a Problem,
        settings: &'a Settings,
        y: Vec<f64>,
        bounds: &'a mut Bounds,
        monitor: &mut Monitor<'_>,
    ) -> Result<Self, Stop> {
        let limits = Relaxation::limits(settings, monitor)
            .primal_tolerance(PRIMAL_TOLERANCE)
            .dual_tolerance(DUAL_TOLERANCE)
            .iteration_limit((MAX_PIVOTS_PER_CONSTRAINT * (problem.b.len() + 10)) as u64);
        let mut oracle = Oracle::new(problem);
        oracle.set_accuracy(ROUGH);
        Ok(Search {
            problem,
            settings,
            limits,
            relaxation: Relaxation::new(problem, monitor)?,
            oracle,
            selection: Selection::new(problem, settings.cuts_per_block),
            centring: Centring::new(problem),
            bounding_box: BoundingBox::around(problem, &[]),
            bounds,
            deep: y.clone(),
            interior: Interior::new(problem, y),
            rounds_since_recentring: 0,
            boxed_rounds: 0,
            needs_dikin_coordinates: false,
        })
    }

    pub(super) fn run(
        &mut self,
        saved: Saved,
        monitor: &mut Monitor<'_>,
    ) -> Result<Infallible, Stop> {
        let mut is_bare = saved.cuts.len() < self.problem.b.len();
        self.start(saved, monitor)?;
        loop {
            monitor.proceed()?;
            let vertex = self.relaxation.resolve(&self.limits, monitor)?;
            self.bounds.raise_lower(&vertex, &self.relaxation);
            let reach = self.separate(&vertex.y, self.selection.vectors, monitor)?;

            let cuts = self.selection.cuts(self.problem, &self.oracle);
            let removed = self.relaxation.prune(self.selection.pool)?;
            let mut added = self.relaxation.add(&cuts, monitor)?;
            if std::mem::take(&mut is_bare)
                && max_abs(&vertex.y) > NEAR_THE_WALL * self.bounding_box.radius()
            {
                let cuts = scattered(self.problem, self.interior.slack_factor()?);
                added += self.relaxation.add(&cuts, monitor)?;
            }

            monitor.report(self.progress(&vertex, reach, &cuts, (added, removed), monitor));
            self.bounds.offer_if_due(self.settings.tolerance, monitor)?;
            if self.bounds.has_stalled(&vertex) {
                return Err(Stop::Stall);
            }
            self.advance(&vertex, reach, monitor)?;
        }
    }

    /// Centres the first point, and takes up what an earlier solve left.
    fn start(&mut self, saved: Saved, monitor: &mut Monitor<'_>) -> Result<(), Stop> {
        let is_centred = saved.deep.as_deref() == Some(self.interior.y());
        let room = if is_centred { 1.0 } else { FIRST_ROOM };
        let first = room * max_abs(self.interior.y());
        let furthest = MAX_TARGET_DISTANCE * first.max(self.bounding_box.radius());
        let target = saved.target.filter(|target| max_abs(target) < furthest);
        let size = first.max(target.as_deref().map_or(0.0, max_abs));
        while self.bounding_box.radius() <= size {
            self.bounding_box.widen()?;
        }
        if !is_centred {
            self.recentre(FIRST_NEWTON_STEPS, monitor)?;
            self.deep = self.interior.y().to_vec();
        }
        if let Some(target) = target {
            let reach = self.separate(&target, 1, monitor)?;
            self.try_upper_bound(
                &target,
                reach * (1.0 - 1e-3 * self.settings.tolerance),
                monitor,
            );
            let retreat = (WARM_RETREAT * (1.0 - reach)).max(MIN_WARM_RETREAT);
            self.interior
                .advance(&target, (reach - retreat).max(STEP * reach));
            self.recentre(FIRST_NEWTON_STEPS, monitor)?;
        }
        self.relaxation.set_box(self.bounding_box.radius())?;
        self.relaxation.restore(saved.cuts, monitor)
    }

    /// Has the oracle find the pencil's least pairs, and returns how much of the way to `y` is
    /// feasible. The end of that part is an upper bound.
    fn separate(
        &mut self,
        y: &[f64],
        count: usize,
        monitor: &mut Monitor<'_>,
    ) -> Result<f64, Stop> {
        let (start, poll) = (Instant::now(), monitor.poller());
        poll()?;
        self.oracle
            .separate(y, Some(self.interior.slack_factor()?), count, &poll)?;
        monitor.charge("eigenvectors", start);
        poll()?;
        let reach = self
            .interior
            .reach(y, self.oracle.least(), self.bounding_box.radius());
        self.try_upper_bound(y, EDGE * reach, monitor);
        Ok(reach)
    }

    fn try_upper_bound(&mut self, target: &[f64], share: f64, monitor: &mut Monitor<'_>) {
        let (b, level) = (&self.problem.b, self.level());
        if level + share * (dot(b, target) - level) < self.bounds.upper()
            && let Some(y) = monitor.timed("interior point", || self.interior.probe(target, share))
        {
            self.bounds.reduce_upper(b, y);
        }
    }

    /// b'y_in.
    fn level(&self) -> f64 {
        dot(&self.problem.b, self.interior.y())
    }

    /// Moves y_in towards the vertex, and widens the box or recentres when that is due.
    fn advance(
        &mut self,
        vertex: &Vertex,
        reach: f64,
        monitor: &mut Monitor<'_>,
    ) -> Result<(), Stop> {
        let descent = self.level() - dot(&self.problem.b, &vertex.y);
        let is_solved = vertex.status == LpStatus::Optimal;
        // A box also holds the vertex while cuts are few. It holds the optimum if the problem within
        // it is solved more closely than it costs.
        let harmless = HARMLESS_BOX * self.settings.tolerance * (1.0 + self.bounds.upper().abs());
        let box_binds = is_solved && vertex.box_cost > descent.max(harmless);
        self.rounds_since_recentring += 1;
        let is_boxed = vertex.box_cost > LASTING_BOX * descent;
        self.boxed_rounds = if is_boxed { self.boxed_rounds + 1 } else { 0 };
        self.needs_dikin_coordinates |= !is_solved || self.boxed_rounds >= LASTING_ROUNDS;
        let is_due = box_binds || !is_solved || self.rounds_since_recentring >= RECENTRING_PERIOD;

        monitor.poll()?;
        if descent > 0.0 {
            let step = if is_due { STEP_BEFORE_RECENTRING } else { STEP };
            monitor.timed("interior point", || {
                self.interior.advance(&vertex.y, step * reach)
            });
        }
        if box_binds {
            // If no X is feasible, b'y falls without end and y_in turns into the proof.
            if self.level() < 0.0 {
                monitor.offer_dual_ray(self.interior.y())?;
            }
            self.bounding_box.widen()?;
            self.relaxation.set_box(self.bounding_box.radius())?;
            self.bounds.restart_patience();
        }
        if is_due {
            self.recentre(NEWTON_STEPS, monitor)?;
            self.change_coordinates(monitor)?;
        }
        Ok(())
    }

    fn recentre(&mut self, steps: usize, monitor: &mut Monitor<'_>) -> Result<(), Stop> {
        let (radius, poll) = (self.bounding_box.radius(), monitor.poller());
        let centre = monitor.timed("Newton", || {
            self.centring
                .centre(self.interior.y(), radius, steps, &poll)
        })?;
        poll()?;
        self.interior.advance(&centre, 1.0);
        self.rounds_since_recentring = 0;
        Ok(())
    }

    fn change_coordinates(&mut self, monitor: &mut Monitor<'_>) -> Result<(), Stop> {
        let (y, radius, poll) = (
            self.interior.y(),
            self.bounding_box.radius(),
            monitor.poller(),
        );
        if self.needs_dikin_coordinates
            && let Some(coordinates) =
                monitor.timed("Newton", || self.centring.coordinates(y, radius, &poll))?
        {
            self.relaxation.change_coordinates(coordinates, monitor)?;
        }
        Ok(())
    }

    fn progress(
        &self,
        vertex: &Vertex,
        reach: f64,
        cuts: &[Mat],
        (added, removed): (usize, usize),
        monitor: &Monitor<'_>,
    ) -> Progress {
        Progress {
            primal_objective: vertex.value,
            dual_objective: Some(self.bounds.upper()),
            dual_step: Some(reach),
            cuts: Some(self.relaxation.len()),
            cuts_added: Some(added),
            cuts_removed: Some(removed),
            inner_iterations: Some(vertex.pivots),
            y: Some(vertex.y.clone()),
            new_cuts: half_spaces(cuts, monitor),
            ..Progress::default()
        }
    }

    /// What the next search can use.
    pub(super) fn into_saved(self) -> Saved {
        Saved {
            cuts: self.relaxation.into_cuts().collect(),
            deep: Some(self.deep),
            target: Some(self.interior.y().to_vec()),
        }
    }
}
