//! Sparse storage and products.

use eigencut_linalg::*;

use crate::support::*;

/// A definite matrix on the given edges, by diagonal dominance.
pub(crate) fn on_graph(
    random: &mut Random,
    order: usize,
    edges: &[(usize, usize)],
) -> SparseSymmetric {
    let mut entries = Vec::from_iter((0..order).map(|i| (i, i, 1.0)));
    for &(i, j) in edges.iter().filter(|(i, j)| i != j) {
        let value = random.number();
        entries.extend([(i, j, value), (i, i, value.abs()), (j, j, value.abs())]);
    }
    SparseSymmetric::from_entries(order, entries)
}

pub(crate) fn random_edges(random: &mut Random, order: usize, count: usize) -> Vec<(usize, usize)> {
    Vec::from_iter((0..count).map(|_| (random.below(order), random.below(order))))
}

#[test]
fn entries_are_mirrored_summed_and_rewritten() {
    let mut a =
        SparseSymmetric::from_entries(3, [(0, 2, 1.0), (1, 1, 0.0), (2, 0, 2.0), (0, 0, 5.0)]);
    assert_eq!(
        Vec::from_iter(a.entries()),
        [(0, 0, 5.0), (2, 0, 3.0), (1, 1, 0.0)]
    );
    assert_eq!(
        [
            a.position(0, 2),
            a.position(2, 0),
            a.position(2, 2),
            a.position(0, 3)
        ],
        [Some(1), Some(1), None, None]
    );
    a.set_values(&[1.0, 2.0, 3.0]);
    assert_eq!(
        a.to_mat().as_slice(),
        [1.0, 0.0, 2.0, 0.0, 3.0, 0.0, 2.0, 0.0, 0.0]
    );
    a.set_values_with(|i, j| (10 * i + j) as f64);
    assert_eq!(
        (a.col(0), a.col(2)),
        ((&[0, 2][..], &[0.0, 20.0][..]), (&[0][..], &[20.0][..]))
    );
    assert_panics("values is 1x1, entries is 3x1", || a.set_values(&[1.0]));
    assert_panics("(3, 0) is outside a 3x3", || {
        SparseSymmetric::from_entries(3, [(3, 0, 1.0)])
    });
}

#[test]
fn products_match_the_dense_ones() {
    in_pool(|| {
        let random = &mut Random(19);
        for (order, count) in [0, 1, 9, 70]
            .into_iter()
            .flat_map(|order| ORDERS.map(|count| (order, count)))
            .chain([(900, 1), (900, 5), (150, 600)].repeat(4))
        {
            let edges = random_edges(random, order, 4 * order);
            let (a, (alpha, beta)) = (on_graph(random, order, &edges), random.scalars());
            let (b, c) = (
                random.matrix(order, count),
                old_output(random, beta, order, count),
            );
            let expected = combine((alpha, beta), &product(&a.to_mat(), &b), &c);
            for side in [Side::Left, Side::Right] {
                let orient = |matrix: &Mat| {
                    if side == Side::Left {
                        matrix.clone()
                    } else {
                        transpose(matrix)
                    }
                };
                let (b, mut result) = (random.lay_out(&orient(&b)), random.lay_out(&orient(&c)));
                spmm(
                    side,
                    alpha,
                    &a,
                    b.view(),
                    beta,
                    result.view_mut(),
                    random.threads(),
                );
                assert_close(&result.result(), &orient(&expected), order);
            }
            if count == 1 {
                let mut y = c.clone();
                spmv(alpha, &a, b.col(0), beta, y.col_mut(0), Threads::Pool);
                assert_close(&y, &expected, order);
            }
        }
    });
}
