//! The data of a model, and its translation to and from a [`Problem`].
//!
//! The model min c'x with b - Ax in K is a problem's dual: y = x, A_i is minus column i of A, C = -b
//! and Z = s. Only signs change, so a bound on the problem is a bound on the model.

use std::sync::Arc;

use super::rows::RowMap;
use super::{Cone, Location, ModelBuilder};
use crate::data::{Block, Entry, Problem};

/// Whether a model's objective should be small or large.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Sense {
    /// The least c'x.
    #[default]
    Minimize,
    /// The greatest c'x.
    Maximize,
}

impl Sense {
    /// The factor that makes the objective one to minimise.
    pub(crate) fn sign(self) -> f64 {
        match self {
            Sense::Minimize => 1.0,
            Sense::Maximize => -1.0,
        }
    }

    pub(crate) fn opposite(self) -> Self {
        match self {
            Sense::Minimize => Sense::Maximize,
            Sense::Maximize => Sense::Minimize,
        }
    }
}

#[derive(Clone, Debug, Default, PartialEq)]
pub(super) struct Data {
    /// The nonzeros, by (column, row).
    pub(super) a: Vec<((usize, usize), f64)>,
    /// The nonzeros, by row.
    pub(super) b: Vec<(usize, f64)>,
    pub(super) c: Vec<f64>,
    pub(super) rows: RowMap,
    pub(super) sense: Sense,
    pub(super) constant: f64,
    pub(super) integers: Vec<usize>,
    pub(super) is_stated_as_dual: bool,
}

/// The least or the greatest c'x + k, subject to Ax + s = b with s in a product of cones.
///
/// Its memory grows with its variables, cones and nonzeros, and not with its rows. A clone shares it.
#[derive(Clone, Debug, PartialEq)]
pub struct Model(pub(super) Arc<Data>);

impl Model {
    /// Starts a model with no variables and no cones.
    pub fn builder() -> ModelBuilder {
        ModelBuilder::default()
    }

    /// A builder that holds this model, for making a changed copy.
    pub fn to_builder(&self) -> ModelBuilder {
        ModelBuilder {
            data: Data::clone(&self.0),
            cones: self.cones().to_vec(),
            row_count: self.row_count(),
            mistake: None,
        }
    }

    /// The length of x.
    pub fn variable_count(&self) -> usize {
        self.0.c.len()
    }

    /// The length of b, s and z.
    pub fn row_count(&self) -> usize {
        self.0.rows.row_count()
    }

    /// The cones, in the order of their rows.
    pub fn cones(&self) -> &[Cone] {
        self.0.rows.cones()
    }

    /// The vector c.
    pub fn objective(&self) -> &[f64] {
        &self.0.c
    }

    /// The constant k.
    pub fn constant(&self) -> f64 {
        self.0.constant
    }

    /// Whether it minimises or maximises.
    pub fn sense(&self) -> Sense {
        self.0.sense
    }

    /// The nonzeros of A as (row, column, value), column by column.
    pub fn matrix_entries(&self) -> impl ExactSizeIterator<Item = (usize, usize, f64)> + Clone {
        self.0.a.iter().map(|&((col, row), a)| (row, col, a))
    }

    /// The nonzeros of b as (row, value), by row.
    pub fn rhs_entries(&self) -> impl ExactSizeIterator<Item = (usize, f64)> + Clone {
        self.0.b.iter().copied()
    }

    /// The variables that are marked as integer, ascending.
    pub fn integers(&self) -> &[usize] {
        &self.0.integers
    }

    /// Whether the model was read from a file whose own problem is the model's dual, with z as its
    /// variables: see [`io::read_model`](crate::io::read_model). The words primal and dual then keep
    /// the file's meaning, and so trade places in statuses, objectives and progress. The vectors x, s
    /// and z, the sense and the optimum are the model's all the same.
    pub fn is_stated_as_dual(&self) -> bool {
        self.0.is_stated_as_dual
    }

    /// Where a row lies in its cone, unless it is dropped.
    pub(crate) fn locate(&self, row: usize) -> Option<Location> {
        self.0.rows.locate(row)
    }

    /// The cones without their dropped rows.
    pub(crate) fn kept_cones(&self) -> impl Iterator<Item = Cone> + Clone {
        self.0.rows.kept_cones()
    }

    /// The problem that is solved in its place. Only the `eigencut` command may call this.
    #[doc(hidden)]
    pub fn to_problem(&self) -> Problem {
        let (rows, mut builder) = (&self.0.rows, Problem::builder());
        for &block in rows.blocks() {
            builder.add_block(block);
        }
        builder.add_constraints(self.objective().iter().map(|c| self.sense().sign() * c));
        builder.objective_entries(self.rhs_entries().filter_map(|(row, b)| {
            let (block, i, j) = rows.entry(row)?;
            Some((block, i, j, -b))
        }));
        builder.constraint_entries(self.matrix_entries().filter_map(|(row, col, a)| {
            let (block, i, j) = rows.entry(row)?;
            Some((col, block, i, j, -a))
        }));
        builder
            .build()
            .expect("the model's builder has checked the data")
    }
}

/// The problem's dual, min b'y with A'(y) - C semidefinite: x is y, and each block is a cone.
impl From<&Problem> for Model {
    fn from(problem: &Problem) -> Self {
        let mut builder = Model::builder();
        builder.add_variables(problem.rhs().iter().copied());
        let cones = problem.blocks().map(|block| match block {
            Block::Dense(order) => Cone::Semidefinite(order),
            Block::Diagonal(order) => Cone::Nonnegative(order),
            Block::Vector(_) => unreachable!("only a model's own problem has vector cones"),
        });
        let starts: Vec<_> = cones
            .map(|cone| (cone, builder.add_cone(cone).start))
            .collect();
        let row = |entry: Entry| match starts[entry.block] {
            (Cone::Semidefinite(_), start) => start + Cone::triangle_row(entry.row, entry.col),
            (_, start) => start + entry.row,
        };
        builder.rhs_entries(problem.objective_entries().map(|e| (row(e), -e.value)));
        builder.matrix_entries(
            problem
                .constraint_entries()
                .map(|(i, e)| (row(e), i, -e.value)),
        );
        builder
            .build()
            .expect("the problem's builder has checked the data")
    }
}
