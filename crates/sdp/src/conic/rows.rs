//! Where each row of a model lies in the blocks of its problem.
//!
//! All equalities share one block, and so do all inequalities. Second-order cones of one kind and
//! size share blocks. The inequalities come last, so that dropping some of them moves no other block.

use std::collections::BTreeMap;
use std::fmt;

use super::{Cone, DataError, triangle_entry};
use crate::data::{Block, VectorCones, VectorKind};

/// The entry (i, j) of a cone's matrix, with i >= j. In a vector, both count the rows that are kept.
#[derive(Clone, Copy)]
pub(crate) struct Location {
    pub(crate) cone: usize,
    pub(crate) i: usize,
    pub(crate) j: usize,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub(super) struct RowMap {
    cones: Vec<Cone>,
    /// The row after the last of each cone.
    ends: Vec<usize>,
    /// The inequalities whose b is infinite, ascending.
    dropped: Vec<usize>,
    /// The block of each cone, and its first row there.
    places: Vec<(usize, usize)>,
    blocks: Vec<Block>,
}

impl RowMap {
    pub(super) fn new(cones: Vec<Cone>, dropped: Vec<usize>) -> Result<Self, DataError> {
        if let Some(cone) = cones
            .iter()
            .position(|&cone| cone == Cone::RotatedSecondOrder(1))
        {
            let message = format!("cone {cone} is a rotated one, and needs at least 2 rows");
            return Err(DataError::Invalid(message));
        }
        let ends = cones.iter().scan(0, |end, cone| {
            *end += cone.row_count();
            Some(*end)
        });
        let mut map = RowMap {
            ends: ends.collect(),
            cones,
            dropped,
            ..RowMap::default()
        };
        let is_inequality = |row| matches!(map.cones[map.cone_of(row)], Cone::Nonnegative(_));
        if let Some(row) = map.dropped.iter().find(|&&row| !is_inequality(row)) {
            let culprit = format!("entry {row} of b, which is in no nonnegative cone,");
            return Err(DataError::NotFinite(culprit));
        }
        (map.places, map.blocks) = arrange(map.kept_cones());
        Ok(map)
    }

    pub(super) fn cones(&self) -> &[Cone] {
        &self.cones
    }

    pub(super) fn blocks(&self) -> &[Block] {
        &self.blocks
    }

    pub(super) fn row_count(&self) -> usize {
        self.ends.last().copied().unwrap_or(0)
    }

    pub(super) fn kept_cones(&self) -> impl Iterator<Item = Cone> + Clone {
        self.cones
            .iter()
            .zip(&self.ends)
            .map(|(&cone, &end)| match cone {
                Cone::Nonnegative(size) => Cone::Nonnegative(self.kept_between(end - size, end)),
                other => other,
            })
    }

    fn cone_of(&self, row: usize) -> usize {
        self.ends.partition_point(|&end| end <= row)
    }

    fn kept_between(&self, start: usize, end: usize) -> usize {
        let dropped_before = |row| self.dropped.partition_point(|&other| other < row);
        end - start - (dropped_before(end) - dropped_before(start))
    }

    /// Missing for a dropped row.
    pub(super) fn locate(&self, row: usize) -> Option<Location> {
        let cone = self.cone_of(row);
        let start = self.ends[..cone].last().copied().unwrap_or(0);
        let (i, j) = match self.cones[cone] {
            Cone::Semidefinite(_) => triangle_entry(row - start),
            _ if self.dropped.binary_search(&row).is_ok() => return None,
            _ => [self.kept_between(start, row); 2].into(),
        };
        Some(Location { cone, i, j })
    }

    /// The block, the row and the column of a model's row, unless it is dropped.
    pub(super) fn entry(&self, row: usize) -> Option<(usize, usize, usize)> {
        let Location { cone, i, j } = self.locate(row)?;
        let (block, first) = self.places[cone];
        Some((block, first + i, first + j))
    }
}

/// The place of each cone, and the blocks.
fn arrange(cones: impl Iterator<Item = Cone>) -> (Vec<(usize, usize)>, Vec<Block>) {
    let mut blocks = Vec::new();
    // For each kind and size, the block that is being filled and its cones so far.
    let mut open: BTreeMap<(VectorKind, usize), (usize, usize)> = BTreeMap::new();
    let mut inequalities = 0;
    let mut place = |cone: Cone| {
        let (kind, size, added) = match cone {
            Cone::Zero(count @ 1..) => (VectorKind::Free, 1, count),
            Cone::SecondOrder(size @ 2..) => (VectorKind::SecondOrder, size, 1),
            Cone::RotatedSecondOrder(size @ 2..) => (VectorKind::Rotated, size, 1),
            Cone::Semidefinite(order @ 2..) => {
                blocks.push(Block::Dense(order));
                return (Some(blocks.len() - 1), 0);
            }
            Cone::Nonnegative(count)
            | Cone::Zero(count)
            | Cone::SecondOrder(count)
            | Cone::RotatedSecondOrder(count)
            | Cone::Semidefinite(count) => {
                inequalities += count;
                return (None, inequalities - count);
            }
        };
        let (block, count) = open.entry((kind, size)).or_insert((blocks.len(), 0));
        if kind != VectorKind::Free && *count == VectorCones::most_in_block(size) {
            (*block, *count) = (blocks.len(), 0);
        }
        let first = *count * size;
        *count += added;
        let shape = Block::Vector(VectorCones {
            kind,
            size,
            count: *count,
        });
        match blocks.get_mut(*block) {
            Some(old) => *old = shape,
            None => blocks.push(shape),
        }
        (Some(*block), first)
    };
    let places: Vec<_> = cones.map(&mut place).collect();
    let last = blocks.len();
    blocks.extend((inequalities > 0).then_some(Block::Diagonal(inequalities)));
    let places = places
        .into_iter()
        .map(|(block, first)| (block.unwrap_or(last), first));
    (places.collect(), blocks)
}

/// The kind of a block, for `eigencut info`.
impl fmt::Display for VectorCones {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.kind {
            VectorKind::Free => write!(formatter, "free"),
            VectorKind::SecondOrder => write!(formatter, "second-order (cones of {})", self.size),
            VectorKind::Rotated => write!(formatter, "rotated (cones of {})", self.size),
        }
    }
}
