//! Cold solves of linear programs, as `eigencut lp` does them, beside the dual simplex of HiGHS.
//!
//!     cargo bench --bench linear_programs [-- FOLDER]
//!
//! With a folder it solves every MPS file there. Without, it solves dense LPs like a pool of cuts.
//! HiGHS runs without presolve, through `highspy` in `python3` or in the interpreter that `PYTHON`
//! names, and is left out if that fails. Neither time includes the reading of the file.

use std::error::Error;
use std::fmt::Write;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::{Duration, Instant};
use std::{env, fs};

use eigencut_benches::{arguments, format_seconds, geometric_mean, median_within, random_matrix};
use eigencut_linalg::norm2;
use eigencut_simplex::{Proof, Settings, mps};

type Outcome<T> = Result<T, Box<dyn Error>>;

const DENSE_SIZES: [usize; 4] = [100, 200, 300, 400];
const ROWS_PER_COLUMN: usize = 4;

/// Each solver repeats a solve for this long, and the median counts.
const BUDGET: Duration = Duration::from_millis(200);

/// Prints the median seconds and the objective, given a path and the budget.
const HIGHS: &str = "
import highspy, statistics, sys, time
times = []
while sum(times) < float(sys.argv[2]):
    highs = highspy.Highs()
    for option in ('output_flag', False), ('presolve', 'off'), ('solver', 'simplex'):
        highs.setOptionValue(*option)
    highs.readModel(sys.argv[1])
    start = time.perf_counter()
    highs.run()
    times.append(time.perf_counter() - start)
assert highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
print(statistics.median_low(times), highs.getInfo().objective_function_value)
";

/// The seconds and the optimum.
fn highs(path: &Path) -> Option<(f64, f64)> {
    let output = Command::new(env::var_os("PYTHON").unwrap_or("python3".into()))
        .args(["-c", HIGHS])
        .arg(path)
        .arg(BUDGET.as_secs_f64().to_string())
        .output();
    let text = String::from_utf8(output.ok()?.stdout).ok()?;
    let (seconds, objective) = text.trim().split_once(' ')?;
    seconds.parse().ok().zip(objective.parse().ok())
}

/// Writes an LP with boxed columns, whose rows are tangent to the unit ball.
fn write_dense(columns: usize) -> Outcome<PathBuf> {
    let normals = random_matrix(columns, ROWS_PER_COLUMN * columns, 1);
    let (cost, rows) = (random_matrix(columns, 1, 2), 0..normals.cols());
    let mut text = String::from("NAME dense\nROWS\n N cost\n");
    rows.clone().try_for_each(|i| writeln!(text, " L r{i}"))?;
    text += "COLUMNS\n";
    for j in 0..columns {
        writeln!(text, " x{j} cost {}", cost[(j, 0)])?;
        (rows.clone()).try_for_each(|i| writeln!(text, " x{j} r{i} {}", normals[(j, i)]))?;
    }
    text += "RHS\n";
    (rows.clone()).try_for_each(|i| writeln!(text, " rhs r{i} {}", norm2(normals.col(i))))?;
    text += "BOUNDS\n";
    (0..columns).try_for_each(|j| writeln!(text, " LO box x{j} -1e3\n UP box x{j} 1e3"))?;
    let path = Path::new(env!("CARGO_TARGET_TMPDIR")).join(format!("dense-{columns}.mps"));
    fs::write(&path, text + "ENDATA\n")?;
    Ok(path)
}

fn mps_files(folder: &str) -> Outcome<Vec<PathBuf>> {
    let entries = fs::read_dir(folder).map_err(|error| format!("{folder}: {error}"))?;
    let mut paths = Vec::new();
    for entry in entries {
        let path = entry?.path();
        let name = path.to_string_lossy().to_lowercase();
        if name.ends_with(".mps") || name.ends_with(".mps.gz") {
            paths.push(path);
        }
    }
    paths.sort();
    Ok(paths)
}

fn main() -> Outcome<()> {
    let paths = match arguments().first() {
        Some(folder) => mps_files(folder)?,
        None => DENSE_SIZES
            .into_iter()
            .map(write_dense)
            .collect::<Outcome<_>>()?,
    };
    let settings = Settings::default().proof(Proof::Status);
    let (mut total, mut bounded, mut verified) = (0.0, 0, 0);
    let (mut speedups, mut largest_difference) = (Vec::new(), 0.0f64);
    println!(
        "| Problem | Status | Bound | Verified | Pivots | Time | HiGHS | Objectives differ by |"
    );
    println!("|---|---|---|---|--:|--:|--:|--:|");
    for path in &paths {
        let program = mps::read_file(path)?;
        let solve = || program.solve(&settings);
        let solution = solve()?;
        let seconds = median_within(BUDGET, || {
            let start = Instant::now();
            drop(solve());
            start.elapsed().as_secs_f64()
        });
        total += seconds;
        bounded += usize::from(solution.dual_bound().is_some());
        verified += usize::from(solution.verified());
        let peer = highs(path).map_or("- | -".to_owned(), |(theirs, optimum)| {
            let difference = (solution.objective() - optimum).abs() / (1.0 + optimum.abs());
            speedups.push(theirs / seconds);
            largest_difference = largest_difference.max(difference);
            format!("{} | {difference:.0e}", format_seconds(theirs))
        });
        println!(
            "| {} | {} | {} | {} | {} | {} | {peer} |",
            path.file_name().unwrap_or_default().display(),
            solution.status(),
            solution.dual_bound().is_some(),
            solution.verified(),
            solution.iterations(),
            format_seconds(seconds),
        );
    }
    let (count, total) = (paths.len(), format_seconds(total));
    println!("\n{count} problems in {total}: {bounded} with a proven bound, {verified} verified.");
    if !speedups.is_empty() {
        println!(
            "On the {} that HiGHS solved, its time over ours is {:.2} (geometric mean), \
             and the objectives differ by at most {largest_difference:.0e}.",
            speedups.len(),
            geometric_mean(&speedups),
        );
    }
    Ok(())
}
