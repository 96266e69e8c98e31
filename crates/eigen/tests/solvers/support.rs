//! Matrices with hard spectra, and measures of an answer.

use eigencut_eigen::Pairs;
use eigencut_eigen::linalg::{Mat, MatRef, Threads, axpy, dot, gemm, max_abs, norm2};

pub(crate) const EPSILON: f64 = f64::EPSILON;

/// Marsaglia's xorshift generator.
pub(crate) struct Random(pub(crate) u64);

impl Random {
    pub(crate) fn below(&mut self, end: usize) -> usize {
        self.0 ^= self.0 << 13;
        self.0 ^= self.0 >> 7;
        self.0 ^= self.0 << 17;
        (self.0 >> 11) as usize % end
    }

    /// A number from [-1, 1).
    pub(crate) fn uniform(&mut self) -> f64 {
        self.below(1 << 53) as f64 * EPSILON - 1.0
    }

    pub(crate) fn symmetric(&mut self, order: usize) -> Mat {
        let a = Mat::from_fn(order, order, |_, _| self.uniform());
        Mat::from_fn(order, order, |i, j| a[(i.max(j), i.min(j))])
    }

    /// A dense matrix with these eigenvalues.
    pub(crate) fn with_spectrum(&mut self, values: &[f64]) -> Mat {
        let order = values.len();
        let mut q = Mat::identity(order);
        for _ in 0..order.min(20) {
            let v: Vec<f64> = (0..order).map(|_| self.uniform()).collect();
            let factor = -2.0 / dot(&v, &v);
            (0..order).for_each(|j| axpy(factor * dot(&v, q.col(j)), &v, q.col_mut(j)));
        }
        let scaled = Mat::from_fn(order, order, |i, j| q[(i, j)] * values[j]);
        let a = product(scaled.as_ref(), q.as_ref().t());
        Mat::from_fn(order, order, |i, j| a[(i.max(j), i.min(j))])
    }
}

/// Ascending spectra that are hard for MRRR or for Lanczos.
pub(crate) fn hard_spectra(order: usize) -> Vec<(&'static str, Vec<f64>)> {
    let kinds: [(&str, &dyn Fn(f64) -> f64); 9] = [
        ("uniform", &|i| i - 3.0),
        ("graded", &|i| 1e-16f64.powf(i / order as f64)),
        ("graded with signs", &|i| (-0.7f64).powi(i as i32)),
        ("repeated", &|i| (i % 3.0) - 1.0),
        ("rank one", &|i| if i == 0.0 { 1.0 } else { 0.0 }),
        ("an ulp apart", &|i| 1.0 + i * EPSILON),
        ("an ulp apart with outliers", &|i| {
            if i < 2.0 {
                4.0 * i - 1.0
            } else {
                1.0 + 3.0 * i * EPSILON
            }
        }),
        ("clustered", &|i| (i % 4.0) + 1e-9 * i),
        ("nested clusters", &|i| {
            (i % 2.0) + 1e-5 * (i % 3.0) + 1e-10 * (i % 5.0) + 1e-15 * i
        }),
    ];
    let spectrum = |(name, kind): (&'static str, &dyn Fn(f64) -> f64)| {
        let mut values: Vec<f64> = (0..order).map(|i| kind(i as f64)).collect();
        values.sort_by(f64::total_cmp);
        (name, values)
    };
    kinds.map(spectrum).into()
}

pub(crate) fn product(a: MatRef<'_>, b: MatRef<'_>) -> Mat {
    let mut c = Mat::zeros(a.rows(), b.cols());
    gemm(1.0, a, b, 0.0, c.as_mut(), Threads::Single);
    c
}

/// The largest column sum of absolute values, or NaN.
pub(crate) fn one_norm(a: &Mat) -> f64 {
    let sums = (0..a.cols()).map(|j| a.col(j).iter().map(|x| x.abs()).sum());
    max_abs(&sums.collect::<Vec<f64>>())
}

/// ‖X'Y - I‖₁.
pub(crate) fn loss_of_orthogonality(x: MatRef<'_>, y: MatRef<'_>) -> f64 {
    let mut gram = product(x.t(), y);
    (0..gram.cols()).for_each(|j| gram[(j, j)] -= 1.0);
    one_norm(&gram)
}

/// The length of each column of AV - WΛ.
pub(crate) fn residuals(a: &Mat, values: &[f64], v: MatRef<'_>, w: MatRef<'_>) -> Vec<f64> {
    let mut images = product(a.as_ref(), v);
    let residual = |(j, value): (usize, &f64)| {
        axpy(-value, w.col(j), images.col_mut(j));
        norm2(images.col(j))
    };
    values.iter().enumerate().map(residual).collect()
}

/// Asserts ascending values, a residual of 10 nε‖A‖ and a loss of orthogonality of 100 nε.
#[track_caller]
pub(crate) fn assert_pairs(a: &Mat, pairs: Pairs<'_>, name: &str) {
    let (values, vectors, order) = (pairs.values(), pairs.vectors(), a.rows());
    let unit = order as f64 * EPSILON;
    assert_eq!((vectors.rows(), vectors.cols()), (order, values.len()));
    assert!(values.is_sorted(), "{name}, order {order}: {values:?}");
    let residual = max_abs(&residuals(a, values, vectors, vectors));
    let limit = 10.0 * unit * one_norm(a);
    assert!(
        residual <= limit,
        "{name}, order {order}: residual {residual:e} > {limit:e}"
    );
    let loss = loss_of_orthogonality(vectors, vectors);
    assert!(
        loss <= 100.0 * unit,
        "{name}, order {order}: loss {}",
        loss / unit
    );
}

#[track_caller]
pub(crate) fn assert_close(found: &[f64], expected: &[f64], tolerance: f64, name: &str) {
    assert_eq!(found.len(), expected.len(), "{name}");
    for (i, (found, expected)) in found.iter().zip(expected).enumerate() {
        let error = (found - expected).abs();
        assert!(
            error <= tolerance,
            "{name}: value {i} is {found:e}, not {expected:e}"
        );
    }
}

/// Runs `job` in a pool of three threads, so that shares are uneven on any machine.
pub(crate) fn in_pool(job: impl FnOnce() + Send) {
    let pool = rayon::ThreadPoolBuilder::new().num_threads(3).build();
    pool.unwrap().install(job);
}
