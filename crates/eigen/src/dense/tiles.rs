//! A symmetric matrix as the square tiles of its lower triangle.
//!
//! The tiles of a *strip* of columns follow each other from the diagonal down, and so do the strips.
//! So a pass over the matrix reads one aligned stream. Tiles on the diagonal are kept whole, and the
//! order is padded with zeros, so no loop has a ragged edge.

use eigencut_linalg::simd::MAX_LANES;
use eigencut_linalg::{Mat, MatMut, MatRef, max_abs};

use crate::columns::at_least;

/// The order of a tile.
pub(super) const TILE: usize = MAX_LANES;

/// The part of a column, or of a vector, beside one tile.
pub(super) type Piece = [f64; TILE];

/// Indexed by column, and then by row.
pub(super) type Tile = [Piece; TILE];

/// The number of tiles in a triangle of so many strips.
#[inline(always)]
pub(super) fn triangle(strips: usize) -> usize {
    strips * (strips + 1) / 2
}

#[inline(always)]
pub(super) fn as_tiles(entries: &mut [f64]) -> &mut [Tile] {
    entries.as_chunks_mut().0.as_chunks_mut().0
}

/// The matrix.
#[derive(Default)]
pub(super) struct Tiles {
    strips: usize,
    storage: Mat,
    /// A strip on its way in, as plain columns.
    columns: Mat,
}

impl Tiles {
    pub(super) fn strips(&self) -> usize {
        self.strips
    }

    /// The tiles of a strip, from the diagonal down.
    #[inline(always)]
    pub(super) fn strip(&self, index: usize) -> &[Tile] {
        let (tiles, height) = (self.storage.as_slice().as_chunks().0, self.strips - index);
        &tiles.as_chunks().0[triangle(self.strips) - triangle(height)..][..height]
    }

    /// The triangle of this strip and the later ones.
    #[inline(always)]
    pub(super) fn trailing_mut(&mut self, index: usize) -> &mut [Tile] {
        let end = triangle(self.strips);
        &mut as_tiles(self.storage.as_mut_slice())[end - triangle(self.strips - index)..end]
    }

    /// Copies a lower triangle. Returns its largest size, unless an entry is not finite.
    pub(super) fn load(&mut self, a: MatRef<'_>) -> Option<f64> {
        let order = a.rows();
        self.strips = order.div_ceil(TILE);
        at_least(&mut self.storage, triangle(self.strips) * TILE * TILE);
        self.fill(order, |_, first, mut strip| {
            strip.copy_from(a.sub(first, first, strip.rows(), strip.cols()));
        })
    }

    /// As `load`, for what `change` makes of a square that holds the lower triangle.
    pub(super) fn load_changed(
        &mut self,
        a: MatRef<'_>,
        change: impl FnOnce(MatMut<'_>),
    ) -> Option<f64> {
        /// Wide enough to copy at full speed, and narrow enough to copy little above the diagonal.
        const WIDTH: usize = 64;
        /// Columns a multiple of 1 KiB apart would compete for the same few cache sets.
        const ALIASING_STRIDE: usize = 1024 / size_of::<f64>();
        let (order, padded) = (a.rows(), a.rows().next_multiple_of(TILE));
        let stride = padded + TILE * usize::from(padded.is_multiple_of(ALIASING_STRIDE));
        self.strips = padded / TILE;
        self.storage.resize(stride * padded, 1);
        let mut square = MatMut::from_slice(self.storage.as_mut_slice(), stride, padded);
        for j in (0..order).step_by(WIDTH) {
            let (rows, cols) = (order - j, WIDTH.min(order - j));
            (square.rb_mut().sub(j, j, rows, cols)).copy_from(a.sub(j, j, rows, cols));
        }
        change(square.sub(0, 0, order, order));
        // A strip's tiles end no later than its columns in the square, so both share the storage.
        self.fill(order, |storage, first, mut strip| {
            let square = MatRef::from_slice(storage, stride, padded);
            strip.copy_from(square.sub(first, first, strip.rows(), strip.cols()));
        })
    }

    /// `fetch(storage, first, target)` writes the strip that starts in row and column `first`.
    fn fill(&mut self, order: usize, fetch: impl Fn(&[f64], usize, MatMut<'_>)) -> Option<f64> {
        let mut largest: f64 = 0.0;
        self.columns.resize(self.strips * TILE, TILE);
        for index in 0..self.strips {
            let (first, height) = (index * TILE, self.strips - index);
            let (rows, cols) = (order - first, TILE.min(order - first));
            if cols < TILE {
                self.columns.fill(0.0);
            }
            let target = self.columns.as_mut().sub(first, 0, rows, cols);
            fetch(self.storage.as_slice(), first, target);
            let (end, stride) = (triangle(self.strips), self.strips);
            let strip =
                &mut as_tiles(self.storage.as_mut_slice())[end - triangle(height)..][..height];
            let pieces: &[Piece] = self.columns.as_slice().as_chunks().0;
            for (i, tile) in strip.iter_mut().enumerate() {
                (0..TILE).for_each(|j| tile[j] = pieces[j * stride + index + i]);
            }
            for j in 0..TILE {
                (0..j).for_each(|i| strip[0][j][i] = strip[0][i][j]);
            }
            let size = max_abs(strip.as_flattened().as_flattened());
            if !size.is_finite() {
                return None;
            }
            largest = largest.max(size);
        }
        Some(largest)
    }
}
