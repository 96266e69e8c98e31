//! A matrix block.

use eigencut_eigen::EigenError;
use eigencut_linalg::{Mat, MatMut, Threads, axpy, dot, gemm, haltable, symv};

use super::change::Change;
use super::slack::{Slack, solve_half};
use super::step::{EstimatedStep, ExactStep, MAX_EXACT_ORDER};
use super::{Cone, Sums, TraceOf, Update};
use crate::base::{Flow, Halt, Poll};
use crate::data::{BlockData, SymmetricBlock};
use crate::ipm::Start;
use crate::ipm::operator::Operator;
use crate::ipm::schur::reshape;
use crate::numerics::cholesky;

/// The columns that one pass over several matrices takes at a time, to keep them in the cache.
const STRIP: usize = 16;
/// The least order at which such a pass gains from a second thread.
const MIN_PARALLEL_ORDER: usize = 100;
/// A matrix product does this many multiplications in the time that a dot product takes for one.
const PRODUCT_SPEED: usize = 5;

/// The multiplications of one parallel task that samples a product by dot products.
const SAMPLING_TASK_WORK: usize = 30_000;

/// All matrices have both triangles, but for the factors. Those of the primal side are allocated
/// on first use.
pub(super) struct MatrixCone<'a> {
    index: usize,
    data: &'a BlockData,
    operator: Operator,
    unit: f64,
    slack: Slack,
    dz: Change,
    x: Mat,
    x_factor: Mat,
    kept: Mat,
    dx: Mat,
    /// The left factor of the next product with G.
    product: Mat,
    spare: Mat,
    samples: Vec<f64>,
    finders: [EstimatedStep; 2],
}

/// Calls `work` with the first column and the entries of each strip of a square matrix.
fn for_strips(matrix: &mut Mat, work: impl Fn(usize, &mut [f64]) + Sync) {
    let n = matrix.rows();
    let threads = if n < MIN_PARALLEL_ORDER {
        Threads::Single
    } else {
        Threads::Pool
    };
    threads.for_each(
        matrix.as_mut_slice().chunks_mut(STRIP * n).enumerate(),
        |(index, strip)| work(index * STRIP, strip),
    );
}

/// Sets a strip to the same columns of the transpose of `source`.
fn transpose_into(source: &Mat, first: usize, strip: &mut [f64]) {
    let (n, width) = (source.rows(), strip.len() / source.rows());
    MatMut::from_slice(strip, n, width).copy_from(source.as_ref().sub(first, 0, width, n).t());
}

impl<'a> MatrixCone<'a> {
    pub(super) fn new(index: usize, data: &'a BlockData, operator: Operator, unit: f64) -> Self {
        MatrixCone {
            index,
            data,
            unit,
            slack: Slack::new(data),
            dz: Change::new(&operator, data.order()),
            operator,
            x: Mat::default(),
            x_factor: Mat::default(),
            kept: Mat::default(),
            dx: Mat::default(),
            product: Mat::default(),
            spare: Mat::default(),
            samples: Vec::new(),
            finders: Default::default(),
        }
    }

    /// Samples `product` G, and leaves `product` as it is.
    fn sample_product(&mut self, poll: Poll<'_>) -> Flow {
        let (n, g, slots) = (self.x.rows(), &self.slack.inverse, &self.operator.slots);
        if n <= MAX_EXACT_ORDER || 2 * PRODUCT_SPEED * slots.len() > n * n {
            haltable::for_row_panels(self.spare.as_mut(), poll, |first, rows| {
                let left = self.product.as_ref().sub(first, 0, rows.rows(), n);
                gemm(1.0, left, g.as_ref(), 0.0, rows, Threads::Pool);
            })?;
            let k = self.spare.as_slice();
            self.operator
                .sample(&mut self.samples, |p, q| k[q * n + p] + k[p * n + q]);
            return Ok(());
        }
        for_strips(&mut self.spare, |first, strip| {
            transpose_into(&self.product, first, strip)
        });
        let entry = |p: u32, q: u32| dot(self.spare.col(p as usize), g.col(q as usize));
        let both = |&(p, q): &(u32, u32)| {
            if p == q {
                2.0 * entry(p, p)
            } else {
                entry(p, q) + entry(q, p)
            }
        };
        self.samples.resize(slots.len(), 0.0);
        let size = 1 + SAMPLING_TASK_WORK / n;
        Threads::Pool.for_each(
            slots.chunks(size).zip(self.samples.chunks_mut(size)),
            |(slots, samples)| {
                samples
                    .iter_mut()
                    .zip(slots)
                    .for_each(|(sample, slot)| *sample = both(slot));
            },
        );
        Ok(())
    }
}

impl Cone for MatrixCone<'_> {
    fn operator(&self) -> &Operator {
        &self.operator
    }

    fn x_and_inverse(&self) -> (&Mat, &Mat) {
        (&self.x, &self.slack.inverse)
    }

    fn try_slack(&mut self, y: &[f64], shift: f64, poll: Poll<'_>) -> Result<bool, Halt> {
        self.slack.set(self.data, y, shift * self.unit, poll)
    }

    fn log_determinant(&self) -> f64 {
        self.slack.log_determinant()
    }

    fn invert_slack(&mut self, poll: Poll<'_>) -> Flow {
        self.slack.invert(poll)
    }

    fn start_x(&mut self, start: &Start) {
        let (given, identity) = start.x_of(self.index);
        let n = self.data.order();
        self.x = given.cloned().unwrap_or_else(|| Mat::zeros(n, n));
        (0..n).for_each(|i| self.x[(i, i)] += identity);
        self.dx.resize(n, n);
        for matrix in [&mut self.x_factor, &mut self.product, &mut self.spare] {
            reshape(matrix, n, n);
        }
    }

    fn try_x(&mut self, step: f64, poll: Poll<'_>) -> Result<bool, Halt> {
        let n = self.x.rows();
        for_strips(&mut self.spare, |first, strip| {
            let span = first * n..first * n + strip.len();
            strip.copy_from_slice(&self.x.as_slice()[span.clone()]);
            axpy(step, &self.dx.as_slice()[span], strip);
        });
        if n >= MIN_PARALLEL_ORDER {
            poll()?;
        }
        for_strips(&mut self.x_factor, |first, strip| {
            for (j, column) in (first..).zip(strip.chunks_exact_mut(n)) {
                column[j..].copy_from_slice(&self.spare.col(j)[j..]);
            }
        });
        cholesky(self.x_factor.as_mut(), poll)
    }

    fn accept_x(&mut self, keep: bool) {
        std::mem::swap(&mut self.x, &mut self.spare);
        if keep {
            std::mem::swap(&mut self.kept, &mut self.spare);
            reshape(&mut self.spare, self.x.rows(), self.x.rows());
        }
    }

    fn write_x(&self, kept: bool, blocks: &mut [SymmetricBlock]) {
        blocks[self.index] = SymmetricBlock::Dense(if kept { &self.kept } else { &self.x }.clone());
    }

    fn set_change(&mut self, dy: &[f64], shift: f64) {
        self.dz
            .set(&self.operator, self.data.order(), dy, shift * self.unit);
    }

    fn update_direction(&mut self, update: Update, poll: Poll<'_>) -> Flow {
        let n = self.x.rows();
        let (target, length) = match update {
            Update::Predictor { target } | Update::Corrector { target } => {
                let beta = if matches!(update, Update::Corrector { .. }) {
                    1.0
                } else {
                    0.0
                };
                self.dz.multiply(&self.x, beta, &mut self.product, poll)?;
                self.slack.divide(&mut self.product, poll)?;
                (Some(target), 1.0)
            }
            Update::Refinement { length, save } => {
                if save {
                    self.spare.clone_from(&self.dx);
                }
                (None, length)
            }
            Update::Restore => {
                std::mem::swap(&mut self.dx, &mut self.spare);
                return Ok(());
            }
        };
        for_strips(&mut self.dx, |first, strip| {
            let mut mirrored = vec![0.0; strip.len()];
            transpose_into(&self.product, first, &mut mirrored);
            let [k, g, x] = [&self.product, &self.slack.inverse, &self.x]
                .map(|matrix| &matrix.as_slice()[first * n..][..strip.len()]);
            for i in 0..strip.len() {
                let base = target.map_or(strip[i], |target| target * g[i] - x[i]);
                strip[i] = base - 0.5 * length * (mirrored[i] + k[i]);
            }
        });
        Ok(())
    }

    fn sample(&mut self, trace_of: TraceOf, poll: Poll<'_>) -> Flow {
        let n = self.data.order();
        let symmetric = match trace_of {
            TraceOf::X => &self.x,
            TraceOf::Inverse => &self.slack.inverse,
            TraceOf::Direction => &self.dx,
            TraceOf::ShiftResponse => {
                self.product.clone_from(&self.x);
                self.sample_product(poll)?;
                eigencut_linalg::scale(self.unit, &mut self.samples);
                return Ok(());
            }
            TraceOf::Response => {
                self.dz.multiply(&self.x, 0.0, &mut self.product, poll)?;
                self.slack.divide(&mut self.product, poll)?;
                let k = self.product.as_slice();
                self.operator
                    .sample(&mut self.samples, |p, q| k[q * n + p] + k[p * n + q]);
                return Ok(());
            }
            TraceOf::SecondOrder => {
                self.dz.multiply(&self.dx, 0.0, &mut self.product, poll)?;
                return self.sample_product(poll);
            }
        };
        let entries = symmetric.as_slice();
        self.operator
            .sample(&mut self.samples, |p, q| 2.0 * entries[q * n + p]);
        Ok(())
    }

    fn samples(&self) -> &[f64] {
        &self.samples
    }

    fn sums(&self, of_direction: bool) -> Sums {
        let (n, pattern) = (self.data.order(), self.data.pattern());
        let x = if of_direction { &self.dx } else { &self.x }.as_slice();
        let mut sums = Sums::default();
        for (j, span) in pattern.starts.windows(2).enumerate() {
            let (column, z) = (&x[j * n..][..n], &self.slack.values[span[0]..span[1]]);
            let rows = &pattern.rows[span[0]..span[1]];
            let lower = match rows.len() == n - j {
                true => dot(z, &column[j..]),
                false => z
                    .iter()
                    .zip(rows)
                    .map(|(z, &i)| z * column[i as usize])
                    .sum(),
            };
            sums.with_slack += 2.0 * lower - z[0] * column[j];
            sums.with_unit += self.unit * column[j];
        }
        if !of_direction {
            let terms = self
                .data
                .objective()
                .iter()
                .map(|e| e.weight() * x[e.col as usize * n + e.row as usize]);
            sums.with_objective = terms.sum();
        }
        sums
    }

    fn steps(
        &mut self,
        limits: [f64; 2],
        accuracy: f64,
        exact: &mut ExactStep,
    ) -> Result<[f64; 2], EigenError> {
        let n = self.data.order();
        if let (true, Some(z_factor), Change::Dense(dz)) =
            (n <= MAX_EXACT_ORDER, self.slack.dense_factor(), &self.dz)
        {
            let for_x = exact.find(&self.x, &self.x_factor, &self.dx, limits[0])?;
            self.data
                .pattern()
                .fill(&self.slack.values, &mut self.spare);
            return Ok([for_x, exact.find(&self.spare, z_factor, dz, limits[1])?]);
        }
        let solve_x =
            |vector: &mut [f64], transposed| solve_half(&self.x_factor, vector, transposed);
        let apply_dx = |vector: &[f64], out: &mut [f64]| {
            symv(1.0, self.dx.as_ref(), vector, 0.0, out, Threads::Pool)
        };
        let solve_z = |vector: &mut [f64], transposed| self.slack.solve_half(vector, transposed);
        let apply_dz = |vector: &[f64], out: &mut [f64]| self.dz.apply(vector, out);
        let mut steps = limits.map(Ok);
        let sides = self.finders.iter_mut().zip(&mut steps).enumerate();
        Threads::Pool.for_each(sides, |(side, (finder, step))| {
            *step = match side {
                0 => finder.estimate(n, solve_x, apply_dx, limits[side], accuracy),
                _ => finder.estimate(n, solve_z, apply_dz, limits[side], accuracy),
            };
        });
        let [for_x, for_z] = steps;
        Ok([for_x?, for_z?])
    }
}
