//! What all workers share and none changes, and whether it fits in memory.

use eigencut_simplex::{self as simplex, Proof};

use super::ContinuousSolver;
use super::continuous::Restriction;
use super::lp::Lp;
use super::program::Program;
use super::shares::Sum;
use crate::base::{Method, Settings, SolveError, memory};
use crate::data::Problem;
use crate::run::{Limits, Solution};

/// The LP's tolerance is this share of the solve's, since the violations of many cuts add up.
const LP_TOLERANCE_SHARE: f64 = 1e-3;
/// Below the first the pivots lose their way, and above the second the checker refuses the points.
const LP_TOLERANCES: [f64; 2] = [1e-11, 1e-9];
/// The same for a continuous solve, whose errors must fit within the gap.
const CONTINUOUS_SHARE: f64 = 0.1;
const CONTINUOUS_TOLERANCES: [f64; 2] = [1e-9, 1e-7];
/// The cuts that an LP is expected to hold for each column.
const CUTS_PER_COLUMN: usize = 2;
/// The most entries that the simplex method stores.
const MAX_ENTRIES: usize = 1 << 27;

pub(super) struct Context<'a> {
    pub(super) program: &'a Program,
    pub(super) integers: Vec<usize>,
    /// Each matrix of the program, as a problem of one block.
    pub(super) blocks: Vec<Problem>,
    pub(super) sums: Vec<Sum>,
    pub(super) settings: &'a Settings,
    pub(super) limits: Limits<'a>,
    pub(super) threads: usize,
    pub(super) lp_tolerance: f64,
    pub(super) lp_settings: simplex::Settings,
    /// In pivots.
    pub(super) work_per_separation: usize,
    solver: ContinuousSolver<'a>,
}

impl<'a> Context<'a> {
    pub(super) fn new(
        program: &'a Program,
        settings: &'a Settings,
        limits: Limits<'a>,
        solver: ContinuousSolver<'a>,
    ) -> Self {
        let [finest, coarsest] = LP_TOLERANCES;
        let lp_tolerance = (LP_TOLERANCE_SHARE * settings.tolerance).clamp(finest, coarsest);
        let mut lp_settings = simplex::Settings::default()
            .primal_tolerance(lp_tolerance)
            .dual_tolerance(coarsest)
            .proof(Proof::None)
            .quick_resolve(true)
            .parallel(false);
        if let Some(deadline) = limits.deadline() {
            lp_settings = lp_settings.deadline(deadline);
        }
        if let Some(flag) = &settings.cancel {
            lp_settings = lp_settings.cancellation(flag.clone());
        }
        let block = |data| Problem {
            b: vec![0.0; program.variable_count()],
            data: vec![data],
        };
        Context {
            program,
            integers: program.integers().collect(),
            blocks: program
                .matrices
                .iter()
                .map(|m| block(m.to_block()))
                .collect(),
            sums: Sum::all(program),
            settings,
            limits,
            threads: rayon::current_num_threads(),
            lp_tolerance,
            lp_settings,
            work_per_separation: 1 + program.matrices.iter().map(|m| m.order / 2).sum::<usize>(),
            solver,
        }
    }

    /// The first worker's LP, unless a method is named for the nodes, and the bytes that all workers
    /// leave for the open nodes.
    pub(super) fn admit(&self) -> Result<(Option<Lp<'a>>, f64), SolveError> {
        let available = memory::available(self.settings);
        if !matches!(self.settings.method, Method::Auto | Method::BranchAndCut) {
            return Ok((None, available));
        }
        let columns = self.program.variable_count();
        let rows = self.program.rows.len() + 2 * self.program.products.len();
        let entries = (rows + CUTS_PER_COLUMN * columns).saturating_mul(columns);
        // Each worker has the matrix and the tableau.
        let needed = memory::of_numbers(2.0 * (self.threads as f64) * entries as f64);
        let refusal = |cause: String| {
            SolveError::TooLarge(format!(
                "after presolve the LP of branch and cut has {rows} rows and {columns} columns, \
                 which is too large for the dense simplex method: {cause}"
            ))
        };
        if entries > MAX_ENTRIES {
            let cause = format!(
                "with its cuts it would have {entries} entries, and may have {MAX_ENTRIES}"
            );
            return Err(refusal(cause));
        } else if needed > available {
            let (needed, available) = (needed / 1e6, available / 1e6);
            let cause = format!(
                "it needs about {needed:.2} MB of memory and {available:.2} MB is available"
            );
            return Err(refusal(cause));
        }
        let lp = Lp::new(self.program).map_err(|error| {
            SolveError::TooLarge(format!(
                "the LP of branch and cut cannot be formed: {error}"
            ))
        })?;
        Ok((Some(lp), available - needed))
    }

    /// Solves a node with its cones, within what is left of the time. A refusal gives `None`.
    pub(super) fn solve_restriction(&self, restriction: &Restriction) -> Option<Solution> {
        let [finest, coarsest] = CONTINUOUS_TOLERANCES;
        let settings = Settings {
            tolerance: (CONTINUOUS_SHARE * self.settings.tolerance).clamp(finest, coarsest),
            objective_constant: self.settings.objective_constant + restriction.constant,
            ..self.settings.relaxed(self.limits.elapsed())
        };
        (self.solver)(&restriction.problem, &settings).ok()
    }
}
