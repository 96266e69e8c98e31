//! Eigenpairs of a symmetric tridiagonal matrix.
//!
//! The matrix is scaled so that its largest entry lies in [1, 4), and split where an off-diagonal
//! entry is negligible. Tiny matrices go to the QL iteration and all others to MRRR.

mod audit;
mod bisection;
mod fallback;
mod inverse_iteration;
mod mrrr;
mod ql;
mod representation;
mod sturm;
mod tree;
mod twisted;

use eigencut_linalg::{Mat, Threads, max_abs};

use crate::scaling::Scaling;
use crate::select::Window;
use crate::{EigenError, Operand, Pairs, Select};
use mrrr::Mrrr;
use ql::Ql;
use representation::Tridiagonal;

/// An off-diagonal entry of the scaled matrix that moves no eigenvalue by more than rounding does.
const NEGLIGIBLE: f64 = 0.5 * f64::EPSILON;

/// A solver for symmetric tridiagonal matrices, which keeps its memory between calls.
///
/// k eigenpairs of a matrix of order n take O(nk) operations. Eigenvalues are accurate to a small
/// multiple of ε‖T‖.
///
/// ```
/// use eigencut_eigen::{Select, TridiagonalEigen, linalg::Threads};
///
/// let mut solver = TridiagonalEigen::new();
/// let pairs = solver.pairs(&[2.0; 3], &[-1.0; 2], Select::Least(1), Threads::Single)?;
/// assert!((pairs.values()[0] - (2.0 - 2f64.sqrt())).abs() < 1e-14);
/// # Ok::<(), eigencut_eigen::EigenError>(())
/// ```
#[derive(Default)]
pub struct TridiagonalEigen {
    diagonal: Vec<f64>,
    off: Vec<f64>,
    ql: Ql,
    mrrr: Mrrr,
    pub(crate) values: Vec<f64>,
    pub(crate) vectors: Mat,
    fallbacks: usize,
}

impl TridiagonalEigen {
    /// A solver that has allocated nothing yet.
    pub fn new() -> Self {
        Self::default()
    }

    /// The selected eigenvalues, in ascending order.
    ///
    /// Panics unless `off_diagonal` is one shorter than `diagonal`, or both are empty.
    #[track_caller]
    pub fn values(
        &mut self,
        diagonal: &[f64],
        off_diagonal: &[f64],
        select: Select,
        threads: Threads,
    ) -> Result<&[f64], EigenError> {
        let window = select.window(diagonal.len())?;
        self.solve(diagonal, off_diagonal, window, false, threads)?;
        Ok(&self.values)
    }

    /// The selected eigenvalues with their eigenvectors. Panics as [`values`](Self::values) does.
    #[track_caller]
    pub fn pairs(
        &mut self,
        diagonal: &[f64],
        off_diagonal: &[f64],
        select: Select,
        threads: Threads,
    ) -> Result<Pairs<'_>, EigenError> {
        let window = select.window(diagonal.len())?;
        self.solve(diagonal, off_diagonal, window, true, threads)?;
        Ok(self.answer())
    }

    pub(crate) fn answer(&self) -> Pairs<'_> {
        Pairs {
            values: &self.values,
            vectors: self.vectors.as_ref(),
            fallbacks: self.fallbacks,
        }
    }

    #[track_caller]
    pub(crate) fn solve(
        &mut self,
        diagonal: &[f64],
        off_diagonal: &[f64],
        mut window: Window,
        with_vectors: bool,
        threads: Threads,
    ) -> Result<(), EigenError> {
        let order = diagonal.len();
        let (scaling, norm) = self.load(diagonal, off_diagonal)?;
        (window.lower, window.upper) = (scaling.apply(window.lower), scaling.apply(window.upper));
        let matrix = Tridiagonal {
            diagonal: &self.diagonal,
            off: &self.off,
        };
        self.values.clear();
        self.fallbacks = 0;
        if is_ql_quicker(order, window.indices.len()) {
            self.ql.solve(matrix, with_vectors)?;
            let bounds = window.lower..window.upper;
            let chosen = (window.indices).filter(|&i| bounds.contains(&self.ql.value(i)));
            (self.values).extend(chosen.clone().map(|i| self.ql.value(i)));
            if with_vectors {
                self.vectors.resize(order, self.values.len());
                for (column, i) in chosen.enumerate() {
                    (self.vectors.col_mut(column)).copy_from_slice(self.ql.vector(i));
                }
            }
        } else {
            (self.mrrr).find_values(matrix, &window, threads, &mut self.values);
            if with_vectors {
                self.vectors.resize(order, self.values.len());
                self.fallbacks =
                    (self.mrrr).find_vectors(matrix, norm, threads, &mut self.vectors)?;
            }
        }
        for value in &mut self.values {
            *value = scaling.undo(*value);
            if !value.is_finite() {
                return Err(EigenError::Overflow);
            }
        }
        Ok(())
    }

    /// Takes a scaled and split copy. Returns the scaling and the largest scaled entry.
    #[track_caller]
    fn load(&mut self, diagonal: &[f64], off: &[f64]) -> Result<(Scaling, f64), EigenError> {
        assert!(
            off.len() == diagonal.len().saturating_sub(1),
            "a diagonal of length {} does not fit an off-diagonal of length {}",
            diagonal.len(),
            off.len()
        );
        Operand::Matrix.check(diagonal.iter().enumerate().map(|(i, &x)| (i, i, x)))?;
        Operand::Matrix.check(off.iter().enumerate().map(|(i, &x)| (i + 1, i, x)))?;
        let largest = max_abs(diagonal).max(max_abs(off));
        let scaling = Scaling::to_unit(largest);
        self.diagonal.clear();
        (self.diagonal).extend(diagonal.iter().map(|&x| scaling.apply(x)));
        self.off.clear();
        let scaled = off.iter().map(|&x| scaling.apply(x));
        (self.off).extend(scaled.map(|x| if x.abs() > NEGLIGIBLE { x } else { 0.0 }));
        self.off.resize(diagonal.len(), 0.0);
        Ok((scaling, scaling.apply(largest)))
    }
}

/// QL finds every eigenvalue however few are wanted; the limits are where the timings cross.
fn is_ql_quicker(order: usize, wanted: usize) -> bool {
    const MAX_ORDER_FOR_ANY: usize = 4;
    const MAX_ORDER_FOR_HALF: usize = 12;
    order <= MAX_ORDER_FOR_ANY || (order <= MAX_ORDER_FOR_HALF && 2 * wanted >= order)
}
