//! Blocks as vectors, whose dot products are traces.
//!
//! A matrix is its lower triangle by columns, with a factor sqrt(2) off the diagonal.

use std::f64::consts::{FRAC_1_SQRT_2, SQRT_2};
use std::ops::Range;

use eigencut_linalg::Mat;

use super::triangle;
use crate::data::{Block, Nonzero};

/// The number of coordinates of a block.
pub(crate) fn dimension(shape: Block) -> usize {
    match shape {
        Block::Dense(order) => triangle(order),
        Block::Diagonal(_) | Block::Vector(_) => shape.order(),
    }
}

/// The coordinates of each cone in a block that starts at `first`.
pub(crate) fn cones(shape: Block, first: usize) -> impl Iterator<Item = Range<usize>> + Clone {
    let (count, size) = match shape {
        Block::Dense(order) => (1, triangle(order)),
        Block::Diagonal(order) => (order, 1),
        Block::Vector(cones) => (cones.count, cones.size),
    };
    (0..count).map(move |cone| first + cone * size..first + (cone + 1) * size)
}

/// The coordinate of an entry within its block, and its value there.
pub(crate) fn coordinate(shape: Block, entry: &Nonzero) -> (usize, f64) {
    let (row, col) = entry.at();
    match shape {
        Block::Dense(order) => (
            triangle(order) - triangle(order - col) + row - col,
            if row == col { 1.0 } else { SQRT_2 } * entry.value,
        ),
        Block::Diagonal(_) | Block::Vector(_) => (row, entry.value),
    }
}

/// Writes the lower triangle of a matrix of the right order.
pub(crate) fn unpack(mut vector: &[f64], matrix: &mut Mat) {
    for j in 0..matrix.cols() {
        let (column, own) = (&mut matrix.col_mut(j)[j..], vector);
        (column.iter_mut().zip(own)).for_each(|(entry, value)| *entry = FRAC_1_SQRT_2 * value);
        (column[0], vector) = (own[0], &own[column.len()..]);
    }
}

/// Reads the lower triangle of a matrix.
pub(crate) fn pack(matrix: &Mat, mut vector: &mut [f64]) {
    for j in 0..matrix.cols() {
        let (column, own) = (&matrix.col(j)[j..], vector);
        (own.iter_mut().zip(column)).for_each(|(value, entry)| *value = SQRT_2 * entry);
        own[0] = column[0];
        vector = &mut own[column.len()..];
    }
}
