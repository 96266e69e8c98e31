//! Triangular solves and products.

use eigencut_linalg::*;

use crate::support::*;

const KINDS: [(Triangle, Diagonal); 4] = [
    (Triangle::Lower, Diagonal::NonUnit),
    (Triangle::Lower, Diagonal::Unit),
    (Triangle::Upper, Diagonal::NonUnit),
    (Triangle::Upper, Diagonal::Unit),
];

/// A well-conditioned triangle, and its stored form with NaN wherever nothing may be read.
fn triangle_of(
    random: &mut Random,
    order: usize,
    (triangle, diagonal): (Triangle, Diagonal),
) -> (Mat, Operand) {
    let mut full = lower(&random.definite(order), 0.0);
    (0..order).for_each(|i| full[(i, i)] += random.number());
    let mut stored = lower(&full, f64::NAN);
    if diagonal == Diagonal::Unit {
        (0..order).for_each(|i| (full[(i, i)], stored[(i, i)]) = (1.0, f64::NAN));
    }
    if triangle == Triangle::Upper {
        (full, stored) = (transpose(&full), transpose(&stored));
    }
    (full, random.lay_out(&stored))
}

fn check_matrices(random: &mut Random, order: usize, count: usize) {
    for (triangle, diagonal) in KINDS {
        let (a, stored) = triangle_of(random, order, (triangle, diagonal));
        for side in [Side::Left, Side::Right] {
            let x = if side == Side::Left {
                random.matrix(order, count)
            } else {
                random.matrix(count, order)
            };
            let b = if side == Side::Left {
                product(&a, &x)
            } else {
                product(&x, &a)
            };
            let (mut multiplied, mut solved) = (random.lay_out(&x), random.lay_out(&b));
            trmm(
                side,
                triangle,
                diagonal,
                stored.view(),
                multiplied.view_mut(),
                random.threads(),
            );
            assert_close(&multiplied.result(), &b, order);
            trsm(
                side,
                triangle,
                diagonal,
                stored.view(),
                solved.view_mut(),
                random.threads(),
            );
            assert_close(&solved.result(), &x, order);
        }
    }
}

#[test]
fn trsm_and_trmm_on_small_shapes() {
    let random = &mut Random(6);
    for order in ORDERS {
        for count in [0, 1, 2, 7, 8, 11, 17, 24, 31] {
            check_matrices(random, order, count);
        }
    }
}

#[test]
fn trsm_and_trmm_by_halves_and_threads() {
    in_pool(|| {
        for (order, count) in [(100, 203), (301, 150), (530, 1), (530, 5), (20, 1500)] {
            check_matrices(&mut Random(order as u64), order, count);
        }
    });
}

#[test]
fn trsv_and_trmv() {
    let random = &mut Random(7);
    for order in ORDERS.into_iter().flat_map(|order| [order; 5]) {
        for (triangle, diagonal) in KINDS {
            let ((a, stored), x) = (
                triangle_of(random, order, (triangle, diagonal)),
                random.matrix(order, 1),
            );
            let mut result = x.clone();
            trmv(triangle, diagonal, stored.view(), result.col_mut(0));
            assert_close(&result, &product(&a, &x), order);
            trsv(triangle, diagonal, stored.view(), result.col_mut(0));
            assert_close(&result, &x, order);
        }
    }
}
