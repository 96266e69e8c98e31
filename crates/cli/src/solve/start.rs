//! `--warm-start`: a saved state or a solution file, told apart by content.

use std::path::Path;

use eigencut_sdp::{WarmStart, io};
use eigencut_text::Format;

use super::job::Job;
use super::outputs::only_for_sdpa;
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

    pub(super) fn apply(self, job: &mut Job) -> Result<(), Failure> {
        let outcome = match job {
            Job::Sdpa(solver) if self.is_state => {
                solver.set_warm_start(self.input.read(|source| WarmStart::read(source))?)
            }
            Job::Sdpa(solver) => {
                let point = self
                    .input
                    .parse(|source| io::read_solution(solver.problem(), source))?;
                solver.set_warm_start(point)
            }
            Job::Conic(..) if self.is_state => return Err(only_for_sdpa("a saved state")),
            Job::Conic(problem, solver) => {
                solver.set_warm_start(&problem.read_solution(self.input)?)
            }
        };
        outcome.map_err(|error| Failure::in_file(self.path, error))
    }
}
