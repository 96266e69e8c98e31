//! Which columns share a supernode.
//!
//! A child whose pattern is that of its parent joins it for nothing. Any other joins if the zeros
//! that it must then store cost less than its separate update would (Ashcraft and Grimes, "The
//! influence of relaxed supernode partitions on the multifrontal method").

use crate::sparse::ordering::{Graph, Tree};
use crate::sparse::{NONE, group_by_key};

// Costs are in multiply-adds of a dense product.

/// The fixed cost of a supernode, in a factorisation and the few solves that follow it.
const SUPERNODE_COST: f64 = 1000.0;
/// Subtracting one entry of an update from its place in a later supernode.
const SCATTER_COST: f64 = 4.0;
/// Clearing a stored zero, and reading it in those solves.
const ZERO_COST: f64 = 50.0;
/// No supernode has a larger share of zeros, which bounds the memory that they take.
const MAX_ZERO_SHARE: f64 = 0.15;

/// A supernode of any width.
#[derive(Clone, Copy)]
pub(super) struct Group {
    pub(super) width: u32,
    /// The rows under its diagonal block.
    pub(super) below: u32,
    pub(super) parent: u32,
}

/// The supernodes in postorder, and their vertices end to end.
pub(super) fn amalgamate(graph: &Graph, tree: &Tree) -> (Vec<Group>, Vec<u32>) {
    let count = graph.len();
    let mut groups = Vec::from_iter((0..count).map(|position| Group {
        width: graph.weights[tree.vertices[position] as usize],
        below: tree.below[position],
        parent: tree.parents[position],
    }));
    let mut group_of = Vec::from_iter(0..count as u32);
    // A parent that has grown by one child is too tall for any other to join it for nothing.
    let joins = Vec::from_iter((0..count).map(|index| {
        let child = groups[index];
        let parent = groups.get_mut(child.parent as usize);
        let parent = parent.filter(|parent| parent.width + parent.below == child.below);
        parent.map(|parent| parent.width += child.width).is_some()
    }));
    contract(&mut groups, &joins, &mut group_of);
    let joins = relax(&mut groups);
    contract(&mut groups, &joins, &mut group_of);

    let (mut vertices, _) = group_by_key(&group_of, groups.len());
    for position in &mut vertices {
        *position = tree.vertices[*position as usize];
    }
    (groups, vertices)
}

/// Flags the groups that join their parents at the price of zeros, and widens those parents.
fn relax(groups: &mut [Group]) -> Vec<bool> {
    let count = groups.len();
    let parents = Vec::from_iter(groups.iter().map(|group| group.parent.min(count as u32)));
    let (mut children, starts) = group_by_key(&parents, count + 1);
    let (mut joins, mut zeros) = (vec![false; count], vec![0.0; count]);
    for parent in 0..count {
        let children = &mut children[starts[parent]..starts[parent + 1]];
        children.sort_by_key(|&child| groups[child as usize].below);
        for child in children.iter().rev().map(|&child| child as usize) {
            let (width, below) = (groups[child].width as f64, groups[child].below as f64);
            let height = (groups[parent].width + groups[parent].below) as f64;
            let added = width * (height - below);
            let cost = added * (ZERO_COST + (height + below) / 2.0);
            let saving = SUPERNODE_COST + SCATTER_COST * below * below / 2.0;
            let joint_width = width + groups[parent].width as f64;
            let entries = joint_width * (height + width - (joint_width - 1.0) / 2.0);
            let joint_zeros = zeros[parent] + zeros[child] + added;
            if cost <= saving && joint_zeros <= MAX_ZERO_SHARE * entries {
                (joins[child], zeros[parent]) = (true, joint_zeros);
                groups[parent].width += groups[child].width;
            }
        }
    }
    joins
}

/// Removes the groups that join their parents, and renumbers the rest.
fn contract(groups: &mut Vec<Group>, joins: &[bool], group_of: &mut [u32]) {
    let mut numbers = vec![0; groups.len()];
    let mut kept = joins.iter().filter(|&&joins| !joins).count() as u32;
    for (index, group) in groups.iter_mut().enumerate().rev() {
        group.parent = numbers.get(group.parent as usize).copied().unwrap_or(NONE);
        kept -= u32::from(!joins[index]);
        numbers[index] = if joins[index] { group.parent } else { kept };
    }
    let mut joins = joins.iter();
    groups.retain(|_| joins.next() == Some(&false));
    for group in group_of {
        *group = numbers[*group as usize];
    }
}
