//! SeDuMi's K, and where each entry of its x lies in the rows of the model.
//!
//! x holds the free, the nonnegative, the second-order and the rotated entries, and then every entry
//! of each matrix, column by column. Only the symmetric or Hermitian part of the data acts on such a
//! matrix. A complex scalar takes two rows, and a Hermitian P + iQ is semidefinite just when the real
//! [P -Q; Q P] is.

use super::array::Array;
use crate::conic::{Cone, Point};
use crate::io::{EXPONENTIAL_CONES, POWER_CONES, ReadError, limits};

/// The index of the real part of a number.
pub(super) const REAL: usize = 0;
pub(super) const IMAGINARY: usize = 1;

#[derive(Clone, Debug)]
struct MatrixBlock {
    order: usize,
    is_hermitian: bool,
    first_entry: usize,
    first_row: usize,
}

/// A row of the model to which a part of an entry of x belongs.
#[derive(Clone, Copy)]
pub(super) struct Share {
    pub(super) row: usize,
    /// The factor from the data to this row, and so from this row of z to x.
    pub(super) weight: f64,
    /// The factor from x to this row of z.
    pub(super) inverse: f64,
}

#[derive(Clone, Debug)]
pub(in crate::io) struct Layout {
    pub(super) cones: Vec<Cone>,
    /// The entries of x before its matrices.
    scalar_count: usize,
    /// Those that are complex, ascending.
    complex_scalars: Vec<usize>,
    matrices: Vec<MatrixBlock>,
    /// The length of x.
    pub(super) len: usize,
    /// The length of y.
    pub(super) constraint_count: usize,
    /// The constraints that hold for the imaginary part too, ascending.
    pub(super) complex_constraints: Vec<usize>,
}

/// The fields of K.
struct Fields<'a>(Vec<Array<'a>>);

impl Fields<'_> {
    /// The positive numbers in a field, each with its index there.
    fn take(&mut self, name: &str) -> Result<Vec<(usize, usize)>, ReadError> {
        let Some(field) = self.0.iter().position(|field| field.name == name) else {
            return Ok(Vec::new());
        };
        let matrix = self.0.swap_remove(field).matrix()?;
        let numbers = matrix.as_vector().map(|(index, [number, imaginary])| {
            let is_size =
                (1.0..=limits::MAX_COUNT as f64).contains(&number) && number.fract() == 0.0;
            match is_size && imaginary == 0.0 {
                true => Ok((index, number as usize)),
                false => Err(ReadError::invalid(format!(
                    "{name} must hold whole numbers from 0 to {}, and has {number:?}",
                    limits::MAX_COUNT
                ))),
            }
        });
        numbers.collect()
    }

    fn sizes(&mut self, name: &str) -> Result<Vec<usize>, ReadError> {
        Ok(self.take(name)?.into_iter().map(|(_, size)| size).collect())
    }

    /// A field of indices from 1, as distinct ones from 0.
    fn indices(&mut self, name: &str) -> Result<Vec<usize>, ReadError> {
        let mut indices: Vec<_> = self
            .sizes(name)?
            .into_iter()
            .map(|index| index - 1)
            .collect();
        indices.sort_unstable();
        indices.dedup();
        Ok(indices)
    }

    /// Refuses a field that YALMIP uses for another kind of cone, unless it is zero or empty.
    fn refuse(&mut self, name: &str, cause: &str) -> Result<(), ReadError> {
        match self.take(name)?.is_empty() {
            true => Ok(()),
            false => Err(ReadError::invalid(format!("{name}: {cause}"))),
        }
    }
}

impl Layout {
    /// Reads K, of a problem whose data have this many `nonzeros`. It has no constraints so far.
    pub(super) fn of(k: Array<'_>, nonzeros: usize) -> Result<Self, ReadError> {
        let mut fields = Fields(k.fields()?);
        for name in ["K.e", "K.ep", "K.ed"] {
            fields.refuse(name, EXPONENTIAL_CONES)?;
        }
        fields.refuse("K.p", POWER_CONES)?;
        let mut layout = Layout {
            cones: Vec::new(),
            scalar_count: 0,
            complex_scalars: fields.indices("K.xcomplex")?,
            matrices: Vec::new(),
            len: 0,
            constraint_count: 0,
            complex_constraints: fields.indices("K.ycomplex")?,
        };
        layout.add_scalars(&mut fields)?;
        layout.add_matrices(&mut fields)?;
        let order = layout
            .cones
            .iter()
            .map(|cone| cone.order())
            .fold(0, usize::saturating_add);
        limits::admit_rows(
            &format!("a K of order {order}"),
            order,
            layout.matrices.len(),
            2 * nonzeros,
        )?;
        Ok(layout)
    }

    fn complex_before(&self, entry: usize) -> usize {
        self.complex_scalars.partition_point(|&other| other < entry)
    }

    fn add_scalars(&mut self, fields: &mut Fields<'_>) -> Result<(), ReadError> {
        let misplaced = |entry: usize| {
            ReadError::invalid(format!(
                "K.xcomplex lists entry {}, which is neither free nor under the norm of a second-order cone",
                entry + 1
            ))
        };
        // Each kind with the number of its first entries that must be real.
        let kinds = [
            ("K.f", Cone::Zero as fn(usize) -> Cone, 0),
            ("K.l", Cone::Nonnegative, usize::MAX),
            ("K.q", Cone::SecondOrder, 1),
            ("K.r", Cone::RotatedSecondOrder, 2),
        ];
        for (name, cone, real) in kinds {
            for size in fields.sizes(name)? {
                if cone(size) == Cone::RotatedSecondOrder(1) {
                    return Err(ReadError::invalid(
                        "K.r has a cone of 1 entry, and a rotated cone needs 2",
                    ));
                }
                let (start, end) = (self.scalar_count, self.scalar_count.saturating_add(size));
                let complex =
                    &self.complex_scalars[self.complex_before(start)..self.complex_before(end)];
                if let Some(&entry) = complex.first().filter(|&&entry| entry - start < real) {
                    return Err(misplaced(entry));
                }
                self.cones.push(cone(size + complex.len()));
                self.scalar_count = end;
            }
        }
        match self.complex_scalars.last() {
            Some(&entry) if entry >= self.scalar_count => Err(misplaced(entry)),
            _ => Ok(()),
        }
    }

    fn add_matrices(&mut self, fields: &mut Fields<'_>) -> Result<(), ReadError> {
        let (orders, hermitian) = (fields.take("K.s")?, fields.indices("K.scomplex")?);
        let count = orders
            .iter()
            .map(|&(index, _)| index + 1)
            .max()
            .unwrap_or(0);
        if let Some(index) = hermitian.last().filter(|&&index| index >= count) {
            let message = format!("K.scomplex lists matrix {}, and K.s has {count}", index + 1);
            return Err(ReadError::invalid(message));
        }
        let mut first_row = self.scalar_count.saturating_add(self.complex_scalars.len());
        self.len = self.scalar_count;
        for (index, order) in orders {
            let is_hermitian = hermitian.binary_search(&index).is_ok();
            let cone = Cone::Semidefinite(if is_hermitian { 2 * order } else { order });
            self.matrices.push(MatrixBlock {
                order,
                is_hermitian,
                first_entry: self.len,
                first_row,
            });
            self.cones.push(cone);
            self.len = self.len.saturating_add(order.saturating_mul(order));
            first_row = first_row.saturating_add(cone.row_count());
        }
        Ok(())
    }

    pub(super) fn is_complex(&self) -> bool {
        !self.complex_scalars.is_empty() || self.matrices.iter().any(|block| block.is_hermitian)
    }

    /// The rows of the real or the imaginary `part` of an entry of x. There are none if it must be 0.
    pub(super) fn shares(&self, entry: usize, part: usize) -> impl Iterator<Item = Share> + use<> {
        let shares = match self
            .matrices
            .partition_point(|block| block.first_entry <= entry)
        {
            0 => {
                let before = self.complex_before(entry);
                let exists = part == REAL || self.complex_scalars.get(before) == Some(&entry);
                let share = Share {
                    row: entry + before + part,
                    weight: 1.0,
                    inverse: 1.0,
                };
                [exists.then_some(share), None]
            }
            after => self.matrices[after - 1].shares(entry, part),
        };
        shares.into_iter().flatten()
    }

    /// The real or the imaginary `part` of an entry of x, for the z with these rows.
    pub(super) fn x_entry(&self, entry: usize, part: usize, z: impl Fn(usize) -> f64) -> f64 {
        self.shares(entry, part)
            .fold(0.0, |sum, share| sum + share.weight * z(share.row))
    }

    /// The model's variable for the real or the imaginary `part` of an entry of y, unless that is 0.
    pub(super) fn column(&self, constraint: usize, part: usize) -> Option<usize> {
        match part {
            REAL => Some(constraint),
            _ => Some(
                self.constraint_count + self.complex_constraints.binary_search(&constraint).ok()?,
            ),
        }
    }

    pub(in crate::io) fn scalar_variables(&self, point: &Point) -> Option<Vec<f64>> {
        let z = point.z_by_row()?;
        Some(
            (0..self.scalar_count)
                .map(|entry| self.x_entry(entry, REAL, z))
                .collect(),
        )
    }
}

impl MatrixBlock {
    fn shares(&self, entry: usize, part: usize) -> [Option<Share>; 2] {
        let (n, place) = (self.order, entry - self.first_entry);
        let (i, j) = (place % n, place / n);
        let share = |row, col, sign: f64| {
            Some(Share {
                row: self.first_row + Cone::triangle_row(row, col),
                weight: if i == j { sign } else { sign / 2.0 },
                inverse: if self.is_hermitian { sign / 2.0 } else { sign },
            })
        };
        match (part, self.is_hermitian) {
            (REAL, false) => [share(i, j, 1.0), None],
            (REAL, true) => [share(i, j, 1.0), share(n + i, n + j, 1.0)],
            (_, true) if i != j => [share(n + i, j, 1.0), share(n + j, i, -1.0)],
            _ => [None; 2],
        }
    }
}
