//! Statuses and reasons on problems that tempt the solver into a false claim.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use eigencut_sdp::model::Graph;
use eigencut_sdp::{
    Block, Event, Method, Point, PrimalMatrix, Problem, Settings, Solver, Status, Verdict, check,
    solve,
};

use crate::known::planted;
use crate::support::parse;

fn judge(problem: &str, x: &[(usize, usize, f64)], y: &[f64]) -> Verdict {
    let problem = parse(problem);
    let x = PrimalMatrix::from_entries(&problem, x.iter().map(|&(i, j, value)| (0, i, j, value)));
    let point = Point::default().with_x(x.unwrap()).with_y(y).unwrap();
    check(&problem, &point, 1e-7).unwrap()
}

#[test]
fn a_large_equation_does_not_excuse_a_small_one() {
    // x = 3 and x = 4, beside s = 1e11.
    let problem = "3\n1\n-2\n3 4 1e11\n1 1 1 1 1\n2 1 1 1 1\n3 1 2 2 1\n";
    let verdict = judge(problem, &[(0, 0, 3.5), (1, 1, 1e11)], &[0.0; 3]);
    assert!(verdict.measures.largest_error().unwrap() < 1e-7);
    assert_eq!(verdict.status, Status::Inaccurate);
    assert!(verdict.reason.unwrap().contains("of its own terms"));
    let solution = solve(&parse(problem), &Settings::default()).unwrap();
    assert_eq!(
        (solution.status, solution.verified),
        (Status::PrimalInfeasible, true)
    );
}

#[test]
fn tiny_data_do_not_make_every_point_optimal() {
    // 0 = 1e-10.
    assert_eq!(
        judge("1\n1\n1\n1e-10\n0 1 1 1 -1\n", &[], &[0.0]).status,
        Status::Inaccurate
    );
    // The most of 1e-10 x_0 with x_0 + x_1 = 1, at the worst feasible x.
    let problem = "1\n1\n-2\n1\n0 1 1 1 1e-10\n1 1 1 1 1\n1 1 2 2 1\n";
    assert_eq!(
        judge(problem, &[(1, 1, 1.0)], &[1e-10]).status,
        Status::Inaccurate
    );
    assert!(judge(problem, &[(0, 0, 1.0)], &[1e-10]).verified);
}

#[test]
fn a_term_that_rounding_would_swallow_spoils_a_ray() {
    // X = [1 -1; -1 1] is feasible, though A'(y) rounds to a semidefinite matrix.
    let problem = "2\n1\n2\n0 1\n1 1 1 1 1\n1 1 1 2 1\n1 1 2 2 1\n2 1 2 2 1\n";
    assert_eq!(
        judge(problem, &[], &[1e19, -1.0]).status,
        Status::Inaccurate
    );
}

#[test]
fn an_overflow_proves_nothing() {
    let verdict = judge(
        "1\n1\n1\n1\n0 1 1 1 8\n1 1 1 1 1\n",
        &[(0, 0, 1e308)],
        &[0.0],
    );
    assert_eq!(verdict.status, Status::Inaccurate);
    // The bounds are 6e307 and 1.6e308, whose sum is not a number that can be stored.
    let problem = "1\n1\n-2\n2e107\n0 1 1 1 6e200\n1 1 1 1 1\n1 1 2 2 1\n";
    let verdict = judge(problem, &[(0, 0, 1e107), (1, 1, 1e107)], &[8e200]);
    assert_eq!(
        (verdict.status, verdict.verified),
        (Status::Inaccurate, false)
    );
}

#[test]
fn a_distant_solution_is_found_and_not_called_infeasible() {
    // The least y_1 with [1 y_0; y_0 y_1] semidefinite and y_0 >= 1e5.
    let problem =
        parse("2\n2\n2 -1\n0 1\n0 1 1 1 -1\n0 2 1 1 1e5\n1 1 1 2 1\n1 2 1 1 1\n2 1 2 2 1\n");
    let solution = solve(&problem, &Settings::default()).unwrap();
    assert!(
        (1e10..1.001e10).contains(&solution.upper_bound.unwrap()),
        "{solution:?}"
    );
    assert_ne!(solution.status, Status::DualInfeasible);
}

#[test]
fn a_face_that_holds_only_to_rounding_proves_no_infeasibility() {
    // The first matrix has the eigenvalue -5e-15, which leaves X room to meet the second equation.
    let text = "4\n1\n3\n0 4e-8 1 1\n0 1 1 1 -1\n1 1 1 1 1\n1 1 1 2 1\n1 1 2 2 0.99999999999999\n2 1 1 3 0.5\n2 1 2 3 0.5\n3 1 2 2 1\n4 1 3 3 1\n";
    let solution = solve(&parse(text), &Settings::default().tolerance(1e-6)).unwrap();
    assert_eq!(solution.status, Status::Optimal);
    assert!((solution.measures.primal_objective.unwrap() + 1.0).abs() < 1e-5);
}

#[test]
fn the_value_that_facial_reduction_finds_is_not_overruled() {
    // The greatest t with x - t = s_0 + s_1 (x^2 - 1) + s_2 x for sums of squares s_k. Exact
    // arithmetic reaches only 0, at any degree, but a tiny error lets a high degree reach 1.
    let (degree, mut builder) = (8, Problem::builder());
    builder.add_constraints((1..=2 * degree).map(|power| f64::from(power == 1)));
    let multipliers: [&[(usize, f64)]; 3] = [&[(0, 1.0)], &[(2, 1.0), (0, -1.0)], &[(1, 1.0)]];
    for (k, multiplier) in multipliers.into_iter().enumerate() {
        let order = degree + usize::from(k == 0);
        let block = builder.add_block(Block::Dense(order));
        for (i, j) in (0..order).flat_map(|i| (0..=i).map(move |j| (i, j))) {
            for &(power, value) in multiplier {
                match i + j + power {
                    0 => builder.objective_entry(block, i, j, -value),
                    power => builder.constraint_entry(power - 1, block, i, j, value),
                };
            }
        }
    }
    let solution = solve(&builder.build().unwrap(), &Settings::default()).unwrap();
    assert!(solution.lower_bound.unwrap() <= 0.0);
    match solution.status {
        Status::Optimal => assert!(solution.measures.dual_objective.unwrap().abs() < 1e-6),
        _ => assert!(solution.reason.unwrap().contains("facial reduction")),
    }
}

#[test]
fn an_exact_face_keeps_the_lower_bound() {
    let (n, mut graph) = (12, Graph::new(12));
    (0..n).for_each(|i| graph.add_edge(i, (i + 1) % n, 1.0).unwrap());
    let optimum = -6.0 * (1.0 - 0.75f64.sqrt());
    let solution = solve(&graph.bisection().unwrap(), &Settings::default()).unwrap();
    assert!((optimum - 1e-6..=optimum).contains(&solution.lower_bound.unwrap()));
}

#[test]
fn a_large_sparse_problem_in_factors_has_both_bounds() {
    // An even cycle is bipartite, so every edge is cut.
    let (n, mut graph) = (3000, Graph::new(3000));
    (0..n).for_each(|i| graph.add_edge(i, (i + 1) % n, 1.0).unwrap());
    let settings = Settings::default()
        .method(Method::SpectralBundle)
        .tolerance(1e-4);
    let solution = solve(&graph.max_cut().unwrap(), &settings).unwrap();
    assert!(solution.verified, "{:?}", solution.reason);
    assert!((solution.lower_bound.unwrap()..=solution.upper_bound.unwrap()).contains(&3000.0));
    assert!(solution.point.x().unwrap().terms().count() < 100);
}

#[test]
fn a_result_that_is_no_theorem_says_why() {
    let problem = planted(6, &[Block::Dense(5)], 0).problem;
    let reason = |settings: Settings| solve(&problem, &settings).unwrap().reason.unwrap();
    let stopped = reason(Settings::default().max_iterations(2));
    assert!(stopped.contains("DIMACS error") && stopped.contains("iterations ran out"));
    assert!(reason(Settings::default().tolerance(1e-18)).contains("stopped because"));
    assert!(
        reason(Settings::default().cancel_flag(Arc::new(AtomicBool::new(true))))
            .contains("interrupted")
    );
    // The least y with 3 y >= 1 and 9 y <= 3, which no stored number attains.
    let no_interior = parse("1\n1\n-2\n1\n0 1 1 1 1\n0 1 2 2 -3\n1 1 1 1 3\n1 1 2 2 -9\n");
    let solution = solve(&no_interior, &Settings::default()).unwrap();
    assert_eq!(
        (solution.status, solution.verified),
        (Status::Optimal, false)
    );
    assert!(solution.reason.unwrap().contains("no upper bound"));
}

#[test]
fn a_restart_is_announced() {
    let problem = planted(6, &[Block::Dense(5)], 0).problem;
    let settings = Settings::default()
        .method(Method::InteriorPoint)
        .tolerance(1e-18);
    let mut restarts = 0;
    let count =
        |event: &Event<'_>| restarts += usize::from(matches!(event, Event::Restarted { .. }));
    Solver::new(problem, settings).solve_with(count).unwrap();
    assert_eq!(restarts, 1);
}

#[test]
fn a_warm_start_of_any_size_leads_to_the_optimum_or_an_honest_stop() {
    let known = planted(3, &[Block::Dense(3)], 0);
    for size in [1e308, -1e308, 1e160, 1e-320] {
        let x = PrimalMatrix::from_dense(&known.problem, &[[size / 2.0; 9]]).unwrap();
        let with_x = Point::default().with_x(x);
        for point in [with_x.clone().with_y([size; 3]).unwrap(), with_x] {
            for &method in Method::ALL {
                let settings = Settings::default()
                    .method(method)
                    .tolerance(1e-5)
                    .max_iterations(100);
                let mut solver = Solver::new(known.problem.clone(), settings);
                solver.set_warm_start(point.clone()).unwrap();
                let solution = solver.solve().unwrap();
                let error = solution
                    .measures
                    .dual_objective
                    .map(|value| (value - known.optimum).abs());
                assert!(
                    !solution.status.is_proven() || error.unwrap() < 1e-3,
                    "{method} at {size}"
                );
            }
        }
    }
}
