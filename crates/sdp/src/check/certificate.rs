//! Certificates of infeasibility.
//!
//! If b'y < 0 and A'(y) + e I is semidefinite, every feasible X has tr X >= -b'y / e. So a
//! certificate with a small miss e proves that any solution is huge. "Huge" must not depend on the
//! units of the data, or a large b alone would pass for infeasibility. The miss is therefore
//! tested twice: as it stands, and with balanced rows against the size that the data suggest.

use eigencut_linalg::{dot, norm2};

use super::sides::PrimalSide;
use crate::base::tolerances::MAX_RAY_VIOLATION;
use crate::data::{Nonzero, PrimalMatrix, Problem};
use crate::numerics::{Scaling, definite};

/// A gain that is a smaller share of its terms than this may be the rounding of the data.
const MIN_GAIN: f64 = 1e-11;

/// Whether b'y < 0 and A'(y) is semidefinite.
pub(crate) fn proves_primal_infeasible(problem: &Problem, y: &[f64]) -> bool {
    let gain = -dot(&problem.b, y);
    let terms: f64 = problem.b.iter().zip(y).map(|(b, y)| (b * y).abs()).sum();
    let violation = |problem: &Problem| definite::violation(problem, y, 0.0);
    gain.is_finite()
        && gain > MIN_GAIN * terms
        && violation(problem) <= MAX_RAY_VIOLATION * gain
        && {
            let balanced = Scaling::of_rows(problem).apply(problem);
            violation(&balanced) * balanced.min_primal_norm() <= MAX_RAY_VIOLATION * gain
        }
}

/// Whether X is semidefinite, with A(X) = 0 and tr(CX) > 0.
pub(crate) fn proves_dual_infeasible(problem: &Problem, x: &PrimalMatrix) -> bool {
    let side = PrimalSide::of(problem, x);
    let gain = side.objective;
    let terms: f64 = problem
        .objective_entries()
        .map(|e| (e.value * x.get(e.block, e.row, e.col)).abs())
        .sum();
    let violation = norm2(&side.traces).max(side.violation);
    gain.is_finite() && gain > MIN_GAIN * terms && violation <= MAX_RAY_VIOLATION * gain && {
        let balanced = Scaling::of_rows(problem).apply(problem);
        let squares = balanced
            .data
            .iter()
            .map(|data| Nonzero::squared_norm(data.objective()));
        let size = squares.sum::<f64>().sqrt();
        let relative = side
            .traces
            .iter()
            .zip(balanced.constraint_norms())
            .filter(|&(_, norm)| norm > 0.0);
        let relative: Vec<f64> = relative.map(|(trace, norm)| trace / norm).collect();
        norm2(&relative) * size <= MAX_RAY_VIOLATION * gain
            && x.matrices()
                .filter_map(definite::block_defect)
                .all(|defect| defect.is_rounding)
    }
}
