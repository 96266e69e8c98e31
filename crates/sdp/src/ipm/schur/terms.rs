//! Writes a constraint as a short sum of outer products, A = sum of l r', for sparse l and r.
//!
//! Then X A G is the sum of (X l)(G r)', whose cost is the number of terms. Three forms compete:
//! one term for each nonzero column; two for each row of a set that covers all entries, as in the
//! arrow shapes of Lyapunov inequalities; and a sum of squares, as for the all-ones matrix.

use std::cmp::Reverse;

use crate::data::{Nonzero, Squares, restrict, support};

/// The largest rank for which a sum of squares is sought.
const MAX_SQUARES: usize = 8;

type SparseVector = Vec<(u32, f64)>;

struct Term {
    left: SparseVector,
    right: SparseVector,
}

/// The vectors l and r of each term, end to end.
pub(super) struct Terms {
    bounds: Box<[u32]>,
    rows: Box<[u32]>,
    values: Box<[f64]>,
}

/// The rows and the values of one of them.
pub(super) type Entries<'a> = (&'a [u32], &'a [f64]);

impl Terms {
    /// `rows` has the row of the block for each row of the `terms`.
    fn pack(terms: &[Term], rows: &[u32]) -> Self {
        let vectors = || terms.iter().flat_map(|term| [&term.left, &term.right]);
        let ends = vectors().scan(0, |end, vector| {
            *end += vector.len() as u32;
            Some(*end)
        });
        let entries = vectors().flatten();
        Terms {
            bounds: std::iter::once(0).chain(ends).collect(),
            rows: entries
                .clone()
                .map(|entry| rows[entry.0 as usize])
                .collect(),
            values: entries.map(|entry| entry.1).collect(),
        }
    }

    pub(super) fn len(&self) -> usize {
        self.bounds.len() / 2
    }

    /// l and r of term `k`.
    pub(super) fn get(&self, k: usize) -> [Entries<'_>; 2] {
        [2 * k, 2 * k + 1].map(|vector| {
            let span = self.bounds[vector] as usize..self.bounds[vector + 1] as usize;
            (&self.rows[span.clone()], &self.values[span])
        })
    }
}

/// The shortest of the three forms.
pub(super) fn shortest(entries: &[Nonzero]) -> Terms {
    let rows = support(entries);
    let mut columns: Vec<SparseVector> = vec![Vec::new(); rows.len()];
    for entry in restrict(entries, &rows) {
        columns[entry.col as usize].push((entry.row, entry.value));
        if entry.row != entry.col {
            columns[entry.row as usize].push((entry.col, entry.value));
        }
    }
    let mut terms = by_cover(&columns);
    if terms.len() >= columns.len() {
        let term = |(p, left): (usize, SparseVector)| Term {
            left,
            right: vec![(p as u32, 1.0)],
        };
        terms = columns.into_iter().enumerate().map(term).collect();
    }
    // A sum of fewer squares than rows has many more entries than rows.
    if terms.len() > 1
        && 2 * entries.len() >= 3 * rows.len()
        && let Some(squares) = Squares::of(entries, MAX_SQUARES.min(terms.len() - 1))
    {
        let vector = |l: &[f64], sign: f64| {
            (0..)
                .zip(l)
                .filter(|&(_, &v)| v != 0.0)
                .map(|(p, v)| (p, sign * v))
                .collect()
        };
        terms = squares
            .columns
            .iter()
            .map(|l| Term {
                left: vector(l, squares.sign),
                right: vector(l, 1.0),
            })
            .collect();
    }
    Terms::pack(&terms, &rows)
}

/// Takes the rows from the fullest down, each with the entries that no earlier row took.
fn by_cover(columns: &[SparseVector]) -> Vec<Term> {
    let mut order: Vec<u32> = (0..columns.len() as u32).collect();
    order.sort_by_key(|&p| Reverse(columns[p as usize].len()));
    let mut taken = vec![false; columns.len()];
    let mut terms = Vec::new();
    for p in order {
        let row: SparseVector = columns[p as usize]
            .iter()
            .copied()
            .filter(|&(q, _)| !taken[q as usize])
            .collect();
        taken[p as usize] = true;
        let mirror: SparseVector = row.iter().copied().filter(|&(q, _)| q != p).collect();
        if !row.is_empty() {
            terms.push(Term {
                left: row,
                right: vec![(p, 1.0)],
            });
        }
        if !mirror.is_empty() {
            terms.push(Term {
                left: vec![(p, 1.0)],
                right: mirror,
            });
        }
        if terms.len() >= columns.len() {
            break;
        }
    }
    terms
}
