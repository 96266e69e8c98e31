//! Branch and cut: its answers against enumeration, its statuses, its limits and its start.

use std::ops::ControlFlow;
use std::sync::Arc;
use std::time::Duration;

use eigencut_linalg::random::SplitMix;
use eigencut_sdp::conic::Sense::{Maximize, Minimize};
use eigencut_sdp::conic::{self, Cone, Model, Point, Sense, Solution};
use eigencut_sdp::{Event, Method, Settings, SolveError, Solver, Status, io};

use crate::integer_support::{Mixed, assert_solved, term};
use crate::support::example;

fn integer() -> Settings {
    Settings::default().integer(true)
}

fn solve(mixed: &Mixed, settings: &Settings) -> Solution {
    conic::solve(&mixed.model(Minimize), settings).unwrap()
}

const RANDOM_MODELS: u64 = 250;
/// In two the reduced costs fix every integer, in one a fixed matrix is violated, and in the last a
/// cone without an interior lets a point pass whose objective is too good.
const RARE_MODELS: [u64; 4] = [261, 337, 887, 2338];

fn assert_agrees(mixed: &Mixed, sense: Sense, settings: &Settings, optimum: f64, label: &str) {
    let solution = conic::solve(&mixed.model(sense), settings).unwrap();
    assert_solved(&solution, sense, optimum, label);
    if optimum.is_finite() {
        mixed.assert_feasible(solution.point.x().unwrap());
    }
}

#[test]
fn random_models_agree_with_enumeration() {
    let (mut feasible, mut infeasible) = (0, 0);
    for seed in (0..RANDOM_MODELS).chain(RARE_MODELS) {
        let mixed = Mixed::random(seed);
        let Some(optimum) = mixed.enumerate() else {
            continue;
        };
        *if optimum.is_finite() {
            &mut feasible
        } else {
            &mut infeasible
        } += 1;
        let scaled = mixed.in_other_units(seed, 4.0);
        for (name, data, sense, settings) in [
            ("plain", &mixed, Minimize, integer()),
            ("maximised", &mixed, Maximize, integer().threads(3)),
            ("unpresolved", &mixed, Minimize, integer().presolve(false)),
            (
                "interior",
                &mixed,
                Minimize,
                integer().method(Method::InteriorPoint),
            ),
            ("scaled", &scaled, Minimize, integer()),
        ] {
            assert_agrees(
                data,
                sense,
                &settings,
                optimum,
                &format!("seed {seed}, {name}"),
            );
        }
    }
    assert!(
        feasible >= 100 && infeasible >= 5,
        "{feasible}, {infeasible}"
    );
}

/// The whole x in [0, 2]^count that is nearest to a point, in a random metric: min t with |Gx - g| <= t.
/// The optimum is found by trying all.
fn closest_vector(seed: u64, count: usize) -> (Mixed, f64) {
    let mut random = SplitMix::new(seed);
    let mut rows = vec![term(count + 2, 0.0, count + 1, 1.0)];
    for _ in 0..count {
        let mut row = vec![0.0; count + 2];
        random.fill(&mut row[1..=count]);
        row[0] = -row
            .iter()
            .enumerate()
            .map(|(k, a)| a * (0.4 + (k % 2) as f64))
            .sum::<f64>();
        rows.push(row);
    }
    let distance = |code: usize| {
        let x: Vec<f64> = (0..count as u32)
            .map(|k| (code / 3usize.pow(k) % 3) as f64)
            .collect();
        let miss = |row: &Vec<f64>| row[0] + eigencut_linalg::dot(&row[1..=count], &x);
        rows[1..].iter().map(miss).fold(0.0, f64::hypot)
    };
    let optimum = (0..3usize.pow(count as u32))
        .map(distance)
        .fold(f64::INFINITY, f64::min);
    let sides = |k| [term(count + 2, 0.0, k, 1.0), term(count + 2, 2.0, k, -1.0)];
    let mixed = Mixed {
        objective: rows[0].clone(),
        cones: vec![
            (Cone::SecondOrder(count + 1), rows),
            (
                Cone::Nonnegative(2 * count),
                (1..=count).flat_map(sides).collect(),
            ),
        ],
        ranges: vec![[0.0, 2.0]; count],
    };
    (mixed, optimum)
}

#[test]
fn deep_trees_agree_with_enumeration_and_repeat_on_any_threads() {
    for seed in 0..6 {
        let (mixed, optimum) = closest_vector(seed, 11);
        for threads in [1, 2, 5] {
            let [first, second] = [(); 2].map(|()| solve(&mixed, &integer().threads(threads)));
            assert_solved(
                &first,
                Minimize,
                optimum,
                &format!("seed {seed} on {threads}"),
            );
            assert_eq!(first.point, second.point);
            assert_eq!(
                (first.nodes, first.best_bound),
                (second.nodes, second.best_bound)
            );
        }
    }
}

#[test]
fn knapsacks_agree_with_enumeration() {
    const ITEMS: usize = 13;
    for seed in 0..40 {
        let mut random = SplitMix::new(seed);
        let mut numbers = || [(); ITEMS].map(|()| (1 + random.bits() % 40) as f64);
        let (worths, sizes) = (numbers(), [numbers(), numbers(), numbers()]);
        let total = |list: &[f64], set: usize| -> f64 {
            (0..ITEMS).map(|k| list[k] * (set >> k & 1) as f64).sum()
        };
        let fits = |&set: &usize| sizes.iter().all(|list| total(list, set) <= 120.5);
        let best = (0..1 << ITEMS)
            .filter(fits)
            .map(|set| total(&worths, set))
            .fold(0.0, f64::max);

        let mut builder = Model::builder();
        let items = builder.sense(Maximize).add_variables(worths);
        assert_eq!(builder.booleans(items), 0..2 * ITEMS);
        for (row, list) in builder.add_cone(Cone::Nonnegative(3)).zip(sizes) {
            let entries = list.into_iter().enumerate().map(|(k, size)| (row, k, size));
            builder.matrix_entries(entries).rhs_entries([(row, 120.5)]);
        }
        let solution = conic::solve(&builder.build().unwrap(), &integer()).unwrap();
        assert_solved(&solution, Maximize, -best, &format!("seed {seed}"));
        assert_eq!(
            (solution.lower_bound, solution.best_bound),
            (Some(best), Some(best))
        );
    }
}

/// A model of a few variables, of which the first `integers` are whole.
fn small(objective: &[f64], integers: usize, cones: &[(Cone, &[&[f64]])]) -> Mixed {
    let functions = |rows: &[&[f64]]| rows.iter().map(|row| row.to_vec()).collect();
    Mixed {
        objective: objective.to_vec(),
        cones: cones
            .iter()
            .map(|&(cone, rows)| (cone, functions(rows)))
            .collect(),
        ranges: vec![[f64::NEG_INFINITY, f64::INFINITY]; integers],
    }
}

#[test]
fn a_cone_that_is_switched_off_gives_nothing_away() {
    // min 100 z + s - u - v with [z u+v u+v; u+v 1+s u-v; u+v u-v 1] semidefinite. At z = 0 a
    // violation of 1e-9 would allow u + v = 2e-5.
    let matrix: &[&[f64]] = &[
        &[0.0, 1.0, 0.0, 0.0, 0.0],
        &[0.0, 0.0, 0.0, 1.0, 1.0],
        &[1.0, 0.0, 1.0, 0.0, 0.0],
        &[0.0, 0.0, 0.0, 1.0, 1.0],
        &[0.0, 0.0, 0.0, 1.0, -1.0],
        &[1.0, 0.0, 0.0, 0.0, 0.0],
    ];
    let limits: &[&[f64]] = &[&[1.0, -1.0, 0.0, 0.0, 0.0], &[0.0, 0.0, 1.0, 0.0, 0.0]];
    let cones = [
        (Cone::Semidefinite(3), matrix),
        (Cone::Nonnegative(2), limits),
    ];
    let mixed = small(&[0.0, 100.0, 1.0, -1.0, -1.0], 1, &cones);
    for settings in [integer(), integer().presolve(false)] {
        assert_solved(&solve(&mixed, &settings), Minimize, 0.0, "switch");
    }
}

#[test]
fn a_big_m_gives_nothing_away() {
    // min 10 (1 - z) + t with t >= |(x - 3, y - 4)| and x + y <= 1 + M (1 - z).
    for big in [1e3, 1e6, 1e9] {
        let norm: &[&[f64]] = &[
            &[0.0, 0.0, 0.0, 0.0, 1.0],
            &[-3.0, 0.0, 1.0, 0.0, 0.0],
            &[-4.0, 0.0, 0.0, 1.0, 0.0],
        ];
        let rows: &[&[f64]] = &[
            &[1.0 + big, -big, -1.0, -1.0, 0.0],
            &[0.0, 1.0, 0.0, 0.0, 0.0],
            &[1.0, -1.0, 0.0, 0.0, 0.0],
        ];
        let cones = [(Cone::SecondOrder(3), norm), (Cone::Nonnegative(3), rows)];
        let mixed = small(&[10.0, -10.0, 0.0, 0.0, 1.0], 1, &cones);
        for settings in [integer(), integer().presolve(false)] {
            assert_solved(
                &solve(&mixed, &settings),
                Minimize,
                18f64.sqrt(),
                &format!("{big}"),
            );
        }
    }
}

#[test]
fn generous_bounds_and_steep_rows_change_nothing() {
    let (mixed, optimum) = closest_vector(3, 8);
    for limit in [1e6, 1e9, 1e30] {
        let mut boxed = mixed.clone();
        let sides = [1.0, -1.0].map(|sign| term(10, limit, 9, sign));
        boxed.cones.push((Cone::Nonnegative(2), sides.into()));
        assert_solved(
            &solve(&boxed, &integer()),
            Minimize,
            optimum,
            &format!("{limit}"),
        );
        // The least whole x with limit * x >= 1.
        let steep = small(&[0.0, 1.0], 1, &[(Cone::Nonnegative(1), &[&[-1.0, limit]])]);
        assert_solved(
            &solve(&steep, &integer()),
            Minimize,
            1.0,
            &format!("{limit} x"),
        );
    }
}

#[test]
fn a_rounded_third_does_not_make_a_partition_infeasible() {
    // Six items go to at most 4 groups if the matrix with 1 for mates and -1/3 for others is
    // semidefinite. With as few mates as possible there are two pairs, and it is singular.
    let pairs: Vec<_> = (0..6).flat_map(|i| (0..i).map(move |j| (i, j))).collect();
    for third in [1.0 / 3.0, 0.333333334, 0.3333334] {
        let mut builder = Model::builder();
        let mates = builder.add_variables(vec![1.0; pairs.len()]);
        builder.booleans(mates);
        let first = builder.add_cone(Cone::Semidefinite(6)).start;
        builder.rhs_entries((0..6).map(|i| (first + Cone::triangle_row(i, i), 1.0)));
        for (mate, &(i, j)) in pairs.iter().enumerate() {
            let row = first + Cone::triangle_row(i, j);
            builder
                .rhs_entries([(row, -third)])
                .matrix_entries([(row, mate, -1.0 - third)]);
        }
        let solution = conic::solve(&builder.build().unwrap(), &integer()).unwrap();
        assert_solved(&solution, Minimize, 2.0, &format!("{third}"));
    }
}

#[test]
fn unbounded_integers_and_an_unbounded_first_lp_are_no_obstacle() {
    // min t with t >= (x - 1000.3)^2 + (y + 7.6)^2, as a rotated cone.
    let rows: &[&[f64]] = &[
        &[0.0, 0.0, 0.0, 1.0],
        &[0.5, 0.0, 0.0, 0.0],
        &[-1000.3, 1.0, 0.0, 0.0],
        &[7.6, 0.0, 1.0, 0.0],
    ];
    let cones = [(Cone::RotatedSecondOrder(4), rows)];
    let nearest = solve(&small(&[0.0, 0.0, 0.0, 1.0], 2, &cones), &integer());
    assert_solved(&nearest, Minimize, 0.25, "nearest");
    // With t - 40 x the best x is 1020.
    let tilted = solve(&small(&[0.0, -40.0, 0.0, 1.0], 2, &cones), &integer());
    assert_solved(&tilted, Minimize, 19.7 * 19.7 + 0.16 - 40_800.0, "tilted");
}

#[test]
fn infeasible_and_unbounded_models_get_their_status() {
    let disc: &[&[f64]] = &[
        &[0.6, 0.0, 0.0, 0.0],
        &[-0.5, 1.0, 0.0, 0.0],
        &[-0.5, 0.0, 1.0, 0.0],
    ];
    let between_points = (Cone::SecondOrder(3), disc);
    let odd = (Cone::Zero(1), &[&[-1.0, 2.0, 4.0, 0.0][..]][..]);
    let wedge: &[&[f64]] = &[
        &[0.0, 2.0, 0.0, 0.0],
        &[0.0, 0.0, 1.0, 0.0],
        &[0.3, 0.0, 0.0, 1.0],
    ];
    let wedge = (Cone::SecondOrder(3), wedge);
    for (objective, cone, status) in [
        (
            [0.0, 1.0, 1.0, 0.0],
            between_points,
            Status::PrimalInfeasible,
        ),
        // The relaxations of these are unbounded.
        (
            [0.0, 0.0, 0.0, 1.0],
            between_points,
            Status::PrimalInfeasible,
        ),
        ([0.0, 1.0, 0.0, 0.0], odd, Status::PrimalInfeasible),
        ([0.0, 1.0, -1.0, 0.0], wedge, Status::DualInfeasible),
    ] {
        let solution = solve(&small(&objective, 2, &[cone]), &integer());
        assert_eq!(
            solution.status, status,
            "{objective:?}: {:?}",
            solution.reason
        );
        assert!(!solution.verified && solution.best_bound.is_none());
        assert_eq!(
            solution.point.x().is_some(),
            status == Status::DualInfeasible
        );
    }
    // Where the relaxation is infeasible, its certificate comes back.
    let apart = (Cone::Nonnegative(2), &[&[-2.0, 1.0][..], &[1.0, -1.0]][..]);
    let solution = solve(&small(&[0.0, 1.0], 1, &[apart]), &integer());
    assert!(solution.status == Status::PrimalInfeasible && solution.verified);
    assert!(solution.point.z().is_some());
}

#[test]
fn infeasible_nodes_are_closed_before_there_is_an_incumbent() {
    // Only the first two of 30 Booleans are held in a disc that lies between the whole points.
    let mut builder = Model::builder();
    let all = builder.add_variables([1.0; 30]);
    builder.booleans(all);
    let disc = builder.add_cone(Cone::SecondOrder(3)).start;
    builder.rhs_entries((disc..).zip([0.7, 0.5, 0.5]));
    builder.matrix_entries([(disc + 1, 0, 1.0), (disc + 2, 1, 1.0)]);
    let model = builder.build().unwrap();
    for method in [Method::Auto, Method::InteriorPoint] {
        let settings = integer().method(method).presolve(false).node_limit(20);
        assert_eq!(
            conic::solve(&model, &settings).unwrap().status,
            Status::PrimalInfeasible
        );
    }
}

#[test]
fn convex_costs_of_single_integers_need_no_tree() {
    // min sum x_k + d_k / x_k over whole x, where each term is best at the root of d_k rounded one way.
    let demands: Vec<f64> = (0..40).map(|k| 2.5 + 1.7 * f64::from(k)).collect();
    let mut builder = Model::builder();
    for &demand in &demands {
        let [x, y] = [1.0; 2].map(|cost| builder.add_variable(cost));
        let cone = builder
            .integers([x])
            .add_cone(Cone::RotatedSecondOrder(3))
            .start;
        builder.matrix_entries([(cone, x, -0.5), (cone + 1, y, -1.0)]);
        builder.rhs_entries([(cone + 2, demand.sqrt())]);
    }
    let best = |d: &f64| {
        (1..20)
            .map(|x| f64::from(x) + d / f64::from(x))
            .fold(f64::INFINITY, f64::min)
    };
    let solution = conic::solve(&builder.build().unwrap(), &integer().node_limit(5)).unwrap();
    assert_solved(
        &solution,
        Minimize,
        demands.iter().map(best).sum(),
        "lot sizes",
    );
}

#[test]
fn an_unbounded_relaxation_alone_does_not_make_a_model_unbounded() {
    // max x with y >= |(x, x)| and 2x >= |(y, y)|. These leave the line y = sqrt(2) x,
    // whose only whole point is 0.
    let below: &[&[f64]] = &[&[0.0, 0.0, 1.0], &[0.0, 1.0, 0.0], &[0.0, 1.0, 0.0]];
    let above: &[&[f64]] = &[&[0.0, 2.0, 0.0], &[0.0, 0.0, 1.0], &[0.0, 0.0, 1.0]];
    let cones = [(Cone::SecondOrder(3), below), (Cone::SecondOrder(3), above)];
    let solution = solve(
        &small(&[0.0, -1.0, 0.0], 2, &cones),
        &integer().node_limit(20),
    );
    assert_eq!(solution.status, Status::NodeLimit, "{solution:?}");
    assert_eq!(solution.point.x(), Some(&[0.0, 0.0][..]));
    assert!(solution.nodes >= Some(20));
}

#[test]
fn every_limit_returns_a_true_bound_and_any_incumbent() {
    let (mixed, optimum) = closest_vector(1, 12);
    let model = mixed.model(Minimize);
    let assert_stopped = |solution: Solution, status: Status| {
        assert_eq!(solution.status, status);
        assert!(solution.best_bound.unwrap() <= optimum);
        assert!(solution.measures.primal_objective.unwrap() >= optimum - 1e-6);
        mixed.assert_feasible(solution.point.x().unwrap());
        solution.nodes.unwrap()
    };
    for threads in [1, 3] {
        let solution = solve(&mixed, &integer().threads(threads).node_limit(7));
        assert_eq!(assert_stopped(solution, Status::NodeLimit), 7);
    }
    assert_stopped(
        solve(&mixed, &integer().max_iterations(2)),
        Status::IterationLimit,
    );

    let mut bounds = Vec::new();
    let interrupted = conic::Solver::new(model, integer()).solve_while(|event| {
        if let Event::Iteration(progress) = event {
            assert!(progress.open_nodes > Some(0) && progress.nodes > Some(0));
            bounds.push(progress.dual_objective.unwrap());
        }
        if bounds.len() < 4 {
            ControlFlow::Continue(())
        } else {
            ControlFlow::Break(())
        }
    });
    assert_stopped(interrupted.unwrap(), Status::Interrupted);
    assert!(bounds.len() == 4 && bounds.is_sorted(), "{bounds:?}");

    for (settings, status) in [
        (integer().time_limit(Duration::ZERO), Status::TimeLimit),
        (
            integer().cancel_flag(Arc::new(true.into())),
            Status::Interrupted,
        ),
        (integer().node_limit(0), Status::NodeLimit),
    ] {
        let solution = solve(&mixed, &settings);
        assert_eq!((solution.status, solution.best_bound), (status, None));
    }
}

#[test]
fn too_little_memory_refuses_the_lp_with_its_size_or_stops_the_tree() {
    let (mixed, optimum) = closest_vector(1, 12);
    let within = |bytes| {
        conic::solve(
            &mixed.model(Minimize),
            &integer().threads(1).memory_limit(bytes),
        )
    };
    let Err(SolveError::TooLarge(message)) = within(1000) else {
        panic!("it is not refused");
    };
    assert!(message.contains("25 rows and 25 columns"), "{message}");
    let mut solutions = (1..).filter_map(|kilobytes| within(1000 * kilobytes).ok());
    let solution = solutions.find(|found| found.nodes > Some(1)).unwrap();
    assert_eq!(solution.status, Status::MemoryLimit);
    assert!(solution.best_bound.unwrap() <= optimum && solution.point.x().is_some());
}

#[test]
fn a_start_becomes_the_incumbent_if_its_integers_allow_a_point() {
    let (mixed, optimum) = closest_vector(2, 8);
    let model = mixed.model(Minimize);
    let best = solve(&mixed, &integer()).point.x().unwrap().to_vec();
    let from = |x: Vec<f64>, settings: Settings| {
        let mut solver = conic::Solver::new(model.clone(), settings);
        solver
            .set_warm_start(&Point::new(&model).with_x(x).unwrap())
            .unwrap();
        solver.solve().unwrap()
    };
    let without_distance = [&best[..8], &[0.0]].concat();
    for (x, settings) in [
        (best.clone(), integer().time_limit(Duration::ZERO)),
        (without_distance, integer().node_limit(0)),
    ] {
        let value = from(x, settings).measures.primal_objective.unwrap();
        assert!((value - optimum).abs() < 1e-6, "{value} for {optimum}");
    }
    assert_solved(
        &from(vec![-7.5; 9], integer()),
        Minimize,
        optimum,
        "a wrong start",
    );
}

#[test]
fn a_value_to_stop_at_cuts_the_search_short() {
    let (mixed, optimum) = closest_vector(1, 12);
    let whole = solve(&mixed, &integer());
    let above = solve(&mixed, &integer().stop_above(0.5 * optimum));
    assert!(above.status == Status::ProvenAbove && above.nodes < whole.nodes && !above.verified);
    assert!((0.5 * optimum..=optimum).contains(&above.best_bound.unwrap()));
    let below = solve(&mixed, &integer().stop_below(10.0 * optimum));
    assert!(below.status == Status::ProvenBelow && below.nodes < whole.nodes);
    assert_solved(
        &solve(&mixed, &integer().stop_above(1.1 * optimum)),
        Minimize,
        optimum,
        "a loose cutoff",
    );
}

#[test]
fn a_problem_takes_marks_on_y_and_relaxes_them_unless_asked() {
    // The least y_0 + 3 y_1 + 2 y_2 with y_0 y_1 >= 7 and y_2 >= 1/2.
    let text = "3\n2\n2 -1\n1 3 2\n0 1 1 2 -2.6457513110645907\n0 2 1 1 0.5\n1 1 1 1 1\n2 1 2 2 1\n3 2 1 1 1\n*INTEGER\n*2\n*3\n";
    let parsed = io::read_with_integers(text.as_bytes()).unwrap();
    let (io::ProblemFile::Sdpa(problem), marks) = parsed.value else {
        panic!("it is an SDPA file");
    };
    assert!(parsed.warnings.is_empty() && marks == [1, 2]);
    let mut solver = Solver::new(problem, Settings::default());
    assert!(solver.set_integers([3]).is_err());
    solver.set_integers(marks).unwrap();
    let assert_value = |solver: &mut Solver, expected: f64| {
        let solution = solver.solve().unwrap();
        let value = solution.measures.dual_objective.unwrap();
        assert!(
            solution.status == Status::Optimal && (value - expected).abs() < 1e-5,
            "{value}"
        );
        solution
    };
    assert_eq!(
        assert_value(&mut solver, 2.0 * 21f64.sqrt() + 1.0).nodes,
        None
    );
    solver.set_settings(Settings::default().method("branch-and-cut".parse().unwrap()));
    assert_eq!(assert_value(&mut solver, 11.5).method, Method::BranchAndCut);
    solver.remove_constraint(0).unwrap();
    assert_eq!(solver.integers(), [0, 1]);
    assert_eq!(solver.solve().unwrap().status, Status::DualInfeasible);

    // Without marks the root is the whole tree.
    let root = eigencut_sdp::solve(&example("young.dat-s"), &integer()).unwrap();
    assert!(root.nodes == Some(1) && (root.best_bound.unwrap() - 35.0 / 38.0).abs() < 1e-6);
}

#[test]
fn a_null_vector_of_every_matrix_gives_no_cut() {
    // The greatest algebraic connectivity g of a graph with so many edges: L - g (I - J / n) is
    // semidefinite. The best graphs are a cycle, a star and K_3,3.
    for (n, edges, connectivity) in [(4, 4.0, 2.0), (5, 4.0, 1.0), (6, 9.0, 3.0)] {
        let pairs: Vec<_> = (0..n).flat_map(|i| (0..i).map(move |j| (i, j))).collect();
        let mut builder = Model::builder();
        let chosen = builder.add_variables(vec![0.0; pairs.len()]);
        let scaled = builder.add_variable(n as f64);
        builder.sense(Maximize).booleans(chosen.clone());
        let budget = builder.add_cone(Cone::Nonnegative(1)).start;
        builder.rhs_entries([(budget, edges)]);
        builder.matrix_entries(chosen.map(|edge| (budget, edge, 1.0)));
        let first = builder.add_cone(Cone::Semidefinite(n)).start;
        let at = |i, j| first + Cone::triangle_row(i, j);
        builder.matrix_entries((0..n).map(|i| (at(i, i), scaled, n as f64 - 1.0)));
        for (edge, &(i, j)) in pairs.iter().enumerate() {
            let laplacian = [(at(i, i), -1.0), (at(j, j), -1.0), (at(i, j), 1.0)];
            builder.matrix_entries(laplacian.map(|(row, value)| (row, edge, value)));
            builder.matrix_entries([(at(i, j), scaled, -1.0)]);
        }
        let solution = conic::solve(&builder.build().unwrap(), &integer()).unwrap();
        assert_solved(&solution, Maximize, -connectivity, &format!("{n}"));
    }
}

#[test]
fn the_far_end_of_a_range_does_not_round_its_near_end() {
    // max x + y with -1e18 <= x + 2y <= 5.5, x <= 3 and y <= 2, beside a variable that is fixed.
    let rows: &[&[f64]] = &[
        &[1e18, 1.0, 2.0, 0.0],
        &[5.5, -1.0, -2.0, 0.0],
        &[3.0, -1.0, 0.0, 0.0],
        &[2.0, 0.0, -1.0, 0.0],
    ];
    let fixed = (Cone::Zero(1), &[&[-1.0, 0.0, 0.0, 1.0][..]][..]);
    let mixed = small(
        &[0.0, -1.0, -1.0, 0.0],
        1,
        &[(Cone::Nonnegative(4), rows), fixed],
    );
    assert_solved(&solve(&mixed, &integer()), Minimize, -4.25, "a wide range");
}

#[test]
fn a_cone_of_integers_stays_off_beside_a_huge_one() {
    // max w - 10z with 2zr >= w^2, z binary, w <= 3 and r <= 1e7.
    let cone: &[&[f64]] = &[
        &[0.0, 1.0, 0.0, 0.0],
        &[0.0, 0.0, 1.0, 0.0],
        &[0.0, 0.0, 0.0, 1.0],
    ];
    let bounds: &[&[f64]] = &[
        &[1.0, -1.0, 0.0, 0.0],
        &[1e7, 0.0, -1.0, 0.0],
        &[3.0, 0.0, 0.0, -1.0],
    ];
    let cones = [
        (Cone::RotatedSecondOrder(3), cone),
        (Cone::Nonnegative(3), bounds),
    ];
    let mixed = small(&[0.0, 10.0, 0.0, -1.0], 3, &cones);
    assert_solved(&solve(&mixed, &integer()), Minimize, 0.0, "switched off");
}
