//! Cuts as half-spaces of the original y, for an observer that draws them.

use eigencut_linalg::{Mat, MatRef, Threads};

use super::Monitor;
use crate::data::HalfSpace;
use crate::numerics::Coefficients;

/// With more constraints there is no picture, and the list would only cost time.
const MAX_DIMENSIONS: usize = 3;

/// The cut of each column of each block's batch, or none if they cannot be drawn.
pub(crate) fn half_spaces(batches: &[Mat], monitor: &Monitor<'_>) -> Vec<HalfSpace> {
    let blocks = batches.iter().enumerate();
    let columns =
        blocks.flat_map(|(block, batch)| (0..batch.cols()).map(move |k| (block, batch.col(k))));
    half_spaces_of(columns, monitor)
}

/// The same for vectors that each come with their block.
pub(crate) fn half_spaces_of<'a>(
    vectors: impl Iterator<Item = (usize, &'a [f64])>,
    monitor: &Monitor<'_>,
) -> Vec<HalfSpace> {
    let (original, presolved) = (monitor.original(), monitor.presolved());
    if original.b.len() > MAX_DIMENSIONS || !presolved.restatement.is_empty() {
        return Vec::new();
    }
    let mut coefficients = Coefficients::default();
    vectors
        .map(|(block, vector)| {
            let (block, d) = presolved.expand_vector(block, vector);
            let d = MatRef::from_slice(&d, d.len(), 1);
            let forms = coefficients.compute(&original.data[block], d, Threads::Single);
            let (mut normal, offset) = (vec![0.0; original.b.len()], forms.offset(0));
            forms.write_normal(0, &mut normal);
            HalfSpace { normal, offset }
        })
        .collect()
}
