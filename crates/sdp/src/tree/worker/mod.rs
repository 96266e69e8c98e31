//! One thread's part of the search: it takes the best of its nodes, and plunges from there.

mod branching;
mod completion;
mod diving;
mod relaxation;
mod root;

use std::collections::{BinaryHeap, HashMap};
use std::sync::Arc;

use super::Context;
use super::affine::Interval;
use super::domain::Domain;
use super::goal::Goal;
use super::lp::Lp;
use super::node::{Branch, Node, Parent};
use super::pseudo_costs::PseudoCosts;
use super::separation::Separator;
use crate::base::{Flow, Halt};
use branching::Choice;
use relaxation::{Effort, Relaxed};

/// A plunge goes on while its bound is within this share of the way from the least bound to the cutoff.
/// The next node then starts from the basis and the cuts at hand, and may find an incumbent.
const PLUNGE_SHARE: f64 = 0.4;

/// What a worker has done. Its work is counted and never timed, so that the rounds are repeatable.
#[derive(Clone, Copy, Default)]
pub(super) struct Tally {
    pub(super) nodes: usize,
    pub(super) pivots: usize,
    /// In pivots, or the like of one.
    pub(super) work: usize,
    /// The parts of that which went into dives, and into strong branching.
    diving: usize,
    probing: usize,
}

pub(super) struct Worker<'a> {
    context: &'a Context<'a>,
    /// Missing where another method solves the nodes.
    pub(super) lp: Option<Lp<'a>>,
    domain: Domain<'a>,
    separator: Separator<'a>,
    pub(super) goal: Goal<'a>,
    pub(super) costs: PseudoCosts,
    pub(super) tally: Tally,
    /// Its share of the open nodes for this round.
    pub(super) open: BinaryHeap<Node>,
    /// The open nodes along its plunge, the deepest last.
    pub(super) plunge: Vec<Node>,
    /// The node whose final state the LP and the domain still have.
    at: Option<Arc<Parent>>,
    /// The least bound of all that it has closed.
    pub(super) closed_bound: f64,
    /// The bound of each assignment of the integers that a continuous method has completed.
    completed: HashMap<Vec<u64>, f64>,
    dives: usize,
}

/// How far a worker may go in one round.
#[derive(Clone, Copy)]
pub(super) struct Quota {
    pub(super) work: usize,
    pub(super) nodes: usize,
    /// The least bound of the whole tree.
    pub(super) best_bound: f64,
    /// Whether to plunge whatever the bound, which keeps the open nodes few.
    pub(super) is_depth_first: bool,
}

impl<'a> Worker<'a> {
    pub(super) fn new(context: &'a Context<'a>, lp: Option<Lp<'a>>, goal: Goal<'a>) -> Self {
        let program = context.program;
        Worker {
            context,
            lp,
            domain: Domain::new(program),
            separator: Separator::new(program, &context.blocks),
            goal,
            costs: PseudoCosts::new(program.variable_count()),
            tally: Tally::default(),
            open: BinaryHeap::new(),
            plunge: Vec::new(),
            at: None,
            closed_bound: f64::INFINITY,
            completed: HashMap::new(),
            dives: 0,
        }
    }

    /// Solves nodes until it has none or its quota is used. A halt leaves the current node open.
    pub(super) fn run(&mut self, quota: Quota) -> Flow {
        let start = self.tally;
        while self.tally.work - start.work < quota.work
            && self.tally.nodes - start.nodes < quota.nodes
            && let Some(mut node) = self.next_node(&quota)
        {
            match self.solve(&mut node) {
                Ok(Some(branches)) => self.open_children(&node, branches),
                Ok(None) => self.close(node.bound),
                Err(halt) => {
                    self.open.push(node);
                    return Err(halt);
                }
            }
            self.tally.nodes += 1;
        }
        Ok(())
    }

    fn next_node(&mut self, quota: &Quota) -> Option<Node> {
        let gap = self.goal.cutoff - quota.best_bound;
        let reach = quota.best_bound + PLUNGE_SHARE * gap;
        loop {
            let leaves = |node: &Node| {
                !quota.is_depth_first && node.bound > reach && !self.goal.closes(node.bound)
            };
            if self.plunge.last().is_some_and(leaves) {
                self.open.extend(self.plunge.drain(..));
            }
            match self.plunge.pop().or_else(|| self.open.pop())? {
                node if self.goal.closes(node.bound) => self.close(node.bound),
                node => return Some(node),
            }
        }
    }

    /// Gives up a part of the tree with this bound.
    fn close(&mut self, bound: f64) {
        self.closed_bound = self.closed_bound.min(bound);
    }

    /// Raises the node's bound, and returns its branches unless that settles it.
    fn solve(&mut self, node: &mut Node) -> Result<Option<([Branch; 2], f64)>, Halt> {
        self.context.limits.poll()?;
        if !self.enter(node) {
            node.bound = f64::INFINITY;
            return Ok(None);
        }
        let mut relaxed = match node.branch {
            Some(branch) => {
                let relaxed = self.relax(Effort::NODE)?;
                let value = relaxed.bound.min(self.goal.value());
                self.costs.record(branch, value - node.parent.value);
                relaxed
            }
            None => self.relax_root()?,
        };
        loop {
            self.context.limits.poll()?;
            node.bound = node.bound.max(self.goal.lifted(relaxed.bound));
            if !self.goal.closes(node.bound) {
                self.dive_if_due(&relaxed)?;
            }
            if self.goal.closes(node.bound) {
                return Ok(None);
            }
            match self.choose_branches(&relaxed)? {
                Choice::Branches(branches) => return Ok(Some((branches, relaxed.bound))),
                Choice::Leaf => return Ok(None),
                Choice::Narrowed => relaxed = self.relax(Effort::NODE)?,
                Choice::Emptied => relaxed = Relaxed::closed(f64::INFINITY),
            }
        }
    }

    /// Takes on the bounds and the basis of a node. Returns false if propagation leaves no point.
    fn enter(&mut self, node: &Node) -> bool {
        if self
            .at
            .take()
            .is_none_or(|at| !Arc::ptr_eq(&at, &node.parent))
        {
            self.domain.bounds.clone_from(&self.context.program.bounds);
            (node.parent.bounds.iter()).for_each(|&(j, bounds)| self.domain.bounds[j] = bounds);
            if let Some((lp, basis)) = self.lp.as_mut().zip(node.parent.basis.as_ref()) {
                lp.restore(basis);
            }
        }
        self.lp.iter_mut().for_each(Lp::drop_aged_cuts);
        match node.branch {
            Some(branch) => self.domain.restrict(branch.variable, branch.interval()),
            None => self.domain.propagate_all(),
        }
        .is_ok()
    }

    /// The bounds that a relaxation gets. Those that propagation finds for a continuous variable follow
    /// from the others, and would only make it degenerate, unless they fix the variable.
    fn relaxed_bounds(&self, j: usize) -> Interval {
        let (program, bounds) = (self.context.program, self.domain.bounds[j]);
        match program.is_integer[j] || bounds.is_point() {
            true => bounds,
            false => program.bounds[j],
        }
    }

    /// Opens the children of a node whose relaxation has this value. The first is solved first.
    fn open_children(&mut self, node: &Node, (branches, value): ([Branch; 2], f64)) {
        let own = &self.context.program.bounds;
        let bounds = (0..own.len()).map(|j| (j, self.relaxed_bounds(j)));
        let parent = Arc::new(Parent {
            bounds: bounds.filter(|&(j, bounds)| bounds != own[j]).collect(),
            basis: self.lp.as_ref().map(Lp::save),
            value,
        });
        self.plunge
            .extend(branches.into_iter().rev().map(|branch| Node {
                parent: parent.clone(),
                branch: Some(branch),
                bound: node.bound,
                depth: node.depth + 1,
            }));
        self.at = Some(parent);
    }
}
