//! The mixing method: a feasible X that keeps improving, where the constraints only weigh its diagonal.
//!
//! Let each row of X = F'F belong to one constraint, sum a_i X_ii = b with all a_i / b positive: a
//! fixed diagonal, with or without slack variables. Then the columns of F in each constraint lie
//! on an ellipsoid, and tr(CX) rises when they move along their gradient and are scaled back
//! onto it (Wang, Chang and Kolter's mixing method). Every such X proves a lower bound.
//!
//! ZX = 0 at the optimum, so X also suggests a y.

mod schedule;
mod sweep;

use eigencut_eigen::EigenError;
use eigencut_linalg::random::SplitMix;
use eigencut_linalg::simd::MAX_LANES;
use eigencut_linalg::{Mat, axpy, dot, max_abs, scale};
use schedule::Schedule;

use super::{FactoredPrimal, Spectrum, map_blocks, principal_axes};
use crate::base::Flow;
use crate::data::Problem;

/// The first rank is at least this, and the second number times the cube root of m, which is about
/// what max-cut needs on a sparse random graph.
const MIN_RANK: usize = 16;
const RANK_PER_ROOT: f64 = 0.9;
/// A rank that is too low grows by one part in this many.
const RANK_GROWTH: usize = 4;
/// Lets a start of too low a rank leave its subspace.
const WARM_NOISE: f64 = 1e-3;
/// Over-relaxation speeds up the slow modes, which are all that is left later on. So sweep t has
/// the momentum 1 - `DAMPING` / t, within these limits.
const DAMPING: f64 = 12.0;
const MOMENTA: [f64; 2] = [0.7, 0.995];
/// It also stirs up the fast modes, which spoil the suggested y. These last sweeps settle them.
const PLAIN_SWEEPS: usize = 8;
/// The largest entry of a new row of F, relative to the length of a column: for an eigenvector, and
/// for a random row.
const NUDGES: [f64; 2] = [0.1, 0.02];
/// An entry of F that a sweep reads takes as long as this many operations of a dense product.
const READ_OPERATIONS: f64 = 15.0;

pub(crate) struct Mixing<'a> {
    problem: &'a Problem,
    schedule: Schedule,
    /// F, with a column for each place, of a whole number of vectors.
    factor: Mat,
    sweeps: usize,
}

impl<'a> Mixing<'a> {
    /// `None` unless the constraints have the form above.
    pub(crate) fn new(problem: &'a Problem) -> Option<Self> {
        Some(Mixing {
            problem,
            schedule: Schedule::of(problem)?,
            factor: Mat::default(),
            sweeps: 0,
        })
    }

    /// The rank at which to start for this many constraints.
    pub(crate) fn first_rank(constraints: usize) -> usize {
        let rank = (RANK_PER_ROOT * (constraints as f64).cbrt()) as usize;
        rank.max(MIN_RANK).next_multiple_of(MAX_LANES)
    }

    /// The operations of a sweep at this rank, at the speed of a large matrix product.
    pub(crate) fn sweep_work(problem: &Problem, rank: usize) -> f64 {
        let costs: usize = problem.data.iter().map(|data| data.objective().len()).sum();
        READ_OPERATIONS * (2 * costs + problem.order()) as f64 * rank as f64
    }

    /// Starts at random, or from the leading part of an earlier X with a little noise.
    pub(crate) fn start(&mut self, earlier: Option<&FactoredPrimal>) -> Result<(), EigenError> {
        let zero = FactoredPrimal::zero(self.problem);
        let (x, noise) = earlier.map_or((&zero, 1.0), |x| (x, WARM_NOISE));
        let spectra = x.spectra(self.problem)?;
        let given = spectra.iter().map(|spectrum| spectrum.values.len());
        let rank = given
            .fold(Self::first_rank(self.problem.b.len()), usize::max)
            .next_multiple_of(MAX_LANES)
            .min(self.max_rank());
        let leading = x.0.iter().map(|block| principal_axes(block.as_ref(), rank));
        let leading = leading.collect::<Result<Vec<Mat>, _>>()?;
        let columns: Vec<&[f64]> = (leading.iter())
            .flat_map(|block| (0..block.cols()).map(|j| block.col(j)))
            .collect();

        self.factor.resize(rank, columns.len());
        for (place, member) in self.schedule.members.iter().enumerate() {
            let (column, given) = (self.factor.col_mut(place), columns[member.row]);
            SplitMix::after(member.row * rank).fill(column);
            scale(noise / (member.share * rank as f64).sqrt(), column);
            axpy(1.0, given, &mut column[..given.len()]);
        }
        self.normalise();
        Ok(())
    }

    pub(crate) fn rank(&self) -> usize {
        self.factor.rows()
    }

    /// The sweeps so far.
    pub(crate) fn sweeps(&self) -> usize {
        self.sweeps
    }

    /// tr X.
    pub(crate) fn trace(&self) -> f64 {
        dot(self.factor.as_slice(), self.factor.as_slice())
    }

    /// Some solution has a rank r with r (r + 1) / 2 <= m.
    fn max_rank(&self) -> usize {
        ((2 * self.problem.b.len()).isqrt() + 1).next_multiple_of(MAX_LANES)
    }

    /// The rank after [`Self::widen`].
    pub(crate) fn next_rank(&self) -> usize {
        let rank = self.rank() + self.rank() / RANK_GROWTH;
        rank.next_multiple_of(MAX_LANES).min(self.max_rank())
    }

    /// Gives F more rows: the eigenvectors in which the suggested y is infeasible, and then random
    /// ones. At the largest rank they replace its least axes.
    pub(crate) fn widen(&mut self, spectra: &[&Spectrum]) -> Result<(), EigenError> {
        let (rank, places) = (self.next_rank(), self.factor.cols());
        let length = (self.trace() / places as f64).sqrt();
        let mut kept = std::mem::replace(&mut self.factor, Mat::zeros(rank, places));
        if kept.rows() == rank {
            kept = principal_axes(kept.as_ref(), rank - MAX_LANES / 2)?;
        }
        let sizes = |spectrum: &&Spectrum| -> Vec<f64> {
            let count = spectrum.count_below(0.0).min(rank - kept.rows());
            let size = |k: usize| NUDGES[0] * length / max_abs(spectrum.vectors.col(k));
            (0..count).map(size).collect()
        };
        let (sizes, origins): (Vec<_>, _) = (spectra.iter().map(sizes).collect(), self.origins());
        let mut random = SplitMix::after(self.sweeps);
        for (place, (block, row)) in origins.into_iter().enumerate() {
            let (old, new) = self.factor.col_mut(place).split_at_mut(kept.rows());
            old.copy_from_slice(kept.col(place));
            for (k, entry) in new.iter_mut().enumerate() {
                *entry = match sizes[block].get(k) {
                    Some(size) => size * spectra[block].vectors[(row, k)],
                    None => NUDGES[1] * length * random.signed(),
                };
            }
        }
        self.normalise();
        Ok(())
    }

    /// The block and the row in it of each place.
    fn origins(&self) -> Vec<(usize, usize)> {
        let blocks = self.problem.blocks().enumerate();
        let rows =
            blocks.flat_map(|(index, block)| (0..block.order()).map(move |row| (index, row)));
        let rows: Vec<_> = rows.collect();
        let members = self.schedule.members.iter();
        members.map(|member| rows[member.row]).collect()
    }

    fn normalise(&mut self) {
        for (_, places) in &self.schedule.groups {
            let square = |place: usize| {
                let column = self.factor.col(place);
                self.schedule.members[place].share * dot(column, column)
            };
            let length = places.clone().map(square).sum::<f64>().sqrt();
            for place in places.clone() {
                scale(1.0 / length, self.factor.col_mut(place));
            }
        }
    }

    /// Sweeps over the constraints `count` times, and tells `proceed` of the operations that each
    /// sweep took. X stays feasible if that halts it.
    pub(crate) fn climb(&mut self, count: usize, mut proceed: impl FnMut(f64) -> Flow) -> Flow {
        let work = Self::sweep_work(self.problem, self.rank());
        let flow = (0..count).try_for_each(|sweep| {
            self.sweeps += 1;
            let momentum = match count - sweep > PLAIN_SWEEPS {
                true => (1.0 - DAMPING / self.sweeps as f64).clamp(MOMENTA[0], MOMENTA[1]),
                false => 0.0,
            };
            sweep::sweep(&self.schedule, &mut self.factor, momentum);
            proceed(work)
        });
        self.normalise();
        flow
    }

    /// The y at which each constraint's part of tr(XZ) is zero, so that b'y = tr(CX), and the
    /// stationarity error |FZ| / |F| in the Frobenius norm.
    pub(crate) fn suggest(&self) -> (Vec<f64>, f64) {
        let Schedule {
            members,
            couplings,
            groups,
            colours,
        } = &self.schedule;
        let factor = &self.factor;
        let of_task = |task: &&std::ops::Range<usize>| {
            let (mut values, mut squares, mut gradients) = (Vec::new(), 0.0, Mat::default());
            for (_, places) in &groups[(*task).clone()] {
                gradients.resize(factor.rows(), places.len());
                let mut value = 0.0;
                for (k, place) in places.clone().enumerate() {
                    let gradient = gradients.col_mut(k);
                    axpy(members[place].cost, factor.col(place), gradient);
                    for &(other, entry) in &couplings[place] {
                        axpy(entry, factor.col(other as usize), gradient);
                    }
                    value += dot(gradient, factor.col(place));
                }
                for (k, place) in places.clone().enumerate() {
                    let weight = -value * members[place].share;
                    axpy(weight, factor.col(place), gradients.col_mut(k));
                }
                squares += dot(gradients.as_slice(), gradients.as_slice());
                values.push(value);
            }
            (values, squares)
        };
        let tasks: Vec<_> = colours.iter().flatten().collect();
        let found = map_blocks(&tasks, |task| (task.len() * factor.rows()) as f64, of_task);
        let mut y = vec![0.0; groups.len()];
        for (&(i, _), value) in groups.iter().zip(found.iter().flat_map(|found| &found.0)) {
            y[i] = value / self.problem.b[i];
        }
        let squares: f64 = found.iter().map(|found| found.1).sum();
        (y, (squares / self.trace()).sqrt())
    }

    /// X, block by block.
    pub(crate) fn primal(&self) -> FactoredPrimal {
        let blocks = self.problem.blocks();
        let mut x: Vec<Mat> =
            (blocks.map(|block| Mat::zeros(self.rank(), block.order()))).collect();
        for (place, (block, row)) in self.origins().into_iter().enumerate() {
            x[block]
                .col_mut(row)
                .copy_from_slice(self.factor.col(place));
        }
        FactoredPrimal(x)
    }
}
