//! Chordal decomposition of a large sparse block (Fukuda, Kojima, Murota and Nakata, "Exploiting
//! sparsity in semidefinite programming via matrix completion").
//!
//! The data see only the entries of X in the block's pattern. Those can be completed to a
//! semidefinite matrix if every clique of a chordal extension is semidefinite. So each clique
//! becomes a block, and new constraints make it agree with its parent where they overlap. Z is then
//! the sum of the cliques' semidefinite slacks, in which the multipliers of those constraints cancel.

use eigencut_eigen::EigenError;

use super::{MIN_DECOMPOSED_WORK, MIN_GAIN, block_work, blocks_work};
use crate::base::memory;
use crate::data::{Block, BlockData, Nonzero, Problem, SymmetricBlock};
use crate::numerics::{CliqueTree, clique_work, complete, dense_schur_work, triangle};

/// The cliques of a smaller block would be too few to pay.
const MIN_ORDER: usize = 60;
/// Cliques cannot pay if the extension fills more than this share of the block, or has more than this
/// many entries in an average row: a separator of s rows adds s^2 / 2 constraints.
const MAX_FILL: f64 = 0.3;
const MAX_ROW_FILL: usize = 100;
/// What the decomposed data and their layout take for each entry of a clique.
const ENTRY_BYTES: f64 = 200.0;

/// The root takes the place of the block. The other cliques are appended to the problem.
#[derive(Debug)]
pub(super) struct Decomposition {
    pub(super) block: usize,
    tree: CliqueTree,
}

/// The problem with every block decomposed for which that promises to pay, if there is one.
pub(super) fn decompose(problem: &Problem) -> Option<(Vec<Decomposition>, Problem)> {
    let whole = dense_schur_work(problem.b.len()) + blocks_work(problem);
    (whole >= MIN_DECOMPOSED_WORK).then_some(())?;
    let blocks = problem.data.iter().enumerate();
    let decompositions: Vec<_> = blocks
        .filter_map(|(block, data)| {
            Some(Decomposition {
                block,
                tree: promising_tree(data)?,
            })
        })
        .collect();
    let entries: usize = decompositions
        .iter()
        .flat_map(Decomposition::clique_orders)
        .map(triangle)
        .sum();
    (entries > 0 && memory::shortage(ENTRY_BYTES * entries as f64).is_none()).then_some(())?;
    let mut decomposed = problem.clone();
    for decomposition in &decompositions {
        let mut cliques =
            decomposition.blocks(&problem.data[decomposition.block], &mut decomposed.b);
        decomposed.data[decomposition.block] = cliques.pop()?;
        decomposed.data.extend(cliques);
    }
    Some((decompositions, decomposed))
}

/// Whether cliques could pay for a block whose triangle has this many entries.
pub(super) fn is_sparse(order: usize, entries: usize) -> bool {
    order >= MIN_ORDER
        && entries as f64 <= MAX_FILL * triangle(order) as f64
        && entries <= MAX_ROW_FILL * order
}

fn promising_tree(data: &BlockData) -> Option<CliqueTree> {
    let order = match data.shape {
        Block::Dense(order) => order,
        Block::Diagonal(_) | Block::Vector(_) => return None,
    };
    (is_sparse(order, data.pattern().len()) && is_sparse(order, data.pattern().factor_size()))
        .then_some(())?;
    let tree = CliqueTree::of(data.pattern());
    // A constraint counts for the clique of its first entry: it adds one row to the system.
    let mut loads = vec![0; tree.cliques.len()];
    for (row, col) in data.constraints().map(|(_, entries)| entries[0].at()) {
        loads[tree.owner(row, col)] += 1;
    }
    let cost = |rows: usize, load: usize| block_work(rows) + clique_work(load);
    let (tree, work) = tree.merged(loads, cost);
    (MIN_GAIN * work < cost(order, data.ranges().len())).then_some(tree)
}

impl Decomposition {
    pub(super) fn clique_orders(&self) -> impl Iterator<Item = usize> {
        self.tree.cliques.iter().map(|clique| clique.rows.len())
    }

    /// A block for each clique. The constraints on their overlaps are appended to `b`.
    fn blocks(&self, data: &BlockData, b: &mut Vec<f64>) -> Vec<BlockData> {
        let (tree, places) = (&self.tree, self.tree.places());
        let mut entries = vec![Vec::new(); tree.cliques.len()];
        for (i, entry) in data.entries() {
            let (row, col) = entry.at();
            let clique = tree.owner(row, col);
            let local = Nonzero::new(places.of(clique, row), places.of(clique, col), entry.value);
            entries[clique].push((i, local));
        }
        for ((index, clique), in_parent) in tree
            .cliques
            .iter()
            .enumerate()
            .zip(tree.places_in_parents().iter())
        {
            let Some(parent) = clique.parent else {
                continue;
            };
            for (i, j) in
                (0..clique.separator).flat_map(|j| (j..clique.separator).map(move |i| (i, j)))
            {
                let (constraint, value) = (Some(b.len()), if i == j { 1.0 } else { 0.5 });
                b.push(0.0);
                entries[index].push((constraint, Nonzero::new(i, j, value)));
                entries[parent].push((
                    constraint,
                    Nonzero::new(in_parent[i] as usize, in_parent[j] as usize, -value),
                ));
            }
        }
        let blocks = self.clique_orders().zip(entries);
        blocks
            .map(|(order, entries)| BlockData::from_entries(Block::Dense(order), entries))
            .collect()
    }

    /// The completion, from the root's X and the others' in turn.
    pub(super) fn restore(
        &self,
        root: &SymmetricBlock,
        others: &mut impl Iterator<Item = SymmetricBlock>,
    ) -> Result<SymmetricBlock, EigenError> {
        let others = others.take(self.tree.cliques.len() - 1);
        let matrices = others.map(|x| x.to_dense()).chain([root.to_dense()]);
        complete(&self.tree, matrices.collect())
    }
}
