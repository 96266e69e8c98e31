//! Classical Gram-Schmidt, twice over, a panel of columns at a time.

use eigencut_linalg::{Mat, MatMut, MatRef, Threads, gemm, norm2, scale};

use crate::base::{Halt, Poll};

/// The columns that meet the earlier ones in one matrix product.
const PANEL: usize = 64;
/// A column that shrinks to this share within its panel has magnified what rounding left of the
/// earlier panels in it.
const CANCELLATION: f64 = 1e-2;

/// Some columns as Q R.
pub(crate) struct GramSchmidt {
    /// Q, with a column for each of the `independent` ones.
    pub(crate) basis: Mat,
    /// R. Its columns for the independent ones make an upper triangle.
    pub(crate) coordinates: Mat,
    pub(crate) independent: Vec<usize>,
}

/// Takes from `vectors` their parts in the span of an orthonormal `basis`, and adds those to `along`.
pub(crate) fn remove_span(basis: MatRef<'_>, mut vectors: MatMut<'_>, mut along: MatMut<'_>) {
    if basis.cols() == 0 {
        return;
    }
    let (mut part, threads) = (Mat::zeros(basis.cols(), vectors.cols()), Threads::Pool);
    // The second pass removes what rounding left in the first.
    for _ in 0..2 {
        gemm(1.0, basis.t(), vectors.rb(), 0.0, part.as_mut(), threads);
        gemm(-1.0, basis, part.as_ref(), 1.0, vectors.rb_mut(), threads);
        for j in 0..part.cols() {
            (0..part.rows()).for_each(|i| along[(i, j)] += part[(i, j)]);
        }
    }
}

impl GramSchmidt {
    /// A column is dependent if no more than the share `negligible` of it is new.
    pub(crate) fn of(mut columns: Mat, negligible: f64, poll: Poll<'_>) -> Result<Self, Halt> {
        let (m, count) = (columns.rows(), columns.cols());
        let lengths: Vec<f64> = (0..count).map(|j| norm2(columns.col(j))).collect();
        let (mut basis, mut r) = (Mat::zeros(m, count.min(m)), Mat::zeros(count.min(m), count));
        let mut independent = Vec::new();
        for first in (0..count).step_by(PANEL) {
            poll()?;
            let (width, earlier) = (PANEL.min(count - first), independent.len());
            remove_span(
                basis.as_ref().sub(0, 0, m, earlier),
                columns.as_mut().sub(0, first, m, width),
                r.as_mut().sub(0, first, earlier, width),
            );
            for j in first..first + width {
                let (rank, before) = (independent.len(), norm2(columns.col(j)));
                let mut remove_from = |from: usize| {
                    remove_span(
                        basis.as_ref().sub(0, from, m, rank - from),
                        columns.as_mut().sub(0, j, m, 1),
                        r.as_mut().sub(from, j, rank - from, 1),
                    );
                    norm2(columns.col(j))
                };
                let mut new = remove_from(earlier);
                if new < CANCELLATION * before {
                    new = remove_from(0);
                }
                if new > negligible * lengths[j] && rank < m {
                    scale(new.recip(), columns.col_mut(j));
                    basis.col_mut(rank).copy_from_slice(columns.col(j));
                    r[(rank, j)] = new;
                    independent.push(j);
                }
            }
        }
        drop(columns);
        Ok(GramSchmidt {
            basis: basis.as_ref().sub(0, 0, m, independent.len()).to_mat(),
            coordinates: r.as_ref().sub(0, 0, independent.len(), count).to_mat(),
            independent,
        })
    }
}

#[cfg(test)]
mod tests {
    use eigencut_linalg::dot;
    use eigencut_linalg::random::SplitMix;

    use super::*;

    #[test]
    fn dependent_and_nearly_dependent_columns_leave_an_orthonormal_basis() {
        let (m, count, mut random) = (90, PANEL + 10, SplitMix::default());
        let mut columns = Mat::from_fn(m, count, |_, _| random.signed());
        for i in 0..m {
            columns[(i, PANEL + 2)] = columns[(i, 1)] - columns[(i, PANEL)];
            columns[(i, PANEL + 3)] = columns[(i, PANEL + 1)] + 1e-9 * columns[(i, PANEL + 3)];
        }
        let found = GramSchmidt::of(columns.clone(), 1e-12, &|| Ok(())).unwrap();
        assert!(
            found
                .independent
                .iter()
                .copied()
                .eq((0..count).filter(|&j| j != PANEL + 2))
        );
        let (q, threads) = (&found.basis, Threads::Single);
        for (i, j) in (0..q.cols()).flat_map(|j| (0..=j).map(move |i| (i, j))) {
            assert!((dot(q.col(i), q.col(j)) - f64::from(i == j)).abs() < 1e-13);
        }
        gemm(
            -1.0,
            q.as_ref(),
            found.coordinates.as_ref(),
            1.0,
            columns.as_mut(),
            threads,
        );
        assert!(norm2(columns.as_slice()) < 1e-12);
    }
}
