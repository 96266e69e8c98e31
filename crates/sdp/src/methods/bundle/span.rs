//! The part of the model in one block: the matrices P V P', for some vectors P.
//!
//! V is any semidefinite matrix in a joint span, whose P is orthonormal, and diagonal otherwise.
//! Its coordinates are its diagonal, or its lower triangle by columns with the entries off the
//! diagonal multiplied by the root of 2, which makes them orthonormal.

use std::f64::consts::SQRT_2;

use eigencut_eigen::{EigenError, SymmetricEigen};
use eigencut_linalg::{Mat, MatMut, Threads, dot, norm2, scale};

use crate::data::BlockData;
use crate::numerics::{Coefficients, Subspace, add_projections};

pub(super) struct Span {
    pub(super) is_joint: bool,
    /// P, and the V of the last solution.
    pub(super) subspace: Subspace,
}

impl Span {
    pub(super) fn new(order: usize, is_joint: bool) -> Self {
        Span {
            is_joint,
            subspace: Subspace::empty(order),
        }
    }

    pub(super) fn rank(&self) -> usize {
        self.subspace.rank()
    }

    pub(super) fn weights(&self) -> &[f64] {
        &self.subspace.weights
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
        if self.is_joint {
            return self.subspace.extend(vector);
        }
        let mut unit = vector.to_vec();
        scale(1.0 / norm2(vector), &mut unit);
        let is_new = unit[0].is_finite()
            && self
                .subspace
                .terms()
                .all(|(_, old)| dot(old, &unit).abs() < 1.0);
        if is_new {
            self.subspace.push(&unit);
        }
        is_new
    }

    /// Takes on the V with these coordinates.
    pub(super) fn adopt(
        &mut self,
        solution: &[f64],
        eigen: &mut SymmetricEigen,
    ) -> Result<(), EigenError> {
        if !self.is_joint || self.rank() <= 1 {
            self.subspace.set_diagonal(solution);
            return Ok(());
        }
        let mut v = Mat::zeros(self.rank(), self.rank());
        for ((row, col), &x) in self.coordinates().zip(solution) {
            v[(row, col)] = if row == col { x } else { x / SQRT_2 };
        }
        self.subspace.set_matrix(v, eigen)
    }

    /// Writes the coordinates of P'A_i P into column i of `normals`, and those of P'CP to `offsets`.
    /// Both must be zero.
    pub(super) fn write_forms(
        &self,
        data: &BlockData,
        coefficients: &mut Coefficients,
        mut normals: MatMut<'_>,
        offsets: &mut [f64],
    ) {
        let basis = self.subspace.basis();
        if self.is_joint {
            return add_projections(data, basis, offsets, normals, |_, constraint| constraint);
        }
        let forms = coefficients.compute(data, basis, Threads::Pool);
        for k in 0..self.rank() {
            offsets[k] = forms.offset(k);
            forms.normal(k).for_each(|(i, form)| normals[(k, i)] = form);
        }
    }
}
