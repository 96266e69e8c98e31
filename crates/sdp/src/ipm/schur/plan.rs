//! The formula by which each cone adds to the Schur matrix, and the lists that it needs.

use eigencut_linalg::Mat;

use super::lanes::BATCH;
use super::products::Form;
use crate::data::{Block, Ragged};
use crate::ipm::grouping::Group;
use crate::ipm::operator::Operator;
use crate::numerics::SchurLayout;

/// Above this share of nonzeros a matrix product takes the traces faster than sparse loops do.
const DENSE_SHARE: f64 = 0.3;

/// What one cone needs beyond its [`Operator`].
pub(super) struct Plan {
    pub(super) formula: Formula,
    /// The coefficients, by slot and position, where they are dense.
    pub(super) dense: Option<Mat>,
}

pub(super) enum Formula {
    /// For a matrix block: the form of each member.
    Products(Vec<Form>),
    /// For a diagonal block: the position and coefficient of the entries in each slot, unless they
    /// are dense.
    Diagonal(Ragged<(u32, f64)>),
    /// For second-order cones: the same for each row, and the slot of each row that has one.
    SecondOrder(Ragged<(u32, f64)>, Vec<Option<u32>>),
    /// For one such cone that is lifted into the border: the same for each slot.
    Lifted(Ragged<(u32, f64)>),
    /// For a pack: the same for each number that its X stores.
    Pack(Ragged<(u32, f64)>),
}

impl Plan {
    pub(super) fn new(group: &Group, operator: &Operator, layout: &SchurLayout) -> Self {
        let m = layout.permutation.len();
        let members = 0..operator.members.len();
        let entries = members.clone().flat_map(|k| {
            let entries = operator.entries_of(k).iter();
            entries.map(move |&(slot, c)| (slot as usize, (operator.positions[k], c)))
        });
        let shape = match *group {
            Group::Single { index, .. } if layout.lifted().binary_search(&index).is_ok() => {
                return Plan {
                    formula: Formula::Lifted(Ragged::grouped(operator.slots.len(), entries)),
                    dense: None,
                };
            }
            Group::Single { shape, .. } => shape,
            Group::Pack { ref indices, order } => {
                let placed = entries.map(|(slot, entry)| {
                    let (p, q) = operator.slots[slot];
                    (q as usize * order + p as usize % order, entry)
                });
                let by_place = Ragged::grouped(indices.len() * order * order, placed);
                return Plan {
                    formula: Formula::Pack(by_place),
                    dense: None,
                };
            }
        };
        let is_dense = m > 2 * BATCH
            && operator.entries.len() as f64 > DENSE_SHARE * (operator.slots.len() * m) as f64;
        let dense = is_dense.then(|| {
            let mut dense = Mat::zeros(operator.slots.len(), m);
            entries.clone().for_each(|(slot, (position, coefficient))| {
                dense[(slot, position as usize)] = coefficient
            });
            dense
        });
        let formula = match shape {
            Block::Dense(order) => Formula::Products(
                members
                    .map(|member| Form::of(operator, member, order))
                    .collect(),
            ),
            Block::Diagonal(_) if is_dense => {
                Formula::Diagonal(Ragged::grouped(0, std::iter::empty()))
            }
            Block::Vector(cones) => {
                let mut slots = vec![None; cones.order()];
                operator
                    .slots
                    .iter()
                    .zip(0..)
                    .for_each(|(&(row, _), slot)| slots[row as usize] = Some(slot));
                let by_row = entries
                    .filter(|_| !is_dense)
                    .map(|(slot, entry)| (operator.slots[slot].0 as usize, entry));
                Formula::SecondOrder(Ragged::grouped(cones.order(), by_row), slots)
            }
            Block::Diagonal(_) => Formula::Diagonal(Ragged::grouped(operator.slots.len(), entries)),
        };
        Plan { formula, dense }
    }
}
