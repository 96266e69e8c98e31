//! The open nodes of the tree.

use std::cmp::Ordering;
use std::sync::Arc;

use super::affine::Interval;
use super::lp::SavedBasis;

/// What two siblings have in common: the state in which their parent was left.
#[derive(Debug, Default)]
pub(super) struct Parent {
    /// The bounds that are not the program's.
    pub(super) bounds: Box<[(usize, Interval)]>,
    pub(super) basis: Option<SavedBasis>,
    /// The value of its relaxation.
    pub(super) value: f64,
}

/// One side of a split of an integer variable.
#[derive(Clone, Copy, Debug)]
pub(super) struct Branch {
    pub(super) variable: usize,
    pub(super) is_up: bool,
    /// The new lower bound if it goes up, and else the new upper one.
    pub(super) end: f64,
    /// How far it moves the variable from its value in the parent.
    pub(super) distance: f64,
}

impl Branch {
    /// The branches down and up, for a variable with this value and these `bounds`, which differ.
    pub(super) fn pair(variable: usize, value: f64, bounds: Interval) -> [Branch; 2] {
        let below = value.floor().clamp(bounds.lower, bounds.upper - 1.0);
        [(false, below), (true, below + 1.0)].map(|(is_up, end)| Branch {
            variable,
            is_up,
            end,
            distance: (value - end).abs(),
        })
    }

    pub(super) fn interval(self) -> Interval {
        match self.is_up {
            true => Interval::at_least(self.end),
            false => Interval::at_most(self.end),
        }
    }
}

#[derive(Debug)]
pub(super) struct Node {
    pub(super) parent: Arc<Parent>,
    /// Missing at the root.
    pub(super) branch: Option<Branch>,
    /// No point of the node has a smaller objective.
    pub(super) bound: f64,
    pub(super) depth: usize,
}

impl Node {
    pub(super) fn root() -> Self {
        Node {
            parent: Arc::default(),
            branch: None,
            bound: f64::NEG_INFINITY,
            depth: 0,
        }
    }

    /// Its bytes, with its share of what it has in common with others.
    pub(super) fn bytes(&self) -> usize {
        let Parent { bounds, basis, .. } = &*self.parent;
        let common = size_of::<Parent>() + size_of_val(&**bounds);
        let common = common + basis.as_ref().map_or(0, SavedBasis::bytes);
        size_of::<Node>() + common / Arc::strong_count(&self.parent)
    }
}

/// The greatest node is the one to solve first: that with the least bound, and then the deepest.
impl Ord for Node {
    fn cmp(&self, other: &Self) -> Ordering {
        (other.bound.total_cmp(&self.bound)).then(self.depth.cmp(&other.depth))
    }
}

impl PartialOrd for Node {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Node {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for Node {}
