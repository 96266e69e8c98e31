//! The change dZ of a matrix block, which is as sparse as the constraints.

use eigencut_linalg::{Mat, Side, SparseSymmetric, Threads, gemm, haltable, spmm, spmv, symv};

use crate::base::{Flow, Poll};
use crate::ipm::operator::Operator;

/// A sparse product runs at about this share of the speed of a dense one.
const SPARSE_SPEED: f64 = 0.15;
/// Below this order a dense product costs next to nothing.
const MIN_SPARSE_ORDER: usize = 40;

pub(super) enum Change {
    /// Both triangles. It is allocated on first use.
    Dense(Mat),
    Sparse {
        matrix: SparseSymmetric,
        /// The entry of the matrix for each slot, and then for each row's diagonal.
        numbers: Vec<usize>,
    },
}

impl Change {
    pub(super) fn new(operator: &Operator, order: usize) -> Self {
        let entries = 2 * operator.slots.len();
        if order < MIN_SPARSE_ORDER || entries as f64 > SPARSE_SPEED * (order * order) as f64 {
            return Change::Dense(Mat::default());
        }
        let slots = operator
            .slots
            .iter()
            .map(|&(p, q)| (p as usize, q as usize));
        let positions = slots.chain((0..order).map(|i| (i, i)));
        let matrix =
            SparseSymmetric::from_entries(order, positions.clone().map(|(i, j)| (i, j, 0.0)));
        let numbers = positions
            .filter_map(|(i, j)| matrix.position(i, j))
            .collect();
        Change::Sparse { matrix, numbers }
    }

    /// Sets dZ = A'(dy) + `diagonal` I.
    pub(super) fn set(&mut self, operator: &Operator, order: usize, dy: &[f64], diagonal: f64) {
        let mut halves = vec![0.0; operator.slots.len()];
        for (member, &i) in operator.members.iter().enumerate() {
            for &(slot, coefficient) in operator.entries_of(member) {
                halves[slot as usize] += dy[i] * coefficient;
            }
        }
        let slots = operator.slots.iter().zip(halves);
        match self {
            Change::Dense(matrix) => {
                matrix.resize(order, order);
                let entries = matrix.as_mut_slice();
                for (&(p, q), half) in slots {
                    entries[q as usize * order + p as usize] += half;
                    entries[p as usize * order + q as usize] += half;
                }
                entries
                    .iter_mut()
                    .step_by(order + 1)
                    .for_each(|entry| *entry += diagonal);
            }
            Change::Sparse { matrix, numbers } => {
                let mut values = vec![0.0; matrix.entry_count()];
                let on_slots = slots.map(|(&(p, q), half)| if p == q { 2.0 * half } else { half });
                for (&number, value) in numbers
                    .iter()
                    .zip(on_slots.chain(std::iter::repeat(diagonal)))
                {
                    values[number] += value;
                }
                matrix.set_values(&values);
            }
        }
    }

    /// `out` = `left` dZ + `beta` `out`.
    pub(super) fn multiply(&self, left: &Mat, beta: f64, out: &mut Mat, poll: Poll<'_>) -> Flow {
        haltable::for_row_panels(out.as_mut(), poll, |first, out| {
            let left = left.as_ref().sub(first, 0, out.rows(), out.cols());
            match self {
                Change::Dense(dz) => gemm(1.0, left, dz.as_ref(), beta, out, Threads::Pool),
                Change::Sparse { matrix, .. } => {
                    spmm(Side::Right, 1.0, matrix, left, beta, out, Threads::Pool)
                }
            }
        })
    }

    /// `out` = dZ `vector`.
    pub(super) fn apply(&self, vector: &[f64], out: &mut [f64]) {
        match self {
            Change::Dense(dz) => symv(1.0, dz.as_ref(), vector, 0.0, out, Threads::Single),
            Change::Sparse { matrix, .. } => spmv(1.0, matrix, vector, 0.0, out, Threads::Single),
        }
    }
}
