//! The linear relaxation of the dual.
//!
//! Z = A'(y) - C is semidefinite exactly when d'Z d >= 0 for every vector d, and each d makes that
//! a linear inequality in y: the cut  sum y_i d'A_i d >= d'C d.  The [`Relaxation`] is the LP over
//! a pool of them, whose multipliers x give the primal matrix X = sum x_j d_j d_j'.

mod dikin;
mod pool;
mod program;
mod relaxation;
mod rows;

pub(crate) use dikin::DikinCoordinates;
pub(crate) use pool::{Cut, Direction, primal_matrix};
pub(crate) use program::Vertex;
pub(crate) use relaxation::Relaxation;
pub(crate) use rows::CutRows;
