//! What the methods that relax the dual share: a first interior point, a box that keeps the
//! relaxation bounded, the best points so far, and the LP and SDP relaxations themselves.

pub(crate) mod answer;
mod bounding_box;
mod bracket;
mod centers;
mod lp;
mod phase_one;
pub(crate) mod sdp;

pub(crate) use bounding_box::{BoundingBox, Relaxed};
pub(crate) use bracket::{Bracket, between};
pub(crate) use centers::Centers;
pub(crate) use lp::{Cut, DikinCoordinates, Direction, Relaxation, Vertex, primal_matrix};
pub(crate) use phase_one::{SlaterPoint, with_shift_variable};
pub(crate) use sdp::{Subspace, ranks_within};
