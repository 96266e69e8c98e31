//! Ctrl-C and SIGTERM.

use std::io::{BufRead, BufReader};
use std::process::{Command, Stdio};

use crate::support::{Run, Sandbox};

#[test]
fn the_first_signal_returns_and_writes_the_best_point() {
    let sandbox = Sandbox::new();
    assert_eq!(
        sandbox
            .run("model random --constraints 150 --blocks 40 --density 0.05 -o hard")
            .code,
        0
    );
    for signal in ["INT", "TERM"] {
        // Young's loop needs far longer than the limit for this tolerance.
        let options =
            "--method classic --objective-floor -1e6 --tol 1e-13 --time-limit 60 --threads 1";
        let mut command =
            sandbox.command(&format!("solve hard {options} --json --solution {signal}"));
        let mut child = command
            .stdout(Stdio::piped())
            .stderr(Stdio::piped())
            .spawn()
            .unwrap();
        let mut log = BufReader::new(child.stderr.take().unwrap()).lines();
        log.find(|line| line.as_ref().unwrap().starts_with("    2 "))
            .unwrap()
            .unwrap();
        let kill = format!("kill -{signal} {}", child.id());
        assert!(
            Command::new("sh")
                .args(["-c", &kill])
                .status()
                .unwrap()
                .success()
        );
        log.for_each(drop);

        let run = Run::from(child.wait_with_output().unwrap());
        assert!(
            run.code == 1 && run.json()["status"] == "interrupted",
            "{run:?}"
        );
        let written = sandbox.run(&format!("check hard {signal} --json")).json();
        assert!(written["dual_objective"].is_f64());
        assert_eq!(written["dual_objective"], run.json()["dual_objective"]);
    }
}
