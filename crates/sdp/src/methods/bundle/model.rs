//! The model: a small set of semidefinite matrices W of trace 1, or of at most 1 under a bound.
//!
//! Each W gives the cut f(y) >= b'y + a tr(W (C - A'(y))). The set is spanned by a [`Span`] in each
//! block and by the aggregate, one matrix that sums up what the spans have shed. So the last
//! solution always stays in the model, which is what convergence needs.

use eigencut_eigen::{EigenError, SymmetricEigen};
use eigencut_linalg::{Threads, scale};

use super::span::Span;
use crate::data::{Block, ONLY_SEMIDEFINITE, Problem};
use crate::numerics::{Coefficients, FactoredPrimal, Spectrum};

/// The first budget of coordinates: 28 vectors in one joint span. It may grow by the factor in a
/// round that has to shed an active vector, since a model below the solution's rank is slow.
const FIRST_BUDGET: usize = 406;
const BUDGET_GROWTH: f64 = 1.05;
/// Beyond these, a round takes seconds.
const MAX_SPECTRAL: usize = 2000;
const MAX_POLYHEDRAL: usize = 1000;
/// With a handful of constraints a few more cuts cost nothing.
const SPARE_CUTS: usize = 20;
/// The cuts have m coefficients for each coordinate. They get 64 MB, but 15 vectors in any case.
const MAX_COEFFICIENTS: usize = 8 << 20;
const MIN_BUDGET: usize = 120;
/// A vector is active if it has this share of the greatest weight in its block.
const ACTIVE: f64 = 1e-3;
/// The inactive vectors that a spectral model keeps in each block. They let the active ones turn.
const SPARE_VECTORS: usize = 8;
/// The rows by which a factor of the aggregate may grow before it is compressed.
const SPARE_ROWS: usize = 32;

/// How the vectors of a block combine.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Kind {
    /// Into P V P' with a semidefinite V.
    Spectral,
    /// Into a sum of rank-one cuts.
    Polyhedral,
}

impl Kind {
    /// The most coordinates of the spans. A round costs m times their square, and their cube
    /// for each step of the subproblem.
    pub(super) fn max_coordinates(self, problem: &Problem) -> usize {
        let m = problem.b.len();
        let useful = match self {
            Kind::Spectral => MAX_SPECTRAL,
            // More than m + 1 cuts are never active at once.
            Kind::Polyhedral => (2 * m + SPARE_CUTS).min(MAX_POLYHEDRAL),
        };
        useful.min((MAX_COEFFICIENTS / m).max(MIN_BUDGET))
    }

    /// The share of the budget that old vectors may take. A new one costs more in a joint span.
    fn kept_share(self) -> f64 {
        match self {
            Kind::Spectral => 0.65,
            Kind::Polyhedral => 0.85,
        }
    }
}

/// A matrix of trace 1, which the subproblem knows by its traces alone.
pub(super) struct Aggregate {
    /// A(W).
    pub(super) normal: Vec<f64>,
    /// tr(CW).
    pub(super) offset: f64,
    /// Its weight in the last solution.
    pub(super) weight: f64,
    /// W itself, or on a large block its leading part.
    factors: FactoredPrimal,
}

pub(super) struct Model<'a> {
    pub(super) problem: &'a Problem,
    pub(super) spans: Vec<Span>,
    pub(super) aggregate: Aggregate,
    /// The share of the bound on the trace that the last solution left unused.
    pub(super) slack: f64,
    kind: Kind,
    /// The coordinates that the spans may have.
    budget: usize,
    eigen: SymmetricEigen,
    pub(super) coefficients: Coefficients,
}

impl<'a> Model<'a> {
    /// The model whose aggregate is the cut of the least of these eigenvalues.
    pub(super) fn new(
        problem: &'a Problem,
        kind: Kind,
        spectra: &[&Spectrum],
    ) -> Result<Self, EigenError> {
        let span = |block| match block {
            Block::Dense(order) => Span::new(order, kind == Kind::Spectral),
            Block::Vector(_) => unreachable!("{ONLY_SEMIDEFINITE}"),
            Block::Diagonal(order) => Span::new(order, false),
        };
        let mut model = Model {
            problem,
            spans: problem.blocks().map(span).collect(),
            aggregate: Aggregate {
                normal: vec![0.0; problem.b.len()],
                offset: 0.0,
                weight: 0.0,
                factors: FactoredPrimal::zero(problem),
            },
            slack: 0.0,
            kind,
            budget: kind.max_coordinates(problem).min(FIRST_BUDGET),
            eigen: SymmetricEigen::new(),
            coefficients: Coefficients::default(),
        };
        if let Some(&(_, block, k)) = ranking(spectra).first() {
            model.spans[block].extend(spectra[block].vectors.col(k));
            model.spans[block].subspace.weights.fill(1.0);
        }
        model.aggregate_beyond(&vec![0; spectra.len()])?;
        model.extend(spectra);
        Ok(model)
    }

    /// Takes in the X of an earlier solve: as the aggregate, and by its leading eigenvectors.
    pub(super) fn resume(&mut self, x: &FactoredPrimal) -> Result<(), EigenError> {
        if x.trace().is_normal() {
            let mut factors = x.clone();
            factors.scale(1.0 / x.trace());
            self.aggregate = Aggregate {
                normal: factors.traces(self.problem),
                offset: factors.objective(self.problem),
                weight: 1.0,
                factors,
            };
            self.extend(&x.spectra(self.problem)?.iter().collect::<Vec<_>>());
        }
        Ok(())
    }

    /// The number of vectors.
    pub(super) fn rank(&self) -> usize {
        self.spans.iter().map(Span::rank).sum()
    }

    /// The number of coordinates of the spans.
    pub(super) fn dimension(&self) -> usize {
        self.spans.iter().map(Span::dimension).sum()
    }

    /// Makes the spans' `coordinates`, with this slack, the last solution.
    pub(super) fn adopt(&mut self, mut coordinates: &[f64], slack: f64) -> Result<(), EigenError> {
        for span in &mut self.spans {
            let (own, rest) = coordinates.split_at(span.dimension());
            span.adopt(own, &mut self.eigen)?;
            coordinates = rest;
        }
        let used: f64 = self.spans.iter().flat_map(Span::weights).sum();
        (self.slack, self.aggregate.weight) = (slack, (1.0 - used - slack).max(0.0));
        Ok(())
    }

    /// Takes in eigenvectors, the most violated first, as far as the budget goes.
    pub(super) fn extend(&mut self, spectra: &[&Spectrum]) {
        let mut room = self.budget.saturating_sub(self.dimension());
        for (place, (_, block, k)) in ranking(spectra).into_iter().enumerate() {
            let span = &mut self.spans[block];
            let cost = span.cost_after(span.rank());
            if (place == 0 || cost <= room) && span.extend(spectra[block].vectors.col(k)) {
                room = room.saturating_sub(cost);
            }
        }
    }

    /// Makes room: keeps the vectors of the greatest weights, and aggregates the others.
    pub(super) fn shed(&mut self, may_grow: bool) -> Result<(), EigenError> {
        let (mut candidates, mut actives) = (Vec::new(), Vec::new());
        for (block, span) in self.spans.iter().enumerate() {
            let level = ACTIVE * span.weights().first().unwrap_or(&0.0);
            actives.push(span.weights().partition_point(|&weight| weight > level));
            let count = match self.kind {
                Kind::Spectral => actives[block] + SPARE_VECTORS,
                Kind::Polyhedral => span.rank(),
            };
            candidates.extend(
                span.weights()
                    .iter()
                    .take(count)
                    .map(|&weight| (weight, block)),
            );
        }
        candidates.sort_by(|a, b| b.0.total_cmp(&a.0));
        let mut room = (self.kind.kept_share() * self.budget as f64) as usize;
        let mut ranks = vec![0; self.spans.len()];
        for (_, block) in candidates {
            if let Some(left) = room.checked_sub(self.spans[block].cost_after(ranks[block])) {
                (room, ranks[block]) = (left, ranks[block] + 1);
            }
        }
        let is_cramped = ranks
            .iter()
            .zip(actives)
            .any(|(&rank, active)| rank < active);
        if is_cramped && may_grow {
            let grown = (BUDGET_GROWTH * self.budget as f64) as usize;
            self.budget = grown.min(self.kind.max_coordinates(self.problem));
        }
        self.aggregate_beyond(&ranks)
    }

    fn aggregate_beyond(&mut self, ranks: &[usize]) -> Result<(), EigenError> {
        let aggregate = &mut self.aggregate;
        let spans = self.spans.iter().zip(ranks);
        let shed: f64 = spans
            .flat_map(|(span, &rank)| &span.weights()[rank..])
            .sum();
        if shed > 0.0 {
            let total = aggregate.weight + shed;
            let old_share = aggregate.weight / total;
            scale(old_share, &mut aggregate.normal);
            aggregate.factors.scale(old_share);
            (aggregate.offset, aggregate.weight) = (old_share * aggregate.offset, total);
            for (block, (span, &rank)) in self.spans.iter().zip(ranks).enumerate() {
                let shares: Vec<f64> = span.weights()[rank..].iter().map(|w| w / total).collect();
                let (data, vectors) = (&self.problem.data[block], span.subspace.columns_from(rank));
                let forms = self.coefficients.compute(data, vectors, Threads::Pool);
                for (k, share) in shares.iter().enumerate() {
                    aggregate.offset += share * forms.offset(k);
                    forms
                        .normal(k)
                        .for_each(|(i, form)| aggregate.normal[i] += share * form);
                }
                aggregate.factors.add(block, vectors, &shares);
            }
        }
        self.spans
            .iter_mut()
            .zip(ranks)
            .for_each(|(span, &rank)| span.subspace.truncate(rank));
        aggregate.factors.compress(self.problem, SPARE_ROWS)
    }

    /// The last solution, times `trace`.
    pub(super) fn primal(&self, trace: f64) -> Result<FactoredPrimal, EigenError> {
        let mut x = self.aggregate.factors.clone();
        x.scale(self.aggregate.weight);
        for (block, span) in self.spans.iter().enumerate() {
            let used = span.weights().partition_point(|&weight| weight > 0.0);
            x.add(
                block,
                span.subspace.columns_from(0),
                &span.weights()[..used],
            );
        }
        x.scale(trace);
        x.compress(self.problem, usize::MAX)?;
        Ok(x)
    }
}

/// The value, block and index of every eigenpair, by ascending value.
fn ranking(spectra: &[&Spectrum]) -> Vec<(f64, usize, usize)> {
    let mut pairs = Vec::new();
    for (block, spectrum) in spectra.iter().enumerate() {
        pairs.extend(
            spectrum
                .values
                .iter()
                .enumerate()
                .map(|(k, &value)| (value, block, k)),
        );
    }
    pairs.sort_by(|a, b| a.0.total_cmp(&b.0));
    pairs
}
