//! How far a sparse symmetric matrix is from positive semidefinite, one connected component at a
//! time. A Cholesky factorisation decides, and an eigenvalue only says by how much it failed.
//! Where the factor would fill in too far there is only Lanczos's estimate, which proves nothing.

use eigencut_linalg::SparseSymmetric;
use smallvec::smallvec;

use super::shifted::{is_sparse, sparse_factor_bytes};
use super::{ShiftedCholesky, ritz};
use crate::base::{Flow, Halt, Poll, memory};
use crate::data::{Block, BlockData, FactorCost, Nonzero, Places, Problem, Short, components};

/// A connected component of a matrix that is not positive definite.
#[derive(Clone, Debug)]
pub(crate) struct Defect {
    pub(crate) rows: Short<u32>,
    /// The negative of its least eigenvalue, or 0.
    pub(crate) size: f64,
}

/// The largest size among defects.
pub(crate) fn largest<'a>(defects: impl IntoIterator<Item = &'a Defect>) -> f64 {
    defects
        .into_iter()
        .fold(0.0, |most, defect| most.max(defect.size))
}

/// The bytes of a block's sparse factor; infinite if it would take too many operations.
fn sparse_bytes(data: &BlockData, cost: FactorCost) -> f64 {
    match cost.suits(data.pattern()) {
        true => sparse_factor_bytes(data.order(), cost.entries as usize),
        false => f64::INFINITY,
    }
}

fn is_sparse_matrix(data: &BlockData) -> bool {
    match data.shape {
        Block::Dense(order) => is_sparse(order, data.pattern().len()),
        Block::Diagonal(_) | Block::Vector(_) => false,
    }
}

/// Whether a block of A'(y) - C can be factored, in operations that suit it and in the memory that
/// the `limit` or else the system allows. Only a sparse one that fills in cannot.
pub(crate) fn is_factorable(
    data: &BlockData,
    limit: Option<u64>,
    poll: Poll<'_>,
) -> Result<bool, Halt> {
    let fits = |cost: FactorCost| {
        let bytes = sparse_bytes(data, cost);
        bytes.is_finite() && bytes <= memory::available_for(bytes, limit)
    };
    Ok(!is_sparse_matrix(data)
        || fits(FactorCost::dense(data.order()))
        || fits(data.pattern().factor_cost_while(poll)?))
}

/// Finds what each sparse block takes to factor. The estimates of memory and work ask for that, and
/// cannot be halted.
pub(crate) fn analyze(problem: &Problem, poll: Poll<'_>) -> Flow {
    let mut sparse = problem.data.iter().filter(|data| is_sparse_matrix(data));
    sparse.try_for_each(|data| data.pattern().factor_cost_while(poll).map(drop))
}

/// The bytes of the largest dense factor that a test of A'(y) - C needs, and what a sparse one,
/// which the test can do without, may need beyond that.
pub(crate) fn memory(problem: &Problem) -> [f64; 2] {
    let (mut dense, mut sparse) = (0.0f64, 0.0f64);
    for data in &problem.data {
        match data.shape {
            Block::Dense(_) if is_sparse_matrix(data) => {
                let bytes = sparse_bytes(data, data.pattern().factor_cost());
                sparse = sparse.max(if bytes.is_finite() { bytes } else { 0.0 });
            }
            Block::Dense(order) => dense = dense.max(memory::of_numbers((order as f64).powi(2))),
            Block::Diagonal(_) | Block::Vector(_) => (),
        }
    }
    [dense, (sparse - dense).max(0.0)]
}

/// The defect of a matrix that cannot be factored, as Lanczos estimates it. Its rows are all.
pub(crate) fn estimated_defect(
    order: usize,
    entries: &[Nonzero],
    poll: Poll<'_>,
) -> Result<Defect, Halt> {
    let entries = entries.iter().map(|e| (e.at().0, e.at().1, e.value));
    let least = ritz::least_eigenvalue(&SparseSymmetric::from_entries(order, entries), poll)?;
    Ok(Defect {
        rows: (0..order as u32).collect(),
        size: (-least).max(0.0),
    })
}

/// A connected component of a sparse matrix, with its entries in its own numbering.
struct Component {
    rows: Short<u32>,
    entries: Short<Nonzero, 1>,
}

impl Component {
    /// Every component, but for single rows that are plainly not negative. A diagonal block
    /// may have millions of single rows, so each is made only when its turn comes.
    fn all(
        order: usize,
        entries: &[Nonzero],
        is_lowered: impl Fn(usize) -> bool,
    ) -> impl Iterator<Item = Component> {
        let entries = || entries.iter().filter(|e| e.value != 0.0);
        let (groups, alone) = components(order, entries().map(Nonzero::at));
        let (mut is_settled, mut singles) = (vec![false; order], Vec::new());
        for row in alone {
            match is_lowered(row as usize) {
                true => singles.push(row),
                false => is_settled[row as usize] = true,
            }
        }
        for entry in entries().filter(|e| e.value < 0.0 || !e.value.is_finite()) {
            if std::mem::take(&mut is_settled[entry.row as usize]) {
                singles.push(entry.row);
            }
        }
        let places = Places::of(order, &groups);
        let start = |rows: Vec<u32>| Component {
            rows: rows.into(),
            entries: Short::new(),
        };
        let mut joined: Vec<Component> = groups.into_iter().map(start).collect();
        let mut diagonal = vec![0.0; order];
        for entry in entries() {
            match places.localise(entry) {
                Some((group, entry)) => joined[group].entries.push(entry),
                None => diagonal[entry.row as usize] = entry.value,
            }
        }
        let single = move |row: u32| Component {
            rows: smallvec![row],
            entries: smallvec![Nonzero::new(0, 0, diagonal[row as usize])],
        };
        joined.into_iter().chain(singles.into_iter().map(single))
    }

    /// The entry of a component of one row.
    fn scalar(&self) -> Option<f64> {
        (self.rows.len() == 1).then(|| self.entries[0].value)
    }

    fn factors(&self, poll: Poll<'_>) -> Result<ShiftedCholesky, Halt> {
        ShiftedCholesky::of_entries(self.rows.len(), &self.entries, poll)
    }
}

/// Whether the matrix with these entries, plus the diagonal matrix `shift`, has a factor. A row
/// that stands alone may be zero.
pub(crate) fn is_definite(
    entries: &[Nonzero],
    shift: &[f64],
    poll: Poll<'_>,
) -> Result<bool, Halt> {
    for part in Component::all(shift.len(), entries, |row| shift[row] < 0.0) {
        let shift = |i: usize| shift[part.rows[i] as usize];
        let holds = match part.scalar() {
            Some(value) => value.is_finite() && value + shift(0) >= 0.0,
            None => part.factors(poll)?.factor(shift, poll)?,
        };
        if !holds {
            return Ok(false);
        }
    }
    Ok(true)
}

/// Whether the matrix with these entries, less the diagonal matrix `lowering`, is semidefinite in
/// exact arithmetic. `false` says only that there is no proof.
pub(crate) fn is_proven_semidefinite(
    entries: &[Nonzero],
    lowering: &[f64],
    poll: Poll<'_>,
) -> Result<bool, Halt> {
    for part in Component::all(lowering.len(), entries, |row| lowering[row] != 0.0) {
        let lowering = |i: usize| lowering[part.rows[i] as usize];
        let holds = match part.scalar() {
            Some(value) => value.is_finite() && value >= lowering(0),
            None => part.factors(poll)?.proves_definite(lowering, poll)?,
        };
        if !holds {
            return Ok(false);
        }
    }
    Ok(true)
}

/// The defects of the matrix of this order with these entries.
pub(crate) fn defects(
    order: usize,
    entries: &[Nonzero],
    poll: Poll<'_>,
) -> Result<Vec<Defect>, Halt> {
    let mut defects = Vec::new();
    for part in Component::all(order, entries, |_| false) {
        let size = match part.scalar() {
            Some(value) if value.is_finite() => Some(-value),
            Some(_) => Some(f64::INFINITY),
            None => defect_size(part.factors(poll)?, poll)?,
        };
        defects.extend(size.map(|size| Defect {
            rows: part.rows,
            size,
        }));
    }
    defects.shrink_to_fit();
    Ok(defects)
}

/// The negative of the least eigenvalue, or 0, of a matrix that has no factor.
pub(crate) fn defect_size(
    mut matrix: ShiftedCholesky,
    poll: Poll<'_>,
) -> Result<Option<f64>, Halt> {
    match matrix.factor(|_| 0.0, poll)? {
        true => Ok(None),
        false => matrix.shortfall(poll).map(Some),
    }
}

/// The negative of the least eigenvalue of A'(y) + `c_weight` C, or 0.
pub(crate) fn violation(
    problem: &Problem,
    y: &[f64],
    c_weight: f64,
    poll: Poll<'_>,
) -> Result<f64, Halt> {
    let mut values = Vec::new();
    problem.data.iter().try_fold(0.0, |most: f64, data| {
        data.combine(y, c_weight, &mut values);
        let entries = data.pattern().entries(&values);
        Ok(most.max(match is_factorable(data, None, poll)? {
            true => largest(&defects(data.order(), &entries, poll)?),
            false => estimated_defect(data.order(), &entries, poll)?.size,
        }))
    })
}

/// Whether a factorisation shows every eigenvalue of A'(y) + `c_weight` C to be above `level`.
/// For a block that cannot be factored the estimate decides, so this is for guidance only.
pub(crate) fn exceeds(
    problem: &Problem,
    y: &[f64],
    c_weight: f64,
    level: f64,
    poll: Poll<'_>,
) -> Result<bool, Halt> {
    let mut values = Vec::new();
    for data in &problem.data {
        data.combine(y, c_weight, &mut values);
        let (order, mut entries) = (data.order(), data.pattern().entries(&values));
        let holds = if is_factorable(data, None, poll)? {
            is_definite(&entries, &vec![-level; order], poll)?
        } else {
            entries.extend((0..order).map(|row| Nonzero::new(row, row, -level)));
            estimated_defect(order, &entries, poll)?.size == 0.0
        };
        if !holds {
            return Ok(false);
        }
    }
    Ok(true)
}
