//! The whole inverse of a definite matrix.
//!
//! The last columns of L, the *tail*, form a dense triangle, which is inverted once. That gives the
//! tail's columns of the inverse by back substitution, and by symmetry the tail's part of every other
//! column, so no right-hand side has to pass through the triangle.

use super::Factor;
use super::strips::WIDTH;
use crate::buffer::{LINE, Scratch};
use crate::copy::copy_lower;
use crate::{MatMut, Threads, haltable, mirror_lower};

impl Factor {
    /// Overwrites `inverse`, which has the shape of A, with both triangles of A⁻¹.
    #[track_caller]
    pub(in crate::sparse) fn invert<Halt>(
        &self,
        inverse: MatMut<'_>,
        threads: Threads,
        poll: impl Fn() -> Result<(), Halt>,
    ) -> Result<(), Halt> {
        self.check_factored();
        let (symbolic, order) = (&*self.symbolic, self.symbolic.order());
        let mut inverse = match inverse.raw().has_slice_cols() {
            true => inverse,
            false => inverse.t(),
        };
        let last_sparse = (symbolic.nodes.iter()).rposition(|n| n.first() + n.height() < order);
        let head = &symbolic.nodes[..last_sparse.map_or(0, |index| index + 1)];
        let tail = symbolic.steps(&(0..head.len())).end;
        self.invert_tail_columns(head.len(), inverse.rb_mut(), threads, &poll)?;
        poll()?;
        self.for_each_rows(inverse, WIDTH, threads, |first, rows| {
            let mut storage = Scratch::new(WIDTH * order);
            storage.fill(0.0);
            let strip = storage.as_chunks_mut::<WIDTH>().0;
            // The forward substitution of a unit vector stays on its path up the tree.
            let mut is_reached = Scratch::new(head.len());
            is_reached.fill(0.0);
            for (lane, &step) in symbolic.step_of_row[first..][..rows.rows()]
                .iter()
                .enumerate()
            {
                strip[step as usize][lane] = 1.0;
                let mut index = symbolic.node_of_step[step as usize] as usize;
                while is_reached.get(index) == Some(&0.0) {
                    is_reached[index] = 1.0;
                    index = head[index].parent as usize;
                }
            }
            let reached = head.iter().zip(&*is_reached).filter(|pair| *pair.1 != 0.0);
            self.forward_strip(reached.map(|pair| pair.0), strip);
            self.load_strip(rows.rb(), strip, |step| step >= tail);
            self.backward_strip(head, strip);
            self.unload_strip(strip, rows, |step| step < tail);
        });
        Ok(())
    }

    /// Writes the columns of the inverse that belong to the supernodes from `head` on.
    fn invert_tail_columns<Halt>(
        &self,
        head: usize,
        inverse: MatMut<'_>,
        threads: Threads,
        poll: impl Fn() -> Result<(), Halt>,
    ) -> Result<(), Halt> {
        let (symbolic, order) = (&*self.symbolic, self.symbolic.order());
        let tail = symbolic.steps(&(0..head)).end;
        let size = order - tail;
        let mut storage = Scratch::new(size * size);
        let mut corner = MatMut::from_slice(&mut storage, size, size);
        for node in &symbolic.nodes[head..] {
            let at = node.first() - tail;
            let columns = corner.rb_mut().sub(at, at, node.height(), node.width());
            copy_lower(self.block(node), columns);
        }
        haltable::cholesky_inverse(corner.rb_mut(), threads, poll)?;
        mirror_lower(corner.rb_mut());

        // Taken in ascending order, each strip of the tail's rows has a range of columns to itself.
        let cols = Vec::from_iter((0..order).filter(|&j| symbolic.step_of_row[j] as usize >= tail));
        let (corner, mut rest) = (corner.rb(), Some(inverse));
        let tasks = cols.chunks(WIDTH).filter_map(|cols| {
            let rest_now = rest.take()?;
            let offset = order - rest_now.cols();
            let (own, later) = rest_now.split_at_col(cols[cols.len() - 1] + 1 - offset);
            rest = Some(later);
            Some((cols, offset, own))
        });
        let threads = self.threads_for(size, threads);
        threads.for_each(tasks, |(cols, offset, mut own)| {
            let mut storage = Scratch::new(WIDTH * order);
            storage[..WIDTH * tail].fill(0.0);
            let strip = storage.as_chunks_mut::<WIDTH>().0;
            // A cache line of lanes at a time, so that both sides use whole lines.
            for group in 0..WIDTH / LINE {
                let known: [&[f64]; LINE] = std::array::from_fn(|lane| {
                    let col = cols[(group * LINE + lane).min(cols.len() - 1)];
                    corner.col(symbolic.step_of_row[col] as usize - tail)
                });
                for (i, lanes) in strip[tail..].iter_mut().enumerate() {
                    (0..LINE).for_each(|lane| lanes[group * LINE + lane] = known[lane][i]);
                }
            }
            self.backward_strip(&symbolic.nodes[..head], strip);
            for (group, cols) in cols.chunks(LINE).enumerate() {
                for (row, &step) in symbolic.step_of_row.iter().enumerate() {
                    let lanes = &strip[step as usize][group * LINE..];
                    (cols.iter().zip(lanes)).for_each(|(col, &x)| own[(row, col - offset)] = x);
                }
            }
        });
        Ok(())
    }
}
