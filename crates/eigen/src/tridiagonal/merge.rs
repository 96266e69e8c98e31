//! The eigenpairs of a tridiagonal block from those of its two halves.
//!
//! With e the entry between the halves, the block is Q (D + |e| zz') Q'. Here Q = diag(Q₁, Q₂) and
//! D hold the halves' pairs, and z is the last row of Q₁ beside ± the first row of Q₂. A pair is
//! *deflated*, which means that it stays as it is, if its zᵢ is negligible, or if a rotation with a
//! neighbour of nearly the same value makes it so. The others are replaced by the roots of the
//! secular equation, and their vectors by products that skip the zero blocks of Q.

use std::cmp::Ordering;
use std::f64::consts::SQRT_2;
use std::ops::Range;

use eigencut_linalg::simd::{MAX_LANES, dispatch};
use eigencut_linalg::{Mat, MatMut, MatRef, Threads, gemm};

use super::ql::rotate;
use super::secular::Secular;
use crate::columns::{self, at_least};
use crate::parallel::{share, team, threads_for};
use crate::select::Window;

/// Vectors of the secular equation in one product: enough to repay packing Q, and few enough to be
/// still in cache.
const PANEL: usize = 256;

/// All passes over a term of the secular function take about as long as this many operations.
const FLOPS_PER_TERM: usize = 60;

/// The column of a root that has no vector.
const NO_COLUMN: usize = usize::MAX;

/// An eigenvalue of a block, and where its vector lies.
#[derive(Clone, Copy, Default)]
pub(super) struct Pair {
    pub(super) value: f64,
    pub(super) column: usize,
    /// The vector is zero outside `top..bottom`.
    pub(super) top: usize,
    pub(super) bottom: usize,
}

/// The rows and columns from `first` on, one for each pair. Indices are those of the whole matrix.
pub(super) struct Block<'a> {
    pub(super) first: usize,
    /// In ascending order, once the block is solved.
    pub(super) pairs: &'a mut [Pair],
    /// The block's columns at their whole length, `stride`.
    pub(super) vectors: &'a mut [f64],
    pub(super) stride: usize,
}

impl Block<'_> {
    /// The block on these of its own rows.
    pub(super) fn part(&mut self, rows: Range<usize>) -> Block<'_> {
        Block {
            first: self.first + rows.start,
            vectors: &mut self.vectors[rows.start * self.stride..rows.end * self.stride],
            pairs: &mut self.pairs[rows],
            stride: self.stride,
        }
    }

    fn vector(&self, pair: &Pair) -> &[f64] {
        &self.vectors[(pair.column - self.first) * self.stride..][..self.stride]
    }

    fn two_vectors(&mut self, i: usize, j: usize) -> (&mut [f64], &mut [f64]) {
        columns::pair(self.vectors, self.stride, i - self.first, j - self.first)
    }
}

/// Where a block was torn, and how.
#[derive(Clone, Copy)]
pub(super) struct Tear {
    /// The first row of the second half.
    pub(super) row: usize,
    /// The entry between the halves.
    pub(super) entry: f64,
    /// The change to the matrix that a deflation may make.
    pub(super) tolerance: f64,
}

/// Scratch space.
#[derive(Default)]
pub(super) struct Merge {
    /// The pairs that are not deflated, each with its zᵢ.
    coupled: Vec<(Pair, f64)>,
    deflated: Vec<Pair>,
    secular: Secular,
    /// The dᵢ and ẑᵢ of the vectors in the first half alone, then in both, then in the second.
    poles: Vec<f64>,
    z: Vec<f64>,
    /// The two halves of those vectors, without the zero blocks.
    halves: Mat,
    panels: Vec<Mat>,
}

/// The nonzero part of the coupled vectors in one half of the rows.
struct Half {
    rows: Range<usize>,
    /// Places in `Merge::poles`.
    terms: Range<usize>,
    /// Where its copy starts in `Merge::halves`.
    offset: usize,
}

impl Half {
    fn stride(&self) -> usize {
        self.rows.len().next_multiple_of(MAX_LANES)
    }
}

impl Merge {
    /// Solves a block whose halves are solved. Only the pairs in the window, if there is one, are
    /// sure to have vectors; returns their places.
    pub(super) fn run(
        &mut self,
        mut block: Block<'_>,
        tear: Tear,
        window: Option<&Window>,
        threads: Threads,
    ) -> Range<usize> {
        self.deflate(&mut block, tear);
        let terms = (self.coupled.iter()).map(|(pair, z)| (pair.value, tear.entry.abs() * z * z));
        let flops = FLOPS_PER_TERM * self.coupled.len().pow(2);
        self.secular.solve(terms, threads_for(flops, threads));
        let halves = self.gather(&block, tear.row);

        let (top, bottom) = (halves[0].rows.start, halves[1].rows.end);
        let roots = (self.secular.roots()).map(|value| Pair {
            value,
            column: NO_COLUMN,
            top,
            bottom,
        });
        let merged = ascending(roots, self.deflated.iter().copied());
        (block.pairs.iter_mut().zip(merged)).for_each(|(place, pair)| *place = pair);
        let chosen = window.map_or(0..block.pairs.len(), |window| {
            window.places(block.pairs, |pair| pair.value)
        });
        let count_roots = |pairs: &[Pair]| pairs.iter().filter(|p| p.column == NO_COLUMN).count();
        let skipped = count_roots(&block.pairs[..chosen.start]);
        let count = count_roots(&block.pairs[chosen.clone()]);
        self.assign_columns(&mut block, chosen.clone(), count);
        self.multiply(block, &halves, skipped..skipped + count, threads);
        chosen
    }

    /// Parts the halves' pairs into the coupled and the deflated, both in ascending order.
    fn deflate(&mut self, block: &mut Block<'_>, tear: Tear) {
        let Self {
            coupled, deflated, ..
        } = self;
        coupled.clear();
        deflated.clear();
        let (first, second) = block.pairs.split_at(tear.row - block.first);
        for pair in ascending(first.iter().copied(), second.iter().copied()) {
            let vector = block.vector(&pair);
            let z = if pair.column < tear.row {
                vector[tear.row - 1]
            } else {
                vector[tear.row] * tear.entry.signum()
            };
            // The whole z has the length √2.
            if (SQRT_2 * tear.entry * z).abs() <= tear.tolerance {
                deflated.push(pair);
            } else {
                coupled.push((pair, z));
            }
        }
        let mut kept: usize = 0;
        for i in 0..coupled.len() {
            let (mut pair, mut z) = coupled[i];
            if let Some(&(mut before, z_before)) = coupled[..kept].last() {
                let (gap, square) = (pair.value - before.value, z * z + z_before * z_before);
                if (gap * z * z_before).abs() <= tear.tolerance * square {
                    let length = square.sqrt();
                    let (cosine, sine) = (z / length, z_before / length);
                    let rows = pair.top.min(before.top)..pair.bottom.max(before.bottom);
                    (pair.top, pair.bottom) = (rows.start, rows.end);
                    (before.top, before.bottom) = (rows.start, rows.end);
                    let (x, y) = block.two_vectors(before.column, pair.column);
                    let (x, y) = (&mut x[rows.clone()], &mut y[rows]);
                    dispatch!(simd => rotate(simd, x, y, cosine, sine));
                    before.value += sine * sine * gap;
                    pair.value -= sine * sine * gap;
                    deflated.push(before);
                    (z, kept) = (length, kept - 1);
                }
            }
            coupled[kept] = (pair, z);
            kept += 1;
        }
        coupled.truncate(kept);
        deflated.sort_unstable_by(|a, b| a.value.total_cmp(&b.value));
    }

    /// Copies the coupled vectors out of the block, and lists their poles in the same order.
    fn gather(&mut self, block: &Block<'_>, middle: usize) -> [Half; 2] {
        let side =
            |pair: &Pair| usize::from(pair.bottom > middle) + usize::from(pair.top >= middle);
        let (mut counts, mut rows) = ([0; 3], middle..middle);
        for (pair, _) in &self.coupled {
            counts[side(pair)] += 1;
            rows = rows.start.min(pair.top)..rows.end.max(pair.bottom);
        }
        let (mut places, count) = ([0, counts[0], counts[0] + counts[1]], self.coupled.len());
        let first = Half {
            rows: rows.start..middle,
            terms: 0..places[2],
            offset: 0,
        };
        let offset = first.stride() * first.terms.len();
        let halves = [
            first,
            Half {
                rows: middle..rows.end,
                terms: places[1]..count,
                offset,
            },
        ];

        // No half has more vectors than rows. Room for that many serves any later matrix too.
        let orders = [
            middle - block.first,
            block.first + block.pairs.len() - middle,
        ];
        let room = orders.map(|order| order * order.next_multiple_of(MAX_LANES));
        let storage = at_least(&mut self.halves, room[0] + room[1]);
        for (list, padding) in [(&mut self.poles, f64::INFINITY), (&mut self.z, 0.0)] {
            list.clear();
            list.resize(count.next_multiple_of(MAX_LANES), padding);
        }
        for ((pair, z), fitted) in self.coupled.iter().zip(&self.secular.fitted) {
            let place = places[side(pair)];
            places[side(pair)] += 1;
            (self.poles[place], self.z[place]) = (pair.value, fitted.copysign(*z));
            for half in halves.iter().filter(|half| half.terms.contains(&place)) {
                let start = half.offset + (place - half.terms.start) * half.stride();
                storage[start..][..half.rows.len()]
                    .copy_from_slice(&block.vector(pair)[half.rows.clone()]);
            }
        }
        halves
    }

    /// Gives the first `count` columns to the chosen roots, since a product needs them side by
    /// side. Deflated vectors that lie there move to columns that coupled ones have left.
    fn assign_columns(&self, block: &mut Block<'_>, chosen: Range<usize>, count: usize) {
        let (mut next, end) = (block.first, block.first + count);
        let rows = block.first..block.first + block.pairs.len();
        let mut free = (self.coupled.iter().map(|(pair, _)| pair.column)).filter(|&j| j >= end);
        for i in chosen {
            let column = block.pairs[i].column;
            if column == NO_COLUMN {
                block.pairs[i].column = next;
                next += 1;
            } else if column < end {
                let target = free.next().expect("no more roots than coupled pairs");
                let (from, to) = block.two_vectors(column, target);
                to[rows.clone()].copy_from_slice(&from[rows.clone()]);
                block.pairs[i].column = target;
            }
        }
    }

    /// Writes the vectors of these roots to the first columns.
    fn multiply(
        &mut self,
        block: Block<'_>,
        halves: &[Half; 2],
        roots: Range<usize>,
        threads: Threads,
    ) {
        if roots.is_empty() {
            return;
        }
        let (stride, height) = (block.stride, self.poles.len());
        let (top, bottom) = (block.first, block.first + block.pairs.len());
        let entries: usize = halves
            .iter()
            .map(|half| half.rows.len() * half.terms.len())
            .sum();
        let team = team(&mut self.panels, 2 * entries * roots.len(), threads);
        let target = &mut block.vectors[..roots.len() * stride];
        share(team, target, MAX_LANES * stride, |panel, offset, part| {
            let count = part.len() / stride;
            let width = count
                .div_ceil(count.div_ceil(PANEL))
                .next_multiple_of(MAX_LANES);
            let panel = at_least(panel, height * width);
            for (index, part) in part.chunks_mut(width * stride).enumerate() {
                let (first, width) = (
                    roots.start + offset / stride + index * width,
                    part.len() / stride,
                );
                dispatch!(simd => for (j, vector) in panel.chunks_mut(height).take(width).enumerate() {
                    self.secular.write_vector(simd, first + j, (&self.poles, &self.z), vector);
                });
                for column in part.chunks_mut(stride) {
                    column[top..halves[0].rows.start].fill(0.0);
                    column[halves[1].rows.end..bottom].fill(0.0);
                }
                for half in halves {
                    let (rows, depth) = (half.rows.len(), half.terms.len());
                    let q = &self.halves.as_slice()[half.offset..];
                    let q = MatRef::from_strided(q, rows, depth, 1, half.stride());
                    let u = MatRef::from_slice(panel, height, width).sub(
                        half.terms.start,
                        0,
                        depth,
                        width,
                    );
                    let product = MatMut::from_slice(part, stride, width).sub(
                        half.rows.start,
                        0,
                        rows,
                        width,
                    );
                    gemm(1.0, q, u, 0.0, product, Threads::Single);
                }
            }
        });
    }
}

/// Two ascending lists as one.
fn ascending(
    first: impl Iterator<Item = Pair>,
    second: impl Iterator<Item = Pair>,
) -> impl Iterator<Item = Pair> {
    let (mut first, mut second) = (first.peekable(), second.peekable());
    std::iter::from_fn(move || match (first.peek(), second.peek()) {
        (Some(a), Some(b)) if a.value.total_cmp(&b.value) == Ordering::Greater => second.next(),
        (Some(_), _) => first.next(),
        (None, _) => second.next(),
    })
}
