//! Compressed columns of a symmetric matrix.

use crate::Mat;
use crate::shape::{Shape, Shaped, check_shapes};

/// A sparse symmetric matrix with a fixed pattern and values that can be rewritten.
///
/// Its *entries* are those of the lower triangle, numbered column by column and down each column.
/// Both triangles are stored, so that a product only gathers and needs no locks between threads.
#[derive(Clone, Debug, PartialEq)]
pub struct SparseSymmetric {
    /// Column j is `starts[j]..starts[j + 1]` of `rows`, `values` and `numbers`.
    starts: Vec<usize>,
    rows: Vec<u32>,
    values: Vec<f64>,
    /// The number of the entry that each stored value equals or mirrors.
    numbers: Vec<u32>,
    entry_count: usize,
}

impl SparseSymmetric {
    /// The matrix with the given `(i, j, value)`, each of which stands for both (i, j) and (j, i).
    /// Repeats are summed, and zeros stay in the pattern.
    ///
    /// Panics if an index is not below `order`, or with 2³² or more rows or entries.
    #[track_caller]
    pub fn from_entries(
        order: usize,
        entries: impl IntoIterator<Item = (usize, usize, f64)>,
    ) -> Self {
        let mut lower = Vec::new();
        for (i, j, value) in entries {
            crate::shape::check_index((order, order), i, j);
            lower.push((i.max(j), i.min(j), value));
        }
        lower.sort_by_key(|&(i, j, _)| (j, i));
        lower.dedup_by(|next, kept| {
            let is_repeat = (next.0, next.1) == (kept.0, kept.1);
            if is_repeat {
                kept.2 += next.2;
            }
            is_repeat
        });
        assert!(
            u32::try_from(order.max(lower.len())).is_ok(),
            "a sparse matrix of order {order} with {} entries is too large for 32-bit indices",
            lower.len()
        );

        let mut starts = vec![0; order + 1];
        for &(i, j, _) in &lower {
            starts[j + 1] += 1;
            starts[i + 1] += usize::from(i != j);
        }
        for j in 0..order {
            starts[j + 1] += starts[j];
        }
        let stored = starts[order];
        let (mut rows, mut values, mut numbers) =
            (vec![0; stored], vec![0.0; stored], vec![0; stored]);
        let mut next = starts.clone();
        for (number, &(i, j, value)) in lower.iter().enumerate() {
            for &(row, col) in &[(i, j), (j, i)][..1 + usize::from(i != j)] {
                let at = next[col];
                (rows[at], values[at], numbers[at]) = (row as u32, value, number as u32);
                next[col] += 1;
            }
        }
        Self {
            starts,
            rows,
            values,
            numbers,
            entry_count: lower.len(),
        }
    }

    /// The number of rows and of columns.
    #[inline]
    pub fn order(&self) -> usize {
        self.starts.len() - 1
    }

    /// The number of entries in the lower triangle, diagonal included.
    #[inline]
    pub fn entry_count(&self) -> usize {
        self.entry_count
    }

    /// The entries `(i, j, value)` with i ≥ j, in the order of their numbers.
    pub fn entries(&self) -> impl Iterator<Item = (usize, usize, f64)> + '_ {
        (0..self.order()).flat_map(move |j| {
            let (rows, values) = self.col(j);
            let column = rows
                .iter()
                .zip(values)
                .map(move |(&i, &value)| (i as usize, j, value));
            column.filter(|&(i, j, _)| i >= j)
        })
    }

    /// The number of the entry at (i, j) or (j, i), if the pattern has it.
    pub fn position(&self, i: usize, j: usize) -> Option<usize> {
        if i.max(j) >= self.order() {
            return None;
        }
        let offset = self.col(j).0.binary_search(&(i as u32)).ok()?;
        Some(self.numbers[self.starts[j] + offset] as usize)
    }

    /// The rows, in ascending order, and the values of the whole of column `j`.
    #[inline]
    pub fn col(&self, j: usize) -> (&[u32], &[f64]) {
        let range = self.starts[j]..self.starts[j + 1];
        (&self.rows[range.clone()], &self.values[range])
    }

    /// The columns from `first` on, as [`col`](Self::col) gives them.
    #[inline]
    pub(super) fn cols_from(&self, first: usize) -> impl Iterator<Item = (&[u32], &[f64])> {
        let ranges = self.starts[first..].windows(2).map(|ends| ends[0]..ends[1]);
        ranges.map(|range| (&self.rows[range.clone()], &self.values[range]))
    }

    pub(super) fn has_pattern_of(&self, other: &Self) -> bool {
        self.starts == other.starts && self.rows == other.rows
    }

    /// Rewrites the values, one for each entry in the order of [`entries`](Self::entries).
    #[track_caller]
    pub fn set_values(&mut self, values: &[f64]) {
        let entries = &self.numbers[..self.entry_count];
        check_shapes!("set_values", values.len() == entries.len(), values, entries);
        for (value, &number) in self.values.iter_mut().zip(&self.numbers) {
            *value = values[number as usize];
        }
    }

    /// Rewrites each entry as `value(i, j)` with i ≥ j, which is called twice off the diagonal.
    pub fn set_values_with(&mut self, value: impl Fn(usize, usize) -> f64) {
        for j in 0..self.order() {
            for at in self.starts[j]..self.starts[j + 1] {
                let i = self.rows[at] as usize;
                self.values[at] = value(i.max(j), i.min(j));
            }
        }
    }

    /// The dense matrix, with both triangles.
    pub fn to_mat(&self) -> Mat {
        let mut dense = Mat::zeros(self.order(), self.order());
        for (i, j, value) in self.entries() {
            (dense[(i, j)], dense[(j, i)]) = (value, value);
        }
        dense
    }
}

impl Shaped for SparseSymmetric {
    fn shape(&self) -> Shape {
        (self.order(), self.order())
    }
}
