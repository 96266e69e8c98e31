//! Times the calls that a semidefinite solver repeats: small dense problems, Lanczos, and the
//! projections of an ADMM.
//!
//! `cargo bench --bench eigen -- [dense] [sparse] [tracked]`

use std::time::{Duration, Instant};

use eigencut_benches::{arguments, format_seconds, median_within, random_matrix, seconds};
use eigencut_eigen::{
    DenseOperator, EigenError, Lanczos, LanczosOptions, Select, SparseOperator, SymmetricEigen,
    TrackedEigen,
};
use eigencut_linalg::{Mat, SparseSymmetric, Threads, axpy, gemm_lower, max_abs, norm2};

/// The time of one call, taken over `repeats` so that reading the clock does not count.
fn time(repeats: usize, mut call: impl FnMut() -> Result<(), EigenError>) -> String {
    let sample = || seconds(|| (0..repeats).for_each(|_| call().expect("the input is finite")));
    format_seconds(median_within(Duration::from_millis(60), sample) / repeats as f64)
}

fn dense() {
    println!("    n   least value     all pairs  pencil, 10 pairs  Lanczos, 20 products");
    let (mut solver, mut lanczos, single) =
        (SymmetricEigen::new(), Lanczos::new(), Threads::Single);
    for order in [2, 5, 10, 30, 60, 100, 300] {
        let a = random_matrix(order, order, 1);
        let entry = |i, j| {
            if i == j {
                1.0
            } else {
                a[(j, i)] / order as f64
            }
        };
        let (factor, repeats) = (Mat::from_fn(order, order, entry), 1 + 100 / order);
        let (a, factor) = (a.as_ref(), factor.as_ref());
        let least = time(repeats, || {
            solver.values(a, Select::Least(1), single).map(drop)
        });
        let all = time(repeats, || solver.pairs(a, Select::All, single).map(drop));
        let pencil = time(repeats, || {
            solver
                .factored_pencil_pairs(a, factor, Select::Least(10), single)
                .map(drop)
        });
        let (mut operator, options) = (
            DenseOperator::new(a, single),
            LanczosOptions::new().max_products(20),
        );
        let rough = time(repeats, || {
            lanczos.least(&mut operator, 1, &options).map(drop)
        });
        println!("{order:5}{least:>14}{all:>14}{pencil:>18}{rough:>22}");
    }
}

/// The Laplacian of a torus with random weights, whose least eigenvalues come in close fours, plus
/// a random diagonal of the given size.
fn torus(side: usize, disturbance: f64) -> SparseSymmetric {
    let order = side * side;
    let random = &random_matrix(order, 3, 2);
    let edges = (0..order).flat_map(|i| {
        let neighbours = [i - i % side + (i + 1) % side, (i + side) % order];
        (0..2).flat_map(move |k| {
            let (j, weight) = (neighbours[k], 1.0 + 0.5 * random[(i, k)]);
            [(i, i, weight), (j, j, weight), (i, j, -weight)]
        })
    });
    let diagonal = (0..order).map(|i| (i, i, disturbance * random[(i, 2)]));
    SparseSymmetric::from_entries(order, edges.chain(diagonal))
}

fn sparse() -> Result<(), EigenError> {
    println!("8 least pairs to 1e-6\n      n  threads  start  products      time  residual");
    let mut solver = Lanczos::new();
    for side in [100, 316] {
        for threads in [Threads::Single, Threads::Pool] {
            let mut guesses = Mat::default();
            for (start, disturbance) in [("cold", 0.0), ("warm", 1e-4)] {
                let matrix = torus(side, disturbance);
                let options = LanczosOptions::new().tolerance(1e-6).threads(threads);
                let (options, began) = (options.start(guesses.as_ref()), Instant::now());
                let pairs =
                    solver.least(&mut SparseOperator::new(&matrix, threads), 8, &options)?;
                let time = format_seconds(began.elapsed().as_secs_f64());
                let (order, count) = (matrix.order(), threads.count());
                let (products, residual) = (pairs.products(), max_abs(pairs.residuals()));
                println!("{order:7}{count:9}{start:>7}{products:10}{time:>10}{residual:10.1e}");
                guesses = pairs.vectors().to_mat();
            }
        }
    }
    Ok(())
}

/// Douglas-Rachford splitting for the max-cut relaxation of a random graph of mean degree 10. Each
/// step needs X, the positive part of V, to a hundredth of the last change of V.
fn max_cut(order: usize, threads: Threads) -> Result<(), EigenError> {
    const STEPS: usize = 300;
    /// The direct solver runs on one step in so many, for its time and its number of pairs.
    const SAMPLE: usize = 10;
    let (random, n) = (random_matrix(order, order, 3), order as f64);
    let step_size = n.sqrt() / 4.0;
    let is_edge = |i, j| i > j && random[(i, j)].abs() < 10.0 / n;
    let pull = Mat::from_fn(order, order, |i, j| -step_size * f64::from(is_edge(i, j)));
    let (mut v, mut next) = (pull.clone(), Mat::default());
    let (mut tracker, mut solver) = (TrackedEigen::new(), SymmetricEigen::new());
    let (mut change, mut times, mut direct_calls, mut missed, mut rank) = (0.0, [0.0; 2], 0, 0, 0);
    for step in 0..STEPS {
        let (began, tolerance) = (Instant::now(), 0.01 * change);
        let pairs = tracker.above(v.as_ref(), 0.0, tolerance, threads)?;
        times[0] += began.elapsed().as_secs_f64() / STEPS as f64;
        rank = pairs.values().len();
        if step % SAMPLE == SAMPLE / 2 {
            let (began, lower, upper) = (Instant::now(), 0.0, f64::INFINITY);
            let exact = solver.pairs(v.as_ref(), Select::Values { lower, upper }, threads)?;
            times[1] += began.elapsed().as_secs_f64() / (STEPS / SAMPLE) as f64;
            let clear = exact.values().iter().filter(|&&value| value > tolerance);
            missed += clear.count().saturating_sub(rank);
        }
        let (values, vectors) = (pairs.values(), pairs.vectors());
        let scaled = Mat::from_fn(order, rank, |i, j| vectors[(i, j)] * values[j]);
        next.clone_from(&pull);
        gemm_lower(
            1.0,
            scaled.as_ref(),
            vectors.t(),
            1.0,
            next.as_mut(),
            threads,
        );
        (0..order).for_each(|i| next[(i, i)] = v[(i, i)] + 1.0 - next[(i, i)]);
        axpy(-1.0, next.as_slice(), v.as_mut_slice());
        change = norm2(v.as_slice());
        std::mem::swap(&mut v, &mut next);
        direct_calls += usize::from(tracker.was_direct());
    }
    let ([tracked, direct], ratio) = (times.map(format_seconds), times[0] / times[1]);
    println!(
        "{order:5}{:9}{rank:6}{change:13.1e}{direct_calls:14}{missed:8}{tracked:>10}{direct:>10}{ratio:7.2}",
        threads.count()
    );
    Ok(())
}

fn tracked() -> Result<(), EigenError> {
    println!("300 steps of an ADMM for max-cut, with the mean time of a projection's pairs");
    println!("    n  threads  rank  last change  direct calls  missed   tracked    direct  ratio");
    for order in [200, 500, 1000] {
        max_cut(order, Threads::Single)?;
        max_cut(order, Threads::Pool)?;
    }
    Ok(())
}

fn main() -> Result<(), String> {
    let mut tables = arguments();
    if tables.is_empty() {
        tables = vec!["dense".into(), "sparse".into(), "tracked".into()];
    }
    for table in tables {
        match table.as_str() {
            "dense" => dense(),
            "sparse" => sparse().map_err(|error| error.to_string())?,
            "tracked" => tracked().map_err(|error| error.to_string())?,
            _ => {
                return Err(format!(
                    "unknown table {table}: choose dense, sparse or tracked"
                ));
            }
        }
    }
    Ok(())
}
