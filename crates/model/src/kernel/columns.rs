//! A layout as vectors of x and of y.

use fasopt_vector::double::Vector;
use fearless_simd::prelude::*;

/// Fills the columns from a layout. Lanes past its end get 0.
#[inline(always)]
pub(super) fn load<S: Simd, V: Vector<S>>(simd: S, layout: &[f64], columns: &mut [[V; 2]]) {
    for (column, part) in columns.iter_mut().zip(layout.chunks(2 * V::LEN)) {
        let (low, high) = if part.len() == 2 * V::LEN {
            (V::from_slice(simd, &part[..V::LEN]), V::from_slice(simd, &part[V::LEN..]))
        } else {
            let padded = |index: usize| part.get(index).copied().unwrap_or(0.0);
            (V::from_fn(simd, padded), V::from_fn(simd, |lane| padded(V::LEN + lane)))
        };
        *column = [low.unzip_low(high), low.unzip_high(high)];
    }
}

/// Writes the columns out in a layout's order.
#[inline(always)]
pub(super) fn store<S: Simd, V: Vector<S>>(columns: &[[V; 2]], layout: &mut [f64]) {
    for (part, [x, y]) in layout.chunks_mut(2 * V::LEN).zip(columns) {
        if part.len() == 2 * V::LEN {
            x.zip_low(*y).store_slice(&mut part[..V::LEN]);
            x.zip_high(*y).store_slice(&mut part[V::LEN..]);
        } else {
            for (lane, point) in part.as_chunks_mut::<2>().0.iter_mut().enumerate() {
                *point = [x[lane], y[lane]];
            }
        }
    }
}

/// Fills a column for each antenna from the first `V::LEN` layouts, one in each lane.
#[inline(always)]
pub(super) fn load_across<S: Simd, V: Vector<S>>(simd: S, layouts: &[f64], columns: &mut [[V; 2]]) {
    let antennas = columns.len();
    let points = &layouts.as_chunks::<2>().0[..V::LEN * antennas];
    for (antenna, position) in columns.iter_mut().enumerate() {
        let low = V::from_fn(simd, |lane| points[lane / 2 * antennas + antenna][lane % 2]);
        let high = V::from_fn(simd, |lane| points[(V::LEN + lane) / 2 * antennas + antenna][lane % 2]);
        *position = [low.unzip_low(high), low.unzip_high(high)];
    }
}
