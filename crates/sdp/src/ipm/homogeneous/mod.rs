//! The iteration for degenerate problems: the homogeneous self-dual embedding, with the direction of
//! Nesterov and Todd in [product form](scaled) and an [orthogonal factor](system).
//!
//! ```text
//! A(X) = τb,    A'(y) - Z = τC,    tr(CX) - b'y = κ,    X, Z, τ, κ in their cones.
//! ```
//!
//! The solution is X/τ and y/τ, so no start is too near or too far. All residuals fall at the pace
//! of tr(XZ), which keeps the iterates bounded where a side has no interior. The dual residual is
//! always a share θ of the first, so Z is never formed from y, whose terms may cancel.

mod cones;
mod scaled;
mod system;

use eigencut_eigen::SymmetricEigen;
use eigencut_linalg::{axpy, dot, norm2, scale};

use super::cone::Sums;
use super::residuals::Residuals;
use super::{Iteration, block_work};
use crate::base::{Poll, Stall, StallCounter, Stop, memory};
use crate::check::ResidualScales;
use crate::data::{Block, BlockData, Nonzero, Problem, SymmetricBlock};
use crate::numerics::packed;
use cones::{Cones, kind_of};
use system::System;

/// The share of the way to the boundary that is taken: from the first after short steps to the
/// second after full ones.
const FRACTIONS: [f64; 2] = [0.9, 0.99];
/// It has stalled after `PATIENCE` iterations in which no measure fell by this share.
const MIN_DECREASE: f64 = 0.1;
const PATIENCE: usize = 6;
/// A fall of mu is no progress once tr(XZ) is this share of the tolerance, or mu this share of the
/// first: that is the square of the rounding error, which a solution of 1e16 times the start needs.
const SETTLED: f64 = 1e-2;
const MIN_MU: f64 = 1e-36;

/// The best X and y, with their residuals.
type Best = (Vec<SymmetricBlock>, Vec<f64>, Residuals);

pub(crate) struct Homogeneous<'a> {
    problem: &'a Problem,
    cones: Cones<'a>,
    system: System,
    eigen: SymmetricEigen,
    /// y/τ.
    y: Vec<f64>,
    tau: f64,
    kappa: f64,
    theta: f64,
    /// C + Z at the start, block by block, and a bound on its eigenvalues.
    first_residual: Vec<Vec<Nonzero>>,
    first_violation: f64,
    first_mu: f64,
    step: f64,
    scales: ResidualScales,
    tolerance: f64,
    residuals: Residuals,
    best: Option<Best>,
    stall: StallCounter<2>,
}

/// In the scaled coordinates. dy is the change of y beyond what dτ brings.
struct Direction {
    dx: Vec<f64>,
    dz: Vec<f64>,
    dy: Vec<f64>,
    dtau: f64,
    dkappa: f64,
}

/// What the two directions of an iteration share.
struct Linearization {
    lambda: Vec<f64>,
    /// A'(y) - τC - Z, and C - A'(y)/τ.
    residual: Vec<f64>,
    cost: Vec<f64>,
    /// dx and dy for dτ = 1.
    by_tau: (Vec<f64>, Vec<f64>),
}

/// The rows of a block at which its identity is 1.
fn heads(shape: Block) -> impl Iterator<Item = usize> {
    (0..shape.order()).step_by(shape.vector_cones().map_or(1, |cones| cones.size))
}

impl<'a> Homogeneous<'a> {
    /// The operations of an iteration and its bytes, unless the problem has free entries.
    pub(crate) fn cost(problem: &Problem) -> Option<[f64; 2]> {
        /// The eigenvalues, factors and products on a block add up to about this many cubes of its order.
        const CUBES_PER_BLOCK: f64 = 50.0;
        /// R, X and the best X, and the workspace of a step.
        const SQUARES: f64 = 12.0;
        problem.free_blocks().next().is_none().then_some(())?;
        let (m, mut rows, mut squares) = (problem.b.len() as f64, 0.0, 0.0);
        for shape in problem.blocks() {
            rows += packed::dimension(shape) as f64;
            squares += (shape.order() * kind_of(shape).1) as f64;
        }
        let work =
            2.0 * rows * m * m + CUBES_PER_BLOCK * (block_work(problem) + squares + rows * m);
        Some([
            work,
            memory::of_numbers(rows.max(m) * m + SQUARES * squares),
        ])
    }

    /// It starts from multiples of the identity of the norms of b and C.
    pub(crate) fn new(
        problem: &'a Problem,
        scales: ResidualScales,
        tolerance: f64,
        poll: Poll<'_>,
    ) -> Self {
        let squares = problem
            .data
            .iter()
            .map(|data| Nonzero::squared_norm(data.objective()));
        let sizes = [norm2(&problem.b), squares.sum::<f64>().sqrt()];
        let [primal, dual] = sizes.map(|size| if size.is_normal() { size } else { 1.0 });
        let with_identity = |data: &BlockData| {
            let mut entries = data.objective().to_vec();
            entries.extend(heads(data.shape).map(|row| Nonzero::new(row, row, dual)));
            Nonzero::compress(&mut entries);
            entries
        };
        let mut iteration = Homogeneous {
            problem,
            cones: Cones::new(problem, [primal, dual]),
            system: System::new(problem, poll),
            eigen: SymmetricEigen::new(),
            y: vec![0.0; problem.b.len()],
            tau: 1.0,
            kappa: primal * dual,
            theta: 1.0,
            first_residual: problem.data.iter().map(with_identity).collect(),
            first_violation: dual + sizes[1],
            first_mu: primal * dual,
            step: 0.0,
            scales,
            tolerance,
            residuals: Residuals::default(),
            best: None,
            stall: StallCounter::new(MIN_DECREASE),
        };
        iteration.measure();
        iteration
    }

    fn mu(&self, lambda: &[f64]) -> f64 {
        (dot(lambda, lambda) + self.tau * self.kappa) / (self.problem.degree() + 1) as f64
    }

    fn linearize(&mut self, poll: Poll<'_>) -> Result<Linearization, Stop> {
        self.system.factor(&self.cones, poll)?;
        let (lambda, mut residual) = (self.cones.point(), vec![0.0; self.cones.len()]);
        for (block, entries) in self.first_residual.iter().enumerate() {
            self.cones.scale(block, entries, &mut residual);
        }
        scale(-self.theta, &mut residual);
        let cost: Vec<f64> = lambda
            .iter()
            .zip(&residual)
            .map(|(z, r)| -(z + r) / self.tau)
            .collect();
        Ok(Linearization {
            by_tau: self.system.solve(&cost, &self.problem.b),
            lambda,
            residual,
            cost,
        })
    }

    /// The direction that removes this `share` of the residuals, with dx + dz = `sum` and
    /// κ dτ + τ dκ = `product`.
    fn direction(&self, at: &Linearization, share: f64, sum: Vec<f64>, product: f64) -> Direction {
        let (b, now, tau) = (&self.problem.b, &self.residuals, self.tau);
        let (mut h, mut f) = (sum.clone(), now.residual.clone());
        axpy(-share, &at.residual, &mut h);
        scale(share * tau, &mut f);
        let (mut dx, mut dy) = self.system.solve(&h, &f);
        // The residual of the third equation, with y/τ times that of the first, in the scaled terms.
        let excess = dot(&at.cost, &at.lambda) - self.kappa;
        let dtau = (product / tau - share * excess - dot(&at.cost, &dx) + dot(b, &dy))
            / (dot(&at.cost, &at.by_tau.0) - dot(b, &at.by_tau.1) + self.kappa / tau);
        axpy(dtau, &at.by_tau.0, &mut dx);
        axpy(dtau, &at.by_tau.1, &mut dy);
        let mut dz = sum;
        axpy(-1.0, &dx, &mut dz);
        let dkappa = (product - self.kappa * dtau) / tau;
        Direction {
            dx,
            dz,
            dy,
            dtau,
            dkappa,
        }
    }

    /// The step to the boundary, which may be infinite.
    fn reach(&mut self, direction: &Direction) -> Result<f64, Stop> {
        let finite = dot(&direction.dx, &direction.dz) + norm2(&direction.dy) + direction.dkappa;
        finite
            .is_finite()
            .then_some(())
            .ok_or(Stall::Rounding("a direction"))?;
        let mut least = (direction.dtau / self.tau).min(direction.dkappa / self.kappa);
        for (cone, span) in &self.cones.all {
            for change in [&direction.dx, &direction.dz] {
                least = least.min(cone.least_ratio(&change[span.clone()], &mut self.eigen)?);
            }
        }
        Ok(if least < 0.0 {
            -least.recip()
        } else {
            f64::INFINITY
        })
    }

    fn take_step(
        &mut self,
        lambda: &[f64],
        direction: &Direction,
        share: f64,
    ) -> Result<(), Stall> {
        let (step, mut x, mut z) = (self.step, lambda.to_vec(), lambda.to_vec());
        axpy(step, &direction.dx, &mut x);
        axpy(step, &direction.dz, &mut z);
        for (cone, span) in &mut self.cones.all {
            cone.rescale(&x[span.clone()], &z[span.clone()], &mut self.eigen)?;
        }
        self.tau += step * direction.dtau;
        self.kappa += step * direction.dkappa;
        self.theta *= 1.0 - step * share;
        axpy(step / self.tau, &direction.dy, &mut self.y);
        Ok(())
    }

    fn measure(&mut self) {
        let (problem, x) = (self.problem, self.x());
        let (mut traces, mut sums) = (vec![0.0; self.y.len()], Sums::default());
        for (data, block) in problem.data.iter().zip(&x) {
            let sample: Vec<f64> = data
                .pattern()
                .positions()
                .map(|(i, j)| block.get(i, j))
                .collect();
            sums.with_objective += data.add_traces(&sample, &mut traces);
            sums.with_unit += heads(data.shape)
                .map(|row| block.get(row, row))
                .sum::<f64>();
        }
        // As if Z were A'(y) - C with a shift that makes it semidefinite.
        let shift = self.first_violation * self.theta / self.tau;
        sums.with_slack = dot(&self.y, &traces) - sums.with_objective + shift * sums.with_unit;
        self.residuals = Residuals::new(
            &problem.b,
            problem.b.clone(),
            &traces,
            sums,
            &self.y,
            [shift, 1.0],
            &self.scales,
        );

        let (now, mu) = (&self.residuals, self.mu(&self.cones.point()));
        let is_settled = mu * (problem.degree() as f64)
            < SETTLED * self.tolerance * now.gap_scale * self.tau.powi(2);
        let falling = if is_settled {
            f64::INFINITY
        } else {
            mu.max(MIN_MU * self.first_mu)
        };
        self.stall.observe([now.merit(), falling]);
        if self
            .best
            .as_ref()
            .is_none_or(|best| now.merit() < best.2.merit())
        {
            self.best = Some((x, self.y.clone(), now.clone()));
        }
    }
}

impl Iteration for Homogeneous<'_> {
    fn advance(&mut self, poll: Poll<'_>) -> Result<(), Stop> {
        if self.stall.idle_rounds() >= PATIENCE {
            return Err(Stall::NoProgress.into());
        }
        let at = self.linearize(poll)?;
        let (mut sum, product) = (
            at.lambda.iter().map(|value| -value).collect::<Vec<_>>(),
            self.tau * self.kappa,
        );
        let predictor = self.direction(&at, 1.0, sum.clone(), -product);
        let centering = (1.0 - self.reach(&predictor)?.min(1.0)).powi(2);
        poll()?;

        let target = centering * self.mu(&at.lambda);
        for (cone, span) in &self.cones.all {
            cone.correct(
                target,
                &predictor.dx[span.clone()],
                &predictor.dz[span.clone()],
                &mut sum[span.clone()],
            );
        }
        let product = target - product - predictor.dtau * predictor.dkappa;
        let corrector = self.direction(&at, 1.0 - centering, sum, product);
        let reach = self.reach(&corrector)?;
        self.step =
            (reach * (FRACTIONS[0] + (FRACTIONS[1] - FRACTIONS[0]) * reach.min(1.0))).min(1.0);
        self.take_step(&at.lambda, &corrector, 1.0 - centering)?;
        self.measure();
        Ok(())
    }

    fn residuals(&self) -> &Residuals {
        &self.residuals
    }

    fn steps(&self) -> [f64; 2] {
        [self.step; 2]
    }

    fn x(&self) -> Vec<SymmetricBlock> {
        let mut x = self.cones.x();
        x.iter_mut().for_each(|block| block.scale(self.tau.recip()));
        x
    }

    fn y(&self) -> &[f64] {
        &self.y
    }

    fn best(&self) -> (Vec<SymmetricBlock>, Vec<f64>, &Residuals) {
        let (x, y, residuals) = self.best.as_ref().expect("the start was measured");
        (x.clone(), y.clone(), residuals)
    }

    fn release_system(&mut self) {
        self.system.release();
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::base::NEVER_HALT;
    use crate::data::{VectorCones, VectorKind};
    use crate::model::RandomProblem;

    /// The value, which must be reached to 1e-10 in the iterations of a sound method.
    fn value(problem: &Problem) -> f64 {
        let mut iteration =
            Homogeneous::new(problem, ResidualScales::of(problem), 1e-10, NEVER_HALT);
        for _ in 0..30 {
            iteration.advance(NEVER_HALT).unwrap();
            if iteration.residuals.error <= 1e-10 {
                return iteration.residuals.dual_objective;
            }
        }
        panic!("{:?}", iteration.residuals);
    }

    #[test]
    fn it_reaches_planted_optima_with_more_constraints_than_one_panel() {
        let blocks = [Block::Dense(24), Block::Diagonal(5), Block::Dense(3)];
        for constraints in [3, 200] {
            let planted = RandomProblem::new(constraints, blocks).build().unwrap();
            let miss = value(&planted.problem) - planted.optimum;
            assert!(miss.abs() <= 1e-8 * (1.0 + planted.optimum.abs()), "{miss}");
        }
    }

    #[test]
    fn it_takes_second_order_cones_and_a_repeated_constraint() {
        // Each cone has x_0 = 1, twice over for the second, so the most of c'x is the norm of c's tail.
        let cones = VectorCones {
            kind: VectorKind::SecondOrder,
            size: 3,
            count: 2,
        };
        let entries = [
            (None, 1, 3.0),
            (None, 2, -4.0),
            (None, 4, 5.0),
            (None, 5, 12.0),
            (Some(0), 0, 1.0),
            (Some(1), 3, 1.0),
            (Some(2), 3, 2.0),
        ];
        let entries = entries.map(|(i, row, value)| (i, Nonzero::new(row, row, value)));
        let problem = Problem {
            b: vec![1.0, 1.0, 2.0],
            data: vec![BlockData::from_entries(Block::Vector(cones), entries)],
        };
        assert!((value(&problem) - 18.0).abs() < 1e-8);
    }
}
