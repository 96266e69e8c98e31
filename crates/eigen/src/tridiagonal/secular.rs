//! The eigenpairs of D + zz', for a diagonal D with distinct ascending entries and no zero in z.
//!
//! The eigenvalues are the roots of the secular function f(λ) = 1 + Σ zᵢ² / (dᵢ - λ), one after
//! each pole dᵢ. A root is held as an offset from its nearer pole, so that every dᵢ - λ has high
//! relative accuracy. Each SIMD lane finds one root, by fitting c + s / (dⱼ - λ) + S / (dⱼ₊₁ - λ)
//! to f and f' (Li, "Solving secular equations stably and efficiently").
//!
//! The vector of λ is (D - λI)⁻¹ẑ, where ẑ is the z for which the computed roots are exact. That
//! makes the vectors orthogonal however close the roots are (Gu and Eisenstat, "A
//! divide-and-conquer algorithm for the symmetric tridiagonal eigenproblem").
//!
//! Division is the slowest instruction here, so several terms share one. Deflation leaves no
//! dᵢ - λ below about ε³, so the products of up to four stay in range.

use eigencut_linalg::Threads;
use eigencut_linalg::simd::{MAX_LANES, Simd, dispatch};

/// Roots in a thread's task: enough to outweigh taking it.
const TASK: usize = 4 * MAX_LANES;

/// No pole is nearer than the origin, so a relative step leaves an error of about its square.
const LAST_STEP: f64 = 1.0 / (1 << 27) as f64;

/// A value of f within this part of the sum of its terms' sizes is rounding error.
const NOISE: f64 = 2.0 * f64::EPSILON;

/// Four steps are typical. After this many, every other step halves the bracket's logarithm.
const FREE_STEPS: usize = 12;

/// By then 64 halvings have closed any bracket.
const MAX_STEPS: usize = FREE_STEPS + 2 * 64;

/// The equation and its roots.
#[derive(Default)]
pub(super) struct Secular {
    poles: Vec<f64>,
    /// The zᵢ².
    weights: Vec<f64>,
    /// Root j is `origins[j] + offsets[j]`.
    origins: Vec<f64>,
    offsets: Vec<f64>,
    /// The |ẑᵢ|.
    pub(super) fitted: Vec<f64>,
}

/// A sum of terms of f, and its derivative.
#[derive(Clone, Copy)]
struct Sum<V> {
    value: V,
    slope: V,
}

impl Secular {
    /// Finds the roots and ẑ, given each dᵢ with its zᵢ².
    pub(super) fn solve(&mut self, terms: impl Iterator<Item = (f64, f64)>, threads: Threads) {
        self.poles.clear();
        self.weights.clear();
        for (pole, weight) in terms {
            self.poles.push(pole);
            self.weights.push(weight);
        }
        for result in [&mut self.origins, &mut self.offsets, &mut self.fitted] {
            result.resize(self.poles.len(), 0.0);
        }
        let (poles, weights) = (&self.poles[..], &self.weights[..]);
        let total = weights.iter().sum();
        let equation = Equation {
            poles,
            weights,
            total,
        };
        let tasks = (self.origins.chunks_mut(TASK)).zip(self.offsets.chunks_mut(TASK));
        threads.for_each(tasks.enumerate(), |(task, (origins, offsets))| {
            dispatch!(simd => equation.find_roots(simd, task * TASK, origins, offsets));
        });
        let (origins, offsets) = (&self.origins, &self.offsets);
        threads.for_each(self.fitted.chunks_mut(TASK).enumerate(), |(task, part)| {
            dispatch!(simd => fit(simd, poles, origins, offsets, task * TASK, part));
        });
    }

    /// The roots, in ascending order.
    pub(super) fn roots(&self) -> impl Iterator<Item = f64> {
        (self.origins.iter().zip(&self.offsets)).map(|(origin, offset)| origin + offset)
    }

    /// Writes the unit vector of a root, given the dᵢ and ẑᵢ in the order of its entries. All three
    /// are padded to whole SIMD vectors, with ẑᵢ = 0 and an infinite dᵢ.
    #[inline(always)]
    pub(super) fn write_vector<S: Simd>(
        &self,
        simd: S,
        root: usize,
        (poles, z): (&[f64], &[f64]),
        vector: &mut [f64],
    ) {
        let (origin, offset) = (
            simd.splat(self.origins[root]),
            simd.splat(self.offsets[root]),
        );
        let mut squares = simd.splat(0.0);
        let terms = poles.chunks_exact(S::LANES).zip(z.chunks_exact(S::LANES));
        for (place, (poles, z)) in vector.chunks_exact_mut(S::LANES).zip(terms) {
            let entries = simd.load(z) / ((simd.load(poles) - origin) - offset);
            squares = simd.mul_add(entries, entries, squares);
            simd.store(place, entries);
        }
        let factor = simd.splat(1.0 / simd.reduce_sum(squares).sqrt());
        for place in vector.chunks_exact_mut(S::LANES) {
            simd.store(place, simd.load(place) * factor);
        }
    }
}

#[derive(Clone, Copy)]
struct Equation<'a> {
    poles: &'a [f64],
    weights: &'a [f64],
    /// The sum of the weights, which bounds the last root's offset.
    total: f64,
}

impl Equation<'_> {
    #[inline(always)]
    fn find_roots<S: Simd>(self, simd: S, first: usize, origins: &mut [f64], offsets: &mut [f64]) {
        for j in (0..origins.len()).step_by(S::LANES) {
            let (origin, offset) = self.find_lanes(simd, first + j);
            simd.store_partial(&mut origins[j..], origin);
            simd.store_partial(&mut offsets[j..], offset);
        }
    }

    /// The origins and offsets of the roots from `first` on. Spare lanes repeat the last root.
    ///
    /// The iteration runs on t = |offset|, with the sign of f turned so that it rises with t.
    #[inline(always)]
    fn find_lanes<S: Simd>(self, simd: S, first: usize) -> (S::Vector, S::Vector) {
        let last = self.poles.len() - 1;
        let mut lanes = [[0.0; MAX_LANES]; 5];
        for lane in 0..S::LANES {
            let j = last.min(first + lane);
            (lanes[0][lane], lanes[1][lane]) = (self.poles[j], self.weights[j]);
            if j < last {
                (lanes[2][lane], lanes[3][lane]) = (self.poles[j + 1], self.weights[j + 1]);
                lanes[4][lane] = self.poles[j + 1] - self.poles[j];
            } else {
                // A pole without weight closes the last interval, with the root in the first half.
                lanes[4][lane] = 2.0 * self.total;
            }
        }
        let (zero, half, one) = (simd.splat(0.0), simd.splat(0.5), simd.splat(1.0));
        let (left, right_weight) = (simd.load(&lanes[0]), simd.load(&lanes[3]));
        let gap = simd.load(&lanes[4]);

        let mut t = half * gap;
        let (mut below, mut above) = self.evaluate(simd, first, left, t);
        let is_right = simd.and(
            simd.lt(one + below.value + above.value, zero),
            simd.lt(zero, right_weight),
        );
        let origin = simd.select(is_right, simd.load(&lanes[2]), left);
        let weight = simd.select(is_right, right_weight, simd.load(&lanes[1]));
        let sign = simd.select(is_right, -one, one);
        let (mut low, mut high) = (half * weight * t / (t + simd.splat(self.total)), t);
        let (mut is_open, mut fixes_weight) = (simd.eq(zero, zero), zero);
        let mut previous = zero;
        for step in 0..MAX_STEPS {
            let value = sign * (one + below.value + above.value);
            let noise = simd.splat(NOISE) * (one + above.value - below.value);
            is_open = simd.and(is_open, simd.lt(noise, simd.abs(value)));
            let is_short = simd.lt(value, zero);
            (low, high) = (
                simd.select(is_short, t, low),
                simd.select(is_short, high, t),
            );

            // The origin's pole stands either for all on its side, or for itself alone. A lane
            // changes over when a step has left more than a tenth of f.
            let is_slow = simd.lt(simd.splat(0.1) * previous * previous, value * previous);
            fixes_weight = simd.select(is_slow, one - fixes_weight, fixes_weight);
            previous = value;
            let (slope, rest) = (below.slope + above.slope, gap - t);
            let side = simd.select(is_right, above.slope, below.slope);
            let near = simd.select(simd.lt(zero, fixes_weight), weight / (t * t), side);
            let far = simd.max(slope - near, zero);
            let next = model_root(simd, value, [near, far], [t, rest]);

            let is_last = simd.le(simd.abs(next - t), simd.splat(LAST_STEP) * t);
            let mut is_taken = simd.and(simd.lt(low, next), simd.lt(next, high));
            if step >= FREE_STEPS && step % 2 == 0 {
                is_taken = simd.lt(zero, zero);
            }
            let next = simd.select(simd.or(is_taken, is_last), next, simd.sqrt(low * high));
            let is_moving = simd.and(simd.not(is_last), simd.not(simd.eq(next, t)));
            t = simd.select(is_open, next, t);
            is_open = simd.and(is_open, is_moving);
            if simd.bits(is_open) == 0 {
                break;
            }
            (below, above) = self.evaluate(simd, first, origin, sign * t);
        }
        (origin, sign * t)
    }

    /// The terms of the poles below each lane's point, and of those above. The far ones come first,
    /// since they are the small ones.
    #[inline(always)]
    fn evaluate<S: Simd>(
        self,
        simd: S,
        first: usize,
        origin: S::Vector,
        offset: S::Vector,
    ) -> (Sum<S::Vector>, Sum<S::Vector>) {
        let (zero, one) = (simd.splat(0.0), simd.splat(1.0));
        let mut below = Sum {
            value: zero,
            slope: zero,
        };
        let mut above = below;
        let (poles, weights) = (self.poles.as_chunks().0, self.weights.as_chunks().0);
        let (start, end) = (first / 2, poles.len().min((first + S::LANES) / 2));
        for (poles, weights) in poles[..start].iter().zip(weights) {
            for term in two_terms(simd, poles, weights, origin, offset) {
                below = Sum {
                    value: below.value + term.value,
                    slope: below.slope + term.slope,
                };
            }
        }
        for (poles, weights) in poles[end..].iter().zip(&weights[end..]).rev() {
            for term in two_terms(simd, poles, weights, origin, offset) {
                above = Sum {
                    value: above.value + term.value,
                    slope: above.slope + term.slope,
                };
            }
        }
        // The rest lie among the lanes' points, or are left without a partner.
        for (poles, weights) in poles[start..end].iter().zip(&weights[start..end]) {
            for term in two_terms(simd, poles, weights, origin, offset) {
                add_by_sign(simd, term, &mut below, &mut above);
            }
        }
        for i in 2 * poles.len()..self.poles.len() {
            let inverse = one / ((simd.splat(self.poles[i]) - origin) - offset);
            let value = simd.splat(self.weights[i]) * inverse;
            add_by_sign(
                simd,
                Sum {
                    value,
                    slope: value * inverse,
                },
                &mut below,
                &mut above,
            );
        }
        (below, above)
    }
}

#[inline(always)]
fn two_terms<S: Simd>(
    simd: S,
    poles: &[f64; 2],
    weights: &[f64; 2],
    origin: S::Vector,
    offset: S::Vector,
) -> [Sum<S::Vector>; 2] {
    let a = (simd.splat(poles[0]) - origin) - offset;
    let b = (simd.splat(poles[1]) - origin) - offset;
    let shared = simd.splat(1.0) / (a * b);
    let (over_a, over_b) = (shared * b, shared * a);
    let (first, second) = (
        simd.splat(weights[0]) * over_a,
        simd.splat(weights[1]) * over_b,
    );
    [
        Sum {
            value: first,
            slope: first * over_a,
        },
        Sum {
            value: second,
            slope: second * over_b,
        },
    ]
}

#[inline(always)]
fn add_by_sign<S: Simd>(
    simd: S,
    term: Sum<S::Vector>,
    below: &mut Sum<S::Vector>,
    above: &mut Sum<S::Vector>,
) {
    let is_below = simd.lt(term.value, simd.splat(0.0));
    below.value = simd.select(is_below, below.value + term.value, below.value);
    below.slope = simd.select(is_below, below.slope + term.slope, below.slope);
    above.value = simd.select(is_below, above.value, above.value + term.value);
    above.slope = simd.select(is_below, above.slope, above.slope + term.slope);
}

/// The root in (0, g) of c - s / x + S / (g - x), with g = t + rest. At t that function has this
/// `value`, and its two fractions have the slopes `near` and `far`.
#[inline(always)]
fn model_root<S: Simd>(
    simd: S,
    value: S::Vector,
    [near, far]: [S::Vector; 2],
    [t, rest]: [S::Vector; 2],
) -> S::Vector {
    let (zero, two) = (simd.splat(0.0), simd.splat(2.0));
    let (s, big_s, gap) = (near * t * t, far * rest * rest, t + rest);
    let c = value + near * t - far * rest;
    let skew = c * gap + big_s - s;
    let root = simd.sqrt(skew * skew + two * two * s * big_s);
    // Both x and x - t solve a quadratic cy² - ay + b with this discriminant. The step keeps more
    // digits, unless it takes most of t away.
    let is_far = simd.lt(zero, c - two * near * t + big_s / (gap - t / two));
    let a_of_step = (rest - t) * value + t * rest * (near + far);
    let a = simd.select(is_far, skew + two * s, a_of_step);
    let b = simd.select(is_far, s * gap, -(t * rest * value));
    let is_positive = simd.lt(zero, a);
    let y =
        simd.select(is_positive, two * b, a - root) / simd.select(is_positive, a + root, two * c);
    simd.select(is_far, y, t + y)
}

/// Writes |ẑᵢ| for the poles from `first` on: ẑᵢ² = (λᵢ - dᵢ) Π (λⱼ - dᵢ) / (dⱼ - dᵢ) over j ≠ i.
#[inline(always)]
fn fit<S: Simd>(
    simd: S,
    poles: &[f64],
    origins: &[f64],
    offsets: &[f64],
    first: usize,
    fitted: &mut [f64],
) {
    /// Factors for each division.
    const SHARED: usize = 4;
    let (zero, one, order) = (simd.splat(0.0), simd.splat(1.0), poles.len());
    let (origins, offsets) = (&origins[..order], &offsets[..order]);
    for i in (0..fitted.len()).step_by(S::LANES) {
        let (pole, mut product) = (simd.load_partial(&poles[first + i..]), one);
        for start in (0..order).step_by(SHARED) {
            let (mut numerator, mut denominator) = (one, one);
            for j in start..order.min(start + SHARED) {
                let gap = simd.splat(poles[j]) - pole;
                numerator = numerator * ((simd.splat(origins[j]) - pole) + simd.splat(offsets[j]));
                denominator = denominator * simd.select(simd.eq(gap, zero), one, gap);
            }
            product = product * (numerator / denominator);
        }
        simd.store_partial(&mut fitted[i..], simd.sqrt(product));
    }
}
