//! The cost of a pivot, and of a warm against a cold re-solve, on LPs like those of a cut loop.
//!
//! Each LP has n boxed variables and 4n dense rows, all tangent to the unit ball. A round adds
//! [`CUTS`] tangents that cut the optimum off, deletes as many old slack rows, and solves again.
//!
//!     cargo bench --bench simplex [-- N...]

use std::time::Instant;

use eigencut_linalg::random::SplitMix;
use eigencut_linalg::{axpy, dot, norm2, scale};
use eigencut_simplex::{BasisStatus, Error, Sense, Settings, Solution, Solver, Status};

const SIZES: [usize; 5] = [100, 200, 300, 400, 800];
const CUTS: usize = 40;
const ROUNDS: usize = 10;

fn direction(random: &mut SplitMix, length: usize) -> Vec<f64> {
    normalised((0..length).map(|_| random.signed()).collect())
}

fn normalised(mut vector: Vec<f64>) -> Vec<f64> {
    scale(1.0 / norm2(&vector), &mut vector);
    vector
}

/// The work of several solves.
#[derive(Default)]
struct Tally {
    solves: f64,
    seconds: f64,
    pivots: f64,
}

impl Tally {
    /// Times the edits and the solve that follows them.
    fn measure(
        &mut self,
        solver: &mut Solver,
        settings: &Settings,
        edit: impl FnOnce(&mut Solver) -> Result<(), Error>,
    ) -> Result<Solution, Error> {
        let start = Instant::now();
        edit(solver)?;
        let solution = solver.solve(settings)?;
        self.seconds += start.elapsed().as_secs_f64();
        self.pivots += solution.iterations() as f64;
        self.solves += 1.0;
        assert_eq!(solution.status(), Status::Optimal);
        Ok(solution)
    }

    fn milliseconds(&self) -> f64 {
        1e3 * self.seconds / self.solves
    }

    fn columns(&self) -> String {
        let (pivots, each) = (self.pivots / self.solves, 1e6 * self.seconds / self.pivots);
        format!("{:9.2} {pivots:7.0} {each:9.1}", self.milliseconds())
    }
}

fn add_tangents(solver: &mut Solver, rows: &[Vec<f64>]) -> Result<(), Error> {
    rows.iter()
        .try_for_each(|row| solver.add_row(..=1.0, row).map(drop))
}

fn run(n: usize, parallel: bool) -> Result<(), Error> {
    let settings = Settings::default().parallel(parallel);
    let mut random = SplitMix::default();
    let mut empty = Solver::new(Sense::Minimize);
    for cost in direction(&mut random, n) {
        empty.add_column(cost, -1e3..=1e3, &[])?;
    }
    let mut rows: Vec<Vec<f64>> = (0..4 * n).map(|_| direction(&mut random, n)).collect();
    let (mut cold, mut warm) = (Tally::default(), Tally::default());
    let mut solver = empty.clone();
    let mut solution =
        cold.measure(&mut solver, &settings, |solver| add_tangents(solver, &rows))?;

    for _ in 0..ROUNDS {
        let toward = normalised(solution.values().to_vec());
        let is_slack = |&row: &usize| solution.basis().rows()[row] == BasisStatus::Basic;
        let oldest: Vec<usize> = (0..rows.len()).filter(is_slack).take(CUTS).collect();
        oldest.iter().rev().for_each(|&row| drop(rows.remove(row)));
        let kept = rows.len();
        rows.extend((0..CUTS).map(|_| {
            // Each cut is violated by about as much as its right-hand side.
            let mut cut = direction(&mut random, n);
            axpy(2.0 / norm2(solution.values()), &toward, &mut cut);
            normalised(cut)
        }));
        solution = warm.measure(&mut solver, &settings, |solver| {
            solver.delete_rows(&oldest)?;
            add_tangents(solver, &rows[kept..])
        })?;
    }

    let again = cold.measure(&mut empty, &settings, |solver| add_tangents(solver, &rows))?;
    let violation = rows
        .iter()
        .map(|row| dot(row, solution.values()) - 1.0)
        .fold(0.0, f64::max);
    let disagreement = (again.objective() / solution.objective() - 1.0).abs();
    println!(
        "{n:5} {:>7} {} {} {:9.1} {:9.0e}",
        if parallel {
            rayon::current_num_threads()
        } else {
            1
        },
        cold.columns(),
        warm.columns(),
        cold.milliseconds() / warm.milliseconds(),
        violation.max(disagreement),
    );
    Ok(())
}

fn main() -> Result<(), Error> {
    let asked: Vec<usize> = std::env::args()
        .filter_map(|word| word.parse().ok())
        .filter(|&n| n > 0)
        .collect();
    println!(
        "    n threads   cold ms  pivots  us/pivot   warm ms  pivots  us/pivot cold/warm  residual"
    );
    for &n in if asked.is_empty() { &SIZES[..] } else { &asked } {
        run(n, false)?;
        run(n, true)?;
    }
    Ok(())
}
