//! Presolve's restatements, and the interior-point method on equalities and second-order cones.

use eigencut_sdp::conic::{self, Cone, Model, ModelBuilder};
use eigencut_sdp::{Analysis, Block, Method, Problem, Settings, Status, solve};

use crate::conic_support::{assert_near, assert_optimum, confine};
use crate::support::assert_optimal_at;

fn analyze(model: &Model) -> Analysis {
    model.to_problem().analyze(&Settings::default())
}

fn assert_solved(model: &Model, optimum: f64) -> conic::Solution {
    let solution = conic::solve(model, &Settings::default()).unwrap();
    assert_optimum(model, &solution, optimum);
    solution
}

fn equate(builder: &mut ModelBuilder, terms: impl IntoIterator<Item = (usize, f64)>, rhs: f64) {
    let row = builder.add_cone(Cone::Zero(1)).start;
    builder.matrix_entries(
        terms
            .into_iter()
            .map(|(variable, value)| (row, variable, value)),
    );
    builder.rhs_entries([(row, rhs)]);
}

#[test]
fn a_pair_of_inequalities_is_an_equality_and_keeps_the_upper_bound() {
    // min u + v with [u 1; 1 v] semidefinite and 3u - 12v = 0, the second row at half the scale.
    let mut builder = Problem::builder();
    let (matrix, pair) = (
        builder.add_block(Block::Dense(2)),
        builder.add_block(Block::Diagonal(2)),
    );
    builder.add_constraints([1.0, 1.0]);
    builder.objective_entry(matrix, 0, 1, -1.0);
    for (i, value) in [3.0, -12.0].into_iter().enumerate() {
        builder.constraint_entries([
            (i, matrix, i, i, 1.0),
            (i, pair, 0, 0, value),
            (i, pair, 1, 1, -0.5 * value),
        ]);
    }
    let problem = builder.build().unwrap();
    let analysis = problem.analyze(&Settings::default());
    assert_eq!((analysis.paired_equalities, analysis.schur_order), (1, 1));
    let solution = solve(&problem, &Settings::default()).unwrap();
    assert_optimal_at(&solution, 2.5);
    assert!(solution.verified);
    assert!(
        solution
            .point
            .x()
            .unwrap()
            .entries()
            .all(|entry| entry.value.abs() < 10.0)
    );
}

/// The largest cut of an even cycle, with X as a matrix variable.
fn cycle_cut(order: usize, first_diagonal: f64) -> Model {
    let mut builder = Model::builder();
    let place = |row: usize, col: usize| row * (row + 1) / 2 + col;
    let is_edge = |row: usize, col: usize| row == col + 1 || row == col + order - 1;
    let entries = (0..order).flat_map(|row| (0..=row).map(move |col| (row, col)));
    let variables = builder.add_variables(entries.map(|(row, col)| f64::from(is_edge(row, col))));
    confine(&mut builder, Cone::Semidefinite(order), variables);
    for row in 0..order {
        equate(
            &mut builder,
            [(place(row, row), 1.0)],
            if row == 0 { first_diagonal } else { 1.0 },
        );
    }
    builder.build().unwrap()
}

#[test]
fn a_matrix_variable_becomes_x_for_every_general_method() {
    let model = cycle_cut(30, 1.0);
    let analysis = analyze(&model);
    assert_eq!((analysis.swaps_sides, analysis.schur_order), (true, 30));
    assert!(assert_solved(&model, -30.0).verified);
    for method in [
        Method::CuttingPlane,
        Method::SpectralBundle,
        Method::LowRank,
    ] {
        let settings = Settings::default().method(method).primal_ascent(false);
        let solution = conic::solve(&model, &settings.tolerance(1e-5)).unwrap();
        assert_eq!(
            (solution.status, solution.method),
            (Status::Optimal, method)
        );
        assert!((solution.measures.primal_objective.unwrap() + 30.0).abs() < 1e-3);
    }
}

#[test]
fn epigraph_variables_do_not_count_against_their_side() {
    // The least sum of |X_ij| over both triangles, with a trace of 1.
    let order = 30;
    let mut builder = Model::builder();
    let entries = builder.add_variables(vec![0.0; order * (order + 1) / 2]);
    confine(&mut builder, Cone::Semidefinite(order), entries);
    equate(
        &mut builder,
        (0..order).map(|i| (Cone::triangle_row(i, i), 1.0)),
        1.0,
    );
    for k in 0..order * order {
        let (entry, bound) = (
            Cone::triangle_row(k / order, k % order),
            builder.add_variable(1.0),
        );
        for (row, sign) in builder.add_cone(Cone::Nonnegative(2)).zip([1.0, -1.0]) {
            builder.matrix_entries([(row, entry, sign), (row, bound, -1.0)]);
        }
    }
    let model = builder.build().unwrap();
    assert!(!analyze(&model).swaps_sides);
    assert_solved(&model, 1.0);
}

#[test]
fn a_certificate_comes_back_from_the_other_side() {
    let model = cycle_cut(30, -1.0);
    assert!(analyze(&model).swaps_sides);
    let solution = conic::solve(&model, &Settings::default()).unwrap();
    assert_eq!(solution.status, Status::PrimalInfeasible);
    assert_eq!(
        conic::check(&model, &solution.point, 1e-7).unwrap().status,
        solution.status
    );
}

#[test]
fn a_moment_matrix_in_sdpa_form_is_solved_on_the_other_side() {
    // A Toeplitz X with a unit diagonal, stated by ties between its entries. X_01 is at most 1.
    const ORDER: usize = 30;
    let mut builder = Problem::builder();
    let block = builder.add_block(Block::Dense(ORDER));
    builder.objective_entry(block, 0, 1, 1.0);
    let unit = builder.add_constraint(1.0);
    builder.constraint_entry(unit, block, 0, 0, 1.0);
    for (row, col) in (1..ORDER).flat_map(|row| (1..=row).map(move |col| (row, col))) {
        let tie = builder.add_constraint(0.0);
        builder.constraint_entries([
            (tie, block, row, col, 1.0),
            (tie, block, row - 1, col - 1, -1.0),
        ]);
    }
    let problem = builder.build().unwrap();
    let analysis = problem.analyze(&Settings::default());
    assert_eq!(
        (analysis.swaps_sides, analysis.schur_order),
        (true, ORDER - 1)
    );
    assert_optimal_at(&solve(&problem, &Settings::default()).unwrap(), 2.0);
}

#[test]
fn one_large_cone_stays_out_of_the_schur_matrix() {
    // The distance from the origin to the set in which each of 900 triples adds up to at least 3.
    let mut builder = Model::builder();
    let (norm, point) = (
        builder.add_variable(1.0),
        builder.add_variables([0.0; 2700]),
    );
    confine(
        &mut builder,
        Cone::SecondOrder(2701),
        [norm].into_iter().chain(point.clone()),
    );
    let rows = builder.add_cone(Cone::Nonnegative(900));
    builder.matrix_entries(
        point
            .clone()
            .map(|variable| (rows.start + (variable - point.start) / 3, variable, -1.0)),
    );
    builder.rhs_entries(rows.map(|row| (row, -3.0)));
    let model = builder.build().unwrap();
    let analysis = analyze(&model);
    assert!(analysis.schur_factor_nonzeros.unwrap() < 10 * analysis.schur_order);
    assert!(assert_solved(&model, 2700f64.sqrt()).verified);
}

/// The least sum of squares of a sequence whose three neighbours always add up to 3, by a rotated cone
/// for each term: all are 1. With an `excess` one more equality contradicts the others.
fn sliding_sums(length: usize, excess: Option<f64>) -> Model {
    let mut builder = Model::builder();
    let terms = builder.add_variables(vec![0.0; length]);
    for term in terms.clone() {
        let (square, rows) = (
            builder.add_variable(1.0),
            builder.add_cone(Cone::RotatedSecondOrder(3)),
        );
        builder.matrix_entries([(rows.start, square, -1.0), (rows.start + 2, term, -1.0)]);
        builder.rhs_entries([(rows.start + 1, 0.5)]);
    }
    for first in 0..length - 2 {
        equate(
            &mut builder,
            (first..first + 3).map(|term| (term, 1.0)),
            3.0,
        );
    }
    if let Some(excess) = excess {
        equate(&mut builder, (0..6).map(|term| (term, 1.0)), 6.0 + excess);
    }
    builder.build().unwrap()
}

#[test]
fn many_equalities_stay_in_the_border_and_may_repeat_or_contradict() {
    for excess in [None, Some(0.0)] {
        let model = sliding_sums(600, excess);
        let analysis = analyze(&model);
        assert!(analysis.schur_nonzeros.is_some() && analysis.eliminated_equalities == 0);
        assert_solved(&model, 600.0);
    }
    let solution = conic::solve(&sliding_sums(600, Some(1.0)), &Settings::default()).unwrap();
    assert_eq!(
        solution.status,
        Status::PrimalInfeasible,
        "{:?}",
        solution.reason
    );
}

#[test]
fn few_equalities_are_all_eliminated() {
    let model = sliding_sums(30, Some(0.0));
    let analysis = analyze(&model);
    assert_eq!(
        (analysis.eliminated_equalities, analysis.schur_order),
        (29, 32)
    );
    assert!(assert_solved(&model, 30.0).verified);
}

#[test]
fn a_degenerate_linear_model_gets_both_bounds() {
    let mut builder = Model::builder();
    let variables = builder.add_variables([1.0; 3]);
    equate(&mut builder, variables.clone().zip([1.0, -1.0, 1.0]), 2.0);
    confine(&mut builder, Cone::Nonnegative(3), variables);
    assert!(assert_solved(&builder.build().unwrap(), 2.0).verified);
}

#[test]
fn a_point_one_rounding_outside_its_cone_proves_no_bound() {
    for (cone, inside) in [
        (Cone::SecondOrder(3), [5.0, 3.0, 4.0]),
        (Cone::RotatedSecondOrder(3), [9.0, 2.0, 6.0]),
    ] {
        let mut builder = Model::builder();
        let variables = builder.add_variables([1.0, 0.0, 0.0]);
        confine(&mut builder, cone, variables);
        let model = builder.build().unwrap();
        let bound = |x: [f64; 3]| {
            let point = conic::Point::new(&model).with_x(x).unwrap();
            conic::check(&model, &point, 1e-7)
                .unwrap()
                .measures
                .upper_bound
        };
        assert_eq!(bound(inside), Some(inside[0]));
        assert_eq!(bound([inside[0].next_down(), inside[1], inside[2]]), None);
        assert_eq!(bound([-inside[0], -inside[1], inside[2]]), None);
    }
}

#[test]
fn a_retry_cannot_overrule_what_elimination_found() {
    // The two equalities differ by 2^-36, and leave only v = 0. Without that difference v = -1.
    let mut builder = Model::builder();
    let [u, v] = [0.0, 1.0].map(|cost| builder.add_variable(cost));
    equate(&mut builder, [(u, 1.0), (v, 1.0)], 1.0);
    equate(&mut builder, [(u, 1.0), (v, 1.0 + 2f64.powi(-36))], 1.0);
    let row = builder.add_cone(Cone::Nonnegative(1)).start;
    builder
        .matrix_entries([(row, v, -1.0)])
        .rhs_entries([(row, 1.0)]);
    let solution = conic::solve(&builder.build().unwrap(), &Settings::default()).unwrap();
    assert!(solution.measures.primal_objective.unwrap().abs() < 1e-6);
}

#[test]
fn a_constant_that_cancels_the_objective_tightens_the_gap() {
    // (u - 100)^2, expanded as t - 200 u + 10000 with t >= u^2.
    let mut builder = Model::builder();
    let [t, u] = [1.0, -200.0].map(|cost| builder.add_variable(cost));
    let rows = builder.add_cone(Cone::RotatedSecondOrder(3));
    builder.matrix_entries([(rows.start, t, -1.0), (rows.start + 2, u, -1.0)]);
    builder.rhs_entries([(rows.start + 1, 0.5)]).constant(1e4);
    let settings = Settings::default().tolerance(1e-4);
    let solution = conic::solve(&builder.build().unwrap(), &settings).unwrap();
    assert_eq!(
        (solution.status, solution.verified),
        (Status::Optimal, true)
    );
    assert!(solution.upper_bound.unwrap() - solution.lower_bound.unwrap() <= 1.01e-4);
}

#[test]
fn a_transport_problem_is_proven_without_its_dense_gram_matrix() {
    // Each customer needs 1, and is nearest to a depot that has room for it.
    let (depots, customers) = (50, 100);
    let mut builder = Model::builder();
    let cost = |k: usize| 1.0 + (k / customers).abs_diff(k % depots) as f64;
    let shipments = builder.add_variables((0..depots * customers).map(cost));
    confine(
        &mut builder,
        Cone::Nonnegative(shipments.len()),
        shipments.clone(),
    );
    for customer in 0..customers {
        let received = shipments.clone().skip(customer).step_by(customers);
        equate(&mut builder, received.map(|k| (k, 1.0)), 1.0);
    }
    let supplies = builder.add_cone(Cone::Nonnegative(depots));
    builder.matrix_entries(shipments.map(|k| (supplies.start + k / customers, k, 1.0)));
    builder.rhs_entries(supplies.map(|row| (row, 3.0)));
    // That matrix would take 200 MB.
    let settings = Settings::default().memory_limit(100_000_000);
    let solution = conic::solve(&builder.build().unwrap(), &settings).unwrap();
    assert!(solution.verified, "{:?}", solution.reason);
    assert!(solution.lower_bound <= Some(100.0) && Some(100.0) <= solution.upper_bound);
}

#[test]
fn a_warm_start_is_carried_through_each_restatement() {
    // The small model has its equalities eliminated, and the large one is solved on the other side.
    for order in [8, 30] {
        let mut builder = cycle_cut(order, 1.0).to_builder();
        let rows = builder.add_cone(Cone::Nonnegative(3)).start;
        // A pair that makes an equality, and an inequality with a slack of its own.
        let entries = [(0, 1, 1.0), (1, 1, -2.0), (2, 3, 1.0), (2, 4, 1.0)];
        builder.matrix_entries(entries.map(|(row, col, a)| (rows + row, col, a)));
        builder.rhs_entries([(rows, -0.5), (rows + 1, 1.0), (rows + 2, 1.0)]);
        let model = builder.build().unwrap();
        let mut solver = conic::Solver::new(model.clone(), Settings::default());
        solver.solve().unwrap();
        let costs = (0..).zip(model.objective());
        let costs: Vec<_> = costs.map(|(k, c)| c + 1e-3 * f64::from(k).sin()).collect();
        solver.set_objective(costs).unwrap();
        let warm = solver.solve().unwrap();
        let cold = conic::solve(solver.model(), &Settings::default()).unwrap();
        assert_eq!(warm.status, Status::Optimal);
        assert_near(warm.upper_bound.unwrap(), cold.upper_bound.unwrap());
        assert!((1..cold.iterations).contains(&warm.iterations), "{order}");
    }
}
