//! The oracle for a small block that is separated millions of times.
//!
//! The block's matrices are the columns of one dense table, so that forming Z and the coefficients of a
//! cut are one product each. A Cholesky factorisation, at a tenth of an eigensolver's cost, sends back
//! the points that need no cut. Nothing is allocated after the first call, and no thread is started.

use eigencut_eigen::{EigenError, Select, SymmetricEigen};
use eigencut_linalg::{Mat, Threads, cholesky_in_place, gemv};

use super::Spectrum;
use crate::data::BlockData;

/// Beyond this order the eigensolver's cost hides every overhead.
const MAX_ORDER: usize = 128;
/// A dense table is about this many times faster for each entry than a list of nonzeros.
const DENSE_SPEEDUP: usize = 16;
/// A table of up to this many entries takes less time than the eigensolver, however sparse it is.
const SMALL_TABLE: usize = 1 << 14;

pub(crate) struct SmallOracle {
    /// The i of each A_i that has entries in the block.
    members: Vec<usize>,
    positions: Vec<(usize, usize)>,
    /// A row for each position. The columns are the members, and then -C.
    table: Mat,
    by_member: Vec<f64>,
    by_position: Vec<f64>,
    z: Mat,
    factor: Mat,
    eigen: SymmetricEigen,
    spectrum: Spectrum,
}

impl SmallOracle {
    /// The oracle of a dense block, unless [`Oracle`](super::Oracle) suits it better.
    pub(crate) fn new(data: &BlockData) -> Option<Self> {
        let (order, pattern) = (data.order(), data.pattern());
        let members: Vec<usize> = data.ranges().map(|(i, _)| i).collect();
        let largest_table = SMALL_TABLE.max(DENSE_SPEEDUP * data.nonzeros().len());
        (order <= MAX_ORDER && pattern.len() * members.len() <= largest_table).then_some(())?;
        let mut table = Mat::zeros(pattern.len(), members.len() + 1);
        for (column, (_, range)) in data.ranges().enumerate() {
            range.for_each(|k| {
                table[(pattern.slots[k] as usize, column)] = data.nonzeros()[k].value
            });
        }
        for (position, c) in data.objective_by_position().into_iter().enumerate() {
            table[(position, members.len())] = -c;
        }
        Some(SmallOracle {
            by_member: vec![0.0; members.len() + 1],
            by_position: vec![0.0; pattern.len()],
            positions: pattern.positions().collect(),
            members,
            table,
            z: Mat::zeros(order, order),
            factor: Mat::zeros(order, order),
            eigen: SymmetricEigen::new(),
            spectrum: Spectrum::default(),
        })
    }

    /// Up to `count` eigenpairs of A'(y) - C whose values are negative.
    pub(crate) fn separate(&mut self, y: &[f64], count: usize) -> Result<&Spectrum, EigenError> {
        let weights = self.members.iter().map(|&i| y[i]).chain([1.0]);
        (self.by_member.iter_mut().zip(weights)).for_each(|(slot, weight)| *slot = weight);
        let (table, entries) = (self.table.as_ref(), &mut self.by_position);
        gemv(1.0, table, &self.by_member, 0.0, entries, Threads::Single);
        (self.positions.iter().zip(&*entries)).for_each(|(&at, &entry)| self.z[at] = entry);

        self.spectrum.values.clear();
        self.factor.clone_from(&self.z);
        if cholesky_in_place(self.factor.as_mut(), Threads::Single).is_err() {
            let select = Select::LeastBelow { count, bound: 0.0 };
            let pairs = self.eigen.pairs(self.z.as_ref(), select, Threads::Single)?;
            self.spectrum.values.extend(pairs.values());
            (self.spectrum.vectors).resize(self.z.rows(), pairs.values().len());
            self.spectrum.vectors.as_mut().copy_from(pairs.vectors());
        }
        Ok(&self.spectrum)
    }

    /// Sets `normal[i]` to d'A_i d for the members, and returns d'C d.
    pub(crate) fn forms(&mut self, d: &[f64], normal: &mut [f64]) -> f64 {
        for (&(i, j), product) in self.positions.iter().zip(&mut self.by_position) {
            *product = if i == j { 1.0 } else { 2.0 } * d[i] * d[j];
        }
        let (table, forms) = (self.table.as_ref().t(), &mut self.by_member);
        gemv(1.0, table, &self.by_position, 0.0, forms, Threads::Single);
        (self.members.iter().zip(&*forms)).for_each(|(&i, &form)| normal[i] = form);
        -forms[self.members.len()]
    }
}
