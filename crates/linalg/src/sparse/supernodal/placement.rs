//! Where each entry of A lies among the numbers of the factor.

use std::sync::atomic::Ordering::Relaxed;

use super::watch::{Halted, Stop, for_each_until};
use super::{LowerPattern, Symbolic};
use crate::Threads;
use crate::kernels::scatter::share;

/// Entries that a thread clears or places at a time: a tenth of a millisecond's worth.
const CHUNK: usize = 1 << 16;

/// The offset of each entry, in as few bytes as the factor allows.
#[derive(Debug)]
pub(super) enum Placement {
    Narrow(Vec<u32>),
    Wide(Vec<usize>),
}

impl Placement {
    pub(super) fn new(symbolic: &Symbolic, pattern: &LowerPattern) -> Self {
        match u32::try_from(symbolic.storage()) {
            Ok(_) => Self::Narrow(find_offsets(symbolic, pattern, |offset| offset as u32)),
            Err(_) => Self::Wide(find_offsets(symbolic, pattern, |offset| offset)),
        }
    }

    pub(super) fn len(&self) -> usize {
        match self {
            Self::Narrow(offsets) => offsets.len(),
            Self::Wide(offsets) => offsets.len(),
        }
    }

    pub(super) fn bytes(&self) -> usize {
        match self {
            Self::Narrow(offsets) => size_of_val(&offsets[..]),
            Self::Wide(offsets) => size_of_val(&offsets[..]),
        }
    }

    /// Overwrites `storage` with the lower triangle of P'A P.
    pub(super) fn assemble(
        &self,
        values: &[f64],
        storage: &mut [f64],
        threads: Threads,
        is_halted: Halted<'_>,
    ) -> Result<(), Stop> {
        let threads = threads.if_worth(storage.len(), CHUNK);
        for_each_until(threads, storage.chunks_mut(CHUNK), is_halted, |chunk| {
            chunk.fill(0.0);
            Ok(())
        })?;
        let (storage, chunks) = (share(storage), values.chunks(CHUNK).enumerate());
        for_each_until(threads, chunks, is_halted, |(index, values)| {
            let put = |at: usize, value: &f64| storage[at].store(value.to_bits(), Relaxed);
            match self {
                Self::Narrow(offsets) => (offsets[index * CHUNK..].iter().zip(values))
                    .for_each(|(&at, value)| put(at as usize, value)),
                Self::Wide(offsets) => (offsets[index * CHUNK..].iter().zip(values))
                    .for_each(|(&at, value)| put(at, value)),
            }
            Ok(())
        })
    }
}

/// Takes the columns of A by ascending step. An entry in a later row lies in the column's own
/// supernode. One in an earlier row lies in the supernode of that row, whose list of rows is thus
/// searched in one pass.
fn find_offsets<T: Clone + Default>(
    symbolic: &Symbolic,
    pattern: &LowerPattern,
    convert: impl Fn(usize) -> T,
) -> Vec<T> {
    let mut offsets = vec![T::default(); pattern.rows.len()];
    let mut positions = vec![0; symbolic.order()];
    let mut cursors = vec![0u32; symbolic.nodes.len()];
    for node in &symbolic.nodes {
        for (position, &step) in (0u32..).zip(symbolic.rows(node)) {
            positions[step as usize] = position;
        }
        for step in node.steps() {
            let column = node.values().start + (step - node.first()) * node.height();
            let j = symbolic.row_of_step[step] as usize;
            // The steps of the last supernode that was searched, and where it has this row.
            let (mut steps, mut row_at, mut height) = (0..0, 0, 0);
            for (offset, &i) in offsets[pattern.starts[j]..].iter_mut().zip(pattern.col(j)) {
                let other = symbolic.step_of_row[i as usize] as usize;
                if other >= step {
                    *offset = convert(column + positions[other] as usize);
                    continue;
                }
                if !steps.contains(&other) {
                    let index = symbolic.node_of_step[other] as usize;
                    let (owner, cursor) = (&symbolic.nodes[index], &mut cursors[index]);
                    let rows = symbolic.rows(owner);
                    while rows[*cursor as usize] as usize != step {
                        *cursor += 1;
                    }
                    (steps, height) = (owner.steps(), owner.height());
                    row_at = owner.values().start + *cursor as usize;
                }
                *offset = convert(row_at + (other - steps.start) * height);
            }
        }
    }
    offsets
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Only a factor of 32 GiB would choose the wide offsets by itself.
    #[test]
    fn wide_offsets_place_what_narrow_ones_do() {
        let pattern = LowerPattern {
            starts: vec![0, 3, 5, 6, 7],
            rows: vec![0, 1, 3, 1, 2, 2, 3],
        };
        let (symbolic, values) = (
            Symbolic::new(&pattern, &[]),
            [1.0, 2.0, 3.0, 4.0, 5.0, 6.0, 7.0],
        );
        let wide = Placement::Wide(find_offsets(&symbolic, &pattern, |offset| offset));
        let [narrow, wide] = [&symbolic.placement, &wide].map(|placement| {
            let mut storage = vec![f64::NAN; symbolic.storage()];
            placement
                .assemble(&values, &mut storage, Threads::Single, &|| false)
                .unwrap();
            storage
        });
        assert_eq!(narrow, wide);
        assert_eq!(wide.iter().sum::<f64>(), 28.0);
    }
}
