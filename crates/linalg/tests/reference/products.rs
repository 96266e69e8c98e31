//! Matrix-matrix and matrix-vector products.

use eigencut_linalg::*;

use crate::support::*;

fn check_gemm(random: &mut Random, rows: usize, cols: usize, depth: usize) {
    let (a, b, (alpha, beta)) = (
        random.matrix(rows, depth),
        random.matrix(depth, cols),
        random.scalars(),
    );
    let c = old_output(random, beta, rows, cols);
    let (left, right, mut result) = (random.lay_out(&a), random.lay_out(&b), random.lay_out(&c));
    gemm(
        alpha,
        left.view(),
        right.view(),
        beta,
        result.view_mut(),
        random.threads(),
    );
    assert_close(
        &result.result(),
        &combine((alpha, beta), &product(&a, &b), &c),
        depth,
    );
}

#[test]
fn gemm_on_every_tile_shape() {
    let random = &mut Random(1);
    for rows in 0..=50 {
        for cols in 0..=17 {
            for depth in [0, 1, 5, 18] {
                check_gemm(random, rows, cols, depth);
            }
        }
    }
}

#[test]
fn gemm_across_cache_blocks_and_threads() {
    let shapes = [
        (101, 99, 103),
        (250, 131, 530),
        (770, 67, 70),
        (70, 4200, 20),
        (900, 5, 300),
        (3, 400, 700),
        (9, 9, 5000),
    ];
    in_pool(|| {
        let random = &mut Random(2);
        for (rows, cols, depth) in shapes {
            (0..10).for_each(|_| check_gemm(random, rows, cols, depth));
        }
    });
}

#[test]
fn symmetric_products_touch_only_the_lower_triangle() {
    let small = ORDERS
        .into_iter()
        .flat_map(|order| [(order, 0), (order, 1), (order, 11)]);
    let large = [(130, 64), (150, 400), (301, 33), (301, 70), (610, 65)];
    in_pool(|| {
        let random = &mut Random(3);
        for (order, depth) in small.chain(large).chain(large).chain([(2200, 17)]) {
            let (a, b) = (random.matrix(order, depth), random.matrix(order, depth));
            let (left, right) = (random.lay_out(&a), random.lay_out(&b));
            let (left, right, ab) = (left.view(), right.view(), product(&a, &transpose(&b)));
            let mut check = |expected: &Mat, routine: &dyn Fn(f64, f64, MatMut<'_>, Threads)| {
                let (alpha, beta) = random.scalars();
                let c = lower(&old_output(random, beta, order, order), 7.0);
                let mut result = random.lay_out(&c);
                routine(alpha, beta, result.view_mut(), random.threads());
                assert_close(
                    &result.result(),
                    &lower(&combine((alpha, beta), expected, &c), 7.0),
                    2 * depth,
                );
            };
            check(&ab, &|alpha, beta, c, threads| {
                gemm_lower(alpha, left, right.t(), beta, c, threads)
            });
            if order < 1000 {
                let (aa, both) = (
                    product(&a, &transpose(&a)),
                    combine((1.0, 1.0), &ab, &transpose(&ab)),
                );
                check(&aa, &|alpha, beta, c, threads| {
                    syrk(alpha, left, beta, c, threads)
                });
                check(&both, &|alpha, beta, c, threads| {
                    syr2k(alpha, left, right, beta, c, threads)
                });
            }
        }
    });
}

#[test]
fn gemv_and_ger() {
    in_pool(|| {
        let random = &mut Random(4);
        for rows in ORDERS.into_iter().chain([403, 404]) {
            for cols in ORDERS.into_iter().chain([299, 300, 301]) {
                let (a, x, (alpha, beta)) = (
                    random.matrix(rows, cols),
                    random.matrix(cols, 1),
                    random.scalars(),
                );
                let (y, mut matrix) = (old_output(random, beta, rows, 1), random.lay_out(&a));
                let mut result = y.clone();
                gemv(
                    alpha,
                    matrix.view(),
                    x.col(0),
                    beta,
                    result.col_mut(0),
                    random.threads(),
                );
                assert_close(&result, &combine((alpha, beta), &product(&a, &x), &y), cols);

                ger(
                    alpha,
                    result.col(0),
                    x.col(0),
                    matrix.view_mut(),
                    random.threads(),
                );
                assert_close(
                    &matrix.result(),
                    &combine((alpha, 1.0), &product(&result, &transpose(&x)), &a),
                    1,
                );
            }
        }
    });
}

#[test]
fn symv_reads_only_the_lower_triangle() {
    in_pool(|| {
        let random = &mut Random(5);
        for order in (0..40).chain([100, 230, 403]).flat_map(|order| [order; 10]) {
            let (a, x, (alpha, beta)) = (
                random.definite(order),
                random.matrix(order, 1),
                random.scalars(),
            );
            let (y, matrix) = (
                old_output(random, beta, order, 1),
                random.lay_out(&lower(&a, f64::NAN)),
            );
            let mut result = y.clone();
            symv(
                alpha,
                matrix.view(),
                x.col(0),
                beta,
                result.col_mut(0),
                random.threads(),
            );
            assert_close(
                &result,
                &combine((alpha, beta), &product(&a, &x), &y),
                order,
            );
        }
    });
}

#[test]
fn a_mismatch_names_the_shapes() {
    let (a, b, mut c) = (Mat::zeros(2, 3), Mat::zeros(4, 5), Mat::zeros(2, 5));
    let (a, b, single) = (a.as_ref(), b.as_ref(), Threads::Single);
    assert_panics("gemm: a is 2x3, b is 4x5, c is 2x5", || {
        gemm(1.0, a, b, 0.0, c.as_mut(), single)
    });
    assert_panics("syrk: a is 2x3, c is 2x5", || {
        syrk(1.0, a, 0.0, c.as_mut(), single)
    });
    assert_panics("gemv: a is 2x3, x is 2x1", || {
        gemv(1.0, a, &[0.0; 2], 0.0, &mut [0.0; 2], single)
    });
    assert_panics("symv: a is 2x3", || {
        symv(1.0, a, &[0.0; 2], 0.0, &mut [0.0; 2], single)
    });
    assert_panics("trsm: a is 2x3", || {
        trsm(
            Side::Left,
            Triangle::Lower,
            Diagonal::Unit,
            a,
            c.as_mut(),
            single,
        )
    });
    assert_panics("cholesky_in_place: a is 2x5", || {
        cholesky_in_place(c.as_mut(), single)
    });
    assert_panics("dot: x is 1x1, y is 2x1", || dot(&[0.0], &[0.0; 2]));
}
