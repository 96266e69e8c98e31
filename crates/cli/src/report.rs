//! The result of a solve or a check, for people and as JSON.

use std::fmt::Display;
use std::time::Duration;

use eigencut_sdp::io::Scientific;
use eigencut_sdp::{Measures, Problem, Solution, Status, Verdict};
use serde::Serialize;

/// The width of a summary's first column: its longest label, and a margin.
const LABEL_WIDTH: usize = 18;

/// Lines of a label and a value.
#[derive(Default)]
pub(crate) struct Summary(String);

impl Summary {
    pub(crate) fn line(&mut self, label: &str, value: impl Display) {
        self.0 += &format!("{label:<LABEL_WIDTH$} {value}\n");
    }

    /// Several values under one label.
    pub(crate) fn lines(&mut self, label: &str, values: impl IntoIterator<Item = String>) {
        for (index, value) in values.into_iter().enumerate() {
            self.line(if index == 0 { label } else { "" }, value);
        }
    }

    pub(crate) fn text(&self) -> &str {
        &self.0
    }

    fn status(&mut self, status: Status) {
        let meaning = match status {
            Status::PrimalInfeasible => " (no X is feasible; y is the certificate)",
            Status::DualInfeasible => " (no y is feasible; X is the certificate)",
            Status::Inaccurate => " (the point does not meet the tolerance)",
            _ => "",
        };
        self.line("status", format_args!("{status}{meaning}"));
    }

    fn measures(&mut self, measures: &Measures, [lower, upper]: [Option<f64>; 2]) {
        for (label, value) in [
            ("primal objective", measures.primal_objective),
            ("dual objective", measures.dual_objective),
            ("lower bound", lower),
            ("upper bound", upper),
        ] {
            if let Some(value) = value {
                self.line(label, format_args!("{:.10}", Scientific(value)));
            }
        }
        if let Some(errors) = measures.dimacs {
            let errors = errors.map(|error| format!("{:.1}", Scientific(error)));
            self.line("DIMACS errors", errors.join(" "));
        }
    }
}

/// A count with its noun.
pub(crate) fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

/// The sizes of a problem, in a few words.
pub(crate) fn sizes(problem: &Problem) -> String {
    format!(
        "{}, order {} in {}, {}",
        counted(problem.constraint_count(), "constraint"),
        problem.order(),
        counted(problem.blocks().len(), "block"),
        counted(problem.nonzero_count(), "nonzero")
    )
}

pub(crate) fn solution_summary(solution: &Solution) -> Summary {
    let mut summary = Summary::default();
    summary.status(solution.status);
    summary.line("method", solution.method);
    summary.measures(
        &solution.measures,
        [solution.lower_bound, solution.upper_bound],
    );
    summary.line("iterations", solution.iterations);
    summary.line(
        "seconds",
        format_args!("{:.3}", solution.time.as_secs_f64()),
    );
    summary
}

pub(crate) fn solution_json(solution: &Solution) -> impl Serialize {
    #[derive(Serialize)]
    struct Report<'a> {
        status: &'static str,
        method: &'static str,
        iterations: usize,
        seconds: f64,
        #[serde(flatten)]
        figures: Figures,
        y: Option<&'a [f64]>,
    }
    let bounds = [solution.lower_bound, solution.upper_bound];
    Report {
        status: solution.status.name(),
        method: solution.method.name(),
        iterations: solution.iterations,
        seconds: solution.time.as_secs_f64(),
        figures: Figures::new(&solution.measures, bounds),
        y: solution.point.y(),
    }
}

pub(crate) fn verdict_summary(
    Verdict {
        status, measures, ..
    }: &Verdict,
) -> Summary {
    let mut summary = Summary::default();
    summary.status(*status);
    summary.measures(measures, [measures.lower_bound, measures.upper_bound]);
    if let Some(gap) = measures.hidden_gap {
        summary.line("hidden gap", format_args!("{:.1}", Scientific(gap)));
    }
    summary
}

pub(crate) fn verdict_json(verdict: &Verdict) -> impl Serialize {
    #[derive(Serialize)]
    struct Report {
        status: &'static str,
        #[serde(flatten)]
        figures: Figures,
    }
    let measures = &verdict.measures;
    Report {
        status: verdict.status.name(),
        figures: Figures::new(measures, [measures.lower_bound, measures.upper_bound]),
    }
}

/// The JSON keys that a solve and a check share.
#[derive(Serialize)]
struct Figures {
    primal_objective: Option<f64>,
    dual_objective: Option<f64>,
    lower_bound: Option<f64>,
    upper_bound: Option<f64>,
    dimacs: Option<[f64; 6]>,
    hidden_gap: Option<f64>,
}

impl Figures {
    /// A solve's bounds may come from other points than the one that was measured.
    fn new(measures: &Measures, [lower_bound, upper_bound]: [Option<f64>; 2]) -> Self {
        Figures {
            primal_objective: measures.primal_objective,
            dual_objective: measures.dual_objective,
            lower_bound,
            upper_bound,
            dimacs: measures.dimacs,
            hidden_gap: measures.hidden_gap,
        }
    }
}

/// Where the time went, from the start of reading to the end of the solve.
pub(crate) fn phases(reading: Duration, solution: &Solution) -> String {
    let charged: Duration = solution.phases.iter().map(|phase| phase.time).sum();
    let phases = solution.phases.iter().map(|phase| (phase.name, phase.time));
    let rest = ("other", solution.time.saturating_sub(charged));
    let total = (reading + solution.time).as_secs_f64();
    let mut text = String::from("time by phase\n");
    for (name, time) in [("reading", reading)]
        .into_iter()
        .chain(phases)
        .chain([rest])
    {
        let seconds = time.as_secs_f64();
        text += &format!(
            "  {name:<24} {seconds:9.4} s {:5.1}%\n",
            100.0 * seconds / total
        );
    }
    text
}
