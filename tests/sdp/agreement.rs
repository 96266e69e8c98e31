//! Every method agrees with the known answers, and none reports a bound on the wrong side.

use eigencut_sdp::{Method, Settings, Status, check, solve};

use crate::known::{Known, furrer_small, one_block, papers, planted_family};

/// What every method can reach on a small problem.
const TOLERANCE: f64 = 1e-5;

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
