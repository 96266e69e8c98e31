//! The cones of a conic model that hold vectors, beside the nonnegative one.
//!
//! Such a vector is stored along the diagonal of its block, where a trace is its dot product. So
//! all linear maps of the data treat the block as a diagonal one, and only the cone differs.

use std::f64::consts::FRAC_1_SQRT_2;
use std::ops::Range;

use eigencut_linalg::norm2;

/// Why code that only the semidefinite methods reach may panic on such a block.
pub(crate) const ONLY_SEMIDEFINITE: &str = "vector cones are restated before they get here";

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum VectorKind {
    /// X is free, and Z must be zero: these are equalities in y.
    Free,
    /// The first entry is at least the norm of the others.
    SecondOrder,
    /// Twice the product of the first two entries, neither negative, is at least the squared norm
    /// of the others.
    Rotated,
}

/// `count` cones of one kind and `size`, end to end. Free entries have size 1, and the others at
/// least 2.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct VectorCones {
    pub(crate) kind: VectorKind,
    pub(crate) size: usize,
    pub(crate) count: usize,
}

impl VectorCones {
    /// A block of second-order cones is one thread's task, and should stay in its cache. So it has
    /// at most this many rows, unless it is a single cone.
    const MAX_ROWS: usize = 4096;

    pub(crate) fn free(count: usize) -> Self {
        VectorCones {
            kind: VectorKind::Free,
            size: 1,
            count,
        }
    }

    /// The most second-order cones of this size that one block should hold.
    pub(crate) fn most_in_block(size: usize) -> usize {
        (Self::MAX_ROWS / size).max(1)
    }

    pub(crate) fn order(self) -> usize {
        self.size * self.count
    }

    /// The rows of each cone.
    pub(crate) fn ranges(self) -> impl Iterator<Item = Range<usize>> + Clone {
        (0..self.count).map(move |cone| cone * self.size..(cone + 1) * self.size)
    }
}

impl VectorKind {
    /// The entries at the start of a cone that bound the others.
    pub(crate) fn heads(self) -> usize {
        match self {
            VectorKind::Free | VectorKind::SecondOrder => 1,
            VectorKind::Rotated => 2,
        }
    }

    /// The least eigenvalue of one cone's part of X, which is negative outside the cone.
    pub(crate) fn least_eigenvalue(self, x: &[f64]) -> f64 {
        match self {
            VectorKind::Free => f64::INFINITY,
            VectorKind::SecondOrder => x[0] - norm2(&x[1..]),
            VectorKind::Rotated => {
                let ([head, next], tail) = (rotated([x[0], x[1]]), norm2(&x[2..]));
                let norm = next.hypot(tail);
                match head > 0.0 {
                    // The difference would cancel where one of the two entries is far the larger.
                    true => (2.0 * x[0] * x[1] - tail * tail) / (head + norm),
                    false => head - norm,
                }
            }
        }
    }
}

/// The reflection of the first two entries that takes a rotated cone to a plain one, and back.
pub(crate) fn rotated([u, v]: [f64; 2]) -> [f64; 2] {
    [FRAC_1_SQRT_2 * (u + v), FRAC_1_SQRT_2 * (u - v)]
}
