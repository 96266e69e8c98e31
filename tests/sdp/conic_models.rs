//! Building conic models, and results in their own terms.

use std::ops::ControlFlow;

use eigencut_sdp::conic::{self, Cone, DataError, Model, ModelBuilder, Point, Sense, Solver};
use eigencut_sdp::{Event, Settings, SolveError, Status};

use crate::conic_support::{assert_near, assert_optimum};

/// 1 <= x <= 3, with the objective x.
fn interval() -> ModelBuilder {
    let mut builder = Model::builder();
    builder.add_variable(1.0);
    builder.add_cone(Cone::Nonnegative(2));
    builder
        .matrix_entries([(0, 0, -1.0), (1, 0, 1.0)])
        .rhs_entries([(0, -1.0), (1, 3.0)]);
    builder
}

fn changed(change: impl FnOnce(&mut ModelBuilder)) -> Result<Model, DataError> {
    let mut builder = interval();
    change(&mut builder);
    builder.build()
}

#[test]
fn each_mistake_is_named() {
    type Change = fn(&mut ModelBuilder);
    let mistakes: [(Change, &str); 11] = [
        (|b| _ = b.matrix_entries([(2, 0, 1.0)]), "no row 2"),
        (|b| _ = b.matrix_entries([(0, 1, 1.0)]), "no variable 1"),
        (|b| _ = b.integers([4]), "no variable 4"),
        (
            |b| _ = b.matrix_entries([(1, 0, f64::MAX); 2]),
            "entry (1, 0) of A is not a finite",
        ),
        (
            |b| _ = b.rhs_entries([(1, f64::NEG_INFINITY)]),
            "entry 1 of b is not a finite",
        ),
        (
            |b| _ = b.rhs_entries([(2, f64::INFINITY)]).add_cone(Cone::Zero(1)),
            "in no nonnegative cone",
        ),
        (|b| _ = b.add_variable(f64::NAN), "entry 1 of c"),
        (
            |b| _ = b.add_cone(Cone::RotatedSecondOrder(1)),
            "cone 1 is a rotated one",
        ),
        (
            |b| _ = b.add_cone(Cone::Semidefinite(usize::MAX)),
            "more than",
        ),
        (
            |b| _ = b.matrix_columns(&[0, 2], &[0], &[1.0]),
            "starts of the columns",
        ),
        (
            |b| _ = b.matrix_columns(&[0, 1], &[0], &[]),
            "has 0 entries, and needs 1",
        ),
    ];
    for (change, words) in mistakes {
        let message = changed(change).unwrap_err().to_string();
        assert!(message.contains(words), "{message}");
    }
}

#[test]
fn compressed_columns_add_to_triplets() {
    let model = changed(|b| {
        _ = b
            .matrix_columns(&[0, 2, 3], &[1, 0, 1], &[2.0, 1.0, 5.0])
            .add_variable(0.0)
    });
    let model = model.unwrap();
    assert!(model.matrix_entries().eq([(1, 0, 3.0), (1, 1, 5.0)]));
    assert_eq!(model.to_builder().build().unwrap(), model);
}

#[test]
fn an_infinite_row_is_dropped_and_can_come_back() {
    let mut solver = Solver::new(
        changed(|b| _ = b.sense(Sense::Maximize)).unwrap(),
        Settings::default(),
    );
    solver.set_rhs([(0, f64::INFINITY), (1, 3.0)]).unwrap();
    let point = solver.solve().unwrap().point;
    assert_eq!(
        (point.s().unwrap()[0], point.z().unwrap()[0]),
        (f64::INFINITY, 0.0)
    );
    assert_near(point.z_in(1..2).unwrap()[0], 1.0);

    solver.set_rhs([(0, -1.0), (1, f64::INFINITY)]).unwrap();
    assert_eq!(solver.solve().unwrap().status, Status::DualInfeasible);
    assert!(matches!(
        solver.set_warm_start(&point),
        Err(SolveError::Mismatch(_))
    ));
    solver.set_rhs([(0, -4.0), (1, 3.0)]).unwrap();
    assert_eq!(solver.solve().unwrap().status, Status::PrimalInfeasible);
    assert!(solver.set_objective([1.0, 2.0]).is_err());
    assert_eq!(solver.model().objective(), [1.0]);
}

#[test]
fn a_constant_is_added_to_the_bounds_with_outward_rounding() {
    // The optima 2^54 + 1 and 2^54 + 3 both lie between two neighbouring numbers.
    let constant = 2f64.powi(54);
    for sense in [Sense::Minimize, Sense::Maximize] {
        let model = changed(|b| _ = b.sense(sense).constant(constant)).unwrap();
        let solution = conic::solve(&model, &Settings::default()).unwrap();
        assert_eq!(
            (solution.lower_bound, solution.upper_bound),
            (Some(constant), Some(constant.next_up()))
        );
    }
}

#[test]
fn thresholds_and_progress_are_in_the_model_s_terms() {
    for (sense, optimum) in [(Sense::Minimize, 101.0), (Sense::Maximize, 103.0)] {
        let model = changed(|b| _ = b.sense(sense).constant(100.0)).unwrap();
        let solve = |settings| conic::solve(&model, &settings).unwrap();
        let above = solve(Settings::default().stop_above(optimum - 0.5));
        assert!(above.status == Status::ProvenAbove && above.lower_bound.unwrap() > optimum - 0.5);
        let below = solve(Settings::default().stop_below(optimum + 0.5));
        assert!(below.status == Status::ProvenBelow && below.upper_bound.unwrap() < optimum + 0.5);
        let neither = Settings::default()
            .stop_above(optimum + 0.5)
            .stop_below(optimum - 0.5);
        assert_optimum(&model, &solve(neither), optimum);

        let (mut solver, mut last) = (Solver::new(model, Settings::default()), None);
        let observer = |event: &Event<'_>| {
            if let Event::Iteration(progress) = event {
                last = progress.primal_objective;
            }
        };
        solver.solve_with(observer).unwrap();
        assert_near(last.unwrap(), optimum);
    }
}

#[test]
fn an_observer_can_stop_a_solve() {
    let mut solver = Solver::new(interval().build().unwrap(), Settings::default());
    let solution = solver.solve_while(|_| ControlFlow::Break(())).unwrap();
    assert_eq!(solution.status, Status::Interrupted);
}

#[test]
fn a_poor_point_is_measured_in_the_model_s_terms() {
    let model = changed(|b| _ = b.sense(Sense::Maximize).constant(10.0)).unwrap();
    let point = Point::new(&model).with_x([2.0]).unwrap();
    let verdict = conic::check(&model, &point, 1e-7).unwrap();
    assert_eq!(verdict.reason.as_deref(), Some("there is no z"));
    assert_eq!(
        (verdict.measures.lower_bound, verdict.measures.upper_bound),
        (Some(12.0), None)
    );
    let measures = conic::check(&model, &point.with_z(&[1.0, 2.0]).unwrap(), 1e-7)
        .unwrap()
        .measures;
    assert_eq!(
        (measures.primal_objective, measures.dual_objective),
        (Some(12.0), Some(15.0))
    );
}

#[test]
fn models_without_variables_or_rows_get_a_status() {
    let status = |model: &Model| conic::solve(model, &Settings::default()).unwrap().status;
    let mut builder = Model::builder();
    assert_eq!(status(&builder.clone().build().unwrap()), Status::Optimal);
    builder.add_variable(1.0);
    assert_eq!(status(&builder.build().unwrap()), Status::DualInfeasible);
    for cone in [
        Cone::Zero(2),
        Cone::SecondOrder(2),
        Cone::RotatedSecondOrder(2),
        Cone::Semidefinite(2),
    ] {
        let mut builder = Model::builder();
        builder.add_cone(cone);
        assert_eq!(
            status(&builder.clone().build().unwrap()),
            Status::Optimal,
            "{cone:?}"
        );
        builder.rhs_entries([(0, -1.0)]);
        assert_eq!(
            status(&builder.build().unwrap()),
            Status::PrimalInfeasible,
            "{cone:?}"
        );
    }
}

#[test]
fn more_cones_than_a_block_holds_keep_their_rows() {
    // Each t_k >= |(k, 0, ...)| with its own variable, between cones of another size.
    const SIZE: usize = 1500;
    let mut builder = Model::builder();
    let mut heads = Vec::new();
    for k in 0..10 {
        let (t, rows) = (
            builder.add_variable(1.0),
            builder.add_cone(Cone::SecondOrder([SIZE, 3][k % 2])),
        );
        builder
            .matrix_entries([(rows.start, t, -1.0)])
            .rhs_entries([(rows.end - 1, 1.0 + k as f64)]);
        heads.push(rows);
    }
    let model = builder.build().unwrap();
    let solution = conic::solve(&model, &Settings::default()).unwrap();
    assert_optimum(&model, &solution, 55.0);
    for rows in heads {
        assert_near(*solution.point.z_in(rows).unwrap().last().unwrap(), -1.0);
    }
}

#[test]
fn a_large_sparse_matrix_costs_no_memory_for_its_rows() {
    // The least t with tI - [0 1; 1 0] semidefinite, in the last corner of a matrix of zeros.
    const ORDER: usize = 100_000;
    let mut builder = Model::builder();
    let (t, last) = (builder.add_variable(1.0), ORDER - 1);
    builder.add_cone(Cone::Semidefinite(ORDER));
    builder.matrix_entries([last - 1, last].map(|i| (Cone::triangle_row(i, i), t, -1.0)));
    let corner = Cone::triangle_row(last, last - 1);
    builder.rhs_entries([(corner, -1.0)]);
    let model = builder.build().unwrap();
    let solution = conic::solve(&model, &Settings::default()).unwrap();
    assert_optimum(&model, &solution, 1.0);
    assert_near(solution.point.z_in(corner..corner + 1).unwrap()[0], 1.0);
    assert_eq!(solution.point.s_in(corner..corner + 1).unwrap(), [-1.0]);
}

#[test]
fn a_point_on_a_curved_boundary_is_as_accurate_as_its_objective() {
    // The most of c'x in the ellipse |(u, 3v)| <= 1, for c all round the circle.
    for angle in (1..20).map(|k| f64::from(k) / 3.0) {
        let (sin, cos) = angle.sin_cos();
        let mut builder = Model::builder();
        let [u, v] = [cos, sin].map(|cost| builder.add_variable(cost));
        builder.add_cone(Cone::SecondOrder(3));
        builder.add_cone(Cone::Nonnegative(1));
        builder
            .sense(Sense::Maximize)
            .rhs_entries([(0, 1.0), (3, 2.0)])
            .matrix_entries([(1, u, 1.0), (2, v, 3.0), (3, u, 1.0), (3, v, 1.0)]);
        let solution = conic::solve(&builder.build().unwrap(), &Settings::default()).unwrap();
        let (x, optimum) = (solution.point.x().unwrap(), cos.hypot(sin / 3.0));
        let error = (x[u] - cos / optimum).hypot(x[v] - sin / 9.0 / optimum);
        assert!(error < 1e-5, "{error:e} at {angle}");
    }
}
