//! What the tile kernels share: the sum of rank-one products in registers, and the choice of the
//! instance that fits a tile's shape.

use crate::simd::{Simd, first_lanes};
use crate::view::Raw;

/// Vectors down a tile. Three by `TILE_COLS` sums, three vectors of the left operand and one
/// broadcast fill AVX2's 16 registers, and 28 of the 32 of AVX-512 and NEON.
pub(super) const TILE_VECTORS: usize = 3;

/// Rows of a whole tile.
#[inline(always)]
pub(crate) const fn tile_rows<S: Simd>() -> usize {
    TILE_VECTORS * S::LANES
}

/// A computation on a tile of `V` vectors by `N` columns.
pub(super) trait TileKernel {
    /// Unless `WHOLE`, the last vector may be cut short by the end of the rows.
    ///
    /// # Safety
    /// The operands must be valid for a tile of that shape.
    unsafe fn run<S: Simd, const V: usize, const N: usize, const WHOLE: bool>(&self, simd: S);
}

/// Runs the instance of `kernel` for a tile of that shape; the one without masks if `may_be_whole`
/// and the tile is of full size.
///
/// # Safety
/// The shape must be that of the kernel's operands, not empty and no larger than a whole tile.
#[inline(always)]
pub(super) unsafe fn run_tile<S: Simd>(
    simd: S,
    kernel: &impl TileKernel,
    (rows, cols): (usize, usize),
    may_be_whole: bool,
) {
    macro_rules! instance {
        ($vectors:literal, $cols:literal, $whole:literal) => {
            // SAFETY: the instance has the shape that the caller vouches for.
            crate::__vectorize!(simd, unsafe {
                kernel.run::<S, $vectors, $cols, $whole>(simd)
            })
        };
    }
    macro_rules! ragged {
        ($($cols:literal)*) => {
            match cols {
                $($cols if const { $cols <= S::TILE_COLS } => match rows.div_ceil(S::LANES) {
                    1 => instance!(1, $cols, false),
                    2 => instance!(2, $cols, false),
                    _ => instance!(3, $cols, false),
                },)*
                _ => unreachable!("a tile has at most TILE_COLS columns"),
            }
        };
    }
    if !(may_be_whole && rows == tile_rows::<S>() && cols == S::TILE_COLS) {
        ragged!(1 2 3 4 5 6 7 8);
    } else if const { S::TILE_COLS == 8 } {
        instance!(3, 8, true);
    } else {
        instance!(3, 4, true);
    }
}

/// The `V` vectors of a column of `rows` adjacent numbers.
#[derive(Clone, Copy)]
pub(super) struct Column<S, const V: usize, const WHOLE: bool> {
    simd: S,
    last_lanes: u32,
}

impl<S: Simd, const V: usize, const WHOLE: bool> Column<S, V, WHOLE> {
    #[inline(always)]
    pub(super) fn new(simd: S, rows: usize) -> Self {
        Self {
            simd,
            last_lanes: first_lanes(rows - (V - 1) * S::LANES),
        }
    }

    /// # Safety
    /// The column's numbers must be readable at `source`.
    #[inline(always)]
    pub(super) unsafe fn read(self, source: *const f64) -> [S::Vector; V] {
        let mut column = [self.simd.splat(0.0); V];
        for v in 0..V {
            // SAFETY: only the last vector can reach past the rows, and then it is masked.
            column[v] = unsafe {
                match source.add(v * S::LANES) {
                    at if WHOLE || v + 1 < V => self.simd.read(at),
                    at => self.simd.read_lanes(at, self.last_lanes),
                }
            };
        }
        column
    }

    /// # Safety
    /// The column's numbers must be writable at `target`.
    #[inline(always)]
    pub(super) unsafe fn write(self, target: *mut f64, column: [S::Vector; V]) {
        for v in 0..V {
            // SAFETY: as in `read`.
            unsafe {
                match target.add(v * S::LANES) {
                    at if WHOLE || v + 1 < V => self.simd.write(at, column[v]),
                    at => self.simd.write_lanes(at, self.last_lanes, column[v]),
                }
            }
        }
    }

    /// The columns of A B, summed over the `depth` first columns of A and rows of B.
    ///
    /// # Safety
    /// Those columns of `a` must be readable as such columns, and `N` entries of those rows of `b`.
    #[inline(always)]
    pub(super) unsafe fn product<const N: usize>(
        self,
        a: Raw,
        b: Raw,
        depth: usize,
    ) -> [[S::Vector; V]; N] {
        let simd = self.simd;
        let mut sums = [[simd.splat(0.0); V]; N];
        for p in 0..depth {
            // SAFETY: the caller vouches for column p of `a`.
            let left = unsafe { self.read(a.at(0, p)) };
            for j in 0..N {
                // SAFETY: the caller vouches for row p of `b`.
                let right = simd.splat(unsafe { *b.at(p, j) });
                for v in 0..V {
                    sums[j][v] = simd.mul_add(left[v], right, sums[j][v]);
                }
                if V == TILE_VECTORS {
                    for v in 0..V {
                        sums[j][v] = simd.settle(sums[j][v]);
                    }
                }
            }
        }
        sums
    }
}
