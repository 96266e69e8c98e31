//! The sparse Cholesky factorisation P'A P = L L'.

use super::analysed::Analysed;
use crate::shape::check_shapes;
use crate::{MatMut, PivotError, SparseSymmetric, Threads};

/// The factor G = P L of a sparse positive definite A = G G', where P is a permutation that keeps
/// the lower triangle L sparse.
///
/// [`analyze`](Self::analyze) a pattern once, then [`factor`](Self::factor) each matrix that has
/// it. A clone shares the analysis. Using the factor panics unless the last factorisation succeeded.
///
/// ```
/// use eigencut_linalg::{SparseCholesky, SparseSymmetric, Threads};
///
/// let a = SparseSymmetric::from_entries(3, [(0, 0, 2.0), (1, 1, 4.0), (2, 2, 1.0), (2, 0, 1.0)]);
/// let mut cholesky = SparseCholesky::analyze(&a);
/// cholesky.factor(&a, Threads::Single)?;
/// let mut x = [3.0, 4.0, 2.0];
/// cholesky.solve(&mut x);
/// assert!(x.iter().all(|x| (x - 1.0).abs() < 1e-14));
/// # Ok::<(), eigencut_linalg::PivotError>(())
/// ```
#[derive(Clone, Debug)]
pub struct SparseCholesky(Analysed);

impl SparseCholesky {
    /// Orders the pattern of `a` by approximate minimum degree or nested dissection, and finds the
    /// pattern of L.
    pub fn analyze(a: &SparseSymmetric) -> Self {
        Self(Analysed::new(a))
    }

    /// [`analyze`](Self::analyze), which ends at the first error of `poll`. No part of the interface.
    #[doc(hidden)]
    pub fn analyze_while<Halt>(
        a: &SparseSymmetric,
        poll: impl Fn() -> Result<(), Halt>,
    ) -> Result<Self, Halt> {
        Analysed::new_while(a, poll).map(Self)
    }

    /// The order of the matrix.
    #[inline]
    pub fn order(&self) -> usize {
        self.0.pattern.order()
    }

    /// The entries of L that are stored, with the diagonal and the zeros of dense blocks. A solve
    /// costs four operations for each.
    pub fn nonzeros(&self) -> usize {
        self.0.factor.symbolic.nonzeros()
    }

    /// For each row of A, the entries in its row of L and in its column, each with the diagonal. They
    /// bound the rounding errors of a factorisation. No part of the interface.
    #[doc(hidden)]
    pub fn row_and_column_counts(&self) -> Vec<[usize; 2]> {
        self.0.factor.symbolic.row_and_column_counts()
    }

    /// The floating-point operations of one factorisation; n³/3 would be those of a dense one.
    pub fn flops(&self) -> f64 {
        self.0.factor.symbolic.flops()
    }

    /// Computes the factor of `a`. Panics unless `a` has the pattern that was analysed.
    ///
    /// # Errors
    /// If `a` is not positive definite or not finite. The index is the row of `a` whose pivot failed.
    #[track_caller]
    pub fn factor(&mut self, a: &SparseSymmetric, threads: Threads) -> Result<(), PivotError> {
        self.0.factor(a, &[], threads)
    }

    /// [`factor`](Self::factor), which can be halted between the supernodes near the root, where a
    /// factor that fills in spends its time. It returns whether `a` is definite. No part of the
    /// interface.
    #[doc(hidden)]
    #[track_caller]
    pub fn factor_while<Halt>(
        &mut self,
        a: &SparseSymmetric,
        threads: Threads,
        poll: impl Fn() -> Result<(), Halt>,
    ) -> Result<bool, Halt> {
        self.0.factor_while(a, &[], threads, poll)
    }

    /// The natural logarithm of the determinant of A.
    #[track_caller]
    pub fn log_determinant(&self) -> f64 {
        self.0.factor.log_determinant()
    }

    /// x ← A⁻¹ x.
    #[track_caller]
    pub fn solve(&self, x: &mut [f64]) {
        self.0.factor.solve(x, Threads::Single);
    }

    /// x ← G⁻¹ x = L⁻¹ P'x.
    #[track_caller]
    pub fn solve_factor(&self, x: &mut [f64]) {
        self.0.factor.solve_factor(x);
    }

    /// x ← G'⁻¹ x = P L'⁻¹ x.
    #[track_caller]
    pub fn solve_factor_transposed(&self, x: &mut [f64]) {
        self.0.factor.solve_factor_transposed(x);
    }

    /// B ← A⁻¹ B. Even a single column is shared among the threads if the factor is large.
    #[track_caller]
    pub fn solve_many(&self, b: MatMut<'_>, threads: Threads) {
        let a = &*self.0.pattern;
        check_shapes!("SparseCholesky::solve_many", b.rows() == a.order(), a, b);
        self.0.factor.solve_many(b, threads);
    }

    /// B ← B A⁻¹. For a column-major B this is somewhat faster than [`solve_many`](Self::solve_many).
    #[track_caller]
    pub fn solve_right(&self, b: MatMut<'_>, threads: Threads) {
        let a = &*self.0.pattern;
        check_shapes!("SparseCholesky::solve_right", b.cols() == a.order(), a, b);
        self.0.factor.solve_many(b.t(), threads);
    }

    /// Overwrites `inverse` with both triangles of A⁻¹, which agree to rounding.
    ///
    /// This is far cheaper than a solve with the identity: the dense triangle that ends L is inverted
    /// once, and no right-hand side has to pass through it.
    #[track_caller]
    pub fn inverse_into(&self, inverse: MatMut<'_>, threads: Threads) {
        let Ok(()) = self.inverse_while(inverse, threads, || Ok::<_, std::convert::Infallible>(()));
    }

    /// [`inverse_into`](Self::inverse_into), which can be halted. No part of the interface.
    #[doc(hidden)]
    #[track_caller]
    pub fn inverse_while<Halt>(
        &self,
        inverse: MatMut<'_>,
        threads: Threads,
        poll: impl Fn() -> Result<(), Halt>,
    ) -> Result<(), Halt> {
        let a = &*self.0.pattern;
        let fits = inverse.rows() == a.order() && inverse.cols() == a.order();
        check_shapes!("SparseCholesky::inverse_into", fits, a, inverse);
        self.0.factor.invert(inverse, threads, poll)
    }
}
