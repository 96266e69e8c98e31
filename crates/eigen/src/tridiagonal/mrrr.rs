//! Selected eigenpairs of a scaled tridiagonal matrix in O(nk) operations.
//!
//! The matrix falls into unreduced blocks. Each block offers the eigenvalues that could be among
//! the wanted ones, the offers are merged, and then each block computes the vectors of those that
//! were chosen.

use std::ops::Range;

use eigencut_linalg::{Mat, MatMut, Threads};

use super::fallback::Fallback;
use super::representation::{Row, Tridiagonal};
use super::sturm::{self, Probe};
use super::tree::{Group, Node, SHARING_GRAIN, Worker};
use crate::EigenError;
use crate::columns;
use crate::parallel::{share, team};
use crate::select::Window;

/// An eigenvalue, or its vector, takes about as long as this many operations for each row.
const FLOPS_PER_ROW: usize = 150;

/// A Sturm count and a computed eigenvalue disagree by less than this, relatively, for each row.
const ROW_ERROR: f64 = 4.0 * f64::EPSILON;

/// An unreduced block.
struct Block {
    rows: Range<usize>,
    /// Holds its eigenvalues, and starts at the shift of its root representation.
    spectrum: Range<f64>,
}

/// An eigenvalue of a block.
#[derive(Clone, Copy)]
struct Offer {
    value: f64,
    /// The eigenvalue of the root representation, which has more digits.
    shifted: f64,
    block: usize,
    /// Its index within the block.
    index: usize,
    /// Its position in the answer.
    column: usize,
}

/// Scratch space, and what the search for values leaves to the search for vectors.
#[derive(Default)]
pub(super) struct Mrrr {
    roots: Vec<Row>,
    blocks: Vec<Block>,
    offers: Vec<Offer>,
    local_values: Vec<f64>,
    destinations: Vec<usize>,
    workers: Vec<Worker>,
    fallback: Fallback,
}

impl Mrrr {
    /// Appends the wanted eigenvalues in ascending order.
    pub(super) fn find_values(
        &mut self,
        matrix: Tridiagonal<'_>,
        window: &Window,
        threads: Threads,
        values: &mut Vec<f64>,
    ) {
        let order = matrix.order();
        self.roots.resize(order, Row::default());
        self.blocks.clear();
        self.offers.clear();
        let (mut start, mut passed_over) = (0, 0);
        for end in (1..=order).filter(|&end| matrix.off[end - 1] == 0.0) {
            // An index in a block is at most its index in the whole, and at least that less the
            // order of the other blocks.
            let size = end - start;
            let first = window.indices.start.saturating_sub(order - size);
            let indices = first..window.indices.end.min(size);
            self.add_block(matrix, start..end, indices, window, threads);
            passed_over += first;
            start = end;
        }

        if self.blocks.len() > 1 {
            let key = |offer: &Offer| (offer.block, offer.index);
            (self.offers)
                .sort_unstable_by(|a, b| a.value.total_cmp(&b.value).then(key(a).cmp(&key(b))));
        }
        self.offers.drain(..window.indices.start - passed_over);
        self.offers.truncate(window.indices.len());
        (self.offers).retain(|offer| (window.lower..window.upper).contains(&offer.value));
        for (column, offer) in self.offers.iter_mut().enumerate() {
            offer.column = column;
            values.push(offer.value);
        }
    }

    /// Factors a block, and offers its eigenvalues with these indices that may lie in the window.
    fn add_block(
        &mut self,
        matrix: Tridiagonal<'_>,
        rows: Range<usize>,
        mut indices: Range<usize>,
        window: &Window,
        threads: Threads,
    ) {
        let root = &mut self.roots[rows.clone()];
        let values = &mut self.local_values;
        values.clear();
        let spectrum = if rows.len() == 1 {
            values.resize(indices.len(), 0.0);
            matrix.diagonal[rows.start]..matrix.diagonal[rows.start]
        } else {
            let spectrum = matrix.block(rows.clone()).factor_root(root);
            narrow(&mut indices, root, &spectrum, window);
            values.resize(indices.len(), 0.0);
            let team = team(&mut self.workers, flops(rows.len(), values.len()), threads);
            share(team, values, SHARING_GRAIN, |worker, offset, part| {
                let first = indices.start + offset;
                (worker.bisection).solve(root, 0.0..spectrum.end - spectrum.start, first, part);
            });
            // Threads may order eigenvalues that agree to the last digits differently.
            values.sort_unstable_by(f64::total_cmp);
            spectrum
        };
        let offers = indices.zip(&*values).map(|(index, &shifted)| Offer {
            value: spectrum.start + shifted,
            shifted,
            block: self.blocks.len(),
            index,
            column: 0,
        });
        self.offers.extend(offers);
        self.blocks.push(Block { rows, spectrum });
    }

    /// Writes the vectors of the eigenvalues just found over zeros. Returns how many of them came
    /// from the fallback.
    pub(super) fn find_vectors(
        &mut self,
        matrix: Tridiagonal<'_>,
        norm: f64,
        threads: Threads,
        vectors: &mut Mat,
    ) -> Result<usize, EigenError> {
        let stride = matrix.order();
        (self.offers).sort_unstable_by_key(|offer| (offer.block, offer.index));
        let (mut column, mut fallbacks) = (0, 0);
        for offers in self.offers.chunk_by(|a, b| a.block == b.block) {
            let Block { rows, spectrum } = &self.blocks[offers[0].block];
            let target = &mut vectors.as_mut_slice()[column * stride + rows.start..];
            column += offers.len();
            if rows.len() == 1 {
                target[0] = 1.0;
                continue;
            }
            let (first, values) = (offers[0].index, &mut self.local_values);
            values.clear();
            values.extend(offers.iter().map(|offer| offer.shifted));
            let group = Group {
                first,
                values,
                vectors: target,
                stride,
            };
            let root = Node::root(&self.roots[rows.clone()], spectrum.end - spectrum.start);
            let team = team(&mut self.workers, flops(rows.len(), offers.len()), threads);
            if root.solve(group, team) {
                values.clear();
                values.extend(offers.iter().map(|offer| offer.value));
                let target = MatMut::from_strided(target, rows.len(), offers.len(), 1, stride);
                let block = matrix.block(rows.clone());
                fallbacks +=
                    (self.fallback).ensure_sound(block, norm, first, values, target, threads)?;
            }
        }
        // From the order of the blocks to that of the eigenvalues.
        self.destinations.clear();
        (self.destinations).extend(self.offers.iter().map(|offer| offer.column));
        columns::permute(vectors.as_mut_slice(), stride, &mut self.destinations);
        Ok(fallbacks)
    }
}

fn flops(order: usize, count: usize) -> usize {
    FLOPS_PER_ROW.saturating_mul(order).saturating_mul(count)
}

/// Drops the indices whose eigenvalues are clearly outside the window's bounds.
fn narrow(indices: &mut Range<usize>, root: &[Row], spectrum: &Range<f64>, window: &Window) {
    if !window.has_bounds() {
        return;
    }
    let margin = ROW_ERROR * root.len() as f64 * (spectrum.start.abs() + spectrum.end.abs());
    let mut probes = [window.lower - margin, window.upper + margin]
        .map(|x| Probe::at(x.clamp(spectrum.start, spectrum.end) - spectrum.start));
    sturm::evaluate(root, &mut probes);
    *indices = indices.start.max(probes[0].count)..indices.end.min(probes[1].count);
}
