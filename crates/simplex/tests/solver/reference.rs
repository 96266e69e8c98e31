//! A plain copy of a linear program, and an independent check of any answer to it.

use eigencut_linalg::random::SplitMix;
use eigencut_simplex::{BasisStatus, Sense, Settings, Solution, Solver, Status};

pub(crate) const INF: f64 = f64::INFINITY;

/// Ten times the solver's default tolerances.
const SLACK: f64 = 1e-7;

pub(crate) struct Rng(SplitMix);

impl Rng {
    pub(crate) fn new(seed: u64) -> Self {
        Self(SplitMix::new(seed))
    }

    pub(crate) fn uniform(&mut self) -> f64 {
        self.0.unit()
    }

    pub(crate) fn below(&mut self, end: usize) -> usize {
        (self.uniform() * end as f64) as usize
    }

    /// A number in (-1, 1).
    pub(crate) fn signed(&mut self) -> f64 {
        2.0 * self.uniform() - 1.0
    }

    pub(crate) fn unit_vector(&mut self, length: usize) -> Vec<f64> {
        normalised((0..length).map(|_| self.signed()).collect())
    }
}

pub(crate) fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

pub(crate) fn normalised(vector: Vec<f64>) -> Vec<f64> {
    let length = dot(&vector, &vector).sqrt();
    vector.iter().map(|entry| entry / length).collect()
}

pub(crate) fn largest(vector: &[f64]) -> f64 {
    vector
        .iter()
        .fold(0.0, |largest, entry| entry.abs().max(largest))
}

#[track_caller]
pub(crate) fn assert_close(found: f64, expected: f64, tolerance: f64) {
    assert!(
        (found - expected).abs() <= tolerance * (1.0 + expected.abs()),
        "found {found}, expected {expected}"
    );
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Lp {
    pub(crate) sense: Sense,
    pub(crate) cost: Vec<f64>,
    pub(crate) column_bounds: Vec<(f64, f64)>,
    pub(crate) rows: Vec<Vec<f64>>,
    pub(crate) row_bounds: Vec<(f64, f64)>,
}

impl Lp {
    pub(crate) fn solver(&self) -> Solver {
        let mut solver = Solver::new(self.sense);
        for (&cost, &(lower, upper)) in self.cost.iter().zip(&self.column_bounds) {
            solver.add_column(cost, lower..=upper, &[]).unwrap();
        }
        for (row, &(lower, upper)) in self.rows.iter().zip(&self.row_bounds) {
            solver.add_row(lower..=upper, row).unwrap();
        }
        solver
    }

    /// Solves from scratch and checks the answer.
    pub(crate) fn solve(&self) -> Solution {
        let solution = self.solver().solve(&Settings::default()).unwrap();
        self.check(&solution);
        solution
    }

    /// Adds a row both here and to the solver.
    pub(crate) fn add_row(&mut self, solver: &mut Solver, bounds: (f64, f64), row: Vec<f64>) {
        assert_eq!(
            solver.add_row(bounds.0..=bounds.1, &row),
            Ok(self.rows.len())
        );
        self.rows.push(row);
        self.row_bounds.push(bounds);
    }

    /// Deletes rows, given in increasing order, both here and from the solver.
    pub(crate) fn delete_rows(&mut self, solver: &mut Solver, rows: &[usize]) {
        solver.delete_rows(rows).unwrap();
        for &i in rows.iter().rev() {
            self.rows.remove(i);
            self.row_bounds.remove(i);
        }
    }

    pub(crate) fn sign(&self) -> f64 {
        if self.sense == Sense::Minimize {
            1.0
        } else {
            -1.0
        }
    }

    pub(crate) fn bounds(&self) -> impl Iterator<Item = (f64, f64)> {
        self.column_bounds.iter().chain(&self.row_bounds).copied()
    }

    /// The vector (x, Ax).
    fn with_activities(&self, x: &[f64]) -> Vec<f64> {
        x.iter()
            .copied()
            .chain(self.rows.iter().map(|row| dot(row, x)))
            .collect()
    }

    /// The vector (cost - A'y, y).
    fn with_reduced_costs(&self, cost: &[f64], y: &[f64]) -> Vec<f64> {
        let reduced = |j: usize| {
            cost[j]
                - self
                    .rows
                    .iter()
                    .zip(y)
                    .map(|(row, y)| row[j] * y)
                    .sum::<f64>()
        };
        (0..cost.len())
            .map(reduced)
            .chain(y.iter().copied())
            .collect()
    }

    /// The least value of `sign` times duals'(x, r) within the bounds.
    fn least_value(&self, sign: f64, duals: &[f64], noise: f64) -> f64 {
        let term = |(&d, (lower, upper)): (&f64, (f64, f64))| {
            let end = if sign * d > 0.0 { lower } else { upper };
            if end.is_infinite() && d.abs() <= noise {
                0.0
            } else {
                sign * d * end
            }
        };
        duals.iter().zip(self.bounds()).map(term).sum()
    }

    /// Panics unless the solution proves its status.
    pub(crate) fn check(&self, solution: &Solution) {
        match solution.status() {
            Status::Optimal => {
                self.check_point(solution);
                assert_close(self.check_duals(solution), solution.objective(), SLACK);
            }
            Status::Infeasible => {
                let y = solution.farkas_ray().expect("a Farkas ray");
                let ray = self.with_reduced_costs(&vec![0.0; self.cost.len()], y);
                assert!(self.least_value(1.0, &ray, 1e-9 * largest(y)) > 0.0);
            }
            Status::Unbounded => {
                self.check_point(solution);
                let direction = solution.unbounded_direction().expect("a direction");
                assert!(self.sign() * dot(&self.cost, direction) < 0.0);
                let noise = 1e-9 * largest(direction);
                for (step, (lower, upper)) in self
                    .with_activities(direction)
                    .into_iter()
                    .zip(self.bounds())
                {
                    assert!((step <= noise || upper == INF) && (step >= -noise || lower == -INF));
                }
            }
            other => panic!("the solve ended as {other}: {:?}", solution.reason()),
        }
    }

    fn check_point(&self, solution: &Solution) {
        let point = self.with_activities(solution.values());
        let reported = [solution.values(), solution.row_activities()].concat();
        let statuses = [solution.basis().columns(), solution.basis().rows()].concat();
        let rounding = 1e-13 * largest(&point);
        for (v, (lower, upper)) in self.bounds().enumerate() {
            let slack = SLACK + rounding;
            assert!(
                lower - slack <= point[v] && point[v] <= upper + slack,
                "variable {v} is {}",
                point[v]
            );
            assert_close(reported[v], point[v], 1e-9 + rounding);
            match statuses[v] {
                BasisStatus::AtLower => assert_eq!(reported[v], lower),
                BasisStatus::AtUpper => assert_eq!(reported[v], upper),
                BasisStatus::Free => assert_eq!((lower, reported[v], upper), (-INF, 0.0, INF)),
                BasisStatus::Basic => {}
            }
        }
        assert_eq!(
            statuses
                .iter()
                .filter(|&&s| s == BasisStatus::Basic)
                .count(),
            self.rows.len()
        );
        assert_close(
            solution.objective(),
            dot(&self.cost, solution.values()),
            1e-12 + rounding,
        );
    }

    /// Checks that the duals are feasible, and returns the bound that they prove.
    pub(crate) fn check_duals(&self, solution: &Solution) -> f64 {
        let y = solution.row_duals();
        for (y, (lower, upper)) in y.iter().map(|y| self.sign() * y).zip(&self.row_bounds) {
            assert!((y <= 0.0 || lower.is_finite()) && (y >= 0.0 || upper.is_finite()));
        }
        let duals = self.with_reduced_costs(&self.cost, y);
        for (&reported, &recomputed) in solution.reduced_costs().iter().zip(&duals) {
            assert_close(reported, recomputed, 1e-13 * (1.0 + largest(y)));
        }
        let bound = self.sign() * self.least_value(self.sign(), &duals, SLACK);
        assert_close(
            solution.dual_objective().expect("feasible duals"),
            bound,
            SLACK,
        );
        if let Some(proven) = solution.dual_bound() {
            assert_close(proven, bound, SLACK);
        }
        bound
    }
}
