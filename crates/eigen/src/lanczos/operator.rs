//! Symmetric matrices that are known through their products.

use eigencut_linalg::{MatMut, MatRef, Side, SparseSymmetric, Threads, spmm, spmv, symv};

/// A symmetric linear map. [`FnOperator`] makes one from a closure.
pub trait Operator {
    /// The number of rows and of columns.
    fn order(&self) -> usize;

    /// y ← Ax. On entry y holds arbitrary numbers.
    fn apply(&mut self, x: &[f64], y: &mut [f64]);

    /// Y ← AX, for an operator that is quicker on several columns at once.
    fn apply_block(&mut self, x: MatRef<'_>, mut y: MatMut<'_>) {
        for j in 0..x.cols() {
            self.apply(x.col(j), y.col_mut(j));
        }
    }

    /// The sparse matrix that this operator is, if it is one. A filter then works on its entries
    /// directly, and makes one pass over memory for each product.
    fn as_sparse(&self) -> Option<SparseOperator<'_>> {
        None
    }

    /// About how many stored numbers a product reads, if known. With few for each row, Lanczos
    /// spends more products on a polynomial filter and saves more in orthogonalisation.
    fn cost(&self) -> Option<usize> {
        None
    }
}

/// The operator of a closure `|x, y|` that writes y ← Ax.
pub struct FnOperator<F> {
    order: usize,
    product: F,
    cost: Option<usize>,
}

impl<F: FnMut(&[f64], &mut [f64])> FnOperator<F> {
    /// An operator on vectors of length `order`.
    pub fn new(order: usize, product: F) -> Self {
        Self {
            order,
            product,
            cost: None,
        }
    }

    /// States the [cost](Operator::cost) of a product.
    #[must_use]
    pub fn with_cost(mut self, numbers_read: usize) -> Self {
        self.cost = Some(numbers_read);
        self
    }
}

impl<F: FnMut(&[f64], &mut [f64])> Operator for FnOperator<F> {
    fn order(&self) -> usize {
        self.order
    }

    fn apply(&mut self, x: &[f64], y: &mut [f64]) {
        (self.product)(x, y);
    }

    fn cost(&self) -> Option<usize> {
        self.cost
    }
}

/// The operator of a dense symmetric matrix.
#[derive(Clone, Copy, Debug)]
pub struct DenseOperator<'a> {
    a_lower: MatRef<'a>,
    threads: Threads,
}

impl<'a> DenseOperator<'a> {
    /// Only the lower triangle is read. A product panics unless the matrix is square.
    pub fn new(a_lower: MatRef<'a>, threads: Threads) -> Self {
        Self { a_lower, threads }
    }
}

impl Operator for DenseOperator<'_> {
    fn order(&self) -> usize {
        self.a_lower.rows()
    }

    fn apply(&mut self, x: &[f64], y: &mut [f64]) {
        symv(1.0, self.a_lower, x, 0.0, y, self.threads);
    }
}

/// The operator of a sparse symmetric matrix.
#[derive(Clone, Copy, Debug)]
pub struct SparseOperator<'a> {
    pub(super) matrix: &'a SparseSymmetric,
    pub(super) threads: Threads,
}

impl<'a> SparseOperator<'a> {
    /// `threads` applies to the products.
    pub fn new(matrix: &'a SparseSymmetric, threads: Threads) -> Self {
        Self { matrix, threads }
    }
}

impl Operator for SparseOperator<'_> {
    fn order(&self) -> usize {
        self.matrix.order()
    }

    fn apply(&mut self, x: &[f64], y: &mut [f64]) {
        spmv(1.0, self.matrix, x, 0.0, y, self.threads);
    }

    fn apply_block(&mut self, x: MatRef<'_>, y: MatMut<'_>) {
        spmm(Side::Left, 1.0, self.matrix, x, 0.0, y, self.threads);
    }

    fn as_sparse(&self) -> Option<SparseOperator<'_>> {
        Some(*self)
    }

    fn cost(&self) -> Option<usize> {
        Some(2 * self.matrix.entry_count())
    }
}

/// The caller's operator, with the sign that makes the wanted eigenvalues the least.
pub(super) struct Counted<'a> {
    pub(super) operator: &'a mut dyn Operator,
    pub(super) sign: f64,
    pub(super) products: usize,
}

impl Counted<'_> {
    /// Y ← AX without the sign.
    pub(super) fn apply_unsigned(&mut self, x: MatRef<'_>, mut y: MatMut<'_>) {
        self.products += x.cols();
        match x.cols() {
            1 => self.operator.apply(x.col(0), y.col_mut(0)),
            _ => self.operator.apply_block(x, y),
        }
    }

    pub(super) fn apply(&mut self, x: MatRef<'_>, mut y: MatMut<'_>) {
        self.apply_unsigned(x, y.rb_mut());
        if self.sign < 0.0 {
            (0..y.cols()).for_each(|j| eigencut_linalg::scale(-1.0, y.col_mut(j)));
        }
    }
}
