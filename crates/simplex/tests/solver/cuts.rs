//! Cut loops, whose late rows are nearly parallel, and their limits.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::{Duration, Instant};

use eigencut_simplex::{BasisStatus, Settings, Solver, Status};

use crate::reference::{INF, Lp, Rng, assert_close, dot, largest, normalised};

/// The start of minimising c'x over the unit ball, whose optimum is -1: a wide box and no rows.
fn ball(cost: Vec<f64>) -> Lp {
    Lp {
        column_bounds: vec![(-1e4, 1e4); cost.len()],
        cost,
        ..Lp::default()
    }
}

/// Adds tangents to the ball: one that cuts `x` off, and others near it.
fn add_tangents(lp: &mut Lp, solver: &mut Solver, rng: &mut Rng, x: &[f64], count: usize) {
    let toward = normalised(x.to_vec());
    let distance = toward
        .iter()
        .zip(&lp.cost)
        .map(|(t, c)| (t + c).powi(2))
        .sum::<f64>()
        .sqrt();
    for k in 0..count {
        let spread = distance * k as f64 / count as f64;
        let row = toward
            .iter()
            .zip(rng.unit_vector(x.len()))
            .map(|(t, noise)| t + spread * noise);
        lp.add_row(solver, (-INF, 1.0), normalised(row.collect()));
    }
}

fn converge(cost: Vec<f64>, rng: &mut Rng) {
    let columns = cost.len();
    let mut lp = ball(cost);
    let mut solver = lp.solver();
    let settings = Settings::default()
        .primal_tolerance(1e-11)
        .dual_tolerance(1e-11);
    for _ in 0..3000 {
        let solution = solver.solve(&settings).unwrap();
        assert_eq!(solution.status(), Status::Optimal);
        lp.check(&solution);
        assert!(solution.dual_bound().unwrap() <= -1.0 + 1e-12);
        let x = solution.values();
        if dot(x, x) < 1.0 + 1e-10 {
            assert_close(solution.objective(), -1.0, 1e-10);
            assert!(largest(solution.reduced_costs()) < 1e-11);
            return;
        }
        let old = lp.rows.len().saturating_sub(4 * columns);
        let slack: Vec<usize> = (0..old)
            .filter(|&i| solution.basis().rows()[i] == BasisStatus::Basic)
            .collect();
        lp.delete_rows(&mut solver, &slack);
        add_tangents(&mut lp, &mut solver, rng, x, 10);
    }
    panic!("the cuts did not converge with {columns} columns");
}

#[test]
fn nearly_parallel_cuts_converge_to_ten_digits() {
    for columns in [2, 3, 9, 20] {
        let mut rng = Rng::new(columns as u64);
        converge(rng.unit_vector(columns), &mut rng);
    }
}

#[test]
fn cuts_converge_when_all_costs_but_one_are_zero() {
    for columns in [2, 10, 30] {
        converge(
            (0..columns).map(|j| f64::from(j == 0)).collect(),
            &mut Rng::new(7),
        );
    }
}

/// A solved program to which many violated rows have just been added, with its optima before and
/// after.
fn with_new_cuts(cost: Vec<f64>) -> (Lp, Solver, f64, f64) {
    let (mut rng, columns) = (Rng::new(1), cost.len());
    let mut lp = ball(cost);
    let mut solver = lp.solver();
    let mut optimum_with = |count: usize| {
        let before = solver.solve(&Settings::default()).unwrap().objective();
        (0..count).for_each(|_| lp.add_row(&mut solver, (-INF, 1.0), rng.unit_vector(columns)));
        before
    };
    optimum_with(3 * columns);
    let before = optimum_with(3 * columns);
    let after = lp.solve().objective();
    (lp, solver, before, after)
}

#[test]
fn every_pivot_leaves_feasible_duals_and_the_solve_resumes() {
    let (lp, mut solver, mut bound, optimum) = with_new_cuts(Rng::new(2).unit_vector(30));
    let mut stops = 0;
    loop {
        let solution = solver
            .solve(&Settings::default().iteration_limit(1))
            .unwrap();
        let proven = lp.check_duals(&solution);
        assert!(bound - 1e-9 <= proven && proven <= optimum + 1e-9);
        bound = proven;
        if solution.status() != Status::IterationLimit {
            break lp.check(&solution);
        }
        stops += 1;
    }
    assert!(stops > 10);
}

#[test]
fn the_clock_and_the_flag_stop_a_solve_with_feasible_duals() {
    let (lp, mut solver, before, optimum) = with_new_cuts(Rng::new(3).unit_vector(20));
    for (settings, status) in [
        (
            Settings::default().time_limit(Duration::ZERO),
            Status::TimeLimit,
        ),
        (
            Settings::default().deadline(Instant::now()),
            Status::TimeLimit,
        ),
        (
            Settings::default().cancellation(Arc::new(AtomicBool::new(true))),
            Status::Interrupted,
        ),
    ] {
        let solution = solver.solve(&settings).unwrap();
        assert_eq!(solution.status(), status);
        assert_close(lp.check_duals(&solution), before, 1e-9);
    }
    let solution = solver
        .solve(&Settings::default().time_limit(Duration::MAX))
        .unwrap();
    assert_close(solution.objective(), optimum, 1e-9);
}

#[test]
fn a_cutoff_stops_only_when_it_is_proven() {
    let (lp, mut solver, before, optimum) = with_new_cuts(Rng::new(4).unit_vector(30));
    let cutoff = 0.5 * (before + optimum);
    let stopped = solver.solve(&Settings::default().cutoff(cutoff)).unwrap();
    assert_eq!(stopped.status(), Status::Cutoff);
    assert!((cutoff..optimum).contains(&lp.check_duals(&stopped)));
    let finished = solver
        .solve(&Settings::default().cutoff(optimum + 1e-6))
        .unwrap();
    assert_eq!(finished.status(), Status::Optimal);
}

#[test]
fn equal_input_gives_equal_output() {
    let (_, mut solver, ..) = with_new_cuts(Rng::new(5).unit_vector(40));
    assert_eq!(
        solver.clone().solve(&Settings::default()),
        solver.solve(&Settings::default())
    );
}
