//! Level 1.

use eigencut_linalg::*;

use crate::support::*;

#[test]
fn every_length_matches_the_plain_loop() {
    let random = &mut Random(14);
    for len in 0..100 {
        let (x, y) = (random.matrix(len, 1), random.matrix(len, 1));
        let scalar = |value| Mat::from_fn(1, 1, |_, _| value);
        assert_close(
            &scalar(dot(x.col(0), y.col(0))),
            &product(&transpose(&x), &y),
            len,
        );
        assert_close(
            &scalar(norm2(x.col(0)).powi(2)),
            &product(&transpose(&x), &x),
            len,
        );
        assert_eq!(
            max_abs(x.col(0)),
            x.col(0).iter().fold(0.0, |most, x| x.abs().max(most))
        );

        let mut longer = [y.col(0), &[9.0]].concat();
        scale(-0.3, &mut longer[..len]);
        axpy(1.7, x.col(0), &mut longer[..len]);
        assert_close(
            &Mat::from_fn(len, 1, |i, _| longer[i]),
            &combine((1.7, -0.3), &x, &y),
            1,
        );
        assert_eq!(longer[len], 9.0);
    }
}

#[test]
fn norms_survive_extreme_scales_and_report_nan() {
    for size in [1e-320, 1e-200, 1e-160, 1e200, 3e307] {
        assert!((norm2(&[3.0 * size, 0.0, -4.0 * size]) / size - 5.0).abs() < 1e-14);
    }
    assert_eq!(norm2(&[1.0, f64::NEG_INFINITY]), f64::INFINITY);
    for at in 0..70 {
        let mut x = [f64::INFINITY; 70];
        x[at] = -f64::NAN;
        assert!(max_abs(&x).is_nan() && norm2(&x).is_nan());
    }
}
