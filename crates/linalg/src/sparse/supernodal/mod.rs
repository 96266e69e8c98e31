//! The factorisation P'A P = L S L', where S is a diagonal of given signs and the permutation P
//! depends on the pattern alone. It exists if A is definite or quasi-definite (Vanderbei,
//! "Symmetric quasidefinite matrices").
//!
//! A *step* is a row of P'A P. A *supernode* is a run of columns of L with one pattern, stored as a
//! dense block. Each is computed from the earlier ones that have rows in it, as in Ng and Peyton,
//! "Block sparse Cholesky algorithms on advanced uniprocessor computers".

mod amalgamation;
mod columns;
mod factor;
mod inverse;
mod panel;
mod placement;
mod schedule;
mod solve;
mod strips;
mod symbolic;
mod update;
mod watch;

use super::ordering::{self, Compressed};
pub use factor::Factor;
pub use panel::Pivots;
pub use symbolic::Symbolic;

/// The lower triangle by columns: rows ascend in each column, and the diagonal is present and first.
#[derive(Clone, Debug)]
pub struct LowerPattern {
    /// Column j is `starts[j]..starts[j + 1]` of `rows`.
    pub starts: Vec<usize>,
    /// The row of each entry.
    pub rows: Vec<u32>,
}

impl LowerPattern {
    #[inline]
    pub(super) fn order(&self) -> usize {
        self.starts.len().saturating_sub(1)
    }

    #[inline]
    pub(super) fn col(&self, j: usize) -> &[u32] {
        &self.rows[self.starts[j]..self.starts[j + 1]]
    }

    #[track_caller]
    fn check(&self) {
        let is_sound = |j: usize| {
            let column = self.col(j);
            column.first() == Some(&(j as u32))
                && (column[column.len() - 1] as usize) < self.order()
                && (column.iter().zip(&column[1..])).fold(true, |all, (a, b)| all & (a < b))
        };
        assert!(
            self.order() < super::NONE as usize && (0..self.order()).all(is_sound),
            "each column of a lower pattern must ascend from its diagonal"
        );
    }
}

/// The row that each step eliminates, by approximate minimum degree. It is a postorder of its
/// elimination tree.
#[track_caller]
pub fn minimum_degree(pattern: &LowerPattern) -> Vec<usize> {
    let Ok(rows) = minimum_degree_while(pattern, || Ok::<_, std::convert::Infallible>(()));
    rows
}

/// The same, which ends at the first error of `poll`.
#[track_caller]
pub fn minimum_degree_while<Halt>(
    pattern: &LowerPattern,
    poll: impl Fn() -> Result<(), Halt>,
) -> Result<Vec<usize>, Halt> {
    pattern.check();
    let compressed = Compressed::new(pattern, &[]);
    let rows = compressed.expand(&ordering::by_minimum_degree(&compressed, &poll)?.vertices);
    Ok(rows.into_iter().map(|row| row as usize).collect())
}
