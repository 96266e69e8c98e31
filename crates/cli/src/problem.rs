//! A problem as its file states it, and the words in which its results are shown.

use eigencut_sdp::conic::{self, Model, Sense};
use eigencut_sdp::io::{self, ModelFile, ProblemFile};
use eigencut_sdp::{Problem, Progress};

use crate::Failure;
use crate::files::{Content, Input};
use crate::report::{self, counted};

pub(crate) enum Stated {
    Sdpa(Problem),
    Conic(Conic),
}

/// A CBF or a .mat file.
pub(crate) struct Conic {
    pub(crate) file: ModelFile,
    pub(crate) is_cbf: bool,
}

impl Conic {
    pub(crate) fn read_solution(&self, input: Input) -> Result<conic::Point, Failure> {
        let content = match self.is_cbf {
            true => Content::CbfSolution,
            false => Content::SedumiSolution,
        };
        input
            .expecting(content)
            .parse(|source| self.file.read_solution(source))
    }
}

impl Stated {
    pub(crate) fn read(input: Input) -> Result<Self, Failure> {
        Self::of(input.parse(|source| io::read_any(source))?)
    }

    /// The same with its integer variables, and no warning of them.
    pub(crate) fn read_with_integers(input: Input) -> Result<(Self, Vec<usize>), Failure> {
        let (file, integers) = input.parse(|source| io::read_with_integers(source))?;
        Ok((Self::of(file)?, integers))
    }

    fn of(file: ProblemFile) -> Result<Self, Failure> {
        match file {
            ProblemFile::Sdpa(problem) => Ok(Stated::Sdpa(problem)),
            ProblemFile::Cbf(file) => Ok(Stated::Conic(Conic { file, is_cbf: true })),
            ProblemFile::Sedumi(file) => Ok(Stated::Conic(Conic {
                file,
                is_cbf: false,
            })),
            _ => Err(Failure::new("the command cannot solve this kind of file")),
        }
    }

    /// Its sizes, in a few words.
    pub(crate) fn sizes(&self) -> String {
        match self {
            Stated::Sdpa(problem) => report::sizes(problem),
            Stated::Conic(conic) => model_sizes(conic.file.model()),
        }
    }

    pub(crate) fn notation(&self) -> Notation {
        match self {
            Stated::Sdpa(_) => Notation::SDPA,
            Stated::Conic(conic) => Notation::of(conic.file.model()),
        }
    }
}

pub(crate) fn model_sizes(model: &Model) -> String {
    let (columns, rows) = match model.is_stated_as_dual() {
        true => ("constraint", "variable"),
        false => ("variable", "row"),
    };
    format!(
        "{}, {} in {}, {}",
        counted(model.variable_count(), columns),
        counted(model.row_count(), rows),
        counted(model.cones().len(), "cone"),
        counted(model.matrix_entries().len(), "nonzero")
    )
}

/// Each pair has the primal's word, and then the dual's.
#[derive(Clone, Copy)]
pub(crate) struct Notation {
    /// The titles of the objectives in a table.
    pub(crate) objectives: [&'static str; 2],
    /// Those in a picture.
    pub(crate) legends: [&'static str; 2],
    pub(crate) variables: [&'static str; 2],
    primal_sense: Sense,
    /// Whether the problem as its author states it is the one that is called the dual.
    is_dual_stated: bool,
    /// Whether the iterations are the rounds of a search.
    pub(crate) is_search: bool,
}

impl Notation {
    pub(crate) const SDPA: Notation = Notation {
        objectives: ["tr(CX)", "b'y"],
        legends: ["primal tr(CX)", "dual b'y"],
        variables: ["X", "y"],
        primal_sense: Sense::Maximize,
        is_dual_stated: true,
        is_search: false,
    };

    pub(crate) fn of(model: &Model) -> Self {
        let is_dual = model.is_stated_as_dual();
        Notation {
            objectives: ["primal", "dual"],
            legends: ["primal objective", "dual objective"],
            variables: ["x", if is_dual { "y" } else { "z" }],
            primal_sense: match (model.sense() == Sense::Minimize) != is_dual {
                true => Sense::Minimize,
                false => Sense::Maximize,
            },
            // Whichever side they are on, the integers belong to the problem as it is stated.
            is_dual_stated: is_dual && !model.integers().is_empty(),
            is_search: false,
        }
    }

    /// The same for branch and cut, where the stated problem has the incumbent and its dual the bound.
    pub(crate) fn of_search(self) -> Self {
        let names = self.stated(["incumbent", "bound"], ["bound", "incumbent"]);
        Notation {
            objectives: names,
            legends: names,
            is_search: true,
            ..self
        }
    }

    /// The gap of an iterate, with the sign that makes it positive if both sides are feasible.
    pub(crate) fn gap(&self, progress: &Progress) -> Option<f64> {
        progress.gap().map(|gap| match self.primal_sense {
            Sense::Maximize => gap,
            // Unlike -gap, this is never a negative zero.
            Sense::Minimize => 0.0 - gap,
        })
    }

    /// Of the primal's figure and the dual's, that of the problem as its author states it.
    pub(crate) fn stated<T>(&self, primal: T, dual: T) -> T {
        if self.is_dual_stated { dual } else { primal }
    }
}
