//! Young's loop, on the example of section 3.10 of his thesis and at its other ends.

use std::fmt::Write;

use eigencut_sdp::{Event, Method, Progress, Settings, Solution, Solver, Status, solve};

use crate::support::{example, parse};

fn classic() -> Settings {
    Settings::default().method(Method::Classic)
}

/// The state after this many LPs, with the thesis's floor of 0, and the report of the last.
fn after(rounds: usize) -> (Solution, Progress) {
    let settings = classic().objective_floor(0.0).max_iterations(rounds);
    let mut last = Progress::default();
    let solution = Solver::new(example("young.dat-s"), settings).solve_with(|event| {
        if let Event::Iteration(progress) = event {
            last = (*progress).clone();
        }
    });
    (solution.unwrap(), last)
}

/// (Z_11, Z_12, Z_22) from the example's data.
fn slack(y: &[f64]) -> [f64; 3] {
    [
        2.0 * y[0] + 2.0 * y[1] - 1.0,
        4.0 * y[0] - 2.0,
        6.0 * y[1] - 3.0,
    ]
}

fn eigenvalues([a, b, c]: [f64; 3]) -> [f64; 2] {
    let spread = (0.5 * (a - c)).hypot(b);
    [0.5 * (a + c) - spread, 0.5 * (a + c) + spread]
}

/// Five decimals, with no negative zero, which every kernel agrees on.
fn rounded(values: &[f64]) -> String {
    let round = |value: &f64| format!("{:.5}", (value * 1e5).round() / 1e5 + 0.0);
    values.iter().map(round).collect::<Vec<_>>().join(", ")
}

#[test]
fn the_example_round_by_round() {
    let mut text = String::new();
    for round in 1..=4 {
        let (solution, progress) = after(round);
        let (x, y) = (solution.point.x().unwrap(), solution.point.y().unwrap());
        let lines = [
            ("y", y.to_vec()),
            ("objective", vec![progress.primal_objective.unwrap()]),
            (
                "X 11, 12, 22",
                vec![x.get(0, 0, 0), x.get(0, 0, 1), x.get(0, 1, 1)],
            ),
            ("Z 11, 12, 22", slack(y).to_vec()),
            ("eigenvalues", eigenvalues(slack(y)).to_vec()),
            ("fourth error", vec![progress.dual_infeasibility.unwrap()]),
        ];
        writeln!(text, "LP {round}").unwrap();
        for (name, values) in lines {
            writeln!(text, "  {name:13} {}", rounded(&values)).unwrap();
        }
        writeln!(text, "  rows removed  {}", progress.cuts_removed.unwrap()).unwrap();
        for cut in &progress.new_cuts {
            let (normal, offset) = (rounded(&cut.normal), rounded(&[cut.offset]));
            writeln!(text, "  cut added     ({normal}) y >= {offset}").unwrap();
        }
        writeln!(text, "  rows now      {}", progress.cuts.unwrap()).unwrap();
    }
    insta::assert_snapshot!(text);
}

/// The thesis rounds as it goes and misprints its first cut. These are the values without either.
#[test]
fn the_example_follows_the_corrected_table() {
    let table = [
        [0.0, 0.5, 0.5, -2.0, 5.0, 4.0, 4.0],
        [0.4, 0.5, 0.9, -0.165685, 3.12132, 5.41421, 4.12132],
        [
            0.354563, 0.556797, 0.911359, -0.047932, 4.31283, 4.76537, 4.23044,
        ],
        [
            0.325405, 0.593244, 0.918649, -0.013682, 4.72805, 4.39018, 4.15666,
        ],
    ];
    for (round, expected) in table.iter().enumerate() {
        let (solution, progress) = after(round + 1);
        assert_eq!(solution.status, Status::IterationLimit);
        let (y, [cut]) = (progress.y.unwrap(), &progress.new_cuts[..]) else {
            panic!("one eigenvalue is negative, so there is one cut");
        };
        let (value, least) = (solution.lower_bound.unwrap(), eigenvalues(slack(&y))[0]);
        let found = [
            y[0],
            y[1],
            value,
            least,
            cut.normal[0],
            cut.normal[1],
            cut.offset,
        ];
        for (column, (found, expected)) in found.iter().zip(expected).enumerate() {
            let last_digit = if column < 4 { 1e-6 } else { 1e-5 };
            assert!(
                (found - expected).abs() <= last_digit,
                "LP {}: {found} for {expected}",
                round + 1
            );
        }
    }
}

#[test]
fn both_methods_reach_the_examples_optimum() {
    for method in [Method::Classic, Method::CuttingPlane] {
        let settings = Settings::default().method(method).tolerance(1e-9);
        let solution = solve(&example("young.dat-s"), &settings).unwrap();
        assert_eq!(solution.status, Status::Optimal);
        assert!((solution.lower_bound.unwrap() - 35.0 / 38.0).abs() < 1e-8);
        let y = solution.point.y().unwrap();
        assert!((y[0] - 13.0 / 38.0).hypot(y[1] - 22.0 / 38.0) < 1e-4);
    }
}

#[test]
fn a_loose_tolerance_stops_where_young_does_and_claims_nothing() {
    let solution = solve(&example("young.dat-s"), &classic().tolerance(0.1)).unwrap();
    assert_eq!(
        (solution.status, solution.iterations),
        (Status::Inaccurate, 2)
    );
    assert_eq!(solution.upper_bound, None);
}

#[test]
fn a_floor_above_the_optimum_gives_no_lower_bound() {
    let solution = solve(&example("young.dat-s"), &classic().objective_floor(2.0)).unwrap();
    assert_eq!(
        (solution.status, solution.lower_bound),
        (Status::Inaccurate, None)
    );
}

#[test]
fn inconsistent_cuts_prove_that_no_y_is_feasible() {
    // Z = [y, 2; 2, 1 - y].
    let problem = parse("1\n1\n2\n1\n0 1 1 2 -2\n0 1 2 2 -1\n1 1 1 1 1\n1 1 2 2 -1\n");
    assert_eq!(
        solve(&problem, &classic()).unwrap().status,
        Status::DualInfeasible
    );
}
