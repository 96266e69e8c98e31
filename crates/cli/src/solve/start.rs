//! `--warm-start`: a saved state or a solution file, told apart by content.

use std::path::Path;

use eigencut_sdp::{Solver, WarmStart, io};
use eigencut_text::Format;

use crate::Failure;
use crate::files::{Content, Files, Input};

pub(super) struct Start<'a> {
    path: &'a Path,
    input: Input,
    is_state: bool,
}

impl<'a> Start<'a> {
    pub(super) fn open(path: &'a Path, files: &mut Files) -> Result<Self, Failure> {
        let mut input = files.input(path, Content::WarmStart)?;
        let is_state = input.format()? == Some(Format::State);
        Ok(Start {
            path,
            input,
            is_state,
        })
    }

    /// The file's path, if it holds a saved state.
    pub(super) fn state_path(&self) -> Option<&'a Path> {
        self.is_state.then_some(self.path)
    }

    pub(super) fn apply(self, solver: &mut Solver) -> Result<(), Failure> {
        let start = if self.is_state {
            self.input.read(|source| WarmStart::read(source))?
        } else {
            self.input
                .parse(|source| io::read_solution(solver.problem(), source))?
                .into()
        };
        solver
            .set_warm_start(start)
            .map_err(|error| Failure::in_file(self.path, error))
    }
}
