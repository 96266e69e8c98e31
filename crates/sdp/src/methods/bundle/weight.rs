//! The weight u of the proximal term, after Kiwiel ("Proximity control in bundle methods for
//! convex nondifferentiable minimization").
//!
//! A parabola through what a step promised and what it gave suggests the next weight. The weight
//! follows it down after good steps, and goes up only after a run of bad ones.

/// A step is serious if it gives this share of the decrease that the model predicted.
pub(super) const SERIOUS: f64 = 0.1;
/// From this share on, the parabola suggests a smaller weight.
const GOOD: f64 = 0.5;
/// Below this share, the step went uphill by more than it should have gone down.
const BAD: f64 = -1.0;
/// The largest factor of one change.
const MAX_CHANGE: f64 = 10.0;
/// The weight is halved after this many serious steps in a row.
const SERIOUS_RUN: usize = 3;
/// It is doubled after this many null steps in a row if the next is bad, and after the longer run
/// in any case. Patience pays, since A(X) - b is u times the step.
const NULL_RUNS: [usize; 2] = [8, 30];

pub(super) struct Weight {
    pub(super) value: f64,
    was_serious: bool,
    /// The steps of that kind in a row, at this weight.
    run: usize,
}

impl Weight {
    pub(super) fn new(value: f64) -> Self {
        Weight {
            value,
            was_serious: false,
            run: 0,
        }
    }

    /// Raises the weight as far as one change may.
    pub(super) fn stiffen(&mut self) {
        *self = Weight::new(self.value * MAX_CHANGE);
    }

    /// Adapts to a step that gave this share of its predicted decrease.
    pub(super) fn adapt(&mut self, share: f64) {
        let is_serious = share >= SERIOUS;
        let run = if is_serious == self.was_serious {
            self.run
        } else {
            0
        };
        let factor = match is_serious {
            true if run > 0 && share >= GOOD => (2.0 * (1.0 - share)).max(1.0 / MAX_CHANGE),
            true if run >= SERIOUS_RUN => 0.5,
            false if run >= NULL_RUNS[usize::from(share >= BAD)] => 2.0,
            _ => 1.0,
        };
        self.value *= factor;
        self.was_serious = is_serious;
        self.run = if factor == 1.0 { run + 1 } else { 1 };
    }
}
