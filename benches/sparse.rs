//! The sparse Cholesky factorisation beside CHOLMOD, on meshes and on the Schur patterns of the SDPA
//! files in a folder.
//!
//! `cargo bench --bench sparse -- [FOLDER] [--threads 1,2] [--only WORD,WORD]`

#[path = "sparse/cholmod.rs"]
mod cholmod;
#[path = "sparse/patterns.rs"]
mod patterns;

use std::error::Error;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::{Duration, Instant};

use cholmod::Cholmod;
use eigencut_benches::{arguments, format_seconds, geometric_mean, random_matrix, seconds};
use eigencut_linalg::supernodal::{Factor, LowerPattern, Pivots, Symbolic};
use eigencut_linalg::{Threads, max_abs};

/// Each time is the least of the runs that start within this long.
const BUDGET: Duration = Duration::from_millis(150);

/// After a threaded call OpenBLAS's workers spin for about this long.
const SPIN_TIME: Duration = Duration::from_millis(130);

/// A larger backward error stops the run.
const MAX_RESIDUAL: f64 = 1e-12;

type Mesh = (&'static str, fn() -> LowerPattern);

const MESHES: [Mesh; 8] = [
    ("grid 100²", || patterns::grid(100, 2)),
    ("grid 700²", || patterns::grid(700, 2)),
    ("elements 250²", || patterns::elements(250, 2)),
    ("variation 300²", || patterns::total_variation(300)),
    ("grid 20³", || patterns::grid(20, 3)),
    ("grid 35³", || patterns::grid(35, 3)),
    ("grid 50³", || patterns::grid(50, 3)),
    ("elements 22³", || patterns::elements(22, 3)),
];

/// The seconds of the analysis, a factorisation and a solve, then the entries of L.
type Figures = [f64; 4];

struct Options {
    files: Vec<PathBuf>,
    threads: Vec<usize>,
    words: Vec<String>,
}

fn options() -> Result<Options, Box<dyn Error>> {
    let (mut files, mut threads, mut words) = (Vec::new(), vec![1, 2], vec![String::new()]);
    let mut arguments = arguments().into_iter();
    while let Some(argument) = arguments.next() {
        let mut list = || arguments.next().ok_or(format!("{argument} needs a value"));
        match argument.as_str() {
            "--threads" => {
                threads = list()?
                    .split(',')
                    .map(str::parse)
                    .collect::<Result<_, _>>()?
            }
            "--only" => words = list()?.split(',').map(String::from).collect(),
            folder => {
                for entry in std::fs::read_dir(folder).map_err(|e| format!("{folder}: {e}"))? {
                    files.push(entry?.path());
                }
            }
        }
    }
    files.retain(|path| path.to_string_lossy().contains(".dat-s"));
    files.sort();
    Ok(Options {
        files,
        threads,
        words,
    })
}

fn main() -> Result<(), Box<dyn Error>> {
    let (options, cholmod) = (options()?, Cholmod::load());
    match &cholmod {
        None => println!("CHOLMOD was not found (Debian: libsuitesparse-dev)."),
        Some(peer) if !peer.set_threads(1) => println!("warning: CHOLMOD's BLAS is not OpenBLAS"),
        Some(_) => println!("In brackets: the ratio to CHOLMOD, and its residual."),
    }
    println!(
        "\n| Matrix | Order | Threads | Analysis | Factor | Solve | Entries of L | Residual |"
    );
    println!("|---|---|---|---|---|---|---|---|");
    let mut ratios = vec![Vec::new(); options.threads.len()];
    let mut run = |name: &str, pattern: LowerPattern| {
        for (&threads, ratios) in options.threads.iter().zip(&mut ratios) {
            let pool = rayon::ThreadPoolBuilder::new()
                .num_threads(threads)
                .build()?;
            ratios.extend(pool.install(|| contest(name, &pattern, cholmod.as_ref())));
        }
        Ok::<_, Box<dyn Error>>(())
    };
    let is_wanted = |name: &str| options.words.iter().any(|word| name.contains(word));
    for (name, pattern) in MESHES.into_iter().filter(|mesh| is_wanted(mesh.0)) {
        run(name, pattern())?;
    }
    for path in &options.files {
        let name = path.file_name().unwrap_or_default().to_string_lossy();
        let name = name.split(".dat-s").next().unwrap_or_default();
        if is_wanted(name) {
            match patterns::schur(path)? {
                Some(pattern) => run(name, pattern)?,
                None => eprintln!("{name} is left out: its Schur matrix is dense"),
            }
        }
    }
    for (threads, ratios) in options
        .threads
        .iter()
        .zip(ratios)
        .filter(|row| !row.1.is_empty())
    {
        let mean = |k: usize| geometric_mean(&Vec::from_iter(ratios.iter().map(|row| row[k])));
        let means = [0, 1, 2, 3].map(|k| format!("({:.2})", mean(k)));
        println!("| Geometric mean | | {threads} | {} | |", means.join(" | "));
    }
    Ok(())
}

/// Prints one row, with the threads of the current pool, and returns its ratios.
fn contest(name: &str, pattern: &LowerPattern, cholmod: Option<&Cholmod>) -> Option<Figures> {
    let (values, threads) = (patterns::definite_values(pattern), Threads::Pool.count());
    let (ours, residual) = measure_ours(pattern, &values);
    let theirs = cholmod.map(|cholmod| {
        cholmod.set_threads(threads);
        measure_peer(cholmod, pattern, &values)
    });
    let ratios = theirs.map(|(theirs, _)| std::array::from_fn(|k| ours[k] / theirs[k]));
    let cells = [0, 1, 2, 3].map(|k| {
        let ratio = ratios.map_or(String::new(), |ratios: Figures| {
            format!(" ({:.2})", ratios[k])
        });
        match k {
            3 => format!("{:.2e}{ratio}", ours[k]),
            _ => format_seconds(ours[k]) + &ratio,
        }
    });
    let other = theirs.map_or(String::new(), |(_, residual)| format!(" ({residual:.0e})"));
    let (order, cells) = (pattern.starts.len() - 1, cells.join(" | "));
    println!("| {name} | {order} | {threads} | {cells} | {residual:.0e}{other} |");
    ratios
}

fn measure_ours(pattern: &LowerPattern, values: &[f64]) -> (Figures, f64) {
    let mut symbolic = None;
    let analysis = least_time(1, || symbolic = Some(Symbolic::new(pattern, &[])));
    let symbolic = Arc::new(symbolic.expect("it ran once"));
    let mut factor = Factor::new(Arc::clone(&symbolic));
    let factoring = least_time(2, || {
        let outcome = factor.factor(
            values,
            Pivots::default(),
            Threads::Pool,
            &|| Ok::<_, ()>(()),
        );
        assert_eq!(outcome, Ok(Ok(Vec::new())));
    });
    let (solving, residual) = measure_solve(pattern, values, |x| factor.solve(x, Threads::Pool));
    (
        [analysis, factoring, solving, symbolic.nonzeros() as f64],
        residual,
    )
}

fn measure_peer(cholmod: &Cholmod, pattern: &LowerPattern, values: &[f64]) -> (Figures, f64) {
    let mut peer = cholmod.with_matrix(pattern, values);
    let analysis = least_time(1, || peer.analyze());
    let factoring = least_time(2, || peer.factor());
    let (solving, residual) = measure_solve(pattern, values, |x| peer.solve(x));
    std::thread::sleep(SPIN_TIME);
    (
        [analysis, factoring, solving, peer.nonzeros() as f64],
        residual,
    )
}

/// The time of a solve, and its residual |A x - b| / (|A| |x| + |b|) by largest entries.
fn measure_solve(
    pattern: &LowerPattern,
    values: &[f64],
    mut solve: impl FnMut(&mut [f64]),
) -> (f64, f64) {
    let b = random_matrix(pattern.starts.len() - 1, 1, 1);
    let (b, mut x) = (b.col(0), b.col(0).to_vec());
    let time = least_time(2, || {
        x.copy_from_slice(b);
        solve(&mut x);
    });
    let mut gap = Vec::from_iter((0..x.len()).map(|j| values[pattern.starts[j]] * x[j] - b[j]));
    patterns::for_each_below(pattern, |at, i, j| {
        gap[i] += values[at] * x[j];
        gap[j] += values[at] * x[i];
    });
    let residual = max_abs(&gap) / (max_abs(values) * max_abs(&x) + max_abs(b));
    assert!(residual <= MAX_RESIDUAL, "a residual of {residual:e}");
    (time, residual)
}

/// A first factorisation also allocates, so it takes two runs to time one.
fn least_time(min_runs: usize, mut work: impl FnMut()) -> f64 {
    let start = Instant::now();
    let runs = (0..).take_while(|&run| run < min_runs || start.elapsed() < BUDGET);
    runs.map(|_| seconds(&mut work))
        .fold(f64::INFINITY, f64::min)
}
