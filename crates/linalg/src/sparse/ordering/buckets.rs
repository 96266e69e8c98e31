//! A priority queue for small integer keys, as one doubly linked list for each key.

use crate::sparse::NONE;

#[derive(Clone, Copy)]
struct Link {
    /// `NONE` while the item is not queued.
    key: u32,
    previous: u32,
    next: u32,
}

/// Items by key. Among equal keys the newest comes first.
pub(super) struct Buckets {
    heads: Vec<u32>,
    links: Vec<Link>,
    /// No key is less.
    least: usize,
    len: usize,
}

impl Buckets {
    pub(super) fn new(items: usize, keys: usize) -> Self {
        let absent = Link {
            key: NONE,
            previous: NONE,
            next: NONE,
        };
        Self {
            heads: vec![NONE; keys],
            links: vec![absent; items],
            least: keys,
            len: 0,
        }
    }

    /// The item must not be queued.
    #[inline]
    pub(super) fn insert(&mut self, item: u32, key: u32) {
        let next = std::mem::replace(&mut self.heads[key as usize], item);
        self.links[item as usize] = Link {
            key,
            previous: NONE,
            next,
        };
        if let Some(next) = self.links.get_mut(next as usize) {
            next.previous = item;
        }
        self.least = self.least.min(key as usize);
        self.len += 1;
    }

    /// Removes the item if it is queued.
    #[inline]
    pub(super) fn remove(&mut self, item: u32) {
        let link = self.links[item as usize];
        if link.key == NONE {
            return;
        }
        self.links[item as usize].key = NONE;
        self.len -= 1;
        if let Some(next) = self.links.get_mut(link.next as usize) {
            next.previous = link.previous;
        }
        match self.links.get_mut(link.previous as usize) {
            Some(previous) => previous.next = link.next,
            None => self.heads[link.key as usize] = link.next,
        }
    }

    #[inline]
    pub(super) fn pop_least(&mut self) -> Option<u32> {
        if self.len == 0 {
            return None;
        }
        while self.heads[self.least] == NONE {
            self.least += 1;
        }
        let item = self.heads[self.least];
        self.remove(item);
        Some(item)
    }
}
