//! Moves a layout onto ports nearby.

use super::{Ports, squared_distance};
use crate::Space;

impl Space {
    /// Puts each antenna on its nearest port, or where those clash, on the nearest that is still free.
    /// Returns whether every antenna found one.
    pub(crate) fn snap(&self, ports: &Ports, layout: &mut [f64]) -> bool {
        let wanted = layout.as_chunks::<2>().0.to_vec();
        let positions = layout.as_chunks_mut::<2>().0;
        positions.iter_mut().for_each(|position| *position = ports.points[ports.nearest(*position)]);
        if self.broken_limits(positions.as_flattened()).next().is_none() {
            return true;
        }
        // Antennas with the least room choose first, and then those that are nearest to a port.
        let room = |antenna: usize| {
            let sides = [2 * antenna, 2 * antenna + 1].map(|c| self.upper[c] - self.lower[c]);
            sides[0].max(sides[1]) > ports.gap / 2.0
        };
        let mut order: Vec<_> = (0..wanted.len()).collect();
        order.sort_by_cached_key(|&antenna| {
            (room(antenna), squared_distance(wanted[antenna], positions[antenna]).to_bits())
        });
        let mut is_blocked = vec![false; ports.points.len()];
        for antenna in order {
            let is_free = |port: usize| !is_blocked[port] && self.allows(antenna, ports.points[port]);
            let Some(&port) = ports.nearest_few(wanted[antenna], 1, is_free).first() else { return false };
            positions[antenna] = ports.points[port];
            ports.around(positions[antenna], self.clearance(), |other| is_blocked[other] = true);
        }
        true
    }
}
