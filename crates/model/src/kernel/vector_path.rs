//! The sets of vector instructions that a kernel can run on.

use fearless_simd::{Level, Simd, dispatch};

use super::engine::{Engine, Vectorized};

#[derive(Clone, Copy, Debug)]
enum Instructions {
    #[cfg(target_arch = "x86_64")]
    Avx512(fearless_simd::Avx512),
    #[cfg(target_arch = "x86_64")]
    Avx2(fearless_simd::Avx2),
    /// Lets a processor without AVX-512 test the code for eight lanes.
    #[cfg(target_arch = "x86_64")]
    Avx2Paired(fearless_simd::Avx2),
    Portable,
}

/// A set of vector instructions that this processor has.
#[derive(Clone, Copy, Debug)]
pub struct VectorPath {
    name: &'static str,
    instructions: Instructions,
}

fn native<S: Simd>(simd: S, model: &impl Vectorized) -> Box<dyn Engine> {
    model.engine::<S, S::f64s>(simd)
}

impl VectorPath {
    /// Every path that can run here, the fastest first.
    pub fn available() -> Vec<Self> {
        let paths = std::iter::empty();
        #[cfg(target_arch = "x86_64")]
        let paths = {
            let path = |name, instructions| Self { name, instructions };
            let widest = Level::new().as_avx512().map(|simd| path("avx512", Instructions::Avx512(simd)));
            let both = move |simd| {
                [path("avx2", Instructions::Avx2(simd)), path("avx2-paired", Instructions::Avx2Paired(simd))]
            };
            paths.chain(widest).chain(Level::new().as_avx2().into_iter().flat_map(both))
        };
        // Elsewhere this uses what every processor of the kind has, such as NEON.
        paths.chain([Self { name: "portable", instructions: Instructions::Portable }]).collect()
    }

    /// The path that kernels take.
    pub fn fastest() -> Self {
        Self::available()[0]
    }

    /// A name such as `avx2`.
    pub fn name(self) -> &'static str {
        self.name
    }

    pub(super) fn engine(self, model: &impl Vectorized) -> Box<dyn Engine> {
        match self.instructions {
            #[cfg(target_arch = "x86_64")]
            Instructions::Avx512(simd) => native(simd, model),
            #[cfg(target_arch = "x86_64")]
            Instructions::Avx2(simd) => native(simd, model),
            #[cfg(target_arch = "x86_64")]
            Instructions::Avx2Paired(simd) => model.engine::<_, fearless_simd::f64x8<_>>(simd),
            Instructions::Portable => dispatch!(Level::baseline(), simd => native(simd, model)),
        }
    }
}
