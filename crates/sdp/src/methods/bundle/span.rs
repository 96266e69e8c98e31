//! The part of the model in one block: the matrices P V P', for some vectors P.
//!
//! V is any semidefinite matrix in a joint span, whose P is orthonormal, and diagonal otherwise.
//! Its coordinates are its diagonal, or its lower triangle by columns with the entries off the
//! diagonal multiplied by the root of 2, which makes them orthonormal.

use std::f64::consts::SQRT_2;

use eigencut_eigen::{EigenError, Select, SymmetricEigen};
use eigencut_linalg::simd::dispatch;
use eigencut_linalg::{Mat, MatMut, MatRef, Threads, dot, gemm, gemv, norm2, scale};

use crate::data::{BlockData, Nonzero};
use crate::numerics::Coefficients;

/// A unit vector with less than this outside a span adds only rounding errors to it.
const MIN_NOVELTY: f64 = 1e-10;

pub(super) struct Span {
    pub(super) is_joint: bool,
    order: usize,
    /// P, column after column.
    vectors: Vec<f64>,
    /// The last solution has the diagonal V with these entries, in descending order.
    pub(super) weights: Vec<f64>,
}

impl Span {
    pub(super) fn new(order: usize, is_joint: bool) -> Self {
        Span {
            is_joint,
            order,
            vectors: Vec::new(),
            weights: Vec::new(),
        }
    }

    pub(super) fn rank(&self) -> usize {
        self.weights.len()
    }

    /// The vectors from the `first` on.
    pub(super) fn vectors_from(&self, first: usize) -> MatRef<'_> {
        MatRef::from_slice(
            &self.vectors[first * self.order..],
            self.order,
            self.rank() - first,
        )
    }

    /// The entry (row, col) of V for each coordinate.
    pub(super) fn coordinates(&self) -> impl Iterator<Item = (usize, usize)> + use<> {
        let (rank, is_joint) = (self.rank(), self.is_joint);
        (0..rank).flat_map(move |col| {
            (col..if is_joint { rank } else { col + 1 }).map(move |row| (row, col))
        })
    }

    /// The coordinates that a further vector adds to a span of this rank.
    pub(super) fn cost_after(&self, rank: usize) -> usize {
        if self.is_joint { rank + 1 } else { 1 }
    }

    /// The number of coordinates.
    pub(super) fn dimension(&self) -> usize {
        (0..self.rank()).map(|rank| self.cost_after(rank)).sum()
    }

    /// Takes in a vector, with weight 0, unless the span holds it already.
    pub(super) fn extend(&mut self, vector: &[f64]) -> bool {
        let (old, mut new) = (self.vectors_from(0), vector.to_vec());
        let mut overlaps = vec![0.0; self.rank()];
        let mut novelty = 1.0;
        scale(1.0 / norm2(&new), &mut new);
        if self.is_joint {
            // The second pass removes what rounding left of the first.
            for _ in 0..2 {
                gemv(1.0, old.t(), &new, 0.0, &mut overlaps, Threads::Single);
                gemv(-1.0, old, &overlaps, 1.0, &mut new, Threads::Single);
            }
            novelty = norm2(&new);
            scale(1.0 / novelty, &mut new);
        } else if (0..self.rank()).any(|k| dot(old.col(k), &new).abs() >= 1.0) {
            return false;
        }
        let is_new = novelty > MIN_NOVELTY && new[0].is_finite();
        if is_new {
            self.vectors.extend(new);
            self.weights.push(0.0);
        }
        is_new
    }

    pub(super) fn truncate(&mut self, rank: usize) {
        self.vectors.truncate(rank * self.order);
        self.weights.truncate(rank);
    }

    /// Turns the vectors into the eigenvectors of P V P', for the V with these coordinates.
    pub(super) fn adopt(
        &mut self,
        solution: &[f64],
        eigen: &mut SymmetricEigen,
    ) -> Result<(), EigenError> {
        let (old, rank) = (self.vectors_from(0), self.rank());
        let mut vectors = Vec::with_capacity(self.vectors.len());
        let weights: Vec<f64> = if self.is_joint && rank > 1 {
            let mut negated = Mat::zeros(rank, rank);
            for ((row, col), x) in self.coordinates().zip(solution) {
                negated[(row, col)] = if row == col { -x } else { -x / SQRT_2 };
            }
            let pairs = eigen.pairs(negated.as_ref(), Select::All, Threads::Single)?;
            vectors.resize(self.vectors.len(), 0.0);
            let turned = MatMut::from_slice(&mut vectors, self.order, rank);
            gemm(1.0, old, pairs.vectors(), 0.0, turned, Threads::Pool);
            pairs.values().iter().map(|value| -value).collect()
        } else {
            let mut ranking: Vec<usize> = (0..rank).collect();
            ranking.sort_by(|&a, &b| solution[b].total_cmp(&solution[a]));
            vectors.extend(ranking.iter().flat_map(|&k| old.col(k)));
            ranking.iter().map(|&k| solution[k]).collect()
        };
        self.weights = weights.into_iter().map(|weight| weight.max(0.0)).collect();
        self.vectors = vectors;
        Ok(())
    }

    /// Writes the coordinates of P'A_i P into column i of `normals`, and those of P'CP to `offsets`.
    pub(super) fn write_forms(
        &self,
        data: &BlockData,
        coefficients: &mut Coefficients,
        mut normals: MatMut<'_>,
        offsets: &mut [f64],
    ) {
        if !self.is_joint {
            let forms = coefficients.compute(data, self.vectors_from(0), Threads::Pool);
            for k in 0..self.rank() {
                offsets[k] = forms.offset(k);
                forms.normal(k).for_each(|(i, form)| normals[(k, i)] = form);
            }
            return;
        }
        let (rows, mut sum) = (self.vectors_from(0).t().to_mat(), vec![0.0; self.rank()]);
        dispatch!(_simd => {
            add_restriction(data.objective(), &rows, &mut sum, offsets);
            for (i, entries) in data.constraints() {
                add_restriction(entries, &rows, &mut sum, normals.col_mut(i));
            }
        });
    }
}

/// Adds the coordinates of P'AP to `out`. Column j of A's lower triangle adds s p' + p s', where
/// p is row j of P and s combines the rows that the column picks.
#[inline(always)]
fn add_restriction(entries: &[Nonzero], rows: &Mat, sum: &mut [f64], out: &mut [f64]) {
    for column in entries.chunk_by(|a, b| a.col == b.col) {
        sum.fill(0.0);
        for entry in column {
            let weight = entry.weight() / SQRT_2;
            for (sum, p) in sum.iter_mut().zip(rows.col(entry.at().0)) {
                *sum += weight * p;
            }
        }
        let (own, mut rest) = (rows.col(column[0].at().1), &mut *out);
        for k in 0..own.len() {
            let (part, later) = rest.split_at_mut(own.len() - k);
            part[0] += SQRT_2 * sum[k] * own[k];
            for ((out, s), p) in part.iter_mut().zip(&sum[k..]).zip(&own[k..]).skip(1) {
                *out += s * own[k] + p * sum[k];
            }
            rest = later;
        }
    }
}
