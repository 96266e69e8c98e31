//! How a CBF problem becomes a model, and how a point of that model is read in the file's terms.
//!
//! With the sign 1 for a minimum and -1 for a maximum, the problem and its dual are
//!
//! ```text
//! c'v + k           subject to  Gv + h in K_c,             v in K_v
//! k - sign h'y      subject to  sign c - G'y in dual K_v,  y in dual K_c
//! ```
//!
//! Both have the same shape, and either can be the model. Its x is then v or y, and each of the two
//! conditions gives it rows. The other of v and y is the z of the first condition.

use super::read::Statement;
use super::space::Space;
use crate::conic::{Cone, Model, ModelBuilder, Point};
use crate::io::{ReadError, limits};

/// The rows that hold a space in its cones.
#[derive(Clone, Debug)]
pub(super) struct Rows {
    pub(super) space: Space,
    /// The row of each scalar and its sign there, unless it is free.
    scalars: Vec<Option<(usize, f64)>>,
    first_of_matrices: usize,
}

impl Rows {
    fn add(builder: &mut ModelBuilder, space: Space, is_dual: bool) -> Self {
        let mut scalars = Vec::with_capacity(space.scalar_count);
        for &(domain, size) in &space.domains {
            match if is_dual { domain.dual() } else { domain }.cone(size) {
                Some((cone, sign)) => {
                    scalars.extend(builder.add_cone(cone).map(|row| Some((row, sign))))
                }
                None => scalars.extend(std::iter::repeat_n(None, size)),
            }
        }
        let starts = space
            .orders
            .iter()
            .map(|&order| builder.add_cone(Cone::Semidefinite(order)).start);
        Rows {
            first_of_matrices: starts.min().unwrap_or(0),
            space,
            scalars,
        }
    }

    /// The z of these rows as a function of the index, if the point has a z.
    pub(super) fn multipliers<'a>(
        &'a self,
        point: &'a Point,
    ) -> Option<impl Fn(usize) -> f64 + 'a> {
        let z = point.z_by_row()?;
        Some(move |index| {
            self.of(index)
                .map_or(0.0, |(row, sign)| sign * z(row) / self.space.weight(index))
        })
    }

    /// The row of an index and its sign there, unless it is free.
    pub(super) fn of(&self, index: usize) -> Option<(usize, f64)> {
        match index.checked_sub(self.scalars.len()) {
            Some(place) => Some((self.first_of_matrices + place, 1.0)),
            None => self.scalars[index],
        }
    }
}

/// One of v and y.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Side {
    Variables,
    Multipliers,
}

#[derive(Clone, Debug)]
pub(in crate::io) struct Layout {
    /// Which of the two is the model's x.
    pub(super) x_side: Side,
    /// The rows that put x in its cones.
    pub(super) of_x: Rows,
    /// The rows of the affine function of x.
    pub(super) of_image: Rows,
    /// Where integer variables are marked, if there are any.
    pub(in crate::io) integer_line: Option<usize>,
}

impl Layout {
    /// Each entry of a matrix in x is a variable, so x is the side with fewer of those. Integers must
    /// be in x. The file has this many `bytes`.
    pub(super) fn arrange(
        statement: Statement,
        integer_line: Option<usize>,
        bytes: usize,
    ) -> Result<(Model, Self), ReadError> {
        let Statement {
            sense,
            variables,
            constraints,
            c,
            g,
            h,
            constant,
            integers,
        } = statement;
        let is_dual =
            integers.is_empty() && variables.matrix_entries() > constraints.matrix_entries();
        let (x_space, image_space, costs, offsets) = match is_dual {
            false => (variables, constraints, c, h),
            true => (constraints, variables, h, c),
        };
        let (sense, [cost_sign, offset_sign, slope_sign]) = match is_dual {
            false => (sense, [1.0; 3]),
            true => (sense.opposite(), [-sense.sign(), sense.sign(), -1.0]),
        };
        let count = x_space.len();
        limits::admit_rows(&format!("a model with {count} variables"), count, 0, bytes)?;

        let mut builder = Model::builder();
        builder
            .sense(sense)
            .constant(constant)
            .integers(integers)
            .stated_as_dual(is_dual);
        let of_image = Rows::add(&mut builder, image_space, is_dual);
        let of_x = Rows::add(&mut builder, x_space, is_dual);
        let mut objective = vec![0.0; count];
        for cost in costs {
            let [col] = cost.indices;
            objective[col] = cost_sign * of_x.space.weight(col) * cost.value;
        }
        builder.add_variables(objective);
        builder.rhs_entries(offsets.into_iter().filter_map(|offset| {
            let (row, sign) = of_image.of(offset.indices[0])?;
            Some((row, sign * offset_sign * offset.value))
        }));
        builder.matrix_entries(g.into_iter().filter_map(|slope| {
            let [index, col] = [is_dual, !is_dual].map(|axis| slope.indices[usize::from(axis)]);
            let (row, sign) = of_image.of(index)?;
            Some((
                row,
                col,
                -sign * slope_sign * of_x.space.weight(col) * slope.value,
            ))
        }));
        builder.matrix_entries(
            (0..count).filter_map(|col| of_x.of(col).map(|(row, sign)| (row, col, -sign))),
        );
        let layout = Layout {
            x_side: if is_dual {
                Side::Multipliers
            } else {
                Side::Variables
            },
            of_x,
            of_image,
            integer_line,
        };
        Ok((builder.build().map_err(ReadError::of_data)?, layout))
    }

    pub(super) fn space(&self, side: Side) -> &Space {
        match side == self.x_side {
            true => &self.of_x.space,
            false => &self.of_image.space,
        }
    }

    /// One side of a point as a function of the index, if the point has that side.
    pub(super) fn values<'a>(
        &'a self,
        side: Side,
        point: &'a Point,
    ) -> Option<Box<dyn Fn(usize) -> f64 + 'a>> {
        if side == self.x_side {
            let x = point.x()?;
            return Some(Box::new(|index| x[index]));
        }
        Some(Box::new(self.of_image.multipliers(point)?))
    }

    fn scalars(&self, side: Side, point: &Point) -> Option<Vec<f64>> {
        Some(
            (0..self.space(side).scalar_count)
                .map(self.values(side, point)?)
                .collect(),
        )
    }

    pub(in crate::io) fn scalar_variables(&self, point: &Point) -> Option<Vec<f64>> {
        self.scalars(Side::Variables, point)
    }

    pub(in crate::io) fn scalar_multipliers(&self, point: &Point) -> Option<Vec<f64>> {
        self.scalars(Side::Multipliers, point)
    }
}
