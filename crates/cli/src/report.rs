//! The result of a solve or a check, for people and as JSON.

use std::fmt::Display;
use std::time::Duration;

use eigencut_sdp::io::Scientific;
use eigencut_sdp::{Measures, Method, Phase, Problem, Status, Verdict, conic};
use serde::Serialize;

use crate::problem::Notation;

/// The width of a summary's first column: its longest label, and a margin.
const LABEL_WIDTH: usize = 18;

/// The decimals of an objective or a bound.
const DECIMALS: usize = 10;

/// A number whose printed form is still a bound, on the side that `sign` points to.
fn printable(bound: f64, sign: f64) -> f64 {
    let text = format!("{bound:.DECIMALS$e}");
    let printed: f64 = text.parse().unwrap_or(bound);
    // A whole number prints exactly. Any other that reads back as itself may still be rounded.
    if sign * (printed - bound) > 0.0
        || (printed == bound && bound.fract() == 0.0 && bound.abs() < 1.0 / f64::EPSILON)
    {
        return printed;
    }
    let exponent: i32 = text
        .rsplit('e')
        .next()
        .and_then(|digits| digits.parse().ok())
        .unwrap_or(0);
    printed + sign * 10f64.powi(exponent - DECIMALS as i32)
}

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

    fn status(
        &mut self,
        status: Status,
        verified: bool,
        reason: Option<&str>,
        notation: &Notation,
    ) {
        let [primal, dual] = notation.variables;
        let meaning = match status {
            Status::PrimalInfeasible | Status::DualInfeasible if notation.is_search => {
                let infeasible = notation.stated(Status::PrimalInfeasible, Status::DualInfeasible);
                let meaning = if status == infeasible {
                    "no integer point is feasible"
                } else {
                    "the objective is unbounded"
                };
                format!(" ({meaning})")
            }
            Status::PrimalInfeasible => format!(" ({dual} is the certificate)"),
            Status::DualInfeasible => format!(" ({primal} is the certificate)"),
            _ => String::new(),
        };
        self.line("status", format_args!("{status}{meaning}"));
        self.line("verified", if verified { "yes" } else { "no" });
        self.lines(
            "reason",
            reason
                .iter()
                .flat_map(|reason| reason.split("; "))
                .map(str::to_owned),
        );
    }

    fn number(&mut self, label: &str, value: Option<f64>) {
        if let Some(value) = value {
            self.line(label, format_args!("{:.DECIMALS$}", Scientific(value)));
        }
    }

    fn measures(
        &mut self,
        measures: &Measures,
        [lower, upper]: [Option<f64>; 2],
        notation: &Notation,
    ) {
        let (primal, dual) = (measures.primal_objective, measures.dual_objective);
        if notation.is_search {
            self.number("objective", notation.stated(primal, dual));
        } else {
            self.number("primal objective", primal);
            self.number("dual objective", dual);
        }
        self.number("lower bound", lower.map(|bound| printable(bound, -1.0)));
        self.number("upper bound", upper.map(|bound| printable(bound, 1.0)));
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

/// What is reported of a solve with `--integer`.
#[derive(Clone, Copy, Serialize)]
pub(crate) struct Search {
    best_bound: Option<f64>,
    pub(crate) nodes: usize,
}

impl Search {
    pub(crate) fn new(nodes: Option<usize>, best_bound: Option<f64>) -> Option<Self> {
        nodes.map(|nodes| Search { best_bound, nodes })
    }
}

/// What is reported of a solve, for any kind of problem.
pub(crate) struct Answer<'a> {
    pub(crate) status: Status,
    pub(crate) verified: bool,
    pub(crate) reason: Option<&'a str>,
    pub(crate) method: Method,
    pub(crate) iterations: usize,
    pub(crate) time: Duration,
    pub(crate) phases: &'a [Phase],
    pub(crate) measures: &'a Measures,
    /// The lower and the upper one.
    pub(crate) bounds: [Option<f64>; 2],
    pub(crate) search: Option<Search>,
    pub(crate) y: Option<Vec<f64>>,
    /// Missing for a format whose report has no such key.
    pub(crate) x: Option<Option<Vec<f64>>>,
}

impl<'a> Answer<'a> {
    /// It has no vectors, since those depend on the model's file.
    pub(crate) fn of_model(solution: &'a conic::Solution) -> Self {
        Answer {
            status: solution.status,
            verified: solution.verified,
            reason: solution.reason.as_deref(),
            method: solution.method,
            iterations: solution.iterations,
            time: solution.time,
            phases: &solution.phases,
            measures: &solution.measures,
            bounds: [solution.lower_bound, solution.upper_bound],
            search: Search::new(solution.nodes, solution.best_bound),
            y: None,
            x: None,
        }
    }
}

pub(crate) fn solution_summary(solution: &Answer<'_>, notation: &Notation) -> Summary {
    let mut summary = Summary::default();
    summary.status(
        solution.status,
        solution.verified,
        solution.reason,
        notation,
    );
    summary.line("method", solution.method);
    summary.measures(solution.measures, solution.bounds, notation);
    if let Some(Search { best_bound, nodes }) = solution.search {
        summary.number("best bound", best_bound);
        summary.line("nodes", nodes);
    }
    summary.line("iterations", solution.iterations);
    summary.line(
        "seconds",
        format_args!("{:.3}", solution.time.as_secs_f64()),
    );
    summary
}

pub(crate) fn solution_json(solution: &Answer<'_>, notation: &Notation) -> impl Serialize {
    #[derive(Serialize)]
    struct Report<'a> {
        status: &'static str,
        verified: bool,
        reason: Option<&'a str>,
        method: &'static str,
        iterations: usize,
        seconds: f64,
        #[serde(flatten)]
        figures: Figures,
        #[serde(flatten)]
        search: Option<Search>,
        y: Option<&'a [f64]>,
        #[serde(skip_serializing_if = "Option::is_none")]
        x: Option<&'a Option<Vec<f64>>>,
    }
    Report {
        status: solution.status.name(),
        verified: solution.verified,
        reason: solution.reason,
        method: solution.method.name(),
        iterations: solution.iterations,
        seconds: solution.time.as_secs_f64(),
        figures: Figures::new(solution.measures, solution.bounds, notation),
        search: solution.search,
        y: solution.y.as_deref(),
        x: solution.x.as_ref(),
    }
}

pub(crate) fn verdict_summary(
    Verdict {
        status,
        measures,
        verified,
        reason,
        ..
    }: &Verdict,
    notation: &Notation,
) -> Summary {
    let mut summary = Summary::default();
    summary.status(*status, *verified, reason.as_deref(), notation);
    summary.measures(
        measures,
        [measures.lower_bound, measures.upper_bound],
        notation,
    );
    if let Some(gap) = measures.hidden_gap {
        summary.line("hidden gap", format_args!("{:.1}", Scientific(gap)));
    }
    summary
}

pub(crate) fn verdict_json(verdict: &Verdict, notation: &Notation) -> impl Serialize {
    #[derive(Serialize)]
    struct Report<'a> {
        status: &'static str,
        verified: bool,
        reason: Option<&'a str>,
        #[serde(flatten)]
        figures: Figures,
    }
    let measures = &verdict.measures;
    Report {
        status: verdict.status.name(),
        verified: verdict.verified,
        reason: verdict.reason.as_deref(),
        figures: Figures::new(
            measures,
            [measures.lower_bound, measures.upper_bound],
            notation,
        ),
    }
}

/// The JSON keys that a solve and a check share.
#[derive(Serialize)]
struct Figures {
    objective: Option<f64>,
    primal_objective: Option<f64>,
    dual_objective: Option<f64>,
    lower_bound: Option<f64>,
    upper_bound: Option<f64>,
    dimacs: Option<[f64; 6]>,
    hidden_gap: Option<f64>,
}

impl Figures {
    /// A solve's bounds may come from other points than the one that was measured.
    fn new(
        measures: &Measures,
        [lower_bound, upper_bound]: [Option<f64>; 2],
        notation: &Notation,
    ) -> Self {
        Figures {
            objective: notation.stated(measures.primal_objective, measures.dual_objective),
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
pub(crate) fn phases(reading: Duration, solution: &Answer<'_>) -> String {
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

#[cfg(test)]
mod tests {
    use super::*;
    #[test]
    fn a_printed_bound_is_rounded_outwards() {
        let printed = |bound, sign| format!("{:.DECIMALS$e}", printable(bound, sign));
        assert_eq!(printed(2.0 / 3.0, -1.0), "6.6666666666e-1");
        assert_eq!(printed(2.0 / 3.0, 1.0), "6.6666666667e-1");
        assert_eq!(printed(-1.0 / 3.0, -1.0), "-3.3333333334e-1");
        assert_eq!(printed(1f64.next_down(), -1.0), "9.9999999990e-1");
        assert_eq!(printed(23.0, 1.0), "2.3000000000e1");
    }
}
