//! Random programs of every kind, each answer checked by its own certificate.

use eigencut_simplex::{Sense, Status};

use crate::reference::{INF, Lp, Rng, assert_close, dot};

/// Draws the parts of a program. Small integers make nearly every vertex degenerate.
pub(crate) struct Generator {
    pub(crate) rng: Rng,
    integers: bool,
    density: f64,
}

impl Generator {
    pub(crate) fn new(seed: u64) -> Self {
        let mut rng = Rng::new(seed);
        Self {
            integers: rng.below(3) > 0,
            density: [0.15, 0.5, 1.0][rng.below(3)],
            rng,
        }
    }

    pub(crate) fn number(&mut self) -> f64 {
        let number = 2.5 * self.rng.signed();
        if self.integers {
            number.round()
        } else {
            number
        }
    }

    pub(crate) fn coefficients(&mut self, length: usize) -> Vec<f64> {
        (0..length)
            .map(|_| {
                if self.rng.uniform() < self.density {
                    self.number()
                } else {
                    0.0
                }
            })
            .collect()
    }

    /// Bounds of any kind that hold `inside`.
    pub(crate) fn bounds(&mut self, inside: f64) -> (f64, f64) {
        let (lower, upper) = (
            inside - self.number().max(0.0),
            inside + self.number().max(0.0),
        );
        match self.rng.below(10) {
            0 => (-INF, INF),
            1 => (inside, inside),
            2..5 => (lower, INF),
            5..7 => (-INF, upper),
            _ => (lower, upper),
        }
    }

    /// A program that is feasible, but for its last `wild` rows.
    pub(crate) fn lp(&mut self, rows: usize, columns: usize, wild: usize) -> Lp {
        let point: Vec<f64> = (0..columns).map(|_| self.number()).collect();
        let mut lp = Lp {
            sense: [Sense::Minimize, Sense::Maximize][self.rng.below(2)],
            cost: self.coefficients(columns),
            column_bounds: point.iter().map(|&x| self.bounds(x)).collect(),
            ..Lp::default()
        };
        for i in 0..rows {
            let row = self.coefficients(columns);
            let offset = if i + wild >= rows {
                3.0 * self.number()
            } else {
                0.0
            };
            lp.row_bounds.push(self.bounds(dot(&row, &point) + offset));
            lp.rows.push(row);
        }
        lp
    }
}

fn check_many(seeds: std::ops::Range<u64>, size: usize) {
    let statuses: Vec<Status> = seeds
        .map(|seed| {
            println!("seed {seed}");
            let mut generator = Generator::new(seed);
            let [rows, columns, wild] = [size, size, 3].map(|end| generator.rng.below(end));
            let status = generator.lp(rows, columns, wild).solve().status();
            assert!(wild > 0 || status != Status::Infeasible);
            status
        })
        .collect();
    for status in [Status::Optimal, Status::Infeasible, Status::Unbounded] {
        assert!(statuses.contains(&status), "no program was {status}");
    }
}

#[test]
fn tiny_programs_prove_their_status() {
    check_many(0..5000, 7);
}

#[test]
fn small_programs_prove_their_status() {
    check_many(5000..7000, 40);
}

#[test]
fn larger_programs_prove_their_status() {
    check_many(7000..7100, 200);
}

#[test]
fn units_of_rows_and_columns_do_not_change_the_answer() {
    for seed in 0..500 {
        println!("seed {seed}");
        let mut generator = Generator::new(seed);
        let mut lp = generator.lp(25, 20, 1);
        let expected = lp.solve();
        let mut factor = || 10f64.powf(4.0 * generator.rng.signed());
        for (row, (lower, upper)) in lp.rows.iter_mut().zip(&mut lp.row_bounds) {
            let factor = factor();
            row.iter_mut()
                .chain([lower, upper])
                .for_each(|a| *a *= factor);
        }
        for (j, (lower, upper)) in lp.column_bounds.iter_mut().enumerate() {
            let factor = factor();
            lp.rows
                .iter_mut()
                .chain([&mut lp.cost])
                .for_each(|row| row[j] *= factor);
            (*lower, *upper) = (*lower / factor, *upper / factor);
        }
        let found = lp.solver().solve(&Default::default()).unwrap();
        assert_eq!(found.status(), expected.status());
        if found.status() == Status::Optimal {
            assert_close(found.objective(), expected.objective(), 1e-7);
        }
    }
}

/// Rows of rank 8 plus noise offer a weak pivot at every turn. The optimum is built in: the point,
/// the duals and the slacks are complementary.
#[test]
fn nearly_dependent_rows_give_the_known_optimum() {
    for seed in 0..100 {
        println!("seed {seed}");
        let mut rng = Rng::new(seed);
        let (rows, columns, noise) = (
            20 + rng.below(60),
            20 + rng.below(60),
            0.1f64.powi(5 + rng.below(9) as i32),
        );
        let factors: Vec<Vec<f64>> = (0..columns).map(|_| rng.unit_vector(8)).collect();
        let sparse = |rng: &mut Rng| rng.signed().max(0.0);
        let x: Vec<f64> = (0..columns).map(|_| sparse(&mut rng)).collect();
        let mut lp = Lp {
            cost: x
                .iter()
                .map(|&x| if x == 0.0 { sparse(&mut rng) } else { 0.0 })
                .collect(),
            column_bounds: vec![(0.0, INF); columns],
            ..Lp::default()
        };
        for _ in 0..rows {
            let (mix, y) = (rng.unit_vector(8), sparse(&mut rng));
            let row: Vec<f64> = factors
                .iter()
                .map(|factor| dot(factor, &mix) + noise * rng.signed())
                .collect();
            let slack = if y == 0.0 { sparse(&mut rng) } else { 0.0 };
            let activity = dot(&row, &x);
            lp.row_bounds
                .push((activity - slack, if y > 0.5 { activity } else { INF }));
            lp.cost
                .iter_mut()
                .zip(&row)
                .for_each(|(cost, a)| *cost += y * a);
            lp.rows.push(row);
        }
        let solution = lp.solver().solve(&Default::default()).unwrap();
        assert_eq!(solution.status(), Status::Optimal);
        assert_close(solution.objective(), dot(&lp.cost, &x), 1e-5);
    }
}
