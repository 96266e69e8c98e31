//! Times the calls that a semidefinite solver repeats: small dense problems, and Lanczos.
//!
//! `cargo bench --bench eigen -- [dense] [sparse]`

use std::time::Duration;

use eigencut_benches::{arguments, format_seconds, median_within, random_matrix, seconds};
use eigencut_eigen::{
    DenseOperator, EigenError, Lanczos, LanczosOptions, Select, SparseOperator, SymmetricEigen,
};
use eigencut_linalg::{Mat, SparseSymmetric, Threads, max_abs};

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
                let (options, began) = (options.start(guesses.as_ref()), std::time::Instant::now());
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

fn main() -> Result<(), String> {
    let mut tables = arguments();
    if tables.is_empty() {
        tables = vec!["dense".into(), "sparse".into()];
    }
    for table in tables {
        match table.as_str() {
            "dense" => dense(),
            "sparse" => sparse().map_err(|error| error.to_string())?,
            _ => return Err(format!("unknown table {table}: choose dense or sparse")),
        }
    }
    Ok(())
}
