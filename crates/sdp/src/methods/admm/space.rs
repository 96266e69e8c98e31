//! The problem in vectors: max c'x subject to Ax = b, with x in a product of cones.
//!
//! Each row of X has a scale of its own, and each row of A has norm 1.

use std::ops::Range;

use eigencut_linalg::{Mat, mirror_lower, norm2};

use crate::data::{Block, Problem, Ragged, SymmetricBlock};
use crate::numerics::packed::{cones, coordinate, dimension, pack, unpack};
use crate::numerics::triangle;

/// Rounds of Ruiz's equilibration, each of which halves the logarithm of an imbalance.
const EQUILIBRATIONS: usize = 4;
/// A free entry of x needs no projection, so it may as well take up nearly all of a residual.
const FREE_SCALE: f64 = 30.0;

/// Lists of (index, value).
pub(super) type Lists = Ragged<(u32, f64)>;

pub(super) struct Space<'a> {
    pub(super) problem: &'a Problem,
    /// The coordinates of each block.
    pub(super) spans: Vec<Range<usize>>,
    /// A by rows, and by columns.
    pub(super) rows: Lists,
    pub(super) columns: Lists,
    pub(super) b: Vec<f64>,
    pub(super) c: Vec<f64>,
    /// The problem's X is x times these, and its y is y times the second.
    scales: Vec<f64>,
    row_scales: Vec<f64>,
}

/// Sets each entry of `out` to the dot product of its list with `vector`.
fn multiply(lists: &Lists, vector: &[f64], out: &mut [f64]) {
    for (out, list) in out.iter_mut().zip(lists.iter()) {
        *out = (list.iter()).fold(0.0, |sum, &(k, value)| sum + value * vector[k as usize]);
    }
}

impl<'a> Space<'a> {
    pub(super) fn new(problem: &'a Problem) -> Self {
        let (mut spans, mut len) = (Vec::new(), 0);
        for shape in problem.blocks() {
            spans.push(len..len + dimension(shape));
            len += dimension(shape);
        }
        let blocks = problem.data.iter().zip(&spans);
        let mut c = vec![0.0; len];
        for (data, span) in blocks.clone() {
            for (k, value) in data.objective().iter().map(|e| coordinate(data.shape, e)) {
                c[span.start + k] = value;
            }
        }
        let entries = blocks.flat_map(|(data, span)| {
            data.constraints().flat_map(move |(i, entries)| {
                let placed = entries.iter().map(|entry| coordinate(data.shape, entry));
                placed.map(move |(k, value)| (i, ((span.start + k) as u32, value)))
            })
        });
        let mut space = Space {
            rows: Lists::grouped(problem.b.len(), entries),
            columns: Lists::default(),
            b: problem.b.clone(),
            scales: vec![1.0; len],
            row_scales: vec![1.0; problem.b.len()],
            problem,
            spans,
            c,
        };
        space.equilibrate();
        space
    }

    /// Brings the columns of all cones to about one mean norm.
    fn equilibrate(&mut self) {
        self.normalize_rows();
        let mut factors = vec![1.0; self.len()];
        for _ in 0..EQUILIBRATIONS {
            let mut squares = vec![0.0; self.len()];
            for &(k, value) in self.rows.items() {
                squares[k as usize] += value * value;
            }
            for cone in self.cones() {
                let used = squares[cone.clone()].iter().filter(|&&square| square > 0.0);
                let mean = used.clone().sum::<f64>() / used.count() as f64;
                factors[cone].fill(if mean > 0.0 { mean.powf(-0.25) } else { 1.0 });
            }
            self.scale_columns(&factors);
        }
        for (shape, span) in self.problem.blocks().zip(&self.spans) {
            factors[span.clone()].fill(if shape.is_free() { FREE_SCALE } else { 1.0 });
        }
        self.rescale(&factors);
    }

    /// Multiplies the scale of each coordinate by its factor.
    pub(super) fn rescale(&mut self, factors: &[f64]) {
        self.scale_columns(factors);
        let entries = self
            .rows
            .iter()
            .zip(0..)
            .flat_map(|(row, i)| row.iter().map(move |&(k, value)| (k as usize, (i, value))));
        self.columns = Lists::grouped(self.len(), entries);
    }

    fn scale_columns(&mut self, factors: &[f64]) {
        for (k, value) in self.rows.items_mut() {
            *value *= factors[*k as usize];
        }
        for ((c, scale), factor) in self.c.iter_mut().zip(&mut self.scales).zip(factors) {
            (*c, *scale) = (*c * factor, *scale * factor);
        }
        self.normalize_rows();
    }

    fn normalize_rows(&mut self) {
        for i in 0..self.b.len() {
            let row = &mut self.rows[i];
            let norm = row
                .iter()
                .map(|entry| entry.1 * entry.1)
                .sum::<f64>()
                .sqrt();
            if norm.is_normal() {
                row.iter_mut().for_each(|entry| entry.1 /= norm);
                self.b[i] /= norm;
                self.row_scales[i] /= norm;
            }
        }
    }

    /// The number of coordinates.
    pub(super) fn len(&self) -> usize {
        self.c.len()
    }

    /// The coordinates of each cone. A nonnegative or a free entry is a cone of its own.
    fn cones(&self) -> impl Iterator<Item = Range<usize>> + Clone {
        let blocks = self.problem.data.iter().zip(&self.spans);
        blocks.flat_map(|(data, span)| cones(data.shape, span.start))
    }

    /// Sets `out` to Ax.
    pub(super) fn apply(&self, x: &[f64], out: &mut [f64]) {
        multiply(&self.rows, x, out);
    }

    /// Sets `out` to A'y.
    pub(super) fn apply_transposed(&self, y: &[f64], out: &mut [f64]) {
        multiply(&self.columns, y, out);
    }

    /// The problem's y.
    pub(super) fn restore_y(&self, y: &[f64]) -> Vec<f64> {
        y.iter().zip(&self.row_scales).map(|(y, s)| y * s).collect()
    }

    /// The inverse of [`Self::restore_y`], which also takes Ax - b to the problem's residual.
    pub(super) fn reduce_y(&self, y: &[f64]) -> Vec<f64> {
        y.iter().zip(&self.row_scales).map(|(y, s)| y / s).collect()
    }

    /// The scale of a coordinate: the problem's X is x times it, and its Z is z over it.
    pub(super) fn scales(&self) -> &[f64] {
        &self.scales
    }

    /// The problem's X.
    pub(super) fn restore_x(&self, x: &[f64]) -> Vec<SymmetricBlock> {
        let block = |(shape, span): (Block, &Range<usize>)| {
            let entries = x[span.clone()].iter().zip(&self.scales[span.clone()]);
            let entries: Vec<f64> = entries.map(|(x, scale)| x * scale).collect();
            match shape {
                Block::Dense(order) => {
                    let mut matrix = Mat::zeros(order, order);
                    unpack(&entries, &mut matrix);
                    mirror_lower(matrix.as_mut());
                    SymmetricBlock::Dense(matrix)
                }
                Block::Diagonal(_) | Block::Vector(_) => SymmetricBlock::diagonal(entries),
            }
        };
        self.problem.blocks().zip(&self.spans).map(block).collect()
    }

    /// The x of a square for each matrix block, and a column for each other.
    pub(super) fn reduce_x(&self, blocks: &[Mat]) -> Vec<f64> {
        let mut x = vec![0.0; self.len()];
        for ((shape, span), block) in self.problem.blocks().zip(&self.spans).zip(blocks) {
            match shape {
                Block::Dense(_) => pack(block, &mut x[span.clone()]),
                Block::Diagonal(_) | Block::Vector(_) => {
                    x[span.clone()].copy_from_slice(block.as_slice())
                }
            }
        }
        x.iter_mut().zip(&self.scales).for_each(|(x, s)| *x /= s);
        x
    }

    /// The most that a change of this size in the problem's Z can take from tr(XZ).
    pub(super) fn hidden_gap(&self, x: &[f64], change: &[f64]) -> f64 {
        let entry = |k: usize| (x[k] * self.scales[k]).abs();
        let of_block = |(shape, span): (Block, &Range<usize>)| match shape {
            Block::Dense(order) => {
                let trace: f64 = (0..order)
                    .map(|j| entry(span.end - triangle(order - j)))
                    .sum();
                trace * norm2(&change[span.clone()])
            }
            Block::Diagonal(_) | Block::Vector(_) => {
                let of_cone = |cone: Range<usize>| {
                    cone.clone().map(entry).fold(0.0, f64::max) * norm2(&change[cone])
                };
                cones(shape, span.start).map(of_cone).sum()
            }
        };
        self.problem.blocks().zip(&self.spans).map(of_block).sum()
    }

    /// The identity of the cones, which is deep inside them and their duals. It is 0 where x is free.
    pub(super) fn identity(&self) -> Vec<f64> {
        let mut identity = vec![0.0; self.len()];
        for (shape, span) in self.problem.blocks().zip(&self.spans) {
            let block = &mut identity[span.clone()];
            match shape {
                Block::Dense(order) => pack(&Mat::identity(order), block),
                Block::Diagonal(_) => block.fill(1.0),
                Block::Vector(_) if shape.is_free() => (),
                Block::Vector(cones) => {
                    (cones.ranges()).for_each(|cone| block[cone][..cones.kind.heads()].fill(1.0))
                }
            }
        }
        identity
    }
}
