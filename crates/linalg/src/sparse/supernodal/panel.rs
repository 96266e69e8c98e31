//! The dense factorisation of one supernode that has had all its updates, by halves of its columns.

use super::symbolic::Node;
use super::watch::{Meter, Stop};
use crate::buffer::{LINE, Scratch};
use crate::copy::halve;
use crate::kernels::band::Band;
use crate::kernels::product::Update;
use crate::level3::update;
use crate::simd::Simd;
use crate::{Diagonal, MatMut, MatRef, Side, Threads, Triangle, scale, trsm};

/// A supernode with more numbers than this leaves the cache between two passes, so the rows under
/// its diagonal block are solved for in strips.
const CACHED: usize = 16_384;

/// It polls after this many of those rows, which take up to ten milliseconds.
const POLLED_ROWS: usize = 2304;

/// The signs that the pivots should have, and what becomes of those that are too weak. Each slice
/// is empty or has an item for each row of A.
#[derive(Clone, Copy, Debug, Default)]
pub struct Pivots<'a> {
    /// Empty means all positive.
    pub negative: &'a [bool],
    /// A pivot d is weak if sign·d is at most its floor, or is not finite. Empty means 0.
    pub floors: &'a [f64],
    /// A weak pivot becomes sign·replacement. Infinity drops the row: its column of L is zero, and
    /// solves return 0 there. If this is empty, or the item is not positive, a weak pivot fails.
    pub replacements: &'a [f64],
}

/// The multiply-adds, or their equal in time, of factoring a supernode.
#[inline(always)]
pub(super) fn panel_work(node: &Node) -> usize {
    /// The fixed costs of a column, with its square root, and of an entry.
    const COLUMN: usize = 400;
    const ENTRY: usize = 16;
    node.width() * (COLUMN + node.height() * (ENTRY + node.width() / 2))
}

/// Factors supernodes on behalf of one thread, and notes their weak pivots.
pub(super) struct Pivoter<'a> {
    pub(super) pivots: Pivots<'a>,
    pub(super) row_of_step: &'a [u32],
    /// The diagonal of S, or nothing if that is the identity.
    pub(super) signs: &'a [f64],
    pub(super) meter: &'a Meter<'a>,
    pub(super) weak_steps: Vec<usize>,
}

impl Pivoter<'_> {
    /// Factors a single column, which starts at the diagonal of `step`.
    #[inline(always)]
    pub(super) fn factor_column(&mut self, column: &mut [f64], step: usize) -> Result<(), Stop> {
        let sign = self.signs.get(step).copied().unwrap_or(1.0);
        column[0] = self.accept(step, sign * column[0])?.sqrt();
        let scale = sign / column[0];
        column[1..].iter_mut().for_each(|entry| *entry *= scale);
        Ok(())
    }

    /// Factors the columns `a`, which start at the diagonal of step `first`.
    #[inline(always)]
    pub(super) fn factor<S: Simd>(
        &mut self,
        simd: S,
        a: MatMut<'_>,
        first: usize,
        threads: Threads,
    ) -> Result<(), Stop> {
        macro_rules! by_width {
            ($($width:literal)*) => {
                match a.cols() {
                    $($width => {
                        crate::__vectorize!(simd, self.factor_narrow::<S, $width>(simd, a, first))
                    })*
                    _ => self.factor_wide(simd, a, first, threads),
                }
            };
        }
        by_width!(1 2 3 4 5 6 7 8)
    }

    #[inline(never)]
    fn factor_wide<S: Simd>(
        &mut self,
        simd: S,
        a: MatMut<'_>,
        first: usize,
        threads: Threads,
    ) -> Result<(), Stop> {
        let (height, width) = (a.rows(), a.cols());
        let signs = self.signs.get(first..first + width).unwrap_or(&[]);
        if height >= width + LINE && height * width > CACHED {
            let (mut square, mut below) = a.split_at_row(width);
            self.factor(simd, square.rb_mut(), first, threads)?;
            let (upper, kind) = (square.rb().t(), Diagonal::NonUnit);
            for row in (0..below.rows()).step_by(POLLED_ROWS) {
                let count = POLLED_ROWS.min(below.rows() - row);
                let mut rows = below.rb_mut().sub(row, 0, count, width);
                trsm(
                    Side::Right,
                    Triangle::Upper,
                    kind,
                    upper,
                    rows.rb_mut(),
                    threads,
                );
                apply_signs(signs, rows);
                self.meter.spend(count * width * width / 2)?;
            }
            return Ok(());
        }
        let half = halve(width);
        let (mut left, right) = a.split_at_col(half);
        let mut right = right.split_at_row(half).1;
        self.factor(simd, left.rb_mut(), first, threads)?;
        let below = left.rb().split_at_row(half).1;
        subtract_product(
            below,
            &signs[..half.min(signs.len())],
            right.rb_mut(),
            threads,
        );
        self.factor(simd, right, first + half, threads)
    }

    /// Every loop over the `W` columns has constant bounds, so that the compiler unrolls it.
    #[inline(always)]
    fn factor_narrow<S: Simd, const W: usize>(
        &mut self,
        simd: S,
        mut a: MatMut<'_>,
        first: usize,
    ) -> Result<(), Stop> {
        let mut square = a.rb_mut().sub(0, 0, W, W);
        // The columns of L and of L S in the diagonal block.
        let (mut l, mut signed, mut scales) = ([[0.0; W]; W], [[0.0; W]; W], [0.0; W]);
        for j in 0..W {
            for i in 0..W {
                if i >= j {
                    l[j][i] = square[(i, j)];
                    for k in 0..W {
                        if k < j {
                            l[j][i] -= l[k][i] * signed[k][j];
                        }
                    }
                }
            }
            let sign = self.signs.get(first + j).copied().unwrap_or(1.0);
            let root = self.accept(first + j, sign * l[j][j])?.sqrt();
            (square[(j, j)], scales[j]) = (root, sign / root);
            for i in 0..W {
                if i > j {
                    l[j][i] *= scales[j];
                    (square[(i, j)], signed[j][i]) = (l[j][i], sign * l[j][i]);
                }
            }
        }
        for row in (W..a.rows()).step_by(S::LANES) {
            let mut x = [simd.splat(0.0); W];
            for j in 0..W {
                x[j] = simd.load_partial(&a.col(j)[row..]);
            }
            for j in 0..W {
                for k in 0..W {
                    if k < j {
                        x[j] = simd.neg_mul_add(x[k], simd.splat(signed[k][j]), x[j]);
                    }
                }
                x[j] = x[j] * simd.splat(scales[j]);
                simd.store_partial(&mut a.col_mut(j)[row..], x[j]);
            }
        }
        Ok(())
    }

    /// The size to use for a pivot, given its product with its sign.
    #[inline(always)]
    fn accept(&mut self, step: usize, size: f64) -> Result<f64, Stop> {
        let floor = match self.pivots.floors {
            [] => 0.0,
            floors => floors[self.row_of_step[step] as usize],
        };
        if size > floor && size > 0.0 && size < f64::INFINITY {
            return Ok(size);
        }
        self.replace(step)
    }

    #[cold]
    fn replace(&mut self, step: usize) -> Result<f64, Stop> {
        self.weak_steps.push(step);
        let row = self.row_of_step[step] as usize;
        let replacement = self.pivots.replacements.get(row).copied();
        replacement
            .filter(|&size| size > 0.0)
            .ok_or(Stop::Pivot(step))
    }
}

/// Takes the leading columns of L S L' from `target`, on and below the diagonal.
fn subtract_product(l: MatRef<'_>, signs: &[f64], target: MatMut<'_>, threads: Threads) {
    let subtraction = Update {
        alpha: -1.0,
        beta: 1.0,
        band: Band::LOWER,
    };
    let top = l.split_at_row(target.cols()).0;
    if !signs.contains(&-1.0) {
        return update(subtraction, l, top.t(), target, threads);
    }
    let mut storage = Scratch::new(top.rows() * top.cols());
    let mut signed = MatMut::from_slice(&mut storage, top.rows(), top.cols());
    signed.copy_from(top);
    apply_signs(signs, signed.rb_mut());
    update(subtraction, l, signed.rb().t(), target, threads);
}

fn apply_signs(signs: &[f64], mut columns: MatMut<'_>) {
    for j in (0..signs.len()).filter(|&j| signs[j] < 0.0) {
        scale(-1.0, columns.col_mut(j));
    }
}
