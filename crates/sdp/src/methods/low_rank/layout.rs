//! V as one vector: row after row, block after block, where each block has a rank of its own.

use std::ops::Range;

use eigencut_linalg::simd::Simd;
use eigencut_linalg::{Mat, MatMut, MatRef, Threads};

use crate::numerics::FactoredPrimal;

/// A pass over fewer numbers than this is not worth handing to a second thread.
const MIN_SHARE: usize = 16_384;

/// Where the rows of V lie in a vector, which is a matrix of one column for the sake of its alignment.
#[derive(Default)]
pub(super) struct Layout {
    /// Row i is `starts[i]..starts[i + 1]`.
    starts: Vec<usize>,
    /// The rows of each block, and its rank.
    blocks: Vec<(Range<usize>, usize)>,
    /// The rows of each thread.
    shares: Vec<Range<usize>>,
}

impl Layout {
    /// The layout of X's factors, and their vector.
    pub(super) fn of(x: &FactoredPrimal) -> (Self, Mat) {
        let (mut starts, mut blocks) = (vec![0], Vec::new());
        for factor in &x.0 {
            let (first, offset) = (starts.len() - 1, starts[starts.len() - 1]);
            starts.extend((1..=factor.cols()).map(|row| offset + row * factor.rows()));
            blocks.push((first..starts.len() - 1, factor.rows()));
        }
        let (rows, len) = (starts.len() - 1, starts[starts.len() - 1]);
        let count = (len / MIN_SHARE).clamp(1, Threads::Pool.count());
        let bound = |share: usize| match share == count {
            true => rows,
            false => starts.partition_point(|&start| start < len / count * share),
        };
        let shares = (0..count).map(|k| bound(k)..bound(k + 1)).collect();
        let layout = Layout {
            starts,
            blocks,
            shares,
        };
        let mut vector = layout.zeros();
        for (index, factor) in x.0.iter().enumerate() {
            let mut block = layout.block_mut(index, &mut vector);
            block.copy_from(factor.as_ref());
        }
        (layout, vector)
    }

    pub(super) fn factors(&self, vector: &Mat) -> FactoredPrimal {
        let blocks = 0..self.blocks.len();
        FactoredPrimal(blocks.map(|k| self.block(k, vector).to_mat()).collect())
    }

    pub(super) fn zeros(&self) -> Mat {
        Mat::zeros(self.len(), 1)
    }

    pub(super) fn len(&self) -> usize {
        self.starts[self.rows()]
    }

    pub(super) fn rows(&self) -> usize {
        self.starts.len() - 1
    }

    /// The numbers of one row.
    #[inline(always)]
    pub(super) fn row(&self, row: usize) -> Range<usize> {
        self.starts[row]..self.starts[row + 1]
    }

    fn span(&self, rows: &Range<usize>) -> Range<usize> {
        self.starts[rows.start]..self.starts[rows.end]
    }

    /// V' of one block.
    pub(super) fn block<'v>(&self, index: usize, vector: &'v Mat) -> MatRef<'v> {
        let (rows, rank) = &self.blocks[index];
        MatRef::from_slice(&vector.as_slice()[self.span(rows)], *rank, rows.len())
    }

    pub(super) fn block_mut<'v>(&self, index: usize, vector: &'v mut Mat) -> MatMut<'v> {
        let (rows, rank) = &self.blocks[index];
        let numbers = &mut vector.as_mut_slice()[self.span(rows)];
        MatMut::from_slice(numbers, *rank, rows.len())
    }

    /// Shares the rows among the threads. A job gets its rows, their part of each of the `vectors`,
    /// and their part of `results`, which has an item for each row.
    pub(super) fn for_each_share<const N: usize, T: Send>(
        &self,
        vectors: [&mut Mat; N],
        mut results: &mut [T],
        job: impl Fn(Range<usize>, [&mut [f64]; N], &mut [T]) + Sync,
    ) {
        fn take<'a, T>(rest: &mut &'a mut [T], count: usize) -> &'a mut [T] {
            rest.split_off_mut(..count).expect("it has this layout")
        }
        let mut vectors = vectors.map(Mat::as_mut_slice);
        let shares = self
            .shares
            .iter()
            .filter(|rows| !rows.is_empty())
            .map(|rows| {
                let len = self.span(rows).len();
                let parts = vectors.each_mut().map(|rest| take(rest, len));
                (rows.clone(), parts, take(&mut results, rows.len()))
            });
        Threads::Pool.for_each(shares, |(rows, parts, results)| job(rows, parts, results));
    }
}

/// A dot product that is inlined into a loop over rows, which are too short for a call each.
#[inline(always)]
pub(super) fn row_dot<S: Simd>(simd: S, left: &[f64], right: &[f64]) -> f64 {
    let (left, right) = (left.chunks_exact(S::LANES), right.chunks_exact(S::LANES));
    let mut sum = simd.load_partial(left.remainder()) * simd.load_partial(right.remainder());
    for (left, right) in left.zip(right) {
        sum = simd.mul_add(simd.load(left), simd.load(right), sum);
    }
    simd.reduce_sum(sum)
}
