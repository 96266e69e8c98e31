//! The contests of `eigencut-eigen`, against LAPACK's MRRR driver dsyevr and its
//! divide-and-conquer driver dsyevd.
//!
//! Both sides leave the matrix intact, and put each eigenvalue under its vector in the result.

use eigencut_benches::random_matrix;
use eigencut_eigen::{Select, SymmetricEigen};
use eigencut_linalg::Mat;

use crate::Setting;
use crate::contest::{Contest, mismatch, symmetric};
use crate::openblas::fortran;

pub(crate) fn least_ten(setting: Setting) -> Contest {
    least_pairs(setting, setting.order.min(10))
}

pub(crate) fn all(setting: Setting) -> Contest {
    least_pairs(setting, setting.order)
}

/// All pairs, with dsyevd as the peer.
pub(crate) fn all_beside_dsyevd(setting: Setting) -> Contest {
    let Setting { order, n, .. } = setting;
    let (a, mut values) = (symmetric(&random_matrix(order, order, 1)), vec![0.0; order]);
    // More than the workspace that dsyevd asks for with its largest block size.
    let (work_len, indices_len) = (2 * n * n + 128 * n + 8192, 5 * n + 3);
    let (mut work, mut indices) = (
        vec![0.0; work_len as usize],
        vec![0_i32; indices_len as usize],
    );
    let peer = move |result: &mut Mat| {
        result.as_mut().split_at_row(order).0.copy_from(a.as_ref());
        fortran!(setting.dsyevd_(
            b"V",
            b"L",
            &n,
            result.as_mut_slice(),
            &(n + 1),
            &mut values[..],
            &mut work[..],
            &work_len,
            &mut indices[..],
            &indices_len,
            &mut 0
        ));
        (0..order).for_each(|j| result[(order, j)] = values[j]);
    };
    Contest {
        peer: Box::new(peer),
        ..all(setting)
    }
}

fn least_pairs(setting: Setting, count: usize) -> Contest {
    let Setting {
        order, n, threads, ..
    } = setting;
    let matrix = || symmetric(&random_matrix(order, order, 1));

    let (a, mut solver) = (matrix(), SymmetricEigen::new());
    let ours = move |result: &mut Mat| {
        let select = if count == order {
            Select::All
        } else {
            Select::Least(count)
        };
        let pairs = solver
            .pairs(a.as_ref(), select, threads)
            .expect("the matrix is finite");
        result
            .as_mut()
            .split_at_row(order)
            .0
            .copy_from(pairs.vectors());
        (0..count).for_each(|j| result[(order, j)] = pairs.values()[j]);
    };

    let (a, mut copy, mut values) = (matrix(), Mat::default(), vec![0.0; order]);
    // More than the workspace that dsyevr asks for with its largest block size.
    let (work_len, indices_len) = (128 * n + 8192, 10 * n);
    let (mut work, mut indices) = (
        vec![0.0; work_len as usize],
        vec![0_i32; indices_len as usize],
    );
    let mut supports = vec![0_i32; 2 * order];
    let peer = move |result: &mut Mat| {
        copy.clone_from(&a);
        let range = if count == order { b"A" } else { b"I" };
        fortran!(setting.dsyevr_(
            b"V",
            range,
            b"L",
            &n,
            copy.as_mut_slice(),
            &n,
            &0.0,
            &0.0,
            &1,
            &(count as i32),
            &0.0,
            &mut 0,
            &mut values[..],
            result.as_mut_slice(),
            &(n + 1),
            &mut supports[..],
            &mut work[..],
            &work_len,
            &mut indices[..],
            &indices_len,
            &mut 0
        ));
        (0..count).for_each(|j| result[(order, j)] = values[j]);
    };

    let a = matrix();
    let error = move |result: &Mat| {
        let vectors = result.as_ref().split_at_row(order).0;
        let values = Mat::from_fn(
            count,
            count,
            |i, j| if i == j { result[(order, j)] } else { 0.0 },
        );
        let residual = mismatch(&[a.as_ref(), vectors], &[vectors, values.as_ref()]);
        // A sum, so that a NaN in either shows.
        residual + mismatch(&[vectors.t(), vectors], &[Mat::identity(count).as_ref()])
    };
    Contest {
        start: Mat::zeros(order + 1, count),
        is_in_place: false,
        flops: None,
        ours: Box::new(ours),
        peer: Box::new(peer),
        error: Box::new(error),
    }
}
