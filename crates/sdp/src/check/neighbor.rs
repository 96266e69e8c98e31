//! The proof that an exactly feasible matrix lies next to X.
//!
//! X never meets its equations exactly. Let D be diagonal, about the root of X's diagonal, let
//! B_i = D A_i D have the Gram matrix G, and let r = A(X) - b. Then
//!
//! ```text
//! X* = X - D B'(w) D,   with G w = r,
//! ```
//!
//! meets them exactly, and B'(w) has the norm d = sqrt(r'G^-1 r). So X* is semidefinite if X has
//! the room X - d D^2 semidefinite, and tr(C X*) is at least tr(CX) - d |D C D|. Rows in which X is
//! zero have D = 0 and stay zero. A constraint that is left out of G must follow from the others
//! exactly, on the remaining rows. An entry that very many constraints share may be left out of the
//! B_i, and so stays as it is.

use eigencut_linalg::exact::Sum;
use eigencut_linalg::random::SplitMix;
use eigencut_linalg::{Mat, norm2, scale};

use super::arithmetic::{Ball, inflated, norm_bound, with_exact_ratios};
use super::primal::{MAX_FACTOR_ENTRY, Traces};
use super::vector_cones;
use crate::base::{Halt, Poll};
use crate::data::{Part, PrimalMatrix, Problem, Ragged, SymmetricBlock};
use crate::numerics::{ConstraintRows, Dependency, ShiftedCholesky, dependent};

/// D stays within this factor of 1, and each entry of a constraint within the second, so that scaling
/// by it is exact.
const MAX_SCALE_EXPONENT: f64 = 100.0;
const PROVABLE_DATA: std::ops::RangeInclusive<f64> = 1e-240..=1e240;
/// More than underflow can take from the norm of D C D.
const OBJECTIVE_UNDERFLOW: f64 = 1e-280;
/// The steps of inverse iteration that estimate G's least eigenvalue, and the shares of that
/// estimate, which errs upwards, that are tried as a bound.
const INVERSE_ITERATIONS: usize = 4;
const EIGENVALUE_SHARES: [f64; 2] = [1.0 / 16.0, 1.0 / 1024.0];
/// The factor is that of G less such a share, so a solve with it gains about a digit.
const SOLVES: usize = 8;

/// If G is singular without its crowded entries it gets them back, unless more constraints than this
/// share one: each factorisation would then take several seconds.
const MAX_CROWD: usize = 8000;

/// The diagonal of D, by block: powers of two, and zero where X is.
pub(super) struct Scales(pub(super) Ragged<f64>);

impl Scales {
    /// For an X with these diagonals.
    pub(super) fn of(diagonals: &Ragged<f64>) -> Self {
        let root = |&entry: &f64| match entry > 0.0 {
            true => 2f64.powi(
                (0.5 * entry.log2())
                    .round()
                    .clamp(-MAX_SCALE_EXPONENT, MAX_SCALE_EXPONENT) as i32,
            ),
            false => 0.0,
        };
        Scales(diagonals.map(root))
    }
}

/// The equations A(X) = `rhs`, ready to measure how far an X is from meeting them.
pub(super) struct Equations<'a> {
    problem: &'a Problem,
    rhs: &'a [f64],
    pub(super) scales: Scales,
    rows: ConstraintRows,
    /// The constraints in G. The others follow from them.
    members: Vec<usize>,
    /// With the factor of G less `least_eigenvalue` times its diagonal.
    gram: ShiftedCholesky,
    /// G is proven to be at least this share of its own diagonal.
    least_eigenvalue: f64,
}

impl<'a> Equations<'a> {
    /// `None` unless the constraints are independent on the rows that have a scale, but for those
    /// that follow from the others exactly.
    pub(super) fn new(
        problem: &'a Problem,
        rhs: &'a [f64],
        scales: Scales,
        max_bytes: f64,
        poll: Poll<'_>,
    ) -> Result<Option<Self>, Halt> {
        let mut entries = problem
            .data
            .iter()
            .flat_map(|data| data.constraints())
            .flat_map(|(_, entries)| entries);
        let rows = ConstraintRows::new(problem, |block, row| scales.0[block][row]);
        let is_empty = |i: usize| rows.get(i).is_empty();
        if !entries.all(|e| PROVABLE_DATA.contains(&e.value.abs()))
            || (0..rhs.len()).any(|i| is_empty(i) && rhs[i] != 0.0)
        {
            return Ok(None);
        }
        let mut members: Vec<usize> = (0..rhs.len()).filter(|&i| !is_empty(i)).collect();
        let mut choices = match (rows.without_crowded(), rows.unshared()) {
            (Some((thinned, crowd)), _) if crowd > MAX_CROWD => vec![thinned],
            (Some((thinned, _)), _) => vec![thinned, rows],
            (None, Some(unshared)) => vec![unshared],
            (None, None) => vec![rows],
        };
        let first_gram = |members: &[usize]| {
            let attempt = |(choice, rows)| {
                let gram = bounded_gram(rows, members, max_bytes, poll).transpose()?;
                Some(gram.map(|gram| (choice, gram)))
            };
            choices.iter().enumerate().find_map(attempt).transpose()
        };
        let mut gram = first_gram(&members)?;
        if gram.is_none() {
            let (mut is_implied, count) = (vec![false; rhs.len()], members.len());
            // Dependence does not change with the scales, and shows best without them.
            let unscaled =
                ConstraintRows::new(problem, |block, row| f64::from(scales.0[block][row] != 0.0));
            for dependency in dependent::find(&unscaled, poll) {
                if !holds_exactly(&unscaled, rhs, &dependency) {
                    return Ok(None);
                }
                is_implied[dependency.constraint] = true;
            }
            members.retain(|&i| !is_implied[i]);
            if members.len() < count {
                gram = first_gram(&members)?;
            }
        }
        Ok(gram.map(|(choice, (gram, least_eigenvalue))| Equations {
            problem,
            rhs,
            scales,
            rows: choices.swap_remove(choice),
            members,
            gram,
            least_eigenvalue,
        }))
    }

    /// A bound on d, for residuals of these sizes.
    pub(super) fn distance(&self, residual: impl Fn(usize) -> f64) -> f64 {
        let scaled = |(&i, diagonal): (&usize, &f64)| match residual(i) {
            0.0 => 0.0,
            size => (size / diagonal.sqrt()).next_up(),
        };
        let norm = norm_bound(self.members.iter().zip(self.gram.diagonal()).map(scaled));
        inflated(norm / self.least_eigenvalue.sqrt())
    }

    pub(super) fn traces(&self, x: &PrimalMatrix) -> Traces {
        Traces::of(self.problem, self.rhs, x, |_, _| ())
    }

    /// Moves X to about X*, which leaves a residual of rounding size. Entries that X does not store
    /// are left alone.
    pub(super) fn project(&self, x: &mut PrimalMatrix, residual: &[Ball]) {
        let mut weights = vec![0.0; self.members.len()];
        for _ in 0..SOLVES {
            for ((weight, &i), diagonal) in weights
                .iter_mut()
                .zip(&self.members)
                .zip(self.gram.diagonal())
            {
                *weight = residual[i].center - self.least_eigenvalue * diagonal * *weight;
            }
            self.gram.solve(&mut weights);
        }
        let mut change = vec![0.0; self.rows.positions()];
        for (&i, weight) in self.members.iter().zip(weights) {
            self.rows
                .get(i)
                .iter()
                .for_each(|&(position, value)| change[position as usize] += weight * value);
        }
        let mut change = change.into_iter();
        for ((data, block), scales) in self
            .problem
            .data
            .iter()
            .zip(&mut x.blocks)
            .zip(self.scales.0.iter())
        {
            for ((i, j), change) in data
                .pattern()
                .positions()
                .zip(&mut change)
                .filter(|&(_, change)| change != 0.0)
            {
                block.add(i, j, -change * scales[i] * scales[j]);
            }
        }
    }

    /// A number that tr(C X*) certainly reaches, if X certainly has the room.
    pub(super) fn lower_bound(
        &self,
        x: &PrimalMatrix,
        traces: &Traces,
        poll: Poll<'_>,
    ) -> Result<Option<f64>, Halt> {
        let distance = self.distance(|i| traces.residual[i].magnitude());
        for ((block, scales), shape) in x
            .blocks
            .iter()
            .zip(self.scales.0.iter())
            .zip(self.problem.blocks())
        {
            if let Some(cones) = shape.vector_cones() {
                match vector_cones::has_room(cones, &block.diagonal(), scales, distance) {
                    true => continue,
                    false => return Ok(None),
                }
            }
            // A row that no part covers is zero, and has no room to give.
            let covered = block
                .parts
                .iter()
                .flat_map(|part| &part.rows)
                .filter(|&&row| scales[row as usize] != 0.0);
            if covered.count() != scales.iter().filter(|&&scale| scale != 0.0).count() {
                return Ok(None);
            }
            for part in &block.parts {
                if !has_room(part, scales, distance, poll)? {
                    return Ok(None);
                }
            }
        }
        let scaled_objective =
            self.problem
                .data
                .iter()
                .zip(self.scales.0.iter())
                .flat_map(|(data, scales)| {
                    data.objective()
                        .iter()
                        .map(|e| e.weight() * scales[e.row as usize] * scales[e.col as usize])
                });
        let cost = match distance {
            0.0 => 0.0,
            _ => {
                (distance * inflated(norm_bound(scaled_objective) + OBJECTIVE_UNDERFLOW)).next_up()
            }
        };
        Ok(Some(traces.objective.widened(cost).lower()).filter(|bound| bound.is_finite()))
    }
}

/// G with its factor, and a share of its diagonal that it is proven to exceed.
fn bounded_gram(
    rows: &ConstraintRows,
    members: &[usize],
    max_bytes: f64,
    poll: Poll<'_>,
) -> Result<Option<(ShiftedCholesky, f64)>, Halt> {
    let Some(mut gram) = rows.gram(members, max_bytes, poll)? else {
        return Ok(None);
    };
    if !gram.factor(|_| 0.0, poll)? {
        return Ok(None);
    }
    let (estimate, diagonal) = (least_eigenvalue(&gram), gram.diagonal().to_vec());
    // An entry of G is a sum of at most as many products as either constraint has entries. That
    // bounds its error, and the errors of a row are taken off its diagonal as in Rump's test.
    let (count, total) = (
        members.len() as f64,
        members
            .iter()
            .map(|&i| rows.get(i).len() as f64)
            .sum::<f64>(),
    );
    let forming_error =
        |k: usize| f64::EPSILON * (count + total.min(count * rows.get(members[k]).len() as f64));
    for share in EIGENVALUE_SHARES.map(|share| share * estimate) {
        if share > 0.0
            && gram.proves_definite(|k| inflated((share + forming_error(k)) * diagonal[k]), poll)?
        {
            return Ok(Some((gram, share)));
        }
    }
    Ok(None)
}

/// About the least eigenvalue of a factored matrix, once it is scaled to a unit diagonal.
fn least_eigenvalue(matrix: &ShiftedCholesky) -> f64 {
    let roots: Vec<f64> = matrix.diagonal().iter().map(|entry| entry.sqrt()).collect();
    let (mut vector, mut estimate) = (vec![0.0; roots.len()], 1.0f64);
    SplitMix::default().fill(&mut vector);
    let rescale = |vector: &mut [f64]| {
        vector
            .iter_mut()
            .zip(&roots)
            .for_each(|(entry, root)| *entry *= root)
    };
    for _ in 0..INVERSE_ITERATIONS {
        scale(1.0 / norm2(&vector), &mut vector);
        rescale(&mut vector);
        matrix.solve(&mut vector);
        rescale(&mut vector);
        estimate = estimate.min(norm2(&vector).recip());
    }
    estimate
}

/// Whether a combination with about these weights is zero in exact arithmetic, with its right-hand side.
fn holds_exactly(rows: &ConstraintRows, rhs: &[f64], dependency: &Dependency) -> bool {
    let (constraints, weights): (Vec<usize>, Vec<f64>) = dependency.null_vector().unzip();
    let vanishes = |weights: &[f64]| {
        let terms = || constraints.iter().copied().zip(weights.iter().copied());
        let mut products: Vec<_> = terms()
            .flat_map(|(i, weight)| {
                rows.get(i)
                    .iter()
                    .map(move |&(position, value)| (position, weight, value))
            })
            .collect();
        products.sort_by_key(|product| product.0);
        let is_zero = |run: &[(u32, f64, f64)]| {
            Sum::of_products(run.iter().map(|&(_, weight, value)| (weight, value))).is_zero()
        };
        // The dependent constraint itself comes last.
        weights.last() != Some(&0.0)
            && products.chunk_by(|a, b| a.0 == b.0).all(is_zero)
            && Sum::of_products(terms().map(|(i, weight)| (weight, rhs[i]))).is_zero()
    };
    vanishes(&weights) || with_exact_ratios(&weights).is_some_and(|weights| vanishes(&weights))
}

/// Whether a part of X is exactly zero in the rows without a scale, and at least `room` D^2.
fn has_room(part: &Part, scales: &[f64], room: f64, poll: Poll<'_>) -> Result<bool, Halt> {
    let scale = |k: usize| scales[part.rows[k] as usize];
    let needed = |k: usize| {
        if room == 0.0 {
            0.0
        } else {
            (room * scale(k) * scale(k)).next_up()
        }
    };
    let (order, is_zero) = (part.rows.len(), |column: &[f64]| {
        column.iter().all(|&value| value == 0.0)
    });
    match &part.matrix {
        SymmetricBlock::Terms {
            diagonal,
            factor,
            weights,
        } => {
            let row_holds = |k: usize| match scale(k) {
                0.0 => diagonal[k] == 0.0 && is_zero(factor.col(k)),
                _ => diagonal[k] >= needed(k),
            };
            let is_moderate = |value: &f64| value.abs() <= MAX_FACTOR_ENTRY;
            Ok((0..order).all(row_holds)
                && weights
                    .iter()
                    .all(|weight| *weight >= 0.0 && is_moderate(weight))
                && factor.as_slice().iter().all(is_moderate))
        }
        SymmetricBlock::Dense(matrix) => {
            let (kept, dropped): (Vec<usize>, Vec<usize>) =
                (0..order).partition(|&k| scale(k) != 0.0);
            let is_symmetric = (0..order).all(|j| (0..j).all(|i| matrix[(i, j)] == matrix[(j, i)]));
            if !is_symmetric || !dropped.iter().all(|&k| is_zero(matrix.col(k))) {
                return Ok(false);
            }
            let support = match dropped.is_empty() {
                true => matrix.clone(),
                false => Mat::from_fn(kept.len(), kept.len(), |i, j| matrix[(kept[i], kept[j])]),
            };
            ShiftedCholesky::of_dense(support).proves_definite(|k| needed(kept[k]), poll)
        }
    }
}
