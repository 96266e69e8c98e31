//! The checker grants no status and no bound that a point does not prove.

use eigencut_sdp::{Block, Point, Problem, ProblemError, SolveError, Status, Verdict, check, io};

use crate::support::{example, parse};

fn point(problem: &Problem, text: &str) -> Point {
    io::read_solution(problem, text.as_bytes()).unwrap().value
}

fn judge(problem: &str, solution: &str, tolerance: f64) -> Verdict {
    let problem = parse(problem);
    check(&problem, &point(&problem, solution), tolerance).unwrap()
}

#[test]
fn the_six_errors_are_those_of_their_definitions() {
    // max X12 + X21 with X11 = 1 and X22 = 3. Z = A'(y) - C would be [2 -1; -1 1].
    let problem = "2\n1\n2\n1 3\n0 1 1 2 1\n1 1 1 1 1\n2 1 2 2 1\n";
    let solution = "2 1\n1 1 1 1 2\n1 1 2 2 -1\n2 1 1 1 1\n2 1 1 2 2\n2 1 2 2 1\n";
    let measures = judge(problem, solution, 1e-7).measures;
    let expected = [
        2.0 / 4.0,
        1.0 / 4.0,
        6f64.sqrt() / 2.0,
        1.0 / 2.0,
        1.0 / 10.0,
        1.0 / 10.0,
    ];
    for (error, expected) in measures.dimacs.unwrap().into_iter().zip(expected) {
        assert!((error - expected).abs() < 1e-14, "{error} for {expected}");
    }
    assert_eq!(
        (measures.lower_bound, measures.upper_bound),
        (None, Some(5.0))
    );
}

#[test]
fn a_small_violation_may_not_hide_a_large_gap() {
    // max 0.05 x2 with x1 + 0.001 x2 = 1 has the optimum 50. At y = 0 and x = (1, 0) five errors
    // are zero and the fourth is under 0.05.
    let problem = "1\n1\n-2\n1\n0 1 2 2 0.05\n1 1 1 1 1\n1 1 2 2 0.001\n";
    let verdict = judge(problem, "0\n1 1 2 2 -0.05\n2 1 1 1 1\n", 0.1);
    assert!(verdict.measures.largest_error().unwrap() < 0.1);
    assert_eq!(verdict.status, Status::Inaccurate);
    assert_eq!(
        (verdict.measures.lower_bound, verdict.measures.upper_bound),
        (Some(0.0), None)
    );
}

#[test]
fn a_huge_row_does_not_excuse_a_violation_in_another() {
    // Z = [1e18 y1, 1; 1, y2] needs y2 > 0, however large its corner is.
    let problem = "2\n1\n2\n0 0\n0 1 1 2 -1\n1 1 1 1 1e18\n2 1 2 2 1\n";
    assert_eq!(
        judge(problem, "1 -0.001\n", 1e-7).measures.upper_bound,
        None
    );
    assert_eq!(
        judge(problem, "1 0.001\n", 1e-7).measures.upper_bound,
        Some(0.0)
    );
}

#[test]
fn a_point_so_large_that_rounding_hides_its_violation_proves_no_bound() {
    // X lies along (1, -1) and has trace 1, so the optimum is 1. Z = y1 [1 1; 1 1] + (y2 - 1) I
    // is indefinite at y2 = 0, but at y1 = 1e18 the difference is rounded away.
    let problem = "2\n1\n2\n0 1\n0 1 1 1 1\n0 1 2 2 1\n1 1 1 1 1\n1 1 1 2 1\n1 1 2 2 1\n2 1 1 1 1\n2 1 2 2 1\n";
    assert_eq!(judge(problem, "1e18 0\n", 1e-7).measures.upper_bound, None);
    assert_eq!(
        judge(problem, "10 1.5\n", 1e-7).measures.upper_bound,
        Some(1.5)
    );
}

#[test]
fn an_optimum_whose_eigenvalues_cannot_be_recomputed_is_not_granted() {
    // min y2 with Z = [y1 1; 1 y2] approaches 0 as y1 grows. At 1e13 an eigensolver errs by 1e-3.
    let problem = "2\n1\n2\n0 1\n0 1 1 2 -1\n1 1 1 1 1\n2 1 2 2 1\n";
    let at = |y1: f64, y2: f64| {
        let solution =
            format!("{y1:e} {y2:e}\n1 1 1 1 {y1:e}\n1 1 1 2 1\n1 1 2 2 {y2:e}\n2 1 2 2 1\n");
        judge(problem, &solution, 1e-7).status
    };
    assert_eq!(at(1e8, 2e-8), Status::Optimal);
    assert_eq!(at(1e13, 2e-13), Status::Inaccurate);
}

#[test]
fn large_data_do_not_pass_for_infeasibility() {
    // x = 1e12 is feasible, though y = -1 has a gain of 1e12 for a miss of 1.
    assert_eq!(
        judge("1\n1\n1\n1e12\n1 1 1 1 1\n", "-1\n", 1e-7).status,
        Status::Inaccurate
    );
    // Likewise y = 1e12 is feasible, though X = 1 has tr(CX) = 1e12 for A(X) = 1.
    let verdict = judge(
        "1\n1\n1\n5\n0 1 1 1 1e12\n1 1 1 1 1\n",
        "0\n2 1 1 1 1\n",
        1e-7,
    );
    assert_eq!(verdict.status, Status::Inaccurate);
    assert_eq!(
        judge("1\n1\n1\n-1e-6\n1 1 1 1 1\n", "1\n", 1e-7).status,
        Status::PrimalInfeasible
    );
}

#[test]
fn a_large_sparse_violation_is_bounded_from_above() {
    // Z = y I less the adjacency matrix of a cycle, whose largest eigenvalue is 2.
    let n = 1000;
    let mut builder = Problem::builder();
    builder.add_block(Block::Dense(n));
    builder.add_constraint(1.0);
    for i in 0..n {
        builder
            .objective_entry(0, i, (i + 1) % n, 1.0)
            .constraint_entry(0, 0, i, i, 1.0);
    }
    let problem = builder.build().unwrap();
    let at = |y: f64| {
        let z: String = (1..=n)
            .map(|i| format!("1 1 {i} {i} {y}\n1 1 {i} {} -1\n", i % n + 1))
            .collect();
        check(
            &problem,
            &point(&problem, &format!("{y}\n{z}2 1 1 1 1\n")),
            1e-7,
        )
        .unwrap()
        .measures
    };
    let violation = 2.0 * at(1.999).dimacs.unwrap()[3];
    assert!((1e-3..1.06e-3).contains(&violation), "{violation}");
    assert_eq!(
        (at(1.999).upper_bound, at(2.001).upper_bound),
        (None, Some(2.001))
    );
}

#[test]
fn a_point_of_another_problem_is_refused() {
    let other = parse("1\n1\n1\n1\n1 1 1 1 1\n");
    let outcome = check(&example("young.dat-s"), &point(&other, "1\n"), 1e-7);
    assert!(matches!(outcome, Err(SolveError::Mismatch(_))));
}

#[test]
fn the_builder_names_its_first_mistake() {
    let refusal = |edit: &dyn Fn(&mut eigencut_sdp::ProblemBuilder)| {
        let mut builder = example("young.dat-s").to_builder();
        builder.add_block(Block::Diagonal(2));
        edit(&mut builder);
        builder.build().unwrap_err()
    };
    assert_eq!(
        refusal(&|b| _ = b.constraint_entry(2, 0, 0, 0, 1.0)),
        ProblemError::NoSuchConstraint(2)
    );
    assert_eq!(
        refusal(&|b| _ = b.objective_entry(2, 0, 0, 1.0)),
        ProblemError::NoSuchBlock(2)
    );
    assert_eq!(
        refusal(&|b| _ = b.set_rhs(1, f64::NAN)),
        ProblemError::RhsNotFinite(1)
    );
    assert_eq!(
        refusal(&|b| _ = b.add_block(Block::Dense(0))),
        ProblemError::EmptyBlock(2)
    );
    assert!(matches!(
        refusal(&|b| _ = b.objective_entry(1, 0, 1, 1.0)),
        ProblemError::NoSuchEntry { block: 1, .. }
    ));
    assert!(matches!(
        refusal(&|b| _ = b.objective_entry(0, 0, 1, f64::INFINITY)),
        ProblemError::EntryNotFinite { .. }
    ));
}
