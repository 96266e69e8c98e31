//! The result of a solve or a check, for people and as JSON.

use std::fmt::Display;
use std::time::Duration;

use eigencut_sdp::io::Scientific;
use eigencut_sdp::{Measures, Problem, Solution, Status, Verdict};

use crate::json::Object;

/// Lines of a label and a value.
#[derive(Default)]
pub(crate) struct Summary(String);

impl Summary {
    pub(crate) fn line(&mut self, label: &str, value: impl Display) {
        self.0 += &format!("{label:<18} {value}\n");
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

pub(crate) fn solution_json(solution: &Solution) -> Object {
    let object = Object::default()
        .with("status", solution.status.name())
        .with("method", solution.method.name())
        .with("iterations", solution.iterations)
        .with("seconds", solution.time.as_secs_f64());
    let bounds = [solution.lower_bound, solution.upper_bound];
    with_measures(object, &solution.measures, bounds).with("y", solution.point.y())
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

pub(crate) fn verdict_json(
    Verdict {
        status, measures, ..
    }: &Verdict,
) -> Object {
    let object = Object::default().with("status", status.name());
    with_measures(
        object,
        measures,
        [measures.lower_bound, measures.upper_bound],
    )
}

fn with_measures(object: Object, measures: &Measures, [lower, upper]: [Option<f64>; 2]) -> Object {
    object
        .with("primal_objective", measures.primal_objective)
        .with("dual_objective", measures.dual_objective)
        .with("lower_bound", lower)
        .with("upper_bound", upper)
        .with("dimacs", measures.dimacs.as_ref().map(|errors| &errors[..]))
        .with("hidden_gap", measures.hidden_gap)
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
