//! Semidefinite programming with checked answers and proven bounds.
