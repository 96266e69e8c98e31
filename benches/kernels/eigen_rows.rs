//! The contests of `eigencut-eigen`, against LAPACK's MRRR driver dsyevr and its
//! divide-and-conquer driver dsyevd.
//!
//! Both sides leave the matrix intact, and put each eigenvalue under its vector in the result.

use eigencut_benches::random_matrix;
use eigencut_eigen::{Select, SymmetricEigen};
use eigencut_linalg::{Mat, Threads, apply_q, qr_in_place};

use crate::Setting;
use crate::contest::{Contest, Routine, mismatch, symmetric};
use crate::openblas::fortran;

pub(crate) fn least_ten(setting: Setting) -> Contest {
    least_pairs(setting, setting.order.min(10))
}

pub(crate) fn all(setting: Setting) -> Contest {
    least_pairs(setting, setting.order)
}

/// All pairs, with dsyevd as the peer.
pub(crate) fn all_beside_dsyevd(setting: Setting) -> Contest {
    beside_dsyevd(setting, &random(setting.order), Select::All)
}

/// The negative half of the pairs, as in a projection onto the semidefinite cone.
pub(crate) fn half(setting: Setting) -> Contest {
    beside_dsyevd(setting, &random(setting.order), below(0.0))
}

pub(crate) fn tenth(setting: Setting) -> Contest {
    // By Wigner's semicircle law, for entries of variance 1/3.
    let bound = -0.687 * 2.0 * (setting.order as f64 / 3.0).sqrt();
    beside_dsyevd(setting, &random(setting.order), below(bound))
}

pub(crate) fn repeated(setting: Setting) -> Contest {
    beside_dsyevd(setting, &with_ten_values(setting.order), Select::All)
}

pub(crate) fn repeated_half(setting: Setting) -> Contest {
    beside_dsyevd(setting, &with_ten_values(setting.order), below(0.0))
}

fn below(upper: f64) -> Select {
    let lower = f64::NEG_INFINITY;
    Select::Values { lower, upper }
}

fn random(order: usize) -> Mat {
    symmetric(&random_matrix(order, order, 1))
}

/// A matrix with random eigenvectors and the eigenvalues ±0.5, ±1.5, … ±4.5, equally often.
fn with_ten_values(order: usize) -> Mat {
    let (mut reflectors, mut taus) = (random_matrix(order, order, 1), vec![0.0; order]);
    qr_in_place(reflectors.as_mut(), &mut taus, Threads::Single);
    let entry = |i, j| f64::from(i == j) * ((i % 10) as f64 - 4.5);
    let mut a = Mat::from_fn(order, order, entry);
    apply_q(reflectors.as_ref(), &taus, a.as_mut(), Threads::Single);
    apply_q(reflectors.as_ref(), &taus, a.as_mut().t(), Threads::Single);
    symmetric(&a)
}

/// The selection must start at the least eigenvalue. dsyevd has none, and finds all pairs.
fn beside_dsyevd(setting: Setting, matrix: &Mat, select: Select) -> Contest {
    let Setting { order, n, .. } = setting;
    let (a, mut values) = (matrix.clone(), vec![0.0; order]);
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
    contest(setting, matrix, select, order, Box::new(peer))
}

fn least_pairs(setting: Setting, count: usize) -> Contest {
    let Setting { order, n, .. } = setting;
    let (a, mut copy, mut values) = (random(order), Mat::default(), vec![0.0; order]);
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
    contest(
        setting,
        &random(order),
        Select::Least(count),
        count,
        Box::new(peer),
    )
}

/// Our side and the measure of error, for a peer that fills so many columns.
fn contest(
    setting: Setting,
    matrix: &Mat,
    select: Select,
    columns: usize,
    peer: Routine,
) -> Contest {
    let Setting { order, threads, .. } = setting;
    let (a, mut solver) = (matrix.clone(), SymmetricEigen::new());
    let count = solver
        .values(a.as_ref(), select.clone(), threads)
        .expect("the matrix is finite")
        .len();
    let ours = move |result: &mut Mat| {
        let pairs = solver
            .pairs(a.as_ref(), select.clone(), threads)
            .expect("the matrix is finite");
        result
            .as_mut()
            .sub(0, 0, order, count)
            .copy_from(pairs.vectors());
        (0..count).for_each(|j| result[(order, j)] = pairs.values()[j]);
    };

    let a = matrix.clone();
    let error = move |result: &Mat| {
        if count == 0 {
            return 0.0;
        }
        let vectors = result.as_ref().sub(0, 0, order, count);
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
        start: Mat::zeros(order + 1, columns),
        is_in_place: false,
        flops: None,
        ours: Box::new(ours),
        peer,
        error: Box::new(error),
    }
}
