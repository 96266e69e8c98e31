//! Numbers with a bound on their error, and directions that can be stated exactly.

use eigencut_linalg::exact::Sum;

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
pub(super) struct Ball {
    pub(super) center: f64,
    pub(super) radius: f64,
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

    pub(super) fn is_zero(self) -> bool {
        self.center == 0.0 && self.radius == 0.0
    }
}

impl From<Sum> for Ball {
    /// Its radius is zero if the centre is the exact sum.
    fn from(sum: Sum) -> Ball {
        Ball {
            center: sum.rounded(),
            radius: sum.error_bound(),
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
    fn simple_ratios_become_exact() {
        let tiny = 2f64.powi(-40);
        let exact = with_exact_ratios(&[0.1, -0.7, 0.0, 0.3 * tiny]).unwrap();
        let unit = exact[0];
        assert_eq!(exact, [unit, -7.0 * unit, 0.0, 3.0 * tiny * unit]);
        assert_eq!(with_exact_ratios(&[1.0, 0.5f64.sqrt() + 1e-6]), None);
    }
}
