use eigencut_eigen::linalg::{Mat, Threads, axpy, max_abs};
use eigencut_eigen::{EigenError, Operand, Select, SymmetricEigen, TrackedEigen};

use crate::dense::lower_only;
use crate::support::*;

const ORDER: usize = 301;

/// A matrix with a few negative eigenvalues, and the direction in which it drifts.
pub(crate) struct Drift {
    start: Mat,
    direction: Mat,
}

impl Drift {
    /// The whole spectrum also sinks by `fall` in each step.
    pub(crate) fn new(spectrum: impl Fn(f64) -> f64, speed: f64, fall: f64) -> Self {
        let mut random = Random(31);
        let start = random.with_spectrum(&Vec::from_iter((0..ORDER).map(|i| spectrum(i as f64))));
        let noise = random.symmetric(ORDER);
        let entry = |i, j| speed * noise[(i, j)] - fall * f64::from(i == j);
        Self {
            start,
            direction: Mat::from_fn(ORDER, ORDER, entry),
        }
    }

    pub(crate) fn at(&self, step: usize, scale: f64) -> Mat {
        let mut a = self.start.clone();
        axpy(step as f64, self.direction.as_slice(), a.as_mut_slice());
        a.as_mut_slice().iter_mut().for_each(|x| *x *= scale);
        a
    }
}

/// Checks a call for the negative pairs of `sign` · A against the direct solver. Returns the values.
fn check(
    solver: &mut TrackedEigen,
    a: &Mat,
    sign: f64,
    tolerance: f64,
    threads: Threads,
) -> Vec<f64> {
    let lower = lower_only(a);
    let pairs = if sign > 0.0 {
        solver.below(lower.as_ref(), 0.0, tolerance, threads)
    } else {
        solver.above(lower.as_ref(), 0.0, tolerance, threads)
    };
    let (values, vectors) = pairs
        .map(|pairs| (pairs.values(), pairs.vectors()))
        .unwrap();
    let unit = a.rows() as f64 * EPSILON;
    let limit = tolerance + 10.0 * unit * one_norm(a);
    assert!(max_abs(&residuals(a, values, vectors, vectors)) <= limit);
    assert!(loss_of_orthogonality(vectors, vectors) <= 100.0 * unit);
    assert!(values.iter().all(|value| sign * value < 0.0));

    let mut direct = SymmetricEigen::new();
    let all = direct
        .values(a.as_ref(), Select::All, Threads::Single)
        .unwrap();
    let first = if sign > 0.0 {
        0
    } else {
        all.len() - values.len()
    };
    assert_close(
        values,
        &all[first..first + values.len()],
        2.0 * limit,
        "tracked",
    );
    assert!(
        all.iter()
            .filter(|&value| sign * value < -2.0 * limit)
            .count()
            <= values.len()
    );
    values.to_vec()
}

/// Checks a sequence of calls. Returns the last values and the number of direct solves.
fn follow(drift: &Drift, scale: f64, tolerance: f64, threads: Threads) -> (Vec<f64>, usize) {
    let (mut solver, mut values, mut direct) = (TrackedEigen::new(), Vec::new(), 0);
    for step in 0..20 {
        let a = drift.at(step, scale);
        values = check(
            &mut solver,
            &a,
            scale.signum(),
            tolerance * scale.abs(),
            threads,
        );
        direct += usize::from(solver.was_direct());
    }
    (values, direct)
}

#[test]
fn a_slow_drift_is_followed_on_either_side_and_at_any_scale() {
    let drift = Drift::new(|i| (i - 3.5) * (1.0 + i), 1e-3, 0.0);
    for scale in [1.0, -1.0, 1e-200, -1e200] {
        let (values, direct) = follow(&drift, scale, 1e-6, Threads::Single);
        assert!(
            values.len() == 4 && direct <= 3,
            "scale {scale}: {direct} direct"
        );
    }
    in_pool(|| {
        let run = || follow(&drift, 1.0, 1e-6, Threads::Pool);
        assert_eq!(run(), run());
    });
}

#[test]
fn the_block_follows_eigenvalues_across_the_bound() {
    for (first, fall, last) in [(1.5, 0.6, 10), (-11.5, -0.7, 0)] {
        let drift = Drift::new(|i| first + i, 1e-3, fall);
        let (values, direct) = follow(&drift, 1.0, 1e-2, Threads::Single);
        assert!(
            values.len() == last && direct <= 10,
            "{} pairs, {direct} direct",
            values.len()
        );
    }
}

#[test]
fn clusters_jumps_and_tight_tolerances_get_right_answers() {
    let repeated = |i: f64| {
        if i < 3.0 {
            -1.0
        } else {
            0.1 + (i / 100.0).floor()
        }
    };
    follow(
        &Drift::new(repeated, 1e-6, 0.01),
        1.0,
        1e-6,
        Threads::Single,
    );
    let singular = |i: f64| if i < 2.0 { -1.0 } else { (i - 200.0).max(0.0) };
    follow(
        &Drift::new(singular, 1e-10, 0.0),
        1.0,
        1e-6,
        Threads::Single,
    );
    follow(
        &Drift::new(|i| i - 2.5, 0.5, 0.0),
        -1.0,
        1e-9,
        Threads::Single,
    );
    for tolerance in [0.0, 1e-12] {
        follow(
            &Drift::new(|i| i - 2.5, 1e-4, 0.0),
            1.0,
            tolerance,
            Threads::Single,
        );
    }
    let (mut solver, mut random) = (TrackedEigen::new(), Random(32));
    for order in [0, 1, 2, 2, 9, 9, 40, 40] {
        check(
            &mut solver,
            &random.symmetric(order),
            1.0,
            1e-6,
            Threads::Single,
        );
        check(
            &mut solver,
            &Mat::zeros(order, order),
            -1.0,
            1e-6,
            Threads::Single,
        );
    }
}

/// As in a problem with much symmetry, the vectors stay and only the values move.
#[test]
fn a_crossing_that_no_guard_feels_is_found() {
    let (mut solver, mut direct) = (TrackedEigen::new(), 0);
    for step in 0..8 {
        let mut spectrum = Vec::from_iter((0..ORDER).map(|i| i as f64 - 1.5));
        spectrum[200] = 100.0 - 22.0 * step as f64;
        let a = Random(33).with_spectrum(&spectrum);
        let values = check(&mut solver, &a, 1.0, 1e-6, Threads::Single);
        assert_eq!(values.len(), if step < 5 { 2 } else { 3 });
        direct += usize::from(solver.was_direct());
    }
    assert_eq!(direct, 2);
}

#[test]
fn refreshing_changing_sides_and_bad_input_lead_to_the_direct_solver() {
    let (a, single) = (
        Drift::new(|i| i - 2.5, 0.0, 0.0).at(0, 1.0),
        Threads::Single,
    );
    let is_direct = |solver: &mut TrackedEigen, sign| {
        check(solver, &a, sign, 1e-6, single);
        solver.was_direct()
    };
    let solver = &mut TrackedEigen::new();
    assert!(is_direct(solver, 1.0) && !is_direct(solver, 1.0));
    solver.refresh();
    assert!(is_direct(solver, 1.0) && is_direct(solver, -1.0) && is_direct(solver, 1.0));

    let mut bad = a.clone();
    let (operand, row, col) = (Operand::Matrix, 250, 7);
    bad[(row, col)] = f64::INFINITY;
    let mut error = |a: &Mat, bound, tolerance| {
        solver
            .below(a.as_ref(), bound, tolerance, single)
            .unwrap_err()
    };
    assert_eq!(error(&a, 0.0, -1.0), EigenError::InvalidTolerance(-1.0));
    assert!(matches!(
        error(&a, f64::NAN, 1.0),
        EigenError::InvalidInterval { .. }
    ));
    assert_eq!(
        error(&bad, 0.0, 1e-6),
        EigenError::NotFinite { operand, row, col }
    );
    assert!(is_direct(solver, 1.0));
    for (bound, count) in [(f64::NEG_INFINITY, 0), (f64::INFINITY, ORDER)] {
        let pairs = solver.below(a.as_ref(), bound, 1e-6, single).unwrap();
        assert_eq!(pairs.values().len(), count);
    }
}
