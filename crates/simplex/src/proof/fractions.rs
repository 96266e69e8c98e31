//! Recognising a point whose entries are fractions with a small common denominator.
//!
//! A vertex of a model with small integer data is such a point. Its numerators can be checked
//! exactly, however degenerate it is.

/// A computed entry is within this relative error of the fraction that it stands for.
const ERROR: f64 = 1e-13;

/// Any number is within `ERROR` of a fraction whose two parts have a product of 1 / `ERROR`. Only a
/// fraction well below that is unlikely to be chance.
const MAX_PRODUCT: f64 = 1e-2 / ERROR;

/// Beyond this denominator, a numerator of like size is no longer known to the nearest integer.
const MAX_DENOMINATOR: f64 = 0.1 / ERROR;

/// The numerators and their common denominator. They are a guess, to be checked.
pub(super) fn over_common_denominator(point: &[f64]) -> Option<(Vec<f64>, f64)> {
    let mut denominator = 1.0;
    for entry in point {
        denominator *= denominator_of((entry * denominator).abs())?;
        if denominator > MAX_DENOMINATOR {
            return None;
        }
    }
    let numerators = point.iter().map(|entry| (entry * denominator).round());
    Some((numerators.collect(), denominator))
}

/// The denominator of the first convergent of the continued fraction that is near enough.
fn denominator_of(value: f64) -> Option<f64> {
    let (mut previous, mut denominator, mut rest) = (0.0, 1.0, value);
    loop {
        let multiple = value * denominator;
        if (multiple - multiple.round()).abs() <= ERROR * multiple {
            return Some(denominator);
        }
        rest = rest.fract().recip();
        (previous, denominator) = (denominator, rest.floor() * denominator + previous);
        let product = denominator * (value * denominator).max(1.0);
        if product.is_nan() || product > MAX_PRODUCT {
            return None;
        }
    }
}
