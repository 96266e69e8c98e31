//! `eigencut solve --integer`.

use crate::support::Sandbox;

/// The least y_1 + 3 y_2 with y_1 y_2 >= 4 and a whole y_2: 7 at (4, 1), where the relaxation has 6.93.
const HYPERBOLA: &str = "2\n1\n2\n1 3\n0 1 1 2 -2\n1 1 1 1 1\n2 1 2 2 1\n*INTEGER\n*2\n";

fn assert_near(value: &serde_json::Value, expected: f64) {
    assert!(
        (value.as_f64().unwrap() - expected).abs() < 1e-5,
        "{value} for {expected}"
    );
}

#[test]
fn the_flag_honours_the_integers_of_both_formats_by_either_kind_of_node() {
    let sandbox = Sandbox::new();
    sandbox.write("hyperbola", HYPERBOLA);
    for (file, optimum, key, index) in
        [("facilities.cbf", 14.0, "x", 3), ("hyperbola", 7.0, "y", 1)]
    {
        for flags in [
            "--integer",
            "--method branch-and-cut",
            "--integer --method interior-point",
        ] {
            let run = sandbox.run(&format!("solve {file} {flags} --json --quiet"));
            let report = run.json();
            assert!(run.code == 0 && run.stderr.is_empty(), "{run:?}");
            assert!(report["status"] == "optimal" && report["method"] == "branch-and-cut");
            assert!(report["verified"] == false && report["nodes"].as_u64() >= Some(1));
            assert_near(&report["objective"], optimum);
            assert_near(&report["best_bound"], optimum);
            assert_eq!(report[key][index], 1.0);
        }
        let relaxed = sandbox.run(&format!("solve {file} --json --quiet"));
        assert!(relaxed.stderr.contains("--integer") && relaxed.json().get("nodes").is_none());
        assert!(relaxed.json()["objective"].as_f64().unwrap() < optimum - 0.01);
    }
}

#[test]
fn the_table_the_trace_and_the_plot_follow_the_search() {
    let sandbox = Sandbox::new();
    let run = sandbox.run("solve facilities.cbf --integer --trace t.csv --plot p.svg");
    let header = run
        .stderr
        .lines()
        .find(|line| line.contains("iter"))
        .unwrap();
    let titles: Vec<_> = header.split_whitespace().collect();
    assert_eq!(
        titles[..6],
        ["iter", "nodes", "open", "incumbent", "bound", "gap"]
    );
    for label in ["objective  ", "best bound  ", "nodes  "] {
        assert!(
            run.stdout.lines().any(|line| line.starts_with(label)),
            "{run:?}"
        );
    }
    let trace = sandbox.read("t.csv");
    assert!(trace.lines().next().unwrap().ends_with(",nodes,open_nodes"));
    assert!(trace.ends_with(",0\n"), "{trace}");
    let plot = sandbox.read("p.svg");
    for word in [">incumbent<", ">bound<", ">gap<", ">nodes<"] {
        assert!(plot.contains(word), "{word}");
    }
}

#[test]
fn a_solution_file_starts_a_search_that_a_limit_then_stops() {
    let sandbox = Sandbox::new();
    sandbox.write("hyperbola", HYPERBOLA);
    for (file, optimum) in [("facilities.cbf", 14.0), ("hyperbola", 7.0)] {
        assert_eq!(
            sandbox
                .run(&format!("solve {file} --integer --solution best"))
                .code,
            0
        );
        let run = sandbox.run(&format!(
            "solve {file} --integer --warm-start best --node-limit 0 --json"
        ));
        assert!(
            run.code == 1 && run.json()["status"] == "node_limit",
            "{run:?}"
        );
        assert_near(&run.json()["objective"], optimum);
    }
}

#[test]
fn statuses_are_in_the_words_of_the_file() {
    let sandbox = Sandbox::new();
    // 0.2 <= y <= 0.8, and then y <= 0.8 alone.
    let between = "1\n1\n-2\n1\n0 1 1 1 0.2\n0 1 2 2 -0.8\n1 1 1 1 1\n1 1 2 2 -1\n*INTEGER\n*1\n";
    let endless = "1\n1\n-1\n1\n0 1 1 1 -0.8\n1 1 1 1 -1\n*INTEGER\n*1\n";
    for (file, status) in [
        (between, "dual_infeasible (no integer point is feasible)"),
        (endless, "primal_infeasible (the objective is unbounded)"),
    ] {
        let run = sandbox.feed("solve - --integer --solution point --factors terms", file);
        assert!(run.code == 0 && run.stdout.contains(status), "{run:?}");
    }
    let run = sandbox.feed("solve - --integer", HYPERBOLA.replace("*2", "*3"));
    run.assert_refused("line 9: an integer variable must be from 1 to 2");
    let run = sandbox.run("solve young.dat-s --node-limit 3");
    assert!(run.stderr.contains("--node-limit is ignored"), "{run:?}");
}

#[test]
fn a_problem_too_large_for_the_dense_simplex_method_is_refused_with_its_size() {
    const COUNT: usize = 20_000;
    let list = |line: fn(usize) -> String| (0..COUNT).map(line).collect::<String>();
    let file = format!(
        "VER\n3\nOBJSENSE\nMIN\nVAR\n{COUNT} 1\nL+ {COUNT}\nINT\n{COUNT}\n{}CON\n1 1\nL+ 1\nACOORD\n{COUNT}\n{}BCOORD\n1\n0 -1\n",
        list(|j| format!("{j}\n")),
        list(|j| format!("0 {j} 1\n")),
    );
    let sandbox = Sandbox::new();
    sandbox.write("wide.cbf", file);
    let run = sandbox.run("solve wide.cbf --integer");
    run.assert_refused("1 rows and 20000 columns, which is too large for the dense simplex method");
}
