//! Restates a presolved problem so that the interior-point method's linear system is sparse.
//!
//! Both steps append constraints with a right-hand side of zero, and blocks. So the y of the
//! presolved problem is the head of the new one, and neither objective changes.

mod chordal;
mod crowded;

use eigencut_eigen::EigenError;

use chordal::Decomposition;

use crate::base::Poll;
use crate::data::{Block, BlockData, Problem, SymmetricBlock};
use crate::numerics::SchurLayout;

/// The problem is restated only if an iteration is then this many times cheaper. It takes more
/// iterations, and the last digits come harder.
const MIN_GAIN: f64 = 3.0;
/// For the same reason blocks are left whole while a dense iteration takes under 20 ms or so.
const MIN_DECOMPOSED_WORK: f64 = 1e9;
/// A dense system can be deflated, and so gets further where a sparse one stalls. It is worth a try if
/// an iteration costs at most this many times as much, or at most the second figure.
const MAX_DENSE_LOSS: f64 = 30.0;
const AFFORDABLE_WORK: f64 = 2e10;

/// The work that an iteration spends on the matrices of a block of this order, in the operations of a
/// dense factorisation: products and factors, passes over the entries, and the calls.
fn block_work(order: usize) -> f64 {
    const PER_CUBE: f64 = 4.0;
    const PER_ENTRY: f64 = 2e3;
    const PER_BLOCK: f64 = 5e5;
    let order = order as f64;
    PER_CUBE * order.powi(3) + PER_ENTRY * order * order + PER_BLOCK
}

/// The problem that the interior-point method iterates on.
#[derive(Debug)]
pub(crate) struct Sparsified {
    /// Missing if it is the presolved problem itself.
    problem: Option<Problem>,
    pub(crate) layout: SchurLayout,
    /// By ascending block.
    decompositions: Vec<Decomposition>,
    /// The blocks of the presolved problem.
    block_count: usize,
}

impl Sparsified {
    /// Without `may_restate` only the layout is chosen.
    pub(super) fn of(presolved: &Problem, may_restate: bool, poll: Poll<'_>) -> Self {
        let plain = || Self::plain(presolved, SchurLayout::of(presolved, poll));
        let Some(restated) = (may_restate && poll().is_ok())
            .then(|| Self::restated(presolved, poll))
            .flatten()
        else {
            return plain();
        };
        // The bound spares the analysis of a system that could be huge.
        let needed = MIN_GAIN * restated.work(presolved);
        if needed < crowded::least_schur_work(presolved) + blocks_work(presolved) {
            return restated;
        }
        Some(plain())
            .filter(|plain| plain.work(presolved) <= needed)
            .unwrap_or(restated)
    }

    fn plain(presolved: &Problem, layout: SchurLayout) -> Self {
        Sparsified {
            problem: None,
            layout,
            decompositions: Vec::new(),
            block_count: presolved.data.len(),
        }
    }

    /// The presolved problem itself with a dense system, if that is another choice and worth a try.
    pub(crate) fn dense_alternative(&self, presolved: &Problem) -> Option<Self> {
        let is_other = self.is_restated() || !self.layout.is_dense();
        (is_other && presolved.free_blocks().next().is_none()).then_some(())?;
        let dense = Self::plain(presolved, SchurLayout::dense(presolved));
        (dense.work(presolved) <= AFFORDABLE_WORK.max(MAX_DENSE_LOSS * self.work(presolved)))
            .then_some(dense)
    }

    fn restated(presolved: &Problem, poll: Poll<'_>) -> Option<Self> {
        let (decompositions, decomposed) = chordal::decompose(presolved).unzip();
        let problem = crowded::copy_out(decomposed.as_ref().unwrap_or(presolved)).or(decomposed)?;
        Some(Sparsified {
            layout: SchurLayout::of(&problem, poll),
            problem: Some(problem),
            decompositions: decompositions.unwrap_or_default(),
            block_count: presolved.data.len(),
        })
    }

    /// The problem, given the one that it was made from.
    pub(crate) fn problem<'a>(&'a self, presolved: &'a Problem) -> &'a Problem {
        self.problem.as_ref().unwrap_or(presolved)
    }

    pub(crate) fn is_restated(&self) -> bool {
        self.problem.is_some()
    }

    /// The operations of one iteration.
    fn work(&self, presolved: &Problem) -> f64 {
        self.layout.work + blocks_work(self.problem(presolved))
    }

    /// The same, but tiny blocks are packed, and so spared the calls.
    pub(crate) fn packed_work(&self, presolved: &Problem) -> f64 {
        const MAX_PACKED_ORDER: usize = 6;
        let spared = |shape| match shape {
            Block::Dense(..=MAX_PACKED_ORDER) => block_work(0),
            Block::Dense(_) | Block::Diagonal(_) | Block::Vector(_) => 0.0,
        };
        self.work(presolved) - self.problem(presolved).blocks().map(spared).sum::<f64>()
    }

    /// The order of a dense part that the system of a presolved problem has however it is restated.
    pub(crate) fn least_dense_order(presolved: &Problem) -> usize {
        let is_whole = |data: &&BlockData| match data.shape {
            Block::Dense(order) => !chordal::is_sparse(order, data.pattern().len()),
            Block::Diagonal(_) | Block::Vector(_) => false,
        };
        let whole = presolved.data.iter().filter(is_whole);
        whole.map(|data| data.ranges().len()).max().unwrap_or(0)
    }

    /// The orders of the cliques of each block that was decomposed.
    pub(crate) fn cliques(&self) -> impl Iterator<Item = impl Iterator<Item = usize>> {
        self.decompositions.iter().map(Decomposition::clique_orders)
    }

    /// The numbers that a restored X holds in its matrix blocks.
    pub(crate) fn restored_numbers(&self, presolved: &Problem) -> f64 {
        let saved = |decomposition: &Decomposition| {
            let order = presolved.data[decomposition.block].order();
            (order * (order - decomposition.clique_orders().max().unwrap_or(0))) as f64
        };
        presolved.sizes().entries - self.decompositions.iter().map(saved).sum::<f64>()
    }

    /// The X of the presolved problem. A block that was decomposed comes back in factors.
    pub(crate) fn restore_x(
        &self,
        mut x: Vec<SymmetricBlock>,
    ) -> Result<Vec<SymmetricBlock>, EigenError> {
        let mut appended = x.split_off(self.block_count).into_iter();
        for decomposition in &self.decompositions {
            let block = &mut x[decomposition.block];
            *block = decomposition.restore(block, &mut appended)?;
        }
        Ok(x)
    }
}

fn blocks_work(problem: &Problem) -> f64 {
    let work = |data: &BlockData| match data.shape {
        Block::Dense(order) => block_work(order),
        Block::Diagonal(_) | Block::Vector(_) => 0.0,
    };
    problem.data.iter().map(work).sum()
}
