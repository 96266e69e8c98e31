//! What the subjects share.

use std::fs;
use std::path::Path;

use eigencut_sdp::{Problem, io};

/// A file from the repository's `examples` folder.
pub(crate) fn example_bytes(name: &str) -> Vec<u8> {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("../../examples");
    fs::read(folder.join(name)).unwrap()
}

/// A problem from the repository's `examples` folder.
pub(crate) fn example(name: &str) -> Problem {
    io::read_problem(&example_bytes(name)[..]).unwrap().value
}

/// The problem in the text of an SDPA file.
pub(crate) fn parse(text: &str) -> Problem {
    io::read_problem(text.as_bytes()).unwrap().value
}
