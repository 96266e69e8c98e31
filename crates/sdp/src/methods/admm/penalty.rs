//! Chooses σ, so that neither infeasibility lags far behind the other.

/// The weight of |x| / |σz| beside the ratio of the infeasibilities. Without it σ runs away where
/// one side has no interior, since that side then lags at every σ.
const SIZE_WEIGHT: f64 = 0.3;
/// No single ratio counts for more than this, and no change is larger than the second figure.
const MAX_RATIO: f64 = 1e3;
const MAX_CHANGE: f64 = 10.0;
/// A change costs the acceleration its memory, which a smaller one than this would not repay.
const MIN_CHANGE: f64 = 1.5;
/// The rounds between two changes, at first and as they grow. So σ comes to rest, as it must for
/// the iteration to converge.
const FIRST_PATIENCE: f64 = 2.0;
const PATIENCE_GROWTH: f64 = 1.2;

pub(super) struct Penalty {
    pub(super) value: f64,
    /// The sum of the logarithms of the factors that the last rounds have asked for.
    votes: f64,
    rounds: f64,
    patience: f64,
}

impl Penalty {
    /// The penalty that makes x and σz of these sizes alike.
    pub(super) fn new(primal: f64, dual: f64) -> Self {
        Penalty {
            value: Some(primal / dual)
                .filter(|ratio| ratio.is_normal())
                .unwrap_or(1.0),
            votes: 0.0,
            rounds: 0.0,
            patience: FIRST_PATIENCE,
        }
    }

    /// Takes a round's dual over primal infeasibility and its |x| / |σz|, and returns whether σ changed.
    pub(super) fn review(&mut self, infeasibilities: f64, sizes: f64) -> bool {
        let vote = |ratio: f64| match ratio.is_nan() {
            true => 0.0,
            false => ratio.clamp(MAX_RATIO.recip(), MAX_RATIO).ln(),
        };
        self.votes += vote(infeasibilities) + SIZE_WEIGHT * vote(sizes);
        self.rounds += 1.0;
        if self.rounds < self.patience {
            return false;
        }
        let factor = (self.votes / self.rounds).exp();
        (self.votes, self.rounds) = (0.0, 0.0);
        let is_changed = factor.max(factor.recip()) > MIN_CHANGE;
        if is_changed {
            self.value *= factor.clamp(MAX_CHANGE.recip(), MAX_CHANGE);
            self.patience *= PATIENCE_GROWTH;
        }
        is_changed
    }
}
