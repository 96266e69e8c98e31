//! The geometry of a view, without a lifetime.

/// A pointer, a shape and strides. Making and slicing one is safe; reading through it is not.
///
/// Inside the crate a stride may be negative, which turns a lower triangle into an upper one.
#[derive(Clone, Copy)]
pub(crate) struct Raw {
    pub(crate) ptr: *mut f64,
    pub(crate) rows: usize,
    pub(crate) cols: usize,
    pub(crate) row_stride: isize,
    pub(crate) col_stride: isize,
}

// SAFETY: this is only an address; whoever reads or writes through it answers for the access.
unsafe impl Send for Raw {}
// SAFETY: as for `Send`.
unsafe impl Sync for Raw {}

impl Raw {
    /// Panics unless every entry lies among the `len` numbers at `ptr`.
    #[inline]
    #[track_caller]
    pub(super) fn new(
        (ptr, len): (*mut f64, usize),
        (rows, cols): (usize, usize),
        (row_stride, col_stride): (usize, usize),
    ) -> Self {
        let last = || {
            let down = (rows - 1).checked_mul(row_stride)?;
            down.checked_add((cols - 1).checked_mul(col_stride)?)
        };
        let is_empty = rows == 0 || cols == 0;
        assert!(
            is_empty || last().is_some_and(|last| last < len),
            "a {rows}x{cols} view with strides {row_stride} and {col_stride} does not fit in {len} numbers"
        );
        Self {
            ptr,
            rows,
            cols,
            row_stride: row_stride as isize,
            col_stride: col_stride as isize,
        }
    }

    /// The address of entry (i, j), which need not exist.
    #[inline(always)]
    pub(crate) fn at(self, i: usize, j: usize) -> *mut f64 {
        let down = (i as isize).wrapping_mul(self.row_stride);
        let across = (j as isize).wrapping_mul(self.col_stride);
        self.ptr.wrapping_offset(down.wrapping_add(across))
    }

    #[inline(always)]
    pub(crate) fn t(self) -> Self {
        Self {
            ptr: self.ptr,
            rows: self.cols,
            cols: self.rows,
            row_stride: self.col_stride,
            col_stride: self.row_stride,
        }
    }

    /// The same columns, last first.
    #[inline(always)]
    pub(crate) fn reverse_cols(self) -> Self {
        let ptr = self.at(0, self.cols.wrapping_sub(1));
        Self {
            ptr,
            col_stride: self.col_stride.wrapping_neg(),
            ..self
        }
    }

    /// The distance in numbers from the first entry to the last, roughly.
    #[inline(always)]
    pub(crate) fn span(self) -> usize {
        let down = self.rows.saturating_mul(self.row_stride.unsigned_abs());
        down.max(self.cols.saturating_mul(self.col_stride.unsigned_abs()))
    }

    /// A block, which is not checked to lie inside.
    #[inline(always)]
    pub(crate) fn block(self, row: usize, col: usize, rows: usize, cols: usize) -> Self {
        let ptr = self.at(row, col);
        Self {
            ptr,
            rows,
            cols,
            ..self
        }
    }

    #[inline]
    #[track_caller]
    pub(super) fn sub(self, row: usize, col: usize, rows: usize, cols: usize) -> Self {
        let fits = |start, count, size| start <= size && count <= size - start;
        if !(fits(row, rows, self.rows) && fits(col, cols, self.cols)) {
            block_outside((self.rows, self.cols), (row, col), (rows, cols));
        }
        self.block(row, col, rows, cols)
    }

    #[inline]
    #[track_caller]
    pub(super) fn split_at_row(self, i: usize) -> (Self, Self) {
        let top = self.sub(0, 0, i, self.cols);
        (top, self.block(i, 0, self.rows - i, self.cols))
    }

    #[inline]
    #[track_caller]
    pub(super) fn split_at_col(self, j: usize) -> (Self, Self) {
        let left = self.sub(0, 0, self.rows, j);
        (left, self.block(0, j, self.rows, self.cols - j))
    }

    /// Whether the entries of each column are adjacent.
    #[inline(always)]
    pub(crate) fn has_slice_cols(self) -> bool {
        self.row_stride == 1 || self.rows <= 1
    }

    #[inline]
    #[track_caller]
    pub(super) fn col(self, j: usize) -> *mut [f64] {
        let column = self.sub(0, j, self.rows, 1);
        assert!(
            self.has_slice_cols(),
            "a column is a slice only in a view with row stride 1"
        );
        // An empty view may have any strides, and so any address.
        let start = if self.rows == 0 {
            std::ptr::dangling_mut()
        } else {
            column.ptr
        };
        std::ptr::slice_from_raw_parts_mut(start, self.rows)
    }

    #[inline]
    #[track_caller]
    pub(super) fn entry(self, (i, j): (usize, usize)) -> *mut f64 {
        crate::shape::check_index((self.rows, self.cols), i, j);
        self.at(i, j)
    }
}

#[cold]
#[track_caller]
fn block_outside(whole: (usize, usize), start: (usize, usize), part: (usize, usize)) -> ! {
    panic!(
        "a {}x{} block at {start:?} is outside a {}x{} matrix",
        part.0, part.1, whole.0, whole.1
    )
}
