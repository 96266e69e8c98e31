//! Writes vector cones as semidefinite and nonnegative blocks.
//!
//! (t, w) is in the second-order cone if the arrow matrix [t w'; w t I] is semidefinite, and
//! (t, u, w) if [t + u, w; w, t - u] is. The cut of an eigenvector of either is a tangent of the cone.
//! An equality that could not be eliminated becomes two inequalities.

use crate::data::{
    Block, BlockData, Nonzero, PrimalBlock, PrimalMatrix, Problem, VectorCones, VectorKind,
};

#[derive(Debug)]
pub(super) struct Arrows {
    /// The blocks before the step. Each second-order cone has become a block of its own.
    shapes: Vec<Block>,
}

/// The block that stands for one cone of these, or for all of them if they are free entries, and the
/// number of their rows in it.
fn image_block(cones: VectorCones) -> (Block, usize) {
    match (cones.kind, cones.size) {
        (VectorKind::Free, _) => (Block::Diagonal(2 * cones.count), cones.count),
        (VectorKind::SecondOrder, 3) => (Block::Dense(2), 3),
        (VectorKind::SecondOrder, size) => (Block::Dense(size), size),
        (VectorKind::Rotated, _) => unreachable!("rotated cones are reflected first"),
    }
}

/// The matrix in that block by which one of those rows is multiplied.
fn image(cones: VectorCones, row: usize) -> Vec<Nonzero> {
    let diagonal = |k: usize, value: f64| Nonzero::new(k, k, value);
    match (cones.size, row) {
        (1, _) => vec![diagonal(2 * row, 1.0), diagonal(2 * row + 1, -1.0)],
        (_, 0) => (0..image_block(cones).0.order())
            .map(|k| diagonal(k, 1.0))
            .collect(),
        (3, 1) => vec![diagonal(0, 1.0), diagonal(1, -1.0)],
        (3, _) => vec![Nonzero::new(1, 0, 1.0)],
        _ => vec![Nonzero::new(row, 0, 1.0)],
    }
}

impl Arrows {
    pub(super) fn of(problem: &Problem) -> Option<(Self, Problem)> {
        problem.has_vector_cones().then_some(())?;
        let mut blocks = Vec::new();
        for data in &problem.data {
            let Some(cones) = data.shape.vector_cones() else {
                blocks.push(data.clone());
                continue;
            };
            let (shape, rows) = image_block(cones);
            let mut entries = vec![Vec::new(); data.order() / rows];
            for (i, entry) in data.entries() {
                let scaled = |unit: Nonzero| {
                    (
                        i,
                        Nonzero {
                            value: unit.value * entry.value,
                            ..unit
                        },
                    )
                };
                let row = entry.row as usize;
                entries[row / rows].extend(image(cones, row % rows).into_iter().map(scaled));
            }
            blocks.extend(
                entries
                    .into_iter()
                    .map(|entries| BlockData::from_entries(shape, entries)),
            );
        }
        let shapes = problem.blocks().collect();
        Some((
            Arrows { shapes },
            Problem {
                b: problem.b.clone(),
                data: blocks,
            },
        ))
    }

    pub(super) fn restore_x(&self, x: PrimalMatrix) -> PrimalMatrix {
        let mut images = x.blocks.into_iter();
        let block = |shape: &Block| {
            let Some(cones) = shape.vector_cones() else {
                return images.next().expect("every other block was kept");
            };
            let (rows, mut vector) = (image_block(cones).1, Vec::new());
            for x in images.by_ref().take(cones.order() / rows) {
                let term = |unit: &Nonzero| unit.weight() * x.get(unit.at().0, unit.at().1);
                vector.extend((0..rows).map(|row| image(cones, row).iter().map(term).sum::<f64>()));
            }
            PrimalBlock::of_vector(vector)
        };
        PrimalMatrix {
            blocks: self.shapes.iter().map(block).collect(),
        }
    }
}
