//! The sparse factorisation against the dense one, and the fill that its order leaves.

use eigencut_linalg::*;

use crate::sparse::{on_graph, random_edges};
use crate::supernodal::cube;
use crate::support::*;

pub(crate) fn grid(side: usize) -> Vec<(usize, usize)> {
    let across = (0..side * side)
        .filter(|i| (i + 1) % side != 0)
        .map(|i| (i, i + 1));
    Vec::from_iter(across.chain((side..side * side).map(|i| (i - side, i))))
}

fn star(order: usize) -> Vec<(usize, usize)> {
    Vec::from_iter((1..order).map(|i| (0, i)))
}

/// Diagonal, tree-like, meshed, in pieces, with a large dense corner, and full.
fn matrices(random: &mut Random) -> Vec<SparseSymmetric> {
    let mut graphs = vec![(169, grid(13)), (150, star(150)), (100, grid(7))];
    let small = [0, 1, 2, 5, 31, 32, 33, 70].into_iter();
    for (order, degree) in small
        .flat_map(|order| [0, 1, 2, 30].map(|degree| (order, degree)))
        .chain([(420, 8), (480, 40)])
    {
        graphs.push((order, random_edges(random, order, degree * order)));
    }
    Vec::from_iter(
        graphs
            .iter()
            .map(|(order, edges)| on_graph(random, *order, edges)),
    )
}

#[test]
fn solves_inverse_and_determinant() {
    in_pool(|| {
        let random = &mut Random(21);
        for a in matrices(random) {
            let (order, dense, mut cholesky) = (a.order(), a.to_mat(), SparseCholesky::analyze(&a));
            let mut other = a.clone();
            other.set_values_with(|i, j| if i == j { 1e4 } else { 1.0 });
            cholesky.factor(&other, random.threads()).unwrap();
            cholesky.factor(&a, random.threads()).unwrap();

            let x = random.matrix(order, 1);
            let b = product(&dense, &x);
            let (mut solved, mut half) = (b.clone(), b.clone());
            cholesky.solve(solved.col_mut(0));
            assert_close(&solved, &x, order);
            cholesky.solve_factor(half.col_mut(0));
            let energy = dot(x.col(0), b.col(0));
            assert!((dot(half.col(0), half.col(0)) - energy).abs() <= 1e-13 * energy);

            for count in [0, 1, 32, 45, 230] {
                let x = random.matrix(count, order);
                let mut b = random.lay_out(&product(&x, &dense));
                cholesky.solve_right(b.view_mut(), random.threads());
                assert_close(&b.result(), &x, order);
            }

            let mut inverse = random.lay_out(&Mat::from_fn(order, order, |_, _| f64::NAN));
            cholesky.inverse_into(inverse.view_mut(), random.threads());
            assert_close(
                &product(&dense, &inverse.result()),
                &Mat::identity(order),
                order,
            );

            let mut l = dense;
            cholesky_in_place(l.as_mut(), Threads::Single).unwrap();
            let expected: f64 = (0..order).map(|i| 2.0 * l[(i, i)].ln()).sum();
            assert!(
                (cholesky.log_determinant() - expected).abs() <= 1e-12 * (1.0 + expected.abs())
            );
        }
    });
}

#[test]
fn a_failure_names_its_row_and_leaves_no_factor() {
    let random = &mut Random(22);
    for good in matrices(random).into_iter().filter(|a| a.order() > 0) {
        let (dense, mut cholesky) = (good.to_mat(), SparseCholesky::analyze(&good));
        for bad in [0.0, -1.0, f64::NAN, f64::INFINITY] {
            let (mut a, row) = (good.clone(), random.below(good.order()));
            a.set_values_with(|i, j| {
                if (i, j) == (row, row) {
                    bad
                } else {
                    dense[(i, j)]
                }
            });
            assert_eq!(
                cholesky.factor(&a, Threads::Single).unwrap_err().index(),
                row
            );
        }
        assert_panics("without a successful", || cholesky.log_determinant());
        cholesky.factor(&good, Threads::Single).unwrap();
    }
    let (a, other) = (
        on_graph(random, 3, &[(0, 1)]),
        on_graph(random, 3, &[(0, 2)]),
    );
    assert_panics("lacks the pattern", || {
        SparseCholesky::analyze(&a).factor(&other, Threads::Single)
    });
}

#[test]
fn the_order_keeps_the_fill_low() {
    let random = &mut Random(23);
    let tree = Vec::from_iter((1..3000).map(|i| (i, random.below(i))));
    // Trees have no fill, apart from a few zeros in supernodes.
    for edges in [tree, star(3000)] {
        let cholesky = SparseCholesky::analyze(&on_graph(random, 3000, &edges));
        assert!(
            (5999..6100).contains(&cholesky.nonzeros()),
            "{}",
            cholesky.nonzeros()
        );
    }
    // The natural order of this grid fills its band, with a million entries and 10⁸ operations.
    let cholesky = SparseCholesky::analyze(&on_graph(random, 10_000, &grid(100)));
    assert!(
        cholesky.nonzeros() < 250_000 && cholesky.flops() < 3e7,
        "{}",
        cholesky.nonzeros()
    );
}

#[test]
fn dissection_beats_minimum_degree_on_cubes() {
    // Two cubes and a dense row. Minimum degree takes over 10⁹ operations.
    let (random, half) = (&mut Random(24), 22usize.pow(3));
    let second = cube(22).into_iter().map(|(i, j)| (half + i, half + j));
    let edges = Vec::from_iter(cube(22).into_iter().chain(second).chain(star(2 * half)));
    let a = on_graph(random, 2 * half, &edges);
    let mut cholesky = SparseCholesky::analyze(&a);
    assert!(cholesky.flops() < 7e8, "{}", cholesky.flops());
    cholesky.factor(&a, Threads::Pool).unwrap();
    let (x, mut b) = (random.matrix(2 * half, 1), Mat::zeros(2 * half, 1));
    spmm(
        Side::Left,
        1.0,
        &a,
        x.as_ref(),
        0.0,
        b.as_mut(),
        Threads::Single,
    );
    cholesky.solve_many(b.as_mut(), Threads::Pool);
    assert_close(&b, &x, 2 * half);
}

/// The columns of L⁻¹ P'A = L'P' show the entries of L, up to rounding in place of its zeros.
#[test]
fn the_counts_cover_the_entries_of_the_factor() {
    for a in matrices(&mut Random(25)) {
        let (order, mut cholesky) = (a.order(), SparseCholesky::analyze(&a));
        cholesky.factor(&a, Threads::Single).unwrap();
        let (mut upper, counts) = (a.to_mat(), cholesky.row_and_column_counts());
        (0..order).for_each(|row| cholesky.solve_factor(upper.col_mut(row)));
        let is_entry = |step: usize, row: usize| upper[(step, row)].abs() > 1e-11;
        for (row, &[in_row, in_column]) in counts.iter().enumerate() {
            let steps = Vec::from_iter((0..order).filter(|&step| is_entry(step, row)));
            let column = (0..order).filter(|&other| is_entry(steps[steps.len() - 1], other));
            assert!(steps.len() <= in_row && column.count() <= in_column);
        }
        for side in 0..2 {
            assert_eq!(
                counts.iter().map(|pair| pair[side]).sum::<usize>(),
                cholesky.nonzeros()
            );
        }
    }
}

#[test]
fn a_poll_that_is_tied_to_its_thread_halts_the_factorisation() {
    let a = on_graph(&mut Random(26), 8000, &cube(20));
    let (mut cholesky, polls) = (SparseCholesky::analyze(&a), std::cell::Cell::new(0));
    let poll = || match polls.replace(polls.get() + 1) {
        1 => Err("halt"),
        _ => Ok(()),
    };
    assert_eq!(
        cholesky.factor_while(&a, Threads::Single, poll),
        Err("halt")
    );
    assert_panics("without a successful", || cholesky.log_determinant());
    assert_eq!(cholesky.factor_while(&a, Threads::Pool, poll), Ok(true));
}

#[test]
fn an_analysis_ends_at_the_first_error_of_its_poll() {
    let edges = (0..5000).flat_map(|i| {
        [
            (i, i, 9.0),
            (i, (37 * i + 1) % 5000, 1.0),
            (i, (i + 1) % 5000, 1.0),
        ]
    });
    let (matrix, polls) = (
        SparseSymmetric::from_entries(5000, edges),
        std::cell::Cell::new(0),
    );
    let count = || {
        polls.set(polls.get() + 1);
        Ok::<_, ()>(())
    };
    assert!(SparseCholesky::analyze_while(&matrix, count).is_ok());
    assert!(polls.get() > 4);
    assert_eq!(
        SparseCholesky::analyze_while(&matrix, || Err("late")).err(),
        Some("late")
    );
}
