//! The files of one command. Open the inputs and claim the outputs before any long work: a path
//! that cannot be written, or that would overwrite an input, is then refused at once.

mod content;
mod identity;
mod input;
mod output;
pub(crate) mod suffix;

use std::fmt::Display;
use std::fs::File;
use std::io::{self, Read};
use std::path::{Path, PathBuf};

pub(crate) use content::Content;
use identity::Identity;
pub(crate) use input::Input;
pub(crate) use output::Output;

use crate::{Failure, terminal};

/// The path that stands for standard input or output.
pub(crate) const STANDARD_STREAM: &str = "-";

fn is_standard_stream(path: &Path) -> bool {
    path.as_os_str() == STANDARD_STREAM
}

/// An input's name in messages.
pub(crate) fn input_name(path: &Path) -> String {
    if is_standard_stream(path) {
        "standard input".to_owned()
    } else {
        terminal::printable(&path.to_string_lossy())
    }
}

/// What a command has opened so far.
#[derive(Default)]
pub(crate) struct Files {
    /// The files in use, each with its role.
    taken: Vec<(Identity, &'static str)>,
    stdin_is_taken: bool,
    stdout_is_taken: bool,
}

impl Files {
    /// Keeps outputs off standard output, where a JSON report must stand alone.
    pub(crate) fn reserve_stdout(&mut self) {
        self.stdout_is_taken = true;
    }

    /// Opens an input; `-` is standard input.
    pub(crate) fn input(&mut self, path: &Path, content: Content) -> Result<Input, Failure> {
        let (source, identity): (Box<dyn Read>, _) = if is_standard_stream(path) {
            if std::mem::replace(&mut self.stdin_is_taken, true) {
                return Err(Failure::new("only one input can come from standard input"));
            }
            (Box::new(io::stdin()), Identity::of_stdin())
        } else {
            let file = File::open(path).map_err(|error| Failure::in_file(path, error))?;
            (Box::new(file), Identity::of(path))
        };
        self.taken
            .extend(identity.map(|identity| (identity, "an input")));
        Ok(Input::new(path, content, source))
    }

    /// Claims an output, after all inputs; `-` is standard output. Nothing is written yet.
    pub(crate) fn output(&mut self, path: &Path) -> Result<Output, Failure> {
        let output = self.output_without_warning(path)?;
        if let Some(suffix) = suffix::other_archive(path) {
            terminal::warn(&format_args!(
                "{} will not be compressed, in spite of its .{suffix}: name it .gz to get gzip",
                input_name(path)
            ));
        }
        Ok(output)
    }

    /// [`Self::output`] for an SVG picture, whose name must not promise another format.
    pub(crate) fn picture(&mut self, path: &Path) -> Result<Output, Failure> {
        match suffix::other_picture(path) {
            Some(suffix) => Err(output::failure(
                path,
                &format_args!(
                    "plots are SVG, not {}: name the file .svg",
                    suffix.to_uppercase()
                ),
            )),
            None => self.output(path),
        }
    }

    /// [`Self::output`] for a command that must leave standard error empty.
    pub(crate) fn output_without_warning(&mut self, path: &Path) -> Result<Output, Failure> {
        let refusal = |cause: &dyn Display| output::failure(path, cause);
        let output = Output::locate(path).map_err(|error| refusal(&error))?;
        if output.is_stdout() && std::mem::replace(&mut self.stdout_is_taken, true) {
            return Err(refusal(&"standard output is already in use"));
        }
        if let Some(identity) = output.identity() {
            if let Some((_, role)) = self.taken.iter().find(|(other, _)| *other == identity) {
                return Err(refusal(&format_args!("it is also {role}")));
            }
            self.taken.push((identity, "another output"));
        }
        output.probe().map_err(|error| refusal(&error))?;
        Ok(output)
    }

    /// [`Self::output`] for a path that the user may leave out.
    pub(crate) fn optional_output(
        &mut self,
        path: Option<&PathBuf>,
    ) -> Result<Option<Output>, Failure> {
        path.map(|path| self.output(path)).transpose()
    }

    /// [`Self::output`] for a file that may take the place of one input, its `predecessor`.
    pub(crate) fn successor(
        &mut self,
        path: &Path,
        predecessor: Option<&Path>,
    ) -> Result<Output, Failure> {
        if let Some(old) = predecessor.and_then(Identity::of)
            && Identity::of(path).as_ref() == Some(&old)
            && let Some(index) = self.taken.iter().position(|(taken, _)| *taken == old)
        {
            self.taken.remove(index);
        }
        self.output(path)
    }
}
