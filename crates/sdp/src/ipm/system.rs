//! The linear system of a Newton step: the Schur matrix and its Cholesky factor.

use eigencut_linalg::{
    Diagonal, Mat, MatMut, Side, Threads, Triangle, cholesky_in_place, cholesky_solve_in_place,
    syrk, trsm,
};

use super::deflation::Deflation;
use super::schur::{Factors, Schur};
use crate::base::{Halt, Poll};

/// The first share by which the diagonal is raised when a factorisation fails, and the factor
/// from each share to the next. The factor of the raised matrix serves as a preconditioner.
const LEAST_RAISE: f64 = 4e-16;
const RAISE_FACTOR: f64 = 8.0;
const MOST_RAISE: f64 = 1e-4;
/// The columns that are factored between two looks at the clock.
const PANEL: usize = 3072;

pub(super) struct System {
    schur: Schur,
    ranks: Vec<usize>,
    /// By rank.
    matrix: Mat,
    raise: f64,
    /// Set while the matrix holds that kind of factorisation.
    deflation: Option<Deflation>,
}

impl System {
    pub(super) fn new(schur: Schur, ranks: Vec<usize>) -> Self {
        System {
            schur,
            matrix: Mat::zeros(ranks.len(), ranks.len()),
            ranks,
            raise: 0.0,
            deflation: None,
        }
    }

    /// The Schur matrix, with both triangles, in the order of the constraints.
    pub(super) fn explicit(&mut self, blocks: &[Factors<'_>], poll: Poll<'_>) -> Result<Mat, Halt> {
        self.schur.build(blocks, &mut self.matrix, poll)?;
        let ranks = &self.ranks;
        Ok(Mat::from_fn(ranks.len(), ranks.len(), |i, j| {
            self.matrix[(ranks[i].max(ranks[j]), ranks[i].min(ranks[j]))]
        }))
    }

    /// Builds the Schur matrix plus the lower triangle of `extra`.
    pub(super) fn build(
        &mut self,
        blocks: &[Factors<'_>],
        extra: Option<&Mat>,
        poll: Poll<'_>,
    ) -> Result<(), Halt> {
        self.schur.build(blocks, &mut self.matrix, poll)?;
        let (Some(extra), m) = (extra, self.ranks.len()) else {
            return Ok(());
        };
        let entries = self.matrix.as_mut_slice();
        for (j, &col) in self.ranks.iter().enumerate() {
            for (&row, value) in self.ranks[j..].iter().zip(&extra.col(j)[j..]) {
                entries[row.min(col) * m + row.max(col)] += value;
            }
        }
        Ok(())
    }

    pub(super) fn add_diagonal(&mut self, diagonal: &[f64]) {
        self.ranks
            .iter()
            .zip(diagonal)
            .for_each(|(&rank, value)| self.matrix[(rank, rank)] += value);
    }

    pub(super) fn forget_raise(&mut self) {
        self.raise = 0.0;
    }

    fn prepare_diagonal(&mut self, raise: f64) {
        let m = self.ranks.len();
        let largest = (0..m).fold(0.0f64, |most, i| most.max(self.matrix[(i, i)]));
        for i in 0..m {
            let entry = &mut self.matrix[(i, i)];
            // A constraint that rounding, or the data, has left without a diagonal is held still.
            *entry = if *entry > 0.0 {
                *entry * (1.0 + raise)
            } else {
                largest.max(1.0)
            };
        }
        self.deflation = None;
    }

    /// Factors the matrix that was built with the help of `apply`, which multiplies by it more
    /// accurately than its entries do. Gives up, and destroys the matrix, if that would be needed
    /// for more than `most` directions.
    pub(super) fn deflate(
        &mut self,
        most: usize,
        mut apply: impl FnMut(&[f64]) -> Result<Vec<f64>, Halt>,
    ) -> Result<bool, Halt> {
        self.prepare_diagonal(0.0);
        let mut deflation = Deflation::factor(&mut self.matrix);
        if deflation.deficiency() > most {
            return Ok(false);
        }
        let ranks = &self.ranks;
        deflation.measure(&mut self.matrix, |ranked| {
            Ok(by_rank(ranks, &apply(&by_constraint(ranks, ranked))?))
        })?;
        self.deflation = Some(deflation);
        Ok(true)
    }

    /// Factors the matrix that was built. A failure destroys it.
    pub(super) fn factor(&mut self, poll: Poll<'_>) -> Result<bool, Halt> {
        self.prepare_diagonal(self.raise);
        let mut rest = self.matrix.as_mut();
        while rest.rows() > 2 * PANEL {
            let (left, right) = rest.split_at_col(PANEL);
            let (mut corner, mut below) = left.split_at_row(PANEL);
            if cholesky_in_place(corner.rb_mut(), Threads::Pool).is_err() {
                return Ok(false);
            }
            trsm(
                Side::Right,
                Triangle::Upper,
                Diagonal::NonUnit,
                corner.rb().t(),
                below.rb_mut(),
                Threads::Pool,
            );
            poll()?;
            rest = right.split_at_row(PANEL).1;
            syrk(-1.0, below.rb(), 1.0, rest.rb_mut(), Threads::Pool);
            poll()?;
        }
        Ok(cholesky_in_place(rest, Threads::Pool).is_ok())
    }

    /// Raises the diagonal of later factorisations further, unless that would be too far.
    pub(super) fn regularise(&mut self) -> bool {
        self.raise = LEAST_RAISE.max(self.raise * RAISE_FACTOR);
        self.raise <= MOST_RAISE
    }

    pub(super) fn is_deflated(&self) -> bool {
        self.deflation
            .as_ref()
            .is_some_and(|deflation| deflation.deficiency() > 0)
    }

    pub(super) fn solve(&self, rhs: &[f64]) -> Vec<f64> {
        self.solve_part(rhs, true)
    }

    /// Without `whole`, leaves out the directions that were deflated.
    pub(super) fn solve_part(&self, rhs: &[f64], whole: bool) -> Vec<f64> {
        let mut ranked = by_rank(&self.ranks, rhs);
        match &self.deflation {
            Some(deflation) => ranked = deflation.solve(&self.matrix, &ranked, whole),
            None => cholesky_solve_in_place(
                self.matrix.as_ref(),
                MatMut::from_slice(&mut ranked, rhs.len(), 1),
                Threads::Pool,
            ),
        }
        by_constraint(&self.ranks, &ranked)
    }
}

fn by_rank(ranks: &[usize], vector: &[f64]) -> Vec<f64> {
    let mut ranked = vec![0.0; vector.len()];
    ranks
        .iter()
        .zip(vector)
        .for_each(|(&rank, &value)| ranked[rank] = value);
    ranked
}

fn by_constraint(ranks: &[usize], ranked: &[f64]) -> Vec<f64> {
    ranks.iter().map(|&rank| ranked[rank]).collect()
}
