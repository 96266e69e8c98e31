//! Problems whose optimum is known: the papers' examples, and random ones with a planted optimum.

use eigencut_sdp::model::{Ellipsoid, RandomProblem, enclosing_ball};
use eigencut_sdp::{Block, Event, Problem, Progress, Settings, Solution, Solver, Status, solve};

use crate::support::example;

pub(crate) struct Known {
    pub(crate) name: String,
    pub(crate) problem: Problem,
    pub(crate) optimum: f64,
    /// How far, relative to 1 + |optimum|, the true value may be from that.
    uncertainty: f64,
}

impl Known {
    pub(crate) fn exact(name: &str, problem: Problem, optimum: f64) -> Self {
        Known {
            name: name.to_owned(),
            problem,
            optimum,
            uncertainty: 1e-11,
        }
    }

    fn excess(&self, value: f64) -> f64 {
        (value - self.optimum) / (1.0 + self.optimum.abs())
    }

    /// Solves, and asserts that any bound is on its side, whatever the status.
    pub(crate) fn attempt(&self, settings: &Settings) -> Solution {
        let solution = solve(&self.problem, &settings.clone().threads(1)).unwrap();
        let (lower, upper) = (solution.lower_bound, solution.upper_bound);
        assert!(
            lower.is_none_or(|bound| self.excess(bound) <= self.uncertainty)
                && upper.is_none_or(|bound| self.excess(bound) >= -self.uncertainty),
            "{}: {lower:?} and {upper:?} do not enclose {} with {settings:?}",
            self.name,
            self.optimum,
        );
        let is_infeasible = matches!(
            solution.status,
            Status::PrimalInfeasible | Status::DualInfeasible
        );
        assert!(!is_infeasible, "{} is feasible: {settings:?}", self.name);
        solution
    }

    /// Solves to a tolerance, and asserts that both objectives are at the optimum.
    pub(crate) fn solve(&self, settings: Settings, tolerance: f64) -> Solution {
        let settings = settings.tolerance(tolerance);
        let solution = self.attempt(&settings);
        assert_eq!(
            solution.status,
            Status::Optimal,
            "{}: {settings:?}",
            self.name
        );
        for value in [
            solution.measures.primal_objective,
            solution.measures.dual_objective,
        ] {
            let miss = self.excess(value.unwrap()).abs();
            assert!(
                miss <= 4.0 * tolerance + self.uncertainty,
                "{}: off by {miss:e} with {settings:?}",
                self.name
            );
        }
        solution
    }

    /// The reports of a solve, which must end at the optimum.
    pub(crate) fn rounds(&self, settings: Settings) -> Vec<Progress> {
        let (mut rounds, tolerance) = (Vec::new(), settings.get_tolerance());
        let record = |event: &Event<'_>| {
            if let Event::Iteration(progress) = event {
                rounds.push((*progress).clone());
            }
        };
        let mut solver = Solver::new(self.problem.clone(), settings.threads(1));
        let solution = solver.solve_with(record).unwrap();
        assert_eq!(
            solution.status,
            Status::Optimal,
            "{}: {}",
            self.name,
            solution.method
        );
        let miss = self.excess(solution.measures.dual_objective.unwrap()).abs();
        assert!(miss <= 4.0 * tolerance + self.uncertainty, "{}", self.name);
        rounds
    }
}

/// The problem of one block with these full matrices, row by row: C, then each A_i with its b_i.
pub(crate) fn one_block<const N: usize>(c: [f64; N], constraints: &[([f64; N], f64)]) -> Problem {
    let (order, mut builder) = (N.isqrt(), Problem::builder());
    let block = builder.add_block(Block::Dense(order));
    let upper = || {
        (0..N)
            .map(|k| (k, k / order, k % order))
            .filter(|(_, row, col)| row <= col)
    };
    for (k, row, col) in upper() {
        builder.objective_entry(block, row, col, c[k]);
    }
    for (a, rhs) in constraints {
        let i = builder.add_constraint(*rhs);
        for (k, row, col) in upper() {
            builder.constraint_entry(i, block, row, col, a[k]);
        }
    }
    builder.build().unwrap()
}

/// Furrer's small example, maximised, with this second constraint equal to 1.
pub(crate) fn furrer_small(second: [f64; 4]) -> Problem {
    one_block(
        [-2., -1., -1., -5.],
        &[([1., 0., 0., 1.], 2.), (second, 1.)],
    )
}

fn furrer_ellipses() -> Known {
    let ellipses = [
        ([2., 1., 1., 3.], [-2., 8.], 20.),
        ([2., -0.1, -0.1, 1.5], [1., -5.], -10.),
        ([1., 0.1, 0.1, 1.], [5., 4.], 30.),
        ([1., 0., 0., 1.], [6., -1.], 36.),
        ([1., 0., 0., 1.], [-1., 7.], 48.),
    ];
    let problem = enclosing_ball(&ellipses.map(|(a, b, c)| Ellipsoid::new(&a, &b, c).unwrap()));
    Known {
        uncertainty: 2e-8,
        ..Known::exact("Furrer's ellipses", problem.unwrap(), 64.540854)
    }
}

pub(crate) fn cooper() -> Known {
    let problem = one_block(
        [-2., 0., 0., 0., -1., 0., 0., 0., -2.],
        &[
            ([-1., 0., 0., 0., 0., 0., 0., 0., 1.], 1.),
            ([0., 1., 0., 1., 0., 0., 0., 0., -1.], 2.),
        ],
    );
    // The line x2 = x1 + 2 meets the parabola x1 = 2 - x2^2 at x2 = -(1 + sqrt 17) / 2.
    Known::exact("Cooper", problem, -3.5 - 1.5 * 17f64.sqrt())
}

pub(crate) fn papers() -> Vec<Known> {
    let corner = one_block(
        [0., 0., 0., 0., 3., 0., 0., 0., -2.],
        &[
            ([1., 0., 0., 0., 1., 0., 0., 0., 0.], 1.),
            ([0., 1., 0., 1., 0., 0., 0., 0., -1.], -2.),
        ],
    );
    vec![
        Known::exact("Young", example("young.dat-s"), 35.0 / 38.0),
        Known::exact(
            "Furrer",
            furrer_small([1., 0.5, 0.5, 0.]),
            2.5 * 2f64.sqrt() - 7.0,
        ),
        furrer_ellipses(),
        cooper(),
        Known::exact("Mitchell and Krishnan", corner, 0.0),
    ]
}

pub(crate) fn planted(constraints: usize, blocks: &[Block], seed: u64) -> Known {
    let random = RandomProblem::new(constraints, blocks.iter().copied());
    let planted = random.seed(seed).build().unwrap();
    let name = format!("{constraints} constraints on {blocks:?}, seed {seed}");
    Known::exact(&name, planted.problem, planted.optimum)
}

/// Small planted problems: one block, several, a mixture, and a linear program.
pub(crate) fn planted_family() -> Vec<Known> {
    use Block::{Dense, Diagonal};
    let shapes: [(usize, &[Block]); 4] = [
        (5, &[Dense(6)]),
        (8, &[Dense(4), Dense(3), Dense(2)]),
        (7, &[Dense(5), Diagonal(4)]),
        (4, &[Diagonal(9)]),
    ];
    let seeds = |(m, blocks)| (0..3).map(move |seed| planted(m, blocks, seed));
    shapes.into_iter().flat_map(seeds).collect()
}
