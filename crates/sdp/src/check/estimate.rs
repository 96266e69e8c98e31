//! What a method can tell of the checker's errors from the residuals that it has at hand.

use eigencut_linalg::norm2;

use crate::data::Problem;

/// The scales of the original problem's DIMACS errors, for residuals of a scaled one.
#[derive(Clone, Debug)]
pub(crate) struct ResidualScales {
    /// What each entry of A(X) - b is multiplied by in the first error.
    weights: Vec<f64>,
    /// 1 + max |C_ij|.
    objective_scale: f64,
    /// The constant that the original objectives have beyond these, without and with a model's own.
    offsets: [f64; 2],
}

impl ResidualScales {
    /// For a problem whose constraints are those of an original one multiplied by `scales`, after its b
    /// and its C were multiplied by the two factors. The original has the first two scales for its errors.
    pub(crate) fn new(
        [rhs_scale, objective_scale]: [f64; 2],
        scales: &[f64],
        [rhs_factor, objective_factor]: [f64; 2],
    ) -> Self {
        let boosted = |scale: f64, factor: f64| 1.0 + (scale - 1.0) * factor;
        let rhs_scale = boosted(rhs_scale, rhs_factor);
        ResidualScales {
            weights: scales
                .iter()
                .map(|scale| 1.0 / (scale * rhs_scale))
                .collect(),
            objective_scale: boosted(objective_scale, objective_factor),
            offsets: [0.0; 2],
        }
    }

    /// For the problem itself.
    pub(crate) fn of(problem: &Problem) -> Self {
        Self::new(
            [problem.rhs_scale(), problem.objective_scale()],
            &vec![1.0; problem.b.len()],
            [1.0; 2],
        )
    }

    pub(crate) fn with_offsets(self, offsets: [f64; 2]) -> Self {
        ResidualScales { offsets, ..self }
    }

    /// For a problem with further constraints, up to this many, which count as a typical one does.
    pub(crate) fn extended(mut self, constraints: usize) -> Self {
        let typical = norm2(&self.weights) / (self.weights.len() as f64).sqrt();
        self.weights.resize(constraints, typical);
        self
    }

    /// What the gap between these objectives is relative to.
    pub(crate) fn gap_scale(&self, primal: f64, dual: f64) -> f64 {
        let [plain, whole] = self
            .offsets
            .map(|offset| gap_scale(primal + offset, dual + offset));
        plain.min(whole)
    }

    /// The same, but A(X) - b is measured in absolute terms.
    pub(crate) fn with_absolute_equations(mut self) -> Self {
        self.weights.fill(1.0);
        self
    }

    /// What each entry of A(X) - b is multiplied by in the first error.
    pub(crate) fn weights(&self) -> &[f64] {
        &self.weights
    }

    /// The first DIMACS error, from A(X) - b.
    pub(crate) fn primal_infeasibility(&self, residual: &[f64]) -> f64 {
        let terms = residual.iter().zip(&self.weights);
        terms
            .map(|(r, weight)| (r * weight).powi(2))
            .sum::<f64>()
            .sqrt()
    }

    /// The fourth DIMACS error, from the negative of Z's least eigenvalue. It is exact unless
    /// presolve has scaled the rows.
    pub(crate) fn dual_infeasibility(&self, violation: f64) -> f64 {
        violation.max(0.0) / self.objective_scale
    }
}

/// 1 + |tr(CX)| + |b'y|, to which every gap is relative.
pub(crate) fn gap_scale(primal: f64, dual: f64) -> f64 {
    1.0 + primal.abs() + dual.abs()
}

/// The fifth DIMACS error.
pub(crate) fn relative_gap(primal: f64, dual: f64) -> f64 {
    (dual - primal) / gap_scale(primal, dual)
}

/// The sum of |y_i r_i|, which bounds the part of the gap that the residual r = A(X) - b hides.
pub(crate) fn gap_hidden_by_residual(y: &[f64], residual: &[f64]) -> f64 {
    y.iter().zip(residual).map(|(y, r)| (y * r).abs()).sum()
}
