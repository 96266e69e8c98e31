//! The y that meet the equalities F'y = c of the free entries of X, for methods that move among them.
//!
//! F = QR on the columns that are independent. The rest either repeat these or contradict them.

use eigencut_linalg::{Diagonal, Mat, MatRef, Threads, Triangle, dot, gemv, norm2, scale, trsv};

use super::GramSchmidt;
use crate::base::{Halt, Poll, memory};
use crate::data::{Problem, SymmetricBlock};

/// A column is dependent if no more than this share of it is new.
const DEPENDENT: f64 = 1e-11;
/// It seems to contradict the others if its equality fails by this share of its terms, at a y of
/// at least unit size. Less is taken for the rounding of the data.
const CONTRADICTION: f64 = 1e-12;

#[derive(Clone, Debug)]
pub(crate) struct AffineSet {
    /// Q and R.
    basis: Mat,
    triangle: Mat,
    /// The equality of each column of Q, numbered through all blocks of free entries.
    independent: Vec<usize>,
    count: usize,
    /// The shortest y that meets the independent ones.
    pub(crate) point: Vec<f64>,
    /// Free entries x with Fx = 0 and c'x = 1, for the equality that fails most.
    contradiction: Option<Vec<f64>>,
}

fn count(problem: &Problem) -> usize {
    problem.free_blocks().map(|(_, data)| data.order()).sum()
}

impl AffineSet {
    pub(crate) fn of(problem: &Problem, poll: Poll<'_>) -> Result<Self, Halt> {
        let (m, count) = (problem.b.len(), count(problem));
        let (mut columns, mut costs) = (Mat::zeros(m, count), Vec::new());
        for (_, data) in problem.free_blocks() {
            for (i, entries) in data.constraints() {
                for entry in entries {
                    columns[(i, costs.len() + entry.row as usize)] = entry.value;
                }
            }
            costs.extend(data.objective_by_position());
        }
        let GramSchmidt {
            basis,
            coordinates,
            independent,
        } = GramSchmidt::of(columns, DEPENDENT, poll)?;
        let rank = independent.len();
        let triangle = Mat::from_fn(rank, rank, |i, k| coordinates[(i, independent[k])]);
        let mut along: Vec<f64> = independent.iter().map(|&k| costs[k]).collect();
        trsv(
            Triangle::Lower,
            Diagonal::NonUnit,
            triangle.as_ref().t(),
            &mut along,
        );
        let mut point = vec![0.0; m];
        gemv(1.0, basis.as_ref(), &along, 1.0, &mut point, Threads::Pool);
        let mut set = AffineSet {
            basis,
            triangle,
            independent,
            count,
            point,
            contradiction: None,
        };

        let miss = |k: usize| costs[k] - dot(coordinates.col(k), &along);
        let share = |k: usize| {
            miss(k).abs() / (costs[k].abs() + norm2(coordinates.col(k)) * (1.0 + norm2(&along)))
        };
        let failing = (0..count)
            .filter(|k| set.independent.binary_search(k).is_err() && share(*k) > CONTRADICTION);
        if let Some(k) = failing.max_by(|&a, &b| miss(a).abs().total_cmp(&miss(b).abs())) {
            let mut x = set.combination(coordinates.col(k).to_vec());
            x[k] = -1.0;
            scale(-miss(k).recip(), &mut x);
            set.contradiction = Some(x);
        }
        Ok(set)
    }

    /// The same for a y with one more entry, which no equality holds.
    pub(crate) fn with_spare_entry(&self) -> Self {
        let (m, rank) = (self.basis.rows(), self.basis.cols());
        let mut basis = Mat::zeros(m + 1, rank);
        basis.as_mut().sub(0, 0, m, rank).copy_from(self.basis());
        let point = self.point.iter().copied().chain([0.0]).collect();
        AffineSet {
            basis,
            point,
            ..self.clone()
        }
    }

    /// The bytes of Q and R, with those of their images in a metric while these are found.
    pub(crate) fn memory(problem: &Problem) -> f64 {
        let (m, count) = (problem.b.len() as f64, count(problem) as f64);
        memory::of_numbers((5.0 * m + 3.0 * count.min(m)) * count)
    }

    /// Q: orthonormal columns that span those of F.
    pub(crate) fn basis(&self) -> MatRef<'_> {
        self.basis.as_ref()
    }

    /// The x with Fx = Q `along`.
    fn combination(&self, mut along: Vec<f64>) -> Vec<f64> {
        trsv(
            Triangle::Upper,
            Diagonal::NonUnit,
            self.triangle.as_ref(),
            &mut along,
        );
        let mut x = vec![0.0; self.count];
        for (&number, weight) in self.independent.iter().zip(along) {
            x[number] = weight;
        }
        x
    }

    /// Sets the free entries of `x`, which were zero, so that A(X) is nearest to b.
    pub(crate) fn complete(&self, problem: &Problem, x: &mut [SymmetricBlock]) {
        let (mut residual, mut along) = (problem.b.clone(), vec![0.0; self.independent.len()]);
        for (data, block) in problem.data.iter().zip(&*x) {
            let negated = data.pattern().positions().map(|(i, j)| -block.get(i, j));
            data.add_traces(&negated.collect::<Vec<_>>(), &mut residual);
        }
        gemv(
            1.0,
            self.basis().t(),
            &residual,
            0.0,
            &mut along,
            Threads::Pool,
        );
        write_free(problem, &self.combination(along), x);
    }

    /// An X that may prove the equalities inconsistent.
    pub(crate) fn certificate(&self, problem: &Problem) -> Option<Vec<SymmetricBlock>> {
        let entries = self.contradiction.as_ref()?;
        let zero = |order| SymmetricBlock::diagonal(vec![0.0; order]);
        let mut x: Vec<_> = problem.blocks().map(|block| zero(block.order())).collect();
        write_free(problem, entries, &mut x);
        Some(x)
    }
}

fn write_free(problem: &Problem, mut entries: &[f64], x: &mut [SymmetricBlock]) {
    for (index, data) in problem.free_blocks() {
        let own;
        (own, entries) = entries.split_at(data.order());
        x[index] = SymmetricBlock::diagonal(own.to_vec());
    }
}
