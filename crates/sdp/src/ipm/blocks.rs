//! All blocks of a problem together, on all threads where that pays.

use eigencut_eigen::EigenError;
use eigencut_linalg::{Mat, Threads, symv};

use super::cone::{self, Cone, ExactStep, Sums, TraceOf};
use super::free::FreeEntries;
use super::grouping::{Group, groups};
use super::schur::{Factors, Schur};
use crate::base::{Flow, Halt, Poll};
use crate::data::{Block, Problem};
use crate::numerics::{SchurLayout, map_blocks};

/// The multiplications that a share of the blocks needs for a second thread to pay.
const MIN_SHARE: usize = 20_000;
/// From this order on a block keeps all threads busy by itself.
const MIN_LARGE_ORDER: usize = 100;

/// The calls on a small block cost about as much as this many more rows would.
const SMALL_BLOCK_OVERHEAD: usize = 6;
/// A block in a pack costs about as much as this many more rows would.
const PACKED_BLOCK_OVERHEAD: usize = 2;
/// A row of a second-order cone costs about as much as this many multiplications.
const WORK_PER_CONE_ROW: usize = 10;
/// More shares would balance the threads no better, and each costs a hand-over.
const MAX_SHARES: usize = 16;

/// Laying out a nonzero takes about as long as this many multiplications.
const SETUP_PER_NONZERO: f64 = 10.0;

/// Adjacent cones that one thread takes, or one large block.
struct Share {
    count: usize,
    is_large: bool,
}

/// The shares do not depend on the number of threads.
fn shares(groups: &[Group]) -> Vec<Share> {
    let is_large = |group: &Group| match *group {
        Group::Single {
            shape: Block::Dense(order),
            ..
        } => order >= MIN_LARGE_ORDER,
        Group::Single {
            shape: Block::Diagonal(_) | Block::Vector(_),
            ..
        }
        | Group::Pack { .. } => false,
    };
    let work = |group: &Group| match *group {
        Group::Single {
            shape: Block::Dense(order),
            ..
        } => (order + SMALL_BLOCK_OVERHEAD).pow(3),
        Group::Single {
            shape: Block::Diagonal(order),
            ..
        } => order,
        Group::Single {
            shape: Block::Vector(cones),
            ..
        } => WORK_PER_CONE_ROW * cones.order(),
        Group::Pack { ref indices, order } => {
            indices.len() * (order + PACKED_BLOCK_OVERHEAD).pow(3)
        }
    };
    let small: usize = groups
        .iter()
        .filter(|group| !is_large(group))
        .map(work)
        .sum();
    let (mut shares, mut room) = (Vec::<Share>::new(), 0);
    for group in groups {
        if room == 0 || is_large(group) {
            shares.push(Share {
                count: 0,
                is_large: is_large(group),
            });
            room = if is_large(group) {
                0
            } else {
                MIN_SHARE.max(small / MAX_SHARES)
            };
        }
        shares
            .last_mut()
            .into_iter()
            .for_each(|share| share.count += 1);
        room = room.saturating_sub(work(group));
    }
    shares
}

/// Adds Q `vector` to `sum`, for the lower triangle of Q.
pub(super) fn add_product(quadratic: Option<&Mat>, vector: &[f64], sum: &mut [f64]) {
    if let Some(quadratic) = quadratic {
        symv(1.0, quadratic.as_ref(), vector, 1.0, sum, Threads::Pool);
    }
}

pub(super) struct Blocks<'a> {
    pub(super) cones: Vec<Box<dyn Cone + 'a>>,
    pub(super) free: FreeEntries,
    shares: Vec<Share>,
    m: usize,
}

impl<'a> Blocks<'a> {
    /// The blocks, with these units for the shift, and what builds their Schur matrix.
    pub(super) fn new(problem: &'a Problem, layout: &SchurLayout, units: &[f64]) -> (Self, Schur) {
        let (m, permutation) = (problem.b.len(), &layout.permutation);
        let groups = groups(problem);
        let work = |group: &Group| match *group {
            Group::Single { index, .. } => {
                SETUP_PER_NONZERO * problem.data[index].nonzeros().len() as f64
            }
            Group::Pack { .. } => 0.0,
        };
        let cones = map_blocks(&groups, work, |group| {
            cone::new(problem, group, permutation, units)
        });
        let schur = Schur::new(
            groups.iter().zip(cones.iter().map(|cone| cone.operator())),
            layout,
        );
        (
            Blocks {
                cones,
                free: FreeEntries::new(problem),
                shares: shares(&groups),
                m,
            },
            schur,
        )
    }

    /// The result of `work` on each share of the blocks.
    fn by_shares<T: Send>(
        &mut self,
        work: impl Fn(&mut [Box<dyn Cone + 'a>]) -> T + Sync + Send,
    ) -> Vec<T> {
        let mut results: Vec<Option<T>> = self.shares.iter().map(|_| None).collect();
        let (mut rest, mut small) = (&mut self.cones[..], Vec::new());
        for (share, result) in self.shares.iter().zip(&mut results) {
            let cones;
            (cones, rest) = rest.split_at_mut(share.count);
            match share.is_large {
                true => *result = Some(work(cones)),
                false => small.push((cones, result)),
            }
        }
        Threads::Pool.for_each(small, |(cones, result)| *result = Some(work(cones)));
        results.into_iter().flatten().collect()
    }

    pub(super) fn for_each(&mut self, work: impl Fn(&mut dyn Cone) -> Flow + Sync) -> Flow {
        self.all(|cone| work(cone).map(|()| true)).map(drop)
    }

    pub(super) fn all(
        &mut self,
        test: impl Fn(&mut dyn Cone) -> Result<bool, Halt> + Sync,
    ) -> Result<bool, Halt> {
        let shares = self.by_shares(|cones| {
            let mut outcomes = cones.iter_mut().map(|cone| test(cone.as_mut()));
            outcomes
                .find(|outcome| *outcome != Ok(true))
                .unwrap_or(Ok(true))
        });
        shares
            .into_iter()
            .try_fold(true, |all, share| Ok(all & share?))
    }

    /// tr(A_i K) for each i, over the cones.
    pub(super) fn traces(&mut self, trace_of: TraceOf, poll: Poll<'_>) -> Result<Vec<f64>, Halt> {
        self.for_each(|cone| cone.sample(trace_of, poll))?;
        let mut traces = vec![0.0; self.m];
        self.cones
            .iter()
            .for_each(|cone| cone.operator().add_traces(cone.samples(), &mut traces));
        Ok(traces)
    }

    /// The product of M + Q and its border with `vector`, from X and Z themselves. It sets dZ to A'(`vector`).
    pub(super) fn respond(
        &mut self,
        vector: &[f64],
        quadratic: Option<&Mat>,
        poll: Poll<'_>,
    ) -> Result<Vec<f64>, Halt> {
        poll()?;
        self.by_shares(|cones| {
            cones
                .iter_mut()
                .for_each(|cone| cone.set_change(vector, 0.0))
        });
        let mut image = self.traces(TraceOf::Response, poll)?;
        add_product(quadratic, vector, &mut image);
        self.free.add_traces(1.0, &vector[self.m..], &mut image);
        image.extend(self.free.rows(vector));
        Ok(image)
    }

    pub(super) fn sums(&self, of_direction: bool) -> Sums {
        self.cones
            .iter()
            .map(|cone| cone.sums(of_direction))
            .fold(Sums::default(), |a, b| Sums {
                with_objective: a.with_objective + b.with_objective,
                with_slack: a.with_slack + b.with_slack,
                with_unit: a.with_unit + b.with_unit,
            })
    }

    /// The steps to the boundary along dX and dZ, or `limit` if that is less.
    pub(super) fn steps(&mut self, limit: f64, accuracy: f64) -> Result<[f64; 2], EigenError> {
        let shares = self.by_shares(|cones| {
            let mut exact = ExactStep::default();
            cones.iter_mut().try_fold([limit; 2], |limits, cone| {
                cone.steps(limits, accuracy, &mut exact)
            })
        });
        shares.into_iter().try_fold([limit; 2], |a, b| {
            b.map(|b| [a[0].min(b[0]), a[1].min(b[1])])
        })
    }

    /// What the Schur matrix is made of; with G in the place of X for the barrier's Hessian.
    pub(super) fn factors(&self, for_barrier: bool) -> Vec<Factors<'_>> {
        let mut factors = Vec::with_capacity(self.cones.len());
        for cone in &self.cones {
            let (x, g) = match for_barrier {
                true => cone.barrier_factors(),
                false => cone.x_and_inverse(),
            };
            factors.push(Factors {
                operator: cone.operator(),
                x,
                g,
            });
        }
        factors
    }
}
