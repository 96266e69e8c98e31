//! A sparse Schur matrix with its border, and its LDL' factor.
//!
//! The order of the pivots is fixed, so the factor is that of a nearby matrix: the diagonal is moved
//! away from zero, and a pivot that rounding has swallowed is replaced. It serves as the
//! preconditioner of the refinement.

use eigencut_linalg::Threads;
use eigencut_linalg::supernodal::{Factor, Pivots};

use crate::base::{Halt, Poll};
use crate::data::Ragged;
use crate::ipm::free::FreeEntries;
use crate::ipm::schur::{Factors, Schur};
use crate::numerics::SparseSchur;

pub(crate) fn knob(name: &str, default: f64) -> f64 {
    std::env::var(name)
        .ok()
        .and_then(|v| v.parse().ok())
        .unwrap_or(default)
}

pub(in crate::ipm) struct SparseSystem<'a> {
    schur: Schur,
    permutation: &'a [usize],
    layout: &'a SparseSchur,
    /// For each row of the border, its entries in the rows of M: the constraint, and the place among
    /// the values.
    border: Ragged<(u32, usize)>,
    negative: Vec<bool>,
    values: Vec<f64>,
    factor: Factor,
}

impl<'a> SparseSystem<'a> {
    pub(in crate::ipm) fn new(
        schur: Schur,
        permutation: &'a [usize],
        layout: &'a SparseSchur,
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
            |row: usize| row >= m && (row < first_lifted || (row - first_lifted) % 2 == 0);
        SparseSystem {
            schur,
            permutation,
            layout,
            border: Ragged::grouped(order - m, entries),
            negative: (0..order).map(is_negative).collect(),
            values: Vec::new(),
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

    /// Factors the matrix that was built. `unit` is the ratio of the sizes of X and Z.
    pub(in crate::ipm) fn factor(
        &mut self,
        free: &FreeEntries,
        unit: f64,
        poll: Poll<'_>,
    ) -> Result<bool, Halt> {
        let (m, starts) = (self.permutation.len(), &self.layout.pattern.starts);
        let (mut floors, mut replacements) = (Vec::new(), Vec::new());
        let (rel, floor, repl, rho, delta) = (
            knob("REL", 1e-15),
            knob("FLOOR", 1e-15),
            knob("REPL", 1e-8),
            knob("RHO", 1e-10),
            knob("DELTA", 1e-10),
        );
        let rho = if free.is_empty() {
            knob("RHO0", 0.0)
        } else {
            rho
        };
        for (row, &place) in starts[..self.negative.len()].iter().enumerate() {
            let entry = &mut self.values[place];
            *entry = match row.checked_sub(m) {
                None if *entry > 0.0 || rho > 0.0 => entry.max(0.0) * (1.0 + rel) + rho * unit,
                None => unit,
                Some(k) if k < free.x.len() => {
                    let squares: f64 = free.columns[k].iter().map(|entry| entry.1 * entry.1).sum();
                    -delta / unit * if squares > 0.0 { squares } else { 1.0 }
                }
                Some(_) if self.negative[row] => -1.0,
                Some(_) => 1.0,
            };
            if row >= m && row < m + free.x.len() {
                floors.push(0.1 * entry.abs());
                replacements.push(knob("DREPL", 100.0) * entry.abs());
            } else {
                floors.push(floor * entry.abs());
                replacements.push(repl * entry.abs() + knob("DREPL", 100.0) * rho * unit);
            }
        }
        let pivots = Pivots {
            negative: &self.negative,
            floors: &floors,
            replacements: &replacements,
        };
        let weak = self
            .factor
            .factor(&self.values, pivots, Threads::Pool, poll)?;
        if knob("DBG", 0.0) > 0.0 {
            eprintln!(
                "   weak {:?} unit {unit:.1e}",
                weak.as_ref().map(|w| (
                    w.iter().filter(|&&r| r < m).count(),
                    w.iter().filter(|&&r| r >= m).count()
                ))
            );
        }
        Ok(weak.is_ok())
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
