//! When to refine and when to solve directly, by counted operations.
//!
//! Costs are in operations of a matrix product that take the same time. Refining grows dearer as
//! the matrix drifts from the preconditioner, so a direct solve is due once the excess over the
//! cheapest call has paid for it. Failures are followed by ever longer pauses, until successes have
//! saved what they wasted.

use eigencut_linalg::simd::MAX_LANES;

/// The fewest guards of a new block.
const MIN_GUARDS: usize = 4;

/// Wanted vectors for each further guard.
const WANTED_PER_GUARD: usize = 8;

/// Refining is a gain only below this part of a direct solve's cost, since its many small routines
/// run further from their counts, and checks come on top.
const BREAK_EVEN: f64 = 0.7;

/// After refining for this many direct solves' worth, one more costs little. It restores the
/// orthogonality that rounding wears away.
const MAX_AGE: f64 = 20.0;

/// The most refining between two checks for missed pairs, in units of a check's cost.
const MAX_TRUST: f64 = 8.0;

/// What each passed check adds to that. A failed one takes all, so that every call is checked.
const TRUST_PER_CHECK: f64 = 0.25;

/// The most calls between two attempts, so that failures then add about 3%.
const MAX_PAUSE: usize = 31;

/// The vectors to track for so many wanted ones. Spare SIMD lanes are filled with guards.
pub(super) fn block_size(wanted: usize) -> usize {
    (wanted + MIN_GUARDS + wanted / WANTED_PER_GUARD).next_multiple_of(MAX_LANES)
}

/// A direct solve for so many pairs: the reduction, the back-transformation and the tridiagonal.
fn direct_cost(order: usize, pairs: usize) -> f64 {
    let (n, k) = (order as f64, pairs as f64);
    n * n * (1.7 * n + 100.0 + 2.2 * k) + n * (4000.0 + 600.0 * k)
}

/// A product of the matrix, or of Q, with so many vectors.
fn pass_cost(order: usize, vectors: usize) -> f64 {
    let n = order as f64;
    n * (2.4 * n + 100.0) * vectors.next_multiple_of(MAX_LANES) as f64
}

/// The images of a block, and its Ritz pairs.
pub(super) fn start_cost(order: usize, block: usize) -> f64 {
    pass_cost(order, block) + ritz_cost(order, block)
}

/// A step that adds so many corrections to a basis of this width.
pub(super) fn step_cost(order: usize, width: usize, corrections: usize) -> f64 {
    let orthogonalisation = 12.0 * order as f64 * (corrections * (width + corrections)) as f64;
    3.0 * pass_cost(order, corrections) + orthogonalisation + ritz_cost(order, width + corrections)
}

fn ritz_cost(order: usize, width: usize) -> f64 {
    direct_cost(width, width) + 6.0 * order as f64 * (width * width) as f64
}

/// A check for missed pairs: a copy, an update and a Cholesky factorisation.
pub(super) fn check_cost(order: usize, wanted: usize) -> f64 {
    let n = order as f64;
    n * n * (0.36 * n + 30.0 + wanted as f64)
}

/// The account of a sequence of calls.
#[derive(Default)]
pub(super) struct Schedule {
    /// The cost of the last direct solve.
    direct: f64,
    /// The refined calls since then: their number, their cost, and that of the cheapest.
    calls: f64,
    spent: f64,
    cheapest: f64,
    /// What failures and dear successes have lost, and cheap ones have not yet saved.
    debt: f64,
    /// The cost of refining since the last check, and how far the trust is below its most.
    unchecked: f64,
    distrust: f64,
    /// The length of the last pause, and the calls that are left of it.
    pause: usize,
    waiting: usize,
}

impl Schedule {
    /// Notes a direct solve that found so many pairs, and tells whether the next call should refine.
    pub(super) fn restarts(&mut self, order: usize, wanted: usize) -> bool {
        self.direct = direct_cost(order, wanted);
        (self.calls, self.spent, self.cheapest) = (0.0, 0.0, f64::INFINITY);
        self.unchecked = 0.0;
        if self.waiting > 0 {
            self.waiting -= 1;
            return false;
        }
        let block = block_size(wanted);
        start_cost(order, block) + step_cost(order, block, wanted.max(1)) < BREAK_EVEN * self.direct
    }

    /// What a call may spend on refining.
    pub(super) fn budget(&self) -> f64 {
        self.direct
    }

    /// Notes the cost of refining, and tells whether a check that costs `check` is due.
    pub(super) fn is_check_due(&mut self, cost: f64, check: f64) -> bool {
        self.unchecked += cost;
        self.unchecked >= (MAX_TRUST - self.distrust) * check
    }

    pub(super) fn record_check(&mut self, has_passed: bool) {
        self.unchecked = 0.0;
        self.distrust = if has_passed {
            (self.distrust - TRUST_PER_CHECK).max(0.0)
        } else {
            MAX_TRUST
        };
    }

    /// Notes a success with its costs, and tells whether the next call should refine too.
    pub(super) fn goes_on_after(&mut self, cost: f64, check: f64) -> bool {
        let loss = cost + check - BREAK_EVEN * self.direct;
        self.debt = (self.debt + loss).max(0.0);
        if loss > 0.0 && self.debt > self.direct {
            self.record_failure(0.0);
            return false;
        }
        self.calls += 1.0;
        self.spent += cost;
        self.cheapest = self.cheapest.min(cost);
        let excess = self.spent - self.calls * self.cheapest;
        excess < self.direct && self.spent < MAX_AGE * self.direct
    }

    pub(super) fn record_failure(&mut self, cost: f64) {
        // A single failure may be due to an old preconditioner, so it earns no pause.
        self.pause = if self.debt > 0.0 {
            MAX_PAUSE.min(2 * self.pause + 1)
        } else {
            0
        };
        self.waiting = self.pause;
        // Old failures say little about the matrices to come.
        self.debt = (self.debt + cost).min(2.0 * self.direct);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn endless_failures_add_little_and_successes_end_the_pauses() {
        let (mut schedule, mut attempts) = (Schedule::default(), 0);
        for _ in 0..1000 {
            if schedule.restarts(500, 5) {
                schedule.record_failure(schedule.budget());
                attempts += 1;
            }
        }
        assert!((20..50).contains(&attempts), "{attempts}");
        while !schedule.restarts(500, 5) {}
        for _ in 0..5 {
            assert!(schedule.goes_on_after(schedule.budget() / 4.0, 0.0));
        }
        schedule.record_failure(schedule.budget());
        assert!(schedule.restarts(500, 5));
    }
}
