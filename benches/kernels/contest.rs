//! One problem for both libraries, and how it is timed.

use std::time::{Duration, Instant};

use eigencut_benches::{median_within, random_matrix, seconds};
use eigencut_linalg::{Mat, MatRef};

use crate::openblas::SPIN_TIME;

/// Untimed calls before each round, for threads to wake and caches to fill.
const WARM_UP: Duration = Duration::from_millis(10);
const ROUND: Duration = Duration::from_millis(20);

/// The libraries take turns, and each keeps its best round, so that a slow spell of the machine
/// does not fall on one of them alone. There are at least this many rounds, and more until the
/// time for a row is up.
const ROUNDS: usize = 3;
const ROW_TIME: Duration = Duration::from_millis(800);

/// Our helper threads stay awake for 10 ms.
const OUR_SPIN_TIME: Duration = Duration::from_millis(15);

/// A routine on inputs that it owns, and on a matrix that it overwrites.
pub(crate) type Routine = Box<dyn FnMut(&mut Mat)>;

pub(crate) struct Contest {
    /// What the overwritten matrix holds before a call.
    pub(crate) start: Mat,
    /// Whether a call reads that matrix, so that it has to be restored, outside the timing.
    pub(crate) is_in_place: bool,
    pub(crate) flops: Option<f64>,
    pub(crate) ours: Routine,
    pub(crate) peer: Routine,
    /// The relative error of a result.
    pub(crate) error: Box<dyn Fn(&Mat) -> f64>,
}

#[derive(Clone, Copy)]
pub(crate) struct Score {
    pub(crate) seconds: f64,
    pub(crate) error: f64,
}

impl Contest {
    /// Our score, and the peer's if it takes part.
    pub(crate) fn run(mut self, has_peer: bool, threads: usize) -> Vec<Score> {
        // Short calls are timed in batches, each on its own matrix, to hide the cost of the clock.
        let batch = (2048 / self.start.as_slice().len().max(1)).clamp(1, 16);
        let mut outputs = vec![self.start.clone(); batch];
        let mut scores = vec![
            Score {
                seconds: f64::INFINITY,
                error: 0.0
            };
            1 + usize::from(has_peer)
        ];
        let start = Instant::now();
        for round in (0..).take_while(|&round| round < ROUNDS || start.elapsed() < ROW_TIME) {
            let sides = [(&mut self.ours, OUR_SPIN_TIME), (&mut self.peer, SPIN_TIME)];
            for (score, (routine, spin_time)) in scores.iter_mut().zip(sides) {
                outputs[0].clone_from(&self.start);
                let mut sample = || {
                    if self.is_in_place {
                        outputs
                            .iter_mut()
                            .for_each(|output| output.clone_from(&self.start));
                    }
                    seconds(|| outputs.iter_mut().for_each(&mut *routine)) / batch as f64
                };
                // One long call is its own warm-up.
                let mut time = median_within(WARM_UP, &mut sample);
                if time < 4.0 * ROUND.as_secs_f64() {
                    time = median_within(ROUND, &mut sample);
                }
                score.seconds = score.seconds.min(time);
                if round == 0 {
                    score.error = (self.error)(&outputs[0]);
                }
                if threads > 1 {
                    std::thread::sleep(spin_time);
                }
            }
        }
        scores
    }
}

/// How far two products of matrices are apart on a random vector, relative to the size of the
/// result. It takes plain loops only, and O(n²) time.
pub(crate) fn mismatch(left: &[MatRef<'_>], right: &[MatRef<'_>]) -> f64 {
    let probe = random_matrix(left[left.len() - 1].cols(), 1, 99);
    let apply = |factors: &[MatRef<'_>]| {
        factors.iter().rev().fold(probe.col(0).to_vec(), |x, a| {
            let mut y = vec![0.0; a.rows()];
            for (j, x) in x.iter().enumerate() {
                y.iter_mut()
                    .enumerate()
                    .for_each(|(i, y)| *y += a[(i, j)] * x);
            }
            y
        })
    };
    let (left, right) = (apply(left), apply(right));
    let gap: f64 = left.iter().zip(&right).map(|(x, y)| (x - y).powi(2)).sum();
    (gap / right.iter().map(|y| y * y).sum::<f64>()).sqrt()
}

/// The symmetric matrix that a lower triangle stands for.
pub(crate) fn symmetric(a: &Mat) -> Mat {
    Mat::from_fn(a.rows(), a.cols(), |i, j| a[(i.max(j), i.min(j))])
}

/// The lower triangle, with zeros above.
pub(crate) fn lower(a: &Mat) -> Mat {
    Mat::from_fn(
        a.rows(),
        a.cols(),
        |i, j| if i >= j { a[(i, j)] } else { 0.0 },
    )
}

/// A random symmetric matrix with eigenvalues between about 1 and 3.
pub(crate) fn definite(order: usize) -> Mat {
    let (entries, weight) = (
        symmetric(&random_matrix(order, order, 3)),
        0.8 / (order as f64).sqrt(),
    );
    Mat::from_fn(order, order, |i, j| {
        if i == j {
            2.0
        } else {
            weight * entries[(i, j)]
        }
    })
}
