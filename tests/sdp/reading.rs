//! SDPA files as people write them.

use crate::support::{example, parse};

#[test]
fn a_dense_file_gives_the_same_problem() {
    let dense = "2\n1\n2\n{1, 1}\n{{1, 2}, {2, 3}}\n{{2, 4}, {4, 0}}\n{{2, 0}, {0, 6}}\n";
    assert_eq!(parse(dense), example("young.dat-s"));
}
