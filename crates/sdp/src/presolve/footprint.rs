//! The memory that presolve needs.

use super::{Face, Presolved};
use crate::base::memory;
use crate::data::{Problem, Sizes};

/// A copy of the data with its pattern.
const COPY: Sizes = Sizes {
    constraints: 8.0,
    blocks: 80.0,
    rows: 8.0,
    positions: 4.0,
    nonzeros: 20.0,
    ..Sizes::ZERO
};

/// The units, the scales, and the origin of each row and block.
const MAPS: Sizes = Sizes {
    constraints: 32.0,
    blocks: 50.0,
    rows: 28.0,
    ..Sizes::ZERO
};

/// The most that one step holds while it runs: the entries in another order, and the pieces of a
/// block that is split.
const STEP: Sizes = Sizes {
    blocks: 200.0,
    rows: 100.0,
    positions: 17.0,
    nonzeros: 48.0,
    ..Sizes::ZERO
};

impl Presolved {
    /// The bytes without which presolve cannot run. Facial reduction and the search for dependent
    /// constraints need more, and are skipped if the system lacks that.
    pub(crate) fn least_memory(original: &Problem) -> f64 {
        let sizes = original.sizes();
        sizes.bytes(COPY) + sizes.bytes(MAPS) + sizes.bytes(STEP)
    }

    /// The bytes that it holds.
    pub(crate) fn memory(&self) -> f64 {
        let copies = self.faces.iter().map(Face::before);
        let copies = copies
            .chain(self.restatement.copies())
            .chain(&self.exact_face)
            .chain([&self.problem]);
        let sparsified = self
            .sparsified
            .get()
            .filter(|sparsified| sparsified.is_restated());
        let copies = copies.chain(sparsified.map(|sparsified| sparsified.problem(&self.problem)));
        copies.map(|copy| copy.sizes().bytes(COPY)).sum::<f64>() + self.problem.sizes().bytes(MAPS)
    }
}

/// Whether the system has the memory to reduce a problem to a face.
pub(super) fn can_afford_face(problem: &Problem) -> bool {
    /// The problem is kept, and the reduced one may have three times its nonzeros.
    const COPIES: f64 = 4.0;
    let sizes = problem.sizes();
    memory::shortage(COPIES * sizes.bytes(COPY) + sizes.bytes(STEP)).is_none()
}
