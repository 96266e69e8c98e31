//! Intervals that enclose exact sums of products.

pub(crate) use eigencut_linalg::exact::{Sum, add_down, add_up};

use crate::model::Interval;

/// An interval that holds the true value of a sum; the whole line after an overflow.
pub(crate) fn enclosure(sum: Sum) -> Interval {
    sum.bounds()
        .map_or(Interval::FREE, |[lower, upper]| Interval::new(lower, upper))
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
            enclosure(Sum::default().minus_product(-a, b)).lower
        }
    };
    let mut sum = Sum::default();
    for (a, b) in terms {
        let least = |end| product_down(end, b.lower).min(product_down(end, b.upper));
        sum.add_product(least(a.lower).min(least(a.upper)), 1.0);
    }
    enclosure(sum).lower
}

#[cfg(test)]
mod tests {
    use super::*;

    fn sum(terms: &[(f64, f64)]) -> Interval {
        let mut sum = Sum::default();
        terms.iter().for_each(|&(a, b)| sum.add_product(a, b));
        enclosure(sum)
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
