//! How far an iterate is from optimal, in the terms that the checker will use.

use eigencut_linalg::{dot, norm2};

use super::cone::Sums;
use super::free::FreeEntries;
use crate::base::tolerances::EIGENVALUE_NOISE;
use crate::check::{ResidualScales, gap_hidden_by_residual};

/// The hidden gap is a pessimistic bound, so it counts for less in choosing the best iterate.
const HIDDEN_WEIGHT: f64 = 0.02;

/// The objectives and errors of an iterate.
#[derive(Clone, Debug, Default)]
pub(crate) struct Residuals {
    pub(crate) primal_objective: f64,
    pub(crate) dual_objective: f64,
    /// The first DIMACS error.
    pub(crate) primal_infeasibility: f64,
    /// A bound on the third and the fourth DIMACS error.
    pub(crate) dual_infeasibility: f64,
    /// The largest DIMACS error.
    pub(crate) error: f64,
    /// The gap that the infeasibilities may hide, on the scale of the fifth error.
    pub(crate) hidden_gap: f64,
    /// About what rounding would add to the fourth error, for constraints of norm 1.
    pub(super) noise: f64,
    /// The norm of A(X).
    pub(crate) trace_norm: f64,
    /// tr(XZ), with the shift in Z.
    pub(super) complementarity: f64,
    /// tr(X u I), for the units u of the shift.
    pub(super) shift_trace: f64,

    /// b + Qy.
    pub(super) rhs: Vec<f64>,
    /// b + Qy - A(X).
    pub(super) residual: Vec<f64>,
    /// 1 + |tr(CX)| + |b'y|.
    pub(crate) gap_scale: f64,
}

impl Residuals {
    /// `rhs` is b + Qy, `traces` is A(X), and Z holds `shift` times a unit of at most `largest_unit`.
    pub(super) fn new(
        b: &[f64],
        rhs: Vec<f64>,
        traces: &[f64],
        sums: Sums,
        y: &[f64],
        [shift, largest_unit]: [f64; 2],
        scales: &ResidualScales,
    ) -> Self {
        let half_square = 0.5 * (dot(&rhs, y) - dot(b, y));
        let (primal_objective, dual_objective) =
            (sums.with_objective - half_square, dot(b, y) + half_square);
        let gap_scale = scales.gap_scale(primal_objective, dual_objective);
        let residual: Vec<f64> = rhs
            .iter()
            .zip(traces)
            .map(|(rhs, trace)| rhs - trace)
            .collect();
        let primal_infeasibility = scales.primal_infeasibility(&residual);
        let dual_infeasibility = scales.dual_infeasibility(shift * largest_unit);
        let shifted = shift * sums.with_unit;
        let errors = [
            primal_infeasibility,
            dual_infeasibility,
            (dual_objective - primal_objective) / gap_scale,
            (sums.with_slack - shifted) / gap_scale,
        ];
        let equations = gap_hidden_by_residual(y, &residual);
        Residuals {
            primal_objective,
            dual_objective,
            primal_infeasibility,
            dual_infeasibility,
            error: if errors.iter().all(|error| error.is_finite()) {
                eigencut_linalg::max_abs(&errors)
            } else {
                f64::INFINITY
            },
            hidden_gap: (equations + shifted) / gap_scale,
            noise: scales.dual_infeasibility(EIGENVALUE_NOISE * norm2(y)),
            trace_norm: norm2(traces),
            complementarity: sums.with_slack,
            shift_trace: sums.with_unit,

            rhs,
            residual,
            gap_scale,
        }
    }

    /// What iterates are ranked by. Doubts about the errors rank those that are nearly optimal. They do
    /// not make one worse than a start that has no digit right.
    pub(super) fn merit(&self) -> f64 {
        let doubt = self.noise.max(HIDDEN_WEIGHT * self.hidden_gap);
        self.error.max(doubt.min(1.0))
    }

    /// Counts the residual of the equalities too, which is the third DIMACS error.
    pub(super) fn with_equalities(mut self, free: &FreeEntries, scales: &ResidualScales) -> Self {
        let error = scales.dual_infeasibility(norm2(&free.residual));
        self.dual_infeasibility = self.dual_infeasibility.max(error);
        self.error = self.error.max(error);
        self.hidden_gap += gap_hidden_by_residual(&free.x, &free.residual) / self.gap_scale;
        self
    }
}
