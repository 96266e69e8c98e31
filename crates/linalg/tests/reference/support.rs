//! Seeded matrices in every layout, and the textbook product.

use std::panic::{AssertUnwindSafe, catch_unwind};

use eigencut_linalg::{Mat, MatMut, MatRef, Threads};

/// Orders on both sides of every vector length, tile size and small-matrix limit.
pub(crate) const ORDERS: [usize; 22] = [
    0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 12, 15, 16, 17, 23, 24, 25, 33, 49, 64, 65, 101,
];

/// A linear congruential generator, with Knuth's constants.
pub(crate) struct Random(pub(crate) u64);

impl Random {
    pub(crate) fn below(&mut self, bound: usize) -> usize {
        self.0 = self
            .0
            .wrapping_mul(6364136223846793005)
            .wrapping_add(1442695040888963407);
        (self.0 >> 33) as usize % bound
    }

    pub(crate) fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[self.below(choices.len())]
    }

    /// Uniform in (-1, 1).
    pub(crate) fn number(&mut self) -> f64 {
        (self.below(2_000_000_000) as f64 + 0.5) / 1e9 - 1.0
    }

    pub(crate) fn matrix(&mut self, rows: usize, cols: usize) -> Mat {
        Mat::from_fn(rows, cols, |_, _| self.number())
    }

    /// Symmetric, with eigenvalues between about 1 and 3.
    pub(crate) fn definite(&mut self, order: usize) -> Mat {
        let (g, weight) = (self.matrix(order, order), 0.7 / (order as f64).sqrt());
        Mat::from_fn(order, order, |i, j| {
            if i == j {
                2.0
            } else {
                weight * g[(i.max(j), i.min(j))]
            }
        })
    }

    pub(crate) fn threads(&mut self) -> Threads {
        self.pick(&[Threads::Single, Threads::Pool, Threads::Pool])
    }

    /// Alpha and beta, with their special values.
    pub(crate) fn scalars(&mut self) -> (f64, f64) {
        (
            self.pick(&[1.0, -1.0, 0.7, 1.3, -0.4, 0.0]),
            self.pick(&[0.0, 1.0, -0.6]),
        )
    }

    /// A copy of `matrix` in one of five layouts.
    pub(crate) fn lay_out(&mut self, matrix: &Mat) -> Operand {
        let (rows, cols) = (matrix.rows(), matrix.cols());
        let layouts = [
            (1, rows),
            (1, rows + 3),
            (cols, 1),
            (cols + 5, 1),
            (2, 2 * rows + 1),
        ];
        let (down, across) = self.pick(&layouts);
        let mut data = vec![GAP; rows * down + cols * across + 8];
        for j in 0..cols {
            (0..rows).for_each(|i| data[1 + i * down + j * across] = matrix[(i, j)]);
        }
        Operand {
            data,
            geometry: [rows, cols, down, across],
        }
    }
}

/// Fills the memory around the entries: it shows in any result that reads it.
const GAP: f64 = 1e77;

pub(crate) struct Operand {
    data: Vec<f64>,
    geometry: [usize; 4],
}

impl Operand {
    pub(crate) fn view(&self) -> MatRef<'_> {
        let [rows, cols, down, across] = self.geometry;
        MatRef::from_strided(&self.data[1..], rows, cols, down, across)
    }

    pub(crate) fn view_mut(&mut self) -> MatMut<'_> {
        let [rows, cols, down, across] = self.geometry;
        MatMut::from_strided(&mut self.data[1..], rows, cols, down, across)
    }

    /// The entries, after a check that nothing around them was written.
    #[track_caller]
    pub(crate) fn result(&self) -> Mat {
        let [rows, cols, ..] = self.geometry;
        let gaps = self.data.iter().filter(|&&value| value == GAP).count();
        assert_eq!(
            gaps,
            self.data.len() - rows * cols,
            "wrote outside {:?}",
            self.geometry
        );
        Mat::from_fn(rows, cols, |i, j| self.view()[(i, j)])
    }
}

pub(crate) fn transpose(a: &Mat) -> Mat {
    Mat::from_fn(a.cols(), a.rows(), |i, j| a[(j, i)])
}

pub(crate) fn product(a: &Mat, b: &Mat) -> Mat {
    let mut c = Mat::zeros(a.rows(), b.cols());
    for j in 0..b.cols() {
        for (p, weight) in b.col(j).iter().enumerate() {
            c.col_mut(j)
                .iter_mut()
                .zip(a.col(p))
                .for_each(|(c, a)| *c += a * weight);
        }
    }
    c
}

/// alpha P + beta C, where beta = 0 ignores C.
pub(crate) fn combine((alpha, beta): (f64, f64), p: &Mat, c: &Mat) -> Mat {
    let old = |i, j| if beta == 0.0 { 0.0 } else { beta * c[(i, j)] };
    Mat::from_fn(c.rows(), c.cols(), |i, j| alpha * p[(i, j)] + old(i, j))
}

/// The old contents of an output: NaN if they must not be read.
pub(crate) fn old_output(random: &mut Random, beta: f64, rows: usize, cols: usize) -> Mat {
    Mat::from_fn(rows, cols, |_, _| {
        if beta == 0.0 {
            f64::NAN
        } else {
            random.number()
        }
    })
}

/// The lower triangle of `a`, with `above` in the rest.
pub(crate) fn lower(a: &Mat, above: f64) -> Mat {
    Mat::from_fn(
        a.rows(),
        a.cols(),
        |i, j| if i >= j { a[(i, j)] } else { above },
    )
}

/// Equal to rounding for sums of `terms` numbers of size about 1, with NaN in the same places.
#[track_caller]
pub(crate) fn assert_close(found: &Mat, expected: &Mat, terms: usize) {
    let (rows, cols) = (expected.rows(), expected.cols());
    assert_eq!((found.rows(), found.cols()), (rows, cols));
    for (at, (x, y)) in found.as_slice().iter().zip(expected.as_slice()).enumerate() {
        let is_close = (x - y).abs() <= 8.0 * (terms + 2) as f64 * f64::EPSILON * y.abs().max(1.0);
        let place = (at % rows, at / rows);
        assert!(
            is_close || x.is_nan() && y.is_nan(),
            "{x} is not {y} at {place:?} of {rows}x{cols}"
        );
    }
}

/// Runs `body` in a pool of three threads: more than one on any machine, and an odd number.
pub(crate) fn in_pool<R: Send>(body: impl FnOnce() -> R + Send) -> R {
    rayon::ThreadPoolBuilder::new()
        .num_threads(3)
        .build()
        .unwrap()
        .install(body)
}

#[track_caller]
pub(crate) fn assert_panics<R>(expected: &str, body: impl FnOnce() -> R) {
    let payload = catch_unwind(AssertUnwindSafe(body))
        .err()
        .expect("no panic");
    let literal = payload.downcast_ref::<&str>().copied();
    let message = literal
        .or(payload.downcast_ref::<String>().map(String::as_str))
        .unwrap();
    assert!(message.contains(expected), "`{message}` lacks `{expected}`");
}
