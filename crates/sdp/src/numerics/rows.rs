//! The constraints as sparse vectors, and their Gram matrix of inner products tr(A_i A_j).

use eigencut_linalg::{Mat, Threads, mirror_lower, syrk};

use super::ShiftedCholesky;
use super::shifted::is_sparse;
use crate::base::{Halt, Poll, memory};
use crate::data::{BlockData, Nonzero, Problem, Ragged};

/// A position that one in this many constraints touches goes through a matrix product, which is
/// that much faster for each pair, squared, than a scattered loop.
const DENSE_DIVISOR: usize = 4;
/// The positions in one such product.
const PANEL: usize = 256;
/// An entry of a sparse Gram matrix stands in a list, in both triangles, and in the analysis's copy.
const SPARSE_ENTRY_BYTES: f64 = 80.0;

/// A position that more constraints than this share makes a clique in the Gram matrix that can cost
/// far more than a sparse solve.
const MAX_SHARERS: usize = 2500;
/// Smaller cliques that overlap fill the factor too, as those of a transport problem's rows and
/// columns do. They show as this many pairs of sharers for each entry.
const MAX_PAIRS_PER_ENTRY: f64 = 16.0;

/// Lists of (index, value).
type Lists = Ragged<(u32, f64)>;

/// The matrices D A_i D for a diagonal D, over the positions of all blocks' patterns in turn.
pub(crate) struct ConstraintRows {
    by_constraint: Lists,
    /// 1 for a position on the diagonal, and 2 for one that stands in both triangles.
    multiplicities: Vec<u8>,
}

impl ConstraintRows {
    /// `scale(block, row)` gives D. Entries in a row whose scale is zero are left out.
    pub(crate) fn new(problem: &Problem, scale: impl Fn(usize, usize) -> f64) -> Self {
        let (mut multiplicities, mut firsts) = (Vec::new(), Vec::new());
        for data in &problem.data {
            firsts.push(multiplicities.len() as u32);
            multiplicities.extend(
                data.pattern()
                    .positions()
                    .map(|(i, j)| 1 + u8::from(i != j)),
            );
        }
        let (scale, firsts) = (&scale, &firsts);
        let entries = problem.data.iter().enumerate().flat_map(|(block, data)| {
            let terms = data
                .ranges()
                .flat_map(|(i, range)| range.map(move |k| (i, k)));
            terms.filter_map(move |(i, k)| {
                let entry = data.nonzeros()[k];
                let (left, right) = (
                    scale(block, entry.row as usize),
                    scale(block, entry.col as usize),
                );
                let position = firsts[block] + data.pattern().slots[k];
                (left != 0.0 && right != 0.0).then_some((i, (position, entry.value * left * right)))
            })
        });
        ConstraintRows {
            by_constraint: Lists::grouped(problem.b.len(), entries),
            multiplicities,
        }
    }

    /// Without the entries at such crowded positions, if there are any, and the largest of the crowds.
    pub(crate) fn without_crowded(&self) -> Option<(Self, usize)> {
        let mut sharers = vec![0; self.positions()];
        self.by_constraint
            .items()
            .iter()
            .for_each(|entry| sharers[entry.0 as usize] += 1);
        let largest = sharers
            .iter()
            .copied()
            .max()
            .filter(|&most| most > MAX_SHARERS)?;
        let is_kept = |entry: &(u32, f64)| sharers[entry.0 as usize] <= MAX_SHARERS;
        let thinned = ConstraintRows {
            by_constraint: self
                .by_constraint
                .iter()
                .map(|row| row.iter().copied().filter(is_kept))
                .collect(),
            multiplicities: self.multiplicities.clone(),
        };
        Some((thinned, largest))
    }

    /// Only the entries that no other constraint shares, whose Gram matrix is diagonal. `None` unless
    /// each constraint has one, and the whole Gram matrix is large and far denser than the data.
    pub(crate) fn unshared(&self) -> Option<Self> {
        (self.len() > MAX_SHARERS).then_some(())?;
        let (entries, mut sharers) = (self.by_constraint.items(), vec![0; self.positions()]);
        entries.iter().for_each(|e| sharers[e.0 as usize] += 1);
        let pairs: f64 = sharers.iter().map(|&n| super::triangle(n) as f64).sum();
        let is_own = |entry: &(u32, f64)| sharers[entry.0 as usize] == 1;
        let rows = || self.by_constraint.iter();
        let is_worth_it = pairs > MAX_PAIRS_PER_ENTRY * entries.len() as f64;
        (is_worth_it && rows().all(|row| row.iter().any(is_own))).then(|| ConstraintRows {
            by_constraint: rows()
                .map(|row| row.iter().copied().filter(is_own))
                .collect(),
            multiplicities: self.multiplicities.clone(),
        })
    }

    /// About the bytes of a problem's Gram matrix, from the pairs of entries that share a position.
    pub(crate) fn gram_memory(problem: &Problem) -> f64 {
        let (m, sharers) = (
            problem.b.len(),
            problem.data.iter().flat_map(BlockData::sharers),
        );
        let kept = sharers.filter(|&count| count <= MAX_SHARERS);
        let pairs = kept.fold(0, |pairs: usize, count| {
            pairs.saturating_add(super::triangle(count))
        });
        match is_sparse(m, pairs) {
            true => SPARSE_ENTRY_BYTES * pairs as f64,
            false => memory::of_numbers((m as f64).powi(2)),
        }
    }

    /// The number of constraints.
    pub(crate) fn len(&self) -> usize {
        self.by_constraint.len()
    }

    /// The number of positions.
    pub(crate) fn positions(&self) -> usize {
        self.multiplicities.len()
    }

    /// The position and the value of each entry of a constraint.
    pub(crate) fn get(&self, constraint: usize) -> &[(u32, f64)] {
        &self.by_constraint[constraint]
    }

    /// What an entry counts for in a trace.
    pub(crate) fn multiplicity(&self, position: u32) -> f64 {
        self.multiplicities[position as usize].into()
    }

    /// For each position, the index in `members` and the value of the entries that it has.
    fn by_position(&self, members: &[usize]) -> Lists {
        let entries = members.iter().zip(0..).flat_map(|(&i, k)| {
            self.get(i)
                .iter()
                .map(move |&(position, value)| (position as usize, (k, value)))
        });
        Lists::grouped(self.positions(), entries)
    }

    /// The Gram matrix of these constraints, sparse where it is so. `None` if it, or its factor,
    /// would take more than `max_bytes`.
    pub(crate) fn gram(
        &self,
        members: &[usize],
        max_bytes: f64,
        poll: Poll<'_>,
    ) -> Result<Option<ShiftedCholesky>, Halt> {
        let by_position = self.by_position(members);
        let gram = match self.sparse_entries(members, &by_position, max_bytes, poll)? {
            Some(entries) => ShiftedCholesky::of_entries(members.len(), &entries, poll)?,
            None if memory::of_numbers((members.len() as f64).powi(2)) > max_bytes => {
                return Ok(None);
            }
            None => {
                let mut gram = self.accumulate(members.len(), &by_position, poll)?;
                mirror_lower(gram.as_mut());
                ShiftedCholesky::of_dense(gram)
            }
        };
        Ok((gram.factor_bytes() <= max_bytes).then_some(gram))
    }

    /// The entries of the lower triangle of the Gram matrix of these constraints, unless there are too
    /// many for a sparse matrix or for `max_bytes`.
    pub(crate) fn sparse_gram(
        &self,
        members: &[usize],
        max_bytes: f64,
        poll: Poll<'_>,
    ) -> Result<Option<Vec<Nonzero>>, Halt> {
        self.sparse_entries(members, &self.by_position(members), max_bytes, poll)
    }

    fn sparse_entries(
        &self,
        members: &[usize],
        by_position: &Lists,
        max_bytes: f64,
        poll: Poll<'_>,
    ) -> Result<Option<Vec<Nonzero>>, Halt> {
        let order = members.len();
        let is_affordable = |count: usize| {
            is_sparse(order, count) && SPARSE_ENTRY_BYTES * count as f64 <= max_bytes
        };
        let most_sharers = by_position.iter().map(<[_]>::len).max().unwrap_or(0);
        if !is_affordable(super::triangle(most_sharers)) {
            return Ok(None);
        }
        let (mut entries, mut place) = (Vec::<Nonzero>::new(), vec![usize::MAX; order]);
        for (col, &i) in members.iter().enumerate() {
            if col % PANEL == 0 {
                poll()?;
            }
            let first = entries.len();
            for &(position, value) in self.get(i) {
                let (weighted, sharers) = (
                    self.multiplicity(position) * value,
                    &by_position[position as usize],
                );
                for &(row, other) in sharers
                    .iter()
                    .rev()
                    .take_while(|sharer| sharer.0 as usize >= col)
                {
                    let place = &mut place[row as usize];
                    if !(first..entries.len()).contains(place) {
                        *place = entries.len();
                        entries.push(Nonzero::new(row as usize, col, 0.0));
                    }
                    entries[*place].value += weighted * other;
                }
            }
            if !is_affordable(entries.len()) {
                return Ok(None);
            }
        }
        Ok(Some(entries))
    }

    /// The lower triangle of the Gram matrix of these constraints.
    pub(crate) fn dense_gram(&self, members: &[usize], poll: Poll<'_>) -> Result<Mat, Halt> {
        self.accumulate(members.len(), &self.by_position(members), poll)
    }

    fn accumulate(&self, order: usize, by_position: &Lists, poll: Poll<'_>) -> Result<Mat, Halt> {
        let (mut gram, mut crowded) = (Mat::zeros(order, order), [Vec::new(), Vec::new()]);
        for position in 0..self.positions() {
            if position % PANEL == 0 {
                poll()?;
            }
            let (sharers, multiplicity) = (&by_position[position], self.multiplicities[position]);
            if DENSE_DIVISOR * sharers.len() > order {
                crowded[usize::from(multiplicity) - 1].push(position);
                continue;
            }
            for (first, &(col, value)) in sharers.iter().enumerate() {
                let (column, weighted) =
                    (gram.col_mut(col as usize), f64::from(multiplicity) * value);
                sharers[first..]
                    .iter()
                    .for_each(|&(row, other)| column[row as usize] += weighted * other);
            }
        }
        let mut panel = Mat::default();
        for (multiplicity, positions) in [1.0, 2.0].into_iter().zip(crowded) {
            for positions in positions.chunks(PANEL) {
                poll()?;
                panel.resize(order, positions.len());
                for (k, &position) in positions.iter().enumerate() {
                    let column = panel.col_mut(k);
                    by_position[position]
                        .iter()
                        .for_each(|&(row, value)| column[row as usize] = value);
                }
                syrk(
                    multiplicity,
                    panel.as_ref(),
                    1.0,
                    gram.as_mut(),
                    Threads::Pool,
                );
            }
        }
        Ok(gram)
    }
}
