//! Finds constraints that are empty, or combinations of others.
//!
//! A constraint that alone touches some entry is independent of the rest, and can be set aside;
//! that often frees another. The few that remain go through a pivoted Cholesky factorisation of
//! their Gram matrix, which only proposes: a combination counts once it has been formed and found
//! to vanish to rounding.

use eigencut_linalg::{Mat, MatMut, Threads, cholesky_solve_in_place, pivoted_cholesky_in_place};

use crate::data::{BlockData, Problem};

/// The Gram matrix squares the distance from the span, so it resolves about 1e-6 of it.
const SUSPECT_PIVOT: f64 = 1e-12;
/// What may be left of a combination, relative to its terms.
const ROUNDING: f64 = 1e-14;
/// Above this the Gram matrix (72 MB) would outweigh the low-memory methods. Dependent
/// constraints then stay, which every method tolerates.
const MAX_GRAM_ORDER: usize = 3000;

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

/// The constraints as sparse vectors over all positions of all blocks.
struct Vectors {
    /// The position and value of each entry, by constraint.
    entries: Vec<Vec<(usize, f64)>>,
    positions: usize,
}

impl Vectors {
    fn of(problem: &Problem) -> Self {
        let mut entries = vec![Vec::new(); problem.b.len()];
        let mut positions = 0;
        for data in &problem.data {
            let pattern = data.pattern();
            for (i, range) in data.ranges() {
                entries[i].extend(range.map(|k| {
                    (
                        positions + pattern.slots[k] as usize,
                        data.nonzeros()[k].value,
                    )
                }));
            }
            positions += pattern.len();
        }
        Vectors { entries, positions }
    }

    /// The constraints that are left when those with an entry of their own have been set aside.
    fn core(&self) -> Vec<usize> {
        // For each position: how many constraints touch it, and the exclusive or of their
        // numbers, which is the owner once there is only one.
        let mut touches = vec![(0u32, 0usize); self.positions];
        for (i, entries) in self.entries.iter().enumerate() {
            for &(position, _) in entries {
                touches[position] = (touches[position].0 + 1, touches[position].1 ^ i);
            }
        }
        let mut free: Vec<usize> = touches
            .iter()
            .filter(|touch| touch.0 == 1)
            .map(|touch| touch.1)
            .collect();
        let mut left = vec![true; self.entries.len()];
        while let Some(i) = free.pop() {
            if std::mem::take(&mut left[i]) {
                for &(position, _) in &self.entries[i] {
                    touches[position] = (touches[position].0 - 1, touches[position].1 ^ i);
                    if touches[position].0 == 1 {
                        free.push(touches[position].1);
                    }
                }
            }
        }
        (0..left.len())
            .filter(|&i| left[i] && !self.entries[i].is_empty())
            .collect()
    }

    /// The lower triangle of the Gram matrix of `core`, each vector divided by its norm.
    fn gram(&self, core: &[usize], norms: &[f64]) -> Mat {
        let mut by_position = vec![Vec::new(); self.positions];
        for (k, &i) in core.iter().enumerate() {
            for &(position, value) in &self.entries[i] {
                by_position[position].push((k, value / norms[k]));
            }
        }
        let mut gram = Mat::zeros(core.len(), core.len());
        for sharers in &by_position {
            for (first, &(j, left)) in sharers.iter().enumerate() {
                let column = gram.col_mut(j);
                sharers[first..]
                    .iter()
                    .for_each(|&(i, right)| column[i] += left * right);
            }
        }
        gram
    }

    fn norm(&self, i: usize) -> f64 {
        self.entries[i]
            .iter()
            .map(|(_, value)| value * value)
            .sum::<f64>()
            .sqrt()
    }

    /// Sets `sum` to the combination, and returns whether it vanishes at every position.
    fn vanishes(&self, dependency: &Dependency, sum: &mut Vec<f64>) -> bool {
        sum.clear();
        sum.resize(self.positions, 0.0);
        let mut sizes = vec![0.0; self.positions];
        for (i, weight) in dependency.null_vector() {
            for &(position, value) in &self.entries[i] {
                sum[position] += weight * value;
                sizes[position] += (weight * value).abs();
            }
        }
        sum.iter()
            .zip(sizes)
            .all(|(sum, size)| sum.abs() <= ROUNDING * size)
    }
}

pub(crate) fn find(problem: &Problem) -> Vec<Dependency> {
    let vectors = Vectors::of(problem);
    let empty = (0..problem.b.len()).filter(|&i| vectors.entries[i].is_empty());
    let mut found: Vec<_> = empty
        .map(|constraint| Dependency {
            constraint,
            terms: Vec::new(),
        })
        .collect();
    let core = vectors.core();
    if (2..=MAX_GRAM_ORDER).contains(&core.len()) {
        found.extend(combinations(&vectors, &core));
    }
    found
}

fn combinations(vectors: &Vectors, core: &[usize]) -> Vec<Dependency> {
    let norms: Vec<f64> = core.iter().map(|&i| vectors.norm(i)).collect();
    let mut factor = vectors.gram(core, &norms);
    let mut order = vec![0; core.len()];
    let rank = pivoted_cholesky_in_place(factor.as_mut(), &mut order, SUSPECT_PIVOT, Threads::Pool);
    let (basis, suspects) = order.split_at(rank);
    let factor = factor.as_ref().sub(0, 0, rank, rank);
    let mut sum = Vec::new();
    let confirm = |&suspect: &usize| {
        let mut dependency = Dependency {
            constraint: core[suspect],
            terms: Vec::new(),
        };
        let mut weights = vec![0.0; rank];
        vectors.vanishes(&dependency, &mut sum);
        // The first pass solves the normal equations, and the others refine.
        for _ in 0..3 {
            let product = |&k: &usize| -> f64 {
                vectors.entries[core[k]]
                    .iter()
                    .map(|&(position, value)| value * sum[position])
                    .sum::<f64>()
                    / norms[k]
            };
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
            if vectors.vanishes(&dependency, &mut sum) {
                return Some(dependency);
            }
        }
        None
    };
    suspects.iter().filter_map(confirm).collect()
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
