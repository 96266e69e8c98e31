//! An open input, whose errors and warnings name the file.

use std::fmt::Display;
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use eigencut_sdp::io::{Parsed, ReadError};
use eigencut_text::Format;

use super::{Content, input_name};
use crate::{Failure, terminal};

pub(crate) struct Input {
    path: PathBuf,
    content: Content,
    source: Box<dyn Read>,
}

impl Input {
    pub(super) fn new(path: &Path, content: Content, source: Box<dyn Read>) -> Self {
        Input {
            path: path.to_owned(),
            content,
            source,
        }
    }

    /// The same input, once it is known better what it should hold.
    pub(crate) fn expecting(self, content: Content) -> Self {
        Input { content, ..self }
    }

    /// The format that the start of the file shows. A reader will still get all of the file.
    pub(crate) fn format(&mut self) -> Result<Option<Format>, Failure> {
        let mut head = Vec::new();
        let mut start = self.source.by_ref().take(Format::HEAD_BYTES as u64);
        let read = start.read_to_end(&mut head);
        read.map_err(|error| Failure::in_file(&self.path, error))?;
        let format = Format::sniff(&head);
        // A terminal that has given its end once would wait for a second.
        let has_more = head.len() == Format::HEAD_BYTES;
        let rest = std::mem::replace(&mut self.source, Box::new(io::empty()));
        let rest = rest.take(if has_more { u64::MAX } else { 0 });
        self.source = Box::new(io::Cursor::new(head).chain(rest));
        Ok(format)
    }

    /// Runs a reader. Its error gets the file's name, and the file's format if that is another.
    pub(crate) fn read<T, E: Display>(
        self,
        reader: impl FnOnce(&mut dyn Read) -> Result<T, E>,
    ) -> Result<T, Failure> {
        let mut source = Recorder {
            source: self.source,
            head: Vec::new(),
        };
        reader(&mut source).map_err(|error| {
            let message = self.content.explain(error.to_string(), &source.head);
            Failure::in_file(&self.path, message)
        })
    }

    /// [`Self::read`] for a reader with warnings, which are printed.
    pub(crate) fn parse<T>(
        self,
        reader: impl FnOnce(&mut dyn Read) -> Result<Parsed<T>, ReadError>,
    ) -> Result<T, Failure> {
        let name = input_name(&self.path);
        let parsed = self.read(reader)?;
        for warning in parsed.warnings {
            terminal::warn(&format_args!("{name}: {warning}"));
        }
        Ok(parsed.value)
    }
}

/// Keeps the first bytes that pass, since a pipe cannot be read again.
struct Recorder {
    source: Box<dyn Read>,
    head: Vec<u8>,
}

impl Read for Recorder {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.source.read(buffer)?;
        let room = Format::HEAD_BYTES - self.head.len();
        self.head.extend(&buffer[..count.min(room)]);
        Ok(count)
    }
}
