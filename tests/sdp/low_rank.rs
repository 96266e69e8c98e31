//! The low-rank method.

use std::f64::consts::PI;

use eigencut_linalg::random::SplitMix;
use eigencut_sdp::model::{Graph, RandomProblem};
use eigencut_sdp::{Block, Event, Method, Problem, Settings, Solver, Status, solve};

use crate::known::{Known, one_block};

fn settings(tolerance: f64) -> Settings {
    Settings::default()
        .method(Method::LowRank)
        .tolerance(tolerance)
}

fn cycle(length: usize) -> Graph {
    let mut graph = Graph::new(length);
    (0..length).for_each(|i| graph.add_edge(i, (i + 1) % length, 1.0).unwrap());
    graph
}

fn random_graph(vertices: usize, edges: usize) -> Graph {
    let (mut graph, mut random) = (Graph::new(vertices), SplitMix::new(5));
    for _ in 0..edges {
        let from = random.bits() as usize % vertices;
        let offset = 1 + random.bits() as usize % (vertices - 1);
        graph
            .add_edge(from, (from + offset) % vertices, 1.0)
            .unwrap();
    }
    graph
}

/// With the optimum that the interior-point method finds.
fn referenced(name: &str, problem: Problem) -> Known {
    let tight = Settings::default().method(Method::InteriorPoint);
    let solution = solve(&problem, &tight.tolerance(1e-9)).unwrap();
    assert!(solution.measures.largest_error().unwrap() < 1e-8, "{name}");
    Known::exact(name, problem, solution.measures.dual_objective.unwrap())
}

fn largest_rank(known: &Known, settings: Settings) -> usize {
    let ranks = known.rounds(settings).into_iter().map(|round| round.cuts);
    ranks.max().flatten().unwrap()
}

#[test]
fn odd_cycles_reach_their_closed_forms() {
    // The long one is far too slow for the ascent alone, and its Z is inverted as a sparse matrix.
    for length in [5, 61, 2001] {
        let optimum = 0.5 * length as f64 * (1.0 + (PI / length as f64).cos());
        let known = Known::exact("max-cut", cycle(length).max_cut().unwrap(), optimum);
        assert!(known.solve(settings(1e-8), 1e-8).verified, "{length}");
    }
    for length in [5, 61] {
        let cosine = (PI / length as f64).cos();
        let optimum = length as f64 * cosine / (1.0 + cosine);
        Known::exact("theta", cycle(length).theta().unwrap(), optimum).solve(settings(1e-7), 1e-7);
    }
}

#[test]
fn a_balanced_partition_is_solved_on_its_face_and_off_it() {
    let known = referenced("bisection", random_graph(80, 240).bisection().unwrap());
    known.rounds(settings(1e-6));
    known.rounds(settings(1e-3).presolve(false));
}

#[test]
fn the_rank_grows_to_that_of_the_optimum() {
    let known = referenced("theta", random_graph(60, 900).theta().unwrap());
    assert!(largest_rank(&known, settings(1e-6)) > 16);
}

#[test]
fn the_ascent_widens_a_factor_that_is_too_narrow() {
    // A dense graph with random weights has an optimum of a higher rank than a sparse one.
    let (order, mut random) = (2500, SplitMix::new(7));
    let mut graph = Graph::new(order);
    for from in 0..order {
        for _ in 0..15 {
            let to = (from + 1 + random.bits() as usize % (order - 1)) % order;
            graph.add_edge(from, to, random.signed()).unwrap();
        }
    }
    let mut ranks = Vec::new();
    let solution = Solver::new(graph.max_cut().unwrap(), settings(1e-7).threads(1))
        .solve_with(|event| {
            if let Event::Iteration(progress) = event {
                ranks.extend(progress.cuts);
            }
        })
        .unwrap();
    assert!(solution.status == Status::Optimal && solution.verified);
    assert!(ranks.last() > ranks.first(), "{ranks:?}");
}

#[test]
fn several_blocks_of_both_kinds_reach_a_planted_optimum() {
    let blocks = [Block::Dense(30), Block::Dense(4), Block::Diagonal(12)];
    let planted = RandomProblem::new(25, blocks).build().unwrap();
    Known::exact("planted", planted.problem, planted.optimum).solve(settings(1e-7), 1e-7);
}

#[test]
fn an_iterate_that_collapses_to_zero_grows_back() {
    // The equation costs so little to miss at first that X = 0 is the minimum.
    let problem = one_block([-1.0, 0.0, 0.0, -1e6], &[([1e-4, 0.0, 0.0, -1.0], 1.0)]);
    Known::exact("collapse", problem, -1e4).solve(settings(1e-6).presolve(false), 1e-6);
}

#[test]
fn a_runaway_iterate_becomes_a_certificate() {
    // A fixed diagonal of 1 leaves no room for X_12 = 2.
    let diagonal = [([1.0, 0.0, 0.0, 0.0], 1.0), ([0.0, 0.0, 0.0, 1.0], 1.0)];
    let crowded = [diagonal[0], diagonal[1], ([0.0, 0.5, 0.5, 0.0], 2.0)];
    let unbounded = one_block([1.0, 0.5, 0.5, 1.0], &[([1.0, 0.0, 0.0, -1.0], 1.0)]);
    for (problem, status) in [
        (
            one_block([0.0, 1.0, 1.0, 0.0], &crowded),
            Status::PrimalInfeasible,
        ),
        (unbounded, Status::DualInfeasible),
    ] {
        let solution = solve(&problem, &settings(1e-7)).unwrap();
        assert_eq!((solution.status, solution.verified), (status, true));
    }
}

#[test]
fn without_room_for_a_factor_the_error_is_an_estimate_and_there_is_no_upper_bound() {
    let problem = random_graph(5000, 50_000).max_cut().unwrap();
    let settings = settings(1e-4).threads(1);
    let proven = solve(&problem, &settings).unwrap();
    let estimated = solve(&problem, &settings.memory_limit(80_000_000)).unwrap();
    assert!(proven.status == Status::Optimal && proven.verified);
    assert_eq!(
        (estimated.status, estimated.verified, estimated.upper_bound),
        (Status::Optimal, false, None)
    );
    assert!(estimated.reason.unwrap().contains("Lanczos estimate"));
    assert_eq!(estimated.lower_bound, proven.lower_bound);
    assert_eq!(estimated.measures.dimacs, proven.measures.dimacs);
}

#[test]
fn a_limit_leaves_both_bounds() {
    let known = referenced("max-cut", random_graph(150, 400).max_cut().unwrap());
    let solution = solve(&known.problem, &settings(1e-12).max_iterations(1)).unwrap();
    assert_eq!(solution.status, Status::IterationLimit);
    let bounds = solution.lower_bound.unwrap()..solution.upper_bound.unwrap();
    assert!(bounds.start <= known.optimum + 1e-6 && known.optimum - 1e-6 <= bounds.end);
    assert!(bounds.end - bounds.start < 1e-2 * known.optimum);
}

#[test]
fn a_warm_start_saves_rounds_after_a_small_change() {
    let problem = random_graph(50, 200).theta().unwrap();
    let mut solver = Solver::new(problem, settings(1e-6));
    assert_eq!(solver.solve().unwrap().status, Status::Optimal);
    assert_eq!(solver.solve().unwrap().iterations, 0);
    solver.set_rhs(3, 1e-4).unwrap();
    let warm = solver.solve().unwrap();
    let cold = solve(solver.problem(), &settings(1e-6)).unwrap();
    assert_eq!([warm.status, cold.status], [Status::Optimal; 2]);
    assert!(warm.iterations < cold.iterations, "{}", warm.iterations);
}

#[test]
fn a_bundle_method_credits_the_ascent_with_its_point() {
    let problem = random_graph(100, 300).max_cut().unwrap();
    for (has_ascent, method) in [(true, Method::LowRank), (false, Method::SpectralBundle)] {
        let settings = settings(1e-3).method(Method::SpectralBundle);
        let solution = solve(&problem, &settings.primal_ascent(has_ascent)).unwrap();
        assert_eq!(
            (solution.status, solution.method),
            (Status::Optimal, method)
        );
    }
}

#[test]
fn the_same_input_gives_the_same_bits() {
    let problem = cycle(6001).max_cut().unwrap();
    let run = || solve(&problem, &settings(1e-6).threads(2)).unwrap().point;
    assert_eq!(run(), run());
}

#[test]
fn a_model_without_rows_is_no_panic() {
    let mut builder = eigencut_sdp::conic::Model::builder();
    builder.add_variable(1.0);
    let solution =
        eigencut_sdp::conic::solve(&builder.build().unwrap(), &settings(1e-7).presolve(false));
    assert!(matches!(
        solution.unwrap().status,
        Status::DualInfeasible | Status::Inaccurate
    ));
}

#[test]
fn an_interruption_ends_the_ordering_of_a_graph_that_fills_in() {
    // That ordering alone would take many seconds.
    let problem = random_graph(50_000, 150_000).max_cut().unwrap();
    let cancel = std::sync::Arc::new(std::sync::atomic::AtomicBool::new(true));
    let solution = solve(&problem, &settings(1e-4).cancel_flag(cancel)).unwrap();
    assert_eq!(
        (solution.status, solution.iterations),
        (Status::Interrupted, 0)
    );
}
