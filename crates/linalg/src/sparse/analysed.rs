//! The supernodal factor of a [`SparseSymmetric`], which the public factorisations share.

use std::cell::Cell;
use std::sync::Arc;

use super::supernodal::{Factor, LowerPattern, Pivots, Symbolic};
use crate::buffer::Scratch;
use crate::{PivotError, SparseSymmetric, Threads};

#[derive(Clone, Debug)]
pub(super) struct Analysed {
    pub(super) pattern: Arc<SparseSymmetric>,
    pub(super) factor: Factor,
}

impl Analysed {
    pub(super) fn new(a: &SparseSymmetric) -> Self {
        let Ok(analysed) = Self::new_while(a, || Ok::<_, std::convert::Infallible>(()));
        analysed
    }

    pub(super) fn new_while<Halt>(
        a: &SparseSymmetric,
        poll: impl Fn() -> Result<(), Halt>,
    ) -> Result<Self, Halt> {
        let (mut starts, mut rows) = (vec![0], Vec::with_capacity(a.entry_count()));
        for j in 0..a.order() {
            rows.push(j as u32);
            rows.extend(split_col(a, j).1);
            starts.push(rows.len());
        }
        let symbolic = Symbolic::new_while(&LowerPattern { starts, rows }, &[], poll)?;
        Ok(Self {
            pattern: Arc::new(a.clone()),
            factor: Factor::new(Arc::new(symbolic)),
        })
    }

    /// Factors `a` with pivots of the given signs, or returns `None` once `is_halted` says so.
    #[track_caller]
    fn factor_until(
        &mut self,
        a: &SparseSymmetric,
        negative: &[bool],
        threads: Threads,
        is_halted: &dyn Fn() -> bool,
    ) -> Option<Result<(), PivotError>> {
        assert!(
            a.has_pattern_of(&self.pattern),
            "the matrix lacks the pattern that was analysed"
        );
        let (mut values, mut len) = (Scratch::new(a.entry_count() + a.order()), 0);
        for j in 0..a.order() {
            let (diagonal, _, below) = split_col(a, j);
            values[len] = diagonal;
            values[len + 1..][..below.len()].copy_from_slice(below);
            len += 1 + below.len();
        }
        let pivots = Pivots {
            negative,
            ..Pivots::default()
        };
        let outcome =
            (self.factor).factor_until(&values[..len], pivots, threads, &|| false, is_halted);
        outcome.map(|outcome| outcome.map(drop))
    }

    /// Whether the factorisation succeeded, unless `poll` halts it.
    #[track_caller]
    pub(super) fn factor_while<Halt>(
        &mut self,
        a: &SparseSymmetric,
        negative: &[bool],
        threads: Threads,
        poll: impl Fn() -> Result<(), Halt>,
    ) -> Result<bool, Halt> {
        poll()?;
        let halt = Cell::new(None);
        let is_halted = || poll().map_err(|reason| halt.set(Some(reason))).is_err();
        let outcome = self.factor_until(a, negative, threads, &is_halted);
        halt.take().map_or(Ok(outcome == Some(Ok(()))), Err)
    }

    #[track_caller]
    pub(super) fn factor(
        &mut self,
        a: &SparseSymmetric,
        negative: &[bool],
        threads: Threads,
    ) -> Result<(), PivotError> {
        let outcome = self.factor_until(a, negative, threads, &|| false);
        outcome.expect("nothing asks for a halt")
    }
}

/// The diagonal of column j, which is zero if it is missing, and the rows and values under it.
#[inline]
fn split_col(a: &SparseSymmetric, j: usize) -> (f64, &[u32], &[f64]) {
    let (rows, values) = a.col(j);
    let at = rows.partition_point(|&i| i as usize <= j);
    let has_diagonal = rows[..at].last() == Some(&(j as u32));
    let diagonal = if has_diagonal { values[at - 1] } else { 0.0 };
    (diagonal, &rows[at..], &values[at..])
}
