//! Proving that a system of bounds on z and Mz has a solution near a given point.
//!
//! A computed point never meets its equations exactly, so the proof is about a neighbour. Let E be
//! the rows of M that are at a bound, cut down to the entries of z that may move, and let r be the
//! amounts by which they miss their bounds. If E has independent rows, some w has Ew = r and
//! |w| <= |r| / sigma_min(E). Then z + w meets those rows exactly, and it is feasible if every other
//! entry and row has room for a move of that length.

use eigencut_linalg::{Mat, max_abs, norm2, scale};

use super::fractions::over_common_denominator;
use super::singular_value::{PANEL, least_singular_value};
use super::{Prover, Side};
use crate::exact::{Sum, add_down, add_up, enclosure};
use crate::memory::check_room;
use crate::model::Interval;
use crate::scaling::rounded_length;

/// An entry that is this near a bound or zero, relative to the largest, may be there but for rounding.
const NOISE: f64 = 1e-13;

/// A row is at its bound if its slack is below this part of its terms: about the length of w.
const TIGHT: f64 = 1e-12;

/// An entry may move if it has room of this size, in its own unit: far more than the length of w.
const MIN_ROOM: f64 = 1e-9;

/// A longer move would spoil the objective, and another choice of units may do better.
const MAX_LENGTH: f64 = 1e-7;

/// The factor on a bound that is computed in plain arithmetic, from positive terms alone. Its
/// relative error is below the number of terms times the unit roundoff.
const UPWARDS: f64 = 1.0 + 1e-6;

/// The conditions: each entry of z, and each of Mz, is within its interval.
pub(super) struct System<'a> {
    pub(super) prover: Prover<'a>,
    pub(super) side: Side,
    pub(super) entry_bounds: Vec<Interval>,
    pub(super) product_bounds: Vec<Interval>,
}

/// Intervals, all within the system's, that hold the entries and the products of one solution.
pub(super) struct Enclosure {
    pub(super) entries: Vec<Interval>,
    pub(super) products: Vec<Interval>,
}

/// The unit in which the move of an entry is measured. Neither suits every point.
#[derive(Clone, Copy)]
enum Units {
    /// The largest entry's size, for a model that is well scaled.
    Common,
    /// The entry's own size, for a point whose entries span many orders of magnitude.
    Own,
}

impl System<'_> {
    /// Encloses a solution near `point`, if one can be proven to exist.
    pub(super) fn enclose(&self, point: &[f64]) -> Option<Enclosure> {
        let mut bounds = self.entry_bounds.iter().chain(&self.product_bounds);
        if self.prover.model.has_underflow
            || bounds.any(|bounds| bounds.lower > bounds.upper)
            || point.iter().any(|entry| !entry.is_finite())
        {
            return None;
        }
        let mut points = vec![
            self.clean(point, 0.0),
            self.clean(point, NOISE * max_abs(point)),
        ];
        points.dedup();
        let exact = points.iter().find_map(|z| self.enclose_fractions(z));
        exact.or_else(|| {
            let attempts =
                [Units::Common, Units::Own].map(|units| points.iter().map(move |z| (z, units)));
            // A solve that a limit has stopped still gets the first attempt.
            (attempts.into_iter().flatten().enumerate())
                .take_while(|&(count, _)| count == 0 || self.prover.budget.check_clock().is_ok())
                .find_map(|(_, (z, units))| self.enclose_neighbour(z, units))
        })
    }

    /// Brings each entry within its bounds, and to a bound or zero if that is within `noise`.
    fn clean(&self, point: &[f64], noise: f64) -> Vec<f64> {
        let clean = |(&entry, bounds): (&f64, &Interval)| {
            let mut marks = [bounds.lower, bounds.upper, 0.0].into_iter();
            let mark = marks.find(|mark| (entry - mark).abs() <= noise);
            bounds.nearest(mark.unwrap_or(entry))
        };
        point.iter().zip(&self.entry_bounds).map(clean).collect()
    }

    /// Checks, exactly, the point of small fractions that `z` seems to stand for.
    fn enclose_fractions(&self, z: &[f64]) -> Option<Enclosure> {
        let (numerators, denominator) = over_common_denominator(z)?;
        let divide = |(sum, bounds): (Sum, &Interval)| {
            if shortfall(sum, *bounds, denominator) > 0.0 {
                return None;
            }
            let quotient = sum.rounded() / denominator;
            let remainder = enclosure(sum.minus_product(quotient, denominator));
            let step = |part: f64, outwards: fn(f64) -> f64| match part == 0.0 {
                true => 0.0,
                false => outwards(part / denominator),
            };
            let lower = add_down(quotient, step(remainder.lower, f64::next_down));
            let upper = add_up(quotient, step(remainder.upper, f64::next_up));
            Some(bounds.clamp(Interval::new(lower, upper)))
        };
        let entries = (numerators.iter()).map(|&n| Sum::default().minus_product(-n, 1.0));
        let products = self
            .side
            .products(self.prover.model, &numerators)
            .into_iter();
        Some(Enclosure {
            entries: entries
                .zip(&self.entry_bounds)
                .map(divide)
                .collect::<Option<_>>()?,
            products: products
                .zip(&self.product_bounds)
                .map(divide)
                .collect::<Option<_>>()?,
        })
    }

    /// The proof of this module's head.
    fn enclose_neighbour(&self, z: &[f64], units: Units) -> Option<Enclosure> {
        let (model, side) = (self.prover.model, self.side);
        let sums = side.products(model, z);
        let misses: Vec<f64> = (sums.iter().zip(&self.product_bounds))
            .map(|(&sum, &bounds)| shortfall(sum, bounds, 1.0))
            .collect();
        let mut enclosure = Enclosure {
            entries: z.iter().map(|&entry| Interval::point(entry)).collect(),
            products: (sums.iter().zip(&self.product_bounds))
                .map(|(sum, bounds)| bounds.clamp(enclosure(*sum)))
                .collect(),
        };
        if misses.iter().all(|&miss| miss == 0.0) {
            return Some(enclosure);
        }

        // Each tight row goes to the nearest value within its bounds, which its interval holds.
        let units = self.units_of_moves(z, units);
        let terms = side.magnitudes(model, z);
        let (tight, slack): (Vec<usize>, Vec<usize>) = (0..sums.len()).partition(|&i| {
            let room = -self.product_bounds[i].violation(sums[i].rounded());
            misses[i] > 0.0 || room <= TIGHT * terms[i]
        });
        let length = self.length_of_move(&tight, &misses, &units)?;

        let widen = |interval: &mut Interval, reach: f64, bounds: Interval| {
            let radius = UPWARDS * length * reach + f64::MIN_POSITIVE;
            *interval = Interval::new(
                add_down(interval.lower, -radius),
                add_up(interval.upper, radius),
            );
            (bounds.lower <= interval.lower && interval.upper <= bounds.upper).then_some(())
        };
        for k in (0..z.len()).filter(|&k| units[k] > 0.0) {
            widen(&mut enclosure.entries[k], units[k], self.entry_bounds[k])?;
        }
        let reaches = side.magnitudes(model, &units);
        for i in slack {
            // Each term of the reach may have underflowed.
            let reach = reaches[i] + f64::MIN_POSITIVE;
            widen(&mut enclosure.products[i], reach, self.product_bounds[i])?;
        }
        Some(enclosure)
    }

    /// For each entry a power of two, or 0 if it is too near a bound to move.
    fn units_of_moves(&self, z: &[f64], units: Units) -> Vec<f64> {
        let largest = max_abs(z);
        let unit = |(&entry, bounds): (&f64, &Interval)| {
            let size = match units {
                Units::Common => largest,
                Units::Own => entry.abs(),
            };
            let may_move = size > 0.0 && -bounds.violation(entry) > MIN_ROOM * size;
            if may_move {
                rounded_length(&[size])
            } else {
                0.0
            }
        };
        z.iter().zip(&self.entry_bounds).map(unit).collect()
    }

    /// A bound on the length, in `units`, of a move that changes each tight row by up to its miss.
    fn length_of_move(&self, tight: &[usize], misses: &[f64], units: &[f64]) -> Option<f64> {
        let model = self.prover.model;
        let moving: Vec<usize> = (0..units.len()).filter(|&k| units[k] > 0.0).collect();
        // A row that holds already, and that no move touches, needs no equation.
        let is_touched = |i| moving.iter().any(|&k| self.side.entry(model, i, k) != 0.0);
        let equations: Vec<usize> = (tight.iter().copied())
            .filter(|&i| misses[i] > 0.0 || is_touched(i))
            .collect();
        if equations.len() > moving.len() {
            return None;
        }
        check_room(moving.len() * equations.len()).ok()?;
        let mut transposed = Mat::zeros(moving.len(), equations.len());
        let mut residual = Vec::with_capacity(equations.len());
        for (e, &i) in equations.iter().enumerate() {
            if e >= PANEL {
                self.prover.budget.check_clock().ok()?;
            }
            let row = transposed.col_mut(e);
            for (a, &k) in row.iter_mut().zip(&moving) {
                *a = self.side.entry(model, i, k) * units[k];
            }
            let length = rounded_length(row);
            scale(1.0 / length, row);
            residual.push(misses[i] / length + f64::MIN_POSITIVE);
        }
        let least = least_singular_value(&transposed, self.prover.budget)?;
        Some(norm2(&residual) / least).filter(|&length| length <= MAX_LENGTH)
    }
}

/// A bound on how far `sum` lies outside `factor` times `bounds`; 0 if it is proven to lie within.
fn shortfall(sum: Sum, bounds: Interval, factor: f64) -> f64 {
    let excess_over = |end: f64| {
        end.is_finite()
            .then(|| enclosure(sum.minus_product(end, factor)))
    };
    let below = excess_over(bounds.lower).map_or(0.0, |excess| -excess.lower);
    let above = excess_over(bounds.upper).map_or(0.0, |excess| excess.upper);
    below.max(above).max(0.0)
}
