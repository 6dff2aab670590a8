//! Chooses antennas to move, and has a scanner find good places for them.

use fearless_simd::Simd;
use rand::Rng;

use crate::known_scan::KnownScanner;
use crate::scan::Scanner;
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
    moved: Vec<usize>,
    /// The antenna to move is the most harmful of this many random ones.
    tournament: usize,
}

impl<S: Simd> Mover<S> {
    pub fn new(simd: S, terms: &Terms, tournament: usize) -> Self {
        let scanner = match &terms.channels {
            Channels::Known(known) => AnyScanner::Known(Box::new(KnownScanner::new(simd, terms.antennas, known))),
            _ => AnyScanner::Statistical(Scanner::new(simd, terms)),
        };
        Self { scanner, base: terms.lower.clone(), harm: vec![0.0; terms.antennas], moved: Vec::new(), tournament }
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

    /// Writes the base with up to `moves` antennas moved.
    pub fn propose(&mut self, terms: &Terms, layout: &mut [[f32; 2]], moves: usize, random: &mut impl Rng) {
        layout.copy_from_slice(&self.base);
        self.moved.clear();
        for _ in 0..moves {
            let entrants = (0..self.tournament).map(|_| random.random_range(0..terms.antennas));
            let antenna = entrants.max_by(|&a, &b| self.harm[a].total_cmp(&self.harm[b])).unwrap_or(0);
            if !self.moved.contains(&antenna) {
                self.moved.push(antenna);
            }
        }
        match &mut self.scanner {
            AnyScanner::Statistical(scanner) => scanner.place(terms, layout, &self.moved, random),
            AnyScanner::Known(scanner) => scanner.place(terms, layout, &self.moved, random),
        }
    }
}
