//! The spectral and the polyhedral bundle method.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use eigencut_sdp::model::{Graph, RandomProblem};
use eigencut_sdp::{Block, Event, Method, Problem, Settings, Solution, Solver, Status, solve};

use crate::support::{example, parse};

const METHODS: [Method; 2] = [Method::SpectralBundle, Method::PolyhedralBundle];

fn settings(method: Method, tolerance: f64) -> Settings {
    Settings::default().method(method).tolerance(tolerance)
}

/// Whatever bounds there are lie on their side of the optimum.
#[track_caller]
fn assert_true_bounds(solution: &Solution, optimum: f64) {
    let rounding = 1e-8 * (1.0 + optimum.abs());
    assert!(
        solution
            .lower_bound
            .is_none_or(|lower| lower <= optimum + rounding)
    );
    assert!(
        solution
            .upper_bound
            .is_none_or(|upper| upper >= optimum - rounding)
    );
}

#[track_caller]
fn assert_solved(solution: &Solution, optimum: f64, tolerance: f64) {
    assert_eq!(solution.status, Status::Optimal, "{}", solution.method);
    assert_true_bounds(solution, optimum);
    let miss = solution.upper_bound.expect("y is feasible") - optimum;
    assert!(
        miss <= 4.0 * tolerance * (1.0 + optimum.abs()),
        "off by {miss}"
    );
}

/// A toroidal grid. Its edges have the weight 1, or a sign that looks random.
fn torus(width: usize, height: usize, is_signed: bool) -> Graph {
    let mut graph = Graph::new(width * height);
    for vertex in 0..width * height {
        let (x, y) = (vertex % width, vertex / width);
        for other in [(x + 1) % width + y * width, x + (y + 1) % height * width] {
            let sign = ((vertex * vertex + 7 * other) as f64).sin().signum();
            graph
                .add_edge(vertex, other, if is_signed { sign } else { 1.0 })
                .unwrap();
        }
    }
    graph
}

fn cycle(length: usize) -> Graph {
    let mut graph = Graph::new(length);
    for vertex in 0..length {
        graph.add_edge(vertex, (vertex + 1) % length, 1.0).unwrap();
    }
    graph
}

/// The optimum by another method.
fn reference(problem: &Problem) -> f64 {
    let solution = solve(problem, &settings(Method::InteriorPoint, 1e-9)).unwrap();
    assert!(solution.measures.largest_error().unwrap() < 1e-8);
    solution.measures.dual_objective.unwrap()
}

/// The same problem with a further pair of equal scalars, which is best left at 0 but which no constraint bounds.
fn without_trace_bound(problem: &Problem) -> Problem {
    let mut builder = problem.to_builder();
    let (block, link) = (
        builder.add_block(Block::Diagonal(2)),
        builder.add_constraint(0.0),
    );
    builder
        .constraint_entry(link, block, 0, 0, 1.0)
        .constraint_entry(link, block, 1, 1, -1.0);
    builder.objective_entry(block, 0, 0, -1.0);
    builder.build().unwrap()
}

#[test]
fn youngs_example_is_bracketed_from_any_first_trace_bound() {
    for method in METHODS {
        for bound in [1e-6, 1.0, 1e4] {
            let settings = settings(method, 1e-6).trace_bound(bound);
            let solution = solve(&example("young.dat-s"), &settings).unwrap();
            assert_solved(&solution, 35.0 / 38.0, 1e-6);
            assert!(solution.lower_bound.is_some());
        }
    }
}

#[test]
fn planted_optima_are_found_in_any_block_structure() {
    let structures = [
        vec![Block::Dense(9)],
        vec![Block::Diagonal(30)],
        vec![
            Block::Dense(5),
            Block::Diagonal(4),
            Block::Dense(2),
            Block::Dense(1),
        ],
    ];
    for (seed, blocks) in (0..).zip(structures.iter().cycle().take(9)) {
        let planted = RandomProblem::new(8, blocks.clone())
            .seed(seed)
            .build()
            .unwrap();
        for problem in [&planted.problem, &without_trace_bound(&planted.problem)] {
            for (method, tolerance) in METHODS.into_iter().zip([1e-6, 1e-4]) {
                let solution = solve(problem, &settings(method, tolerance)).unwrap();
                assert_solved(&solution, planted.optimum, tolerance);
            }
        }
    }
}

#[test]
fn the_theta_number_of_an_odd_cycle_is_found() {
    let cosine = (std::f64::consts::PI / 15.0).cos();
    for method in METHODS {
        let solution = solve(&cycle(15).theta().unwrap(), &settings(method, 1e-4)).unwrap();
        assert_solved(&solution, 15.0 * cosine / (1.0 + cosine), 1e-4);
    }
}

#[test]
fn a_large_cut_is_bracketed_with_x_in_few_factors() {
    // Each cycle of the torus has the relaxed cut n (1 + cos(pi / n)) / 2.
    let share = |length: f64| 0.5 * (1.0 + (std::f64::consts::PI / length).cos());
    let optimum = 35.0 * 31.0 * (share(35.0) + share(31.0));
    let problem = torus(35, 31, false).max_cut().unwrap();
    for method in METHODS {
        let solution = solve(&problem, &settings(method, 1e-5)).unwrap();
        assert_solved(&solution, optimum, 1e-5);
        assert!(solution.lower_bound.unwrap() > optimum * (1.0 - 1e-4));
        assert!(solution.point.x().unwrap().terms().count() <= 48);
    }
}

#[test]
fn the_bundle_alone_brackets_a_cut_from_lanczos_vectors() {
    let problem = torus(23, 21, true).max_cut().unwrap();
    let has_ascent =
        |solution: &Solution| solution.phases.iter().any(|p| p.name == "primal ascent");
    let helped = solve(&problem, &settings(Method::SpectralBundle, 1e-7)).unwrap();
    assert!(has_ascent(&helped));
    for (method, tolerance) in METHODS.into_iter().zip([1e-4, 1e-2]) {
        let alone = solve(&problem, &settings(method, tolerance).primal_ascent(false)).unwrap();
        assert_solved(&alone, helped.upper_bound.unwrap(), tolerance);
        assert!(alone.lower_bound.unwrap() <= helped.upper_bound.unwrap() && !has_ascent(&alone));
    }
}

#[test]
fn a_solution_of_high_rank_is_reached_by_widening_the_factor() {
    // C projects onto the range of a matrix of rank 20 with a unit diagonal. So the optimum is
    // the order, and with more than 210 constraints no other X attains it.
    let (order, rank) = (256, 20);
    let wave = |k: usize, j: usize| ((k * k * 31 + j * j * 17 + k * j * 7) as f64).sin();
    let mut basis: Vec<Vec<f64>> = Vec::new();
    let lengths: Vec<f64> = (0..order)
        .map(|j| (0..rank).map(|k| wave(k, j).powi(2)).sum())
        .collect();
    for k in 0..rank {
        let mut vector: Vec<f64> = (0..order).map(|j| wave(k, j) / lengths[j].sqrt()).collect();
        for earlier in &basis {
            let overlap: f64 = earlier.iter().zip(&vector).map(|(a, b)| a * b).sum();
            vector
                .iter_mut()
                .zip(earlier)
                .for_each(|(v, e)| *v -= overlap * e);
        }
        let length = vector.iter().map(|v| v * v).sum::<f64>().sqrt();
        basis.push(vector.iter().map(|v| v / length).collect());
    }
    let mut builder = Problem::builder();
    let block = builder.add_block(Block::Dense(order));
    for row in 0..order {
        let constraint = builder.add_constraint(1.0);
        builder.constraint_entry(constraint, block, row, row, 1.0);
        for col in row..order {
            builder.objective_entry(block, row, col, basis.iter().map(|v| v[row] * v[col]).sum());
        }
    }
    let solution = solve(
        &builder.build().unwrap(),
        &settings(Method::SpectralBundle, 1e-6),
    )
    .unwrap();
    assert_solved(&solution, order as f64, 1e-6);
    assert!(solution.lower_bound.is_some());
}

#[test]
fn diagonal_constraints_may_have_weights_slacks_and_several_rows() {
    let mut builder = Problem::builder();
    let (block, slacks) = (
        builder.add_block(Block::Dense(24)),
        builder.add_block(Block::Diagonal(6)),
    );
    for group in 0..12 {
        let sign = if group % 3 == 0 { -1.0 } else { 1.0 };
        let constraint = builder.add_constraint(sign * (1.0 + group as f64));
        for row in [2 * group, 2 * group + 1] {
            builder.constraint_entry(constraint, block, row, row, sign * (1 + row % 5) as f64);
            builder.objective_entry(block, row, row, -((row % 7) as f64));
            for step in [1, 5] {
                builder.objective_entry(block, row, (row + step) % 24, ((row * step) as f64).cos());
            }
        }
        if group < 6 {
            builder.constraint_entry(constraint, slacks, group, group, sign);
        }
    }
    let problem = builder.build().unwrap();
    for method in METHODS {
        let solution = solve(&problem, &settings(method, 1e-6)).unwrap();
        assert_solved(&solution, reference(&problem), 1e-6);
        assert!(solution.lower_bound.is_some());
    }
}

#[test]
fn isolated_vertices_and_small_components_do_no_harm() {
    let mut graph = Graph::new(120);
    for (from, to, weight) in torus(8, 7, true).edges() {
        graph.add_edge(from, to, weight).unwrap();
    }
    for pair in 30..45 {
        graph.add_edge(2 * pair, 2 * pair + 1, 1.0).unwrap();
    }
    let problem = graph.max_cut().unwrap();
    for presolve in [true, false] {
        let settings = settings(Method::SpectralBundle, 1e-6).presolve(presolve);
        assert_solved(
            &solve(&problem, &settings).unwrap(),
            reference(&problem),
            1e-6,
        );
    }
}

#[test]
fn infeasibility_is_proven_on_either_side() {
    let cases = [
        // X11 = X22 = 1 and X12 = 2, under a fixed trace.
        (
            "3\n1\n2\n1 1 4\n0 1 1 1 1\n1 1 1 1 1\n2 1 2 2 1\n3 1 1 2 1\n",
            Status::PrimalInfeasible,
        ),
        // The same with a third row, whose entry is free.
        (
            "3\n1\n3\n1 1 4\n0 1 3 3 -1\n0 1 1 3 1\n1 1 1 1 1\n2 1 2 2 1\n3 1 1 2 1\n",
            Status::PrimalInfeasible,
        ),
        (
            "1\n1\n2\n-1\n0 1 1 2 1\n1 1 1 1 1\n1 1 2 2 1\n",
            Status::PrimalInfeasible,
        ),
        // Maximise X12 with X11 - X22 = 1.
        (
            "1\n1\n2\n1\n0 1 1 2 1\n1 1 1 1 1\n1 1 2 2 -1\n",
            Status::DualInfeasible,
        ),
    ];
    for (text, status) in cases {
        for method in METHODS {
            let solution = solve(&parse(text), &settings(method, 1e-5)).unwrap();
            assert_eq!(solution.status, status, "{method} on {text}");
        }
    }
}

#[test]
fn a_limit_leaves_true_bounds() {
    let graph = torus(11, 9, true);
    for (problem, has_lower) in [(graph.max_cut(), true), (graph.theta(), false)] {
        let problem = problem.unwrap();
        for method in METHODS {
            let solution = solve(&problem, &settings(method, 1e-12).max_iterations(1)).unwrap();
            assert_eq!(
                (solution.status, solution.iterations),
                (Status::IterationLimit, 1)
            );
            assert!(
                solution.upper_bound.is_some() && (solution.lower_bound.is_some() || !has_lower)
            );
            assert_true_bounds(&solution, reference(&problem));
        }
    }
}

#[test]
fn cancelling_stops_after_the_round_with_a_bound() {
    let flag = Arc::new(AtomicBool::new(false));
    let settings = settings(Method::SpectralBundle, 1e-9).cancel_flag(flag.clone());
    let problem = torus(5, 5, false).theta().unwrap();
    let solution = Solver::new(problem.clone(), settings)
        .solve_with(|event| {
            if let Event::Iteration(progress) = event {
                assert!(progress.cuts > Some(0) && progress.gap().is_some());
                flag.store(progress.iteration == 2, Ordering::Relaxed);
            }
        })
        .unwrap();
    assert_eq!(
        (solution.status, solution.iterations),
        (Status::Interrupted, 2)
    );
    assert!(solution.upper_bound.unwrap() >= reference(&problem));
}

#[test]
fn a_threshold_stops_the_search_early() {
    let problem = torus(5, 5, false).theta().unwrap();
    let (optimum, tight) = (reference(&problem), settings(Method::SpectralBundle, 1e-9));
    let below = solve(&problem, &tight.clone().stop_below(1.05 * optimum)).unwrap();
    let above = solve(&problem, &tight.stop_above(0.9 * optimum)).unwrap();
    assert_eq!(
        (below.status, above.status),
        (Status::ProvenBelow, Status::ProvenAbove)
    );
    assert_true_bounds(&below, optimum);
    assert_true_bounds(&above, optimum);
}

#[test]
fn a_warm_start_saves_rounds_after_a_small_change() {
    let problem = torus(9, 8, true).bisection().unwrap();
    let settings = settings(Method::SpectralBundle, 1e-4);
    let mut solver = Solver::new(problem, settings.clone());
    assert_eq!(solver.solve().unwrap().status, Status::Optimal);
    assert_eq!(solver.solve().unwrap().iterations, 0);
    solver.set_rhs(3, 1.2).unwrap();
    let (warm, cold) = (
        solver.solve().unwrap(),
        solve(solver.problem(), &settings).unwrap(),
    );
    assert_eq!(
        (warm.status, cold.status),
        (Status::Optimal, Status::Optimal)
    );
    assert!(
        warm.iterations < cold.iterations,
        "{} rounds",
        warm.iterations
    );
}

#[test]
fn the_same_input_gives_the_same_bits() {
    let problem = torus(30, 25, true).max_cut().unwrap();
    let run = || solve(&problem, &settings(Method::SpectralBundle, 1e-4).threads(2)).unwrap();
    assert_eq!(run().point, run().point);
}
