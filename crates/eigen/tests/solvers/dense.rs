use eigencut_eigen::linalg::{Mat, Threads, cholesky_in_place, max_abs};
use eigencut_eigen::{EigenError, Operand, Select, SymmetricEigen};

use crate::support::*;

/// The lower triangle, under NaN that must never be read.
pub(crate) fn lower_only(a: &Mat) -> Mat {
    Mat::from_fn(a.rows(), a.cols(), |i, j| {
        if i >= j { a[(i, j)] } else { f64::NAN }
    })
}

/// The eigenvalues, after a check that the right pairs are found without a fallback.
fn check(solver: &mut SymmetricEigen, a: &Mat, threads: Threads, name: &str) -> Vec<f64> {
    let (values, fallbacks) = check_with_fallbacks(solver, a, threads, name);
    assert_eq!(fallbacks, 0, "{name}, order {}", a.rows());
    values
}

fn check_with_fallbacks(
    solver: &mut SymmetricEigen,
    a: &Mat,
    threads: Threads,
    name: &str,
) -> (Vec<f64>, usize) {
    let (lower, order) = (lower_only(a), a.rows());
    let pairs = solver.pairs(lower.as_ref(), Select::All, threads).unwrap();
    assert_pairs(a, pairs, name);
    let mut fallbacks = pairs.fallbacks();
    let all = pairs.values().to_vec();
    assert_eq!(all.len(), order);
    let tolerance = 10.0 * order as f64 * EPSILON * one_norm(a);
    let pairs = solver
        .pairs(lower.as_ref(), Select::Least(10), threads)
        .unwrap();
    assert_pairs(a, pairs, name);
    fallbacks += pairs.fallbacks();
    assert_close(pairs.values(), &all[..order.min(10)], tolerance, name);
    let least = solver.values(a.as_ref().t(), Select::Least(1), threads);
    assert_close(least.unwrap(), &all[..order.min(1)], tolerance, name);
    (all, fallbacks)
}

#[test]
fn random_matrices_of_ragged_orders() {
    let (mut solver, mut random) = (SymmetricEigen::new(), Random(1));
    for order in (0..42).chain([127, 128, 301, 5, 2]) {
        check(
            &mut solver,
            &random.symmetric(order),
            Threads::Single,
            "random",
        );
    }
}

#[test]
fn large_matrices_on_one_thread_and_on_several() {
    let (mut solver, mut random) = (SymmetricEigen::new(), Random(2));
    check(
        &mut solver,
        &random.symmetric(733),
        Threads::Single,
        "large",
    );
    let ones = Mat::from_fn(700, 700, |_, _| 1.0);
    check(&mut solver, &ones, Threads::Single, "all ones");
    in_pool(|| {
        for order in [201, 741] {
            let a = random.symmetric(order);
            let first = check(&mut solver, &a, Threads::Pool, "threads");
            let again = solver
                .pairs(a.as_ref(), Select::All, Threads::Pool)
                .unwrap();
            assert_eq!(first, again.values());
        }
    });
}

#[test]
fn hard_spectra_are_recovered() {
    let (mut solver, mut random) = (SymmetricEigen::new(), Random(3));
    for order in [2, 3, 7, 16, 21, 33, 64, 150] {
        for (name, exact) in hard_spectra(order) {
            let (found, fallbacks) = check_with_fallbacks(
                &mut solver,
                &random.with_spectrum(&exact),
                Threads::Single,
                name,
            );
            assert!(
                fallbacks <= order / 10,
                "{name}, order {order}: {fallbacks} fallbacks"
            );
            let tolerance = 20.0 * order as f64 * EPSILON * max_abs(&exact);
            assert_close(&found, &exact, tolerance, name);
        }
    }
}

#[test]
fn one_side_of_a_hard_spectrum() {
    let (mut solver, mut random) = (SymmetricEigen::new(), Random(6));
    in_pool(|| {
        for (order, threads) in [(90, Threads::Single), (333, Threads::Pool)] {
            for (name, exact) in hard_spectra(order) {
                let a = random.with_spectrum(&exact);
                let tolerance = 20.0 * order as f64 * EPSILON * max_abs(&exact);
                // The bound may lie in a cluster, whose members then fall on either side.
                let bound = exact[order / 3];
                for (lower, upper) in [(f64::NEG_INFINITY, bound), (bound, f64::INFINITY)] {
                    let select = Select::Values { lower, upper };
                    let pairs = solver.pairs(a.as_ref(), select, threads).unwrap();
                    assert_pairs(&a, pairs, name);
                    let count = |margin: f64| {
                        let bounds = lower - margin..upper + margin;
                        exact.iter().filter(|x| bounds.contains(x)).count()
                    };
                    let found = pairs.values();
                    assert!(
                        (count(-tolerance)..=count(tolerance)).contains(&found.len()),
                        "{name}"
                    );
                    assert!(found.iter().all(|x| (lower..upper).contains(x)), "{name}");
                }
            }
        }
    });
}

#[test]
fn extreme_scales_and_trivial_structure() {
    let (mut solver, base) = (SymmetricEigen::new(), Random(4).symmetric(30));
    for scale in [0.0, 1e-290, 1e-150, 1e-99, 2e-50, 1e50, 1e99, 1e150, 1e300] {
        let a = Mat::from_fn(30, 30, |i, j| scale * base[(i, j)]);
        check(&mut solver, &a, Threads::Single, "scaled");
    }
    for coupling in [0.0, 1e-170, 1e-20] {
        let weight = |i: usize, j: usize| if i / 7 == j / 7 { 1.0 } else { coupling };
        let a = Mat::from_fn(30, 30, |i, j| weight(i, j) * base[(i, j)]);
        check(&mut solver, &a, Threads::Single, "block diagonal");
    }
}

#[test]
fn pencils_have_small_residuals_and_b_orthonormal_vectors() {
    let (mut solver, mut random) = (SymmetricEigen::new(), Random(5));
    for order in [0, 1, 2, 3, 10, 37, 100, 230] {
        let spectrum: Vec<f64> = (0..order).map(|i| 1.0 + (i % 10) as f64).collect();
        let (a, b) = (random.symmetric(order), random.with_spectrum(&spectrum));
        let (a_lower, b_lower) = (lower_only(&a), lower_only(&b));
        let (a_lower, mut factor) = (a_lower.as_ref(), b_lower.clone());
        cholesky_in_place(factor.as_mut(), Threads::Single).unwrap();
        let unit = order as f64 * EPSILON;

        let pairs = solver.pencil_pairs(a_lower, b_lower.as_ref(), Select::All, Threads::Single);
        let (all, vectors) = pairs
            .map(|pairs| (pairs.values().to_vec(), pairs.vectors()))
            .unwrap();
        let images = product(b.as_ref(), vectors);
        let residual = max_abs(&residuals(&a, &all, vectors, images.as_ref()));
        assert!(residual <= 30.0 * unit * one_norm(&a), "order {order}");
        assert!(loss_of_orthogonality(vectors, images.as_ref()) <= 100.0 * unit);

        let expected: Vec<f64> = all.iter().copied().filter(|&x| x < 0.0).take(10).collect();
        let select = Select::LeastBelow {
            count: 10,
            bound: 0.0,
        };
        let pairs =
            solver.factored_pencil_pairs(a_lower, factor.as_ref(), select.clone(), Threads::Single);
        assert_close(pairs.unwrap().values(), &expected, 1e-12, "factored");
        let values = solver.factored_pencil_values(
            a_lower,
            factor.as_ref(),
            select.clone(),
            Threads::Single,
        );
        assert_close(values.unwrap(), &expected, 1e-12, "factored");
        let values = solver.pencil_values(a_lower, b_lower.as_ref(), select, Threads::Single);
        assert_close(values.unwrap(), &expected, 1e-12, "values");
    }
}

#[test]
fn bad_input_names_its_cause_and_leaves_the_solver_usable() {
    let (mut solver, single) = (SymmetricEigen::new(), Threads::Single);
    let identity = Mat::identity(12);
    let with = |row, col, value| {
        let mut a = identity.clone();
        a[(row, col)] = value;
        a
    };
    let good = identity.as_ref();
    for (row, col, value) in [
        (7, 3, f64::NAN),
        (11, 11, f64::INFINITY),
        (1, 0, f64::NEG_INFINITY),
    ] {
        let bad = with(row, col, value);
        let error = |operand| Some(EigenError::NotFinite { operand, row, col });
        let (bad, all) = (bad.as_ref(), || Select::All);
        assert_eq!(
            solver.values(bad, all(), single).err(),
            error(Operand::Matrix)
        );
        assert_eq!(
            solver.pencil_pairs(bad, good, all(), single).err(),
            error(Operand::Matrix)
        );
        assert_eq!(
            solver.pencil_pairs(good, bad, all(), single).err(),
            error(Operand::Metric)
        );
        assert_eq!(
            solver.factored_pencil_pairs(good, bad, all(), single).err(),
            error(Operand::Metric)
        );
    }
    let (singular, error) = (
        with(4, 4, 0.0),
        Some(EigenError::NotPositiveDefinite { pivot: 4 }),
    );
    assert_eq!(
        solver
            .pencil_pairs(good, singular.as_ref(), Select::All, single)
            .err(),
        error
    );
    assert_eq!(
        solver
            .factored_pencil_pairs(good, singular.as_ref(), Select::All, single)
            .err(),
        error
    );
    let huge = Mat::from_fn(12, 12, |_, _| f64::MAX);
    assert_eq!(
        solver.values(huge.as_ref(), Select::All, single),
        Err(EigenError::Overflow)
    );
    assert_eq!(check(&mut solver, &identity, single, "identity"), [1.0; 12]);
}

#[test]
#[should_panic(expected = "a 2x3 matrix is not square")]
fn a_wrong_shape_panics() {
    let _ = SymmetricEigen::new().values(Mat::zeros(2, 3).as_ref(), Select::All, Threads::Single);
}
