//! Each kind of problem that presolve simplifies, solved back to its right value.

use eigencut_sdp::model::RandomProblem;
use eigencut_sdp::{Block, Method, Problem, Settings, Solution, Status, check, solve};

use crate::support::{example, parse};

const YOUNG: f64 = 35.0 / 38.0;

fn solved(problem: &Problem) -> Solution {
    let solution = solve(problem, &Settings::default()).unwrap();
    assert_eq!(
        check(problem, &solution.point, 1e-7).unwrap().status,
        solution.status
    );
    solution
}

#[track_caller]
fn assert_optimum(problem: &Problem, optimum: f64) -> Solution {
    let solution = solved(problem);
    assert_eq!(solution.status, Status::Optimal);
    let scale = 1.0 + optimum.abs();
    for value in [
        solution.measures.primal_objective,
        solution.measures.dual_objective,
    ] {
        assert!(
            (value.unwrap() - optimum).abs() < 1e-6 * scale,
            "{value:?} for {optimum}"
        );
    }
    assert!(
        solution
            .lower_bound
            .is_none_or(|bound| bound <= optimum + 1e-9 * scale)
    );
    assert!(
        solution
            .upper_bound
            .is_none_or(|bound| bound >= optimum - 1e-9 * scale)
    );
    solution
}

/// Young's example with one more constraint: these multiples of its two, equal to `rhs`.
fn with_combination(weights: [f64; 2], rhs: f64) -> Problem {
    let young = example("young.dat-s");
    let mut builder = young.to_builder();
    let added = builder.add_constraint(rhs);
    for (i, e) in young.constraint_entries() {
        builder.constraint_entry(added, e.block, e.row, e.col, weights[i] * e.value);
    }
    builder.build().unwrap()
}

#[test]
fn empty_and_dependent_constraints_are_dropped() {
    for (weights, rhs) in [([0.0, 0.0], 0.0), ([1.0, 0.0], 1.0), ([0.3, -0.7], -0.4)] {
        let problem = with_combination(weights, rhs);
        assert_eq!(problem.analyze(&Settings::default()).dropped_constraints, 1);
        assert_eq!(assert_optimum(&problem, YOUNG).point.y().unwrap().len(), 3);
    }
}

#[test]
fn contradictions_end_with_a_certificate_before_any_iteration() {
    for (weights, rhs) in [([0.0, 0.0], -2.0), ([1.0, 0.0], 1.001), ([0.3, -0.7], 0.4)] {
        let problem = with_combination(weights, rhs);
        for &method in Method::ALL {
            let solution = solve(&problem, &Settings::default().method(method)).unwrap();
            assert_eq!(
                (solution.status, solution.iterations),
                (Status::PrimalInfeasible, 0)
            );
            let gain: f64 = solution
                .point
                .y()
                .unwrap()
                .iter()
                .zip(problem.rhs())
                .map(|(y, b)| y * b)
                .sum();
            assert!((gain + 1.0).abs() < 1e-9);
        }
    }
}

#[test]
fn a_nearly_dependent_constraint_is_kept() {
    // X11 + X22 = 2 and X11 + (1 + 1e-7) X22 = 2 + 0.5e-7 leave only X22 = 0.5.
    let problem = parse(
        "2\n1\n-2\n2 2.00000005\n0 1 2 2 1\n1 1 1 1 1\n1 1 2 2 1\n2 1 1 1 1\n2 1 2 2 1.0000001\n",
    );
    assert_eq!(problem.analyze(&Settings::default()).dropped_constraints, 0);
    let solution = solved(&problem);
    assert!(solution.lower_bound.is_none_or(|bound| bound < 0.5 + 1e-6));
    assert!(solution.upper_bound.unwrap() > 0.5 - 1e-6);
    assert!(
        solution.status != Status::Optimal
            || (solution.measures.primal_objective.unwrap() - 0.5).abs() < 1e-5
    );
}

#[test]
fn without_constraints_the_sign_of_c_decides() {
    assert_optimum(
        &parse("0\n2\n2 -1\n\n0 1 1 1 -2\n0 1 1 2 1\n0 1 2 2 -1\n0 2 1 1 -1\n"),
        0.0,
    );
    for rising in [
        "0\n1\n-2\n\n0 1 2 2 3\n",
        "0\n1\n2\n\n0 1 1 1 -1\n0 1 1 2 2\n0 1 2 2 -1\n",
    ] {
        assert_eq!(solved(&parse(rising)).status, Status::DualInfeasible);
    }
    assert_optimum(&Problem::builder().build().unwrap(), 0.0);
}

#[test]
fn every_method_settles_a_problem_that_presolve_leaves_without_constraints() {
    // X11 = 0 leaves only max -X22.
    let problem = parse("1\n1\n2\n0\n0 1 2 2 -1\n1 1 1 1 1\n");
    assert_eq!(
        problem
            .analyze(&Settings::default())
            .presolved
            .constraint_count(),
        0
    );
    for &method in Method::ALL {
        let solution = solve(&problem, &Settings::default().method(method)).unwrap();
        assert_eq!(
            (solution.status, solution.lower_bound),
            (Status::Optimal, Some(0.0)),
            "{method}"
        );
    }
}

#[test]
fn blocks_split_into_components_and_a_diagonal() {
    // Rows 1 and 4 are coupled, rows 2 and 5 stand alone, and row 3 is never mentioned.
    let problem = parse(
        "3\n1\n5\n1 1 3\n0 1 1 4 1\n0 1 2 2 1\n0 1 5 5 2\n1 1 1 1 1\n2 1 4 4 1\n3 1 2 2 1\n3 1 5 5 1\n",
    );
    let analysis = problem.analyze(&Settings::default());
    assert_eq!(
        analysis.presolved.blocks().collect::<Vec<_>>(),
        [Block::Dense(2), Block::Diagonal(2)]
    );
    assert!((analysis.fixed_trace.unwrap() - 5.0).abs() < 1e-12);
    let solution = assert_optimum(&problem, 8.0);
    let x = solution.point.x().unwrap();
    assert!((x.get(0, 3, 0) - 1.0).abs() < 1e-6 && (x.get(0, 4, 4) - 3.0).abs() < 1e-5);
    assert_eq!((x.get(0, 0, 1), x.get(0, 2, 2)), (0.0, 0.0));
}

#[test]
fn units_of_rows_and_constraints_do_not_matter() {
    for seed in 0..6 {
        let planted = RandomProblem::new(8, [Block::Dense(6), Block::Diagonal(4)])
            .seed(seed)
            .build()
            .unwrap();
        let unit = |k: usize| 10f64.powi(((k as u64 * 5 + seed) % 7) as i32 - 3);
        let mut builder = Problem::builder();
        planted
            .problem
            .blocks()
            .for_each(|block| _ = builder.add_block(block));
        planted
            .problem
            .rhs()
            .iter()
            .enumerate()
            .for_each(|(i, b)| _ = builder.add_constraint(b * unit(i + 2)));
        for e in planted.problem.objective_entries() {
            builder.objective_entry(e.block, e.row, e.col, e.value * unit(e.row) * unit(e.col));
        }
        for (i, e) in planted.problem.constraint_entries() {
            builder.constraint_entry(
                i,
                e.block,
                e.row,
                e.col,
                e.value * unit(e.row) * unit(e.col) * unit(i + 2),
            );
        }
        let problem = builder.build().unwrap();
        assert!(problem.analyze(&Settings::default()).rescales_rows);
        assert_optimum(&problem, planted.optimum);
    }
}

#[test]
fn a_zero_diagonal_entry_removes_its_row_and_that_may_expose_another() {
    // X11 = 0 turns X22 + 2 X13 = 0 into X22 = 0. What is left is X33 = 4.
    let problem =
        parse("3\n1\n3\n0 0 4\n0 1 3 3 1\n0 1 2 2 7\n1 1 1 1 1\n2 1 2 2 1\n2 1 1 3 1\n3 1 3 3 1\n");
    assert_eq!(problem.analyze(&Settings::default()).rows_off_face, 2);
    // The dual optimum is not attained, so no single point need pass a check of its own.
    let solution = solve(&problem, &Settings::default()).unwrap();
    crate::support::assert_optimal_at(&solution, 4.0);
    assert!(solution.verified);
}

#[test]
fn a_rank_one_constraint_confines_x_to_its_face() {
    // Three unit vectors that add up to zero meet at 120 degrees, so X12 = -1/2.
    let ones = "4 1 1 1 -1\n4 1 1 2 -1\n4 1 1 3 -1\n4 1 2 2 -1\n4 1 2 3 -1\n4 1 3 3 -1\n";
    let problem = parse(&format!(
        "4\n1\n3\n1 1 1 0\n0 1 1 2 1\n1 1 1 1 1\n2 1 2 2 1\n3 1 3 3 1\n{ones}"
    ));
    assert_eq!(problem.analyze(&Settings::default()).rows_off_face, 1);
    let solution = assert_optimum(&problem, -1.0);
    assert!((solution.point.x().unwrap().get(0, 1, 2) + 0.5).abs() < 1e-7);
}

#[test]
fn a_face_can_prove_infeasibility() {
    // X11 = 0 forces X12 = 0, against X12 = 1. No exact certificate exists, only close ones.
    let weakly = parse("2\n1\n2\n0 1\n1 1 1 1 1\n2 1 1 2 0.5\n");
    assert_eq!(solved(&weakly).status, Status::PrimalInfeasible);
    // x1 + x2 = 0 and x1 = 1.
    let strongly = parse("2\n1\n-2\n0 1\n1 1 1 1 1\n1 1 2 2 1\n2 1 1 1 1\n");
    assert_eq!(solved(&strongly).status, Status::PrimalInfeasible);
}

#[test]
fn the_multiplier_of_a_large_face_stays_moderate() {
    // The bisection of a cycle cuts as little as its lowest Fourier mode does.
    let n = 320;
    let mut graph = eigencut_sdp::model::Graph::new(n);
    (0..n).for_each(|i| graph.add_edge(i, (i + 1) % n, 1000.0).unwrap());
    let optimum = -500.0 * n as f64 * (1.0 - (std::f64::consts::TAU / n as f64).cos());
    assert_optimum(&graph.bisection().unwrap(), optimum);
}

#[test]
fn presolve_can_be_turned_off() {
    let problem = with_combination([0.3, -0.7], -0.4);
    let settings = Settings::default().presolve(false);
    assert_eq!(problem.analyze(&settings).presolved, problem);
    let solution = solve(&problem, &settings).unwrap();
    assert!((solution.measures.dual_objective.unwrap() - YOUNG).abs() < 1e-6);
}
