//! Solves with many right-hand sides, and the inverse.
//!
//! The right-hand sides are rows of a matrix. A *strip* of them is copied so that each step of the
//! elimination has its numbers side by side, and each entry of L then costs a few whole vectors.

use super::SparseCholesky;
use crate::Diagonal::NonUnit;
use crate::Triangle::{Lower, Upper};
use crate::buffer::{LINE, Scratch};
use crate::copy::copy_lower;
use crate::kernels::copy::copy_picked_cols;
use crate::parallel::{Partition, split_cols};
use crate::shape::check_shapes;
use crate::simd::{Simd, dispatch};
use crate::{MatMut, MatRef, Side, Threads, haltable, mirror_lower, trsm};

/// Right-hand sides in a strip: four AVX-512 vectors cover the latency of a multiply-add, and a
/// strip of order 4000 still fits in the L2 cache.
const WIDTH: usize = 32;

/// A tail above this order does not stay in the L2 cache beside a strip.
const SMALL_TAIL: usize = 200;

/// Strips that go through a larger tail together, to share the cost of reading it.
const BUNDLE: usize = 6;

/// Entries of L times right-hand sides that pay for a thread, and for moving its rows to its cache.
const SHARE: usize = 1 << 20;

/// One step's numbers, for each right-hand side of a strip.
type Lanes = [f64; WIDTH];

impl SparseCholesky {
    /// B ← B A⁻¹. For A⁻¹ B, pass the transpose of B, which is somewhat slower.
    #[track_caller]
    pub fn solve_right(&self, b: MatMut<'_>, threads: Threads) {
        self.check_factored();
        let (a, order, head) = (&*self.pattern, self.order(), self.analysis.head);
        check_shapes!("SparseCholesky::solve_right", b.cols() == order, a, b);
        let height = if order - head > SMALL_TAIL {
            BUNDLE * WIDTH
        } else {
            WIDTH
        };
        self.for_each_rows(b, height, threads, |_, mut b| {
            let (rows, strips) = (b.rows(), b.rows().div_ceil(WIDTH));
            let mut storage = Scratch::new(strips * WIDTH * order);
            let mut tail_storage = Scratch::new(strips * WIDTH * (order - head));
            let mut tails = MatMut::from_slice(&mut tail_storage, strips * WIDTH, order - head);
            let spans = (0..rows)
                .step_by(WIDTH)
                .map(|row| (row, WIDTH.min(rows - row)));

            for ((row, count), strip) in spans.clone().zip(storage.chunks_mut(WIDTH * order)) {
                self.load(b.rb().sub(row, 0, count, order), strip, |_| true);
                self.forward(strip, 0..order);
                let tail = view(strip, count).split_at_col(head).1;
                tails
                    .rb_mut()
                    .sub(row, 0, count, order - head)
                    .copy_from(tail.rb());
            }
            let mut tails = tails.split_at_row(rows).0;
            trsm(
                Side::Right,
                Upper,
                NonUnit,
                self.tail.as_ref().t(),
                tails.rb_mut(),
                Threads::Single,
            );
            trsm(
                Side::Right,
                Lower,
                NonUnit,
                self.tail.as_ref(),
                tails.rb_mut(),
                Threads::Single,
            );
            for ((row, count), strip) in spans.zip(storage.chunks_mut(WIDTH * order)) {
                let mut tail = view(strip, count).split_at_col(head).1;
                tail.copy_from(tails.rb().sub(row, 0, count, order - head));
                self.backward(strip);
                self.unload(strip, b.rb_mut().sub(row, 0, count, order), |_| true);
            }
        });
    }

    /// Overwrites `inverse` with both triangles of A⁻¹, which agree to rounding.
    ///
    /// This is far cheaper than a solve with the identity: the dense triangle is inverted once, and
    /// no right-hand side has to pass through it.
    #[track_caller]
    pub fn inverse_into(&self, inverse: MatMut<'_>, threads: Threads) {
        let Ok(()) = self.inverse_while(inverse, threads, || Ok::<_, std::convert::Infallible>(()));
    }

    /// [`inverse_into`](Self::inverse_into), which can be halted. No part of the interface.
    #[doc(hidden)]
    #[track_caller]
    pub fn inverse_while<Halt>(
        &self,
        inverse: MatMut<'_>,
        threads: Threads,
        poll: impl Fn() -> Result<(), Halt>,
    ) -> Result<(), Halt> {
        self.check_factored();
        let (a, order, head) = (&*self.pattern, self.order(), self.analysis.head);
        check_shapes!(
            "SparseCholesky::inverse_into",
            inverse.rows() == order && inverse.cols() == order,
            a,
            inverse
        );
        let mut inverse = if inverse.raw().has_slice_cols() {
            inverse
        } else {
            inverse.t()
        };
        self.invert_tail_columns(inverse.rb_mut(), threads, &poll)?;
        poll()?;
        self.for_each_rows(inverse, WIDTH, threads, |first, rows| {
            let mut strip = Scratch::new(WIDTH * order);
            strip[..WIDTH * head].fill(0.0);
            // The forward substitution of a unit vector stays on its path up the elimination tree.
            let mut is_reached = Scratch::new(head);
            is_reached.fill(0.0);
            let steps = &self.analysis.step_of_row[first..first + rows.rows()];
            for (lane, &start) in steps.iter().enumerate().filter(|&(_, &step)| step < head) {
                strip[start * WIDTH + lane] = 1.0;
                let mut step = start;
                while step < head && is_reached[step] == 0.0 {
                    is_reached[step] = 1.0;
                    let below = &self.analysis.by_cols.indices[self.analysis.by_cols.range(step)];
                    step = below.first().map_or(head, |&parent| parent as usize);
                }
            }
            self.forward(
                &mut strip,
                (0..head).filter(|&step| is_reached[step] != 0.0),
            );
            self.load(rows.rb(), &mut strip, |step| step >= head);
            self.backward(&mut strip);
            self.unload(&strip, rows, |step| step < head);
        });
        Ok(())
    }

    /// Writes the columns of the inverse that belong to the tail. Within the tail they are the
    /// inverse of its own matrix, and the rest follows by back substitution.
    fn invert_tail_columns<Halt>(
        &self,
        inverse: MatMut<'_>,
        threads: Threads,
        poll: impl Fn() -> Result<(), Halt>,
    ) -> Result<(), Halt> {
        let (order, head, size) = (self.order(), self.analysis.head, self.tail.rows());
        let mut storage = Scratch::new(size * size);
        let mut corner = MatMut::from_slice(&mut storage, size, size);
        copy_lower(self.tail.as_ref(), corner.rb_mut());
        haltable::cholesky_inverse(corner.rb_mut(), threads, poll)?;
        mirror_lower(corner.rb_mut());

        // The tail's rows ascend, so each strip of them lies in a range of columns of its own.
        let (corner, mut rest) = (corner.rb(), Some(inverse));
        let groups = self.analysis.row_of_step[head..].chunks(WIDTH).enumerate();
        let tasks = groups.filter_map(|(index, cols)| {
            let rest_now = rest.take()?;
            let offset = order - rest_now.cols();
            let (own, later) = rest_now.split_at_col(cols[cols.len() - 1] + 1 - offset);
            rest = Some(later);
            Some((
                corner.sub(index * WIDTH, 0, cols.len(), size),
                cols,
                offset,
                own,
            ))
        });
        self.threads_for(size, threads)
            .for_each(tasks, |(corner, cols, offset, mut own)| {
                let mut strip = Scratch::new(WIDTH * order);
                strip.fill(0.0);
                view(&mut strip, cols.len())
                    .split_at_col(head)
                    .1
                    .copy_from(corner);
                self.backward(&mut strip);
                // A cache line of lanes at a time, so that both sides use whole lines.
                for (group, cols) in cols.chunks(LINE).enumerate() {
                    for (row, &step) in self.analysis.step_of_row.iter().enumerate() {
                        let lanes = &strip[step * WIDTH + group * LINE..];
                        cols.iter()
                            .zip(lanes)
                            .for_each(|(col, &value)| own[(row, col - offset)] = value);
                    }
                }
            });
        Ok(())
    }

    fn threads_for(&self, right_hand_sides: usize, threads: Threads) -> Threads {
        let entries = self.order() + self.col_values.len() + self.tail.as_slice().len() / 2;
        threads.if_worth(right_hand_sides.saturating_mul(entries), SHARE)
    }

    /// Calls `task(first_row, rows)` on runs of whole strips, each of at most `height` rows.
    fn for_each_rows(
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
        let workers = self
            .threads_for(b.rows(), threads)
            .count()
            .min(b.rows().div_ceil(WIDTH));
        split_cols(b.t(), workers, |start, own| {
            let runs = Partition::even(own.cols(), own.cols().div_ceil(height), WIDTH);
            runs.for_each_cols(own, false, Threads::Single, |first, rows| {
                task(start + first, rows.t())
            });
        });
    }

    /// Copies the columns of `rows` whose steps are wanted to their places in the strip.
    fn load(&self, rows: MatRef<'_>, strip: &mut [f64], is_wanted: impl Fn(usize) -> bool + Clone) {
        let pairs = self
            .analysis
            .step_of_row
            .iter()
            .copied()
            .enumerate()
            .filter(move |&(_, step)| is_wanted(step));
        if rows.rows() < WIDTH {
            // Left-over numbers in the idle lanes could be denormal, and slow.
            pairs
                .clone()
                .for_each(|(_, step)| strip[step * WIDTH..][..WIDTH].fill(0.0));
        }
        copy_picked_cols(rows, view(strip, rows.rows()), pairs);
    }

    fn unload(&self, strip: &[f64], rows: MatMut<'_>, is_wanted: impl Fn(usize) -> bool + Clone) {
        let pairs = self
            .analysis
            .step_of_row
            .iter()
            .copied()
            .zip(0..)
            .filter(move |&(step, _)| is_wanted(step));
        copy_picked_cols(
            MatRef::from_strided(strip, rows.rows(), rows.cols(), 1, WIDTH),
            rows,
            pairs,
        );
    }

    fn forward(&self, strip: &mut [f64], steps: impl Iterator<Item = usize>) {
        let (strip, lists) = (strip.as_chunks_mut().0, &self.analysis.by_rows);
        dispatch!(simd => for j in steps {
            substitute(simd, strip, j, lists.with(&self.row_values, j), self.row_scale(j));
        });
    }

    fn backward(&self, strip: &mut [f64]) {
        let (strip, lists) = (strip.as_chunks_mut().0, &self.analysis.by_cols);
        dispatch!(simd => for j in (0..self.analysis.head).rev() {
            substitute(simd, strip, j, lists.with(&self.col_values, j), self.inverse_pivots[j]);
        });
    }
}

/// The first `rows` right-hand sides of a strip, as a matrix.
fn view(strip: &mut [f64], rows: usize) -> MatMut<'_> {
    let steps = strip.len() / WIDTH;
    MatMut::from_slice(strip, WIDTH, steps).split_at_row(rows).0
}

/// x_j ← scale (x_j - Σ weights[k] x_picks[k]) in every lane.
#[inline(always)]
fn substitute<S: Simd>(
    simd: S,
    strip: &mut [Lanes],
    j: usize,
    (picks, weights): (&[u32], &[f64]),
    scale: f64,
) {
    // Room for the narrowest vectors; the compiler drops what wider ones leave unused.
    let mut sums = [simd.splat(0.0); WIDTH / 2];
    let vectors = WIDTH / S::LANES;
    for v in 0..vectors {
        sums[v] = simd.load(&strip[j][v * S::LANES..]);
    }
    for (&pick, &weight) in picks.iter().zip(weights) {
        let (known, weight) = (&strip[pick as usize], simd.splat(weight));
        for v in 0..vectors {
            sums[v] = simd.neg_mul_add(weight, simd.load(&known[v * S::LANES..]), sums[v]);
        }
    }
    for v in 0..vectors {
        simd.store(&mut strip[j][v * S::LANES..], sums[v] * simd.splat(scale));
    }
}
