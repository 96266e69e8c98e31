//! `eigencut model`.

use std::path::{Path, PathBuf};

use eigencut_sdp::model::{self, Graph, ModelError, RandomProblem};
use eigencut_sdp::{Block, Problem, io};

use crate::files::{Content, Files, Input, STANDARD_STREAM};
use crate::heartbeat::Heartbeat;
use crate::{Failure, Outcome};

const EXAMPLES: &str = "\
Examples:
  eigencut model maxcut graph.txt --output maxcut.dat-s
  eigencut model theta graph.col | eigencut solve -
  eigencut model random --constraints 20 --blocks 10,10,-5 --seed 3";

#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(crate) struct Arguments {
    #[command(subcommand)]
    kind: Kind,
    /// The SDPA file to write; - is standard output
    #[arg(long, short, value_name = "FILE", default_value = STANDARD_STREAM, global = true)]
    output: PathBuf,
}

#[derive(clap::Subcommand)]
enum Kind {
    /// An upper bound on the heaviest cut of a graph
    Maxcut(GraphFile),
    /// The negative of a lower bound on the lightest cut of a graph into halves
    Bisection(GraphFile),
    /// The Lovász theta number of a graph
    Theta(GraphFile),
    /// The squared radius of the smallest ball round some ellipsoids; y starts with the centre
    EnclosingBall {
        /// Their number and dimension, then A, b and c of each x'Ax + 2b'x + c <= 0
        ellipsoids: PathBuf,
    },
    /// A random problem, with its optimum in the first line
    Random(Random),
}

#[derive(clap::Args)]
struct GraphFile {
    /// A Gset, DIMACS or Matrix Market file, or a list of edges; - is standard input
    graph: PathBuf,
}

#[derive(clap::Args)]
struct Random {
    /// The number m of constraints
    #[arg(long, value_name = "M", default_value_t = 10)]
    constraints: usize,
    /// The orders of the blocks, negative for a diagonal one
    #[arg(
        long,
        value_name = "SIZES",
        default_value = "10",
        value_delimiter = ',',
        allow_hyphen_values = true
    )]
    blocks: Vec<isize>,
    /// The share of its entries that a constraint has
    #[arg(long, value_name = "SHARE", default_value_t = 1.0)]
    density: f64,
    /// The same seed and sizes give the same file
    #[arg(long, value_name = "N", default_value_t = 0)]
    seed: u64,
}

/// A problem, and the comment that heads its file.
type Model = (Problem, String);

pub(crate) fn run(arguments: &Arguments) -> Result<Outcome, Failure> {
    let heartbeat = Heartbeat::start(false);
    heartbeat.begin("building the model");
    let mut files = Files::default();
    let mut open = |path: &Path, content| -> Result<_, Failure> {
        Ok((
            files.input(path, content)?,
            files.output(&arguments.output)?,
        ))
    };
    let mut of_graph =
        |file: &GraphFile, build: fn(&Graph) -> Result<Problem, ModelError>, title: &str| {
            let (input, output) = open(&file.graph, Content::Graph)?;
            let graph = input.parse(|source| io::read_graph(source))?;
            Ok::<_, Failure>(((build(&graph)?, title.to_owned()), output))
        };
    let ((problem, title), output) = match &arguments.kind {
        Kind::Maxcut(file) => of_graph(
            file,
            Graph::max_cut,
            "Max-cut: no cut weighs more than the optimum.",
        )?,
        Kind::Bisection(file) => of_graph(
            file,
            Graph::bisection,
            "Bisection: none weighs less than the negative of the optimum.",
        )?,
        Kind::Theta(file) => of_graph(
            file,
            Graph::theta,
            "The optimum is the Lovasz theta number.",
        )?,
        Kind::EnclosingBall { ellipsoids } => {
            let (input, output) = open(ellipsoids, Content::Ellipsoids)?;
            (enclosing_ball(input)?, output)
        }
        Kind::Random(sizes) => {
            let output = files.output(&arguments.output)?;
            (random(sizes)?, output)
        }
    };
    heartbeat.begin("writing");
    output.write(|sink| {
        writeln!(sink, "\" {title}")?;
        io::write_problem(&problem, sink)
    })?;
    Ok(Outcome::Done)
}

fn enclosing_ball(input: Input) -> Result<Model, Failure> {
    let ellipsoids = input.parse(|source| io::read_ellipsoids(source))?;
    let title = "Enclosing ball: the optimum is the squared radius, and y starts with the centre.";
    Ok((model::enclosing_ball(&ellipsoids)?, title.to_owned()))
}

fn random(sizes: &Random) -> Result<Model, Failure> {
    let block = |&size: &isize| match size {
        ..0 => Block::Diagonal(size.unsigned_abs()),
        _ => Block::Dense(size.unsigned_abs()),
    };
    let recipe = RandomProblem::new(sizes.constraints, sizes.blocks.iter().map(block));
    let planted = recipe.density(sizes.density).seed(sizes.seed).build()?;
    let title = format!(
        "Random, from seed {}: the optimum is {:?}",
        sizes.seed, planted.optimum
    );
    Ok((planted.problem, title))
}
