//! Cholesky factorisations of one symmetric matrix H under changing shifts of its diagonal.
//!
//! If Cholesky's method runs to its end in floating point, then L L' = H + E with
//! |E_ij| <= (k + 3) u sqrt(H_ii H_jj), to first order in the unit roundoff u, where k counts the
//! products in entry (i, j). That holds in any order of summation, with or without fused
//! multiply-adds, and with reciprocals in place of divisions. Row i has at most r_i products in an
//! entry and c_i entries, so by the inequality of the means
//!
//! ```text
//! |x'Ex| <= sum of (r_i + 3) c_i u H_ii x_i^2.
//! ```
//!
//! So H is definite if it has a factor after each H_ii has been lowered by that share. This is
//! Rump's test ("Verification of positive definiteness"), row by row, which makes it independent of
//! the units of the rows.
//!
//! The bound on E comes from |E| <= (k + 3) u |L||L'|, which is often a hundred times smaller. So
//! where a dense matrix fails that test, the lowering is chosen from a factor, and checked against
//! the factor of the lowered matrix.

use eigencut_eigen::{EigenError, Select, SymmetricEigen};
use eigencut_linalg::{
    Mat, MatMut, SparseCholesky, SparseSymmetric, Threads, cholesky_solve_in_place,
};

use super::cholesky;
use crate::base::{Halt, Poll, memory};
use crate::data::{BlockData, FactorCost, Nonzero};

/// From this order on, a matrix with under a tenth of its entries is kept sparse.
const MIN_SPARSE_ORDER: usize = 300;
const SPARSE_DIVISOR: usize = 20;
/// An entry of a sparse factor, with its share of the indices and of the workspace.
const SPARSE_ENTRY_BYTES: f64 = 16.0;
/// Up to this order an eigensolver, which cannot be halted, takes a fraction of a second.
const MAX_EIGENSOLVER_ORDER: usize = 1500;
/// Bisection finds an eigenvalue to within this factor.
const BISECTION_FACTOR: f64 = 1.05;
/// The terms of higher order in the bound on E are covered by this factor, for any order that fits
/// in memory.
const HIGHER_ORDER: f64 = 1.01;
/// Lowering the diagonal changes the factor, and its errors, by less than this factor as a rule.
const ERROR_MARGIN: f64 = 1.25;
/// With the diagonal in this range nothing overflows, and what underflow loses is far less than
/// those terms.
const PROVABLE_DIAGONAL: std::ops::RangeInclusive<f64> = 1e-120..=1e120;

/// Whether a matrix with this many entries in its triangle is factored as a sparse one.
pub(super) fn is_sparse(order: usize, entries: usize) -> bool {
    order >= MIN_SPARSE_ORDER && entries <= order * order / SPARSE_DIVISOR
}

/// The bytes of a sparse factor with this many entries. What fills in completely is stored densely.
pub(super) fn sparse_factor_bytes(order: usize, entries: usize) -> f64 {
    (SPARSE_ENTRY_BYTES * entries as f64).min(memory::of_numbers((order as f64).powi(2)))
}

/// The share by which the test above lowers a diagonal entry of a dense matrix, at most.
pub(crate) fn dense_rounding_share(order: usize) -> f64 {
    rounding_share(order, order)
}

/// The share for a row with these counts, and two roundings more for lowering the entry.
fn rounding_share(products: usize, entries: usize) -> f64 {
    HIGHER_ORDER * ((products + 3) as f64 * entries as f64 + 2.0) * (f64::EPSILON / 2.0)
}

pub(crate) struct ShiftedCholesky {
    diagonal: Vec<f64>,
    storage: Storage,
}

enum Storage {
    /// H is kept above the diagonal. The flag says that the lower triangle no longer mirrors it.
    Dense(Mat, bool),
    Sparse(Box<(SparseSymmetric, SparseCholesky)>),
}

impl ShiftedCholesky {
    /// For a matrix with both triangles.
    pub(crate) fn of_dense(matrix: Mat) -> Self {
        let diagonal = (0..matrix.rows()).map(|i| matrix[(i, i)]).collect();
        ShiftedCholesky {
            diagonal,
            storage: Storage::Dense(matrix, false),
        }
    }

    /// For the matrix with these entries, none of them repeated.
    pub(crate) fn of_entries(
        order: usize,
        entries: &[Nonzero],
        poll: Poll<'_>,
    ) -> Result<Self, Halt> {
        if !is_sparse(order, entries.len()) {
            let mut matrix = Mat::zeros(order, order);
            entries.iter().for_each(|e| matrix[e.at()] = e.value);
            eigencut_linalg::mirror_lower(matrix.as_mut());
            return Ok(Self::of_dense(matrix));
        }
        let mut diagonal = vec![0.0; order];
        entries
            .iter()
            .filter(|e| e.row == e.col)
            .for_each(|e| diagonal[e.row as usize] = e.value);
        let given = entries.iter().map(|e| (e.at().0, e.at().1, e.value));
        let matrix =
            SparseSymmetric::from_entries(order, given.chain((0..order).map(|i| (i, i, 0.0))));
        let factor = SparseCholesky::analyze_while(&matrix, poll)?;
        Ok(ShiftedCholesky {
            diagonal,
            storage: Storage::Sparse(Box::new((matrix, factor))),
        })
    }

    /// For another matrix with the same positions, which are those of a pattern in its order.
    pub(super) fn with_entries(mut self, entries: &[Nonzero]) -> Self {
        for entry in entries.iter().filter(|e| e.row == e.col) {
            self.diagonal[entry.row as usize] = entry.value;
        }
        match &mut self.storage {
            Storage::Dense(matrix, is_overwritten) => {
                *is_overwritten = true;
                for entry in entries {
                    matrix[(entry.col as usize, entry.row as usize)] = entry.value;
                }
            }
            Storage::Sparse(sparse) => {
                let values: Vec<f64> = entries.iter().map(|e| e.value).collect();
                sparse.0.set_values(&values);
            }
        }
        self
    }

    /// What it takes to factor a matrix with the pattern of a block.
    pub(super) fn cost(data: &BlockData) -> FactorCost {
        match is_sparse(data.order(), data.pattern().len()) {
            true => data.pattern().factor_cost(),
            false => FactorCost::dense(data.order()),
        }
    }

    /// The diagonal of H.
    pub(crate) fn diagonal(&self) -> &[f64] {
        &self.diagonal
    }

    /// The bytes that the first factorisation will allocate.
    pub(crate) fn factor_bytes(&self) -> f64 {
        match &self.storage {
            Storage::Dense(..) => 0.0,
            Storage::Sparse(sparse) => {
                sparse_factor_bytes(self.diagonal.len(), sparse.1.nonzeros())
            }
        }
    }

    /// Factors H with `shift(i)` added to entry (i, i), and returns whether that ran to its end.
    pub(crate) fn factor(
        &mut self,
        shift: impl Fn(usize) -> f64,
        poll: Poll<'_>,
    ) -> Result<bool, Halt> {
        let diagonal = &self.diagonal;
        match &mut self.storage {
            Storage::Dense(matrix, is_overwritten) => {
                if std::mem::replace(is_overwritten, true) {
                    eigencut_linalg::mirror_lower(matrix.as_mut().t());
                }
                (0..diagonal.len()).for_each(|i| matrix[(i, i)] = diagonal[i] + shift(i));
                cholesky(matrix.as_mut(), poll)
            }
            Storage::Sparse(sparse) => {
                poll()?;
                let (matrix, factor) = &mut **sparse;
                let shifted = |(i, j, value)| {
                    if i == j {
                        diagonal[i] + shift(i)
                    } else {
                        value
                    }
                };
                matrix.set_values(&matrix.entries().map(shifted).collect::<Vec<_>>());
                factor.factor_while(matrix, Threads::Pool, poll)
            }
        }
    }

    /// Solves with the matrix of the last factorisation, which must have succeeded.
    pub(crate) fn solve(&self, vector: &mut [f64]) {
        match &self.storage {
            Storage::Dense(factor, _) => {
                let column = MatMut::from_slice(vector, factor.rows(), 1);
                cholesky_solve_in_place(factor.as_ref(), column, Threads::Pool);
            }
            Storage::Sparse(sparse) => sparse.1.solve(vector),
        }
    }

    /// The same for each column.
    pub(super) fn solve_many(&self, columns: MatMut<'_>) {
        match &self.storage {
            Storage::Dense(factor, _) => {
                cholesky_solve_in_place(factor.as_ref(), columns, Threads::Pool)
            }
            Storage::Sparse(sparse) => sparse.1.solve_many(columns, Threads::Pool),
        }
    }

    /// Whether H less the diagonal matrix `lowering`, which is not negative, is certainly definite.
    pub(crate) fn proves_definite(
        &mut self,
        lowering: impl Fn(usize) -> f64,
        poll: Poll<'_>,
    ) -> Result<bool, Halt> {
        if !self
            .diagonal
            .iter()
            .all(|entry| PROVABLE_DIAGONAL.contains(entry))
        {
            return Ok(false);
        }
        let order = self.diagonal.len();
        let mut shifts: Vec<f64> = match &self.storage {
            Storage::Dense(..) => (1..=order)
                .map(|products| rounding_share(products, order))
                .collect(),
            Storage::Sparse(sparse) => {
                let counts = sparse.1.row_and_column_counts().into_iter();
                counts
                    .map(|[in_row, in_column]| rounding_share(in_row, in_row + in_column))
                    .collect()
            }
        };
        for (i, shift) in shifts.iter_mut().enumerate() {
            *shift = -(*shift * self.diagonal[i] + lowering(i)).next_up();
        }
        if self.factor(|i| shifts[i], poll)? {
            return Ok(true);
        }
        if !matches!(self.storage, Storage::Dense(..)) || !self.factor(|i| -lowering(i), poll)? {
            return Ok(false);
        }
        let room: Vec<f64> = self
            .factor_errors()
            .iter()
            .map(|error| ERROR_MARGIN * error)
            .collect();
        let is_factored = self.factor(|i| -(room[i] + lowering(i)).next_up(), poll)?;
        Ok(is_factored
            && self
                .factor_errors()
                .iter()
                .zip(&room)
                .all(|(error, room)| error <= room))
    }

    /// A diagonal matrix that is at least E, and the rounding of the shift, for the last dense factor.
    fn factor_errors(&self) -> Vec<f64> {
        let Storage::Dense(factor, _) = &self.storage else {
            return Vec::new();
        };
        // With d the root of the diagonal, |x'Ex| <= sum of x_i^2 d_i (|E| / d)_i.
        let roots: Vec<f64> = self.diagonal.iter().map(|entry| entry.sqrt()).collect();
        let (mut sums, mut products) = (vec![0.0; roots.len()], vec![0usize; roots.len()]);
        for j in 0..roots.len() {
            let column = &factor.col(j)[j..];
            let weight: f64 = column
                .iter()
                .zip(&roots[j..])
                .map(|(l, root)| l.abs() / root)
                .sum();
            for ((sum, count), l) in sums[j..].iter_mut().zip(&mut products[j..]).zip(column) {
                *sum += l.abs() * weight;
                *count += usize::from(*l != 0.0);
            }
        }
        let error = |i: usize| {
            HIGHER_ORDER
                * (f64::EPSILON / 2.0)
                * ((products[i] + 3) as f64 * roots[i] * sums[i] + 2.0 * self.diagonal[i])
        };
        (0..roots.len()).map(error).collect()
    }

    /// The negative of the least eigenvalue of H, or 0. It is infinite only after an overflow.
    pub(crate) fn shortfall(&mut self, poll: Poll<'_>) -> Result<f64, Halt> {
        self.shortfall_with(poll, |matrix| {
            Ok(SymmetricEigen::new().values(matrix.as_ref(), Select::Least(1), Threads::Pool)?[0])
        })
    }

    /// The same with this eigensolver. For a large matrix, or if the eigensolver fails, it is a bound
    /// from above, within a twentieth, by bisection on the shift: Lanczos would err on the wrong side.
    fn shortfall_with(
        &mut self,
        poll: Poll<'_>,
        least_eigenvalue: impl FnOnce(&Mat) -> Result<f64, EigenError>,
    ) -> Result<f64, Halt> {
        let order = self.diagonal.len();
        let sum_of_sizes: f64 = match &mut self.storage {
            Storage::Dense(matrix, _) => {
                eigencut_linalg::mirror_lower(matrix.as_mut().t());
                (0..order).for_each(|i| matrix[(i, i)] = self.diagonal[i]);
                if order <= MAX_EIGENSOLVER_ORDER
                    && let Ok(least) = least_eigenvalue(matrix)
                {
                    return Ok((-least).max(0.0));
                }
                matrix.as_slice().iter().map(|value| value.abs()).sum()
            }
            Storage::Sparse(sparse) => {
                let size = |(i, j, value): (usize, usize, f64)| {
                    if i == j {
                        self.diagonal[i].abs()
                    } else {
                        2.0 * value.abs()
                    }
                };
                sparse.0.entries().map(size).sum()
            }
        };
        if !(2.0 * sum_of_sizes).is_finite() {
            return Ok(f64::INFINITY);
        }
        // From above Gershgorin's bound, and from below the rounding of an average entry.
        let (mut enough, mut too_little) = (
            2.0 * sum_of_sizes,
            f64::EPSILON * sum_of_sizes / (order as f64).powi(2),
        );
        while enough > BISECTION_FACTOR * too_little && too_little > 0.0 {
            let middle = enough.sqrt() * too_little.sqrt();
            match self.factor(|_| middle, poll)? {
                true => enough = middle,
                false => too_little = middle,
            }
        }
        Ok(enough)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::base::NEVER_HALT;

    #[test]
    fn a_failure_of_the_eigensolver_is_no_overflow() {
        // The eigenvalues are 1 + x and 1 - x.
        let shortfall = |x: f64| {
            let matrix = Mat::from_fn(2, 2, |i, j| if i == j { 1.0 } else { x });
            let failing = |_: &Mat| Err(EigenError::NoConvergence);
            ShiftedCholesky::of_dense(matrix)
                .shortfall_with(NEVER_HALT, failing)
                .unwrap()
        };
        assert!((3.0..=3.0 * BISECTION_FACTOR).contains(&shortfall(4.0)));
        assert_eq!(shortfall(f64::MAX / 3.0), f64::INFINITY);
    }
}
