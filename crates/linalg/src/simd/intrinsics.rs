//! What the instruction sets share: wrapping an intrinsic in a safe function.

/// Defines methods of a token whose bodies are intrinsics that touch no memory.
macro_rules! register_methods {
    ($(fn $name:ident($($argument:ident: $kind:ty),*) -> $result:ty $body:block)*) => {$(
        #[inline(always)]
        fn $name(self, $($argument: $kind),*) -> $result {
            // SAFETY: a token exists only once its instructions have been detected.
            unsafe { $body }
        }
    )*};
}

/// Gives a vector type its arithmetic operators.
macro_rules! operators {
    ($vector:ident, |$a:ident| $negation:expr, $($operator:ident $name:ident $intrinsic:ident),*) => {
        $(impl std::ops::$operator for $vector {
            type Output = Self;

            #[inline(always)]
            fn $name(self, other: Self) -> Self {
                // SAFETY: only a token makes vectors, so the instructions have been detected.
                Self(unsafe { $intrinsic(self.0, other.0) })
            }
        })*

        impl std::ops::Neg for $vector {
            type Output = Self;

            #[inline(always)]
            fn neg(self) -> Self {
                let $a = self.0;
                // SAFETY: only a token makes vectors, so the instructions have been detected.
                Self(unsafe { $negation })
            }
        }
    };
}

/// Defines `detect` and `enter` from one list of features, so that the two cannot disagree.
macro_rules! features {
    ($token:ident, $is_detected:ident: $($feature:tt),*) => {
        impl $token {
            pub(super) fn detect() -> Option<Self> {
                ($(std::arch::$is_detected!($feature))&&*).then_some(Self(()))
            }

            $(#[target_feature(enable = $feature)])*
            fn enter<R>(body: impl FnOnce() -> R) -> R {
                body()
            }
        }
    };
}
