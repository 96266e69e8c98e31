//! Chooses the bars of a cantilever: the lightest truss that is stiff enough under each of two loads.
//!
//! ```text
//! min sum length_k area_k   subject to   [limit f'; f K] semidefinite for each load f,   area_k in {0, 1, 2}
//! ```
//!
//! K = sum area_k g_k g_k' / length_k is the stiffness matrix, where g_k holds the direction of bar k at
//! its two ends. The matrix inequality says that the compliance f'K^-1 f is at most the limit.
//!
//!     cargo run --release --example truss

use eigencut_sdp::Settings;
use eigencut_sdp::conic::{self, Cone, Model};

/// The joints form a grid, whose first column is fixed to a wall.
const COLUMNS: usize = 4;
const ROWS: usize = 2;
const FREEDOMS: usize = 2 * ROWS * (COLUMNS - 1);
const MAX_AREA: f64 = 2.0;
const MAX_COMPLIANCE: f64 = 18.0;
/// Each is a joint, and the force on it.
const LOADS: [([usize; 2], [f64; 2]); 2] = [([3, 0], [0.0, -1.0]), ([2, 1], [1.0, 1.0])];

/// The entries that a vector at a joint gives a vector of all freedoms. The wall takes none.
fn at([column, row]: [usize; 2], vector: [f64; 2]) -> impl Iterator<Item = (usize, f64)> + Clone {
    let first = column
        .checked_sub(1)
        .map(|column| 2 * (ROWS * column + row));
    first
        .into_iter()
        .flat_map(move |first| (first..).zip(vector))
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let joints = || (0..COLUMNS).flat_map(|column| (0..ROWS).map(move |row| [column, row]));
    let is_bar = |&(a, b): &([usize; 2], [usize; 2])| {
        a < b && b[0] > 0 && (b[0] - a[0] == 1 || a[1].abs_diff(b[1]) == 1)
    };
    let pairs = joints().flat_map(|a| joints().map(move |b| (a, b)));
    let bars: Vec<_> = pairs.filter(is_bar).collect();

    // Each cone holds its rows of b - Ax.
    let mut builder = Model::builder();
    let matrices = LOADS.map(|(joint, force)| {
        let first = builder.add_cone(Cone::Semidefinite(FREEDOMS + 1)).start;
        let border = at(joint, force).chain([(FREEDOMS, MAX_COMPLIANCE)]);
        builder.rhs_entries(border.map(|(i, b)| (first + Cone::triangle_row(FREEDOMS, i), b)));
        first
    });
    for &(a, b) in &bars {
        let span = [0, 1].map(|axis| b[axis] as f64 - a[axis] as f64);
        let length = span[0].hypot(span[1]);
        let area = builder.add_variable(length);
        let limits = builder
            .integers([area])
            .add_cone(Cone::Nonnegative(2))
            .start;
        builder.matrix_entries([(limits, area, -1.0), (limits + 1, area, 1.0)]);
        builder.rhs_entries([(limits + 1, MAX_AREA)]);
        let g = at(a, span.map(|d| -d / length)).chain(at(b, span.map(|d| d / length)));
        for (i, g_i) in g.clone() {
            for (j, g_j) in g.clone().filter(|&(j, _)| j <= i) {
                let rows = matrices.map(|first| first + Cone::triangle_row(i, j));
                builder.matrix_entries(rows.map(|row| (row, area, -g_i * g_j / length)));
            }
        }
    }

    let solution = conic::solve(&builder.build()?, &Settings::default().integer(true))?;
    println!(
        "{} after {} nodes",
        solution.status,
        solution.nodes.unwrap_or(0)
    );
    if let Some((areas, volume)) = solution.point.x().zip(solution.measures.primal_objective) {
        println!(
            "the volume is {volume:.4}, with these of the {} bars:",
            bars.len()
        );
        for ((a, b), area) in bars.iter().zip(areas).filter(|bar| *bar.1 > 0.0) {
            println!("  {a:?} to {b:?}, area {area}");
        }
    }
    Ok(())
}
