//! The signed factorisation on patterns that reach every path: residuals, weak pivots, late rows,
//! halts and repeatable bits.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use eigencut_linalg::supernodal::*;
use eigencut_linalg::*;

use crate::sparse::{on_graph, random_edges};
use crate::sparse_cholesky::grid;
use crate::support::*;

type Edges = Vec<(usize, usize)>;

fn clique(rows: &[usize]) -> Edges {
    let pairs = (0..rows.len()).flat_map(|i| (0..i).map(move |j| (rows[i], rows[j])));
    pairs.collect()
}

/// Overlapping cliques in shuffled rows, and three rows that meet all others.
fn cliques(random: &mut Random, order: usize, largest: usize) -> Edges {
    let mut rows = Vec::from_iter(0..order);
    (1..order).for_each(|i| rows.swap(i, random.below(i + 1)));
    let (mut edges, mut start) = (Vec::new(), 0);
    while start < order {
        let size = 2 + random.below(largest);
        edges.extend(clique(&rows[start..order.min(start + size)]));
        start += size - random.below(size / 2 + 1);
    }
    edges.extend((0..3 * order).map(|k| (rows[k % 3], k / 3)));
    edges
}

pub(crate) fn cube(side: usize) -> Edges {
    let along = |step: usize| {
        let inner = (0..side.pow(3)).filter(move |i| i % (step * side) >= step);
        inner.map(move |i| (i - step, i))
    };
    [1, side, side * side].into_iter().flat_map(along).collect()
}

fn graphs(random: &mut Random) -> Vec<(usize, Edges)> {
    let mut graphs = vec![
        (0, vec![]),
        (4900, grid(70)),
        (2744, cube(14)),
        (3000, cliques(random, 3000, 12)),
        (1200, cliques(random, 1200, 150)),
        (1300, random_edges(random, 1300, 9000)),
        (800, clique(&Vec::from_iter(5..790))),
    ];
    for _ in 0..30 {
        let (order, degree) = (1 + random.below(90), random.below(5));
        graphs.push((order, random_edges(random, order, degree * order)));
    }
    graphs
}

/// A quasi-definite matrix, by diagonal dominance, and its negative rows.
fn signed(random: &mut Random, order: usize, edges: &Edges) -> (SparseSymmetric, Vec<bool>) {
    let (mut a, share) = (
        on_graph(random, order, edges),
        random.pick(&[0, 1, 2, 2, 4]),
    );
    let negative = Vec::from_iter((0..order).map(|_| random.below(4) < share));
    let flip = |(i, j, value): (_, _, f64)| if i == j && negative[i] { -value } else { value };
    a.set_values(&Vec::from_iter(a.entries().map(flip)));
    (a, negative)
}

fn lower_of(a: &SparseSymmetric) -> (LowerPattern, Vec<f64>) {
    let (mut starts, mut rows, mut values) = (vec![0; a.order() + 1], Vec::new(), Vec::new());
    for (i, j, value) in a.entries() {
        rows.push(i as u32);
        values.push(value);
        starts[j + 1] = rows.len();
    }
    (LowerPattern { starts, rows }, values)
}

fn factor_of(pattern: &LowerPattern, late: &[bool]) -> Factor {
    Factor::new(Arc::new(Symbolic::new(pattern, late)))
}

fn go_on() -> Result<(), ()> {
    Ok(())
}

fn times(a: &SparseSymmetric, x: &Mat) -> Mat {
    let mut b = Mat::zeros(x.rows(), x.cols());
    spmm(
        Side::Left,
        1.0,
        a,
        x.as_ref(),
        0.0,
        b.as_mut(),
        Threads::Single,
    );
    b
}

#[test]
fn signed_solves_are_accurate_and_repeatable() {
    in_pool(|| {
        let random = &mut Random(31);
        for (order, edges) in graphs(random) {
            let (a, negative) = signed(random, order, &edges);
            let (pattern, values) = lower_of(&a);
            let mut factor = factor_of(&pattern, random.pick(&[&negative[..], &[]]));
            let pivots = Pivots {
                negative: &negative,
                ..Pivots::default()
            };
            let x = random.matrix(order, 1);
            let [single, pool, again] = [Threads::Single, Threads::Pool, Threads::Pool].map(|t| {
                assert_eq!(factor.factor(&values, pivots, t, &go_on), Ok(Ok(vec![])));
                let mut b = times(&a, &x);
                factor.solve(b.col_mut(0), t);
                b
            });
            assert_close(&single, &x, order);
            assert_close(&pool, &x, order);
            assert_eq!(pool.as_slice(), again.as_slice());

            let mut ldl = SparseLdl::analyze(&a, &negative);
            ldl.factor(&a, random.threads()).unwrap();
            for count in [2, 7, 41] {
                let x = random.matrix(order, count);
                let mut b = random.lay_out(&times(&a, &x));
                ldl.solve_many(b.view_mut(), random.threads());
                assert_close(&b.result(), &x, order);
            }
        }
    });
}

#[test]
fn weak_pivots_fail_or_are_replaced_or_dropped() {
    in_pool(|| {
        let random = &mut Random(32);
        for (order, edges) in graphs(random).into_iter().skip(1) {
            let (a, negative) = signed(random, order, &edges);
            let (pattern, mut values) = lower_of(&a);
            let (mut factor, threads) = (factor_of(&pattern, &[]), random.threads());
            let mut weak = Vec::from_iter((0..4).map(|_| random.below(order)));
            weak.sort_unstable();
            weak.dedup();
            let mut floors = vec![0.5; order];
            weak.iter().for_each(|&row| floors[row] = 1e9);
            values[pattern.starts[weak[0]]] = f64::NAN;
            let mut run = |replacements: &[f64]| {
                let pivots = Pivots {
                    negative: &negative,
                    floors: &floors,
                    replacements,
                };
                let outcome = factor.factor(&values, pivots, threads, &go_on).unwrap();
                outcome.map(|rows| (rows, factor.clone()))
            };
            assert!(weak.contains(&run(&[]).unwrap_err().index()));

            // Either way the equations of the other rows hold.
            for replacement in [1e4, f64::INFINITY] {
                let (mut rows, factor) = run(&vec![replacement; order]).unwrap();
                rows.sort_unstable();
                assert_eq!(rows, weak);
                let b = random.matrix(order, 3);
                let mut x = b.clone();
                factor.solve_many(x.as_mut(), threads);
                x.col_mut(0).copy_from_slice(b.col(0));
                factor.solve(x.col_mut(0), threads);
                let mut found = times(&a, &x);
                for (&row, j) in weak.iter().flat_map(|row| (0..3).map(move |j| (row, j))) {
                    assert_eq!(x[(row, j)] == 0.0, replacement == f64::INFINITY);
                    found[(row, j)] = b[(row, j)];
                }
                assert_close(&found, &b, order);
            }
        }
    });
}

/// A late row with a zero diagonal has a pivot only after one of its neighbours.
#[test]
fn late_rows_follow_a_neighbour() {
    let random = &mut Random(33);
    let mut all = graphs(random);
    all.push((9261, cube(21)));
    for (order, edges) in all {
        let mut a = on_graph(random, order, &edges);
        let late = Vec::from_iter((0..order).map(|_| random.below(3) == 0));
        let waits = |i: usize| late[i] && a.col(i).0.iter().any(|&j| !late[j as usize]);
        let value = |(i, j, value): (usize, usize, f64)| match (i == j, late[i] && late[j]) {
            (true, true) => f64::from(waits(i)) - 1.0,
            (false, true) => 0.0,
            _ => value,
        };
        a.set_values(&Vec::from_iter(a.entries().map(value)));
        let (pattern, values) = lower_of(&a);
        // Dropping every late row keeps the pivots of the others clear of cancellation.
        let infinite = vec![f64::INFINITY; order];
        let mut factor = factor_of(&pattern, &late);
        for row in (0..order)
            .filter(|&row| late[row])
            .take(8000 / order.max(1) + 2)
        {
            let floor = |i: usize| if late[i] && i != row { f64::MAX } else { 0.0 };
            let pivots = Pivots {
                negative: &late,
                floors: &Vec::from_iter((0..order).map(floor)),
                replacements: &infinite,
            };
            let weak = factor.factor(&values, pivots, Threads::Single, &go_on);
            assert!(!weak.unwrap().unwrap().contains(&row));
        }
    }
}

#[test]
fn a_halt_at_any_poll_leaves_no_factor() {
    in_pool(|| {
        let a = on_graph(&mut Random(34), 8000, &cube(20));
        let (pattern, values) = lower_of(&a);
        let mut factor = factor_of(&pattern, &[]);
        for threads in [Threads::Single, Threads::Pool] {
            let mut run = |allowed: usize| {
                let polls = AtomicUsize::new(0);
                let poll = || match polls.fetch_add(1, Relaxed) == allowed {
                    true => Err("halt"),
                    false => Ok(()),
                };
                let outcome = factor.factor(&values, Pivots::default(), threads, &poll);
                (outcome, polls.into_inner())
            };
            let (outcome, polls) = run(usize::MAX);
            assert_eq!(outcome, Ok(Ok(vec![])));
            for allowed in [0, polls / 2, polls - 1] {
                assert_eq!(run(allowed), (Err("halt"), allowed + 1));
            }
            assert_panics("without a successful", || {
                factor.solve(&mut [0.0; 8000], threads);
            });
        }
    });
}

#[test]
fn minimum_degree_is_a_permutation_without_fill_on_a_chain_of_cliques() {
    let cliques = (0..40).map(|k| clique(&Vec::from_iter(6 * k..6 * k + 10)));
    let a = on_graph(&mut Random(35), 244, &Vec::from_iter(cliques.flatten()));
    let mut is_left = [true; 244];
    for row in minimum_degree(&lower_of(&a).0) {
        assert!(std::mem::take(&mut is_left[row]));
        let neighbours = a.col(row).0.iter().map(|&i| i as usize);
        let pairs = clique(&Vec::from_iter(neighbours.filter(|&i| is_left[i])));
        assert!(pairs.iter().all(|&(i, j)| a.position(i, j).is_some()));
    }
    assert!(!is_left.contains(&true));
}
