//! What a solve holds, what it says it will hold, and the packs of tiny blocks.

use eigencut_sdp::model::{Graph, RandomProblem};
use eigencut_sdp::{Block, Method, Problem, Settings, SolveError, Solver, Status, solve};

/// What an allocator adds to each allocation.
const BYTES_PER_ALLOCATION: u64 = 16;

fn planted(constraints: usize, blocks: Vec<Block>) -> Problem {
    RandomProblem::new(constraints, blocks)
        .build()
        .unwrap()
        .problem
}

fn settings() -> Settings {
    Settings::default().method(Method::InteriorPoint)
}

/// The estimate and the peak of the heap for an interior-point solve on one thread.
fn estimate_and_peak(problem: &Problem) -> (f64, f64) {
    estimate_and_peak_of(Method::InteriorPoint, problem)
}

fn estimate_and_peak_of(method: Method, problem: &Problem) -> (f64, f64) {
    let pool = rayon::ThreadPoolBuilder::new().num_threads(1).build();
    pool.unwrap().install(|| {
        let heap = allocation_counter::measure(|| {
            assert_eq!(
                solve(problem, &settings().method(method)).unwrap().status,
                Status::Optimal
            );
        });
        let peak = heap.bytes_max + BYTES_PER_ALLOCATION * heap.count_max;
        (estimate(method, problem) as f64, peak as f64)
    })
}

fn estimate(method: Method, problem: &Problem) -> u64 {
    let mut needs = problem.try_analyze(&settings()).unwrap().memory.into_iter();
    needs.find(|need| need.0 == method).unwrap().1
}

fn assert_close((estimate, peak): (f64, f64)) {
    let is_close = estimate <= 1.5 * peak && peak <= 1.5 * estimate;
    assert!(is_close, "estimated {estimate} bytes, and took {peak}");
}

#[test]
fn a_tiny_block_is_cheap_and_counted() {
    let count = 3000;
    let (estimate, peak) = estimate_and_peak(&planted(2, vec![Block::Dense(2); count]));
    assert!(peak < 2000.0 * count as f64, "{peak}");
    assert_close((estimate, peak));
}

#[test]
fn a_row_of_a_linear_program_is_cheap_and_counted() {
    let count = 20_000;
    let (estimate, peak) = estimate_and_peak(&planted(2, vec![Block::Diagonal(count)]));
    assert!(peak < 620.0 * count as f64, "{peak}");
    assert_close((estimate, peak));
}

#[test]
fn a_dense_block_is_counted_with_its_data() {
    assert_close(estimate_and_peak(&planted(60, vec![Block::Dense(50)])));
}

#[test]
fn the_admm_counts_its_history_and_its_eigenvectors() {
    let mut graph = Graph::new(150);
    let pairs = (0..150).flat_map(|j| (0..j).map(move |i| (i, j)));
    for (i, j) in pairs.filter(|(i, j)| (i * i + 3 * j * j + i * j) % 7 < 3) {
        graph.add_edge(i, j, 1.0).unwrap();
    }
    assert_close(estimate_and_peak_of(Method::Admm, &graph.theta().unwrap()));
}

#[test]
fn a_solve_is_refused_by_the_figure_that_analysis_gives() {
    let problem = planted(2, vec![Block::Dense(2); 500]);
    let whole = estimate(Method::InteriorPoint, &problem);
    let within = |bytes: u64| solve(&problem, &settings().memory_limit(bytes));
    let Err(SolveError::OutOfMemory { needed, .. }) = within(whole / 2) else {
        panic!("half of the estimate was enough")
    };
    assert!((whole / 2..=whole).contains(&needed));
    assert_eq!(within(needed + 1).unwrap().status, Status::Optimal);
}

/// Enough blocks of each tiny order and kind to be packed, mixed with some that are not.
fn mixed_blocks() -> Vec<Block> {
    let tiny = (1..=4).flat_map(|order| [Block::Dense(order), Block::Diagonal(order)]);
    let mut blocks: Vec<Block> = tiny.cycle().take(800).collect();
    blocks.insert(100, Block::Dense(7));
    blocks.insert(300, Block::Diagonal(9));
    blocks
}

#[test]
fn packed_blocks_reach_the_planted_optimum() {
    let planted = RandomProblem::new(40, mixed_blocks())
        .density(0.05)
        .build()
        .unwrap();
    for presolve in [true, false] {
        for (method, tolerance) in [
            (Method::InteriorPoint, 1e-8),
            (Method::AnalyticCenter, 1e-4),
        ] {
            let settings = settings()
                .method(method)
                .tolerance(tolerance)
                .presolve(presolve);
            let solution = solve(&planted.problem, &settings).unwrap();
            assert_eq!(solution.status, Status::Optimal, "{method}");
            let error = solution.measures.dual_objective.unwrap() - planted.optimum;
            assert!(
                error.abs() <= 10.0 * tolerance * (1.0 + planted.optimum.abs()),
                "{method}: {error}"
            );
        }
    }
}

#[test]
fn packed_blocks_resume_from_a_point_and_ignore_the_threads() {
    let problem = planted(3, mixed_blocks());
    let run = |threads| solve(&problem, &settings().threads(threads)).unwrap();
    let cold = run(1);
    assert_eq!(cold.point.y(), run(2).point.y());

    let mut solver = Solver::new(problem.clone(), settings().tolerance(1e-3));
    solver.solve().unwrap();
    solver.set_settings(settings());
    let warm = solver.solve().unwrap();
    assert_eq!(warm.status, Status::Optimal);
    assert!(warm.iterations <= cold.iterations);
}

#[test]
fn auto_knows_that_packed_blocks_are_cheap() {
    let mut builder = Problem::builder();
    let [trace, sum] = [1.0, 0.0].map(|rhs| builder.add_constraint(rhs));
    for k in 0..5000 {
        let block = builder.add_block(Block::Dense(2));
        builder.objective_entry(block, 0, 1, f64::from(k + 1));
        builder.constraint_entry(trace, block, 0, 0, 1.0);
        builder.constraint_entry(trace, block, 1, 1, 1.0);
        builder.constraint_entry(sum, block, 0, 1, f64::from(k % 3) - 1.5);
    }
    let analysis = builder.build().unwrap().analyze(&Settings::default());
    assert_eq!(analysis.auto_method, Method::InteriorPoint);
}
