//! The solver object, and its state on file.

use eigencut_sdp::model::{Graph, RandomProblem};
use eigencut_sdp::{
    Block, Event, Method, Problem, ProblemError, SolveError, Solver, StateError, Status, WarmStart,
    solve,
};

use crate::cutting_plane::{bracket, settings};

const ORDER: usize = 30;
const TOLERANCE: f64 = 1e-4;

/// Max-cut on a fixed graph, whose weights are moved by up to this share.
fn max_cut(change: f64) -> Problem {
    let mut graph = Graph::new(ORDER);
    for (from, hop) in (0..ORDER).flat_map(|from| [1, 4, 9].map(|hop| (from, hop))) {
        let angle = (from * from + 7 * hop) as f64;
        let weight = (1.5 + angle.sin()) * (1.0 + change * (3.0 * angle).cos());
        graph.add_edge(from, (from + hop) % ORDER, weight).unwrap();
    }
    graph.max_cut().unwrap()
}

fn solved(problem: Problem) -> Solver {
    let mut solver = Solver::new(problem, settings(TOLERANCE));
    assert_eq!(solver.solve().unwrap().status, Status::Optimal);
    solver
}

/// Solves again, compares with another method, and returns the pivots as a share of a cold solve's. It
/// never takes more rounds.
#[track_caller]
fn resolve(solver: &mut Solver) -> f64 {
    let counted = |solver: &mut Solver| {
        let mut pivots = 0;
        let solution = solver.solve_with(|event| {
            if let Event::Iteration(progress) = event {
                pivots += progress.inner_iterations.unwrap_or(0);
            }
        });
        (solution.unwrap(), pivots as f64)
    };
    let (warm, pivots) = counted(solver);
    assert_eq!(warm.status, Status::Optimal);
    let reference = solve(
        solver.problem(),
        &settings(1e-9).method(Method::InteriorPoint),
    )
    .unwrap();
    bracket(&warm, reference.measures.dual_objective.unwrap());
    let (cold, cold_pivots) = counted(&mut Solver::new(
        solver.problem().clone(),
        settings(TOLERANCE),
    ));
    assert!(warm.iterations <= cold.iterations);
    pivots / cold_pivots
}

fn bytes_of(solver: &Solver) -> Vec<u8> {
    let mut bytes = Vec::new();
    solver.warm_start().write(&mut bytes).unwrap();
    bytes
}

#[test]
fn a_small_change_of_c_or_b_needs_fewer_pivots() {
    let mut solver = solved(max_cut(0.0));
    assert_eq!(solver.clone().solve().unwrap().iterations, 1);
    assert!(resolve(&mut solver) < 0.25);
    let changed = max_cut(0.01);
    let entries = changed
        .objective_entries()
        .map(|e| (e.block, e.row, e.col, e.value));
    solver.set_objective(entries).unwrap();
    assert_eq!(solver.problem(), &changed);
    assert!(resolve(&mut solver) < 0.6);
    solver.set_rhs(3, 1.02).unwrap();
    assert!(resolve(&mut solver) < 0.6);
}

#[test]
fn constraints_come_and_go() {
    let mut solver = solved(max_cut(0.0));
    assert_eq!(solver.add_constraint(0.2, [(0, 0, 1, 1.0)]), Ok(ORDER));
    resolve(&mut solver);
    // X_01 + X_12 + X_02 >= -1, with a slack in a new block.
    let triangle = solver.edit(|builder| {
        let (slack, i) = (
            builder.add_block(Block::Diagonal(1)),
            builder.add_constraint(-1.0),
        );
        for (row, col) in [(0, 1), (1, 2), (0, 2)] {
            builder.constraint_entry(i, 0, row, col, 0.5);
        }
        builder.constraint_entry(i, slack, 0, 0, -1.0);
    });
    triangle.unwrap();
    resolve(&mut solver);
    solver.remove_constraint(ORDER).unwrap();
    resolve(&mut solver);
}

#[test]
fn a_state_serves_any_data_with_the_same_blocks() {
    let blocks = [Block::Dense(6), Block::Diagonal(4), Block::Dense(5)];
    let planted = |m, seed| RandomProblem::new(m, blocks).seed(seed).build().unwrap();
    let mut state = solved(planted(10, 0).problem).warm_start().clone();
    for (m, seed) in [(10, 1), (14, 2), (5, 3)] {
        let next = planted(m, seed);
        let mut solver = Solver::new(next.problem, settings(1e-6));
        solver.set_warm_start(state).unwrap();
        assert!(bracket(&solver.solve().unwrap(), next.optimum) < 1.1e-6);
        state = solver.warm_start().clone();
    }
}

#[test]
fn the_point_of_another_method_is_a_start() {
    let mut solver = Solver::new(max_cut(0.0), settings(1e-7).method(Method::InteriorPoint));
    solver.solve().unwrap();
    assert_eq!(
        &WarmStart::read(&bytes_of(&solver)[..]).unwrap(),
        solver.warm_start()
    );
    solver.set_settings(settings(TOLERANCE));
    assert!(resolve(&mut solver) < 0.4);
}

#[test]
fn an_absurd_point_does_no_harm() {
    let problem = crate::support::example("young.dat-s");
    for text in ["1e300 -1e300\n2 1 1 1 1e300\n", "-1e7 5\n2 1 1 2 1\n"] {
        let point = eigencut_sdp::io::read_solution(&problem, text.as_bytes())
            .unwrap()
            .value;
        let mut solver = Solver::new(problem.clone(), settings(1e-7));
        solver.set_warm_start(point).unwrap();
        assert!(bracket(&solver.solve().unwrap(), 35.0 / 38.0) < 1.1e-7);
    }
}

#[test]
fn a_failed_edit_changes_nothing() {
    let mut solver = solved(max_cut(0.0));
    let before = solver.clone();
    assert_eq!(
        solver.set_rhs(ORDER, 1.0),
        Err(ProblemError::NoSuchConstraint(ORDER))
    );
    assert_eq!(
        solver.set_rhs(0, f64::NAN),
        Err(ProblemError::RhsNotFinite(0))
    );
    assert_eq!(
        solver.set_objective([(1, 0, 0, 1.0)]),
        Err(ProblemError::NoSuchBlock(1))
    );
    assert!(solver.remove_constraint(ORDER).is_err());
    assert_eq!(
        (solver.problem(), solver.warm_start()),
        (before.problem(), before.warm_start())
    );
}

#[test]
fn a_saved_state_resumes_exactly_as_the_solver_would() {
    let mut solver = Solver::new(max_cut(0.0), settings(TOLERANCE).max_iterations(15));
    solver.solve().unwrap();
    solver.set_settings(settings(TOLERANCE));
    let mut other = Solver::new(max_cut(0.0), settings(TOLERANCE));
    other
        .set_warm_start(WarmStart::read(&bytes_of(&solver)[..]).unwrap())
        .unwrap();
    assert_eq!(other.solve().unwrap().point, solver.solve().unwrap().point);
}

#[test]
fn a_damaged_or_foreign_state_is_refused_with_the_reason() {
    let bytes = bytes_of(&solved(crate::support::example("young.dat-s")));
    for length in 1..bytes.len() {
        assert!(matches!(
            WarmStart::read(&bytes[..length]),
            Err(StateError::Damaged(_))
        ));
    }
    for at in 0..bytes.len() {
        let mut changed = bytes.clone();
        changed[at] ^= 0x10;
        match (at, WarmStart::read(&changed[..]).unwrap_err()) {
            (0..15, StateError::NotAState)
            | (15..19, StateError::UnknownVersion(_))
            | (19.., StateError::Damaged(_)) => (),
            (_, error) => panic!("byte {at}: {error}"),
        }
    }
    let state = WarmStart::read(&bytes[..]).unwrap();
    let reason = "the saved state belongs to another problem: \
                  block 1 of 1 is dense of order 2 there and dense of order 30 here";
    let refusal = Solver::new(max_cut(0.0), settings(TOLERANCE)).set_warm_start(state);
    assert_eq!(refusal, Err(SolveError::Mismatch(reason.to_owned())));
}
