//! Columns that follow each other in a slice: room for them, and reordering them in place.

use eigencut_linalg::Mat;

/// The destination of a column that may end up anywhere.
pub(crate) const UNWANTED: usize = usize::MAX;

/// Moves column j to `destinations[j]`, by at most one swap each. The columns have `rows` entries
/// and follow each other in `entries`. The destinations are used up.
pub(crate) fn permute(entries: &mut [f64], rows: usize, destinations: &mut [usize]) {
    for here in 0..destinations.len() {
        while ![here, UNWANTED].contains(&destinations[here]) {
            let there = destinations[here];
            let (left, right) = pair(entries, rows, here, there);
            left.swap_with_slice(right);
            destinations.swap(here, there);
        }
    }
}

/// Two different columns.
#[inline]
pub(crate) fn pair(
    entries: &mut [f64],
    rows: usize,
    i: usize,
    j: usize,
) -> (&mut [f64], &mut [f64]) {
    let [first, second] = entries
        .get_disjoint_mut([i, j].map(|j| j * rows..(j + 1) * rows))
        .expect("the columns exist and differ");
    (first, second)
}

/// Aligned room for `len` numbers in a single column, which unlike `Mat::resize` it does not clear.
pub(crate) fn at_least(storage: &mut Mat, len: usize) -> &mut [f64] {
    if storage.rows() < len {
        storage.resize(len, 1);
    }
    &mut storage.as_mut_slice()[..len]
}
