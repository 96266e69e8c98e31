//! The least eigenpairs of Z by Lanczos on the inverse of Z + s I.
//!
//! Near an optimum those eigenvalues are a tight cluster at zero, beside a norm that is millions of
//! times their spread. Inversion makes them the widely separated top of the spectrum.

use eigencut_eigen::{EigenError, Lanczos, LanczosOptions, Operator};
use eigencut_linalg::{MatMut, MatRef, Threads};

use super::oracle::FETCH_COLUMNS;
use super::{ShiftedCholesky, Spectrum};
use crate::base::{Halt, Poll};
use crate::data::{BlockData, Nonzero};

/// The shift grows by this factor until there is a factor.
const SHIFT_GROWTH: f64 = 8.0;
/// The residual of the inverse's pairs. An eigenvalue errs by about its square, times the shift.
const RESIDUAL: f64 = 0.03;
/// About how many factorisations and how many solves for each pair that takes.
const FACTORISATIONS: f64 = 2.0;
const SOLVES: f64 = 15.0;
/// A solve with a few vectors is bound by memory: each entry of the factor costs this many operations.
const SOLVE_OPERATIONS: f64 = 20.0;
/// A factor is kept if it has at most this many entries, and the second number for each of Z's. One
/// that fills in further belongs to a graph that mixes well, where Lanczos on Z itself is fast.
const FREE_ENTRIES: f64 = 4e6;
const MAX_FILL: f64 = 20.0;

/// The solver of one block, which keeps the analysis of its pattern.
#[derive(Default)]
pub(super) struct Inversion {
    factor: Option<ShiftedCholesky>,
    lanczos: Lanczos,
}

impl Inversion {
    /// The operations for `count` pairs, at the speed of a matrix product; infinite if the factor
    /// is too large to keep.
    pub(super) fn work(data: &BlockData, count: usize) -> f64 {
        let cost = ShiftedCholesky::cost(data);
        match Self::numbers(data) > 0.0 {
            true => {
                FACTORISATIONS * cost.flops
                    + SOLVES * (count as f64 + FETCH_COLUMNS) * SOLVE_OPERATIONS * cost.entries
            }
            false => f64::INFINITY,
        }
    }

    /// The numbers that it keeps for a block: none, if that is never inverted.
    pub(super) fn numbers(data: &BlockData) -> f64 {
        let entries = ShiftedCholesky::cost(data).entries;
        match entries <= FREE_ENTRIES + MAX_FILL * data.pattern().len() as f64 {
            true => 2.0 * entries,
            false => 0.0,
        }
    }

    /// Puts the least pairs of the matrix with these entries in `spectrum`. The first shift is a
    /// positive guess at the negative of the least value. After a halt `spectrum` may be as it was.
    pub(super) fn least(
        &mut self,
        (order, entries): (usize, &[Nonzero]),
        mut shift: f64,
        count: usize,
        spectrum: &mut Spectrum,
        poll: Poll<'_>,
    ) -> Result<(), EigenError> {
        let Ok(factor) = self.refill(order, entries, poll) else {
            return Ok(());
        };
        while factor.factor(|_| shift, poll) == Ok(false) {
            shift *= SHIFT_GROWTH;
            if !shift.is_normal() {
                return Err(EigenError::NoConvergence);
            }
        }
        let is_over = || poll().is_err();
        if is_over() {
            return Ok(());
        }
        let options = LanczosOptions::new()
            .tolerance(RESIDUAL)
            .cancel(&is_over)
            .threads(Threads::Pool);
        let mut inverse = Inverse(self.factor.as_ref().expect("it was just filled"));
        let pairs = self.lanczos.greatest(&mut inverse, count, &options)?;
        let values: Vec<f64> = (pairs.values().iter().map(|value| value.recip() - shift)).collect();
        spectrum.set(&values, pairs.vectors());
        Ok(())
    }

    fn refill(
        &mut self,
        order: usize,
        entries: &[Nonzero],
        poll: Poll<'_>,
    ) -> Result<&mut ShiftedCholesky, Halt> {
        let factor = match self.factor.take() {
            Some(factor) => factor.with_entries(entries),
            None => ShiftedCholesky::of_entries(order, entries, poll)?,
        };
        Ok(self.factor.insert(factor))
    }
}

struct Inverse<'a>(&'a ShiftedCholesky);

impl Operator for Inverse<'_> {
    fn order(&self) -> usize {
        self.0.diagonal().len()
    }

    fn apply(&mut self, x: &[f64], y: &mut [f64]) {
        y.copy_from_slice(x);
        self.0.solve(y);
    }

    fn apply_block(&mut self, x: MatRef<'_>, mut y: MatMut<'_>) {
        y.copy_from(x);
        self.0.solve_many(y);
    }
}
