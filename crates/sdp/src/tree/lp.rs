//! The LP of a worker: the program's rows, and a pool of cuts.
//!
//! The simplex method keeps a slack row out of its tableau until it is violated, so the pool is simply
//! its rows. A cut that has not been binding for a while is dropped. A saved basis owns the cuts that
//! are binding in it, and brings them back, to this worker or to another.

use std::collections::HashMap;
use std::sync::Arc;

use eigencut_simplex::{Basis, BasisStatus, Error, Sense, Settings, Solution, Solver};

use super::affine::Interval;
use super::cut::Cut;
use super::program::Program;

/// A cut is dropped after this many solves in which it was slack.
const MAX_AGE: u64 = 20;

/// A basis, whatever the pool holds.
#[derive(Debug)]
pub(super) struct SavedBasis {
    /// Of the columns, and then of the program's rows.
    statuses: Box<[BasisStatus]>,
    binding: Box<[Arc<Cut>]>,
}

impl SavedBasis {
    /// Its bytes, with its share of those of its cuts.
    pub(super) fn bytes(&self) -> usize {
        let share = |cut: &Arc<Cut>| size_of_val(cut) + cut.bytes() / Arc::strong_count(cut);
        self.statuses.len() + self.binding.iter().map(share).sum::<usize>()
    }
}

#[derive(Clone)]
pub(super) struct Lp<'a> {
    program: &'a Program,
    pub(super) solver: Solver,
    /// By column.
    pub(super) bounds: Vec<Interval>,
    /// The rows after the program's, each with the solve after which it is dropped unless it binds again.
    pool: Vec<(Arc<Cut>, u64)>,
    solves: u64,
    dropped_at: u64,
    dense: Vec<f64>,
}

impl<'a> Lp<'a> {
    pub(super) fn new(program: &'a Program) -> Result<Self, Error> {
        let mut solver = Solver::new(Sense::Minimize).without_column_scaling();
        let mut costs = vec![0.0; program.variable_count()];
        program.objective.add_to(1.0, &mut costs);
        for (&cost, bounds) in costs.iter().zip(&program.bounds) {
            solver.add_column(cost, bounds.lower..=bounds.upper, &[])?;
        }
        solver.set_objective_constant(program.objective.constant)?;
        for row in &program.rows {
            solver.add_sparse_row(row.range.lower..=row.range.upper, &row.function.terms)?;
        }
        Ok(Lp {
            program,
            solver,
            bounds: program.bounds.clone(),
            pool: Vec::new(),
            solves: 0,
            dropped_at: 0,
            dense: vec![0.0; costs.len()],
        })
    }

    pub(super) fn cuts(&self) -> impl ExactSizeIterator<Item = &Cut> {
        self.pool.iter().map(|entry| &*entry.0)
    }

    /// Sets the bounds of a column. It is left free if they are beyond what the simplex method takes.
    pub(super) fn set_bounds(&mut self, j: usize, bounds: Interval) {
        if std::mem::replace(&mut self.bounds[j], bounds) != bounds {
            (self
                .solver
                .set_column_bounds(j, bounds.lower..=bounds.upper))
            .or_else(|_| self.solver.set_column_bounds(j, ..))
            .expect("the column exists");
        }
    }

    /// Adds a cut, unless the simplex method refuses its numbers or has no room. Any LP with fewer cuts
    /// is a relaxation too.
    pub(super) fn add(&mut self, cut: Arc<Cut>) -> bool {
        cut.terms.iter().for_each(|&(j, a)| self.dense[j] = a);
        let is_added = self.solver.add_row(cut.lower.., &self.dense).is_ok();
        self.dense.fill(0.0);
        (self.pool).extend(is_added.then_some((cut, self.solves + MAX_AGE)));
        is_added
    }

    pub(super) fn solve(&mut self, settings: &Settings) -> Result<Solution, Error> {
        let solution = self.solver.solve(settings)?;
        self.solves += 1;
        let statuses = &solution.basis().rows()[self.program.rows.len()..];
        for ((_, expiry), &status) in self.pool.iter_mut().zip(statuses) {
            if status != BasisStatus::Basic {
                *expiry = (*expiry).max(self.solves + MAX_AGE);
            }
        }
        Ok(solution)
    }

    /// The sum of the multipliers of the cuts: what the objective gains if each gives way by 1.
    pub(super) fn weight_of_cuts(&self, solution: &Solution) -> f64 {
        solution.row_duals()[self.program.rows.len()..].iter().sum()
    }

    /// Drops the cuts that have aged. A deletion passes over all rows, so they are gathered first.
    pub(super) fn drop_aged_cuts(&mut self) {
        if self.solves >= self.dropped_at + MAX_AGE / 4 {
            self.dropped_at = self.solves;
            self.drop_slack_cuts(self.solves);
        }
    }

    /// Drops the slack cuts that expire before this solve.
    fn drop_slack_cuts(&mut self, solve: u64) {
        let (basis, mut row) = (self.solver.basis(), self.program.rows.len());
        let mut dropped = Vec::new();
        self.pool.retain(|&(_, expiry)| {
            let stays = expiry >= solve || basis.rows()[row] != BasisStatus::Basic;
            dropped.extend((!stays).then_some(row));
            row += 1;
            stays
        });
        if !dropped.is_empty() {
            self.solver.delete_rows(&dropped).expect("the rows exist");
        }
    }

    /// Keeps the binding cuts for good, and drops the others.
    pub(super) fn pin_binding_cuts(&mut self) {
        self.drop_slack_cuts(u64::MAX);
        self.pool.iter_mut().for_each(|entry| entry.1 = u64::MAX);
    }

    pub(super) fn save(&self) -> SavedBasis {
        let basis = self.solver.basis();
        let (of_rows, of_cuts) = basis.rows().split_at(self.program.rows.len());
        let cuts = self.pool.iter().zip(of_cuts);
        let binding = cuts.filter(|(_, status)| **status != BasisStatus::Basic);
        SavedBasis {
            statuses: [basis.columns(), of_rows].concat().into(),
            binding: binding.map(|(entry, _)| entry.0.clone()).collect(),
        }
    }

    pub(super) fn restore(&mut self, saved: &SavedBasis) {
        let (columns, rows) = saved.statuses.split_at(self.bounds.len());
        let mut missing: HashMap<_, _> = saved.binding.iter().map(Arc::as_ptr).zip(0..).collect();
        let mut rows = rows.to_vec();
        rows.extend(
            self.pool
                .iter()
                .map(|(cut, _)| match missing.remove(&Arc::as_ptr(cut)) {
                    Some(_) => BasisStatus::AtLower,
                    None => BasisStatus::Basic,
                }),
        );
        for cut in saved.binding.iter() {
            if missing.contains_key(&Arc::as_ptr(cut)) && self.add(cut.clone()) {
                rows.push(BasisStatus::AtLower);
            }
        }
        self.return_to(&Basis::new(columns.to_vec(), rows));
    }

    /// Returns to a basis since which no cut was dropped.
    pub(super) fn return_to(&mut self, basis: &Basis) {
        let mut rows = basis.rows().to_vec();
        rows.resize(self.solver.rows(), BasisStatus::Basic);
        let basis = Basis::new(basis.columns().to_vec(), rows);
        self.solver
            .set_basis(&basis)
            .expect("it has a status for each row");
    }
}
