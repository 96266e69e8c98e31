//! Which method finds the vectors, by counted operations.
//!
//! MRRR takes O(n) for each vector, and several times as much in a cluster. Divide and conquer takes
//! O(nd²), where d counts the eigenvalues that differ by more than rounding. Both are known only
//! from the eigenvalues, which MRRR finds first. So it starts, unless it would lose even if nothing
//! deflated, and hands over if what it finds favours the other.
//!
//! Costs are for each row, in operations of a matrix product that take the same time.

use super::divide::{MAX_LEAF, deflation_tolerance};

/// A pair by MRRR in an ordinary spectrum, with its eigenvalue.
const MRRR_PAIR: f64 = 600.0;

/// A vector by MRRR whose eigenvalue has at least this gap, relative to the largest entry: one
/// that is isolated, one in a cluster, and one in a cluster within a cluster.
const MRRR_VECTOR: [(f64, f64); 3] = [(1e-4, 150.0), (1e-8, 450.0), (0.0, 900.0)];

/// The leaves and the bookkeeping of divide and conquer.
const DIVIDE_ROW: f64 = 17_000.0;

/// Its secular equations, for each distinct eigenvalue.
const DIVIDE_ROOT: f64 = 200.0;

/// Divide and conquer needs room for all vectors, so at least one in so many must be wanted.
const MAX_WASTE: usize = 16;

/// A method for the vectors of a tridiagonal matrix.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Method {
    /// Multiple relatively robust representations.
    Mrrr,
    /// Divide and conquer.
    Divide,
}

/// QL finds every eigenvalue however few are wanted; the limits are where the timings cross.
pub(super) fn is_ql_quicker(order: usize, wanted: usize) -> bool {
    const MAX_ORDER_FOR_ANY: usize = 4;
    order <= MAX_ORDER_FOR_ANY || (order <= MAX_LEAF && 2 * wanted >= order)
}

/// Whether divide and conquer is the quicker for so many pairs, whatever the eigenvalues.
pub(super) fn divides_at_once(order: usize, wanted: usize) -> bool {
    divide_cost(order, wanted, 1.0) < MRRR_PAIR * wanted as f64
}

/// Whether it is the quicker for the vectors of these ascending eigenvalues. The others are taken
/// to repeat as often as these do. `norm` is the largest entry.
pub(super) fn divides_for(order: usize, norm: f64, values: &[f64]) -> bool {
    let tolerance = deflation_tolerance(order, norm);
    let (mut mrrr, mut distinct) = (0.0, 0);
    let (mut before, mut counted) = (f64::NEG_INFINITY, f64::NEG_INFINITY);
    for &value in values {
        let tier = MRRR_VECTOR
            .iter()
            .find(|tier| value - before >= tier.0 * norm);
        mrrr += tier.map_or(0.0, |tier| tier.1);
        // A rotation deflates across at least twice the tolerance.
        if value - counted > 2.0 * tolerance {
            (distinct, counted) = (distinct + 1, value);
        }
        before = value;
    }
    divide_cost(
        order,
        values.len(),
        f64::from(distinct) / values.len() as f64,
    ) < mrrr
}

/// The cost if this part of the eigenvalues is distinct.
fn divide_cost(order: usize, wanted: usize, part: f64) -> f64 {
    if order > MAX_WASTE * wanted {
        return f64::INFINITY;
    }
    let roots = part * order as f64;
    DIVIDE_ROW + roots * (DIVIDE_ROOT + roots / 3.0 + part * wanted as f64)
}
