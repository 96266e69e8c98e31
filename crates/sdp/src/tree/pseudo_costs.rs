//! Pseudo-costs: the mean gain of the bound for each unit by which a branch has moved a variable.

use super::affine::INTEGRALITY;
use super::node::Branch;

#[derive(Clone, Copy, Default)]
struct Mean {
    sum: f64,
    count: f64,
}

impl Mean {
    fn add(&mut self, value: f64) {
        (self.sum, self.count) = (self.sum + value, self.count + 1.0);
    }

    fn value(self) -> Option<f64> {
        (self.count > 0.0).then(|| self.sum / self.count)
    }
}

#[derive(Clone)]
pub(super) struct PseudoCosts {
    /// By variable: down and up.
    means: Vec<[Mean; 2]>,
    overall: Mean,
}

impl PseudoCosts {
    pub(super) fn new(variables: usize) -> Self {
        PseudoCosts {
            means: vec![Default::default(); variables],
            overall: Mean::default(),
        }
    }

    pub(super) fn record(&mut self, branch: Branch, gain: f64) {
        if gain.is_finite() && branch.distance > INTEGRALITY {
            let rate = gain.max(0.0) / branch.distance;
            self.means[branch.variable][usize::from(branch.is_up)].add(rate);
            self.overall.add(rate);
        }
    }

    /// The gain to expect. A variable without a history counts as an average one.
    pub(super) fn gain(&self, branch: Branch) -> f64 {
        let own = self.means[branch.variable][usize::from(branch.is_up)];
        branch.distance * own.value().or(self.overall.value()).unwrap_or(1.0)
    }

    /// The records of a variable, in the direction that has fewer.
    pub(super) fn records(&self, variable: usize) -> f64 {
        let [down, up] = self.means[variable];
        down.count.min(up.count)
    }

    /// The worth of a split with these gains: their product, where a zero does not hide the other.
    pub(super) fn score(&self, gains: [f64; 2]) -> f64 {
        const LEAST_SHARE: f64 = 1e-4;
        let typical = self.overall.value().filter(|&mean| mean > 0.0);
        let [down, up] = gains.map(|gain| gain.max(LEAST_SHARE * typical.unwrap_or(1.0)));
        down * up
    }

    /// Adds what `later` has recorded since it was a copy of `earlier`.
    pub(super) fn learn(&mut self, later: &Self, earlier: &Self) {
        let add = |own: &mut Mean, (later, earlier): (&Mean, &Mean)| {
            own.sum += later.sum - earlier.sum;
            own.count += later.count - earlier.count;
        };
        let pairs = (later.means.as_flattened().iter()).zip(earlier.means.as_flattened());
        (self.means.as_flattened_mut().iter_mut().zip(pairs))
            .for_each(|(own, pair)| add(own, pair));
        add(&mut self.overall, (&later.overall, &earlier.overall));
    }
}
