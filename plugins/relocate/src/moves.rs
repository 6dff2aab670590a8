//! Chooses antennas to move, and has a scanner find good places for them.

use fearless_simd::Simd;
use rand::Rng;

use crate::known_scan::KnownScanner;
use crate::scan::{Lifted, Scanner};
use crate::terms::{Channels, Terms};

/// The care that is spread over all users, beside their parts in the cost.
const EVEN_CARE: f32 = 0.3;

enum AnyScanner<S: Simd> {
    Statistical(Scanner<S>),
    Known(Box<KnownScanner<S>>),
}

pub(crate) struct Mover<S: Simd> {
    scanner: AnyScanner<S>,
    base: Vec<[f32; 2]>,
    /// How much better off the base would be without each antenna.
    harm: Vec<f32>,
    moved: Vec<Lifted>,
    /// The antenna to move is the most harmful of this many random ones.
    tournament: usize,
    /// The longest side of any antenna's bounds.
    extent: f32,
}

impl<S: Simd> Mover<S> {
    pub fn new(simd: S, terms: &Terms, tournament: usize) -> Self {
        let scanner = match &terms.channels {
            Channels::Known(known) => AnyScanner::Known(Box::new(KnownScanner::new(simd, terms.antennas, known))),
            _ => AnyScanner::Statistical(Scanner::new(simd, terms)),
        };
        let sides =
            terms.upper.as_flattened().iter().zip(terms.lower.as_flattened()).map(|(upper, lower)| upper - lower);
        let extent = sides.fold(0.0, f32::max);
        Self {
            scanner,
            base: terms.lower.clone(),
            harm: vec![0.0; terms.antennas],
            moved: Vec::new(),
            tournament,
            extent,
        }
    }

    /// Sets the layout that moves start from, with each user's part in its cost and its power.
    pub fn rebase(&mut self, terms: &Terms, layout: &[[f32; 2]], shares: &[f32], powers: &[f32]) {
        self.base.copy_from_slice(layout);
        let care: Vec<_> = shares.iter().map(|share| share + EVEN_CARE / terms.users as f32).collect();
        match &mut self.scanner {
            AnyScanner::Statistical(scanner) => scanner.rebase(terms, layout, &care, powers, &mut self.harm),
            AnyScanner::Known(scanner) => scanner.rebase(layout, &care, powers, &mut self.harm),
        }
    }

    /// Writes the base with up to `moves` antennas moved. The base has this `cost`.
    pub fn propose(&mut self, terms: &Terms, layout: &mut [[f32; 2]], moves: usize, cost: f32, random: &mut impl Rng) {
        layout.copy_from_slice(&self.base);
        self.moved.clear();
        let radius = terms.travel.as_ref().map(|travel| travel.draw_radius(terms.winnable(cost), self.extent, random));
        for _ in 0..moves {
            let entrants = (0..self.tournament).map(|_| random.random_range(0..terms.antennas));
            let antenna = entrants.max_by(|&a, &b| self.harm[a].total_cmp(&self.harm[b])).unwrap_or(0);
            if self.moved.iter().all(|lifted| lifted.antenna != antenna) {
                self.moved.push(lift(terms, antenna, radius));
            }
        }
        match &mut self.scanner {
            AnyScanner::Statistical(scanner) => scanner.place(terms, layout, &self.moved, random),
            AnyScanner::Known(scanner) => scanner.place(terms, layout, &self.moved, random),
        }
        if let Some(travel) = &terms.travel {
            self.moved.iter().for_each(|lifted| travel.trade_places(layout, lifted.antenna));
        }
    }
}

/// An antenna may go anywhere in its bounds, but in a plan no further than `radius` along an axis from its origin.
fn lift(terms: &Terms, antenna: usize, radius: Option<f32>) -> Lifted {
    let (lower, upper) = (terms.lower[antenna], terms.upper[antenna]);
    let Some((travel, radius)) = terms.travel.as_ref().zip(radius) else { return Lifted { antenna, lower, upper } };
    let corner = |by: f32| [0, 1].map(|axis| (travel.origins[antenna][axis] + by).clamp(lower[axis], upper[axis]));
    Lifted { antenna, lower: corner(-radius), upper: corner(radius) }
}
