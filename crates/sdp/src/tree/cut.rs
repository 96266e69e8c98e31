//! Inequalities that hold in the whole tree.

use std::sync::Arc;

use eigencut_linalg::norm2;

use super::affine::Interval;
use super::program::Program;

/// a'x >= lower, with |a| = 1 unless a = 0.
#[derive(Debug)]
pub(super) struct Cut {
    pub(super) terms: Box<[(usize, f64)]>,
    pub(super) lower: f64,
}

/// Shrinks the coefficients of integer variables in `normal`'x >= `lower`, whose left side is at `least`
/// this within the bounds. Returns the new `lower`.
///
/// Where one step of a variable from its worst bound satisfies the inequality whatever the others are,
/// a coefficient that just does so has the same integer points, and fewer others (Savelsbergh,
/// "Preprocessing and probing techniques for mixed integer programming problems").
pub(super) fn shrink<'a>(
    program: &Program,
    normal: impl Iterator<Item = (usize, &'a mut f64)>,
    mut lower: f64,
    least: f64,
) -> f64 {
    /// A shortfall below this share of a coefficient may be mostly rounding.
    const MIN_SHARE: f64 = 1e-6;
    let shortfall = lower - least;
    for (j, a) in normal {
        if program.is_integer[j] && (MIN_SHARE * a.abs()..a.abs()).contains(&shortfall) {
            let smaller = shortfall.copysign(*a);
            let Interval { lower: low, upper } = program.bounds[j];
            lower += (smaller - *a) * if *a > 0.0 { low } else { upper };
            *a = smaller;
        }
    }
    lower
}

impl Cut {
    /// The cut `normal`'x >= `lower`. A term too small to matter within the `bounds` moves to the right.
    pub(super) fn new(normal: &[f64], lower: f64, bounds: &[Interval]) -> Arc<Self> {
        /// Two digits below the finest tolerance of the LP.
        const NEGLIGIBLE: f64 = 1e-13;
        let length = Some(norm2(normal)).filter(|length| length.is_normal());
        let scale = length.map_or(1.0, f64::recip);
        let mut lower = lower * scale;
        let mut terms = Vec::with_capacity(normal.iter().filter(|&&a| a != 0.0).count());
        for (j, a) in normal.iter().enumerate().filter(|term| *term.1 != 0.0) {
            match bounds[j].times(a * scale) {
                term if term.width() <= NEGLIGIBLE => lower -= term.upper,
                _ => terms.push((j, a * scale)),
            }
        }
        let terms = terms.into();
        Arc::new(Cut { terms, lower })
    }

    pub(super) fn slope(&self, x: &[f64]) -> f64 {
        self.terms.iter().map(|&(j, a)| a * x[j]).sum()
    }

    /// The distance by which it cuts a point off.
    pub(super) fn depth(&self, x: &[f64]) -> f64 {
        self.lower - self.slope(x)
    }

    pub(super) fn bytes(&self) -> usize {
        size_of::<Self>() + size_of_val(&*self.terms)
    }
}
