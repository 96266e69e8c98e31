//! How a product is cut for the caches and the threads.
//!
//! The loops are those of Goto and van de Geijn: a block of A is packed to stay in the L2 cache,
//! and narrow panels of B pass over it. B is packed only if it is row-major, since the columns of
//! a column-major B are already the streams that the tile kernel wants.

use crate::buffer::Scratch;
use crate::kernels::panels::{Panels, pack, packed_len};
use crate::kernels::product::{Update, multiply_block};
use crate::kernels::tile_rows;
use crate::parallel::{Load, PRODUCT_SHARE, Partition};
use crate::simd::Simd;
use crate::{MatMut, MatRef, Threads};

/// Terms of the sum in one pass over C.
const BLOCK_DEPTH: usize = 384;

/// Tiles down a block of A, which makes 504 KiB for AVX-512 and 252 KiB for AVX2: half the L2
/// cache of the CPUs that have them.
const BLOCK_TILES: usize = 7;

/// Columns of a packed block of B, which makes 6 MiB, for the L3 cache.
const BLOCK_COLS: usize = 2048;

/// With at most this many columns of B, each entry of A is used too seldom to pay for a copy.
const FEW_COLS: usize = 24;

/// Columns of a large A that is not packed which are read side by side, as streams.
const STREAM_DEPTH: usize = 16;

/// An operand that spans no more numbers than this stays in the L2 cache where it lies.
const CACHED: usize = 65_536;

/// With at most this many rows of A, the same holds for B.
const FEW_ROWS: usize = 64;

/// Updates C, whose columns are slices, with A B. No dimension is zero.
///
/// Threads take blocks of rows where there are enough to balance them, since then nothing is packed
/// twice. Otherwise each takes a range of columns as a product of its own.
pub(super) fn multiply<S: Simd>(
    simd: S,
    update: Update,
    a: MatRef<'_>,
    b: MatRef<'_>,
    c: MatMut<'_>,
    threads: Threads,
) {
    let (rows, cols, depth) = (c.rows(), c.cols(), a.cols());
    let load = load_of(update, rows, cols);
    let work = (rows * cols).saturating_mul(depth) / if load == Load::Even { 1 } else { 2 };
    let workers = threads.for_work(work, PRODUCT_SHARE);
    let blocks = rows.div_ceil(BLOCK_TILES * tile_rows::<S>());
    let are_enough = blocks >= workers * if load == Load::Even { 1 } else { 3 };
    if workers == 1 || are_enough || rows > 2 * cols {
        return multiply_by_rows(simd, update, a, b, c, workers);
    }
    let partition = Partition {
        len: cols,
        parts: workers,
        grain: S::TILE_COLS,
        load,
    };
    partition.for_each_cols(c, false, threads, |col, c| {
        let wanted = update.band.rows_of(col..col + c.cols(), rows);
        let (row, rows, cols) = (wanted.start, wanted.len(), c.cols());
        let (a, b) = (a.sub(row, 0, rows, depth), b.sub(0, col, depth, cols));
        multiply_by_rows(
            simd,
            update.at(row, col),
            a,
            b,
            c.sub(row, 0, rows, cols),
            1,
        );
    });
}

fn load_of(update: Update, rows: usize, cols: usize) -> Load {
    if update.band.cuts_top(cols) {
        Load::Falling
    } else if update.band.cuts_bottom(rows) {
        Load::Rising
    } else {
        Load::Even
    }
}

fn multiply_by_rows<S: Simd>(
    simd: S,
    update: Update,
    a: MatRef<'_>,
    b: MatRef<'_>,
    mut c: MatMut<'_>,
    workers: usize,
) {
    let (rows, cols, depth) = (c.rows(), c.cols(), a.cols());
    let threads = if workers == 1 {
        Threads::Single
    } else {
        Threads::Pool
    };
    let blocks = rows
        .div_ceil(BLOCK_TILES * tile_rows::<S>())
        .next_multiple_of(workers);
    let grain = if blocks > workers {
        tile_rows::<S>()
    } else {
        S::LANES
    };
    let row_blocks = Partition::even(rows, blocks, grain);
    // The longest rows of a triangle go first, so that the threads finish together.
    let backwards = load_of(update, rows, cols) == Load::Falling;

    let packs_b = !b.raw().has_slice_cols() && rows > FEW_ROWS && b.raw().span() > CACHED;
    if !packs_b {
        let is_streamed = !packs_a(a, cols) && a.raw().span() > CACHED;
        let terms = slabs(
            depth,
            if is_streamed {
                STREAM_DEPTH
            } else {
                BLOCK_DEPTH
            },
        );
        return row_blocks.for_each_cols(c.t(), backwards, threads, |row, c| {
            let mut c = c.t();
            for (first, count) in terms.spans() {
                let b = Panels::in_place(b.sub(first, 0, count, cols).t(), S::TILE_COLS);
                let update = update.at(row, 0).for_terms_from(first);
                multiply_rows(
                    simd,
                    update,
                    a.sub(row, first, c.rows(), count),
                    b,
                    c.rb_mut(),
                );
            }
        });
    }
    for (col, width) in slabs(cols, BLOCK_COLS).spans() {
        for (first, count) in slabs(depth, BLOCK_DEPTH).spans() {
            let mut storage = Scratch::new(packed_len(width, count, S::TILE_COLS));
            let share = width.div_ceil(workers).next_multiple_of(S::TILE_COLS);
            threads.for_each(
                storage.chunks_mut(share * count).enumerate(),
                |(part, storage)| {
                    let b = b.sub(
                        first,
                        col + part * share,
                        count,
                        share.min(width - part * share),
                    );
                    crate::__vectorize!(simd, pack(simd, b.t(), S::TILE_COLS, storage));
                },
            );
            let b = Panels::packed(&storage, width, count, S::TILE_COLS);
            let c = c.rb_mut().sub(0, col, rows, width);
            row_blocks.for_each_cols(c.t(), backwards, threads, |row, c| {
                let update = update.at(row, col).for_terms_from(first);
                multiply_rows(simd, update, a.sub(row, first, c.cols(), count), b, c.t());
            });
        }
    }
}

/// `0..len` in equal parts of about `most` or fewer, so that no thin remainder is left.
fn slabs(len: usize, most: usize) -> Partition {
    Partition::even(len, len.div_ceil(most), crate::buffer::LINE)
}

fn packs_a(a: MatRef<'_>, cols: usize) -> bool {
    !a.raw().has_slice_cols() || cols > FEW_COLS && a.raw().span() > CACHED
}

/// Multiplies one block of A by all the panels of B.
fn multiply_rows<S: Simd>(simd: S, update: Update, a: MatRef<'_>, b: Panels<'_>, c: MatMut<'_>) {
    let height = tile_rows::<S>();
    if update.band.rows_of(0..c.cols(), c.rows()).is_empty() || a.cols() == 0 {
        return;
    } else if !packs_a(a, c.cols()) {
        return multiply_block(simd, update, Panels::in_place(a, height), b, c);
    }
    let mut storage = Scratch::new(packed_len(a.rows(), a.cols(), height));
    crate::__vectorize!(simd, pack(simd, a, tile_rows::<S>(), &mut storage));
    multiply_block(
        simd,
        update,
        Panels::packed(&storage, a.rows(), a.cols(), height),
        b,
        c,
    );
}
