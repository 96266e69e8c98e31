//! A semidefinite matrix P V P' of one block, held by the columns of P and a diagonal V.

use eigencut_eigen::{EigenError, Select, SymmetricEigen};
use eigencut_linalg::{Mat, MatMut, MatRef, Threads, gemm, gemv, norm2, scale};

/// A unit vector with less than this outside the subspace adds only rounding errors to it.
const MIN_NOVELTY: f64 = 1e-10;

#[derive(Clone)]
pub(crate) struct Subspace {
    order: usize,
    /// P, column after column.
    vectors: Vec<f64>,
    /// The diagonal of V, in descending order. A new column has the weight 0.
    pub(crate) weights: Vec<f64>,
}

impl Subspace {
    pub(crate) fn empty(order: usize) -> Self {
        Subspace {
            order,
            vectors: Vec::new(),
            weights: Vec::new(),
        }
    }

    /// With these columns as they are.
    pub(crate) fn of(basis: MatRef<'_>) -> Self {
        let mut subspace = Subspace::empty(basis.rows());
        (0..basis.cols()).for_each(|k| subspace.push(basis.col(k)));
        subspace
    }

    pub(crate) fn rank(&self) -> usize {
        self.weights.len()
    }

    /// P.
    pub(crate) fn basis(&self) -> MatRef<'_> {
        self.columns_from(0)
    }

    /// The columns of P from the `first` on.
    pub(crate) fn columns_from(&self, first: usize) -> MatRef<'_> {
        MatRef::from_slice(
            &self.vectors[first * self.order..],
            self.order,
            self.rank() - first,
        )
    }

    /// Each weight with its column.
    pub(crate) fn terms(&self) -> impl Iterator<Item = (f64, &[f64])> {
        self.weights
            .iter()
            .copied()
            .zip(self.vectors.chunks_exact(self.order))
    }

    /// Appends a column as it is.
    pub(crate) fn push(&mut self, vector: &[f64]) {
        self.vectors.extend(vector);
        self.weights.push(0.0);
    }

    /// Appends what is new in a vector to an orthonormal P, by Gram-Schmidt. Returns whether there
    /// is anything.
    pub(crate) fn extend(&mut self, vector: &[f64]) -> bool {
        self.extend_beyond(vector, MIN_NOVELTY)
    }

    /// The same if more than this share of the vector's length is new.
    pub(crate) fn extend_beyond(&mut self, vector: &[f64], min_novelty: f64) -> bool {
        let (basis, mut new) = (self.basis(), vector.to_vec());
        let mut overlaps = vec![0.0; self.rank()];
        scale(1.0 / norm2(&new), &mut new);
        // The second pass removes what rounding left of the first.
        for _ in 0..2 {
            gemv(1.0, basis.t(), &new, 0.0, &mut overlaps, Threads::Single);
            gemv(-1.0, basis, &overlaps, 1.0, &mut new, Threads::Single);
        }
        let novelty = norm2(&new);
        let is_new = novelty > min_novelty && self.rank() < self.order;
        if is_new {
            scale(1.0 / novelty, &mut new);
            self.push(&new);
        }
        is_new
    }

    /// Keeps the first columns.
    pub(crate) fn truncate(&mut self, rank: usize) {
        self.vectors.truncate(rank * self.order);
        self.weights.truncate(rank);
    }

    /// Takes on the V with this lower triangle, by turning P to its eigenvectors.
    pub(crate) fn set_matrix(
        &mut self,
        mut v: Mat,
        eigen: &mut SymmetricEigen,
    ) -> Result<(), EigenError> {
        // The eigenvalues of -V come in the order that is wanted.
        scale(-1.0, v.as_mut_slice());
        let pairs = eigen.pairs(v.as_ref(), Select::All, Threads::Single)?;
        let mut vectors = vec![0.0; self.vectors.len()];
        let turned = MatMut::from_slice(&mut vectors, self.order, self.rank());
        gemm(
            1.0,
            self.basis(),
            pairs.vectors(),
            0.0,
            turned,
            Threads::Pool,
        );
        self.weights = pairs
            .values()
            .iter()
            .map(|value| (-value).max(0.0))
            .collect();
        self.vectors = vectors;
        Ok(())
    }

    /// Takes on the V with this diagonal, by sorting the columns of P.
    pub(crate) fn set_diagonal(&mut self, weights: &[f64]) {
        let mut ranking: Vec<usize> = (0..self.rank()).collect();
        ranking.sort_by(|&a, &b| weights[b].total_cmp(&weights[a]));
        let basis = self.basis();
        self.vectors = ranking
            .iter()
            .flat_map(|&k| basis.col(k))
            .copied()
            .collect();
        self.weights = ranking.iter().map(|&k| weights[k].max(0.0)).collect();
    }
}
