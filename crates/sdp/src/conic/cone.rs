//! The cones of a model, and the rows of a semidefinite one.

/// A cone that holds the next rows of s = b - Ax. All but the first and the last are their own duals.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Cone {
    /// This many equalities, s = 0. Their z is free.
    Zero(usize),
    /// This many inequalities, s >= 0. One whose b is +infinity is dropped, and its z is 0.
    Nonnegative(usize),
    /// This many rows (t, w) with t >= |w|.
    SecondOrder(usize),
    /// This many rows (u, v, w) with 2uv >= |w|^2, u >= 0 and v >= 0.
    RotatedSecondOrder(usize),
    /// A positive semidefinite matrix of this order n, in n(n + 1)/2 rows: its lower triangle row by
    /// row, which is also its upper triangle column by column. See [`Cone::triangle_row`].
    ///
    /// The rows of s hold the plain entries, since a factor sqrt(2) would round the data. So that s'z
    /// is the trace of a product, z holds its own matrix with the entries off the diagonal doubled.
    Semidefinite(usize),
}

impl Cone {
    /// The number of its rows, or `usize::MAX` if that is too small.
    pub fn row_count(self) -> usize {
        match self {
            Cone::Zero(size)
            | Cone::Nonnegative(size)
            | Cone::SecondOrder(size)
            | Cone::RotatedSecondOrder(size) => size,
            Cone::Semidefinite(order) => triangle_size(order),
        }
    }

    /// The row, counted from the first of a semidefinite cone, that holds the entries (i, j) and
    /// (j, i) of its matrix.
    ///
    /// ```
    /// use eigencut_sdp::conic::Cone;
    ///
    /// let rows = [(0, 0), (1, 0), (1, 1), (2, 0)].map(|(i, j)| Cone::triangle_row(i, j));
    /// assert_eq!(rows, [0, 1, 2, 3]);
    /// ```
    pub fn triangle_row(i: usize, j: usize) -> usize {
        triangle_size(i.max(j)).saturating_add(i.min(j))
    }

    /// The order of a matrix, or the length of a vector.
    pub(crate) fn order(self) -> usize {
        match self {
            Cone::Semidefinite(order) => order,
            vector => vector.row_count(),
        }
    }
}

/// n(n + 1)/2, or `usize::MAX` after an overflow.
pub(crate) fn triangle_size(order: usize) -> usize {
    let twice = order.checked_mul(order.saturating_add(1));
    twice.map_or(usize::MAX, |twice| twice / 2)
}

/// The (i, j) with i >= j that [`Cone::triangle_row`] takes to `row`.
pub(crate) fn triangle_entry(row: usize) -> (usize, usize) {
    let i = ((8 * row + 1).isqrt() - 1) / 2;
    (i, row - triangle_size(i))
}
