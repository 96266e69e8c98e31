//! The matrices D'C D and D'A_i D of one block, for a matrix D with few columns.
//!
//! They follow from quadratic forms alone, which the cuts' routine computes in batches:
//! 2 d'A e = (d + e)'A (d + e) - d'A d - e'A e.

use eigencut_linalg::{Mat, MatRef, Threads};

use super::Coefficients;
use crate::data::{BlockData, Nonzero};

/// The number of entries in the lower triangle of a matrix of this order.
pub(crate) fn triangle(order: usize) -> usize {
    order * (order + 1) / 2
}

/// Every entry of the small matrices, zeros included, at the same positions.
pub(crate) struct Projection {
    positions: Vec<(usize, usize)>,
    members: Vec<usize>,
    /// A column for C, and then one for each member.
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

    /// The columns of `basis` should be of a similar length.
    pub(crate) fn new(data: &BlockData, basis: MatRef<'_>) -> Self {
        let mut projection = Self::zeros(data, Self::positions(basis.cols()).collect());
        let Projection {
            positions, values, ..
        } = &mut projection;
        let sums = Mat::from_fn(basis.rows(), positions.len(), |row, k| match positions[k] {
            (i, j) if i == j => basis[(row, i)],
            (i, j) => basis[(row, i)] + basis[(row, j)],
        });
        let mut coefficients = Coefficients::default();
        let forms = coefficients.compute(data, sums.as_ref(), Threads::Pool);
        for k in 0..positions.len() {
            values[(k, 0)] = forms.offset(k);
            for (member, (_, form)) in forms.normal(k).enumerate() {
                values[(k, 1 + member)] = form;
            }
        }
        let diagonal = (0..positions.len()).filter(|&k| positions[k].0 == positions[k].1);
        let diagonal: Vec<usize> = diagonal.collect();
        for matrix in 0..values.cols() {
            let column = values.col_mut(matrix);
            for (k, &(i, j)) in positions.iter().enumerate().filter(|(_, (i, j))| i != j) {
                column[k] = 0.5 * (column[k] - column[diagonal[i]] - column[diagonal[j]]);
            }
        }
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
        entries.map(|(&(i, j), &value)| Nonzero::new(i, j, value))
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
