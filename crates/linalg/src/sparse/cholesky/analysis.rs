//! The pattern of the factor.
//!
//! The parent of column j in the elimination tree is the first row below the diagonal of L. Row i of
//! L has an entry in each column on the paths from the entries of row i of A up to i.

use std::ops::Range;

use super::ordering::minimum_degree;
use crate::SparseSymmetric;

/// How many entries of a dense block cost as much in a solve as one entry of a sparse column.
const SPARSE_COST: usize = 3;

const NONE: usize = usize::MAX;

/// The pattern of L, in the order of elimination: sparse columns (the *head*), then a dense triangle
/// (the *tail*). The sparse entries below the diagonal are listed by columns and by rows.
#[derive(Clone, Debug)]
pub(super) struct Analysis {
    /// The row of A that each step eliminates. It ascends within the tail.
    pub(super) row_of_step: Vec<usize>,
    pub(super) step_of_row: Vec<usize>,
    pub(super) head: usize,
    pub(super) by_cols: Lists,
    pub(super) by_rows: Lists,
    /// Where each entry of `by_rows` stands in `by_cols`.
    pub(super) positions: Vec<usize>,
}

/// Lists of ascending indices, end to end.
#[derive(Clone, Debug)]
pub(super) struct Lists {
    starts: Vec<usize>,
    pub(super) indices: Vec<u32>,
}

impl Lists {
    #[inline(always)]
    pub(super) fn range(&self, list: usize) -> Range<usize> {
        self.starts[list]..self.starts[list + 1]
    }

    /// A list, and its part of `values`.
    #[inline(always)]
    pub(super) fn with<'a>(&'a self, values: &'a [f64], list: usize) -> (&'a [u32], &'a [f64]) {
        (&self.indices[self.range(list)], &values[self.range(list)])
    }
}

impl Analysis {
    pub(super) fn new(matrix: &SparseSymmetric) -> Self {
        let order = matrix.order();
        let by_degree = minimum_degree(matrix);
        let (mut counts, mut parents) = (vec![0; order], vec![NONE; order]);
        for_each_entry(matrix, &by_degree, order, |i, j| {
            counts[j] += 1;
            parents[j] = parents[j].min(i);
        });
        let head = choose_head(&counts);

        // Any order with children before parents has the same fill. In postorder the columns that
        // a step needs are mostly those just before it, which are still in cache.
        let steps = postorder(&parents[..head]);
        let mut row_of_step = Vec::from_iter(steps.iter().map(|&step| by_degree[step]));
        row_of_step.extend(&by_degree[head..]);
        row_of_step[head..].sort_unstable();

        let col_starts = running_sums(steps.iter().map(|&step| counts[step]));
        let entries = col_starts[head];
        let mut by_cols = Lists {
            starts: col_starts.clone(),
            indices: vec![0; entries],
        };
        let (mut next, mut row_counts) = (col_starts, vec![0; order]);
        for_each_entry(matrix, &row_of_step, head, |i, j| {
            by_cols.indices[next[j]] = i as u32;
            next[j] += 1;
            row_counts[i] += 1;
        });

        let mut next = running_sums(row_counts.into_iter());
        let mut by_rows = Lists {
            starts: next.clone(),
            indices: vec![0; entries],
        };
        let mut positions = vec![0; entries];
        for j in 0..head {
            for position in by_cols.range(j) {
                let slot = &mut next[by_cols.indices[position] as usize];
                (by_rows.indices[*slot], positions[*slot]) = (j as u32, position);
                *slot += 1;
            }
        }
        Self {
            step_of_row: invert(&row_of_step),
            row_of_step,
            head,
            by_cols,
            by_rows,
            positions,
        }
    }

    #[inline]
    pub(super) fn order(&self) -> usize {
        self.row_of_step.len()
    }

    /// The entries that are stored for each column, with its diagonal.
    pub(super) fn col_counts(&self) -> impl Iterator<Item = usize> {
        let sparse = (0..self.head).map(|j| self.by_cols.range(j).len() + 1);
        sparse.chain((1..=self.order() - self.head).rev())
    }
}

/// Calls `visit(i, j)`, row by row, for each entry of L below the diagonal with j < `cols`.
fn for_each_entry(
    matrix: &SparseSymmetric,
    row_of_step: &[usize],
    cols: usize,
    mut visit: impl FnMut(usize, usize),
) {
    let step_of_row = invert(row_of_step);
    let (mut parents, mut last_row) = (vec![NONE; cols], vec![NONE; cols]);
    for (i, &row) in row_of_step.iter().enumerate() {
        for &neighbour in matrix.col(row).0 {
            let mut j = step_of_row[neighbour as usize];
            while j < i.min(cols) && last_row[j] != i {
                visit(i, j);
                last_row[j] = i;
                parents[j] = parents[j].min(i);
                j = parents[j];
            }
        }
    }
}

/// The number of sparse columns that makes a solve cheapest.
fn choose_head(counts: &[usize]) -> usize {
    let (mut best, mut saving) = ((0, counts.len()), 0);
    for (below, (j, count)) in counts.iter().enumerate().rev().enumerate() {
        saving += (SPARSE_COST * count) as i64 - below as i64;
        if saving > best.0 {
            best = (saving, j);
        }
    }
    best.1
}

/// The nodes of a forest with each subtree in one run, its root last. A parent comes after its
/// children, and is missing if it lies outside the slice.
fn postorder(parents: &[usize]) -> Vec<usize> {
    let count = parents.len();
    let mut sizes = vec![1; count + 1];
    for node in 0..count {
        sizes[parents[node].min(count)] += sizes[node];
    }
    // From the top down, each subtree takes the end of the room that its parent has left.
    let (mut room_ends, mut order) = (vec![count; count + 1], vec![0; count]);
    for node in (0..count).rev() {
        let parent = parents[node].min(count);
        room_ends[node] = room_ends[parent] - 1;
        room_ends[parent] -= sizes[node];
        order[room_ends[node]] = node;
    }
    order
}

fn invert(permutation: &[usize]) -> Vec<usize> {
    let mut inverse = vec![0; permutation.len()];
    permutation
        .iter()
        .enumerate()
        .for_each(|(index, &image)| inverse[image] = index);
    inverse
}

/// Zero, then the sum after each count.
fn running_sums(counts: impl Iterator<Item = usize>) -> Vec<usize> {
    let mut sums = vec![0];
    counts.for_each(|count| sums.push(sums[sums.len() - 1] + count));
    sums
}
