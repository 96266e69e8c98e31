//! An output that is either written whole or left as it was.

use std::fmt::Display;
use std::fs::File;
use std::io::{self, BufWriter, ErrorKind, Write};
use std::path::{Path, PathBuf};

use flate2::Compression;
use flate2::write::GzEncoder;
use tempfile::NamedTempFile;

use super::{Identity, is_standard_stream, suffix};
use crate::{Failure, terminal};

/// Linux gives up on a chain of links at the same length.
const MAX_LINKS: usize = 40;
/// The capacity of a Linux pipe; beyond it, fewer system calls gain nothing.
const BUFFER_BYTES: usize = 1 << 16;

/// A place that was checked to be writable.
pub(crate) struct Output {
    /// As the user gave it.
    path: PathBuf,
    target: Target,
}

enum Target {
    Stdout,
    Stderr,
    /// A device or a pipe, which must not be replaced.
    Device,
    /// A regular file, which need not exist yet, by its path without links.
    File(PathBuf),
}

pub(super) fn failure(path: &Path, cause: &dyn Display) -> Failure {
    let name = terminal::printable(&path.to_string_lossy());
    Failure::new(format_args!("cannot write {name}: {cause}"))
}

impl Output {
    pub(super) fn locate(path: &Path) -> io::Result<Self> {
        // Replacing the file behind a redirection would lose what else is printed to it.
        let is_behind = |stream: Option<Identity>| stream.is_some() && stream == Identity::of(path);
        let is_stdout = is_standard_stream(path) || path == Path::new("/dev/stdout");
        let target = match path.metadata() {
            _ if is_stdout || is_behind(Identity::of_stdout()) => Target::Stdout,
            _ if is_behind(Identity::of_stderr()) => Target::Stderr,
            Ok(node) if node.is_dir() => return Err(io::Error::other("it is a directory")),
            Ok(node) if node.is_file() => Target::File(path.canonicalize()?),
            Ok(_) => Target::Device,
            Err(error) if error.kind() == ErrorKind::NotFound => Target::File(new_place(path)?),
            Err(error) => return Err(error),
        };
        Ok(Output {
            path: path.to_owned(),
            target,
        })
    }

    pub(crate) fn is_stdout(&self) -> bool {
        matches!(self.target, Target::Stdout)
    }

    pub(super) fn identity(&self) -> Option<Identity> {
        match &self.target {
            Target::Stdout => Identity::of_stdout(),
            Target::Stderr => Identity::of_stderr(),
            Target::Device => None,
            Target::File(place) => Identity::of(place).or(Some(Identity::Place(place.clone()))),
        }
    }

    /// Tries all that writing needs, and leaves no trace. A pipe is not tried: opening and closing
    /// it would end its reader's input.
    pub(super) fn probe(&self) -> io::Result<()> {
        let Target::File(place) = &self.target else {
            return Ok(());
        };
        if place.exists() {
            File::options().write(true).open(place)?;
        }
        draft_beside(place).map(drop)
    }

    /// Writes the content, gzipped if the name asks for that. A reader that has closed its pipe
    /// wants no more, which is no failure.
    pub(crate) fn write(
        &self,
        content: impl FnOnce(&mut dyn Write) -> io::Result<()>,
    ) -> Result<(), Failure> {
        let fill = |sink: &mut dyn Write| {
            if !suffix::is_gzip(&self.path) {
                return buffered(sink, content);
            }
            let mut packer = GzEncoder::new(sink, Compression::default());
            buffered(&mut packer, content)?;
            packer.finish()?.flush()
        };
        let outcome = match &self.target {
            Target::Stdout => {
                // The two streams may lead to one file, where a sign of life would split a line.
                let _stderr = io::stderr().lock();
                fill(&mut io::stdout().lock())
            }
            Target::Stderr => fill(&mut io::stderr().lock()),
            Target::Device => File::options()
                .write(true)
                .open(&self.path)
                .and_then(|mut device| fill(&mut device)),
            Target::File(place) => draft_beside(place).and_then(|mut draft| {
                fill(draft.as_file_mut())?;
                replace(place, draft)
            }),
        };
        match outcome {
            Err(error) if error.kind() != ErrorKind::BrokenPipe => Err(failure(&self.path, &error)),
            _ => Ok(()),
        }
    }
}

fn buffered(
    sink: &mut dyn Write,
    content: impl FnOnce(&mut dyn Write) -> io::Result<()>,
) -> io::Result<()> {
    let mut sink = BufWriter::with_capacity(BUFFER_BYTES, sink);
    content(&mut sink)?;
    sink.flush()
}

/// Where a file that does not exist would be created: a dangling link is followed.
fn new_place(path: &Path) -> io::Result<PathBuf> {
    let mut path = std::path::absolute(path)?;
    for _ in 0..MAX_LINKS {
        match path.read_link() {
            Ok(next) => path.set_file_name(next),
            Err(_) => break,
        }
    }
    let names_folder = path.to_string_lossy().ends_with(std::path::is_separator);
    match (path.parent(), path.file_name()) {
        (Some(folder), Some(name)) if !names_folder => Ok(folder.canonicalize()?.join(name)),
        _ => Err(io::Error::other("it names a directory")),
    }
}

/// A temporary file, which is removed unless it takes the place of its target. It is in the
/// target's folder, since a rename is atomic only within one file system.
fn draft_beside(place: &Path) -> io::Result<NamedTempFile> {
    let folder = place.parent().unwrap_or(place);
    // `tempfile_in` would make a file that only its owner can read, whatever the umask.
    let draft = tempfile::Builder::new()
        .prefix(".eigencut-")
        .make_in(folder, |path| File::create_new(path))?;
    // Before any content, so that a private file's stays private. Some file systems have no
    // permissions to set.
    if let Ok(old) = place.metadata() {
        let _ = draft.as_file().set_permissions(old.permissions());
    }
    Ok(draft)
}

fn replace(place: &Path, draft: NamedTempFile) -> io::Result<()> {
    // A crash must not leave an empty file where a good one was.
    if place.exists() {
        draft.as_file().sync_data()?;
    }
    draft.persist(place).map(drop).map_err(io::Error::from)
}
