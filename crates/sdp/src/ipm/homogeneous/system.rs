//! The Newton equations dx + B dy = h, B'dx = f, where column i of B is the scaled A_i.
//!
//! B'B is the Schur matrix. An orthogonal factorisation of B has only the root of its condition, and
//! gives a dx that meets B'dx = f to rounding, whatever the error in dy.

use eigencut_linalg::{
    Diagonal, Mat, MatMut, Threads, Triangle, apply_q, apply_q_transposed, qr_in_place, trsv,
};

use super::cones::Cones;
use crate::base::{Poll, Stall, Stop};
use crate::data::Problem;
use crate::numerics::{ConstraintRows, dependent};

/// The columns that are factored between two looks at the clock.
const PANEL: usize = 192;

pub(super) struct System {
    /// The constraints that are no combinations of others. The rest of dy is zero.
    independent: Vec<usize>,
    /// The reflectors and the triangle of their columns.
    factor: Mat,
    taus: Vec<f64>,
}

impl System {
    pub(super) fn new(problem: &Problem, poll: Poll<'_>) -> Self {
        let mut is_independent = vec![true; problem.b.len()];
        for dependency in dependent::find(&ConstraintRows::new(problem, |_, _| 1.0), poll) {
            is_independent[dependency.constraint] = false;
        }
        let independent: Vec<usize> = (0..problem.b.len())
            .filter(|&i| is_independent[i])
            .collect();
        System {
            taus: vec![0.0; independent.len()],
            factor: Mat::default(),
            independent,
        }
    }

    pub(super) fn release(&mut self) {
        self.factor = Mat::default();
    }

    pub(super) fn factor(&mut self, cones: &Cones<'_>, poll: Poll<'_>) -> Result<(), Stop> {
        let (rows, m) = (cones.len(), self.independent.len());
        if rows < m.max(1) {
            return Err(Stall::Rounding("independent constraints").into());
        }
        self.factor.resize(rows, m);
        cones.scale_constraints(&self.independent, &mut self.factor, poll)?;
        for first in (0..m).step_by(PANEL) {
            poll()?;
            let (width, rest) = (
                PANEL.min(m - first),
                self.factor
                    .as_mut()
                    .sub(first, first, rows - first, m - first),
            );
            let ((mut panel, later), taus) = (
                rest.split_at_col(width),
                &mut self.taus[first..first + width],
            );
            qr_in_place(panel.rb_mut(), taus, Threads::Pool);
            apply_q_transposed(panel.rb(), taus, later, Threads::Pool);
        }
        Ok(())
    }

    /// dx and dy.
    pub(super) fn solve(&self, h: &[f64], f: &[f64]) -> (Vec<f64>, Vec<f64>) {
        let (factor, m, mut dx) = (self.factor.as_ref(), self.taus.len(), h.to_vec());
        let mut solved: Vec<f64> = self.independent.iter().map(|&i| f[i]).collect();
        apply_q_transposed(
            factor,
            &self.taus,
            MatMut::from_slice(&mut dx, h.len(), 1),
            Threads::Pool,
        );
        trsv(
            Triangle::Lower,
            Diagonal::NonUnit,
            factor.sub(0, 0, m, m).t(),
            &mut solved,
        );
        for (dx, entry) in dx.iter_mut().zip(&mut solved) {
            (*dx, *entry) = (*entry, *dx - *entry);
        }
        trsv(
            Triangle::Upper,
            Diagonal::NonUnit,
            factor.sub(0, 0, m, m),
            &mut solved,
        );
        apply_q(
            factor,
            &self.taus,
            MatMut::from_slice(&mut dx, h.len(), 1),
            Threads::Pool,
        );
        let mut dy = vec![0.0; f.len()];
        (self.independent.iter().zip(solved)).for_each(|(&i, entry)| dy[i] = entry);
        (dx, dy)
    }
}
