//! CBF and SeDuMi files in `solve`, `check`, `info` and `convert`.

use crate::mat_writer::{EVERY_CONE_OPTIMUM, Style};
use crate::support::{Sandbox, YOUNG};

/// The optimum of `portfolio.cbf`.
const PORTFOLIO: f64 = 0.096;

fn with_mat_file() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write(
        "cones.mat",
        Style::PLAIN.file(&Style::PLAIN.every_cone("At", true)),
    );
    sandbox
}

fn is_near(value: &serde_json::Value, known: f64) -> bool {
    (value.as_f64().unwrap() - known).abs() < 1e-5
}

#[test]
fn the_report_has_the_author_s_objective_and_variables() {
    let sandbox = with_mat_file();
    let cbf = sandbox
        .feed("solve - --json", sandbox.read("portfolio.cbf"))
        .json();
    assert!(
        is_near(&cbf["objective"], PORTFOLIO) && is_near(&cbf["x"][1], 0.4),
        "{cbf}"
    );
    assert_eq!(cbf["objective"], cbf["primal_objective"]);
    let mat = sandbox.run("solve cones.mat --json").json();
    assert!(
        is_near(&mat["objective"], EVERY_CONE_OPTIMUM) && is_near(&mat["y"][0], 1.0),
        "{mat}"
    );
    assert_eq!(mat["objective"], mat["primal_objective"]);
    let sdpa = sandbox.run("solve young.dat-s --json").json();
    assert_eq!(sdpa["objective"], sdpa["dual_objective"]);
    assert!(sdpa.get("x").is_none() && mat.get("x").is_none());
}

#[test]
fn a_solution_file_passes_the_check_and_starts_a_solve() {
    let sandbox = with_mat_file();
    for (problem, answer, optimum) in [
        ("portfolio.cbf", "answer.txt", PORTFOLIO),
        ("cones.mat", "answer.mat.gz", EVERY_CONE_OPTIMUM),
    ] {
        let run = sandbox.run(&format!(
            "solve {problem} --json --solution {answer} --trace t.csv --plot p.svg"
        ));
        run.assert_optimum(optimum);
        assert!(
            run.stderr.contains("x infeas") && !run.stderr.contains("tr(CX)"),
            "{run:?}"
        );
        assert!(sandbox.read("p.svg").contains("primal objective"));
        sandbox
            .run(&format!("check {problem} {answer} --json --tol 1e-6"))
            .assert_optimum(optimum);
        sandbox
            .run(&format!("solve {problem} --json --warm-start {answer}"))
            .assert_optimum(optimum);
    }
    sandbox
        .run("check cones.mat answer.txt")
        .assert_refused("looks like the solution of a CBF problem");
    sandbox
        .run("check cones.mat cones.mat")
        .assert_refused("the file has no variable x");
}

#[test]
fn an_infeasible_file_names_its_certificate() {
    let sandbox = Sandbox::new();
    let run = sandbox.feed(
        "solve -",
        sandbox
            .read("portfolio.cbf")
            .replace("\n1 0.1\n", "\n1 0.01\n"),
    );
    assert!(
        run.code == 0
            && run
                .stdout
                .contains("primal_infeasible (z is the certificate)"),
        "{run:?}"
    );
}

#[test]
fn what_only_sdpa_problems_have_is_refused_before_the_solve() {
    let sandbox = Sandbox::new();
    sandbox.run("solve young.dat-s --save-state state");
    for option in ["--factors out", "--save-state out", "--warm-start state"] {
        sandbox
            .run(&format!("solve portfolio.cbf {option}"))
            .assert_refused("is only for SDPA problems");
    }
    sandbox
        .run("solve portfolio.cbf --reduce-rank")
        .assert_refused("the rank can be reduced only");
    assert!(!sandbox.path("out").exists());
}

#[test]
fn integers_are_relaxed_with_a_warning() {
    let sandbox = Sandbox::new();
    let run = sandbox.feed(
        "solve - --json --quiet",
        sandbox.read("portfolio.cbf") + "INT\n1\n0\n",
    );
    run.assert_optimum(PORTFOLIO);
    assert!(run.stderr.contains(
        "the INT section is ignored: this is the continuous relaxation; `eigencut solve --integer`"
    ));
}

#[test]
fn info_counts_the_cones() {
    let sandbox = with_mat_file();
    let model = &sandbox.run("info cones.mat --json").json()["model"];
    assert_eq!(
        (&model["zero"], &model["rotated"][0]),
        (&1.into(), &3.into())
    );
    let run = sandbox.run("info portfolio.cbf");
    assert!(
        run.stdout.contains("1 second-order cone of size 3"),
        "{run:?}"
    );
}

#[test]
fn convert_keeps_the_optimum_or_says_how_it_changes() {
    let sandbox = with_mat_file();
    for (input, output, optimum) in [
        ("young.dat-s", "young.cbf.gz", YOUNG),
        ("young.cbf.gz", "back.dat-s", YOUNG),
        ("cones.mat", "cones.cbf", EVERY_CONE_OPTIMUM),
        ("cones.mat", "cones.dat-s", -EVERY_CONE_OPTIMUM),
        ("portfolio.cbf", "portfolio.dat-s", -PORTFOLIO),
    ] {
        let run = sandbox.run(&format!("convert {input} {output}"));
        assert_eq!(
            (run.code, run.stderr.contains("that of the input is -v")),
            (0, optimum < 0.0)
        );
        sandbox
            .run(&format!("solve {output} --json"))
            .assert_optimum(optimum);
    }
    assert!(
        sandbox
            .run("convert young.dat-s - --to cbf")
            .stdout
            .starts_with("VER\n")
    );
}

#[test]
fn a_conversion_that_fails_leaves_the_old_file() {
    let sandbox = Sandbox::new();
    let before = sandbox.read("young.dat-s");
    // The restatement of a rotated cone doubles its first entry.
    sandbox.write(
        "huge.cbf",
        "VER\n1\nOBJSENSE\nMIN\nCON\n3 1\nQR 3\nBCOORD\n1\n0 -1e308\n",
    );
    sandbox
        .run("convert huge.cbf young.dat-s")
        .assert_refused("cannot write young.dat-s");
    sandbox
        .run("convert young.dat-s young.dat-s")
        .assert_refused("it is also an input");
    sandbox
        .run("convert young.dat-s young.txt")
        .assert_refused("--to sdpa or --to cbf");
    assert_eq!(sandbox.read("young.dat-s"), before);
}
