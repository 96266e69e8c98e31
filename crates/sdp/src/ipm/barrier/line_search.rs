//! The step along a Newton direction (Cooper, sections 3.1 and 3.2).
//!
//! Along a line the barrier is g(a) = slope * a - sum of weight * log(1 + a * rate). The rates of a matrix
//! block are the eigenvalues of the pencil of its change and itself.

use crate::base::LineSearch;

/// Up to this decrement a full Newton step stays inside and converges quadratically.
const QUADRATIC_REGION: f64 = 0.25;
/// Bisection ends once g' is this small.
const FLAT: f64 = 1e-6;
/// The exact search ends once it would gain less than half of this.
const SETTLED: f64 = 1e-14;
/// Enough to halve any interval down to rounding.
const MAX_STEPS: usize = 100;

/// A search by values lengthens or shortens the step by this factor, at most this many times.
const STRIDE: f64 = 1.6;
const MAX_STRIDES: usize = 30;

#[derive(Default)]
pub(super) struct Line {
    pub(super) slope: f64,
    /// The weight and the rate of each.
    pub(super) logarithms: Vec<(f64, f64)>,
}

/// The power of the stride at which a convex `change` is least, if it is negative there. A
/// factorisation for each trial is far cheaper than the eigenvalues that the other searches need.
pub(super) fn search_by_values<E>(
    mut change: impl FnMut(f64) -> Result<f64, E>,
) -> Result<Option<f64>, E> {
    let (mut length, mut least) = (1.0, change(1.0)?);
    for factor in [STRIDE, 1.0 / STRIDE] {
        // Longer steps can help only if a full one does, and shorter ones only if longer did not.
        let may_help = if factor > 1.0 {
            least < 0.0
        } else {
            length == 1.0
        };
        for _ in (0..MAX_STRIDES).take_while(|_| may_help) {
            let next = change(length * factor)?;
            if next >= least && least < 0.0 {
                break;
            }
            (length, least) = (length * factor, next);
        }
    }
    Ok((least < 0.0).then_some(length))
}

impl LineSearch {
    /// The step for a direction with this Newton decrement. `line` is called only if needed.
    pub(super) fn step<E>(
        self,
        decrement: f64,
        line: impl FnOnce() -> Result<Line, E>,
    ) -> Result<f64, E> {
        let is_near = decrement <= QUADRATIC_REGION;
        Ok(match self {
            LineSearch::NesterovNemirovsky if is_near => 1.0,
            LineSearch::NesterovNemirovsky => 1.0 / (1.0 + decrement),
            LineSearch::Bisection if !is_near => line()?.bisect(),
            LineSearch::Bisection | LineSearch::Exact => line()?.minimise(),
        })
    }
}

impl Line {
    /// The distance to the boundary. The box makes it finite.
    fn reach(&self) -> f64 {
        1.0 / self
            .logarithms
            .iter()
            .fold(f64::MIN_POSITIVE, |most, &(_, rate)| most.max(-rate))
    }

    /// g' and g''.
    fn derivatives(&self, step: f64) -> (f64, f64) {
        self.logarithms
            .iter()
            .fold((self.slope, 0.0), |(slope, curvature), &(weight, rate)| {
                let ratio = rate / (1.0 + step * rate);
                (slope - weight * ratio, curvature + weight * ratio * ratio)
            })
    }

    /// Narrows the interval round the zero of g'. `propose` gives the next point from the last one
    /// and its derivatives, or `None` to end; a point outside is replaced by the middle.
    fn search(&self, propose: impl Fn(f64, f64, f64) -> Option<f64>) -> f64 {
        let (mut low, mut high, mut step) = (0.0, self.reach(), 0.0);
        for _ in 0..MAX_STEPS {
            let (slope, curvature) = self.derivatives(step);
            *(if slope < 0.0 { &mut low } else { &mut high }) = step;
            match propose(step, slope, curvature) {
                Some(next) if low < next && next < high => step = next,
                Some(_) => step = 0.5 * (low + high),
                None => break,
            }
        }
        step
    }

    fn minimise(&self) -> f64 {
        self.search(|step, slope, curvature| {
            (slope * slope > SETTLED * curvature).then(|| step - slope / curvature)
        })
    }

    fn bisect(&self) -> f64 {
        // The last point is an end of the interval, so proposing it again asks for the middle.
        self.search(|step, slope, _| (slope.abs() > FLAT).then_some(step))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_search_takes_its_own_step() {
        // -7 log(1 + 2a) - log(1 - a) is least at a = 13/16.
        let line = || {
            Ok::<_, ()>(Line {
                slope: 0.0,
                logarithms: vec![(7.0, 2.0), (1.0, -1.0)],
            })
        };
        for search in [LineSearch::Exact, LineSearch::Bisection] {
            assert!((search.step(3.0, line).unwrap() - 13.0 / 16.0).abs() < 1e-7);
        }
        assert_eq!(LineSearch::NesterovNemirovsky.step(3.0, line), Ok(0.25));
        assert_eq!(LineSearch::NesterovNemirovsky.step(0.2, line), Ok(1.0));
    }
}
