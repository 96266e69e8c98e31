//! Symmetric eigensolvers: MRRR, definite pencils and Lanczos.
