//! `eigencut info`.

use std::cmp::Reverse;
use std::path::PathBuf;

use eigencut_sdp::io::Scientific;
use eigencut_sdp::{Analysis, Block, Method, Problem, Settings};
use serde::{Serialize, Serializer};

use crate::census::Census;
use crate::files::{Content, Files};
use crate::heartbeat::Heartbeat;
use crate::problem::Stated;
use crate::report::{self, Summary, counted};
use crate::solve::Given;
use crate::{Failure, Outcome, json, terminal, values};

/// A longer list of block sizes does not fit on a line.
const MAX_SIZES_LISTED: usize = 6;

#[derive(clap::Args)]
#[command(after_help = "Example:\n  eigencut info problem.dat-s --tol 1e-3 --memory-limit 2G")]
pub(crate) struct Arguments {
    /// An SDPA, CBF or SeDuMi .mat file, or - for standard input
    problem: PathBuf,
    /// The tolerance for which `auto` chooses
    #[arg(long, value_name = "T", default_value = "1e-7", value_parser = values::tolerance, allow_hyphen_values = true)]
    tol: f64,
    /// The memory for which `auto` chooses, as in 500M or 4G [default: the free memory]
    #[arg(long, value_name = "SIZE", value_parser = values::bytes)]
    memory_limit: Option<u64>,
    /// Print one JSON object in place of the summary
    #[arg(long)]
    json: bool,
}

pub(crate) fn run(arguments: &Arguments) -> Result<Outcome, Failure> {
    let heartbeat = Heartbeat::start(false);
    let stated = Stated::read(Files::default().input(&arguments.problem, Content::Problem)?)?;
    let mut head = Summary::default();
    let sizes = stated.sizes();
    let (problem, census) = match stated {
        Stated::Sdpa(problem) => (problem, None),
        Stated::Conic(conic) => {
            let (model, census) = (conic.file.model(), Census::of(conic.file.model()));
            head.lines("model", [sizes].into_iter().chain(census.lines()));
            (model.to_problem(), Some(census))
        }
    };
    heartbeat.begin("presolving");
    let settings = Settings::default().tolerance(arguments.tol);
    let analysis =
        problem.try_analyze(&settings.given(arguments.memory_limit, Settings::memory_limit))?;
    drop(heartbeat);
    if arguments.json {
        json::print(&Report::new(&problem, census, &analysis))?;
    } else {
        terminal::print(summary(head, &problem, &analysis).text())?;
    }
    Ok(Outcome::Done)
}

fn summary(mut summary: Summary, problem: &Problem, analysis: &Analysis) -> Summary {
    summary.line("problem", report::sizes(problem));
    summary.line("blocks", block_sizes(problem));
    summary.line("sparsity", sparsity(problem));
    summary.lines("presolve", findings(problem, analysis));
    summary.line("presolved", report::sizes(&analysis.presolved));
    summary.line("presolved blocks", block_sizes(&analysis.presolved));
    summary.lines("interior point", linear_system(analysis));
    let needs = analysis.memory.iter().map(|&(method, bytes)| {
        let verdict = if bytes > analysis.available_memory {
            "  does not fit"
        } else {
            ""
        };
        format!("{method:<21}{:>9}{verdict}", size(bytes))
    });
    let available = format!(
        "{:<21}{:>9}",
        "(available)",
        size(analysis.available_memory)
    );
    summary.lines("memory", needs.chain([available]));
    summary.line(
        "auto",
        format_args!("{}: {}", analysis.auto_method, analysis.auto_reason),
    );
    summary
}

/// The largest blocks first, equal ones together.
fn block_sizes(problem: &Problem) -> String {
    let mut blocks: Vec<Block> = problem.blocks().collect();
    blocks.sort_by_key(|block| (block.is_diagonal(), Reverse(block.order())));
    let groups: Vec<&[Block]> = blocks.chunk_by(Block::eq).collect();
    let (listed, others) = groups.split_at(groups.len().min(MAX_SIZES_LISTED));
    let name = |group: &&[Block]| {
        let kind = match group[0] {
            Block::Vector(cones) => cones.to_string(),
            Block::Diagonal(_) => "diagonal".to_owned(),
            _ => "dense".to_owned(),
        };
        format!("{} {kind} of order {}", group.len(), group[0].order())
    };
    let mut names: Vec<String> = listed.iter().map(name).collect();
    match others.iter().map(|group| group.len()).sum() {
        0 if names.is_empty() => names.push("none".to_owned()),
        0 => {}
        count => names.push(counted(count, "other")),
    }
    names.join(", ")
}

fn sparsity(problem: &Problem) -> String {
    let places = |block: Block| {
        let order = block.order() as f64;
        if block.is_diagonal() {
            order
        } else {
            order * (order + 1.0) / 2.0
        }
    };
    let places: f64 = problem.blocks().map(places).sum();
    let share = |count: usize| format!("{:.2}%", 100.0 * count as f64 / places);
    let mut counts = vec![0; problem.constraint_count()];
    problem
        .constraint_entries()
        .for_each(|(i, _)| counts[i] += 1);
    counts.sort_unstable();
    let of_c = problem.objective_entries().count();
    let mut text = format!("C has {} ({})", counted(of_c, "nonzero"), share(of_c));
    if let [least, .., most] | [least @ most] = counts[..] {
        let median = counts[counts.len() / 2];
        text += &format!(
            "; an A_i has {least} to {most}, median {median} ({})",
            share(median)
        );
    }
    text
}

fn findings(problem: &Problem, analysis: &Analysis) -> Vec<String> {
    let (dropped, off_face) = (analysis.dropped_constraints, analysis.rows_off_face);
    let is_split = off_face == 0 && !problem.blocks().eq(analysis.presolved.blocks());
    let findings = [
        analysis
            .is_contradictory
            .then(|| "the constraints contradict each other".to_owned()),
        (dropped > 0).then(|| format!("drops {}", counted(dropped, "redundant constraint"))),
        (off_face > 0).then(|| {
            format!(
                "confines X to a face with {} less",
                counted(off_face, "row")
            )
        }),
        is_split.then(|| "regroups the blocks".to_owned()),
        analysis
            .rescales_rows
            .then(|| "rescales the rows of X".to_owned()),
        analysis
            .fixed_trace
            .map(|trace| format!("finds the trace fixed at {:.6}", Scientific(trace))),
    ];
    let findings: Vec<String> = findings.into_iter().flatten().collect();
    if findings.is_empty() {
        vec!["finds nothing".to_owned()]
    } else {
        findings
    }
}

/// How the interior-point method would restate the problem, and the system that it would factor.
fn linear_system(analysis: &Analysis) -> Vec<String> {
    let (paired, eliminated) = (analysis.paired_equalities, analysis.eliminated_equalities);
    let order = analysis.schur_order;
    let system = match analysis.schur_nonzeros.zip(analysis.schur_factor_nonzeros) {
        Some((entries, factor)) => format!(
            "a sparse Schur matrix of order {order}, with {entries} entries and {factor} in its factor"
        ),
        None => format!("a dense Schur matrix of order {order}"),
    };
    let lines = [
        (paired > 0).then(|| format!("joins {} of inequalities", counted(paired, "pair"))),
        analysis
            .swaps_sides
            .then(|| "works on the other side of the duality".to_owned()),
        (eliminated > 0).then(|| format!("eliminates {}", counted(eliminated, "free variable"))),
        analysis.cliques.iter().max().map(|largest| {
            format!(
                "decomposes into {} of order up to {largest}",
                counted(analysis.cliques.len(), "clique")
            )
        }),
        Some(system),
    ];
    lines.into_iter().flatten().collect()
}

fn size(bytes: u64) -> String {
    let units = [(1e12, "TB"), (1e9, "GB"), (1e6, "MB")];
    let (unit, name) = units
        .into_iter()
        .find(|&(unit, _)| bytes as f64 >= unit)
        .unwrap_or((1e3, "kB"));
    format!("{:.1} {name}", bytes as f64 / unit)
}

/// The JSON report.
#[derive(Serialize)]
struct Report<'a> {
    #[serde(skip_serializing_if = "Option::is_none")]
    model: Option<Census>,
    #[serde(flatten)]
    sizes: Sizes,
    presolved: Presolved,
    interior_point: InteriorPoint<'a>,
    #[serde(serialize_with = "by_method_name")]
    memory: &'a [(Method, u64)],
    available_memory: u64,
    auto: &'static str,
}

#[derive(Serialize)]
struct Presolved {
    #[serde(flatten)]
    sizes: Sizes,
    contradictory: bool,
    fixed_trace: Option<f64>,
}

#[derive(Serialize)]
struct InteriorPoint<'a> {
    paired_equalities: usize,
    eliminated_equalities: usize,
    swaps_sides: bool,
    cliques: &'a [usize],
    schur_order: usize,
    schur_nonzeros: Option<usize>,
    schur_factor_nonzeros: Option<usize>,
}

#[derive(Serialize)]
struct Sizes {
    constraints: usize,
    order: usize,
    /// As in an SDPA file: negative for a block that is no matrix.
    blocks: Vec<i64>,
    nonzeros: usize,
}

impl<'a> Report<'a> {
    fn new(problem: &Problem, model: Option<Census>, analysis: &'a Analysis) -> Self {
        Report {
            model,
            sizes: Sizes::of(problem),
            presolved: Presolved {
                sizes: Sizes::of(&analysis.presolved),
                contradictory: analysis.is_contradictory,
                fixed_trace: analysis.fixed_trace,
            },
            interior_point: InteriorPoint {
                paired_equalities: analysis.paired_equalities,
                eliminated_equalities: analysis.eliminated_equalities,
                swaps_sides: analysis.swaps_sides,
                cliques: &analysis.cliques,
                schur_order: analysis.schur_order,
                schur_nonzeros: analysis.schur_nonzeros,
                schur_factor_nonzeros: analysis.schur_factor_nonzeros,
            },
            memory: &analysis.memory,
            available_memory: analysis.available_memory,
            auto: analysis.auto_method.name(),
        }
    }
}

impl Sizes {
    fn of(problem: &Problem) -> Self {
        let signed = |block: Block| block.order() as i64 * if block.is_diagonal() { -1 } else { 1 };
        Sizes {
            constraints: problem.constraint_count(),
            order: problem.order(),
            blocks: problem.blocks().map(signed).collect(),
            nonzeros: problem.nonzero_count(),
        }
    }
}

fn by_method_name<S: Serializer>(needs: &[(Method, u64)], sink: S) -> Result<S::Ok, S::Error> {
    sink.collect_map(needs.iter().map(|(method, bytes)| (method.name(), bytes)))
}
