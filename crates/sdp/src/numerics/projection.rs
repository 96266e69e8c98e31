//! The matrices D'C D and D'A_i D of one block, for a matrix D with few columns.
//!
//! The coordinates of such a matrix are its lower triangle, by columns, with the entries off the
//! diagonal multiplied by the root of 2. They are orthonormal.

use std::f64::consts::SQRT_2;

use eigencut_linalg::simd::dispatch;
use eigencut_linalg::{Mat, MatMut, MatRef};

use crate::data::{BlockData, Nonzero};

/// The number of entries in the lower triangle of a matrix of this order.
pub(crate) fn triangle(order: usize) -> usize {
    order * (order + 1) / 2
}

/// Every entry of the small matrices, zeros included, at the same positions.
pub(crate) struct Projection {
    positions: Vec<(usize, usize)>,
    members: Vec<usize>,
    /// A column of coordinates for C, and then one for each member.
    values: Mat,
}

impl Projection {
    /// The positions of a lower triangle, column by column.
    pub(crate) fn positions(order: usize) -> impl Iterator<Item = (usize, usize)> {
        (0..order).flat_map(move |j| (j..order).map(move |i| (i, j)))
    }

    fn zeros(data: &BlockData, positions: Vec<(usize, usize)>) -> Self {
        let members: Vec<usize> = data.ranges().map(|(i, _)| i).collect();
        let values = Mat::zeros(positions.len(), 1 + members.len());
        Projection {
            positions,
            members,
            values,
        }
    }

    pub(crate) fn new(data: &BlockData, basis: MatRef<'_>) -> Self {
        let mut projection = Self::zeros(data, Self::positions(basis.cols()).collect());
        let (mut objective, constraints) = projection.values.as_mut().split_at_col(1);
        add_projections(
            data,
            basis,
            objective.col_mut(0),
            constraints,
            |member, _| member,
        );
        projection
    }

    /// The diagonal entries in these ascending rows, as diagonal matrices.
    pub(crate) fn on_entries(data: &BlockData, rows: &[usize]) -> Self {
        let mut projection = Self::zeros(data, (0..rows.len()).map(|k| (k, k)).collect());
        let constraints = data.constraints().map(|(_, entries)| entries);
        for (matrix, entries) in [data.objective()]
            .into_iter()
            .chain(constraints)
            .enumerate()
        {
            for entry in entries.iter().filter(|e| e.row == e.col) {
                if let Ok(k) = rows.binary_search(&entry.at().0) {
                    projection.values[(k, matrix)] = entry.value;
                }
            }
        }
        projection
    }

    fn entries(&self, matrix: usize) -> impl ExactSizeIterator<Item = Nonzero> {
        let entries = self.positions.iter().zip(self.values.col(matrix));
        entries.map(|(&(i, j), &value)| {
            Nonzero::new(i, j, if i == j { value } else { value / SQRT_2 })
        })
    }

    /// D'C D.
    pub(crate) fn objective(&self) -> impl ExactSizeIterator<Item = Nonzero> {
        self.entries(0)
    }

    /// Each i whose A_i has entries in the block, with D'A_i D.
    pub(crate) fn constraints(
        &self,
    ) -> impl Iterator<Item = (usize, impl Iterator<Item = Nonzero>)> {
        let members = self.members.iter().enumerate();
        members.map(|(member, &i)| (i, self.entries(1 + member)))
    }
}

/// Adds the coordinates of D'C D to `objective`, and those of the D'A_i D to columns of
/// `constraints`. `column` gives that from the place of A_i among the block's constraints, and from i.
pub(crate) fn add_projections(
    data: &BlockData,
    basis: MatRef<'_>,
    objective: &mut [f64],
    mut constraints: MatMut<'_>,
    column: impl Fn(usize, usize) -> usize,
) {
    let (rows, mut sum) = (basis.t().to_mat(), vec![0.0; basis.cols()]);
    dispatch!(_simd => {
        add_projection(data.objective(), &rows, &mut sum, objective);
        for (member, (i, entries)) in data.constraints().enumerate() {
            add_projection(entries, &rows, &mut sum, constraints.col_mut(column(member, i)));
        }
    });
}

/// Adds the coordinates of D'A D to `out`. Column j of A's lower triangle adds s p' + p s', where
/// p is row j of D and s combines the rows that the column picks.
#[inline(always)]
fn add_projection(entries: &[Nonzero], rows: &Mat, sum: &mut [f64], out: &mut [f64]) {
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
