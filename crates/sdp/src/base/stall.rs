//! Counts the rounds since an iteration last made progress.

/// Watches `N` measures that fall as a method converges.
pub(crate) struct StallCounter<const N: usize> {
    /// The share of its size by which a measure must fall below its record to count as progress.
    min_decrease: f64,
    records: [f64; N],
    idle_rounds: usize,
}

impl<const N: usize> StallCounter<N> {
    pub(crate) fn new(min_decrease: f64) -> Self {
        StallCounter {
            min_decrease,
            records: [f64::INFINITY; N],
            idle_rounds: 0,
        }
    }

    /// Ends a round. An infinite measure stands for one that the round could not take.
    pub(crate) fn observe(&mut self, measures: [f64; N]) {
        self.idle_rounds += 1;
        for (record, measure) in self.records.iter_mut().zip(measures) {
            if measure < *record * (1.0 - self.min_decrease.copysign(*record)) {
                (*record, self.idle_rounds) = (measure, 0);
            }
        }
    }

    /// The rounds since a measure last set a record.
    pub(crate) fn idle_rounds(&self) -> usize {
        self.idle_rounds
    }

    /// Counts the last round as progress of another kind.
    pub(crate) fn excuse(&mut self) {
        self.idle_rounds = 0;
    }

    /// Forgets the records, for a problem that has changed.
    pub(crate) fn restart(&mut self) {
        *self = StallCounter::new(self.min_decrease);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_clear_fall_of_some_measure_is_progress() {
        let mut counter = StallCounter::new(0.1);
        let rounds = [
            [1.0, -1.0],
            [0.95, -1.05],
            [0.92, f64::NAN],
            [2.0, -1.2],
            [0.89, 0.0],
        ];
        let idle = rounds.map(|measures| {
            counter.observe(measures);
            counter.idle_rounds()
        });
        assert_eq!(idle, [0, 1, 2, 0, 0]);
    }
}
