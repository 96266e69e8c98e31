//! The mixing method: a feasible X that keeps improving, where the constraints only weigh its diagonal.
//!
//! Let each row of X = F'F belong to one constraint, sum a_i X_ii = b with all a_i / b positive: a
//! fixed diagonal, with or without slack variables. Then the columns of F in each constraint lie
//! on an ellipsoid, and tr(CX) rises when they move along their gradient and are scaled back
//! onto it (Wang, Chang and Kolter's mixing method). Every such X proves a lower bound.
//!
//! ZX = 0 at the optimum, so X also suggests a y. The loop tries that like any other point.

use eigencut_eigen::EigenError;
use eigencut_linalg::random::SplitMix;
use eigencut_linalg::simd::{MAX_LANES, Simd, dispatch};
use eigencut_linalg::{Mat, SparseSymmetric, axpy, dot};

use super::{FactoredPrimal, Spectrum, principal_axes};
use crate::base::{Flow, Poll};
use crate::data::Problem;

/// The first rank. It grows when the method comes to rest short of the optimum.
const FIRST_RANK: usize = 16;
/// Lets a start of too low a rank leave its subspace.
const WARM_NOISE: f64 = 1e-3;
/// The sweeps of one round. The fewest cost about as much as the round's eigenvectors.
const MIN_SWEEPS: usize = 100;
const MAX_SWEEPS: usize = 5000;
/// Over-relaxation speeds up the slow modes, which are all that is left later on. So sweep t has
/// the momentum 1 - `DAMPING` / t, within these limits.
const DAMPING: f64 = 12.0;
const MOMENTA: [f64; 2] = [0.7, 0.995];
/// It also stirs up the fast modes, which spoil the suggested y. These last sweeps settle them.
const PLAIN_SWEEPS: usize = 8;
/// The largest entry of a new row of F, relative to the length of a column.
const NUDGE: f64 = 0.1;
/// The entries of F that a sweep reads between two looks at the clock.
const POLL_WORK: usize = 1 << 24;
/// A column that has shrunk to this squared length is left alone, lest it underflow.
const NEGLIGIBLE: f64 = 1e-120;

/// A row of X in its constraint.
struct Member {
    row: usize,
    /// a_i / b.
    share: f64,
    /// C_ii.
    cost: f64,
    /// C_ii plus the multiple of the share that makes tr(CX) convex in the constraint's columns,
    /// so that no step along the gradient is too long.
    convex_cost: f64,
}

pub(crate) struct Mixing<'a> {
    problem: &'a Problem,
    /// C without its diagonal. Rows are numbered through all blocks.
    couplings: SparseSymmetric,
    /// Constraint i has `members[starts[i]..starts[i + 1]]`.
    members: Vec<Member>,
    starts: Vec<usize>,
    /// F, with a whole number of vectors in each column.
    factor: Mat,
    sweeps: usize,
    /// Whether its last y was about as good as the centre, which earns it more sweeps.
    pub(crate) is_promising: bool,
}

impl<'a> Mixing<'a> {
    /// `None` unless the constraints have the form above.
    pub(crate) fn new(problem: &'a Problem) -> Option<Self> {
        let mut owners = vec![None; problem.order()];
        let (mut costs, mut couplings, mut first) = (vec![0.0; owners.len()], Vec::new(), 0);
        for data in &problem.data {
            for (i, entries) in data.constraints() {
                for entry in entries {
                    let share = entry.value / problem.b[i];
                    let is_first = owners[first + entry.at().0].replace((i, share)).is_none();
                    (is_first && entry.row == entry.col && share > 0.0 && share.is_finite())
                        .then_some(())?;
                }
            }
            for entry in data.objective() {
                match entry.at() {
                    (row, col) if row == col => costs[first + row] = entry.value,
                    (row, col) => couplings.push((first + row, first + col, entry.value)),
                }
            }
            first += data.order();
        }
        let owners: Vec<(usize, f64)> = owners.into_iter().collect::<Option<_>>()?;
        let couplings = SparseSymmetric::from_entries(owners.len(), couplings);

        let mut rows: Vec<usize> = (0..owners.len()).collect();
        rows.sort_by_key(|&row| owners[row].0);
        let (mut members, mut starts) = (Vec::new(), vec![0]);
        for group in rows.chunk_by(|&a, &b| owners[a].0 == owners[b].0) {
            // Gershgorin's bound, within the constraint.
            let concavity = |&row: &usize| {
                let (others, values) = couplings.col(row);
                let inner = others
                    .iter()
                    .zip(values)
                    .filter(|e| owners[*e.0 as usize].0 == owners[row].0);
                (inner.map(|e| e.1.abs()).sum::<f64>() - costs[row]) / owners[row].1
            };
            let shift = group
                .iter()
                .map(concavity)
                .fold(f64::NEG_INFINITY, f64::max);
            members.extend(group.iter().map(|&row| Member {
                row,
                share: owners[row].1,
                cost: costs[row],
                convex_cost: costs[row] + shift * owners[row].1,
            }));
            starts.push(members.len());
        }
        (starts.len() == problem.b.len() + 1).then(|| Mixing {
            problem,
            couplings,
            members,
            starts,
            factor: Mat::default(),
            sweeps: 0,
            is_promising: true,
        })
    }

    /// Starts at random, or from the leading part of an earlier X with a little noise.
    pub(crate) fn start(&mut self, earlier: Option<&FactoredPrimal>) -> Result<(), EigenError> {
        let zero = FactoredPrimal::zero(self.problem);
        let (x, noise) = earlier.map_or((&zero, 1.0), |x| (x, WARM_NOISE));
        let given = x
            .spectra(self.problem)?
            .iter()
            .map(|spectrum| spectrum.values.len())
            .max()
            .unwrap_or(0);
        let rank = given
            .max(FIRST_RANK)
            .next_multiple_of(MAX_LANES)
            .min(self.max_rank());
        self.factor.resize(rank, self.members.len());
        let mut first = 0;
        for block in &x.0 {
            let leading = principal_axes(block.as_ref(), rank)?;
            (self
                .factor
                .as_mut()
                .sub(0, first, leading.rows(), leading.cols()))
            .copy_from(leading.as_ref());
            first += block.cols();
        }
        for member in &self.members {
            let size = noise / (member.share * rank as f64).sqrt();
            for (k, entry) in self.factor.col_mut(member.row).iter_mut().enumerate() {
                *entry += size * SplitMix::after(member.row * rank + k).signed();
            }
        }
        self.normalise();
        Ok(())
    }

    /// Some solution has a rank r with r (r + 1) / 2 <= m.
    fn max_rank(&self) -> usize {
        ((2 * self.problem.b.len()).isqrt() + 1).next_multiple_of(MAX_LANES)
    }

    /// Gives F more rows, along the eigenvectors in which the suggested y is infeasible.
    pub(crate) fn widen(&mut self, spectra: &[&Spectrum]) -> Result<(), EigenError> {
        let rank = (self.factor.rows() + MAX_LANES).min(self.max_rank());
        let kept = principal_axes(self.factor.as_ref(), rank - MAX_LANES / 2)?;
        self.factor.resize(rank, kept.cols());
        (self.factor.as_mut().sub(0, 0, kept.rows(), kept.cols())).copy_from(kept.as_ref());
        let length = NUDGE * (dot(kept.as_slice(), kept.as_slice()) / kept.cols() as f64).sqrt();
        let mut first = 0;
        for spectrum in spectra {
            for k in 0..spectrum.count_below(0.0).min(rank - kept.rows()) {
                let vector = spectrum.vectors.col(k);
                let size = length / eigencut_linalg::max_abs(vector);
                for (j, entry) in vector.iter().enumerate() {
                    self.factor[(kept.rows() + k, first + j)] = size * entry;
                }
            }
            first += spectrum.vectors.rows();
        }
        self.normalise();
        Ok(())
    }

    fn normalise(&mut self) {
        for ends in self.starts.windows(2) {
            let group = &self.members[ends[0]..ends[1]];
            let square = |member: &Member| {
                member.share * dot(self.factor.col(member.row), self.factor.col(member.row))
            };
            let length = group.iter().map(square).sum::<f64>().sqrt();
            for member in group {
                eigencut_linalg::scale(1.0 / length, self.factor.col_mut(member.row));
            }
        }
    }

    /// Sweeps over the constraints. X stays feasible if it is halted.
    pub(crate) fn climb(&mut self, poll: Poll<'_>) -> Flow {
        let wanted = if self.is_promising {
            2 * self.sweeps
        } else {
            0
        };
        let count = wanted.clamp(MIN_SWEEPS, MAX_SWEEPS);
        let work = (2 * self.couplings.entry_count() + self.members.len()) * self.factor.rows();
        let flow = (0..count).try_for_each(|sweep| {
            self.sweeps += 1;
            let momentum = match count - sweep > PLAIN_SWEEPS {
                true => (1.0 - DAMPING / self.sweeps as f64).clamp(MOMENTA[0], MOMENTA[1]),
                false => 0.0,
            };
            dispatch!(simd => self.sweep(simd, momentum));
            if sweep % POLL_WORK.div_ceil(work) == 0 {
                poll()
            } else {
                Ok(())
            }
        });
        self.normalise();
        flow
    }

    /// Moves the columns of each constraint to their best place, and `momentum` times as far again.
    #[inline(always)]
    fn sweep<S: Simd>(&mut self, simd: S, momentum: f64) {
        let rank = self.factor.rows();
        let factor = self.factor.as_mut_slice();
        let mut gradients = Vec::new();
        for ends in self.starts.windows(2) {
            let group = &self.members[ends[0]..ends[1]];
            gradients.resize(gradients.len().max(group.len() * rank), 0.0);
            let (mut square, mut overlap) = (simd.splat(0.0), simd.splat(0.0));
            for (place, member) in group.iter().enumerate() {
                let (others, values) = self.couplings.col(member.row);
                let inverse = simd.splat(1.0 / member.share);
                for part in 0..rank / S::LANES {
                    let at = part * S::LANES;
                    let own = simd.load(&factor[member.row * rank + at..]);
                    let mut sum = simd.splat(member.convex_cost) * own;
                    for (&other, &value) in others.iter().zip(values) {
                        let column = simd.load(&factor[other as usize * rank + at..]);
                        sum = simd.mul_add(simd.splat(value), column, sum);
                    }
                    square = simd.mul_add(sum * inverse, sum, square);
                    overlap = simd.mul_add(own, sum, overlap);
                    simd.store(&mut gradients[place * rank + at..], sum * inverse);
                }
            }
            let square = simd.reduce_sum(square);
            if !square.is_normal() {
                continue;
            }
            let forward = (1.0 + momentum) / square.sqrt();
            let cross = 2.0 * momentum * forward * simd.reduce_sum(overlap);
            let shrink = 1.0 / ((1.0 + momentum).powi(2) + momentum * momentum - cross).sqrt();
            let (forward, back) = (simd.splat(forward * shrink), simd.splat(momentum * shrink));
            for (place, member) in group.iter().enumerate() {
                let column = &mut factor[member.row * rank..][..rank];
                let gradient = &gradients[place * rank..][..rank];
                if group.len() > 1
                    && dot(column, column).max(dot(gradient, gradient) / square) < NEGLIGIBLE
                {
                    continue;
                }
                for part in 0..rank / S::LANES {
                    let at = part * S::LANES;
                    let moved =
                        forward * simd.load(&gradient[at..]) - back * simd.load(&column[at..]);
                    simd.store(&mut column[at..], moved);
                }
            }
        }
    }

    /// The y at which each constraint's part of tr(XZ) is zero, so that b'y = tr(CX), and the
    /// stationarity error |FZ| / |F| in the Frobenius norm.
    pub(crate) fn suggest(&self) -> (Vec<f64>, f64) {
        let (factor, mut y) = (&self.factor, Vec::new());
        let (mut gradients, mut squares) = (Mat::default(), 0.0);
        for (ends, b) in self.starts.windows(2).zip(&self.problem.b) {
            let group = &self.members[ends[0]..ends[1]];
            gradients.resize(factor.rows(), group.len());
            let mut value = 0.0;
            for (place, member) in group.iter().enumerate() {
                let (gradient, (others, values)) =
                    (gradients.col_mut(place), self.couplings.col(member.row));
                axpy(member.cost, factor.col(member.row), gradient);
                for (&other, &value) in others.iter().zip(values) {
                    axpy(value, factor.col(other as usize), gradient);
                }
                value += dot(gradient, factor.col(member.row));
            }
            for (place, member) in group.iter().enumerate() {
                axpy(
                    -value * member.share,
                    factor.col(member.row),
                    gradients.col_mut(place),
                );
            }
            squares += dot(gradients.as_slice(), gradients.as_slice());
            y.push(value / b);
        }
        let stationarity = (squares / dot(factor.as_slice(), factor.as_slice())).sqrt();
        (y, stationarity)
    }

    /// X, block by block.
    pub(crate) fn primal(&self) -> FactoredPrimal {
        let mut first = 0;
        let block = |shape: crate::data::Block| {
            first += shape.order();
            let columns = self.factor.as_ref().sub(
                0,
                first - shape.order(),
                self.factor.rows(),
                shape.order(),
            );
            columns.to_mat()
        };
        FactoredPrimal(self.problem.blocks().map(block).collect())
    }
}
