//! What every other layer speaks of: settings, statuses, errors and reasons to stop.

mod centering;
mod error;
pub(crate) mod memory;
mod method;
mod settings;
mod stall;
mod status;
mod stop;
pub(crate) mod tolerances;

pub(crate) use centering::CenteringOptions;
pub use centering::{Derivatives, HessianRepair, LineSearch};
pub use error::SolveError;
pub use method::Method;
pub use settings::Settings;
pub(crate) use stall::StallCounter;
pub use status::Status;
pub(crate) use stop::{Flow, Halt, NEVER_HALT, Outcome, Poll, Stall, Stop, unless_stalled};
