//! Reflects rotated second-order cones into plain ones. The reflection is its own inverse and keeps
//! dot products, so it serves for the data and for X alike.

use crate::data::{
    Block, BlockData, Nonzero, PrimalBlock, PrimalMatrix, Problem, VectorCones, VectorKind, rotated,
};

#[derive(Debug)]
pub(super) struct Rotation {
    /// Each block that was reflected, with the size of its cones.
    blocks: Vec<(usize, usize)>,
}

impl Rotation {
    pub(super) fn of(problem: &Problem) -> Option<(Self, Problem)> {
        let cones_of = |data: &BlockData| {
            data.shape
                .vector_cones()
                .filter(|cones| cones.kind == VectorKind::Rotated)
        };
        let indexed = problem.data.iter().enumerate();
        let blocks: Vec<_> = indexed
            .filter_map(|(block, data)| Some((block, cones_of(data)?.size)))
            .collect();
        (!blocks.is_empty()).then_some(())?;
        let block = |data: &BlockData| {
            cones_of(data).map_or_else(|| data.clone(), |cones| reflect(data, cones))
        };
        let data = problem.data.iter().map(block).collect();
        Some((
            Rotation { blocks },
            Problem {
                b: problem.b.clone(),
                data,
            },
        ))
    }

    pub(super) fn restore_x(&self, mut x: PrimalMatrix) -> PrimalMatrix {
        for &(block, size) in &self.blocks {
            let mut vector = x.blocks[block].diagonal();
            for cone in vector.chunks_exact_mut(size) {
                [cone[0], cone[1]] = rotated([cone[0], cone[1]]);
            }
            x.blocks[block] = PrimalBlock::of_vector(vector);
        }
        x
    }
}

fn reflect(data: &BlockData, cones: VectorCones) -> BlockData {
    let mut entries = Vec::new();
    for (i, entry) in data.entries() {
        let place = entry.row as usize % cones.size;
        let mut pair = [0.0; 2];
        let Some(own) = pair.get_mut(place) else {
            entries.push((i, entry));
            continue;
        };
        *own = entry.value;
        let images = (entry.row as usize - place..).zip(rotated(pair));
        entries.extend(images.map(|(row, value)| (i, Nonzero::new(row, row, value))));
    }
    let kind = VectorKind::SecondOrder;
    BlockData::from_entries(Block::Vector(VectorCones { kind, ..cones }), entries)
}
