//! The quadratic forms d'C d and d'A_i d, for a batch of vectors d at once.
//!
//! The vectors are transposed, so that entry r of all of them is contiguous. A nonzero at (r, c)
//! then serves a whole tile of vectors with a few vector instructions, and the sums stay in
//! registers until its matrix ends.

use eigencut_linalg::simd::{Simd, dispatch};
use eigencut_linalg::{Mat, MatRef, Threads};

use super::PARALLEL_WORK;
use crate::data::{BlockData, Nonzero};

/// The vectors that share one pass over the nonzeros: two cache lines of each row.
const TILE: usize = 16;
/// The vector units make this work several times cheaper than its count suggests.
const SIMD_SPEEDUP: f64 = 4.0;

/// Storage for the forms of one block, reused from batch to batch.
#[derive(Clone, Debug, Default)]
pub(crate) struct Coefficients {
    /// Column t holds tile t of the vectors, row after row.
    tiles: Mat,
    /// Column t holds the forms of tile t, matrix after matrix, with C first.
    values: Mat,
}

/// The forms of one batch, numbered like its vectors.
#[derive(Clone, Copy)]
pub(crate) struct Forms<'a> {
    data: &'a BlockData,
    values: &'a Mat,
}

impl Forms<'_> {
    /// d'C d for vector `k`.
    pub(crate) fn offset(&self, k: usize) -> f64 {
        self.values[(k % TILE, k / TILE)]
    }

    /// (i, d'A_i d) for vector `k`, and each A_i that has entries in the block.
    pub(crate) fn normal(&self, k: usize) -> impl Iterator<Item = (usize, f64)> {
        let forms = self.values.col(k / TILE).chunks_exact(TILE).skip(1);
        let members = self.data.ranges().zip(forms);
        members.map(move |((i, _), forms)| (i, forms[k % TILE]))
    }

    /// Sets `row[i]` to d'A_i d for vector `k` and every i.
    pub(crate) fn write_normal(&self, k: usize, row: &mut [f64]) {
        row.fill(0.0);
        self.normal(k).for_each(|(i, form)| row[i] = form);
    }
}

impl Coefficients {
    /// What the forms of this many vectors cost, in multiplications outside the vector units.
    pub(crate) fn work(data: &BlockData, count: usize) -> f64 {
        (data.nonzeros().len() * count.next_multiple_of(TILE)) as f64 / SIMD_SPEEDUP
    }

    /// The forms of the columns of `vectors`, in about two operations for each nonzero and column.
    pub(crate) fn compute<'a>(
        &'a mut self,
        data: &'a BlockData,
        vectors: MatRef<'_>,
        threads: Threads,
    ) -> Forms<'a> {
        let (order, count) = (data.order(), vectors.cols());
        let (tile_len, forms_len) = (order * TILE, (1 + data.ranges().len()) * TILE);
        self.tiles.resize(tile_len, count.div_ceil(TILE));
        self.values.resize(forms_len, count.div_ceil(TILE));
        for k in 0..count {
            let rows = self.tiles.col_mut(k / TILE).chunks_exact_mut(TILE);
            rows.enumerate()
                .for_each(|(r, row)| row[k % TILE] = vectors[(r, k)]);
        }
        let pass = |(tile, forms): (&[f64], &mut [f64])| {
            dispatch!(simd => tile_forms(simd, data, tile.as_chunks().0, forms.as_chunks_mut().0));
        };
        let (tiles, values) = (self.tiles.as_slice(), self.values.as_mut_slice());
        let is_large = Self::work(data, count) > PARALLEL_WORK;
        let threads = if is_large { threads } else { Threads::Single };
        threads.for_each(
            tiles.chunks(tile_len).zip(values.chunks_mut(forms_len)),
            pass,
        );
        let values = &self.values;
        Forms { data, values }
    }
}

#[inline(always)]
fn tile_forms<S: Simd>(simd: S, data: &BlockData, rows: &[[f64; TILE]], forms: &mut [[f64; TILE]]) {
    matrix_forms(simd, data.objective(), rows, &mut forms[0]);
    for ((_, entries), forms) in data.constraints().zip(&mut forms[1..]) {
        matrix_forms(simd, entries, rows, forms);
    }
}

#[inline(always)]
fn matrix_forms<S: Simd>(
    simd: S,
    entries: &[Nonzero],
    rows: &[[f64; TILE]],
    out: &mut [f64; TILE],
) {
    // The narrowest vectors have two lanes; wider ones leave the later sums unused.
    let mut sums = [simd.splat(0.0); TILE / 2];
    let sums = &mut sums[..TILE / S::LANES];
    for entry in entries {
        let (left, right) = (&rows[entry.row as usize], &rows[entry.col as usize]);
        let weight = simd.splat(entry.weight());
        for (part, sum) in sums.iter_mut().enumerate() {
            let at = part * S::LANES;
            *sum = simd.mul_add(
                weight,
                simd.load(&left[at..]) * simd.load(&right[at..]),
                *sum,
            );
        }
    }
    for (part, &sum) in sums.iter().enumerate() {
        simd.store(&mut out[part * S::LANES..], sum);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::data::Block;

    #[test]
    fn forms_match_the_definition_across_tiles() {
        let (order, count) = (7, 2 * TILE + 3);
        let matrix = |seed: usize| {
            let places = (0..order).flat_map(|j| (j..order).map(move |i| (i, j)));
            let kept = places.filter(move |(i, j)| !(i + 2 * j + seed).is_multiple_of(3));
            kept.map(move |(i, j)| Nonzero::new(i, j, ((seed + 5 * i + j) as f64).sin()))
        };
        let mut data = BlockData::new(Block::Dense(order), matrix(0));
        data.push(1, matrix(1));
        data.push(3, matrix(2));
        let vectors = Mat::from_fn(order, count, |r, k| ((3 * r + 11 * k) as f64).cos());

        let mut coefficients = Coefficients::default();
        let forms = coefficients.compute(&data, vectors.as_ref(), Threads::Pool);
        let mut row = [f64::NAN; 4];
        for k in 0..count {
            let d = vectors.col(k);
            let term = |e: Nonzero| e.weight() * d[e.at().0] * d[e.at().1];
            let form = |seed| matrix(seed).map(term).sum::<f64>();
            forms.write_normal(k, &mut row);
            assert!((forms.offset(k) - form(0)).abs() < 1e-13);
            for (found, expected) in row.iter().zip([0.0, form(1), 0.0, form(2)]) {
                assert!((found - expected).abs() < 1e-13);
            }
        }
    }
}
