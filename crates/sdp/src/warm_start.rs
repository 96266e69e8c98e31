//! What one solve leaves for the next.

use crate::Point;

/// A start for a solve: a point, and whatever else an earlier solve left.
#[derive(Clone, Debug, Default)]
pub struct WarmStart {
    /// A point of the original problem.
    pub(crate) point: Point,
}

impl From<Point> for WarmStart {
    fn from(point: Point) -> Self {
        WarmStart { point }
    }
}
