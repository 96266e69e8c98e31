//! The two products of one block's data with factors: (A'(y) + c C) V, and A(U V' + V U') / 2.
//!
//! A matrix whose entries are mostly one number, as in the Lovász theta problem or a balanced
//! partition, is held as that number times ee', plus a sparse rest.

use std::borrow::Cow;

use eigencut_linalg::simd::{Simd, dispatch};
use eigencut_linalg::{
    Mat, MatMut, MatRef, Side, SparseSymmetric, Threads, axpy, dot, gemm, mirror_lower, spmm, syr2k,
};

use super::layout::row_dot;
use crate::data::{Block, BlockData, Nonzero, Pattern};
use crate::numerics::triangle;

/// Below this order a block gains nothing from dense kernels, or from a constant part.
const MIN_ORDER: usize = 24;
/// Dense kernels are the faster once a triangle has one entry for this many of the square.
const DENSE_DIVISOR: usize = 10;
/// A sparse multiply-add takes as long as this many operations of a dense product, and fetching its
/// row as long as the second number.
const SPARSE_OPERATIONS: [f64; 2] = [10.0, 100.0];

pub(super) struct Products<'a> {
    /// The matrices without their constant parts.
    data: Cow<'a, BlockData>,
    /// The multiple of ee' in each matrix that has one: A_i, or C where there is no i.
    constants: Vec<(Option<usize>, f64)>,
    /// The current combination is this times ee', plus `matrix`.
    constant: f64,
    matrix: Storage,
    /// Scratch, with a number for each position of the pattern.
    values: Vec<f64>,
}

enum Storage {
    Sparse(SparseSymmetric),
    /// With scratch of the same size.
    Dense(Mat, Mat),
}

impl<'a> Products<'a> {
    pub(super) fn new(data: &'a BlockData) -> Self {
        let constants: Vec<_> = (matrices(data))
            .filter_map(|(i, entries)| Some((i, constant_part(data.shape, entries)?)))
            .collect();
        if constants.is_empty() {
            return Self::of_parts(Cow::Borrowed(data), constants);
        }
        let rest = |(i, entries): (Option<usize>, &[Nonzero])| {
            let constant = constants.iter().find(|constant| constant.0 == i);
            let rest = constant.map_or_else(
                || entries.to_vec(),
                |constant| less_constant(data.order(), entries, constant.1),
            );
            (i.map_or(0, |i| i as u32 + 1), rest)
        };
        let rests = matrices(data).map(rest).filter(|rest| !rest.1.is_empty());
        let data = BlockData::from_matrices(data.shape, 0, rests);
        Self::of_parts(Cow::Owned(data), constants)
    }

    /// The same for some of the constraints alone, unless none of them has entries here.
    pub(super) fn restricted(&self, is_kept: impl Fn(usize) -> bool) -> Option<Self> {
        let kept = self.data.constraints().filter(|(i, _)| is_kept(*i));
        let kept = kept.map(|(i, entries)| (i as u32 + 1, entries.iter().copied()));
        let data = BlockData::from_matrices(self.data.shape, 0, kept);
        let mut constants = self.constants.clone();
        constants.retain(|constant| constant.0.is_some_and(&is_kept));
        let is_empty = data.nonzeros().is_empty() && constants.is_empty();
        (!is_empty).then(|| Self::of_parts(Cow::Owned(data), constants))
    }

    fn of_parts(data: Cow<'a, BlockData>, constants: Vec<(Option<usize>, f64)>) -> Self {
        let matrix = match is_dense(&data) {
            true => Storage::Dense(Mat::default(), Mat::zeros(data.order(), data.order())),
            false => Storage::Sparse(data.pattern().to_sparse()),
        };
        Products {
            data,
            constants,
            constant: 0.0,
            matrix,
            values: Vec::new(),
        }
    }

    /// The operations of either product at this rank, at the speed of a large dense one.
    pub(super) fn work(&self, rank: usize) -> f64 {
        product_work(&self.data, rank)
    }

    /// Makes A'(y) + `c_weight` C the current combination.
    pub(super) fn combine(&mut self, y: &[f64], c_weight: f64) {
        self.data.combine(y, c_weight, &mut self.values);
        let terms = self.constants.iter();
        self.constant = (terms.map(|&(i, value)| value * i.map_or(c_weight, |i| y[i]))).sum();
        self.store();
    }

    /// Makes it the sum of the A_i with their entries squared, times `weights`. A constant part is
    /// left out.
    pub(super) fn combine_squares(&mut self, weights: &[f64]) {
        let (pattern, nonzeros) = (self.data.pattern(), self.data.nonzeros());
        self.values.clear();
        self.values.resize(pattern.len(), 0.0);
        for (weight, range) in self.data.weighted_ranges(weights, 0.0) {
            for k in range {
                self.values[pattern.slots[k] as usize] += weight * nonzeros[k].value.powi(2);
            }
        }
        self.constant = 0.0;
        self.store();
    }

    fn store(&mut self) {
        match &mut self.matrix {
            Storage::Sparse(matrix) => matrix.set_values(&self.values),
            Storage::Dense(matrix, _) => {
                self.data.pattern().fill(&self.values, matrix);
                mirror_lower(matrix.as_mut());
            }
        }
    }

    /// The length of each row of the current combination, without its constant part.
    pub(super) fn row_lengths(&self) -> impl Iterator<Item = f64> {
        (0..self.data.order()).map(|row| {
            let values = match &self.matrix {
                Storage::Sparse(matrix) => matrix.col(row).1,
                Storage::Dense(matrix, _) => matrix.col(row),
            };
            values.iter().map(|value| value * value).sum::<f64>().sqrt()
        })
    }

    /// Sets `out` to `factor` times the current combination, plus `beta` times itself.
    pub(super) fn multiply(&self, factor: MatRef<'_>, beta: f64, mut out: MatMut<'_>) {
        match &self.matrix {
            Storage::Sparse(matrix) => spmm(
                Side::Right,
                1.0,
                matrix,
                factor,
                beta,
                out.rb_mut(),
                Threads::Pool,
            ),
            Storage::Dense(matrix, _) => gemm(
                1.0,
                factor,
                matrix.as_ref(),
                beta,
                out.rb_mut(),
                Threads::Pool,
            ),
        }
        if self.constant != 0.0 {
            let sum = column_sum(factor);
            (0..out.cols()).for_each(|j| axpy(self.constant, &sum, out.col_mut(j)));
        }
    }

    /// Adds A(U V' + V U') / 2 to `traces`, given U' and V'.
    pub(super) fn add_traces(&mut self, u: MatRef<'_>, v: MatRef<'_>, traces: &mut [f64]) {
        let (pattern, values) = (self.data.pattern(), &mut self.values);
        values.resize(pattern.len(), 0.0);
        match &mut self.matrix {
            _ if self.data.nonzeros().is_empty() => (),
            Storage::Sparse(_) => dispatch!(simd => sample(simd, pattern, u, v, values)),
            Storage::Dense(_, square) => {
                syr2k(0.5, u.t(), v.t(), 0.0, square.as_mut(), Threads::Pool);
                let places = values.iter_mut().zip(pattern.positions());
                places.for_each(|(value, at)| *value = square[at]);
            }
        }
        self.data.add_traces(values, traces);
        if !self.constants.is_empty() {
            let total = dot(&column_sum(u), &column_sum(v));
            for &(i, value) in &self.constants {
                i.into_iter().for_each(|i| traces[i] += value * total);
            }
        }
    }
}

fn is_dense(data: &BlockData) -> bool {
    data.order() >= MIN_ORDER && DENSE_DIVISOR * data.pattern().len() > data.order().pow(2)
}

/// The most numbers in the dense matrices of a block: two for Z, and two for the penalised constraints.
pub(super) fn dense_numbers(data: &BlockData) -> f64 {
    f64::from(is_dense(data)) * 4.0 * (data.order() as f64).powi(2)
}

/// [`Products::work`] for a block as it stands.
pub(super) fn product_work(data: &BlockData, rank: usize) -> f64 {
    let ([each, fetch], rank) = (SPARSE_OPERATIONS, rank as f64);
    match is_dense(data) {
        true => (data.order() as f64).powi(2) * (3.0 * rank + fetch),
        false => 2.0 * data.pattern().len() as f64 * (each * rank + fetch),
    }
}

fn matrices(data: &BlockData) -> impl Iterator<Item = (Option<usize>, &[Nonzero])> {
    let constraints = data.constraints().map(|(i, entries)| (Some(i), entries));
    [(None, data.objective())].into_iter().chain(constraints)
}

/// The value that fills most of a matrix, if one does, by Boyer and Moore's majority vote.
fn constant_part(shape: Block, entries: &[Nonzero]) -> Option<f64> {
    let is_most = |count: usize| 2 * count > triangle(shape.order());
    (shape.order() >= MIN_ORDER && is_most(entries.len())).then_some(())?;
    let vote = |(value, lead): (f64, usize), entry: &Nonzero| match lead {
        0 => (entry.value, 1),
        _ if entry.value == value => (value, lead + 1),
        _ => (value, lead - 1),
    };
    let value = entries.iter().fold((0.0, 0), vote).0;
    is_most(entries.iter().filter(|e| e.value == value).count()).then_some(value)
}

/// The entries of a matrix less `constant` ee'.
fn less_constant(order: usize, entries: &[Nonzero], constant: f64) -> Vec<Nonzero> {
    let mut entries = entries.iter().peekable();
    let places = (0..order).flat_map(|col| (col..order).map(move |row| (row, col)));
    let rest = places.map(|(row, col)| {
        let entry = entries.next_if(|e| e.at() == (row, col));
        Nonzero::new(row, col, entry.map_or(0.0, |e| e.value) - constant)
    });
    rest.filter(|entry| entry.value != 0.0).collect()
}

fn column_sum(factor: MatRef<'_>) -> Vec<f64> {
    let mut sum = vec![0.0; factor.rows()];
    for j in 0..factor.cols() {
        let terms = sum.iter_mut().zip(factor.col(j));
        terms.for_each(|(sum, term)| *sum += term);
    }
    sum
}

/// (U V' + V U') / 2 at the positions of a pattern.
#[inline(always)]
fn sample<S: Simd>(simd: S, pattern: &Pattern, u: MatRef<'_>, v: MatRef<'_>, values: &mut [f64]) {
    let rows = &pattern.rows[..];
    for (j, ends) in pattern.starts.windows(2).enumerate() {
        let (u_j, v_j) = (u.col(j), v.col(j));
        values[ends[0]] = row_dot(simd, u_j, v_j);
        for slot in ends[0] + 1..ends[1] {
            let i = rows[slot] as usize;
            values[slot] = 0.5 * (row_dot(simd, u.col(i), v_j) + row_dot(simd, v.col(i), u_j));
        }
    }
}
