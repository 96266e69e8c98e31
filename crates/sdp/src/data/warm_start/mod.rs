//! What one solve leaves for the next.
//!
//! Everything is kept in the coordinates of the original problem, since presolve may take another
//! course once the data change. A cut is kept as its vector d, which gives a valid inequality for
//! any data. A dual vector is kept with a fingerprint of each constraint, so that its entries follow
//! their constraints when others are added or removed.

mod file;
mod layout;

pub use file::StateError;
use layout::Layout;

use super::{Point, Problem};
use crate::base::SolveError;

/// A start for a solve: a point, and the cuts, basis and interior points of an earlier solve.
///
/// Get one from [`Solver::warm_start`](crate::Solver::warm_start), from [`read`](Self::read), or
/// from a [`Point`].
#[derive(Clone, Debug, Default, PartialEq)]
pub struct WarmStart {
    /// A point of the original problem.
    pub(crate) point: Point,
    /// That point in the problem as presolve has restated it, for the run of one method.
    pub(crate) restated: Option<Point>,
    pub(crate) cuts: Vec<SavedCut>,
    /// Points that were strictly feasible, from deep inside to near the optimum.
    pub(crate) trail: Vec<Vec<f64>>,
    /// The problem that all this belongs to. A bare point has none.
    layout: Option<Layout>,
}

/// The nonzeros of a cut's vector, within one block.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct SavedCut {
    pub(crate) block: usize,
    pub(crate) entries: Vec<(u32, f64)>,
    /// Whether the basis held the cut active.
    pub(crate) is_active: bool,
}

impl From<Point> for WarmStart {
    fn from(point: Point) -> Self {
        WarmStart {
            point,
            ..WarmStart::default()
        }
    }
}

impl WarmStart {
    /// The empty start of a problem.
    pub(crate) fn cold(problem: &Problem) -> Self {
        WarmStart {
            layout: Some(Layout::of(problem)),
            ..WarmStart::default()
        }
    }

    /// The same start for a problem that has the same dense blocks, whatever its data.
    pub(crate) fn fitted(mut self, problem: &Problem) -> Result<Self, SolveError> {
        let new = Layout::of(problem);
        let Some(old) = &self.layout else {
            if !self.point.fits(problem) {
                let reason = "the warm start has other sizes than the problem";
                return Err(SolveError::Mismatch(reason.to_owned()));
            }
            self.layout = Some(new);
            return Ok(self);
        };
        old.admits(&new).map_err(SolveError::Mismatch)?;
        let sources = old.sources(&new);
        for y in self.trail.iter_mut().chain(&mut self.point.y) {
            *y = sources.iter().map(|i| i.map_or(0.0, |i| y[i])).collect();
        }
        self.point.z = None;
        self.point.x.take_if(|_| old.blocks != new.blocks);
        self.cuts.retain(|cut| new.holds(cut));
        self.layout = Some(new);
        Ok(self)
    }
}
