//! The loop: solve the LP, separate its vertex, tighten the bounds, and move the interior point.

use std::time::Instant;

use eigencut_linalg::{dot, max_abs};
use eigencut_simplex::{
    Status as LpStatus, {self as simplex},
};

use super::resume::Saved;
use super::selection::{Selection, scattered};
use crate::base::{Halt, Outcome, Poll, Settings, Stall, StallCounter, Stop, unless_stalled};
use crate::data::Problem;
use crate::ipm::{Newton, NewtonOptions, Objective};
use crate::numerics::Oracle;
use crate::relax::{BoundingBox, DikinCoordinates, Incumbent, Relaxation, SlaterPoint, Vertex};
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
/// A cost of the box below this share of the objective is rounding: X is feasible.
const NO_BOX: f64 = 1e-9;
/// The search has stalled after `PATIENCE` rounds in which the gap has not fallen by this share.
const MIN_DECREASE: f64 = 0.1;
const PATIENCE: usize = 80;
/// One eigenvalue of Z that is far too small gives a Newton decrement of only 1, so a centred point
/// must have clearly less.
const CENTERED: f64 = 0.7;
/// A step that rounding, or a Ritz value, has made too long is shortened by these factors in turn.
const RETREATS: [f64; 5] = [1.0, 0.95, 0.7, 0.3, 0.03];
/// The upper bound from a warm start stays this share of the tolerance inside the boundary.
const WARM_EDGE: f64 = 1e-3;
/// A small LP may take the pivots of this many more constraints.
const SPARE_CONSTRAINTS: usize = 10;

fn retreating_from(share: f64) -> impl Iterator<Item = f64> {
    RETREATS.into_iter().map(move |retreat| retreat * share)
}

pub(super) struct Search<'a> {
    problem: &'a Problem,
    settings: &'a Settings,
    limits: simplex::Settings,
    relaxation: Relaxation<'a>,
    oracle: Oracle<'a>,
    selection: Selection,
    slater: SlaterPoint<'a>,
    newton: Newton<'a>,
    bounding_box: BoundingBox,
    stall: StallCounter<2>,
    /// A point far inside, which will still be feasible after a small change of the data.
    deep: Vec<f64>,
    rounds_since_recentring: usize,
    boxed_rounds: usize,
    /// Whether the LP has lost its digits in y, so that each recentring gives it new coordinates.
    needs_dikin_coordinates: bool,
}

impl<'a> Search<'a> {
    /// A search from a strictly feasible `y`.
    pub(super) fn new(
        problem: &'a Problem,
        settings: &'a Settings,
        y: Vec<f64>,

        monitor: &mut Monitor<'_>,
    ) -> Result<Self, Stop> {
        let limits = Relaxation::limits(settings, monitor)
            .primal_tolerance(PRIMAL_TOLERANCE)
            .dual_tolerance(DUAL_TOLERANCE)
            .iteration_limit(
                (MAX_PIVOTS_PER_CONSTRAINT * (problem.b.len() + SPARE_CONSTRAINTS)) as u64,
            );
        let mut oracle = Oracle::new(problem);
        oracle.set_accuracy(Oracle::ROUGH);
        let bounding_box = BoundingBox::around(problem, &[]);
        Ok(Search {
            problem,
            settings,
            limits,
            relaxation: Relaxation::new(problem, monitor)?,
            oracle,
            selection: Selection::new(problem, settings.cuts_per_block),
            newton: Newton::new(
                problem,
                NewtonOptions::default(),
                y.clone(),
                bounding_box.radius(),
            ),
            bounding_box,
            stall: StallCounter::new(MIN_DECREASE),
            deep: y.clone(),
            slater: SlaterPoint::new(problem, y),
            rounds_since_recentring: 0,
            boxed_rounds: 0,
            needs_dikin_coordinates: false,
        })
    }

    pub(super) fn run(
        &mut self,
        saved: Saved,
        incumbent: &mut Incumbent<'_>,
        monitor: &mut Monitor<'_>,
    ) -> Outcome {
        let mut is_bare = saved.cuts.len() < self.problem.b.len();
        self.start(saved, incumbent, monitor)?;
        loop {
            monitor.proceed()?;
            let vertex = self.relaxation.resolve(&self.limits, monitor)?;
            self.record_primal(&vertex, incumbent);
            let reach = self.separate(&vertex.y, self.selection.vectors, incumbent, monitor)?;

            let cuts = self.selection.cuts(self.problem, &self.oracle);
            let removed = self.relaxation.prune(self.selection.pool)?;
            let mut added = self.relaxation.add(&cuts, monitor)?;
            if std::mem::take(&mut is_bare)
                && max_abs(&vertex.y) > NEAR_THE_WALL * self.bounding_box.radius()
            {
                let cuts = scattered(self.problem, self.slater.slack_factor(&monitor.poller())?);
                added += self.relaxation.add(&cuts, monitor)?;
            }

            monitor.report(Progress {
                primal_objective: vertex.value,
                dual_objective: Some(incumbent.upper()),
                dual_step: Some(reach),
                cuts: Some(self.relaxation.len()),
                cuts_added: Some(added),
                cuts_removed: Some(removed),
                inner_iterations: Some(vertex.pivots),
                y: Some(vertex.y.clone()),
                new_cuts: half_spaces(&cuts, monitor),
                ..Progress::default()
            });
            incumbent.offer_if_due(monitor)?;
            self.watch_progress(&vertex, incumbent)?;
            self.advance(&vertex, reach, incumbent, monitor)?;
        }
    }

    /// Hands the LP's X to the incumbent.
    fn record_primal(&self, vertex: &Vertex, incumbent: &mut Incumbent<'_>) {
        let Some((value, x)) = vertex
            .value
            .zip(self.relaxation.primal(&vertex.multipliers))
        else {
            return;
        };
        let objective = value + vertex.box_cost;
        if vertex.box_cost <= NO_BOX * (1.0 + objective.abs()) {
            incumbent.record_feasible(x, objective);
        } else {
            incumbent.record_relaxed(x, value, vertex.box_cost);
        }
    }

    /// Judges a round by the absolute gap within the box. The relative gap would not do: it stays
    /// near 1 while the bounds close in from afar. The descent of y_in counts too, since a lucky early
    /// bound stands until y_in has caught up with it.
    fn watch_progress(&mut self, vertex: &Vertex, incumbent: &Incumbent<'_>) -> Result<(), Stall> {
        let width = |upper: f64| {
            let width = vertex.value.map(|value| upper - value);
            width.filter(|&width| width > 0.0).unwrap_or(f64::INFINITY)
        };
        self.stall
            .observe([incumbent.upper(), self.level()].map(width));
        match vertex.status {
            _ if self.stall.idle_rounds() <= PATIENCE => Ok(()),
            LpStatus::Optimal => Err(Stall::NoProgress),
            status => Err(Stall::LpUnsolved(status)),
        }
    }

    /// Centres the first point, and takes up what an earlier solve left.
    fn start(
        &mut self,
        saved: Saved,
        incumbent: &mut Incumbent<'_>,
        monitor: &mut Monitor<'_>,
    ) -> Result<(), Stop> {
        let is_centred = saved.deep.as_deref() == Some(self.slater.y());
        let room = if is_centred { 1.0 } else { FIRST_ROOM };
        let first = room * max_abs(self.slater.y());
        let furthest = MAX_TARGET_DISTANCE * first.max(self.bounding_box.radius());
        let target = saved.target.filter(|target| max_abs(target) < furthest);
        let size = first.max(target.as_deref().map_or(0.0, max_abs));
        while self.bounding_box.radius() <= size {
            self.bounding_box.widen()?;
        }
        if !is_centred {
            self.recentre(FIRST_NEWTON_STEPS, monitor)?;
            self.deep = self.slater.y().to_vec();
        }
        if let Some(target) = target {
            let reach = self.separate(&target, 1, incumbent, monitor)?;
            let edge = reach * (1.0 - WARM_EDGE * self.settings.tolerance);
            incumbent.record_step(
                &mut self.slater,
                &target,
                retreating_from(edge),
                &monitor.poller(),
            )?;
            let retreat = (WARM_RETREAT * (1.0 - reach)).max(MIN_WARM_RETREAT);
            self.slater.advance(
                &target,
                retreating_from((reach - retreat).max(STEP * reach)),
                &monitor.poller(),
            )?;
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
        incumbent: &mut Incumbent<'_>,
        monitor: &mut Monitor<'_>,
    ) -> Result<f64, Stop> {
        let (start, poll) = (Instant::now(), monitor.poller());
        poll()?;
        self.oracle
            .separate(y, Some(self.slater.slack_factor(&poll)?), count, &poll)?;
        monitor.charge("eigenvectors", start);
        poll()?;
        let reach = self
            .slater
            .reach(y, self.oracle.least(), self.bounding_box.radius());
        monitor.timed("interior point", || {
            incumbent.record_step(&mut self.slater, y, retreating_from(EDGE * reach), &poll)
        })?;
        Ok(reach)
    }

    /// b'y_in.
    fn level(&self) -> f64 {
        dot(&self.problem.b, self.slater.y())
    }

    /// Moves y_in towards the vertex, and widens the box or recentres when that is due.
    fn advance(
        &mut self,
        vertex: &Vertex,
        reach: f64,
        incumbent: &mut Incumbent<'_>,
        monitor: &mut Monitor<'_>,
    ) -> Result<(), Stop> {
        let descent = self.level() - dot(&self.problem.b, &vertex.y);
        let is_solved = vertex.status == LpStatus::Optimal;
        // A box also holds the vertex while cuts are few. It holds the optimum if the problem within
        // it is solved more closely than it costs.
        let harmless = HARMLESS_BOX * self.settings.tolerance * (1.0 + incumbent.upper().abs());
        let box_binds = is_solved && vertex.box_cost > descent.max(harmless);
        self.rounds_since_recentring += 1;
        let is_boxed = vertex.box_cost > LASTING_BOX * descent;
        self.boxed_rounds = if is_boxed { self.boxed_rounds + 1 } else { 0 };
        self.needs_dikin_coordinates |= !is_solved || self.boxed_rounds >= LASTING_ROUNDS;
        let is_due = box_binds || !is_solved || self.rounds_since_recentring >= RECENTRING_PERIOD;

        let poll = monitor.poller();
        poll()?;
        if descent > 0.0 {
            let step = if is_due { STEP_BEFORE_RECENTRING } else { STEP };
            monitor.timed("interior point", || {
                self.slater
                    .advance(&vertex.y, retreating_from(step * reach), &poll)
            })?;
        }
        if box_binds {
            // If no X is feasible, b'y falls without end and y_in turns into the proof.
            if self.level() < 0.0 {
                monitor.offer_dual_ray(self.slater.y())?;
            }
            self.bounding_box.widen()?;
            self.relaxation.set_box(self.bounding_box.radius())?;
            incumbent.reprice_for_wider_box();
            self.stall.restart();
        }
        if is_due {
            self.recentre(NEWTON_STEPS, monitor)?;
            self.change_coordinates(monitor)?;
        }
        Ok(())
    }

    /// Takes Newton steps that hold b'y_in still. They improve no bound: they only undo the drift of
    /// y_in towards the boundary, where its steps would jam. So the search goes on if they fail.
    fn recentre(&mut self, steps: usize, monitor: &mut Monitor<'_>) -> Result<(), Halt> {
        let poll = monitor.poller();
        self.newton.move_to(self.slater.y());
        self.newton.set_radius(self.bounding_box.radius());
        unless_stalled(
            monitor.timed("Newton", || center_on_level(&mut self.newton, steps, &poll)),
        )?;
        poll()?;
        self.slater
            .advance(self.newton.y(), retreating_from(1.0), &poll)?;
        self.rounds_since_recentring = 0;
        Ok(())
    }

    /// Rewrites the LP in the Dikin coordinates of y_in, if it needs them.
    fn change_coordinates(&mut self, monitor: &mut Monitor<'_>) -> Result<(), Stop> {
        if !self.needs_dikin_coordinates {
            return Ok(());
        }
        let (y, poll) = (self.slater.y(), monitor.poller());
        self.newton.move_to(y);
        let coordinates = monitor.timed("Newton", || {
            let (_, hessian) = self.newton.derivatives(&poll)?;
            DikinCoordinates::new(y.to_vec(), hessian, &poll)
        });
        match unless_stalled(coordinates)? {
            Some(coordinates) => self.relaxation.change_coordinates(coordinates, monitor),
            None => Ok(()),
        }
    }

    /// What the next search can use.
    pub(super) fn into_saved(self) -> Saved {
        Saved {
            cuts: self.relaxation.into_cuts().collect(),
            deep: Some(self.deep),
            target: Some(self.slater.y().to_vec()),
        }
    }
}

fn center_on_level(newton: &mut Newton<'_>, max_steps: usize, poll: Poll<'_>) -> Result<(), Stop> {
    for _ in 0..max_steps {
        let step = newton.step(Objective::Level, poll)?;
        newton.advance(&step, poll)?;
        if step.decrement < CENTERED {
            break;
        }
    }
    Ok(())
}
