//! Scaling of constraints and of the rows of a block, by powers of two so that it is exact.
//!
//! A_k becomes s_k D A_k D, b_k becomes s_k b_k and C becomes D C D. Then X = D X' D and y = s y'.
//! D minimises the sum of the squared logarithms of the scaled entries (Curtis and Reid, "On the
//! automatic scaling of matrices for Gaussian elimination"), so it undoes any change of units.

use std::borrow::Borrow;

use eigencut_linalg::norm2;

use super::units::TINY;
use crate::base::Poll;
use crate::data::{BlockData, Problem, Ragged};

/// The sweeps converge linearly, and the result is rounded to a power of two anyway.
const MAX_SWEEPS: usize = 30;
/// A sweep that moves no binary exponent by more than this is the last.
const SETTLED: f64 = 0.02;
/// Keeps every product of scales and data far from overflow.
const MAX_EXPONENT: f64 = 120.0;

#[derive(Clone, Debug)]
pub(crate) struct Scaling {
    /// The diagonal of D, by block.
    pub(crate) rows: Ragged<f64>,
    /// s.
    pub(crate) constraints: Vec<f64>,
    /// What all of b, and all of C, are multiplied by beyond that.
    pub(crate) rhs: f64,
    pub(crate) objective: f64,
}

pub(super) fn power_of_two(exponent: f64) -> f64 {
    2f64.powi(exponent.clamp(-MAX_EXPONENT, MAX_EXPONENT).round() as i32)
}

impl Scaling {
    /// Changes nothing.
    pub(crate) fn none(problem: &Problem) -> Self {
        let rows = problem
            .data
            .iter()
            .map(|data| std::iter::repeat_n(1.0, data.order()))
            .collect();
        Scaling {
            rows,
            constraints: vec![1.0; problem.b.len()],
            rhs: 1.0,
            objective: 1.0,
        }
    }

    /// Brings the rows to their natural units, and leaves the constraints.
    pub(crate) fn of_rows(problem: &Problem, fit: &RowFit) -> Self {
        let mean = fit.exponents.items().iter().sum::<f64>() / problem.order().max(1) as f64;
        Scaling {
            rows: fit.exponents.map(|e| power_of_two(e - mean)),
            ..Scaling::none(problem)
        }
    }

    /// The ratio of the largest row scale to the least.
    pub(crate) fn row_spread(&self) -> f64 {
        let scales = || self.rows.items().iter().copied();
        scales().fold(1.0, f64::max) / scales().fold(1.0, f64::min)
    }

    /// Also brings the norm of each constraint near 1.
    pub(crate) fn with_unit_constraints(mut self, problem: &Problem) -> Self {
        let mut norms = vec![0.0f64; problem.b.len()];
        let mut values = Vec::new();
        for (data, d) in problem.data.iter().zip(self.rows.iter()) {
            for (i, a) in data.constraints() {
                values.clear();
                values.extend(
                    a.iter()
                        .map(|e| e.weight() * d[e.row as usize] * d[e.col as usize]),
                );
                norms[i] = norms[i].hypot(norm2(&values));
            }
        }
        let scale = |norm: f64| {
            if norm > 0.0 {
                power_of_two(-norm.log2())
            } else {
                1.0
            }
        };
        self.constraints = norms.into_iter().map(scale).collect();
        self
    }

    /// Also brings b and C up to about 1 if they are tiny, and the objectives up by at least the
    /// inverse of `gap_floor`. A method measures its errors against 1 plus the size of the data, so
    /// it would take any point of a tiny problem for optimal.
    pub(crate) fn with_visible_data(mut self, problem: &Problem, gap_floor: f64) -> Self {
        // `scale` is 1 plus the largest entry as it was given, and `largest` is that after scaling.
        let boost =
            |scale: f64, largest: f64| match largest > 0.0 && largest.max(scale - 1.0) < TINY {
                true => power_of_two(-largest.log2()),
                false => 1.0,
            };
        let rhs = problem
            .b
            .iter()
            .zip(&self.constraints)
            .map(|(b, s)| (b * s).abs());
        let objective = problem
            .objective_entries()
            .map(|e| (e.value * self.rows[e.block][e.row] * self.rows[e.block][e.col]).abs());
        self.rhs = boost(problem.rhs_scale(), rhs.fold(0.0, f64::max));
        self.objective = boost(problem.objective_scale(), objective.fold(0.0, f64::max));
        self.objective = self
            .objective
            .max(power_of_two(-(gap_floor * self.rhs).log2().floor()));
        self
    }

    /// Whether no product of a number of `problem` with the scales can leave the normal range.
    pub(crate) fn is_exact(problem: &Problem) -> bool {
        /// Three scales, each within `MAX_EXPONENT`, change a number by less than 1e109.
        const SAFE: std::ops::RangeInclusive<f64> = 1e-190..=1e190;
        let entries = problem
            .data
            .iter()
            .flat_map(|data| data.nonzeros())
            .map(|e| &e.value);
        entries
            .chain(&problem.b)
            .all(|&value| value == 0.0 || SAFE.contains(&value.abs()))
    }

    pub(crate) fn apply(&self, problem: &Problem) -> Problem {
        self.apply_to_parts(&problem.b, problem.data.iter())
    }

    /// The same for b and the blocks. A block that is given away is freed as soon as it is copied.
    pub(crate) fn apply_to_parts(
        &self,
        b: &[f64],
        blocks: impl Iterator<Item = impl Borrow<BlockData>>,
    ) -> Problem {
        let blocks = blocks.zip(self.rows.iter()).map(|(data, d)| {
            data.borrow().with_values(|i, e| {
                let s = i.map_or(self.objective, |i| self.constraints[i]);
                e.value * s * d[e.row as usize] * d[e.col as usize]
            })
        });
        let b = b.iter().zip(&self.constraints);
        Problem {
            b: b.map(|(b, s)| b * s * self.rhs).collect(),
            data: blocks.collect(),
        }
    }
}

/// The units of the rows that explain the sizes of the entries best.
#[derive(Clone, Debug)]
pub(crate) struct RowFit {
    /// The binary exponents of D, by block, up to a constant.
    pub(crate) exponents: Ragged<f64>,
    /// The share that is left of the variance of the entries' exponents within their matrices.
    pub(crate) unexplained: f64,
}

/// Finds the exponents by alternating between the best shift of each matrix and a Jacobi
/// step on the rows. C counts as one more matrix, and b as the entries of one more row.
pub(super) fn fit_rows(problem: &Problem, poll: Poll<'_>) -> RowFit {
    struct Term {
        matrix: u32,
        rows: [u32; 2],
        exponent: f32,
    }
    let (m, order) = (problem.b.len(), problem.order());
    let term = |matrix: usize, rows: [u32; 2], value: f64| Term {
        matrix: matrix as u32,
        rows,
        exponent: value.abs().log2() as f32,
    };
    let mut terms = Vec::with_capacity(problem.nonzero_count() + m);
    let mut offset = 0;
    // A second-order cone can be scaled only as a whole, so its first row stands for all.
    let size = |data: &BlockData| data.shape.vector_cones().map_or(1, |cones| cones.size);
    for data in &problem.data {
        let size = size(data) as u32;
        let place = |row: u32| offset + if size == 1 { row } else { row - row % size };
        for (matrix, entries) in data.constraints().chain([(m, data.objective())]) {
            terms.extend(
                entries
                    .iter()
                    .map(|e| term(matrix, [place(e.row), place(e.col)], e.value)),
            );
        }
        offset += data.order() as u32;
    }
    let nonzero_rhs = problem.b.iter().enumerate().filter(|&(_, &b)| b != 0.0);
    terms.extend(nonzero_rhs.map(|(i, &b)| term(i, [offset; 2], b)));

    let mut row_counts = vec![0.0f64; order + 1];
    for row in terms.iter().flat_map(|term| term.rows) {
        row_counts[row as usize] += 1.0;
    }
    let mut rows = vec![0.0; order + 1];
    let mut variances = Vec::new();
    for _ in 0..MAX_SWEEPS {
        let scaled = |term: &Term| {
            f64::from(term.exponent) + rows[term.rows[0] as usize] + rows[term.rows[1] as usize]
        };
        let mut means = vec![(0.0, 0.0); m + 1];
        for group in terms.chunk_by(|a, b| a.matrix == b.matrix) {
            let (sum, count) = &mut means[group[0].matrix as usize];
            *sum += group.iter().map(scaled).sum::<f64>();
            *count += group.len() as f64;
        }
        let means: Vec<f64> = means.iter().map(|(sum, count)| sum / count).collect();
        let (mut excess, mut variance) = (vec![0.0; order + 1], 0.0);
        for term in &terms {
            let error = scaled(term) - means[term.matrix as usize];
            variance += error * error;
            term.rows
                .iter()
                .for_each(|&row| excess[row as usize] += error);
        }
        variances.push(variance);
        let mut largest_move = 0.0f64;
        for ((row, excess), count) in rows.iter_mut().zip(excess).zip(&row_counts) {
            // Half of the step, since the other end of each entry moves too.
            let step = 0.5 * excess / count.max(1.0);
            *row -= step;
            largest_move = largest_move.max(step.abs());
        }
        if largest_move < SETTLED || poll().is_err() {
            break;
        }
    }
    let mut rest = &rows[..];
    let exponents = problem
        .data
        .iter()
        .map(|data| {
            let own;
            (own, rest) = rest.split_at(data.order());
            own.chunks(size(data))
                .flat_map(|cone| std::iter::repeat_n(cone[0], cone.len()))
        })
        .collect();
    RowFit {
        exponents,
        unexplained: variances[variances.len() - 1] / variances[0].max(f64::MIN_POSITIVE),
    }
}
