//! Sparse symmetric matrices: storage, products and factorisations.

mod analysed;
mod cholesky;
mod ldl;
mod matrix;
mod ordering;
mod products;
pub mod supernodal;

pub use cholesky::SparseCholesky;
pub use ldl::SparseLdl;
pub use matrix::SparseSymmetric;
pub use products::{spmm, spmv};

/// No vertex, or no supernode.
const NONE: u32 = u32::MAX;

/// Zero, then the sum after each count.
fn running_sums(counts: impl IntoIterator<Item = usize>) -> Vec<usize> {
    let sums = counts.into_iter().scan(0, |sum, count| {
        *sum += count;
        Some(*sum)
    });
    std::iter::once(0).chain(sums).collect()
}

/// The indices of `keys`, sorted stably by their keys, and where each key below `bound` starts.
fn group_by_key(keys: &[u32], bound: usize) -> (Vec<u32>, Vec<usize>) {
    let mut counts = vec![0; bound];
    keys.iter().for_each(|&key| counts[key as usize] += 1);
    let starts = running_sums(counts.iter().copied());
    let mut indices = vec![0; keys.len()];
    for (index, &key) in keys.iter().enumerate().rev() {
        counts[key as usize] -= 1;
        indices[starts[key as usize] + counts[key as usize]] = index as u32;
    }
    (indices, starts)
}

fn invert(permutation: &[u32]) -> Vec<u32> {
    let mut inverse = vec![0; permutation.len()];
    for (index, &image) in permutation.iter().enumerate() {
        inverse[image as usize] = index as u32;
    }
    inverse
}
