//! Times the dense routines beside OpenBLAS, each with its residual.
//!
//! `cargo bench --bench kernels -- [ROUTINE ...] [--sizes N,N] [--threads N,N]`

mod contest;
mod eigen_rows;
mod linalg_rows;
mod openblas;

use std::process::ExitCode;

use eigencut_benches::{arguments, format_seconds, geometric_mean};
use eigencut_linalg::Threads;
use eigencut_linalg::simd::Kernel;

use contest::{Contest, Score};
use openblas::OpenBlas;

type Builder = fn(Setting) -> Contest;

/// What runs when no routine is named.
const STANDARD: &[(&str, Builder)] = &[
    ("gemm", linalg_rows::gemm),
    ("syrk", linalg_rows::syrk),
    ("trsm", linalg_rows::trsm),
    ("cholesky", linalg_rows::cholesky),
    ("symv", linalg_rows::symv),
    ("eigen-10", eigen_rows::least_ten),
    ("eigen-all", eigen_rows::all),
    ("eigen-dc", eigen_rows::all_beside_dsyevd),
];

/// What runs only by name.
const FURTHER: &[(&str, Builder)] = &[
    ("eigen-half", eigen_rows::half),
    ("eigen-tenth", eigen_rows::tenth),
    ("eigen-repeated", eigen_rows::repeated),
    ("eigen-repeated-half", eigen_rows::repeated_half),
    ("trmm", linalg_rows::trmm),
    ("inverse", linalg_rows::inverse),
    ("lu", linalg_rows::lu),
    ("qr", linalg_rows::qr),
    ("gemv", linalg_rows::gemv),
    ("trsv", linalg_rows::trsv),
];

const SIZES: [usize; 4] = [16, 100, 500, 2000];

/// From this order on the time is arithmetic, and not the overhead of a call. Such rows have a mean
/// of their own.
const MIN_LARGE_ORDER: usize = 500;

/// A row that is shown with the standard sizes but kept out of their mean.
const BESIDE_THE_MEAN: (&str, usize) = ("gemm", 1000);

/// In units of n ulp. A sound routine stays far below; beyond it the time means nothing.
const WRONG: f64 = 100.0;

/// What a contest is built from.
#[derive(Clone, Copy)]
struct Setting {
    order: usize,
    /// The order as Fortran takes it.
    n: i32,
    threads: Threads,
    peer: Option<&'static OpenBlas>,
}

impl Setting {
    fn square(self) -> f64 {
        (self.order as f64).powi(2)
    }

    fn cube(self) -> f64 {
        (self.order as f64).powi(3)
    }

    fn symbol<F: Copy>(self, name: &str) -> F {
        self.peer
            .expect("the peer runs only if it was found")
            .symbol(name)
    }
}

struct Plan {
    routines: Vec<(&'static str, Builder)>,
    sizes: Option<Vec<usize>>,
    threads: Vec<usize>,
}

impl Plan {
    fn from_arguments() -> Result<Self, String> {
        let mut plan = Self {
            routines: Vec::new(),
            sizes: None,
            threads: vec![1, 2],
        };
        let known = || STANDARD.iter().chain(FURTHER);
        let mut arguments = arguments().into_iter();
        while let Some(argument) = arguments.next() {
            let mut numbers = || {
                let list = arguments.next().unwrap_or_default();
                let parse =
                    |word: &str| word.parse::<u16>().ok().filter(|&n| n > 0).map(usize::from);
                let numbers: Option<_> = list.split(',').map(parse).collect();
                numbers.ok_or(format!(
                    "{argument} takes numbers from 1 to 65535, with commas between"
                ))
            };
            match argument.as_str() {
                "--sizes" => plan.sizes = Some(numbers()?),
                "--threads" => plan.threads = numbers()?,
                name => plan
                    .routines
                    .push(*known().find(|row| row.0 == name).ok_or_else(|| {
                        let names = Vec::from_iter(known().map(|row| row.0)).join(", ");
                        format!("`{name}` is not --sizes, --threads or one of: {names}")
                    })?),
            }
        }
        if plan.routines.is_empty() {
            plan.routines.extend(STANDARD);
        }
        Ok(plan)
    }

    /// The sizes of a routine, and whether each counts towards the mean.
    fn sizes_of(&self, name: &str) -> Vec<(usize, bool)> {
        let chosen = self.sizes.as_deref().unwrap_or(&SIZES);
        let mut sizes = Vec::from_iter(chosen.iter().map(|&order| (order, true)));
        if self.sizes.is_none() && name == BESIDE_THE_MEAN.0 {
            sizes.push((BESIDE_THE_MEAN.1, false));
            sizes.sort_unstable();
        }
        sizes
    }
}

fn main() -> ExitCode {
    run().map_or_else(
        |message| {
            eprintln!("error: {message}");
            ExitCode::FAILURE
        },
        |()| ExitCode::SUCCESS,
    )
}

fn run() -> Result<(), String> {
    let plan = Plan::from_arguments()?;
    Kernel::requested().map_err(|error| error.to_string())?;
    let peer = OpenBlas::load();
    println!("eigencut: {} kernel", Kernel::active().name());
    println!(
        "peer: {}",
        peer.map_or("none".into(), OpenBlas::description)
    );
    println!("Residuals are relative, in units of n ulp.\n");
    println!(
        "routine                 n threads       time GFLOP/s residual   OpenBLAS GFLOP/s residual  ratio"
    );
    // OpenBLAS starts its threads, spinning, as it loads.
    std::thread::sleep(openblas::SPIN_TIME);

    let (mut ratios, mut large_ratios) = (Vec::new(), Vec::new());
    for &(name, build) in &plan.routines {
        for (order, counts) in plan.sizes_of(name) {
            for &threads in &plan.threads {
                let ratio = run_row(name, build, order, threads, peer)?;
                match ratio {
                    Some(ratio) if counts => println!(" {ratio:6.2}"),
                    Some(ratio) => println!(" {ratio:6.2} (not in the mean)"),
                    None => println!(),
                }
                ratios.extend(ratio.filter(|_| counts));
                large_ratios.extend(ratio.filter(|_| counts && order >= MIN_LARGE_ORDER));
            }
        }
    }
    match peer {
        Some(_) => {
            println!(
                "geometric mean time/OpenBLAS: {:.3}",
                geometric_mean(&ratios)
            );
            if !large_ratios.is_empty() {
                println!(
                    "from n = {MIN_LARGE_ORDER}: {:.3}",
                    geometric_mean(&large_ratios)
                );
            }
        }
        None => {
            println!("OpenBLAS was not found, so there are no ratios (Debian: libopenblas-dev)")
        }
    }
    Ok(())
}

/// Prints a row up to its ratio, which it returns.
fn run_row(
    name: &str,
    build: Builder,
    order: usize,
    count: usize,
    peer: Option<&'static OpenBlas>,
) -> Result<Option<f64>, String> {
    let pool = rayon::ThreadPoolBuilder::new()
        .num_threads(count)
        .build()
        .map_err(|error| error.to_string())?;
    peer.inspect(|peer| peer.set_threads(count));
    let threads = if count == 1 {
        Threads::Single
    } else {
        Threads::Pool
    };
    let (flops, scores) = pool.install(|| {
        let contest = build(Setting {
            order,
            n: order as i32,
            threads,
            peer,
        });
        (contest.flops, contest.run(peer.is_some(), count))
    });

    let residual = |score: &Score| score.error / (order as f64 * f64::EPSILON);
    print!("{name:<19} {order:5} {count:7}");
    for score in &scores {
        let rate = flops.map_or("-".into(), |flops| {
            format!("{:.1}", flops / score.seconds / 1e9)
        });
        print!(
            " {:>10} {rate:>7} {:8.3}",
            format_seconds(score.seconds),
            residual(score)
        );
    }
    if !scores.iter().all(|score| residual(score) <= WRONG) {
        println!();
        return Err(format!("{name} at n = {order} has a wrong result"));
    }
    Ok(scores.get(1).map(|peer| scores[0].seconds / peer.seconds))
}
