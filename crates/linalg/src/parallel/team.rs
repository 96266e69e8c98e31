//! Fork and join in about a microsecond, on the threads of the caller's rayon pool.
//!
//! A rayon worker falls asleep some ten microseconds after its last job, and waking it can cost
//! more than a whole product of order 150. So each calling thread leads a team: its helpers are
//! rayon jobs that stay for a while after their work and watch for more. A helper that waits still
//! runs the pool's other jobs. It may be sitting on top of a task that waits in rayon and could now
//! go on, so it leaves after a fixed stay, and as soon as its leader waits in rayon too.

use std::any::Any;
use std::cell::Cell;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release, SeqCst};
use std::sync::atomic::{AtomicBool, AtomicPtr, AtomicU64, AtomicUsize};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant};

/// How long a helper stays, busy or not: a hundred times the cost of waking it again.
const MAX_STAY: Duration = Duration::from_millis(10);

/// How long a helper waits for a leader outside the pool, which gives no sign when it is done: about
/// the cost of waking it again, so that waiting never costs much more than sleeping would.
const MAX_IDLE_FOR_OUTSIDER: Duration = Duration::from_micros(100);

/// Polls between two offers of the core to other work, which makes about a microsecond.
const POLLS: usize = 64;

// The state is one word: the helpers inside the job, whether more may enter, and the job's number.
const OPEN: u64 = 1 << 20;
const INSIDE: u64 = OPEN - 1;
const ROUND: u64 = OPEN << 1;

type Job<'a> = &'a (dyn Fn() + Sync);

#[derive(Default)]
#[repr(align(128))]
struct Team {
    state: AtomicU64,
    /// Points to a `Job` on the leader's stack while the state is open or has helpers inside.
    job: AtomicPtr<()>,
    /// Helpers that are queued or running.
    recruited: AtomicUsize,
    /// Those of them that no thread has started yet.
    queued: AtomicUsize,
    /// Cleared when the leader goes back to rayon's scheduler.
    leader_is_busy: AtomicBool,
    has_panicked: AtomicBool,
    panic: Mutex<Option<Box<dyn Any + Send>>>,
}

thread_local! {
    static TEAM: Arc<Team> = Arc::default();
    /// The team that this thread is a helper of.
    static HELPING: Cell<*const Team> = const { Cell::new(std::ptr::null()) };
    /// The further places in that team that this thread has drawn, and must hand on.
    static SPARE_PLACES: Cell<usize> = const { Cell::new(0) };
    static IS_IN_JOB: Cell<bool> = const { Cell::new(false) };
}

/// Calls `job` on this thread, and at the same time on those of up to `helpers` others that arrive
/// before it returns. Inside another job it runs on this thread alone.
pub(super) fn run(helpers: usize, job: Job<'_>) {
    match TEAM.try_with(Arc::clone) {
        Ok(team) if !IS_IN_JOB.get() => team.lead(helpers, job),
        _ => job(),
    }
}

impl Team {
    fn lead(self: &Arc<Self>, helpers: usize, job: Job<'_>) {
        self.job.store((&raw const job).cast_mut().cast(), Relaxed);
        self.state.fetch_add(ROUND | OPEN, SeqCst);
        // Nothing may unwind from here until the helpers are out of `job`.
        self.attempt(&|| {
            self.recruit(helpers);
            job();
        });
        self.state.fetch_and(!OPEN, SeqCst);
        while !poll(|| self.state.load(Acquire) & INSIDE == 0) {
            std::thread::yield_now();
        }
        if self.has_panicked.load(Relaxed) {
            self.has_panicked.store(false, Relaxed);
            let payload = self
                .panic
                .lock()
                .unwrap_or_else(PoisonError::into_inner)
                .take();
            resume_unwind(payload.expect("the flag is set with the payload"));
        }
    }

    fn recruit(self: &Arc<Self>, helpers: usize) {
        let leader = rayon::current_thread_index();
        if !self.leader_is_busy.load(Relaxed) {
            self.leader_is_busy.store(true, Relaxed);
            if leader.is_some() {
                // No other thread can steal the leader's copy of a broadcast, so that copy runs
                // exactly when the leader next looks for work.
                let team = Arc::clone(self);
                rayon::spawn_broadcast(move |context| {
                    if Some(context.index()) == leader {
                        team.leader_is_busy.store(false, Relaxed);
                    }
                });
            }
        }
        for _ in self.recruited.load(SeqCst)..helpers {
            self.recruited.fetch_add(1, SeqCst);
            Arc::clone(self).enqueue(leader);
        }
    }

    fn enqueue(self: Arc<Self>, leader: Option<usize>) {
        self.queued.fetch_add(1, SeqCst);
        rayon::spawn(move || {
            self.queued.fetch_sub(1, SeqCst);
            // One thread must not hold two places, or the team would be a thread short. `help` hands
            // this one on: queued from here, it could be drawn again and again by a task that waits.
            if HELPING.get() == Arc::as_ptr(&self) && !IS_IN_JOB.get() {
                return SPARE_PLACES.set(SPARE_PLACES.get() + 1);
            }
            let outer = (HELPING.replace(Arc::as_ptr(&self)), SPARE_PLACES.take());
            self.help(leader);
            HELPING.set(outer.0);
            SPARE_PLACES.set(outer.1);
        });
    }

    fn help(self: &Arc<Self>, leader: Option<usize>) {
        let mut served = 0;
        let arrival = Instant::now();
        let mut idle_since = arrival;
        let max_idle = leader.map_or(MAX_IDLE_FOR_OUTSIDER, |_| MAX_STAY);
        let may_stay = rayon::current_thread_index() != leader && !IS_IN_JOB.get();
        while may_stay && self.leader_is_busy.load(Relaxed) {
            let now = Instant::now();
            if now - arrival >= MAX_STAY || now - idle_since >= max_idle {
                break;
            }
            if poll(|| self.serve(&mut served)) {
                idle_since = Instant::now();
            } else if self.queued.load(SeqCst) > 0
                || rayon::yield_now() != Some(rayon::Yield::Executed)
            {
                std::thread::yield_now();
            }
            (0..SPARE_PLACES.take()).for_each(|_| Arc::clone(self).enqueue(leader));
        }
        self.recruited.fetch_sub(1, SeqCst);
        // The leader may have counted on this helper for a job that it opened just now.
        if may_stay {
            self.serve(&mut served);
        }
    }

    /// Joins the open job, unless it is the one already `served`.
    fn serve(&self, served: &mut u64) -> bool {
        let enter = |state| (state & OPEN != 0 && state / ROUND != *served).then_some(state + 1);
        let Ok(state) = self.state.fetch_update(SeqCst, SeqCst, enter) else {
            return false;
        };
        *served = state / ROUND;
        // SAFETY: this thread entered while the job was open, and the leader keeps the job alive
        // until every helper that entered has left.
        self.attempt(unsafe { *self.job.load(Relaxed).cast::<Job<'_>>() });
        self.state.fetch_sub(1, Release);
        true
    }

    /// Runs `job`, and keeps its panic for the leader.
    fn attempt(&self, job: Job<'_>) {
        IS_IN_JOB.set(true);
        if let Err(payload) = catch_unwind(AssertUnwindSafe(job)) {
            let mut first = self.panic.lock().unwrap_or_else(PoisonError::into_inner);
            match *first {
                // Dropping a payload could itself panic, while a helper is still in the job.
                Some(_) => std::mem::forget(payload),
                None => *first = Some(payload),
            }
            self.has_panicked.store(true, Relaxed);
        }
        IS_IN_JOB.set(false);
    }
}

fn poll(mut is_done: impl FnMut() -> bool) -> bool {
    (0..POLLS).any(|_| {
        is_done() || {
            std::hint::spin_loop();
            false
        }
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    /// A busy machine can only delay a helper's leaving, so one prompt case in many will do.
    #[test]
    fn helpers_do_not_stay_on_for_a_leader_outside_the_pool() {
        let has_left = |_| {
            run(1, &|| {});
            std::thread::sleep(MAX_STAY / 4);
            TEAM.with(|team| team.recruited.load(SeqCst) == 0)
        };
        assert!(
            (0..1000)
                .map(has_left)
                .filter(|&has_left| has_left)
                .nth(20)
                .is_some()
        );
    }
}
