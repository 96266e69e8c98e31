//! A block Krylov decomposition A V = V H + F R.
//!
//! The columns of [V F] are orthonormal, and H = V'AV. A step multiplies the *front* F, moves it
//! into V, and makes a new front from what is left of the products. For an eigenpair (θ, s) of H,
//! the Ritz pair (θ, Vs) has the residual ‖Rs‖. A thick restart (Wu and Simon) replaces V by some
//! Ritz vectors and keeps the front.

use std::ops::Range;

use eigencut_linalg::random::SplitMix;
use eigencut_linalg::{Mat, MatMut, MatRef, Threads, axpy, gemm, gemv, norm2, scale};

use crate::{EigenError, Operand, Pairs};

/// The decomposition and its scratch space.
pub(super) struct Krylov {
    /// [V F], and spare columns.
    basis: Mat,
    /// The lower triangle of H, and R under it.
    projection: Mat,
    /// The products that become the next front.
    products: Mat,
    /// The length of each before the pass over the whole basis.
    lengths: Vec<f64>,
    weights: Vec<f64>,
    /// Rows of Ritz vectors on their way into the basis.
    strip: Vec<f64>,
    /// The columns of F; those before it are V.
    front: Range<usize>,
    /// In exact arithmetic, AF is orthogonal to the columns before this one.
    coupled: usize,
    /// The longest product so far.
    pub(super) norm: f64,
    random: SplitMix,
    threads: Threads,
}

impl Default for Krylov {
    fn default() -> Self {
        Self {
            basis: Mat::default(),
            projection: Mat::default(),
            products: Mat::default(),
            lengths: Vec::new(),
            weights: Vec::new(),
            strip: Vec::new(),
            front: 0..0,
            coupled: 0,
            norm: 0.0,
            random: SplitMix::default(),
            threads: Threads::Single,
        }
    }
}

/// Gives a matrix a shape, and arbitrary contents.
pub(super) fn reshape(matrix: &mut Mat, rows: usize, cols: usize) {
    if (matrix.rows(), matrix.cols()) != (rows, cols) {
        matrix.resize(rows, cols);
    }
}

/// The columns of a matrix in a range.
pub(super) fn columns(matrix: &Mat, range: Range<usize>) -> MatRef<'_> {
    (matrix.as_ref()).sub(0, range.start, matrix.rows(), range.len())
}

/// C ← alpha A B + beta C, by the quicker routine if C is one column.
pub(super) fn multiply(
    alpha: f64,
    a: MatRef<'_>,
    b: MatRef<'_>,
    beta: f64,
    mut c: MatMut<'_>,
    threads: Threads,
) {
    match c.cols() {
        1 => gemv(alpha, a, b.col(0), beta, c.col_mut(0), threads),
        _ => gemm(alpha, a, b, beta, c, threads),
    }
}

/// Removes from `target` its parts along orthonormal columns, and leaves their sizes in `weights`.
fn project_out(along: MatRef<'_>, target: MatMut<'_>, weights: &mut [f64], threads: Threads) {
    let mut weights = MatMut::from_slice(weights, along.cols(), target.cols());
    multiply(1.0, along.t(), target.rb(), 0.0, weights.rb_mut(), threads);
    multiply(-1.0, along, weights.rb(), 1.0, target, threads);
}

impl Krylov {
    /// Makes room for `capacity` columns of V, and a front of `width`.
    pub(super) fn reset(&mut self, order: usize, width: usize, capacity: usize, threads: Threads) {
        let total = order.min(capacity + width);
        reshape(&mut self.basis, order, total);
        reshape(&mut self.projection, total, capacity);
        reshape(&mut self.products, order, width);
        self.lengths.resize(width, 0.0);
        self.weights.resize(total * width, 0.0);
        (self.random, self.threads) = (SplitMix::default(), threads);
    }

    /// Starts from the guesses with random `noise` of this relative size, and from random vectors
    /// for the rest of the front.
    pub(super) fn start(
        &mut self,
        guesses: Option<MatRef<'_>>,
        noise: f64,
    ) -> Result<(), EigenError> {
        let (order, width) = (self.products.rows(), self.products.cols());
        let guessed = guesses.map_or(0, |guesses| guesses.cols().min(width));
        if let Some(guesses) = guesses {
            let mut target = self.products.as_mut().sub(0, 0, order, guessed);
            target.copy_from(guesses.sub(0, 0, order, guessed));
        }
        // An entry of a random vector has the variance 1/3.
        let unit = (3.0 / order as f64).sqrt();
        for j in 0..width {
            let vector = self.products.col_mut(j);
            let length = if j < guessed {
                checked_length(Operand::Start, vector, j)?
            } else {
                0.0
            };
            if length < f64::MIN_POSITIVE {
                self.random.fill(vector);
                scale(unit, vector);
            } else {
                let inverse = 1.0 / length;
                (vector.iter_mut())
                    .for_each(|x| *x = *x * inverse + noise * unit * self.random.signed());
            }
        }
        (self.front, self.norm) = (0..0, 1.0);
        self.lengths.fill(1.0);
        self.advance_front(width);
        self.projection.fill(0.0);
        self.norm = 0.0;
        Ok(())
    }

    /// The number of columns of V.
    pub(super) fn size(&self) -> usize {
        self.front.start
    }

    /// The number of columns of F: zero once V spans the whole space.
    pub(super) fn front_width(&self) -> usize {
        self.front.len()
    }

    pub(super) fn is_full(&self) -> bool {
        self.front.end > self.projection.cols()
    }

    pub(super) fn vectors(&self) -> MatRef<'_> {
        columns(&self.basis, 0..self.size())
    }

    /// The lower triangle of H.
    pub(super) fn projected(&self) -> MatRef<'_> {
        self.projection.as_ref().sub(0, 0, self.size(), self.size())
    }

    fn coupling(&self) -> MatRef<'_> {
        (self.projection.as_ref()).sub(self.size(), 0, self.front.len(), self.size())
    }

    /// ‖Rs‖.
    pub(super) fn residual(&mut self, s: &[f64]) -> f64 {
        let mut image = std::mem::take(&mut self.lengths);
        let width = self.front.len();
        gemv(
            1.0,
            self.coupling(),
            s,
            0.0,
            &mut image[..width],
            Threads::Single,
        );
        let residual = norm2(&image[..width]);
        self.lengths = image;
        residual
    }

    /// One step, in which `apply(x, y)` writes Y ← AX.
    pub(super) fn expand(
        &mut self,
        apply: impl FnOnce(MatRef<'_>, MatMut<'_>),
    ) -> Result<(), EigenError> {
        let (order, front) = (self.basis.rows(), self.front.clone());
        let mut products = self.products.as_mut().sub(0, 0, order, front.len());
        apply(columns(&self.basis, front.clone()), products.rb_mut());
        for j in 0..front.len() {
            self.norm = (self.norm).max(checked_length(Operand::Product, products.col(j), j)?);
        }

        // The first pass is the Lanczos recurrence; the second removes what rounding left.
        for from in [self.coupled, 0] {
            if from == 0 {
                (0..front.len()).for_each(|j| self.lengths[j] = norm2(products.col(j)));
            }
            let along = columns(&self.basis, from..front.end);
            project_out(along, products.rb_mut(), &mut self.weights, self.threads);
            for (j, weights) in front.clone().zip(self.weights.chunks(along.cols())) {
                let target = &mut self.projection.col_mut(j)[j..front.end];
                axpy(1.0, &weights[j - from..], target);
            }
        }
        self.advance_front(front.len());
        Ok(())
    }

    /// Makes a new front from the first `count` products, and records their parts along it.
    fn advance_front(&mut self, count: usize) {
        let (order, old) = (self.basis.rows(), self.front.clone());
        self.coupled = old.start;
        self.front = old.end..old.end;
        for j in 0..count {
            let length = self.orthogonalize(j, old.start + j);
            if self.front.end == order {
                continue;
            }
            if length > (f64::EPSILON * self.norm).max(f64::MIN_POSITIVE) {
                self.projection[(self.front.end, old.start + j)] = length;
                self.append(j, length);
            } else {
                self.append_random(j);
            }
        }
    }

    /// Makes product j orthogonal to the part of the new front that exists, records the weights
    /// in a column of R, and returns the length that is left, or zero if only rounding is.
    fn orthogonalize(&mut self, j: usize, column: usize) -> f64 {
        /// Cancellation magnifies a vector's parts along the basis by its factor. A pass over the
        /// front is cheap, so it is repeated more readily than one over everything.
        const REPEAT_FRONT: f64 = 1.0 / 2.0;
        const REPEAT_ALL: f64 = 1.0 / 8.0;
        const MAX_PASSES: usize = 4;
        let (mut from, mut before) = (self.front.start, self.lengths[j]);
        for _ in 0..MAX_PASSES {
            let length = self.project_product(j, from);
            let weights = &self.weights[self.front.start - from..][..self.front.len()];
            axpy(
                1.0,
                weights,
                &mut self.projection.col_mut(column)[self.front.clone()],
            );
            if length >= REPEAT_FRONT * before {
                return length;
            }
            from = if length >= REPEAT_ALL * before {
                self.front.start
            } else {
                0
            };
            before = length;
        }
        0.0
    }

    /// Projects the basis from column `from` on out of product j, and returns its length.
    fn project_product(&mut self, j: usize, from: usize) -> f64 {
        if from < self.front.end {
            let target = self.products.as_mut().sub(0, j, self.basis.rows(), 1);
            let along = columns(&self.basis, from..self.front.end);
            project_out(along, target, &mut self.weights, self.threads);
        }
        norm2(self.products.col(j))
    }

    fn append(&mut self, j: usize, length: f64) {
        let target = self.basis.col_mut(self.front.end);
        target.copy_from_slice(self.products.col(j));
        scale(1.0 / length, target);
        self.front.end += 1;
    }

    /// After a breakdown any new direction continues the decomposition, with a zero in R.
    fn append_random(&mut self, j: usize) {
        self.random.fill(self.products.col_mut(j));
        self.project_product(j, 0);
        let length = self.project_product(j, 0);
        self.append(j, length);
    }

    /// Keeps only the Ritz vectors of these eigenpairs of H.
    pub(super) fn restart(&mut self, kept: Pairs<'_>) {
        /// Rows that stay in cache between being read and being overwritten.
        const STRIP_ROWS: usize = 1024;
        let (order, size, count) = (self.basis.rows(), self.size(), kept.values().len());
        let width = self.front.len();
        self.strip.resize(order.min(STRIP_ROWS) * count, 0.0);
        for top in (0..order).step_by(STRIP_ROWS) {
            let rows = STRIP_ROWS.min(order - top);
            let mut strip = MatMut::from_slice(&mut self.strip, rows, count);
            let old = self.basis.as_ref().sub(top, 0, rows, size);
            gemm(1.0, old, kept.vectors(), 0.0, strip.rb_mut(), self.threads);
            (self.basis.as_mut().sub(top, 0, rows, count)).copy_from(strip.rb());
        }
        let front = size * order..self.front.end * order;
        self.basis.as_mut_slice().copy_within(front, count * order);

        let mut weights = std::mem::take(&mut self.weights);
        let mut coupling = MatMut::from_slice(&mut weights, width, count);
        gemm(
            1.0,
            self.coupling(),
            kept.vectors(),
            0.0,
            coupling.rb_mut(),
            Threads::Single,
        );
        self.projection.fill(0.0);
        (self.projection.as_mut().sub(count, 0, width, count)).copy_from(coupling.rb());
        self.weights = weights;
        for (j, &value) in kept.values().iter().enumerate() {
            self.projection[(j, j)] = value;
        }
        (self.front, self.coupled) = (count..count + width, 0);
    }
}

/// The length of column `col` of an operand.
pub(super) fn checked_length(
    operand: Operand,
    vector: &[f64],
    col: usize,
) -> Result<f64, EigenError> {
    let length = norm2(vector);
    if length.is_finite() {
        return Ok(length);
    }
    operand.check(vector.iter().enumerate().map(|(row, &x)| (row, col, x)))?;
    Err(EigenError::Overflow)
}
