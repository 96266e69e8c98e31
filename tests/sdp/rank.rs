//! Rank reduction on any method's answer.

use std::ops::ControlFlow;

use eigencut_sdp::{Block, Event, Method, Problem, Settings, Solution, Solver, Status, solve};

use crate::known::{Known, one_block, planted, planted_family};

/// The unknowns of the face on which X lies: the sum of r(r + 1)/2 over the ranks of the blocks.
fn face_size(problem: &Problem, solution: &Solution) -> usize {
    let terms: Vec<_> = solution.point.x().unwrap().terms().collect();
    let sizes = problem.blocks().enumerate().map(|(block, shape)| {
        let rank = terms.iter().filter(|term| term.block == block).count();
        if shape.is_diagonal() {
            rank
        } else {
            rank * (rank + 1) / 2
        }
    });
    sizes.sum()
}

fn reducing(method: Method) -> Settings {
    Settings::default().method(method).reduce_rank(true)
}

#[test]
fn the_answer_of_every_method_meets_patakis_bound() {
    for known in planted_family() {
        for &method in Method::ALL {
            let solution = known.solve(reducing(method), 1e-5);
            let size = face_size(&known.problem, &solution);
            assert!(
                size <= known.problem.constraint_count(),
                "{}: {method}",
                known.name
            );
        }
    }
}

#[test]
fn the_centre_of_an_optimal_face_walks_to_its_edge() {
    // Without an objective every feasible X is optimal, and the method ends at one of full rank.
    let mut builder = planted(
        10,
        &[Block::Dense(12), Block::Dense(5), Block::Diagonal(6)],
        8,
    )
    .problem
    .to_builder();
    builder.clear_objective();
    let known = Known::exact("no objective", builder.build().unwrap(), 0.0);
    let central = known.solve(Settings::default().method(Method::InteriorPoint), 1e-7);
    assert_eq!(face_size(&known.problem, &central), 78 + 15 + 6);
    let extreme = known.solve(reducing(Method::InteriorPoint), 1e-7);
    assert!(face_size(&known.problem, &extreme) <= 10);
    assert!(extreme.measures.lower_bound.is_some());
}

#[test]
fn a_face_with_few_unknowns_is_still_left_if_they_are_dependent() {
    // max X11 + X22 with trace 1 and X13 = X23 = 0: the optimal face has 3 unknowns for 3 equations.
    let problem = one_block(
        [1., 0., 0., 0., 1., 0., 0., 0., 0.],
        &[
            ([1., 0., 0., 0., 1., 0., 0., 0., 1.], 1.),
            ([0., 0., 1., 0., 0., 0., 1., 0., 0.], 0.),
            ([0., 0., 0., 0., 0., 1., 0., 1., 0.], 0.),
        ],
    );
    let known = Known::exact("disc", problem, 1.0);
    assert_eq!(
        face_size(
            &known.problem,
            &known.solve(reducing(Method::InteriorPoint), 1e-7)
        ),
        1
    );
}

#[test]
fn a_limit_and_a_certificate_keep_their_status() {
    let known = planted(5, &[Block::Dense(6)], 0);
    let stopped = known.attempt(&reducing(Method::AnalyticCenter).max_iterations(2));
    assert_eq!(stopped.status, Status::IterationLimit);
    assert!(face_size(&known.problem, &stopped) <= 5);

    let unbounded = one_block([1., 1., 1., 1.], &[([1., 0., 0., -1.], 1.)]);
    let solution = solve(&unbounded, &reducing(Method::InteriorPoint)).unwrap();
    assert_eq!(solution.status, Status::DualInfeasible);
}

#[test]
fn the_observer_learns_why_the_rank_stays() {
    let problem = planted(5, &[Block::Dense(6)], 0).problem;
    let warnings = |settings: Settings, last_iteration: usize| {
        let mut warnings = Vec::new();
        let solution = Solver::new(problem.clone(), settings).solve_while(|event| {
            match event {
                Event::Warning { message, .. } => warnings.push(message.to_string()),
                Event::Iteration(at) if at.iteration == last_iteration => {
                    return ControlFlow::Break(());
                }
                _ => (),
            }
            ControlFlow::Continue(())
        });
        solution.unwrap();
        warnings
    };
    let because = |cause| [format!("the rank of X was not reduced, because {cause}")];
    let settings = reducing(Method::InteriorPoint);
    assert!(warnings(settings.clone(), usize::MAX).is_empty());
    assert_eq!(
        warnings(settings.clone(), 2),
        because("the solve was interrupted")
    );
    assert_eq!(
        warnings(settings.max_iterations(0), 1),
        because("the solve found none")
    );
}
