//! Finds equalities in y that are written as two inequalities.
//!
//! Seen from X they are free entries, each split into the difference of two nonnegative ones. They
//! leave the dual without an interior, and let both halves grow without bound.

use std::collections::HashMap;

use crate::data::{Block, BlockData, Problem};

/// A row of a block that holds nonnegative scalars.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Row {
    pub(crate) block: usize,
    pub(crate) row: usize,
}

/// Z is `-ratio` times as much in the `second` row as in the `first`, exactly, for every y.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Pair {
    pub(crate) first: Row,
    pub(crate) second: Row,
    /// A power of two.
    pub(crate) ratio: f64,
}

/// The constraint and the bits of each number of a row.
type Key = Vec<(u32, u64)>;

/// The power of two next below a normal number's size, with the number's sign.
fn leading_power(value: f64) -> f64 {
    const FRACTION_BITS: u32 = f64::MANTISSA_DIGITS - 1;
    f64::from_bits(value.to_bits() >> FRACTION_BITS << FRACTION_BITS)
}

/// No row is in two pairs. Rows without any constraint are in none.
pub(crate) fn find(problem: &Problem) -> Vec<Pair> {
    let scalars = problem
        .data
        .iter()
        .enumerate()
        .filter(|(_, data)| match data.shape {
            Block::Dense(order) => order == 1,
            Block::Diagonal(_) => true,
            Block::Vector(_) => false,
        });
    // Rows that wait for a partner, by their numbers over their leading power.
    let mut waiting: HashMap<Key, Vec<(Row, f64)>> = HashMap::new();
    let mut pairs = Vec::new();
    let candidates = Candidates::of(scalars.clone().map(|(_, data)| data));
    let mut number = 0;
    for (block, data) in scalars {
        let first = number;
        number += data.order();
        if !(first..number).any(|row| candidates.has_partner(row)) {
            continue;
        }
        let (by_row, costs) = (data.by_position(), data.objective_by_position());
        for row in (0..data.order()).filter(|row| candidates.has_partner(first + row)) {
            let Some(unit) = by_row[row].first().map(|entry| leading_power(entry.1)) else {
                continue;
            };
            let cost = (costs[row] != 0.0).then_some((u32::MAX, costs[row]));
            let entries = by_row[row].iter().copied().chain(cost);
            let exact = |(i, value): (u32, f64)| {
                (value / unit)
                    .is_normal()
                    .then(|| (i, (value / unit).to_bits()))
            };
            let Some(key) = entries.map(exact).collect() else {
                continue;
            };
            let (own, others) = (Row { block, row }, waiting.entry(key).or_default());
            match others
                .last()
                .copied()
                .filter(|other| (unit / other.1).is_normal() && unit / other.1 < 0.0)
            {
                Some((first, other)) => {
                    others.pop();
                    pairs.push(Pair {
                        first,
                        second: own,
                        ratio: -unit / other,
                    });
                }
                None => others.push((own, unit)),
            }
        }
    }
    pairs
}

/// A quick test that spares most problems the search: a hash of each row that does not change with
/// its sign or with a power of two.
struct Candidates(Vec<bool>);

impl Candidates {
    fn of<'a>(blocks: impl Iterator<Item = &'a BlockData>) -> Self {
        /// An odd number with well-mixed bits.
        const FACTOR: u64 = 0x9e37_79b9_7f4a_7c15;
        const SIGN_AND_EXPONENT: u32 = u64::BITS - (f64::MANTISSA_DIGITS - 1);
        let mut hashes: Vec<(u64, usize)> = Vec::new();
        for data in blocks {
            let first = hashes.len();
            hashes.extend((first..first + data.order()).map(|row| (0, row)));
            for (i, entry) in data.entries() {
                let hash = &mut hashes[first + entry.row as usize].0;
                let word =
                    (entry.value.to_bits() << SIGN_AND_EXPONENT) ^ i.map_or(0, |i| i as u64 + 1);
                *hash = (hash.rotate_left(29) ^ word).wrapping_mul(FACTOR);
            }
        }
        hashes.sort_unstable();
        let mut has_partner = vec![false; hashes.len()];
        for equal in hashes
            .chunk_by(|a, b| a.0 == b.0)
            .filter(|equal| equal.len() > 1)
        {
            equal.iter().for_each(|&(_, row)| has_partner[row] = true);
        }
        Candidates(has_partner)
    }

    fn has_partner(&self, row: usize) -> bool {
        self.0[row]
    }
}
