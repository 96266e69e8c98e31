//! The columns of a finished factor, as the solves read them.

use super::symbolic::Node;
use crate::buffer::LINE;
use crate::kernels::prefetch;

/// How many numbers ahead small supernodes are fetched. The CPU cannot foresee their short columns.
const AHEAD: usize = 1024;

/// A factor of up to this many numbers stays in the L2 cache.
const CACHED: usize = 1 << 17;

/// Both slices by value, so that a loop over tiny supernodes keeps them in registers.
#[derive(Clone, Copy)]
pub(super) struct Columns<'a> {
    pub(super) rows: &'a [u32],
    pub(super) values: &'a [f64],
}

/// `W` columns of a supernode, from the diagonal entry of the first on.
pub(super) struct Group<'a, const W: usize> {
    /// The step of the first.
    pub(super) first: usize,
    pub(super) rows: &'a [u32],
    pub(super) l: [&'a [f64]; W],
}

impl<'a> Columns<'a> {
    #[inline(always)]
    pub(super) fn group<const W: usize>(self, node: &Node, col: usize) -> Group<'a, W> {
        let rows = &self.rows[node.rows().start + col..node.rows().end];
        assert!(rows.len() >= W);
        let mut l = [self.values; W];
        for k in 0..W {
            let start = node.values().start + (col + k) * node.height() + col;
            l[k] = &self.values[start..start + rows.len()];
        }
        let first = node.first() + col;
        Group { first, rows, l }
    }

    /// Starts loading as many numbers as `node` has, further on in the `direction` 1 or -1.
    #[inline(always)]
    pub(super) fn fetch_beyond(self, node: &Node, direction: isize) {
        let own = node.values();
        if self.values.len() > CACHED && own.len() <= 2 * AHEAD {
            let ahead = self
                .values
                .as_ptr()
                .wrapping_offset(direction * AHEAD as isize);
            for line in 0..own.len().div_ceil(LINE) {
                prefetch(ahead.wrapping_add(own.start + line * LINE));
            }
        }
    }
}

/// Evaluates `$body` with `$group` bound to each `Group` of at most `$most` columns of `$node`,
/// which is 2 or 4. `$order` is `into_iter` or `rev`.
macro_rules! for_each_group {
    ($columns:ident, $node:ident, $most:expr, $order:ident, |$group:ident| $body:expr) => {
        macro_rules! of_width {
            ($width:literal, $col:expr) => {{
                let $group = $columns.group::<$width>($node, $col);
                $body
            }};
        }
        // Single columns are the most frequent by far, and the least able to pay for a loop.
        if $node.width() == 1 {
            of_width!(1, 0)
        } else {
            for index in (0..$node.width().div_ceil($most)).$order() {
                let col = index * $most;
                match ($node.width() - col).min($most) {
                    1 => of_width!(1, col),
                    3 if $most > 2 => of_width!(3, col),
                    4 if $most > 2 => of_width!(4, col),
                    _ => of_width!(2, col),
                }
            }
        }
    };
}
pub(super) use for_each_group;
