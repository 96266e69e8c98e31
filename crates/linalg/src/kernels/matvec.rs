//! Products of a column-major matrix with a vector. Each takes several columns in one pass, so that
//! the vectors are loaded once for all of them and the time goes to streaming the matrix.

use std::ops::Range;

use crate::simd::{MAX_LANES, Simd, first_lanes};
use crate::view::Raw;
use crate::{MatRef, Triangle};

/// Runs the body for each vector of `rows`, with `$read(column)` and `$write(column, value)` acting
/// on those rows of the column at an address. The last vector is masked.
macro_rules! for_each_vector {
    ($simd:ident, $rows:expr, |$read:ident, $write:ident| $body:block) => {
        let Range { start: mut row, end } = $rows;
        while row + S::LANES <= end {
            macro_rules! $read { ($column:expr) => { $simd.read($column.add(row)) }; }
            #[allow(unused_macros)]
            macro_rules! $write { ($column:expr, $value:expr) => { $simd.write($column.add(row), $value) }; }
            $body
            row += S::LANES;
        }
        if row < end {
            let lanes = first_lanes(end - row);
            macro_rules! $read { ($column:expr) => { $simd.read_lanes($column.add(row), lanes) }; }
            #[allow(unused_macros)]
            macro_rules! $write { ($column:expr, $value:expr) => { $simd.write_lanes($column.add(row), lanes, $value) }; }
            $body
        }
    };
}

/// Calls `$group::<S, N>(.., first_column)` on groups of 8, 4, 2 and 1 columns that cover `$cols`.
macro_rules! for_each_group {
    ($cols:expr, $group:ident($($argument:expr),*)) => {
        let mut col = 0;
        while col + 8 <= $cols {
            $group::<S, 8>($($argument,)* col);
            col += 8;
        }
        if $cols & 4 != 0 {
            $group::<S, 4>($($argument,)* col);
            col += 4;
        }
        if $cols & 2 != 0 {
            $group::<S, 2>($($argument,)* col);
            col += 2;
        }
        if $cols & 1 != 0 {
            $group::<S, 1>($($argument,)* col);
        }
    };
}

/// y ← y + alpha A x, for any strides.
#[inline(always)]
pub(crate) fn add_product<S: Simd>(simd: S, alpha: f64, a: MatRef<'_>, x: &[f64], y: &mut [f64]) {
    assert!(a.rows() == y.len() && a.cols() == x.len());
    let raw = a.raw();
    if raw.col_stride == 1 && (raw.row_stride != 1 || raw.rows == 1) {
        // SAFETY: the columns of the transpose are slices as long as `x`, one for each entry of `y`.
        unsafe {
            for_each_group!(raw.rows, add_dots(simd, alpha, raw.t(), x, y));
        }
    } else if raw.has_slice_cols() {
        // SAFETY: the columns are slices as long as `y`, one for each entry of `x`.
        unsafe {
            for_each_group!(raw.cols, add_columns(simd, alpha, raw, x, y));
        }
    } else {
        for j in 0..x.len() {
            for i in 0..y.len() {
                y[i] += a[(i, j)] * (alpha * x[j]);
            }
        }
    }
}

/// # Safety
/// `a` must have `N` columns from `col` on, each a slice as long as `y`.
#[inline(always)]
unsafe fn add_columns<S: Simd, const N: usize>(
    simd: S,
    alpha: f64,
    a: Raw,
    x: &[f64],
    y: &mut [f64],
    col: usize,
) {
    let mut weights = [simd.splat(0.0); N];
    for j in 0..N {
        weights[j] = simd.splat(alpha * x[col + j]);
    }
    let y = y.as_mut_ptr();
    // SAFETY: the rows are those of `y` and of the columns.
    unsafe {
        for_each_vector!(simd, 0..a.rows, |read, write| {
            let mut sum = read!(y);
            for j in 0..N {
                sum = simd.mul_add(read!(a.at(0, col + j)), weights[j], sum);
            }
            write!(y, sum);
        });
    }
}

/// # Safety
/// `a` must have `N` columns from `col` on, each a slice as long as `x`.
#[inline(always)]
unsafe fn add_dots<S: Simd, const N: usize>(
    simd: S,
    alpha: f64,
    a: Raw,
    x: &[f64],
    y: &mut [f64],
    col: usize,
) {
    let mut sums = [simd.splat(0.0); N];
    // SAFETY: the rows are those of `x` and of the columns.
    unsafe {
        for_each_vector!(simd, 0..a.rows, |read, write| {
            let x = read!(x.as_ptr());
            for j in 0..N {
                sums[j] = simd.mul_add(read!(a.at(0, col + j)), x, sums[j]);
            }
        });
    }
    for j in 0..N {
        y[col + j] += alpha * simd.reduce_sum(sums[j]);
    }
}

/// Adds to y what the columns `cols` of a stored triangle, and their mirror image, contribute to
/// alpha A x. The columns of `a` must be slices.
#[inline(always)]
pub(crate) fn add_symmetric_product<S: Simd>(
    simd: S,
    alpha: f64,
    (triangle, a): (Triangle, MatRef<'_>),
    cols: Range<usize>,
    x: &[f64],
    y: &mut [f64],
) {
    let (a, order) = (a.raw(), x.len());
    assert!(a.rows == order && a.cols == order && y.len() == order && cols.end <= order);
    assert!(a.has_slice_cols());
    let (alpha_lanes, zero) = (simd.splat(alpha), simd.splat(0.0));
    for col in cols.clone().step_by(S::LANES) {
        let width = S::LANES.min(cols.end - col);
        let block = first_lanes(width);
        let (mut weights, mut sums) = ([zero; MAX_LANES], [zero; MAX_LANES]);
        // A narrow group repeats its last column with weight zero in the lanes that it lacks.
        let mut columns = [a.at(0, col + width - 1); MAX_LANES];
        let (x_block, mut y_block) = (simd.load_partial(&x[col..col + width]), zero);
        for j in 0..S::LANES {
            if j < width {
                (columns[j], weights[j]) = (a.at(0, col + j), simd.splat(alpha * x[col + j]));
                let beside = block
                    & match triangle {
                        Triangle::Lower => !first_lanes(j + 1),
                        Triangle::Upper => first_lanes(j),
                    };
                // SAFETY: the lanes are rows of the diagonal block.
                unsafe {
                    let stored = simd.read_lanes(columns[j].add(col), beside | 1 << j);
                    y_block = simd.mul_add(stored, weights[j], y_block);
                    sums[j] = simd.read_lanes(columns[j].add(col), beside) * x_block;
                }
            }
        }
        let rows = match triangle {
            Triangle::Lower => col + width..order,
            Triangle::Upper => 0..col,
        };
        let y_start = y.as_mut_ptr();
        // SAFETY: the rows are below `order`, the length of `x`, of `y` and of the columns.
        unsafe {
            for_each_vector!(simd, rows, |read, write| {
                let (x, mut sum) = (read!(x.as_ptr()), read!(y_start));
                for j in 0..S::LANES {
                    let entries = read!(columns[j]);
                    sum = simd.mul_add(entries, weights[j], sum);
                    sums[j] = simd.mul_add(entries, x, sums[j]);
                }
                write!(y_start, sum);
            });
        }
        simd.transpose(&mut sums);
        for j in 1..S::LANES {
            sums[0] = sums[0] + sums[j];
        }
        let y = &mut y[col..col + width];
        simd.store_partial(
            y,
            simd.mul_add(alpha_lanes, sums[0], y_block) + simd.load_partial(y),
        );
    }
}
