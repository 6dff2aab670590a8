//! Single-precision vectors, and the two ways in which layouts are laid across their lanes.

use fearless_simd::prelude::*;

pub(crate) type Vector<S> = <S as Simd>::f32s;
/// The x and y of a point, or the real and imaginary part of a number.
pub(crate) type Pair<S> = [Vector<S>; 2];

#[inline(always)]
pub(crate) fn splat<S: Simd>(simd: S, value: f32) -> Vector<S> {
    Vector::<S>::splat(simd, value)
}

/// With `WIDE`, each lane is a search of its own and each vector is one antenna. That wastes
/// nothing on small arrays. Without it there is one search, with an antenna in each lane, and
/// whatever belongs to the whole search is repeated in every lane.
pub(crate) struct Lanes<S, const WIDE: bool>(S);

impl<S: Simd, const WIDE: bool> Lanes<S, WIDE> {
    pub const SEARCHES: usize = if WIDE { Vector::<S>::LEN } else { 1 };

    /// The vectors that hold one coordinate of every antenna.
    pub fn columns(antennas: usize) -> usize {
        if WIDE { antennas } else { antennas.div_ceil(Vector::<S>::LEN) }
    }

    /// The column and the lane of one search's antenna.
    #[inline(always)]
    pub fn place(search: usize, antenna: usize) -> (usize, usize) {
        if WIDE { (antenna, search) } else { (antenna / Vector::<S>::LEN, antenna % Vector::<S>::LEN) }
    }

    /// Finishes a sum over antennas.
    #[inline(always)]
    pub fn total(sum: Vector<S>) -> Vector<S> {
        if WIDE { sum } else { splat(sum.token(), sum.reduce_sum()) }
    }

    /// Finishes a maximum over antennas.
    #[inline(always)]
    pub fn greatest(most: Vector<S>) -> Vector<S> {
        if WIDE { most } else { splat(most.token(), most.reduce_max()) }
    }

    /// The same points for every search, and `padding` in the lanes that are left.
    pub fn spread(simd: S, points: &[[f32; 2]], padding: f32) -> Vec<Pair<S>> {
        let mut columns = vec![[splat(simd, padding); 2]; Self::columns(points.len())];
        (0..Self::SEARCHES).for_each(|search| Self::write(&mut columns, search, points));
        columns
    }

    /// Sets one search's value.
    #[inline(always)]
    pub fn set(values: &mut Vector<S>, search: usize, value: f32) {
        if WIDE { values[search] = value } else { *values = splat(values.token(), value) }
    }

    pub fn write(columns: &mut [Pair<S>], search: usize, layout: &[[f32; 2]]) {
        for (antenna, point) in layout.iter().enumerate() {
            let (column, lane) = Self::place(search, antenna);
            (columns[column][0][lane], columns[column][1][lane]) = (point[0], point[1]);
        }
    }

    pub fn read(columns: &[Pair<S>], search: usize, layout: &mut [[f32; 2]]) {
        for (antenna, point) in layout.iter_mut().enumerate() {
            let (column, lane) = Self::place(search, antenna);
            *point = [columns[column][0][lane], columns[column][1][lane]];
        }
    }
}
