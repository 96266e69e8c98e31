//! Whether a vector lies in its second-order cones, with every rounding error counted.

use std::ops::Range;

use eigencut_linalg::exact::{Sum, add_down, add_up};

use crate::data::{Problem, Ragged, VectorCones, VectorKind};

/// Whether every vector within `radius(row)` of `values`, entry by entry, certainly lies in the cone.
/// `rows` are those of one cone.
fn encloses(
    kind: VectorKind,
    values: &[f64],
    rows: Range<usize>,
    radius: impl Fn(usize) -> f64,
) -> bool {
    let least = |row: usize| add_down(values[row], -radius(row));
    let (head, tail) = match kind {
        VectorKind::Free => return true,
        VectorKind::SecondOrder => ([least(rows.start); 2], rows.start + 1),
        VectorKind::Rotated => (
            [2.0 * least(rows.start), least(rows.start + 1)],
            rows.start + 2,
        ),
    };
    let most = (tail..rows.end).map(|row| add_up(values[row].abs(), radius(row)));
    let excess = Sum::of_products(most.map(|most| (most, -most)).chain([(head[0], head[1])]));
    head[0] >= 0.0 && head[1] >= 0.0 && excess.bounds().is_some_and(|[lower, _]| lower >= 0.0)
}

/// Whether every vector within these radii of `z` is certainly a feasible slack.
pub(super) fn proves_slack(cones: VectorCones, z: &[f64], radii: &[f64]) -> bool {
    match cones.kind {
        VectorKind::Free => z.iter().chain(radii).all(|&value| value == 0.0),
        kind => cones
            .ranges()
            .all(|rows| encloses(kind, z, rows, |row| radii[row])),
    }
}

/// Whether x + D^2 p certainly lies in the cones for every p of norm `room`, where D holds the `scales`.
pub(super) fn has_room(cones: VectorCones, x: &[f64], scales: &[f64], room: f64) -> bool {
    /// Above 1 + 2^(1/2), which bounds what such a p can do through the head and the tail together.
    const REACH: f64 = 2.5;
    cones.ranges().all(|rows| {
        let (first, heads) = (rows.start, cones.kind.heads());
        // The tail's scale, over what the automorphism that evens out the heads would make it.
        let of_tail = scales[first + heads..rows.end]
            .iter()
            .fold(0.0, |most: f64, scale| most.max(scale * scale));
        let stretch = (of_tail / (scales[first] * scales[first + heads - 1])).max(1.0);
        let radius =
            |row: usize| match row < first + heads && room > 0.0 && scales[row] * stretch != 0.0 {
                true => (REACH * room * stretch * scales[row] * scales[row]).next_up(),
                false => 0.0,
            };
        encloses(cones.kind, x, rows, radius)
    })
}

/// How far each cone's part of a slack is from being one, with its rows.
pub(super) fn slack_violations(
    cones: VectorCones,
    z: &[f64],
) -> impl Iterator<Item = (Range<usize>, f64)> {
    cones.ranges().map(move |rows| {
        let violation = match cones.kind {
            VectorKind::Free => z[rows.start].abs(),
            kind => -kind.least_eigenvalue(&z[rows.clone()]),
        };
        (
            rows,
            if violation.is_nan() {
                f64::INFINITY
            } else {
                violation.max(0.0)
            },
        )
    })
}

/// The same for X.
pub(super) fn violations(
    cones: VectorCones,
    x: &[f64],
) -> impl Iterator<Item = (Range<usize>, f64)> {
    slack_violations(cones, x).filter(move |_| cones.kind != VectorKind::Free)
}

/// Replaces each entry by the size to which its errors are relative, as the root of X_ii X_jj is for
/// an entry of a matrix.
pub(super) fn to_sizes(cones: VectorCones, vector: &mut [f64]) {
    for cone in vector.chunks_exact_mut(cones.size) {
        let heads = cones.kind.heads();
        let size = cone[0].abs().sqrt() * cone[heads - 1].abs().sqrt();
        cone[..heads].iter_mut().for_each(|head| *head = head.abs());
        cone[heads..]
            .iter_mut()
            .for_each(|entry| *entry = size.max(entry.abs()));
    }
}

/// The sizes with those of free entries raised to their mean: one that happens to be near zero can
/// move as far as any other.
pub(super) fn with_mobile_free_entries(problem: &Problem, sizes: &Ragged<f64>) -> Ragged<f64> {
    let mut raised = sizes.clone();
    for (index, data) in problem.free_blocks() {
        let mean = sizes[index].iter().sum::<f64>() / data.order() as f64;
        raised[index]
            .iter_mut()
            .for_each(|size| *size = size.max(mean));
    }
    raised
}
