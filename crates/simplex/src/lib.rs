//! A dense simplex solver that keeps its basis through edits.
