//! Writes a sparse symmetric matrix as a short sum of squares, where it is one.

use super::Nonzero;

/// What may be left of a matrix that counts as factored, relative to its diagonal.
const ROUNDING: f64 = 1e-14;
/// Sorting costs about this many times as much for each entry as marking does for each row.
const SORTING_COST: usize = 8;
/// An entry off the diagonal may be left with more, since it collects the errors of two rows.
const OFF_DIAGONAL_ROUNDING: f64 = 4.0 * ROUNDING;

/// The matrix `sign` * sum of l l' over the `columns` l, which are indexed like `rows`.
#[derive(Clone, Debug)]
pub(crate) struct Squares {
    pub(crate) sign: f64,
    /// The rows in which the matrix has entries, ascending.
    pub(crate) rows: Vec<u32>,
    pub(crate) columns: Vec<Vec<f64>>,
    /// The index in `rows` of each column's pivot. Later columns are zero there.
    pub(crate) pivots: Vec<usize>,
}

/// The rows in which a matrix has entries, ascending.
pub(crate) fn support(entries: &[Nonzero]) -> Vec<u32> {
    let order = entries
        .iter()
        .map(|e| e.row as usize + 1)
        .max()
        .unwrap_or(0);
    if entries.len() < order / SORTING_COST {
        let mut rows: Vec<u32> = entries.iter().flat_map(|e| [e.row, e.col]).collect();
        rows.sort_unstable();
        rows.dedup();
        return rows;
    }
    let mut used = vec![false; order];
    for entry in entries {
        (used[entry.row as usize], used[entry.col as usize]) = (true, true);
    }
    (0..order as u32)
        .filter(|&row| used[row as usize])
        .collect()
}

/// The same matrix on its `support` alone.
pub(crate) fn restrict(entries: &[Nonzero], support: &[u32]) -> Vec<Nonzero> {
    if support
        .last()
        .is_none_or(|&last| last as usize + 1 == support.len())
    {
        return entries.to_vec();
    }
    let local = |row: u32| support.partition_point(|&other| other < row) as u32;
    entries
        .iter()
        .map(|e| Nonzero {
            row: local(e.row),
            col: local(e.col),
            value: e.value,
        })
        .collect()
}

impl Squares {
    /// Factors a semidefinite matrix of either sign by Cholesky's method with pivoting, unless it
    /// is indefinite or its rank is above `max_rank`.
    pub(crate) fn of(entries: &[Nonzero], max_rank: usize) -> Option<Squares> {
        let sign = entries.iter().find(|e| e.row == e.col)?.value.signum();
        let rows = support(entries);
        let on_diagonal = || {
            entries
                .iter()
                .filter(|e| e.row == e.col)
                .map(|e| sign * e.value)
        };
        if on_diagonal().filter(|&value| value > 0.0).count() < rows.len() {
            return None;
        }
        let diagonal: Vec<f64> = on_diagonal().collect();
        let entries = restrict(entries, &rows);
        let mut left = diagonal.clone();
        let mut squares = Squares {
            sign,
            rows,
            columns: Vec::new(),
            pivots: Vec::new(),
        };
        loop {
            let open = (0..left.len()).filter(|&i| left[i] > ROUNDING * diagonal[i]);
            let Some(pivot) = open.max_by(|&i, &j| left[i].total_cmp(&left[j])) else {
                break;
            };
            if squares.columns.len() == max_rank {
                return None;
            }
            let column = squares.next_column(&entries, pivot, left[pivot]);
            left.iter_mut()
                .zip(&column)
                .for_each(|(left, l)| *left -= l * l);
            left[pivot] = 0.0;
            squares.columns.push(column);
            squares.pivots.push(pivot);
        }
        squares.reproduces(&entries, &diagonal).then_some(squares)
    }

    fn next_column(&self, entries: &[Nonzero], pivot: usize, square: f64) -> Vec<f64> {
        let mut column = vec![0.0; self.rows.len()];
        for entry in entries {
            let (i, j) = entry.at();
            if i == pivot || j == pivot {
                column[i + j - pivot] = self.sign * entry.value;
            }
        }
        for earlier in &self.columns {
            eigencut_linalg::axpy(-earlier[pivot], earlier, &mut column);
        }
        self.pivots.iter().for_each(|&done| column[done] = 0.0);
        eigencut_linalg::scale(1.0 / square.sqrt(), &mut column);
        column
    }

    fn reproduces(&self, entries: &[Nonzero], diagonal: &[f64]) -> bool {
        let roots: Vec<f64> = diagonal.iter().map(|value| value.sqrt()).collect();
        let mut rest = entries.iter().peekable();
        let mut column = Vec::new();
        (0..roots.len()).all(|j| {
            column.clear();
            column.resize(roots.len() - j, 0.0);
            while let Some(entry) = rest.next_if(|e| e.col as usize == j) {
                column[entry.row as usize - j] = self.sign * entry.value;
            }
            for l in &self.columns {
                eigencut_linalg::axpy(-l[j], &l[j..], &mut column);
            }
            column
                .iter()
                .zip(&roots[j..])
                .all(|(left, root)| left.abs() <= OFF_DIAGONAL_ROUNDING * root * roots[j])
        })
    }
}
