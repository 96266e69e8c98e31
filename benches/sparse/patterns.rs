//! The matrices: meshes, and the Schur patterns of SDPA files.

use std::collections::BTreeMap;
use std::error::Error;
use std::path::Path;

use eigencut_linalg::random::SplitMix;
use eigencut_linalg::supernodal::LowerPattern;

/// A cube of `side` points along each of `dimensions` axes, each joined to its nearest neighbours.
pub(crate) fn grid(side: usize, dimensions: u32) -> LowerPattern {
    let order = side.pow(dimensions);
    let edges = (0..dimensions).map(|axis| side.pow(axis)).flat_map(|step| {
        let inner = (0..order).filter(move |i| i % (step * side) >= step);
        inner.map(move |i| vec![(i - step) as u32, i as u32])
    });
    of_cliques(order, &Vec::from_iter(edges))
}

/// Square or cubic finite elements on such a grid, with an unknown for each axis at each point.
pub(crate) fn elements(side: usize, dimensions: u32) -> LowerPattern {
    let (points, axes) = (side.pow(dimensions), dimensions as usize);
    let steps = || (0..dimensions).map(|axis| side.pow(axis));
    let inner = (0..points).filter(|i| steps().all(|step| i % (step * side) >= step));
    let cells = inner.map(|last| {
        let corners = (0..1 << axes).map(|corner: usize| {
            let offsets = steps()
                .enumerate()
                .map(|(axis, step)| step * (corner >> axis & 1));
            last - offsets.sum::<usize>()
        });
        let unknowns = corners.flat_map(|point| axes * point..axes * (point + 1));
        unknowns.map(|row| row as u32).collect()
    });
    of_cliques(axes * points, &Vec::from_iter(cells))
}

/// The KKT pattern of total variation on a square image: for each pixel its value, the bound on its
/// gradient, and the three rows of their cone. Most supernodes are a few columns wide.
pub(crate) fn total_variation(side: usize) -> LowerPattern {
    let (pixels, mut cliques) = ((side * side) as u32, Vec::new());
    for pixel in 0..pixels {
        let (bound, cone) = (pixels + pixel, 2 * pixels + 3 * pixel);
        cliques.extend([vec![cone, cone + 1, cone + 2], vec![bound, cone]]);
        for (row, step) in [(cone + 1, 1), (cone + 2, side as u32)] {
            if pixel % (step * side as u32) >= step {
                cliques.extend([vec![pixel, row], vec![pixel - step, row]]);
            }
        }
    }
    of_cliques(5 * pixels as usize, &cliques)
}

/// Constraints meet if they share a matrix block, or a row of a diagonal block. There is no pattern
/// if so many share one that the matrix is a case for the dense factorisation.
pub(crate) fn schur(path: &Path) -> Result<Option<LowerPattern>, Box<dyn Error>> {
    const MAX_CLIQUE: usize = 10_000;
    let problem = eigencut_sdp::io::read_problem(std::fs::File::open(path)?)?.value;
    let is_diagonal = Vec::from_iter(problem.blocks().map(|block| block.is_diagonal()));
    let mut cliques = BTreeMap::<_, Vec<u32>>::new();
    for (constraint, entry) in problem.constraint_entries() {
        let row = is_diagonal[entry.block].then_some(entry.row);
        cliques
            .entry((entry.block, row))
            .or_default()
            .push(constraint as u32);
    }
    let mut cliques = Vec::from_iter(cliques.into_values());
    for clique in &mut cliques {
        clique.sort_unstable();
        clique.dedup();
    }
    let is_sparse = cliques.iter().all(|clique| clique.len() <= MAX_CLIQUE);
    Ok(is_sparse.then(|| of_cliques(problem.constraint_count(), &cliques)))
}

fn of_cliques(order: usize, cliques: &[Vec<u32>]) -> LowerPattern {
    let mut memberships = vec![Vec::new(); order];
    for clique in cliques {
        clique
            .iter()
            .for_each(|&row| memberships[row as usize].push(clique));
    }
    let (mut starts, mut rows, mut seen_by) = (vec![0], Vec::new(), vec![u32::MAX; order]);
    for (j, cliques) in (0..).zip(memberships) {
        let start = rows.len();
        rows.push(j);
        for &i in cliques.into_iter().flatten() {
            if i > j && std::mem::replace(&mut seen_by[i as usize], j) != j {
                rows.push(i);
            }
        }
        rows[start..].sort_unstable();
        starts.push(rows.len());
    }
    LowerPattern { starts, rows }
}

/// Calls `visit(entry, i, j)` for each entry under the diagonal.
pub(crate) fn for_each_below(pattern: &LowerPattern, mut visit: impl FnMut(usize, usize, usize)) {
    for (j, ends) in pattern.starts.windows(2).enumerate() {
        (ends[0] + 1..ends[1]).for_each(|at| visit(at, pattern.rows[at] as usize, j));
    }
}

/// A weighted Laplacian with a small shift. It is definite, and the entries of its factor decay too
/// slowly to become denormal.
pub(crate) fn definite_values(pattern: &LowerPattern) -> Vec<f64> {
    const SHIFT: f64 = 1e-3;
    let (mut values, mut random) = (vec![SHIFT; pattern.rows.len()], SplitMix::default());
    for_each_below(pattern, |at, i, j| {
        let weight = 0.5 + random.unit();
        values[at] = -weight;
        values[pattern.starts[i]] += weight;
        values[pattern.starts[j]] += weight;
    });
    values
}
