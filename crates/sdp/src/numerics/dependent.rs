//! Finds constraints that are empty, or combinations of others.
//!
//! A constraint that alone touches some entry is independent of the rest, and can be set aside;
//! that often frees another. The Gram matrix of those that remain is factored, with pivoting if it is
//! dense. That only proposes: a combination counts once it has been formed and found to vanish to
//! rounding.

use std::sync::Arc;

use eigencut_linalg::supernodal::{Factor, Pivots, Symbolic};
use eigencut_linalg::{Mat, MatMut, Threads, cholesky_solve_in_place, haltable};

use super::ConstraintRows;
use crate::base::{Poll, memory};
use crate::data::{BlockData, Pattern, Problem};

/// The Gram matrix squares the distance from the span, so it resolves about 1e-6 of it.
const SUSPECT_PIVOT: f64 = 1e-12;
/// What may be left of a combination, relative to its terms.
const ROUNDING: f64 = 1e-14;
/// Above this a dense Gram matrix (72 MB) would outweigh the low-memory methods. Dependent
/// constraints then stay, which every method tolerates.
const MAX_GRAM_ORDER: usize = 3000;
/// The memory of the Gram matrix and its factorisation, in such matrices. Without it they stay too.
const GRAM_COPIES: f64 = 2.0;
/// A sparse one may cost as much as that, and this many operations and bytes for each entry of its
/// constraints. Confirming its suspects may take the third number of passes over an entry.
const WORK_PER_ENTRY: f64 = 1e4;
const BYTES_PER_ENTRY: f64 = 1e3;
const MAX_CONFIRMING_WORK: usize = 100_000_000;
/// The first solve gives the weights of a combination, and the others refine them.
const SOLVES: usize = 3;

/// A_`constraint` is the sum of these multiples of other constraints, none of them dependent.
#[derive(Clone, Debug)]
pub(crate) struct Dependency {
    pub(crate) constraint: usize,
    pub(crate) terms: Vec<(usize, f64)>,
}

impl Dependency {
    /// The y with A'(y) = 0 that it gives, by its nonzeros.
    pub(crate) fn null_vector(&self) -> impl Iterator<Item = (usize, f64)> {
        self.terms.iter().copied().chain([(self.constraint, -1.0)])
    }
}

/// The constraints that are left when those with an entry of their own have been set aside.
fn core(rows: &ConstraintRows) -> Vec<usize> {
    // For each position: how many constraints touch it, and the exclusive or of their numbers,
    // which is the owner once there is only one.
    let mut touches = vec![(0u32, 0usize); rows.positions()];
    for i in 0..rows.len() {
        for &(position, _) in rows.get(i) {
            let (count, owner) = &mut touches[position as usize];
            (*count, *owner) = (*count + 1, *owner ^ i);
        }
    }
    let mut free: Vec<usize> = touches
        .iter()
        .filter(|touch| touch.0 == 1)
        .map(|touch| touch.1)
        .collect();
    let mut left = vec![true; rows.len()];
    while let Some(i) = free.pop() {
        if std::mem::take(&mut left[i]) {
            for &(position, _) in rows.get(i) {
                let (count, owner) = &mut touches[position as usize];
                (*count, *owner) = (*count - 1, *owner ^ i);
                if *count == 1 {
                    free.push(*owner);
                }
            }
        }
    }
    (0..left.len())
        .filter(|&i| left[i] && !rows.get(i).is_empty())
        .collect()
}

/// Sets `sum` to the combination, and returns whether it vanishes at every position.
fn vanishes(rows: &ConstraintRows, dependency: &Dependency, sum: &mut Vec<f64>) -> bool {
    sum.clear();
    sum.resize(rows.positions(), 0.0);
    let mut sizes = vec![0.0; rows.positions()];
    for (i, weight) in dependency.null_vector() {
        for &(position, value) in rows.get(i) {
            sum[position as usize] += weight * value;
            sizes[position as usize] += (weight * value).abs();
        }
    }
    sum.iter()
        .zip(sizes)
        .all(|(sum, size)| sum.abs() <= ROUNDING * size)
}

/// The dependent constraints. After a halt it returns those that it has found so far.
pub(crate) fn find(rows: &ConstraintRows, poll: Poll<'_>) -> Vec<Dependency> {
    let empty = (0..rows.len()).filter(|&i| rows.get(i).is_empty());
    let mut found: Vec<_> = empty
        .map(|constraint| Dependency {
            constraint,
            terms: Vec::new(),
        })
        .collect();
    let core = core(rows);
    if core.len() >= 2
        && let Some(gram) =
            Gram::sparse(rows, &core, poll).or_else(|| Gram::dense(rows, &core, poll))
    {
        let (suspects, mut sum) = (gram.suspects.iter(), Vec::new());
        let confirmed = |&suspect: &usize| gram.confirm(rows, &core, suspect, &mut sum);
        found.extend(
            suspects
                .take_while(|_| poll().is_ok())
                .filter_map(confirmed),
        );
    }
    found
}

/// The factored Gram matrix of some constraints, scaled to a unit diagonal. All are numbered by their
/// place in the core.
struct Gram {
    norms: Vec<f64>,
    /// The unknowns of a solve. A sparse factor leaves the suspects among them at zero.
    basis: Vec<usize>,
    suspects: Vec<usize>,
    factor: GramFactor,
}

enum GramFactor {
    Dense(Mat),
    Sparse(Box<Factor>),
}

fn is_affordable_densely(order: usize) -> bool {
    let bytes = memory::of_numbers(GRAM_COPIES * (order as f64).powi(2));
    order <= MAX_GRAM_ORDER && memory::shortage(bytes).is_none()
}

impl Gram {
    fn dense(rows: &ConstraintRows, core: &[usize], poll: Poll<'_>) -> Option<Gram> {
        is_affordable_densely(core.len()).then_some(())?;
        let mut factor = rows.dense_gram(core, poll).ok()?;
        let norms: Vec<f64> = (0..core.len()).map(|k| factor[(k, k)].sqrt()).collect();
        for j in 0..core.len() {
            factor
                .col_mut(j)
                .iter_mut()
                .zip(&norms)
                .for_each(|(entry, norm)| *entry /= norm * norms[j]);
        }
        let mut basis = vec![0; core.len()];
        let rank = haltable::pivoted_cholesky(
            factor.as_mut(),
            &mut basis,
            SUSPECT_PIVOT,
            Threads::Pool,
            poll,
        )
        .ok()?;
        Some(Gram {
            norms,
            suspects: basis.split_off(rank),
            basis,
            factor: GramFactor::Dense(factor),
        })
    }

    /// `None` unless the matrix is sparse, and cheaper to factor that way.
    fn sparse(rows: &ConstraintRows, core: &[usize], poll: Poll<'_>) -> Option<Gram> {
        let size = core.iter().map(|&i| rows.get(i).len()).sum::<usize>() as f64;
        let dense_order = core.len().min(MAX_GRAM_ORDER) as f64;
        let wanted = memory::of_numbers(dense_order.powi(2)) + BYTES_PER_ENTRY * size;
        let max_bytes = wanted.min(memory::available_for(wanted, None));
        let entries = rows.sparse_gram(core, max_bytes, poll).ok()??;
        let pattern = Pattern::of(core.len(), &entries);
        let symbolic = Symbolic::new_while(&pattern.to_lower(), &[], poll).ok()?;
        let max_work = match core.len() <= MAX_GRAM_ORDER {
            true => dense_order.powi(3) / 6.0,
            false => dense_order.powi(3) / 3.0 + WORK_PER_ENTRY * size,
        };
        (symbolic.flops() <= max_work && symbolic.bytes() <= max_bytes).then_some(())?;

        let mut norms = vec![0.0; core.len()];
        entries
            .iter()
            .filter(|e| e.row == e.col)
            .for_each(|e| norms[e.row as usize] = e.value.sqrt());
        let mut values = vec![0.0; pattern.len()];
        for (entry, &slot) in entries.iter().zip(&pattern.slots) {
            values[slot as usize] =
                entry.value / (norms[entry.row as usize] * norms[entry.col as usize]);
        }
        let pivots = Pivots {
            negative: &[],
            floors: &vec![SUSPECT_PIVOT; core.len()],
            replacements: &vec![f64::INFINITY; core.len()],
        };
        let work_per_suspect = symbolic.nonzeros() + size as usize + rows.positions();
        let mut factor = Factor::new(Arc::new(symbolic));
        let mut suspects = factor
            .factor(&values, pivots, Threads::Pool, poll)
            .ok()?
            .ok()?;
        suspects.truncate(1 + MAX_CONFIRMING_WORK / work_per_suspect);
        Some(Gram {
            norms,
            basis: (0..core.len()).collect(),
            suspects,
            factor: GramFactor::Sparse(Box::new(factor)),
        })
    }

    fn solve(&self, vector: &mut [f64]) {
        match &self.factor {
            GramFactor::Dense(factor) => {
                let rank = vector.len();
                let column = MatMut::from_slice(vector, rank, 1);
                cholesky_solve_in_place(
                    factor.as_ref().sub(0, 0, rank, rank),
                    column,
                    Threads::Single,
                );
            }
            GramFactor::Sparse(factor) => factor.solve(vector, Threads::Single),
        }
    }

    /// The combination of the basis that equals a suspect, if there is one. `sum` is scratch space.
    fn confirm(
        &self,
        rows: &ConstraintRows,
        core: &[usize],
        suspect: usize,
        sum: &mut Vec<f64>,
    ) -> Option<Dependency> {
        let Gram { norms, basis, .. } = self;
        let mut dependency = Dependency {
            constraint: core[suspect],
            terms: Vec::new(),
        };
        let mut weights = vec![0.0; basis.len()];
        vanishes(rows, &dependency, sum);
        for _ in 0..SOLVES {
            let term = |&(position, value): &(u32, f64)| {
                rows.multiplicity(position) * value * sum[position as usize]
            };
            let product = |&k: &usize| rows.get(core[k]).iter().map(term).sum::<f64>() / norms[k];
            let mut step: Vec<f64> = basis.iter().map(product).collect();
            self.solve(&mut step);
            weights
                .iter_mut()
                .zip(step)
                .for_each(|(weight, step)| *weight -= step);
            let terms = basis
                .iter()
                .zip(&weights)
                .filter(|(_, weight)| weight.abs() > SUSPECT_PIVOT * norms[suspect]);
            dependency.terms = terms
                .map(|(&k, weight)| (core[k], weight / norms[k]))
                .collect();
            if vanishes(rows, &dependency, sum) {
                return Some(dependency);
            }
        }
        None
    }
}

/// The problem with only the `kept` constraints, which are ascending.
pub(crate) fn keep(problem: &Problem, kept: &[usize]) -> Problem {
    let block = |data: &BlockData| {
        let mut block = BlockData::new(data.shape, data.objective().iter().copied());
        for (i, a) in data.constraints() {
            if let Ok(new) = kept.binary_search(&i) {
                block.push(new, a.iter().copied());
            }
        }
        block
    };
    Problem {
        b: kept.iter().map(|&i| problem.b[i]).collect(),
        data: problem.data.iter().map(block).collect(),
    }
}
