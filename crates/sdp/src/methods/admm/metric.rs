//! Scales the rows of X and Z until their diagonals are alike.
//!
//! The ADMM converges fastest where the positive eigenvalues of X and of σZ are all of one size. The
//! congruence X → D⁻¹XD⁻¹, Z → DZD with a diagonal D keeps the cones and complementarity, and gets as
//! near to that as a sparse AA' allows. A vector cone has one scale, so a slack that stays positive
//! comes to weigh next to nothing in its constraint.

use eigencut_linalg::norm2;

use super::operators::Iterate;
use super::space::Space;
use crate::data::Block;
use crate::numerics::packed::cones;
use crate::numerics::triangle;

/// An entry counts as at least this share of the root mean square, since one of x and z is often 0.
const FLOOR: f64 = 0.03;
/// The share of a row's imbalance, in logarithms, that one change removes.
const DAMPING: f64 = 0.5;
/// No entry of D moves further than this factor from where it began.
const MAX_SCALE: f64 = 30.0;

/// The diagonal of D, with one entry for each vector cone.
#[derive(Default)]
pub(super) struct Metric(Vec<f64>);

/// The diagonal of each matrix and the norm of each other cone, over their root mean square.
fn sizes(space: &Space<'_>, vector: &[f64]) -> Option<Vec<f64>> {
    let mut sizes = Vec::new();
    for (shape, span) in space.problem.blocks().zip(&space.spans) {
        match shape {
            Block::Dense(order) => {
                sizes.extend((0..order).map(|j| vector[span.end - triangle(order - j)]))
            }
            Block::Diagonal(_) | Block::Vector(_) => {
                sizes.extend(cones(shape, span.start).map(|cone| norm2(&vector[cone])))
            }
        }
    }
    let mean = norm2(&sizes) / (sizes.len() as f64).sqrt();
    sizes.iter_mut().for_each(|size| *size /= mean);
    mean.is_normal().then_some(sizes)
}

impl Metric {
    /// Moves D towards what suits `point`, and returns the factor of each coordinate.
    pub(super) fn adapt(&mut self, space: &Space<'_>, point: &Iterate) -> Option<Vec<f64>> {
        let (primal, dual) = (sizes(space, &point.x)?, sizes(space, &point.z)?);
        self.0.resize(primal.len(), 1.0);
        let change = |((scale, x), z): ((&mut f64, f64), f64)| {
            let wanted = (x.hypot(FLOOR) / z.hypot(FLOOR)).powf(DAMPING / 4.0);
            let new = (*scale * wanted).clamp(MAX_SCALE.recip(), MAX_SCALE);
            new / std::mem::replace(scale, new)
        };
        let mut changes = self.0.iter_mut().zip(primal).zip(dual).map(change);
        let mut factors = Vec::with_capacity(space.len());
        for shape in space.problem.blocks() {
            match shape {
                Block::Dense(order) => {
                    let rows: Vec<f64> = changes.by_ref().take(order).collect();
                    for (j, column) in rows.iter().enumerate() {
                        factors.extend(rows[j..].iter().map(|row| row * column));
                    }
                }
                Block::Diagonal(_) | Block::Vector(_) => {
                    for (cone, change) in cones(shape, 0).zip(&mut changes) {
                        factors.extend(cone.map(|_| change * change));
                    }
                }
            }
        }
        Some(factors)
    }
}
