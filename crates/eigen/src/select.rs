//! Which eigenvalues are wanted.

use std::ops::Range;

use crate::EigenError;

/// Which eigenvalues are wanted. Indices count from 0 in ascending order, with multiplicity.
///
/// Bounds are compared with the computed eigenvalues, so one that lies within rounding error of a
/// bound may fall on either side.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Select {
    /// Every eigenvalue.
    All,
    /// The k least, or all if there are fewer.
    Least(usize),
    /// The k greatest, or all if there are fewer.
    Greatest(usize),
    /// Those with these indices, which must exist.
    Indices(Range<usize>),
    /// Those with `lower <= value < upper`.
    Values {
        /// May be minus infinity.
        lower: f64,
        /// May be infinity.
        upper: f64,
    },
    /// The least of those with `value < bound`, up to `count` of them.
    LeastBelow {
        /// The most that are returned.
        count: usize,
        /// May be infinity.
        bound: f64,
    },
}

/// Any selection in one form: the eigenvalues with these indices that lie in [lower, upper).
#[derive(Clone)]
pub(crate) struct Window {
    pub(crate) indices: Range<usize>,
    pub(crate) lower: f64,
    pub(crate) upper: f64,
}

impl Window {
    pub(crate) fn has_bounds(&self) -> bool {
        self.lower > f64::NEG_INFINITY || self.upper < f64::INFINITY
    }

    /// The places of the wanted ones among all eigenvalues, given in ascending order.
    pub(crate) fn places<T>(&self, all: &[T], value: impl Fn(&T) -> f64) -> Range<usize> {
        let candidates = &all[self.indices.clone()];
        let place = |bound| self.indices.start + candidates.partition_point(|x| value(x) < bound);
        place(self.lower)..place(self.upper)
    }
}

impl Select {
    pub(crate) fn window(self, order: usize) -> Result<Window, EigenError> {
        let (lowest, highest) = (f64::NEG_INFINITY, f64::INFINITY);
        let (indices, lower, upper) = match self {
            Self::All => (0..order, lowest, highest),
            Self::Least(count) => (0..count.min(order), lowest, highest),
            Self::Greatest(count) => (order.saturating_sub(count)..order, lowest, highest),
            Self::Indices(indices) => (indices, lowest, highest),
            Self::Values { lower, upper } => (0..order, lower, upper),
            Self::LeastBelow { count, bound } => (0..count.min(order), lowest, bound),
        };
        let Range { start, end } = indices;
        if start > end || end > order {
            return Err(EigenError::InvalidIndices { start, end, order });
        }
        if lower.is_nan() || upper.is_nan() || lower > upper {
            return Err(EigenError::InvalidInterval { lower, upper });
        }
        Ok(Window {
            indices,
            lower,
            upper,
        })
    }
}
