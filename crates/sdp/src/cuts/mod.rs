//! What the methods that work with cuts share.
//!
//! Z = A'(y) - C is semidefinite exactly when d'Z d >= 0 for every vector d, and each d makes that
//! a linear inequality in y: the cut  sum y_i d'A_i d >= d'C d.  The [`Oracle`] finds the d that a
//! point violates most, [`Coefficients`] turns them into inequalities, and the [`Relaxation`] is the
//! LP over a pool of them, whose multipliers x give the primal matrix X = sum x_j d_j d_j'.

mod coefficients;
mod drawing;
mod frame;
mod metric;
mod oracle;
mod pool;
mod program;
mod relaxation;
mod stop;

pub(crate) use coefficients::Coefficients;
pub(crate) use drawing::half_spaces;
pub(crate) use frame::Frame;
pub(crate) use metric::Metric;
pub(crate) use oracle::{Oracle, Spectrum};
pub(crate) use pool::{Cut, Direction, primal_matrix};
pub(crate) use program::Vertex;
pub(crate) use relaxation::Relaxation;
pub(crate) use stop::Stop;

use eigencut_linalg::Threads;

/// Less work than this, in multiplications, is not worth handing to a second thread.
const PARALLEL_WORK: f64 = 5e4;

/// Runs `job` on every item, and tells it whether the pool's threads are free for its own use.
/// They are if its item is most of the `work`: then the items take turns.
fn for_each_block<T: Send>(
    items: &mut [T],
    work: impl Fn(usize) -> f64,
    job: impl Fn(usize, &mut T, Threads) + Sync,
) {
    let works = (0..items.len()).map(work);
    let (total, largest) = works.fold((0.0, 0.0), |(sum, most), work| (sum + work, work.max(most)));
    if total - largest < PARALLEL_WORK.max(0.2 * total) {
        let items = items.iter_mut().enumerate();
        items.for_each(|(index, item)| job(index, item, Threads::Pool));
    } else {
        let items = items.iter_mut().enumerate();
        Threads::Pool.for_each(items, |(index, item)| job(index, item, Threads::Single));
    }
}
