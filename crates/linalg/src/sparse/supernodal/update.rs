//! What earlier supernodes take from a later one: C ← C - A S B', where B are the rows of a source
//! that are columns of the target, and A those and all its rows below them.

use std::ops::Range;

use super::Symbolic;
use super::symbolic::Node;
use super::watch::{Meter, Stop};
use crate::buffer::{LINE, Scratch};
use crate::kernels::panels::{Panels, pack, packed_len};
use crate::kernels::scatter::{Places, subtract_scattered};
use crate::kernels::tile_rows;
use crate::simd::Simd;
use crate::{MatMut, MatRef};

/// Rows of A that are packed at a time, which fill half an L2 cache. A multiple of every tile.
const BLOCK_ROWS: usize = 168;

/// An update with at most this many entries, from at most four columns, is done number by number.
const FEW_ENTRIES: usize = 40;

/// A source with at most this many numbers in use stays in the L1 cache, and is not packed.
const COMPACT: usize = 4096;

/// Nor is one of at most this many columns, which the prefetcher follows as streams.
const STREAMS: usize = 16;

/// The multiply-adds, or their equal in time, of an update of this shape.
#[inline(always)]
pub(super) fn update_work(rows: usize, cols: usize, depth: usize) -> usize {
    /// The fixed costs of an update and of placing an entry.
    const UPDATE: usize = 600;
    const ENTRY: usize = 8;
    UPDATE + rows * cols * (depth + ENTRY)
}

/// The supernodes that are finished, from the number `offset` of the factor on.
#[derive(Clone, Copy)]
pub(super) struct Sources<'a> {
    pub(super) symbolic: &'a Symbolic,
    pub(super) values: &'a [f64],
    pub(super) offset: usize,
    pub(super) signs: &'a [f64],
}

/// One thread's scratch space.
pub(super) struct Workspace {
    /// As integers: the row of the target for each step, then the places of one update.
    indices: Scratch,
    /// The packed B, then the packed A.
    packed: Scratch,
}

impl Workspace {
    fn lengths(symbolic: &Symbolic) -> [usize; 2] {
        let (width, height) = (symbolic.max_width, symbolic.max_height);
        let indices = (symbolic.order() + height + width).div_ceil(2);
        [indices, (width.next_multiple_of(LINE) + BLOCK_ROWS) * width]
    }

    pub(super) fn numbers(symbolic: &Symbolic) -> usize {
        Self::lengths(symbolic).iter().sum()
    }

    pub(super) fn new(symbolic: &Symbolic) -> Self {
        let [indices, packed] = Self::lengths(symbolic).map(Scratch::new);
        Self { indices, packed }
    }

    /// Applies all the updates of a supernode that is one short column.
    #[inline(always)]
    pub(super) fn update_column(
        &mut self,
        sources: Sources<'_>,
        target: usize,
        column: &mut [f64],
        meter: &Meter<'_>,
    ) -> Result<(), Stop> {
        let symbolic = sources.symbolic;
        let positions: &mut [u32] = bytemuck::cast_slice_mut(&mut self.indices);
        for (position, &step) in (0..).zip(symbolic.rows(&symbolic.nodes[target])) {
            positions[step as usize] = position;
        }
        for link in symbolic.links(target) {
            let (source, start) = (&symbolic.nodes[link.source as usize], link.start as usize);
            let steps = &symbolic.rows[source.rows().start + start..source.rows().end];
            for k in 0..source.width() {
                let at = source.values().start - sources.offset + k * source.height() + start;
                let l = &sources.values[at..at + steps.len()];
                let weight = l[0] * sources.signs.get(source.first() + k).unwrap_or(&1.0);
                for (&step, entry) in steps.iter().zip(l) {
                    column[positions[step as usize] as usize] -= entry * weight;
                }
            }
            meter.spend(update_work(steps.len(), 1, source.width()))?;
        }
        Ok(())
    }

    /// Applies all the updates of the supernode `target` to `c`, its rows from `first_row` on.
    #[inline(always)]
    pub(super) fn update<S: Simd>(
        &mut self,
        simd: S,
        sources: Sources<'_>,
        (target, first_row): (usize, usize),
        mut c: MatMut<'_>,
        meter: &Meter<'_>,
    ) -> Result<(), Stop> {
        let symbolic = sources.symbolic;
        let (node, links) = (&symbolic.nodes[target], symbolic.links(target));
        if links.is_empty() {
            return Ok(());
        }
        let indices: &mut [u32] = bytemuck::cast_slice_mut(&mut self.indices);
        let (positions, places) = indices.split_at_mut(symbolic.order());
        let own = &symbolic.rows(node)[first_row..][..c.rows()];
        for (position, &step) in (0..).zip(own) {
            positions[step as usize] = position;
        }
        for link in links {
            let source = &symbolic.nodes[link.source as usize];
            let (start, count) = (link.start as usize, link.count as usize);
            let steps = &symbolic.rows(source)[start..];
            let mut rows = 0..steps.len();
            if own.len() < node.height() {
                rows.start = steps.partition_point(|&step| step < own[0]);
                rows.end = steps.partition_point(|&step| step <= own[own.len() - 1]);
                if rows.is_empty() {
                    continue;
                }
            }
            let values = source.values();
            let product = Product {
                source,
                values: &sources.values[values.start - sources.offset + start..],
                signs: sources.signs.get(source.steps()).unwrap_or(&[]),
                steps,
                cols: count.min(rows.end),
                rows,
                first_step: node.first(),
                positions,
            };
            let (rows, cols) = (product.rows.len(), product.cols);
            match (source.width(), rows * cols <= FEW_ENTRIES || cols == 1) {
                (1, true) => product.by_entries::<1>(&mut c),
                (2, true) => product.by_entries::<2>(&mut c),
                (3, true) => product.by_entries::<3>(&mut c),
                (4, true) => product.by_entries::<4>(&mut c),
                _ => crate::__vectorize!(
                    simd,
                    product.by_tiles(simd, places, &mut self.packed, c.rb_mut(), meter)
                )?,
            }
            meter.spend(update_work(rows, 1, source.width()))?;
        }
        Ok(())
    }
}

/// One update. The source is seen from the first of its rows that is a column of the target.
struct Product<'a> {
    source: &'a Node,
    values: &'a [f64],
    signs: &'a [f64],
    steps: &'a [u32],
    /// The rows of A, and how many rows B has.
    rows: Range<usize>,
    cols: usize,
    /// The step of the target's first column, and its row for each step.
    first_step: usize,
    positions: &'a [u32],
}

impl Product<'_> {
    #[inline(always)]
    fn by_entries<const W: usize>(&self, c: &mut MatMut<'_>) {
        let (steps, height) = (&self.steps[..self.rows.end], self.source.height());
        let columns: [&[f64]; W] =
            std::array::from_fn(|k| &self.values[k * height..][..steps.len()]);
        let signs = self.signs.first_chunk().unwrap_or(&[1.0; W]);
        for j in 0..self.cols {
            let weights: [f64; W] = std::array::from_fn(|k| signs[k] * columns[k][j]);
            let target = c.col_mut(steps[j] as usize - self.first_step);
            for i in j.max(self.rows.start)..steps.len() {
                let mut sum = columns[0][i] * weights[0];
                for k in 1..W {
                    sum += columns[k][i] * weights[k];
                }
                target[self.positions[steps[i] as usize] as usize] -= sum;
            }
        }
    }

    #[inline(always)]
    fn by_tiles<S: Simd>(
        &self,
        simd: S,
        places: &mut [u32],
        packed: &mut [f64],
        mut c: MatMut<'_>,
        meter: &Meter<'_>,
    ) -> Result<(), Stop> {
        let (depth, height) = (self.source.width(), self.source.height());
        let source = MatRef::from_strided(self.values, self.steps.len(), depth, 1, height);
        let (col_places, row_places) = places.split_at_mut(self.cols);
        for (place, &step) in col_places.iter_mut().zip(self.steps) {
            *place = step - self.first_step as u32;
        }
        for (place, &step) in row_places.iter_mut().zip(&self.steps[self.rows.clone()]) {
            *place = self.positions[step as usize];
        }
        let is_large = depth > STREAMS && depth * self.rows.len() > COMPACT;
        let (b_storage, a_storage) = packed.split_at_mut(packed_len(self.cols, depth, LINE));
        let b = source.split_at_row(self.cols).0;
        let b = if is_large || !self.signs.is_empty() {
            pack_signed(simd, b, self.signs, b_storage);
            Panels::packed(b_storage, self.cols, depth, S::TILE_COLS)
        } else {
            Panels::in_place(b, S::TILE_COLS)
        };
        for row in self.rows.clone().step_by(BLOCK_ROWS) {
            let rows = BLOCK_ROWS.min(self.rows.end - row);
            let a = source.sub(row, 0, rows, depth);
            let a = if is_large {
                pack(simd, a, tile_rows::<S>(), a_storage);
                Panels::packed(a_storage, rows, depth, tile_rows::<S>())
            } else {
                Panels::in_place(a, tile_rows::<S>())
            };
            let places = Places {
                rows: &row_places[row - self.rows.start..][..rows],
                cols: col_places,
                first_row: row,
            };
            subtract_scattered(simd, a, b, places, c.rb_mut());
            meter.spend(update_work(rows, self.cols, depth))?;
        }
        Ok(())
    }
}

/// Packs B S in panels of a tile's width.
#[inline(always)]
fn pack_signed<S: Simd>(simd: S, b: MatRef<'_>, signs: &[f64], storage: &mut [f64]) {
    for k in 0..b.cols() {
        let (column, sign) = (b.col(k), simd.splat(signs.get(k).copied().unwrap_or(1.0)));
        for row in (0..column.len()).step_by(S::LANES) {
            let lane = row % S::TILE_COLS;
            let at = (row - lane) * b.cols() + k * S::TILE_COLS + lane;
            simd.store(&mut storage[at..], sign * simd.load_partial(&column[row..]));
        }
    }
}
