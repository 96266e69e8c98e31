//! Uses equalities to eliminate entries of y, which removes free entries from X.
//!
//! Gaussian elimination on the equalities gives y = y0 + N u, where u holds the entries that stay.
//! Each matrix of the new problem is a combination of the old ones by a column of N. An equality of
//! one or two entries adds no nonzero. The others are eliminated only all together, and only if the
//! data stay about as sparse; otherwise they stay, as rows in the border of the linear system.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::Form;
use crate::base::memory;
use crate::data::{
    Block, BlockData, CANCELLED, Nonzero, PrimalBlock, PrimalMatrix, Problem, Ragged, VectorCones,
    sum_unless_cancelled,
};

/// An equality with at most this many entries is always eliminated.
const SHORT: usize = 2;
/// For the interior-point method all are eliminated only if that leaves at most this many unknowns.
/// The Schur matrix may then be dense at little cost.
const MAX_DENSE_UNKNOWNS: usize = 400;
/// They may multiply the nonzeros by this, beyond `FREE_FILL`. A method that cannot keep equalities
/// accepts the second factor, since two inequalities in place of each would leave it no interior.
const MAX_GROWTH: usize = 2;
const MAX_GROWTH_WITHOUT_CHOICE: usize = 50;
const FREE_FILL: usize = 100_000;
/// The elimination itself may take this many operations for each nonzero that is allowed.
const WORK_PER_NONZERO: usize = 50;
/// What a new nonzero takes while the blocks are built.
const NONZERO_BYTES: f64 = 80.0;
/// A pivot is at least this share of the largest entry of its row.
const PIVOT_SHARE: f64 = 0.25;
/// An entry that elimination leaves at this share of its terms is taken for zero. Errors add up over
/// the steps, so it is more than one sum would leave.
const ELIMINATED: f64 = 100.0 * CANCELLED;

/// The order of the linear system for this many constraints, and equalities of these lengths.
pub(super) fn system_order(constraints: usize, equalities: &[usize]) -> usize {
    let unknowns = constraints.saturating_sub(equalities.len());
    let kept = equalities.iter().filter(|&&length| length > SHORT).count();
    if unknowns <= MAX_DENSE_UNKNOWNS {
        unknowns
    } else {
        unknowns + 2 * kept
    }
}

/// A sparse affine function of y. Index m stands for the constant 1.
type Row = Vec<(u32, f64)>;

/// An equality, less multiples of earlier ones, that was solved for one entry of y.
#[derive(Debug)]
struct Pivot {
    equality: usize,
    entry: usize,
    value: f64,
    /// The rest of the row, which holds no earlier pivot's entry.
    others: Row,
    /// The earlier pivots whose rows were taken off, with their multiples.
    multiples: Row,
}

/// The equalities that were eliminated, and those that they imply.
#[derive(Debug, Default)]
struct Echelon {
    pivots: Vec<Pivot>,
    implied: Vec<usize>,
}

/// A sparse sum that remembers the size of each entry's terms.
struct Accumulator {
    sums: Vec<[f64; 2]>,
    touched: Vec<u32>,
}

impl Accumulator {
    fn new(length: usize) -> Self {
        Accumulator {
            sums: vec![[0.0; 2]; length],
            touched: Vec::new(),
        }
    }

    /// Returns whether the entry is new.
    fn add(&mut self, index: u32, term: f64) -> bool {
        let [sum, size] = &mut self.sums[index as usize];
        let is_new = *size == 0.0 && term != 0.0;
        (*sum, *size) = (*sum + term, *size + term.abs());
        self.touched.extend(is_new.then_some(index));
        is_new
    }

    /// Clears an entry, and returns it unless it has cancelled.
    fn take(&mut self, index: u32) -> Option<f64> {
        let [sum, size] = std::mem::take(&mut self.sums[index as usize]);
        (sum.abs() > ELIMINATED * size).then_some(sum)
    }

    fn take_all(&mut self) -> Row {
        let touched = std::mem::take(&mut self.touched).into_iter();
        touched
            .filter_map(|index| Some((index, self.take(index)?)))
            .collect()
    }
}

impl Echelon {
    /// Eliminates the equalities of at most `max_length` entries, unless that takes over `max_work`
    /// operations. `uses` counts the nonzeros that depend on each entry of y.
    fn of(
        equalities: &[Row],
        mut uses: Vec<usize>,
        max_length: usize,
        max_work: usize,
    ) -> Option<Self> {
        let m = uses.len();
        let length = |row: &Row| row.iter().filter(|entry| entry.0 as usize != m).count();
        let mut order: Vec<usize> = (0..equalities.len())
            .filter(|&k| length(&equalities[k]) <= max_length)
            .collect();
        order.sort_by_key(|&k| length(&equalities[k]));
        let (mut echelon, mut step_of, mut work) = (Echelon::default(), vec![None; m + 1], 0);
        let (mut row, mut pending) = (Accumulator::new(m + 1), BinaryHeap::new());
        for equality in order {
            let (mut terms, mut factor, mut multiples) = (&equalities[equality], 1.0, Row::new());
            'substituting: loop {
                work += terms.len();
                (work <= max_work).then_some(())?;
                for &(index, value) in terms {
                    if row.add(index, factor * value) {
                        pending.extend(step_of[index as usize].map(Reverse));
                    }
                }
                while let Some(Reverse(step)) = pending.pop() {
                    let pivot: &Pivot = &echelon.pivots[step as usize];
                    if let Some(value) = row.take(pivot.entry as u32) {
                        (terms, factor) = (&pivot.others, -value / pivot.value);
                        multiples.push((step, -factor));
                        continue 'substituting;
                    }
                }
                break;
            }
            let mut others = row.take_all();
            let Some(place) = choose_pivot(&others, &uses) else {
                // One that is left with only a constant contradicts the others, and stays to show it.
                echelon
                    .implied
                    .extend(others.is_empty().then_some(equality));
                continue;
            };
            let (entry, value) = others.swap_remove(place);
            let entry = entry as usize;
            for &(other, _) in others.iter().filter(|other| other.0 as usize != m) {
                uses[other as usize] = uses[other as usize].saturating_add(uses[entry]);
            }
            step_of[entry] = Some(echelon.pivots.len() as u32);
            echelon.pivots.push(Pivot {
                equality,
                entry,
                value,
                others,
                multiples,
            });
        }
        Some(echelon)
    }

    /// Each entry of y as a function of u, whose length stands for the constant and is returned too.
    /// `None` if that takes over `max_work` operations.
    fn solved(&self, m: usize, max_work: usize) -> Option<(Vec<Row>, usize)> {
        let mut is_eliminated = vec![false; m + 1];
        self.pivots
            .iter()
            .for_each(|pivot| is_eliminated[pivot.entry] = true);
        let mut functions = vec![Row::new(); m + 1];
        for (i, new) in (0..=m).filter(|&i| !is_eliminated[i]).zip(0..) {
            functions[i] = vec![(new, 1.0)];
        }
        let (unknowns, mut work) = (m - self.pivots.len(), 0);
        let mut sum = Accumulator::new(unknowns + 1);
        for pivot in self.pivots.iter().rev() {
            for &(other, value) in &pivot.others {
                work += functions[other as usize].len();
                for &(index, weight) in &functions[other as usize] {
                    sum.add(index, -value / pivot.value * weight);
                }
            }
            (work <= max_work).then_some(())?;
            functions[pivot.entry] = sum.take_all();
        }
        functions.pop();
        Some((functions, unknowns))
    }
}

/// Among the entries of a row that are large enough, the one on which the fewest nonzeros depend.
fn choose_pivot(row: &Row, uses: &[usize]) -> Option<usize> {
    let places = || (0..row.len()).filter(|&place| (row[place].0 as usize) < uses.len());
    let largest = places().fold(0.0, |most: f64, place| most.max(row[place].1.abs()));
    places()
        .filter(|&place| row[place].1.abs() >= PIVOT_SHARE * largest)
        .min_by_key(|&place| uses[row[place].0 as usize])
}

/// The blocks of free entries are taken out, and one with the equalities that stay is appended.
#[derive(Debug)]
pub(super) struct Elimination {
    pub(super) before: Problem,
    echelon: Echelon,
    /// Each entry of y as a function of u and 1.
    functions: Ragged<(u32, f64)>,
    /// The equalities that stay, numbered through all blocks of free entries.
    kept: Vec<usize>,
    /// b'y0.
    pub(super) constant: f64,
}

impl Elimination {
    pub(super) fn of(problem: &Problem, form: Form) -> Option<(Self, Problem)> {
        let (m, mut equalities) = (problem.b.len(), Vec::<Row>::new());
        for (_, data) in problem.free_blocks() {
            let first = equalities.len();
            equalities.resize(first + data.order(), Row::new());
            for (i, entry) in data.entries() {
                let term = i.map_or((m as u32, -entry.value), |i| (i as u32, entry.value));
                equalities[first + entry.row as usize].push(term);
            }
        }
        (!equalities.is_empty()).then_some(())?;
        let mut uses = vec![0; m];
        problem
            .data
            .iter()
            .flat_map(BlockData::ranges)
            .for_each(|(i, range)| uses[i] += range.len());

        let eliminate = |max_length: usize, growth: usize| {
            let max_nonzeros = growth * problem.nonzero_count() + FREE_FILL;
            let echelon = Echelon::of(
                &equalities,
                uses.clone(),
                max_length,
                WORK_PER_NONZERO * max_nonzeros,
            )?;
            let (functions, unknowns) = echelon.solved(m, WORK_PER_NONZERO * max_nonzeros)?;
            let blocks = problem.data.iter().filter(|data| !data.shape.is_free());
            let nonzeros: usize = blocks
                .flat_map(BlockData::ranges)
                .map(|(i, range)| range.len() * functions[i].len())
                .sum();
            (nonzeros <= max_nonzeros
                && memory::shortage(NONZERO_BYTES * nonzeros as f64).is_none())
            .then_some((echelon, functions, unknowns))
        };
        let all = match form {
            Form::Conic if m > equalities.len() + MAX_DENSE_UNKNOWNS => None,
            Form::Conic => eliminate(usize::MAX, MAX_GROWTH),
            Form::Semidefinite => eliminate(usize::MAX, MAX_GROWTH_WITHOUT_CHOICE),
        };
        let (echelon, functions, unknowns) = all.or_else(|| eliminate(SHORT, MAX_GROWTH))?;

        let mut stays = vec![true; equalities.len()];
        let gone = echelon
            .pivots
            .iter()
            .map(|pivot| &pivot.equality)
            .chain(&echelon.implied);
        gone.for_each(|&equality| stays[equality] = false);
        let kept: Vec<usize> = (0..stays.len()).filter(|&k| stays[k]).collect();
        (kept.len() < equalities.len()).then_some(())?;
        let mut step = Elimination {
            before: problem.clone(),
            echelon,
            functions: functions.into_iter().collect(),
            kept,
            constant: 0.0,
        };
        let mut reduced = step.substitute(&equalities, unknowns);
        step.constant = reduced.b.pop()?;
        Some((step, reduced))
    }

    /// The new problem, with the constant of its objective after b.
    fn substitute(&self, equalities: &[Row], unknowns: usize) -> Problem {
        let block = |shape: Block, old: &mut dyn Iterator<Item = (Option<usize>, Nonzero)>| {
            let mut entries = Vec::new();
            for (i, entry) in old {
                let Some(i) = i else {
                    entries.push((None, entry));
                    continue;
                };
                entries.extend(self.functions[i].iter().map(|&(new, weight)| {
                    match new as usize == unknowns {
                        true => (
                            None,
                            Nonzero {
                                value: -weight * entry.value,
                                ..entry
                            },
                        ),
                        false => (
                            Some(new as usize),
                            Nonzero {
                                value: weight * entry.value,
                                ..entry
                            },
                        ),
                    }
                }));
            }
            BlockData::from_entries(shape, entries)
        };
        let cones = self.before.data.iter().filter(|data| !data.shape.is_free());
        let mut data: Vec<_> = cones
            .map(|data| block(data.shape, &mut data.entries()))
            .collect();
        if !self.kept.is_empty() {
            let m = self.before.b.len() as u32;
            let mut entries = self.kept.iter().enumerate().flat_map(|(row, &equality)| {
                equalities[equality]
                    .iter()
                    .map(move |&(i, value)| match i == m {
                        true => (None, Nonzero::new(row, row, -value)),
                        false => (Some(i as usize), Nonzero::new(row, row, value)),
                    })
            });
            data.push(block(
                Block::Vector(VectorCones::free(self.kept.len())),
                &mut entries,
            ));
        }
        let terms = self
            .functions
            .iter()
            .zip(&self.before.b)
            .flat_map(|(function, b)| {
                function
                    .iter()
                    .map(move |&(new, weight)| (new as usize, weight * b))
            });
        let sum = |terms: &[f64]| sum_unless_cancelled(terms.iter().copied()).unwrap_or(0.0);
        Problem {
            b: Ragged::grouped(unknowns + 1, terms)
                .iter()
                .map(sum)
                .collect(),
            data,
        }
    }

    /// The number of equalities that are gone.
    pub(super) fn count(&self) -> usize {
        self.echelon.pivots.len() + self.echelon.implied.len()
    }

    pub(super) fn restore_y(&self, u: &[f64], weight: f64) -> Vec<f64> {
        let term = |&(index, value): &(u32, f64)| value * u.get(index as usize).unwrap_or(&weight);
        self.functions
            .iter()
            .map(|function| function.iter().map(term).sum())
            .collect()
    }

    /// The free entries that were eliminated are those that make the pivots' constraints hold.
    pub(super) fn restore_x(&self, x: PrimalMatrix, weight: f64) -> PrimalMatrix {
        let (mut blocks, mut free) = (x.blocks, vec![0.0; self.kept.len() + self.count()]);
        if let Some(block) = blocks.pop_if(|_| !self.kept.is_empty()) {
            self.kept
                .iter()
                .zip(block.diagonal())
                .for_each(|(&k, value)| free[k] = value);
        }
        let mut excess: Vec<f64> = self
            .before
            .b
            .iter()
            .map(|b| -weight * b)
            .chain([0.0])
            .collect();
        for (data, block) in self
            .before
            .data
            .iter()
            .zip(self.with_free(blocks.iter(), &free))
        {
            match block {
                Ok(cone) => data.add_traces(&cone.sample(data.pattern()), &mut excess),
                Err(vector) => data.add_traces(vector, &mut excess),
            };
        }
        let pivots = &self.echelon.pivots;
        let mut weights = vec![0.0; pivots.len()];
        for (weight, pivot) in weights.iter_mut().zip(pivots) {
            *weight = -excess[pivot.entry] / pivot.value;
            pivot
                .others
                .iter()
                .for_each(|&(other, value)| excess[other as usize] += *weight * value);
        }
        for (step, pivot) in pivots.iter().enumerate().rev() {
            let own = weights[step];
            free[pivot.equality] = own;
            pivot
                .multiples
                .iter()
                .for_each(|&(earlier, multiple)| weights[earlier as usize] -= multiple * own);
        }
        let blocks = self.with_free(blocks.into_iter(), &free);
        PrimalMatrix {
            blocks: blocks
                .map(|block| block.unwrap_or_else(|vector| PrimalBlock::of_vector(vector.to_vec())))
                .collect(),
        }
    }

    /// For each old block the next of the `cones`, or else its part of the `free` entries.
    fn with_free<'a, T>(
        &'a self,
        mut cones: impl Iterator<Item = T> + 'a,
        mut free: &'a [f64],
    ) -> impl Iterator<Item = Result<T, &'a [f64]>> {
        self.before
            .blocks()
            .filter_map(move |shape| match shape.is_free() {
                true => free.split_off(..shape.order()).map(Err),
                false => cones.next().map(Ok),
            })
    }
}
