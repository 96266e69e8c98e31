//! The two passes over the rest of the matrix: y ← Av, and A ← A - V W' - W V'.
//!
//! Threads take the same strips in both, so that each finds its part in its own cache. Products
//! alternate in direction, so that each begins with what the last one left there.

use std::ops::Range;

use eigencut_linalg::simd::{Simd, dispatch};
use eigencut_linalg::{Threads, axpy};

use super::tiles::{Piece, TILE, Tile, triangle};

/// Tiles that pay for a thread: about two microseconds' worth of a product.
const TILES_PER_THREAD: usize = 375;

/// Tiles that an update keeps in registers, one SIMD vector of each, as a matrix product does.
const UPDATED: usize = 3;

/// The number of threads for a triangle of so many strips.
#[inline]
pub(super) fn team_size(strips: usize, threads: Threads) -> usize {
    crate::parallel::team_size(triangle(strips), TILES_PER_THREAD, threads)
}

/// The strips of a triangle that fall to one of a team, named by their heights less one.
fn share_of(member: usize, team: usize, strips: usize) -> Range<usize> {
    let edge =
        |member| (strips as f64 * ((team - member) as f64 / team as f64).sqrt()).round() as usize;
    edge(member + 1)..edge(member)
}

/// y ← Av. There is room in `y` for a vector for each thread, and the first gets the result.
#[inline(always)]
pub(super) fn multiply<S: Simd>(
    simd: S,
    a: &[Tile],
    v: &[Piece],
    y: &mut [Piece],
    backwards: bool,
) {
    if y.len() == v.len() {
        multiply_part(simd, a, 0..v.len(), v, y, backwards);
    } else {
        multiply_shared(a, v, y, backwards);
    }
}

fn multiply_shared(a: &[Tile], v: &[Piece], y: &mut [Piece], backwards: bool) {
    let (strips, team) = (v.len(), y.len() / v.len());
    // A member writes only the rows from its first strip on.
    let top = |member| strips - share_of(member, team, strips).end;
    Threads::Pool.for_each(y.chunks_mut(strips).enumerate(), |(member, y)| {
        let part = share_of(member, team, strips);
        dispatch!(simd => multiply_part(simd, a, part, v, y, backwards));
    });
    let (y, others) = y.split_at_mut(strips);
    for (member, other) in (1..).zip(others.chunks(strips)) {
        let top = top(member);
        axpy(
            1.0,
            other[top..].as_flattened(),
            y[top..].as_flattened_mut(),
        );
    }
}

#[inline(always)]
fn multiply_part<S: Simd>(
    simd: S,
    a: &[Tile],
    part: Range<usize>,
    v: &[Piece],
    y: &mut [Piece],
    backwards: bool,
) {
    let (strips, zero) = (v.len(), simd.splat(0.0));
    y[strips - part.end..].fill([0.0; TILE]);
    for step in 0..part.len() {
        let height = if backwards {
            part.start + step + 1
        } else {
            part.end - step
        };
        let strip = &a[a.len() - triangle(height)..][..height];
        let (v, y) = (
            &v[strips - height..][..height],
            &mut y[strips - height..][..height],
        );
        let mut dots = [zero; TILE];
        // Each column of a group takes two registers.
        for group in 0..TILE / S::TILE_COLS {
            let first = group * S::TILE_COLS;
            let (mut weights, mut sums) = ([zero; TILE], [zero; TILE]);
            for j in 0..S::TILE_COLS {
                weights[j] = simd.splat(v[0][first + j]);
                // The tile on the diagonal is whole, so it has no mirror image to account for.
                for lane in (0..TILE).step_by(S::LANES) {
                    let entries = simd.load(&strip[0][first + j][lane..]);
                    sums[j] = simd.mul_add(entries, simd.load(&v[0][lane..]), sums[j]);
                }
            }
            for i in 1..height {
                for lane in (0..TILE).step_by(S::LANES) {
                    let v_i = simd.load(&v[i][lane..]);
                    let mut y_i = [simd.load(&y[i][lane..]), zero];
                    for j in 0..S::TILE_COLS {
                        let entries = simd.load(&strip[i][first + j][lane..]);
                        y_i[j % 2] = simd.mul_add(entries, weights[j], y_i[j % 2]);
                        sums[j] = simd.mul_add(entries, v_i, sums[j]);
                    }
                    simd.store(&mut y[i][lane..], y_i[0] + y_i[1]);
                }
            }
            dots[first..first + S::TILE_COLS].copy_from_slice(&sums[..S::TILE_COLS]);
        }
        add_lane_sums(simd, dots, &mut y[0]);
    }
}

/// Adds the sum of the lanes of each vector to an entry of `target`.
#[inline(always)]
pub(super) fn add_lane_sums<S: Simd>(simd: S, vectors: [S::Vector; TILE], target: &mut Piece) {
    for first in (0..TILE).step_by(S::LANES) {
        let mut square = vectors;
        square.copy_within(first..first + S::LANES, 0);
        simd.transpose(&mut square);
        let mut sum = simd.load(&target[first..]);
        for i in (0..S::LANES).step_by(2) {
            sum = sum + (square[i] + square[i + 1]);
        }
        simd.store(&mut target[first..], sum);
    }
}

/// A ← A - V W' - W V', on so many threads.
pub(super) fn update(mut a: &mut [Tile], v: &[Tile], w: &[Tile], team: usize) {
    let strips = v.len();
    let parts = (0..team).map(|member| {
        let part = share_of(member, team, strips);
        let tiles = a.split_off_mut(..triangle(part.end) - triangle(part.start));
        (part, tiles.expect("the shares make up the triangle"))
    });
    Threads::Pool.for_each(parts, |(part, mut tiles)| {
        dispatch!(simd => for height in (part.start + 1..part.end + 1).rev() {
            let strip;
            (strip, tiles) = std::mem::take(&mut tiles).split_at_mut(height);
            let (v, w) = (&v[strips - height..], &w[strips - height..]);
            let (groups, rest) = strip.as_chunks_mut::<UPDATED>();
            for (index, group) in groups.iter_mut().enumerate() {
                update_tiles::<_, UPDATED>(simd, group, index * UPDATED, v, w);
            }
            match rest.len() {
                1 => update_tiles::<_, 1>(simd, rest, height - 1, v, w),
                2 => update_tiles::<_, 2>(simd, rest, height - 2, v, w),
                _ => {}
            }
        });
    });
}

/// Updates the `N` tiles from `top` on of the strip whose diagonal lies beside the first of V and W.
#[inline(always)]
fn update_tiles<S: Simd, const N: usize>(
    simd: S,
    tiles: &mut [Tile],
    top: usize,
    v: &[Tile],
    w: &[Tile],
) {
    let tiles = &mut tiles[..N];
    let factors = [(&v[top..][..N], &w[0]), (&w[top..][..N], &v[0])];
    for group in 0..TILE / S::TILE_COLS {
        for lane in (0..TILE).step_by(S::LANES) {
            let first = group * S::TILE_COLS;
            let mut sums = [[simd.splat(0.0); N]; TILE];
            for (left, right) in factors {
                for p in 0..TILE {
                    let mut column = [simd.splat(0.0); N];
                    for i in 0..N {
                        column[i] = simd.load(&left[i][p][lane..]);
                    }
                    for j in 0..S::TILE_COLS {
                        let weight = simd.splat(right[p][first + j]);
                        for i in 0..N {
                            sums[j][i] = simd.settle(simd.mul_add(column[i], weight, sums[j][i]));
                        }
                    }
                }
            }
            for j in 0..S::TILE_COLS {
                for i in 0..N {
                    let place = &mut tiles[i][first + j][lane..];
                    simd.store(place, simd.load(place) - sums[j][i]);
                }
            }
        }
    }
}
