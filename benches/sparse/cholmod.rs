//! The peer, loaded at run time so that the project builds without it.

use std::ffi::{c_int, c_void};
use std::ptr::{null, null_mut};

use eigencut_linalg::supernodal::LowerPattern;
use libloading::Library;

/// The releases whose structures begin as those below do.
const NAMES: [&str; 4] = [
    "libcholmod.so.3",
    "libcholmod.so.4",
    "libcholmod.so.5",
    "libcholmod.dylib",
];

/// Room for `cholmod_common`, which is under 3 KB and is used with its defaults.
const COMMON_WORDS: usize = 2048;

/// `stype` for a lower triangle, `xtype` for real numbers, and the system A x = b.
const LOWER: c_int = -1;
const REAL: c_int = 1;
const SYSTEM_A: c_int = 0;

#[repr(C)]
struct Sparse {
    /// Rows, columns and entries.
    sizes: [usize; 3],
    /// `p`, `i`, `nz`, `x` and `z`.
    arrays: [*const c_void; 5],
    /// `stype`, `itype`, `xtype`, `dtype`, `sorted` and `packed`.
    kinds: [c_int; 6],
}

#[repr(C)]
struct Dense {
    /// Rows, columns, entries and the leading dimension.
    sizes: [usize; 4],
    /// `x` and `z`.
    arrays: [*const f64; 2],
    /// `xtype` and `dtype`.
    kinds: [c_int; 2],
}

/// The start of `cholmod_factor`.
#[repr(C)]
struct Factor {
    order: usize,
    failed_column: usize,
    permutation: *const c_int,
    col_counts: *const c_int,
}

/// Calls a function of the library: `call!(library.name(argument => Type, ..) -> Type)`.
macro_rules! call {
    ($library:expr, $name:ident($($argument:expr => $kind:ty),*) -> $result:ty) => {
        // SAFETY: each call has the types of CHOLMOD's header, and passes structures that are alive.
        unsafe {
            let name = stringify!($name).as_bytes();
            let function = $library.get::<unsafe extern "C" fn($($kind),*) -> $result>(name);
            function.map(|function| function($($argument),*))
        }
    };
}

pub(crate) struct Cholmod(Library);

impl Cholmod {
    pub(crate) fn load() -> Option<Self> {
        // SAFETY: the initialisers of CHOLMOD and its BLAS only pick kernels and start threads.
        let open = |name: &&str| unsafe { Library::new(*name) }.ok();
        NAMES.iter().find_map(open).map(Self)
    }

    /// Sets the threads of its BLAS, and returns whether that is OpenBLAS, which allows it.
    ///
    /// Its own OpenMP loops are turned off. They take four threads whatever is asked for, and on
    /// fewer cores that makes it slower.
    pub(crate) fn set_threads(&self, count: usize) -> bool {
        let _ = call!(self.0, omp_set_max_active_levels(0 => c_int) -> ());
        call!(self.0, openblas_set_num_threads(count as c_int => c_int) -> ()).is_ok()
    }

    pub(crate) fn with_matrix<'a>(
        &'a self,
        pattern: &'a LowerPattern,
        values: &'a [f64],
    ) -> Peer<'a> {
        let narrow = |&start: &usize| c_int::try_from(start).expect("under 2³¹ entries");
        let common = Box::into_raw(Box::new([0; COMMON_WORDS]));
        call!(self.0, cholmod_start(common => Common) -> c_int).expect("CHOLMOD starts");
        Peer {
            library: &self.0,
            common,
            starts: pattern.starts.iter().map(narrow).collect(),
            rows: &pattern.rows,
            values,
            factor: null_mut(),
        }
    }
}

type Common = *mut [u64; COMMON_WORDS];

/// One matrix in CHOLMOD's hands.
pub(crate) struct Peer<'a> {
    library: &'a Library,
    common: Common,
    starts: Vec<c_int>,
    rows: &'a [u32],
    values: &'a [f64],
    factor: *mut Factor,
}

impl Peer<'_> {
    fn matrix(&self) -> Sparse {
        let order = self.starts.len() - 1;
        let (starts, rows) = (self.starts.as_ptr().cast(), self.rows.as_ptr().cast());
        Sparse {
            sizes: [order, order, self.rows.len()],
            arrays: [starts, rows, null(), self.values.as_ptr().cast(), null()],
            kinds: [LOWER, 0, REAL, 0, 1, 1],
        }
    }

    fn free_factor(&mut self) {
        let (factor, common) = (&raw mut self.factor, self.common);
        call!(self.library, cholmod_free_factor(factor => *mut *mut Factor, common => Common) -> c_int)
            .expect("CHOLMOD frees");
    }

    pub(crate) fn analyze(&mut self) {
        self.free_factor();
        let (a, common) = (self.matrix(), self.common);
        let factor =
            call!(self.library, cholmod_analyze(&a => &Sparse, common => Common) -> *mut Factor);
        self.factor = factor.expect("CHOLMOD analyses");
        assert!(!self.factor.is_null(), "CHOLMOD's analysis failed");
    }

    /// The entries of L, without the zeros that its supernodes store.
    pub(crate) fn nonzeros(&self) -> usize {
        // SAFETY: an analysed factor has a count for each column.
        let counts = unsafe {
            let factor = self.factor.as_ref().expect("an analysis");
            std::slice::from_raw_parts(factor.col_counts, factor.order)
        };
        counts.iter().map(|&count| count as usize).sum()
    }

    pub(crate) fn factor(&mut self) {
        let (a, l, common) = (self.matrix(), self.factor, self.common);
        let done = call!(
            self.library,
            cholmod_factorize(&a => &Sparse, l => *mut Factor, common => Common) -> c_int
        );
        assert!(
            done.is_ok_and(|done| done != 0),
            "CHOLMOD's factorisation failed"
        );
    }

    pub(crate) fn solve(&mut self, x: &mut [f64]) {
        let (l, common) = (self.factor, self.common);
        let b = Dense {
            sizes: [x.len(), 1, x.len(), x.len()],
            arrays: [x.as_ptr(), null()],
            kinds: [REAL, 0],
        };
        let solved = call!(
            self.library,
            cholmod_solve(SYSTEM_A => c_int, l => *mut Factor, &b => &Dense, common => Common) -> *mut Dense
        );
        let mut solved = solved.expect("CHOLMOD solves");
        // SAFETY: the solution is a new column of the length of `b`.
        x.copy_from_slice(unsafe {
            std::slice::from_raw_parts(solved.as_ref().expect("a solution").arrays[0], x.len())
        });
        call!(self.library, cholmod_free_dense(&mut solved => &mut *mut Dense, common => Common) -> c_int)
            .expect("CHOLMOD frees");
    }
}

impl Drop for Peer<'_> {
    fn drop(&mut self) {
        self.free_factor();
        let common = self.common;
        let _ = call!(self.library, cholmod_finish(common => Common) -> c_int);
        // SAFETY: it came from a box, and CHOLMOD is done with it.
        drop(unsafe { Box::from_raw(common) });
    }
}
