//! Solves with G = AA' + dI, for a tiny d that lets constraints be dependent.
//!
//! A row that shares no column with another has norm 1, and needs nothing. The others have one factor,
//! in which a column that many rows share is kept out of G, as a row of its own in
//!
//! ```text
//! [ the rest of G   B ]
//! [      B'        -I ].
//! ```
//!
//! The ordering is then free to eliminate either side first, so one factor serves a problem and
//! its dual equally. Where it would fill in, conjugate gradients take its place.

use eigencut_linalg::{
    Mat, MatMut, SparseLdl, SparseSymmetric, Threads, axpy, cholesky_solve_in_place, syrk,
};

use super::cost;
use super::space::Space;
use crate::base::{Flow, Poll, Stop, memory};
use crate::data::{BlockData, Problem};
use crate::numerics::{cholesky, cholesky_flops, conjugate_gradients};

/// The methods solve for corrections, so d changes no limit. About the root of the rounding error
/// balances its own effect against the growth that it allows in the factor.
const REGULARIZATION: f64 = 1e-9;
/// A column with more entries than this makes fewer in the border than in G.
const MAX_SHARERS: usize = 3;
/// G is dense if that takes at most this many numbers for each entry of A.
const DENSE_PER_ENTRY: usize = 8;
/// A column goes through a matrix product if it has entries in one of this many rows.
const PRODUCT_SPEEDUP: usize = 16;
/// The columns in one product of a dense G.
const PANEL: usize = 256;
/// A factor with more numbers than this for each entry of A and x is slower than iterating.
const MAX_FILL: usize = 40;
/// The iteration reduces the residual by this factor, in at most so many steps.
const REDUCTION: f64 = 1e-4;
const MAX_STEPS: usize = 200;

pub(super) struct Gram {
    /// The rows that share a column, and the place of each row among them.
    coupled: Vec<usize>,
    places: Vec<usize>,
    factor: Factor,
    gathered: Vec<f64>,
}

enum Factor {
    Dense(Mat),
    /// With the entries of the matrix.
    Sparse(Box<SparseLdl>, usize),
    Iterative,
}

/// A bound on the bytes, for a problem with this many coordinates.
pub(super) fn memory(problem: &Problem, coordinates: f64) -> f64 {
    /// An entry of the sparse matrix stands in a list, in both triangles, and in the analysis.
    const ENTRY_BYTES: f64 = 100.0;
    let sharers = problem.data.iter().flat_map(BlockData::sharers);
    let shared = sharers.filter(|&count| count > 1).sum::<usize>() as f64;
    let order = shared.min(problem.b.len() as f64);
    let entries = problem.nonzero_count() as f64;
    let factor = (order * order).min(MAX_FILL as f64 * (entries + coordinates));
    memory::of_numbers(factor) + ENTRY_BYTES * (2.0 * shared).min(order * order)
}

impl Gram {
    pub(super) fn new(space: &Space<'_>, poll: Poll<'_>) -> Result<Self, Stop> {
        let is_shared = |entry: &(u32, f64)| space.columns[entry.0 as usize].len() > 1;
        let rows = 0..space.b.len();
        let coupled: Vec<usize> = rows
            .filter(|&i| space.rows[i].iter().any(is_shared))
            .collect();
        let mut places = vec![usize::MAX; space.b.len()];
        (coupled.iter().enumerate()).for_each(|(place, &i)| places[i] = place);
        let entries: usize = coupled.iter().map(|&i| space.rows[i].len()).sum();
        let order = coupled.len();
        let (factor, size) = if order * order <= DENSE_PER_ENTRY * entries {
            (Factor::Dense(Mat::default()), order)
        } else {
            let matrix = bordered_gram(order, coupled_columns(space, &places), &places);
            let negative: Vec<bool> = (0..matrix.order()).map(|row| row >= order).collect();
            let ldl = SparseLdl::analyze_while(&matrix, &negative, poll)?;
            match ldl.nonzeros() <= MAX_FILL * (space.rows.items().len() + space.len()) {
                true => (
                    Factor::Sparse(Box::new(ldl), matrix.entry_count()),
                    matrix.order(),
                ),
                false => (Factor::Iterative, 0),
            }
        };
        let mut gram = Gram {
            coupled,
            places,
            factor,
            gathered: vec![0.0; size],
        };
        gram.factor(space, poll).map(|()| gram)
    }

    /// Follows a change in the values of A. A factor that rounding spoils gives way to iterating.
    pub(super) fn factor(&mut self, space: &Space<'_>, poll: Poll<'_>) -> Result<(), Stop> {
        let (order, columns) = (self.coupled.len(), coupled_columns(space, &self.places));
        let is_factored = match &mut self.factor {
            Factor::Dense(gram) => {
                gram.resize(order, order);
                add_products(gram, columns, &self.places, poll)?;
                cholesky(gram.as_mut(), poll)?
            }
            Factor::Sparse(ldl, _) => {
                let matrix = bordered_gram(order, columns, &self.places);
                ldl.factor_while(&matrix, Threads::Pool, poll)?
            }
            Factor::Iterative => false,
        };
        if !is_factored {
            self.factor = Factor::Iterative;
            self.gathered.resize(space.len(), 0.0);
        }
        Ok(())
    }

    /// The operations of [`Self::factor`].
    pub(super) fn factor_work(&self) -> f64 {
        /// Sorting an entry into its place.
        const PER_SORTED_ENTRY: f64 = 50.0 * cost::PER_ENTRY;
        match &self.factor {
            Factor::Dense(factor) => 4.0 * cholesky_flops(factor.rows()),
            Factor::Sparse(ldl, entries) => ldl.flops() + PER_SORTED_ENTRY * *entries as f64,
            Factor::Iterative => 0.0,
        }
    }

    /// Replaces v by G⁻¹v, and returns the operations that this took.
    pub(super) fn solve(&mut self, space: &Space<'_>, vector: &mut [f64]) -> f64 {
        let (coupled, gathered) = (&self.coupled, &mut self.gathered);
        let mut on_coupled = |solve: &dyn Fn(&mut [f64])| {
            gathered[coupled.len()..].fill(0.0);
            (gathered.iter_mut().zip(coupled)).for_each(|(own, &i)| *own = vector[i]);
            solve(gathered);
            (gathered.iter().zip(coupled)).for_each(|(own, &i)| vector[i] = *own);
        };
        match &self.factor {
            Factor::Dense(factor) => {
                on_coupled(&|v| {
                    let column = MatMut::from_slice(v, factor.rows(), 1);
                    cholesky_solve_in_place(factor.as_ref(), column, Threads::Pool);
                });
                cost::PER_NUMBER * factor.as_slice().len() as f64
            }
            Factor::Sparse(ldl, _) => {
                on_coupled(&|v| ldl.solve(v));
                cost::PER_ENTRY * (ldl.nonzeros() + 8 * ldl.order()) as f64
            }
            Factor::Iterative => {
                let apply = |v: &[f64], out: &mut [f64]| {
                    space.apply_transposed(v, gathered);
                    space.apply(gathered, out);
                    axpy(REGULARIZATION, v, out);
                    Ok(())
                };
                let steps = conjugate_gradients(apply, |_| (), vector, REDUCTION, MAX_STEPS);
                2.0 * cost::of_product(space) * steps.unwrap_or(MAX_STEPS) as f64
            }
        }
    }
}

/// The columns that have entries in the coupled rows.
fn coupled_columns<'s>(
    space: &'s Space<'_>,
    places: &'s [usize],
) -> impl Iterator<Item = &'s [(u32, f64)]> {
    let is_coupled = |entry: &(u32, f64)| places[entry.0 as usize] != usize::MAX;
    (space.columns.iter()).filter(move |column| column.first().is_some_and(is_coupled))
}

/// Makes a zero matrix the lower triangle of G, from columns whose row i is row `places[i]`.
fn add_products<'c>(
    gram: &mut Mat,
    columns: impl Iterator<Item = &'c [(u32, f64)]>,
    places: &[usize],
    poll: Poll<'_>,
) -> Flow {
    let (order, mut panel) = (gram.rows(), Mat::default());
    (0..order).for_each(|i| gram[(i, i)] = REGULARIZATION);
    let (short, long): (Vec<_>, Vec<_>) =
        columns.partition(|column| PRODUCT_SPEEDUP * column.len() <= order);
    for column in short {
        for_each_product(column, places, |i, j, product| gram[(i, j)] += product);
    }
    for columns in long.chunks(PANEL) {
        poll()?;
        panel.resize(order, columns.len());
        for (k, column) in columns.iter().enumerate() {
            (column.iter()).for_each(|&(i, value)| panel[(places[i as usize], k)] = value);
        }
        syrk(1.0, panel.as_ref(), 1.0, gram.as_mut(), Threads::Pool);
    }
    Ok(())
}

fn bordered_gram<'c>(
    order: usize,
    columns: impl Iterator<Item = &'c [(u32, f64)]>,
    places: &[usize],
) -> SparseSymmetric {
    let mut entries: Vec<_> = (0..order).map(|i| (i, i, REGULARIZATION)).collect();
    let mut size = order;
    for column in columns {
        if column.len() <= MAX_SHARERS {
            for_each_product(column, places, |i, j, value| entries.push((i, j, value)));
        } else {
            entries.extend((column.iter()).map(|&(i, value)| (size, places[i as usize], value)));
            entries.push((size, size, -1.0));
            size += 1;
        }
    }
    SparseSymmetric::from_entries(size, entries)
}

/// Visits the lower triangle of a column's outer product.
fn for_each_product(
    column: &[(u32, f64)],
    places: &[usize],
    mut visit: impl FnMut(usize, usize, f64),
) {
    for (first, &(j, right)) in column.iter().enumerate() {
        for &(i, left) in &column[first..] {
            visit(places[i as usize], places[j as usize], left * right);
        }
    }
}

#[cfg(test)]
mod tests {
    use eigencut_linalg::random::SplitMix;
    use eigencut_linalg::{max_abs, norm2};

    use super::*;
    use crate::base::NEVER_HALT;
    use crate::data::Block;

    /// Each constraint has an entry of its own, and this many among `shared` others.
    fn problem(constraints: usize, shared: usize, entries: usize) -> Problem {
        let (mut builder, mut random) = (Problem::builder(), SplitMix::default());
        let block = builder.add_block(Block::Diagonal(constraints + shared));
        let mut draws = vec![0.0; entries];
        for own in 0..constraints {
            let i = builder.add_constraint(1.0);
            builder.constraint_entry(i, block, own, own, 1.0);
            random.fill(&mut draws);
            // The last constraint shares nothing.
            for draw in draws.iter().filter(|_| own + 1 < constraints) {
                let row = constraints + (draw.abs() * 1e9) as usize % shared;
                builder.constraint_entry(i, block, row, row, *draw);
            }
        }
        builder.build().unwrap()
    }

    #[test]
    fn each_storage_solves_before_and_after_a_change_of_scales() {
        for (sizes, kind) in [((30, 40, 20), 0), ((500, 60, 2), 1), ((6000, 9000, 6), 2)] {
            let problem = problem(sizes.0, sizes.1, sizes.2);
            let mut space = Space::new(&problem);
            let mut gram = Gram::new(&space, NEVER_HALT).unwrap();
            for _ in 0..2 {
                let found = match gram.factor {
                    Factor::Dense(_) => 0,
                    Factor::Sparse(..) => 1,
                    Factor::Iterative => 2,
                };
                assert_eq!(found, kind);
                let (mut y, mut x) = (space.b.clone(), vec![0.0; space.len()]);
                gram.solve(&space, &mut y);
                space.apply_transposed(&y, &mut x);
                space.apply(&x, &mut y);
                axpy(-1.0, &space.b, &mut y);
                let allowed = if kind == 2 { REDUCTION } else { 1e-6 };
                assert!(max_abs(&y) <= allowed * norm2(&space.b));
                let factors: Vec<f64> = (0..space.len()).map(|k| 1.0 + (k % 3) as f64).collect();
                space.rescale(&factors);
                gram.factor(&space, NEVER_HALT).unwrap();
            }
        }
    }
}
