//! Files that release 0.1.0 wrote still open, and mean what they meant.

use std::fs;

use eigencut_sdp::{Point, Problem, WarmStart, io};

use crate::support::Sandbox;

/// What that release reported for `mixed.dat-s`: y, and the objectives of X and y.
const Y: [f64; 4] = [
    0.9956244345028004,
    -0.3514730028949358,
    0.06816482890353051,
    0.29913627055558756,
];
const OBJECTIVES: [f64; 2] = [2.0128605695657056, 2.0128609232315413];
/// The optimum that was planted in it.
const OPTIMUM: f64 = 2.0128606879553814;

fn sandbox() -> Sandbox {
    Sandbox::with_copy_of("tests/released")
}

fn stored_solution(sandbox: &Sandbox) -> (Problem, Point) {
    let problem = io::read_problem(sandbox.read("mixed.dat-s").as_bytes());
    let problem = problem.unwrap().value;
    let point = io::read_solution(&problem, sandbox.read("mixed.sol").as_bytes());
    (problem, point.unwrap().value)
}

#[track_caller]
fn assert_objectives(report: &serde_json::Value, objectives: [f64; 2]) {
    for (key, value) in ["primal_objective", "dual_objective"]
        .iter()
        .zip(objectives)
    {
        assert!(
            (report[key].as_f64().unwrap() - value).abs() < 1e-12,
            "{report}"
        );
    }
}

#[test]
fn a_solution_gives_back_its_point() {
    let sandbox = sandbox();
    let (_, point) = stored_solution(&sandbox);
    assert_eq!(point.y().unwrap(), Y);
    let x = point.x().unwrap();
    assert_eq!(
        [x.get(0, 1, 0), x.get(1, 0, 0)],
        [0.4743540434638517, 1.213770826642662]
    );
    let run = sandbox.run("check mixed.dat-s mixed.sol --json");
    run.assert_optimum(OPTIMUM);
    assert_objectives(&run.json(), OBJECTIVES);
}

#[test]
fn a_state_gives_back_its_point() {
    let sandbox = sandbox();
    // The point is optimal already, so the solve returns it untouched.
    let resume = |name: &str| {
        let options = format!("--method interior-point --warm-start {name}.state --json");
        let report = sandbox.run(&format!("solve {name}.dat-s {options}")).json();
        assert_eq!(report["iterations"], 0);
        report
    };
    let mixed = resume("mixed");
    assert_eq!(mixed["y"], serde_json::json!(Y));
    assert_objectives(&mixed, OBJECTIVES);
    assert_objectives(&resume("petersen"), [12.5, 12.500000016]);
}

#[test]
fn a_state_is_read_whole_and_spares_the_rounds_that_made_it() {
    let sandbox = sandbox();
    let bytes = fs::read(sandbox.path("mixed.state")).unwrap();
    let mut copy = Vec::new();
    WarmStart::read(&bytes[..])
        .unwrap()
        .write(&mut copy)
        .unwrap();
    assert_eq!(copy, bytes);

    let rounds = |start: &str| {
        let run = sandbox.run(&format!(
            "solve mixed.dat-s --method cutting-plane --json {start}"
        ));
        run.assert_optimum(OPTIMUM);
        run.json()["iterations"].as_u64().unwrap()
    };
    assert!(2 * rounds("--warm-start mixed.state") < rounds(""));
}

/// The blocks of X, row by row, by the rules of docs/formats.md. The product only writes factors.
fn sum_of_terms(file: &str) -> Vec<Vec<f64>> {
    let lines: Vec<(&str, Vec<f64>)> = (file.lines().map(|line| line.split_once(' ').unwrap()))
        .map(|(kind, rest)| (kind, rest.split(' ').map(|n| n.parse().unwrap()).collect()))
        .collect();
    let [
        ("eigencut-factors", version),
        ("blocks", orders),
        terms @ ..,
        ("end", count),
    ] = &lines[..]
    else {
        panic!("{file}");
    };
    assert_eq!((version[0], count[0]), (1.0, terms.len() as f64));
    let mut x: Vec<Vec<f64>> = orders.iter().map(|n| vec![0.0; (n * n) as usize]).collect();
    for (kind, numbers) in terms {
        let (block, weight, rest) = (numbers[0] as usize - 1, numbers[1], &numbers[2..]);
        let vector: Vec<(usize, f64)> = match *kind {
            "dense" => rest.iter().copied().enumerate().collect(),
            _ => rest.chunks(2).map(|p| (p[0] as usize - 1, p[1])).collect(),
        };
        for (i, u) in &vector {
            for (j, v) in &vector {
                x[block][i * orders[block] as usize + j] += weight * u * v;
            }
        }
    }
    x
}

#[test]
fn stored_and_new_factors_add_up_to_the_same_x() {
    let sandbox = sandbox();
    let (problem, point) = stored_solution(&sandbox);
    let mut new = Vec::new();
    io::write_factors(&problem, &point, &mut new).unwrap();
    let expected = [0, 1]
        .map(|block| point.x().unwrap().to_dense(block))
        .concat();
    for file in [
        sandbox.read("mixed.factors"),
        String::from_utf8(new).unwrap(),
    ] {
        let found = sum_of_terms(&file).concat();
        assert_eq!(found.len(), expected.len());
        assert!(
            found
                .iter()
                .zip(&expected)
                .all(|(a, b)| (a - b).abs() < 1e-12),
            "{file}"
        );
    }
}
