//! Tridiagonalisation of a matrix that does not fit in cache, a panel of columns at a time.
//!
//! Within a panel the matrix is only read, and stands for A - V W' - W V' with the vectors found so
//! far (Dongarra, Hammarling and Sorensen). Half of the operations then fall to one `syr2k`.

use eigencut_linalg::{Threads, axpy, dot, gemv, scale, symv, syr2k};

use super::reduction::Reduction;

/// Wider panels speed up `syr2k`, but add products with V and W to each step.
const PANEL: usize = 32;

/// Runs the steps of the panel at `start`, and returns where the next begins.
pub(super) fn reduce_panel(reduction: &mut Reduction, start: usize, threads: Threads) -> usize {
    let (order, end) = (reduction.order(), start + PANEL);
    let mut pending = std::mem::take(&mut reduction.pending);
    pending.resize(reduction.padded(), PANEL);
    let single = Threads::Single;
    let mut weights = [0.0; PANEL];

    for k in start..end {
        let (done, height) = (k - start, order - k);
        let weights = &mut weights[..done];
        let (earlier, mut later) = pending.as_mut().split_at_col(done);
        let w_panel = earlier.rb().sub(k, 0, height, done);
        let (finished, mut active) = reduction.matrix.as_mut().split_at_col(k);
        let v_panel = finished.rb().sub(k, start, height, done);
        let column = &mut active.col_mut(0)[k..order];
        for (left, right) in [(v_panel, w_panel), (w_panel, v_panel)] {
            (0..done).for_each(|j| weights[j] = right[(0, j)]);
            gemv(-1.0, left, weights, 1.0, column, single);
        }

        reduction.diagonal[k] = column[0];
        let (head, squares) = (column[1], dot(&column[2..], &column[2..]));
        let factor = reduction.record_reflector(k, head, squares);
        let v = &mut reduction.matrix.col_mut(k)[k + 1..order];
        scale(factor, v);
        v[0] = 1.0;

        let (tau, matrix) = (reduction.taus[k], reduction.matrix.as_ref());
        if tau == 0.0 {
            continue;
        }
        let (v, w) = (
            &matrix.col(k)[k + 1..order],
            &mut later.col_mut(0)[k + 1..order],
        );
        let rest = matrix.sub(k + 1, k + 1, height - 1, height - 1);
        symv(tau, rest, v, 0.0, w, threads);
        let v_panel = matrix.sub(k + 1, start, height - 1, done);
        let w_panel = w_panel.split_at_row(1).1;
        for (left, right) in [(v_panel, w_panel), (w_panel, v_panel)] {
            gemv(1.0, right.t(), v, 0.0, weights, single);
            gemv(-tau, left, weights, 1.0, w, single);
        }
        axpy(-0.5 * tau * dot(w, v), v, w);
    }

    let height = order - end;
    let below = reduction
        .matrix
        .as_mut()
        .sub(end, start, height, order - start);
    let (v_panel, rest) = below.split_at_col(PANEL);
    let w_panel = pending.as_ref().sub(end, 0, height, PANEL);
    syr2k(-1.0, v_panel.rb(), w_panel, 1.0, rest, threads);
    reduction.pending = pending;
    end
}
