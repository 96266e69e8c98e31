//! `eigencut convert`.

use std::path::{Path, PathBuf};

use eigencut_sdp::conic::{Model, Sense};
use eigencut_sdp::io;

use crate::files::{self, Content, Files};
use crate::heartbeat::Heartbeat;
use crate::{Failure, Outcome, terminal};

const EXAMPLES: &str = "\
Examples:
  eigencut convert problem.mat problem.dat-s
  eigencut convert problem.dat-s problem.cbf.gz
  eigencut convert problem.cbf - --to sdpa

CBF keeps the optimum. SDPA has no sense and no constant, so a warning and the file's first line
say how its optimum gives that of the input.";

#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(crate) struct Arguments {
    /// An SDPA, CBF or SeDuMi .mat file; - is standard input
    problem: PathBuf,
    /// The file to write; - is standard output
    output: PathBuf,
    /// The format to write [default: what the output's name ends in, .dat-s or .cbf]
    #[arg(long, value_name = "FORMAT")]
    to: Option<Target>,
}

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum Target {
    Sdpa,
    Cbf,
}

impl Target {
    fn named_by(path: &Path) -> Result<Self, Failure> {
        match files::suffix::of_content(path, &["cbf", "dat-s", "sdpa"]) {
            Some("cbf") => Ok(Target::Cbf),
            Some(_) => Ok(Target::Sdpa),
            None => Err(Failure::new(
                "the output's name does not tell its format: end it in .dat-s or .cbf, or give --to sdpa or --to cbf",
            )),
        }
    }
}

pub(crate) fn run(arguments: &Arguments) -> Result<Outcome, Failure> {
    let target = arguments
        .to
        .map_or_else(|| Target::named_by(&arguments.output), Ok)?;
    let mut files = Files::default();
    let input = files.input(&arguments.problem, Content::Problem)?;
    let output = files.output(&arguments.output)?;
    let heartbeat = Heartbeat::start(false);
    let model = input.parse(|source| io::read_model(source))?;
    heartbeat.begin("writing");
    output.write(|sink| match target {
        Target::Sdpa => io::write_sdpa(&model, sink),
        Target::Cbf => io::write_cbf(&model, sink),
    })?;
    if target == Target::Sdpa {
        warn_of_another_optimum(&model);
    }
    Ok(Outcome::Done)
}

fn warn_of_another_optimum(model: &Model) {
    let formula = match (model.sense(), model.constant()) {
        (Sense::Minimize, 0.0) => return,
        (Sense::Maximize, 0.0) => "-v".to_owned(),
        (Sense::Minimize, constant) => format!("{constant:?} + v"),
        (Sense::Maximize, constant) => format!("{constant:?} - v"),
    };
    terminal::warn(&format_args!(
        "if the optimum of the SDPA file is v, that of the input is {formula}"
    ));
}
