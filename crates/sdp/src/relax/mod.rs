//! What the methods that relax the dual share: a first interior point, a box that keeps the
//! relaxation bounded, the best points so far, and the LP and SDP relaxations themselves.

mod bounding_box;
mod incumbent;
mod lp;
mod outer;
pub(crate) mod phase_one;
mod sdp;
mod slater_point;

pub(crate) use bounding_box::{BoundingBox, Relaxed};
pub(crate) use incumbent::Incumbent;
pub(crate) use lp::{Cut, CutRows, DikinCoordinates, Direction, Relaxation, Vertex, primal_matrix};
pub(crate) use outer::{OuterApproximation, Separation};
pub(crate) use sdp::{BlockCut, Model};
pub(crate) use slater_point::{SlaterPoint, between};
