//! Solves every tridiagonal matrix in a folder, and measures the time and the errors.
//!
//! `cargo bench --bench tridiagonal -- FOLDER [PART OF A NAME]`. The files are those of the
//! STCollection: `NAME.dat` holds n and then `i diagonal off-diagonal` for each row, and
//! `NAME.eig` holds n and then the eigenvalues. Errors are in units of n · ulp:
//! ‖TZ - ZΛ‖₁ / ‖T‖₁, ‖Z'Z - I‖₁, and the largest error of an eigenvalue over ‖T‖₁. The last column
//! counts the vectors that MRRR left to its fallback. There is a table for MRRR, one for divide and
//! conquer, and one for the solver's own choice.

use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::time::{Duration, Instant};

use eigencut_benches::arguments;
use eigencut_eigen::{Pairs, Select, TridiagonalEigen, TridiagonalMethod};
use eigencut_linalg::{Mat, Threads, max_abs, mirror_lower, syrk};

/// The largest residual, loss of orthogonality and error of an eigenvalue that pass.
const LIMITS: [f64; 3] = [10.0, 100.0, 10.0];

/// A solve is repeated for this long, and the quickest counts.
const TIMING: Duration = Duration::from_millis(50);

struct Case {
    diagonal: Vec<f64>,
    off: Vec<f64>,
    eigenvalues: Vec<f64>,
}

/// The numbers after the order, of which there must be `per_row` for each row.
fn read_rows(path: &Path, per_row: usize) -> Result<Vec<f64>, String> {
    let name = path.display();
    let text = std::fs::read_to_string(path).map_err(|error| format!("{name}: {error}"))?;
    let mut numbers = Vec::new();
    for (index, line) in text.lines().enumerate() {
        for word in line.split_whitespace() {
            let number = parse_fortran(word);
            numbers.push(number.ok_or(format!("{name}:{}: `{word}` is not a number", index + 1))?);
        }
    }
    match numbers.split_first() {
        Some((&order, rest)) if order >= 1.0 && order * per_row as f64 == rest.len() as f64 => {
            Ok(rest.to_vec())
        }
        _ => Err(format!("{name}: expected n, then n rows of {per_row}")),
    }
}

/// Fortran may write the exponent with a D, or with no letter if it has three digits.
fn parse_fortran(word: &str) -> Option<f64> {
    let word = word.replace(['D', 'd'], "E");
    word.parse().ok().or_else(|| {
        let (mantissa, exponent) = word.split_at(word.rfind(['+', '-'])?);
        format!("{mantissa}E{exponent}").parse().ok()
    })
}

impl Case {
    fn read(path: &Path) -> Result<Self, String> {
        let rows = read_rows(path, 3)?;
        let diagonal: Vec<f64> = rows.chunks(3).map(|row| row[1]).collect();
        let off = rows
            .chunks(3)
            .map(|row| row[2])
            .take(diagonal.len() - 1)
            .collect();
        let mut eigenvalues = read_rows(&path.with_extension("eig"), 1)?;
        if eigenvalues.len() != diagonal.len() {
            return Err(format!(
                "{}: the .eig file has another order",
                path.display()
            ));
        }
        eigenvalues.sort_by(f64::total_cmp);
        Ok(Self {
            diagonal,
            off,
            eigenvalues,
        })
    }

    /// The entries of row i, each with its column.
    fn row(&self, i: usize) -> impl Iterator<Item = (usize, f64)> {
        let left = i.checked_sub(1).map(|j| (j, self.off[j]));
        let right = self.off.get(i).map(|&entry| (i + 1, entry));
        [left, Some((i, self.diagonal[i])), right]
            .into_iter()
            .flatten()
    }

    fn errors(&self, pairs: Pairs<'_>) -> [f64; 3] {
        let (values, z, order) = (pairs.values(), pairs.vectors(), self.diagonal.len());
        // Unlike `f64::max`, this passes on a NaN.
        let largest = |of: &dyn Fn(usize) -> f64| max_abs(&(0..order).map(of).collect::<Vec<_>>());
        let norm = largest(&|i| self.row(i).map(|(_, x)| x.abs()).sum()).max(f64::MIN_POSITIVE);
        let residual = largest(&|j| {
            let image = |i| self.row(i).map(|(k, x)| x * z[(k, j)]).sum::<f64>();
            (0..order)
                .map(|i| (image(i) - values[j] * z[(i, j)]).abs())
                .sum()
        });
        let mut gram = Mat::identity(order);
        syrk(1.0, z.t(), -1.0, gram.as_mut(), Threads::Pool);
        mirror_lower(gram.as_mut());
        let loss = largest(&|j| gram.col(j).iter().map(|x| x.abs()).sum());
        let error = largest(&|j| values[j] - self.eigenvalues[j]);
        [residual / norm, loss, error / norm].map(|x| x / (order as f64 * f64::EPSILON))
    }

    /// The milliseconds, the errors and the fallbacks of a solve.
    fn solve(
        &self,
        method: Option<TridiagonalMethod>,
        threads: Threads,
    ) -> Result<(f64, [f64; 3], usize), String> {
        let mut solver = method.map_or_else(TridiagonalEigen::new, TridiagonalEigen::forced);
        let (mut quickest, mut total) = (Duration::MAX, Duration::ZERO);
        loop {
            let is_last = total > TIMING;
            let start = Instant::now();
            let pairs = solver.pairs(&self.diagonal, &self.off, Select::All, threads);
            let time = start.elapsed();
            (quickest, total) = (quickest.min(time), total + time);
            let pairs = pairs.map_err(|error| error.to_string())?;
            if is_last {
                return Ok((
                    1e3 * quickest.as_secs_f64(),
                    self.errors(pairs),
                    pairs.fallbacks(),
                ));
            }
        }
    }
}

fn matrix_files(folder: &str, part: &str) -> Result<Vec<PathBuf>, String> {
    // Cargo starts a benchmark in its package's folder, but leaves PWD where the user was.
    let folder = Path::new(&std::env::var_os("PWD").unwrap_or_default()).join(folder);
    let entries = folder
        .read_dir()
        .map_err(|error| format!("{}: {error}", folder.display()))?;
    let mut names: Vec<_> = entries
        .flatten()
        .filter_map(|entry| entry.file_name().into_string().ok())
        .collect();
    names.retain(|name| name.ends_with(".dat") && name.contains(part));
    names.sort();
    if names.is_empty() {
        return Err(format!("{}: no matching .dat files", folder.display()));
    }
    Ok(names.iter().map(|name| folder.join(name)).collect())
}

/// Prints the table, and tells whether every matrix passed.
fn run(folder: &str, part: &str, method: Option<TridiagonalMethod>) -> Result<bool, String> {
    let files = matrix_files(folder, part)?;
    println!(
        "{:26}{:>6}{:>13}{:>13}{:>10}{:>15}{:>12}{:>11}",
        method.map_or("By counted cost".into(), |method| format!("{method:?}")),
        "n",
        "ms, 1 thread",
        "ms, all",
        "residual",
        "orthogonality",
        "eigenvalue",
        "fallbacks"
    );
    let print = |name: &str,
                 order: String,
                 [single, pool]: [f64; 2],
                 [residual, loss, error]: [f64; 3],
                 fallbacks: usize| {
        println!(
            "{name:26}{order:>6}{single:13.3}{pool:13.3}{residual:10.2}{loss:15.2}{error:12.2}{fallbacks:11}"
        );
    };
    let worse = |a: [f64; 3], b: [f64; 3]| std::array::from_fn(|i| max_abs(&[a[i], b[i]]));
    let (mut passed, mut totals, mut worst, mut fallbacks) = (0, [0.0; 2], [0.0; 3], 0);
    for path in &files {
        let (case, name) = (
            Case::read(path)?,
            path.file_stem().unwrap_or_default().to_string_lossy(),
        );
        let solve = |threads| {
            case.solve(method, threads)
                .map_err(|error| format!("{name}: {error}"))
        };
        let (single, pool) = (solve(Threads::Single)?, solve(Threads::Pool)?);
        let errors = worse(single.1, pool.1);
        print(
            &name,
            case.diagonal.len().to_string(),
            [single.0, pool.0],
            errors,
            single.2,
        );
        fallbacks += single.2;
        passed += usize::from(
            errors
                .iter()
                .zip(LIMITS)
                .all(|(&error, limit)| error <= limit),
        );
        (totals, worst) = (
            [totals[0] + single.0, totals[1] + pool.0],
            worse(worst, errors),
        );
    }
    print("total and worst", String::new(), totals, worst, fallbacks);
    println!("{passed} of {} within the limits {LIMITS:?}", files.len());
    Ok(passed == files.len())
}

fn main() -> ExitCode {
    let mut arguments = arguments().into_iter();
    let Some(folder) = arguments.next() else {
        println!(
            "skipped: no folder given (cargo bench --bench tridiagonal -- FOLDER [PART OF A NAME])"
        );
        return ExitCode::SUCCESS;
    };
    let part = arguments.next().unwrap_or_default();
    let methods = [
        Some(TridiagonalMethod::Mrrr),
        Some(TridiagonalMethod::Divide),
        None,
    ];
    let tabulate = |passed, method| run(&folder, &part, method).map(|these| these && passed);
    match methods.into_iter().try_fold(true, tabulate) {
        Ok(true) => ExitCode::SUCCESS,
        Ok(false) => ExitCode::FAILURE,
        Err(message) => {
            eprintln!("error: {message}");
            ExitCode::from(2)
        }
    }
}
