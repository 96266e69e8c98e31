//! What is particular to block cuts, the active set and the semidefinite simplex method.

use eigencut_sdp::model::Graph;
use eigencut_sdp::{Block, Method, Settings, Solver, Status, solve};

use crate::known::{Known, one_block, planted};

const METHODS: [Method; 3] = [
    Method::BlockCuts,
    Method::ActiveSet,
    Method::SemidefiniteSimplex,
];

fn with(method: Method) -> Settings {
    Settings::default().method(method)
}

/// The max-cut relaxation of a cycle of odd length n has the value n (1 + cos(pi / n)) / 2.
fn odd_cycle(n: usize) -> Known {
    let mut graph = Graph::new(n);
    (0..n).for_each(|i| graph.add_edge(i, (i + 1) % n, 1.0).unwrap());
    let optimum = 0.5 * n as f64 * (1.0 + (std::f64::consts::PI / n as f64).cos());
    Known::exact("odd cycle", graph.max_cut().unwrap(), optimum)
}

#[test]
fn cuts_of_rank_one_reach_the_same_optimum_in_more_rounds() {
    let known = planted(12, &[Block::Dense(10)], 4);
    let blocks = known.solve(with(Method::BlockCuts), 1e-5);
    let polyhedral = known.solve(with(Method::BlockCuts).max_cut_rank(1), 1e-5);
    assert!(polyhedral.iterations > 2 * blocks.iterations);
}

#[test]
fn a_sparse_problem_with_a_fixed_trace_is_solved() {
    for method in METHODS {
        odd_cycle(11).solve(with(method), 1e-5);
    }
}

#[test]
fn idle_cuts_and_columns_are_dropped() {
    let known = planted(12, &[Block::Dense(20)], 6);
    for method in METHODS {
        let rounds = known.rounds(with(method).tolerance(1e-6));
        assert!(
            rounds.iter().any(|round| round.cuts_removed > Some(0)),
            "{method}"
        );
    }
}

/// The rank of the optimal X.
fn optimal_rank(known: &Known) -> usize {
    let solution = known.solve(Settings::default().reduce_rank(true), 1e-8);
    solution.point.x().unwrap().terms().count()
}

#[test]
fn the_active_set_returns_to_a_basis_and_ends_at_an_extreme_point() {
    const M: usize = 15;
    let known = planted(M, &[Block::Dense(60)], 1);
    let (rank, settings) = (
        optimal_rank(&known),
        with(Method::ActiveSet).tolerance(1e-6),
    );
    let basis = rank + (M - rank * (rank + 1) / 2).div_ceil(rank);
    let rounds = known.rounds(settings.clone());
    let late = &rounds[rounds.len() / 2..];
    let kept = late
        .iter()
        .map(|round| round.cuts.unwrap() - round.cuts_added.unwrap());
    assert_eq!(kept.min(), Some(basis));
    let from_equations: f64 = rounds.iter().filter_map(|round| round.dual_step).sum();
    assert!(
        from_equations >= 0.9 * rounds.len() as f64,
        "{from_equations} of {}",
        rounds.len()
    );
    let solution = known.solve(settings, 1e-6);
    assert_eq!(solution.point.x().unwrap().terms().count(), rank);
}

#[test]
fn the_active_set_converges_with_one_eigenvector_a_round() {
    let known = planted(6, &[Block::Dense(30)], 1);
    let rounds = known.rounds(with(Method::ActiveSet).cuts_per_block(1).tolerance(1e-5));
    assert!(rounds.iter().all(|round| round.cuts_added <= Some(1)));
}

#[test]
fn the_active_set_holds_few_rows_of_a_linear_program() {
    let known = planted(10, &[Block::Diagonal(2000)], 2);
    let rounds = known.rounds(with(Method::ActiveSet));
    assert!(rounds.iter().all(|round| round.cuts <= Some(100)));
}

#[test]
fn the_active_set_solves_a_degenerate_problem() {
    // The theta number of a complete graph is 1, and an extreme X has n equations for n(n - 1)/2 + 1
    // multipliers.
    for n in [3, 6] {
        let mut graph = Graph::new(n);
        (0..n).for_each(|i| (0..i).for_each(|j| graph.add_edge(i, j, 1.0).unwrap()));
        let known = Known::exact("complete graph", graph.theta().unwrap(), 1.0);
        known.solve(with(Method::ActiveSet).presolve(false), 1e-7);
    }
}

#[test]
fn the_last_block_cuts_have_the_multiplicity_of_the_optimum() {
    for (m, seed) in [(8, 0), (20, 1)] {
        let known = planted(m, &[Block::Dense(40)], seed);
        let (rank, rounds) = (optimal_rank(&known), known.rounds(with(Method::BlockCuts)));
        assert!(rank < (2 * m).isqrt());
        let added = rounds.iter().filter_map(|round| round.cuts_added);
        let last: Vec<_> = added.filter(|&count| count > 0).rev().take(5).collect();
        assert_eq!(last, [rank; 5]);
    }
}

#[test]
fn the_simplex_method_returns_a_basis_and_never_loses_value() {
    let known = planted(6, &[Block::Dense(8)], 2);
    let settings = with(Method::SemidefiniteSimplex).tolerance(1e-6);
    let values: Vec<_> = known
        .rounds(settings.clone())
        .iter()
        .map(|round| round.primal_objective.unwrap())
        .collect();
    assert!(values.windows(2).all(|pair| pair[1] >= pair[0] - 1e-10));
    assert!(
        known
            .solve(settings, 1e-6)
            .point
            .x()
            .unwrap()
            .terms()
            .count()
            <= 6
    );
}

#[test]
fn peretiatkos_duality_gap_leaves_the_dual_without_a_false_bound() {
    let problem = one_block(
        [0., -1., 0., -1., 0., 0., 0., 0., 0.],
        &[
            ([0., 0., 0., 0., 1., 0., 0., 0., 0.], 0.),
            ([0., -1., 0., -1., 0., 0., 0., 0., 2.], 10.),
        ],
    );
    let known = Known::exact("Peretiatko", problem, 0.0);
    for presolve in [true, false] {
        let solution = known.attempt(&with(Method::SemidefiniteSimplex).presolve(presolve));
        let x = solution.point.x().unwrap().to_dense(0);
        let expected = [0., 0., 0., 0., 0., 0., 0., 0., 5.];
        assert!(
            x.iter()
                .zip(expected)
                .all(|(x, expected)| (x - expected).abs() < 1e-12)
        );
        assert_eq!(solution.lower_bound, Some(0.0));
        assert_eq!(solution.status, eigencut_sdp::Status::Inaccurate);
        // Every feasible y has the value 10.
        assert!(
            solution
                .upper_bound
                .is_none_or(|bound| bound >= 10.0 - 1e-6)
        );
    }
}

#[test]
fn the_box_widens_to_an_optimum_far_outside() {
    // min y1 + y2 / 10^8 subject to y1 y2 >= 1 is least at y2 = 10^4.
    let problem = one_block(
        [0., 1., 1., 0.],
        &[([1., 0., 0., 0.], 1.), ([0., 0., 0., 1.], 1e-8)],
    );
    let known = Known::exact("hyperbola", problem, 2e-4);
    for method in METHODS.into_iter().chain([Method::AnalyticCenter]) {
        known.solve(with(method).presolve(false), 1e-7);
    }
}

#[test]
fn a_dual_without_an_interior_is_solved() {
    // Z = diag(y1, -y1) beside [y2 1; 1 y2], so y1 = 0, and y2 is at least 1.
    let mut matrices = [[0.0; 16]; 3];
    let entries = [
        (0, 11, 1.),
        (0, 14, 1.),
        (1, 0, 1.),
        (1, 5, -1.),
        (2, 10, 1.),
        (2, 15, 1.),
    ];
    entries
        .into_iter()
        .for_each(|(matrix, place, value)| matrices[matrix][place] = value);
    let problem = one_block(matrices[0], &[(matrices[1], 1.), (matrices[2], 1.)]);
    let known = Known::exact("no interior", problem, 1.0);
    for method in METHODS.into_iter().chain([Method::AnalyticCenter]) {
        known.solve(with(method), 1e-5);
    }
}

#[test]
fn a_warm_start_saves_rounds() {
    let known = planted(15, &[Block::Dense(20)], 3);
    for method in [Method::BlockCuts, Method::ActiveSet] {
        let cold = known.solve(with(method), 1e-5);
        let mut solver = Solver::new(known.problem.clone(), with(method).tolerance(1e-5));
        solver.set_warm_start(cold.point).unwrap();
        let warm = solver.solve().unwrap();
        assert_eq!(warm.status, Status::Optimal);
        assert!(warm.iterations < cold.iterations, "{method}");
    }
}

#[test]
fn the_shift_that_makes_an_interior_does_not_move_the_optimum() {
    // Z = [0 y; y 1] forces y = 0, but with a shift s it allows y = -sqrt(s).
    let problem = one_block([0., 0., 0., -1.], &[([0., 1., 1., 0.], 1.)]);
    let known = Known::exact("tangent", problem, 0.0);
    for method in METHODS.into_iter().chain([Method::AnalyticCenter]) {
        let solution = known.attempt(&with(method).tolerance(1e-5));
        assert!(
            solution.measures.dual_objective.unwrap().abs() < 2e-5,
            "{method}"
        );
    }
}

#[test]
fn a_free_variable_written_as_a_difference_is_solved() {
    // Its two columns make an equality of the dual, which so has no interior.
    for seed in 0..4 {
        let mut builder = planted(5, &[Block::Dense(4)], seed).problem.to_builder();
        let pair = builder.add_block(Block::Diagonal(2));
        builder.constraint_entries([(1, pair, 0, 0, 1.0), (1, pair, 1, 1, -1.0)]);
        let problem = builder.build().unwrap();
        let reference = solve(&problem, &Settings::default().tolerance(1e-9)).unwrap();
        let optimum = reference.measures.dual_objective.unwrap();
        for method in METHODS {
            let solution = solve(&problem, &with(method)).unwrap();
            assert_eq!(solution.status, Status::Optimal, "{method}, seed {seed}");
            assert!((solution.measures.dual_objective.unwrap() - optimum).abs() < 1e-5);
        }
    }
}
