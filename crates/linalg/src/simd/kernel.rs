//! The choice of instruction set, made once for the process.

use std::sync::OnceLock;

#[cfg(target_arch = "aarch64")]
use super::neon::Neon;
use super::portable::Portable;
#[cfg(target_arch = "x86_64")]
use super::{avx2::Avx2, avx512::Avx512};

const VARIABLE: &str = "EIGENCUT_KERNEL";

/// An instruction set for which the kernels are compiled.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Kernel {
    /// AVX-512 (F, DQ and VL): eight lanes.
    Avx512,
    /// AVX2 with FMA: four lanes.
    Avx2,
    /// Plain Rust, for every CPU: two lanes.
    Portable,
    /// NEON, on 64-bit ARM: two lanes.
    Neon,
}

/// `EIGENCUT_KERNEL` names no kernel that this CPU runs.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{VARIABLE} is `{value}`, but the kernels that this CPU runs are: {choices}")]
pub struct KernelError {
    value: String,
    choices: String,
}

impl Kernel {
    /// The kernel in use: the one that `EIGENCUT_KERNEL` named at the first call into this crate,
    /// or else the fastest that the CPU runs.
    pub fn active() -> Self {
        match Token::active() {
            #[cfg(target_arch = "x86_64")]
            Token::Avx512(_) => Self::Avx512,
            #[cfg(target_arch = "x86_64")]
            Token::Avx2(_) => Self::Avx2,
            #[cfg(target_arch = "aarch64")]
            Token::Neon(_) => Self::Neon,
            Token::Portable(_) => Self::Portable,
        }
    }

    /// The kernels that this CPU runs, fastest first.
    pub fn supported() -> impl Iterator<Item = Self> {
        [Self::Avx512, Self::Avx2, Self::Neon, Self::Portable]
            .into_iter()
            .filter(|kernel| kernel.token().is_some())
    }

    /// The kernel that `EIGENCUT_KERNEL` asks for, if it is set and not empty.
    ///
    /// # Errors
    /// If the value is no supported kernel's name. The routines ignore such a value, so a program
    /// calls this to tell its user.
    pub fn requested() -> Result<Option<Self>, KernelError> {
        let Some(value) = std::env::var_os(VARIABLE).filter(|value| !value.is_empty()) else {
            return Ok(None);
        };
        match Self::supported().find(|kernel| value.eq_ignore_ascii_case(kernel.name())) {
            Some(kernel) => Ok(Some(kernel)),
            None => Err(KernelError {
                value: value.to_string_lossy().into_owned(),
                choices: Vec::from_iter(Self::supported().map(Self::name)).join(", "),
            }),
        }
    }

    /// The value of `EIGENCUT_KERNEL` that selects this kernel.
    pub fn name(self) -> &'static str {
        match self {
            Self::Avx512 => "avx512",
            Self::Avx2 => "avx2",
            Self::Neon => "neon",
            Self::Portable => "portable",
        }
    }

    fn token(self) -> Option<Token> {
        match self {
            #[cfg(target_arch = "x86_64")]
            Self::Avx512 => Avx512::detect().map(Token::Avx512),
            #[cfg(target_arch = "x86_64")]
            Self::Avx2 => Avx2::detect().map(Token::Avx2),
            #[cfg(target_arch = "aarch64")]
            Self::Neon => Neon::detect().map(Token::Neon),
            Self::Portable => Some(Token::Portable(Portable)),
            _ => None,
        }
    }
}

/// What `dispatch!` matches on; not part of the stable interface.
#[derive(Clone, Copy, Debug)]
#[doc(hidden)]
pub enum Token {
    #[cfg(target_arch = "x86_64")]
    Avx512(Avx512),
    #[cfg(target_arch = "x86_64")]
    Avx2(Avx2),
    #[cfg(target_arch = "aarch64")]
    Neon(Neon),
    Portable(Portable),
}

#[doc(hidden)]
impl Token {
    #[inline]
    pub fn active() -> Self {
        static ACTIVE: OnceLock<Token> = OnceLock::new();
        *ACTIVE.get_or_init(Self::choose)
    }

    fn choose() -> Self {
        let requested = Kernel::requested().ok().flatten();
        let mut candidates = requested.into_iter().chain(Kernel::supported());
        candidates
            .find_map(Kernel::token)
            .unwrap_or(Self::Portable(Portable))
    }
}
