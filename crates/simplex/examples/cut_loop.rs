//! Kelley's cutting-plane method: maximise a linear function over an ellipsoid that is known only
//! through its tangents. Run it with `cargo run --example cut_loop`.

use eigencut_simplex::{BasisStatus, Error, Sense, Settings, Solver, Status};

/// The ellipsoid is the sum of (x_j / AXES_j)^2 <= 1.
const AXES: [f64; 5] = [1.0, 2.0, 3.0, 4.0, 5.0];

/// Slack cuts are deleted, oldest first, only beyond this many rows. Deleting them at once would
/// let the loop go round in circles.
const POOL: usize = 40;

/// The tangent a'x <= 1 that cuts `x` off, or `None` if `x` is in the ellipsoid.
fn separate(x: &[f64]) -> Option<Vec<f64>> {
    let radius = x
        .iter()
        .zip(AXES)
        .map(|(x, axis)| (x / axis).powi(2))
        .sum::<f64>()
        .sqrt();
    (radius > 1.0 + 1e-8).then(|| {
        x.iter()
            .zip(AXES)
            .map(|(x, axis)| x / (axis * axis * radius))
            .collect()
    })
}

fn main() -> Result<(), Error> {
    let mut lp = Solver::new(Sense::Maximize);
    for axis in AXES {
        lp.add_column(1.0, -axis..=axis, &[])?;
    }
    let settings = Settings::default().primal_tolerance(1e-10);

    for round in 1.. {
        let solution = lp.solve(&settings)?;
        assert_eq!(solution.status(), Status::Optimal);
        if round % 20 == 0 {
            println!("round {round:3}: at most {:.7}", solution.objective());
        }
        let Some(cut) = separate(solution.values()) else {
            let exact = AXES.iter().map(|axis| axis * axis).sum::<f64>().sqrt();
            println!(
                "round {round:3}: optimum {:.7}, exactly {exact:.7}",
                solution.objective()
            );
            break;
        };

        let slack =
            (0..lp.rows()).filter(|&row| solution.basis().rows()[row] == BasisStatus::Basic);
        let oldest: Vec<usize> = slack.take(lp.rows().saturating_sub(POOL)).collect();
        lp.delete_rows(&oldest)?;
        lp.add_row(..=1.0, &cut)?;
    }
    Ok(())
}
