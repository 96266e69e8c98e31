//! The matrix routines, as textbook loops.

use crate::buffer::Scratch;
use crate::level1::scale_or_clear;
use crate::shape::check_shapes;
use crate::*;

/// y ← alpha A x + beta y.
pub fn gemv(alpha: f64, a: MatRef<'_>, x: &[f64], beta: f64, y: &mut [f64], _: Threads) {
    check_shapes!("gemv", a.rows() == y.len() && a.cols() == x.len(), a, x, y);
    scale_or_clear(beta, y);
    if a.raw().has_slice_cols() {
        (0..a.cols()).for_each(|j| axpy(alpha * x[j], a.col(j), y));
    } else {
        for i in 0..y.len() {
            y[i] += alpha * (0..x.len()).map(|j| a[(i, j)] * x[j]).sum::<f64>();
        }
    }
}
/// y ← alpha A x + beta y, from the lower triangle of the symmetric A.
pub fn symv(alpha: f64, a: MatRef<'_>, x: &[f64], beta: f64, y: &mut [f64], _: Threads) {
    scale_or_clear(beta, y);
    for i in 0..y.len() {
        y[i] += alpha
            * (0..x.len())
                .map(|j| a[(i.max(j), i.min(j))] * x[j])
                .sum::<f64>();
    }
}
/// A ← A + alpha x y'.
pub fn ger(alpha: f64, x: &[f64], y: &[f64], a: MatMut<'_>, threads: Threads) {
    gemm(
        alpha,
        MatRef::from_slice(x, x.len(), 1),
        MatRef::from_slice(y, 1, y.len()),
        1.0,
        a,
        threads,
    );
}
/// x ← A⁻¹ x.
pub fn trsv(triangle: Triangle, diagonal: Diagonal, a: MatRef<'_>, x: &mut [f64]) {
    let n = x.len();
    trsm(
        Side::Left,
        triangle,
        diagonal,
        a,
        MatMut::from_slice(x, n, 1),
        Threads::Single,
    );
}
/// x ← A x.
pub fn trmv(triangle: Triangle, diagonal: Diagonal, a: MatRef<'_>, x: &mut [f64]) {
    let n = x.len();
    trmm(
        Side::Left,
        triangle,
        diagonal,
        a,
        MatMut::from_slice(x, n, 1),
        Threads::Single,
    );
}
fn product(alpha: f64, a: MatRef<'_>, b: MatRef<'_>, beta: f64, mut c: MatMut<'_>, lower: bool) {
    check_shapes!(
        "gemm",
        a.rows() == c.rows() && a.cols() == b.rows() && b.cols() == c.cols(),
        a,
        b,
        c
    );
    let (a, b, mut column) = (a.to_mat(), b.to_mat(), Scratch::new(c.rows()));
    for j in 0..c.cols() {
        gemv(
            alpha,
            a.as_ref(),
            b.col(j),
            0.0,
            &mut column,
            Threads::Single,
        );
        for i in if lower { j } else { 0 }..c.rows() {
            c[(i, j)] = column[i] + if beta == 0.0 { 0.0 } else { beta * c[(i, j)] };
        }
    }
}
/// C ← alpha A B + beta C.
pub fn gemm(alpha: f64, a: MatRef<'_>, b: MatRef<'_>, beta: f64, c: MatMut<'_>, _: Threads) {
    product(alpha, a, b, beta, c, false);
}
/// The lower triangle of C ← alpha A B + beta C.
pub fn gemm_lower(alpha: f64, a: MatRef<'_>, b: MatRef<'_>, beta: f64, c: MatMut<'_>, _: Threads) {
    product(alpha, a, b, beta, c, true);
}
/// The lower triangle of C ← alpha A A' + beta C.
pub fn syrk(alpha: f64, a: MatRef<'_>, beta: f64, c: MatMut<'_>, threads: Threads) {
    gemm_lower(alpha, a, a.t(), beta, c, threads);
}
/// The lower triangle of C ← alpha (A B' + B A') + beta C.
pub fn syr2k(
    alpha: f64,
    a: MatRef<'_>,
    b: MatRef<'_>,
    beta: f64,
    mut c: MatMut<'_>,
    threads: Threads,
) {
    gemm_lower(alpha, a, b.t(), beta, c.rb_mut(), threads);
    gemm_lower(alpha, b, a.t(), 1.0, c, threads);
}
fn sweep(
    solve: bool,
    side: Side,
    triangle: Triangle,
    diagonal: Diagonal,
    a: MatRef<'_>,
    mut b: MatMut<'_>,
) {
    if side == Side::Right {
        return sweep(solve, Side::Left, triangle.t(), diagonal, a.t(), b.t());
    }
    let n = b.rows();
    check_shapes!("trsm or trmm", a.rows() == n && a.cols() == n, a, b);
    let lower = triangle == Triangle::Lower;
    for j in 0..b.cols() {
        for step in 0..n {
            let i = if lower == solve { step } else { n - 1 - step };
            let sum: f64 = if lower { 0..i } else { i + 1..n }
                .map(|k| a[(i, k)] * b[(k, j)])
                .sum();
            let pivot = if diagonal == Diagonal::Unit {
                1.0
            } else {
                a[(i, i)]
            };
            b[(i, j)] = if solve {
                (b[(i, j)] - sum) / pivot
            } else {
                b[(i, j)] * pivot + sum
            };
        }
    }
}
/// B ← A⁻¹ B or B A⁻¹.
pub fn trsm(
    side: Side,
    triangle: Triangle,
    diagonal: Diagonal,
    a: MatRef<'_>,
    b: MatMut<'_>,
    _: Threads,
) {
    sweep(true, side, triangle, diagonal, a, b);
}
/// B ← A B or B A.
pub fn trmm(
    side: Side,
    triangle: Triangle,
    diagonal: Diagonal,
    a: MatRef<'_>,
    b: MatMut<'_>,
    _: Threads,
) {
    sweep(false, side, triangle, diagonal, a, b);
}
/// A = L L' in the lower triangle.
pub fn cholesky_in_place(mut a: MatMut<'_>, _: Threads) -> Result<(), PivotError> {
    for j in 0..a.cols() {
        if !(a[(j, j)] > 0.0 && a[(j, j)].is_finite()) {
            return Err(PivotError { index: j });
        }
        eliminate(&mut a, j);
    }
    Ok(())
}
fn eliminate(a: &mut MatMut<'_>, j: usize) {
    let (n, root) = (a.rows(), a[(j, j)].sqrt());
    (j..n).for_each(|i| a[(i, j)] /= root);
    for k in j + 1..n {
        for i in k..n {
            a[(i, k)] -= a[(i, j)] * a[(k, j)];
        }
    }
}
/// P'A P = L L', where row i of P'A P is row `permutation[i]` of A. Stops when no diagonal entry
/// exceeds the absolute `tolerance`, sets the remaining columns of L to zero and returns the rank.
pub fn pivoted_cholesky_in_place(
    mut a: MatMut<'_>,
    permutation: &mut [usize],
    tolerance: f64,
    _: Threads,
) -> usize {
    let n = a.rows();
    (0..n).for_each(|i| permutation[i] = i);
    for j in 0..n {
        let p = (j..n).fold(j, |p, i| if a[(i, i)] > a[(p, p)] { i } else { p });
        if !(a[(p, p)] > tolerance.max(0.0) && a[(p, p)].is_finite()) {
            for k in j..n {
                (k..n).for_each(|i| a[(i, k)] = 0.0);
            }
            return j;
        }
        permutation.swap(j, p);
        for k in (0..n).filter(|&k| k != p) {
            let (x, y) = if k == j {
                ((j, j), (p, p))
            } else {
                ((k.max(j), k.min(j)), (k.max(p), k.min(p)))
            };
            (a[x], a[y]) = (a[y], a[x]);
        }
        eliminate(&mut a, j);
    }
    n
}
/// B ← (L L')⁻¹ B.
pub fn cholesky_solve_in_place(l: MatRef<'_>, mut b: MatMut<'_>, threads: Threads) {
    trsm(
        Side::Left,
        Triangle::Lower,
        Diagonal::NonUnit,
        l,
        b.rb_mut(),
        threads,
    );
    trsm(
        Side::Left,
        Triangle::Upper,
        Diagonal::NonUnit,
        l.t(),
        b,
        threads,
    );
}
/// L ← the lower triangle of (L L')⁻¹.
pub fn cholesky_inverse_in_place(mut l: MatMut<'_>, threads: Threads) {
    let mut inverse = Mat::identity(l.rows());
    trsm(
        Side::Left,
        Triangle::Lower,
        Diagonal::NonUnit,
        l.rb(),
        inverse.as_mut(),
        threads,
    );
    syrk(1.0, inverse.as_ref().t(), 0.0, l.rb_mut(), threads);
}
/// L ← L⁻¹.
pub fn triangular_inverse_in_place(mut l: MatMut<'_>, threads: Threads) {
    let mut inverse = Mat::identity(l.rows());
    trsm(
        Side::Left,
        Triangle::Lower,
        Diagonal::NonUnit,
        l.rb(),
        inverse.as_mut(),
        threads,
    );
    for j in 0..l.cols() {
        (j..l.rows()).for_each(|i| l[(i, j)] = inverse[(i, j)]);
    }
}
/// Copies the lower triangle onto the upper.
pub fn mirror_lower(mut a: MatMut<'_>) {
    for j in 0..a.cols() {
        (0..j).for_each(|i| a[(i, j)] = a[(j, i)]);
    }
}
fn swap_rows(a: &mut MatMut<'_>, i: usize, p: usize) {
    for j in 0..a.cols() {
        (a[(i, j)], a[(p, j)]) = (a[(p, j)], a[(i, j)]);
    }
}
/// P A = L U for a square A; step j exchanges rows j and `pivots[j]`.
pub fn lu_in_place(mut a: MatMut<'_>, pivots: &mut [usize], _: Threads) -> Result<(), PivotError> {
    let n = a.rows();
    for j in 0..n {
        pivots[j] = (j..n).fold(j, |p, i| {
            if a[(i, j)].abs() > a[(p, j)].abs() {
                i
            } else {
                p
            }
        });
        swap_rows(&mut a, j, pivots[j]);
        if a[(j, j)] == 0.0 || !a[(j, j)].is_finite() {
            return Err(PivotError { index: j });
        }
        (j + 1..n).for_each(|i| a[(i, j)] /= a[(j, j)]);
        for k in j + 1..n {
            for i in j + 1..n {
                a[(i, k)] -= a[(i, j)] * a[(j, k)];
            }
        }
    }
    Ok(())
}
/// B ← A⁻¹ B.
pub fn lu_solve_in_place(lu: MatRef<'_>, pivots: &[usize], mut b: MatMut<'_>, threads: Threads) {
    (0..pivots.len()).for_each(|i| swap_rows(&mut b, i, pivots[i]));
    trsm(
        Side::Left,
        Triangle::Lower,
        Diagonal::Unit,
        lu,
        b.rb_mut(),
        threads,
    );
    trsm(
        Side::Left,
        Triangle::Upper,
        Diagonal::NonUnit,
        lu,
        b,
        threads,
    );
}
/// B ← A'⁻¹ B.
pub fn lu_solve_transposed_in_place(
    lu: MatRef<'_>,
    pivots: &[usize],
    mut b: MatMut<'_>,
    threads: Threads,
) {
    trsm(
        Side::Left,
        Triangle::Lower,
        Diagonal::NonUnit,
        lu.t(),
        b.rb_mut(),
        threads,
    );
    trsm(
        Side::Left,
        Triangle::Upper,
        Diagonal::Unit,
        lu.t(),
        b.rb_mut(),
        threads,
    );
    (0..pivots.len())
        .rev()
        .for_each(|i| swap_rows(&mut b, i, pivots[i]));
}
/// Finds H = I - tau v v' with v₀ = 1 and H x = beta e₀. Overwrites x with beta and the rest of v,
/// and returns tau.
pub fn make_reflector(x: &mut [f64]) -> f64 {
    let Some((head, tail)) = x.split_first_mut() else {
        return 0.0;
    };
    let norm = norm2(tail);
    if norm == 0.0 {
        return 0.0;
    }
    let beta = -head.hypot(norm).copysign(*head);
    tail.iter_mut().for_each(|x| *x /= *head - beta);
    (beta - std::mem::replace(head, beta)) / beta
}
fn reflect(v: MatRef<'_>, k: usize, tau: f64, b: &mut MatMut<'_>) {
    let v = |i| if i == k { 1.0 } else { v[(i, k)] };
    for j in 0..b.cols() {
        let weight = tau * (k..b.rows()).map(|i| v(i) * b[(i, j)]).sum::<f64>();
        (k..b.rows()).for_each(|i| b[(i, j)] -= weight * v(i));
    }
}
/// A = Q R, with R in the upper triangle, the reflectors below it and min(rows, cols) `taus`.
pub fn qr_in_place(mut a: MatMut<'_>, taus: &mut [f64], _: Threads) {
    for k in 0..taus.len() {
        let (mut done, mut rest) = a.rb_mut().split_at_col(k + 1);
        taus[k] = make_reflector(&mut done.col_mut(k)[k..]);
        reflect(done.rb(), k, taus[k], &mut rest);
    }
}
/// B ← Q B, where Q = H₀ H₁ … and the vector of Hₖ is 1 in row k and column k of `reflectors` below.
pub fn apply_q(reflectors: MatRef<'_>, taus: &[f64], mut b: MatMut<'_>, _: Threads) {
    (0..taus.len())
        .rev()
        .for_each(|k| reflect(reflectors, k, taus[k], &mut b));
}
/// B ← Q' B.
pub fn apply_q_transposed(reflectors: MatRef<'_>, taus: &[f64], mut b: MatMut<'_>, _: Threads) {
    (0..taus.len()).for_each(|k| reflect(reflectors, k, taus[k], &mut b));
}
/// y ← alpha A x + beta y.
pub fn spmv(alpha: f64, a: &SparseSymmetric, x: &[f64], beta: f64, y: &mut [f64], _: Threads) {
    scale_or_clear(beta, y);
    for j in 0..a.order() {
        let (rows, values) = a.col(j);
        y[j] += alpha
            * rows
                .iter()
                .zip(values)
                .map(|(&i, value)| value * x[i as usize])
                .sum::<f64>();
    }
}
/// C ← alpha A B + beta C (left) or alpha B A + beta C (right).
pub fn spmm(
    side: Side,
    alpha: f64,
    a: &SparseSymmetric,
    b: MatRef<'_>,
    beta: f64,
    c: MatMut<'_>,
    threads: Threads,
) {
    match side {
        Side::Left => gemm(alpha, a.to_mat().as_ref(), b, beta, c, threads),
        Side::Right => gemm(alpha, b, a.to_mat().as_ref(), beta, c, threads),
    }
}
