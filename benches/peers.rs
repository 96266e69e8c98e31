//! Times `eigencut solve` beside CSDP, SDPA and DSDP on a folder of SDPA files.
//!
//! `cargo bench --bench peers -- FOLDER [SECONDS] [PREFIX...]` prints a Markdown table. Each time
//! is that of the whole process on two threads. A problem counts as solved if the solver's own
//! largest DIMACS error is at most 1e-6, or if it reports infeasibility where eigencut proves it.

use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};
use std::process::{Command, ExitCode, Stdio};
use std::time::{Duration, Instant};
use std::{env, thread};

use eigencut_benches::{arguments, geometric_mean};

const THREADS: &str = "2";
const ACCEPTED_ERROR: f64 = 1e-6;
const DEFAULT_LIMIT: f64 = 100.0;
/// Below this many seconds a ratio would measure the start of a process.
const SHORTEST_COMPARED: f64 = 0.05;
/// SDPA's defaults, without the printing of X and Z.
const SDPA_PARAMETERS: &str =
    "100 1e-7 1e2 2 -1e5 1e5 0.1 0.2 0.9 1e-7 NOPRINT NOPRINT NOPRINT %+10.16e";

struct Solver {
    name: &'static str,
    program: PathBuf,
    /// The arguments before and after the problem's path.
    arguments: [&'static [&'static str]; 2],
    /// What precedes the errors in its output, and how many numbers follow.
    errors: (&'static [&'static str], usize),
    /// What it prints for an infeasible problem.
    infeasible: &'static [&'static str],
}

struct Outcome {
    seconds: f64,
    /// Infinite for a run that was stopped, or that reported no errors.
    error: f64,
    is_infeasible: bool,
}

fn solvers(eigencut: PathBuf) -> Vec<Solver> {
    vec![
        Solver {
            name: "eigencut",
            program: eigencut,
            arguments: [&["solve"], &["--json", "--quiet", "--threads", THREADS]],
            errors: (&["\"dimacs\":"], 6),
            infeasible: &["_infeasible\""],
        },
        Solver {
            name: "CSDP",
            program: "csdp".into(),
            arguments: [&[], &[]],
            errors: (&["error measures:"], 6),
            infeasible: &["primal infeasible", "dual infeasible"],
        },
        Solver {
            name: "SDPA",
            program: "sdpa".into(),
            arguments: [
                &["-ds"],
                &[
                    "-o",
                    "out",
                    "-p",
                    "param",
                    "-dimacs",
                    "-numThreads",
                    THREADS,
                ],
            ],
            errors: (
                &["err1 =", "err2 =", "err3 =", "err4 =", "err5 =", "err6 ="],
                1,
            ),
            infeasible: &["UNBD", "INF"],
        },
        Solver {
            name: "DSDP",
            program: "dsdp5".into(),
            arguments: [&[], &[]],
            errors: (
                &[
                    "P Infeasible:",
                    "D Infeasible:",
                    "Objective values:",
                    "X Dot S:",
                ],
                1,
            ),
            infeasible: &["Unbounded, "],
        },
    ]
}

impl Solver {
    fn is_installed(&self) -> bool {
        let path = env::var_os("PATH").unwrap_or_default();
        self.program.is_file()
            || env::split_paths(&path).any(|folder| folder.join(&self.program).is_file())
    }

    /// The best of three runs if they are short, since noise distorts those most.
    fn solve(&self, problem: &Path, scratch: &Path, limit: f64) -> io::Result<Outcome> {
        let mut outcome = self.run(problem, scratch, limit)?;
        for _ in 0..if outcome.seconds < 1.0 { 2 } else { 0 } {
            outcome.seconds = outcome
                .seconds
                .min(self.run(problem, scratch, limit)?.seconds);
        }
        Ok(outcome)
    }

    fn run(&self, problem: &Path, scratch: &Path, limit: f64) -> io::Result<Outcome> {
        let log = scratch.join("log");
        let mut command = Command::new(&self.program);
        command
            .args(self.arguments[0])
            .arg(problem)
            .args(self.arguments[1])
            .current_dir(scratch);
        command
            .env("OMP_NUM_THREADS", THREADS)
            .env("OPENBLAS_NUM_THREADS", THREADS);
        command.stdout(File::create(&log)?).stderr(Stdio::null());
        let start = Instant::now();
        let mut child = command.spawn()?;
        while child.try_wait()?.is_none() {
            if start.elapsed().as_secs_f64() > limit {
                child.kill()?;
            }
            // The wait adds at most a hundredth to the time.
            thread::sleep((start.elapsed() / 100).max(Duration::from_micros(100)));
        }
        let seconds = start.elapsed().as_secs_f64();
        let output = String::from_utf8_lossy(&fs::read(log)?).into_owned();
        let is_infeasible = self.infeasible.iter().any(|words| output.contains(words));
        Ok(Outcome {
            seconds,
            error: self.largest_error(&output).unwrap_or(f64::INFINITY),
            is_infeasible,
        })
    }

    fn largest_error(&self, output: &str) -> Option<f64> {
        let (labels, count) = self.errors;
        let mut largest = 0.0f64;
        for label in labels {
            let words = output
                .split_once(label)?
                .1
                .split([' ', '\n', '[', ']', ',']);
            for word in words.filter(|word| !word.is_empty()).take(count) {
                largest = largest.max(
                    word.parse::<f64>()
                        .ok()
                        .filter(|error| !error.is_nan())?
                        .abs(),
                );
            }
        }
        Some(largest)
    }
}

/// Builds the command, and returns its path.
fn build_eigencut() -> io::Result<PathBuf> {
    let status = Command::new(env!("CARGO"))
        .args(["build", "--release", "--quiet", "-p", "eigencut"])
        .status()?;
    let benchmark = env::current_exe()?;
    match benchmark.ancestors().nth(2) {
        Some(folder) if status.success() => {
            Ok(folder.join(format!("eigencut{}", env::consts::EXE_SUFFIX)))
        }
        _ => Err(io::Error::other("cannot build eigencut")),
    }
}

fn problems(folder: &Path, prefixes: &[String]) -> io::Result<Vec<(String, PathBuf)>> {
    let mut found = Vec::new();
    for entry in fs::read_dir(folder.canonicalize()?)? {
        let path = entry?.path();
        let name = path
            .file_name()
            .and_then(|name| name.to_str()?.strip_suffix(".dat-s"))
            .map(str::to_owned);
        let is_wanted = |name: &String| {
            prefixes.is_empty() || prefixes.iter().any(|prefix| name.starts_with(prefix))
        };
        found.extend(name.filter(is_wanted).map(|name| (name, path)));
    }
    found.sort();
    Ok(found)
}

fn compare(folder: &Path, limit: f64, prefixes: &[String], scratch: &Path) -> io::Result<()> {
    let (solvers, missing): (Vec<_>, Vec<_>) = solvers(build_eigencut()?)
        .into_iter()
        .partition(Solver::is_installed);
    missing
        .iter()
        .for_each(|solver| println!("{} is not installed", solver.name));
    let lines: Vec<String> = SDPA_PARAMETERS
        .split(' ')
        .map(|word| format!("{word} -\n"))
        .collect();
    fs::write(scratch.join("param"), lines.concat())?;

    let names: Vec<&str> = solvers.iter().map(|solver| solver.name).collect();
    println!(
        "| Problem | {} | Ratio |\n|---{}|",
        names.join(" | "),
        "|---:".repeat(names.len() + 1)
    );
    let (mut counts, mut ratios) = (vec![0; solvers.len()], Vec::new());
    for (name, path) in problems(folder, prefixes)? {
        let outcomes = solvers
            .iter()
            .map(|solver| solver.solve(&path, scratch, limit))
            .collect::<io::Result<Vec<_>>>()?;
        let is_solved = |outcome: &Outcome| match outcomes[0].is_infeasible {
            true => outcome.is_infeasible,
            false => !outcome.is_infeasible && outcome.error <= ACCEPTED_ERROR,
        };
        print!("| {name} |");
        for (outcome, count) in outcomes.iter().zip(&mut counts) {
            *count += usize::from(is_solved(outcome));
            match outcome {
                _ if is_solved(outcome) => print!(" {:.3} |", outcome.seconds),
                _ if outcome.seconds > limit => print!(" over {limit} |"),
                _ if outcome.is_infeasible || outcome.error.is_infinite() => print!(" failed |"),
                _ => print!(" ({:.0e}) |", outcome.error),
            }
        }
        let fastest = outcomes[1..]
            .iter()
            .filter(|peer| is_solved(peer))
            .map(|peer| peer.seconds)
            .reduce(f64::min);
        match fastest.filter(|&seconds| seconds >= SHORTEST_COMPARED && is_solved(&outcomes[0])) {
            Some(seconds) => {
                ratios.push(outcomes[0].seconds / seconds);
                println!(" {:.2} |", outcomes[0].seconds / seconds);
            }
            None => println!(" |"),
        }
    }
    let counts: Vec<String> = counts.iter().map(usize::to_string).collect();
    println!("| Solved | {} | |", counts.join(" | "));
    if !ratios.is_empty() {
        println!(
            "\ngeometric mean time/fastest peer: {:.2} over {} problems",
            geometric_mean(&ratios),
            ratios.len()
        );
    }
    Ok(())
}

fn main() -> ExitCode {
    let arguments = arguments();
    let Some((folder, rest)) = arguments.split_first() else {
        println!("peers: skipped; give it a folder of SDPA files: FOLDER [SECONDS] [PREFIX...]");
        return ExitCode::SUCCESS;
    };
    let limit = rest.first().and_then(|word| word.parse().ok());
    let prefixes = &rest[usize::from(limit.is_some())..];
    let scratch = env::temp_dir().join(format!("eigencut-peers-{}", std::process::id()));
    let outcome = fs::create_dir(&scratch).and_then(|()| {
        let compared = compare(
            Path::new(folder),
            limit.unwrap_or(DEFAULT_LIMIT),
            prefixes,
            &scratch,
        );
        fs::remove_dir_all(&scratch).and(compared)
    });
    match outcome {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("peers: {folder}: {error}");
            ExitCode::FAILURE
        }
    }
}
