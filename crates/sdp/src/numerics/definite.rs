//! How far a sparse symmetric matrix is from positive semidefinite, one connected component at a
//! time. A Cholesky factorisation decides, and an eigenvalue only says by how much it failed.

use smallvec::smallvec;

use super::ShiftedCholesky;
use super::shifted::{is_sparse, sparse_factor_bytes};
use crate::base::{Halt, Poll, memory};
use crate::data::{Block, BlockData, Nonzero, Places, Problem, Short, components};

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

/// The bytes of the largest factor that a test of A'(y) - C needs, which depend on its fill.
pub(crate) fn memory(problem: &Problem) -> f64 {
    let bytes = |data: &BlockData| match data.shape {
        Block::Dense(order) if is_sparse(order, data.pattern().len()) => {
            sparse_factor_bytes(order, data.pattern().factor_size())
        }
        Block::Dense(order) => memory::of_numbers((order as f64).powi(2)),
        Block::Diagonal(_) | Block::Vector(_) => 0.0,
    };
    problem.data.iter().map(bytes).fold(0.0, f64::max)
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
        Ok(most.max(largest(&defects(data.order(), &entries, poll)?)))
    })
}

/// Whether a factorisation shows every eigenvalue of A'(y) + `c_weight` C to be above `level`.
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
        if !is_definite(
            &data.pattern().entries(&values),
            &vec![-level; data.order()],
            poll,
        )? {
            return Ok(false);
        }
    }
    Ok(true)
}
