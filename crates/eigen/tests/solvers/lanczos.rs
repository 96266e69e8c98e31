use std::cell::Cell;
use std::f64::consts::PI;

use eigencut_eigen::linalg::{Mat, SparseSymmetric, Threads, axpy, max_abs, norm2};
use eigencut_eigen::{
    DenseOperator, EigenError, FnOperator, Lanczos, LanczosOptions, Operand, Operator, RitzPairs,
    SparseOperator, Stop,
};

use crate::support::*;

/// Asserts orthonormal vectors, and residuals within the stated bounds.
#[track_caller]
fn assert_honest(operator: &mut dyn Operator, pairs: RitzPairs<'_>, name: &str) {
    let vectors = pairs.vectors();
    assert!(loss_of_orthogonality(vectors, vectors) < 1e-12, "{name}");
    let mut image = vec![0.0; vectors.rows()];
    for (j, (value, &bound)) in pairs.values().iter().zip(pairs.residuals()).enumerate() {
        operator.apply(vectors.col(j), &mut image);
        axpy(-value, vectors.col(j), &mut image);
        let residual = norm2(&image);
        assert!(
            residual <= bound,
            "{name}: residual {j} is {residual:e} > {bound:e}"
        );
    }
}

/// The Laplacian of a torus, most of whose eigenvalues have 4 or 8 copies, and its spectrum.
pub(crate) fn torus(side: usize) -> (SparseSymmetric, Vec<f64>) {
    let order = side * side;
    let entries = (0..order).flat_map(|i| {
        let right = i - i % side + (i + 1) % side;
        [(i, i, 4.0), (i, right, -1.0), (i, (i + side) % order, -1.0)]
    });
    let wave = |k: usize| 2.0 - 2.0 * (2.0 * PI * k as f64 / side as f64).cos();
    let mut spectrum: Vec<f64> = (0..order)
        .map(|i| wave(i % side) + wave(i / side))
        .collect();
    spectrum.sort_by(f64::total_cmp);
    (SparseSymmetric::from_entries(order, entries), spectrum)
}

fn diagonal(entries: &[f64]) -> impl Operator {
    FnOperator::new(entries.len(), |x, y| {
        (0..x.len()).for_each(|i| y[i] = entries[i] * x[i])
    })
}

#[test]
fn hard_spectra_at_both_ends() {
    let (mut solver, mut random) = (Lanczos::new(), Random(11));
    for order in [1, 2, 5, 12, 43, 120] {
        for (name, exact) in hard_spectra(order) {
            let a = random.with_spectrum(&exact);
            let mut operator = DenseOperator::new(a.as_ref(), Threads::Single);
            let (options, tolerance) = (
                LanczosOptions::new().tolerance(1e-6),
                1e-5 * max_abs(&exact),
            );
            for count in [0, 1, 4, 7] {
                let pairs = solver.least(&mut operator, count, &options).unwrap();
                assert!(pairs.converged(), "{name}, order {order}, {count} pairs");
                assert_close(pairs.values(), &exact[..count.min(order)], tolerance, name);
                assert_honest(&mut operator, pairs, name);

                let pairs = solver.greatest(&mut operator, count, &options).unwrap();
                let top: Vec<f64> = exact.iter().rev().take(count).copied().collect();
                assert_close(pairs.values(), &top, tolerance, name);
                assert_honest(&mut operator, pairs, name);
            }
        }
    }
}

#[test]
fn every_copy_of_a_repeated_eigenvalue_is_found_with_and_without_a_filter() {
    let ((matrix, exact), mut solver) = (torus(40), Lanczos::new());
    let mut sparse = SparseOperator::new(&matrix, Threads::Single);
    let mut inner = sparse;
    let mut closure = FnOperator::new(matrix.order(), |x, y| inner.apply(x, y));
    for operator in [&mut sparse as &mut dyn Operator, &mut closure] {
        for (count, tolerance) in [(1, 0.0), (3, 0.0), (10, 1e-9)] {
            let options = LanczosOptions::new().tolerance(tolerance);
            let pairs = solver.least(operator, count, &options).unwrap();
            assert!(pairs.converged());
            assert_close(pairs.values(), &exact[..count], 1e-11, "least");
            assert_honest(operator, pairs, "least");
        }
        let pairs = solver
            .greatest(operator, 6, &LanczosOptions::new())
            .unwrap();
        let top: Vec<f64> = exact.iter().rev().take(6).copied().collect();
        assert_close(pairs.values(), &top, 1e-11, "greatest");
        assert_honest(operator, pairs, "greatest");
    }
}

#[test]
fn threads_give_honest_and_repeatable_answers() {
    let (matrix, exact) = torus(70);
    in_pool(|| {
        let (mut solver, mut operator) =
            (Lanczos::new(), SparseOperator::new(&matrix, Threads::Pool));
        let options = LanczosOptions::new().tolerance(1e-8).threads(Threads::Pool);
        let first = solver
            .least(&mut operator, 9, &options)
            .unwrap()
            .vectors()
            .to_mat();
        let pairs = solver.least(&mut operator, 9, &options).unwrap();
        assert!(first == pairs.vectors().to_mat());
        assert_close(pairs.values(), &exact[..9], 1e-10, "threads");
        assert_honest(&mut operator, pairs, "threads");
    });
}

#[test]
fn random_settings_give_honest_and_right_answers() {
    let (mut solver, mut random) = (Lanczos::new(), Random(12));
    for trial in 0..600 {
        let (order, count) = (1 + random.below(200), 1 + random.below(9));
        let (kind, exact) = hard_spectra(order).swap_remove(random.below(9));
        let name = format!("trial {trial}, {kind}, order {order}, {count} pairs");
        let matrix = SparseSymmetric::from_entries(order, (0..order).map(|i| (i, i, exact[i])));
        let (mut sparse, mut closure) = (
            SparseOperator::new(&matrix, Threads::Single),
            diagonal(&exact),
        );
        let operator: &mut dyn Operator = if trial % 3 == 0 {
            &mut closure
        } else {
            &mut sparse
        };
        let guesses = Mat::from_fn(order, random.below(12), |_, _| random.uniform());
        let options = (LanczosOptions::new()
            .tolerance(1e-7)
            .start(guesses.as_ref()))
        .basis_size(random.below(60))
        .max_products(1 + random.below(3000));
        let pairs = solver.least(operator, count, &options).unwrap();
        assert_honest(operator, pairs, &name);
        if pairs.converged() {
            let tolerance = 1e-4 * max_abs(&exact);
            assert_close(pairs.values(), &exact[..count.min(order)], tolerance, &name);
        }
    }
}

#[test]
fn an_eigenvalue_that_the_first_cycle_misses_does_not_swamp_the_filter() {
    let (order, mut solver) = (10_000, Lanczos::new());
    let least: Vec<f64> = (0..16).map(|i| 1e-5 * f64::from(i)).collect();
    let bulk = (17..order).map(|i| 0.502 + 0.498 * (i as f64).cos());
    let spectrum = least.iter().copied().chain(bulk).chain([1.15]);
    let matrix = SparseSymmetric::from_entries(order, spectrum.enumerate().map(|(i, x)| (i, i, x)));
    let mut operator = SparseOperator::new(&matrix, Threads::Single);
    let options = LanczosOptions::new()
        .tolerance(1e-12)
        .basis_size(64)
        .max_products(9000);
    let pairs = solver.least(&mut operator, 16, &options).unwrap();
    assert!(pairs.converged());
    assert_close(pairs.values(), &least, 1e-13, "outlier");
}

#[test]
fn breakdown_and_extreme_scales() {
    let mut solver = Lanczos::new();
    for scale in [0.0, 1e-150, 1.0, 1e150] {
        for distinct in [1, 2, 50] {
            let entries: Vec<f64> = (0..200)
                .map(|i| scale * (1 + i % distinct) as f64)
                .collect();
            let pairs = solver
                .least(&mut diagonal(&entries), 4, &LanczosOptions::new())
                .unwrap();
            assert!(pairs.converged());
            assert_close(pairs.values(), &[scale; 4], 1e-12 * scale, "breakdown");
            assert_honest(&mut diagonal(&entries), pairs, "breakdown");
        }
    }
}

#[test]
fn a_warm_start_saves_products() {
    let ((matrix, exact), mut solver) = (torus(40), Lanczos::new());
    let mut operator = SparseOperator::new(&matrix, Threads::Single);
    let options = LanczosOptions::new().tolerance(1e-6);
    let cold = solver.least(&mut operator, 5, &options).unwrap();
    let (guesses, products) = (cold.vectors().to_mat(), cold.products());
    let warm = solver
        .least(&mut operator, 5, &options.start(guesses.as_ref()))
        .unwrap();
    assert_close(warm.values(), &exact[..5], 1e-8, "warm");
    assert!(
        warm.products() < products,
        "{} of {products}",
        warm.products()
    );
}

#[test]
fn misleading_guesses_do_not_hide_the_least_pairs() {
    let entries: Vec<f64> = (0..300).map(f64::from).collect();
    let other_eigenvectors = Mat::from_fn(300, 2, |i, j| f64::from(i == j + 1));
    let dependent = Mat::from_fn(300, 5, |i, j| (i * j) as f64);
    for guesses in [
        other_eigenvectors,
        dependent,
        Mat::zeros(300, 1),
        Mat::default(),
    ] {
        let (mut solver, options) = (
            Lanczos::new(),
            LanczosOptions::new().start(guesses.as_ref()),
        );
        let pairs = solver.least(&mut diagonal(&entries), 2, &options).unwrap();
        assert_close(pairs.values(), &[0.0, 1.0], 1e-10, "misled");
    }
}

#[test]
fn stopping_short_returns_honest_pairs() {
    let ((matrix, exact), mut solver) = (torus(60), Lanczos::new());
    let mut operator = SparseOperator::new(&matrix, Threads::Single);
    for (count, limit) in [
        (1, 0),
        (1, 10),
        (1, 45),
        (3, 2),
        (3, 20),
        (3, 100),
        (3, 400),
        (3, 555),
    ] {
        let options = LanczosOptions::new().tolerance(0.0).max_products(limit);
        let pairs = solver.least(&mut operator, count, &options).unwrap();
        assert_eq!(pairs.stop(), Stop::ProductLimit);
        assert!(pairs.products() <= limit.max(count));
        assert!(
            pairs
                .values()
                .iter()
                .zip(&exact)
                .all(|(ritz, exact)| ritz + 1e-13 >= *exact)
        );
        assert_honest(&mut operator, pairs, "limit");
    }
    for patience in [0, 5, 16] {
        let polls = Cell::new(0);
        let cancel = || polls.replace(polls.get() + 1) >= patience;
        let pairs = solver
            .least(&mut operator, 3, &LanczosOptions::new().cancel(&cancel))
            .unwrap();
        assert_eq!((pairs.stop(), polls.get()), (Stop::Cancelled, patience + 1));
        assert_honest(&mut operator, pairs, "cancelled");
    }
}

#[test]
fn bad_input_names_its_cause() {
    let mut solver = Lanczos::new();
    let mut error = |entries: &[f64], options| {
        solver
            .least(&mut diagonal(entries), 1, &options)
            .unwrap_err()
    };
    let not_finite = |operand, row| EigenError::NotFinite {
        operand,
        row,
        col: 0,
    };
    let options = LanczosOptions::new();
    assert_eq!(
        error(&[1.0, 2.0, f64::NAN], options),
        not_finite(Operand::Product, 2)
    );
    let guess = Mat::from_fn(2, 1, |i, _| 1.0 / i as f64);
    assert_eq!(
        error(&[1.0, 2.0], options.start(guess.as_ref())),
        not_finite(Operand::Start, 0)
    );
    assert_eq!(
        error(&[1.0], options.tolerance(-1.0)),
        EigenError::InvalidTolerance(-1.0)
    );
}
