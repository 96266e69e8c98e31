//! Runs the binary in a folder of its own.

use std::fs;
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::process::{Command, Output};

use tempfile::TempDir;

pub(crate) const BINARY: &str = env!("CARGO_BIN_EXE_eigencut");

/// The optimum of `young.dat-s`.
pub(crate) const YOUNG: f64 = 35.0 / 38.0;
/// x = -1 with x >= 0.
pub(crate) const PRIMAL_INFEASIBLE: &str = "1\n1\n1\n-1\n0 1 1 1 1\n1 1 1 1 1\n";
/// y >= 1 and -y >= 1.
pub(crate) const DUAL_INFEASIBLE: &str =
    "1\n1\n-2\n1\n0 1 1 1 1\n0 1 2 2 1\n1 1 1 1 1\n1 1 2 2 -1\n";

/// A temporary working directory that starts with a copy of the repository's examples.
pub(crate) struct Sandbox(TempDir);

impl Sandbox {
    pub(crate) fn new() -> Self {
        Self::with_copy_of("examples")
    }

    /// One that starts with the files of another folder of the repository.
    pub(crate) fn with_copy_of(folder: &str) -> Self {
        let sandbox = Sandbox(TempDir::new().unwrap());
        let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("../..");
        for entry in fs::read_dir(root.join(folder)).unwrap().map(Result::unwrap) {
            if entry.path().is_file() {
                fs::copy(entry.path(), sandbox.0.path().join(entry.file_name())).unwrap();
            }
        }
        sandbox
    }

    pub(crate) fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub(crate) fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        fs::write(self.path(name), content).unwrap();
    }

    pub(crate) fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap()
    }

    /// The binary with these arguments, which are split at blanks.
    pub(crate) fn command(&self, arguments: &str) -> Command {
        let mut command = Command::new(BINARY);
        command
            .args(arguments.split_whitespace())
            .current_dir(self.0.path());
        command
    }

    /// Runs with this on standard input, which must fit in a pipe's buffer.
    pub(crate) fn feed(&self, arguments: &str, input: impl AsRef<[u8]>) -> Run {
        let (reader, mut writer) = io::pipe().unwrap();
        writer.write_all(input.as_ref()).unwrap();
        drop(writer);
        self.command(arguments)
            .stdin(reader)
            .output()
            .unwrap()
            .into()
    }

    pub(crate) fn run(&self, arguments: &str) -> Run {
        self.command(arguments).output().unwrap().into()
    }
}

/// What a finished process left.
#[derive(Debug)]
pub(crate) struct Run {
    pub(crate) code: i32,
    pub(crate) stdout: String,
    pub(crate) stderr: String,
}

impl From<Output> for Run {
    fn from(output: Output) -> Self {
        Run {
            code: output.status.code().expect("a signal ended the process"),
            stdout: String::from_utf8(output.stdout).unwrap(),
            stderr: String::from_utf8(output.stderr).unwrap(),
        }
    }
}

impl Run {
    /// Standard output, which must be one JSON value and nothing else.
    #[track_caller]
    pub(crate) fn json(&self) -> serde_json::Value {
        serde_json::from_str(&self.stdout).unwrap_or_else(|error| panic!("{error}: {self:?}"))
    }

    /// Asserts that the JSON report proves this optimum.
    #[track_caller]
    pub(crate) fn assert_optimum(&self, optimum: f64) {
        let report = self.json();
        assert!(self.code == 0 && report["status"] == "optimal", "{self:?}");
        let miss = report["dual_objective"].as_f64().unwrap() - optimum;
        assert!(miss.abs() < 1e-5 * (1.0 + optimum.abs()), "{self:?}");
    }

    /// Asserts exit status 2, an empty standard output, and a message with these words.
    #[track_caller]
    pub(crate) fn assert_refused(&self, words: &str) {
        assert!(
            self.code == 2 && self.stdout.is_empty() && self.stderr.contains(words),
            "{self:?}"
        );
    }
}
