//! From the engine's outcome to proven bounds and a verified status.
//!
//! A degenerate vertex has more bounds tight than a proof can keep. Then a nearby model is solved,
//! whose inequalities are tighter by a margin: its solution has room in the true model (Jansson,
//! "Rigorous lower and upper bounds in linear programming", 2004).

use eigencut_linalg::{dot, max_abs};

use crate::engine::{Engine, Outcome, Vertex};
use crate::memory::check_room;
use crate::model::{Interval, Model};
use crate::proof::{Prover, Side};
use crate::settings::Budget;
use crate::{Proof, Reason, Settings, Status};

/// The margin of an inequality, relative to its terms: well above the moves that a proof makes,
/// and well below the tolerances.
const MARGIN: f64 = 1e-10;

/// A model with margins is solved to this tolerance, so that most of each margin is left.
const TOLERANCE: f64 = 1e-2 * MARGIN;

/// Inequalities that force each other to be equations can have no margins. Each solve that fails
/// names one such group; a model with more of them is given up.
const MAX_SOLVES: usize = 4;

/// What is proven of the scaled model.
pub(crate) struct Verdict {
    pub(crate) status: Status,
    /// `None` if the status is a theorem.
    pub(crate) reason: Option<Reason>,
    pub(crate) lower_bound: Option<f64>,
}

pub(crate) struct Verifier<'a> {
    /// Changed while a model with margins is solved, and then restored.
    pub(crate) model: &'a mut Model,
    pub(crate) vertex: &'a Vertex,
    pub(crate) outcome: &'a Outcome,
    pub(crate) settings: &'a Settings,
    pub(crate) budget: &'a Budget,
}

impl Verifier<'_> {
    pub(crate) fn verdict(mut self) -> Verdict {
        let Outcome { status, reason, .. } = *self.outcome;
        let lower_bound = match self.settings.proof {
            Proof::None => None,
            Proof::Bound | Proof::Status => self.lower_bound(),
        };
        let (status, reason) = match self.settings.proof {
            Proof::Status => self.settle(lower_bound),
            Proof::Bound if status == Status::Cutoff => (status, None),
            Proof::Bound | Proof::None => (status, reason.or(Some(Reason::NotRequested))),
        };
        Verdict {
            status,
            reason,
            lower_bound,
        }
    }

    /// The status after every proof has been tried, and why it is no theorem.
    fn settle(&mut self, lower_bound: Option<f64>) -> (Status, Option<Reason>) {
        let Outcome { status, reason, .. } = *self.outcome;
        // The engine could not tell whether this vertex is optimal, but exact arithmetic may.
        if reason == Some(Reason::Cancellation) && self.verify_optimum(lower_bound).is_ok() {
            return (Status::Optimal, None);
        } else if reason.is_some() || status == Status::Cutoff {
            return (status, reason);
        }
        match self.verify(lower_bound).err() {
            Some(Reason::Contradicted) => (Status::Inaccurate, Some(Reason::Contradicted)),
            // A proof that ran out of time says nothing against the answer.
            Some(doubt) => (status, self.budget.check_clock().err().or(Some(doubt))),
            None => (status, None),
        }
    }

    fn prover(&self) -> Prover<'_> {
        Prover {
            model: self.model,
            budget: self.budget,
        }
    }

    /// Proves a status of optimal, infeasible or unbounded.
    fn verify(&mut self, lower_bound: Option<f64>) -> Result<(), Reason> {
        let (columns, outcome) = (self.model.columns(), self.outcome);
        let holds = |is_proven: bool, reason| is_proven.then_some(()).ok_or(reason);
        match (outcome.status, &outcome.ray) {
            // A lower bound is above its own upper bound.
            (Status::Infeasible, None) => Ok(()),
            (Status::Infeasible, Some(ray)) => holds(
                self.prover().is_farkas_ray(&ray[columns..]),
                Reason::InexactRay,
            ),
            (_, Some(ray)) => {
                let is_ray = self.prover().is_improving_ray(&ray[..columns]);
                holds(is_ray, Reason::InexactRay)?;
                holds(self.upper_bound().is_some(), Reason::NoFeasiblePoint)
            }
            (_, None) => self.verify_optimum(lower_bound),
        }
    }

    fn verify_optimum(&mut self, lower: Option<f64>) -> Result<(), Reason> {
        let upper = self.upper_bound();
        let (values, cost) = (self.vertex.values(), &self.model.cost);
        let objective = dot(cost, &values[..cost.len()]);
        let tolerance = self
            .settings
            .primal_tolerance
            .max(self.settings.dual_tolerance);
        let gap = tolerance * self.model.objective_terms(values, &self.outcome.duals);
        if lower.is_some_and(|lower| lower > objective + gap)
            || upper.is_some_and(|upper| upper < objective - gap)
        {
            return Err(Reason::Contradicted);
        }
        let lower = lower.ok_or(Reason::NoDualBound)?;
        let upper = upper.ok_or(Reason::NoFeasiblePoint)?;
        (upper - lower <= gap).then_some(()).ok_or(Reason::Gap)
    }

    fn lower_bound(&mut self) -> Option<f64> {
        let columns = self.model.columns();
        let y = &self.outcome.duals[columns..];
        self.prover().lower_bound(y).or_else(|| {
            let goes_on = self.settings.proof == Proof::Status;
            (goes_on && self.outcome.status == Status::Optimal).then_some(())?;
            let y = self.duals_with_room(y)?;
            self.prover().lower_bound(&y)
        })
    }

    fn upper_bound(&mut self) -> Option<f64> {
        let x = &self.vertex.values()[..self.model.columns()];
        self.prover().upper_bound(x).or_else(|| {
            let x = self.values_with_room(x)?;
            self.prover().upper_bound(&x)
        })
    }

    /// Row duals near `y` that leave each column with one bound a reduced cost clear of zero.
    fn duals_with_room(&mut self, y: &[f64]) -> Option<Vec<f64>> {
        let cost = self.model.cost.clone();
        let terms = Side::Dual.magnitudes(self.model, y);
        let mut margins = margins(terms, max_abs(&cost));
        let (outcome, _) = self.solve_with_margins(&mut margins, |model, margins| {
            for (j, margin) in margins.iter().enumerate() {
                let Interval { lower, upper } = model.bounds[j];
                let side = f64::from(lower.is_finite()) - f64::from(upper.is_finite());
                model.cost[j] -= side * margin;
            }
        })?;
        Some(outcome.duals[cost.len()..].to_vec())
    }

    /// Values near `x` that are clear of every bound, but for those of equations.
    fn values_with_room(&mut self, x: &[f64]) -> Option<Vec<f64>> {
        let column_terms = x.iter().map(|x| x.abs());
        let terms = column_terms.chain(Side::Primal.magnitudes(self.model, x));
        let mut margins = margins(terms.collect(), max_abs(x));
        let is_unbounded = self.outcome.status == Status::Unbounded;
        let (_, vertex) = self.solve_with_margins(&mut margins, |model, margins| {
            if is_unbounded {
                model.cost.fill(0.0);
            }
            for (bounds, margin) in model.bounds.iter_mut().zip(margins) {
                if bounds.width() > 2.0 * margin {
                    *bounds = Interval::new(bounds.lower + margin, bounds.upper - margin);
                }
            }
        })?;
        Some(vertex.values()[..x.len()].to_vec())
    }

    /// Solves the model as `tighten` changes it, from the last basis. `margins` are by variable.
    fn solve_with_margins(
        &mut self,
        margins: &mut [f64],
        tighten: impl Fn(&mut Model, &[f64]),
    ) -> Option<(Outcome, Vertex)> {
        self.budget.check_clock().ok()?;
        check_room(self.vertex.size()).ok()?;
        let (cost, bounds) = (self.model.cost.clone(), self.model.bounds.clone());
        let settings = Settings::default()
            .primal_tolerance(TOLERANCE)
            .dual_tolerance(TOLERANCE)
            .proof(Proof::None);
        let mut vertex = self.vertex.clone();
        for _ in 0..MAX_SOLVES {
            tighten(self.model, margins);
            let mut budget = self.budget.for_pivots(self.model.variables() as u64);
            let outcome = Engine::new(self.model, &mut vertex, &settings, &mut budget).solve(None);
            self.model.cost.copy_from_slice(&cost);
            self.model.bounds.copy_from_slice(&bounds);
            let outcome = outcome.ok()?;
            if outcome.status == Status::Optimal {
                return Some((outcome, vertex));
            }
            for (margin, entry) in margins.iter_mut().zip(outcome.ray?) {
                if entry.abs() > MARGIN {
                    *margin = 0.0;
                }
            }
        }
        None
    }
}

/// The margins of inequalities with these terms, in a point whose largest entry is `largest`.
fn margins(terms: Vec<f64>, largest: f64) -> Vec<f64> {
    // Below 1 the engine's tolerances shrink with the data, and above it they do not grow.
    let least = if largest > 0.0 { largest.min(1.0) } else { 1.0 };
    terms.iter().map(|term| MARGIN * (term + least)).collect()
}
