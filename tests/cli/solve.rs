//! `eigencut solve`: its reports, options and exit statuses.

use crate::support::{DUAL_INFEASIBLE, PRIMAL_INFEASIBLE, Sandbox, YOUNG};

/// Leaves out what differs between runs and kernels: pivots, times, and errors of rounding size.
fn steady(text: &str) -> String {
    const ROW_BEFORE_PIVOTS: usize = 35;
    let is_rounding =
        |word: &str| word.contains('e') && word.parse::<f64>().is_ok_and(|v| v.abs() < 1e-12);
    let line = |line: &str| {
        let kept = match line {
            _ if line.starts_with("seconds") => "seconds",
            _ if line.starts_with("  ") && line.trim_start().starts_with(char::is_numeric) => {
                &line[..ROW_BEFORE_PIVOTS]
            }
            _ => line,
        };
        let mask = |word| {
            if is_rounding(str::trim(word)) {
                "~0 "
            } else {
                word
            }
        };
        let masked = kept.split_inclusive(' ').map(mask);
        masked.collect::<String>().trim_end().to_owned() + "\n"
    };
    text.lines().map(line).collect()
}

#[test]
fn the_thesis_example_prints_its_rounds_and_a_summary() {
    let run = Sandbox::new().run("solve young.dat-s --method classic --max-iterations 4");
    assert_eq!(run.code, 1);
    insta::assert_snapshot!(steady(&format!("{}\n{}", run.stderr, run.stdout)));
}

#[test]
fn the_json_report_keeps_its_contract() {
    let run = Sandbox::new().run("solve young.dat-s --json --threads 1");
    run.assert_optimum(YOUNG);
    let report = run.json();
    let number = |key: &str| report[key].as_f64().unwrap();
    assert!(number("lower_bound") <= YOUNG && YOUNG <= number("upper_bound"));
    assert!((number("primal_objective") - YOUNG).abs() < 1e-6);
    assert!(number("iterations") >= 1.0 && number("seconds") >= 0.0);
    assert!(
        report["method"]
            .as_str()
            .is_some_and(|method| method != "auto")
    );
    assert_eq!(report["dimacs"].as_array().unwrap().len(), 6);
    assert!((report["y"][0].as_f64().unwrap() - 13.0 / 38.0).abs() < 1e-3);
}

#[test]
fn check_grants_a_written_answer_the_same_status() {
    let sandbox = Sandbox::new();
    sandbox.write("primal", PRIMAL_INFEASIBLE);
    sandbox.write("dual", DUAL_INFEASIBLE);
    for (name, status) in [
        ("young.dat-s", "optimal"),
        ("primal", "primal_infeasible"),
        ("dual", "dual_infeasible"),
    ] {
        for command in [
            format!("solve {name} --solution answer"),
            format!("check {name} answer"),
        ] {
            let run = sandbox.run(&format!("{command} --json"));
            assert!(run.code == 0 && run.json()["status"] == status, "{run:?}");
        }
    }
}

#[test]
fn limits_and_thresholds_have_their_statuses() {
    for (options, code, status) in [
        ("--time-limit 0", 1, "time_limit"),
        ("--max-iterations 1", 1, "iteration_limit"),
        ("--method classic --stop-above -0.5", 0, "proven_above"),
        ("--method interior-point --stop-below 10", 0, "proven_below"),
        (
            "--time-limit inf --no-presolve --memory-limit 1.5G",
            0,
            "optimal",
        ),
    ] {
        let run = Sandbox::new().run(&format!("solve young.dat-s --json {options}"));
        assert!(
            run.code == code && run.json()["status"] == status,
            "{run:?}"
        );
    }
}

#[test]
fn bad_usage_and_bad_input_exit_with_2() {
    let sandbox = Sandbox::new();
    sandbox.write("cut.dat-s", "1\n1\n1\n1\n1 1 1 1 1\n0 1 1\n");
    for (arguments, words) in [
        (
            "cut.dat-s",
            "cut.dat-s: line 6: the line is cut off before the column",
        ),
        ("absent.dat-s", "absent.dat-s: "),
        ("young.dat-s --tol 0", "between 0 and 1"),
        ("young.dat-s --tol nan", "between 0 and 1"),
        ("young.dat-s --time-limit -1", "zero or more"),
        ("young.dat-s --threads 0", "--threads"),
        ("young.dat-s --method simplex", "semidefinite-simplex"),
        ("young.dat-s --cuts-per-block 0", "at least 1"),
        ("young.dat-s --memory-limit lots", "such as 500M"),
        (
            "young.dat-s --method interior-point --memory-limit 0.001K",
            "needs about",
        ),
    ] {
        sandbox
            .run(&format!("solve {arguments} --json"))
            .assert_refused(words);
    }
}

#[test]
fn quiet_keeps_warnings_and_verbose_adds_phases() {
    let sandbox = Sandbox::new();
    let file = sandbox.read("young.dat-s") + "*INTEGER\n*1\n";
    let quiet = sandbox.feed("solve - --quiet", &file);
    assert!(quiet.stdout.starts_with("status             optimal\n"));
    assert!(
        quiet
            .stderr
            .starts_with("warning: standard input: line 15: the *INTEGER")
    );
    assert_eq!(quiet.stderr.lines().count(), 1);
    let verbose = sandbox.run("solve young.dat-s --verbose");
    assert!(
        verbose.stderr.contains("time by phase\n  reading") && verbose.stderr.contains("presolve")
    );
    assert!(!verbose.stderr.contains(['\x1b', '\r']));
}

#[test]
fn a_solution_or_a_state_starts_the_next_solve() {
    let sandbox = Sandbox::new();
    let iterations = |options: &str| {
        let run = sandbox.run(&format!("solve young.dat-s --json {options}"));
        run.assert_optimum(YOUNG);
        run.json()["iterations"].as_u64().unwrap()
    };
    let cold = iterations("--method interior-point --solution point");
    assert!(iterations("--method interior-point --warm-start point") < cold);
    let cold = iterations("--method cutting-plane --save-state state");
    assert!(iterations("--method cutting-plane --warm-start state --save-state state") < cold);

    let other = sandbox.run("model random --blocks 7").stdout;
    sandbox
        .feed("solve - --warm-start state", other)
        .assert_refused("error: state: ");
    let state = std::fs::read(sandbox.path("state")).unwrap();
    sandbox.write("state", &state[..state.len() - 1]);
    sandbox
        .run("solve young.dat-s --warm-start state")
        .assert_refused("error: state: ");
    sandbox
        .run("solve young.dat-s --warm-start point --save-state point")
        .assert_refused("also an input");
}

#[cfg(all(target_os = "linux", target_env = "gnu"))]
#[test]
fn threads_do_not_use_up_a_limit_on_the_address_space() {
    use crate::support::{BINARY, Run};

    let sandbox = Sandbox::new();
    sandbox.run("model random --constraints 600 --blocks 60 --density 0.02 -o problem");
    // The solve needs a few MB, and a heap for each thread would reserve 64 MiB.
    for kibibytes in [60_000, 100_000, 200_000] {
        let solve = "solve problem --threads 2 --max-iterations 1 --json";
        let mut shell = std::process::Command::new("sh");
        shell.args([
            "-c",
            &format!("ulimit -v {kibibytes}; \"$0\" {solve}"),
            BINARY,
        ]);
        let run = Run::from(shell.current_dir(sandbox.path("")).output().unwrap());
        assert_eq!(run.json()["status"], "iteration_limit");
    }
}
