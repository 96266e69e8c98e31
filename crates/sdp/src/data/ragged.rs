//! Many lists in one allocation.

use std::ops::{Index, IndexMut};

/// Lists that lie end to end, such as a number for each row of each block. A list costs one word
/// beyond its items, where a vector of its own would cost three and an allocation.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Ragged<T> {
    /// List k is `items[bounds[k]..bounds[k + 1]]`.
    bounds: Vec<usize>,
    items: Vec<T>,
}

impl<T> Ragged<T> {
    /// The lists in order.
    pub(crate) fn iter(&self) -> impl ExactSizeIterator<Item = &[T]> + Clone {
        let spans = self.bounds.windows(2);
        spans.map(|span| &self.items[span[0]..span[1]])
    }

    /// The number of lists.
    pub(crate) fn len(&self) -> usize {
        self.bounds.len() - 1
    }

    /// Appends a list.
    pub(crate) fn push(&mut self, list: impl IntoIterator<Item = T>) {
        self.items.extend(list);
        self.bounds.push(self.items.len());
    }

    /// The items of all lists.
    pub(crate) fn items(&self) -> &[T] {
        &self.items
    }

    pub(crate) fn items_mut(&mut self) -> &mut [T] {
        &mut self.items
    }

    /// Lists of the same lengths, with the image of each item.
    pub(crate) fn map<U>(&self, image: impl FnMut(&T) -> U) -> Ragged<U> {
        Ragged {
            bounds: self.bounds.clone(),
            items: self.items.iter().map(image).collect(),
        }
    }
}

impl<T: Copy + Default> Ragged<T> {
    /// `count` lists, from items that each name their list. A list keeps the order of its items.
    pub(crate) fn grouped(count: usize, named: impl Iterator<Item = (usize, T)> + Clone) -> Self {
        let mut bounds = vec![0; count + 1];
        named.clone().for_each(|(list, _)| bounds[list + 1] += 1);
        (0..count).for_each(|list| bounds[list + 1] += bounds[list]);
        let (mut items, mut next) = (vec![T::default(); bounds[count]], bounds.clone());
        named.for_each(|(list, item)| {
            items[next[list]] = item;
            next[list] += 1;
        });
        Ragged { bounds, items }
    }
}

impl<T> Default for Ragged<T> {
    fn default() -> Self {
        Ragged {
            bounds: vec![0],
            items: Vec::new(),
        }
    }
}

impl<T> Index<usize> for Ragged<T> {
    type Output = [T];

    #[inline]
    fn index(&self, list: usize) -> &[T] {
        &self.items[self.bounds[list]..self.bounds[list + 1]]
    }
}

impl<T> IndexMut<usize> for Ragged<T> {
    #[inline]
    fn index_mut(&mut self, list: usize) -> &mut [T] {
        &mut self.items[self.bounds[list]..self.bounds[list + 1]]
    }
}

impl<T, List: IntoIterator<Item = T>> FromIterator<List> for Ragged<T> {
    fn from_iter<Lists: IntoIterator<Item = List>>(lists: Lists) -> Self {
        let (mut bounds, mut items) = (vec![0], Vec::new());
        for list in lists {
            items.extend(list);
            bounds.push(items.len());
        }
        bounds.shrink_to_fit();
        items.shrink_to_fit();
        Ragged { bounds, items }
    }
}
