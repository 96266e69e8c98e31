//! What the subjects share.

use std::fs;
use std::path::Path;

use eigencut_sdp::{Problem, Solution, Status, io};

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

/// Asserts the status `optimal`, an objective near `optimum`, and that no bound misses it.
pub(crate) fn assert_optimal_at(solution: &Solution, optimum: f64) {
    assert_eq!(solution.status, Status::Optimal, "{:?}", solution.reason);
    let value = solution.measures.dual_objective.unwrap();
    assert!(
        (value - optimum).abs() <= 1e-6 * (1.0 + optimum.abs()),
        "{value} for {optimum}"
    );
    assert!(solution.lower_bound.is_none_or(|bound| bound <= optimum));
    assert!(solution.upper_bound.is_none_or(|bound| bound >= optimum));
}
