//! The dual feasible region of a problem with two constraints, for drawing.
//!
//! It is the cutting-plane idea in the plane: a polygon is cut by d'Z(y) d >= 0, for the least
//! eigenvector d at one of its corners, until no cut takes off more than can be seen.

use eigencut_eigen::{Select, SymmetricEigen};
use eigencut_linalg::{Mat, Threads};

use super::{ModelError, require};
use crate::data::{Block, BlockData, HalfSpace, Nonzero, Problem};

/// A cut is made only if it is deeper than this share of the window: a tenth of a pixel.
const RESOLUTION: f64 = 2e-4;
/// A circle needs about 300 corners tried at that resolution.
const MAX_TRIALS: usize = 2000;
/// The sum of the cubed orders of the dense blocks, at which the outline takes about a second.
const MAX_WORK: f64 = 6.4e7;

/// The corners, in turn, of a polygon round the y with Z(y) positive semidefinite that lie in the
/// rectangle from `low` to `high`. It is close enough to draw, and empty if there are no such y.
///
/// # Errors
///
/// The problem does not have two constraints, its dense blocks are larger than one of order 400,
/// or the rectangle is empty or not finite.
pub fn feasible_outline(
    problem: &Problem,
    low: [f64; 2],
    high: [f64; 2],
) -> Result<Vec<[f64; 2]>, ModelError> {
    require(
        problem.b.len() == 2,
        "only a problem with two constraints has an outline",
    )?;
    let sides = [high[0] - low[0], high[1] - low[1]];
    require(
        sides.iter().all(|side| side.is_finite() && *side > 0.0),
        "the rectangle is empty or not finite",
    )?;
    let dense = problem.data.iter().filter(|data| match data.shape {
        Block::Dense(_) => true,
        Block::Diagonal(_) | Block::Vector(_) => false,
    });
    if dense
        .clone()
        .map(|data| (data.order() as f64).powi(3))
        .sum::<f64>()
        > MAX_WORK
    {
        return Err(ModelError::TooLarge(
            "the blocks are too large to outline".to_owned(),
        ));
    }

    let corners = [low, [high[0], low[1]], high, [low[0], high[1]]];
    let mut polygon = Polygon(
        corners
            .map(|at| Corner {
                at,
                is_tried: false,
            })
            .to_vec(),
    );
    for cut in problem.data.iter().flat_map(diagonal_cuts) {
        polygon.clip(&cut);
    }
    let (mut eigen, mut z) = (SymmetricEigen::new(), Mat::default());
    for _ in 0..MAX_TRIALS {
        let Some(corner) = polygon.0.iter_mut().find(|corner| !corner.is_tried) else {
            break;
        };
        corner.is_tried = true;
        let y = corner.at;
        for data in dense.clone() {
            data.combine_dense(&y, -1.0, &mut z);
            let Ok(pairs) = eigen.pairs(z.as_ref(), Select::Least(1), Threads::Single) else {
                continue;
            };
            let cut = cut_of(data, pairs.vectors().col(0));
            let across = (cut.normal[0] * sides[0]).hypot(cut.normal[1] * sides[1]);
            if slack(&cut, y) < -RESOLUTION * across {
                polygon.clip(&cut);
            }
        }
    }
    Ok(polygon.0.iter().map(|corner| corner.at).collect())
}

fn diagonal_cuts(data: &BlockData) -> Vec<HalfSpace> {
    let mut cuts = vec![
        HalfSpace {
            normal: vec![0.0; 2],
            offset: 0.0
        };
        data.order()
    ];
    let is_diagonal = |entry: &&Nonzero| entry.row == entry.col;
    for entry in data.objective().iter().filter(is_diagonal) {
        cuts[entry.at().0].offset = entry.value;
    }
    for (i, a) in data.constraints() {
        for entry in a.iter().filter(is_diagonal) {
            cuts[entry.at().0].normal[i] = entry.value;
        }
    }
    cuts
}

fn cut_of(data: &BlockData, d: &[f64]) -> HalfSpace {
    let form = |matrix: &[Nonzero]| {
        matrix
            .iter()
            .map(|e| e.weight() * d[e.at().0] * d[e.at().1])
            .sum()
    };
    let mut normal = vec![0.0; 2];
    data.constraints().for_each(|(i, a)| normal[i] = form(a));
    HalfSpace {
        normal,
        offset: form(data.objective()),
    }
}

fn slack(cut: &HalfSpace, y: [f64; 2]) -> f64 {
    cut.normal[0] * y[0] + cut.normal[1] * y[1] - cut.offset
}

#[derive(Clone, Copy)]
struct Corner {
    at: [f64; 2],
    is_tried: bool,
}

struct Polygon(Vec<Corner>);

impl Polygon {
    /// Keeps the part within the cut (Sutherland and Hodgman).
    fn clip(&mut self, cut: &HalfSpace) {
        let corners = std::mem::take(&mut self.0);
        for (from, to) in corners.iter().zip(corners.iter().cycle().skip(1)) {
            let (before, after) = (slack(cut, from.at), slack(cut, to.at));
            if before >= 0.0 {
                self.0.push(*from);
            }
            if before.min(after) < 0.0 && before.max(after) > 0.0 {
                let share = before / (before - after);
                let at = [0, 1].map(|k| from.at[k] + share * (to.at[k] - from.at[k]));
                self.0.push(Corner {
                    at,
                    is_tried: false,
                });
            }
        }
    }
}
