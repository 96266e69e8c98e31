//! Scale factors, all powers of two.
//!
//! Columns are balanced by least squares on the exponents (Curtis and Reid): choose r and s to
//! minimise the sum of (log|a_ij| - r_i - s_j)^2 over the nonzeros. The minimiser does not depend
//! on the units in which the model was written. Rows are then brought to about unit length.

use eigencut_linalg::norm2;

use crate::Reason;
use crate::row::Row;
use crate::settings::Budget;

/// Alternating means converge slowly along chains of rows, but a rough balance is enough.
const MAX_SWEEPS: usize = 30;

/// The sweeps end when no exponent moves by more than this, well below the final rounding.
const CONVERGED: f64 = 0.05;

/// Columns within this many binary orders of the mean are left alone: the caller's units are then
/// as good as any, and they keep the tolerances' plain meaning.
const BALANCED: f64 = 2.0;

/// No factor exceeds 2 to this power, so that scaled bounds and costs stay finite.
const MAX_EXPONENT: f64 = 200.0;

/// Reading the clock costs about as much as a short row.
const ROWS_PER_CHECK: usize = 64;

fn power_of_two(exponent: f64) -> f64 {
    2f64.powi(exponent.round().clamp(-MAX_EXPONENT, MAX_EXPONENT) as i32)
}

/// The binary logarithm of |a| to within 0.09, read from its bits.
fn rough_log2(a: f64) -> f64 {
    /// The upper half of an `f64` holds the biased exponent above this many bits of the mantissa.
    const MANTISSA_BITS: u32 = 20;
    const EXPONENT_BIAS: f64 = 1023.0;
    let upper_half = (a.abs().to_bits() >> u32::BITS) as u32;
    f64::from(upper_half) / f64::from(1 << MANTISSA_BITS) - EXPONENT_BIAS
}

/// The power of two nearest to the Euclidean length; 1 for a zero vector.
pub(crate) fn rounded_length(values: &[f64]) -> f64 {
    let length = norm2(values);
    if length > 0.0 {
        power_of_two(length.log2())
    } else {
        1.0
    }
}

/// The unit for a column that joins rows of unit length.
pub(crate) fn unit_of_new_column(entries: &[f64]) -> f64 {
    let length = rounded_length(entries);
    if length.log2().abs() > BALANCED {
        1.0 / length
    } else {
        1.0
    }
}

/// The factor for each column, or `None` when the columns are balanced as they are.
pub(crate) fn column_units(
    rows: &[Row],
    columns: usize,
    budget: &Budget,
) -> Result<Option<Vec<f64>>, Reason> {
    let mut exponents = vec![0.0; columns];
    for _ in 0..MAX_SWEEPS {
        if sweep(rows, &mut exponents, budget)? < CONVERGED {
            break;
        }
    }
    let mean = exponents.iter().sum::<f64>() / columns as f64;
    let unbalanced = exponents.iter().any(|s| (s - mean).abs() > BALANCED);
    Ok(unbalanced.then(|| exponents.iter().map(|s| power_of_two(mean - s)).collect()))
}

/// Fits every r_i to the given s, then every s_j to those r. Returns the largest change in s.
fn sweep(rows: &[Row], exponents: &mut [f64], budget: &Budget) -> Result<f64, Reason> {
    let mut sums = vec![0.0; exponents.len()];
    let mut counts = vec![0.0; exponents.len()];
    let mut misfits = Vec::new();
    for (i, row) in rows.iter().enumerate() {
        if i.is_multiple_of(ROWS_PER_CHECK) {
            budget.check_clock()?;
        }
        let nonzeros = row.span().zip(row.values()).filter(|(_, a)| **a != 0.0);
        misfits.clear();
        misfits.extend(nonzeros.map(|(j, &a)| (j, rough_log2(a) - exponents[j])));
        let row_exponent =
            misfits.iter().map(|misfit| misfit.1).sum::<f64>() / misfits.len() as f64;
        for &(j, misfit) in &misfits {
            sums[j] += misfit - row_exponent;
            counts[j] += 1.0;
        }
    }
    let mut largest = 0.0f64;
    for j in (0..exponents.len()).filter(|&j| counts[j] > 0.0) {
        let change = sums[j] / counts[j];
        exponents[j] += change;
        largest = largest.max(change.abs());
    }
    Ok(largest)
}
