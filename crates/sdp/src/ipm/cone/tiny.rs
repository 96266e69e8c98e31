//! Matrices of a tiny order N that is known at compile time, as arrays of columns.

use std::array::from_fn;

use eigencut_linalg::Mat;

pub(super) type Square<const N: usize> = [[f64; N]; N];

/// The squares that stand side by side in a matrix of N rows.
pub(super) fn squares<const N: usize>(matrix: &Mat) -> &[Square<N>] {
    matrix.as_slice().as_chunks().0.as_chunks().0
}

pub(super) fn squares_mut<const N: usize>(matrix: &mut Mat) -> &mut [Square<N>] {
    matrix.as_mut_slice().as_chunks_mut().0.as_chunks_mut().0
}

/// The matrix with the entries `entry(row, col)`.
pub(super) fn square<const N: usize>(entry: impl Fn(usize, usize) -> f64) -> Square<N> {
    from_fn(|j| from_fn(|i| entry(i, j)))
}

/// A + `step` D.
pub(super) fn moved<const N: usize>(a: &Square<N>, step: f64, d: &Square<N>) -> Square<N> {
    square(|i, j| a[j][i] + step * d[j][i])
}

/// Entry (i, j) of A B.
pub(super) fn product_at<const N: usize>(a: &Square<N>, b: &Square<N>, i: usize, j: usize) -> f64 {
    (0..N).map(|k| a[k][i] * b[j][k]).sum()
}

pub(super) fn product<const N: usize>(a: &Square<N>, b: &Square<N>) -> Square<N> {
    square(|i, j| product_at(a, b, i, j))
}

/// The lower triangle L with L L' = A, if A is definite.
pub(super) fn cholesky<const N: usize>(a: &Square<N>) -> Option<Square<N>> {
    let mut l = [[0.0; N]; N];
    for j in 0..N {
        let column: [f64; N] =
            from_fn(|i| (0..j).fold(a[j][i], |rest, k| rest - l[k][i] * l[k][j]));
        (column[j] > 0.0 && column[j].is_finite()).then_some(())?;
        let root = column[j].sqrt();
        l[j] = from_fn(|i| if i < j { 0.0 } else { column[i] / root });
    }
    Some(l)
}

/// K (L L')^-1, by two substitutions.
pub(super) fn divided<const N: usize>(mut k: Square<N>, l: &Square<N>) -> Square<N> {
    for j in 0..N {
        k[j] = from_fn(|i| (0..j).fold(k[j][i], |rest, p| rest - k[p][i] * l[p][j]) / l[j][j]);
    }
    for j in (0..N).rev() {
        k[j] = from_fn(|i| (j + 1..N).fold(k[j][i], |rest, p| rest - k[p][i] * l[j][p]) / l[j][j]);
    }
    k
}

/// (L L')^-1, exactly symmetric.
pub(super) fn inverse<const N: usize>(l: &Square<N>) -> Square<N> {
    let inverse = divided(square(|i, j| f64::from(i == j)), l);
    square(|i, j| inverse[i.min(j)][i.max(j)])
}
