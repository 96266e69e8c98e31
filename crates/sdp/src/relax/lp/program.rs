//! The simplex solver's view of a relaxation: rows a'y >= offset, and a box.
//!
//! In y the box is a bound on each column. In Dikin's coordinates the columns are free, and the box
//! is m rows with two sides, the walls, which come before all others.

use eigencut_linalg::{Mat, dot};
use eigencut_simplex::{
    Basis, BasisStatus, Sense, {self as simplex},
};

use crate::base::Stop;
use crate::relax::DikinCoordinates;

/// The rows that are transformed at once: enough for a fast solve, and little memory.
pub(super) const CHUNK: usize = 128;

/// A solved relaxation. What it says of rows holds until the next row is added or removed.
pub(crate) struct Vertex {
    pub(crate) status: simplex::Status,
    pub(crate) y: Vec<f64>,
    /// What the multipliers prove of b'y within the box: tr(CX), less `box_cost`.
    pub(crate) value: Option<f64>,
    /// The radius times the sum of the box's multipliers, which are the residual b - A(X).
    pub(crate) box_cost: f64,
    /// One for each row. They are feasible even at a limit.
    pub(crate) multipliers: Vec<f64>,
    /// Multipliers that prove the rows inconsistent.
    pub(crate) farkas_ray: Option<Vec<f64>>,
    pub(crate) pivots: usize,
}

pub(super) struct Program {
    lp: simplex::Solver,
    coordinates: Option<DikinCoordinates>,
    radius: f64,
}

impl Program {
    /// The LP  min b'y  with no rows and no box.
    pub(super) fn new(b: &[f64], coordinates: Option<DikinCoordinates>) -> Result<Self, Stop> {
        let (m, mut constant) = (b.len(), [0.0]);
        let mut costs = Mat::from_fn(m, 1, |i, _| b[i]);
        let mut lp = simplex::Solver::new(Sense::Minimize).without_column_scaling();
        if let Some(coordinates) = &coordinates {
            coordinates.express(&mut costs, &mut constant);
            lp.set_objective_constant(dot(b, &coordinates.origin))?;
        }
        for &cost in costs.as_slice() {
            lp.add_column(cost, .., &[])?;
        }
        let radius = f64::INFINITY;
        let mut program = Program {
            lp,
            coordinates,
            radius,
        };
        for first in (0..program.walls()).step_by(CHUNK) {
            let count = CHUNK.min(m - first);
            let mut units = Mat::from_fn(m, count, |i, k| f64::from(i == first + k));
            program.add_rows(&mut units, &mut vec![f64::NEG_INFINITY; count], |_| false)?;
        }
        Ok(program)
    }

    fn walls(&self) -> usize {
        self.coordinates
            .as_ref()
            .map_or(0, |coordinates| coordinates.origin.len())
    }

    pub(super) fn radius(&self) -> f64 {
        self.radius
    }

    pub(super) fn set_box(&mut self, radius: f64) -> Result<(), Stop> {
        self.radius = radius;
        for i in 0..self.lp.columns() {
            match self
                .coordinates
                .as_ref()
                .map(|coordinates| coordinates.origin[i])
            {
                Some(centre) => self
                    .lp
                    .set_row_bounds(i, -radius - centre..=radius - centre)?,
                None => self.lp.set_column_bounds(i, -radius..=radius)?,
            }
        }
        Ok(())
    }

    /// Adds a row for each column of `normals`. It and the `offsets` are overwritten.
    pub(super) fn add_rows(
        &mut self,
        normals: &mut Mat,
        offsets: &mut [f64],
        is_equality: impl Fn(usize) -> bool,
    ) -> Result<(), Stop> {
        if let Some(coordinates) = &self.coordinates {
            coordinates.express(normals, offsets);
        }
        for (k, &offset) in offsets.iter().enumerate() {
            let upper = if is_equality(k) {
                offset
            } else {
                f64::INFINITY
            };
            self.lp.add_row(offset..=upper, normals.col(k))?;
        }
        Ok(())
    }

    pub(super) fn delete_rows(&mut self, rows: &[usize]) -> Result<(), Stop> {
        let rows: Vec<usize> = rows.iter().map(|row| row + self.walls()).collect();
        Ok(self.lp.delete_rows(&rows)?)
    }

    /// Where each entry of y stands in the box, and whether each row is active.
    pub(super) fn basis(&self) -> (Vec<BasisStatus>, Vec<bool>) {
        let basis = self.lp.basis();
        let (walls, rows) = basis.rows().split_at(self.walls());
        let sides = if self.coordinates.is_some() {
            walls
        } else {
            basis.columns()
        };
        let is_active = rows.iter().map(|&status| status != BasisStatus::Basic);
        (sides.to_vec(), is_active.collect())
    }

    /// The inverse of [`Self::basis`]. The solver repairs a basis that is not one.
    pub(super) fn set_basis(
        &mut self,
        sides: Vec<BasisStatus>,
        is_active: impl Iterator<Item = bool>,
    ) -> Result<(), Stop> {
        let (columns, mut rows) = match self.coordinates {
            Some(_) => (vec![BasisStatus::Basic; sides.len()], sides),
            None => (sides, Vec::new()),
        };
        rows.extend(is_active.map(|is_active| match is_active {
            true => BasisStatus::AtLower,
            false => BasisStatus::Basic,
        }));
        Ok(self.lp.set_basis(&Basis::new(columns, rows))?)
    }

    pub(super) fn solve(&mut self, settings: &simplex::Settings) -> Result<Vertex, Stop> {
        let solution = self.lp.solve(settings)?;
        let (walls, multipliers) = solution.row_duals().split_at(self.walls());
        let (y, residual) = match &self.coordinates {
            Some(coordinates) => (coordinates.point(solution.values()), walls),
            None => (solution.values().to_vec(), solution.reduced_costs()),
        };
        let box_cost = match self.radius.is_finite() {
            true => self.radius * residual.iter().map(|r| r.abs()).sum::<f64>(),
            false => 0.0,
        };
        Ok(Vertex {
            status: solution.status(),
            y,
            value: solution.dual_objective(),
            box_cost,
            multipliers: multipliers.to_vec(),
            farkas_ray: solution.farkas_ray().map(|ray| ray[walls.len()..].to_vec()),
            pivots: solution.iterations() as usize,
        })
    }
}
