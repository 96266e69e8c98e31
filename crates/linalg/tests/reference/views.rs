//! Matrices, views and copies.

use eigencut_linalg::*;

use crate::support::*;

#[test]
fn copies_and_fills_between_all_layouts() {
    let random = &mut Random(15);
    for rows in ORDERS.into_iter().chain([300]) {
        for cols in ORDERS.into_iter().chain([270]) {
            let a = random.matrix(rows, cols);
            let (source, mut target) =
                (random.lay_out(&a), random.lay_out(&Mat::zeros(rows, cols)));
            target.view_mut().copy_from(source.view());
            assert_eq!(target.result(), a);
            assert_eq!(source.view().t().to_mat(), transpose(&a));
            target.view_mut().fill(2.0);
            assert_eq!(target.result(), Mat::from_fn(rows, cols, |_, _| 2.0));
        }
    }
}

#[test]
fn symmetrize_takes_the_mean() {
    in_pool(|| {
        let random = &mut Random(20);
        for order in ORDERS.into_iter().chain([203]).flat_map(|order| [order; 5]) {
            let a = random.matrix(order, order);
            let mut stored = random.lay_out(&a);
            symmetrize(stored.view_mut(), random.threads());
            assert_eq!(stored.result(), combine((0.5, 0.5), &a, &transpose(&a)));
        }
    });
}

#[test]
fn blocks_address_the_right_entries() {
    let mut a = Mat::from_fn(4, 5, |i, j| (10 * i + j) as f64);
    assert_eq!(a.as_ref().sub(1, 2, 3, 2).col(1), [13.0, 23.0, 33.0]);
    assert_eq!(
        a.as_ref().t().split_at_row(2).1.split_at_col(3).1[(1, 0)],
        33.0
    );
    assert_eq!(a.as_ref().sub(4, 5, 0, 0).to_mat(), Mat::default());
    let (mut top, mut bottom) = a.as_mut().split_at_row(1);
    std::mem::swap(&mut top[(0, 4)], &mut bottom.col_mut(0)[2]);
    assert_eq!((a[(0, 4)], a[(3, 0)]), (30.0, 4.0));
    assert_eq!(
        format!("{:?}", Mat::identity(2)),
        "[[1.0, 0.0], [0.0, 1.0]]"
    );
}

#[test]
fn resize_keeps_the_aligned_allocation_and_clears_it() {
    let mut a = Random(16).matrix(6, 7);
    let address = a.as_slice().as_ptr();
    for (rows, cols) in [(2, 3), (7, 6)] {
        a.resize(rows, cols);
        assert_eq!(
            (&a, a.as_slice().as_ptr()),
            (&Mat::zeros(rows, cols), address)
        );
    }
    a.resize(900, 900);
    assert_eq!(
        (max_abs(a.as_slice()), a.as_slice().as_ptr().addr() % 64),
        (0.0, 0)
    );
}

#[test]
fn nothing_outside_the_memory_can_be_viewed() {
    let (mut data, a) = ([0.0; 6], Mat::zeros(2, 3));
    assert_panics("does not fit in 6", || {
        MatRef::from_slice(&data, 2, 4).rows()
    });
    assert_panics("does not fit in 6", || {
        MatRef::from_strided(&data, 3, 1, 1 << (usize::BITS - 1), 1).rows()
    });
    assert_panics("may overlap", || {
        MatMut::from_strided(&mut data, 3, 2, 1, 2).rows()
    });
    assert_panics("may overlap", || {
        MatMut::from_strided(&mut data, 2, 1, 0, 1).rows()
    });
    assert_panics("index (2, 0) is outside a 2x3", || a[(2, 0)]);
    assert_panics("index (0, 3) is outside a 2x3", || a.as_ref()[(0, 3)]);
    assert_panics("is outside a 2x3", || {
        a.as_ref().sub(1, 0, usize::MAX, 1).rows()
    });
    assert_panics("is outside a 2x3", || a.as_ref().split_at_col(4).0.rows());
    assert_panics("row stride 1", || a.as_ref().t().col(0).len());
    assert_panics("larger than the address space", || {
        Mat::zeros(usize::MAX, 2)
    });
}
