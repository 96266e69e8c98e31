//! What an input should hold, and what to tell a user who has given a file of another kind.

use eigencut_text::Format;

/// What a command expects of an input.
#[derive(Clone, Copy)]
pub(crate) enum Content {
    /// In any format that `solve` takes.
    Problem,
    Sdpa,
    LinearProgram,
    Solution,
    CbfSolution,
    SedumiSolution,
    /// A saved state or a solution.
    WarmStart,
    Graph,
    Ellipsoids,
}

impl Content {
    /// The message for a reader's `error`, on a file that starts with `head`. The format is only a
    /// guess, so the error is kept.
    pub(super) fn explain(self, error: String, head: &[u8]) -> String {
        match Format::sniff(head).filter(|&format| !self.comes_as(format)) {
            Some(format) => format!(
                "this looks like {}{}\n  (read as {}: {error})",
                format.description(),
                advice(format),
                self.description()
            ),
            None => error,
        }
    }

    fn comes_as(self, format: Format) -> bool {
        use Format::{DimacsGraph, EdgeList, MatrixMarket};
        match self {
            Content::Problem => matches!(format, Format::Sdpa | Format::Cbf | Format::Matlab),
            Content::Sdpa => format == Format::Sdpa,
            Content::CbfSolution => format == Format::CbfSolution,
            Content::SedumiSolution => format == Format::Matlab,
            Content::LinearProgram => format == Format::Mps,
            Content::Solution => format == Format::Solution,
            Content::WarmStart => matches!(format, Format::Solution | Format::State),
            Content::Graph => matches!(format, DimacsGraph | EdgeList | MatrixMarket),
            Content::Ellipsoids => false,
        }
    }

    fn description(self) -> &'static str {
        match self {
            Content::Problem | Content::Sdpa => Format::Sdpa.description(),
            Content::CbfSolution => Format::CbfSolution.description(),
            Content::SedumiSolution => "SeDuMi's x and y",
            Content::LinearProgram => Format::Mps.description(),
            Content::Solution | Content::WarmStart => Format::Solution.description(),
            Content::Graph => "a graph",
            Content::Ellipsoids => "a list of ellipsoids",
        }
    }
}

/// The end of a sentence that has named the format.
fn advice(format: Format) -> &'static str {
    match format {
        Format::Sdpa => ": solve it with `eigencut solve FILE`",
        Format::Mps => ": solve it with `eigencut lp FILE`",
        Format::Lp => ", which no command reads: save it as MPS, for `eigencut lp`",
        Format::Cbf | Format::Matlab => {
            ": `eigencut solve FILE` solves such a problem, and `eigencut convert` writes it as SDPA"
        }
        Format::MatrixMarket | Format::DimacsGraph | Format::EdgeList => {
            ": `eigencut model maxcut FILE` makes a problem of it, as do `theta` and `bisection`"
        }
        Format::Solution | Format::CbfSolution => ": measure it with `eigencut check PROBLEM FILE`",
        Format::State => ": start from it with `eigencut solve PROBLEM --warm-start FILE`",
        Format::Factors => ", which no command reads: `--solution` writes a point that they do",
        Format::WebPage => ": a download may have failed",
        _ => ", which no command reads",
    }
}
