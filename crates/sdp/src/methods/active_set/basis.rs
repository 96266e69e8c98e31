//! The y of an extreme point, from m equations (Furrer's step 2).
//!
//! Complementarity asks for Z P1 = 0. Of these equations P1'Z P1 = 0 are independent because X is
//! extreme, and they make b'y = tr(CX). Each column q of P2 offers those of q'Z P1 = 0. The paper
//! leaves P2 and the choice open. Here P2 begins with the rest of the last model, cheapest first,
//! and an equation is taken if it is independent of those before it. What the equations leave free
//! of y comes from that model's multipliers.

use eigencut_linalg::{Mat, MatRef, axpy, dot, norm2};

use super::columns::Place;
use super::extreme::ExtremePoint;
use crate::base::{Halt, Poll};
use crate::data::{BlockData, Problem};
use crate::numerics::Subspace;
use crate::relax::Model;

/// A column of the last model with less than this outside P1 is part of it, a little turned.
const MIN_NEW_COLUMN: f64 = 1e-3;
/// An equation is dependent if its normal is this near to the others, for constraints of norm 1.
/// P1 is known to about the root of the model's tolerance, and a smaller pivot would be that noise.
const MIN_PIVOT: f64 = 1e-3;

/// How much of the last model may stay beside P1.
#[derive(Clone, Copy)]
pub(super) struct Room {
    /// No column is added to a model with this many unknowns.
    pub(super) unknowns: usize,
    /// Whether columns stay that no equation uses.
    pub(super) keeps_unused: bool,
}

pub(super) struct Basis {
    pub(super) y: Vec<f64>,
    /// P1 and the columns of P2 that stay.
    pub(super) model: Model,
}

impl Basis {
    /// For an extreme point of the `last` model, which had these `multipliers`.
    pub(super) fn choose(
        problem: &Problem,
        last: &Model,
        extreme: &ExtremePoint,
        multipliers: &[f64],
        room: Room,
        poll: Poll<'_>,
    ) -> Result<Self, Halt> {
        let (m, range) = (problem.b.len(), &extreme.range);
        let mut system = System::new(multipliers);
        for &(i, wall) in &extreme.walls {
            let mut equation = vec![0.0; m + 1];
            (equation[i], equation[m]) = (1.0, wall);
            system.add(&equation);
        }
        for equation in diagonal_equations(problem, range).as_slice().chunks(m + 1) {
            system.add(equation);
        }
        for cut in &range.cuts {
            let (data, p) = (&problem.data[cut.block], &cut.subspace);
            for k in 0..p.rank() {
                poll()?;
                system.add_couplings(data, p.basis().col(k), p.columns_from(k));
            }
        }

        let (mut model, mut unknowns) = (range.clone(), range.unknowns());
        for column in &extreme.columns {
            if unknowns >= room.unknowns || (system.len() == m && !room.keeps_unused) {
                break;
            }
            poll()?;
            match column.place {
                Place::Row(row) => {
                    unknowns +=
                        usize::from(room.keeps_unused && model.rows.insert((column.block, row)));
                }
                Place::Cut { cut, index } => {
                    let (subspace, p) = (
                        &mut model.cuts[cut].subspace,
                        range.cuts[cut].subspace.basis(),
                    );
                    let (new, vector) =
                        (subspace.rank(), last.cuts[cut].subspace.basis().col(index));
                    if subspace.extend_beyond(vector, MIN_NEW_COLUMN) {
                        let (data, q) = (&problem.data[column.block], subspace.basis().col(new));
                        match system.add_couplings(data, q, p) || room.keeps_unused {
                            true => unknowns += subspace.rank(),
                            false => subspace.truncate(new),
                        }
                    }
                }
            }
        }
        Ok(Basis { y: system.y, model })
    }
}

/// Z_jj = 0 for each of the model's rows, as a column (a, c) that stands for a'y = c.
fn diagonal_equations(problem: &Problem, model: &Model) -> Mat {
    let (m, rows) = (problem.b.len(), model.rows.len());
    let mut equations = Mat::zeros(m + 1, rows);
    for (k, matrix, value) in model.row_entries(problem) {
        equations[(matrix.unwrap_or(m), k)] = value;
    }
    equations
}

/// Independent equations, with the solution that is nearest to a first y.
struct System {
    /// Spans their normals.
    normals: Subspace,
    y: Vec<f64>,
}

impl System {
    fn new(y: &[f64]) -> Self {
        System {
            normals: Subspace::empty(y.len()),
            y: y.to_vec(),
        }
    }

    fn len(&self) -> usize {
        self.normals.rank()
    }

    /// Takes a'y = c, given as (a, c), if it is independent.
    fn add(&mut self, equation: &[f64]) {
        let (normal, rhs) = (&equation[..self.y.len()], equation[self.y.len()]);
        if self
            .normals
            .extend_beyond(normal, MIN_PIVOT / norm2(normal).min(1.0))
        {
            // The new direction is orthogonal to the earlier normals, so their equations still hold.
            let direction = self.normals.basis().col(self.len() - 1);
            let step = (rhs - dot(normal, &self.y)) / dot(normal, direction);
            axpy(step, direction, &mut self.y);
        }
    }

    /// Takes the independent ones among the equations q'Z P = 0 of a block. Returns whether there are any.
    fn add_couplings(&mut self, data: &BlockData, q: &[f64], p: MatRef<'_>) -> bool {
        let (m, before) = (self.y.len(), self.len());
        if before == m || p.cols() == 0 {
            return false;
        }
        let (rows, mut equations) = (p.t().to_mat(), Mat::zeros(p.cols(), m + 1));
        for (i, entries) in data.constraints().chain([(m, data.objective())]) {
            for entry in entries {
                let ((row, col), half) = (entry.at(), 0.5 * entry.weight());
                axpy(half * q[row], rows.col(col), equations.col_mut(i));
                axpy(half * q[col], rows.col(row), equations.col_mut(i));
            }
        }
        for equation in equations.as_ref().t().to_mat().as_slice().chunks(m + 1) {
            self.add(equation);
        }
        self.len() > before
    }
}

#[cfg(test)]
mod tests {
    use std::ops::ControlFlow;

    use super::*;
    use crate::base::{NEVER_HALT, Settings};
    use crate::data::Block;
    use crate::model::{Graph, RandomProblem};
    use crate::numerics::triangle;
    use crate::run::{Event, Monitor};

    /// The extreme point of the whole of a one-block problem, and its basis from multipliers of zero.
    fn optimal_basis(problem: &Problem) -> (ExtremePoint, Basis) {
        const RADIUS: f64 = 100.0;
        let (settings, mut model) = (Settings::default(), Model::empty(problem));
        let mut observer = |_: &Event<'_>| ControlFlow::Continue(());
        let mut monitor = Monitor::new(problem, &settings, &mut observer);
        model.cuts[0].subspace = Subspace::of(Mat::identity(problem.order()).as_ref());
        let optimum = model.solve(problem, RADIUS, 1e-12, &mut monitor).unwrap();
        let extreme = ExtremePoint::near(problem, &model, &optimum, RADIUS, NEVER_HALT).unwrap();
        let room = Room {
            unknowns: usize::MAX,
            keeps_unused: false,
        };
        let zero = vec![0.0; problem.b.len()];
        let basis = Basis::choose(problem, &model, &extreme, &zero, room, NEVER_HALT).unwrap();
        (extreme, basis)
    }

    #[test]
    fn m_equations_in_few_columns_determine_y() {
        const M: usize = 15;
        let planted = RandomProblem::new(M, [Block::Dense(30)]).build().unwrap();
        let (extreme, basis) = optimal_basis(&planted.problem);
        let rank = extreme.range.columns();
        assert_eq!(
            basis.model.columns(),
            rank + (M - triangle(rank)).div_ceil(rank)
        );
        for (found, planted) in basis.y.iter().zip(&planted.y) {
            assert!((found - planted).abs() < 1e-3, "{found} for {planted}");
        }
        assert!((dot(&planted.problem.b, &basis.y) - planted.optimum).abs() < 1e-8);
    }

    #[test]
    fn a_degenerate_point_leaves_part_of_y_free() {
        // For the theta number of a triangle every diagonal X of trace 1 is optimal. An extreme one has
        // rank one, and says nothing of the edge that it does not touch.
        let mut graph = Graph::new(3);
        (0..3).for_each(|i| graph.add_edge(i, (i + 1) % 3, 1.0).unwrap());
        let (extreme, basis) = optimal_basis(&graph.theta().unwrap());
        assert_eq!(extreme.range.columns(), 1);
        assert_eq!(basis.y.iter().filter(|y| y.abs() < 1e-6).count(), 1);
    }
}
