//! What the subjects share.

use std::fs::File;
use std::path::Path;

use eigencut_sdp::{Problem, io};

/// A problem from the repository's `examples` folder.
pub(crate) fn example(name: &str) -> Problem {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("../../examples");
    let file = File::open(folder.join(name)).unwrap();
    io::read_problem(file).unwrap().value
}

/// The problem in the text of an SDPA file.
pub(crate) fn parse(text: &str) -> Problem {
    io::read_problem(text.as_bytes()).unwrap().value
}
