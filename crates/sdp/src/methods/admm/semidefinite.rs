//! The projection onto the semidefinite cone, and its derivative.
//!
//! For W = Q Diag(l) Q', the projection keeps the positive l. It is also W less the negative part,
//! so only the smaller side of the spectrum is needed. The derivative takes H to Q (O ∘ Q'HQ) Q',
//! where O_ij is 1 if both l are positive, 0 if neither is, and l_i / (l_i - l_j) if only l_i is.
//! With r eigenvalues on the smaller side, that takes 8 n² r operations.

use std::ops::Range;

use eigencut_eigen::{EigenError, Pairs, Select, SymmetricEigen, TrackedEigen};
use eigencut_linalg::{Mat, Threads, axpy, gemm, mirror_lower, syr2k, syrk};

use super::cost;
use crate::numerics::packed::{pack, unpack};

/// Below this order a direct solve is as fast as refining the last eigenvectors.
pub(super) const MIN_TRACKED_ORDER: usize = 80;
/// About what refining costs of a direct solve.
const REFINED_SHARE: f64 = 0.4;

pub(super) struct Semidefinite {
    order: usize,
    /// The eigenvalues that were positive in the last projection.
    rank: usize,
    /// For a large block, which starts from the last eigenvectors.
    tracked: Option<TrackedEigen>,
    /// Q of the last matrix that was linearised.
    vectors: Mat,
    /// O, or 1 - O, in the columns of the smaller side, and halved in its rows.
    weights: Mat,
}

/// What a thread needs for any block.
#[derive(Default)]
pub(super) struct Workspace {
    eigen: SymmetricEigen,
    square: Mat,
    tall: [Mat; 2],
}

impl Workspace {
    fn load(&mut self, order: usize, vector: &[f64]) {
        if self.square.rows() != order {
            self.square.resize(order, order);
        }
        unpack(vector, &mut self.square);
    }
}

impl Semidefinite {
    pub(super) fn new(order: usize) -> Self {
        Semidefinite {
            order,
            rank: 0,
            tracked: (order >= MIN_TRACKED_ORDER).then(TrackedEigen::new),
            vectors: Mat::default(),
            weights: Mat::default(),
        }
    }

    fn is_positive_smaller(&self) -> bool {
        2 * self.rank <= self.order
    }

    fn smaller_side(&self) -> Range<usize> {
        let negatives = self.order - self.rank;
        match self.is_positive_smaller() {
            true => negatives..self.order,
            false => 0..negatives,
        }
    }

    pub(super) fn rank(&self) -> usize {
        self.rank
    }

    /// The operations of a projection like the last.
    pub(super) fn projection_work(&self) -> f64 {
        let side = self.smaller_side().len();
        let is_refined = self
            .tracked
            .as_ref()
            .is_some_and(|tracked| !tracked.was_direct());
        cost::of_projection(self.order, side, side) * if is_refined { REFINED_SHARE } else { 1.0 }
    }

    pub(super) fn linearization_work(&self) -> f64 {
        cost::of_projection(self.order, self.order, self.smaller_side().len())
    }

    pub(super) fn derivative_work(&self) -> f64 {
        cost::of_derivative(self.order, self.smaller_side().len())
    }

    /// Takes note that the next matrix will not be near the last.
    pub(super) fn forget(&mut self) {
        self.tracked.iter_mut().for_each(TrackedEigen::refresh);
    }

    /// Sets `x` to the projection of `w`, from eigenvectors with residuals of at most `accuracy`.
    pub(super) fn project(
        &mut self,
        w: &[f64],
        x: &mut [f64],
        accuracy: f64,
        workspace: &mut Workspace,
        threads: Threads,
    ) -> Result<(), EigenError> {
        workspace.load(self.order, w);
        let Workspace {
            eigen,
            square,
            tall: [factor, _],
        } = workspace;
        let (matrix, is_positive) = (square.as_ref(), self.is_positive_smaller());
        let window = |lower, upper| Select::Values { lower, upper };
        let pairs = match (&mut self.tracked, is_positive) {
            (Some(tracked), true) => tracked.above(matrix, 0.0, accuracy, threads),
            (Some(tracked), false) => tracked.below(matrix, 0.0, accuracy, threads),
            (None, true) => eigen.pairs(matrix, window(f64::MIN_POSITIVE, f64::INFINITY), threads),
            (None, false) => eigen.pairs(matrix, window(f64::NEG_INFINITY, 0.0), threads),
        }?;
        let count = pairs.values().len();
        self.rank = if is_positive {
            count
        } else {
            self.order - count
        };
        sum_terms(pairs, 0..count, is_positive, factor, square, threads);
        pack(square, x);
        Ok(())
    }

    /// The same to full accuracy, and with all that the derivative needs.
    pub(super) fn linearize(
        &mut self,
        w: &[f64],
        x: &mut [f64],
        workspace: &mut Workspace,
        threads: Threads,
    ) -> Result<(), EigenError> {
        workspace.load(self.order, w);
        let Workspace {
            eigen,
            square,
            tall: [factor, _],
        } = workspace;
        let pairs = eigen.pairs(square.as_ref(), Select::All, threads)?;
        let values = pairs.values();
        self.rank = values.iter().filter(|&&value| value > 0.0).count();
        let side = self.smaller_side();
        self.vectors = pairs.vectors().to_mat();
        self.weights = Mat::from_fn(self.order, side.len(), |i, k| {
            let (own, other) = (values[side.start + k].abs(), values[i].abs());
            if side.contains(&i) {
                0.5
            } else {
                own / (own + other)
            }
        });
        sum_terms(
            pairs,
            side,
            self.is_positive_smaller(),
            factor,
            square,
            threads,
        );
        pack(square, x);
        Ok(())
    }

    /// Applies the derivative at the last matrix that was linearised.
    pub(super) fn differentiate(
        &mut self,
        h: &mut [f64],
        workspace: &mut Workspace,
        threads: Threads,
    ) {
        let (n, side) = (self.order, self.smaller_side());
        workspace.load(n, h);
        let Workspace {
            square,
            tall: [left, right],
            ..
        } = workspace;
        mirror_lower(square.as_mut());
        let (all, own) = (
            self.vectors.as_ref(),
            self.vectors.as_ref().sub(0, side.start, n, side.len()),
        );
        left.resize(n, side.len());
        right.resize(n, side.len());
        gemm(1.0, square.as_ref(), own, 0.0, left.as_mut(), threads);
        gemm(1.0, all.t(), left.as_ref(), 0.0, right.as_mut(), threads);
        let entries = right.as_mut_slice().iter_mut().zip(self.weights.as_slice());
        entries.for_each(|(entry, weight)| *entry *= weight);
        gemm(1.0, all, right.as_ref(), 0.0, left.as_mut(), threads);
        let (sign, kept) = if self.is_positive_smaller() {
            (1.0, 0.0)
        } else {
            (-1.0, 1.0)
        };
        syr2k(sign, left.as_ref(), own, kept, square.as_mut(), threads);
        pack(square, h);
    }
}

/// Replaces `matrix` by its projection, given the pairs of one `side` of its spectrum.
fn sum_terms(
    pairs: Pairs<'_>,
    side: Range<usize>,
    is_positive: bool,
    factor: &mut Mat,
    matrix: &mut Mat,
    threads: Threads,
) {
    factor.resize(matrix.rows(), side.len());
    for (column, k) in side.enumerate() {
        axpy(
            pairs.values()[k].abs().sqrt(),
            pairs.vectors().col(k),
            factor.col_mut(column),
        );
    }
    let kept = if is_positive { 0.0 } else { 1.0 };
    syrk(1.0, factor.as_ref(), kept, matrix.as_mut(), threads);
}
