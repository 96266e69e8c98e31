use eigencut_eigen::linalg::{Mat, Threads};
use eigencut_eigen::{
    Lanczos, LanczosOptions, Select, SparseOperator, SymmetricEigen, TrackedEigen,
};

use crate::lanczos::torus;
use crate::support::{Random, hard_spectra};
use crate::tracked::Drift;

fn allocations_when_repeated(mut call: impl FnMut()) -> u64 {
    call();
    allocation_counter::measure(call).count_total
}

#[test]
fn a_repeated_dense_call_allocates_nothing() {
    let (mut solver, mut random) = (SymmetricEigen::new(), Random(21));
    for (order, kinds) in [(3, 9), (12, 9), (70, 9), (420, 1)] {
        for (name, spectrum) in hard_spectra(order).into_iter().rev().take(kinds) {
            let (a, b) = (random.with_spectrum(&spectrum), Mat::identity(order));
            let (a, b, single) = (a.as_ref(), b.as_ref(), Threads::Single);
            let count = allocations_when_repeated(|| {
                solver.values(a, Select::Least(1), single).unwrap();
                solver.pairs(a, Select::All, single).unwrap();
                solver
                    .pencil_pairs(a, b, Select::Least(10), single)
                    .unwrap();
            });
            assert_eq!(count, 0, "{name}, order {order}");
        }
    }
}

#[test]
fn a_repeated_tracked_sequence_allocates_nothing() {
    let (drift, mut solver) = (Drift::new(|i| i - 3.5, 1e-4, 0.0), TrackedEigen::new());
    let matrices = [0, 0, 1, 2, 3].map(|step| drift.at(step, 1.0));
    let count = allocations_when_repeated(|| {
        solver.refresh();
        for a in &matrices {
            solver
                .below(a.as_ref(), 0.0, 1e-5, Threads::Single)
                .unwrap();
        }
        assert!(!solver.was_direct());
    });
    assert_eq!(count, 0);
}

#[test]
fn a_repeated_lanczos_call_allocates_nothing() {
    let (matrix, mut solver) = (torus(30).0, Lanczos::new());
    let mut operator = SparseOperator::new(&matrix, Threads::Single);
    for pairs in [1, 5] {
        let count = allocations_when_repeated(|| {
            solver
                .least(&mut operator, pairs, &LanczosOptions::new())
                .unwrap();
        });
        assert_eq!(count, 0, "{pairs} pairs");
    }
}

/// Callers keep a solver for each block, and hand the blocks to threads.
const _: fn() -> Box<dyn Send> =
    || Box::new((SymmetricEigen::new(), TrackedEigen::new(), Lanczos::new()));
