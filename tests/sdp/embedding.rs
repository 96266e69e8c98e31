//! What a program needs to hand over its own numbers, and to steer a solve.

use std::ops::ControlFlow;
use std::time::Duration;

use eigencut_sdp::{
    Block, Event, Method, Point, PointError, PrimalMatrix, Problem, ProblemError, Settings, Solver,
    Status, check, solve,
};

use crate::known::planted;

/// The most of 2 X_01 + s with tr X = 2 and s = 3, which is 5.
fn two_blocks() -> Problem {
    let mut builder = Problem::builder();
    builder.add_block(Block::Dense(2));
    builder.add_block(Block::Diagonal(1));
    assert_eq!(builder.add_constraints([2.0, 3.0]), 0..2);
    builder
        .constraint_entries([(1, 1, 0, 0, 1.0), (0, 0, 1, 1, 1.0), (0, 0, 0, 0, 1.0)])
        .objective_entries([(0, 1, 0, 0.5), (1, 0, 0, 1.0), (0, 0, 1, 0.5)]);
    builder.build().unwrap()
}

#[test]
fn triplets_build_the_problem_and_a_bad_one_is_named() {
    let solution = solve(&two_blocks(), &Settings::default()).unwrap();
    assert!((solution.measures.dual_objective.unwrap() - 5.0).abs() < 1e-6);
    let mut builder = two_blocks().to_builder();
    builder.constraint_entries([(2, 0, 0, 0, 1.0)]);
    assert_eq!(builder.build(), Err(ProblemError::NoSuchConstraint(2)));
}

#[test]
fn a_point_from_numbers_is_checked_and_starts_a_solve() {
    let problem = two_blocks();
    let dense = PrimalMatrix::from_dense(&problem, &[vec![1.0, 0.5, 1.5, 1.0], vec![3.0]]).unwrap();
    let entries = [
        (0, 0, 0, 1.0),
        (0, 1, 1, 1.0),
        (0, 1, 0, 1.0),
        (1, 0, 0, 3.0),
    ];
    let listed = PrimalMatrix::from_entries(&problem, entries).unwrap();
    assert!(dense.entries().eq(listed.entries()));

    let point = Point::default().with_x(dense).with_y([1.0, 1.0]).unwrap();
    let verdict = check(&problem, &point, 1e-12).unwrap();
    assert_eq!(verdict.status, Status::Optimal);
    assert_eq!(verdict.measures.primal_objective, Some(5.0));

    let mut solver = Solver::new(problem.clone(), Settings::default());
    solver.set_warm_start(point.clone()).unwrap();
    let solution = solver.solve().unwrap();
    assert_eq!((solution.status, solution.iterations), (Status::Optimal, 0));

    // Z is [1 -1; -1 1], so this one is off by the root of 2, and 1 + max |C_ij| is 2.
    let point = point.with_z(&problem, [(0, 0, 0, 1.0), (0, 1, 1, 1.0)]);
    let verdict = check(&problem, &point.unwrap(), 1e-7).unwrap();
    assert!((verdict.measures.dimacs.unwrap()[2] - 0.5f64.sqrt()).abs() < 1e-15);
}

#[test]
fn numbers_that_make_no_point_are_refused() {
    let problem = two_blocks();
    let message = |error: PointError| error.to_string();
    let listed = |entry| PrimalMatrix::from_entries(&problem, [entry]).unwrap_err();
    let dense = |blocks: &[&[f64]]| PrimalMatrix::from_dense(&problem, blocks).unwrap_err();
    assert!(message(listed((0, 2, 0, 1.0))).contains("(2, 0)"));
    assert!(message(listed((2, 0, 0, 1.0))).contains("block 2"));
    assert_eq!(listed((0, 0, 0, f64::NAN)), PointError::NotFinite("X"));
    assert!(message(dense(&[&[1.0; 4]])).contains("has 2"));
    assert!(message(dense(&[&[1.0; 3], &[1.0]])).contains("takes 4"));
    let infinite = dense(&[&[1.0; 4], &[f64::INFINITY]]);
    assert_eq!(infinite, PointError::NotFinite("X"));
    let y = Point::default().with_y([f64::NAN]);
    assert_eq!(y, Err(PointError::NotFinite("y")));
}

#[test]
fn settings_can_be_read() {
    let limit = Duration::from_secs(3);
    let settings = Settings::default()
        .method(Method::Classic)
        .time_limit(limit);
    let solver = Solver::new(two_blocks(), settings);
    assert_eq!(solver.settings().get_method(), Method::Classic);
    assert_eq!(solver.settings().get_time_limit(), Some(limit));
    assert_eq!(solver.settings().get_tolerance(), 1e-7);
    assert_eq!(solver.settings().get_threads(), None);
}

#[test]
fn an_observer_stops_every_method_with_a_point() {
    for &method in Method::ALL {
        let problem = planted(20, &[Block::Dense(15)], 1).problem;
        let mut solver = Solver::new(problem, Settings::default().method(method));
        let solution = solver.solve_while(|event| match event {
            Event::Iteration(progress) if progress.iteration == 2 => ControlFlow::Break(()),
            _ => ControlFlow::Continue(()),
        });
        let solution = solution.unwrap();
        assert_eq!(solution.status, Status::Interrupted, "{method}");
        assert!(solution.iterations == 2 && solution.point.y().is_some());
    }
}

#[test]
fn a_failure_of_the_eigensolver_or_the_lp_is_the_reason() {
    // Every number is finite, but their sums and products are not.
    let mut builder = Problem::builder();
    builder.add_block(Block::Dense(3));
    builder.add_constraints([1.0]);
    for (row, col) in [(0, 0), (1, 1), (2, 2), (0, 1), (0, 2), (1, 2)] {
        builder.objective_entry(0, row, col, 1.5e308);
        builder.constraint_entry(0, 0, row, col, f64::from(row == col));
    }
    let problem = builder.build().unwrap();
    for (method, cause) in [
        (Method::SpectralBundle, "eigensolver"),
        (Method::Classic, "LP"),
    ] {
        let solution = solve(&problem, &Settings::default().method(method)).unwrap();
        assert_eq!(solution.status, Status::Inaccurate);
        let reason = solution.reason.unwrap();
        assert!(reason.contains(cause), "{reason}");
    }
}
