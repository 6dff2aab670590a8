//! Unit complex normal numbers, by the Box–Muller transform on single-precision vectors.
//!
//! Each takes 32 random bits: 22 for the radius and 10 for the phase, both at the middles of
//! their steps. Moments are then right to about 1e-6, far inside any confidence interval.

use std::f32::consts::{FRAC_1_SQRT_2, LN_2};

use fasopt_vector::single::{COSINE, SINE};
use fasopt_vector::{Complex, polynomial};
use fearless_simd::prelude::*;
use rand::RngCore;

/// The vectors that are worked on in step.
const GROUP: usize = 4;

#[derive(Clone)]
pub(super) struct Normals {
    words: Vec<u32>,
    re: Vec<f32>,
    im: Vec<f32>,
}

impl Normals {
    /// Room for `count` vectors of doubles.
    pub fn new<S: Simd>(count: usize) -> Self {
        let length = (count * S::f64s::LEN).next_multiple_of(GROUP * S::f32s::LEN);
        Self { words: vec![0; length], re: vec![0.0; length], im: vec![0.0; length] }
    }

    /// One of the vectors.
    #[inline(always)]
    pub fn get<S: Simd>(&self, simd: S, index: usize) -> Complex<S::f64s> {
        let (re, im) =
            (&self.re[index * S::f64s::LEN..][..S::f64s::LEN], &self.im[index * S::f64s::LEN..][..S::f64s::LEN]);
        Complex {
            re: S::f64s::from_fn(simd, |lane| re[lane].into()),
            im: S::f64s::from_fn(simd, |lane| im[lane].into()),
        }
    }

    #[inline(always)]
    pub fn draw<S: Simd>(&mut self, simd: S, random: &mut impl RngCore) {
        for pair in self.words.as_chunks_mut().0 {
            let word = random.next_u64();
            *pair = [word as u32, (word >> 32) as u32];
        }
        let (lanes, one) = (S::f32s::LEN, 1f32.to_bits());
        let parts = self.re.chunks_exact_mut(GROUP * lanes).zip(self.im.chunks_exact_mut(GROUP * lanes));
        for (words, (re, im)) in self.words.chunks_exact(GROUP * lanes).zip(parts) {
            let mut bits = [<S::f32s as SimdFloat<S>>::Bits::splat(simd, 0); GROUP];
            let [mut ratios, mut octaves, mut radii, mut phases, mut squares] = [[S::f32s::splat(simd, 0.0); GROUP]; 5];
            for index in 0..GROUP {
                bits[index] = SimdBase::from_slice(simd, &words[index * lanes..][..lanes]);
                // Bits under the exponent of 1 make a number from 1 to 2.
                let uniform = S::f32s::from_bits((bits[index] >> 9) | (one + 1)) - 1.0;
                // With uniform = 2ⁿ m, its logarithm is n ln 2 + 2 atanh((m − 1)/(m + 1)).
                let exponent = (uniform.to_bits() + (one - FRAC_1_SQRT_2.to_bits())) >> 23;
                let power = S::f32s::from_bits(exponent << 23);
                octaves[index] = S::f32s::from_bits(exponent | 8_388_608f32.to_bits()) - (8_388_608.0 + 127.0);
                ratios[index] = (uniform - power) / (uniform + power);
                squares[index] = ratios[index] * ratios[index];
            }
            let series = polynomial(simd, &[-2.0 / 7.0, -0.4, -2.0 / 3.0, -2.0], squares);
            for index in 0..GROUP {
                let radius = series[index].mul_add(ratios[index], octaves[index] * -LN_2).sqrt();
                // The lowest bit picks a half of the circle, and nine more a place in it.
                radii[index] = S::f32s::from_bits(radius.to_bits() | (bits[index] << 31));
                phases[index] = S::f32s::from_bits(((bits[index] & 0x3fe) << 13) | (one | 1 << 13)) - 1.5;
                squares[index] = phases[index] * phases[index];
            }
            let cosines = polynomial(simd, &COSINE, squares);
            let sines = polynomial(simd, &SINE, squares);
            for index in 0..GROUP {
                (cosines[index] * radii[index]).store_slice(&mut re[index * lanes..][..lanes]);
                (sines[index] * phases[index] * radii[index]).store_slice(&mut im[index * lanes..][..lanes]);
            }
        }
    }
}
