//! The dual ratio test: bound flipping with Harris's tolerances.
//!
//! As the dual step t grows, the reduced cost of each variable that could repair the leaving row
//! reaches zero at its breakpoint t_j = |d_j| / |T_rj|. A boxed variable can be passed by flipping
//! it to its other bound, which repairs |T_rj| times its width; the dual objective rises for as long
//! as a violation is left. Breakpoints are passed in groups, each of which ends where some reduced
//! cost would be wrong by more than the tolerance. The largest entry of the last group is the pivot.

use eigencut_linalg::simd::{Simd, dispatch};

use super::Nonbasics;
use crate::kernels::{each_vector, set_lanes};

/// An earlier group's pivot is preferred when the last group's is this much smaller.
const WEAK_PIVOT: f64 = 0.05;

/// A reduced cost that is already wrong may get worse by this part of the tolerance, so that it
/// cannot force a tiny pivot.
pub(super) const MIN_ROOM: f64 = 0.1;

/// The part of a tolerance that a ratio test may use. The rest is left for rounding errors.
pub(super) const HARRIS_SHARE: f64 = 0.5;

/// The leaving row as the ratio test sees it.
pub(super) struct Leaving<'a> {
    pub(super) row: &'a [f64],
    /// 1 if the leaving variable must rise, -1 if it must fall.
    pub(super) direction: f64,
    /// The violation beyond the tolerance.
    pub(super) violation: f64,
    /// Entries up to this size count as zero.
    pub(super) min_pivot: f64,
}

pub(super) struct RatioTest {
    /// t_j, infinite for variables that cannot help or are passed.
    breakpoints: Vec<f64>,
    /// The step at which d_j is wrong by the tolerance.
    limits: Vec<f64>,
    /// The columns to flip, each with room for the distance that it moves.
    pub(super) flips: Vec<(usize, f64)>,
}

impl RatioTest {
    pub(super) fn new(columns: usize) -> Self {
        Self {
            breakpoints: vec![0.0; columns],
            limits: vec![0.0; columns],
            flips: Vec::with_capacity(columns),
        }
    }

    /// The column to enter, or `None` if all flips together leave the row violated.
    pub(super) fn run(
        &mut self,
        leaving: &Leaving<'_>,
        nonbasics: &Nonbasics,
        tolerance: f64,
        width: impl Fn(usize) -> f64,
    ) -> Option<usize> {
        let size = |q: usize| leaving.row[q].abs();
        let mut limit = self.find_breakpoints(leaving, nonbasics, tolerance);
        let mut violation = leaving.violation;
        // The best pivot so far, with the number of flips that come before its group.
        let mut choice: Option<(usize, usize)> = None;
        let mut largest = 0.0f64;
        self.flips.clear();
        while limit < f64::INFINITY {
            let passed = self.flips.len();
            limit = self.pass_group(limit);
            let group = self.flips[passed..].iter().map(|&(q, _)| q);
            violation -= group.clone().map(|q| size(q) * width(q)).sum::<f64>();
            let pivot = group.max_by(|&a, &b| size(a).total_cmp(&size(b)))?;
            largest = largest.max(size(pivot));
            if size(pivot) >= WEAK_PIVOT * largest {
                choice = Some((pivot, passed));
            }
            if violation <= 0.0 {
                let (pivot, flips) = choice?;
                self.flips.truncate(flips);
                return Some(pivot);
            }
        }
        None
    }

    /// Fills in the breakpoints and their limits, and returns the least limit.
    fn find_breakpoints(
        &mut self,
        leaving: &Leaving<'_>,
        nonbasics: &Nonbasics,
        tolerance: f64,
    ) -> f64 {
        dispatch!(simd => {
            let never = simd.splat(f64::INFINITY);
            let mut least = never;
            each_vector!(simd, lanes in leaving.row.len() => {
                let rate = simd.splat(leaving.direction) * simd.load_partial(&leaving.row[lanes()]);
                let rising = rate * simd.load_partial(&nonbasics.may_rise[lanes()]);
                let falling = -rate * simd.load_partial(&nonbasics.may_fall[lanes()]);
                let helps = simd.lt(simd.splat(leaving.min_pivot), simd.max(rising, falling));
                let inverse = simd.splat(1.0) / rate;
                let breakpoint = simd.load_partial(&nonbasics.reduced_cost[lanes()]) * inverse;
                let room = simd.splat(tolerance) * simd.abs(inverse);
                let limit = simd.max(breakpoint + room, simd.splat(MIN_ROOM) * room);
                let limit = simd.select(helps, limit, never);
                simd.store_partial(&mut self.breakpoints[lanes()], simd.select(helps, breakpoint, never));
                simd.store_partial(&mut self.limits[lanes()], limit);
                least = simd.min(least, limit);
            });
            simd.reduce_min(least)
        })
    }

    /// Moves the breakpoints up to `limit` to the flips, and returns the least limit of the rest.
    fn pass_group(&mut self, limit: f64) -> f64 {
        dispatch!(simd => {
            let never = simd.splat(f64::INFINITY);
            let mut least = never;
            each_vector!(simd, lanes in self.limits.len() => {
                let limits = simd.load_partial(&self.limits[lanes()]);
                let exists = simd.lt(simd.splat(0.0), limits);
                let passed = simd.le(simd.load_partial(&self.breakpoints[lanes()]), simd.splat(limit));
                least = simd.min(least, simd.select(simd.and(exists, simd.not(passed)), limits, never));
                for q in set_lanes(lanes().start, simd.bits(simd.and(exists, passed))) {
                    self.limits[q] = 0.0;
                    self.flips.push((q, 0.0));
                }
            });
            simd.reduce_min(least)
        })
    }
}
