//! Every method agrees with the known answers, and none reports a bound on the wrong side.

use eigencut_sdp::{Block, Entry, Method, Problem, Settings, Status, check, conic, solve};

use crate::conic_support::Dice;
use crate::known::{Known, furrer_small, one_block, papers, planted, planted_family};

/// What every method can reach on a small problem.
const TOLERANCE: f64 = 1e-5;

/// These meet an objective without a bound only as a relaxation that ends on its artificial limit.
const WITH_FLOOR_OR_BOX: [Method; 4] = [
    Method::Classic,
    Method::BlockCuts,
    Method::ActiveSet,
    Method::SemidefiniteSimplex,
];

fn every_method() -> impl Iterator<Item = Settings> {
    Method::ALL
        .iter()
        .map(|&method| Settings::default().method(method))
}

fn assert_all_solve(problems: &[Known]) {
    for settings in every_method() {
        for known in problems {
            known.solve(settings.clone(), TOLERANCE);
        }
    }
}

#[test]
fn on_the_examples_of_the_papers() {
    assert_all_solve(&papers());
}

#[test]
fn on_planted_optima() {
    assert_all_solve(&planted_family());
}

#[test]
fn on_blocks_much_larger_than_the_models() {
    const M: usize = 8;
    const ORDER: usize = 120;
    // The most columns of a model. Only the first two combine all of theirs, and X has 7260 entries.
    let limits = [
        (Method::ActiveSet, 18),
        (Method::SpectralBundle, 30),
        (Method::PolyhedralBundle, 2 * M + 20),
        (Method::BlockCuts, 12 * M),
        // The unit vectors stay.
        (Method::SemidefiniteSimplex, ORDER + 10 * M + 1),
    ];
    for seed in 0..2 {
        let known = planted(M, &[Block::Dense(ORDER)], seed);
        for (method, limit) in limits {
            let rounds = known.rounds(Settings::default().method(method).tolerance(TOLERANCE));
            let largest = rounds
                .iter()
                .map(|round| round.cuts.unwrap())
                .max()
                .unwrap();
            assert!(largest <= limit, "{method} had {largest} columns");
            assert!(
                rounds.iter().any(|round| round.cuts_removed > Some(0)),
                "{method}"
            );
        }
    }
}

#[test]
fn an_objective_without_a_bound_gets_its_certificate() {
    // With C = -I and the A_i of a planted problem, y = 0 is feasible and A_1 = I is a ray. For odd
    // seeds it loses the first row of each block, which puts that ray on the boundary of the cone.
    let shapes: [&[Block]; 3] = [
        &[Block::Diagonal(8)],
        &[Block::Dense(5)],
        &[Block::Dense(3), Block::Diagonal(4)],
    ];
    for (blocks, seed) in shapes
        .into_iter()
        .flat_map(|blocks| (0..4).map(move |seed| (blocks, seed)))
    {
        let (random, mut builder) = (planted(4, blocks, seed).problem, Problem::builder());
        for &shape in blocks {
            let block = builder.add_block(shape);
            builder.objective_entries((0..shape.order()).map(|row| (block, row, row, -1.0)));
        }
        builder.add_constraints([-1.0].into_iter().chain(random.rhs()[1..].iter().copied()));
        let is_kept = |(i, entry): &(usize, Entry)| *i > 0 || entry.row as u64 >= seed % 2;
        let entries = random.constraint_entries().filter(is_kept);
        builder.constraint_entries(entries.map(|(i, e)| (i, e.block, e.row, e.col, e.value)));
        let problem = builder.build().unwrap();
        for method in WITH_FLOOR_OR_BOX {
            let solution = solve(&problem, &Settings::default().method(method)).unwrap();
            assert_eq!(
                solution.status,
                Status::PrimalInfeasible,
                "{method}, {blocks:?}, seed {seed}"
            );
            let verdict = check(&problem, &solution.point, 1e-7).unwrap();
            assert_eq!(verdict.status, Status::PrimalInfeasible);
        }
    }
}

#[test]
fn an_unbounded_conic_model_gets_its_certificate() {
    // Equalities and rays on the boundary leave little or no interior beside a growing y.
    for seed in 0..20 {
        let mut dice = Dice::new(seed);
        let cones = dice.cones(6);
        let model = dice.unbounded(&cones).model();
        for method in WITH_FLOOR_OR_BOX {
            let solution = conic::solve(&model, &Settings::default().method(method)).unwrap();
            assert_eq!(
                solution.status,
                Status::DualInfeasible,
                "{method}, seed {seed}"
            );
        }
    }
}

#[test]
fn bounds_are_on_their_side_wherever_a_method_is_stopped() {
    let problems: Vec<_> = papers().into_iter().chain(planted_family()).collect();
    for settings in every_method() {
        let mut bounds = 0;
        for (known, limit) in problems
            .iter()
            .flat_map(|known| [0, 1, 2, 4, 9].map(|limit| (known, limit)))
        {
            let solution = known.attempt(&settings.clone().max_iterations(limit));
            assert!(solution.iterations <= limit, "{}: {settings:?}", known.name);
            bounds += solution
                .lower_bound
                .iter()
                .chain(&solution.upper_bound)
                .count();
        }
        assert!(
            bounds >= problems.len(),
            "too few bounds to judge: {settings:?}"
        );
    }
}

#[test]
fn a_tolerance_out_of_reach_ends_with_true_bounds() {
    for settings in every_method() {
        for known in papers() {
            let solution = known.attempt(&settings.clone().tolerance(1e-18).max_iterations(20_000));
            let has_ended = matches!(solution.status, Status::Inaccurate | Status::Optimal);
            assert!(
                has_ended,
                "{}: {} with {settings:?}",
                known.name, solution.status
            );
            let error = solution.measures.largest_error().unwrap();
            assert!(
                error <= TOLERANCE,
                "{}: {error:e} with {settings:?}",
                known.name
            );
        }
    }
}

#[test]
fn infeasible_problems_get_their_certificates() {
    let cases = [
        // As printed, Furrer's example asks for both tr X = 2 and tr X = 1.
        (furrer_small([1., 0., 0., 1.]), Status::PrimalInfeasible),
        // X11 = 3 is more than the trace.
        (
            one_block(
                [0., 1., 1., 0.],
                &[([1., 0., 0., 1.], 2.), ([1., 0., 0., 0.], 3.)],
            ),
            Status::PrimalInfeasible,
        ),
        // Z = [y - 1, -1; -1, -y - 1] has a negative trace.
        (
            one_block([1., 1., 1., 1.], &[([1., 0., 0., -1.], 1.)]),
            Status::DualInfeasible,
        ),
    ];
    for settings in every_method() {
        for (problem, status) in &cases {
            let solution = solve(problem, &settings).unwrap();
            assert_eq!(solution.status, *status, "{settings:?}");
            assert_eq!(
                check(problem, &solution.point, 1e-7).unwrap().status,
                *status
            );
        }
    }
}
