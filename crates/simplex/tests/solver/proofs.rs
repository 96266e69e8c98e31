//! Statuses, bounds and rays, rechecked in exact rational arithmetic.

use eigencut_simplex::{Proof, Reason, Sense, Settings, Solution, Status};
use num_rational::BigRational;
use num_traits::{Signed, ToPrimitive, Zero};

use crate::random_lps::Generator;
use crate::rational::{Truth, exact, truth};
use crate::reference::{INF, Lp, Rng, assert_close, dot};

fn proving() -> Settings {
    Settings::default().proof(Proof::Status)
}

fn solve(lp: &Lp) -> Solution {
    lp.solver().solve(&proving()).unwrap()
}

fn status_of(truth: &Truth) -> Status {
    match truth {
        Truth::Optimum(_) => Status::Optimal,
        Truth::Infeasible => Status::Infeasible,
        Truth::Unbounded => Status::Unbounded,
    }
}

/// The exact sum of the products, or zero if the last bits of the terms can account for it.
fn significant_sum(terms: impl Iterator<Item = (f64, f64)>) -> BigRational {
    let products: Vec<_> = terms.map(|(a, b)| exact(a) * exact(b)).collect();
    let magnitude: BigRational = products.iter().map(Signed::abs).sum();
    let sum: BigRational = products.into_iter().sum();
    match sum.abs() <= exact(2e-15) * magnitude {
        true => BigRational::zero(),
        false => sum,
    }
}

fn check_rays(lp: &Lp, solution: &Solution) {
    if let Some(y) = solution.farkas_ray() {
        let column = |j: usize| lp.rows.iter().zip(y).map(move |(row, &y)| (-row[j], y));
        let duals = (0..lp.cost.len()).map(|j| significant_sum(column(j)));
        let duals = duals.chain(y.iter().copied().map(exact)).zip(lp.bounds());
        // `exact` panics on an infinite bound.
        let terms = (duals.filter(|(dual, _)| !dual.is_zero())).map(|(dual, (lower, upper))| {
            exact(if dual.is_positive() { lower } else { upper }) * dual
        });
        assert!(terms.sum::<BigRational>().is_positive());
    }
    if let Some(ray) = solution.unbounded_direction() {
        let rate = |row: &Vec<f64>| significant_sum(row.iter().copied().zip(ray.iter().copied()));
        let steps = ray
            .iter()
            .copied()
            .map(exact)
            .chain(lp.rows.iter().map(rate));
        for (step, (lower, upper)) in steps.zip(lp.bounds()) {
            assert!(
                (!step.is_positive() || upper == INF) && (!step.is_negative() || lower == -INF)
            );
        }
        let slope: BigRational = (lp.cost.iter().zip(ray))
            .map(|(&c, &d)| exact(c) * exact(d))
            .sum();
        assert!((exact(lp.sign()) * slope).is_negative());
    }
}

/// Panics if the solution claims anything that is false.
fn check_claims(lp: &Lp, solution: &Solution, truth: &Truth) {
    check_rays(lp, solution);
    match (solution.dual_bound(), truth) {
        (Some(bound), Truth::Optimum(optimum)) => assert!(exact(lp.sign() * bound) <= *optimum),
        (Some(_), Truth::Unbounded) => panic!("an unbounded program has a bound"),
        _ => {}
    }
    if solution.verified() {
        assert_eq!(solution.status(), status_of(truth));
        check_optimum(lp, solution, truth);
    }
}

fn check_optimum(lp: &Lp, solution: &Solution, truth: &Truth) {
    if let Truth::Optimum(optimum) = truth {
        let primal = lp.cost.iter().zip(solution.values());
        let dual = solution.row_duals().iter().zip(solution.row_activities());
        let terms: f64 = primal.chain(dual).map(|(a, b)| (a * b).abs()).sum();
        let error = (lp.sign() * solution.objective() - optimum.to_f64().unwrap()).abs();
        // Values that should be zero are left with a trace of the largest.
        let trace = 1e-15 * largest_product(lp, solution);
        assert!(
            error <= 1e-7 * terms + trace,
            "off by {error:e} of {terms:e}"
        );
    }
}

fn largest_product(lp: &Lp, solution: &Solution) -> f64 {
    crate::reference::largest(&lp.cost) * crate::reference::largest(solution.values())
}

fn small_lp(seed: u64) -> (Lp, Generator) {
    println!("seed {seed}");
    let mut generator = Generator::new(seed);
    let [rows, columns, wild] = [8, 7, 3].map(|end| generator.rng.below(end));
    (generator.lp(rows, columns, wild), generator)
}

/// Gives each row and column, the objective and the values a unit of its own.
fn change_units(lp: &mut Lp, mut unit: impl FnMut() -> f64) {
    let (of_objective, of_values) = (unit(), unit());
    for (row, (lower, upper)) in lp.rows.iter_mut().zip(&mut lp.row_bounds) {
        let factor = unit();
        row.iter_mut().for_each(|a| *a *= factor);
        (*lower, *upper) = (*lower * factor * of_values, *upper * factor * of_values);
    }
    for (j, (lower, upper)) in lp.column_bounds.iter_mut().enumerate() {
        let factor = unit();
        lp.rows.iter_mut().for_each(|row| row[j] *= factor);
        lp.cost[j] *= factor * of_objective;
        (*lower, *upper) = (*lower / factor * of_values, *upper / factor * of_values);
    }
}

fn is_integral(lp: &Lp) -> bool {
    let bounds = lp.bounds().flat_map(|(lower, upper)| [lower, upper]);
    let mut numbers = lp
        .rows
        .iter()
        .flatten()
        .chain(&lp.cost)
        .copied()
        .chain(bounds);
    numbers.all(|number| number == number.round())
}

const SEEDS: u64 = 1000;

#[test]
fn small_integer_programs_are_all_verified() {
    for lp in (0..SEEDS).map(|seed| small_lp(seed).0).filter(is_integral) {
        let solution = solve(&lp);
        check_claims(&lp, &solution, &truth(&lp));
        assert_eq!(solution.reason(), None);
    }
}

#[test]
fn no_unit_changes_a_status_or_an_optimum() {
    for (mut lp, mut generator) in (0..SEEDS).map(small_lp).filter(|(lp, _)| is_integral(lp)) {
        // From 1e-9 to 1e9, in powers of two, which leave the truth as it is.
        change_units(&mut lp, || (30.0 * generator.rng.signed()).round().exp2());
        let (solution, truth) = (solve(&lp), truth(&lp));
        assert_eq!(
            solution.status(),
            status_of(&truth),
            "{:?}",
            solution.reason()
        );
        check_optimum(&lp, &solution, &truth);
        check_claims(&lp, &solution, &truth);
    }
}

/// Rounding turns ties into near ties, so many of these are feasible or bounded by a hair, or not.
#[test]
fn rounded_programs_claim_nothing_false() {
    let mut verified = 0;
    for (mut lp, mut generator) in (0..SEEDS).map(small_lp) {
        change_units(&mut lp, || 10f64.powf(3.0 * generator.rng.signed()));
        let (truth, solution) = (truth(&lp), solve(&lp));
        check_claims(&lp, &solution, &truth);
        verified += u64::from(solution.verified());
        let stopped = lp.solver().solve(&proving().iteration_limit(1)).unwrap();
        check_claims(&lp, &stopped, &truth);
    }
    assert!(verified > SEEDS * 3 / 4, "only {verified} are verified");
}

/// x(0) >= 1 and x(k) >= base x(k - 1), or the same with <= if `sign` is -1. A last row holds the
/// sum of all, so that no scaling can balance the matrix.
fn chain(length: usize, base: f64, sign: f64) -> Lp {
    let link = |k: usize| -> Vec<f64> {
        let entry = |j: usize| f64::from(j == k) - base * f64::from(j + 1 == k);
        (0..length).map(|j| sign * entry(j)).collect()
    };
    let mut lp = Lp {
        cost: vec![0.0; length],
        column_bounds: vec![(0.0, INF); length],
        rows: (0..length).map(link).chain([vec![1.0; length]]).collect(),
        row_bounds: vec![(0.0, INF); length + 1],
        ..Lp::default()
    };
    lp.row_bounds[0].0 = sign;
    lp
}

#[test]
fn distant_solutions_of_chains_are_found() {
    for (base, length) in [
        (10.0, 16),
        (10.0, 20),
        (3.0, 40),
        (1e3, 7),
        (0.1, 16),
        (0.3, 30),
    ] {
        for (sign, last) in [(1.0, 0), (1.0, length - 1), (-1.0, length - 1)] {
            println!("base {base}, length {length}, sign {sign}, cost on {last}");
            let mut lp = chain(length, base, sign);
            lp.cost[last] = sign;
            let optimum = (0..last).fold(exact(sign), |power, _| power * exact(base));
            let solution = solve(&lp);
            assert_eq!(
                solution.status(),
                Status::Optimal,
                "{:?}",
                solution.reason()
            );
            assert_close(solution.objective() / optimum.to_f64().unwrap(), 1.0, 1e-9);
            check_claims(&lp, &solution, &Truth::Optimum(optimum));
        }
    }
}

#[test]
fn a_tiny_bound_or_cost_counts_beside_large_ones() {
    // x(1) <= -tiny cannot be, and x(1) >= 0 at a cost of -tiny is unbounded.
    for tiny in [1e-9, 1e-14, 1e-20] {
        let mut lp = Lp {
            cost: vec![1.0, 0.0],
            column_bounds: vec![(1.0, INF), (0.0, INF)],
            rows: vec![vec![0.0, -1.0]],
            row_bounds: vec![(tiny, 2.0 * tiny)],
            ..Lp::default()
        };
        assert_eq!(solve(&lp).status(), Status::Infeasible);
        (lp.cost[1], lp.row_bounds[0]) = (-tiny, (-INF, -1.0));
        assert_eq!(solve(&lp).status(), Status::Unbounded);
    }
}

#[test]
fn a_tiny_violation_counts_if_its_terms_are_tiny() {
    // The second row forces x = 0, which the first forbids.
    for large in [1e3, 1e7, 1e12, 1e18] {
        let lp = Lp {
            cost: vec![2.0, 1.0],
            column_bounds: vec![(0.0, INF); 2],
            rows: vec![vec![1.0, large], vec![1.0, 1.0]],
            row_bounds: vec![(3.0, 3.0), (-INF, 0.0)],
            ..Lp::default()
        };
        let solution = solve(&lp);
        assert_eq!(solution.status(), Status::Infeasible);
        check_rays(&lp, &solution);
    }
}

/// The least error t with which a combination of the functions meets `target` on a grid in [0, 1].
fn minimax_fit(terms: usize, function: fn(usize, f64) -> f64, target: fn(f64) -> f64) -> Lp {
    let mut lp = Lp {
        cost: (0..=terms).map(|j| f64::from(j == terms)).collect(),
        column_bounds: vec![(-INF, INF); terms + 1],
        ..Lp::default()
    };
    for (i, side) in (0..=40).flat_map(|i| [(i, 1.0), (i, -1.0)]) {
        let point = f64::from(i) / 40.0;
        let row = (0..terms).map(|k| side * function(k, point)).chain([1.0]);
        lp.rows.push(row.collect());
        lp.row_bounds.push((side * target(point), INF));
    }
    lp
}

/// Chebyshev's polynomials span the same space as the monomials, and are well conditioned.
#[test]
fn a_fit_by_monomials_is_right_or_inaccurate() {
    let targets: [fn(f64) -> f64; 3] = [f64::sqrt, |x| (x - 0.4).abs(), |x| f64::from(x > 0.5)];
    for (terms, target) in (4..30).flat_map(|terms| targets.map(|target| (terms, target))) {
        let chebyshev = |k, x: f64| (k as f64 * (2.0 * x - 1.0).acos()).cos();
        let optimum = solve(&minimax_fit(terms, chebyshev, target)).objective();
        let lp = minimax_fit(terms, |k, x| x.powi(k as i32), target);
        for settings in [Settings::default(), proving()] {
            let solution = lp.solver().solve(&settings).unwrap();
            println!("{terms} terms");
            if terms <= 16 || solution.status() != Status::Inaccurate {
                assert_eq!(solution.status(), Status::Optimal);
                assert_close(solution.objective(), optimum, 1e-5);
            }
            assert!(
                solution
                    .dual_bound()
                    .is_none_or(|bound| bound <= optimum + 1e-9)
            );
        }
    }
}

/// The optimum is built in, and the data are dyadic, so that it is exact. The proof takes two panels.
#[test]
fn free_columns_get_a_bound_that_is_tight_and_true() {
    let (mut rng, n) = (Rng::new(1), 300);
    let mut draw =
        |length| -> Vec<f64> { (0..length).map(|_| (rng.signed() * 64.0).round()).collect() };
    let x = draw(n);
    let mut lp = Lp {
        sense: Sense::Maximize,
        cost: vec![0.0; n],
        column_bounds: vec![(-INF, INF); n],
        ..Lp::default()
    };
    for _ in 0..n {
        let (row, y) = (draw(n), 1.0 + dot(&draw(1), &[0.5f64.powi(28)]));
        (lp.cost.iter_mut().zip(&row)).for_each(|(cost, a)| *cost += y * a);
        lp.row_bounds.push((-INF, dot(&row, &x)));
        lp.rows.push(row);
    }
    let optimum = significant_sum(lp.cost.iter().copied().zip(x));
    let solution = lp.solver().solve(&Settings::default()).unwrap();
    let bound = solution.dual_bound().unwrap();
    assert!(exact(bound) >= optimum);
    assert_close(bound, optimum.to_f64().unwrap(), 1e-7);
}

#[test]
fn the_setting_chooses_what_is_proven() {
    let mut lp = chain(2, 3.0, 1.0);
    lp.cost[1] = 1.0;
    for (proof, bound, reason) in [
        (Proof::None, None, Some(Reason::NotRequested)),
        (Proof::Bound, Some(3.0), Some(Reason::NotRequested)),
        (Proof::Status, Some(3.0), None),
    ] {
        let solution = lp
            .solver()
            .solve(&Settings::default().proof(proof))
            .unwrap();
        assert_eq!((solution.dual_bound(), solution.reason()), (bound, reason));
        assert_eq!(solution.dual_objective(), Some(3.0));
    }
    let stopped = lp.solver().solve(&proving().iteration_limit(0)).unwrap();
    assert_eq!(stopped.reason(), Some(Reason::IterationLimit));
}

#[test]
fn a_number_that_scaling_loses_voids_the_proofs() {
    // The row reads 1e-300 x + 1e50 y >= 0 with y = 0, so x is at least 0 and not -1.
    let lp = Lp {
        cost: vec![1.0, 0.0],
        column_bounds: vec![(-1.0, 1.0), (0.0, 0.0)],
        rows: vec![vec![1e-300, 1e50]],
        row_bounds: vec![(0.0, INF)],
        ..Lp::default()
    };
    let solution = lp
        .solver()
        .without_column_scaling()
        .solve(&proving())
        .unwrap();
    assert!(!solution.verified());
}
