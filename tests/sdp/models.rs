//! The builders of well-known problems, and the files that feed them.

use std::f64::consts::PI;

use eigencut_sdp::model::{self, Ellipsoid, Graph, MatrixInequalities, ModelError, RandomProblem};
use eigencut_sdp::{Block, Problem, Settings, Status, io, solve};

use crate::support::{example, example_bytes, parse};

/// Asserts the optimum, and returns y.
#[track_caller]
fn assert_optimum(problem: Result<Problem, ModelError>, optimum: f64) -> Vec<f64> {
    let solution = solve(&problem.unwrap(), &Settings::default().tolerance(1e-6)).unwrap();
    let value = solution.measures.dual_objective.unwrap();
    assert_eq!(solution.status, Status::Optimal);
    assert!(
        (value - optimum).abs() < 1e-5 * (1.0 + optimum.abs()),
        "{value} for {optimum}"
    );
    solution.point.y().unwrap().to_vec()
}

fn graph(text: &str) -> Graph {
    io::read_graph(text.as_bytes()).unwrap().value
}

#[test]
fn graph_relaxations_have_their_known_values() {
    // On a vertex-transitive graph the cut bounds are n / 4 times an eigenvalue of the Laplacian.
    let petersen = io::read_graph(&example_bytes("petersen.col")[..])
        .unwrap()
        .value;
    assert_optimum(petersen.max_cut(), 12.5);
    assert_optimum(petersen.bisection(), -5.0);
    assert_optimum(petersen.theta(), 4.0);
    let pentagon = graph("5 5\n1 2 2\n2 3 2\n3 4 2\n4 5 2\n5 1 2\n");
    assert_optimum(pentagon.max_cut(), 5.0 * (1.0 + (PI / 5.0).cos()));
    assert_optimum(pentagon.theta(), 5f64.sqrt());
    // Every split of a triangle into 1 and 2 cuts two edges.
    assert_optimum(graph("3 3\n1 2\n2 3\n1 3\n").bisection(), -2.0);
}

#[test]
fn every_form_of_graph_file_is_read() {
    let plain = graph("3 2\n1 2 1\n2 3 1\n");
    for (text, warnings) in [
        ("c a path\nc\np edge 3 2\ne 1 2\nc---\ne 3 2", 0),
        ("# a path\n3\n2\n1,2\n\n2,3,1.0 % last\n", 0),
        ("p col 3 4\ne 1 2\ne 2 1\ne 2 3\ne 3 2\n", 1),
        ("3 2\n1 2 1\n2 1 1\n2 3\n", 1),
        ("3 3\n1 2\n2 2\n2 3\n", 1),
    ] {
        let parsed = io::read_graph(text.as_bytes()).unwrap();
        assert_eq!(
            (&parsed.value, parsed.warnings.len()),
            (&plain, warnings),
            "{text}"
        );
    }
}

#[test]
fn a_doubtful_graph_file_is_refused() {
    for (text, cause) in [
        (
            "3 3\n1 2\n2 3\n",
            "line 3: the header counts 3 edges, and the file lists 2",
        ),
        (
            "3 1\n1 2\n2 3\n",
            "line 3: the header counts 1 edges, and the file lists 2",
        ),
        ("3 1\n0 2\n", "line 2: the first vertex must be from 1 to 3"),
        (
            "3 2\n1 2 1\n2 1 4\n",
            "line 3: the edge from 2 to 1 was already given on line 2",
        ),
        (
            "3 2\n1 2 1\n1 2 1\n",
            "line 3: the edge from 1 to 2 was already given on line 2",
        ),
        ("3 1\n1 2 0,5\n", "`0,5` has a decimal comma"),
        ("3 1\n1 2 NaN\n", "line 2: expected the weight, but `NaN`"),
    ] {
        let message = io::read_graph(text.as_bytes()).unwrap_err().to_string();
        assert!(message.contains(cause), "{message}");
    }
}

#[test]
fn a_model_beyond_memory_is_refused() {
    assert!(matches!(
        Graph::new(50_000_000).theta(),
        Err(ModelError::TooLarge(_))
    ));
    let huge = RandomProblem::new(5, [Block::Dense(usize::MAX)]).build();
    assert!(matches!(huge, Err(ModelError::TooLarge(_))));
}

#[test]
fn the_enclosing_ball_is_found_in_any_dimension() {
    let ellipses = io::read_ellipsoids(&example_bytes("ellipses.txt")[..])
        .unwrap()
        .value;
    let y = assert_optimum(model::enclosing_ball(&ellipses), 25.0);
    assert!((y[0] - 1.0).hypot(y[1]) < 1e-2);
    for n in [1, 4] {
        let identity: Vec<f64> = (0..n * n).map(|k| f64::from(k % (n + 1) == 0)).collect();
        let unit_ball =
            |at: f64| Ellipsoid::new(&identity, &vec![-at; n], at * at * n as f64 - 1.0).unwrap();
        let radius = 1.0 + (n as f64).sqrt();
        let y = assert_optimum(
            model::enclosing_ball(&[unit_ball(1.0), unit_ball(3.0)]),
            radius * radius,
        );
        assert!(
            y[..n]
                .iter()
                .all(|coordinate| (coordinate - 2.0).abs() < 1e-2)
        );
    }
}

#[test]
fn what_is_no_ellipsoid_is_refused() {
    for (text, cause) in [
        (
            "1 2\n1 0 0 -1 0 0 -1\n",
            "line 2: ellipsoid 1: the matrix A is not positive definite",
        ),
        (
            "1 2\n1 1 0 1 0 0 -1\n",
            "line 2: ellipsoid 1: a matrix is not symmetric",
        ),
        (
            "1 1\n1 0 1\n",
            "line 2: ellipsoid 1: the ellipsoid is empty",
        ),
        (
            "2 1\n1 0 -1\n1 0\n",
            "line 3: the file ends before value 3 of the 3 in ellipsoid 2",
        ),
        ("1 1\n1 0 -1\n1 0 -1\n", "line 3: the file goes on"),
        ("1 1\n1 0 -1,5\n", "`-1,5` has a decimal comma"),
    ] {
        let message = io::read_ellipsoids(text.as_bytes())
            .unwrap_err()
            .to_string();
        assert!(message.contains(cause), "{message}");
    }
}

#[test]
fn matrix_inequalities_become_the_dual_problem() {
    let mut model = MatrixInequalities::minimize(&[1.0, 1.0]);
    assert!(
        model
            .add_matrix(&[1.0, 2.0, 3.0, 4.0], [(0, [0.0; 4])])
            .is_err()
    );
    assert!(model.add_matrix(&[0.0; 4], [(0, [0.0; 9])]).is_err());
    assert!(model.add_scalar(1.0, [(2, 1.0)]).is_err());
    let terms = [(0, [2.0, 4.0, 4.0, 0.0]), (1, [2.0, 0.0, 0.0, 6.0])];
    model.add_matrix(&[-1.0, -2.0, -2.0, -3.0], terms).unwrap();
    assert_eq!(model.build().unwrap(), example("young.dat-s"));
}

#[test]
fn a_random_problem_has_its_planted_optimum() {
    use Block::{Dense, Diagonal};
    let shapes: [(usize, &[Block]); 5] = [
        (1, &[Dense(1)]),
        (3, &[Dense(1), Dense(1), Diagonal(2)]),
        (4, &[Diagonal(9)]),
        (12, &[Dense(8)]),
        (20, &[Dense(6), Diagonal(5), Dense(3)]),
    ];
    for (m, blocks) in shapes {
        for (seed, density) in [(0, 1.0), (1, 0.3), (2, 0.01)] {
            let recipe = RandomProblem::new(m, blocks.iter().copied())
                .seed(seed)
                .density(density);
            let planted = recipe.build().unwrap();
            assert_eq!(planted.problem, recipe.build().unwrap().problem);
            assert_optimum(Ok(planted.problem), planted.optimum);
        }
    }
    assert!(RandomProblem::new(3, [Dense(2)]).build().is_err());
}

#[test]
fn the_outline_of_a_disc_has_its_area() {
    let area = |problem: &Problem, low, high| {
        let corners = model::feasible_outline(problem, low, high).unwrap();
        let sides = corners.iter().zip(corners.iter().cycle().skip(1));
        sides
            .map(|(a, b)| (a[0] * b[1] - a[1] * b[0]) / 2.0)
            .sum::<f64>()
    };
    // [1 + y1, y2; y2, 1 - y1] is semidefinite on the unit disc; the second block is y2 >= 0.
    let half_disc = parse(
        "2\n2\n2 -1\n1 1\n0 1 1 1 -1\n0 1 2 2 -1\n1 1 1 1 1\n1 1 2 2 -1\n2 1 1 2 1\n2 2 1 1 1\n",
    );
    assert!((area(&half_disc, [-2.0; 2], [2.0; 2]) - PI / 2.0).abs() < 5e-3);
    assert_eq!(area(&half_disc, [0.9; 2], [2.0; 2]), 0.0);
}
