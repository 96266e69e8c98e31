//! Estimates of the squared lengths of the tableau's rows: the weights of dual steepest edge.
//!
//! Updating the exact lengths takes a product with the whole tableau T at every pivot, which costs
//! several times the pivot itself. We keep S = T R instead, where R has [`WIDTH`] columns and one
//! entry of random sign in each row (a count sketch). Then |S_i|^2 is an unbiased estimate of
//! |T_i|^2 with a relative deviation of at most sqrt(2 / WIDTH), and a pivot T += u v' becomes
//! S += u (v'R). Unlike Devex weights, the estimates do not decay as the pivots go on.

use eigencut_linalg::random::SplitMix;
use eigencut_linalg::simd::{Simd, dispatch};
use eigencut_linalg::{Mat, MatRef, axpy};

use super::{apply_swaps, reserve};
use crate::kernels::each_vector;

/// With this many columns the estimated length of a row is within about 18% of the true one.
pub(super) const WIDTH: usize = 16;

/// A rougher estimate is enough to choose the lazy rows to load. It must divide [`WIDTH`].
pub(crate) const PROBES: usize = 8;

#[derive(Clone, Debug, Default)]
pub(crate) struct EdgeWeights {
    /// R: the entry of row q stands in column q mod WIDTH.
    signs: Vec<f64>,
    /// S, with spare rows.
    image: Mat,
    /// 1 + |S_i|^2: the basic variable's own coefficient counts towards the length of its edge.
    weights: Vec<f64>,
}

impl EdgeWeights {
    pub(crate) fn weights(&self) -> &[f64] {
        &self.weights
    }

    /// Recomputes the rows from `first` on, and drops those that the tableau no longer has.
    pub(crate) fn recompute(&mut self, tableau: MatRef<'_>, first: usize) {
        let rows = first..tableau.rows();
        if self.signs.len() != tableau.cols() {
            let mut random = SplitMix::default();
            self.signs = (0..tableau.cols())
                .map(|_| random.signed().signum())
                .collect();
        }
        reserve(&mut self.image, rows.end, WIDTH);
        (0..WIDTH).for_each(|k| self.image.col_mut(k)[rows.clone()].fill(0.0));
        for (q, &sign) in self.signs.iter().enumerate() {
            axpy(
                sign,
                &tableau.col(q)[rows.clone()],
                &mut self.image.col_mut(q % WIDTH)[rows.clone()],
            );
        }
        self.weights.truncate(first);
        let image = &self.image;
        self.weights
            .extend(rows.map(|i| 1.0 + (0..WIDTH).map(|k| image[(i, k)].powi(2)).sum::<f64>()));
    }

    pub(crate) fn swap_rows(&mut self, swaps: &[(usize, usize)]) {
        apply_swaps(swaps, &mut self.weights);
        (0..WIDTH).for_each(|k| apply_swaps(swaps, self.image.col_mut(k)));
    }

    pub(crate) fn truncate(&mut self, rows: usize) {
        self.weights.truncate(rows);
    }

    /// Writes the sketch of each column x_j of the model as row j of `probes`, folded to fewer
    /// columns. A row a'x of the model is a sum of those, and so is its sketch.
    pub(crate) fn write_probes(&self, basic: &[usize], nonbasic: &[usize], probes: &mut Mat) {
        let columns = nonbasic.len();
        probes.resize(columns, PROBES);
        for (r, &j) in basic.iter().enumerate().filter(|(_, j)| **j < columns) {
            (0..WIDTH).for_each(|k| probes[(j, k % PROBES)] += self.image[(r, k)]);
        }
        for (q, &j) in nonbasic.iter().enumerate().filter(|(_, j)| **j < columns) {
            probes[(j, q % PROBES)] = self.signs[q];
        }
    }

    /// Follows a pivot on (`row`, `column`), with `u` and `v` as in [`crate::tableau`].
    pub(crate) fn pivot(&mut self, row: usize, column: usize, u: &[f64], v: &[f64]) {
        let mut change = [0.0; WIDTH];
        for (v, signs) in v.chunks(WIDTH).zip(self.signs.chunks(WIDTH)) {
            change
                .iter_mut()
                .zip(v.iter().zip(signs))
                .for_each(|(sum, (v, sign))| *sum += v * sign);
        }
        // The old pivot column, which equals u, is replaced rather than added to; so is the old
        // pivot row, where u is 1.
        (0..WIDTH).for_each(|k| self.image[(row, k)] = 0.0);
        self.image[(row, column % WIDTH)] = self.signs[column];
        change[column % WIDTH] -= self.signs[column];

        let stride = self.image.rows();
        let mut columns = self.image.as_mut_slice().chunks_exact_mut(stride);
        let mut columns: [&mut [f64]; WIDTH] = std::array::from_fn(|_| {
            &mut columns.next().expect("the image has WIDTH columns")[..u.len()]
        });
        let weights = &mut self.weights[..u.len()];
        dispatch!(simd => each_vector!(simd, lanes in u.len() => {
            let u = simd.load_partial(&u[lanes()]);
            let mut weight = simd.splat(1.0);
            for k in 0..WIDTH {
                let entries = &mut columns[k][lanes()];
                let entry = simd.mul_add(u, simd.splat(change[k]), simd.load_partial(entries));
                simd.store_partial(entries, entry);
                weight = simd.mul_add(entry, entry, weight);
            }
            simd.store_partial(&mut weights[lanes()], weight);
        }));
    }
}
