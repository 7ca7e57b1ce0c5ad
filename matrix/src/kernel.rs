//! Loops over words of bits. Each is compiled twice, and the processor at hand decides which copy runs.

#![allow(unsafe_code)]

/// A set of instructions that this processor has.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Kernel {
    /// Invariant: true only where AVX2 and POPCNT were detected.
    avx2: bool,
}

impl Kernel {
    /// Runs anywhere. The compiler still uses the vectors that the target always has, such as SSE2 or NEON.
    pub const PORTABLE: Self = Self { avx2: false };

    /// The fastest on this processor.
    #[inline]
    pub fn detect() -> Self {
        #[cfg(target_arch = "x86_64")]
        return Self { avx2: is_x86_feature_detected!("avx2") && is_x86_feature_detected!("popcnt") };
        #[cfg(not(target_arch = "x86_64"))]
        Self::PORTABLE
    }

    pub fn name(self) -> &'static str {
        if self.avx2 { "AVX2" } else { "portable" }
    }
}

macro_rules! kernels {
    ($($(#[$doc:meta])* fn $name:ident($($argument:ident: $type:ty),*) $(-> $output:ty)? $body:block)*) => {
        impl Kernel {$(
            $(#[$doc])*
            #[inline]
            pub fn $name(self, $($argument: $type),*) $(-> $output)? {
                #[cfg(target_arch = "x86_64")]
                if self.avx2 {
                    #[target_feature(enable = "avx2,popcnt")]
                    fn vectorized($($argument: $type),*) $(-> $output)? $body
                    // SAFETY: the body is safe code, and `avx2` says that the processor has its instructions.
                    return unsafe { vectorized($($argument),*) };
                }
                $body
            }
        )*}
    };
}

kernels! {
    /// Sets in `words` the bits of `more`, as far as both reach.
    fn unite(words: &mut [u64], more: &[u64]) {
        for (word, more) in words.iter_mut().zip(more) {
            *word |= more;
        }
    }

    /// Whether `words` has every bit of `part`, as far as both reach.
    fn covers(words: &[u64], part: &[u64]) -> bool {
        let mut missing = 0;
        for (word, part) in words.iter().zip(part) {
            missing |= part & !word;
        }
        missing == 0
    }

    /// The number of bits that are set.
    fn count(words: &[u64]) -> usize {
        let mut count = 0;
        for word in words {
            count += word.count_ones() as usize;
        }
        count
    }
}
