//! `eigencut lp`.

use std::fs;

use serde_json::{Value, json};

use crate::support::Sandbox;

/// The optimum is 16, at 4 chairs and 2 tables.
const MODEL: &str = "\
NAME workshop
OBJSENSE MAX
ROWS
 N profit
 L hours
COLUMNS
 chairs profit 3 hours 1
 tables profit 2 hours 1
RHS
 rhs hours 6
BOUNDS
 UP bound chairs 4
ENDATA
";

fn sandbox_with(model: &str) -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("model.mps", model);
    sandbox
}

#[test]
fn an_optimum_is_reported_and_written() {
    let sandbox = sandbox_with(MODEL);
    let run = sandbox.run("lp model.mps --json --solution model.tsv");
    let report = run.json();
    assert_eq!((run.code, run.stderr.as_str()), (0, ""));
    assert_eq!(
        (&report["status"], &report["objective"]),
        (&json!("optimal"), &json!(16.0))
    );
    assert_eq!(
        (
            &report["verified"],
            &report["reason"],
            &report["dual_bound"]
        ),
        (&json!(true), &Value::Null, &json!(16.0))
    );
    assert!(report["iterations"].is_u64() && report["seconds"].is_f64());
    let table = "\
# eigencut lp solution, format 1
# status optimal
# objective 16.0
kind\tname\tbasis\tvalue\tdual\tray
column\tchairs\tupper\t4.0\t1.0\t0.0
column\ttables\tbasic\t2.0\t0.0\t0.0
row\thours\tupper\t6.0\t2.0\t0.0
";
    assert_eq!(
        fs::read_to_string(sandbox.path("model.tsv")).unwrap(),
        table
    );
    assert_eq!(sandbox.run("lp model.mps --solution -").stdout, table);
    assert!(
        sandbox
            .run("lp model.mps")
            .stdout
            .contains("objective          1.6000000000e")
    );
}

#[test]
fn infeasible_and_unbounded_models_are_proven_answers() {
    for (old, new, status, witness, sign) in [
        ("hours 6", "hours -1", "infeasible", "row\thours", -1.0),
        (" L hours", " G hours", "unbounded", "column\ttables", 1.0),
    ] {
        let sandbox = sandbox_with(&MODEL.replace(old, new));
        let run = sandbox.run("lp model.mps --json --solution model.tsv");
        assert_eq!(
            (run.code, &run.json()["status"], &run.json()["objective"]),
            (0, &json!(status), &Value::Null)
        );
        let table = fs::read_to_string(sandbox.path("model.tsv")).unwrap();
        let line = table
            .lines()
            .find(|line| line.starts_with(witness))
            .unwrap();
        let ray: f64 = line.rsplit('\t').next().unwrap().parse().unwrap();
        assert!(sign * ray > 0.0, "{table}");
    }
}

#[test]
fn a_limit_stops_short_without_an_objective() {
    let sandbox = sandbox_with(MODEL);
    for (option, status) in [
        ("--max-iterations 0", "iteration_limit"),
        ("--time-limit 0", "time_limit"),
    ] {
        let run = sandbox.run(&format!("lp model.mps --json {option}"));
        assert_eq!(
            (run.code, &run.json()["status"], &run.json()["objective"]),
            (1, &json!(status), &Value::Null)
        );
        assert_eq!(run.json()["verified"], false);
        assert!(run.json()["reason"].as_str().unwrap().contains("limit"));
    }
}

#[test]
fn an_integer_model_is_relaxed_with_a_warning() {
    let model = MODEL.replace("UP bound chairs 4", "UI bound chairs 4.5");
    let run = sandbox_with(&model).run("lp model.mps --json");
    assert_eq!(run.json()["objective"], 16.5);
    assert!(
        run.stderr.contains("warning") && run.stderr.contains("LP relaxation"),
        "{run:?}"
    );
}

#[test]
fn bad_input_is_refused_with_its_cause() {
    let sandbox = sandbox_with(MODEL);
    sandbox.write("bad.mps", MODEL.replace("hours 6", "hours six"));
    sandbox
        .run("lp bad.mps --json")
        .assert_refused("bad.mps: line 10: `six` is not a number");
    sandbox.run("lp missing.mps").assert_refused("missing.mps");
    sandbox
        .run("lp model.mps --tol -1")
        .assert_refused("tolerance");
    sandbox
        .run("lp model.mps --solution model.mps")
        .assert_refused("also an input");
    assert_eq!(
        fs::read_to_string(sandbox.path("model.mps")).unwrap(),
        MODEL
    );
}

#[test]
fn an_answer_without_a_proof_says_why() {
    // As read, 0.1 + 0.2 exceeds 0.3.
    let sandbox = sandbox_with(
        "ROWS\n N c\n L r\nCOLUMNS\n x c 1 r 0.1\n y c 1 r 0.2\nRHS\n b r 0.3\n\
         BOUNDS\n LO b x 1\n LO b y 1\nENDATA",
    );
    let run = sandbox.run("lp model.mps");
    assert_eq!(run.code, 0);
    for line in [
        "optimal",
        "verified           no",
        "no exactly feasible point",
    ] {
        assert!(run.stdout.contains(line), "{run:?}");
    }
}

#[test]
fn the_threads_can_be_chosen() {
    let sandbox = sandbox_with(MODEL);
    for threads in [1, 3] {
        let run = sandbox.run(&format!("lp model.mps --json --quiet --threads {threads}"));
        assert_eq!(run.json()["objective"], 16.0);
    }
    assert_eq!(sandbox.run("lp model.mps --threads 0").code, 2);
}

#[test]
fn a_file_of_another_format_is_named() {
    sandbox_with("1\n1\n2\n1.0\n0 1 1 2 1.0\n1 1 1 1 1.0\n1 1 2 2 1.0\n")
        .run("lp model.mps")
        .assert_refused("eigencut solve");
}

/// Each row is x(i) <= 1. With `is_wide` it also holds the last column, and is stored in full.
#[cfg(target_os = "linux")]
#[test]
fn a_model_that_will_not_fit_is_refused() {
    const ORDER: usize = 11_000;
    let lines = |line: fn(usize) -> String| (0..ORDER).map(line).collect::<String>();
    for is_wide in [false, true] {
        let last = if is_wide {
            lines(|i| format!(" z r{i} 1\n"))
        } else {
            String::new()
        };
        let sandbox = sandbox_with(&format!(
            "ROWS\n N c\n{}COLUMNS\n{}{last}RHS\n{}ENDATA",
            lines(|i| format!(" L r{i}\n")),
            lines(|i| format!(" x{i} c -1 r{i} 1\n")),
            lines(|i| format!(" b r{i} 1\n")),
        ));
        let output = std::process::Command::new("sh")
            .args([
                "-c",
                "ulimit -v 400000 && exec \"$0\" lp \"$1\" --threads 1",
            ])
            .arg(env!("CARGO_BIN_EXE_eigencut"))
            .arg(sandbox.path("model.mps"))
            .output();
        crate::support::Run::from(output.unwrap()).assert_refused("MB is available");
    }
}
