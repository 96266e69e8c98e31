//! Rational arithmetic on a problem's data, which shares nothing with the checker.

use eigencut_sdp::{Entry, PrimalMatrix, Problem};
use num_rational::BigRational;
use num_traits::{Signed, Zero};

/// A full symmetric matrix over the rows of all blocks.
type Matrix = Vec<Vec<BigRational>>;

pub(crate) fn rational(value: f64) -> BigRational {
    BigRational::from_float(value).unwrap()
}

fn trace(a: &Matrix, b: &Matrix) -> BigRational {
    let pairs = a.iter().flatten().zip(b.iter().flatten());
    pairs
        .filter(|(a, _)| !a.is_zero())
        .map(|(a, b)| a * b)
        .sum()
}

fn add_multiple(sum: &mut Matrix, weight: &BigRational, matrix: &Matrix) {
    let pairs = sum.iter_mut().flatten().zip(matrix.iter().flatten());
    pairs.for_each(|(sum, entry)| *sum += weight * entry);
}

/// By symmetric elimination: no pivot is negative, and a zero one has a zero column.
fn is_semidefinite(mut a: Matrix) -> bool {
    for k in 0..a.len() {
        let pivot_row = a[k].clone();
        if !pivot_row[k].is_positive() {
            if pivot_row[k..].iter().any(|entry| !entry.is_zero()) {
                return false;
            }
            continue;
        }
        for i in k + 1..a.len() {
            let ratio = &pivot_row[i] / &pivot_row[k];
            (k..a.len()).for_each(|j| a[i][j] -= &ratio * &pivot_row[j]);
        }
    }
    true
}

/// A solution of a semidefinite system, with zero where a pivot is, unless there is none.
fn solve(mut gram: Matrix, mut rhs: Vec<BigRational>) -> Option<Vec<BigRational>> {
    let m = rhs.len();
    for k in 0..m {
        let (pivot_row, value) = (gram[k].clone(), rhs[k].clone());
        for i in (0..m).filter(|&i| i != k && !pivot_row[k].is_zero()) {
            let ratio = &gram[i][k] / &pivot_row[k];
            (0..m).for_each(|j| gram[i][j] -= &ratio * &pivot_row[j]);
            rhs[i] -= &ratio * &value;
        }
    }
    let unknown = |k: usize| match gram[k][k].is_zero() {
        true => rhs[k].is_zero().then(BigRational::zero),
        false => Some(&rhs[k] / &gram[k][k]),
    };
    (0..m).map(unknown).collect()
}

pub(crate) struct Exact {
    firsts: Vec<usize>,
    c: Matrix,
    a: Vec<Matrix>,
    b: Vec<BigRational>,
}

impl Exact {
    pub(crate) fn of(problem: &Problem) -> Self {
        let mut firsts = vec![0];
        for block in problem.blocks() {
            firsts.push(firsts[firsts.len() - 1] + block.order());
        }
        let mut exact = Exact {
            firsts,
            c: Vec::new(),
            a: Vec::new(),
            b: problem.rhs().iter().map(|&b| rational(b)).collect(),
        };
        exact.c = exact.matrix(problem.objective_entries());
        for i in 0..exact.b.len() {
            let entries = problem.constraint_entries().filter(|entry| entry.0 == i);
            exact.a.push(exact.matrix(entries.map(|entry| entry.1)));
        }
        exact
    }

    fn matrix(&self, entries: impl Iterator<Item = Entry>) -> Matrix {
        let order = self.firsts[self.firsts.len() - 1];
        let mut matrix = vec![vec![BigRational::zero(); order]; order];
        for entry in entries {
            let (i, j) = (
                self.firsts[entry.block] + entry.row,
                self.firsts[entry.block] + entry.col,
            );
            (matrix[i][j], matrix[j][i]) = (rational(entry.value), rational(entry.value));
        }
        matrix
    }

    /// b'y, if A'(y) + `c_weight` C is semidefinite.
    pub(crate) fn dual_value(&self, y: &[f64], c_weight: f64) -> Option<BigRational> {
        let mut z = self.matrix(std::iter::empty());
        add_multiple(&mut z, &rational(c_weight), &self.c);
        for (a, &y) in self.a.iter().zip(y) {
            add_multiple(&mut z, &rational(y), a);
        }
        is_semidefinite(z).then(|| self.b.iter().zip(y).map(|(b, &y)| b * rational(y)).sum())
    }

    /// tr(CX*), if the X* nearest to X with A(X*) = `b_weight` b is semidefinite. The distance of
    /// entry (i, j) is relative to the root of X_ii X_jj, to a power of two.
    pub(crate) fn primal_value(&self, x: &PrimalMatrix, b_weight: f64) -> Option<BigRational> {
        let mut matrix = self.matrix(x.entries());
        let diagonal = x
            .block_orders()
            .enumerate()
            .flat_map(|(block, order)| (0..order).map(move |i| x.get(block, i, i)));
        let weights: Vec<_> = diagonal
            .map(|entry| rational(entry.log2().round().exp2()))
            .collect();
        let weighted = |a: &Matrix| -> Matrix {
            let row = |i: usize| {
                (0..a.len())
                    .map(|j| &a[i][j] * &weights[i] * &weights[j])
                    .collect()
            };
            (0..a.len()).map(row).collect()
        };
        let directions: Vec<Matrix> = self.a.iter().map(weighted).collect();
        let gram = self
            .a
            .iter()
            .map(|a| directions.iter().map(|d| trace(a, d)).collect());
        let residual = self
            .a
            .iter()
            .zip(&self.b)
            .map(|(a, b)| b * rational(b_weight) - trace(a, &matrix));
        for (step, direction) in solve(gram.collect(), residual.collect())?
            .iter()
            .zip(&directions)
        {
            add_multiple(&mut matrix, step, direction);
        }
        let value = trace(&self.c, &matrix);
        is_semidefinite(matrix).then_some(value)
    }
}

#[test]
fn elimination_tells_singular_from_indefinite() {
    let matrix = |corner: f64| [[4.0, 2.0], [2.0, corner]].map(|row| row.map(rational).to_vec());
    assert!(is_semidefinite(matrix(1.0).to_vec()));
    assert!(!is_semidefinite(matrix(1f64.next_down()).to_vec()));
}
