//! `eigencut check`.

use crate::support::Sandbox;

#[test]
fn a_feasible_point_gives_bounds_but_no_proof() {
    let sandbox = Sandbox::new();
    sandbox.write("point.sol", "0.5 1\n2 1 1 1 0.5\n");
    let run = sandbox.run("check young.dat-s point.sol --json");
    let report = run.json();
    assert_eq!((run.code, &report["status"]), (1, &"inaccurate".into()));
    assert_eq!(
        (&report["lower_bound"], &report["upper_bound"]),
        (&0.5.into(), &1.5.into())
    );
}

#[test]
fn a_solution_of_another_problem_is_refused() {
    let sandbox = Sandbox::new();
    sandbox.write("point.sol", "1 2 3\n");
    let run = sandbox.run("check young.dat-s point.sol");
    run.assert_refused("point.sol: line 1: y has 3 values here, and the problem has 2");
}
