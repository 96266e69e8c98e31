//! The interior-point method, the limits of a solve, and `auto`.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use eigencut_sdp::model::{Graph, RandomProblem};
use eigencut_sdp::{
    Block, Event, Method, Problem, Settings, Solution, SolveError, Solver, Status, check, solve,
};

use crate::support::{example, parse};

fn settings() -> Settings {
    Settings::default().method(Method::InteriorPoint)
}

#[track_caller]
fn assert_optimum(problem: &Problem, optimum: f64) {
    let solution = solve(problem, &settings()).unwrap();
    assert_eq!(solution.status, Status::Optimal);
    let value = solution.measures.dual_objective.unwrap();
    assert!(
        (value - optimum).abs() < 3e-7 * (1.0 + optimum.abs()),
        "{value} for {optimum}"
    );
}

fn cycle(n: usize) -> Graph {
    let mut graph = Graph::new(n);
    (0..n).for_each(|i| graph.add_edge(i, (i + 1) % n, 1.0).unwrap());
    graph
}

#[test]
fn planted_optima_are_found_for_every_shape_of_data() {
    // Between them these take every formula for the Schur matrix and for step lengths.
    let shapes: [(usize, &[Block]); 5] = [
        (3, &[Block::Dense(3)]),
        (40, &[Block::Dense(12), Block::Diagonal(30)]),
        (35, &[Block::Diagonal(90)]),
        (25, &[Block::Dense(4); 30]),
        (70, &[Block::Dense(45), Block::Dense(7)]),
    ];
    for (seed, (m, blocks)) in shapes.into_iter().enumerate() {
        for density in [0.02, 0.2, 1.0] {
            let random = RandomProblem::new(m, blocks.iter().copied())
                .density(density)
                .seed(seed as u64);
            let planted = random.build().unwrap();
            assert_optimum(&planted.problem, planted.optimum);
        }
    }
}

#[test]
fn odd_cycles_have_their_known_cut_bounds_and_theta_numbers() {
    for n in [5, 51, 151] {
        let cosine = (std::f64::consts::PI / n as f64).cos();
        assert_optimum(
            &cycle(n).max_cut().unwrap(),
            n as f64 * (1.0 + cosine) / 2.0,
        );
        assert_optimum(
            &cycle(n).theta().unwrap(),
            n as f64 * cosine / (1.0 + cosine),
        );
    }
}

/// The relaxation of an assignment problem, lifted to X = [1; x][1; x]'. It has no interior, but
/// only a combination of constraints shows that, so presolve cannot remove it.
#[test]
fn a_hidden_lack_of_interior_is_survived() {
    let n = 4;
    let cost = |i: usize, j: usize| ((i * 7 + j * 3 + i * j) % 5) as f64;
    let mut builder = Problem::builder();
    builder.add_block(Block::Dense(n * n + 1));
    let corner = builder.add_constraint(1.0);
    builder.constraint_entry(corner, 0, 0, 0, 1.0);
    for k in 1..=n * n {
        let square = builder.add_constraint(0.0);
        builder
            .constraint_entry(square, 0, k, k, 1.0)
            .constraint_entry(square, 0, 0, k, -0.5);
        builder.objective_entry(0, k, k, cost((k - 1) / n, (k - 1) % n));
    }
    let lines = (0..2 * n).map(|l| {
        (0..n)
            .map(|k| 1 + if l < n { l * n + k } else { k * n + l - n })
            .collect::<Vec<_>>()
    });
    for line in lines {
        let sum = builder.add_constraint(1.0);
        for (first, &k) in line.iter().enumerate() {
            builder.constraint_entry(sum, 0, k, k, 1.0);
            for &other in &line[..first] {
                let exclusive = builder.add_constraint(0.0);
                builder.constraint_entry(exclusive, 0, k, other, 1.0);
            }
        }
    }
    // The diagonal ranges over the doubly stochastic matrices, so the best assignment is optimal.
    let assignments = (0..n.pow(4)).map(|code| [0, 1, 2, 3].map(|i| code / n.pow(i) % n));
    let permutations = assignments.filter(|to| (0..n).all(|j| to.contains(&j)));
    let best = permutations
        .map(|to| (0..n).map(|i| cost(i, to[i])).sum::<f64>())
        .fold(0.0, f64::max);
    assert_optimum(&builder.build().unwrap(), best);
}

#[test]
fn infeasibility_on_either_side_ends_with_its_certificate() {
    // X11 = X22 = 1 with X12 = 2; and max X12 with X11 = X22.
    let primal = parse("3\n1\n2\n1 1 4\n0 1 1 1 1\n1 1 1 1 1\n2 1 2 2 1\n3 1 1 2 1\n");
    let dual = parse("1\n1\n2\n0\n0 1 1 2 1\n1 1 1 1 1\n1 1 2 2 -1\n");
    for (problem, status) in [
        (primal, Status::PrimalInfeasible),
        (dual, Status::DualInfeasible),
    ] {
        let solution = solve(&problem, &settings()).unwrap();
        assert_eq!(
            (solution.status, solution.lower_bound, solution.upper_bound),
            (status, None, None)
        );
        assert_eq!(
            check(&problem, &solution.point, 1e-7).unwrap().status,
            status
        );
    }
}

#[test]
fn a_tolerance_beyond_rounding_returns_the_best_iterate_as_inaccurate() {
    let planted = RandomProblem::new(20, [Block::Dense(10)])
        .seed(3)
        .build()
        .unwrap();
    let solution = solve(&planted.problem, &settings().tolerance(1e-17)).unwrap();
    assert_eq!(solution.status, Status::Inaccurate);
    assert!(solution.measures.largest_error().unwrap() < 1e-9);
}

#[test]
fn a_loose_tolerance_is_met_in_one_run_from_a_distant_start() {
    // The relative gap stays near 1 for many iterations while the objectives close in on 0.
    let problem =
        parse("2\n1\n-3\n1 1\n0 1 3 3 -1e12\n1 1 1 1 1\n1 1 3 3 -1\n2 1 2 2 1\n2 1 3 3 -1\n");
    let mut primals = Vec::new();
    let solution =
        Solver::new(problem, settings().tolerance(0.1).presolve(false)).solve_with(|event| {
            if let Event::Iteration(at) = event {
                primals.push(at.primal_objective.unwrap());
            }
        });
    assert_eq!(solution.unwrap().status, Status::Optimal);
    assert!(primals.is_sorted(), "{primals:?}");
}

#[test]
fn limits_stop_the_solve_with_true_bounds() {
    let problem = cycle(40).max_cut().unwrap();
    let stopped = |settings: Settings| solve(&problem, &settings).unwrap();
    let early = stopped(settings().max_iterations(3));
    assert_eq!(
        (early.status, early.iterations),
        (Status::IterationLimit, 3)
    );
    assert!(early.lower_bound.unwrap() < 40.0 && early.upper_bound.unwrap() > 40.0);
    assert_eq!(
        stopped(settings().time_limit(Duration::ZERO)).status,
        Status::TimeLimit
    );

    let above = stopped(settings().stop_above(30.0));
    assert_eq!(above.status, Status::ProvenAbove);
    assert!((30.0..=40.0).contains(&above.lower_bound.unwrap()));
    let below = stopped(settings().stop_below(45.0));
    assert_eq!(below.status, Status::ProvenBelow);
    assert!((40.0..45.0).contains(&below.upper_bound.unwrap()));

    let flag = Arc::new(AtomicBool::new(false));
    let mut solver = Solver::new(problem.clone(), settings().cancel_flag(flag.clone()));
    let cancel = |event: &Event<'_>| {
        flag.store(
            matches!(event, Event::Iteration(at) if at.iteration == 2),
            Ordering::Relaxed,
        )
    };
    let cancelled = solver.solve_with(cancel).unwrap();
    assert_eq!(
        (cancelled.status, cancelled.iterations),
        (Status::Interrupted, 2)
    );
}

#[test]
fn an_optimal_warm_start_needs_no_iteration() {
    let problem = example("young.dat-s");
    let mut solver = Solver::new(problem.clone(), settings());
    solver
        .set_warm_start(solve(&problem, &settings()).unwrap().point)
        .unwrap();
    let again = solver.solve().unwrap();
    assert_eq!((again.status, again.iterations), (Status::Optimal, 0));
}

#[test]
fn the_same_threads_give_the_same_answer() {
    let problem = cycle(131).theta().unwrap();
    let run = || -> Solution { solve(&problem, &settings().threads(2)).unwrap() };
    assert_eq!(run().point, run().point);
}

#[test]
fn a_method_that_cannot_fit_names_one_that_can_and_auto_takes_it() {
    // The chords leave no small separators, so the block does not decompose.
    let mut graph = cycle(4000);
    (0..4000).for_each(|i| graph.add_edge(i, (37 * i + 1) % 4000, 1.0).unwrap());
    let problem = graph.max_cut().unwrap();
    let refusal = solve(&problem, &settings().memory_limit(200_000_000)).unwrap_err();
    let SolveError::OutOfMemory {
        needed,
        alternative,
        ..
    } = refusal
    else {
        panic!("{refusal}")
    };
    assert!((1_000_000_000..=8 * 14 * 4000 * 4000).contains(&needed));
    assert_eq!(alternative, Some(Method::LowRank));
    assert!(refusal.to_string().ends_with("low-rank would fit"));
    assert_eq!(
        problem
            .analyze(&Settings::default().memory_limit(200_000_000))
            .auto_method,
        Method::LowRank
    );
}

#[test]
fn the_estimate_of_a_bundle_method_counts_the_fill_of_its_last_factorisation() {
    // Both graphs have two edges a vertex, but only the second lacks small separators.
    let n = 6007;
    let estimate = |chord: fn(usize) -> usize| {
        let mut graph = cycle(n);
        let chords = (0..n).map(|i| (i, chord(i) % n)).filter(|(i, j)| i != j);
        chords.for_each(|(i, j)| graph.add_edge(i, j, 1.0).unwrap());
        let memory = graph
            .max_cut()
            .unwrap()
            .analyze(&Settings::default())
            .memory;
        memory
            .iter()
            .find(|entry| entry.0 == Method::SpectralBundle)
            .unwrap()
            .1
    };
    assert!(estimate(|i| i * i * i + 11) > estimate(|i| i + 2) + 10_000_000);
}

#[test]
fn auto_announces_its_method_with_a_reason() {
    let mut started = Vec::new();
    let mut solver = Solver::new(example("young.dat-s"), Settings::default().tolerance(1e-30));
    let solution = solver.solve_with(|event| {
        if let Event::Started { method, reason, .. } = event {
            started.push((*method, reason.is_some()));
        }
    });
    assert_eq!(solution.unwrap().status, Status::Inaccurate);
    assert_eq!(started, [(Method::InteriorPoint, true)]);
}
