//! Checks of shapes and indices. The panics are out of line, so that a check costs one branch.

/// Rows and columns.
pub(crate) type Shape = (usize, usize);

#[inline]
#[track_caller]
pub(crate) fn check_index(shape: Shape, i: usize, j: usize) {
    #[cold]
    #[track_caller]
    fn fail((rows, cols): Shape, i: usize, j: usize) -> ! {
        panic!("index ({i}, {j}) is outside a {rows}x{cols} matrix")
    }
    if i >= shape.0 || j >= shape.1 {
        fail(shape, i, j);
    }
}

/// Panics, with the name and shape of each operand, unless the condition holds.
macro_rules! check_shapes {
    ($routine:expr, $condition:expr, $($operand:ident),+) => {
        if !$condition {
            use $crate::shape::Shaped;
            $crate::shape::mismatch($routine, &[$((stringify!($operand), $operand.shape())),+]);
        }
    };
}
pub(crate) use check_shapes;

#[cold]
#[track_caller]
pub(crate) fn mismatch(routine: &str, operands: &[(&str, Shape)]) -> ! {
    let shapes = operands
        .iter()
        .map(|(name, (rows, cols))| format!("{name} is {rows}x{cols}"));
    panic!(
        "shape mismatch in {routine}: {}",
        Vec::from_iter(shapes).join(", ")
    )
}

/// An operand; a slice counts as a column.
pub(crate) trait Shaped {
    fn shape(&self) -> Shape;
}

impl<T> Shaped for [T] {
    #[inline]
    fn shape(&self) -> Shape {
        (self.len(), 1)
    }
}
