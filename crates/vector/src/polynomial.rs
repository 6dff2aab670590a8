//! Horner's rule.

use fearless_simd::prelude::*;

/// A polynomial, highest degree first, on several vectors in step. One alone would wait on its
/// own last result.
#[inline(always)]
pub fn polynomial<S: Simd, V: SimdFloat<S>, const N: usize>(simd: S, coefficients: &[V::Element], x: [V; N]) -> [V; N] {
    let mut sums = [V::splat(simd, coefficients[0]); N];
    for &coefficient in &coefficients[1..] {
        for (sum, x) in sums.iter_mut().zip(x) {
            *sum = sum.mul_add(x, V::splat(simd, coefficient));
        }
    }
    sums
}
