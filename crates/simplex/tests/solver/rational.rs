//! The true answer to a small linear program, by Bland's simplex method in rational arithmetic.

use num_rational::BigRational;
use num_traits::{Signed, Zero};

use crate::reference::Lp;

pub(crate) fn exact(value: f64) -> BigRational {
    BigRational::from_float(value).expect("a finite number")
}

#[derive(Debug, PartialEq)]
pub(crate) enum Truth {
    /// The optimum, times -1 if it is a maximum.
    Optimum(BigRational),
    Infeasible,
    Unbounded,
}

/// Each row gives a basic variable by the nonbasic ones and, last, a constant. Every variable is at
/// least zero, and the objectives come after the rows.
struct Dictionary {
    rows: Vec<Vec<BigRational>>,
    basic: Vec<usize>,
    nonbasic: Vec<usize>,
}

impl Dictionary {
    fn constant(&self, r: usize) -> &BigRational {
        &self.rows[r][self.nonbasic.len()]
    }

    fn pivot(&mut self, r: usize, q: usize) {
        let pivot = std::mem::replace(&mut self.rows[r][q], exact(-1.0));
        let solved: Vec<_> = self.rows[r].iter().map(|a| -a / &pivot).collect();
        for row in &mut self.rows {
            let factor = std::mem::take(&mut row[q]);
            if !factor.is_zero() {
                (row.iter_mut().zip(&solved)).for_each(|(a, b)| *a += &factor * b);
            }
        }
        self.rows[r] = solved;
        std::mem::swap(&mut self.basic[r], &mut self.nonbasic[q]);
    }

    /// Minimises the last row, and returns it unless it is unbounded.
    fn minimise(&mut self) -> Option<BigRational> {
        let last = self.rows.len() - 1;
        loop {
            let improving = (0..self.nonbasic.len()).filter(|&q| self.rows[last][q].is_negative());
            let Some(q) = improving.min_by_key(|&q| self.nonbasic[q]) else {
                return Some(self.constant(last).clone());
            };
            let blocking = (0..self.basic.len()).filter(|&r| self.rows[r][q].is_negative());
            let step = |&r: &usize| (-self.constant(r) / &self.rows[r][q], self.basic[r]);
            self.pivot(blocking.min_by_key(step)?, q);
        }
    }
}

/// Each x is the difference of two variables, and variable 0 is added to every slack in phase one.
pub(crate) fn truth(lp: &Lp) -> Truth {
    let n = lp.cost.len();
    let row = |artificial: f64, a: &[f64], sign: f64, constant: f64| -> Vec<BigRational> {
        let entries = a.iter().flat_map(|a| [sign * a, -sign * a]);
        let all = [artificial].into_iter().chain(entries).chain([constant]);
        all.map(exact).collect()
    };
    let units = (0..n).map(|j| (0..n).map(|k| f64::from(j == k)).collect::<Vec<_>>());
    let mut rows = Vec::new();
    for (a, (lower, upper)) in units.chain(lp.rows.clone()).zip(lp.bounds()) {
        rows.extend(lower.is_finite().then(|| row(1.0, &a, 1.0, -lower)));
        rows.extend(upper.is_finite().then(|| row(1.0, &a, -1.0, upper)));
    }
    let slacks = rows.len();
    rows.push(row(0.0, &lp.cost, lp.sign(), 0.0));
    rows.push(row(1.0, &lp.cost, 0.0, 0.0));
    let mut dictionary = Dictionary {
        rows,
        basic: (2 * n + 1..).take(slacks).collect(),
        nonbasic: (0..=2 * n).collect(),
    };
    let worst = (0..slacks).min_by_key(|&r| dictionary.constant(r));
    if let Some(r) = worst.filter(|&r| dictionary.constant(r).is_negative()) {
        dictionary.pivot(r, 0);
        if dictionary.minimise().unwrap().is_positive() {
            return Truth::Infeasible;
        }
    }
    dictionary.rows.pop();
    // Variable 0 wins every tie, so it left the basis when it reached zero.
    let q = dictionary.nonbasic.iter().position(|&v| v == 0).unwrap();
    (dictionary.rows.iter_mut()).for_each(|row| row[q].set_zero());
    dictionary
        .minimise()
        .map_or(Truth::Unbounded, Truth::Optimum)
}
