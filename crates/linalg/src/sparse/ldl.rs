//! The sparse factorisation P'A P = L D L' of a quasi-definite matrix.

use super::analysed::Analysed;
use crate::shape::check_shapes;
use crate::{MatMut, PivotError, SparseSymmetric, Threads};

/// The factor of a sparse symmetric matrix whose pivots have known signs.
///
/// The permutation depends on the pattern alone. That suits a quasi-definite matrix, whose positive
/// rows form a positive definite block and whose negative rows a negative definite one. Where either
/// block is nearly singular, refine the solutions. It is used as [`SparseCholesky`] is.
///
/// [`SparseCholesky`]: crate::SparseCholesky
///
/// ```
/// use eigencut_linalg::{SparseLdl, SparseSymmetric, Threads};
///
/// let a = SparseSymmetric::from_entries(2, [(0, 0, 2.0), (1, 0, 3.0), (1, 1, -1.0)]);
/// let mut ldl = SparseLdl::analyze(&a, &[false, true]);
/// ldl.factor(&a, Threads::Single)?;
/// let mut x = [5.0, 2.0];
/// ldl.solve(&mut x);
/// assert!(x.iter().all(|x| (x - 1.0).abs() < 1e-14));
/// # Ok::<(), eigencut_linalg::PivotError>(())
/// ```
#[derive(Clone, Debug)]
pub struct SparseLdl {
    analysed: Analysed,
    negative: Vec<bool>,
}

impl SparseLdl {
    /// Orders the pattern of `a` and finds that of L. `negative` says for each row whether its pivot
    /// is negative; it panics if the length is another.
    #[track_caller]
    pub fn analyze(a: &SparseSymmetric, negative: &[bool]) -> Self {
        check_shapes!(
            "SparseLdl::analyze",
            negative.len() == a.order(),
            a,
            negative
        );
        Self {
            analysed: Analysed::new(a),
            negative: negative.to_vec(),
        }
    }

    /// [`analyze`](Self::analyze), which ends at the first error of `poll`. No part of the interface.
    #[doc(hidden)]
    pub fn analyze_while<Halt>(
        a: &SparseSymmetric,
        negative: &[bool],
        poll: impl Fn() -> Result<(), Halt>,
    ) -> Result<Self, Halt> {
        Ok(Self {
            analysed: Analysed::new_while(a, poll)?,
            negative: negative.to_vec(),
        })
    }

    /// The order of the matrix.
    pub fn order(&self) -> usize {
        self.negative.len()
    }

    /// The entries of L that are stored, with the diagonal and the zeros of dense blocks.
    pub fn nonzeros(&self) -> usize {
        self.analysed.factor.symbolic.nonzeros()
    }

    /// Computes the factor of `a`. Panics unless `a` has the pattern that was analysed.
    ///
    /// # Errors
    /// If a pivot is zero, of the wrong sign or not finite. The index is its row of `a`.
    #[track_caller]
    pub fn factor(&mut self, a: &SparseSymmetric, threads: Threads) -> Result<(), PivotError> {
        self.analysed.factor(a, &self.negative, threads)
    }

    /// [`factor`](Self::factor), which can be halted, and returns whether it succeeded. No part of the
    /// interface.
    #[doc(hidden)]
    #[track_caller]
    pub fn factor_while<Halt>(
        &mut self,
        a: &SparseSymmetric,
        threads: Threads,
        poll: impl Fn() -> Result<(), Halt>,
    ) -> Result<bool, Halt> {
        self.analysed.factor_while(a, &self.negative, threads, poll)
    }

    /// The floating-point operations of one factorisation.
    pub fn flops(&self) -> f64 {
        self.analysed.factor.symbolic.flops()
    }

    /// x ← A⁻¹ x.
    #[track_caller]
    pub fn solve(&self, x: &mut [f64]) {
        self.analysed.factor.solve(x, Threads::Single);
    }

    /// B ← A⁻¹ B.
    #[track_caller]
    pub fn solve_many(&self, b: MatMut<'_>, threads: Threads) {
        let a = &*self.analysed.pattern;
        check_shapes!("SparseLdl::solve_many", b.rows() == a.order(), a, b);
        self.analysed.factor.solve_many(b, threads);
    }
}
