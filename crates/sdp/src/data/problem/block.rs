//! One block of C and of every A_i that has entries in it.

use std::ops::Range;
use std::sync::{Arc, OnceLock};

use eigencut_linalg::Mat;
use smallvec::smallvec;

use super::{Block, Entry, Pattern, Places};
use crate::data::{Ragged, Short};

/// An entry of the lower triangle (`row >= col`) of a symmetric matrix.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Nonzero {
    pub(crate) row: u32,
    pub(crate) col: u32,
    pub(crate) value: f64,
}

impl Nonzero {
    /// The entry at (i, j) and (j, i).
    pub(crate) fn new(i: usize, j: usize, value: f64) -> Self {
        Nonzero {
            row: i.max(j) as u32,
            col: i.min(j) as u32,
            value,
        }
    }

    /// (row, col).
    pub(crate) fn at(&self) -> (usize, usize) {
        (self.row as usize, self.col as usize)
    }

    /// The value times the number of places where it stands: its weight in a trace.
    pub(crate) fn weight(&self) -> f64 {
        if self.row == self.col {
            self.value
        } else {
            2.0 * self.value
        }
    }

    /// The squared Frobenius norm of the matrix with these entries.
    pub(crate) fn squared_norm(entries: &[Nonzero]) -> f64 {
        entries.iter().map(|e| e.weight() * e.value).sum()
    }

    /// Gershgorin's bound on the eigenvalues of the matrix with these entries: its largest row sum.
    pub(crate) fn largest_row_sum(order: usize, entries: &[Nonzero]) -> f64 {
        let mut sums = vec![0.0; order];
        for entry in entries {
            let (row, col) = entry.at();
            sums[row] += entry.value.abs();
            sums[col] += if row == col { 0.0 } else { entry.value.abs() };
        }
        eigencut_linalg::max_abs(&sums)
    }

    /// The key that orders entries column by column.
    pub(crate) fn position(&self) -> (u32, u32) {
        (self.col, self.row)
    }

    /// The public form, in the upper triangle.
    pub(crate) fn in_block(&self, block: usize) -> Entry {
        Entry {
            block,
            row: self.col as usize,
            col: self.row as usize,
            value: self.value,
        }
    }

    /// Sorts by position, adds up the entries of one position and drops zeros.
    pub(crate) fn compress(entries: &mut Vec<Nonzero>) {
        entries.sort_by_key(Nonzero::position);
        entries.dedup_by(|next, kept| {
            let same = next.position() == kept.position();
            if same {
                kept.value += next.value;
            }
            same
        });
        entries.retain(|e| e.value != 0.0);
    }
}

/// A sum that is this share of its terms is what rounding left of a zero.
pub(crate) const CANCELLED: f64 = 1e-14;

/// The sum of some terms, unless it is zero to rounding.
pub(crate) fn sum_unless_cancelled(terms: impl Iterator<Item = f64>) -> Option<f64> {
    let (sum, size) = terms.fold((0.0, 0.0), |(sum, size): (f64, f64), term| {
        (sum + term, size + term.abs())
    });
    (sum.abs() > CANCELLED * size).then_some(sum)
}

/// The nonzeros of one block: those of C, then those of each A_i in turn, by ascending i.
/// Within a matrix they are sorted by column and row, and none is zero or repeated.
#[derive(Clone, Debug)]
pub(crate) struct BlockData {
    pub(crate) shape: Block,
    nonzeros: Vec<Nonzero>,
    structure: Arc<Structure>,
}

/// What does not depend on the values, so that a scaled copy of a block shares it.
#[derive(Clone, Debug)]
struct Structure {
    /// The i of each A_i that has entries here.
    members: Short<u32>,
    /// Member k owns `nonzeros[ends[k]..ends[k + 1]]`, and C owns `nonzeros[..ends[0]]`.
    ends: Short<usize, 3>,
    pattern: OnceLock<Pattern>,
}

impl PartialEq for BlockData {
    fn eq(&self, other: &Self) -> bool {
        self.shape == other.shape
            && self.nonzeros == other.nonzeros
            && self.structure.members == other.structure.members
            && self.structure.ends == other.structure.ends
    }
}

impl BlockData {
    /// A block with these compressed entries of C, and no constraints yet.
    pub(crate) fn new(shape: Block, objective: impl IntoIterator<Item = Nonzero>) -> Self {
        let nonzeros: Vec<_> = objective.into_iter().collect();
        let ends = smallvec![nonzeros.len()];
        BlockData {
            shape,
            nonzeros,
            structure: Arc::new(Structure {
                members: Short::new(),
                ends,
                pattern: OnceLock::new(),
            }),
        }
    }

    /// A block with these compressed matrices, by ascending number: 0 for C, i + 1 for A_i.
    /// There are `count` entries in all.
    pub(crate) fn from_matrices<Entries: IntoIterator<Item = Nonzero>>(
        shape: Block,
        count: usize,
        matrices: impl Iterator<Item = (u32, Entries)>,
    ) -> Self {
        let (mut nonzeros, mut members, mut ends) =
            (Vec::with_capacity(count), Short::new(), smallvec![0]);
        for (number, entries) in matrices {
            nonzeros.extend(entries);
            match number.checked_sub(1) {
                None => ends[0] = nonzeros.len(),
                Some(i) => {
                    members.push(i);
                    ends.push(nonzeros.len());
                }
            }
        }
        let structure = Arc::new(Structure {
            members,
            ends,
            pattern: OnceLock::new(),
        });
        BlockData {
            shape,
            nonzeros,
            structure,
        }
    }

    /// A block with these entries in any order, each with the i of its A_i, or none for C. Entries of
    /// one place add up, and are left out if they cancel to rounding.
    pub(crate) fn from_entries(
        shape: Block,
        entries: impl IntoIterator<Item = (Option<usize>, Nonzero)>,
    ) -> Self {
        let number = |(i, entry): (Option<usize>, Nonzero)| (i.map_or(0, |i| i as u32 + 1), entry);
        let mut entries: Vec<_> = entries.into_iter().map(number).collect();
        let key = |(number, entry): &(u32, Nonzero)| (*number, entry.position());
        entries.sort_by_key(key);
        let sum = |terms: &[(u32, Nonzero)]| {
            let value = sum_unless_cancelled(terms.iter().map(|term| term.1.value))?;
            Some((
                terms[0].0,
                Nonzero {
                    value,
                    ..terms[0].1
                },
            ))
        };
        let entries: Vec<_> = entries
            .chunk_by(|a, b| key(a) == key(b))
            .filter_map(sum)
            .collect();
        let matrices = entries
            .chunk_by(|a, b| a.0 == b.0)
            .map(|run| (run[0].0, run.iter().map(|entry| entry.1)));
        BlockData::from_matrices(shape, entries.len(), matrices)
    }

    /// Every entry, with the i of its A_i, or none for C.
    pub(crate) fn entries(&self) -> impl Iterator<Item = (Option<usize>, Nonzero)> + Clone {
        let objective = self.objective().iter().map(|&entry| (None, entry));
        let constraints = self.constraints();
        objective.chain(constraints.flat_map(|(i, a)| a.iter().map(move |&entry| (Some(i), entry))))
    }

    /// For each position of the pattern, the i and the value of the A_i that have an entry there, by
    /// ascending i. The positions of a block that is stored as a diagonal are its rows.
    pub(crate) fn by_position(&self) -> Ragged<(u32, f64)> {
        let pattern = self.pattern();
        let entries = self.ranges().flat_map(|(i, range)| {
            range.map(move |k| {
                (
                    pattern.slots[k] as usize,
                    (i as u32, self.nonzeros[k].value),
                )
            })
        });
        Ragged::grouped(pattern.len(), entries)
    }

    /// C at the positions of the pattern.
    pub(crate) fn objective_by_position(&self) -> Vec<f64> {
        let pattern = self.pattern();
        let mut values = vec![0.0; pattern.len()];
        for (entry, &slot) in self.objective().iter().zip(&pattern.slots) {
            values[slot as usize] = entry.value;
        }
        values
    }

    /// How many of the A_i have an entry at each position of the pattern.
    pub(crate) fn sharers(&self) -> Vec<usize> {
        let mut sharers = vec![0; self.pattern().len()];
        let slots = &self.pattern().slots[self.objective().len()..];
        slots.iter().for_each(|&slot| sharers[slot as usize] += 1);
        sharers
    }

    /// One block that has the constraints of these along its diagonal, and no C.
    pub(crate) fn joined_constraints<'a>(blocks: impl Iterator<Item = &'a BlockData>) -> Self {
        let (mut order, mut entries) = (0, Vec::new());
        for block in blocks {
            for (i, a) in block.constraints() {
                let moved = |e: &Nonzero| Nonzero::new(order + e.at().0, order + e.at().1, e.value);
                entries.extend(a.iter().map(|e| (Some(i), moved(e))));
            }
            order += block.order();
        }
        BlockData::from_entries(Block::Dense(order), entries)
    }

    /// The block with the values `value(i, entry)`, where i is missing for C.
    pub(crate) fn with_values(&self, value: impl Fn(Option<usize>, &Nonzero) -> f64) -> Self {
        let mut block = self.clone();
        let constraints = self.ranges().map(|(i, range)| (Some(i), range));
        for (i, range) in constraints.chain([(None, 0..self.objective().len())]) {
            for entry in &mut block.nonzeros[range] {
                entry.value = value(i, entry);
            }
        }
        block
    }

    /// Appends compressed entries to A_i, which must be the last matrix so far or a later one.
    pub(crate) fn push(&mut self, i: usize, entries: impl IntoIterator<Item = Nonzero>) {
        let before = self.nonzeros.len();
        self.nonzeros.extend(entries);
        if self.nonzeros.len() == before {
            return;
        }
        let Structure {
            members,
            ends,
            pattern,
        } = Arc::make_mut(&mut self.structure);
        if members.last() == Some(&(i as u32)) {
            ends.pop();
        } else {
            members.push(i as u32);
        }
        ends.push(self.nonzeros.len());
        pattern.take();
    }

    pub(crate) fn order(&self) -> usize {
        self.shape.order()
    }

    /// The entries of C and of all A_i together.
    pub(crate) fn nonzeros(&self) -> &[Nonzero] {
        &self.nonzeros
    }

    pub(crate) fn objective(&self) -> &[Nonzero] {
        &self.nonzeros[..self.structure.ends[0]]
    }

    /// Each i whose A_i has entries here, with their range in [`Self::nonzeros`].
    pub(crate) fn ranges(&self) -> impl ExactSizeIterator<Item = (usize, Range<usize>)> + Clone {
        let spans = self.structure.ends.windows(2).map(|pair| pair[0]..pair[1]);
        self.structure
            .members
            .iter()
            .map(|&i| i as usize)
            .zip(spans)
    }

    /// Each i whose A_i has entries here, with the entries.
    pub(crate) fn constraints(&self) -> impl ExactSizeIterator<Item = (usize, &[Nonzero])> + Clone {
        self.ranges().map(|(i, range)| (i, &self.nonzeros[range]))
    }

    /// A block for each of these disjoint groups of rows. Entries between groups, or in no group, are
    /// left out, and so are those that a group's shape has no place for.
    pub(crate) fn on_groups(&self, groups: &[(Block, Vec<u32>)]) -> Vec<BlockData> {
        let places = Places::of(self.order(), groups.iter().map(|(_, rows)| rows));
        let localised = |entries: &[Nonzero]| {
            let inside = entries.iter().filter_map(|e| places.localise(e));
            let mut placed: Vec<_> = inside
                .filter(|(group, e)| groups[*group].0.has_entry(e.at().0, e.at().1))
                .collect();
            placed.sort_by_key(|(group, e)| (*group, e.position()));
            placed
        };
        let mut blocks: Vec<_> = groups
            .iter()
            .map(|(shape, _)| BlockData::new(*shape, []))
            .collect();
        for run in localised(self.objective()).chunk_by(|a, b| a.0 == b.0) {
            blocks[run[0].0] =
                BlockData::new(groups[run[0].0].0, run.iter().map(|placed| placed.1));
        }
        for (i, entries) in self.constraints() {
            for (group, entry) in localised(entries) {
                blocks[group].push(i, [entry]);
            }
        }
        blocks
    }

    /// The union of the patterns of C, the A_i and the identity.
    pub(crate) fn pattern(&self) -> &Pattern {
        self.structure
            .pattern
            .get_or_init(|| Pattern::of(self.order(), &self.nonzeros))
    }

    /// Each matrix of A'(y) + `c_weight` C that has a weight, with its range in [`Self::nonzeros`].
    pub(crate) fn weighted_ranges(
        &self,
        y: &[f64],
        c_weight: f64,
    ) -> impl Iterator<Item = (f64, Range<usize>)> {
        let constraints = self.ranges().map(|(i, range)| (y[i], range));
        [(c_weight, 0..self.structure.ends[0])]
            .into_iter()
            .chain(constraints)
            .filter(|(weight, _)| *weight != 0.0)
    }

    /// Calls `add(k, term)` for each term of A'(y) + `c_weight` C, where k indexes the nonzeros.
    #[inline]
    fn for_each_term(&self, y: &[f64], c_weight: f64, mut add: impl FnMut(usize, f64)) {
        for (weight, range) in self.weighted_ranges(y, c_weight) {
            range.for_each(|k| add(k, weight * self.nonzeros[k].value));
        }
    }

    /// Sets `values` to A'(y) + `c_weight` C, in the order of the pattern's positions.
    /// For a diagonal block that is the diagonal itself.
    pub(crate) fn combine(&self, y: &[f64], c_weight: f64, values: &mut Vec<f64>) {
        let pattern = self.pattern();
        values.clear();
        values.resize(pattern.len(), 0.0);
        let slots = &pattern.slots[..];
        self.for_each_term(y, c_weight, |k, term| values[slots[k] as usize] += term);
    }

    /// Sets the lower triangle of `out` to A'(y) + `c_weight` C, and the rest to zero.
    pub(crate) fn combine_dense(&self, y: &[f64], c_weight: f64, out: &mut Mat) {
        out.resize(self.order(), self.order());
        self.for_each_term(y, c_weight, |k, term| out[self.nonzeros[k].at()] += term);
    }

    /// The sum of the absolute terms of each diagonal entry of A'(y) + `c_weight` C: the size
    /// to which its rounding error is relative.
    pub(crate) fn diagonal_magnitudes(&self, y: &[f64], c_weight: f64) -> Short<f64, 2> {
        let mut sizes: Short<f64, 2> = smallvec![0.0; self.order()];
        self.for_each_term(y, c_weight, |k, term| {
            let (row, col) = self.nonzeros[k].at();
            if row == col {
                sizes[row] += term.abs();
            }
        });
        sizes
    }

    /// Adds tr(A_i X) to `traces[i]` and returns tr(CX), for the X with these `values` at the
    /// pattern's positions.
    pub(crate) fn add_traces(&self, values: &[f64], traces: &mut [f64]) -> f64 {
        let slots = &self.pattern().slots[..];
        let trace = |range: Range<usize>| -> f64 {
            let terms = self.nonzeros[range.clone()].iter().zip(&slots[range]);
            terms
                .map(|(e, &slot)| e.weight() * values[slot as usize])
                .sum()
        };
        for (i, range) in self.ranges() {
            traces[i] += trace(range);
        }
        trace(0..self.structure.ends[0])
    }
}
