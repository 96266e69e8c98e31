//! What `eigencut info` says of a conic model.

use eigencut_sdp::conic::{Cone, Model};
use serde::Serialize;

use crate::report::counted;

/// The sizes of a model. Each list has the size or the order of every cone of its kind.
#[derive(Default, Serialize)]
pub(crate) struct Census {
    variables: usize,
    integers: usize,
    rows: usize,
    nonzeros: usize,
    stated_as_dual: bool,
    zero: usize,
    nonnegative: usize,
    second_order: Vec<usize>,
    rotated: Vec<usize>,
    semidefinite: Vec<usize>,
}

impl Census {
    pub(crate) fn of(model: &Model) -> Self {
        let mut census = Census {
            variables: model.variable_count(),
            integers: model.integers().len(),
            rows: model.row_count(),
            nonzeros: model.matrix_entries().len(),
            stated_as_dual: model.is_stated_as_dual(),
            ..Census::default()
        };
        for &cone in model.cones() {
            match cone {
                Cone::Zero(size) => census.zero += size,
                Cone::Nonnegative(size) => census.nonnegative += size,
                Cone::SecondOrder(size) => census.second_order.push(size),
                Cone::RotatedSecondOrder(size) => census.rotated.push(size),
                Cone::Semidefinite(order) => census.semidefinite.push(order),
                _ => {}
            }
        }
        census
    }

    /// A line for each kind of cone that the model has, and for its integers.
    pub(crate) fn lines(&self) -> Vec<String> {
        let [zero, nonnegative] = match self.stated_as_dual {
            true => ["free variable", "nonnegative variable"],
            false => ["equation", "nonnegative row"],
        };
        let scalars = |count: usize, noun: &str| (count > 0).then(|| counted(count, noun));
        let cones = |sizes: &[usize], noun: &str, measure: &str| {
            let (least, most) = (sizes.iter().min()?, sizes.iter().max()?);
            let range = match least == most {
                true => most.to_string(),
                false => format!("{least} to {most}"),
            };
            Some(format!(
                "{} of {measure} {range}",
                counted(sizes.len(), noun)
            ))
        };
        let lines = [
            scalars(self.zero, zero),
            scalars(self.nonnegative, nonnegative),
            cones(&self.second_order, "second-order cone", "size"),
            cones(&self.rotated, "rotated cone", "size"),
            cones(&self.semidefinite, "semidefinite cone", "order"),
            scalars(self.integers, "integer variable"),
        ];
        lines.into_iter().flatten().collect()
    }
}
