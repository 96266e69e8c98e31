//! Eigenpairs of a symmetric tridiagonal matrix.
//!
//! The matrix is scaled so that its largest entry lies in [1, 4), and split where an off-diagonal
//! entry is negligible. Tiny matrices go to the QL iteration, and all others to MRRR or to divide
//! and conquer.

mod audit;
mod bisection;
mod choice;
mod divide;
mod fallback;
mod inverse_iteration;
mod merge;
mod mrrr;
mod ql;
mod representation;
mod secular;
mod sturm;
mod tree;
mod twisted;

use eigencut_linalg::{Mat, Threads, max_abs};

use crate::scaling::Scaling;
use crate::select::Window;
use crate::{EigenError, Operand, Pairs, Select};
pub use choice::Method;
use divide::Divide;
use mrrr::Mrrr;
use ql::Ql;
use representation::Tridiagonal;

/// An off-diagonal entry of the scaled matrix that moves no eigenvalue by more than rounding does.
const NEGLIGIBLE: f64 = 0.5 * f64::EPSILON;

/// A solver for symmetric tridiagonal matrices, which keeps its memory between calls.
///
/// k eigenpairs of a matrix of order n take O(nk) operations and memory. Eigenvalues are accurate to
/// a small multiple of ε‖T‖.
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
    divide: Divide,
    pub(crate) values: Vec<f64>,
    /// Has a column for each value, and may have more.
    vectors: Mat,
    fallbacks: usize,
    forced: Option<Method>,
}

impl TridiagonalEigen {
    /// A solver that has allocated nothing yet.
    pub fn new() -> Self {
        Self::default()
    }

    /// A solver that leaves nothing to the counted cost. For tests and benchmarks, and no part of
    /// the interface.
    #[doc(hidden)]
    pub fn forced(method: Method) -> Self {
        Self {
            forced: Some(method),
            ..Self::default()
        }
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
            vectors: self.vectors.as_ref().split_at_col(self.values.len()).0,
            fallbacks: self.fallbacks,
        }
    }

    /// The columns of the answer, one after the other.
    pub(crate) fn vectors_mut(&mut self) -> &mut [f64] {
        let len = self.vectors.rows() * self.values.len();
        &mut self.vectors.as_mut_slice()[..len]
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
        if choice::is_ql_quicker(order, window.indices.len()) {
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
        } else if !with_vectors {
            (self.mrrr).find_values(matrix, &window, threads, &mut self.values);
        } else {
            self.find_pairs(norm, &window, threads)?;
        }
        for value in &mut self.values {
            *value = scaling.undo(*value);
            if !value.is_finite() {
                return Err(EigenError::Overflow);
            }
        }
        Ok(())
    }

    /// The pairs of the loaded matrix, whose largest entry is `norm`.
    fn find_pairs(
        &mut self,
        norm: f64,
        window: &Window,
        threads: Threads,
    ) -> Result<(), EigenError> {
        let matrix = Tridiagonal {
            diagonal: &self.diagonal,
            off: &self.off,
        };
        let (order, values, vectors) = (matrix.order(), &mut self.values, &mut self.vectors);
        let divides = |is_quicker| {
            order > divide::MAX_LEAF
                && self
                    .forced
                    .map_or(is_quicker, |only| only == Method::Divide)
        };
        // How many lie between two bounds is not known yet.
        let wanted = if window.has_bounds() {
            0
        } else {
            window.indices.len()
        };
        if !divides(choice::divides_at_once(order, wanted)) {
            self.mrrr.find_values(matrix, window, threads, values);
            if !divides(choice::divides_for(order, norm, values)) {
                vectors.resize(order, values.len());
                self.fallbacks = self.mrrr.find_vectors(matrix, norm, threads, vectors)?;
                return Ok(());
            }
            values.clear();
        }
        (self.divide).solve((matrix, norm), window, threads, values, vectors)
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
