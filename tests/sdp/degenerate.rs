//! Problems without an interior, on which the fast interior-point iteration may stall.

use eigencut_linalg::random::SplitMix;
use eigencut_linalg::{Mat, Threads, gemm};
use eigencut_sdp::{Block, Event, Method, Problem, Settings, Solver, Status, solve};

use crate::known::Known;
use crate::support::parse;

const ORDER: usize = 11;
const RANK: usize = 3;

/// X = Diag(1, 1, 1, 0, ...) and Z = I - X are optimal at y = 0, with the value 0. No matrix has an entry
/// (1, 1), so every Z is singular. Sums of rows then hide that, and round nothing.
fn without_dual_interior(random: &mut SplitMix) -> Known {
    let mut draws = vec![0.0; ORDER * ORDER];
    let mut integers = |most: f64| {
        random.fill(&mut draws);
        Mat::from_fn(ORDER, ORDER, |i, j| {
            (most * draws[i.max(j) * ORDER + i.min(j)]).round()
        })
    };
    let signs = integers(0.8);
    let mixing = Mat::from_fn(ORDER, ORDER, |i, j| {
        if i > j {
            signs[(i, j)]
        } else {
            f64::from(i == j)
        }
    });
    let mixing = mixing.as_ref().t().to_mat();
    let mut builder = Problem::builder();
    let block = builder.add_block(Block::Dense(ORDER));
    let diagonal = |first: usize, value: f64| {
        Mat::from_fn(
            ORDER,
            ORDER,
            |i, j| if i == j && i >= first { value } else { 0.0 },
        )
    };
    for k in 0..ORDER + 4 {
        let mut matrix = match k {
            0 => diagonal(RANK, -1.0),
            1 => diagonal(1, 1.0),
            _ => integers(3.0),
        };
        matrix[(0, 0)] = 0.0;
        let constraint =
            (k > 0).then(|| builder.add_constraint((0..RANK).map(|i| matrix[(i, i)]).sum()));
        let mut half = Mat::zeros(ORDER, ORDER);
        gemm(
            1.0,
            mixing.as_ref().t(),
            matrix.as_ref(),
            0.0,
            half.as_mut(),
            Threads::Single,
        );
        gemm(
            1.0,
            half.as_ref(),
            mixing.as_ref(),
            0.0,
            matrix.as_mut(),
            Threads::Single,
        );
        for (row, col) in (0..ORDER).flat_map(|col| (0..=col).map(move |row| (row, col))) {
            match constraint {
                Some(i) => builder.constraint_entry(i, block, row, col, matrix[(row, col)]),
                None => builder.objective_entry(block, row, col, matrix[(row, col)]),
            };
        }
    }
    Known::exact("no dual interior", builder.build().unwrap(), 0.0)
}

#[test]
fn the_homogeneous_iteration_solves_what_stalls_for_want_of_a_dual_interior() {
    let (mut random, mut rescued) = (SplitMix::default(), 0);
    for _ in 0..20 {
        let known = without_dual_interior(&mut random);
        let settings = Settings::default().method(Method::InteriorPoint);
        assert!(known.solve(settings.clone(), 1e-7).iterations < 150);
        let count = |event: &Event<'_>| {
            if let Event::Restarted { reason, .. } = event {
                rescued += usize::from(reason.contains("homogeneous"));
            }
        };
        Solver::new(known.problem, settings)
            .solve_with(count)
            .unwrap();
    }
    assert!(rescued > 0);
}

#[test]
fn a_y_that_cannot_be_lifted_from_a_chain_of_faces_stays_moderate() {
    // X_11 = 0 and X_jj = 2 X_(j-1)n force all rows but the last to zero, one after another.
    let n = 14;
    let mut text = format!("{n}\n1\n{n}\n{} 1\n", "0 ".repeat(n - 1));
    text += &format!("0 1 {} {n} 1\n0 1 {n} {n} 1\n", n - 1);
    for j in 1..=n {
        text += &format!("{j} 1 {j} {j} 1\n");
        if 1 < j && j < n {
            text += &format!("{j} 1 {} {n} -1\n", j - 1);
        }
    }
    let solution = solve(
        &parse(&text),
        &Settings::default().method(Method::InteriorPoint),
    )
    .unwrap();
    assert_eq!(solution.status, Status::Inaccurate);
    assert!((solution.measures.primal_objective.unwrap() - 1.0).abs() < 1e-6);
    assert!(solution.measures.largest_error().unwrap() < 1e10);
    let reason = solution.reason.unwrap();
    assert!(reason.contains("puts the optimum near"), "{reason}");
}
