//! The least eigenvalue of a sparse matrix that is too costly to factor: an estimate, and no proof.
//!
//! It is the least Ritz value of plain Lanczos, which keeps three vectors. That value errs upwards.
//! From a random start, k steps leave an error above e times the width of the spectrum with a
//! probability under 1.648 sqrt(n) exp(-(2k - 1) sqrt(e)) (Kuczynski and Wozniakowski, "Estimating
//! the largest eigenvalue by the power and Lanczos algorithms with a random start"). The iteration
//! goes on until that bound is below the value itself, and so settles its sign.

use eigencut_eigen::{Select, TridiagonalEigen};
use eigencut_linalg::random::SplitMix;
use eigencut_linalg::{SparseSymmetric, Threads, axpy, dot, norm2, scale, spmv};

use crate::base::{Halt, Poll};

/// The probability that the bound fails.
const RISK: f64 = 1e-5;
/// The Ritz values span the width only once the error is this share of it. Until then an outlying
/// eigenvalue may be hidden.
const COARSEST: f64 = 1e-3;
/// The share of the width below which no sign is sought. It limits the steps to about 60,000.
const FINEST: f64 = 1e-8;
/// The Ritz values are computed each time that the steps have grown by one part in this many.
const CHECK_PAUSE: usize = 16;

/// A number that the least eigenvalue is not below, but for the risk above, and that has its sign. It is
/// minus infinity after an overflow.
pub(super) fn least_eigenvalue(matrix: &SparseSymmetric, poll: Poll<'_>) -> Result<f64, Halt> {
    let order = matrix.order();
    let (mut vector, mut next) = (vec![0.0; order], vec![0.0; order]);
    SplitMix::default().fill(&mut vector);
    scale(norm2(&vector).recip(), &mut vector);
    let exponent = (1.648 * (order as f64).sqrt() / RISK).ln();
    let (mut diagonal, mut couplings) = (Vec::new(), Vec::new());
    let (mut eigen, mut coupling, mut next_check) = (TridiagonalEigen::new(), 0.0, 1);
    loop {
        poll()?;
        spmv(1.0, matrix, &vector, -coupling, &mut next, Threads::Pool);
        let entry = dot(&vector, &next);
        axpy(-entry, &vector, &mut next);
        diagonal.push(entry);
        coupling = norm2(&next);
        let (steps, is_invariant) = (diagonal.len(), !coupling.is_normal());
        if steps == next_check || is_invariant {
            next_check += 1 + steps / CHECK_PAUSE;
            let mut least_of = |diagonal: &[f64]| {
                let values = eigen.values(diagonal, &couplings, Select::Least(1), Threads::Single);
                values.map_or(f64::NEG_INFINITY, |values| values[0])
            };
            let negated: Vec<f64> = diagonal.iter().map(|entry| -entry).collect();
            let least = least_of(&diagonal);
            let width = -least_of(&negated) - least;
            let share = (exponent / (2 * steps - 1) as f64).powi(2);
            if is_invariant || !least.is_finite() {
                return Ok(least);
            } else if share < FINEST || (share < COARSEST && share * width < least.abs()) {
                return Ok(least - share * width);
            }
        }
        couplings.push(coupling);
        scale(coupling.recip(), &mut next);
        std::mem::swap(&mut vector, &mut next);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::base::NEVER_HALT;

    #[test]
    fn a_small_eigenvalue_of_either_sign_is_found_below_a_cluster() {
        // The Laplacian of a path has the eigenvalues 4 sin^2(k pi / 2n), from k = 0.
        let order = 5000;
        for shift in [1e-4, -1e-4] {
            let edge = |i: usize| [(i, i, 1.0), (i - 1, i - 1, 1.0), (i, i - 1, -1.0)];
            let entries = (1..order)
                .flat_map(edge)
                .chain((0..order).map(|i| (i, i, shift)));
            let matrix = SparseSymmetric::from_entries(order, entries);
            let error = least_eigenvalue(&matrix, NEVER_HALT).unwrap() - shift;
            assert!((-1e-4..1e-12).contains(&error), "{error}");
        }
    }

    #[test]
    fn an_outlier_is_found_where_the_start_has_next_to_nothing_of_it() {
        let mut start = vec![0.0; 30_000];
        SplitMix::default().fill(&mut start);
        let hidden = (0..start.len()).min_by(|&a, &b| start[a].abs().total_cmp(&start[b].abs()));
        let entry = |i: usize| {
            if Some(i) == hidden {
                -0.1
            } else {
                1.0 + i as f64 / 3e4
            }
        };
        let entries = (0..start.len()).map(|i| (i, i, entry(i)));
        let least = least_eigenvalue(
            &SparseSymmetric::from_entries(start.len(), entries),
            NEVER_HALT,
        );
        assert!((-0.11..=-0.1).contains(&least.unwrap()));
    }
}
