//! Problems with a sparse Schur matrix, a dense column, or a block that decomposes.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use eigencut_sdp::model::Graph;
use eigencut_sdp::{
    Analysis, Block, Method, Problem, ProblemBuilder, Settings, Status, check, solve,
};

use crate::support::assert_optimal_at;

fn analyze(problem: &Problem) -> Analysis {
    problem.analyze(&Settings::default())
}

/// Correlation matrices of order 3, each tied to the next by one entry. The most that all entries off
/// the diagonal can add up to is 6 for each.
fn chain(count: usize) -> ProblemBuilder {
    let mut builder = Problem::builder();
    for block in 0..count {
        builder.add_block(Block::Dense(3));
        for row in 0..3 {
            let unit = builder.add_constraint(1.0);
            builder.constraint_entry(unit, block, row, row, 1.0);
            builder.objective_entry(block, row, (row + 1) % 3, 1.0);
        }
        if block > 0 {
            let tie = builder.add_constraint(0.0);
            builder.constraint_entries([(tie, block - 1, 1, 2, 1.0), (tie, block, 0, 1, -1.0)]);
        }
    }
    builder
}

#[test]
fn a_chain_of_blocks_has_a_sparse_schur_matrix_and_both_bounds() {
    let problem = chain(1500).build().unwrap();
    let analysis = analyze(&problem);
    assert!(analysis.schur_factor_nonzeros.unwrap() < 10 * analysis.schur_order);
    let interior_point = analysis
        .memory
        .iter()
        .find(|need| need.0 == Method::InteriorPoint);
    assert!(interior_point.unwrap().1 < 8 * 6000 * 6000 / 5);
    let solution = solve(&problem, &Settings::default()).unwrap();
    assert_optimal_at(&solution, 9000.0);
    assert!(solution.verified);
}

#[test]
fn a_sparse_solve_repeats_bit_for_bit() {
    let problem = chain(400).build().unwrap();
    let [first, second] =
        [(); 2].map(|()| solve(&problem, &Settings::default().threads(2)).unwrap());
    assert_eq!(first.point, second.point);
}

#[test]
fn a_sparse_problem_that_is_infeasible_gets_its_certificate() {
    let mut builder = chain(400);
    let beyond_one = builder.add_constraint(3.0);
    builder.constraint_entry(beyond_one, 200, 0, 2, 1.0);
    let problem = builder.build().unwrap();
    assert!(analyze(&problem).schur_nonzeros.is_some());
    let solution = solve(&problem, &Settings::default()).unwrap();
    assert_eq!(solution.status, Status::PrimalInfeasible);
    assert_eq!(
        check(&problem, &solution.point, 1e-7).unwrap().status,
        solution.status
    );
}

/// max t - sum of x_i / 4096, with x_i + t = 2 + (i mod 3), for a t in a block of this shape: t = 2.
fn with_dense_column(shape: Block, count: usize) -> Problem {
    let mut builder = Problem::builder();
    let (shared, own) = (
        builder.add_block(shape),
        builder.add_block(Block::Diagonal(count)),
    );
    builder.objective_entry(shared, 0, 0, 1.0);
    if shape == Block::Dense(2) {
        builder.objective_entry(shared, 1, 1, -1.0);
        let off_diagonal = builder.add_constraint(0.0);
        builder.constraint_entry(off_diagonal, shared, 0, 1, 1.0);
    }
    for row in 0..count {
        let i = builder.add_constraint(2.0 + (row % 3) as f64);
        builder.constraint_entries([(i, shared, 0, 0, 1.0), (i, own, row, row, 1.0)]);
        builder.objective_entry(own, row, row, -1.0 / 4096.0);
    }
    // More entries than the constraints fix, so that the other side of the duality is no smaller.
    let slack = builder.add_block(Block::Diagonal(count));
    for row in 0..count {
        let i = usize::from(shape == Block::Dense(2)) + row;
        builder.constraint_entry(i, slack, row, row, 1.0);
        builder.objective_entry(slack, row, row, -1.0);
    }
    builder.build().unwrap()
}

#[test]
fn a_dense_column_does_not_fill_the_schur_matrix() {
    for shape in [Block::Diagonal(1), Block::Dense(2)] {
        let problem = with_dense_column(shape, 3072);
        let analysis = analyze(&problem);
        assert!(analysis.schur_factor_nonzeros.unwrap() < 10 * analysis.schur_order);
        assert_optimal_at(&solve(&problem, &Settings::default()).unwrap(), 1.25);
    }
}

/// Flows round a ring, with arcs to the next two nodes. The balances add up to zero.
fn ring(nodes: usize, excess: f64) -> Problem {
    let mut builder = Problem::builder();
    let arcs = builder.add_block(Block::Diagonal(2 * nodes));
    builder.add_constraints((0..nodes).map(|node| [1.0 + excess, -1.0, 0.0][node.min(2)]));
    for arc in 0..2 * nodes {
        let (from, to) = (arc / 2, (arc / 2 + 1 + arc % 2) % nodes);
        builder.constraint_entries([(from, arcs, arc, arc, 1.0), (to, arcs, arc, arc, -1.0)]);
        builder.objective_entry(arcs, arc, arc, -1.0);
    }
    builder.build().unwrap()
}

#[test]
fn dependent_constraints_are_found_among_thousands() {
    let problem = ring(4000, 0.0);
    assert_eq!(analyze(&problem).dropped_constraints, 1);
    assert_optimal_at(&solve(&problem, &Settings::default()).unwrap(), -1.0);

    let solution = solve(&ring(4000, 0.5), &Settings::default()).unwrap();
    assert_eq!(
        (solution.status, solution.iterations),
        (Status::PrimalInfeasible, 0)
    );
}

/// A grid is bipartite, so its largest cut has every edge, and the relaxation is exact.
fn grid(rows: usize, cols: usize) -> (Problem, f64) {
    let (mut graph, mut total) = (Graph::new(rows * cols), 0.0);
    for vertex in 0..rows * cols {
        let right = ((vertex + 1) % cols > 0).then_some(vertex + 1);
        for other in right
            .into_iter()
            .chain([vertex + cols])
            .filter(|&other| other < rows * cols)
        {
            let weight = (1 + (vertex + other) % 4) as f64;
            graph.add_edge(vertex, other, weight).unwrap();
            total += weight;
        }
    }
    (graph.max_cut().unwrap(), total)
}

#[test]
fn a_sparse_block_is_decomposed_and_x_comes_back_completed_in_factors() {
    let (problem, optimum) = grid(150, 6);
    let largest = *analyze(&problem).cliques.iter().max().unwrap();
    assert!(largest < 100);
    let solution = solve(&problem, &Settings::default().method(Method::InteriorPoint)).unwrap();
    assert_optimal_at(&solution, optimum);
    assert!(solution.verified);

    let x = solution.point.x().unwrap();
    assert_eq!(
        x.terms().filter(|term| term.rows.len() > 1).count(),
        largest
    );
    assert!(x.terms().all(|term| term.weight > 0.0));
    // No clique holds two opposite corners. They are 154 edges apart, and so on one side of the cut.
    assert!((x.get(0, 0, 899) - 1.0).abs() < 1e-2);
    assert_eq!(
        check(&problem, &solution.point, 1e-7).unwrap().status,
        Status::Optimal
    );
}

#[test]
fn a_decomposed_problem_that_is_unbounded_gets_its_certificate() {
    let mut builder = grid(150, 6).0.to_builder();
    builder.remove_constraint(450);
    let problem = builder.build().unwrap();
    assert!(!analyze(&problem).cliques.is_empty());
    let solution = solve(&problem, &Settings::default()).unwrap();
    assert_eq!(solution.status, Status::DualInfeasible);
}

#[test]
fn a_solve_that_is_stopped_before_its_analysis_is_not_refused_for_memory() {
    let settings = Settings::default()
        .method(Method::InteriorPoint)
        .memory_limit(100_000_000);
    let stopped = settings.cancel_flag(Arc::new(AtomicBool::new(true)));
    let solution = solve(&chain(1500).build().unwrap(), &stopped).unwrap();
    assert_eq!(solution.status, Status::Interrupted);
}
