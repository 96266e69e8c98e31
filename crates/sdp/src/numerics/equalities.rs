//! The equalities F'y = c of the free entries of X, as dense vectors, for methods that move within them.
//!
//! Gram-Schmidt gives F = QR on the columns that are independent. The rest either repeat these or
//! contradict them.

use eigencut_linalg::{
    Diagonal, Mat, MatRef, Threads, Triangle, axpy, dot, gemv, norm2, scale, trsv,
};

use crate::base::{Halt, Poll, memory};
use crate::data::{Problem, SymmetricBlock};

/// A column is dependent if no more than this share of it is new.
const DEPENDENT: f64 = 1e-11;
/// It contradicts the others if its equality fails by this share of its terms.
const CONTRADICTION: f64 = 1e-9;

#[derive(Clone, Debug)]
pub(crate) struct Equalities {
    /// Q and R, with spare columns.
    basis: Mat,
    triangle: Mat,
    /// The equality of each column of Q, numbered through all blocks of free entries.
    independent: Vec<usize>,
    /// The shortest y that meets those.
    pub(crate) point: Vec<f64>,
    /// Free entries x with Fx = 0 and c'x > 0, if some equality contradicts the others.
    contradiction: Option<Vec<f64>>,
    count: usize,
}

fn count(problem: &Problem) -> usize {
    problem.free_blocks().map(|(_, data)| data.order()).sum()
}

impl Equalities {
    pub(crate) fn of(problem: &Problem, poll: Poll<'_>) -> Result<Self, Halt> {
        let (m, count) = (problem.b.len(), count(problem));
        let mut equalities = Equalities {
            basis: Mat::zeros(m, count.min(m)),
            triangle: Mat::zeros(count.min(m), count.min(m)),
            independent: Vec::new(),
            point: vec![0.0; m],
            contradiction: None,
            count,
        };
        let mut numbers = 0..count;
        for (_, data) in problem.free_blocks() {
            let (columns, costs) = (data.by_position(), data.objective_by_position());
            for ((column, cost), number) in columns.iter().zip(costs).zip(&mut numbers) {
                poll()?;
                let mut normal = vec![0.0; m];
                for &(i, value) in column {
                    normal[i as usize] = value;
                }
                equalities.push(number, normal, cost);
            }
        }
        Ok(equalities)
    }

    /// The bytes of Q, with one image of it.
    pub(crate) fn memory(problem: &Problem) -> f64 {
        let (m, rank) = (problem.b.len(), count(problem).min(problem.b.len()));
        memory::of_numbers(((2 * m + rank) * rank) as f64)
    }

    fn push(&mut self, number: usize, mut normal: Vec<f64>, cost: f64) {
        let (rank, length) = (self.independent.len(), norm2(&normal));
        let miss = cost - dot(&normal, &self.point);
        let mut along = vec![0.0; rank];
        // The second pass removes what rounding left in the first.
        for _ in 0..2 {
            let part = self.coordinates(&normal);
            gemv(-1.0, self.basis(), &part, 1.0, &mut normal, Threads::Pool);
            axpy(1.0, &part, &mut along);
        }
        let new = norm2(&normal);
        if new > DEPENDENT * length && rank < self.basis.cols() {
            scale(new.recip(), &mut normal);
            axpy(miss / new, &normal, &mut self.point);
            self.basis.col_mut(rank).copy_from_slice(&normal);
            along.push(new);
            self.triangle.col_mut(rank)[..=rank].copy_from_slice(&along);
            self.independent.push(number);
        } else if miss.abs() > CONTRADICTION * (cost.abs() + length * norm2(&self.point)) {
            let mut x = self.combination(along);
            x[number] = -1.0;
            scale(-miss.recip(), &mut x);
            self.contradiction.get_or_insert(x);
        }
    }

    /// Q: orthonormal columns that span those of F.
    pub(crate) fn basis(&self) -> MatRef<'_> {
        let (rows, rank) = (self.basis.rows(), self.independent.len());
        self.basis.as_ref().sub(0, 0, rows, rank)
    }

    fn coordinates(&self, vector: &[f64]) -> Vec<f64> {
        let mut along = vec![0.0; self.independent.len()];
        gemv(
            1.0,
            self.basis().t(),
            vector,
            0.0,
            &mut along,
            Threads::Pool,
        );
        along
    }

    /// The x with Fx = Q `along`.
    fn combination(&self, mut along: Vec<f64>) -> Vec<f64> {
        let triangle = self.triangle.as_ref().sub(0, 0, along.len(), along.len());
        trsv(Triangle::Upper, Diagonal::NonUnit, triangle, &mut along);
        let mut x = vec![0.0; self.count];
        for (&number, weight) in self.independent.iter().zip(along) {
            x[number] = weight;
        }
        x
    }

    /// Sets the free entries of `x`, which were zero, so that A(X) is nearest to `rhs`.
    pub(crate) fn complete(&self, problem: &Problem, rhs: &[f64], x: &mut [SymmetricBlock]) {
        if self.count == 0 {
            return;
        }
        let mut residual = rhs.to_vec();
        for (data, block) in problem.data.iter().zip(&*x) {
            let negated = data.pattern().positions().map(|(i, j)| -block.get(i, j));
            data.add_traces(&negated.collect::<Vec<_>>(), &mut residual);
        }
        write_free(problem, &self.combination(self.coordinates(&residual)), x);
    }

    /// An X that proves the equalities inconsistent, if they are.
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
