//! The `eigencut` command.

fn main() {}
