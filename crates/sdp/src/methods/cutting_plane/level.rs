//! The step of a level method (Lemaréchal, Nemirovskii and Nesterov, "New variants of bundle
//! methods"): to the nearest point that satisfies some cuts, and at which b'y is lower by a given depth.
//!
//! In the coordinates s of a [`Metric`] that is  min |s|  with  b's = -depth  and  slack_j + a_j's >= 0.
//! With each a_j split into its parts along b and across it, s is a multiple of b plus a nonnegative
//! combination of the parts across. Hildreth's method finds their weights, one at a time. It may end
//! early, since the oracle measures how much of any step is feasible.

use std::sync::Arc;

use eigencut_linalg::{Mat, axpy, dot, norm2, scale};

use crate::ipm::Metric;
use crate::relax::Cut;

/// A cut leaves the bundle once this many steps in a row have not needed it.
const MAX_IDLE_STEPS: usize = 2;
/// A step may use up this share of the slack of a cut. The rest keeps y_in from jamming at the boundary.
const USABLE: f64 = 0.9;
/// The sweeps end once no cut is violated by this share of its slack, or after this many.
const VIOLATION: f64 = 0.02;
const MAX_SWEEPS: usize = 20;
/// A cut whose part across b has less than this squared length only says that the level is too low.
const MIN_ACROSS: f64 = 1e-6;

/// A cut whose normal has length 1.
struct Member {
    across: Box<[f64]>,
    along: f64,
    /// At the point where the next step starts.
    slack: f64,
    weight: f64,
    idle_steps: usize,
    /// Until it goes to the LP. A wall of the box has none.
    cut: Option<Cut>,
}

pub(super) struct LevelBundle {
    metric: Arc<Metric>,
    /// b as a unit vector, and its length.
    b: Vec<f64>,
    b_length: f64,
    members: Vec<Member>,
    /// The last step is `across` - `distance` b.
    across: Vec<f64>,
    distance: f64,
}

impl LevelBundle {
    /// A bundle without cuts.
    pub(super) fn new(b: &[f64], metric: Arc<Metric>) -> Self {
        let mut b = Mat::from_fn(b.len(), 1, |i, _| b[i]);
        metric.restrict(&mut b);
        let b_length = norm2(b.col(0)).max(f64::MIN_POSITIVE);
        LevelBundle {
            b: b.col(0).iter().map(|entry| entry / b_length).collect(),
            b_length,
            metric,
            members: Vec::new(),
            across: vec![0.0; b.rows()],
            distance: 0.0,
        }
    }

    pub(super) fn metric(&self) -> &Arc<Metric> {
        &self.metric
    }

    /// Adds the inequalities a'y >= offset, which `y` satisfies, for the columns a of `normals`.
    pub(super) fn add(
        &mut self,
        (mut normals, offsets): (Mat, Vec<f64>),
        mut cuts: impl Iterator<Item = Cut>,
        y: &[f64],
    ) {
        let slack = |(k, offset): (usize, f64)| dot(normals.col(k), y) - offset;
        let slacks: Vec<f64> = offsets.into_iter().enumerate().map(slack).collect();
        self.metric.restrict(&mut normals);
        for (k, slack) in slacks.into_iter().enumerate() {
            let (normal, cut) = (normals.col_mut(k), cuts.next());
            let length = norm2(normal);
            if length.is_normal() {
                scale(length.recip(), normal);
                let along = dot(normal, &self.b);
                axpy(-along, &self.b, normal);
                self.members.push(Member {
                    across: (&*normal).into(),
                    along,
                    slack: slack.max(0.0) / length,
                    weight: 0.0,
                    idle_steps: 0,
                    cut,
                });
            }
        }
    }

    /// The change of y that lowers b'y by `depth`.
    pub(super) fn step(&mut self, depth: f64) -> Vec<f64> {
        let (distance, across) = (depth / self.b_length, &mut self.across);
        let shrink = (distance / self.distance).min(1.0);
        across.fill(0.0);
        for member in self.members.iter_mut().filter(|member| member.weight > 0.0) {
            member.weight *= shrink;
            axpy(member.weight, &member.across, across);
        }
        for _ in 0..MAX_SWEEPS {
            let mut is_met = true;
            for member in &mut self.members {
                let violation =
                    distance * member.along - USABLE * member.slack - dot(&member.across, across);
                let curvature = (1.0 - member.along.powi(2)).max(MIN_ACROSS);
                let change = (violation / curvature).max(-member.weight);
                if change != 0.0 {
                    member.weight += change;
                    axpy(change, &member.across, across);
                    is_met &= violation <= VIOLATION * member.slack;
                }
            }
            if is_met {
                break;
            }
        }
        self.distance = distance;
        self.members.retain_mut(|member| {
            member.idle_steps = usize::from(member.weight <= 0.0) * (member.idle_steps + 1);
            member.idle_steps <= MAX_IDLE_STEPS
        });
        let mut s = self.across.clone();
        axpy(-distance, &self.b, &mut s);
        self.metric.step(s)
    }

    /// Takes note that y has moved by this share of the last step.
    pub(super) fn advance(&mut self, share: f64) {
        for member in &mut self.members {
            let rise = dot(&member.across, &self.across) - self.distance * member.along;
            member.slack = (member.slack + share * rise).max(0.0);
        }
    }

    /// Gives up the vectors of the cuts that bent the last step. They stay as inequalities.
    pub(super) fn take_active(&mut self) -> impl Iterator<Item = Cut> {
        let active = self.members.iter_mut().filter(|member| member.weight > 0.0);
        active.filter_map(|member| member.cut.take())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_step_slides_along_the_cut_that_the_straight_one_would_cross() {
        // b = (2, 0, 0). At y = 0 the cut y_1 + y_2 >= -1 has the slack 1, of which 0.9 may be used, and y_3 >= -5 is far.
        let metric = Arc::new(Metric::euclidean(Mat::zeros(3, 0).as_ref()));
        let mut bundle = LevelBundle::new(&[2.0, 0.0, 0.0], metric);
        let normals = Mat::from_fn(3, 2, |i, k| f64::from((i == 2) == (k == 1)));
        bundle.add((normals, vec![-1.0, -5.0]), std::iter::empty(), &[0.0; 3]);
        let assert_step = |bundle: &mut LevelBundle, depth: f64, expected: [f64; 3]| {
            let step = bundle.step(depth);
            assert!(
                (0..3).all(|i| (step[i] - expected[i]).abs() < 1e-14),
                "{step:?}"
            );
        };
        assert_step(&mut bundle, 1.0, [-0.5, 0.0, 0.0]);
        assert_step(&mut bundle, 6.0, [-3.0, 2.1, 0.0]);
        bundle.advance(0.5);
        assert_step(&mut bundle, 6.0, [-3.0, 3.0 - 0.9 * 0.55, 0.0]);
    }
}
