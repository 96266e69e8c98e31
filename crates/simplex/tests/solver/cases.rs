//! Programs with known answers, and refused input.

use eigencut_simplex::{Basis, Error, Sense, Settings, Solver, Status};

use crate::reference::{INF, Lp, Rng, assert_close};

fn nonnegative(cost: &[f64], rows: Vec<Vec<f64>>, upper: &[f64]) -> Lp {
    Lp {
        sense: Sense::Minimize,
        cost: cost.to_vec(),
        column_bounds: vec![(0.0, INF); cost.len()],
        rows,
        row_bounds: upper.iter().map(|&upper| (-INF, upper)).collect(),
    }
}

#[test]
fn beales_example_does_not_cycle() {
    let rows = vec![
        vec![0.25, -8.0, -1.0, 9.0],
        vec![0.5, -12.0, -0.5, 3.0],
        vec![0.0, 0.0, 1.0, 0.0],
    ];
    let lp = nonnegative(&[-0.75, 20.0, -0.5, 6.0], rows, &[0.0, 0.0, 1.0]);
    assert_close(lp.solve().objective(), -1.25, 1e-14);
}

#[test]
fn the_klee_minty_cube_is_solved() {
    let n = 16;
    let row = |i: i32| {
        (0..n)
            .map(|j| {
                if j < i {
                    2f64.powi(i - j + 1)
                } else {
                    f64::from(i == j)
                }
            })
            .collect()
    };
    let cost: Vec<f64> = (0..n).map(|j| -(2f64.powi(n - 1 - j))).collect();
    let upper: Vec<f64> = (1..=n).map(|i| 5f64.powi(i)).collect();
    let solution = nonnegative(&cost, (0..n).map(row).collect(), &upper).solve();
    assert_close(solution.objective(), -(5f64.powi(n)), 1e-14);
}

#[test]
fn an_assignment_problem_with_many_ties_is_solved() {
    let n = 30;
    let mut rng = Rng::new(1);
    // The identity costs n, and no entry is below 1.
    let cost: Vec<f64> = (0..n * n)
        .map(|k| {
            if k / n == k % n {
                1.0
            } else {
                1.0 + rng.below(2) as f64
            }
        })
        .collect();
    let line = |i: usize| {
        (0..n * n)
            .map(|k| f64::from(k / n == i || k % n + n == i))
            .collect()
    };
    let mut lp = nonnegative(&cost, (0..2 * n).map(line).collect(), &[]);
    lp.row_bounds = vec![(1.0, 1.0); 2 * n];
    assert_close(lp.solve().objective(), n as f64, 1e-12);
}

#[test]
fn column_generation_solves_a_cutting_stock_relaxation() {
    // Rolls of width 10 are cut into pieces of widths 5, 3 and 2. No waste is needed: (20 + 18 + 12) / 10.
    let mut solver = Solver::new(Sense::Minimize);
    for demand in [4.0, 6.0, 6.0] {
        solver.add_row(demand.., &[]).unwrap();
    }
    let patterns = (0..3).flat_map(|a| (0..4).flat_map(move |b| (0..6).map(move |c| [a, b, c])));
    let patterns = patterns
        .filter(|[a, b, c]| 5 * a + 3 * b + 2 * c <= 10)
        .map(|counts| counts.map(f64::from));
    loop {
        let solution = solver.solve(&Settings::default()).unwrap();
        // While the master is infeasible, its Farkas ray prices the columns.
        let (prices, cost) = solution
            .farkas_ray()
            .map_or((solution.row_duals(), 1.0), |ray| (ray, 0.0));
        match patterns
            .clone()
            .find(|pattern| crate::reference::dot(pattern, prices) > cost + 1e-9)
        {
            Some(pattern) => solver.add_column(1.0, 0.0.., &pattern).unwrap(),
            None => return assert_close(solution.objective(), 5.0, 1e-12),
        };
    }
}

#[test]
fn empty_models_and_crossed_bounds_have_a_status() {
    let mut solver = Solver::new(Sense::Maximize);
    solver.set_objective_constant(2.0).unwrap();
    let solve = |solver: &mut Solver| solver.solve(&Settings::default()).unwrap();
    assert_eq!(
        (solve(&mut solver).status(), solve(&mut solver).objective()),
        (Status::Optimal, 2.0)
    );
    solver.add_column(1.0, 3.0..=1.0, &[]).unwrap();
    assert_eq!(solve(&mut solver).status(), Status::Infeasible);
    solver.set_column_bounds(0, 3.0..=1e20).unwrap();
    assert_eq!(solve(&mut solver).status(), Status::Unbounded);
    solver
        .add_sparse_row(..=8.0, &[(0, 1.5), (0, 0.5)])
        .unwrap();
    assert_eq!(solve(&mut solver).objective(), 6.0);
    solver
        .add_sparse_column(1.0, 0.0..=1.0, &[(0, -2.0)])
        .unwrap();
    assert_eq!(solve(&mut solver).objective(), 8.0);
}

#[test]
fn a_refused_call_changes_nothing() {
    let mut solver = nonnegative(&[-1.0, -2.0], vec![vec![1.0, 1.0]], &[3.0]).solver();
    let expected = solver.clone().solve(&Settings::default());
    let refusals = [
        (
            solver.add_row(..=1.0, &[1.0]).err(),
            "the row has 1 entries, but the model needs 2",
        ),
        (
            solver.add_row(..=1.0, &[1.0, f64::NAN]).err(),
            "a coefficient is NaN",
        ),
        (
            solver.add_row(f64::NAN.., &[1.0, 1.0]).err(),
            "cannot be a lower and an upper bound",
        ),
        (
            solver.add_sparse_row(..=1.0, &[(2, 1.0)]).err(),
            "there is no column 2",
        ),
        (solver.add_column(INF, .., &[1.0]).err(), "a cost is inf"),
        (
            solver.add_column(1.0, INF.., &[1.0]).err(),
            "cannot be a lower",
        ),
        (
            solver
                .add_sparse_column(1.0, .., &[(usize::MAX, 1.0)])
                .err(),
            "there is no row",
        ),
        (solver.delete_rows(&[0, 1]).err(), "there is no row 1"),
        (solver.delete_columns(&[0, 2]).err(), "there is no column 2"),
        (solver.set_cost(0, 1e200).err(), "at most 1e100"),
        (solver.set_row_bounds(0, ..=-INF).err(), "cannot be a lower"),
        (
            solver.set_basis(&Basis::new(vec![], vec![])).err(),
            "the model needs 2",
        ),
        (
            solver
                .solve(&Settings::default().primal_tolerance(0.0))
                .err(),
            "primal tolerance",
        ),
        (
            solver.solve(&Settings::default().cutoff(f64::NAN)).err(),
            "cutoff",
        ),
    ];
    for (error, cause) in refusals {
        assert!(
            error
                .as_ref()
                .is_some_and(|error| error.to_string().contains(cause)),
            "{error:?} for {cause}"
        );
    }
    assert_eq!(solver.solve(&Settings::default()), expected);
}

#[test]
fn a_model_cannot_outgrow_dense_storage() {
    let mut solver = Solver::new(Sense::Minimize);
    (0..1 << 14).for_each(|_| assert!(solver.add_column(0.0, .., &[]).is_ok()));
    let refusal = (0..1 << 14).find_map(|_| solver.add_sparse_row(.., &[(0, 1.0)]).err());
    assert_eq!(
        refusal,
        Some(Error::TooLarge {
            rows: (1 << 13) + 1,
            columns: 1 << 14
        })
    );
}

/// The columns (a, b) = (1000, 2000) meet a + b = 3000 twice over, but for a rounded digit.
fn rounded_twice(error: f64) -> Lp {
    let rows = vec![vec![1.0, 1.0, 0.0], vec![1.0, 1.0, 1e-11]];
    let mut lp = nonnegative(&[1.0, 2.0, 1.0], rows, &[]);
    lp.column_bounds[0].1 = 1000.0;
    lp.column_bounds[2].1 = 1e5;
    lp.row_bounds = vec![(3000.0, 3000.0), (3000.0 + error, 3000.0 + error)];
    lp
}

#[test]
fn rounded_copies_of_a_row_do_not_move_the_optimum() {
    let solve = |error| {
        rounded_twice(error)
            .solver()
            .without_column_scaling()
            .solve(&Settings::default())
            .unwrap()
    };
    for error in [2e-7, -2e-7] {
        assert_eq!(solve(error).status(), Status::Optimal);
        assert_close(solve(error).objective(), 5000.0, 1e-9);
    }
    assert_eq!(solve(-1e-5).status(), Status::Infeasible);
}

#[test]
fn rounded_copies_of_a_column_are_not_unbounded() {
    // A free variable is split in two, whose costs differ in the tenth digit.
    let split = |cost: f64| nonnegative(&[-cost, 1000.0], vec![vec![1.0, -1.0]], &[1.0]).solver();
    let solve = |cost| split(cost).solve(&Settings::default()).unwrap();
    assert_eq!(solve(1000.0 + 1e-7).status(), Status::Optimal);
    assert_close(solve(1000.0 + 1e-7).objective(), -1000.0, 1e-9);
    assert_eq!(solve(1000.01).status(), Status::Unbounded);
}
