//! The linear program  min b'y  over a pool of cuts.
//!
//! Its multipliers x >= 0 satisfy sum x_j d_j'A_i d_j = b_i, so X = sum x_j d_j d_j' is primal
//! feasible and tr(CX), the LP's value, is a lower bound. That fails only while a constraint that
//! is not a cut has a multiplier: the floor under the objective, or the box round y.

use std::time::Instant;

use eigencut_linalg::Mat;
use eigencut_simplex::{self as simplex, Basis, BasisStatus, Sense};

use super::{Coefficients, Cut, Direction, Stop, for_each_block, primal_matrix};
use crate::monitor::Monitor;
use crate::point::Piece;
use crate::{Problem, Settings};

/// A solved relaxation. What it says of rows holds until the next row is added or removed.
pub(crate) type Vertex = simplex::Solution;

struct Row {
    /// Missing for the floor.
    cut: Option<Cut>,
    /// The number of solves in a row that left it slack.
    age: usize,
    is_active: bool,
}

/// The LP, with the vector of each of its rows. The diagonal cuts come first, and stay.
pub(crate) struct Relaxation<'a> {
    problem: &'a Problem,
    lp: simplex::Solver,
    rows: Vec<Row>,
    diagonal_rows: usize,
    coefficients: Vec<Coefficients>,
}

impl<'a> Relaxation<'a> {
    /// The LP with a free y, and the cuts that keep the diagonal of Z from being negative.
    pub(crate) fn new(problem: &'a Problem) -> Result<Self, Stop> {
        let mut lp = simplex::Solver::new(Sense::Minimize).without_column_scaling();
        for &cost in &problem.b {
            lp.add_column(cost, .., &[])?;
        }
        let mut rows = Vec::new();
        for (block, data) in problem.data.iter().enumerate() {
            let mut offsets = vec![0.0; data.order()];
            let mut normals = vec![Vec::new(); data.order()];
            for entry in data.objective().iter().filter(|e| e.row == e.col) {
                offsets[entry.row as usize] = entry.value;
            }
            for (i, entries) in data.constraints() {
                for entry in entries.iter().filter(|e| e.row == e.col) {
                    normals[entry.row as usize].push((i, entry.value));
                }
            }
            for (row, (offset, normal)) in offsets.into_iter().zip(normals).enumerate() {
                lp.add_sparse_row(offset.., &normal)?;
                let direction = Direction::Unit(row);
                rows.push(Row::new(Some(Cut { block, direction })));
            }
        }
        Ok(Relaxation {
            problem,
            lp,
            diagonal_rows: rows.len(),
            rows,
            coefficients: vec![Coefficients::default(); problem.data.len()],
        })
    }

    /// The bytes that the LP needs with this many cuts beside the diagonal ones: each row with its
    /// vector, and a tableau for the columns and about half of the rows.
    pub(crate) fn memory(problem: &Problem, cuts: usize) -> f64 {
        let dense = problem.blocks().filter(|block| !block.is_diagonal());
        let order = dense.map(|block| block.order()).max().unwrap_or(0) as f64;
        let (m, cuts) = (problem.b.len() as f64, cuts as f64);
        let rows = cuts + problem.order() as f64;
        8.0 * (m * rows + order * cuts + m * (m + 0.5 * rows))
    }

    /// The number of rows, the diagonal cuts included.
    pub(crate) fn len(&self) -> usize {
        self.rows.len()
    }

    /// Adds the row b'y >= `floor`.
    pub(crate) fn add_floor(&mut self, floor: f64) -> Result<(), Stop> {
        self.lp.add_row(floor.., &self.problem.b)?;
        self.rows.push(Row::new(None));
        Ok(())
    }

    /// Keeps every entry of y within `radius` of zero.
    pub(crate) fn set_box(&mut self, radius: f64) -> Result<(), Stop> {
        for column in 0..self.problem.b.len() {
            self.lp.set_column_bounds(column, -radius..=radius)?;
        }
        Ok(())
    }

    /// Adds a cut for each column of each block's batch, and returns their number.
    pub(crate) fn add(
        &mut self,
        batches: &[Mat],
        monitor: &mut Monitor<'_>,
    ) -> Result<usize, Stop> {
        let (start, data) = (Instant::now(), &self.problem.data);
        let work =
            |block: usize| (data[block].nonzeros().len() * batches[block].cols()) as f64 / 4.0;
        for_each_block(&mut self.coefficients, work, |block, storage, threads| {
            storage.compute(&data[block], batches[block].as_ref(), threads);
        });
        let (before, mut normal) = (self.len(), vec![0.0; self.problem.b.len()]);
        for (block, batch) in batches.iter().enumerate() {
            let forms = self.coefficients[block].forms(&data[block]);
            for k in 0..batch.cols() {
                forms.write_normal(k, &mut normal);
                self.lp.add_row(forms.offset(k).., &normal)?;
                let direction = Direction::Dense(batch.col(k).into());
                self.rows.push(Row::new(Some(Cut { block, direction })));
            }
        }
        monitor.charge("coefficients", start);
        Ok(self.len() - before)
    }

    /// Removes slack rows, the longest slack first, until at most `kept` rows are left beside the
    /// diagonal ones or none is slack. Returns how many went.
    pub(crate) fn prune(&mut self, kept: usize) -> Result<usize, Stop> {
        let removable = self.diagonal_rows..self.len();
        let excess = removable.len().saturating_sub(kept);
        let mut doomed: Vec<usize> = removable.filter(|&row| self.rows[row].age > 0).collect();
        doomed.sort_by_key(|&row| std::cmp::Reverse(self.rows[row].age));
        doomed.truncate(excess);
        self.lp.delete_rows(&doomed)?;
        let mut stays = vec![true; self.len()];
        doomed.iter().for_each(|&row| stays[row] = false);
        let mut stays = stays.into_iter();
        self.rows.retain(|_| stays.next() == Some(true));
        Ok(doomed.len())
    }

    /// The simplex method's settings, with the limits of the whole solve.
    pub(crate) fn limits(settings: &Settings, monitor: &Monitor<'_>) -> simplex::Settings {
        let mut limits = simplex::Settings::default();
        if let Some(deadline) = monitor.deadline() {
            limits = limits.deadline(deadline);
        }
        match &settings.cancel {
            Some(flag) => limits.cancellation(flag.clone()),
            None => limits,
        }
    }

    /// Runs the dual simplex method from the last basis. At a limit the multipliers are still
    /// feasible, so the vertex still has its X.
    pub(crate) fn resolve(
        &mut self,
        settings: &simplex::Settings,
        monitor: &mut Monitor<'_>,
    ) -> Result<Vertex, Stop> {
        let vertex = monitor.timed("LP", || self.lp.solve(settings))?;
        for (row, &status) in self.rows.iter_mut().zip(vertex.basis().rows()) {
            row.is_active = status != BasisStatus::Basic;
            row.age = if row.is_active { 0 } else { row.age + 1 };
        }
        Ok(vertex)
    }

    /// X for one multiplier of each row, unless the floor has one.
    pub(crate) fn primal(&self, multipliers: &[f64]) -> Option<Vec<Piece>> {
        let terms = || self.rows.iter().zip(multipliers.iter().copied());
        let cuts = terms().filter_map(|(row, x)| Some((row.cut.as_ref()?, x)));
        terms()
            .all(|(row, x)| row.cut.is_some() || x == 0.0)
            .then(|| primal_matrix(self.problem, cuts))
    }

    /// Every cut in the order of the rows, and whether the last basis held it active.
    pub(crate) fn into_cuts(self) -> impl Iterator<Item = (Cut, bool)> {
        let rows = self.rows.into_iter();
        rows.filter_map(|row| Some((row.cut?, row.is_active)))
    }

    /// Makes the next solve start from the basis in which these rows are active.
    pub(crate) fn activate(&mut self, is_active: &[bool]) -> Result<(), Stop> {
        let status = |&is_active: &bool| match is_active {
            true => BasisStatus::AtLower,
            false => BasisStatus::Basic,
        };
        for (row, &is_active) in self.rows.iter_mut().zip(is_active) {
            row.is_active = is_active;
        }
        let columns = vec![BasisStatus::Basic; self.problem.b.len()];
        let basis = Basis::new(columns, is_active.iter().map(status).collect());
        Ok(self.lp.set_basis(&basis)?)
    }
}

impl Row {
    fn new(cut: Option<Cut>) -> Self {
        Row {
            cut,
            age: 0,
            is_active: false,
        }
    }
}
