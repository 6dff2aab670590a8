//! The sets of vector instructions that a kernel can run on. No other file depends on the kind of processor.

use fearless_simd::{Level, Simd, dispatch};

use crate::double::Vector;

/// Work that can be compiled for any kind of vector.
pub trait VectorWork {
    /// What it gives.
    type Output;

    /// Does it with the instructions `S`, on the vectors `V`.
    fn run<S: Simd, V: Vector<S>>(self, simd: S) -> Self::Output;
}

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

fn native<S: Simd, W: VectorWork>(simd: S, work: W) -> W::Output {
    work.run::<S, S::f64s>(simd)
}

/// Instructions whose vectors are half as long as this processor's longest, if those are AVX-512's.
pub fn narrower_level() -> Option<Level> {
    #[cfg(target_arch = "x86_64")]
    return Level::new().as_avx512().and(Level::new().as_avx2()).map(Level::Avx2);
    #[cfg(not(target_arch = "x86_64"))]
    None
}

/// The name of what every processor of this kind has.
fn baseline_name() -> &'static str {
    #[cfg(target_arch = "aarch64")]
    if Level::baseline().as_neon().is_some() {
        return "neon";
    }
    "portable"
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
        paths.chain([Self { name: baseline_name(), instructions: Instructions::Portable }]).collect()
    }

    /// The path that kernels take.
    pub fn fastest() -> Self {
        Self::available()[0]
    }

    /// A name such as `avx2`.
    pub fn name(self) -> &'static str {
        self.name
    }

    /// Does some work on this path.
    pub fn run<W: VectorWork>(self, work: W) -> W::Output {
        match self.instructions {
            #[cfg(target_arch = "x86_64")]
            Instructions::Avx512(simd) => native(simd, work),
            #[cfg(target_arch = "x86_64")]
            Instructions::Avx2(simd) => native(simd, work),
            #[cfg(target_arch = "x86_64")]
            Instructions::Avx2Paired(simd) => work.run::<_, fearless_simd::f64x8<_>>(simd),
            Instructions::Portable => dispatch!(Level::baseline(), simd => native(simd, work)),
        }
    }
}
