//! Factored forms L D L' of a shifted tridiagonal matrix.
//!
//! The entries of L and D, unlike those of the matrix, can determine its small eigenvalues to high
//! relative accuracy. A definite form always does. The differential stationary qd transform
//! L₊ D₊ L₊' = L D L' - τI moves to a new shift with only tiny relative changes to both forms.

use std::ops::Range;

use eigencut_linalg::random::SplitMix;
use eigencut_linalg::simd::{MAX_LANES, Simd, dispatch};

/// Added to each pivot. It changes only one that is exactly zero, and that by far less than its
/// rounding error, while the quotients that follow stay finite.
pub(super) const PIVOT_GUARD: f64 = 1e-100;

/// A child whose pivots stay within this multiple of the spectrum's width is taken at once.
const GROWTH_LIMIT: f64 = 8.0;

/// The root's shift lies this far below Gershgorin's bound, relatively: enough for strict diagonal
/// dominance after rounding, so that every pivot is positive.
const ROOT_MARGIN: f64 = 8.0 * f64::EPSILON;

/// The root's interval is longer than the spectrum by this part, far more than rounding moves it.
const SPARE_WIDTH: f64 = 1.0 / 64.0;

/// The relative error of an eigenvalue from bisection: a few units in its last place.
pub(super) const VALUE_ERROR: f64 = 4.0 * f64::EPSILON;

/// A pivot d, the multiplier l below it (zero in the last row), and their products.
#[derive(Clone, Copy, Default)]
pub(super) struct Row {
    pub(super) d: f64,
    pub(super) l: f64,
    pub(super) ld: f64,
    pub(super) lld: f64,
}

impl Row {
    fn new(d: f64, l: f64) -> Self {
        let ld = l * d;
        let lld = l * ld;
        Self { d, l, ld, lld }
    }
}

/// A tridiagonal matrix with entries below 4. `off` ends with a zero, so the lengths are equal.
#[derive(Clone, Copy)]
pub(super) struct Tridiagonal<'a> {
    pub(super) diagonal: &'a [f64],
    pub(super) off: &'a [f64],
}

impl Tridiagonal<'_> {
    pub(super) fn order(self) -> usize {
        self.diagonal.len()
    }

    /// The block on these rows, after which the off-diagonal must be zero.
    pub(super) fn block(self, rows: Range<usize>) -> Self {
        Self {
            diagonal: &self.diagonal[rows.clone()],
            off: &self.off[rows],
        }
    }

    /// An interval that holds every eigenvalue.
    fn gershgorin(self) -> Range<f64> {
        let (mut low, mut high, mut above) = (f64::INFINITY, f64::NEG_INFINITY, 0.0);
        for (center, below) in self.diagonal.iter().zip(self.off) {
            let radius = above + below.abs();
            low = low.min(center - radius);
            high = high.max(center + radius);
            above = below.abs();
        }
        low..high
    }

    /// Factors T - σI for a σ below the spectrum. Returns an interval from σ that holds the
    /// spectrum with room to spare.
    ///
    /// The factors are perturbed at random in their last bits. That parts the eigenvalues which
    /// copies of one submatrix share to hundreds of digits (Dhillon, Parlett and Vömel).
    pub(super) fn factor_root(self, rows: &mut [Row]) -> Range<f64> {
        let Range { start, end } = self.gershgorin();
        let shift = start - ROOT_MARGIN * start.abs().max(end.abs());
        let mut random = SplitMix::default();
        let mut perturb = |value: f64| value + value * (2.0 * f64::EPSILON * random.signed());
        let mut carry = 0.0;
        for ((row, diagonal), off) in rows.iter_mut().zip(self.diagonal).zip(self.off) {
            let pivot = (diagonal - shift) - carry;
            let multiplier = off / pivot;
            carry = multiplier * off;
            *row = Row::new(perturb(pivot), perturb(multiplier));
        }
        shift..end + SPARE_WIDTH * (end - shift)
    }
}

/// Writes the form of `parent` - `shift` I.
pub(super) fn factor_child(parent: &[Row], shift: f64, child: &mut Vec<Row>) {
    let mut s = -shift;
    child.clear();
    child.extend(parent.iter().map(|row| {
        let pivot = (row.d + s) + PIVOT_GUARD;
        let multiplier = row.ld / pivot;
        s = s * row.l * multiplier - shift;
        Row::new(pivot, multiplier)
    }));
}

/// A shift just outside a cluster of eigenvalues of `parent`, at which the pivots grow little.
/// `width` is that of the whole spectrum.
pub(super) fn choose_shift(parent: &[Row], cluster: &[f64], width: f64) -> f64 {
    /// Distances from the cluster in units of its mean gap. Nearer shifts part it better.
    const DISTANCES: [f64; MAX_LANES / 2] = [1.0 / 256.0, 1.0 / 8.0, 0.5, 2.0];
    /// The least mean gap in units of an eigenvalue's error, so that the shifts differ.
    const MIN_GAP: f64 = 4.0;

    let (first, last) = (cluster[0], cluster[cluster.len() - 1]);
    let uncertainty = VALUE_ERROR * first.abs().max(last.abs());
    let mean_gap = ((last - first) / (cluster.len() - 1) as f64).max(MIN_GAP * uncertainty);
    let shifts: [f64; MAX_LANES] = std::array::from_fn(|i| {
        let distance = uncertainty + mean_gap * DISTANCES[i / 2];
        [first - distance, last + distance][i % 2]
    });
    let growths = dispatch!(simd => largest_pivots(simd, parent, &shifts));
    let excess = |i: usize| growths[i].max(GROWTH_LIMIT * width);
    let best = (0..MAX_LANES).min_by(|&i, &j| excess(i).total_cmp(&excess(j)));
    shifts[best.unwrap_or(0)]
}

#[inline(always)]
fn largest_pivots<S: Simd>(simd: S, parent: &[Row], shifts: &[f64; MAX_LANES]) -> [f64; MAX_LANES] {
    let mut growths = [0.0; MAX_LANES];
    for lane in (0..MAX_LANES).step_by(S::LANES) {
        let minus_shift = -simd.load(&shifts[lane..]);
        let (mut s, mut largest) = (minus_shift, simd.splat(0.0));
        for row in parent {
            let pivot = (simd.splat(row.d) + s) + simd.splat(PIVOT_GUARD);
            s = simd.mul_add(s / pivot, simd.splat(row.lld), minus_shift);
            largest = simd.max(simd.abs(pivot), largest);
        }
        simd.store(&mut growths[lane..], largest);
    }
    growths
}
