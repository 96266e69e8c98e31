//! A sparse Schur matrix with its border, and its LDL' factor.
//!
//! The order of the pivots is fixed, so the factor is that of a nearby matrix, and serves as the
//! preconditioner of the refinement. Each free entry gets -d on its diagonal, and each row of M gets r
//! times the terms that its pivot may be made of: those of M_ii, and F_ij^2 / d_j for each free entry.
//! With r a few roundings that is stable in any order (Gill, Saunders and Shinnerl, "On the stability
//! of Cholesky factorization for symmetric quasidefinite systems").

use eigencut_linalg::supernodal::{Factor, Pivots};
use eigencut_linalg::{Threads, max_abs};

use crate::base::{Halt, Poll};
use crate::data::Ragged;
use crate::ipm::free::FreeEntries;
use crate::ipm::schur::{Factors, Schur};
use crate::numerics::SparseSchur;

/// The first r, the factor from each to the next, and the last. It never falls again.
const MIN_REGULARIZATION: f64 = 2e-15;
const REGULARIZATION_GROWTH: f64 = 4.0;
const MAX_REGULARIZATION: f64 = 1e-4;
/// d, in units of C over b. A step then misses the equalities by this share of its length, and the
/// equations by r over this share: about the root of r balances the two.
const FREE_REGULARIZATION: f64 = 1e-7;
/// In exact arithmetic a pivot is at least what was added to its diagonal. One under this share of
/// that is weak, and is replaced by a large one.
const WEAK_PIVOT: f64 = 0.1;
/// The refinement makes up for this many such pivots. More mean that r is too small.
const MAX_WEAK_PIVOTS: usize = 10;

pub(in crate::ipm) struct SparseSystem<'a> {
    schur: Schur,
    permutation: &'a [usize],
    layout: &'a SparseSchur,
    /// For each row of the border, its entries in the rows of M: the constraint, and the place among
    /// the values.
    border: Ragged<(u32, usize)>,
    negative: Vec<bool>,
    values: Vec<f64>,
    /// r and d.
    regularization: f64,
    free_regularization: f64,
    /// What the rounding errors of each row of M are relative to, if that is not its diagonal entry.
    terms: Vec<f64>,
    factor: Factor,
}

impl<'a> SparseSystem<'a> {
    /// `unit` is the size of C over that of b.
    pub(in crate::ipm) fn new(
        schur: Schur,
        permutation: &'a [usize],
        layout: &'a SparseSchur,
        unit: f64,
    ) -> Self {
        let (m, order, pattern) = (permutation.len(), layout.symbolic.order(), &layout.pattern);
        let entries = permutation.iter().zip(0..).flat_map(|(&col, i)| {
            let places = (pattern.starts[col]..pattern.starts[col + 1]).rev();
            places.map_while(move |place| {
                Some(((pattern.rows[place] as usize).checked_sub(m)?, (i, place)))
            })
        });
        let first_lifted = order - 2 * layout.lifted.len();
        // The row of each v is positive, as M - vv' is.
        let is_negative =
            |row: usize| row >= m && (row < first_lifted || (row - first_lifted).is_multiple_of(2));
        SparseSystem {
            schur,
            permutation,
            layout,
            border: Ragged::grouped(order - m, entries),
            negative: (0..order).map(is_negative).collect(),
            values: Vec::new(),
            terms: Vec::new(),
            regularization: MIN_REGULARIZATION,
            free_regularization: FREE_REGULARIZATION * unit,
            factor: Factor::new(layout.symbolic.clone()),
        }
    }

    pub(in crate::ipm) fn release(&mut self) {
        (self.values, self.factor) = (Vec::new(), Factor::new(self.layout.symbolic.clone()));
        self.schur.release();
    }

    pub(in crate::ipm) fn build(
        &mut self,
        blocks: &[Factors<'_>],
        free: &FreeEntries,
        poll: Poll<'_>,
    ) -> Result<(), Halt> {
        self.values.resize(self.layout.pattern.rows.len(), 0.0);
        self.schur
            .build_sparse(blocks, &self.layout.pattern, &mut self.values, poll)?;
        self.terms = self.schur.diagonal_terms(blocks);
        for (places, column) in self.border.iter().zip(free.columns.iter()) {
            places
                .iter()
                .zip(column)
                .for_each(|(place, entry)| self.values[place.1] = entry.1);
        }
        let (mut traces, mut rows) = (Vec::new(), self.border.iter().skip(free.x.len()));
        for (operator, samples) in self.schur.lifted_terms(blocks) {
            traces.resize(self.permutation.len(), 0.0);
            operator.add_traces(&samples, &mut traces);
            for &(i, place) in rows.next().unwrap_or_default() {
                self.values[place] = std::mem::take(&mut traces[i as usize]);
            }
        }
        Ok(())
    }

    /// Factors the matrix that was built. Returns false if no regularisation is enough.
    pub(in crate::ipm) fn factor(
        &mut self,
        free: &FreeEntries,
        poll: Poll<'_>,
    ) -> Result<bool, Halt> {
        let (m, starts) = (
            self.permutation.len(),
            &self.layout.pattern.starts[..self.negative.len()],
        );
        let mut diagonal: Vec<f64> = starts[..m]
            .iter()
            .map(|&place| self.values[place].max(0.0))
            .collect();
        let mut terms: Vec<f64> = self
            .terms
            .iter()
            .zip(&diagonal)
            .map(|(terms, entry)| terms.max(*entry))
            .collect();
        diagonal.resize(m + free.x.len(), -self.free_regularization);
        for &(i, value) in free.columns.items() {
            terms[self.permutation[i as usize]] += value * value / self.free_regularization;
        }
        // A constraint that rounding, or the data, has left without any terms is held still.
        let largest = max_abs(&diagonal[..m]).max(1.0);
        (0..m)
            .filter(|&row| terms[row] == 0.0)
            .for_each(|row| diagonal[row] = largest);
        terms.resize(diagonal.len(), 0.0);
        for &is_negative in &self.negative[diagonal.len()..] {
            diagonal.push(if is_negative { -1.0 } else { 1.0 });
            terms.push(f64::from(!is_negative));
        }
        while self.regularization <= MAX_REGULARIZATION {
            let (mut floors, mut replacements) = (
                Vec::with_capacity(starts.len()),
                Vec::with_capacity(starts.len()),
            );
            for (row, &place) in starts.iter().enumerate() {
                let (entry, added) = (diagonal[row], self.regularization * terms[row]);
                self.values[place] = entry + added;
                let least = if self.negative[row] { -entry } else { added };
                floors.push(WEAK_PIVOT * least);
                replacements.push(entry.abs() + least / FREE_REGULARIZATION);
            }
            let pivots = Pivots {
                negative: &self.negative,
                floors: &floors,
                replacements: &replacements,
            };
            let weak = self
                .factor
                .factor(&self.values, pivots, Threads::Pool, poll)?;
            if weak.is_ok_and(|weak| weak.len() <= MAX_WEAK_PIVOTS) {
                return Ok(true);
            }
            self.regularization *= REGULARIZATION_GROWTH;
        }
        Ok(false)
    }

    /// `rhs` has an entry for each constraint and then for each free entry, and so has the result.
    pub(super) fn solve(&self, rhs: &[f64]) -> Vec<f64> {
        let (m, mut permuted) = (self.permutation.len(), vec![0.0; self.negative.len()]);
        self.permutation
            .iter()
            .zip(rhs)
            .for_each(|(&row, &value)| permuted[row] = value);
        permuted[m..rhs.len()].copy_from_slice(&rhs[m..]);
        self.factor.solve(&mut permuted, Threads::Pool);
        self.permutation
            .iter()
            .copied()
            .chain(m..rhs.len())
            .map(|row| permuted[row])
            .collect()
    }
}
