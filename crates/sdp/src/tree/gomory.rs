//! Gomory's mixed-integer cuts.
//!
//! A row of the tableau gives multipliers for the LP's rows. Their sum is formed from the rows
//! themselves, so it is a true equation whatever the tableau's errors. With each variable and each
//! activity measured from its nearer bound, it reads sum a_k t_k = b with t >= 0. If f is the
//! fraction of b and f_k that of a_k, every integer point has sum g_k t_k >= 1, where
//!
//! ```text
//! g_k = min(f_k / f, (1 - f_k) / (1 - f))    for a whole t_k,
//! g_k = max(a_k / f, -a_k / (1 - f))         for any other.
//! ```

use std::sync::Arc;

use eigencut_linalg::max_abs;

use super::affine::{Interval, fractionality};
use super::cut::Cut;
use super::lp::Lp;
use super::program::Program;
use crate::base::Poll;

/// The errors of a cut grow as the inverse of the fraction.
const MIN_FRACTION: f64 = 0.01;
/// Up to this share of its terms, a coefficient is what rounding left of a whole number or of zero.
const NOISE: f64 = 1e-11;
/// Beyond this size the terms of the equation have too few digits left for their fractions.
const MAX_TERMS: f64 = 1e6;
/// The right-hand side of 1 gives way by this much, which is far more than all roundings.
const SAFETY: f64 = 1e-7;
/// A coefficient below this share of the largest is removed, since the LP would pivot badly on it.
const MIN_SHARE: f64 = 1e-6;
/// Shallower cuts make the LP larger and no better.
const MIN_DEPTH: f64 = 1e-4;
/// A round takes the deepest cuts: one for this many columns, since each costs what a column does.
const COLUMNS_PER_CUT: usize = 4;

/// A row of the LP.
struct Activity<'a> {
    terms: &'a [(usize, f64)],
    range: Interval,
}

/// The deepest cuts at the vertex `x` of an LP whose bounds hold in the whole tree.
pub(super) fn cuts(program: &Program, lp: &Lp<'_>, x: &[f64], poll: Poll<'_>) -> Vec<Arc<Cut>> {
    let rows = (program.rows.iter()).map(|row| (&row.function.terms[..], row.range));
    let pool = lp
        .cuts()
        .map(|cut| (&cut.terms[..], Interval::at_least(cut.lower)));
    let rows: Vec<_> = rows
        .chain(pool)
        .map(|(terms, range)| Activity { terms, range })
        .collect();
    let fractional = program
        .integers()
        .filter(|&j| fractionality(x[j]) >= MIN_FRACTION);
    let mut cuts: Vec<_> = fractional
        .take_while(|_| poll().is_ok())
        .filter_map(|j| {
            let rates = lp.solver.tableau_row(j)?;
            let (normal, lower) = round(program, &lp.bounds, &rows, &rates[x.len()..], x)?;
            let cut = clean(normal, lower, &lp.bounds)?;
            Some((cut.depth(x), cut)).filter(|found| found.0 >= MIN_DEPTH)
        })
        .collect();
    cuts.sort_by(|a, b| b.0.total_cmp(&a.0));
    let deepest = cuts.into_iter().take(x.len().div_ceil(COLUMNS_PER_CUT));
    deepest.map(|found| found.1).collect()
}

/// The normal and the right-hand side of the cut from the rows with these `multipliers`.
fn round(
    program: &Program,
    bounds: &[Interval],
    rows: &[Activity<'_>],
    multipliers: &[f64],
    x: &[f64],
) -> Option<(Vec<f64>, f64)> {
    let used = || {
        rows.iter()
            .zip(multipliers)
            .filter(|pair| pair.1.abs() > NOISE)
    };
    let (mut sums, mut sizes) = (vec![0.0; x.len()], vec![0.0; x.len()]);
    for (row, multiplier) in used() {
        for &(j, a) in row.terms {
            sums[j] += multiplier * a;
            sizes[j] += (multiplier * a).abs();
        }
    }
    let units: Vec<_> = (0..x.len()).map(|j| [(j, 1.0)]).collect();
    let columns = (0..x.len()).filter(|&j| sums[j].abs() > NOISE * sizes[j]);
    let columns = columns.map(|j| (sums[j], &units[j][..], bounds[j]));
    let activities = used().map(|(row, multiplier)| (-multiplier, row.terms, row.range));

    // Each t is sign * (function - end).
    let (mut shifted, mut b, mut size) = (Vec::new(), 0.0, max_abs(&sizes));
    for (a, terms, range) in columns.chain(activities) {
        let value: f64 = terms.iter().map(|&(j, a)| a * x[j]).sum();
        let is_whole = terms
            .iter()
            .all(|&(j, a)| program.is_integer[j] && a.fract() == 0.0);
        let (sign, end) = match value - range.lower <= range.upper - value {
            true => (1.0, range.lower),
            false => (-1.0, range.upper),
        };
        if is_whole && fractionality(a) <= NOISE {
            continue;
        }
        b -= a * end;
        size += (a * end).abs();
        shifted.push((sign * a, is_whole && end.fract() == 0.0, terms, sign, end));
    }
    // A variable without a bound has made the size infinite.
    (size <= MAX_TERMS && fractionality(b) >= MIN_FRACTION).then_some(())?;
    let f = b - b.floor();
    let (mut normal, mut lower) = (vec![0.0; x.len()], 1.0 - SAFETY);
    for (a, is_whole, terms, sign, end) in shifted {
        let g = match is_whole {
            true => ((a - a.floor()) / f).min((a.ceil() - a) / (1.0 - f)),
            false => (a / f).max(-a / (1.0 - f)),
        };
        terms.iter().for_each(|&(j, a)| normal[j] += g * sign * a);
        lower += g * sign * end;
    }
    Some((normal, lower))
}

/// The cut with its small terms moved to the right, unless one of them is unbounded.
fn clean(mut normal: Vec<f64>, mut lower: f64, bounds: &[Interval]) -> Option<Arc<Cut>> {
    let largest = max_abs(&normal);
    for (a, bounds) in normal.iter_mut().zip(bounds).filter(|pair| *pair.0 != 0.0) {
        if a.abs() <= f64::EPSILON * largest {
            *a = 0.0;
        } else if a.abs() < MIN_SHARE * largest || bounds.is_point() {
            lower -= bounds.times(std::mem::take(a)).upper;
        }
    }
    lower.is_finite().then(|| Cut::new(&normal, lower, bounds))
}
