//! How close two antennas come while each goes straight at a steady speed.

use crate::travel::between;

/// The second antenna's way as the first sees it, which is a segment.
pub(in crate::travel) struct Approach {
    pub ends: [[f64; 2]; 2],
    /// The share of the way at which they are closest, and where the second then is.
    pub moment: f64,
    pub closest: [f64; 2],
}

impl Approach {
    /// Each is given by where it begins and ends.
    #[inline]
    pub fn of(a: [[f64; 2]; 2], b: [[f64; 2]; 2]) -> Self {
        let ends @ [first, last] = [0, 1].map(|end| [b[end][0] - a[end][0], b[end][1] - a[end][1]]);
        let change = [last[0] - first[0], last[1] - first[1]];
        let square = (change[0].powi(2) + change[1].powi(2)).max(f64::MIN_POSITIVE);
        let moment = (-(first[0] * change[0] + first[1] * change[1]) / square).clamp(0.0, 1.0);
        Self { ends, moment, closest: between(first, last, moment) }
    }

    #[inline]
    pub fn distance(&self) -> f64 {
        (self.closest[0].powi(2) + self.closest[1].powi(2)).sqrt()
    }
}

/// The smallest rectangle around a way.
#[derive(Clone, Copy)]
pub(super) struct Extent {
    lower: [f64; 2],
    upper: [f64; 2],
}

impl Extent {
    pub fn of(places: impl Iterator<Item = [f64; 2]>) -> Self {
        let empty = Self { lower: [f64::INFINITY; 2], upper: [f64::NEG_INFINITY; 2] };
        places.fold(empty, |Self { lower, upper }, [x, y]| Self {
            lower: [lower[0].min(x), lower[1].min(y)],
            upper: [upper[0].max(x), upper[1].max(y)],
        })
    }

    /// If not, no point of one is within `distance` of the other.
    pub fn is_near(&self, other: &Self, distance: f64) -> bool {
        let overlaps = |axis: usize| {
            self.lower[axis] < other.upper[axis] + distance && other.lower[axis] < self.upper[axis] + distance
        };
        overlaps(0) && overlaps(1)
    }
}
