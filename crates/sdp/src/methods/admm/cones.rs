//! The projection onto the product of all cones, and its derivative.

use std::sync::OnceLock;

use eigencut_eigen::EigenError;
use eigencut_linalg::{Threads, scale};

use super::cost;
use super::semidefinite::{Semidefinite, Workspace};
use crate::data::{Block, Problem, VectorCones, VectorKind, rotated};
use crate::numerics::lorentz::tail_dot;
use crate::numerics::packed::dimension;
use crate::numerics::{Workspaces, for_each_block};

enum Cone {
    Semidefinite(Box<Semidefinite>),
    Nonnegative,
    Vector(VectorCones),
}

pub(super) struct Cones {
    /// Each block with its number of coordinates.
    blocks: Vec<(Cone, usize)>,
    workspaces: Workspaces<Workspace>,
}

impl Cones {
    pub(super) fn new(problem: &Problem) -> Self {
        let cone = |shape| match shape {
            Block::Dense(order) => Cone::Semidefinite(Box::new(Semidefinite::new(order))),
            Block::Diagonal(_) => Cone::Nonnegative,
            Block::Vector(cones) => Cone::Vector(cones),
        };
        Cones {
            blocks: problem
                .blocks()
                .map(|shape| (cone(shape), dimension(shape)))
                .collect(),
            workspaces: Workspaces::default(),
        }
    }

    /// The sum of the ranks of the matrices in the last projection.
    pub(super) fn rank(&self) -> usize {
        self.works(|cone| cone.rank() as f64, 0.0).sum::<f64>() as usize
    }

    fn works(
        &self,
        of_matrix: impl Fn(&Semidefinite) -> f64,
        of_entry: f64,
    ) -> impl Iterator<Item = f64> {
        self.blocks.iter().map(move |(cone, len)| match cone {
            Cone::Semidefinite(cone) => of_matrix(cone),
            Cone::Nonnegative | Cone::Vector(_) => of_entry * *len as f64,
        })
    }

    /// Runs a job on each block's part of `w` and `out`, and returns the operations that this took.
    fn for_each(
        &mut self,
        w: &[f64],
        mut out: &mut [f64],
        of_matrix: impl Fn(&Semidefinite) -> f64,
        job: impl Fn(&mut Cone, &[f64], &mut [f64], &mut Workspace, Threads) + Sync,
    ) -> f64 {
        let works: Vec<f64> = self.works(of_matrix, cost::PER_NUMBER).collect();
        let (mut rest, mut parts) = (w, Vec::with_capacity(works.len()));
        for (cone, len) in &mut self.blocks {
            let (own, own_out);
            ((own, rest), (own_out, out)) = (rest.split_at(*len), out.split_at_mut(*len));
            parts.push((cone, own, own_out));
        }
        let pool = &self.workspaces;
        for_each_block(
            &mut parts,
            |block| works[block],
            |_, (cone, w, out), threads| {
                pool.with(|workspace| job(cone, w, out, workspace, threads));
            },
        );
        works.iter().sum()
    }

    /// Takes note that the next point will not be near the last.
    pub(super) fn forget(&mut self) {
        for (cone, _) in &mut self.blocks {
            if let Cone::Semidefinite(cone) = cone {
                cone.forget();
            }
        }
    }

    /// Sets `x` to the projection of `w`, to about this `accuracy`, and returns the operations that this took.
    pub(super) fn project(
        &mut self,
        w: &[f64],
        x: &mut [f64],
        accuracy: f64,
    ) -> Result<f64, EigenError> {
        self.project_with(
            w,
            x,
            Semidefinite::projection_work,
            |cone, w, x, workspace, threads| cone.project(w, x, accuracy, workspace, threads),
        )
    }

    /// The same to full accuracy, and so that it can be differentiated.
    pub(super) fn linearize(&mut self, w: &[f64], x: &mut [f64]) -> Result<f64, EigenError> {
        self.project_with(
            w,
            x,
            Semidefinite::linearization_work,
            Semidefinite::linearize,
        )
    }

    fn project_with(
        &mut self,
        w: &[f64],
        x: &mut [f64],
        work: impl Fn(&Semidefinite) -> f64,
        project: impl Fn(
            &mut Semidefinite,
            &[f64],
            &mut [f64],
            &mut Workspace,
            Threads,
        ) -> Result<(), EigenError>
        + Sync,
    ) -> Result<f64, EigenError> {
        let failure = OnceLock::new();
        let work = self.for_each(w, x, work, |cone, w, x, workspace, threads| match cone {
            Cone::Semidefinite(cone) => {
                if let Err(error) = project(cone, w, x, workspace, threads) {
                    failure.get_or_init(|| error);
                }
            }
            Cone::Nonnegative => x.iter_mut().zip(w).for_each(|(x, w)| *x = w.max(0.0)),
            Cone::Vector(cones) => {
                x.copy_from_slice(w);
                for_each_second_order(*cones, w, x, project_second_order);
            }
        });
        failure.into_inner().map_or(Ok(work), Err)
    }

    /// Applies the derivative at `w`, which was linearised last, to `h`. Returns the operations.
    pub(super) fn differentiate(&mut self, w: &[f64], h: &mut [f64]) -> f64 {
        self.for_each(
            w,
            h,
            Semidefinite::derivative_work,
            |cone, w, h, workspace, threads| match cone {
                Cone::Semidefinite(cone) => cone.differentiate(h, workspace, threads),
                Cone::Nonnegative => {
                    (h.iter_mut().zip(w)).for_each(|(h, &w)| *h = if w > 0.0 { *h } else { 0.0 })
                }
                Cone::Vector(cones) => {
                    for_each_second_order(*cones, w, h, differentiate_second_order)
                }
            },
        )
    }
}

/// Runs `job` on each cone of `w` and `out`, as a plain second-order cone.
fn for_each_second_order(
    cones: VectorCones,
    w: &[f64],
    out: &mut [f64],
    job: impl Fn(&[f64], &mut [f64]),
) {
    let pairs = w.chunks(cones.size).zip(out.chunks_mut(cones.size));
    let reflect = |cone: &mut [f64]| [cone[0], cone[1]] = rotated([cone[0], cone[1]]);
    match cones.kind {
        VectorKind::Free => (),
        VectorKind::SecondOrder => pairs.for_each(|(w, out)| job(w, out)),
        VectorKind::Rotated => {
            let mut plain = vec![0.0; cones.size];
            for (w, out) in pairs {
                plain.copy_from_slice(w);
                reflect(&mut plain);
                reflect(out);
                job(&plain, out);
                reflect(out);
            }
        }
    }
}

/// `x` holds a copy of `w`. Outside the cone and its negative, it goes to (w_0 + |w_1|) / 2 (1, u),
/// for the unit vector u along w_1.
fn project_second_order(w: &[f64], x: &mut [f64]) {
    let norm = tail_dot(w, w).sqrt();
    if norm <= -w[0] {
        x.fill(0.0);
    } else if norm > w[0] {
        x[0] = 0.5 * (w[0] + norm);
        scale(x[0] / norm, &mut x[1..]);
    }
}

fn differentiate_second_order(w: &[f64], h: &mut [f64]) {
    let norm = tail_dot(w, w).sqrt();
    if norm <= -w[0] {
        h.fill(0.0);
    } else if norm > w[0] {
        let (along, slope) = (tail_dot(w, h) / norm, w[0] / norm);
        let weight = 0.5 * (h[0] - slope * along) / norm;
        h[0] = 0.5 * (h[0] + along);
        for (h, w) in h[1..].iter_mut().zip(&w[1..]) {
            *h = 0.5 * (1.0 + slope) * *h + weight * w;
        }
    }
}

#[cfg(test)]
mod tests {
    use eigencut_linalg::random::SplitMix;
    use eigencut_linalg::{axpy, dot, max_abs};

    use super::*;
    use crate::data::BlockData;

    #[test]
    fn projections_are_orthogonal_and_have_these_derivatives() {
        let vector = |kind, size| {
            Block::Vector(VectorCones {
                kind,
                size,
                count: 12,
            })
        };
        let shapes = [
            Block::Dense(7),
            Block::Dense(8),
            Block::Diagonal(5),
            vector(VectorKind::Free, 1),
            vector(VectorKind::SecondOrder, 3),
            vector(VectorKind::Rotated, 4),
        ];
        let data = shapes.map(|shape| BlockData::new(shape, [])).to_vec();
        let (mut cones, mut random) = (
            Cones::new(&Problem {
                b: Vec::new(),
                data,
            }),
            SplitMix::default(),
        );
        let len = shapes.into_iter().map(dimension).sum();
        for _ in 0..20 {
            let [mut w, mut h, mut x, mut next] = [(); 4].map(|()| vec![0.0; len]);
            random.fill(&mut w);
            random.fill(&mut h);
            cones.linearize(&w, &mut x).unwrap();
            assert!((dot(&x, &x) - dot(&x, &w)).abs() < 1e-12);

            let mut moved = w.clone();
            axpy(1e-7, &h, &mut moved);
            cones.differentiate(&w, &mut h);
            cones.project(&moved, &mut next, 0.0).unwrap();
            axpy(-1.0, &x, &mut next);
            axpy(-1e-7, &h, &mut next);
            assert!(max_abs(&next) < 1e-11, "{}", max_abs(&next));
        }
    }
}
