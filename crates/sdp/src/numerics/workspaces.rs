//! Scratch memory for tasks that run on several threads.

use std::sync::{Mutex, PoisonError};

/// There are never more workspaces than tasks that have run at once.
#[derive(Default)]
pub(crate) struct Workspaces<T>(Mutex<Vec<T>>);

impl<T: Default> Workspaces<T> {
    /// Lends one to `task`, as an earlier task has left it.
    pub(crate) fn with<R>(&self, task: impl FnOnce(&mut T) -> R) -> R {
        let idle = || self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let mut workspace = idle().pop().unwrap_or_default();
        let result = task(&mut workspace);
        idle().push(workspace);
        result
    }
}
