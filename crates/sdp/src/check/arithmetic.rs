//! Sums of products with a bound on their error, under the usual rounding to nearest.
//!
//! The rounding error of a sum or a product of two numbers is itself a number, and can be computed
//! (Ogita, Rump and Oishi, "Accurate sum and dot product"). Carrying those errors along gives a
//! result as if in twice the precision, and tells when it is exact.

/// The error of a product below this size may itself underflow.
const MIN_EXACT_PRODUCT: f64 = 1e-290;
/// A sum of up to 2^32 positive terms, each with a few roundings, is low by less than this factor.
const INFLATION: f64 = 1.0 + 1.0 / (1u64 << 18) as f64;

/// A bound from above on a sum of positive terms that was computed as `sum`, without underflow.
pub(super) fn inflated(sum: f64) -> f64 {
    if sum == 0.0 {
        0.0
    } else {
        (sum * INFLATION).next_up()
    }
}

/// A bound from above on the Euclidean norm of numbers that each carry a few roundings.
pub(super) fn norm_bound(values: impl Iterator<Item = f64> + Clone) -> f64 {
    let largest = values.clone().fold(0.0, |most: f64, value| {
        if value.is_nan() {
            f64::INFINITY
        } else {
            most.max(value.abs())
        }
    });
    if largest == 0.0 || largest.is_infinite() {
        return largest;
    }
    inflated(
        largest
            * values
                .map(|value| (value / largest).powi(2))
                .sum::<f64>()
                .sqrt(),
    )
}

/// The numbers within `radius` of `center`. After an overflow every comparison with it fails.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Ball {
    pub(crate) center: f64,
    pub(crate) radius: f64,
}

impl Ball {
    /// With this much more radius.
    pub(super) fn widened(self, by: f64) -> Ball {
        Ball {
            radius: inflated(self.radius + by),
            ..self
        }
    }

    pub(super) fn lower(self) -> f64 {
        if self.radius == 0.0 {
            self.center
        } else {
            (self.center - self.radius).next_down()
        }
    }

    pub(super) fn upper(self) -> f64 {
        if self.radius == 0.0 {
            self.center
        } else {
            (self.center + self.radius).next_up()
        }
    }

    /// A bound on the absolute value.
    pub(super) fn magnitude(self) -> f64 {
        Ball {
            center: self.center.abs(),
            ..self
        }
        .upper()
    }

    pub(crate) fn is_zero(self) -> bool {
        self.center == 0.0 && self.radius == 0.0
    }
}

/// A sum that is within `lost` of `high` + `low`.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Sum {
    high: f64,
    low: f64,
    lost: f64,
}

/// The rounded sum and its error, by Knuth's formula.
#[inline]
fn two_sum(a: f64, b: f64) -> (f64, f64) {
    let sum = a + b;
    let from_b = sum - a;
    (sum, (a - (sum - from_b)) + (b - from_b))
}

impl Sum {
    /// The sum of the products of these pairs.
    pub(crate) fn of_products(pairs: impl IntoIterator<Item = (f64, f64)>) -> Sum {
        let mut sum = Sum::default();
        pairs.into_iter().for_each(|(a, b)| sum.add_product(a, b));
        sum
    }

    #[inline]
    pub(crate) fn add_product(&mut self, a: f64, b: f64) {
        let product = a * b;
        if product.abs() < MIN_EXACT_PRODUCT && a != 0.0 && b != 0.0 {
            self.lost += f64::MIN_POSITIVE;
        }
        let (high, carry) = two_sum(self.high, product);
        let (small, first_loss) = two_sum(carry, a.mul_add(b, -product));
        let (low, second_loss) = two_sum(self.low, small);
        *self = Sum {
            high,
            low,
            lost: self.lost + first_loss.abs() + second_loss.abs(),
        };
    }

    /// Its radius is zero if the centre is the exact sum.
    pub(crate) fn ball(self) -> Ball {
        let (center, rest) = two_sum(self.high, self.low);
        Ball {
            center,
            radius: inflated(rest.abs() + self.lost),
        }
    }
}

/// The same direction as `values`, in integers times powers of two, if their ratios are near simple
/// fractions. Only then can a combination with these weights vanish exactly. The caller tests that.
pub(super) fn with_exact_ratios(values: &[f64]) -> Option<Vec<f64>> {
    /// The common denominator leaves room for the numerators in the 53 bits of a number.
    const MAX_COMMON_DENOMINATOR: u64 = 1 << 36;
    let largest = eigencut_linalg::max_abs(values);
    let mut common = 1;
    let mut fractions = Vec::with_capacity(values.len());
    for value in values {
        let ratio = value.abs() / largest;
        let power = if ratio.is_normal() {
            2f64.powi(ratio.log2().floor() as i32)
        } else {
            0.0
        };
        let (numerator, denominator) = if power > 0.0 {
            simple_fraction(ratio / power)?
        } else {
            (0, 1)
        };
        common *= denominator / greatest_common_divisor(common, denominator);
        (common <= MAX_COMMON_DENOMINATOR).then_some(())?;
        fractions.push((power.copysign(*value), numerator, denominator));
    }
    let whole = |(power, numerator, denominator): (f64, u64, u64)| {
        power * (numerator * (common / denominator)) as f64
    };
    Some(fractions.into_iter().map(whole).collect())
}

/// The first convergent of the continued fraction of a number near 1 that is close to it.
fn simple_fraction(value: f64) -> Option<(u64, u64)> {
    const MAX_DENOMINATOR: f64 = 8192.0;
    /// Under half of the least distance between two such fractions.
    const CLOSE: f64 = 0.25 / (MAX_DENOMINATOR * MAX_DENOMINATOR);
    let (mut rest, mut last, mut next) = (value, (0.0, 1.0), (1.0, 0.0));
    loop {
        let whole = rest.floor();
        (last, next) = (next, (whole * next.0 + last.0, whole * next.1 + last.1));
        (next.1 <= MAX_DENOMINATOR).then_some(())?;
        if (next.0 / next.1 - value).abs() <= CLOSE {
            return Some((next.0 as u64, next.1 as u64));
        }
        rest = (rest - whole).recip();
    }
}

fn greatest_common_divisor(a: u64, b: u64) -> u64 {
    if b == 0 {
        a
    } else {
        greatest_common_divisor(b, a % b)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_sum_keeps_what_cancellation_would_lose_and_knows_when_it_is_exact() {
        let swallowed = Sum::of_products([(1e18, 1.0), (-1.0, 1.0), (1e18, -1.0)]).ball();
        assert_eq!((swallowed.center, swallowed.radius), (-1.0, 0.0));
        // The number nearest to 0.1, times 10, is 1 + 2^-54.
        let inexact = Sum::of_products([(0.1, 10.0)]).ball();
        assert!(inexact.center == 1.0 && inexact.upper() > 1.0 && inexact.radius < 1e-16);
        assert!(!Sum::of_products([(1e-200, 1e-200)]).ball().is_zero());
        assert!(Sum::of_products([(1e200, 1e200)]).ball().upper().is_nan());
    }

    #[test]
    fn simple_ratios_become_exact() {
        let tiny = 2f64.powi(-40);
        let exact = with_exact_ratios(&[0.1, -0.7, 0.0, 0.3 * tiny]).unwrap();
        let unit = exact[0];
        assert_eq!(exact, [unit, -7.0 * unit, 0.0, 3.0 * tiny * unit]);
        assert_eq!(with_exact_ratios(&[1.0, 0.5f64.sqrt() + 1e-6]), None);
    }
}
