//! A stand-in for the `csdp` program, for the tools that call it.
//!
//! They parse standard output line by line, and one takes any text on standard error for a crash.
//! So everything goes to standard output, in CSDP's words, and a line of our own starts with
//! `CSDP`, which they skip. Some round the solution to rationals and need it in the relative
//! interior of the optimal face, so the method is always the interior-point one.

mod parameters;
mod perturbed;
mod stdout;
mod verdict;

use std::ffi::OsString;
use std::path::{Path, PathBuf};

use eigencut_sdp::io::{self, Parsed, ReadError};
use eigencut_sdp::{
    Event, Method, Point, Problem, Progress, Settings, Solution, SolveError, Solver,
};
use parameters::Parameters;
use stdout::{Stdout, figure};
use verdict::Ending;

use crate::files::{Content, Files};
use crate::{Failure, interrupt, terminal};

/// The version whose interface this follows.
const BANNER: &str = "CSDP 6.2.0\n";
const USAGE: &str = " \nUsage: \n\ncsdp <input problem> [<final solution>] [<initial solution>]\n";

const BAD_USAGE: u8 = 200;
const BAD_PROBLEM: u8 = 201;
const BAD_INITIAL_SOLUTION: u8 = 202;
const CANNOT_WRITE: u8 = 204;
const OUT_OF_MEMORY: u8 = 205;
const TOO_LARGE: u8 = 206;

#[derive(clap::Args)]
#[command(
    override_usage = "eigencut csdp PROBLEM [SOLUTION [INITIAL]]",
    after_help = "Reads ./param.csdp, and prints and exits as CSDP 6.2.0 does. So does this program when \
                  it is called through a link named csdp:\n  ln -s \"$(command -v eigencut)\" ~/bin/csdp"
)]
pub(crate) struct Arguments {
    /// The SDPA file, the solution to write, and a solution to start from
    #[arg(value_name = "FILES", allow_hyphen_values = true)]
    pub(crate) paths: Vec<PathBuf>,
}

/// The arguments, if the program was called by the name `csdp`.
pub(crate) fn called_by_name(words: &[OsString]) -> Option<Vec<PathBuf>> {
    let mut arguments = words.iter().map(PathBuf::from);
    (arguments.next()?.file_stem()? == "csdp").then(|| arguments.collect())
}

/// An end without a solution file.
struct Abort {
    code: u8,
    failure: Failure,
}

fn abort<E: Into<Failure>>(code: u8) -> impl Fn(E) -> Abort {
    move |failure| Abort {
        code,
        failure: failure.into(),
    }
}

/// Returns CSDP's exit code.
pub(crate) fn run(paths: &[PathBuf]) -> u8 {
    let stdout = Stdout::default();
    let code = if (1..=3).contains(&paths.len()) {
        let path = |index: usize| paths.get(index).map(PathBuf::as_path);
        solve_files(&paths[0], path(1), path(2), &stdout).unwrap_or_else(|abort| {
            stdout.say(&format!("{}\nGiving up.\n", abort.failure));
            abort.code
        })
    } else {
        stdout.say(&format!("{BANNER}{USAGE}"));
        BAD_USAGE
    };
    let Some(failure) = stdout.into_failure() else {
        return code;
    };
    // No other channel is left. The code of an earlier error says more than this one.
    terminal::error(&failure);
    if code >= BAD_USAGE {
        code
    } else {
        CANNOT_WRITE
    }
}

fn solve_files(
    problem: &Path,
    solution: Option<&Path>,
    initial: Option<&Path>,
    stdout: &Stdout,
) -> Result<u8, Abort> {
    let mut files = Files::default();
    let mut opening = BANNER.to_owned();
    let problem = read(
        &mut files,
        problem,
        Content::Sdpa,
        BAD_PROBLEM,
        &mut opening,
        |source| io::read_problem(source),
    )?;
    // Callers restart from a solution and replace it, so that input may be the output.
    let initial = initial.map(|path| {
        read(
            &mut Files::default(),
            path,
            Content::Solution,
            BAD_INITIAL_SOLUTION,
            &mut opening,
            |source| io::read_solution(&problem, source),
        )
    });
    let initial = initial.transpose()?;
    let output = solution
        .map(|path| files.output_without_warning(path))
        .transpose();
    let output = output.map_err(abort(CANNOT_WRITE))?;

    let parameters = Parameters::load();
    for complaint in &parameters.complaints {
        stdout.say(&format!("{complaint}\n"));
    }
    if parameters.prints {
        stdout.say(
            &(opening
                + kind_of(&problem)
                + &starting_line(&problem, initial.as_ref(), parameters.tolerance())),
        );
    }
    let (solution, ending) = solve(&problem, initial, &parameters, stdout)?;
    if parameters.prints {
        stdout.say(&verdict::closing_lines(&problem, &solution, ending));
    }
    if let Some(output) = output {
        let written = output.write(|sink| io::write_solution(&problem, &solution.point, sink));
        written.map_err(abort(CANNOT_WRITE))?;
    }
    Ok(ending as u8)
}

/// Reads an input, and adds its warnings to the `opening` lines.
fn read<T>(
    files: &mut Files,
    path: &Path,
    content: Content,
    code: u8,
    opening: &mut String,
    reader: impl FnOnce(&mut dyn std::io::Read) -> Result<Parsed<T>, ReadError>,
) -> Result<T, Abort> {
    let mut is_too_large = false;
    let parsed = files.input(path, content).and_then(|input| {
        input.read(|source| {
            reader(source).inspect_err(|e| is_too_large = matches!(e, ReadError::TooLarge(_)))
        })
    });
    let parsed = parsed.map_err(abort(if is_too_large { TOO_LARGE } else { code }))?;
    for warning in parsed.warnings {
        // Without the file's name, in which a caller might find the word that it looks for.
        *opening += &format!("CSDP warning: {warning}\n");
    }
    Ok(parsed.value)
}

fn solve(
    problem: &Problem,
    initial: Option<Point>,
    parameters: &Parameters,
    stdout: &Stdout,
) -> Result<(Solution, Ending), Abort> {
    let tolerance = parameters.tolerance();
    let settings = Settings::default()
        .method(Method::InteriorPoint)
        .tolerance(tolerance)
        .cancel_flag(interrupt::flag().unwrap_or_default());
    let attempt = |problem: &Problem, initial: Option<Point>, done: usize| {
        let settings = settings
            .clone()
            .max_iterations(parameters.max_iterations.saturating_sub(done));
        let mut solver = Solver::new(problem.clone(), settings);
        solver.set_warm_start(initial.unwrap_or_default())?;
        solver.solve_with(|event| match event {
            Event::Iteration(progress) if parameters.prints => {
                stdout.say(&iteration_line(done, progress))
            }
            _ => {}
        })
    };
    let judged = |solution: Solution| {
        let ending = verdict::ending(problem, &solution, parameters);
        (solution, ending)
    };

    let (solution, ending) = judged(attempt(problem, initial, 0).map_err(|error| match error {
        SolveError::OutOfMemory { .. } | SolveError::TooLarge(_) => abort(OUT_OF_MEMORY)(error),
        _ => abort(TOO_LARGE)(error),
    })?);
    let retry = || {
        let shifted = perturbed::problem(problem, tolerance)?;
        let second = attempt(&shifted, None, solution.iterations).ok()?;
        perturbed::restore(problem, &shifted, second, tolerance)
    };
    // Most callers accept a partial success, so only a failure is worth twice the time.
    let second = (parameters.may_perturb && ending == Ending::NoProgress)
        .then(retry)
        .flatten();
    let is_success = |(_, ending): &(Solution, Ending)| {
        matches!(ending, Ending::Solved | Ending::ReducedAccuracy)
    };
    Ok(second
        .map(judged)
        .filter(is_success)
        .unwrap_or((solution, ending)))
}

fn kind_of(problem: &Problem) -> &'static str {
    if problem.objective_entries().next().is_none() {
        "This is a pure primal feasibility problem.\n"
    } else if problem.rhs().iter().all(|&value| value == 0.0) {
        "This is a pure dual feasibility problem.\n"
    } else {
        ""
    }
}

/// Iteration 0: the objectives of the initial solution, or of the origin.
fn starting_line(problem: &Problem, initial: Option<&Point>, tolerance: f64) -> String {
    let mut start = Progress::default();
    if let Some(Ok(verdict)) = initial.map(|point| eigencut_sdp::check(problem, point, tolerance)) {
        start.primal_objective = verdict.measures.primal_objective;
        start.dual_objective = verdict.measures.dual_objective;
    }
    iteration_line(0, &start)
}

/// The line of an iteration that follows `done` others of an earlier attempt.
fn iteration_line(done: usize, progress: &Progress) -> String {
    let figure = |value: Option<f64>| figure(value.unwrap_or(0.0));
    format!(
        "Iter: {:2} Ap: {:.2} Pobj: {:>14.7} Ad: {:.2} Dobj: {:>14.7} \n",
        done + progress.iteration,
        figure(progress.primal_step),
        figure(progress.primal_objective),
        figure(progress.dual_step),
        figure(progress.dual_objective)
    )
}
