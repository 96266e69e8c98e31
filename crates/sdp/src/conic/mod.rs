//! Models with free variables, equalities, second-order cones and semidefinite cones.
//!
//! ```text
//! primal  min c'x + k    subject to  Ax + s = b,   s in K
//! dual    max -b'z + k   subject to  A'z + c = 0,  z in the dual cone of K
//! ```
//!
//! K is a product of [`Cone`]s, each on its own rows of A and b. A model may maximise instead. Its
//! dual is then min b'z + k subject to A'z = c, with z in the same cone.
//!
//! ```
//! use eigencut_sdp::conic::{self, Cone, Model};
//! use eigencut_sdp::{Settings, Status};
//!
//! // The distance from the origin to the line 3u + 4v = 10: the least t with t >= |(u, v)|.
//! let mut builder = Model::builder();
//! let [t, u, v] = [1.0, 0.0, 0.0].map(|cost| builder.add_variable(cost));
//! let line = builder.add_cone(Cone::Zero(1)).start;
//! builder.matrix_entries([(line, u, 3.0), (line, v, 4.0)]);
//! builder.rhs_entries([(line, 10.0)]);
//! let norm = builder.add_cone(Cone::SecondOrder(3));
//! builder.matrix_entries(norm.zip([t, u, v]).map(|(row, col)| (row, col, -1.0)));
//!
//! let solution = conic::solve(&builder.build()?, &Settings::default())?;
//! assert_eq!(solution.status, Status::Optimal);
//! assert!((solution.point.x().unwrap()[t] - 2.0).abs() < 1e-6);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! # Results are in the model's terms
//!
//! The types that this module shares with the crate's root are documented there for an SDPA
//! problem. For a model they read as follows.
//!
//! | Item | Meaning |
//! |---|---|
//! | [`Status::PrimalInfeasible`](crate::Status) | No x is feasible. The certificate is z in the dual cone, with A'z = 0 and b'z = -1 |
//! | [`Status::DualInfeasible`](crate::Status) | No z is feasible, so a feasible model is unbounded. The certificate is x with -Ax in K, along which the objective improves by 1 |
//! | Objectives, bounds, and the values to stop above or below | Those of the model, with its sense and its constant |
//! | [`Measures::dimacs`](crate::Measures::dimacs) | The residual of the dual's equations, how far z is outside its cone, zero, how far s is outside K, the gap, and s'z. The constant has no part in them, or in the tolerance |
//! | [`Progress`](crate::Progress) | Its primal figures belong to x and its dual ones to z. Its `y` is x. Its gap is the dual objective less the primal one, and so is usually negative in a model that minimises |

mod builder;
mod cone;
mod model;
mod point;
mod rows;
mod solver;
mod terms;
mod wording;

pub use builder::{DataError, ModelBuilder};
pub use cone::Cone;
pub(crate) use cone::{triangle_entry, triangle_size};
pub use model::{Model, Sense};
pub use point::Point;
pub(crate) use rows::Location;
pub use solver::{Solution, Solver, check, solve};
