//! Sums of products with every rounding error counted, in the default rounding mode.
//!
//! The error of a rounded sum (Knuth) or product (by a fused multiply-add) is itself an `f64`. A
//! [`Sum`] adds those errors up in a second number, and bounds the errors of that in a third. Its
//! enclosure is a single number whenever the true sum is one.

use crate::model::Interval;

/// Below this size the error of a product may underflow, and is then only known to be tiny.
const MIN_EXACT_PRODUCT: f64 = f64::MIN_POSITIVE / (f64::EPSILON * f64::EPSILON);

/// The rounded sum, and the amount by which the true one exceeds it.
#[inline(always)]
fn two_sum(a: f64, b: f64) -> (f64, f64) {
    let sum = a + b;
    let b_part = sum - a;
    (sum, (a - (sum - b_part)) + (b - b_part))
}

/// The greatest `f64` that is at most a + b.
pub(crate) fn add_down(a: f64, b: f64) -> f64 {
    let (sum, excess) = two_sum(a, b);
    if excess < 0.0 { sum.next_down() } else { sum }
}

/// The least `f64` that is at least a + b.
pub(crate) fn add_up(a: f64, b: f64) -> f64 {
    -add_down(-a, -b)
}

/// A sum whose true value is `high + low`, give or take the errors that `lost` adds up.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Sum {
    high: f64,
    low: f64,
    lost: f64,
}

impl Sum {
    #[inline(always)]
    pub(crate) fn add_product(&mut self, a: f64, b: f64) {
        let product = a * b;
        let (high, sum_error) = two_sum(self.high, product);
        let (error, first_loss) = two_sum(sum_error, a.mul_add(b, -product));
        let (low, second_loss) = two_sum(self.low, error);
        let underflows = (product.abs() < MIN_EXACT_PRODUCT) & (a != 0.0) & (b != 0.0);
        let underflow = if underflows { f64::MIN_POSITIVE } else { 0.0 };
        let lost = self.lost + (first_loss.abs() + second_loss.abs() + underflow);
        *self = Self { high, low, lost };
    }

    /// This sum minus a b.
    pub(crate) fn minus_product(mut self, a: f64, b: f64) -> Self {
        self.add_product(-a, b);
        self
    }

    /// The value, as accurate as if it had been summed in twice the precision.
    pub(crate) fn rounded(self) -> f64 {
        self.high + self.low
    }

    /// An interval that holds the true value; the whole line after an overflow.
    pub(crate) fn enclosure(self) -> Interval {
        // `lost` is a rounded sum of positive terms, and so more than half their true sum.
        let error = 2.0 * self.lost;
        if !(self.rounded() + error).is_finite() {
            return Interval::FREE;
        }
        Interval::new(
            add_down(self.high, add_down(self.low, -error)),
            add_up(self.high, add_up(self.low, error)),
        )
    }
}

/// A lower bound on the sum of a b, where each a and b may be anywhere in its interval.
pub(crate) fn least_dot(terms: impl IntoIterator<Item = (Interval, Interval)>) -> f64 {
    // An infinite end is never attained, so zero times it is zero.
    let product_down = |a: f64, b: f64| {
        if a == 0.0 || b == 0.0 {
            0.0
        } else if a.is_infinite() || b.is_infinite() {
            a * b
        } else {
            Sum::default().minus_product(-a, b).enclosure().lower
        }
    };
    let mut sum = Sum::default();
    for (a, b) in terms {
        let least = |end| product_down(end, b.lower).min(product_down(end, b.upper));
        sum.add_product(least(a.lower).min(least(a.upper)), 1.0);
    }
    sum.enclosure().lower
}

#[cfg(test)]
mod tests {
    use super::*;

    fn sum(terms: &[(f64, f64)]) -> Interval {
        let mut sum = Sum::default();
        terms.iter().for_each(|&(a, b)| sum.add_product(a, b));
        sum.enclosure()
    }

    #[test]
    fn cancellation_loses_nothing() {
        let terms = [
            (0.1, 0.3),
            (1e30, 1.0),
            (1.0, 1.0),
            (-1e30, 1.0),
            (-0.3, 0.1),
        ];
        let Interval { lower, upper } = sum(&terms);
        assert!(lower <= 1.0 && 1.0 <= upper && upper - lower < 1e-15);
        assert_eq!(sum(&[(0.1, 0.3), (-0.3, 0.1)]), Interval::ZERO);
    }

    #[test]
    fn underflow_and_overflow_stay_enclosed() {
        assert!(sum(&[(1e-200, 1e-200)]).upper > 0.0);
        assert_eq!(sum(&[(1e200, 1e200)]), Interval::FREE);
    }
}
