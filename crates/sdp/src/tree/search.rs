//! The search in rounds. Each round deals the best open nodes to the workers, lets each do a fixed
//! amount of work on its own, and then pools what they found. So the result does not depend on timing.

use std::collections::BinaryHeap;

use rayon::prelude::*;

use super::Context;
use super::goal::Goal;
use super::lp::Lp;
use super::node::Node;
use super::pseudo_costs::PseudoCosts;
use super::worker::{Quota, Worker};
use crate::base::{Flow, Halt, Status};
use crate::run::Progress;

/// The multiplications of a worker in a round, which take a few milliseconds: long beside the
/// hand-over, and short enough that an incumbent soon reaches the others.
const ROUND_OPERATIONS: usize = 4_000_000;
/// A pivot on a tiny tableau takes as long as this many multiplications.
const PIVOT_OVERHEAD: usize = 1500;
/// A round is at most this share of the work so far, so that a small tree is shared too.
const ROUND_DIVISOR: usize = 16;
/// The nodes that a worker is dealt beyond twice as many as it solved in the last round.
const SPARE_NODES: usize = 2;

pub(super) struct Search<'a> {
    context: &'a Context<'a>,
    pub(super) workers: Vec<Worker<'a>>,
    open: BinaryHeap<Node>,
    pub(super) goal: Goal<'a>,
    costs: PseudoCosts,
    pub(super) rounds: usize,
    /// The nodes and the pivots of the last round.
    last_round: (usize, usize),
    /// The bytes that the open nodes may take.
    room: f64,
    /// The mean bytes of an open node, and how many there were when that was measured.
    node_bytes: (f64, usize),
}

impl<'a> Search<'a> {
    pub(super) fn new(
        context: &'a Context<'a>,
        lp: Option<Lp<'a>>,
        goal: Goal<'a>,
        room: f64,
    ) -> Self {
        Search {
            context,
            workers: vec![Worker::new(context, lp, goal.clone())],
            open: [Node::root()].into(),
            goal,
            costs: PseudoCosts::new(context.program.variable_count()),
            rounds: 0,
            last_round: (0, 0),
            room,
            node_bytes: (0.0, 0),
        }
    }

    /// Finds the best point with the integers of this y, before the first round.
    pub(super) fn start_from(&mut self, y: &[f64]) -> Flow {
        let (program, worker) = (self.context.program, &mut self.workers[0]);
        let mut x = program.assignment(y);
        (x.iter_mut().zip(&program.bounds)).for_each(|(x, bounds)| *x = bounds.nearest(*x));
        worker.complete(&x, &mut 0.0)?;
        self.goal = worker.goal.clone();
        Ok(())
    }

    fn open_nodes(&self) -> impl Iterator<Item = &Node> {
        let plunges = self.workers.iter().flat_map(|worker| &worker.plunge);
        self.open.iter().chain(plunges)
    }

    fn open_count(&self) -> usize {
        self.open.len() + self.workers.iter().map(|w| w.plunge.len()).sum::<usize>()
    }

    pub(super) fn is_finished(&self) -> bool {
        self.open_count() == 0
    }

    pub(super) fn nodes(&self) -> usize {
        self.workers.iter().map(|worker| worker.tally.nodes).sum()
    }

    fn pivots(&self) -> usize {
        self.workers.iter().map(|worker| worker.tally.pivots).sum()
    }

    fn least_open_bound(&self) -> f64 {
        let plunges = self.workers.iter().flat_map(|worker| &worker.plunge);
        let bounds = self
            .open
            .peek()
            .into_iter()
            .chain(plunges)
            .map(|node| node.bound);
        bounds.fold(f64::INFINITY, f64::min)
    }

    /// No feasible point has a smaller objective.
    pub(super) fn best_bound(&self) -> f64 {
        let closed = self.workers.iter().map(|worker| worker.closed_bound);
        closed.fold(self.least_open_bound().min(self.goal.value()), f64::min)
    }

    /// The bytes of the open nodes. They are measured again whenever their number has grown by a quarter.
    fn memory(&mut self) -> f64 {
        let count = self.open_count();
        if 4 * count > 5 * self.node_bytes.1 {
            let bytes: usize = self.open_nodes().map(Node::bytes).sum();
            self.node_bytes = (bytes as f64 / count as f64, count);
        }
        self.node_bytes.0 * count as f64
    }

    /// Runs one round, unless a limit forbids it.
    pub(super) fn advance(&mut self) -> Flow {
        let (nodes, pivots, memory) = (self.nodes(), self.pivots(), self.memory());
        let settings = self.context.settings;
        let nodes_left = settings
            .node_limit
            .map_or(usize::MAX, |limit| limit.saturating_sub(nodes));
        if nodes_left == 0 {
            return Err(Halt(Status::NodeLimit));
        } else if settings
            .max_iterations
            .is_some_and(|limit| self.rounds >= limit)
        {
            return Err(Halt(Status::IterationLimit));
        } else if memory > self.room {
            return Err(Halt(Status::MemoryLimit));
        }
        self.hire();
        let active = self.workers.len().min(nodes_left);
        let quota = Quota {
            work: self.round_work(),
            nodes: nodes_left / active,
            best_bound: self.least_open_bound(),
            is_depth_first: 2.0 * memory > self.room,
        };
        self.deal(active);
        let flows: Vec<Flow> = (self.workers[..active].par_iter_mut())
            .map(|worker| worker.run(quota))
            .collect();
        self.gather();
        self.rounds += 1;
        self.last_round = (self.nodes() - nodes, self.pivots() - pivots);
        flows.into_iter().collect()
    }

    /// Adds workers while there are threads and nodes for them. They start from the first one's LP.
    fn hire(&mut self) {
        while self.workers.len() < self.context.threads.min(self.open_count()) {
            let lp = self.workers[0].lp.clone();
            self.workers
                .push(Worker::new(self.context, lp, self.goal.clone()));
        }
    }

    fn round_work(&self) -> usize {
        let columns = self.context.program.variable_count();
        let done: usize = self.workers.iter().map(|worker| worker.tally.work).sum();
        let full = ROUND_OPERATIONS / (PIVOT_OVERHEAD + columns * columns / 4);
        full.min(done / self.workers.len() / ROUND_DIVISOR).max(1)
    }

    fn deal(&mut self, active: usize) {
        let hand = 2 * self.last_round.0 / active + SPARE_NODES;
        // A plunge gives up its shallowest nodes, which have the most work below them, if others lack any.
        for worker in &mut self.workers {
            if self.open.len() < hand * active {
                let kept = worker.plunge.len().saturating_sub(1);
                self.open.extend(worker.plunge.drain(..kept));
            }
        }
        self.workers[active..]
            .iter_mut()
            .for_each(|w| self.open.extend(w.plunge.drain(..)));
        let mut order: Vec<_> = self.workers[..active].iter_mut().collect();
        order.sort_by_key(|worker| worker.plunge.len());
        for turn in 0..hand * active {
            order[turn % active].open.extend(self.open.pop());
        }
        for worker in &mut self.workers {
            worker.goal = self.goal.clone();
            worker.costs.clone_from(&self.costs);
        }
    }

    fn gather(&mut self) {
        let earlier = self.costs.clone();
        for worker in &mut self.workers {
            self.open.extend(worker.open.drain());
            worker
                .goal
                .incumbent
                .iter()
                .for_each(|best| self.goal.take(best));
            self.costs.learn(&worker.costs, &earlier);
        }
        if let Some(best) = self.open.peek().filter(|best| self.goal.closes(best.bound)) {
            self.workers[0].closed_bound = self.workers[0].closed_bound.min(best.bound);
            self.open.clear();
        }
    }

    pub(super) fn progress(&self) -> Progress {
        let finite = |value: f64| value.is_finite().then_some(value);
        let pools = self.workers.iter().filter_map(|worker| worker.lp.as_ref());
        Progress {
            iteration: self.rounds,
            elapsed: self.context.limits.elapsed(),
            primal_objective: finite(self.best_bound()),
            dual_objective: finite(self.goal.value()),
            cuts: pools.map(|lp| lp.cuts().len()).reduce(usize::max),
            inner_iterations: Some(self.last_round.1),
            nodes: Some(self.nodes()),
            open_nodes: Some(self.open_count()),
            ..Progress::default()
        }
    }
}
