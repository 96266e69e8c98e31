//! A mixed-integer conic program, in the form on which the tree works:
//!
//! ```text
//! minimise an affine function of x, with bounds on x, some entries of x whole, and
//!     lower <= a'x <= upper                         for each row,
//!     p(x) r(x) >= |w(x)|^2, p(x) >= 0, r(x) >= 0   for each product cone,
//!     Z(x) positive semidefinite                    for each matrix.
//! ```
//!
//! A product cone with one w is a semidefinite matrix of order 2, and is called a minor.

use super::affine::{Affine, Interval};
use crate::data::{Block, BlockData, Nonzero, Problem, VectorKind};

/// A function without a constant, and the values that it may take.
#[derive(Clone, Debug)]
pub(super) struct Row {
    pub(super) function: Affine,
    pub(super) range: Interval,
}

impl Row {
    pub(super) fn new(mut function: Affine, range: Interval) -> Self {
        let range = range.plus(-std::mem::take(&mut function.constant));
        Row { function, range }
    }
}

/// p r >= |w|^2, with neither p nor r negative.
#[derive(Clone, Debug)]
pub(super) struct Product {
    pub(super) p: Affine,
    pub(super) r: Affine,
    pub(super) w: Vec<Affine>,
}

impl Product {
    pub(super) fn minor(p: Affine, r: Affine, w: Affine) -> Self {
        Product { p, r, w: vec![w] }
    }

    pub(super) fn functions(&self) -> impl Iterator<Item = &Affine> + Clone {
        [&self.p, &self.r].into_iter().chain(&self.w)
    }
}

/// A symmetric matrix that must be semidefinite.
#[derive(Clone, Debug)]
pub(super) struct Matrix {
    pub(super) order: usize,
    /// The entries (i, j) with i >= j that are not always zero.
    pub(super) entries: Vec<((usize, usize), Affine)>,
}

impl Matrix {
    pub(super) fn diagonal(&self) -> Vec<Affine> {
        let mut diagonal = vec![Affine::default(); self.order];
        for ((i, _), entry) in self.entries.iter().filter(|((i, j), _)| i == j) {
            diagonal[*i] = entry.clone();
        }
        diagonal
    }

    pub(super) fn off_diagonal(&self) -> impl Iterator<Item = &((usize, usize), Affine)> + Clone {
        self.entries.iter().filter(|((i, j), _)| i != j)
    }

    pub(super) fn to_block(&self) -> BlockData {
        let entries = self.entries.iter().map(|(at, entry)| (*at, entry));
        block_of(Block::Dense(self.order), entries)
    }
}

/// The block of A'(y) - C that has these functions as its entries.
pub(super) fn block_of<'a>(
    shape: Block,
    entries: impl Iterator<Item = ((usize, usize), &'a Affine)>,
) -> BlockData {
    let mut nonzeros = Vec::new();
    for ((i, j), entry) in entries {
        nonzeros.push((None, Nonzero::new(i, j, -entry.constant)));
        let terms = entry.terms.iter();
        nonzeros.extend(terms.map(|&(k, a)| (Some(k), Nonzero::new(i, j, a))));
    }
    BlockData::from_entries(shape, nonzeros)
}

#[derive(Clone, Debug, Default)]
pub(super) struct Program {
    pub(super) objective: Affine,
    pub(super) bounds: Vec<Interval>,
    pub(super) is_integer: Vec<bool>,
    pub(super) rows: Vec<Row>,
    pub(super) products: Vec<Product>,
    pub(super) matrices: Vec<Matrix>,
    /// Each entry of the problem's y, as a function of x.
    pub(super) y: Vec<Affine>,
    /// For each variable, the entry of y that it stands for, unless presolve made it.
    pub(super) origins: Vec<Option<usize>>,
}

impl Program {
    /// The dual of a problem, min b'y with A'(y) - C in its cones, with these entries of y whole.
    pub(super) fn new(problem: &Problem, integers: &[usize]) -> Self {
        let count = problem.b.len();
        let costs = problem.b.iter().copied().enumerate();
        let mut program = Program {
            objective: Affine {
                terms: costs.filter(|term| term.1 != 0.0).collect(),
                constant: 0.0,
            },
            bounds: vec![Interval::ALL; count],
            is_integer: vec![false; count],
            y: (0..count).map(Affine::variable).collect(),
            origins: (0..count).map(Some).collect(),
            ..Program::default()
        };
        integers.iter().for_each(|&j| program.is_integer[j] = true);
        problem.data.iter().for_each(|data| program.add_block(data));
        program
    }

    fn add_block(&mut self, data: &BlockData) {
        let (terms, constants) = (data.by_position(), data.objective_by_position());
        let entries = terms.iter().zip(constants).map(|(terms, c)| Affine {
            terms: terms.iter().map(|&(j, a)| (j as usize, a)).collect(),
            constant: -c,
        });
        let cones = match data.shape {
            Block::Dense(order) => {
                let entries = data.pattern().positions().zip(entries).collect();
                return self.matrices.push(Matrix { order, entries });
            }
            Block::Diagonal(_) => {
                return entries.for_each(|entry| self.require(entry, Interval::NONNEGATIVE));
            }
            Block::Vector(cones) => cones,
        };
        for cone in entries.collect::<Vec<_>>().chunks(cones.size) {
            let (p, r) = match cones.kind {
                VectorKind::Free => {
                    self.require(cone[0].clone(), Interval::ZERO);
                    continue;
                }
                VectorKind::SecondOrder => (cone[0].clone(), cone[0].clone()),
                VectorKind::Rotated => (cone[0].times(2.0), cone[1].clone()),
            };
            let w = cone[cones.kind.heads()..].to_vec();
            self.products.push(Product { p, r, w });
        }
    }

    pub(super) fn variable_count(&self) -> usize {
        self.bounds.len()
    }

    pub(super) fn integers(&self) -> impl Iterator<Item = usize> + Clone {
        (0..self.variable_count()).filter(|&j| self.is_integer[j])
    }

    pub(super) fn require(&mut self, function: Affine, range: Interval) {
        self.rows.push(Row::new(function, range));
    }

    /// Appends a continuous variable, and returns it as a function.
    pub(super) fn add_variable(&mut self, bounds: Interval) -> Affine {
        self.bounds.push(bounds);
        self.is_integer.push(false);
        self.origins.push(None);
        Affine::variable(self.variable_count() - 1)
    }

    /// The entries of all cones.
    pub(super) fn cone_functions(&self) -> impl Iterator<Item = &Affine> {
        let entries = self.matrices.iter().flat_map(|matrix| &matrix.entries);
        let of_products = self.products.iter().flat_map(Product::functions);
        of_products.chain(entries.map(|entry| &entry.1))
    }

    /// Replaces each variable j by the function `images[j]`, everywhere but in the bounds.
    pub(super) fn substitute(&mut self, images: &[Affine]) {
        let replace = |function: &mut Affine| *function = function.composed(|j| &images[j]);
        for row in &mut self.rows {
            // With the bound as its constant, a row that reduces to 0 = 0 does so exactly. The far bound of a
            // range would round the near one away.
            let ends = [row.range.lower, row.range.upper];
            let finite = ends.into_iter().filter(|end| end.is_finite());
            let bound = finite
                .min_by(|a, b| a.abs().total_cmp(&b.abs()))
                .unwrap_or(0.0);
            row.function.constant = -bound;
            replace(&mut row.function);
            *row = Row::new(std::mem::take(&mut row.function), row.range.plus(-bound));
        }
        for Product { p, r, w } in &mut self.products {
            [p, r].into_iter().chain(w).for_each(replace);
        }
        let entries = self.matrices.iter_mut().flat_map(|m| &mut m.entries);
        entries.for_each(|entry| replace(&mut entry.1));
        self.y.iter_mut().for_each(replace);
        replace(&mut self.objective);
    }

    /// The problem's y at a point.
    pub(super) fn restore(&self, x: &[f64]) -> Vec<f64> {
        self.y.iter().map(|entry| entry.value(x) + 0.0).collect()
    }

    /// The values that the problem's y gives the integer variables, and zeros for the others.
    pub(super) fn assignment(&self, y: &[f64]) -> Vec<f64> {
        let mut x = vec![0.0; self.variable_count()];
        for j in self.integers() {
            x[j] = self.origins[j].map_or(0.0, |origin| y[origin].round());
        }
        x
    }
}
