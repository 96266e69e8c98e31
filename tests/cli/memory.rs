//! Under a limit on its memory the command answers or refuses, and never aborts.

use std::fmt::Write;
use std::process::Command;

/// In kibibytes: from too little to read the problem to more than its solve needs.
const LIMITS: [u32; 7] = [16_000, 22_000, 28_000, 36_000, 48_000, 64_000, 400_000];
const BLOCKS: usize = 20_000;

/// Blocks of order 2 whose traces add up to 1.
fn tiny_blocks() -> String {
    let mut text = format!("1\n{BLOCKS}\n{}\n1\n", "2 ".repeat(BLOCKS));
    for k in 1..=BLOCKS {
        writeln!(text, "0 {k} 1 2 {k}e-4\n1 {k} 1 1 1\n1 {k} 2 2 1").unwrap();
    }
    text
}

#[test]
fn every_limit_gives_an_answer_or_a_refusal_with_the_size() {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("p"), tiny_blocks()).unwrap();
    let run = |script: String| {
        let mut shell = Command::new("sh");
        shell.args(["-c", &script, env!("CARGO_BIN_EXE_eigencut")]);
        shell
            .env("RAYON_NUM_THREADS", "1")
            .current_dir(&folder)
            .output()
            .unwrap()
    };
    assert!(
        run("\"$0\" solve p --solution s".to_owned())
            .status
            .success()
    );
    for kind in ["-v", "-d"] {
        for command in ["solve p", "info p", "check p s"] {
            let is_answered = LIMITS.map(|limit| {
                let output = run(format!("ulimit {kind} {limit}; exec \"$0\" {command}"));
                let errors = String::from_utf8_lossy(&output.stderr);
                let is_refused = output.status.code() == Some(2) && errors.contains("memory");
                assert!(
                    output.status.success() || is_refused,
                    "ulimit {kind} {limit}; {command}: {errors}"
                );
                output.status.success()
            });
            assert!(
                !is_answered[0] && is_answered[LIMITS.len() - 1],
                "{kind} {command}: {is_answered:?}"
            );
        }
    }
}
