//! The `eigencut` program.

use std::process::ExitCode;

fn main() -> ExitCode {
    eigencut::main(std::env::args_os().collect()).into()
}
