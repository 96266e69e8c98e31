//! A pack: many tiny blocks of one order N, which share their storage and their operator.
//!
//! Each matrix has N rows, and the blocks' squares stand side by side in it. The operator numbers
//! the rows of the blocks one after another. A diagonal block is held as a square too, and no step
//! puts anything off its diagonal.

use eigencut_eigen::EigenError;
use eigencut_linalg::{Mat, MatRef, dot};

use super::step::ExactStep;
use super::tiny::{self, Square, cholesky, divided, moved, product, square, squares, squares_mut};
use super::{Cone, Sums, TraceOf, Update};
use crate::base::{Flow, Halt, Poll};
use crate::data::{Block, BlockData, ONLY_SEMIDEFINITE, Problem, SymmetricBlock};
use crate::ipm::Start;
use crate::ipm::operator::Operator;

/// The matrices of the primal side are allocated on first use.
pub(super) struct PackedCone<'a, const N: usize> {
    /// The index, the data and the unit of each block.
    blocks: Vec<(usize, &'a BlockData, f64)>,
    operator: Operator,
    z: Mat,
    z_factor: Mat,
    g: Mat,
    dz: Mat,
    x: Mat,
    kept: Mat,
    dx: Mat,
    /// X dZ G, or the predictor's dX dZ.
    product: Mat,
    /// The X last tried, or the dX that was put aside.
    spare: Mat,
    samples: Vec<f64>,
}

/// A'(y) + `c_weight` C + `diagonal` I.
fn combine<const N: usize>(data: &BlockData, y: &[f64], c_weight: f64, diagonal: f64) -> Square<N> {
    let mut lower = [[0.0; N]; N];
    for (weight, range) in data.weighted_ranges(y, c_weight) {
        for entry in &data.nonzeros()[range] {
            lower[entry.col as usize][entry.row as usize] += weight * entry.value;
        }
    }
    square(|i, j| lower[i.min(j)][i.max(j)] + if i == j { diagonal } else { 0.0 })
}

fn view<const N: usize>(square: &Square<N>) -> MatRef<'_> {
    MatRef::from_slice(square.as_flattened(), N, N)
}

impl<'a, const N: usize> PackedCone<'a, N> {
    pub(super) fn new(
        problem: &'a Problem,
        indices: &[usize],
        permutation: &[usize],
        units: &[f64],
    ) -> Self {
        let block = |&index: &usize| (index, &problem.data[index], units[index]);
        let blocks: Vec<_> = indices.iter().map(block).collect();
        let joined = BlockData::joined_constraints(blocks.iter().map(|block| block.1));
        let zeros = || Mat::zeros(N, joined.order());
        PackedCone {
            blocks,
            operator: Operator::new(&joined, permutation),
            z: zeros(),
            z_factor: zeros(),
            g: zeros(),
            dz: zeros(),
            x: Mat::default(),
            kept: Mat::default(),
            dx: Mat::default(),
            product: Mat::default(),
            spare: Mat::default(),
            samples: Vec::new(),
        }
    }

    /// Samples the matrices whose entries are `entry(block, row, col)`.
    fn sample_by(
        operator: &Operator,
        samples: &mut Vec<f64>,
        entry: impl Fn(usize, usize, usize) -> f64,
    ) {
        operator.sample(samples, |p, q| {
            entry(p / N, p % N, q % N) + entry(p / N, q % N, p % N)
        });
    }
}

impl<const N: usize> Cone for PackedCone<'_, N> {
    fn operator(&self) -> &Operator {
        &self.operator
    }

    fn x_and_inverse(&self) -> (&Mat, &Mat) {
        (&self.x, &self.g)
    }

    fn try_slack(&mut self, y: &[f64], shift: f64, _: Poll<'_>) -> Result<bool, Halt> {
        let (z, factors) = (squares_mut(&mut self.z), squares_mut(&mut self.z_factor));
        Ok(self.blocks.iter().enumerate().all(|(k, &(_, data, unit))| {
            z[k] = combine::<N>(data, y, -1.0, shift * unit);
            cholesky(&z[k]).map(|factor| factors[k] = factor).is_some()
        }))
    }

    fn log_determinant(&self) -> f64 {
        let pivots = (0..self.z_factor.cols()).map(|j| self.z_factor[(j % N, j)]);
        pivots.map(|pivot| 2.0 * pivot.ln()).sum()
    }

    fn invert_slack(&mut self, _: Poll<'_>) -> Flow {
        let factors = squares::<N>(&self.z_factor);
        for (g, factor) in squares_mut(&mut self.g).iter_mut().zip(factors) {
            *g = tiny::inverse(factor);
        }
        Ok(())
    }

    fn start_x(&mut self, start: &Start) {
        for matrix in [
            &mut self.x,
            &mut self.dx,
            &mut self.product,
            &mut self.spare,
        ] {
            matrix.resize(N, self.z.cols());
        }
        for (x, &(index, data, _)) in squares_mut::<N>(&mut self.x).iter_mut().zip(&self.blocks) {
            let (given, identity) = start.x_of(index);
            *x = square(|i, j| {
                let entry = given.map_or(0.0, |given| match data.shape {
                    Block::Dense(_) => given[(i, j)],
                    Block::Diagonal(_) if i == j => given[(i, 0)],
                    Block::Vector(_) => unreachable!("{ONLY_SEMIDEFINITE}"),
                    Block::Diagonal(_) => 0.0,
                });
                entry + if i == j { identity } else { 0.0 }
            });
        }
    }

    fn try_x(&mut self, step: f64, _: Poll<'_>) -> Result<bool, Halt> {
        let [x, dx] = [&self.x, &self.dx].map(squares::<N>);
        let mut trials = squares_mut(&mut self.spare).iter_mut().enumerate();
        Ok(trials.all(|(k, trial)| {
            *trial = moved(&x[k], step, &dx[k]);
            cholesky(trial).is_some()
        }))
    }

    fn accept_x(&mut self, keep: bool) {
        if keep {
            self.kept.clone_from(&self.x);
        }
        std::mem::swap(&mut self.x, &mut self.spare);
    }

    fn write_x(&self, kept: bool, blocks: &mut [SymmetricBlock]) {
        let x = squares::<N>(if kept { &self.kept } else { &self.x });
        for (x, &(index, data, _)) in x.iter().zip(&self.blocks) {
            blocks[index] = match data.shape {
                Block::Dense(_) => SymmetricBlock::Dense(Mat::from_fn(N, N, |i, j| x[j][i])),
                Block::Vector(_) => unreachable!("{ONLY_SEMIDEFINITE}"),
                Block::Diagonal(_) => SymmetricBlock::diagonal((0..N).map(|i| x[i][i]).collect()),
            };
        }
    }

    fn set_change(&mut self, dy: &[f64], shift: f64) {
        for (dz, &(_, data, unit)) in squares_mut(&mut self.dz).iter_mut().zip(&self.blocks) {
            *dz = combine::<N>(data, dy, 0.0, shift * unit);
        }
    }

    fn update_direction(&mut self, update: Update, _: Poll<'_>) -> Flow {
        let [x, g, dz, factors, products] =
            [&self.x, &self.g, &self.dz, &self.z_factor, &self.product].map(squares::<N>);
        let symmetric = |k: &Square<N>| square(|i, j| 0.5 * (k[j][i] + k[i][j]));
        let toward = |target: f64, k: usize, second_order: &Square<N>| {
            let left = moved(&product(&x[k], &dz[k]), 1.0, second_order);
            let response: Square<N> = symmetric(&divided(left, &factors[k]));
            square(|i, j| target * g[k][j][i] - x[k][j][i] - response[j][i])
        };
        let saved = squares_mut(&mut self.spare);
        for (k, dx) in squares_mut(&mut self.dx).iter_mut().enumerate() {
            *dx = match update {
                Update::Predictor { target } => toward(target, k, &[[0.0; N]; N]),
                Update::Corrector { target } => toward(target, k, &products[k]),
                Update::Refinement { length, save } => {
                    if save {
                        saved[k] = *dx;
                    }
                    moved(dx, -length, &symmetric(&products[k]))
                }
                Update::Restore => saved[k],
            };
        }
        Ok(())
    }

    fn sample(&mut self, trace_of: TraceOf, _: Poll<'_>) -> Flow {
        let [x, dx, g, dz, factors] =
            [&self.x, &self.dx, &self.g, &self.dz, &self.z_factor].map(squares::<N>);
        let (operator, samples) = (&self.operator, &mut self.samples);
        let products = squares_mut(&mut self.product);
        let sampled = match trace_of {
            TraceOf::X => x,
            TraceOf::Inverse => g,
            TraceOf::Direction => dx,
            TraceOf::ShiftResponse => {
                Self::sample_by(operator, samples, |k, i, j| {
                    self.blocks[k].2 * tiny::product_at(&x[k], &g[k], i, j)
                });
                return Ok(());
            }
            TraceOf::Response => {
                for (k, response) in products.iter_mut().enumerate() {
                    *response = divided(product(&x[k], &dz[k]), &factors[k]);
                }
                products
            }
            TraceOf::SecondOrder => {
                (0..products.len()).for_each(|k| products[k] = product(&dx[k], &dz[k]));
                Self::sample_by(operator, samples, |k, i, j| {
                    tiny::product_at(&products[k], &g[k], i, j)
                });
                return Ok(());
            }
        };
        Self::sample_by(operator, samples, |k, i, j| sampled[k][j][i]);
        Ok(())
    }

    fn samples(&self) -> &[f64] {
        &self.samples
    }

    fn sums(&self, of_direction: bool) -> Sums {
        let x = if of_direction { &self.dx } else { &self.x };
        let mut sums = Sums {
            with_slack: dot(x.as_slice(), self.z.as_slice()),
            ..Sums::default()
        };
        for (x, &(_, data, unit)) in squares::<N>(x).iter().zip(&self.blocks) {
            sums.with_unit += unit * (0..N).map(|i| x[i][i]).sum::<f64>();
            for entry in data.objective() {
                sums.with_objective += entry.weight() * x[entry.col as usize][entry.row as usize];
            }
        }
        sums
    }

    fn steps(
        &mut self,
        mut limits: [f64; 2],
        _accuracy: f64,
        exact: &mut ExactStep,
    ) -> Result<[f64; 2], EigenError> {
        let sides = [[&self.x, &self.dx], [&self.z, &self.dz]];
        for (side, limit) in sides.into_iter().zip(&mut limits) {
            let [matrices, changes] = side.map(squares::<N>);
            for (matrix, change) in matrices.iter().zip(changes) {
                // Few blocks set a new limit, and a factorisation shows that cheaply.
                if cholesky(&moved(matrix, *limit, change)).is_none() {
                    let factor =
                        cholesky(matrix).expect("the iterate was factored when it was tried");
                    *limit = exact.by_eigenvalue(view(&factor), view(change), *limit)?;
                }
            }
        }
        Ok(limits)
    }
}
