//! Storage that starts on a cache line, and the scratch space that each thread keeps.

use std::cell::RefCell;
use std::ops::{Deref, DerefMut};

/// Numbers in a cache line.
pub(crate) const LINE: usize = 8;

#[derive(Clone, Copy)]
#[repr(C, align(64))]
struct CacheLine([f64; LINE]);

// SAFETY: eight numbers fill the 64 bytes without padding, and zero bits are the number zero.
unsafe impl bytemuck::Zeroable for CacheLine {}
// SAFETY: as above, and every bit pattern is a number.
unsafe impl bytemuck::Pod for CacheLine {}

/// Numbers whose first lies on a cache line, so that no vector load straddles two.
///
/// The vector holds plain numbers and a line of slack, because only at that alignment does the
/// allocator hand out zeroed pages without touching them. Fewer numbers than fill a line are not
/// aligned, since the slack would outweigh them.
#[derive(Default)]
pub(crate) struct Buffer {
    storage: Vec<f64>,
    start: usize,
    len: usize,
}

impl Buffer {
    pub(crate) fn zeros(len: usize) -> Self {
        if len < LINE {
            let storage = vec![0.0; len];
            return Self {
                storage,
                start: 0,
                len,
            };
        }
        let mut storage = vec![0.0; len.saturating_add(LINE - 1)];
        let (slack, _, _) = bytemuck::pod_align_to::<f64, CacheLine>(&storage);
        let start = slack.len().min(LINE - 1);
        prefer_huge_pages(&mut storage);
        Self {
            storage,
            start,
            len,
        }
    }

    /// Sets the length. Returns whether the allocation was kept, with whatever it held; a new one
    /// holds zeros.
    #[inline]
    pub(crate) fn set_len(&mut self, len: usize) -> bool {
        let fits = len <= self.storage.len() - self.start;
        if fits {
            self.len = len;
        } else {
            *self = Self::zeros(len);
        }
        fits
    }
}

impl Deref for Buffer {
    type Target = [f64];

    #[inline]
    fn deref(&self) -> &[f64] {
        // SAFETY: `zeros` and `set_len` keep `start + len` within the vector.
        unsafe {
            self.storage
                .get_unchecked(self.start..self.start + self.len)
        }
    }
}

impl DerefMut for Buffer {
    #[inline]
    fn deref_mut(&mut self) -> &mut [f64] {
        // SAFETY: as in `deref`.
        unsafe {
            self.storage
                .get_unchecked_mut(self.start..self.start + self.len)
        }
    }
}

/// Asks Linux for 2 MiB pages. With small pages each column of a large matrix has its own entry in
/// the TLB, and the first pass over it spends more time in page faults than in arithmetic.
#[cfg(all(target_os = "linux", not(miri)))]
fn prefer_huge_pages(storage: &mut [f64]) {
    use std::ffi::{c_int, c_void};
    unsafe extern "C" {
        fn madvise(address: *mut c_void, length: usize, advice: c_int) -> c_int;
    }
    const MADV_HUGEPAGE: c_int = 14;
    const HUGE_PAGE: usize = 2 << 20;

    let range = storage.as_mut_ptr_range();
    let first = range.start.addr().next_multiple_of(HUGE_PAGE);
    let last = range.end.addr() / HUGE_PAGE * HUGE_PAGE;
    if first < last {
        // SAFETY: the pages lie inside `storage`, and this advice leaves their contents alone. A
        // refusal costs only speed.
        unsafe {
            madvise(
                range.start.with_addr(first).cast(),
                last - first,
                MADV_HUGEPAGE,
            )
        };
    }
}

#[cfg(not(all(target_os = "linux", not(miri))))]
fn prefer_huge_pages(_: &mut [f64]) {}

thread_local! {
    /// A stack, because routines that hold scratch space call others that need their own.
    static SPARE: RefCell<Vec<Buffer>> = const { RefCell::new(Vec::new()) };
}

/// Space with arbitrary contents, which returns to its thread's stack when dropped.
pub(crate) struct Scratch(Buffer);

impl Scratch {
    pub(crate) fn new(len: usize) -> Self {
        let spare = SPARE.try_with(|spare| spare.borrow_mut().pop());
        let mut buffer = spare.ok().flatten().unwrap_or_default();
        buffer.set_len(len);
        Self(buffer)
    }
}

impl Drop for Scratch {
    fn drop(&mut self) {
        // While the thread is being torn down the stack is gone, and the buffer is just freed.
        let _ = SPARE.try_with(|spare| spare.borrow_mut().push(std::mem::take(&mut self.0)));
    }
}

impl Deref for Scratch {
    type Target = [f64];

    #[inline]
    fn deref(&self) -> &[f64] {
        &self.0
    }
}

impl DerefMut for Scratch {
    #[inline]
    fn deref_mut(&mut self) -> &mut [f64] {
        &mut self.0
    }
}
