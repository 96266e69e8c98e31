//! Gives each continuous variable a unit in which its values are likely to be near 1, since the
//! tolerances of the LP and of the cuts are absolute.
//!
//! The logarithms of the coefficients are fitted by a scale for each row, a scale for each row and
//! column of a cone's matrix, and a unit for each variable (Curtis and Reid). Constants and integer
//! variables keep their units, and so anchor the rest. Units are powers of two, and round nothing.

use crate::tree::affine::Affine;
use crate::tree::program::Program;

/// The sweeps of the fit, which need only find the orders of magnitude.
const SWEEPS: usize = 20;
/// A variable keeps the author's unit unless the fit is this many binary digits from it.
const MIN_DIGITS: f64 = 6.0;

/// The logarithm of a coefficient, which the mean of two `scales` and the unit of its variable should cancel.
struct Sample {
    scales: [usize; 2],
    variable: Option<usize>,
    digits: f64,
}

/// The samples, and the number of scales.
fn samples(program: &Program) -> (Vec<Sample>, usize) {
    let (mut samples, mut first) = (Vec::new(), 0);
    let mut add = |scales: [usize; 2], function: &Affine, constant: f64| {
        let terms = function.terms.iter();
        let terms = terms.map(|&(j, a)| ((!program.is_integer[j]).then_some(j), a));
        let numbers = terms.chain([(None, constant)]);
        samples.extend(
            numbers
                .filter(|term| term.1.is_normal())
                .map(|(variable, a)| Sample {
                    scales,
                    variable,
                    digits: a.abs().log2(),
                }),
        );
    };
    for row in &program.rows {
        let ends = [row.range.lower, row.range.upper];
        // A generous limit says nothing of the values, but a tight one does.
        let largest = row
            .function
            .terms
            .iter()
            .fold(0.0, |most: f64, term| most.max(term.1.abs()));
        let tells = |end: &f64| end.is_normal() && (row.range.is_point() || end.abs() < largest);
        let bound = ends.into_iter().find(tells);
        add([first; 2], &row.function, bound.unwrap_or(0.0));
        first += 1;
    }
    for cone in &program.products {
        for (function, (i, j)) in cone.functions().zip([(0, 0), (1, 1), (1, 0)]) {
            add([first + i, first + j], function, function.constant);
        }
        first += 2;
    }
    for matrix in &program.matrices {
        for ((i, j), entry) in &matrix.entries {
            add([first + i, first + j], entry, entry.constant);
        }
        first += matrix.order;
    }
    (samples, first)
}

pub(super) fn scale(program: &mut Program) {
    let (samples, scale_count) = samples(program);
    let (mut scales, mut units) = (vec![0.0; scale_count], vec![0.0; program.variable_count()]);
    let miss = |sample: &Sample, scales: &[f64], units: &[f64]| {
        let scale = 0.5 * (scales[sample.scales[0]] + scales[sample.scales[1]]);
        sample.digits + scale + sample.variable.map_or(0.0, |j| units[j])
    };
    for _ in 0..SWEEPS {
        let by_scale =
            (samples.iter()).flat_map(|s| s.scales.map(|i| (i, miss(s, &scales, &units))));
        scales = less_means(&scales, by_scale);
        let by_unit =
            (samples.iter()).filter_map(|s| Some((s.variable?, miss(s, &scales, &units))));
        units = less_means(&units, by_unit);
    }
    if units.iter().all(|digits| digits.abs() < MIN_DIGITS) {
        return;
    }
    let mut images = Vec::new();
    for (j, digits) in units.into_iter().enumerate() {
        let unit = digits.round().exp2();
        images.push(Affine::variable(j).times(unit));
        program.bounds[j] = program.bounds[j].over(unit);
    }
    program.substitute(&images);
}

/// Each value less the mean of its misses.
fn less_means(values: &[f64], misses: impl Iterator<Item = (usize, f64)>) -> Vec<f64> {
    let mut sums = vec![(0.0, 0.0f64); values.len()];
    misses.for_each(|(k, miss)| sums[k] = (sums[k].0 + miss, sums[k].1 + 1.0));
    let pairs = values.iter().zip(sums);
    pairs
        .map(|(value, (sum, count))| value - sum / count.max(1.0))
        .collect()
}
