//! The bounded simplex method on a condensed tableau.
//!
//! With x_B = T x_N the objective is d'x_N, where d = c_N + T'c_B are the reduced costs; that of
//! an active row is its dual. A basis is *primal feasible* when x_B is within its bounds, and
//! *dual feasible* when no nonbasic variable can move in a direction that lowers d'x_N.
//!
//! The dual and the primal method work on copies of the bounds and costs, which they may shift and
//! perturb. A status is granted only on the true data: by [`verdict`] from recomputed values, or by
//! [`resume`] from updated ones that pass its check.

mod audit;
mod certificate;
mod dual;
mod dual_ratio;
mod lazy_rows;
mod polish;
mod pricing;
mod primal;
mod rebase;
mod rebuild;
mod refine;
mod release;
mod resume;
mod verdict;
mod vertex;
mod weak_pivots;

use eigencut_linalg::{Threads, axpy, max_abs};

pub(crate) use verdict::Outcome;
pub(crate) use vertex::Vertex;

use crate::memory::Shortage;
use crate::model::{Interval, Model};
use crate::settings::Budget;
use crate::{BasisStatus, Proof, Reason, Settings};

/// A step that a limit, or a numerical failure, may cut short.
type Stoppable<T> = Result<T, Stop>;

#[derive(Clone, Copy)]
enum Stop {
    /// The solve ends with the status of this reason.
    Because(Reason),
    /// The solve is refused.
    OutOfMemory(Shortage),
}

impl From<Reason> for Stop {
    fn from(reason: Reason) -> Self {
        Self::Because(reason)
    }
}

impl From<Shortage> for Stop {
    fn from(shortage: Shortage) -> Self {
        Self::OutOfMemory(shortage)
    }
}

/// The basic variables in the order of the tableau's rows, laid out for vector loops.
#[derive(Default)]
struct Basics {
    value: Vec<f64>,
    lower: Vec<f64>,
    upper: Vec<f64>,
    tolerance: Vec<f64>,
}

/// The nonbasic variables in the order of the tableau's columns.
#[derive(Default)]
struct Nonbasics {
    reduced_cost: Vec<f64>,
    /// 1 where the variable may increase, otherwise 0.
    may_rise: Vec<f64>,
    /// 1 where the variable may decrease, otherwise 0.
    may_fall: Vec<f64>,
}

impl Nonbasics {
    /// The rate at which moving this variable lowers the objective; at most 0 if it cannot.
    fn infeasibility(&self, q: usize) -> f64 {
        let d = self.reduced_cost[q];
        (-d * self.may_rise[q]).max(d * self.may_fall[q])
    }
}

/// The state of one solve.
pub(crate) struct Engine<'a> {
    model: &'a Model,
    vertex: &'a mut Vertex,
    budget: &'a mut Budget,
    /// The pivots spent on building tableaus, which the budget does not count.
    rebuilding_pivots: u64,
    /// By variable: the working bounds.
    bounds: Vec<Interval>,
    /// By variable: the working costs.
    cost: Vec<f64>,

    /// By variable: the violation of a bound that is ignored.
    tolerance: Vec<f64>,
    /// By variable: a wider tolerance, granted where only rounding errors offered a pivot.
    relaxed_tolerance: Vec<f64>,
    /// By variable: the same for reduced costs.
    relaxed_dual_tolerance: Vec<f64>,
    /// The two relative tolerances.
    primal_tolerance_setting: f64,
    dual_tolerance_setting: f64,
    /// The size of value that makes the primal tolerance absolute: 1, until the audit lowers it.
    primal_scale: f64,
    /// The same for the dual tolerance: the largest cost, if that is below 1.
    cost_scale: f64,
    /// The absolute dual tolerance, with its allowance for rounding.
    dual_tolerance: f64,
    /// The audit's limit on that.
    max_dual_tolerance: f64,
    /// Whether the tolerances are so tight that every refresh must end with a polish.
    polishes: bool,
    /// Whether the values and duals were polished since they were last recomputed.
    is_polished: bool,
    /// Whether checks in plain arithmetic are tried before the polish and the audit.
    is_quick: bool,
    proof: Proof,
    /// The last duals that were feasible for the true costs and bounds.
    feasible_duals: Option<Vec<f64>>,
    basics: Basics,
    nonbasics: Nonbasics,
    /// The basic rows that the tableau does not hold.
    lazy: Vec<usize>,
    /// The reading of the vertex's clock when values and duals were last recomputed.
    refreshed_at: u64,
    /// The pivot row and the pivot column of the tableau.
    row: Vec<f64>,
    column: Vec<f64>,
    /// Scratch space, by column of the tableau.
    spare: Vec<f64>,

    ratio_test: dual_ratio::RatioTest,
    ranking: lazy_rows::Ranking,
}

impl<'a> Engine<'a> {
    pub(crate) fn new(
        model: &'a Model,
        vertex: &'a mut Vertex,
        settings: &Settings,
        budget: &'a mut Budget,
    ) -> Self {
        let (columns, variables) = (model.columns(), model.variables());
        vertex.tableau.is_parallel = matches!(budget.threads, Threads::Pool);
        let largest_cost = max_abs(&model.cost);
        let cost_scale = if largest_cost > 0.0 {
            largest_cost.min(1.0)
        } else {
            1.0
        };
        let mut engine = Self {
            model,
            refreshed_at: vertex.clock,
            vertex,
            budget,
            rebuilding_pivots: 0,
            relaxed_dual_tolerance: vec![0.0; variables],
            bounds: model.bounds.clone(),
            cost: vec![0.0; variables],

            tolerance: vec![settings.primal_tolerance; variables],
            relaxed_tolerance: vec![0.0; variables],
            primal_tolerance_setting: settings.primal_tolerance,
            dual_tolerance_setting: settings.dual_tolerance,
            primal_scale: 1.0,
            cost_scale,
            max_dual_tolerance: f64::INFINITY,
            polishes: false,
            is_polished: false,
            is_quick: false,
            proof: settings.proof,
            dual_tolerance: settings.dual_tolerance * cost_scale,
            feasible_duals: None,
            basics: Basics::default(),
            nonbasics: Nonbasics {
                reduced_cost: vec![0.0; columns],
                may_rise: vec![0.0; columns],
                may_fall: vec![0.0; columns],
            },
            lazy: Vec::new(),
            row: vec![0.0; columns],
            column: Vec::new(),
            spare: vec![0.0; columns],
            ranking: lazy_rows::Ranking::default(),
            ratio_test: dual_ratio::RatioTest::new(columns),
        };
        engine.restore_true_data();
        if engine.vertex.has_tableau {
            engine.load_reduced_costs();
        }
        engine
    }

    /// The absolute primal tolerance, before any allowance for rounding.
    fn asked_primal_tolerance(&self) -> f64 {
        self.primal_tolerance_setting * self.primal_scale
    }

    /// The same for the duals.
    fn asked_dual_tolerance(&self) -> f64 {
        (self.dual_tolerance_setting * self.cost_scale).min(self.max_dual_tolerance)
    }

    /// Undoes every shift and perturbation. Values and duals are stale until the next refresh.
    fn restore_true_data(&mut self) {
        self.bounds.copy_from_slice(&self.model.bounds);
        let (columns, rows) = self.cost.split_at_mut(self.model.columns());
        columns.copy_from_slice(&self.model.cost);
        rows.fill(0.0);
    }

    /// Holds a variable at the wished bound, or at one that it has.
    fn hold(&mut self, variable: usize, wish: BasisStatus) {
        let Interval { lower, upper } = self.bounds[variable];
        let prefers_upper = match wish {
            BasisStatus::AtLower => false,
            BasisStatus::AtUpper => lower != upper,
            BasisStatus::Free | BasisStatus::Basic => upper.abs() < lower.abs(),
        };
        (self.vertex.status[variable], self.vertex.value[variable]) =
            if upper.is_finite() && (prefers_upper || lower.is_infinite()) {
                (BasisStatus::AtUpper, upper)
            } else if lower.is_finite() {
                (BasisStatus::AtLower, lower)
            } else {
                (BasisStatus::Free, 0.0)
            };
    }

    /// Like [`Self::hold`], for the variable of a column of the tableau.
    fn hold_nonbasic(&mut self, q: usize, wish: BasisStatus) {
        let variable = self.vertex.tableau.nonbasic()[q];
        self.hold(variable, wish);
        let (value, bounds) = (self.vertex.value[variable], self.bounds[variable]);
        self.nonbasics.may_rise[q] = f64::from(value < bounds.upper);
        self.nonbasics.may_fall[q] = f64::from(value > bounds.lower);
    }

    /// Moves a nonbasic variable to its other bound, and returns the distance with its sign.
    fn flip(&mut self, q: usize) -> f64 {
        let variable = self.vertex.tableau.nonbasic()[q];
        let old = self.vertex.value[variable];
        self.hold_nonbasic(
            q,
            bound_status(self.vertex.status[variable] == BasisStatus::AtLower),
        );
        self.vertex.value[variable] - old
    }

    /// Copies the values of the basic variables from the tableau's order to the variables' own.
    fn store_basics(&mut self) {
        for (&variable, &value) in self.vertex.tableau.basic().iter().zip(&self.basics.value) {
            self.vertex.value[variable] = value;
        }
    }

    fn load_reduced_costs(&mut self) {
        let nonbasic = self.vertex.tableau.nonbasic().iter();
        nonbasic
            .zip(&mut self.nonbasics.reduced_cost)
            .for_each(|(&variable, d)| *d = self.vertex.duals[variable]);
    }

    /// Lays the basic variables out again after the tableau's rows have changed.
    fn load_basics(&mut self) {
        let basic = self.vertex.tableau.basic();
        let fill = |target: &mut Vec<f64>, source: &dyn Fn(usize) -> f64| {
            target.clear();
            target.extend(basic.iter().map(|&variable| source(variable)));
        };
        fill(&mut self.basics.value, &|v| self.vertex.value[v]);
        fill(&mut self.basics.lower, &|v| self.bounds[v].lower);
        fill(&mut self.basics.upper, &|v| self.bounds[v].upper);
        fill(&mut self.basics.tolerance, &|v| self.tolerance[v]);
        self.column.resize(basic.len(), 0.0);
    }

    /// Pivots on row `r` and column `q`, which `self.row` and `self.column` hold. The leaving
    /// variable goes to its upper bound or to its lower.
    fn exchange(&mut self, r: usize, q: usize, to_upper: bool) {
        let (leaving, entering) = (
            self.vertex.tableau.basic()[r],
            self.vertex.tableau.nonbasic()[q],
        );
        let new_row = self.vertex.tableau.pivot(r, q, &self.row, &self.column);
        let dual_step = std::mem::take(&mut self.nonbasics.reduced_cost[q]);
        axpy(dual_step, new_row, &mut self.nonbasics.reduced_cost);

        self.hold_nonbasic(q, bound_status(to_upper));
        let primal_step = (self.vertex.value[leaving] - self.basics.value[r]) / self.column[r];
        axpy(primal_step, &self.column, &mut self.basics.value);
        self.basics.value[r] = self.vertex.value[entering] + primal_step;
        self.basics.lower[r] = self.bounds[entering].lower;
        self.basics.upper[r] = self.bounds[entering].upper;
        self.basics.tolerance[r] = self.tolerance[entering];

        self.vertex.status[entering] = BasisStatus::Basic;
        self.vertex.clock += 1;
        self.vertex.last_needed[entering] = self.vertex.clock;
    }
}

fn bound_status(upper: bool) -> BasisStatus {
    if upper {
        BasisStatus::AtUpper
    } else {
        BasisStatus::AtLower
    }
}
