//! A proven lower bound on the least singular value of a matrix.
//!
//! Let E have p rows and k <= p columns, and let t = tr E'E. Forming G = E'E errs by at most p u t
//! in norm, where u is the unit roundoff. If Cholesky's method runs to its end on G - s I, then that
//! matrix is within (k + 3) u t of a semidefinite one (Rump, "Verification of positive
//! definiteness", 2006). So the square of the least singular value is at least s minus both errors.

use eigencut_linalg::{Mat, haltable, syrk};

use crate::memory::check_room;
use crate::settings::Budget;

/// The clock is checked between panels of this width, so a small proof is always finished.
pub(super) const PANEL: usize = 256;

/// The shifts s to try, for columns of about unit length. A failed factorisation is cheaper than an
/// estimate of the singular value. The last is raised to the least that the errors allow.
const SHIFTS: [f64; 3] = [1e-6, 1e-9, 0.0];

/// The roundings of an entry besides those of its sums: the shift, a root, a reciprocal, a product.
const OTHER_ROUNDINGS: usize = 4;

/// `None` if the columns may be dependent, or if the time is up.
pub(super) fn least_singular_value(matrix: &Mat, budget: &Budget) -> Option<f64> {
    let (rows, order) = (matrix.rows(), matrix.cols());
    check_room(2 * order * order).ok()?;
    let mut gram = Mat::zeros(order, order);
    for first in (0..rows).step_by(PANEL) {
        if first > 0 {
            budget.check_clock().ok()?;
        }
        let panel = matrix
            .as_ref()
            .sub(first, 0, PANEL.min(rows - first), order);
        syrk(1.0, panel.t(), 1.0, gram.as_mut(), budget.threads);
    }
    let trace: f64 = (0..order).map(|i| gram[(i, i)]).sum();
    // EPSILON is 2u. The spare half covers the terms of higher order, and underflow.
    let error = (rows + order + OTHER_ROUNDINGS) as f64 * f64::EPSILON * trace.max(1.0);
    SHIFTS.into_iter().find_map(|shift| {
        let shift = shift.max(2.0 * error);
        let mut shifted = gram.clone();
        (0..order).for_each(|i| shifted[(i, i)] -= shift);
        let poll = || {
            if order > PANEL {
                budget.check_clock()
            } else {
                Ok(())
            }
        };
        let is_definite = haltable::cholesky(shifted.as_mut(), budget.threads, poll).ok()?;
        is_definite.then(|| (shift - error).sqrt())
    })
}
