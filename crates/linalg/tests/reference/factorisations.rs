//! Each factorisation multiplied back, and its failures.

use eigencut_linalg::*;

use crate::support::*;

/// Calls `check` on small orders in several layouts each, and on orders that recurse and use threads.
fn for_each_order(seed: u64, check: fn(&mut Random, usize)) {
    in_pool(|| {
        let random = &mut Random(seed);
        let orders = ORDERS
            .into_iter()
            .flat_map(|order| [order; 4])
            .chain([129, 200, 257, 410]);
        orders.for_each(|order| check(random, order));
    });
}

fn gram(l: &Mat) -> Mat {
    product(&lower(l, 0.0), &transpose(&lower(l, 0.0)))
}

#[test]
fn cholesky_with_its_solve_and_inverses() {
    for_each_order(8, |random, order| {
        let a = random.definite(order);
        let mut stored = random.lay_out(&lower(&a, 1e30));
        cholesky_in_place(stored.view_mut(), random.threads()).unwrap();
        let l = stored.result();
        assert_eq!(l, lower(&l, 1e30));
        assert_close(&gram(&l), &a, order);

        for count in [1, 3] {
            let x = random.matrix(order, count);
            let mut b = random.lay_out(&product(&a, &x));
            cholesky_solve_in_place(stored.view(), b.view_mut(), random.threads());
            assert_close(&b.result(), &x, order);
        }

        let mut inverse = random.lay_out(&l);
        triangular_inverse_in_place(inverse.view_mut(), random.threads());
        assert_eq!(inverse.result(), lower(&inverse.result(), 1e30));
        assert_close(
            &product(&lower(&inverse.result(), 0.0), &lower(&l, 0.0)),
            &Mat::identity(order),
            order,
        );

        cholesky_inverse_in_place(stored.view_mut(), random.threads());
        assert_eq!(stored.result(), lower(&stored.result(), 1e30));
        mirror_lower(stored.view_mut());
        assert_close(&product(&stored.result(), &a), &Mat::identity(order), order);
    });
}

#[test]
fn cholesky_names_the_first_bad_pivot() {
    for_each_order(9, |random, order| {
        for bad in [-1.0, 0.0, f64::NAN, f64::INFINITY]
            .into_iter()
            .filter(|_| order > 0)
        {
            let (mut a, row) = (random.definite(order), random.below(order));
            let col = if bad.is_finite() {
                row
            } else {
                random.below(row + 1)
            };
            a[(row, col)] = bad;
            let error =
                cholesky_in_place(random.lay_out(&a).view_mut(), random.threads()).unwrap_err();
            assert_eq!(error.index(), row);
        }
    });
}

#[test]
fn pivoted_cholesky_finds_the_rank() {
    for_each_order(10, |random, order| {
        for rank in [order, order / 3] {
            let g = random
                .definite(order)
                .as_ref()
                .sub(0, 0, order, rank)
                .to_mat();
            let a = product(&g, &transpose(&g));
            let (mut stored, mut rows) = (random.lay_out(&lower(&a, 1e30)), vec![0; order]);
            assert_eq!(
                pivoted_cholesky_in_place(stored.view_mut(), &mut rows, 1e-9, random.threads()),
                rank
            );
            let l = stored.result();
            assert_eq!(l, lower(&l, 1e30));
            assert!((1..order).all(|i| l[(i, i)] <= l[(i - 1, i - 1)]));
            assert_close(
                &gram(&l),
                &Mat::from_fn(order, order, |i, j| a[(rows[i], rows[j])]),
                order,
            );
        }
    });
    let mut a = Mat::from_fn(2, 2, |i, j| if i == j { 1.0 } else { f64::NAN });
    assert_eq!(
        pivoted_cholesky_in_place(a.as_mut(), &mut [0; 2], 0.0, Threads::Single),
        1
    );
}

#[test]
fn lu_with_both_solves() {
    for_each_order(11, |random, order| {
        // Shifting the rows of a definite matrix keeps it well conditioned, and forces exchanges.
        let (definite, shift) = (random.definite(order), random.below(order + 1));
        let a = Mat::from_fn(order, order, |i, j| definite[((i + shift) % order, j)]);
        let (mut stored, mut pivots) = (random.lay_out(&a), vec![0; order]);
        lu_in_place(stored.view_mut(), &mut pivots, random.threads()).unwrap();
        for count in [1, 20] {
            let x = random.matrix(order, count);
            let (mut b, mut c) = (
                random.lay_out(&product(&a, &x)),
                random.lay_out(&product(&transpose(&a), &x)),
            );
            lu_solve_in_place(stored.view(), &pivots, b.view_mut(), random.threads());
            lu_solve_transposed_in_place(stored.view(), &pivots, c.view_mut(), random.threads());
            assert_close(&b.result(), &x, order);
            assert_close(&c.result(), &x, order);
        }

        let mut a = random.matrix(order, order);
        let mut stored = random.lay_out(&a);
        lu_in_place(stored.view_mut(), &mut pivots, random.threads()).unwrap();
        let (mut l, u) = (
            lower(&stored.result(), 0.0),
            transpose(&lower(&transpose(&stored.result()), 0.0)),
        );
        for i in 0..order {
            l[(i, i)] = 1.0;
            (0..order).for_each(|j| a.col_mut(j).swap(i, pivots[i]));
        }
        assert!(max_abs(l.as_slice()) <= 1.0);
        assert_close(&product(&l, &u), &a, order);
    });
}

#[test]
fn lu_names_the_first_bad_pivot() {
    for_each_order(12, |random, order| {
        for bad in [0.0, f64::NAN].into_iter().filter(|_| order > 0) {
            let (mut a, col) = (random.matrix(order, order), random.below(order));
            a.col_mut(col).fill(0.0);
            a[(random.below(order), col)] = bad;
            let error = lu_in_place(a.as_mut(), &mut vec![0; order], random.threads()).unwrap_err();
            assert_eq!(error.index(), col);
        }
    });
}

#[test]
fn qr_gives_an_orthogonal_factor() {
    for_each_order(13, |random, rows| {
        let cols = random.pick(&[rows, rows / 2, rows + 9, 3]);
        let mut a = random.matrix(rows, cols);
        if cols > 2 {
            a.col_mut(1).fill(0.0);
        }
        let (mut stored, mut taus) = (random.lay_out(&a), vec![0.0; rows.min(cols)]);
        qr_in_place(stored.view_mut(), &mut taus, random.threads());
        let r = transpose(&lower(&transpose(&stored.result()), 0.0));

        let (mut q, mut rotated) = (random.lay_out(&Mat::identity(rows)), random.lay_out(&a));
        apply_q(stored.view(), &taus, q.view_mut(), random.threads());
        apply_q_transposed(stored.view(), &taus, rotated.view_mut(), random.threads());
        let q = q.result();
        assert_close(&product(&transpose(&q), &q), &Mat::identity(rows), rows);
        assert_close(&product(&q, &r), &a, rows);
        assert_close(&rotated.result(), &r, rows);
    });
}

#[test]
fn reflectors_survive_extreme_scales() {
    for size in [1.0, 1e-170, 1e170, 3e307, 1e-320] {
        let mut x = [3.0 * size, 0.0, 4.0 * size];
        let tau = make_reflector(&mut x);
        assert!((x[0] / size + 5.0).abs() < 1e-14, "{x:?}");
        assert!((tau - 1.6).abs() < 1e-15 && x[1] == 0.0 && (x[2] - 0.5).abs() < 1e-15);
    }
    assert_eq!(make_reflector(&mut [-2.0, 0.0]), 0.0);
    assert_eq!(make_reflector(&mut []), 0.0);
}
