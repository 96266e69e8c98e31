//! A cut as an inequality in y.

/// The inequality `normal`' y >= `offset`.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct HalfSpace {
    /// d'A_i d for each i, where d is the cut's vector.
    pub normal: Vec<f64>,
    /// d'C d.
    pub offset: f64,
}
