//! The linear program  min b'y  over a pool of cuts.
//!
//! Its multipliers x >= 0 satisfy sum x_j d_j'A_i d_j = b_i, so X = sum x_j d_j d_j' is primal
//! feasible and tr(CX), the LP's value, is a lower bound. That fails only while a constraint that
//! is not a cut has a multiplier: the floor under the objective, or the box round y.

use std::time::Instant;

use eigencut_linalg::Mat;
use eigencut_simplex::{
    BasisStatus, {self as simplex},
};

use super::program::{CHUNK, Program};
use crate::base::{Settings, Stop, memory};
use crate::data::{Block, Problem, SymmetricBlock};
use crate::relax::{Cut, CutRows, DikinCoordinates, Direction, Vertex, primal_matrix};
use crate::run::Monitor;

struct Row {
    /// Missing for the floor.
    cut: Option<Cut>,
    /// The number of solves in a row that left it slack.
    age: usize,
}

/// The LP, with the vector of each of its rows. The diagonal cuts come first, and stay.
pub(crate) struct Relaxation<'a> {
    problem: &'a Problem,
    program: Program,
    rows: Vec<Row>,
    diagonal_count: usize,
    cut_rows: CutRows<'a>,
}

impl<'a> Relaxation<'a> {
    /// The LP with a free y, the equalities, and the cuts that keep the diagonal of Z and the first
    /// entry of each second-order cone from being negative.
    pub(crate) fn new(problem: &'a Problem, monitor: &mut Monitor<'_>) -> Result<Self, Stop> {
        let diagonal = |(block, shape): (usize, Block)| {
            let stride = shape.vector_cones().map_or(1, |cones| cones.size);
            let rows = (0..shape.order()).step_by(stride);
            rows.map(move |row| Row::of(block, Direction::Unit(row)))
        };
        let rows: Vec<_> = problem.blocks().enumerate().flat_map(diagonal).collect();
        let mut relaxation = Relaxation {
            problem,
            program: Program::new(&problem.b, None)?,
            diagonal_count: rows.len(),
            rows,
            cut_rows: CutRows::new(problem),
        };
        relaxation.write_rows(0, monitor)?;
        Ok(relaxation)
    }

    /// The bytes that the LP needs with this many cuts beside the diagonal ones: each row with its
    /// vector, and a tableau for the columns and about half of the rows.
    pub(crate) fn memory(problem: &Problem, cuts: usize) -> f64 {
        /// A row's bounds, value, scale and state in the solver, and its record here.
        const ROW_BYTES: f64 = 320.0;
        let vector_length = |block| match block {
            Block::Dense(order) => order,
            Block::Vector(cones) => cones.size,
            Block::Diagonal(_) => 0,
        };
        let order = problem.blocks().map(vector_length).max().unwrap_or(0) as f64;
        let (m, cuts) = (problem.b.len() as f64, cuts as f64);
        let rows = cuts + problem.order() as f64;
        memory::of_numbers(m * rows + order * cuts + m * (m + 0.5 * rows)) + ROW_BYTES * rows
    }

    /// The number of rows, the diagonal cuts included.
    pub(crate) fn len(&self) -> usize {
        self.rows.len()
    }

    /// What writes its cuts as inequalities.
    pub(crate) fn cut_rows(&self) -> &CutRows<'a> {
        &self.cut_rows
    }

    /// Adds the row b'y >= `floor`.
    pub(crate) fn add_floor(&mut self, floor: f64) -> Result<(), Stop> {
        let b = &self.problem.b;
        self.rows.push(Row { cut: None, age: 0 });
        self.program.add_rows(
            &mut Mat::from_fn(b.len(), 1, |i, _| b[i]),
            &mut [floor],
            |_| false,
        )
    }

    /// Keeps every entry of y within `radius` of zero.
    pub(crate) fn set_box(&mut self, radius: f64) -> Result<(), Stop> {
        self.program.set_box(radius)
    }

    /// Adds a cut for each column of each block's batch, and returns their number.
    pub(crate) fn add(
        &mut self,
        batches: &[Mat],
        monitor: &mut Monitor<'_>,
    ) -> Result<usize, Stop> {
        let cuts = batches.iter().enumerate().flat_map(|(block, batch)| {
            let directions = (0..batch.cols()).map(|k| Direction::Dense(batch.col(k).into()));
            directions.map(move |direction| Cut { block, direction })
        });
        self.add_cuts(cuts, monitor)
    }

    /// Adds these cuts, and returns their number.
    pub(crate) fn add_cuts(
        &mut self,
        cuts: impl IntoIterator<Item = Cut>,
        monitor: &mut Monitor<'_>,
    ) -> Result<usize, Stop> {
        let first = self.len();
        let rows = cuts
            .into_iter()
            .map(|cut| Row::of(cut.block, cut.direction));
        self.rows.extend(rows);
        self.write_rows(first, monitor)?;
        Ok(self.len() - first)
    }

    /// Adds cuts of an earlier solve, and starts from the basis that holds the marked ones active.
    pub(crate) fn restore(
        &mut self,
        cuts: Vec<(Cut, bool)>,
        monitor: &mut Monitor<'_>,
    ) -> Result<(), Stop> {
        let (first, mut is_active) = (self.len(), vec![false; self.len()]);
        for (cut, was_active) in cuts {
            if let Direction::Unit(row) = cut.direction {
                let start =
                    self.rows[..first].partition_point(|other| other.block() < Some(cut.block));
                is_active[start + row] |= was_active;
            } else {
                self.rows.push(Row::of(cut.block, cut.direction));
                is_active.push(was_active);
            }
        }
        self.write_rows(first, monitor)?;
        if is_active.contains(&true) {
            let sides = vec![BasisStatus::Basic; self.problem.b.len()];
            self.program.set_basis(sides, is_active.into_iter())?;
        }
        Ok(())
    }

    /// Writes the same LP, which must have a box and no floor, in new coordinates. It keeps its basis.
    pub(crate) fn change_coordinates(
        &mut self,
        coordinates: DikinCoordinates,
        monitor: &mut Monitor<'_>,
    ) -> Result<(), Stop> {
        let ((sides, is_active), radius) = (self.program.basis(), self.program.radius());
        self.program = Program::new(&self.problem.b, Some(coordinates))?;
        self.program.set_box(radius)?;
        self.write_rows(0, monitor)?;
        self.program.set_basis(sides, is_active.into_iter())
    }

    /// Gives the LP the rows from `first` on, among which there is no floor.
    fn write_rows(&mut self, first: usize, monitor: &mut Monitor<'_>) -> Result<(), Stop> {
        let start = Instant::now();
        for chunk in self.rows[first..].chunks(CHUNK) {
            monitor.poll()?;
            let cuts: Vec<_> = chunk.iter().filter_map(|row| row.cut.as_ref()).collect();
            let (mut normals, mut offsets) = self.cut_rows.of(&cuts);
            let is_equality = |k: usize| self.problem.data[cuts[k].block].shape.is_free();
            self.program
                .add_rows(&mut normals, &mut offsets, is_equality)?;
        }
        monitor.charge("coefficients", start);
        Ok(())
    }

    /// Removes slack rows, the longest slack first, until at most `kept` rows are left beside the
    /// diagonal ones or none is slack. Returns how many went.
    pub(crate) fn prune(&mut self, kept: usize) -> Result<usize, Stop> {
        let removable = self.diagonal_count..self.len();
        let excess = removable.len().saturating_sub(kept);
        let mut dropped: Vec<usize> = removable.filter(|&row| self.rows[row].age > 0).collect();
        dropped.sort_by_key(|&row| std::cmp::Reverse(self.rows[row].age));
        dropped.truncate(excess);
        self.program.delete_rows(&dropped)?;
        let mut stays = vec![true; self.len()];
        dropped.iter().for_each(|&row| stays[row] = false);
        let mut stays = stays.into_iter();
        self.rows.retain(|_| stays.next() == Some(true));
        Ok(dropped.len())
    }

    /// The simplex method's settings, with the limits of the whole solve. The checker proves the
    /// bounds, so the LP need not.
    pub(crate) fn limits(settings: &Settings, monitor: &Monitor<'_>) -> simplex::Settings {
        let mut limits = simplex::Settings::default().proof(simplex::Proof::None);
        if let Some(deadline) = monitor.deadline() {
            limits = limits.deadline(deadline);
        }
        match &settings.cancel {
            Some(flag) => limits.cancellation(flag.clone()),
            None => limits,
        }
    }

    /// Runs the dual simplex method from the last basis.
    pub(crate) fn resolve(
        &mut self,
        settings: &simplex::Settings,
        monitor: &mut Monitor<'_>,
    ) -> Result<Vertex, Stop> {
        let vertex = monitor.timed("LP", || self.program.solve(settings))?;
        for (row, is_active) in self.rows.iter_mut().zip(self.program.basis().1) {
            row.age = if is_active { 0 } else { row.age + 1 };
        }
        Ok(vertex)
    }

    /// X for one multiplier of each row, unless the floor has one.
    pub(crate) fn primal(&self, multipliers: &[f64]) -> Option<Vec<SymmetricBlock>> {
        let terms = || self.rows.iter().zip(multipliers.iter().copied());
        let cuts = terms().filter_map(|(row, x)| Some((row.cut.as_ref()?, x)));
        terms()
            .all(|(row, x)| row.cut.is_some() || x == 0.0)
            .then(|| primal_matrix(self.problem, cuts))
    }

    /// Every cut in the order of the rows, and whether the last basis held it active.
    pub(crate) fn into_cuts(self) -> impl Iterator<Item = (Cut, bool)> + use<> {
        // After a halt the LP may lack the last rows.
        let is_active = self
            .program
            .basis()
            .1
            .into_iter()
            .chain(std::iter::repeat(false));
        let rows = self.rows.into_iter().zip(is_active);
        rows.filter_map(|(row, is_active)| Some((row.cut?, is_active)))
    }
}

impl Row {
    fn of(block: usize, direction: Direction) -> Self {
        let cut = Some(Cut { block, direction });
        Row { cut, age: 0 }
    }

    fn block(&self) -> Option<usize> {
        self.cut.as_ref().map(|cut| cut.block)
    }
}
