//! The peer, loaded at run time so that the project builds without it.

use std::ffi::{CStr, c_char, c_int, c_void};
use std::time::Duration;

use eigencut_linalg::simd::Kernel;
use libloading::Library;

const NAMES: [&str; 3] = ["libopenblas.so.0", "libopenblas.so", "libopenblas.dylib"];

const AVX512_CORES: [&str; 3] = ["skylakex", "cooperlake", "sapphirerapids"];

/// After a threaded call OpenBLAS's workers spin for up to 2²⁸ ticks of the time-stamp counter.
pub(crate) const SPIN_TIME: Duration = Duration::from_millis(130);

pub(crate) struct OpenBlas(Library);

/// Calls a Fortran routine with a pointer to each argument: `blas.dscal_(&n, &alpha, x, &1)`.
///
/// The lengths of character arguments are left out, as in OpenBLAS's own C interface: these
/// routines look at the first letter only.
macro_rules! fortran {
    ($blas:ident.$routine:ident($($argument:expr),*)) => {{
        type Routine = unsafe extern "C" fn($(fortran!(@pointer $argument)),*);
        static ROUTINE: std::sync::OnceLock<Routine> = std::sync::OnceLock::new();
        let routine = ROUTINE.get_or_init(|| $blas.symbol(stringify!($routine)));
        // SAFETY: each call passes the arguments, and arrays of the sizes, that BLAS or LAPACK
        // documents for its routine.
        unsafe { routine($($crate::openblas::Argument::pointer($argument)),*) }
    }};
    (@pointer $argument:expr) => { *mut std::ffi::c_void };
}
pub(crate) use fortran;

pub(crate) trait Argument {
    fn pointer(self) -> *mut c_void;
}

impl<T: ?Sized> Argument for &T {
    fn pointer(self) -> *mut c_void {
        std::ptr::from_ref(self).cast_mut().cast()
    }
}

impl<T: ?Sized> Argument for &mut T {
    fn pointer(self) -> *mut c_void {
        std::ptr::from_mut(self).cast()
    }
}

impl OpenBlas {
    pub(crate) fn load() -> Option<&'static Self> {
        // SAFETY: OpenBLAS's initialisers only pick kernels and start its threads.
        let library = NAMES
            .iter()
            .find_map(|name| unsafe { Library::new(*name) }.ok())?;
        Some(Box::leak(Box::new(Self(library))))
    }

    /// `F` must be the type of the function, which lives as long as the process.
    pub(crate) fn symbol<F: Copy>(&'static self, name: &str) -> F {
        // SAFETY: the callers in this benchmark name each function's own type.
        *unsafe { self.0.get::<F>(name.as_bytes()) }
            .unwrap_or_else(|_| panic!("OpenBLAS lacks {name}"))
    }

    /// The version and the kernel in use.
    pub(crate) fn description(&'static self) -> String {
        let config = self.symbol::<extern "C" fn() -> *const c_char>("openblas_get_config");
        // SAFETY: the function returns a static C string.
        let mut text = unsafe { CStr::from_ptr(config()) }
            .to_string_lossy()
            .into_owned();
        // A release older than the CPU may take it for a lesser one, which would flatter us.
        let has_avx512 = AVX512_CORES
            .iter()
            .any(|core| text.to_lowercase().contains(core));
        if Kernel::active() == Kernel::Avx512 && !has_avx512 {
            text += "\nwarning: that is not an AVX-512 kernel; set OPENBLAS_CORETYPE=SkylakeX";
        }
        text
    }

    pub(crate) fn set_threads(&'static self, count: usize) {
        self.symbol::<extern "C" fn(c_int)>("openblas_set_num_threads")(count as c_int);
    }
}
