//! The cutting-plane method: optima, certificates, and bounds at any time.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use eigencut_sdp::model::{Graph, RandomProblem};
use eigencut_sdp::{
    Block, Event, Method, Problem, Settings, Solution, Solver, Status, check, solve,
};

use crate::support::parse;

pub(crate) fn settings(tolerance: f64) -> Settings {
    Settings::default()
        .method(Method::CuttingPlane)
        .tolerance(tolerance)
}

/// Asserts that the bounds hold the optimum, and returns their relative gap.
#[track_caller]
pub(crate) fn bracket(solution: &Solution, optimum: f64) -> f64 {
    let (lower, upper) = (solution.lower_bound.unwrap(), solution.upper_bound.unwrap());
    let scale = 1.0 + 2.0 * optimum.abs();
    assert!(
        lower <= optimum + 1e-10 * scale,
        "{lower} is above {optimum}"
    );
    assert!(
        upper >= optimum - 1e-10 * scale,
        "{upper} is below {optimum}"
    );
    (upper - lower) / scale
}

fn cycle(order: usize) -> Graph {
    let mut graph = Graph::new(order);
    (0..order).for_each(|i| graph.add_edge(i, (i + 1) % order, 1.0).unwrap());
    graph
}

/// The max-cut relaxation of an odd cycle, and its optimum.
fn odd_cycle(order: usize) -> (Problem, f64) {
    let n = order as f64;
    (
        cycle(order).max_cut().unwrap(),
        0.5 * n * (1.0 + (std::f64::consts::PI / n).cos()),
    )
}

#[test]
fn planted_optima_are_bracketed() {
    let shapes: [(usize, &[Block]); 4] = [
        (12, &[Block::Dense(9)]),
        (20, &[Block::Dense(6), Block::Diagonal(7), Block::Dense(4)]),
        (25, &[Block::Dense(3); 12]),
        (6, &[Block::Diagonal(15)]),
    ];
    for (m, blocks) in shapes {
        for seed in 0..5 {
            let planted = RandomProblem::new(m, blocks.to_vec())
                .seed(seed)
                .build()
                .unwrap();
            let solution = solve(&planted.problem, &settings(1e-7)).unwrap();
            assert_eq!(solution.status, Status::Optimal, "{blocks:?}, seed {seed}");
            assert!(bracket(&solution, planted.optimum) < 1.1e-7);
        }
    }
}

#[test]
fn theta_leaves_the_plateau_on_which_youngs_loop_stays() {
    let cosine = (std::f64::consts::PI / 21.0).cos();
    let solution = solve(&cycle(21).theta().unwrap(), &settings(1e-6)).unwrap();
    assert_eq!(solution.status, Status::Optimal);
    bracket(&solution, 21.0 * cosine / (1.0 + cosine));
}

#[test]
fn without_recentring_the_cuts_alone_converge() {
    // On a circulant graph the optimum is n / 4 times the largest eigenvalue of the Laplacian.
    let (mut graph, hops) = (Graph::new(40), [1, 4, 9]);
    for (from, hop) in (0..40).flat_map(|from| hops.map(|hop| (from, hop))) {
        graph.add_edge(from, (from + hop) % 40, 1.0).unwrap();
    }
    let term = |turn: usize| 2.0 - 2.0 * (std::f64::consts::TAU * turn as f64 / 40.0).cos();
    let eigenvalues = (0..40).map(|k| hops.iter().map(|hop| term(k * hop)).sum::<f64>());
    let optimum = 10.0 * eigenvalues.fold(0.0, f64::max);
    let problem = graph.max_cut().unwrap();
    for recentring in [true, false] {
        let mut pivots = 0;
        let mut solver = Solver::new(problem.clone(), settings(1e-4).recentring(recentring));
        let solution = solver.solve_with(|event| {
            if let Event::Iteration(progress) = event {
                pivots += progress.inner_iterations.unwrap();
            }
        });
        let solution = solution.unwrap();
        assert_eq!(solution.status, Status::Optimal);
        assert!(bracket(&solution, optimum) < 1.1e-4);
        let has_newton = solution.phases.iter().any(|phase| phase.name == "Newton");
        assert_eq!(has_newton, recentring);
        assert!(pivots < 70 * 40, "{pivots} pivots");
    }
}

#[test]
fn a_split_variable_leaves_a_slab_too_thin_for_level_steps() {
    // min y1 + y2 + 2 y3 with y1 - 3 y2 + y3 = 1 as two rows, and [y1, 1, 0; 1, y2, 1; 0, 1, y3] semidefinite.
    let text = "3\n2\n3 -2\n1 1 2\n0 1 1 2 -1\n0 1 2 3 -1\n1 1 1 1 1\n2 1 2 2 1\n3 1 3 3 1\n\
                0 2 1 1 1\n1 2 1 1 1\n2 2 1 1 -3\n3 2 1 1 1\n\
                0 2 2 2 -1\n1 2 2 2 -1\n2 2 2 2 3\n3 2 2 2 -1\n";
    let problem = parse(text);
    let objective = |method| {
        let solution = solve(&problem, &settings(1e-7).method(method)).unwrap();
        assert_eq!(solution.status, Status::Optimal);
        solution.measures.dual_objective.unwrap()
    };
    assert!((objective(Method::CuttingPlane) - objective(Method::InteriorPoint)).abs() < 1e-5);
}

#[test]
fn an_optimum_that_no_y_attains_is_approached_by_widening_the_box() {
    // min y1 with [y1, 1; 1, y2] semidefinite.
    let problem = parse("2\n1\n2\n1 0\n0 1 1 2 -1\n1 1 1 1 1\n2 1 2 2 1\n");
    let solution = solve(&problem, &settings(1e-6).presolve(false)).unwrap();
    assert_eq!(solution.status, Status::Optimal);
    assert!((0.0..2e-6).contains(&solution.upper_bound.unwrap()));
}

#[test]
fn a_dual_without_an_interior_is_solved() {
    // min y2 with y1 = 1, written as two inequalities, and [y2, 2; 2, y1] semidefinite.
    let text = "2\n2\n2 -2\n0 1\n0 1 1 2 -2\n0 2 1 1 1\n0 2 2 2 -1\n\
                1 1 2 2 1\n1 2 1 1 1\n1 2 2 2 -1\n2 1 1 1 1\n";
    let solution = solve(&parse(text), &settings(1e-5)).unwrap();
    assert_eq!(solution.status, Status::Optimal);
    assert!((solution.measures.dual_objective.unwrap() - 4.0).abs() < 1e-4);
}

#[test]
fn infeasible_problems_end_with_a_certificate() {
    let cases = [
        // X_11 = X_22 = 1 and X_12 = 2.
        (
            "3\n1\n2\n1 1 4\n1 1 1 1 1\n2 1 2 2 1\n3 1 1 2 1\n0 1 1 1 1\n",
            Status::PrimalInfeasible,
        ),
        // Z = [y, 2; 2, 1 - y].
        (
            "1\n1\n2\n1\n0 1 1 2 -2\n0 1 2 2 -1\n1 1 1 1 1\n1 1 2 2 -1\n",
            Status::DualInfeasible,
        ),
    ];
    for (text, status) in cases {
        let problem = parse(text);
        let solution = solve(&problem, &settings(1e-7)).unwrap();
        assert_eq!(solution.status, status);
        assert_eq!(
            check(&problem, &solution.point, 1e-7).unwrap().status,
            status
        );
    }
}

#[test]
fn every_limit_leaves_two_bounds_that_tighten() {
    let (problem, optimum) = odd_cycle(25);
    let gaps = [1, 3, 6].map(|rounds| {
        let solution = solve(&problem, &settings(1e-9).max_iterations(rounds)).unwrap();
        assert_eq!(
            (solution.status, solution.iterations),
            (Status::IterationLimit, rounds)
        );
        assert!(solution.lower_bound_point().is_some() && solution.upper_bound_point().is_some());
        bracket(&solution, optimum)
    });
    assert!(gaps.is_sorted_by(|wide, narrow| wide > narrow), "{gaps:?}");

    let flag = Arc::new(AtomicBool::new(false));
    let mut solver = Solver::new(problem, settings(1e-9).cancel_flag(flag.clone()));
    let mut events = 0;
    let solution = solver.solve_with(|_| {
        events += 1;
        flag.store(events > 3, Ordering::Relaxed);
    });
    let solution = solution.unwrap();
    assert_eq!(solution.status, Status::Interrupted);
    assert_eq!(bracket(&solution, optimum), gaps[1]);
}

#[test]
fn a_threshold_ends_the_solve_early() {
    let (problem, optimum) = odd_cycle(25);
    let full = solve(&problem, &settings(1e-7)).unwrap();
    let above = solve(&problem, &settings(1e-7).stop_above(optimum - 0.5)).unwrap();
    let below = solve(&problem, &settings(1e-7).stop_below(optimum + 0.5)).unwrap();
    assert_eq!(
        (above.status, below.status),
        (Status::ProvenAbove, Status::ProvenBelow)
    );
    assert!(
        above.lower_bound.unwrap() > optimum - 0.5 && below.upper_bound.unwrap() < optimum + 0.5
    );
    assert!(2 * above.iterations.max(below.iterations) < full.iterations);
}

#[test]
fn a_tolerance_beyond_rounding_ends_as_a_stall() {
    let planted = RandomProblem::new(12, [Block::Dense(9)]).build().unwrap();
    let solution = solve(&planted.problem, &settings(1e-18).max_iterations(2000)).unwrap();
    assert_eq!(solution.status, Status::Inaccurate);
    assert!(bracket(&solution, planted.optimum) < 1e-8);
}

#[test]
fn x_is_at_most_m_terms_that_meet_the_equations() {
    let solution = solve(&odd_cycle(15).0, &settings(1e-6)).unwrap();
    let terms: Vec<_> = solution.point.x().unwrap().terms().collect();
    assert!(terms.len() <= 15 && terms.iter().all(|term| term.weight > 0.0));
    let mut diagonal = [0.0; 15];
    for term in terms {
        for (&row, value) in term.rows.iter().zip(term.values) {
            diagonal[row] += term.weight * value * value;
        }
    }
    assert!(diagonal.iter().all(|entry| (entry - 1.0).abs() < 1e-11));
}

#[test]
fn a_block_that_goes_to_lanczos_gives_true_bounds() {
    let planted = RandomProblem::new(4, [Block::Dense(400)])
        .density(0.01)
        .build()
        .unwrap();
    let solution = solve(&planted.problem, &settings(1e-7).max_iterations(4)).unwrap();
    assert!(solution.upper_bound.unwrap() >= planted.optimum);
    assert!(
        solution
            .lower_bound
            .is_none_or(|lower| lower <= planted.optimum)
    );
}

#[test]
fn a_ray_whose_gain_is_rounding_proves_nothing() {
    // Eleven equations for the three entries of X, consistent to rounding. The optimum is -13791.95.
    let text = "\
11
1
2
-59.57852905463619 0.00030210200252902425 5.8032042184890715e-05 0.8805327981234663 0.145583807234121 282.26748228534075 851.2023995590026 -0.6311242082437004 3.665905120969195e-05 -5729.601323145026 -11.460452585286255
0 1 1 1 1440.758340279515
0 1 1 2 -20478.58445887286
0 1 2 2 -29148.856809105575
1 1 1 1 -120.8728320575946
1 1 1 2 -93.89759751551094
2 1 1 1 0.0006358732848660385
3 1 1 2 0.002531963949098794
4 1 1 1 1.8533716363606698
5 1 1 2 6.351886606281021
6 1 1 1 -2576.383539742061
6 1 1 2 -2767.505619078492
6 1 2 2 3266.624153036464
7 1 1 1 1785.245402584025
7 1 1 2 132.47188200726706
8 1 1 2 -27.536231407906957
9 1 1 1 -0.0005633556901725931
9 1 2 2 0.0006332673607095322
10 1 1 2 -8653.595769432022
10 1 2 2 -11510.597950478263
11 1 1 1 -11.395309722356169
11 1 1 2 -0.8643011565875275
11 1 2 2 -12.541723477999287";
    let solution = solve(&parse(text), &settings(1e-7).presolve(false)).unwrap();
    // In exact arithmetic the equations do contradict each other, so a proven ray would be right.
    assert!(solution.verified || matches!(solution.status, Status::Optimal | Status::Inaccurate));
}
