//! Vectors of complex numbers.

use fearless_simd::prelude::*;

/// A complex number in each lane.
#[derive(Clone, Copy)]
pub struct Complex<V> {
    /// The real parts.
    pub re: V,
    /// The imaginary parts.
    pub im: V,
}

impl<V> Complex<V> {
    /// 0 in every lane.
    #[inline(always)]
    pub fn zero<S: Simd>(simd: S) -> Self
    where
        V: SimdFloat<S>,
    {
        let zero = V::splat(simd, V::Element::default());
        Self { re: zero, im: zero }
    }

    /// Adds `conj(a) · b`.
    #[inline(always)]
    pub fn add_product<S: Simd>(&mut self, a: Self, b: Self)
    where
        V: SimdFloat<S>,
    {
        self.re = a.im.mul_add(b.im, a.re.mul_add(b.re, self.re));
        self.im = (-a.im).mul_add(b.re, a.re.mul_add(b.im, self.im));
    }
}
