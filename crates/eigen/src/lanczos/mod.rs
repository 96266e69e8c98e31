//! Extreme eigenpairs of an operator, by block Lanczos with thick restarts.
//!
//! The block has a vector for each wanted pair, because a Krylov space holds only as many copies
//! of a repeated eigenvalue as it has start vectors.

mod filter;
mod krylov;
mod operator;
mod options;
mod run;

use eigencut_linalg::{Mat, MatRef};

use crate::{EigenError, SymmetricEigen};
use krylov::Krylov;
use operator::Counted;
pub use operator::{DenseOperator, FnOperator, Operator, SparseOperator};
pub use options::LanczosOptions;
use run::Run;

/// Why a Lanczos run ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Stop {
    /// Every pair meets the tolerance.
    Converged,
    /// Another step would exceed [`LanczosOptions::max_products`].
    ProductLimit,
    /// [`LanczosOptions::cancel`] asked for it.
    Cancelled,
}

/// Approximate eigenpairs, borrowed from the solver until its next call.
#[derive(Clone, Copy, Debug)]
pub struct RitzPairs<'a> {
    answer: &'a Answer,
    products: usize,
    stop: Stop,
}

impl<'a> RitzPairs<'a> {
    /// The Ritz values, the most extreme first. Up to rounding, each lies on the inner side of the
    /// eigenvalue of the same rank: the least Ritz value is never below the least eigenvalue.
    pub fn values(&self) -> &'a [f64] {
        &self.answer.values
    }

    /// An orthonormal column for each value.
    pub fn vectors(&self) -> MatRef<'a> {
        self.answer.vectors.as_ref()
    }

    /// For each pair, a bound on ‖Av - θv‖ with an allowance for rounding. Some eigenvalue lies
    /// this close to θ, though no Krylov method can prove that it is the extreme one.
    pub fn residuals(&self) -> &'a [f64] {
        &self.answer.residuals
    }

    /// The number of vectors that the operator was applied to.
    pub fn products(&self) -> usize {
        self.products
    }

    /// Why the run ended. If it stopped short, the pairs are the best so far.
    pub fn stop(&self) -> Stop {
        self.stop
    }

    /// Whether every pair meets the tolerance.
    pub fn converged(&self) -> bool {
        self.stop == Stop::Converged
    }
}

#[derive(Debug, Default)]
struct Answer {
    values: Vec<f64>,
    vectors: Mat,
    residuals: Vec<f64>,
}

/// A solver for a few extreme eigenpairs of an [`Operator`], which keeps its memory between calls.
///
/// ```
/// use eigencut_eigen::{FnOperator, Lanczos, LanczosOptions};
///
/// // The diagonal matrix with the entries 0, 0, 1, 1, 2, 2, ...
/// let mut operator = FnOperator::new(1000, |x, y| {
///     (0..1000).for_each(|i| y[i] = (i / 2) as f64 * x[i]);
/// });
/// let mut solver = Lanczos::new();
/// let pairs = solver.least(&mut operator, 3, &LanczosOptions::new().tolerance(1e-8))?;
/// assert!(pairs.converged());
/// for (value, exact) in pairs.values().iter().zip([0.0, 0.0, 1.0]) {
///     assert!((value - exact).abs() < 1e-8);
/// }
/// # Ok::<(), eigencut_eigen::EigenError>(())
/// ```
#[derive(Default)]
pub struct Lanczos {
    krylov: Krylov,
    /// For the projected matrices.
    dense: SymmetricEigen,
    /// The wanted Ritz vectors in terms of the basis.
    weights: Mat,
    /// Scratch space of the shape of a block.
    blocks: [Mat; 3],
    answer: Answer,
}

impl Lanczos {
    /// A solver that has allocated nothing yet.
    pub fn new() -> Self {
        Self::default()
    }

    /// The `count` least eigenpairs in ascending order, or all if there are fewer.
    ///
    /// Panics if the start vectors' length is not the operator's order.
    #[track_caller]
    pub fn least(
        &mut self,
        operator: &mut dyn Operator,
        count: usize,
        options: &LanczosOptions<'_>,
    ) -> Result<RitzPairs<'_>, EigenError> {
        self.solve(operator, 1.0, count, options)
    }

    /// The `count` greatest eigenpairs in descending order; otherwise as [`least`](Self::least).
    #[track_caller]
    pub fn greatest(
        &mut self,
        operator: &mut dyn Operator,
        count: usize,
        options: &LanczosOptions<'_>,
    ) -> Result<RitzPairs<'_>, EigenError> {
        self.solve(operator, -1.0, count, options)
    }

    #[track_caller]
    fn solve(
        &mut self,
        operator: &mut dyn Operator,
        sign: f64,
        count: usize,
        options: &LanczosOptions<'_>,
    ) -> Result<RitzPairs<'_>, EigenError> {
        let order = operator.order();
        if let Some(start) = options.start {
            let (rows, cols) = (start.rows(), start.cols());
            assert!(
                rows == order || cols == 0,
                "{rows}x{cols} start vectors for a {order}x{order} operator"
            );
        }
        options.validate()?;
        let count = count.min(order);
        self.answer.values.resize(count, 0.0);
        self.answer.residuals.resize(count, 0.0);
        krylov::reshape(&mut self.answer.vectors, order, count);

        let mut operator = Counted {
            operator,
            sign,
            products: 0,
        };
        let stop = match count {
            0 => Stop::Converged,
            _ => Run::new(self, &mut operator, count, options).solve()?,
        };
        self.answer
            .values
            .iter_mut()
            .for_each(|value| *value *= sign);
        Ok(RitzPairs {
            answer: &self.answer,
            products: operator.products,
            stop,
        })
    }
}
