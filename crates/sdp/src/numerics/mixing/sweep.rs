//! One sweep of the mixing method. F has a column for each place, of a whole number of vectors.

use std::ops::Range;

use eigencut_linalg::simd::{Simd, dispatch};
use eigencut_linalg::{Mat, Threads, dot, prefetch};

use super::schedule::Schedule;

/// A column that has shrunk to this squared length is left alone, lest it underflow.
const NEGLIGIBLE: f64 = 1e-120;
/// An F of more numbers than this is beyond the caches. Then the columns that a place needs are
/// asked for this many places ahead.
const CACHED_NUMBERS: usize = 1 << 20;
const LOOKAHEAD: usize = 2;

/// Moves the columns of each constraint to their best place, and `momentum` times as far again.
pub(super) fn sweep(schedule: &Schedule, factor: &mut Mat, momentum: f64) {
    let (rank, is_cached) = (factor.rows(), factor.as_slice().len() <= CACHED_NUMBERS);
    for tasks in &schedule.colours {
        let class = schedule.places(&(tasks[0].start..tasks[tasks.len() - 1].end));
        let (before, rest) = factor.as_mut_slice().split_at_mut(class.start * rank);
        let (mut own, after) = rest.split_at_mut(class.len() * rank);
        let (before, after) = (&*before, &*after);
        let views = tasks.iter().map(|groups| {
            let places = schedule.places(groups);
            let view = View {
                before,
                own: (own.split_off_mut(..places.len() * rank)).expect("tasks cover their colour"),
                after,
                starts: [places.start * rank, class.end * rank],
                rank,
            };
            (groups.clone(), view)
        });
        Threads::Pool.for_each(views, |(groups, mut view)| {
            dispatch!(simd => view.advance(simd, schedule, groups, momentum, is_cached))
        });
    }
}

/// What a task sees of F: the other colours, and its own columns.
struct View<'f> {
    before: &'f [f64],
    own: &'f mut [f64],
    after: &'f [f64],
    /// Where `own` and `after` start in F.
    starts: [usize; 2],
    rank: usize,
}

impl View<'_> {
    #[inline(always)]
    fn column(&self, place: usize) -> &[f64] {
        let at = place * self.rank;
        let parts = [self.before, &*self.own, self.after];
        let part = usize::from(at >= self.starts[0]) + usize::from(at >= self.starts[1]);
        &parts[part][at - [0, self.starts[0], self.starts[1]][part]..][..self.rank]
    }

    #[inline(always)]
    fn advance<S: Simd>(
        &mut self,
        simd: S,
        schedule: &Schedule,
        groups: Range<usize>,
        momentum: f64,
        is_cached: bool,
    ) {
        let (rank, end, mut moves) = (self.rank, schedule.places(&groups).end, Vec::new());
        for (_, places) in &schedule.groups[groups] {
            moves.resize(moves.len().max(places.len() * rank), 0.0);
            let (mut square, mut overlap) = (simd.splat(0.0), simd.splat(0.0));
            for (k, place) in places.clone().enumerate() {
                if !is_cached && place + LOOKAHEAD < end {
                    for &(other, _) in &schedule.couplings[place + LOOKAHEAD] {
                        prefetch(self.column(other as usize));
                    }
                }
                let sums = self.gradient(simd, schedule, place, &mut moves[k * rank..][..rank]);
                (square, overlap) = (square + sums[0], overlap + sums[1]);
            }
            let square = simd.reduce_sum(square);
            if !square.is_normal() {
                continue;
            }
            let forward = (1.0 + momentum) / square.sqrt();
            let cross = 2.0 * momentum * forward * simd.reduce_sum(overlap);
            let shrink = 1.0 / ((1.0 + momentum).powi(2) + momentum * momentum - cross).sqrt();
            let (forward, back) = (simd.splat(forward * shrink), simd.splat(momentum * shrink));
            for (k, place) in places.clone().enumerate() {
                let column = &mut self.own[place * rank - self.starts[0]..][..rank];
                let gradient = &moves[k * rank..][..rank];
                if places.len() > 1
                    && dot(column, column).max(dot(gradient, gradient) / square) < NEGLIGIBLE
                {
                    continue;
                }
                for part in 0..rank / S::LANES {
                    let at = part * S::LANES;
                    let moved =
                        forward * simd.load(&gradient[at..]) - back * simd.load(&column[at..]);
                    simd.store(&mut column[at..], moved);
                }
            }
        }
    }

    /// Sets `out` to the gradient g in one column f, over its share. Returns g'`out` and g'f, lane by lane.
    #[inline(always)]
    fn gradient<S: Simd>(
        &self,
        simd: S,
        schedule: &Schedule,
        place: usize,
        out: &mut [f64],
    ) -> [S::Vector; 2] {
        let (mut sums, mut at) = ([simd.splat(0.0); 2], 0);
        while at < self.rank {
            let (sums, strip) = (&mut sums, (place, at));
            at += match (self.rank - at) / S::LANES {
                1 => self.strip::<S, 1>(simd, schedule, strip, out, sums),
                2 => self.strip::<S, 2>(simd, schedule, strip, out, sums),
                3 => self.strip::<S, 3>(simd, schedule, strip, out, sums),
                4 | 5 => self.strip::<S, 4>(simd, schedule, strip, out, sums),
                _ => self.strip::<S, 6>(simd, schedule, strip, out, sums),
            };
        }
        sums
    }

    /// The same for `N` vectors from `at` on, which stay in registers. Returns their length.
    #[inline(always)]
    fn strip<S: Simd, const N: usize>(
        &self,
        simd: S,
        schedule: &Schedule,
        (place, at): (usize, usize),
        out: &mut [f64],
        [square, overlap]: &mut [S::Vector; 2],
    ) -> usize {
        let (member, len) = (&schedule.members[place], N * S::LANES);
        let (own, out) = (&self.column(place)[at..][..len], &mut out[at..][..len]);
        let mut sums = [simd.splat(member.convex_cost); N];
        for (k, sum) in sums.iter_mut().enumerate() {
            *sum = *sum * simd.load(&own[k * S::LANES..]);
        }
        for &(other, value) in &schedule.couplings[place] {
            let column = &self.column(other as usize)[at..][..len];
            for (k, sum) in sums.iter_mut().enumerate() {
                *sum = simd.mul_add(simd.splat(value), simd.load(&column[k * S::LANES..]), *sum);
            }
        }
        let inverse = simd.splat(member.share.recip());
        for (k, &sum) in sums.iter().enumerate() {
            *square = simd.mul_add(sum * inverse, sum, *square);
            *overlap = simd.mul_add(simd.load(&own[k * S::LANES..]), sum, *overlap);
            simd.store(&mut out[k * S::LANES..], sum * inverse);
        }
        len
    }
}
