//! Solves with many right-hand sides.
//!
//! The right-hand sides are rows of a matrix. A *strip* of them is copied so that each step has its
//! numbers side by side, and each entry of L then costs a few whole vectors. A few columns of a
//! supernode stay in registers while its rows pass by.

use super::Factor;
use super::columns::{Columns, Group, for_each_group};
use super::symbolic::Node;
use crate::buffer::{LINE, Scratch};
use crate::copy::with_slice_cols;
use crate::kernels::copy::copy_picked_cols;
use crate::parallel::split_cols;
use crate::simd::{Simd, dispatch};
use crate::{MatMut, MatRef, Threads};

/// Right-hand sides in a full strip: four AVX-512 vectors, so that a strip of order 4000 still fits
/// in the L2 cache.
pub(super) const WIDTH: usize = 32;

/// Vectors of a step that are taken in one pass. With half a tile's columns they fill half the
/// registers.
const VECTORS: usize = 4;

/// Up to this many right-hand sides are faster one by one than in a strip of one cache line.
const FEW: usize = 2;

/// Entries of L times right-hand sides that pay for a thread, and for moving its rows to its cache.
const SHARE: usize = 1 << 20;

impl Factor {
    /// X ← A⁻¹ X.
    #[track_caller]
    pub fn solve_many(&self, x: MatMut<'_>, threads: Threads) {
        self.check_solve(x.rows());
        if x.cols() <= FEW {
            return with_slice_cols(x, |mut x| {
                (0..x.cols()).for_each(|j| self.solve(x.col_mut(j), threads));
            });
        }
        let is_narrow = x.cols() <= LINE * self.threads_for(x.cols(), threads).count().max(2);
        let height = if is_narrow { LINE } else { WIDTH };
        self.for_each_rows(x.t(), height, threads, |_, rows| match rows.rows() {
            ..=LINE => self.solve_strip::<LINE>(rows),
            _ => self.solve_strip::<WIDTH>(rows),
        });
    }

    fn solve_strip<const N: usize>(&self, rows: MatMut<'_>) {
        let (nodes, mut storage) = (&self.symbolic.nodes, Scratch::new(N * rows.cols()));
        let strip = storage.as_chunks_mut::<N>().0;
        self.load_strip(rows.rb(), strip, |_| true);
        self.forward_strip(nodes.iter(), strip);
        for (lanes, sign) in strip.iter_mut().zip(&self.signs) {
            lanes.iter_mut().for_each(|lane| *lane *= sign);
        }
        self.backward_strip(nodes, strip);
        self.unload_strip(strip, rows, |_| true);
    }

    pub(super) fn threads_for(&self, right_hand_sides: usize, threads: Threads) -> Threads {
        let work = right_hand_sides.saturating_mul(self.symbolic.nonzeros());
        threads.if_worth(work, SHARE)
    }

    /// Calls `task(first_row, rows)` on runs of at most `height` rows.
    pub(super) fn for_each_rows(
        &self,
        b: MatMut<'_>,
        height: usize,
        threads: Threads,
        task: impl Fn(usize, MatMut<'_>) + Sync,
    ) {
        if b.rows() == 0 || b.cols() == 0 {
            return;
        }
        // Each thread keeps to one range of rows: neighbouring strips share cache lines.
        let workers = self.threads_for(b.rows(), threads).count();
        let workers = workers.min(b.rows().div_ceil(height));
        split_cols(b.t(), workers, |start, own| {
            let mut own = own.t();
            let (rows, cols) = (own.rows(), own.cols());
            for row in (0..rows).step_by(height) {
                task(
                    start + row,
                    own.rb_mut().sub(row, 0, height.min(rows - row), cols),
                );
            }
        });
    }

    /// Copies the columns of `rows` whose steps are wanted to their places in the strip.
    pub(super) fn load_strip<const N: usize>(
        &self,
        rows: MatRef<'_>,
        strip: &mut [[f64; N]],
        is_wanted: impl Fn(usize) -> bool + Clone,
    ) {
        let steps = self.symbolic.step_of_row.iter().map(|&step| step as usize);
        let pairs = steps.enumerate().filter(move |&(_, step)| is_wanted(step));
        if rows.rows() < N {
            // Left-over numbers in the idle lanes could be denormal, and slow.
            pairs.clone().for_each(|(_, step)| strip[step] = [0.0; N]);
        }
        let lanes = MatMut::from_slice(strip.as_flattened_mut(), N, rows.cols());
        copy_picked_cols(rows, lanes.split_at_row(rows.rows()).0, pairs);
    }

    pub(super) fn unload_strip<const N: usize>(
        &self,
        strip: &[[f64; N]],
        rows: MatMut<'_>,
        is_wanted: impl Fn(usize) -> bool + Clone,
    ) {
        let steps = self.symbolic.step_of_row.iter().map(|&step| step as usize);
        let pairs = steps.zip(0..).filter(move |&(step, _)| is_wanted(step));
        let lanes = MatRef::from_strided(strip.as_flattened(), rows.rows(), rows.cols(), 1, N);
        copy_picked_cols(lanes, rows, pairs);
    }

    /// The part of L⁻¹ that belongs to these supernodes.
    pub(super) fn forward_strip<'a, const N: usize>(
        &self,
        nodes: impl Iterator<Item = &'a Node>,
        strip: &mut [[f64; N]],
    ) {
        let columns = self.columns();
        dispatch!(simd => for node in nodes {
            forward_node(simd, columns, node, strip);
        });
    }

    /// The part of L'⁻¹ that belongs to these supernodes.
    pub(super) fn backward_strip<const N: usize>(&self, nodes: &[Node], strip: &mut [[f64; N]]) {
        let columns = self.columns();
        dispatch!(simd => for node in nodes.iter().rev() {
            backward_node(simd, columns, node, strip);
        });
    }
}

#[inline(always)]
fn forward_node<S: Simd, const N: usize>(
    simd: S,
    columns: Columns<'_>,
    node: &Node,
    strip: &mut [[f64; N]],
) {
    let most = S::TILE_COLS / 2;
    for_each_group!(columns, node, most, into_iter, |group| forward_lanes(
        simd, group, strip
    ));
}

#[inline(always)]
fn backward_node<S: Simd, const N: usize>(
    simd: S,
    columns: Columns<'_>,
    node: &Node,
    strip: &mut [[f64; N]],
) {
    let most = S::TILE_COLS / 2;
    for_each_group!(columns, node, most, rev, |group| backward_lanes(
        simd, group, strip
    ));
}

#[inline(always)]
fn forward_lanes<S: Simd, const N: usize, const W: usize>(
    simd: S,
    Group { first, rows, l }: Group<'_, W>,
    strip: &mut [[f64; N]],
) {
    for pass in 0..Pass::<S, N>::COUNT {
        let pass = Pass::<S, N>::new(simd, pass);
        let mut x = [[simd.splat(0.0); VECTORS]; W];
        for j in 0..W {
            x[j] = pass.load(&strip[first + j]);
            for k in 0..W {
                if k < j {
                    x[j] = pass.subtract(x[j], l[k][j], x[k]);
                }
            }
            x[j] = pass.scale(x[j], 1.0 / l[j][j]);
            pass.store(&mut strip[first + j], x[j]);
        }
        for i in W..rows.len() {
            let lanes = &mut strip[rows[i] as usize];
            let mut rest = pass.load(lanes);
            for k in 0..W {
                rest = pass.subtract(rest, l[k][i], x[k]);
            }
            pass.store(lanes, rest);
        }
    }
}

#[inline(always)]
fn backward_lanes<S: Simd, const N: usize, const W: usize>(
    simd: S,
    Group { first, rows, l }: Group<'_, W>,
    strip: &mut [[f64; N]],
) {
    for pass in 0..Pass::<S, N>::COUNT {
        let pass = Pass::<S, N>::new(simd, pass);
        let mut x = [[simd.splat(0.0); VECTORS]; W];
        for j in 0..W {
            x[j] = pass.load(&strip[first + j]);
        }
        for i in W..rows.len() {
            let known = pass.load(&strip[rows[i] as usize]);
            for k in 0..W {
                x[k] = pass.subtract(x[k], l[k][i], known);
            }
        }
        for j in (0..W).rev() {
            x[j] = pass.scale(x[j], 1.0 / l[j][j]);
            pass.store(&mut strip[first + j], x[j]);
            for k in 0..W {
                if k < j {
                    x[k] = pass.subtract(x[k], l[k][j], x[j]);
                }
            }
        }
    }
}

/// Arithmetic on those of a step's `N` lanes that one pass takes.
#[derive(Clone, Copy)]
struct Pass<S, const N: usize> {
    simd: S,
    first_lane: usize,
}

/// The compiler drops the vectors that a narrow strip leaves unused.
type Vectors<S> = [<S as Simd>::Vector; VECTORS];

impl<S: Simd, const N: usize> Pass<S, N> {
    const COUNT: usize = N.div_ceil(VECTORS * S::LANES);
    const USED: usize = N / Self::COUNT / S::LANES;

    #[inline(always)]
    fn new(simd: S, index: usize) -> Self {
        let first_lane = index * VECTORS * S::LANES;
        Self { simd, first_lane }
    }

    #[inline(always)]
    fn load(self, lanes: &[f64; N]) -> Vectors<S> {
        let mut x = [self.simd.splat(0.0); VECTORS];
        for v in 0..Self::USED {
            x[v] = self.simd.load(&lanes[self.first_lane + v * S::LANES..]);
        }
        x
    }

    #[inline(always)]
    fn store(self, lanes: &mut [f64; N], x: Vectors<S>) {
        for v in 0..Self::USED {
            (self.simd).store(&mut lanes[self.first_lane + v * S::LANES..], x[v]);
        }
    }

    /// y - weight x.
    #[inline(always)]
    fn subtract(self, mut y: Vectors<S>, weight: f64, x: Vectors<S>) -> Vectors<S> {
        for v in 0..Self::USED {
            y[v] = self.simd.neg_mul_add(self.simd.splat(weight), x[v], y[v]);
        }
        y
    }

    #[inline(always)]
    fn scale(self, mut x: Vectors<S>, factor: f64) -> Vectors<S> {
        for v in 0..Self::USED {
            x[v] = x[v] * self.simd.splat(factor);
        }
        x
    }
}
