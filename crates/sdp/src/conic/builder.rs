//! Builds a [`Model`], and checks it.

use std::ops::Range;
use std::sync::Arc;

use eigencut_linalg::exact::{add_down, add_up};

use super::model::Data;
use super::rows::RowMap;
use super::{Cone, Model, Sense};

/// The solver numbers variables, entries and the rows of its blocks in 32 bits.
const MAX_INDICES: usize = u32::MAX as usize - 1;
/// Finding the entry of a matrix that a row holds takes 8 times the row.
const MAX_ROWS: usize = usize::MAX / 16;

/// Why numbers do not make a model, or a point of one. Indices start at 0.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum DataError {
    /// An entry names a variable that was not added.
    #[error("there is no variable {0}")]
    NoSuchVariable(usize),
    /// An entry names a row that no cone holds.
    #[error("there is no row {0}")]
    NoSuchRow(usize),
    /// The number with this description is NaN or infinite.
    #[error("{0} is not a finite number")]
    NotFinite(String),
    /// A list has the wrong length.
    #[error("{name} has {found} entries, and needs {expected}")]
    #[non_exhaustive]
    Length {
        /// The list.
        name: &'static str,
        /// The length that it needs.
        expected: usize,
        /// The length that it has.
        found: usize,
    },
    /// A cone or a compressed matrix breaks a rule.
    #[error("{0}")]
    Invalid(String),
    /// The data cannot be numbered, or would not fit in memory.
    #[error("{0}")]
    TooLarge(String),
}

pub(super) fn require_length(
    name: &'static str,
    expected: usize,
    found: usize,
) -> Result<(), DataError> {
    match expected == found {
        true => Ok(()),
        false => Err(DataError::Length {
            name,
            expected,
            found,
        }),
    }
}

pub(super) fn require_finite(name: &str, values: &[f64]) -> Result<(), DataError> {
    match values.iter().position(|value| !value.is_finite()) {
        Some(index) => Err(DataError::NotFinite(format!("entry {index} of {name}"))),
        None => Ok(()),
    }
}

/// Collects the data of a [`Model`], in any order. Indices start at 0.
///
/// A and b start as zero, and entries given for the same place add up. The first mistake is reported
/// by [`build`](Self::build).
#[derive(Clone, Debug, Default)]
pub struct ModelBuilder {
    pub(super) data: Data,
    pub(super) cones: Vec<Cone>,
    pub(super) row_count: usize,
    pub(super) mistake: Option<DataError>,
}

impl ModelBuilder {
    /// Appends a free variable with this entry of c, and returns its index.
    pub fn add_variable(&mut self, cost: f64) -> usize {
        self.add_variables([cost]).start
    }

    /// Appends a variable for each entry of c, and returns their indices.
    pub fn add_variables(&mut self, costs: impl IntoIterator<Item = f64>) -> Range<usize> {
        let first = self.data.c.len();
        self.data.c.extend(costs);
        first..self.data.c.len()
    }

    /// Appends a cone, and returns its rows. Cones may come in any order, and may have no rows.
    pub fn add_cone(&mut self, cone: Cone) -> Range<usize> {
        let first = self.row_count;
        self.row_count = first.saturating_add(cone.row_count());
        self.cones.push(cone);
        first..self.row_count
    }

    /// Adds to the entries of A, each given as (row, column, value).
    pub fn matrix_entries(
        &mut self,
        entries: impl IntoIterator<Item = (usize, usize, f64)>,
    ) -> &mut Self {
        let keyed = entries.into_iter().map(|(row, col, a)| ((col, row), a));
        self.data.a.extend(keyed);
        self
    }

    /// Adds to A a matrix in compressed columns, as SciPy's `indptr`, `indices` and `data`: column j
    /// has the entries `starts[j]..starts[j + 1]` of `rows` and `values`.
    pub fn matrix_columns(
        &mut self,
        starts: &[usize],
        rows: &[usize],
        values: &[f64],
    ) -> &mut Self {
        let spans_all = starts.first() == Some(&0) && starts.last() == Some(&rows.len());
        let outcome = match spans_all && starts.is_sorted() {
            true => require_length("the list of values", rows.len(), values.len()),
            false => Err(DataError::Invalid(format!(
                "the starts of the columns must rise from 0 to the number of entries, {}",
                rows.len()
            ))),
        };
        if let Err(mistake) = outcome {
            self.mistake.get_or_insert(mistake);
            return self;
        }
        let columns = starts.windows(2).enumerate();
        self.matrix_entries(
            columns
                .flat_map(|(col, ends)| (ends[0]..ends[1]).map(move |k| (rows[k], col, values[k]))),
        )
    }

    /// Adds to the entries of b, each given as (row, value). For a full list of them, pass
    /// `b.into_iter().enumerate()`.
    pub fn rhs_entries(&mut self, entries: impl IntoIterator<Item = (usize, f64)>) -> &mut Self {
        let nonzeros = entries.into_iter().filter(|&(_, value)| value != 0.0);
        self.data.b.extend(nonzeros);
        self
    }

    /// Whether to minimise, which is the default, or to maximise.
    pub fn sense(&mut self, sense: Sense) -> &mut Self {
        self.data.sense = sense;
        self
    }

    /// The constant k of the objective; 0 by default.
    pub fn constant(&mut self, constant: f64) -> &mut Self {
        self.data.constant = constant;
        self
    }

    /// Marks variables as integer. A solve relaxes the marks unless
    /// [`Settings::integer`](crate::Settings::integer) is set.
    pub fn integers(&mut self, variables: impl IntoIterator<Item = usize>) -> &mut Self {
        self.data.integers.extend(variables);
        self
    }

    /// Marks variables as integer, and appends a nonnegative cone with the rows x >= 0 and 1 - x >= 0 of
    /// each. Returns those rows.
    pub fn booleans(&mut self, variables: impl IntoIterator<Item = usize>) -> Range<usize> {
        let variables: Vec<usize> = variables.into_iter().collect();
        let rows = self.add_cone(Cone::Nonnegative(2 * variables.len()));
        for (row, &variable) in rows.clone().step_by(2).zip(&variables) {
            self.matrix_entries([(row, variable, -1.0), (row + 1, variable, 1.0)]);
            self.rhs_entries([(row + 1, 1.0)]);
        }
        self.integers(variables);
        rows
    }

    /// See [`Model::is_stated_as_dual`]. Only eigencut's own crates may call this.
    #[doc(hidden)]
    pub fn stated_as_dual(&mut self, is_stated_as_dual: bool) -> &mut Self {
        self.data.is_stated_as_dual = is_stated_as_dual;
        self
    }

    /// Adds up the entries of each place. Returns whether every sum is exact.
    pub(crate) fn merge(&mut self) -> bool {
        merge(&mut self.data.a) & merge(&mut self.data.b)
    }

    /// Checks the data and returns the model.
    ///
    /// # Errors
    ///
    /// An index is out of range, a rotated cone has one row, or a number is not finite. Only b may
    /// hold +infinity, in the rows of nonnegative cones.
    pub fn build(mut self) -> Result<Model, DataError> {
        if let Some(mistake) = self.mistake.take() {
            return Err(mistake);
        }
        self.check_indices()?;
        self.merge();
        self.check_sizes()?;
        let mut data = self.data;
        data.integers.sort_unstable();
        data.integers.dedup();
        let unbounded = data.b.iter().filter(|entry| entry.1 == f64::INFINITY);
        data.rows = RowMap::new(self.cones, unbounded.map(|entry| entry.0).collect())?;
        check_numbers(&data)?;
        Ok(Model(Arc::new(data)))
    }

    fn check_indices(&self) -> Result<(), DataError> {
        let Data {
            a, b, c, integers, ..
        } = &self.data;
        let mut cols = a
            .iter()
            .map(|&((col, _), _)| col)
            .chain(integers.iter().copied());
        if let Some(col) = cols.find(|&col| col >= c.len()) {
            return Err(DataError::NoSuchVariable(col));
        }
        let mut rows = a
            .iter()
            .map(|&((_, row), _)| row)
            .chain(b.iter().map(|entry| entry.0));
        match rows.find(|&row| row >= self.row_count) {
            Some(row) => Err(DataError::NoSuchRow(row)),
            None => Ok(()),
        }
    }

    fn check_sizes(&self) -> Result<(), DataError> {
        let orders = self.cones.iter().map(|cone| cone.order());
        let places = orders.fold(self.data.a.len() + self.data.b.len(), usize::saturating_add);
        if places.max(self.data.c.len()) > MAX_INDICES || self.row_count > MAX_ROWS {
            return Err(DataError::TooLarge(format!(
                "the model has more than {MAX_INDICES} variables, or rows and entries"
            )));
        }
        Ok(())
    }
}

fn check_numbers(data: &Data) -> Result<(), DataError> {
    require_finite("c", &data.c)?;
    let is_bad_rhs = |entry: &&(usize, f64)| !entry.1.is_finite() && entry.1 != f64::INFINITY;
    let culprit = if let Some(((col, row), _)) = data.a.iter().find(|entry| !entry.1.is_finite()) {
        format!("entry ({row}, {col}) of A")
    } else if let Some((row, _)) = data.b.iter().find(is_bad_rhs) {
        format!("entry {row} of b")
    } else if !data.constant.is_finite() {
        "the objective's constant".to_owned()
    } else {
        return Ok(());
    };
    Err(DataError::NotFinite(culprit))
}

/// Sorts by key, adds up the values of one key and drops zeros. Returns whether nothing was rounded.
pub(super) fn merge<Key: Copy + Ord>(entries: &mut Vec<(Key, f64)>) -> bool {
    let mut is_exact = true;
    entries.sort_by_key(|entry| entry.0);
    entries.dedup_by(|next, kept| {
        let is_repeat = next.0 == kept.0;
        if is_repeat {
            is_exact &= add_down(kept.1, next.1) == add_up(kept.1, next.1);
            kept.1 += next.1;
        }
        is_repeat
    });
    entries.retain(|entry| entry.1 != 0.0);
    entries.shrink_to_fit();
    is_exact
}
