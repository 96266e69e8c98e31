//! How far a symmetric matrix is from positive semidefinite.
//!
//! A Cholesky factorisation decides; an eigenvalue is computed only to say by how much it failed.
//! "To rounding" means that the matrix is definite once each diagonal entry is raised by a few
//! roundings of its own terms. That test does not change when rows are rescaled, so a huge entry
//! in one row cannot excuse a violation in another.

use eigencut_eigen::{Select, SymmetricEigen};
use eigencut_linalg::{Mat, SparseCholesky, SparseSymmetric, Threads, cholesky_in_place};

use crate::base::memory;
use crate::data::{Block, BlockData, Nonzero, Places, Problem, SymmetricBlock, components};

/// From this order on, a component with under a tenth of its entries is kept sparse.
const MIN_SPARSE_ORDER: usize = 300;

/// A connected component of a matrix that is not positive definite.
#[derive(Clone, Debug)]
pub(crate) struct Defect {
    pub(crate) rows: Vec<u32>,
    /// The negative of its least eigenvalue, or 0.
    pub(crate) size: f64,
    /// Whether rounding accounts for it.
    pub(crate) is_rounding: bool,
}

/// The largest size among defects.
pub(crate) fn largest<'a>(defects: impl IntoIterator<Item = &'a Defect>) -> f64 {
    defects
        .into_iter()
        .fold(0.0, |most, defect| most.max(defect.size))
}

/// The share of its terms by which a diagonal entry may be raised. Cholesky's backward error
/// grows with the order.
fn allowance(order: usize) -> f64 {
    (8 + 2 * order) as f64 * f64::EPSILON
}

fn is_sparse(order: usize, entries: usize) -> bool {
    order >= MIN_SPARSE_ORDER && entries <= order * order / 20
}

/// The bytes of the largest factor that a test of A'(y) - C needs, which depend on its fill.
pub(crate) fn memory(problem: &Problem) -> f64 {
    /// An entry of a sparse factor is stored by row and by column, each time with an index.
    const ENTRY_BYTES: f64 = 24.0;
    let bytes = |data: &BlockData| match data.shape {
        Block::Dense(order) => {
            let (dense, pattern) = (memory::of_numbers((order as f64).powi(2)), data.pattern());
            if is_sparse(order, pattern.len()) {
                dense.min(ENTRY_BYTES * pattern.factor_size() as f64)
            } else {
                dense
            }
        }
        Block::Diagonal(_) => 0.0,
    };
    problem.data.iter().map(bytes).fold(0.0, f64::max)
}

/// A connected component of a sparse matrix, with its entries in its own numbering.
struct Component {
    rows: Vec<u32>,
    entries: Vec<Nonzero>,
}

impl Component {
    /// Every component, but for single rows that are plainly not negative.
    fn all(
        order: usize,
        entries: &[Nonzero],
        is_lowered: impl Fn(usize) -> bool,
    ) -> Vec<Component> {
        let entries = || entries.iter().filter(|e| e.value != 0.0);
        let (mut groups, alone) = components(order, entries().map(Nonzero::at));
        let mut is_settled = vec![false; order];
        for row in alone {
            match is_lowered(row as usize) {
                true => groups.push(vec![row]),
                false => is_settled[row as usize] = true,
            }
        }
        for entry in entries().filter(|e| e.value < 0.0 || !e.value.is_finite()) {
            if std::mem::take(&mut is_settled[entry.row as usize]) {
                groups.push(vec![entry.row]);
            }
        }
        let places = Places::of(order, &groups);
        let start = |rows| Component {
            rows,
            entries: Vec::new(),
        };
        let mut all: Vec<Component> = groups.into_iter().map(start).collect();
        for (group, entry) in entries()
            .filter(|e| !is_settled[e.row as usize])
            .map(|e| places.localise(e))
        {
            all[group].entries.push(entry);
        }
        all
    }

    fn gather(&self, values: &[f64]) -> Vec<f64> {
        self.rows.iter().map(|&row| values[row as usize]).collect()
    }
}

/// A symmetric matrix that can be factored with a raised diagonal.
enum Subject<'a> {
    Dense(&'a Mat),
    Entries(usize, &'a [Nonzero]),
    /// Too large and sparse to be made dense: the matrix, its values, and a factor's room.
    Sparse(Box<(SparseSymmetric, Vec<f64>, SparseCholesky)>),
}

impl<'a> Subject<'a> {
    fn of(part: &'a Component) -> Self {
        let (order, entries) = (part.rows.len(), &part.entries);
        if !is_sparse(order, entries.len()) {
            return Subject::Entries(order, entries);
        }
        let given = entries.iter().map(|e| (e.at().0, e.at().1, e.value));
        let matrix =
            SparseSymmetric::from_entries(order, given.chain((0..order).map(|i| (i, i, 0.0))));
        let values = matrix.entries().map(|(_, _, value)| value).collect();
        let factor = SparseCholesky::analyze(&matrix);
        Subject::Sparse(Box::new((matrix, values, factor)))
    }

    fn to_dense(&self) -> Mat {
        match *self {
            Subject::Dense(matrix) => matrix.clone(),
            Subject::Entries(order, entries) => {
                let mut matrix = Mat::zeros(order, order);
                entries.iter().for_each(|e| matrix[e.at()] = e.value);
                matrix
            }
            Subject::Sparse(ref sparse) => sparse.0.to_mat(),
        }
    }

    /// Whether the matrix is definite with `shift(i)` added to entry (i, i). A scalar may be zero.
    fn is_definite(&mut self, shift: impl Fn(usize) -> f64) -> bool {
        match self {
            Subject::Entries(1, entries) => {
                let value = entries.first().map_or(0.0, |e| e.value);
                value.is_finite() && value + shift(0) >= 0.0
            }
            Subject::Sparse(sparse) => {
                let (matrix, values, factor) = &mut **sparse;
                let raised = |((i, j, _), value): ((usize, usize, f64), &f64)| {
                    if i == j { value + shift(i) } else { *value }
                };
                let raised: Vec<f64> = matrix.entries().zip(&*values).map(raised).collect();
                matrix.set_values(&raised);
                factor.factor(matrix, Threads::Pool).is_ok()
            }
            _ => {
                let mut matrix = self.to_dense();
                (0..matrix.rows()).for_each(|i| matrix[(i, i)] += shift(i));
                cholesky_in_place(matrix.as_mut(), Threads::Pool).is_ok()
            }
        }
    }

    /// The negative of the least eigenvalue. For a sparse matrix it is a bound from above, within
    /// a twentieth, by bisection on the shift that makes the matrix definite: Lanczos would err
    /// on the wrong side.
    fn shortfall(&mut self) -> f64 {
        let Subject::Sparse(sparse) = self else {
            let (matrix, mut eigen) = (self.to_dense(), SymmetricEigen::new());
            return eigen
                .values(matrix.as_ref(), Select::Least(1), Threads::Pool)
                .map_or(f64::INFINITY, |values| (-values[0]).max(0.0));
        };
        let mut enough = 2.0 * sparse.1.iter().map(|value| value.abs()).sum::<f64>();
        let mut too_little = 0.1 * f64::EPSILON * enough / sparse.1.len() as f64;
        while enough.is_finite() && enough > 1.05 * too_little && too_little > 0.0 {
            let middle = enough.sqrt() * too_little.sqrt();
            *if self.is_definite(|_| middle) {
                &mut enough
            } else {
                &mut too_little
            } = middle;
        }
        if enough.is_nan() {
            f64::INFINITY
        } else {
            enough
        }
    }

    /// The size of the defect, and whether rounding accounts for it.
    fn defect(mut self, magnitudes: &[f64]) -> Option<(f64, bool)> {
        if self.is_definite(|_| 0.0) {
            return None;
        }
        // A dense matrix may hold a row of zeros, which is semidefinite yet has no pivot.
        let shift = |i: usize| allowance(magnitudes.len()) * magnitudes[i] + f64::MIN_POSITIVE;
        let size = self.shortfall();
        Some((size, size.is_finite() && self.is_definite(shift)))
    }
}

/// Whether the matrix with these entries, plus the diagonal matrix `shift`, is definite.
pub(crate) fn is_definite(entries: &[Nonzero], shift: &[f64]) -> bool {
    Component::all(shift.len(), entries, |row| shift[row] < 0.0)
        .iter()
        .all(|part| Subject::of(part).is_definite(|i| shift[part.rows[i] as usize]))
}

/// The defects of the matrix with these entries, whose diagonal has terms of these `magnitudes`.
pub(crate) fn sparse_defects(entries: &[Nonzero], magnitudes: &[f64]) -> Vec<Defect> {
    let defect = |part: Component| {
        let subject = Subject::of(&part);
        let (size, is_rounding) = subject.defect(&part.gather(magnitudes))?;
        Some(Defect {
            rows: part.rows,
            size,
            is_rounding,
        })
    };
    Component::all(magnitudes.len(), entries, |_| false)
        .into_iter()
        .filter_map(defect)
        .collect()
}

/// The negative of the least eigenvalue of A'(y) + `c_weight` C, or 0.
pub(crate) fn violation(problem: &Problem, y: &[f64], c_weight: f64) -> f64 {
    let mut values = Vec::new();
    problem.data.iter().fold(0.0, |most: f64, data| {
        data.combine(y, c_weight, &mut values);
        let magnitudes = data.diagonal_magnitudes(y, c_weight);
        most.max(largest(&sparse_defects(
            &data.pattern().entries(&values),
            &magnitudes,
        )))
    })
}

/// The defect of a part of X, with no rows listed.
pub(crate) fn block_defect(matrix: &SymmetricBlock) -> Option<Defect> {
    let of_dense = |matrix: &Mat| {
        let magnitudes: Vec<f64> = (0..matrix.rows()).map(|i| matrix[(i, i)].abs()).collect();
        Subject::Dense(matrix).defect(&magnitudes)
    };
    let (size, is_rounding) = match matrix {
        _ if !matrix.is_finite() => (f64::INFINITY, false),
        SymmetricBlock::Dense(matrix) => of_dense(matrix)?,
        SymmetricBlock::Terms {
            diagonal, weights, ..
        } => {
            let least = diagonal
                .iter()
                .chain(weights)
                .fold(0.0, |least: f64, &w| least.min(w));
            match least {
                0.0 => return None,
                _ if weights.is_empty() => (-least, false),
                _ => of_dense(&matrix.to_dense())?,
            }
        }
    };
    Some(Defect {
        rows: Vec::new(),
        size,
        is_rounding,
    })
}
