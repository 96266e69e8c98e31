//! Traces an efficient frontier: the greatest expected return at each limit on its deviation.
//!
//! ```text
//! max returns' x  subject to  sum x = 1,  x >= 0,  |Fx| <= limit
//! ```
//!
//! F'F is the covariance of the returns. Only b changes from one solve to the next.
//!
//!     cargo run --release --example portfolio

use eigencut_sdp::conic::{Cone, Model, Sense, Solver};
use eigencut_sdp::{Settings, Status};

const RETURNS: [f64; 3] = [0.04, 0.08, 0.12];
const FACTOR: [[f64; 3]; 3] = [[0.05, 0.01, -0.02], [0.0, 0.10, 0.06], [0.0, 0.0, 0.19]];
const LIMITS: [f64; 5] = [0.03, 0.05, 0.08, 0.12, 0.20];

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let mut builder = Model::builder();
    let shares = builder.sense(Sense::Maximize).add_variables(RETURNS);

    // Each cone holds its rows of b - Ax.
    let budget = builder.add_cone(Cone::Zero(1)).start;
    builder.matrix_entries(shares.clone().map(|share| (budget, share, 1.0)));
    let signs = builder.add_cone(Cone::Nonnegative(shares.len()));
    builder.matrix_entries(
        signs
            .zip(shares.clone())
            .map(|(row, share)| (row, share, -1.0)),
    );
    let risk = builder.add_cone(Cone::SecondOrder(1 + FACTOR.len()));
    for (row, loadings) in risk.clone().skip(1).zip(FACTOR) {
        builder.matrix_entries(shares.clone().map(|share| (row, share, -loadings[share])));
    }

    let mut solver = Solver::new(builder.build()?, Settings::default());
    for limit in LIMITS {
        solver.set_rhs([(budget, 1.0), (risk.start, limit)])?;
        let solution = solver.solve()?;
        match (solution.status, solution.point.x(), solution.point.z()) {
            (Status::Optimal, Some(x), Some(z)) => println!(
                "deviation {limit:.2}: return {:.4} with the shares {x:.3?}; more risk pays {:.3} a unit",
                solution.measures.primal_objective.unwrap_or_default(),
                z[risk.start]
            ),
            (status, ..) => println!("deviation {limit:.2}: {status}"),
        }
    }
    Ok(())
}
