//! Finds constraints that are empty, or combinations of others.
//!
//! A constraint that alone touches some entry is independent of the rest, and can be set aside;
//! that often frees another. The few that remain go through a pivoted Cholesky factorisation of
//! their Gram matrix, which only proposes: a combination counts once it has been formed and found
//! to vanish to rounding.

use eigencut_linalg::{Mat, MatMut, Threads, cholesky_solve_in_place, haltable};

use super::ConstraintRows;
use crate::base::{Poll, memory};
use crate::data::{BlockData, Problem};

/// The Gram matrix squares the distance from the span, so it resolves about 1e-6 of it.
const SUSPECT_PIVOT: f64 = 1e-12;
/// What may be left of a combination, relative to its terms.
const ROUNDING: f64 = 1e-14;
/// Above this the Gram matrix (72 MB) would outweigh the low-memory methods. Dependent
/// constraints then stay, which every method tolerates.
const MAX_GRAM_ORDER: usize = 3000;
/// The memory of the Gram matrix and its factorisation, in such matrices. Without it they stay too.
const GRAM_COPIES: f64 = 2.0;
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
    if (2..=MAX_GRAM_ORDER).contains(&core.len())
        && memory::shortage(memory::of_numbers(
            GRAM_COPIES * (core.len() as f64).powi(2),
        ))
        .is_none()
        && let Ok(gram) = rows.dense_gram(&core, poll)
    {
        found.extend(combinations(rows, &core, gram, poll));
    }
    found
}

fn combinations(
    rows: &ConstraintRows,
    core: &[usize],
    mut factor: Mat,
    poll: Poll<'_>,
) -> Vec<Dependency> {
    let norms: Vec<f64> = (0..core.len()).map(|k| factor[(k, k)].sqrt()).collect();
    for j in 0..core.len() {
        factor
            .col_mut(j)
            .iter_mut()
            .zip(&norms)
            .for_each(|(entry, norm)| *entry /= norm * norms[j]);
    }
    let mut order = vec![0; core.len()];
    let Ok(rank) = haltable::pivoted_cholesky(
        factor.as_mut(),
        &mut order,
        SUSPECT_PIVOT,
        Threads::Pool,
        poll,
    ) else {
        return Vec::new();
    };
    let (basis, suspects) = order.split_at(rank);
    let factor = factor.as_ref().sub(0, 0, rank, rank);
    let mut sum = Vec::new();
    let confirm = |&suspect: &usize| {
        let mut dependency = Dependency {
            constraint: core[suspect],
            terms: Vec::new(),
        };
        let mut weights = vec![0.0; rank];
        vanishes(rows, &dependency, &mut sum);
        for _ in 0..SOLVES {
            let term = |&(position, value): &(u32, f64)| {
                rows.multiplicity(position) * value * sum[position as usize]
            };
            let product = |&k: &usize| rows.get(core[k]).iter().map(term).sum::<f64>() / norms[k];
            let mut step: Vec<f64> = basis.iter().map(product).collect();
            cholesky_solve_in_place(
                factor,
                MatMut::from_slice(&mut step, rank, 1),
                Threads::Single,
            );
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
            if vanishes(rows, &dependency, &mut sum) {
                return Some(dependency);
            }
        }
        None
    };
    suspects
        .iter()
        .take_while(|_| poll().is_ok())
        .filter_map(confirm)
        .collect()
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
