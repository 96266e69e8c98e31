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
