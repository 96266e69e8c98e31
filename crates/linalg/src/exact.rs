//! Sums of products with every rounding error counted, in the default rounding mode.
//!
//! The error of a rounded sum (Knuth) or product (by a fused multiply-add) is itself an `f64`
//! (Ogita, Rump and Oishi, "Accurate sum and dot product"). A [`Sum`] adds those errors up in a
//! second number, and bounds the errors of that in a third.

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
pub fn add_down(a: f64, b: f64) -> f64 {
    let (sum, excess) = two_sum(a, b);
    if excess < 0.0 { sum.next_down() } else { sum }
}

/// The least `f64` that is at least a + b.
pub fn add_up(a: f64, b: f64) -> f64 {
    -add_down(-a, -b)
}

/// A sum whose true value is `high + low`, give or take the errors that `lost` adds up.
#[derive(Clone, Copy, Debug, Default)]
pub struct Sum {
    high: f64,
    low: f64,
    lost: f64,
}

impl Sum {
    /// The sum of the products of these pairs.
    pub fn of_products(pairs: impl IntoIterator<Item = (f64, f64)>) -> Self {
        let mut sum = Self::default();
        pairs.into_iter().for_each(|(a, b)| sum.add_product(a, b));
        sum
    }

    /// Adds a b.
    #[inline(always)]
    pub fn add_product(&mut self, a: f64, b: f64) {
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
    #[must_use]
    pub fn minus_product(mut self, a: f64, b: f64) -> Self {
        self.add_product(-a, b);
        self
    }

    /// The value, as accurate as if it had been summed in twice the precision.
    pub fn rounded(self) -> f64 {
        self.high + self.low
    }

    /// `lost` is a rounded sum of positive terms, and so more than half their true sum.
    fn lost_bound(self) -> f64 {
        2.0 * self.lost
    }

    /// A bound on the error of [`rounded`](Self::rounded). It is zero if that is exact, and NaN after
    /// an overflow.
    pub fn error_bound(self) -> f64 {
        add_up(two_sum(self.high, self.low).1.abs(), self.lost_bound())
    }

    /// Whether the true value is certainly zero.
    pub fn is_zero(self) -> bool {
        self.exact() == Some(0.0)
    }

    /// The true value, if it is known to be an `f64`.
    pub fn exact(self) -> Option<f64> {
        (self.error_bound() == 0.0).then(|| self.rounded())
    }

    /// Two numbers that enclose the true value, unless there was an overflow.
    pub fn bounds(self) -> Option<[f64; 2]> {
        let error = self.lost_bound();
        (self.rounded() + error).is_finite().then(|| {
            [
                add_down(self.high, add_down(self.low, -error)),
                add_up(self.high, add_up(self.low, error)),
            ]
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_sum_keeps_what_cancellation_would_lose_and_knows_when_it_is_exact() {
        assert_eq!(
            Sum::of_products([(1e18, 1.0), (-1.0, 1.0), (1e18, -1.0)]).exact(),
            Some(-1.0)
        );
        // The number nearest to 0.1, times 10, is 1 + 2^-54.
        let inexact = Sum::of_products([(0.1, 10.0)]);
        assert_eq!(
            (inexact.rounded(), inexact.error_bound()),
            (1.0, 2f64.powi(-54))
        );
        assert_eq!(inexact.bounds(), Some([1.0, 1f64.next_up()]));
        assert!(!Sum::of_products([(1e-200, 1e-200)]).is_zero());
        assert!(Sum::of_products([(1e200, 1e200)]).error_bound().is_nan());
    }
}
