//! Sharing work among threads.
//!
//! How work is cut depends only on its shape and on the size of the pool, never on which thread
//! takes which part, so results are the same bit for bit from run to run.

mod team;

use std::sync::Mutex;

use crate::{MatMut, Threads};

/// Multiply-adds of a matrix product that pay for a thread: five microseconds' worth. Two such
/// shares are just more than a product of order 64.
pub(crate) const PRODUCT_SHARE: usize = 140_000;

/// Entries of a memory-bound pass that pay for a thread: about two microseconds' worth.
pub(crate) const STREAM_SHARE: usize = 12_000;

impl Threads {
    /// The number of threads: 1, or the size of the caller's pool.
    #[inline]
    pub fn count(self) -> usize {
        match self {
            Self::Single => 1,
            Self::Pool => rayon::current_num_threads(),
        }
    }

    /// Calls `task` on every item; each thread takes the next item when it is free.
    ///
    /// This is the loop that the routines of this crate use. It costs about a microsecond where
    /// rayon's own loops may have to wake a thread, so it pays from ten microseconds of work. Calls
    /// with [`Threads::Pool`] from inside a task stay on that task's thread. A task's panic is
    /// passed on to the caller.
    ///
    /// ```
    /// use eigencut_linalg::Threads;
    ///
    /// let mut numbers = [1.0; 6];
    /// Threads::Pool.for_each(numbers.chunks_mut(2).enumerate(), |(i, pair)| pair[1] = i as f64);
    /// assert_eq!(numbers, [1.0, 0.0, 1.0, 1.0, 1.0, 2.0]);
    /// ```
    pub fn for_each<I>(self, items: I, task: impl Fn(I::Item) + Sync)
    where
        I: IntoIterator<IntoIter: Send>,
    {
        let items = items.into_iter();
        let most = items.size_hint().1.unwrap_or(usize::MAX);
        let workers = if most > 1 { self.count().min(most) } else { 1 };
        if workers == 1 {
            return items.for_each(task);
        }
        let items = Mutex::new(items.fuse());
        // A poisoned lock means that the iterator panicked, which the team passes on.
        let next = || items.lock().ok()?.next();
        team::run(workers - 1, &|| std::iter::from_fn(next).for_each(&task));
    }

    /// These threads if `work` has a `share` for at least two, and otherwise one.
    #[inline]
    pub(crate) fn if_worth(self, work: usize, share: usize) -> Self {
        if work < 2 * share { Self::Single } else { self }
    }

    /// How many threads get at least a `share` each of `work`.
    #[inline]
    pub(crate) fn for_work(self, work: usize, share: usize) -> usize {
        if work < 2 * share {
            1
        } else {
            self.count().min(work / share)
        }
    }
}

/// How the cost of a column changes from the first column to the last.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Load {
    Even,
    /// To zero, as in a lower triangle.
    Falling,
    /// From zero, as in an upper triangle.
    Rising,
}

/// `0..len` cut into parts of equal cost, at multiples of `grain`.
#[derive(Clone, Copy)]
pub(crate) struct Partition {
    pub(crate) len: usize,
    pub(crate) parts: usize,
    pub(crate) grain: usize,
    pub(crate) load: Load,
}

impl Partition {
    #[inline]
    pub(crate) fn even(len: usize, parts: usize, grain: usize) -> Self {
        Self {
            len,
            parts,
            grain,
            load: Load::Even,
        }
    }

    #[inline]
    fn start(self, part: usize) -> usize {
        if part == 0 {
            return 0;
        } else if part == self.parts {
            return self.len;
        }
        let cost = part as f64 / self.parts as f64;
        let fraction = match self.load {
            // In integers, so that no part has more than its share of grains, rounded up.
            Load::Even => {
                let grains = self.len.div_ceil(self.grain) as u64 * part as u64;
                return (grains / self.parts as u64) as usize * self.grain;
            }
            Load::Falling => 1.0 - (1.0 - cost).sqrt(),
            Load::Rising => cost.sqrt(),
        };
        let grains = fraction * self.len as f64 / self.grain as f64;
        ((grains + 0.5) as usize * self.grain).min(self.len)
    }

    /// The start and length of each part; a part may be empty.
    #[inline]
    pub(crate) fn spans(self) -> impl DoubleEndedIterator<Item = (usize, usize)> + Send {
        (0..self.parts).map(move |part| (self.start(part), self.start(part + 1) - self.start(part)))
    }

    /// Calls `task(first_column, columns)` on each part of `matrix` that is not empty, the last part
    /// first if `backwards`.
    #[inline]
    pub(crate) fn for_each_cols(
        self,
        matrix: MatMut<'_>,
        backwards: bool,
        threads: Threads,
        task: impl Fn(usize, MatMut<'_>) + Sync,
    ) {
        if self.parts == 1 {
            return task(0, matrix);
        }
        let (mut rest, mut spans) = (Some(matrix), self.spans());
        let parts = (0..self.parts).filter_map(move |_| {
            let (start, len) = if backwards {
                spans.next_back()
            } else {
                spans.next()
            }?;
            let (left, right) = rest
                .take()?
                .split_at_col(if backwards { start } else { len });
            let (part, others) = if backwards {
                (right, left)
            } else {
                (left, right)
            };
            rest = Some(others);
            (len > 0).then_some((start, part))
        });
        threads.for_each(parts, |(start, part)| task(start, part));
    }
}

/// Cuts `matrix` into `parts` even ranges of columns and calls `task(first_column, columns)` on
/// each, in parallel.
#[inline]
pub(crate) fn split_cols(
    matrix: MatMut<'_>,
    parts: usize,
    task: impl Fn(usize, MatMut<'_>) + Sync,
) {
    // Where the "columns" are adjacent in memory, this keeps parts to whole vectors.
    let partition = Partition::even(matrix.cols(), parts, crate::buffer::LINE);
    partition.for_each_cols(matrix, false, Threads::Pool, task);
}

/// As [`split_cols`], for the entries of a vector.
#[inline]
pub(crate) fn split_slice(
    vector: &mut [f64],
    parts: usize,
    task: impl Fn(usize, &mut [f64]) + Sync,
) {
    if parts == 1 {
        return task(0, vector);
    }
    split_cols(MatMut::from_col(vector).t(), parts, |start, part| {
        task(start, part.t().into_col(0))
    });
}
