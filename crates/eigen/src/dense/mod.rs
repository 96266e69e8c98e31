//! Eigenpairs of a dense symmetric matrix or a symmetric-definite pencil.
//!
//! Householder reflections give A = Q T Q' with T tridiagonal, and each eigenvector z of T gives
//! the eigenvector Qz of A. A pencil Av = λBv with B = LL' is first turned into L⁻¹ A L⁻ᵀ.

mod back_transform;
mod pencil;
mod reduction;
mod sweep;
mod tiles;

use eigencut_linalg::{
    Diagonal, Mat, MatMut, MatRef, Side, Threads, Triangle, cholesky_in_place, max_abs, trsm,
};

use crate::select::Window;
use crate::{EigenError, Operand, Pairs, Select, TridiagonalEigen};
use back_transform::BackTransform;
pub(crate) use back_transform::Direction;
use reduction::Reduction;

/// A solver for dense symmetric matrices and pencils, which keeps its memory between calls.
///
/// Every method reads only the lower triangles of its matrices, and panics unless they are square
/// and of one order. The reduction takes 4n³/3 operations, and k eigenvectors 2n²k more.
#[derive(Default)]
pub struct SymmetricEigen {
    reduction: Reduction,
    tridiagonal: TridiagonalEigen,
    back_transform: BackTransform,
    /// The Cholesky factor of a pencil's B.
    factor: Mat,
}

impl SymmetricEigen {
    /// A solver that has allocated nothing yet.
    pub fn new() -> Self {
        Self::default()
    }

    /// The selected eigenvalues, in ascending order.
    #[track_caller]
    pub fn values(
        &mut self,
        a_lower: MatRef<'_>,
        select: Select,
        threads: Threads,
    ) -> Result<&[f64], EigenError> {
        self.solve(a_lower, None, select, false, threads)?;
        Ok(&self.tridiagonal.values)
    }

    /// The selected eigenvalues with orthonormal eigenvectors.
    #[track_caller]
    pub fn pairs(
        &mut self,
        a_lower: MatRef<'_>,
        select: Select,
        threads: Threads,
    ) -> Result<Pairs<'_>, EigenError> {
        self.solve(a_lower, None, select, true, threads)?;
        Ok(self.tridiagonal.answer())
    }

    /// The selected λ of Av = λBv for a positive definite B, in ascending order.
    #[track_caller]
    pub fn pencil_values(
        &mut self,
        a_lower: MatRef<'_>,
        b_lower: MatRef<'_>,
        select: Select,
        threads: Threads,
    ) -> Result<&[f64], EigenError> {
        self.factor_and_solve(a_lower, b_lower, select, false, threads)?;
        Ok(&self.tridiagonal.values)
    }

    /// The selected solutions of Av = λBv for a positive definite B, with V'BV = I.
    #[track_caller]
    pub fn pencil_pairs(
        &mut self,
        a_lower: MatRef<'_>,
        b_lower: MatRef<'_>,
        select: Select,
        threads: Threads,
    ) -> Result<Pairs<'_>, EigenError> {
        self.factor_and_solve(a_lower, b_lower, select, true, threads)?;
        Ok(self.tridiagonal.answer())
    }

    /// As [`pencil_values`](Self::pencil_values), given the lower triangular L with B = LL'.
    #[track_caller]
    pub fn factored_pencil_values(
        &mut self,
        a_lower: MatRef<'_>,
        cholesky_of_b: MatRef<'_>,
        select: Select,
        threads: Threads,
    ) -> Result<&[f64], EigenError> {
        self.solve(a_lower, Some(cholesky_of_b), select, false, threads)?;
        Ok(&self.tridiagonal.values)
    }

    /// As [`pencil_pairs`](Self::pencil_pairs), given the lower triangular L with B = LL'.
    #[track_caller]
    pub fn factored_pencil_pairs(
        &mut self,
        a_lower: MatRef<'_>,
        cholesky_of_b: MatRef<'_>,
        select: Select,
        threads: Threads,
    ) -> Result<Pairs<'_>, EigenError> {
        self.solve(a_lower, Some(cholesky_of_b), select, true, threads)?;
        Ok(self.tridiagonal.answer())
    }

    #[track_caller]
    fn factor_and_solve(
        &mut self,
        a: MatRef<'_>,
        b: MatRef<'_>,
        select: Select,
        with_vectors: bool,
        threads: Threads,
    ) -> Result<(), EigenError> {
        check_shapes(a, b);
        let mut factor = std::mem::take(&mut self.factor);
        factor.resize(b.rows(), b.cols());
        factor.as_mut().copy_from(b);
        let outcome = match cholesky_in_place(factor.as_mut(), threads) {
            Ok(()) => self.solve(a, Some(factor.as_ref()), select, with_vectors, threads),
            Err(error) => check_lower(Operand::Metric, b).and(Err(error.into())),
        };
        self.factor = factor;
        outcome
    }

    #[track_caller]
    fn solve(
        &mut self,
        a: MatRef<'_>,
        factor: Option<MatRef<'_>>,
        select: Select,
        with_vectors: bool,
        threads: Threads,
    ) -> Result<(), EigenError> {
        check_shapes(a, factor.unwrap_or(a));
        let window = select.window(a.rows())?;
        self.reduce(a, factor, threads)?;
        if !with_vectors {
            let Reduction { diagonal, off, .. } = &self.reduction;
            return (self.tridiagonal).solve(diagonal, off, window, false, threads);
        }
        let count = self.pairs_of_reduced(window, threads)?.values.len();
        let vectors = self.tridiagonal.vectors_mut();
        if let Some(factor) = factor {
            let (upper, target) = (factor.t(), MatMut::from_slice(vectors, a.rows(), count));
            trsm(
                Side::Left,
                Triangle::Upper,
                Diagonal::NonUnit,
                upper,
                target,
                threads,
            );
            if !max_abs(vectors).is_finite() {
                return Err(EigenError::Overflow);
            }
        }
        Ok(())
    }

    /// Finds Q and T for a matrix, or for a pencil with this factor.
    pub(crate) fn reduce(
        &mut self,
        a: MatRef<'_>,
        factor: Option<MatRef<'_>>,
        threads: Threads,
    ) -> Result<(), EigenError> {
        let matrix = &mut self.reduction.matrix;
        let largest = match factor {
            None => matrix.load(a),
            Some(factor) => {
                pencil::check_diagonal(factor)?;
                matrix.load_changed(a, |a| pencil::to_standard_form(a, factor, threads))
            }
        };
        if largest.is_some_and(|largest| self.reduction.run(a.rows(), largest, threads)) {
            return Ok(());
        }
        // Inputs are searched only now, so that a good call does not pay for it.
        check_lower(Operand::Matrix, a)?;
        check_lower(Operand::Metric, factor.unwrap_or(a))?;
        Err(EigenError::Overflow)
    }

    /// The diagonal and the off-diagonal of T.
    pub(crate) fn tridiagonal_form(&self) -> (&[f64], &[f64]) {
        (&self.reduction.diagonal, &self.reduction.off)
    }

    /// The pairs of Q T Q'.
    pub(crate) fn pairs_of_reduced(
        &mut self,
        window: Window,
        threads: Threads,
    ) -> Result<Pairs<'_>, EigenError> {
        let Reduction { diagonal, off, .. } = &self.reduction;
        (self.tridiagonal).solve(diagonal, off, window, true, threads)?;
        let vectors = self.tridiagonal.vectors_mut();
        (self.back_transform).apply(&self.reduction, Direction::Back, vectors, threads);
        Ok(self.tridiagonal.answer())
    }

    /// Multiplies vectors, one after the other, by Q or Q'.
    pub(crate) fn transform(
        &mut self,
        direction: Direction,
        vectors: &mut [f64],
        threads: Threads,
    ) {
        (self.back_transform).apply(&self.reduction, direction, vectors, threads);
    }
}

#[track_caller]
pub(crate) fn check_shapes(a: MatRef<'_>, b: MatRef<'_>) {
    let (rows, cols) = (a.rows(), a.cols());
    assert!(rows == cols, "a {rows}x{cols} matrix is not square");
    assert!(
        (b.rows(), b.cols()) == (rows, cols),
        "a pencil of a {rows}x{cols} and a {}x{} matrix",
        b.rows(),
        b.cols()
    );
}

fn check_lower(operand: Operand, a: MatRef<'_>) -> Result<(), EigenError> {
    let order = a.rows();
    operand.check((0..order).flat_map(|j| (j..order).map(move |i| (i, j, a[(i, j)]))))
}
