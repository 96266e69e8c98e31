//! The parallel loop, and what the routines promise about threads and memory.

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;
use std::sync::Barrier;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::time::Duration;

use eigencut_linalg::*;
use rayon::prelude::*;

use crate::support::*;

thread_local!(static ALLOCATIONS: Cell<usize> = const { Cell::new(0) });

struct Counting;

// SAFETY: every request goes to the system's allocator unchanged.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        ALLOCATIONS.set(ALLOCATIONS.get() + 1);
        // SAFETY: passed on from the caller.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        // SAFETY: passed on from the caller.
        unsafe { System.dealloc(pointer, layout) }
    }
}

#[global_allocator]
static ALLOCATOR: Counting = Counting;

/// Runs most routines in turn on `work`, which has the shape of the definite `a`.
fn exercise(a: &Mat, work: &mut Mat, indices: &mut [usize], vector: &mut [f64], threads: Threads) {
    gemm(
        1.0,
        a.as_ref().t(),
        a.as_ref().t(),
        0.0,
        work.as_mut(),
        threads,
    );
    syr2k(1.0, a.as_ref(), a.as_ref(), 1.0, work.as_mut(), threads);
    cholesky_in_place(work.as_mut(), threads).unwrap();
    cholesky_inverse_in_place(work.as_mut(), threads);
    pivoted_cholesky_in_place(work.as_mut(), indices, 0.0, threads);
    lu_in_place(work.as_mut(), indices, threads).unwrap();
    qr_in_place(work.as_mut(), vector, threads);
    symv(1.0, work.as_ref(), a.col(0), 1.0, vector, threads);
}

#[test]
fn a_repeated_call_allocates_nothing() {
    for order in [7, 40, 300] {
        let (a, mut work) = (Random(17).definite(order), Mat::zeros(order, order));
        let (mut indices, mut vector) = (vec![0; order], vec![0.0; order]);
        let counts = [(); 2].map(|()| {
            exercise(&a, &mut work, &mut indices, &mut vector, Threads::Single);
            ALLOCATIONS.get()
        });
        assert_eq!(counts[0], counts[1]);
    }
}

#[test]
fn results_do_not_depend_on_scheduling() {
    let a = Random(18).definite(280);
    let run = |_| {
        let (mut work, mut vector) = (Mat::zeros(280, 280), vec![0.0; 280]);
        exercise(&a, &mut work, &mut [0; 280], &mut vector, Threads::Pool);
        (work, vector)
    };
    in_pool(|| {
        let alone = run(0);
        (0..4)
            .into_par_iter()
            .for_each(|round| assert!(run(round) == alone));
        Threads::Pool.for_each(0..3, |round| assert!(run(round) == alone));
    });
}

#[test]
fn every_item_is_visited_once() {
    let visit = || {
        for len in (0..3000).map(|round| round % 7) {
            let mut visits = vec![0; len];
            Threads::Pool.for_each(&mut visits, |count| *count += 1);
            assert_eq!(visits, vec![1; len]);
        }
    };
    visit();
    in_pool(|| rayon::join(visit, visit));
}

#[test]
fn work_runs_on_all_threads_of_the_callers_pool_or_on_none() {
    in_pool(|| {
        // Jobs this short are over before the helpers arrive, and each must still get its own thread.
        (0..200).for_each(|_| Threads::Pool.for_each(0..3, |_| {}));
        let (barrier, seen) = (Barrier::new(3), AtomicUsize::new(0));
        Threads::Pool.for_each(0..3, |_| {
            barrier.wait();
            seen.fetch_or(1 << rayon::current_thread_index().unwrap(), Relaxed);
        });
        assert_eq!((seen.into_inner(), Threads::Pool.count()), (0b111, 3));
        let caller = std::thread::current().id();
        Threads::Single.for_each(0..50, |_| assert_eq!(std::thread::current().id(), caller));
    });
}

#[test]
fn a_panic_on_any_thread_reaches_the_caller() {
    in_pool(|| {
        for culprit in 0..3 {
            let barrier = Barrier::new(3);
            let task = |_| {
                barrier.wait();
                assert!(rayon::current_thread_index() != Some(culprit), "on purpose");
            };
            assert_panics("on purpose", || Threads::Pool.for_each(0..3, task));
        }
    });
}

/// A task that waits for its broadcast draws the job of a helper, which then sits on top of it.
#[test]
fn a_task_that_broadcasts_ends_while_another_thread_keeps_the_team_busy() {
    let (sender, receiver) = std::sync::mpsc::channel();
    let broadcast = || {
        let caller = rayon::current_thread_index();
        rayon::broadcast(|context| {
            if Some(context.index()) != caller {
                std::thread::sleep(Duration::from_millis(2));
            }
        })
    };
    rayon::spawn(move || {
        sender
            .send((0..20).flat_map(|_| broadcast()).count())
            .unwrap()
    });
    let count = loop {
        Threads::Pool.for_each(0..64, |_| {});
        if let Ok(count) = receiver.try_recv() {
            break count;
        }
    };
    assert_eq!(count, 20 * rayon::current_num_threads());
}

#[test]
fn the_teams_own_tasks_may_broadcast() {
    let visit = || {
        let visits = AtomicUsize::new(0);
        for _ in 0..50 {
            Threads::Pool.for_each(0..4, |_| {
                drop(rayon::broadcast(|_| visits.fetch_add(1, Relaxed)))
            });
        }
        assert_eq!(visits.into_inner(), 200 * rayon::current_num_threads());
    };
    visit();
    in_pool(|| rayon::join(visit, visit));
}
