//! Which blocks have a cone of their own, and which share one.
//!
//! A cone of its own costs a block some kilobytes and a call for each step, whatever its order. So
//! where there are many tiny blocks, those of one order are packed together.

use crate::data::{Block, BlockData, Problem};

/// The largest order that is packed. Each order has its own compiled code.
pub(super) const MAX_PACKED_ORDER: usize = 6;
/// A block with more nonzeros outweighs its cone, and gains from the Schur matrix's vector kernels.
const MAX_PACKED_NONZEROS: usize = 64;
/// Fewer tiny blocks of one order cost too little to matter.
const MIN_PACKED_BLOCKS: usize = 32;
/// The blocks of one pack: its matrices stay in the second-level cache, and threads can share packs.
const PACK_SIZE: usize = 256;

/// The blocks of one cone.
pub(super) enum Group {
    Single { index: usize, shape: Block },
    Pack { indices: Vec<usize>, order: usize },
}

/// The single blocks in their order, and then the packs. Free entries are in no cone.
pub(super) fn groups(problem: &Problem) -> Vec<Group> {
    let is_tiny = |data: &BlockData| {
        data.shape.vector_cones().is_none()
            && data.order() <= MAX_PACKED_ORDER
            && data.nonzeros().len() <= MAX_PACKED_NONZEROS
    };
    let mut tiny = vec![Vec::new(); MAX_PACKED_ORDER + 1];
    let blocks = || problem.data.iter().enumerate();
    for (index, data) in blocks().filter(|(_, data)| is_tiny(data)) {
        tiny[data.order()].push(index);
    }
    for indices in &mut tiny {
        if indices.len() < MIN_PACKED_BLOCKS {
            indices.clear();
        }
    }
    let singles = blocks()
        .filter(|(_, data)| !data.shape.is_free())
        .filter(|(_, data)| !is_tiny(data) || tiny[data.order()].is_empty())
        .map(|(index, data)| Group::Single {
            index,
            shape: data.shape,
        });
    let packs = tiny.iter().enumerate().flat_map(|(order, indices)| {
        indices.chunks(PACK_SIZE).map(move |indices| Group::Pack {
            indices: indices.to_vec(),
            order,
        })
    });
    singles.chain(packs).collect()
}
