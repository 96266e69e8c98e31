//! The part of a result that a product may touch.

use std::ops::Range;

/// The entries (i, j) with `least <= i - j <= most`: everything, or a triangle seen from a block.
#[derive(Clone, Copy)]
pub(crate) struct Band {
    least: isize,
    most: isize,
}

/// Beyond any index, yet far from overflow when indices are added to it.
const FAR: isize = isize::MAX / 2;

impl Band {
    pub(crate) const ALL: Self = Self {
        least: -FAR,
        most: FAR,
    };
    pub(crate) const LOWER: Self = Self {
        least: 0,
        most: FAR,
    };

    /// The same entries of the transpose.
    #[inline(always)]
    pub(crate) fn t(self) -> Self {
        Self {
            least: -self.most,
            most: -self.least,
        }
    }

    /// The same entries, seen from the block that starts at (`row`, `col`).
    #[inline(always)]
    pub(crate) fn at(self, row: usize, col: usize) -> Self {
        let shift = col as isize - row as isize;
        Self {
            least: self.least + shift,
            most: self.most + shift,
        }
    }

    /// Those of the first `rows` rows in which some of the columns `cols` has an entry.
    #[inline(always)]
    pub(crate) fn rows_of(self, cols: Range<usize>, rows: usize) -> Range<usize> {
        let clip = |row: isize| (row.max(0) as usize).min(rows);
        clip(cols.start as isize + self.least)..clip(cols.end as isize + self.most)
    }

    /// Whether a block of this shape has entries above the band.
    #[inline(always)]
    pub(crate) fn cuts_top(self, cols: usize) -> bool {
        self.least > 1 - cols as isize
    }

    /// Whether a block of this shape has entries below the band.
    #[inline(always)]
    pub(crate) fn cuts_bottom(self, rows: usize) -> bool {
        self.most < rows as isize - 1
    }

    /// Whether a block of this shape lies wholly inside.
    #[inline(always)]
    pub(crate) fn covers(self, rows: usize, cols: usize) -> bool {
        !self.cuts_top(cols) && !self.cuts_bottom(rows)
    }
}
