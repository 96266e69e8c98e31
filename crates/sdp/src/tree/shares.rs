//! Sums of shares, as in the extended form of a second-order cone.
//!
//! A share is a variable that costs nothing, and occurs only on the diagonal of one minor and in one
//! row. While that row is slack, a vertex gives its shares arbitrary values. These violate the minors,
//! although the cone that they stand for holds, and cuts would be spent on nothing.

use super::affine::Affine;
use super::program::{Product, Program};

/// A row, and the minors whose shares are in it.
pub(super) struct Sum {
    row: usize,
    /// Each minor, and whether its p has the share, and not its r.
    minors: Vec<(usize, bool)>,
}

/// The side of a minor that has the share, and the other.
fn sides(minor: &Product, is_in_p: bool) -> [&Affine; 2] {
    if is_in_p {
        [&minor.p, &minor.r]
    } else {
        [&minor.r, &minor.p]
    }
}

impl Sum {
    pub(super) fn all(program: &Program) -> Vec<Sum> {
        let count = program.variable_count();
        let (mut uses, mut rows) = (vec![0; count], vec![None; count]);
        let others = program.cone_functions().chain([&program.objective]);
        others
            .flat_map(Affine::variables)
            .for_each(|j| uses[j] += 1);
        for (i, row) in program.rows.iter().enumerate() {
            (row.function.variables()).for_each(|j| (uses[j], rows[j]) = (uses[j] + 1, Some(i)));
        }
        let mut shares = Vec::new();
        for (index, minor) in program.products.iter().enumerate() {
            let share_in = |is_in_p| match sides(minor, is_in_p)[0].terms[..] {
                [(j, _)] if uses[j] == 2 && !program.is_integer[j] => {
                    Some((rows[j]?, (index, is_in_p)))
                }
                _ => None,
            };
            shares.extend(share_in(false).or_else(|| share_in(true)));
        }
        shares.sort_unstable();
        let sum = |run: &[(usize, (usize, bool))]| Sum {
            row: run[0].0,
            minors: run.iter().map(|share| share.1).collect(),
        };
        shares.chunk_by(|a, b| a.0 == b.0).map(sum).collect()
    }

    /// Gives each share the value at which its minor just holds, if the row and the bounds allow that.
    pub(super) fn settle(&self, program: &Program, x: &mut [f64]) {
        let mut old = Vec::with_capacity(self.minors.len());
        let fits = self.minors.iter().all(|&(minor, is_in_p)| {
            let minor = &program.products[minor];
            let ([own, other], w) = (sides(minor, is_in_p), minor.w[0].value(x));
            let least = if w == 0.0 {
                0.0
            } else {
                w * w / other.value(x).max(0.0)
            };
            let (j, a) = own.terms[0];
            let needed = (least - own.constant) / a;
            old.push((
                j,
                std::mem::replace(&mut x[j], program.bounds[j].nearest(needed)),
            ));
            needed.is_finite() && a * (x[j] - needed) >= 0.0
        });
        let row = &program.rows[self.row];
        let activity = row.function.value(x);
        if !(fits && row.range.nearest(activity) == activity) {
            old.into_iter().for_each(|(j, value)| x[j] = value);
        }
    }
}
