//! Tells whether two paths name one file, through links and redirections too.

use std::path::{Path, PathBuf};

/// A regular file, or the place of one. Devices and pipes have no identity: sharing them is harmless.
#[derive(PartialEq)]
pub(super) enum Identity {
    /// The device and the inode.
    #[cfg(unix)]
    Node(u64, u64),
    /// A path without links.
    Place(PathBuf),
}

#[cfg(unix)]
impl Identity {
    pub(super) fn of(path: &Path) -> Option<Self> {
        Self::of_node(&path.metadata().ok()?)
    }

    pub(super) fn of_stdin() -> Option<Self> {
        Self::of_stream(std::io::stdin())
    }

    pub(super) fn of_stdout() -> Option<Self> {
        Self::of_stream(std::io::stdout())
    }

    pub(super) fn of_stderr() -> Option<Self> {
        Self::of_stream(std::io::stderr())
    }

    fn of_stream(stream: impl std::os::fd::AsFd) -> Option<Self> {
        let file = std::fs::File::from(stream.as_fd().try_clone_to_owned().ok()?);
        Self::of_node(&file.metadata().ok()?)
    }

    fn of_node(node: &std::fs::Metadata) -> Option<Self> {
        use std::os::unix::fs::MetadataExt;
        node.is_file()
            .then(|| Identity::Node(node.dev(), node.ino()))
    }
}

#[cfg(not(unix))]
impl Identity {
    pub(super) fn of(path: &Path) -> Option<Self> {
        let place = path.canonicalize().ok()?;
        place.is_file().then_some(Identity::Place(place))
    }

    pub(super) fn of_stdin() -> Option<Self> {
        None
    }

    pub(super) fn of_stdout() -> Option<Self> {
        None
    }

    pub(super) fn of_stderr() -> Option<Self> {
        None
    }
}
