//! How the interior-point method stores and factors its linear system.
//!
//! Constraints i and j meet in the Schur matrix M only if they share a matrix block, a second-order
//! cone, or a row of a diagonal block. So its pattern is a union of cliques. A sparse M may have a
//! border of further rows, which make the whole quasi-definite:
//!
//! - one for each free entry of X, with its column F of the constraints;
//! - two for each large second-order cone, whose scaling is a multiple of I + uu' - vv'. Only the I
//!   goes into M, so the cone's rows each make a small clique.

use std::cmp::Reverse;
use std::sync::Arc;

use eigencut_linalg::supernodal::{LowerPattern, Symbolic};

use super::{cholesky_flops, triangle};
use crate::base::{Poll, memory};
use crate::data::{Block, BlockData, Problem, Ragged};

/// Work is counted in the operations of a dense factorisation. An iteration spends about this many
/// on each entry of a dense triangle, beside factoring it: to clear it, and for some solves.
const WORK_PER_DENSE_ENTRY: f64 = 60.0;
/// The same for an entry of a sparse M, which is gathered and scattered, and for one of its factor.
const WORK_PER_SPARSE_ENTRY: f64 = 250.0;
const WORK_PER_FACTOR_ENTRY: f64 = 200.0;
/// A dense M is kept unless a sparse one is this many times cheaper, since only a dense one can be
/// pivoted when it becomes singular. Below the second figure its cost does not matter.
const MIN_GAIN: f64 = 2.0;
const NEGLIGIBLE_WORK: f64 = 2e7;
/// An entry of the pattern has an index, a value, and about as much again in the analysis.
const SPARSE_ENTRY_BYTES: f64 = 24.0;
/// A cone with fewer constraints makes a clique that costs less than two more rows.
const MIN_LIFTED_MEMBERS: usize = 48;

#[derive(Debug)]
pub(crate) struct SchurLayout {
    /// The row of M for each constraint. They run from dense constraints to sparse ones.
    pub(crate) permutation: Vec<usize>,
    pub(crate) storage: SchurStorage,
    /// The operations of one factorisation.
    pub(crate) flops: f64,
    /// The operations that an iteration spends on the stored matrix.
    pub(crate) work: f64,
    /// The bytes of the matrix and its factor.
    pub(crate) bytes: f64,
}

#[derive(Debug)]
pub(crate) enum SchurStorage {
    Dense,
    Sparse(SparseSchur),
    /// It needs a border, and the system has no room even for its pattern.
    Oversized,
}

/// The rows are those of M, then the free entries, then u and v of each lifted cone.
#[derive(Debug)]
pub(crate) struct SparseSchur {
    pub(crate) pattern: LowerPattern,
    pub(crate) symbolic: Arc<Symbolic>,
    /// The blocks that are one large second-order cone, ascending.
    pub(crate) lifted: Vec<usize>,
}

/// The work on a dense M of this order.
pub(crate) fn dense_schur_work(order: usize) -> f64 {
    cholesky_flops(order) + WORK_PER_DENSE_ENTRY * (order as f64).powi(2) / 2.0
}

/// The work on a clique of this size in a sparse M.
pub(crate) fn clique_work(size: usize) -> f64 {
    cholesky_flops(size)
        + (WORK_PER_SPARSE_ENTRY + WORK_PER_FACTOR_ENTRY) * (size as f64).powi(2) / 2.0
}

impl SchurLayout {
    /// A dense M, without the border of the free entries.
    pub(crate) fn dense(problem: &Problem) -> Self {
        let m = problem.b.len();
        SchurLayout {
            permutation: permutation(problem),
            storage: SchurStorage::Dense,
            flops: cholesky_flops(m),
            work: dense_schur_work(m),
            bytes: memory::of_numbers((m as f64).powi(2)),
        }
    }

    /// The cheaper of the two layouts. After a halt it is as if a sparse one were too large.
    pub(crate) fn of(problem: &Problem, poll: Poll<'_>) -> Self {
        let dense = SchurLayout::dense(problem);
        let has_border = problem.free_blocks().next().is_some();
        let limit = match has_border {
            true => f64::INFINITY,
            false => (dense.work - NEGLIGIBLE_WORK) / MIN_GAIN,
        };
        if limit <= 0.0 {
            return dense;
        }
        let structure = Structure::of(problem, &dense.permutation);
        let largest = structure.cliques.iter().map(<[_]>::len).max().unwrap_or(0);
        if clique_work(largest) > limit {
            return dense;
        }
        let max_bytes = memory::available_for(dense.bytes * SPARSE_ENTRY_BYTES, None);
        let max_entries = (limit / WORK_PER_SPARSE_ENTRY).min(max_bytes / SPARSE_ENTRY_BYTES);
        let may_fit = triangle(largest) as f64 <= max_entries;
        let analysed = may_fit.then(|| {
            let pattern = structure.pattern(max_entries, poll)?;
            Some((
                Symbolic::new_while(&pattern, &structure.late(), poll).ok()?,
                pattern,
            ))
        });
        let Some((symbolic, pattern)) = analysed.flatten() else {
            return match has_border {
                true => SchurLayout {
                    storage: SchurStorage::Oversized,
                    bytes: dense.bytes.max(2.0 * max_bytes),
                    ..dense
                },
                false => dense,
            };
        };
        let entries = pattern.rows.len() as f64;
        let work = symbolic.flops()
            + WORK_PER_SPARSE_ENTRY * entries
            + WORK_PER_FACTOR_ENTRY * symbolic.nonzeros() as f64;
        if work > limit {
            return dense;
        }
        SchurLayout {
            work,
            flops: symbolic.flops(),
            bytes: symbolic.bytes() + (size_of::<u32>() + size_of::<f64>()) as f64 * entries,
            storage: SchurStorage::Sparse(SparseSchur {
                pattern,
                symbolic: Arc::new(symbolic),
                lifted: structure.lifted,
            }),
            ..dense
        }
    }

    pub(crate) fn is_dense(&self) -> bool {
        matches!(self.storage, SchurStorage::Dense)
    }

    /// The blocks whose cones add two rows to the border.
    pub(crate) fn lifted(&self) -> &[usize] {
        match &self.storage {
            SchurStorage::Sparse(sparse) => &sparse.lifted,
            SchurStorage::Dense | SchurStorage::Oversized => &[],
        }
    }
}

fn permutation(problem: &Problem) -> Vec<usize> {
    let mut sizes = vec![0usize; problem.b.len()];
    for data in &problem.data {
        match data.shape {
            Block::Dense(_) => data.ranges().for_each(|(i, range)| sizes[i] += range.len()),
            Block::Diagonal(_) | Block::Vector(_) => (),
        }
    }
    let mut order: Vec<usize> = (0..sizes.len()).collect();
    // Coarse classes keep the user's order, and its locality, among constraints of a similar size.
    order.sort_by_key(|&i| Reverse(sizes[i].max(1).ilog2() / 2));
    let mut permutation = vec![0; order.len()];
    order
        .iter()
        .enumerate()
        .for_each(|(position, &i)| permutation[i] = position);
    permutation
}

/// Whether a block is one second-order cone that is far denser as a whole than row by row.
fn is_worth_lifting(data: &BlockData) -> bool {
    let members = data.ranges().len();
    let by_rows = || {
        data.sharers()
            .iter()
            .map(|count| count * count)
            .sum::<usize>()
    };
    data.shape
        .vector_cones()
        .is_some_and(|cones| cones.count == 1)
        && members >= MIN_LIFTED_MEMBERS
        && members * members > 2 * by_rows()
}

/// The rows of M in each clique, and those that meet each row of the border. All are ascending.
struct Structure {
    m: usize,
    cliques: Ragged<u32>,
    border: Ragged<u32>,
    lifted: Vec<usize>,
}

impl Structure {
    fn of(problem: &Problem, permutation: &[usize]) -> Self {
        let (mut cliques, mut border, mut lifted) =
            (Ragged::default(), Ragged::default(), Vec::new());
        let mut rows = Vec::new();
        let mut add = |lists: &mut Ragged<u32>, members: &mut dyn Iterator<Item = usize>| {
            rows.extend(members.map(|i| permutation[i] as u32));
            rows.sort_unstable();
            rows.dedup();
            lists.push(rows.drain(..));
        };
        for (index, data) in problem.data.iter().enumerate() {
            let (lists, size) = match data.shape {
                Block::Dense(_) => {
                    add(&mut cliques, &mut data.ranges().map(|(i, _)| i));
                    continue;
                }
                Block::Diagonal(_) => (&mut cliques, 1),
                Block::Vector(_) if data.shape.is_free() => (&mut border, 1),
                Block::Vector(_) if is_worth_lifting(data) => {
                    lifted.push(index);
                    (&mut cliques, 1)
                }
                Block::Vector(cones) => (&mut cliques, cones.size),
            };
            let by_row = data.by_position();
            for first in (0..data.order()).step_by(size) {
                let entries = (first..first + size).flat_map(|row| &by_row[row]);
                add(lists, &mut entries.map(|entry| entry.0 as usize));
            }
        }
        for &index in lifted.iter().flat_map(|index| [index; 2]) {
            add(
                &mut border,
                &mut problem.data[index].ranges().map(|(i, _)| i),
            );
        }
        Structure {
            m: permutation.len(),
            cliques,
            border,
            lifted,
        }
    }

    /// For each row of M, the lists that hold it, each with its place there.
    fn holders(&self, lists: &Ragged<u32>) -> Ragged<(u32, u32)> {
        let places = lists.iter().zip(0..).flat_map(|(rows, list)| {
            rows.iter()
                .zip(0..)
                .map(move |(&row, place)| (row as usize, (list, place)))
        });
        Ragged::grouped(self.m, places)
    }

    /// The lower triangle, unless it has more than `max_entries`, or there is a halt.
    fn pattern(&self, max_entries: f64, poll: Poll<'_>) -> Option<LowerPattern> {
        /// The columns between two readings of the clock.
        const POLL_PERIOD: usize = 256;
        let (in_cliques, in_border) = (self.holders(&self.cliques), self.holders(&self.border));
        let (mut starts, mut rows) = (vec![0], Vec::new());
        let mut seen_in = vec![u32::MAX; self.m];
        for col in 0..self.m {
            let first = rows.len();
            rows.push(col as u32);
            for &(clique, place) in &in_cliques[col] {
                let later = self.cliques[clique as usize][place as usize + 1..].iter();
                rows.extend(later.filter(|&&row| {
                    std::mem::replace(&mut seen_in[row as usize], col as u32) != col as u32
                }));
                if rows.len() - first == self.m - col {
                    break;
                }
            }
            // This sort merges the ascending runs that it finds.
            rows[first..].sort();
            rows.extend(in_border[col].iter().map(|&(row, _)| self.m as u32 + row));
            starts.push(rows.len());
            (rows.len() as f64 <= max_entries && (col % POLL_PERIOD > 0 || poll().is_ok()))
                .then_some(())?;
        }
        for row in self.m..self.m + self.border.len() {
            rows.push(row as u32);
            starts.push(rows.len());
        }
        rows.shrink_to_fit();
        Some(LowerPattern { starts, rows })
    }

    /// The rows of free entries have nothing on their diagonal until a neighbour is eliminated.
    fn late(&self) -> Vec<bool> {
        let (order, lifted_rows) = (self.m + self.border.len(), 2 * self.lifted.len());
        (0..order)
            .map(|row| (self.m..order - lifted_rows).contains(&row))
            .collect()
    }
}
