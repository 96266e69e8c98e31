//! The algebra of one second-order cone, x_0 >= |x_1|.
//!
//! Its identity is e = (1, 0), its determinant x'Jx for J = Diag(1, -I), and its eigenvalues are
//! x_0 - |x_1| and x_0 + |x_1|. A point w of determinant 1 gives the symmetric map 2 w w' - J, whose
//! root takes e to w and the cone onto itself.

use eigencut_linalg::{axpy, dot, norm2, scale};

/// The dot product of the entries after the first. Most cones are too short for the vector kernel.
#[inline(always)]
pub(crate) fn tail_dot(a: &[f64], b: &[f64]) -> f64 {
    const MIN_KERNEL_SIZE: usize = 16;
    match a.len() < MIN_KERNEL_SIZE {
        true => a[1..].iter().zip(&b[1..]).map(|(a, b)| a * b).sum(),
        false => dot(&a[1..], &b[1..]),
    }
}

#[inline(always)]
pub(crate) fn determinant(x: &[f64]) -> f64 {
    let norm = tail_dot(x, x).sqrt();
    (x[0] - norm) * (x[0] + norm)
}

pub(crate) fn is_inside(cone: &[f64]) -> bool {
    cone[0] > 0.0 && determinant(cone).is_normal() && determinant(cone) > 0.0
}

/// Replaces a point inside by its inverse J x / det x.
pub(crate) fn invert(x: &mut [f64]) {
    scale(-determinant(x).recip(), x);
    x[0] = -x[0];
}

/// Sets `out` to `factor` (2 w w' - J) `vector`.
#[inline(always)]
pub(crate) fn scale_twice(w: &[f64], factor: f64, vector: &[f64], out: &mut [f64]) {
    let twice = 2.0 * (w[0] * vector[0] + tail_dot(w, vector));
    out.iter_mut()
        .zip(w)
        .zip(vector)
        .for_each(|((out, w), entry)| *out = factor * (twice * w + entry));
    out[0] = factor * (twice * w[0] - vector[0]);
}

/// Multiplies `vector` by the root of 2 w w' - J, or with a `sign` of -1 by its inverse.
#[inline(always)]
pub(crate) fn scale_once(w: &[f64], sign: f64, vector: &mut [f64]) {
    let along = sign * tail_dot(w, vector);
    let weight = sign * (vector[0] + along / (1.0 + w[0]));
    vector[0] = w[0] * vector[0] + along;
    vector[1..]
        .iter_mut()
        .zip(&w[1..])
        .for_each(|(entry, w)| *entry += weight * w);
}

/// The symmetric map of the cone onto itself that takes a point inside to e. It does for the cone
/// what L^-1 . L^-T does for a matrix LL'.
pub(crate) struct Frame {
    point: Vec<f64>,
    root: f64,
}

impl Frame {
    pub(crate) fn of(inside: &[f64]) -> Self {
        let root = determinant(inside).sqrt();
        let point = inside.iter().map(|entry| entry / root).collect();
        Frame { point, root }
    }

    pub(crate) fn apply(&self, vector: &mut [f64]) {
        scale_once(&self.point, -1.0, vector);
        scale(self.root.recip(), vector);
    }

    /// The x of the tangent x'z >= 0 that touches the cone where, in this frame, the tail of z points
    /// along `direction`. Its product with the frame's point is 1.
    pub(crate) fn tangent(&self, direction: &[f64]) -> Box<[f64]> {
        let (mut x, length) = (vec![0.0; self.point.len()], norm2(direction));
        x[0] = 1.0;
        if length.is_normal() {
            axpy(-length.recip(), direction, &mut x[1..]);
        }
        self.apply(&mut x);
        x.into()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_deepest_tangent_touches_the_cone_where_the_segment_leaves_it() {
        let (inside, outside) = ([3.0, 1.0, -2.0, 0.5], [1.0, 4.0, 1.0, -1.0]);
        let (frame, mut scaled) = (Frame::of(&inside), outside);
        frame.apply(&mut scaled);
        let (least, x) = (scaled[0] - norm2(&scaled[1..]), frame.tangent(&scaled[1..]));
        let exit: Vec<f64> = (0..4)
            .map(|k| inside[k] + (outside[k] - inside[k]) / (1.0 - least))
            .collect();
        let errors = [
            determinant(&exit),
            determinant(&x),
            dot(&x, &exit),
            dot(&x, &inside) - 1.0,
            dot(&x, &outside) - least,
        ];
        assert!(least < 0.0 && errors.iter().all(|error| error.abs() < 1e-14));
    }
}
