//! Each vector operation against its scalar meaning.

use eigencut_linalg::simd::{MAX_LANES, Simd, dispatch};

const X: [f64; MAX_LANES] = [4.0, f64::NAN, -1.0, 0.25, 9.0, -8.0, 2.0, 0.0];
const Y: [f64; MAX_LANES] = [5.0, 2.0, -1.0, f64::NAN, -3.0, 0.5, 2.0, 16.0];

fn check_lanes<S: Simd>(simd: S) {
    let (x, y) = (simd.load(&X), simd.load(&Y));
    let expect = |found: S::Vector, lane: fn(f64, f64) -> f64| {
        let mut lanes = [0.0; MAX_LANES];
        simd.store(&mut lanes, found);
        for i in 0..S::LANES {
            let wanted = lane(X[i], Y[i]);
            assert!(
                lanes[i] == wanted || lanes[i].is_nan() && wanted.is_nan(),
                "{lanes:?}"
            );
        }
    };
    expect(-(x + y) * (x - y) / y, |x, y| -(x + y) * (x - y) / y);
    expect(simd.mul_add(x, y, simd.splat(3.0)), |x, y| x * y + 3.0);
    expect(simd.neg_mul_add(x, y, simd.splat(3.0)), |x, y| 3.0 - x * y);
    expect(simd.sqrt(simd.abs(x)), |x, _| x.abs().sqrt());
    expect(simd.min(x, y), |x, y| if x < y { x } else { y });
    expect(simd.max(x, y), |x, y| if x > y { x } else { y });
    expect(simd.select(simd.le(x, y), x, -y), |x, y| {
        if x <= y { x } else { -y }
    });

    let bits = |holds: fn(f64, f64) -> bool| {
        (0..S::LANES)
            .map(|i| u32::from(holds(X[i], Y[i])) << i)
            .sum::<u32>()
    };
    assert_eq!(
        simd.bits(simd.or(simd.lt(x, y), simd.eq(x, y))),
        bits(|x, y| x <= y)
    );
    assert_eq!(
        simd.bits(simd.and(simd.le(x, y), simd.not(simd.eq(x, y)))),
        bits(|x, y| x < y)
    );
}

fn check_movement<S: Simd>(simd: S) {
    let counting = Vec::from_iter((1..=MAX_LANES * MAX_LANES).map(|i| i as f64));
    for len in 0..=S::LANES + 1 {
        let (vector, used) = (simd.load_partial(&counting[..len]), len.min(S::LANES));
        assert_eq!(simd.reduce_sum(vector), (used * (used + 1) / 2) as f64);
        assert_eq!(
            (simd.reduce_max(vector), simd.reduce_min(-vector)),
            (used as f64, -(used as f64))
        );
        let mut target = [-1.0; MAX_LANES + 2];
        simd.store_partial(&mut target[..len], vector);
        assert!(target[..used] == counting[..used] && target[used..].iter().all(|&x| x == -1.0));
    }
    let mut square = std::array::from_fn(|i| simd.load(&counting[i * MAX_LANES..]));
    simd.transpose(&mut square);
    for j in 0..S::LANES {
        let mut lanes = [0.0; MAX_LANES];
        simd.store(&mut lanes, square[j]);
        assert!((0..S::LANES).all(|i| lanes[i] == counting[i * MAX_LANES + j]));
    }
}

#[test]
fn operations_act_lane_by_lane() {
    dispatch!(simd => check_lanes(simd));
}

#[test]
fn loads_stores_reductions_and_the_transpose() {
    dispatch!(simd => check_movement(simd));
    crate::support::assert_panics(
        "out of range",
        || dispatch!(simd => simd.reduce_sum(simd.load(&[1.0]))),
    );
}
