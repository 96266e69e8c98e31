//! Affine functions of the variables, and the intervals in which they lie.

use crate::data::CANCELLED;

/// A sum that is this share of its terms is what the roundings of several substitutions left of a zero.
/// Kept, it would make a constraint of an equality that only repeats others.
const RESIDUE: f64 = 1e-11;

/// A closed interval whose ends may be infinite.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Interval {
    pub(super) lower: f64,
    pub(super) upper: f64,
}

impl Interval {
    pub(super) const ALL: Self = Self::new(f64::NEG_INFINITY, f64::INFINITY);
    pub(super) const NONNEGATIVE: Self = Self::at_least(0.0);
    pub(super) const ZERO: Self = Self::point(0.0);

    pub(super) const fn new(lower: f64, upper: f64) -> Self {
        Interval { lower, upper }
    }

    pub(super) const fn point(value: f64) -> Self {
        Self::new(value, value)
    }

    pub(super) const fn at_least(lower: f64) -> Self {
        Self::new(lower, f64::INFINITY)
    }

    pub(super) const fn at_most(upper: f64) -> Self {
        Self::new(f64::NEG_INFINITY, upper)
    }

    pub(super) fn is_point(self) -> bool {
        self.lower == self.upper
    }

    pub(super) fn width(self) -> f64 {
        self.upper - self.lower
    }

    pub(super) fn nearest(self, value: f64) -> f64 {
        value.max(self.lower).min(self.upper)
    }

    pub(super) fn meet(self, other: Self) -> Self {
        Self::new(self.lower.max(other.lower), self.upper.min(other.upper))
    }

    pub(super) fn plus(self, shift: f64) -> Self {
        Self::new(self.lower + shift, self.upper + shift)
    }

    /// The image under a factor that is not zero.
    pub(super) fn times(self, factor: f64) -> Self {
        self.ordered(factor, |end| end * factor)
    }

    pub(super) fn over(self, divisor: f64) -> Self {
        self.ordered(divisor, |end| end / divisor)
    }

    fn ordered(self, sign: f64, image: impl Fn(f64) -> f64) -> Self {
        match sign > 0.0 {
            true => Self::new(image(self.lower), image(self.upper)),
            false => Self::new(image(self.upper), image(self.lower)),
        }
    }

    /// The whole numbers in it, with those that it misses by less than [`INTEGRALITY`]: both in steps,
    /// and in the terms of a constraint for which a step is this `worth`.
    pub(super) fn whole(self, worth: f64) -> Self {
        let slack =
            |end: f64| INTEGRALITY / worth.abs().max(1.0) + (CANCELLED * end.abs()).min(0.5);
        let (lower, upper) = (
            self.lower - slack(self.lower),
            self.upper + slack(self.upper),
        );
        // Adding zero turns -0 into 0.
        Self::new(lower.ceil() + 0.0, upper.floor() + 0.0)
    }
}

/// A value this close to a whole number counts as one.
pub(super) const INTEGRALITY: f64 = 1e-6;

/// The distance to the nearest whole number.
pub(super) fn fractionality(value: f64) -> f64 {
    (value - value.round()).abs()
}

/// a'x + constant.
#[derive(Clone, Debug, Default, PartialEq)]
pub(super) struct Affine {
    /// The nonzeros of a, by ascending variable.
    pub(super) terms: Vec<(usize, f64)>,
    pub(super) constant: f64,
}

impl Affine {
    pub(super) fn constant(constant: f64) -> Self {
        let terms = Vec::new();
        Affine { terms, constant }
    }

    pub(super) fn variable(j: usize) -> Self {
        Affine {
            terms: vec![(j, 1.0)],
            constant: 0.0,
        }
    }

    /// The sum of multiples of functions. What cancels to rounding is zero.
    pub(super) fn sum<'a>(parts: impl IntoIterator<Item = (f64, &'a Affine)>) -> Self {
        const CONSTANT: usize = usize::MAX;
        let mut products = Vec::new();
        for (factor, part) in parts {
            products.extend(part.terms.iter().map(|&(j, a)| (j, factor * a)));
            products.push((CONSTANT, factor * part.constant));
        }
        products.sort_by_key(|product| product.0);
        let mut sum = Affine::default();
        for run in products.chunk_by(|a, b| a.0 == b.0) {
            let values = run.iter().map(|product| product.1);
            let (total, size): (f64, f64) = (values.clone().sum(), values.map(f64::abs).sum());
            match run[0].0 {
                _ if total.abs() <= RESIDUE * size => {}
                CONSTANT => sum.constant = total,
                j => sum.terms.push((j, total)),
            }
        }
        sum
    }

    pub(super) fn times(&self, factor: f64) -> Self {
        Affine::sum([(factor, self)])
    }

    /// The function with each variable j replaced by `image(j)`.
    pub(super) fn composed<'a>(&self, image: impl Fn(usize) -> &'a Affine) -> Self {
        let constant = Affine::constant(self.constant);
        let parts = self.terms.iter().map(|&(j, a)| (a, image(j)));
        Affine::sum(
            parts
                .collect::<Vec<_>>()
                .into_iter()
                .chain([(1.0, &constant)]),
        )
    }

    /// Its value, if it has no terms.
    pub(super) fn as_constant(&self) -> Option<f64> {
        self.terms.is_empty().then_some(self.constant)
    }

    pub(super) fn variables(&self) -> impl Iterator<Item = usize> + Clone {
        self.terms.iter().map(|term| term.0)
    }

    /// a'x.
    pub(super) fn slope(&self, x: &[f64]) -> f64 {
        self.terms.iter().map(|&(j, a)| a * x[j]).sum()
    }

    pub(super) fn value(&self, x: &[f64]) -> f64 {
        self.slope(x) + self.constant
    }

    /// Adds a multiple of a to a dense vector.
    pub(super) fn add_to(&self, factor: f64, sum: &mut [f64]) {
        self.terms.iter().for_each(|&(j, a)| sum[j] += factor * a);
    }

    /// Its values on a box.
    pub(super) fn range(&self, bounds: &[Interval]) -> Interval {
        let terms = self.terms.iter().map(|&(j, a)| bounds[j].times(a));
        terms.fold(Interval::point(self.constant), |sum, term| {
            Interval::new(sum.lower + term.lower, sum.upper + term.upper)
        })
    }

    /// The largest step of which a'x is always a whole multiple, if there is a simple one.
    pub(super) fn step(&self, is_integer: &[bool]) -> Option<f64> {
        /// Coefficients such as 0.25 and 0.3 have a common step, at most this many times below the least.
        const MAX_DIVISOR: u32 = 100;
        /// Beyond this multiple every number is whole to rounding.
        const MAX_MULTIPLE: f64 = 1e7;
        self.variables().all(|j| is_integer[j]).then_some(())?;
        let sizes = self.terms.iter().map(|term| term.1.abs());
        let least = sizes.clone().reduce(f64::min)?;
        let divides = |step: &f64| {
            let mut multiples = sizes.clone().map(|size| size / step);
            multiples.all(|k| k < MAX_MULTIPLE && fractionality(k) <= CANCELLED * k)
        };
        (1..=MAX_DIVISOR)
            .map(|divisor| least / f64::from(divisor))
            .find(divides)
    }
}
