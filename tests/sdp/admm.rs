//! The ADMM, its Newton finish, and the turn that `auto` gives it.

use std::ops::ControlFlow;

use eigencut_sdp::conic::{self, Cone, Model};
use eigencut_sdp::model::{Graph, RandomProblem};
use eigencut_sdp::{Block, Event, Method, Settings, Solver, Status, solve};

use crate::conic_support::confine;
use crate::known::{Known, planted};
use crate::support::parse;

fn admm() -> Settings {
    Settings::default().method(Method::Admm)
}

/// Two residues are joined if they differ by a square. The graph is its own complement, so its theta
/// number is the root of the prime.
fn paley(prime: usize) -> Known {
    let mut graph = Graph::new(prime);
    for i in 0..prime {
        let others = (1..=prime / 2).map(|root| (i + root * root) % prime);
        (others.filter(|&j| i < j)).for_each(|j| graph.add_edge(i, j, 1.0).unwrap());
    }
    Known::exact("Paley", graph.theta().unwrap(), (prime as f64).sqrt())
}

/// A graph without symmetries, with about one edge in `sparsity`.
fn scrambled(order: usize, sparsity: usize) -> Graph {
    let mut graph = Graph::new(order);
    for (i, j) in (0..order).flat_map(|j| (0..j).map(move |i| (i, j))) {
        if ((i * i * 31 + j * 17 + i * j * j) % 1009).is_multiple_of(sparsity) {
            graph.add_edge(i, j, 1.0).unwrap();
        }
    }
    graph
}

#[test]
fn auto_proves_a_theta_number_without_a_schur_matrix() {
    // With 14,461 constraints that matrix would take 1.7 GB.
    let solution = paley(241).solve(Settings::default(), 1e-7);
    assert_eq!(solution.method, Method::Admm);
    assert!(solution.verified, "{:?}", solution.reason);
}

#[test]
fn auto_keeps_the_interior_point_method_for_a_small_problem() {
    let solution = paley(29).solve(Settings::default(), 1e-7);
    assert_eq!(solution.method, Method::InteriorPoint);
}

#[test]
fn auto_goes_on_from_a_turn_that_fell_short_at_the_same_step_every_time() {
    let problem = scrambled(110, 2).theta().unwrap();
    let run = || {
        let (mut started, mut rounds) = (Vec::new(), 0);
        let mut solver = Solver::new(problem.clone(), Settings::default().tolerance(1e-17));
        let solution = solver.solve_while(|event| {
            match event {
                Event::Started { method, .. } => started.push(*method),
                _ => rounds += 1,
            }
            match started.len() {
                2 => ControlFlow::Break(()),
                _ => ControlFlow::Continue(()),
            }
        });
        assert_eq!(started, [Method::Admm, Method::InteriorPoint]);
        let solution = solution.unwrap();
        assert!(solution.measures.largest_error().unwrap() < 1e-6);
        (rounds, solution.point)
    };
    assert_eq!(run(), run());
}

#[test]
fn many_constraints_on_mixed_blocks() {
    use Block::{Dense, Diagonal};
    for seed in 0..3 {
        planted(150, &[Dense(20), Dense(6), Diagonal(30)], seed).solve(admm(), 1e-8);
    }
}

#[test]
fn sparse_constraints_whose_gram_matrix_fills_in() {
    for (constraints, density) in [(400, 2e-3), (3000, 1e-3)] {
        let random = RandomProblem::new(constraints, [Block::Dense(100)]).density(density);
        let planted = random.build().unwrap();
        Known::exact("sparse", planted.problem, planted.optimum).solve(admm(), 1e-6);
    }
}

#[test]
fn newton_steps_finish_a_problem_without_an_interior() {
    let problem = scrambled(60, 12).bisection().unwrap();
    let reference = solve(&problem, &Settings::default().tolerance(1e-8)).unwrap();
    let mut products = 0;
    let solution =
        Solver::new(problem, admm().presolve(false).tolerance(1e-6)).solve_with(|event| {
            if let Event::Iteration(progress) = event {
                products = products.max(progress.inner_iterations.unwrap());
            }
        });
    let values = [solution.unwrap(), reference].map(|s| s.measures.dual_objective.unwrap());
    assert!(
        (values[0] - values[1]).abs() < 1e-5 * values[1].abs(),
        "{values:?}"
    );
    // A round of the ADMM itself has ten steps.
    assert!(products > 10, "{products}");
}

#[test]
fn both_certificates_are_exact() {
    // tr X = 1 leaves X_12 at most 1/2.
    let primal = "2 1 2 1 2\n0 1 1 1 1\n1 1 1 1 1\n1 1 2 2 1\n2 1 1 2 1\n";
    // Z = [y - 1, 1; 1, -y - 1] has a negative trace.
    let dual = "1 1 2 1\n0 1 1 1 1\n0 1 2 2 1\n0 1 1 2 -1\n1 1 1 1 1\n1 1 2 2 -1\n";
    for (text, status) in [
        (primal, Status::PrimalInfeasible),
        (dual, Status::DualInfeasible),
    ] {
        let text = text.replacen(' ', "\n", 3);
        let solution = solve(&parse(&text), &admm()).unwrap();
        assert_eq!((solution.status, solution.verified), (status, true));
    }
}

#[test]
fn a_warm_start_saves_steps() {
    let problem = scrambled(50, 3).theta().unwrap();
    let cold = solve(&problem, &admm()).unwrap();
    let mut solver = Solver::new(problem, admm().tolerance(1e-5));
    solver.solve().unwrap();
    solver.set_settings(admm());
    let warm = solver.solve().unwrap();
    assert_eq!([cold.status, warm.status], [Status::Optimal; 2]);
    assert!(
        warm.iterations < cold.iterations,
        "{} {}",
        warm.iterations,
        cold.iterations
    );
    assert_eq!(solver.solve().unwrap().iterations, 0);
}

#[test]
fn a_limit_returns_the_best_point() {
    let problem = scrambled(50, 3).theta().unwrap();
    let solution = solve(&problem, &admm().max_iterations(4)).unwrap();
    assert_eq!(
        (solution.status, solution.iterations),
        (Status::IterationLimit, 4)
    );
    assert!(solution.measures.largest_error().unwrap() < 0.5);
}

#[test]
fn a_ray_is_found_though_the_penalty_runs_away_with_it() {
    // The second entry of a rotated cone lowers the objective, and nothing bounds it.
    let mut builder = Model::builder();
    let variables = builder.add_variables([2.0, 2.0, -1.0, 3.0]);
    confine(
        &mut builder,
        Cone::Nonnegative(1),
        variables.start..variables.start + 1,
    );
    confine(
        &mut builder,
        Cone::RotatedSecondOrder(3),
        variables.start + 1..variables.end,
    );
    let row = builder.add_cone(Cone::Nonnegative(1)).start;
    builder.matrix_entries([(row, variables.start, -1.0)]);
    builder.rhs_entries([(row, 20.0)]);
    let solution = conic::solve(&builder.build().unwrap(), &admm()).unwrap();
    assert_eq!(
        (solution.status, solution.verified),
        (Status::DualInfeasible, true)
    );
}
