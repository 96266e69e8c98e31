//! The best points so far, and when to offer them or to give up.

use eigencut_linalg::dot;

use crate::base::Flow;
use crate::check::relative_gap;
use crate::data::{Candidate, SymmetricBlock};
use crate::relax::{Relaxation, Vertex};
use crate::run::Monitor;

/// A cost of the box below this share of the objective is rounding: X is feasible.
const NO_BOX: f64 = 1e-9;
/// The gap has made progress once it has fallen to this share. So a refused offer is repeated
/// only then, and a search that goes without it for too many rounds has stalled.
const PROGRESS: f64 = 0.9;
const PATIENCE: usize = 80;

/// An X of the LP.
struct Lower {
    x: Vec<SymmetricBlock>,
    /// tr(CX).
    objective: f64,
    box_cost: f64,
}

impl Lower {
    fn is_feasible(&self) -> bool {
        self.box_cost <= NO_BOX * (1.0 + self.objective.abs())
    }
}

pub(super) struct Bounds {
    latest: Option<Lower>,
    /// The best earlier X that was feasible, while the latest is not, or is worse.
    feasible: Option<Lower>,
    y: Vec<f64>,
    upper: f64,
    refused_gap: f64,
    least_gap: f64,
    idle_rounds: usize,
}

impl Bounds {
    /// From a feasible point.
    pub(super) fn new(b: &[f64], y: &[f64]) -> Self {
        Bounds {
            latest: None,
            feasible: None,
            y: y.to_vec(),
            upper: dot(b, y),
            refused_gap: f64::INFINITY,
            least_gap: f64::INFINITY,
            idle_rounds: 0,
        }
    }

    pub(super) fn upper(&self) -> f64 {
        self.upper
    }

    fn best_feasible(&self) -> Option<&Lower> {
        self.feasible
            .as_ref()
            .or(self.latest.as_ref().filter(|lower| lower.is_feasible()))
    }

    /// The value of the best feasible X.
    pub(super) fn lower(&self) -> Option<f64> {
        self.best_feasible().map(|lower| lower.objective)
    }

    pub(super) fn raise_lower(&mut self, vertex: &Vertex, relaxation: &Relaxation<'_>) {
        let Some((value, x)) = vertex.value.zip(relaxation.primal(&vertex.multipliers)) else {
            return;
        };
        let (objective, box_cost) = (value + vertex.box_cost, vertex.box_cost);
        let new = Lower {
            x,
            objective,
            box_cost,
        };
        let is_best = new.is_feasible() && Some(objective) >= self.lower();
        let old = self.latest.replace(new).filter(Lower::is_feasible);
        self.feasible = self.feasible.take().or(old).filter(|_| !is_best);
    }

    /// Takes a feasible point, if it is the best.
    pub(super) fn reduce_upper(&mut self, b: &[f64], y: Vec<f64>) {
        let objective = dot(b, &y);
        if objective < self.upper {
            (self.y, self.upper) = (y, objective);
        }
    }

    /// The relative gap to the latest X, or what its residual could hide if that is more.
    fn gap(&self) -> f64 {
        self.latest.as_ref().map_or(f64::INFINITY, |lower| {
            let hidden = lower.box_cost / (1.0 + lower.objective.abs() + self.upper.abs());
            relative_gap(lower.objective, self.upper).abs().max(hidden)
        })
    }

    fn offer(&self, lower: Option<&Lower>, monitor: &mut Monitor<'_>) -> Flow {
        let (x, y) = (lower.map(|lower| lower.x.clone()), Some(self.y.clone()));
        monitor.offer(Candidate { x, y }).map(drop)
    }

    /// Offers the points if they seem to settle the problem.
    pub(super) fn offer_if_due(&mut self, tolerance: f64, monitor: &mut Monitor<'_>) -> Flow {
        let gap = self.gap();
        let is_decisive = monitor.would_settle(self.lower(), Some(self.upper));
        if (is_decisive || gap <= tolerance) && gap <= PROGRESS * self.refused_gap {
            self.refused_gap = gap;
            self.offer_all(monitor)?;
        }
        Ok(())
    }

    /// Offers the best y with the latest X, and with the best feasible one.
    pub(super) fn offer_all(&self, monitor: &mut Monitor<'_>) -> Flow {
        self.offer(self.latest.as_ref(), monitor)?;
        self.feasible
            .iter()
            .try_for_each(|lower| self.offer(Some(lower), monitor))
    }

    /// Counts a round by the width of the bracket within the box. The relative gap would not do:
    /// it stays near 1 while the bounds close in from afar.
    pub(super) fn has_stalled(&mut self, vertex: &Vertex) -> bool {
        let width = vertex
            .value
            .map_or(f64::INFINITY, |value| self.upper - value);
        self.idle_rounds += 1;
        if width > 0.0 && width < PROGRESS * self.least_gap {
            (self.least_gap, self.idle_rounds) = (width, 0);
        }
        self.idle_rounds > PATIENCE
    }

    /// A wider box is a new problem, with a wider gap.
    pub(super) fn restart_patience(&mut self) {
        (self.least_gap, self.idle_rounds) = (f64::INFINITY, 0);
    }
}
