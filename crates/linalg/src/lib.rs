//! Dense linear algebra with SIMD kernels chosen at run time.
