//! The best X and y that a method has found, and when to offer them to the checker.

use eigencut_linalg::dot;

use super::{SlaterPoint, between, bounding_box};
use crate::base::{Flow, Halt, Outcome, Poll, Stop};
use crate::check::{gap_scale, relative_gap};
use crate::data::{Candidate, Problem, SymmetricBlock};
use crate::run::Monitor;

/// An offer that fell short is repeated once the gap has fallen to this share.
const PROGRESS: f64 = 0.9;
/// Before it is offered, y backs away from the boundary so that its feasibility can be proven. That
/// may cost this share of the gap, and goes at most the second share of the way to the first y.
const RETREAT_COST: f64 = 1e-3;
const MAX_RETREAT: f64 = 1e-6;
/// Where the gap is down to rounding, it may cost this share of the objective.
const MIN_RETREAT_COST: f64 = 1e-12;
/// If that offer falls short, the next one spends this share of what the tolerance leaves over.
const SPARE_SHARE: f64 = 0.7;
/// A gap nearly settles the problem within this multiple of the tolerance.
const NEARLY: f64 = 10.0;
/// Room for the proof of an X may cost this share of the gap. The inner X has at most the second share in it.
const ROOM_COST: f64 = 0.01;
const MAX_INNER_WEIGHT: f64 = 0.05;

/// An X, and the lower bound that it seems to give.
struct Primal {
    x: Vec<SymmetricBlock>,
    /// tr(CX), less `box_cost`.
    value: f64,
    /// What the box's artificial variables cost.
    box_cost: f64,
    /// Whether the value is in doubt, so that the next X replaces this one even if it seems worse.
    is_stale: bool,
}

pub(crate) struct Incumbent<'a> {
    problem: &'a Problem,
    /// The feasible y of the least b'y.
    y: Option<Vec<f64>>,
    /// The first feasible y, which is well inside.
    first_y: Option<Vec<f64>>,
    /// The best X that meets its equations to rounding.
    feasible: Option<Primal>,
    /// The best X that does not, while it seems better than that.
    relaxed: Option<Primal>,
    /// The last X that was well inside the cones, and about its objective. The checker cannot move an X off
    /// the boundary of a second-order cone, so a little of this one is mixed in for the proof.
    inner: Option<(Vec<SymmetricBlock>, f64)>,
    /// The gap of the last offer that fell short.
    refused_gap: f64,
}

impl<'a> Incumbent<'a> {
    pub(crate) fn new(problem: &'a Problem) -> Self {
        Incumbent {
            problem,
            y: None,
            first_y: None,
            feasible: None,
            relaxed: None,
            inner: None,
            refused_gap: f64::INFINITY,
        }
    }

    /// The best feasible y.
    pub(crate) fn y(&self) -> Option<&[f64]> {
        self.y.as_deref()
    }

    /// Its objective, or infinity.
    pub(crate) fn upper(&self) -> f64 {
        self.y().map_or(f64::INFINITY, |y| dot(&self.problem.b, y))
    }

    /// The objective of the best feasible X.
    pub(crate) fn lower(&self) -> Option<f64> {
        self.feasible.as_ref().map(|primal| primal.value)
    }

    /// The best lower bound for the problem within the box.
    pub(crate) fn lower_within_box(&self) -> Option<f64> {
        self.relaxed
            .as_ref()
            .map(|primal| primal.value)
            .or(self.lower())
    }

    /// What the box costs the X of that bound.
    pub(crate) fn box_cost(&self) -> f64 {
        self.relaxed.as_ref().map_or(0.0, |primal| primal.box_cost)
    }

    /// The relative gap of the problem within the box; 1 without an X.
    pub(crate) fn gap(&self) -> f64 {
        self.lower_within_box()
            .map_or(1.0, |lower| relative_gap(lower, self.upper()))
    }

    /// Takes a feasible y, if it is the best.
    pub(crate) fn record_dual(&mut self, y: Vec<f64>) {
        if dot(&self.problem.b, &y) < self.upper() {
            self.first_y.get_or_insert_with(|| y.clone());
            self.y = Some(y);
        }
    }

    /// Takes the first feasible point at these descending shares of the way from the Slater point
    /// to `target`, if it is the best.
    pub(crate) fn record_step(
        &mut self,
        slater: &mut SlaterPoint<'_>,
        target: &[f64],
        shares: impl Iterator<Item = f64>,
        poll: Poll<'_>,
    ) -> Flow {
        let (from, to, upper) = (
            dot(&self.problem.b, slater.y()),
            dot(&self.problem.b, target),
            self.upper(),
        );
        let improving = shares.take_while(|share| to + (1.0 - share) * (from - to) < upper);
        if let Some((_, y)) = slater.probe(target, improving, poll)? {
            self.record_dual(y);
        }
        Ok(())
    }

    /// Takes an X that meets its equations to rounding, if it is the best.
    pub(crate) fn record_feasible(&mut self, x: Vec<SymmetricBlock>, objective: f64) {
        keep_better(&mut self.feasible, x, objective, 0.0);
        self.relaxed
            .take_if(|relaxed| relaxed.is_stale || relaxed.value <= objective);
    }

    /// Takes the X of a relaxation that has this value within the box, if it is the best.
    pub(crate) fn record_relaxed(&mut self, x: Vec<SymmetricBlock>, value: f64, box_cost: f64) {
        if self.lower().is_none_or(|lower| value > lower) {
            keep_better(&mut self.relaxed, x, value, box_cost);
        }
    }

    /// Takes an X that is well inside the cones, and nearly meets its equations.
    pub(crate) fn record_inner(&mut self, x: Vec<SymmetricBlock>, objective: f64) {
        self.inner = Some((x, objective));
    }

    /// Takes note that the box has grown, and with it what the artificial variables cost.
    pub(crate) fn reprice_for_wider_box(&mut self) {
        if let Some(relaxed) = &mut self.relaxed {
            relaxed.value -= (bounding_box::GROWTH - 1.0) * relaxed.box_cost;
            (relaxed.box_cost, relaxed.is_stale) = (0.0, true);
        }
        self.refused_gap = f64::INFINITY;
    }

    fn seems_settled(&self, monitor: &Monitor<'_>) -> bool {
        monitor.would_settle(self.lower_within_box(), Some(self.upper()))
    }

    /// Whether the next offer is due, and none has fallen short in this box. It will most likely be the last.
    pub(crate) fn is_first_offer_due(&self, monitor: &Monitor<'_>) -> bool {
        self.refused_gap.is_infinite() && self.seems_settled(monitor)
    }

    /// Offers the points if they seem to settle the problem.
    pub(crate) fn offer_if_due(&mut self, monitor: &mut Monitor<'_>) -> Flow {
        let gap = self.gap().abs();
        if gap <= PROGRESS * self.refused_gap && self.seems_settled(monitor) {
            self.offer(0.0, monitor)?;
            // A y that is deeper inside is easier to prove feasible, and to lift from a face.
            let spare = monitor.tolerance() - gap;
            if spare > 0.0 {
                self.offer(
                    SPARE_SHARE * spare * gap_scale(self.upper(), self.upper()),
                    monitor,
                )?;
            }
            self.refused_gap = gap;
            // The monitor has kept whatever they prove.
            for primal in self.feasible.iter_mut().chain(&mut self.relaxed) {
                primal.is_stale = true;
            }
        }
        Ok(())
    }

    /// Offers the points if they nearly settle the problem. They may pass, since the gap counts the box's cost in
    /// full, and in a wider box y may have grown too large for any point to pass.
    pub(crate) fn offer_before_widening(&self, monitor: &mut Monitor<'_>) -> Flow {
        match self.gap().abs() <= NEARLY * monitor.tolerance() {
            true => self.offer(0.0, monitor),
            false => Ok(()),
        }
    }

    /// The best feasible X.
    pub(crate) fn feasible_x(&self) -> Option<&[SymmetricBlock]> {
        self.feasible.as_ref().map(|feasible| &feasible.x[..])
    }

    /// Offers `y` with the best feasible X, and returns whether there is one.
    pub(crate) fn offer_feasible_with(
        &self,
        y: Option<&[f64]>,
        monitor: &mut Monitor<'_>,
    ) -> Result<bool, Halt> {
        let Some(feasible) = &self.feasible else {
            return Ok(false);
        };
        monitor.offer(Candidate {
            x: Some(feasible.x.clone()),
            y: y.map(<[f64]>::to_vec),
        })?;
        Ok(true)
    }

    /// Offers the best y with each X. Backing away from the boundary may raise b'y by `spare`.
    fn offer(&self, spare: f64, monitor: &mut Monitor<'_>) -> Flow {
        let y = self.y().zip(self.first_y.as_deref()).map(|(y, inside)| {
            let gap = self
                .lower_within_box()
                .map_or(f64::INFINITY, |lower| (self.upper() - lower).abs());
            let rise = dot(&self.problem.b, inside) - self.upper();
            let cost = (RETREAT_COST * gap).max(MIN_RETREAT_COST * self.upper().abs());
            let retreat = MAX_RETREAT
                .min(cost / rise)
                .max(spare / rise.max(spare).max(f64::MIN_POSITIVE));
            between(inside, y, 1.0 - retreat)
        });
        if let Some(x) = self.with_room(monitor.tolerance()) {
            monitor.offer(Candidate {
                x: Some(x),
                y: y.clone(),
            })?;
        }
        let has_feasible = self.offer_feasible_with(y.as_deref(), monitor)?;
        let x = self.relaxed.as_ref().map(|primal| primal.x.clone());
        if x.is_some() || !has_feasible {
            monitor.offer(Candidate { x, y })?;
        }
        Ok(())
    }

    /// The best X, moved towards the inner one as far as a share of the gap or of the `tolerance` pays for.
    fn with_room(&self, tolerance: f64) -> Option<Vec<SymmetricBlock>> {
        let (best, (inner, objective)) = (
            self.feasible.as_ref().or(self.relaxed.as_ref())?,
            self.inner.as_ref()?,
        );
        let gap = relative_gap(best.value, self.upper());
        let share = (ROOM_COST * gap).max(SPARE_SHARE * (tolerance - gap));
        let cost = share * gap_scale(best.value, self.upper());
        let weight = MAX_INNER_WEIGHT.min(cost / (best.value - objective).abs());
        let blocks = best.x.iter().zip(inner);
        Some(blocks.map(|(x, inner)| x.towards(inner, weight)).collect())
    }

    /// Ends a method that stopped for this reason, after offering its points if that can help.
    pub(crate) fn conclude(&self, stop: Stop, monitor: &mut Monitor<'_>) -> Outcome {
        if !stop.is_settled() {
            self.offer(0.0, monitor)?;
        }
        Err(stop)
    }
}

fn keep_better(best: &mut Option<Primal>, x: Vec<SymmetricBlock>, value: f64, box_cost: f64) {
    if value.is_finite()
        && best
            .as_ref()
            .is_none_or(|best| best.is_stale || value >= best.value)
    {
        *best = Some(Primal {
            x,
            value,
            box_cost,
            is_stale: false,
        });
    }
}
