//! The proof that an exactly feasible y lies next to one that meets its equalities only nearly.
//!
//! The equalities are the rows of Z in which X is free, and the pairs of opposite inequalities. With y
//! in the place of X they are the equations of [`super::neighbor`], which bounds how far each entry of
//! y must move to meet them exactly. Z is then proven semidefinite for every y within those distances.

use eigencut_linalg::exact::Sum;
use rayon::prelude::*;

use super::arithmetic::{Ball, inflated};
use super::dual::Slack;
use super::neighbor::{Equations, Scales};
use crate::base::{Halt, Poll};
use crate::data::{
    Block, BlockData, Nonzero, PrimalBlock, PrimalMatrix, Problem, Ragged, VectorCones,
};
use crate::numerics::pairs;

pub(super) struct Equalities {
    /// For each block, its rows that are equalities.
    rows: Ragged<u32>,
    /// One constraint for each equality, on y as a block of free entries.
    transposed: Problem,
    /// The square of the scale of each entry of y; 0 for one that no equality holds.
    sizes: Ragged<f64>,
}

/// An exactly feasible y lies within these `radii` of `y`, entry by entry.
pub(super) struct Enclosure {
    pub(super) y: Vec<f64>,
    pub(super) radii: Vec<f64>,
}

impl Equalities {
    /// `None` if there are none.
    pub(super) fn of(problem: &Problem) -> Option<Self> {
        // Each row with whether it has a constraint: the second row of a pair needs none.
        let free = problem.free_blocks().flat_map(|(block, data)| {
            (0..data.order()).map(move |row| (block, (row as u32, true)))
        });
        let paired = pairs::find(problem).into_iter().flat_map(|pair| {
            [(pair.first, true), (pair.second, false)]
                .map(|(end, is_first)| (end.block, (end.row as u32, is_first)))
        });
        let rows = Ragged::grouped(problem.data.len(), free.chain(paired));
        (!rows.items().is_empty()).then_some(())?;

        let m = problem.b.len();
        let (mut y, mut costs, mut sizes) = (
            BlockData::new(Block::Vector(VectorCones::free(m)), []),
            Vec::new(),
            vec![0.0; m],
        );
        let norms = problem.constraint_norms();
        for (data, rows) in problem
            .data
            .iter()
            .zip(rows.iter())
            .filter(|(_, rows)| !rows.is_empty())
        {
            let (by_row, objective) = (data.by_position(), data.objective_by_position());
            for row in rows.iter().filter(|row| row.1).map(|row| row.0 as usize) {
                y.push(
                    costs.len(),
                    by_row[row].iter().map(|&(i, value)| Nonzero {
                        row: i,
                        col: i,
                        value,
                    }),
                );
                by_row[row]
                    .iter()
                    .for_each(|&(i, _)| sizes[i as usize] = norms[i as usize].recip());
                costs.push(objective[row]);
            }
        }
        Some(Equalities {
            rows: rows.map(|row| row.0),
            transposed: Problem {
                b: costs,
                data: vec![y],
            },
            sizes: [sizes].into_iter().collect(),
        })
    }

    /// Whether a block has any.
    pub(super) fn are_in(&self, block: usize) -> bool {
        !self.rows[block].is_empty()
    }

    /// A point near `y` next to which A'(y) + `c_weight` C is certainly a feasible slack.
    pub(super) fn enclose(
        &self,
        problem: &Problem,
        y: &[f64],
        c_weight: f64,
        max_bytes: f64,
        poll: Poll<'_>,
    ) -> Result<Option<Enclosure>, Halt> {
        let rhs: Vec<f64> = self
            .transposed
            .b
            .iter()
            .map(|cost| -c_weight * cost)
            .collect();
        let Some(equations) = Equations::new(
            &self.transposed,
            &rhs,
            Scales::of(&self.sizes),
            max_bytes,
            poll,
        )?
        else {
            return Ok(None);
        };
        let mut point = PrimalMatrix {
            blocks: vec![PrimalBlock::of_vector(y.to_vec())],
        };
        let residual = equations.traces(&point).residual;
        equations.project(&mut point, &residual);
        let residual = equations.traces(&point).residual;
        let distance = equations.distance(|i| residual[i].magnitude());
        let radius = |scale: &f64| inflated(distance * scale * scale);
        let (y, radii): (_, Vec<f64>) = (
            point.blocks[0].diagonal(),
            equations.scales.0[0].iter().map(radius).collect(),
        );
        let holds = |(block, data): (usize, &BlockData)| {
            data.shape.is_free()
                || Slack::around(data, &y, &radii, c_weight)
                    .without(&self.rows[block])
                    .is_proven(poll)
                    == Ok(true)
        };
        let is_proven = distance.is_finite() && problem.data.par_iter().enumerate().all(holds);
        Ok(is_proven.then_some(Enclosure { y, radii }))
    }
}

impl Enclosure {
    /// A number that b'y of the exactly feasible y does not exceed.
    pub(super) fn objective(&self, problem: &Problem) -> f64 {
        let terms = problem.b.iter().zip(&self.y).zip(&self.radii);
        let products = terms.flat_map(|((&b, &y), &radius)| [(b, y), (b.abs(), radius)]);
        Ball::from(Sum::of_products(products)).upper()
    }
}
