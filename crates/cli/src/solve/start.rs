//! `--warm-start`: a saved state or a solution file, told apart by content.

use std::path::Path;

use eigencut_sdp::{Solver, StateError, WarmStart, io};

use crate::Failure;
use crate::files::{Files, Input};

/// More than the mark that opens a saved state.
const HEAD_BYTES: u64 = 64;

pub(super) struct Start<'a> {
    path: &'a Path,
    input: Input,
    is_state: bool,
}

impl<'a> Start<'a> {
    pub(super) fn open(path: &'a Path, files: &mut Files) -> Result<Self, Failure> {
        let mut input = files.input(path)?;
        let head = input.peek(HEAD_BYTES)?;
        let is_state = !matches!(WarmStart::read(&head[..]), Err(StateError::NotAState));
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
