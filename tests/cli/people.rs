//! What is there for people: models, `info`, traces, plots and help.

use crate::support::{DUAL_INFEASIBLE, Sandbox};

#[test]
fn each_model_is_written_as_a_problem_with_the_right_optimum() {
    let sandbox = Sandbox::new();
    for (model, optimum) in [
        ("maxcut petersen.col", 12.5),
        ("bisection petersen.col", -5.0),
        ("theta petersen.col", 4.0),
        ("enclosing-ball ellipses.txt", 25.0),
    ] {
        let file = sandbox.run(&format!("model {model}")).stdout;
        sandbox.feed("solve - --json", file).assert_optimum(optimum);
    }
    sandbox.run("model random --constraints 7 --blocks -3,4,5 --seed 9 --output random");
    let file = sandbox.read("random");
    let optimum = file.lines().next().unwrap().rsplit(' ').next().unwrap();
    sandbox
        .run("solve random --json")
        .assert_optimum(optimum.parse().unwrap());
    sandbox
        .run("model random --density 0")
        .assert_refused("density");
}

#[test]
fn info_tells_sizes_and_what_presolve_finds() {
    // Two equal constraints, which fix the trace of a block that is really diagonal.
    let file = "2\n1\n2\n3 3\n0 1 1 1 1\n1 1 1 1 1\n1 1 2 2 1\n2 1 1 1 1\n2 1 2 2 1\n";
    let sandbox = Sandbox::new();
    let text = sandbox.feed("info -", file).stdout;
    for words in [
        "2 constraints, order 2 in 1 block, 5 nonzeros",
        "drops 1 redundant constraint",
        "trace fixed",
        "interior-point",
    ] {
        assert!(text.contains(words), "{text}");
    }
    let report = sandbox.feed("info - --json", file).json();
    assert_eq!(report["presolved"]["constraints"], 1);
    assert_eq!(report["presolved"]["blocks"], serde_json::json!([-2]));
    assert!(report["memory"]["interior-point"].as_u64().unwrap() > 0);
    assert_eq!(
        report["auto"],
        sandbox.feed("solve - --json", file).json()["method"]
    );
}

#[test]
fn the_trace_has_a_full_row_for_each_round() {
    let sandbox = Sandbox::new();
    sandbox.run("solve young.dat-s --method classic --max-iterations 3 --trace rounds.csv");
    let trace = sandbox.read("rounds.csv");
    let rows: Vec<Vec<&str>> = trace
        .lines()
        .map(|line| line.split(',').collect())
        .collect();
    assert!(rows.len() == 4 && rows.iter().all(|row| row.len() == rows[0].len()));
    assert_eq!(
        rows[0][..4],
        ["method", "iteration", "seconds", "primal_objective"]
    );
    for (row, value) in rows[1..].iter().zip([0.5, 0.9, 0.911359]) {
        assert!(row[0] == "classic" && (row[3].parse::<f64>().unwrap() - value).abs() < 1e-6);
    }
}

#[test]
fn a_plot_has_the_region_only_for_two_constraints() {
    let sandbox = Sandbox::new();
    sandbox.write("infeasible", DUAL_INFEASIBLE);
    for (arguments, has_region, has_cuts) in [
        ("young.dat-s --method classic", true, true),
        ("young.dat-s --method interior-point", true, false),
        ("young.dat-s --time-limit 0", true, false),
        ("infeasible", false, false),
    ] {
        sandbox.run(&format!("solve {arguments} --plot plot.svg"));
        let plot = sandbox.read("plot.svg");
        assert!(
            plot.starts_with("<svg xmlns") && plot.ends_with("</svg>\n") && !plot.contains("NaN")
        );
        assert_eq!(
            (plot.contains("<polygon"), plot.contains(">cuts<")),
            (has_region, has_cuts),
            "{arguments}"
        );
    }
}

#[cfg(unix)]
#[test]
fn a_file_name_cannot_break_the_plot_or_the_terminal() {
    let (sandbox, name) = (Sandbox::new(), "<a>&\x1b[2J");
    sandbox.write(name, sandbox.read("young.dat-s"));
    let run = sandbox.run(&format!("solve {name} --plot plot.svg"));
    assert!(run.stderr.starts_with("<a>&\u{fffd}[2J: "));
    assert!(
        sandbox
            .read("plot.svg")
            .contains("<title>&lt;a&gt;&amp;\u{fffd}[2J: ")
    );
}

#[test]
fn help_has_examples_and_completions_have_the_options() {
    let sandbox = Sandbox::new();
    for command in ["", "solve", "check", "info", "model", "completions"] {
        let run = sandbox.run(&format!("{command} --help"));
        assert!(run.code == 0 && run.stdout.contains("\nExample"), "{run:?}");
    }
    for shell in ["bash", "zsh", "fish"] {
        let script = sandbox.run(&format!("completions {shell}")).stdout;
        assert!(script.contains("warm-start") && script.contains("spectral-bundle"));
    }
}
