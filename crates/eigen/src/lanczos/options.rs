//! What a caller can ask of a Lanczos run.

use std::fmt;

use eigencut_linalg::{MatRef, Threads};

use crate::EigenError;

/// Well above the rounding error of a long run, and enough for eigenvalues to full precision.
const DEFAULT_TOLERANCE: f64 = 1e-10;

/// The settings of a Lanczos run.
#[derive(Clone, Copy)]
#[must_use]
pub struct LanczosOptions<'a> {
    pub(super) tolerance: f64,
    pub(super) absolute_tolerance: f64,
    pub(super) max_products: Option<usize>,
    pub(super) basis_size: Option<usize>,
    pub(super) start: Option<MatRef<'a>>,
    pub(super) cancel: Option<&'a dyn Fn() -> bool>,
    pub(super) threads: Threads,
}

impl Default for LanczosOptions<'_> {
    fn default() -> Self {
        Self {
            tolerance: DEFAULT_TOLERANCE,
            absolute_tolerance: 0.0,
            max_products: None,
            basis_size: None,
            start: None,
            cancel: None,
            threads: Threads::Single,
        }
    }
}

impl<'a> LanczosOptions<'a> {
    /// The defaults.
    pub fn new() -> Self {
        Self::default()
    }

    /// A pair has converged when ‖Av - θv‖ is at most this times an estimate of ‖A‖ from below.
    /// The default is 1e-10. A tolerance that rounding does not allow means "as small as it does".
    pub fn tolerance(mut self, relative: f64) -> Self {
        self.tolerance = relative;
        self
    }

    /// A pair has also converged when ‖Av - θv‖ is at most this. The default is 0.
    pub fn absolute_tolerance(mut self, absolute: f64) -> Self {
        self.absolute_tolerance = absolute;
        self
    }

    /// The most products with a vector. One for each vector of the first block is always made.
    /// The default is 1000 + 20n for each vector of the block.
    pub fn max_products(mut self, products: usize) -> Self {
        self.max_products = Some(products);
        self
    }

    /// The size at which the basis is restarted, raised to four blocks if it is less. The default
    /// is eight blocks and at least 40 vectors.
    pub fn basis_size(mut self, vectors: usize) -> Self {
        self.basis_size = Some(vectors);
        self
    }

    /// Guesses at the eigenvectors, one in each column: any number, of any length but finite, and
    /// dependent if need be. More columns than wanted pairs widen the block, which helps when the
    /// last wanted eigenvalue lies inside a cluster.
    ///
    /// Random noise of about the square root of the relative tolerance is added to each, so that a
    /// guess that is the wrong eigenvector is unlikely to pass for converged.
    pub fn start(mut self, vectors: MatRef<'a>) -> Self {
        self.start = Some(vectors);
        self
    }

    /// Asked after each step. Once it returns true, the run ends with the best pairs so far.
    pub fn cancel(mut self, should_stop: &'a dyn Fn() -> bool) -> Self {
        self.cancel = Some(should_stop);
        self
    }

    /// Threads for the work on the basis; the operator decides for itself. The default is one.
    pub fn threads(mut self, threads: Threads) -> Self {
        self.threads = threads;
        self
    }

    pub(super) fn validate(&self) -> Result<(), EigenError> {
        let mut tolerances = [self.tolerance, self.absolute_tolerance].into_iter();
        match tolerances.find(|x| x.is_nan() || *x < 0.0) {
            Some(tolerance) => Err(EigenError::InvalidTolerance(tolerance)),
            None => Ok(()),
        }
    }
}

impl fmt::Debug for LanczosOptions<'_> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        (formatter.debug_struct("LanczosOptions"))
            .field("tolerance", &self.tolerance)
            .field("absolute_tolerance", &self.absolute_tolerance)
            .field("max_products", &self.max_products)
            .field("basis_size", &self.basis_size)
            .field("threads", &self.threads)
            .finish_non_exhaustive()
    }
}
