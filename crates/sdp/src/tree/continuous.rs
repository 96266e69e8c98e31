//! A node's relaxation with its cones, solved from a cold start by a method for continuous problems.
//!
//! Its X proves the node's bound, so the cuts from the eigenvectors of X give an LP the same bound
//! (Coey, Lubin and Vielma, "Outer approximation with conic certificates").

use eigencut_eigen::{Select, SymmetricEigen};
use eigencut_linalg::{Mat, Threads};

use super::affine::{Affine, Interval};
use super::program::{Product, Program, block_of};
use super::separation::Separator;
use crate::base::Status;
use crate::data::{Block, Problem, VectorCones, VectorKind};
use crate::run::Solution;

/// An eigenvalue of X below this share of the largest belongs to the barrier, and not to the optimum.
const MIN_WEIGHT: f64 = 1e-7;

/// The program within a node's bounds, as a problem in the variables that are not fixed.
pub(super) struct Restriction {
    pub(super) problem: Problem,
    /// The part of the objective that the problem lacks.
    pub(super) constant: f64,
    /// Each variable of the program, as a function of the problem's y.
    images: Vec<Affine>,
    /// For each of the first blocks, the matrix of the program that it holds.
    matrices: Vec<usize>,
    /// The same for each cone of the blocks that follow.
    minors: Vec<usize>,
}

impl Restriction {
    /// Constraints whose variables are all fixed are left out, since they would leave no interior.
    pub(super) fn new(program: &Program, bounds: &[Interval]) -> Self {
        let mut unknowns = 0..;
        let image = |bounds: &Interval| match bounds.is_point() {
            true => Affine::constant(bounds.lower),
            false => Affine::variable(unknowns.next().unwrap_or_default()),
        };
        let images: Vec<Affine> = bounds.iter().map(image).collect();
        let restricted = |function: &Affine| function.composed(|j| &images[j]);
        let varies = |function: &Affine| function.variables().any(|j| !bounds[j].is_point());

        let (mut data, mut matrices) = (Vec::new(), Vec::new());
        for (index, matrix) in program.matrices.iter().enumerate() {
            if matrix.entries.iter().any(|entry| varies(&entry.1)) {
                let entries = matrix.entries.iter().map(|entry| restricted(&entry.1));
                let entries: Vec<_> = entries.collect();
                let places = matrix.entries.iter().map(|entry| entry.0);
                data.push(block_of(Block::Dense(matrix.order), places.zip(&entries)));
                matrices.push(index);
            }
        }
        let mut add = |shape: Block, entries: &[Affine]| {
            let entries = entries.iter().enumerate().map(|(i, entry)| ((i, i), entry));
            data.extend((shape.order() > 0).then(|| block_of(shape, entries)));
        };

        let (mut cones, mut minors, mut linear) = (Vec::new(), Vec::new(), Linear::default());
        for (index, Product { p, r, w }) in program.products.iter().enumerate() {
            let [p, r, w] = [p, r, &w[0]].map(restricted);
            if [&p, &r]
                .iter()
                .any(|side| side.as_constant().is_some_and(|side| side <= 0.0))
            {
                linear.add(&w, Interval::ZERO);
            } else if w != Affine::default() && [&p, &r, &w].iter().any(|f| !f.terms.is_empty()) {
                cones.extend([p.times(0.5), r, w]);
                minors.push(index);
            }
        }
        for cones in cones.chunks(3 * VectorCones::most_in_block(3)) {
            let (kind, size, count) = (VectorKind::Rotated, 3, cones.len() / 3);
            add(Block::Vector(VectorCones { kind, size, count }), cones);
        }
        for row in &program.rows {
            linear.add(&restricted(&row.function), row.range);
        }
        (images.iter().zip(bounds)).for_each(|(image, &bounds)| linear.add(image, bounds));
        add(
            Block::Vector(VectorCones::free(linear.zero.len())),
            &linear.zero,
        );
        // A problem needs a block, whatever is left of the program.
        linear.nonnegative.push(Affine::constant(1.0));
        add(
            Block::Diagonal(linear.nonnegative.len()),
            &linear.nonnegative,
        );

        let objective = restricted(&program.objective);
        let mut b = vec![0.0; bounds.iter().filter(|bounds| !bounds.is_point()).count()];
        objective.add_to(1.0, &mut b);
        Restriction {
            problem: Problem { b, data },
            constant: objective.constant,
            images,
            matrices,
            minors,
        }
    }

    /// The program's variables at a solution of the problem.
    pub(super) fn point(&self, solution: &Solution) -> Option<Vec<f64>> {
        let y = match solution.status {
            Status::PrimalInfeasible => None,
            Status::Optimal => solution.point.y(),
            _ => solution.upper_bound_point().or(solution.point.y()),
        };
        let y = y.filter(|y| y.iter().all(|entry| entry.is_finite()))?;
        Some(self.images.iter().map(|image| image.value(y)).collect())
    }

    /// The bound that a solution gives the node: infinity if it is infeasible. A solve that fell
    /// short gives only what it has proven.
    pub(super) fn bound(&self, solution: &Solution) -> f64 {
        let objectives = [
            solution.measures.primal_objective,
            solution.measures.dual_objective,
        ];
        let estimate = match solution.status {
            Status::DualInfeasible => return f64::INFINITY,
            Status::Optimal => objectives.into_iter().flatten().reduce(f64::min),
            _ => None,
        };
        let bounds = estimate.into_iter().chain(solution.lower_bound);
        self.constant + bounds.fold(f64::NEG_INFINITY, f64::max)
    }

    /// Gives the separator the cuts of a solution's X, or of its certificate of infeasibility.
    pub(super) fn cut(
        &self,
        program: &Program,
        solution: &Solution,
        separator: &mut Separator<'_>,
    ) {
        let Some(x) = solution.point.x() else { return };
        let mut eigen = SymmetricEigen::new();
        for (block, &matrix) in x.blocks.iter().zip(&self.matrices) {
            let block: Mat = block.to_dense();
            if let Ok(pairs) = eigen.pairs(block.as_ref(), Select::All, Threads::Single) {
                let (order, values) = (block.rows(), pairs.values());
                let first =
                    values.partition_point(|&value| value <= MIN_WEIGHT * values[order - 1]);
                separator.cut_matrix(
                    matrix,
                    pairs.vectors().sub(0, first, order, order - first),
                    None,
                );
            }
        }
        let blocks = x.blocks[self.matrices.len()..].iter();
        let duals: Vec<f64> = blocks.flat_map(|block| block.diagonal()).collect();
        for (dual, &minor) in duals.chunks_exact(3).zip(&self.minors) {
            // The leading eigenvector of the minor's X, without the barrier's part.
            let [uu, vv, uv] = [0.5 * dual[0], dual[1], 0.5 * dual[2]];
            let direction = if uu > vv { [uu, uv] } else { [uv, vv] };
            separator.cut_minor(&program.products[minor], direction, None);
        }
    }
}

/// Whether the objective at a solution's point is about that of a feasible one.
pub(super) fn is_sound(solution: &Solution, tolerance: f64) -> bool {
    let hides_little = solution
        .measures
        .hidden_gap
        .is_some_and(|gap| gap <= tolerance);
    solution.status == Status::Optimal || solution.upper_bound.is_some() || hides_little
}

/// The functions that must be zero, and those that must not be negative.
#[derive(Default)]
struct Linear {
    zero: Vec<Affine>,
    nonnegative: Vec<Affine>,
}

impl Linear {
    fn add(&mut self, function: &Affine, range: Interval) {
        let one = Affine::constant(1.0);
        let excess = |sign: f64, end: f64| Affine::sum([(sign, function), (-sign * end, &one)]);
        if function.terms.is_empty() {
            return;
        } else if range.is_point() {
            return self.zero.push(excess(1.0, range.lower));
        }
        let sides = [(1.0, range.lower), (-1.0, range.upper)].into_iter();
        let finite = sides.filter(|side| side.1.is_finite());
        self.nonnegative
            .extend(finite.map(|(sign, end)| excess(sign, end)));
    }
}
