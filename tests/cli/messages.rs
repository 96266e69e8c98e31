//! What a user is told about a file of the wrong kind, an idle option, or a long wait.

use std::io::{BufRead, BufReader, Write};
use std::process::Stdio;

use crate::support::{Run, Sandbox, YOUNG};

const MPS: &str =
    "NAME ONE\nROWS\n N cost\n G row\nCOLUMNS\n x cost 1 row 1\nRHS\n rhs row 2\nENDATA\n";

#[test]
fn a_file_of_another_kind_is_named_with_the_command_that_takes_it() {
    let sandbox = Sandbox::new();
    sandbox.run("solve young.dat-s --solution point --save-state state.gz --factors terms");
    sandbox.write("mps", MPS);
    sandbox.write("lp", "Minimize\n x\nSubject To\n x >= 2\nEnd\n");
    sandbox.write("cbf", "VER\n3\n\nOBJSENSE\nMIN\n");
    sandbox.write("mat", "MATLAB 5.0 MAT-file\0\x01IM");
    sandbox.write(
        "mtx",
        "%%MatrixMarket matrix coordinate pattern symmetric\n2 2 1\n2 1\n",
    );
    let files = [
        (
            "young.dat-s",
            "an SDPA problem: solve it with `eigencut solve",
        ),
        ("mps", "an MPS file: solve it with `eigencut lp"),
        ("petersen.col", "a DIMACS graph: `eigencut model"),
        ("mtx", "a Matrix Market file: `eigencut model"),
        ("point", "a solution file: measure it with `eigencut check"),
        (
            "state.gz",
            "a saved state: start from it with `eigencut solve",
        ),
        ("terms", "a file of factors"),
        (
            "lp",
            "a linear program in LP format, which no command reads",
        ),
        ("cbf", "a problem in the Conic Benchmark Format"),
        ("mat", "a MATLAB .mat file"),
    ];
    for (command, own) in [
        ("solve", &["young.dat-s", "cbf", "mat"][..]),
        ("info", &["young.dat-s", "cbf", "mat"]),
        ("lp", &["mps"]),
        ("check young.dat-s", &["point"]),
        ("solve young.dat-s --warm-start", &["point", "state.gz"]),
        ("model theta", &["petersen.col", "mtx"]),
        ("model enclosing-ball", &[]),
    ] {
        for (file, words) in files.iter().filter(|(file, _)| !own.contains(file)) {
            let run = sandbox.run(&format!("{command} {file}"));
            run.assert_refused(&format!("error: {file}: this looks like {words}"));
        }
    }
    sandbox.feed("solve -", MPS).assert_refused("`eigencut lp");
    let run = sandbox.run("csdp mps");
    assert!(
        run.code == 201 && run.stdout.contains("`eigencut lp"),
        "{run:?}"
    );
}

#[test]
fn a_faulty_file_of_the_right_kind_gets_only_its_error() {
    let sandbox = Sandbox::new();
    let run = sandbox.feed("solve -", "1\n1\n1\n1\n1 1 1 1 one\n");
    run.assert_refused("error: standard input: line 5: ");
    assert_eq!(run.stderr.lines().count(), 1);
}

#[test]
fn an_option_gets_a_warning_just_where_it_is_ignored() {
    let sandbox = Sandbox::new();
    sandbox.run("solve young.dat-s --solution point");
    for (option, reader, other) in [
        ("--warm-start point", "interior-point", "classic"),
        ("--cuts-per-block 2", "cutting-plane", "block-cuts"),
        ("--objective-floor -5", "classic", "cutting-plane"),
        ("--trace-bound 3", "spectral-bundle", "interior-point"),
        ("--no-primal-ascent", "polyhedral-bundle", "active-set"),
        ("--max-cut-rank 1", "block-cuts", "semidefinite-simplex"),
        (
            "--line-search bisection",
            "analytic-center",
            "interior-point",
        ),
        ("--hessian-repair shift", "analytic-center", "block-cuts"),
        ("--derivatives inverse", "analytic-center", "classic"),
        ("--cut-weight 9", "analytic-center", "spectral-bundle"),
    ] {
        let warnings = |method: &str| {
            let command = format!("solve young.dat-s -q --max-iterations 2 --method {method}");
            sandbox.run(&format!("{command} {option}")).stderr
        };
        let name = option.split(' ').next().unwrap();
        assert_eq!(warnings(reader), "");
        let warning = warnings(other);
        let start = format!("warning: {name} is ignored by {other}; it is for ");
        assert!(
            warning.starts_with(&start) && warning.contains(reader),
            "{warning}"
        );
    }
    let auto = sandbox.run("solve young.dat-s -q --warm-start point --max-cut-rank 1");
    assert_eq!(
        auto.stderr,
        "warning: --max-cut-rank is ignored by interior-point, which auto chose; it is for block-cuts\n"
    );
}

#[test]
fn a_rank_that_stays_gets_a_warning() {
    let sandbox = Sandbox::new();
    let command = "solve young.dat-s -q --reduce-rank";
    assert_eq!(sandbox.run(command).stderr, "");
    assert_eq!(
        sandbox.run(&format!("{command} --max-iterations 0")).stderr,
        "warning: the rank of X was not reduced, because the solve found none\n"
    );
}

#[test]
fn a_long_wait_shows_a_sign_of_life() {
    let sandbox = Sandbox::new();
    let mut command = sandbox.command("solve - --json");
    command
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .stderr(Stdio::piped());
    let mut child = command.spawn().unwrap();
    // The problem is held back until the command has spoken.
    let mut log = BufReader::new(child.stderr.take().unwrap()).lines();
    let line = log.next().unwrap().unwrap();
    assert!(line.starts_with("  ... still reading ("), "{line}");
    let problem = sandbox.read("young.dat-s");
    child
        .stdin
        .take()
        .unwrap()
        .write_all(problem.as_bytes())
        .unwrap();
    log.for_each(drop);
    Run::from(child.wait_with_output().unwrap()).assert_optimum(YOUNG);
}
