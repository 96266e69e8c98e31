//! After any sequence of edits the warm answer equals the cold one.

use eigencut_simplex::{Basis, BasisStatus, Proof, Settings, Solver, Status};

use crate::random_lps::Generator;
use crate::reference::{Lp, assert_close, dot};

/// Makes one random edit to both copies. New bounds hold `point`, or the test would soon be
/// about infeasible programs only.
fn edit(generator: &mut Generator, lp: &mut Lp, solver: &mut Solver, point: &mut Vec<f64>) {
    let (rows, columns) = (lp.rows.len(), lp.cost.len());
    let (i, j) = (generator.rng.below(rows), generator.rng.below(columns));
    match generator.rng.below(9) {
        0 | 1 => {
            let row = generator.coefficients(columns);
            let offset = generator.number().round() / 4.0;
            let bounds = generator.bounds(dot(&row, point) + offset);
            lp.add_row(solver, bounds, row);
        }
        2 => {
            let (cost, bounds, column) = (
                generator.number(),
                generator.bounds(0.0),
                generator.coefficients(rows),
            );
            assert_eq!(
                solver.add_column(cost, bounds.0..=bounds.1, &column),
                Ok(columns)
            );
            lp.cost.push(cost);
            lp.column_bounds.push(bounds);
            lp.rows
                .iter_mut()
                .zip(column)
                .for_each(|(row, entry)| row.push(entry));
            point.push(0.0);
        }
        3 => {
            let doomed: Vec<usize> = (0..rows).filter(|_| generator.rng.below(10) == 0).collect();
            lp.delete_rows(solver, &doomed);
        }
        4 if columns > 0 => {
            solver.delete_columns(&[j, j]).unwrap();
            lp.column_bounds.remove(j);
            for list in lp.rows.iter_mut().chain([&mut lp.cost, point]) {
                list.remove(j);
            }
        }
        5 if columns > 0 => {
            lp.cost[j] = generator.number();
            solver.set_cost(j, lp.cost[j]).unwrap();
        }
        6 if columns > 0 => {
            let (lower, upper) = generator.bounds(point[j]);
            lp.column_bounds[j] = (lower, upper);
            solver.set_column_bounds(j, lower..=upper).unwrap();
        }
        7 if rows > 0 => {
            let (lower, upper) = generator.bounds(dot(&lp.rows[i], point));
            lp.row_bounds[i] = (lower, upper);
            solver.set_row_bounds(i, lower..=upper).unwrap();
        }
        _ => {
            let pivots = generator.rng.below(3) as u64;
            assert!(
                solver
                    .solve(&Settings::default().iteration_limit(pivots))
                    .unwrap()
                    .iterations()
                    <= pivots
            );
        }
    }
}

fn assert_warm_equals_cold(lp: &Lp, solver: &mut Solver) -> Vec<f64> {
    let (warm, cold) = (solver.solve(&Settings::default()).unwrap(), lp.solve());
    lp.check(&warm);
    assert_eq!(warm.status(), cold.status());
    if warm.status() == Status::Optimal {
        assert_close(warm.objective(), cold.objective(), 1e-7);
    }
    warm.values()
        .iter()
        .map(|x| x.round().clamp(-5.0, 5.0))
        .collect()
}

#[test]
fn the_warm_answer_equals_the_cold_one_after_any_edits() {
    for seed in 0..400 {
        let mut generator = Generator::new(seed);
        let [rows, columns] = [30, 25].map(|end| generator.rng.below(end));
        let mut lp = generator.lp(rows, columns, 0);
        let mut solver = lp.solver();
        for round in 0..20 {
            println!("seed {seed}, round {round}");
            let mut point = assert_warm_equals_cold(&lp, &mut solver);
            for _ in 0..=generator.rng.below(4) {
                edit(&mut generator, &mut lp, &mut solver, &mut point);
            }
        }
    }
}

#[test]
fn quick_resolves_and_returns_to_old_bases_give_the_cold_answer() {
    let quick = Settings::default().proof(Proof::None).quick_resolve(true);
    for seed in 0..300 {
        let mut generator = Generator::new(seed);
        let mut lp = generator.lp(20, 15, 0);
        let (mut solver, mut point) = (lp.solver(), vec![0.0; 15]);
        let mut bases: Vec<Basis> = Vec::new();
        for round in 0..25 {
            println!("seed {seed}, round {round}");
            edit(&mut generator, &mut lp, &mut solver, &mut point);
            if let Some(old) = bases.get(generator.rng.below(2 * bases.len())) {
                let fits =
                    (old.rows().len(), old.columns().len()) == (lp.rows.len(), lp.cost.len());
                assert_eq!(solver.set_basis(old).is_ok(), fits);
            }
            let (warm, cold) = (solver.solve(&quick).unwrap(), lp.solve());
            lp.check(&warm);
            assert_eq!(warm.status(), cold.status());
            if warm.status() == Status::Optimal {
                assert_close(warm.dual_objective().unwrap(), cold.objective(), 1e-7);
            }
            point = warm
                .values()
                .iter()
                .map(|x| x.round().clamp(-5.0, 5.0))
                .collect();
            bases.push(warm.basis().clone());
        }
    }
}

#[test]
fn a_tableau_row_holds_at_every_point() {
    let mut rows_seen = 0;
    for seed in 0..50 {
        let mut generator = Generator::new(seed);
        let lp = generator.lp(12, 10, 0);
        let mut solver = lp.solver();
        assert_eq!(solver.tableau_row(0), None);
        let solution = solver.solve(&Settings::default()).unwrap();
        let mut point = generator.rng.unit_vector(10);
        point.extend(
            lp.rows
                .iter()
                .map(|row| dot(row, &point))
                .collect::<Vec<_>>(),
        );
        for (j, &status) in solution.basis().columns().iter().enumerate() {
            let rates = solver.tableau_row(j);
            assert_eq!(rates.is_some(), status == BasisStatus::Basic);
            if let Some(rates) = rates {
                assert_close(dot(&rates, &point), point[j], 1e-8);
                rows_seen += 1;
            }
        }
    }
    assert!(rows_seen > 100);
}

#[test]
fn any_statuses_are_repaired_into_a_basis() {
    use BasisStatus::{AtLower, AtUpper, Basic, Free};
    for seed in 0..1000 {
        println!("seed {seed}");
        let mut generator = Generator::new(seed);
        let lp = generator.lp(15, 12, 1);
        let mut statuses = |count| {
            (0..count)
                .map(|_| [Basic, Basic, AtLower, AtUpper, Free][generator.rng.below(5)])
                .collect()
        };
        let mut solver = lp.solver();
        solver
            .set_basis(&Basis::new(statuses(12), statuses(15)))
            .unwrap();
        assert_warm_equals_cold(&lp, &mut solver);
    }
}

#[test]
fn a_saved_optimal_basis_needs_no_pivots() {
    let programs = (0..100).map(|seed| Generator::new(seed).lp(30, 20, 0));
    let solved: Vec<_> = programs
        .map(|lp| (lp.solve(), lp))
        .filter(|(s, _)| s.status() == Status::Optimal)
        .collect();
    assert!(solved.len() > 20);
    for (solution, lp) in solved {
        let mut solver = lp.solver();
        solver.set_basis(solution.basis()).unwrap();
        let again = solver.solve(&Settings::default()).unwrap();
        assert_eq!((again.status(), again.iterations()), (Status::Optimal, 0));
        assert_eq!(&solver.basis(), solution.basis());
    }
}
