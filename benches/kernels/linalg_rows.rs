//! The contests of `eigencut-linalg`.

use std::rc::Rc;

use eigencut_benches::random_matrix;
use eigencut_linalg::Diagonal::NonUnit;
use eigencut_linalg::Triangle::{Lower, Upper};
use eigencut_linalg::{self as linalg, Mat, MatRef, Side};

use crate::Setting;
use crate::contest::{Contest, definite, lower, mismatch, symmetric};
use crate::openblas::fortran;

/// Builds a contest whose three closures share the inputs named in brackets.
macro_rules! contest {
    ([$($input:ident),*], $start:expr, $is_in_place:expr, $flops:expr, $ours:expr, $peer:expr, $error:expr) => {{
        $(let $input = Rc::new($input);)*
        Contest {
            start: $start,
            is_in_place: $is_in_place,
            flops: Some($flops),
            ours: { $(#[allow(unused)] let $input = Rc::clone(&$input);)* Box::new($ours) },
            peer: { $(#[allow(unused)] let $input = Rc::clone(&$input);)* Box::new($peer) },
            error: Box::new($error),
        }
    }};
}

pub(crate) fn gemm(setting: Setting) -> Contest {
    let Setting {
        order, n, threads, ..
    } = setting;
    let (a, b) = (
        random_matrix(order, order, 1),
        random_matrix(order, order, 2),
    );
    contest!(
        [a, b],
        Mat::zeros(order, order),
        false,
        2.0 * setting.cube(),
        move |c| linalg::gemm(1.0, view(&a), view(&b), 0.0, c.as_mut(), threads),
        move |c| fortran!(setting.dgemm_(
            b"N",
            b"N",
            &n,
            &n,
            &n,
            &1.0,
            a.as_slice(),
            &n,
            b.as_slice(),
            &n,
            &0.0,
            c.as_mut_slice(),
            &n
        )),
        move |c| mismatch(&[view(c)], &[view(&a), view(&b)])
    )
}

pub(crate) fn syrk(setting: Setting) -> Contest {
    let Setting {
        order, n, threads, ..
    } = setting;
    let a = random_matrix(order, order, 1);
    contest!(
        [a],
        Mat::zeros(order, order),
        false,
        setting.cube(),
        move |c| linalg::syrk(1.0, view(&a), 0.0, c.as_mut(), threads),
        move |c| fortran!(setting.dsyrk_(
            b"L",
            b"N",
            &n,
            &n,
            &1.0,
            a.as_slice(),
            &n,
            &0.0,
            c.as_mut_slice(),
            &n
        )),
        move |c| mismatch(&[view(&symmetric(c))], &[view(&a), view(&a).t()])
    )
}

pub(crate) fn trsm(setting: Setting) -> Contest {
    let Setting {
        order, n, threads, ..
    } = setting;
    let (l, b) = (lower(&definite(order)), random_matrix(order, order, 2));
    contest!(
        [l],
        b.clone(),
        true,
        setting.cube(),
        move |x| linalg::trsm(Side::Left, Lower, NonUnit, view(&l), x.as_mut(), threads),
        move |x| fortran!(setting.dtrsm_(
            b"L",
            b"L",
            b"N",
            b"N",
            &n,
            &n,
            &1.0,
            l.as_slice(),
            &n,
            x.as_mut_slice(),
            &n
        )),
        move |x| mismatch(&[view(&l), view(x)], &[view(&b)])
    )
}

pub(crate) fn trmm(setting: Setting) -> Contest {
    let Setting {
        order, n, threads, ..
    } = setting;
    let (l, b) = (lower(&definite(order)), random_matrix(order, order, 2));
    contest!(
        [l],
        b.clone(),
        true,
        setting.cube(),
        move |x| linalg::trmm(Side::Right, Lower, NonUnit, view(&l), x.as_mut(), threads),
        move |x| fortran!(setting.dtrmm_(
            b"R",
            b"L",
            b"N",
            b"N",
            &n,
            &n,
            &1.0,
            l.as_slice(),
            &n,
            x.as_mut_slice(),
            &n
        )),
        move |x| mismatch(&[view(x)], &[view(&b), view(&l)])
    )
}

pub(crate) fn cholesky(setting: Setting) -> Contest {
    let Setting {
        order, n, threads, ..
    } = setting;
    let a = definite(order);
    contest!(
        [],
        a.clone(),
        true,
        setting.cube() / 3.0,
        move |l| linalg::cholesky_in_place(l.as_mut(), threads).expect("the matrix is definite"),
        move |l| fortran!(setting.dpotrf_(b"L", &n, l.as_mut_slice(), &n, &mut 0)),
        move |l| mismatch(&[view(&lower(l)), view(&lower(l)).t()], &[view(&a)])
    )
}

pub(crate) fn inverse(setting: Setting) -> Contest {
    let Setting {
        order, n, threads, ..
    } = setting;
    let l = lower(&definite(order));
    contest!(
        [],
        l.clone(),
        true,
        2.0 * setting.cube() / 3.0,
        move |x| linalg::cholesky_inverse_in_place(x.as_mut(), threads),
        move |x| fortran!(setting.dpotri_(b"L", &n, x.as_mut_slice(), &n, &mut 0)),
        move |x| mismatch(
            &[view(&symmetric(x)), view(&l), view(&l).t()],
            &[view(&Mat::identity(order))]
        )
    )
}

pub(crate) fn lu(setting: Setting) -> Contest {
    let Setting {
        order, n, threads, ..
    } = setting;
    // The last column is a right-hand side, whose solution shows whether the factors are right.
    let system = random_matrix(order, order + 1, 1);
    let (mut our_pivots, mut peer_pivots) = (vec![0; order], vec![0_i32; order]);
    contest!(
        [],
        system.clone(),
        true,
        2.0 * setting.cube() / 3.0,
        move |system| {
            let (mut a, b) = system.as_mut().split_at_col(order);
            linalg::lu_in_place(a.rb_mut(), &mut our_pivots, threads)
                .expect("the matrix is regular");
            linalg::lu_solve_in_place(a.rb(), &our_pivots, b, threads);
        },
        move |system| {
            let (a, b) = system.as_mut_slice().split_at_mut(order * order);
            fortran!(setting.dgesv_(&n, &1, a, &n, &mut peer_pivots[..], b, &n, &mut 0));
        },
        move |solved| {
            let ((a, b), x) = (
                view(&system).split_at_col(order),
                view(solved).split_at_col(order).1,
            );
            mismatch(&[a, x], &[b]) / linalg::norm2(x.col(0))
        }
    )
}

pub(crate) fn qr(setting: Setting) -> Contest {
    let Setting {
        order, n, threads, ..
    } = setting;
    let a = random_matrix(order, order, 1);
    let (mut our_taus, mut peer_taus) = (vec![0.0; order], vec![0.0; order]);
    let mut work = vec![0.0; 128 * order];
    contest!(
        [],
        a.clone(),
        true,
        4.0 * setting.cube() / 3.0,
        move |r| linalg::qr_in_place(r.as_mut(), &mut our_taus, threads),
        move |r| fortran!(setting.dgeqrf_(
            &n,
            &n,
            r.as_mut_slice(),
            &n,
            &mut peer_taus[..],
            &mut work[..],
            &(128 * n),
            &mut 0
        )),
        move |r| {
            let r_transposed = lower(&view(r).t().to_mat());
            mismatch(
                &[view(&r_transposed), view(&r_transposed).t()],
                &[view(&a).t(), view(&a)],
            )
        }
    )
}

pub(crate) fn symv(setting: Setting) -> Contest {
    let Setting {
        order, n, threads, ..
    } = setting;
    let (a, x) = (definite(order), random_matrix(order, 1, 2));
    contest!(
        [a, x],
        Mat::zeros(order, 1),
        false,
        2.0 * setting.square(),
        move |y| linalg::symv(1.0, view(&a), x.col(0), 0.0, y.col_mut(0), threads),
        move |y| fortran!(setting.dsymv_(
            b"L",
            &n,
            &1.0,
            a.as_slice(),
            &n,
            x.as_slice(),
            &1,
            &0.0,
            y.as_mut_slice(),
            &1
        )),
        move |y| mismatch(&[view(y)], &[view(&a), view(&x)])
    )
}

pub(crate) fn gemv(setting: Setting) -> Contest {
    let Setting {
        order, n, threads, ..
    } = setting;
    let (a, x) = (random_matrix(order, order, 1), random_matrix(order, 1, 2));
    contest!(
        [a, x],
        Mat::zeros(order, 1),
        false,
        2.0 * setting.square(),
        move |y| linalg::gemv(1.0, view(&a), x.col(0), 0.0, y.col_mut(0), threads),
        move |y| fortran!(setting.dgemv_(
            b"N",
            &n,
            &n,
            &1.0,
            a.as_slice(),
            &n,
            x.as_slice(),
            &1,
            &0.0,
            y.as_mut_slice(),
            &1
        )),
        move |y| mismatch(&[view(y)], &[view(&a), view(&x)])
    )
}

/// A solve with L and one with L'.
pub(crate) fn trsv(setting: Setting) -> Contest {
    let Setting { order, n, .. } = setting;
    let (l, b) = (lower(&definite(order)), random_matrix(order, 1, 2));
    contest!(
        [l],
        b.clone(),
        true,
        2.0 * setting.square(),
        move |x| {
            linalg::trsv(Lower, NonUnit, view(&l), x.col_mut(0));
            linalg::trsv(Upper, NonUnit, view(&l).t(), x.col_mut(0));
        },
        move |x| {
            for transpose in [b"N", b"T"] {
                fortran!(setting.dtrsv_(
                    b"L",
                    transpose,
                    b"N",
                    &n,
                    l.as_slice(),
                    &n,
                    x.as_mut_slice(),
                    &1
                ));
            }
        },
        move |x| mismatch(&[view(&l), view(&l).t(), view(x)], &[view(&b)])
    )
}

/// `Mat::as_ref`, which the method of the same name on `Rc` would hide.
fn view(matrix: &Mat) -> MatRef<'_> {
    matrix.as_ref()
}
