//! One Lanczos run: plain cycles first, then filtered ones if products are cheap.

use eigencut_linalg::{Threads, axpy, gemm, max_abs};

use super::filter::Filter;
use super::krylov::{checked_length, multiply, reshape};
use super::operator::Counted;
use super::{Lanczos, LanczosOptions, Stop};
use crate::{EigenError, Operand, Select};

/// Beyond this degree orthogonalisation is negligible, and steps only get coarser.
const MAX_DEGREE: usize = 63;

/// The default limit on products for each vector of a block is `BASE_PRODUCTS + PRODUCTS_PER_ROW *
/// order`. Without restarts `order` would do, so a run that needs more is not converging.
const BASE_PRODUCTS: usize = 1000;
const PRODUCTS_PER_ROW: usize = 20;

/// The default basis holds this many blocks, and at least `DEFAULT_VECTORS` vectors. A larger one
/// saves products and spends the gain on orthogonalisation.
const DEFAULT_BLOCKS: usize = 8;
const DEFAULT_VECTORS: usize = 40;

/// A basis needs room for the kept vectors and a few steps between restarts.
const MIN_BLOCKS: usize = 4;

/// The part of the basis that survives a restart. Keeping more leaves too few steps in a cycle.
const KEPT_SHARE: f64 = 0.375;

/// The relative noise on a guess: enough to show a missing eigenvector, too little to lose the guess.
const MIN_NOISE: f64 = 1e-4;
const MAX_NOISE: f64 = 0.1;

/// Overhead, such as checks and orthogonalisation, is kept to one part in this many of the work.
const WORK_PER_OVERHEAD: usize = 4;

/// The filter's cut lies this far from the last wanted Ritz value towards an inner one, which is far
/// above its own eigenvalue.
const CUT_SHARE: f64 = 0.25;

/// True residuals are predicted from filtered ones by a ratio that drifts by up to this factor.
const RATIO_DRIFT: f64 = 3.0;

/// The state of a run.
pub(super) struct Run<'a, 'b> {
    solver: &'a mut Lanczos,
    operator: &'a mut Counted<'b>,
    options: &'a LanczosOptions<'a>,
    /// The numbers of wanted pairs, of vectors in a block, and of Ritz vectors that survive a
    /// restart, and the size that forces one.
    count: usize,
    width: usize,
    kept: usize,
    capacity: usize,
    max_products: usize,
    /// An estimate of ‖A‖ from below.
    norm: f64,
    /// An estimate of the greatest eigenvalue from above, once a filter needs it.
    greatest: f64,
    /// The terms of all recurrences so far, each of which added its rounding error.
    steps: usize,
}

impl<'a, 'b> Run<'a, 'b> {
    pub(super) fn new(
        solver: &'a mut Lanczos,
        operator: &'a mut Counted<'b>,
        count: usize,
        options: &'a LanczosOptions<'a>,
    ) -> Self {
        let order = operator.operator.order();
        let width = (options.start.map_or(0, |start| start.cols())).clamp(count, order);
        let default_limit = width.saturating_mul(BASE_PRODUCTS + PRODUCTS_PER_ROW * order);
        let max_products = options.max_products.unwrap_or(default_limit).max(width);
        let basis_size = options
            .basis_size
            .unwrap_or((DEFAULT_BLOCKS * width).max(DEFAULT_VECTORS));
        let mut capacity = basis_size
            .max(MIN_BLOCKS * width)
            .min(max_products)
            .min(order);
        if capacity + width > order {
            // The front would be cut short, so go on to the whole space.
            capacity = order;
        }
        Self {
            solver,
            operator,
            options,
            count,
            width,
            kept: ((capacity as f64 * KEPT_SHARE) as usize).max(width + 1),
            capacity,
            max_products,
            norm: 0.0,
            greatest: f64::NEG_INFINITY,
            steps: 0,
        }
    }

    pub(super) fn solve(mut self) -> Result<Stop, EigenError> {
        let (order, options) = (self.operator.operator.order(), self.options);
        // A guess that is an eigenvector, but not an extreme one, would pass for converged. Noise
        // well above the tolerance has to be iterated away, and meanwhile the missing ones grow.
        let noise = options.tolerance.sqrt().clamp(MIN_NOISE, MAX_NOISE);
        let guesses = options.start.filter(|start| start.cols() > 0);
        (self.solver.krylov).reset(order, self.width, self.capacity, options.threads);
        self.solver.krylov.start(guesses, noise)?;

        let mut checked = 0;
        loop {
            let krylov = &mut self.solver.krylov;
            krylov.expand(|x, y| self.operator.apply(x, y))?;
            self.norm = self.norm.max(krylov.norm);
            self.steps += 1;
            let (is_full, next_cost) = (krylov.is_full(), krylov.front_width());
            let interruption = self.interruption(next_cost);
            let is_last = interruption.is_some() || next_cost == 0;
            if is_last || is_full || self.is_check_due(self.steps - checked) {
                checked = self.steps;
                if let Some(stop) = self.check_plain(interruption)? {
                    return Ok(stop);
                }
            }
            if !is_full {
                continue;
            }
            if self.greatest == f64::NEG_INFINITY && self.max_degree() > 0 {
                self.greatest = self.bound_spectrum()?;
            }
            let proposal = self.restart(|value| value)?;
            if let Some(filter) = proposal.filter(|&filter| self.can_afford(filter))
                && let Some(stop) = self.solve_filtered(filter)?
            {
                return Ok(stop);
            }
        }
    }

    /// Why the run cannot go on to spend this many products.
    fn interruption(&self, products: usize) -> Option<Stop> {
        if self.options.cancel.is_some_and(|cancel| cancel()) {
            return Some(Stop::Cancelled);
        }
        (self.operator.products + products > self.max_products).then_some(Stop::ProductLimit)
    }

    /// Whether the steps since the last check have cost several times as much as a check.
    fn is_check_due(&self, steps: usize) -> bool {
        /// An operator of unknown cost is never made to run more steps than this in vain.
        const MAX_UNCHECKED_STEPS: usize = 8;
        /// Such an operator is taken to cost this many times less than a dense matrix.
        const ASSUMED_SPARSITY: usize = 8;
        /// A check costs a reduction, these operations for each entry of a Ritz vector, and a call.
        const ENTRY_COST: usize = 1000;
        const CALL_COST: usize = 10_000;
        let (order, size) = (self.operator.operator.order(), self.solver.krylov.size());
        let product = self
            .operator
            .operator
            .cost()
            .unwrap_or(order.saturating_mul(order / ASSUMED_SPARSITY));
        let step = self
            .width
            .saturating_mul(product.saturating_add(order * size));
        let check = size * (size * size / 2 + ENTRY_COST * self.count) + CALL_COST;
        steps >= MAX_UNCHECKED_STEPS || steps.saturating_mul(step) >= WORK_PER_OVERHEAD * check
    }

    /// The rounding error in a residual: that of the steps, which adds up like a random walk,
    /// and that of the projected problem.
    fn allowance(&self) -> f64 {
        /// Generous multiples of ε‖A‖, for a step and for a vector of the basis.
        const STEP_ERROR: f64 = 32.0;
        const VECTOR_ERROR: f64 = 8.0;
        let units = STEP_ERROR * (self.steps as f64).sqrt() + VECTOR_ERROR * self.capacity as f64;
        units * f64::EPSILON * self.norm
    }

    /// The residual at which a pair has converged.
    fn target(&self) -> f64 {
        let asked = (self.options.tolerance * self.norm).max(self.options.absolute_tolerance);
        asked.max(2.0 * self.allowance())
    }

    fn verdict(&self, interruption: Option<Stop>) -> Option<Stop> {
        let has_converged = self.worst_residual() <= self.target();
        has_converged.then_some(Stop::Converged).or(interruption)
    }

    fn worst_residual(&self) -> f64 {
        max_abs(&self.solver.answer.residuals)
    }

    /// Finds the wanted Ritz values of the decomposition, their residuals, and the weights of
    /// their vectors.
    fn extract(&mut self) -> Result<(), EigenError> {
        let Lanczos {
            krylov,
            dense,
            weights,
            answer,
            ..
        } = self.solver;
        let pairs = dense.pairs(
            krylov.projected(),
            Select::Least(self.count),
            Threads::Single,
        )?;
        answer.values.copy_from_slice(pairs.values());
        weights.resize(krylov.size(), self.count);
        weights.as_mut().copy_from(pairs.vectors());
        for j in 0..self.count {
            answer.residuals[j] = krylov.residual(weights.col(j));
        }
        Ok(())
    }

    /// Forms the vectors only if the run ends.
    fn check_plain(&mut self, interruption: Option<Stop>) -> Result<Option<Stop>, EigenError> {
        self.extract()?;
        self.norm = self.norm.max(self.solver.answer.values[0].abs());
        let allowance = self.allowance();
        (self.solver.answer.residuals.iter_mut()).for_each(|residual| *residual += allowance);
        let stop = self.verdict(interruption);
        if stop.is_some() {
            let Lanczos {
                krylov,
                weights,
                answer,
                ..
            } = self.solver;
            let (weights, target) = (weights.as_ref(), answer.vectors.as_mut());
            multiply(
                1.0,
                krylov.vectors(),
                weights,
                0.0,
                target,
                self.options.threads,
            );
        }
        Ok(stop)
    }

    /// The degree at which a step's products cost a few times as much as its orthogonalisation.
    fn max_degree(&self) -> usize {
        /// The vectors that a term of Chebyshev's recurrence combines.
        const RECURRENCE_VECTORS: usize = 3;
        let order = self.operator.operator.order();
        let product = |cost: usize| cost.saturating_add(RECURRENCE_VECTORS * order);
        let cost = self.operator.operator.cost();
        cost.map_or(0, |cost| {
            (WORK_PER_OVERHEAD * order * self.capacity / product(cost)).min(MAX_DEGREE)
        })
    }

    /// The greatest Ritz value plus its residual, which is seldom below the greatest eigenvalue.
    fn bound_spectrum(&mut self) -> Result<f64, EigenError> {
        let Lanczos { krylov, dense, .. } = self.solver;
        let top = dense.pairs(krylov.projected(), Select::Greatest(1), Threads::Single)?;
        Ok(top.values()[0] + krylov.residual(top.vectors().col(0)))
    }

    /// Restarts, and proposes a filter. `to_eigenvalue` undoes the filter that is in use.
    fn restart(
        &mut self,
        to_eigenvalue: impl Fn(f64) -> f64,
    ) -> Result<Option<Filter>, EigenError> {
        let (max_degree, greatest) = (self.max_degree(), self.greatest);
        let Lanczos { krylov, dense, .. } = self.solver;
        let kept = dense.pairs(
            krylov.projected(),
            Select::Least(self.kept),
            Threads::Single,
        )?;
        krylov.restart(kept);
        let values = kept.values();
        let ranks = [0, self.count - 1, values.len().min(2 * self.width + 2) - 1];
        let [least, last_wanted, beyond] = ranks.map(|i| to_eigenvalue(values[i]));
        // Ritz values lie above the eigenvalues, so the wanted ones stay clear of this cut.
        // The clearance lets the highest degree magnify the last wanted one severalfold.
        let clearance = (greatest - least) / (max_degree * max_degree).max(1) as f64;
        let cut = last_wanted + clearance.max(CUT_SHARE * (beyond - last_wanted));
        Ok(Filter::design(least, cut, greatest, max_degree))
    }

    /// Whether the limit leaves room to make up for the basis that a new filter discards.
    fn can_afford(&self, filter: Filter) -> bool {
        let cycle = filter.degree * self.capacity + self.width;
        self.operator.products + cycle <= self.max_products
    }

    /// Returns `None`, ready for a plain cycle, if the spectrum proves wider than the filter allows.
    fn solve_filtered(&mut self, mut filter: Filter) -> Result<Option<Stop>, EigenError> {
        self.start_from_ritz_vectors()?;
        // Residuals with A over those with p(A), when they were last compared.
        let mut ratio = 0.0;
        loop {
            let Lanczos { krylov, blocks, .. } = self.solver;
            krylov.expand(|x, y| filter.apply(self.operator, x, y, blocks))?;
            self.steps += filter.degree;
            let is_full = krylov.is_full();
            // There must be room for a check now, and for a step and a check after it.
            let interruption = self.interruption((filter.degree + 2) * self.width);
            self.extract()?;
            let filtered = self.worst_residual();
            if is_full || interruption.is_some() || ratio * filtered <= RATIO_DRIFT * self.target()
            {
                self.check_filtered()?;
                if let Some(stop) = self.verdict(interruption) {
                    return Ok(Some(stop));
                }
                ratio = self.worst_residual() / filtered;
            }
            let magnification = self.solver.krylov.norm;
            let is_swamped = filter.noise_floor(magnification) > self.target();
            if !is_full && !is_swamped {
                continue;
            }
            let proposal = self.restart(|image| filter.preimage(image))?;
            if is_swamped {
                // The eigenvector to blame may so far be only a small part of the basis.
                let order = self.operator.operator.order() as f64;
                self.greatest = filter.upper_preimage(magnification * order);
                self.start_from_ritz_vectors()?;
                return Ok(None);
            }
            let is_better = |new: &Filter| new.degree >= 2 * filter.degree && self.can_afford(*new);
            if let Some(better) = proposal.filter(is_better) {
                (filter, ratio) = (better, 0.0);
                self.start_from_ritz_vectors()?;
            }
        }
    }

    /// Begins a new decomposition from the best vectors of one that was just restarted.
    fn start_from_ritz_vectors(&mut self) -> Result<(), EigenError> {
        let Lanczos { krylov, blocks, .. } = self.solver;
        let order = krylov.vectors().rows();
        reshape(&mut blocks[0], order, self.width);
        (blocks[0].as_mut()).copy_from(krylov.vectors().sub(0, 0, order, self.width));
        krylov.start(Some(blocks[0].as_ref()), 0.0)
    }

    /// Rayleigh-Ritz with A itself on the vectors just extracted from a filtered decomposition.
    fn check_filtered(&mut self) -> Result<(), EigenError> {
        let (count, threads, allowance) = (self.count, self.options.threads, self.allowance());
        let Lanczos {
            krylov,
            dense,
            weights,
            blocks,
            answer,
        } = self.solver;
        let order = answer.vectors.rows();
        blocks
            .iter_mut()
            .for_each(|block| reshape(block, order, count));
        let [best, images, residuals] = blocks;
        multiply(
            1.0,
            krylov.vectors(),
            weights.as_ref(),
            0.0,
            best.as_mut(),
            threads,
        );
        let best = best.as_ref();
        self.operator.apply(best, images.as_mut());
        for j in 0..count {
            checked_length(Operand::Product, images.col(j), j)?;
        }
        let mut projected = weights.as_mut().sub(0, 0, count, count);
        gemm(
            1.0,
            best.t(),
            images.as_ref(),
            0.0,
            projected.rb_mut(),
            threads,
        );
        let pairs = dense.pairs(projected.rb(), Select::All, Threads::Single)?;
        multiply(
            1.0,
            best,
            pairs.vectors(),
            0.0,
            answer.vectors.as_mut(),
            threads,
        );
        multiply(
            1.0,
            images.as_ref(),
            pairs.vectors(),
            0.0,
            residuals.as_mut(),
            threads,
        );
        for (j, &value) in pairs.values().iter().enumerate() {
            axpy(-value, answer.vectors.col(j), residuals.col_mut(j));
            answer.values[j] = value;
            answer.residuals[j] =
                checked_length(Operand::Product, residuals.col(j), j)? + allowance;
        }
        Ok(())
    }
}
