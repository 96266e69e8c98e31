//! Seeded random models over all cones: one optimum in every form, true bounds, and certificates.

use eigencut_sdp::conic::{self, Cone, Model, Solution, Solver};
use eigencut_sdp::{Event, Method, Settings, SolveError, Status, io};

use crate::conic_support::{Dense, Dice, as_cbf, assert_near, assert_optimum};

const SEEDS: u64 = 40;
/// The most cones that a model has, beside its last two inequalities.
const CONES: usize = 6;

fn solve(model: &Model) -> Solution {
    conic::solve(model, &Settings::default()).unwrap()
}

fn solvable(seed: u64, most_cones: usize) -> (Dense, f64) {
    let mut dice = Dice::new(seed);
    let cones = dice.cones(most_cones);
    dice.solvable(&cones)
}

fn assert_solved(data: &Dense, solution: &Solution, optimum: f64) {
    assert_optimum(&data.model(), solution, optimum);
    let point = &solution.point;
    for value in [data.assert_primal(point, 1.0), data.assert_dual(point, 1.0)] {
        assert_near(data.sign * value + data.constant, optimum);
    }
}

#[test]
fn a_model_has_its_planted_optimum_between_its_bounds() {
    let mut verified = 0;
    for seed in 0..SEEDS {
        let (data, optimum) = solvable(seed, CONES);
        let (model, solution) = (data.model(), solve(&data.model()));
        assert_solved(&data, &solution, optimum);
        verified += u64::from(solution.verified);

        let point = conic::Point::new(&model)
            .with_x(solution.point.x().unwrap())
            .unwrap();
        let point = point.with_z(&solution.point.z().unwrap()).unwrap();
        let verdict = conic::check(&model, &point, 1e-6).unwrap();
        assert_eq!(
            verdict.status,
            Status::Optimal,
            "{verdict:?}\n{}",
            as_cbf(&model)
        );
        assert!(
            verdict
                .measures
                .lower_bound
                .is_none_or(|bound| bound <= optimum)
        );
        assert!(
            verdict
                .measures
                .upper_bound
                .is_none_or(|bound| bound >= optimum)
        );
    }
    assert!(2 * verified > SEEDS, "only {verified} have two bounds");
}

#[test]
fn its_dual_has_the_same_optimum() {
    for seed in 0..SEEDS {
        let (data, optimum) = solvable(seed, CONES);
        let dual = data.dual();
        assert_solved(&dual, &solve(&dual.model()), optimum);
    }
}

#[test]
fn its_cbf_form_has_the_same_optimum() {
    for seed in 0..SEEDS {
        let (data, optimum) = solvable(seed, CONES);
        let copy = io::read_model(as_cbf(&data.model()).as_bytes()).unwrap();
        assert_eq!(copy.warnings, []);
        assert_optimum(&copy.value, &solve(&copy.value), optimum);
    }
}

#[test]
fn its_sdpa_form_has_the_same_optimum_but_for_sign_and_constant() {
    for seed in 0..SEEDS {
        let (data, optimum) = solvable(seed, CONES);
        let mut file = Vec::new();
        io::write_sdpa(&data.model(), &mut file).unwrap();
        let copy = Model::from(&io::read_problem(&file[..]).unwrap().value);
        assert_optimum(&copy, &solve(&copy), data.sign * (optimum - data.constant));
    }
}

fn assert_certificate(data: &Dense, solution: &Solution, status: Status) {
    let model = data.model();
    assert_eq!(
        solution.status,
        status,
        "{:?}\n{}",
        solution.reason,
        as_cbf(&model)
    );
    match status {
        Status::PrimalInfeasible => assert_near(data.assert_dual(&solution.point, 0.0), 1.0),
        _ => assert_near(data.assert_primal(&solution.point, 0.0), -1.0),
    }
    let verdict = conic::check(&model, &solution.point, 1e-7).unwrap();
    assert_eq!(verdict.status, status, "{}", as_cbf(&model));
}

#[test]
fn an_infeasible_model_and_its_dual_get_certificates() {
    for seed in 0..SEEDS {
        let mut dice = Dice::new(seed);
        let cones = dice.cones(CONES);
        let data = dice.infeasible(&cones);
        assert_certificate(&data, &solve(&data.model()), Status::PrimalInfeasible);
        assert_certificate(
            &data.dual(),
            &solve(&data.dual().model()),
            Status::DualInfeasible,
        );
    }
}

#[test]
fn an_unbounded_model_and_its_dual_get_certificates() {
    for seed in 0..SEEDS {
        let mut dice = Dice::new(seed);
        let cones = dice.cones(CONES);
        let data = dice.unbounded(&cones);
        assert_certificate(&data, &solve(&data.model()), Status::DualInfeasible);
        assert_certificate(
            &data.dual(),
            &solve(&data.dual().model()),
            Status::PrimalInfeasible,
        );
    }
}

/// Without presolve every equality is a row of the LP.
fn cutting_planes(model: &Model, presolve: bool) -> Solution {
    let settings = Settings::default().method(Method::CuttingPlane);
    conic::solve(model, &settings.presolve(presolve)).unwrap()
}

#[test]
fn cutting_planes_take_equalities_and_second_order_cones() {
    let mut verified = 0;
    for (seed, presolve) in (0..SEEDS).flat_map(|seed| [(seed, true), (seed, false)]) {
        let (data, optimum) = solvable(seed, CONES);
        let solution = cutting_planes(&data.model(), presolve);
        assert_solved(&data, &solution, optimum);
        verified += u64::from(solution.verified);
    }
    assert!(verified > SEEDS, "only {verified} have two bounds");
}

#[test]
fn cutting_planes_find_certificates_over_all_cones() {
    for (seed, presolve) in (0..SEEDS).flat_map(|seed| [(seed, true), (seed, false)]) {
        let mut dice = Dice::new(seed);
        let cones = dice.cones(CONES);
        for (data, status) in [
            (dice.infeasible(&cones), Status::PrimalInfeasible),
            (dice.unbounded(&cones), Status::DualInfeasible),
        ] {
            assert_certificate(&data, &cutting_planes(&data.model(), presolve), status);
        }
    }
}

/// The least t with t >= |x - (1, 2, ...)| over `rows` entries, where x repeats five variables that add
/// up to each of the `sums`.
fn projection(rows: usize, sums: &[f64]) -> Model {
    let mut builder = Model::builder();
    let (t, x) = (builder.add_variable(1.0), builder.add_variables([0.0; 5]));
    for &sum in sums {
        let row = builder.add_cone(Cone::Zero(1)).start;
        builder.matrix_entries(x.clone().map(|col| (row, col, 1.0)));
        builder.rhs_entries([(row, sum)]);
    }
    let head = builder.add_cone(Cone::SecondOrder(1 + rows)).start;
    builder.matrix_entries([(head, t, -1.0)]);
    builder.matrix_entries((0..rows).map(|k| (head + 1 + k, x.start + k % 5, 1.0)));
    builder.rhs_entries((0..rows).map(|k| (head + 1 + k, (1 + k % 5) as f64)));
    builder.build().unwrap()
}

#[test]
fn a_large_cone_is_one_row_of_the_first_lp_and_then_tangents() {
    // Each variable is 1 below its target, in each of 2500 rows. The second equality repeats the first.
    let model = projection(2500, &[10.0, 10.0]);
    let settings = Settings::default().method(Method::CuttingPlane);
    let (mut solver, mut first_rows) = (Solver::new(model.clone(), settings.presolve(false)), None);
    let solution = solver.solve_with(|event| {
        if let Event::Iteration(progress) = event {
            first_rows.get_or_insert(progress.cuts.unwrap() - progress.cuts_added.unwrap());
        }
    });
    assert_optimum(&model, &solution.unwrap(), 50.0);
    assert_eq!(first_rows, Some(3));

    let contradiction = cutting_planes(&projection(10, &[10.0, 11.0]), false);
    assert_eq!(contradiction.status, Status::PrimalInfeasible);
}

#[test]
fn equalities_may_put_the_first_point_far_inside() {
    // min u + v with 1e-7 (2v - u) = 1 and 3 (u + v) >= |(u, v)|. At the optimum u / v = (17^(1/2) - 9) / 8.
    let mut builder = Model::builder();
    let [u, v] = [1.0, 1.0].map(|cost| builder.add_variable(cost));
    let row = builder.add_cone(Cone::Zero(1)).start;
    builder.matrix_entries([(row, u, -1e-7), (row, v, 2e-7)]);
    builder.rhs_entries([(row, 1.0)]);
    let head = builder.add_cone(Cone::SecondOrder(3)).start;
    builder.matrix_entries([
        (head, u, -3.0),
        (head, v, -3.0),
        (head + 1, u, 1.0),
        (head + 2, v, 1.0),
    ]);
    let (model, ratio) = (builder.build().unwrap(), (17f64.sqrt() - 9.0) / 8.0);
    let optimum = 1e7 * (ratio + 1.0) / (2.0 - ratio);
    assert_optimum(&model, &cutting_planes(&model, false), optimum);
}

#[test]
fn equalities_that_disagree_by_rounding_do_not_end_the_cut_loop() {
    let solution = cutting_planes(&projection(5, &[0.0, 0.1 + 0.2 - 0.3]), false);
    assert!((solution.measures.primal_objective.unwrap() - 45f64.sqrt()).abs() < 1e-5);
}

#[test]
fn a_solver_follows_changes_of_all_data() {
    for method in [Method::Auto, Method::CuttingPlane] {
        for seed in 0..SEEDS / 4 {
            let mut dice = Dice::new(seed);
            let cones = dice.cones(CONES / 2);
            let (first, optimum) = dice.solvable(&cones);
            let mut solver = Solver::new(first.model(), Settings::default().method(method));
            assert_solved(&first, &solver.solve().unwrap(), optimum);

            // Twice c, and then three times b, multiply the optimum without its constant.
            let mut data = first.clone();
            data.c.iter_mut().for_each(|c| *c *= 2.0);
            solver.set_objective(data.objective()).unwrap();
            let times = |factor: f64| factor * (optimum - first.constant) + first.constant;
            assert_solved(&data, &solver.solve().unwrap(), times(2.0));
            data.b.iter_mut().for_each(|b| *b *= 3.0);
            solver.set_rhs(data.b.iter().copied().enumerate()).unwrap();
            assert_solved(&data, &solver.solve().unwrap(), times(6.0));
            data.columns.iter_mut().flatten().for_each(|a| *a *= 2.0);
            solver.set_matrix(data.entries()).unwrap();
            assert_solved(&data, &solver.solve().unwrap(), times(3.0));

            let (other, optimum) = dice.solvable(&cones);
            solver.set_model(other.model());
            assert_solved(&other, &solver.solve().unwrap(), optimum);
        }
    }
}

#[test]
fn every_method_solves_small_models_or_refuses_them() {
    /// Enough for every method on these sizes, so that a method that cycles fails and does not hang.
    const MAX_ITERATIONS: usize = 5000;
    for &method in Method::ALL {
        for seed in 0..SEEDS / 4 {
            let (data, optimum) = solvable(seed, 2);
            let settings = Settings::default()
                .method(method)
                .tolerance(1e-6)
                .objective_floor(-1e5);
            match conic::solve(&data.model(), &settings.max_iterations(MAX_ITERATIONS)) {
                Ok(solution) => assert_optimum(&data.model(), &solution, optimum),
                Err(error) => {
                    let must_run = [Method::Auto, Method::InteriorPoint, Method::CuttingPlane];
                    let is_refusal = !matches!(error, SolveError::OutOfMemory { .. });
                    assert!(is_refusal && !must_run.contains(&method), "{error}");
                    assert!(error.to_string().contains(method.name()), "{error}");
                }
            }
        }
    }
}
