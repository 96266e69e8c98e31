//! Uses equalities to eliminate entries of y, which removes free entries from X.
//!
//! Gaussian elimination on the equalities gives y = y0 + N u, where u holds the entries that stay.
//! Each matrix of the new problem is a combination of the old ones by a column of N. An equality of
//! one or two entries adds no nonzero. The others are eliminated only all together, and only if the
//! data stay about as sparse; otherwise they stay, as rows in the border of the linear system, or in
//! the LP.

use super::Form;
use super::echelon::{Echelon, Row};
use crate::base::{Poll, memory};
use crate::data::{
    Block, BlockData, Nonzero, PrimalBlock, PrimalMatrix, Problem, Ragged, VectorCones,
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
    pub(super) fn of(problem: &Problem, form: Form, poll: Poll<'_>) -> Option<(Self, Problem)> {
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
        let uses = problem.constraint_lengths();

        let eliminate = |max_length: usize, growth: usize| {
            let max_nonzeros = growth * problem.nonzero_count() + FREE_FILL;
            let may_go_on = |work: usize| work <= WORK_PER_NONZERO * max_nonzeros && poll().is_ok();
            let echelon = Echelon::of(&equalities, uses.clone(), max_length, &may_go_on)?;
            let (functions, unknowns) = echelon.solved(m, &may_go_on)?;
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
            Form::Conic | Form::Cuts | Form::Stated => eliminate(usize::MAX, MAX_GROWTH),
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

    /// u, from y.
    pub(super) fn carry_y(&self, y: &[f64]) -> Vec<f64> {
        let mut stays: Vec<_> = y.iter().copied().map(Some).collect();
        (self.echelon.pivots.iter()).for_each(|pivot| stays[pivot.entry] = None);
        stays.into_iter().flatten().collect()
    }

    /// The new X, from the old one.
    pub(super) fn carry_x(&self, x: PrimalMatrix) -> PrimalMatrix {
        let (mut blocks, mut free) = (Vec::new(), Vec::new());
        for (block, shape) in x.blocks.into_iter().zip(self.before.blocks()) {
            match shape.is_free() {
                true => free.extend(block.diagonal()),
                false => blocks.push(block),
            }
        }
        if !self.kept.is_empty() {
            let kept = self.kept.iter().map(|&k| free[k]);
            blocks.push(PrimalBlock::of_vector(kept.collect()));
        }
        PrimalMatrix { blocks }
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
        let mut x = self.with_free(blocks, &free);
        for (data, block) in self.before.data.iter().zip(&x.blocks) {
            data.add_traces(&block.sample(data.pattern()), &mut excess);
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
        let mut shapes = self.before.blocks();
        x.blocks
            .retain(|_| !shapes.next().is_some_and(Block::is_free));
        self.with_free(x.blocks, &free)
    }

    /// The old X, from its blocks that are `cones` and all of its `free` entries.
    fn with_free(&self, cones: Vec<PrimalBlock>, free: &[f64]) -> PrimalMatrix {
        let (mut cones, mut free) = (cones.into_iter(), free.iter().copied());
        let block = |shape: Block| match shape.is_free() {
            true => PrimalBlock::of_vector(free.by_ref().take(shape.order()).collect()),
            false => cones
                .next()
                .expect("each cone is a block of the new problem"),
        };
        PrimalMatrix {
            blocks: self.before.blocks().map(block).collect(),
        }
    }
}
