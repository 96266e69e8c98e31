//! What can be said of a problem without solving it.

use super::admission::Budget;
use super::auto;
use crate::base::{Method, NEVER_HALT, Settings, SolveError};
use crate::data::Problem;
use crate::methods;
use crate::numerics::{SchurStorage, Units};
use crate::presolve::{Form, Presolved};

/// What presolve finds, and what a solve would need.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Analysis {
    /// The problem that the methods would work on. It has the same optimal value.
    pub presolved: Problem,
    /// The constraints that presolve drops: empty ones, and combinations of others.
    pub dropped_constraints: usize,
    /// The rows of X that facial reduction removes.
    pub rows_off_face: usize,
    /// Whether presolve rescales rows of X and Z.
    pub rescales_rows: bool,
    /// Whether presolve finds that the constraints contradict each other.
    pub is_contradictory: bool,
    /// The trace that every feasible X of the presolved problem has, if there is one.
    pub fixed_trace: Option<f64>,
    /// The equalities that the interior-point method finds among pairs of inequalities.
    pub paired_equalities: usize,
    /// The equalities that it eliminates.
    pub eliminated_equalities: usize,
    /// Whether it works on the other side of the duality, where its linear system is smaller.
    pub swaps_sides: bool,
    /// The orders of the blocks into which it decomposes large sparse ones; none if it does not.
    pub cliques: Vec<usize>,
    /// The order of its linear system.
    pub schur_order: usize,
    /// The entries in that system's triangle; missing if it is stored densely.
    pub schur_nonzeros: Option<usize>,
    /// The entries of its sparse factor.
    pub schur_factor_nonzeros: Option<usize>,
    /// The estimated bytes that a solve by each method needs beyond the data, with presolve and
    /// the checker.
    pub memory: Vec<(Method, u64)>,
    /// The bytes that a method may use.
    pub available_memory: u64,
    /// The method that [`Method::Auto`] would try first.
    pub auto_method: Method,
    /// Why.
    pub auto_reason: String,
}

impl Problem {
    /// Presolves the problem and estimates the methods' needs, at the tolerance and the memory
    /// limit of `settings`.
    pub fn analyze(&self, settings: &Settings) -> Analysis {
        self.analyze_within(settings, &Budget::new(settings))
    }

    /// [`analyze`](Self::analyze) for a problem that may be too large to presolve.
    ///
    /// # Errors
    ///
    /// The system lacks the memory for presolve, or cannot start the threads.
    pub fn try_analyze(&self, settings: &Settings) -> Result<Analysis, SolveError> {
        Ok(self.analyze_within(settings, &Budget::before_presolve(self, settings)?))
    }

    fn analyze_within(&self, settings: &Settings, budget: &Budget) -> Analysis {
        let depth = methods::presolve_depth(&settings.clone().method(Method::Auto));
        let units = Units::of(self, NEVER_HALT);
        let presolved = Presolved::keeping_value(self, depth, &units);
        let in_form = |form| Presolved::in_form(self, form, depth, &units, NEVER_HALT);
        let conic = in_form(Form::Conic);
        let [cuts, semidefinite] = [Form::Cuts, Form::Semidefinite]
            .map(|form| self.has_vector_cones().then(|| in_form(form)));
        let for_form = |form| match form {
            Form::Conic => &conic,
            Form::Stated => &presolved,
            Form::Cuts => cuts.as_ref().unwrap_or(&presolved),
            Form::Semidefinite => semidefinite.as_ref().unwrap_or(&presolved),
        };
        let sparsified = conic.sparsified();
        let choice = auto::plan(self, &conic, settings, budget, NEVER_HALT).next();
        let choice = choice.expect("a plan has a method");
        let [paired_equalities, eliminated_equalities] = conic.restatement.equalities();
        let (schur_order, sparse_schur) = match &sparsified.layout.storage {
            SchurStorage::Sparse(sparse) => (
                sparse.symbolic.order(),
                Some([sparse.pattern.rows.len(), sparse.symbolic.nonzeros()]),
            ),
            SchurStorage::Dense | SchurStorage::Oversized => {
                (sparsified.layout.permutation.len(), None)
            }
        };
        let named = Method::ALL.iter().filter(|&&method| method != Method::Auto);
        Analysis {
            dropped_constraints: self.b.len() - presolved.problem.b.len(),
            rows_off_face: presolved.rows_off_face(),
            rescales_rows: presolved.has_scaled_rows(),
            is_contradictory: presolved.is_contradictory(),
            paired_equalities,
            eliminated_equalities,
            swaps_sides: conic.restatement.is_dual,
            cliques: sparsified.cliques().flatten().collect(),
            schur_order,
            schur_nonzeros: sparse_schur.map(|counts| counts[0]),
            schur_factor_nonzeros: sparse_schur.map(|counts| counts[1]),
            fixed_trace: presolved
                .nearest_identity(NEVER_HALT)
                .ok()
                .filter(|_| !self.has_vector_cones())
                .and_then(|identity| identity.fixed_trace),
            memory: named
                .map(|&method| {
                    (
                        method,
                        budget.needed(method, for_form(methods::form(method))) as u64,
                    )
                })
                .collect(),
            available_memory: budget.available as u64,
            auto_method: choice.method,
            auto_reason: choice.reason.unwrap_or_default(),
            presolved: presolved.problem,
        }
    }
}
