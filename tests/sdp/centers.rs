//! The variants of SDP-CUT.

use eigencut_sdp::{
    Block, Derivatives, HessianRepair, LineSearch, Method, Settings, SolveError, solve,
};

use crate::known::{cooper, papers, planted};

fn centers() -> Settings {
    Settings::default().method(Method::AnalyticCenter)
}

#[test]
fn every_variant_proves_both_bounds() {
    let mut problems = papers();
    problems.push(planted(9, &[Block::Dense(6), Block::Diagonal(3)], 5));
    for &search in LineSearch::ALL {
        for &repair in HessianRepair::ALL {
            for &derivatives in Derivatives::ALL {
                let settings = centers()
                    .line_search(search)
                    .hessian_repair(repair)
                    .derivatives(derivatives);
                for known in &problems {
                    let solution = known.solve(settings.clone(), 1e-7);
                    assert!(
                        solution.lower_bound.and(solution.upper_bound).is_some(),
                        "{}",
                        known.name
                    );
                }
            }
        }
    }
}

#[test]
fn a_heavier_cut_takes_fewer_centres() {
    let cuts = [1.0, 7.0, 1000.0].map(|weight| {
        cooper()
            .solve(centers().cut_weight(weight), 1e-7)
            .iterations
    });
    assert!(cuts[0] > cuts[1] && cuts[1] > cuts[2], "{cuts:?}");
}

#[test]
fn a_weight_out_of_range_and_an_unknown_name_are_refused() {
    for weight in [0.5, -1.0, f64::NAN, f64::INFINITY] {
        let outcome = solve(&cooper().problem, &centers().cut_weight(weight));
        assert!(matches!(outcome, Err(SolveError::InvalidSetting(_))));
    }
    assert_eq!("bisection".parse(), Ok(LineSearch::Bisection));
    let error = "golden".parse::<LineSearch>().unwrap_err();
    assert_eq!(error.to_string(), "there is no line search \"golden\"");
}
