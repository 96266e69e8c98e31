//! How far an iterate is from optimal, in the terms that the checker will use.

use eigencut_linalg::{dot, norm2};

use super::cone::Sums;
use crate::check::{EIGENVALUE_NOISE, relative_gap};
use crate::data::Problem;

/// What the errors are relative to.
#[derive(Clone, Debug)]
pub(super) struct ResidualScales {
    /// What each entry of A(X) - b is multiplied by.
    pub(super) residual: Vec<f64>,
    /// What the shift is multiplied by.
    pub(super) shift: f64,
    /// What the norm of y is multiplied by, for the noise in Z's eigenvalues.
    noise: f64,
}

impl ResidualScales {
    /// The scales of the DIMACS errors of `original`, whose constraints were multiplied by
    /// `scales` to give the engine's.
    pub(super) fn new(original: &Problem, scales: &[f64], units: &[f64]) -> Self {
        let rhs_scale = original.rhs_scale();
        ResidualScales {
            residual: scales
                .iter()
                .map(|scale| 1.0 / (scale * rhs_scale))
                .collect(),
            shift: units.iter().copied().fold(0.0, f64::max) / original.objective_scale(),
            noise: EIGENVALUE_NOISE / original.objective_scale(),
        }
    }
}

/// The objectives and errors of an iterate.
#[derive(Clone, Debug, Default)]
pub(crate) struct Residuals {
    pub(crate) primal_objective: f64,
    pub(crate) dual_objective: f64,
    /// The first DIMACS error.
    pub(crate) primal_infeasibility: f64,
    /// A bound on the fourth DIMACS error.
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

    /// b + Qy.
    pub(super) rhs: Vec<f64>,
    /// b + Qy - A(X).
    pub(super) residual: Vec<f64>,
    /// 1 + |tr(CX)| + |b'y|.
    pub(super) gap_scale: f64,
}

impl Residuals {
    pub(super) fn new(
        b: &[f64],
        rhs: Vec<f64>,
        traces: &[f64],
        sums: Sums,
        y: &[f64],
        shift: f64,
        scales: &ResidualScales,
    ) -> Self {
        let half_square = 0.5 * (dot(&rhs, y) - dot(b, y));
        let (primal_objective, dual_objective) =
            (sums.with_objective - half_square, dot(b, y) + half_square);
        let gap_scale = 1.0 + primal_objective.abs() + dual_objective.abs();
        let residual: Vec<f64> = rhs
            .iter()
            .zip(traces)
            .map(|(rhs, trace)| rhs - trace)
            .collect();
        let primal_infeasibility = scales.measure(&residual);
        let dual_infeasibility = shift * scales.shift;
        let shifted = shift * sums.with_unit;
        let errors = [
            primal_infeasibility,
            dual_infeasibility,
            relative_gap(primal_objective, dual_objective),
            (sums.with_slack - shifted) / gap_scale,
        ];
        let equations: f64 = y.iter().zip(&residual).map(|(y, r)| (y * r).abs()).sum();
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
            noise: scales.noise * norm2(y),
            trace_norm: norm2(traces),
            complementarity: sums.with_slack,

            rhs,
            residual,
            gap_scale,
        }
    }
}

impl ResidualScales {
    /// The first DIMACS error of a residual.
    pub(super) fn measure(&self, residual: &[f64]) -> f64 {
        residual
            .iter()
            .zip(&self.residual)
            .map(|(r, weight)| (r * weight).powi(2))
            .sum::<f64>()
            .sqrt()
    }
}
