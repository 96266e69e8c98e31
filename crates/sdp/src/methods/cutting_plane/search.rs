//! The loop: descend towards the lower bound, solve the LP, and separate its vertex.

use eigencut_linalg::{dot, max_abs};
use eigencut_simplex::{
    Status as LpStatus, {self as simplex},
};

use super::descent::Descent;
use super::resume::Saved;
use super::selection::{Selection, scattered};
use crate::base::{Outcome, Settings, Stall, StallCounter, Stop};
use crate::data::{HalfSpace, Problem};
use crate::numerics::AffineSet;
use crate::relax::{BoundingBox, Cut, Direction, Incumbent, Relaxation, Vertex};
use crate::run::{Monitor, Progress, half_spaces_of};

/// X must meet its equations to rounding, and a cut must count however near the optimum is.
const PRIMAL_TOLERANCE: f64 = 1e-10;
const DUAL_TOLERANCE: f64 = 1e-11;
/// A round takes about two pivots for each constraint. One that takes this many is going in circles.
const MAX_PIVOTS_PER_CONSTRAINT: usize = 30;
/// A box that costs less than this share of the tolerance is wide enough.
const HARMLESS_BOX: f64 = 0.02;
/// The first box is at least this many times the first point. A box that binds costs a solve of its
/// own, while a wide one costs next to nothing.
const FIRST_ROOM: f64 = 300.0;
/// A point to start near is ignored if it would widen the first box by more than this.
const MAX_TARGET_DISTANCE: f64 = 1e8;
/// If the box costs this share of the gap for this many rounds in a row, y may be running off along a
/// direction that costs nothing, where the LP would lose its digits.
const LASTING_BOX: f64 = 0.05;
const LASTING_ROUNDS: usize = 2;
/// A point beyond this share of the radius is held by the box.
const NEAR_THE_WALL: f64 = 0.9;
/// A cost of the box below this share of the objective is rounding: X is feasible.
const NO_BOX: f64 = 1e-9;
/// The search has stalled after `PATIENCE` rounds in which the gap has not fallen by this share.
const MIN_DECREASE: f64 = 0.1;
const PATIENCE: usize = 25;
/// A small LP may take the pivots of this many more constraints.
const SPARE_CONSTRAINTS: usize = 10;

pub(super) struct Search<'a> {
    problem: &'a Problem,
    settings: &'a Settings,
    limits: simplex::Settings,
    relaxation: Relaxation<'a>,
    /// The cuts that outlast a pruning.
    pool: usize,
    descent: Descent<'a>,
    bounding_box: BoundingBox,
    stall: StallCounter<2>,
    /// A point far inside, which will still be feasible after a small change of the data.
    deep: Vec<f64>,
    boxed_rounds: usize,
}

impl<'a> Search<'a> {
    /// A search from a strictly feasible `y`.
    pub(super) fn new(
        problem: &'a Problem,
        equalities: &'a AffineSet,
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
        let bounding_box = BoundingBox::around(problem, &[]);
        let radius = bounding_box.radius();
        Ok(Search {
            problem,
            settings,
            limits,
            relaxation: Relaxation::new(problem, monitor)?,
            pool: Selection::new(problem, None).pool,
            descent: Descent::new(problem, equalities, settings, y.clone(), radius),
            bounding_box,
            stall: StallCounter::new(MIN_DECREASE),
            deep: y,
            boxed_rounds: 0,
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
        let mut lower = None;
        loop {
            monitor.proceed()?;
            let (mut added, mut drawn) = (0, Vec::new());
            if let Some(lower) = lower {
                let cut_rows = self.relaxation.cut_rows();
                let cuts = self.descent.descend(lower, cut_rows, incumbent, monitor)?;
                added += self.add(cuts, &mut drawn, monitor)?;
            }
            let vertex = self.relaxation.resolve(&self.limits, monitor)?;
            self.record_primal(&vertex, incumbent);
            let (reach, cuts) = (self.descent).separate_vertex(&vertex.y, incumbent, monitor)?;
            let removed = self.relaxation.prune(self.pool)?;
            added += self.add(cuts, &mut drawn, monitor)?;
            if std::mem::take(&mut is_bare)
                && max_abs(&vertex.y) > NEAR_THE_WALL * self.bounding_box.radius()
            {
                let cuts = scattered(self.problem, self.descent.slack_factor(&monitor.poller())?);
                added += self.relaxation.add_cuts(cuts, monitor)?;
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
                new_cuts: drawn,
                ..Progress::default()
            });
            if incumbent.is_first_offer_due(monitor) {
                self.descent.release();
            }
            incumbent.offer_if_due(monitor)?;
            self.watch_progress(&vertex, incumbent)?;
            self.adapt(&vertex, incumbent, monitor)?;
            lower = Some(dot(&self.problem.b, &vertex.y));
        }
    }

    /// Gives the LP those of these cuts that it does not have from the start, and returns their number.
    fn add(
        &mut self,
        mut cuts: Vec<Cut>,
        drawn: &mut Vec<HalfSpace>,
        monitor: &mut Monitor<'_>,
    ) -> Result<usize, Stop> {
        cuts.retain(|cut| !matches!(cut.direction, Direction::Unit(_)));
        let vectors = cuts.iter().filter_map(|cut| match &cut.direction {
            Direction::Dense(vector) => Some((cut.block, &vector[..])),
            Direction::Unit(_) | Direction::Tangent { .. } => None,
        });
        drawn.extend(half_spaces_of(vectors, monitor));
        self.relaxation.add_cuts(cuts, monitor)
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
            .observe([incumbent.upper(), self.descent.objective()].map(width));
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
        let is_centred = saved.deep.as_deref() == Some(self.descent.y());
        let room = if is_centred { 1.0 } else { FIRST_ROOM };
        let first = room * max_abs(self.descent.y());
        let furthest = MAX_TARGET_DISTANCE * first.max(self.bounding_box.radius());
        let target = saved.target.filter(|target| max_abs(target) < furthest);
        let size = first.max(target.as_deref().map_or(0.0, max_abs));
        while self.bounding_box.radius() <= size {
            self.bounding_box.widen()?;
        }
        self.descent.set_radius(self.bounding_box.radius());
        if !is_centred || target.is_none() {
            self.descent.recentre(incumbent, monitor)?;
            self.deep = self.descent.y().to_vec();
        }
        if let Some(target) = target {
            self.descent.approach(&target, incumbent, monitor)?;
            self.descent.recentre(incumbent, monitor)?;
        }
        self.relaxation.set_box(self.bounding_box.radius())?;
        self.relaxation.restore(saved.cuts, monitor)
    }

    /// Widens a box that holds the optimum, and gives new coordinates to an LP that is losing its digits.
    fn adapt(
        &mut self,
        vertex: &Vertex,
        incumbent: &mut Incumbent<'_>,
        monitor: &mut Monitor<'_>,
    ) -> Result<(), Stop> {
        let gap = self.descent.objective() - dot(&self.problem.b, &vertex.y);
        let is_solved = vertex.status == LpStatus::Optimal;
        // A box also holds the vertex while cuts are few. It holds the optimum if the problem within
        // it is solved more closely than it costs.
        let harmless = HARMLESS_BOX * self.settings.tolerance * (1.0 + incumbent.upper().abs());
        let box_binds = is_solved && vertex.box_cost > gap.max(harmless);
        let is_boxed = vertex.box_cost > LASTING_BOX * gap;
        self.boxed_rounds = if is_boxed { self.boxed_rounds + 1 } else { 0 };
        if box_binds {
            if self.descent.objective() < 0.0 {
                (self.bounding_box).offer_rays(self.descent.y(), vertex.y.clone(), monitor)?;
            }
            incumbent.offer_before_widening(monitor)?;
            self.bounding_box.widen()?;
            self.relaxation.set_box(self.bounding_box.radius())?;
            self.descent.set_radius(self.bounding_box.radius());
            incumbent.reprice_for_wider_box();
            self.stall.restart();
        }
        let needs_coordinates = !is_solved || self.boxed_rounds >= LASTING_ROUNDS;
        if box_binds || !is_solved {
            self.descent.recentre(incumbent, monitor)?;
        }
        if needs_coordinates && let Some(coordinates) = self.descent.dikin_coordinates() {
            self.boxed_rounds = 0;
            self.relaxation.change_coordinates(coordinates, monitor)?;
        }
        Ok(())
    }

    /// What the next search can use.
    pub(super) fn into_saved(self) -> Saved {
        Saved {
            cuts: self.relaxation.into_cuts().collect(),
            deep: Some(self.deep),
            target: Some(self.descent.y().to_vec()),
        }
    }
}
