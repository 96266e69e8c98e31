//! Samples X A_j G on the slots, for a batch of constraints j of one matrix block.

use std::ops::Range;

use eigencut_linalg::{Mat, Threads, axpy, gemm};

use super::lanes::{
    BATCH, Lanes, PASS, {self},
};
use super::terms::{
    Entries, Terms, {self},
};
use crate::ipm::operator::Operator;

/// The three matrices of a larger product are freed after each batch, to bound the memory.
const MAX_KEPT_ORDER: usize = 256;
/// A constraint is dense if its triangle has more than the square of the order over this.
const DENSE_DIVISOR: usize = 8;
/// A constraint with a term for this share of the columns gains little from leaving out the others.
const SPREAD: f64 = 0.8;
/// Doing without its terms, which take twice the memory of its entries, may cost this many times the cycles.
const SPREAD_COST: f64 = 1.5;
/// The multiplications that a matrix product does in a cycle, and the cycles of its call.
const PRODUCT_RATE: usize = 6;
const PRODUCT_OVERHEAD: usize = 2000;
/// The cycles that it takes to add one term to one slot, or to sample one from a product.
const SLOT_CYCLES: usize = 3;
/// The cycles that it takes to put one row of a term into its lane.
const SCATTER_CYCLES: usize = 4;

/// How one constraint enters the product.
pub(super) enum Form {
    Terms(Terms),
    /// So dense, and of such rank, that two matrix products are cheapest.
    Full,
    /// Sparse, but in nearly every column. X A is formed from the entries, and needs no stored terms.
    Spread,
}

/// The cycles for a constraint of `count` terms on this many slots: in lanes that `company`
/// constraints share, and by a matrix product.
fn cycles(count: usize, order: usize, slots: usize, company: usize) -> [usize; 2] {
    let sampling = SLOT_CYCLES * slots;
    [
        count * (sampling / company + SCATTER_CYCLES * order),
        order * order * count / PRODUCT_RATE + sampling + PRODUCT_OVERHEAD,
    ]
}

impl Form {
    pub(super) fn of(operator: &Operator, member: usize, order: usize) -> Form {
        let terms = terms::shortest(&operator.matrix_of(member));
        let is_dense = operator.entries_of(member).len() > order * order / DENSE_DIVISOR;
        let [by_lanes, by_product] = cycles(terms.len(), order, operator.needed[member], BATCH);
        if is_dense && terms.len() > 2 * PASS && 2 * terms.len() > order {
            Form::Full
        } else if terms.len() > PASS
            && terms.len() as f64 > SPREAD * order as f64
            && (by_product as f64) < SPREAD_COST * by_lanes as f64
        {
            Form::Spread
        } else {
            Form::Terms(terms)
        }
    }

    fn term_count(&self) -> usize {
        match self {
            Form::Terms(terms) => terms.len(),
            Form::Full | Form::Spread => 0,
        }
    }
}

#[derive(Default)]
pub(super) struct Products {
    /// (X A_j G)_pq + (X A_j G)_qp for each slot, and each j of the batch.
    pub(super) samples: Vec<Lanes>,
    vectors: Vec<Lanes>,
    column: Vec<f64>,
    left: Mat,
    right: Mat,
    product: Mat,
}

impl Products {
    /// Samples the products of at most [`BATCH`] members, on the slots that the first one needs.
    pub(super) fn sample(
        &mut self,
        operator: &Operator,
        forms: &[Form],
        batch: Range<usize>,
        x: &Mat,
        g: &Mat,
    ) {
        let slots = &operator.slots[..operator.needed[batch.start]];
        self.samples.clear();
        self.samples.resize(slots.len(), Lanes::default());
        let n = x.rows();
        let mut in_lanes: [Option<&Terms>; BATCH] = [None; BATCH];
        for (lane, member) in batch.clone().enumerate() {
            let count = forms[member].term_count();
            let company = forms[batch.clone()]
                .iter()
                .filter(|other| 2 * other.term_count() >= count)
                .count();
            // The constraints of a like rank share the cost of a pass in lanes.
            let [by_lanes, by_product] = cycles(count, n, slots.len(), company);
            match &forms[member] {
                Form::Terms(terms) if count <= PASS || by_lanes < by_product => {
                    in_lanes[lane] = Some(terms);
                    continue;
                }
                Form::Terms(terms) => self.stack(terms, x, g),
                Form::Full => self.multiply(operator, member, x),
                Form::Spread => self.accumulate(operator, member, x),
            }
            let right = match forms[member] {
                Form::Terms(_) => &self.right,
                Form::Full | Form::Spread => g,
            };
            reshape(&mut self.product, n, n);
            gemm(
                1.0,
                self.left.as_ref(),
                right.as_ref().t(),
                0.0,
                self.product.as_mut(),
                Threads::Single,
            );
            let product = self.product.as_slice();
            for (sample, &(p, q)) in self.samples.iter_mut().zip(slots) {
                sample.0[lane] =
                    product[q as usize * n + p as usize] + product[p as usize * n + q as usize];
            }
        }

        if n > MAX_KEPT_ORDER {
            (self.left, self.right, self.product) = Default::default();
        }

        let most = in_lanes
            .iter()
            .flatten()
            .map(|terms| terms.len())
            .max()
            .unwrap_or(0);
        for first in (0..most).step_by(PASS) {
            let count = PASS.min(most - first);
            self.vectors.clear();
            self.vectors.resize(2 * count * n, Lanes::default());
            for (lane, terms) in in_lanes.iter().enumerate() {
                let Some(terms) = terms else { continue };
                for k in 0..count.min(terms.len().saturating_sub(first)) {
                    let [left, right] = terms.get(first + k);
                    self.scatter(x, left, 2 * k, 2 * count, lane);
                    self.scatter(g, right, 2 * k + 1, 2 * count, lane);
                }
            }
            lanes::add_products(count, &self.vectors, slots, &mut self.samples);
        }
    }

    /// Writes `matrix` * `vector` into one lane of every `stride`-th of the vectors.
    fn scatter(
        &mut self,
        matrix: &Mat,
        vector: Entries<'_>,
        offset: usize,
        stride: usize,
        lane: usize,
    ) {
        let (source, weight) = match vector {
            (&[p], &[weight]) => (matrix.col(p as usize), weight),
            _ => {
                self.column.resize(matrix.rows(), 0.0);
                combine(matrix, vector, &mut self.column);
                (&self.column[..], 1.0)
            }
        };
        for (row, value) in self.vectors.chunks_exact_mut(stride).zip(source) {
            row[offset].0[lane] = weight * value;
        }
    }

    /// Sets the columns of `left` and `right` to X l and G r.
    fn stack(&mut self, terms: &Terms, x: &Mat, g: &Mat) {
        reshape(&mut self.left, x.rows(), terms.len());
        reshape(&mut self.right, x.rows(), terms.len());
        for k in 0..terms.len() {
            let [left, right] = terms.get(k);
            combine(x, left, self.left.col_mut(k));
            combine(g, right, self.right.col_mut(k));
        }
    }

    /// Sets `left` to X A, entry by entry.
    fn accumulate(&mut self, operator: &Operator, member: usize, x: &Mat) {
        self.left.resize(x.rows(), x.rows());
        for &(slot, coefficient) in operator.entries_of(member) {
            let (p, q) = operator.slots[slot as usize];
            axpy(
                coefficient,
                x.col(p as usize),
                self.left.col_mut(q as usize),
            );
            axpy(
                coefficient,
                x.col(q as usize),
                self.left.col_mut(p as usize),
            );
        }
    }

    /// The same by a matrix product.
    fn multiply(&mut self, operator: &Operator, member: usize, x: &Mat) {
        let n = x.rows();
        self.right.resize(n, n);
        let a = self.right.as_mut_slice();
        for &(slot, coefficient) in operator.entries_of(member) {
            let (p, q) = operator.slots[slot as usize];
            a[q as usize * n + p as usize] += coefficient;
            a[p as usize * n + q as usize] += coefficient;
        }
        reshape(&mut self.left, n, n);
        gemm(
            1.0,
            x.as_ref(),
            self.right.as_ref(),
            0.0,
            self.left.as_mut(),
            Threads::Single,
        );
    }
}

/// Gives a matrix that is about to be overwritten its shape.
pub(in crate::ipm) fn reshape(matrix: &mut Mat, rows: usize, cols: usize) {
    if (matrix.rows(), matrix.cols()) != (rows, cols) {
        matrix.resize(rows, cols);
    }
}

/// `out` = `matrix` * `vector`.
fn combine(matrix: &Mat, (rows, values): Entries<'_>, out: &mut [f64]) {
    out.fill(0.0);
    for (&p, &weight) in rows.iter().zip(values) {
        axpy(weight, matrix.col(p as usize), out);
    }
}
