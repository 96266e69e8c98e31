//! The cutting-plane method: its time by phase, the share of recentring, a second thread, re-solving,
//! and memory.
//!
//!     cargo bench --bench cuts -- [phases] [recentring] [threads] [resolve] [memory]
//!
//! With no argument it runs all five. The problems are generated, and solved to 1e-4. Times that are
//! compared are the least of nine runs, taken in turns.

use std::process::Command;

use eigencut_benches::{arguments, format_seconds, random_matrix};
use eigencut_sdp::model::{Graph, RandomProblem};
use eigencut_sdp::{Block, Event, Method, Problem, Settings, Solution, Solver, Status, solve};

const PROBLEMS: [&str; 4] = ["max-cut", "theta", "few blocks", "many blocks"];
/// The argument, before a problem's name, with which the benchmark runs itself to measure a peak.
const CHILD: &str = "--peak-of";
const RUNS: usize = 9;

fn main() {
    let arguments = arguments();
    if let [flag, name] = &arguments[..]
        && flag == CHILD
    {
        return peak_memory(name);
    }
    let parts: [(&str, fn()); 5] = [
        ("phases", phases),
        ("recentring", recentring),
        ("threads", threads),
        ("resolve", resolve),
        ("memory", memory),
    ];
    for (name, part) in parts {
        if arguments.is_empty() || arguments.iter().any(|argument| argument == name) {
            part();
            println!();
        }
    }
}

fn graph(order: usize, density: f64) -> Graph {
    let (draws, mut graph) = (random_matrix(order, order, 1), Graph::new(order));
    let pairs = (0..order).flat_map(|to| (0..to).map(move |from| (from, to)));
    for (from, to) in pairs.filter(|&pair| draws[pair].abs() < density) {
        graph.add_edge(from, to, 1.0).unwrap();
    }
    graph
}

fn problem(name: &str) -> Problem {
    let planted = |m, blocks: &[Block]| {
        RandomProblem::new(m, blocks.to_vec())
            .density(0.05)
            .build()
            .unwrap()
            .problem
    };
    match name {
        "max-cut" => graph(250, 0.04).max_cut().unwrap(),
        "theta" => graph(70, 0.1).theta().unwrap(),
        "few blocks" => planted(150, &[Block::Dense(40); 2]),
        _ => planted(40, &[Block::Dense(50); 40]),
    }
}

fn settings(threads: usize) -> Settings {
    Settings::default()
        .method(Method::CuttingPlane)
        .tolerance(1e-4)
        .threads(threads)
}

/// The wall time of a solve, which must have succeeded.
fn time(solution: &Solution) -> f64 {
    assert_eq!(solution.status, Status::Optimal);
    solution.time.as_secs_f64()
}

fn phases() {
    let names = [
        "LP",
        "eigenvectors",
        "coefficients",
        "level steps",
        "Newton",
    ];
    println!(
        "problem: m, n, rounds, time on one thread; shares of {}",
        names.join(", ")
    );
    for name in PROBLEMS {
        let problem = problem(name);
        let solution = solve(&problem, &settings(1)).unwrap();
        let (m, n, total) = (problem.constraint_count(), problem.order(), time(&solution));
        print!(
            "{name:12}{m:5}{n:6}{:5}{:>10}",
            solution.iterations,
            format_seconds(total)
        );
        for name in names {
            let phase = solution.phases.iter().find(|phase| phase.name == name);
            print!(
                "{:6.0}%",
                phase.map_or(0.0, |phase| 100.0 * phase.time.as_secs_f64() / total)
            );
        }
        println!();
    }
}

/// The fastest solution of each of two jobs.
fn fastest(job: impl Fn(usize) -> Solution) -> [Solution; 2] {
    let mut best = [0, 1].map(&job);
    for k in (2..2 * RUNS).map(|turn| turn % 2) {
        let solution = job(k);
        if solution.time < best[k].time {
            best[k] = solution;
        }
    }
    best
}

fn recentring() {
    println!("problem: status, rounds, pivots over m and time, with recentring and without");
    for name in PROBLEMS {
        let problem = problem(name);
        print!("{name:12}");
        for recentring in [true, false] {
            let mut solver = Solver::new(problem.clone(), settings(1).recentring(recentring));
            let mut pivots = 0;
            let solution = solver.solve_with(|event| {
                if let Event::Iteration(progress) = event {
                    pivots += progress.inner_iterations.unwrap_or(0);
                }
            });
            let solution = solution.unwrap();
            print!(
                "{:>12}{:5}{:5}{:>10}",
                solution.status.to_string(),
                solution.iterations,
                pivots / problem.constraint_count(),
                format_seconds(solution.time.as_secs_f64())
            );
        }
        println!();
    }
}

/// Two solves side by side, each on one thread, show what the machine allows a second thread to gain.
fn threads() {
    println!("problem: one thread, two threads, gain; gain of two solves side by side");
    for name in PROBLEMS {
        let problem = problem(name);
        let solutions = fastest(|k| solve(&problem, &settings(1 + k)).unwrap());
        let [one, two] = solutions.each_ref().map(time);
        let alone = || time(&solve(&problem, &settings(1)).unwrap());
        let side_by_side = |_| {
            std::thread::scope(|scope| {
                let other = scope.spawn(alone);
                alone().max(other.join().unwrap())
            })
        };
        let both = (0..RUNS).map(side_by_side).fold(f64::INFINITY, f64::min);
        println!(
            "{name:12}{:>10}{:>10}{:7.2}{:7.2}",
            format_seconds(one),
            format_seconds(two),
            one / two,
            2.0 * one / both
        );
    }
}

/// Multiplies each entry of C by 1 plus a random share of up to `most`.
fn perturb(solver: &mut Solver, most: f64, seed: u64) {
    let entries: Vec<_> = solver.problem().objective_entries().collect();
    let noise = random_matrix(entries.len(), 1, seed);
    let changed = (entries.iter().zip(noise.as_slice()))
        .map(|(e, noise)| (e.block, e.row, e.col, e.value * (1.0 + most * noise)));
    solver.set_objective(changed).unwrap();
}

/// The planted problems have an X of far higher rank than m equations allow in general, and any change
/// of C destroys that. So they are also run with a C that was scrambled first.
fn resolve() {
    println!(
        "problem: rounds and time of a cold solve, and of a re-solve after a 1% change in C; ratio"
    );
    let scrambled = PROBLEMS.into_iter().filter(|name| name.ends_with("blocks"));
    let cases = PROBLEMS.map(|name| (name, false)).into_iter();
    for (name, is_scrambled) in cases.chain(scrambled.map(|name| (name, true))) {
        let mut solver = Solver::new(problem(name), settings(1));
        if is_scrambled {
            perturb(&mut solver, 1.0, 3);
        }
        solver.solve().unwrap();
        perturb(&mut solver, 0.01, 2);
        let [cold, warm] = fastest(|k| match k {
            0 => solve(solver.problem(), &settings(1)).unwrap(),
            _ => solver.clone().solve().unwrap(),
        });
        print!(
            "{name:12}{:10}",
            if is_scrambled { "scrambled" } else { "" }
        );
        for solution in [&cold, &warm] {
            print!(
                "{:5}{:>10}",
                solution.iterations,
                format_seconds(time(solution))
            );
        }
        println!("{:7.2}", time(&warm) / time(&cold));
    }
}

/// A process for each problem, since a peak never falls.
fn memory() {
    println!("problem: most cuts p, 8(n^2 + mp) in MB, growth of the resident peak in MB, ratio");
    for name in PROBLEMS {
        let child = Command::new(std::env::current_exe().unwrap())
            .args([CHILD, name])
            .status();
        assert!(child.unwrap().success());
    }
}

fn status_bytes(label: &str) -> Option<f64> {
    let status = std::fs::read_to_string("/proc/self/status").ok()?;
    let line = status.lines().find_map(|line| line.strip_prefix(label))?;
    Some(1024.0 * line.split_whitespace().next()?.parse::<f64>().ok()?)
}

fn peak_memory(name: &str) {
    let problem = problem(name);
    let m = problem.constraint_count();
    let squares: usize = problem.blocks().map(|block| block.order().pow(2)).sum();
    // A tiny solve first, so that the program's own pages are not counted.
    solve(&graph(20, 0.3).max_cut().unwrap(), &settings(1)).unwrap();
    let (before, mut cuts) = (status_bytes("VmRSS:"), 0);
    let solution = Solver::new(problem, settings(1)).solve_with(|event| {
        if let Event::Iteration(progress) = event {
            cuts = cuts.max(progress.cuts.unwrap_or(0));
        }
    });
    time(&solution.unwrap());
    let Some((before, peak)) = before.zip(status_bytes("VmHWM:")) else {
        return println!("{name:12}this system has no /proc/self/status");
    };
    let (young, used) = (
        8.0 * (squares + m * cuts) as f64 / 1e6,
        (peak - before) / 1e6,
    );
    println!("{name:12}{cuts:6}{young:8.1}{used:8.1}{:7.1}", used / young);
}
