//! Weighs a layout's rate against the travel to it.

use super::Reach;
use crate::{Kernel, SoftMin, Space};

/// The smooth minimum's sharpness in each stage, times the rate.
const SHARPNESS: [f64; 3] = [40.0, 200.0, 1000.0];
const REPAIR_SWEEPS: usize = 30;

/// A layout is worth the logarithm of its minimum rate, less `price` times the mean travel.
pub struct Tradeoff<'a> {
    /// Scores layouts.
    pub kernel: Kernel,
    /// Where the antennas stand.
    pub reach: &'a Reach,
    /// Where they may go.
    pub space: &'a Space,
    /// For each wavelength.
    pub price: f64,
    /// A layout with a lower rate is worth nothing.
    pub least_rate: f64,
}

impl Tradeoff<'_> {
    fn price_each(&self) -> f64 {
        self.price / self.reach.limits.len() as f64
    }

    fn worth_at(&self, layout: &[f64], rate: f64) -> f64 {
        if rate >= self.least_rate {
            rate.ln() - self.price_each() * self.reach.travel(layout).sum::<f64>()
        } else {
            f64::NEG_INFINITY
        }
    }

    /// What a layout is worth.
    pub fn worth(&mut self, layout: &[f64]) -> f64 {
        let rate = self.kernel.value(layout);
        self.worth_at(layout, rate)
    }

    /// Improves a feasible layout's worth within about so many evaluations, by the accelerated
    /// proximal gradient method. Its shrinking step leaves antennas exactly where they stand
    /// unless moving pays.
    pub fn refine(&mut self, layout: Vec<f64>, evaluations: usize) -> Vec<f64> {
        let scale = self.kernel.value(&layout);
        let mut best = (self.worth(&layout), layout.clone());
        let (mut reached, mut gradient, mut next, mut step) = (layout.clone(), layout.clone(), layout, 1.0_f64);
        for sharpness in SHARPNESS.map(|sharpness| sharpness / scale) {
            let (mut ahead, mut run, mut spent) = (reached.clone(), 0.0, 0);
            while spent + 2 <= evaluations / SHARPNESS.len() {
                let base = self.kernel.soft_min(&ahead, sharpness, Some(&mut gradient)).smooth;
                step = (1.3 * step).min(100.0);
                let rate = loop {
                    spent += 1;
                    if spent > evaluations {
                        return best.1;
                    }
                    if self.shrink(&ahead, &gradient, step, scale, &mut next) {
                        let SoftMin { smooth: value, value: rate } = self.kernel.soft_min(&next, sharpness, None);
                        let moves = next.iter().zip(&ahead).map(|(next, ahead)| next - ahead);
                        let promised: f64 =
                            moves.zip(&gradient).map(|(by, slope)| by * (slope - scale * by / (2.0 * step))).sum();
                        if value >= base + promised - 1e-12 * scale {
                            break rate;
                        }
                    }
                    step *= 0.4;
                };
                if self.worth_at(&next, rate) > best.0 {
                    best = (self.worth_at(&next, rate), next.clone());
                }
                // Momentum that works against the step is dropped.
                let agreement: f64 = (0..next.len()).map(|c| (next[c] - ahead[c]) * (next[c] - reached[c])).sum();
                (run, spent) = (if agreement > 0.0 { run + 1.0 } else { 0.0 }, spent + 1);
                (0..next.len()).for_each(|c| ahead[c] = next[c] + run / (run + 3.0) * (next[c] - reached[c]));
                reached.copy_from_slice(&next);
            }
        }
        best.1
    }

    /// Steps uphill, and then towards where each antenna stands. Returns whether that could be made feasible.
    fn shrink(&self, layout: &[f64], gradient: &[f64], step: f64, scale: f64, next: &mut [f64]) -> bool {
        for c in (0..layout.len()).step_by(2) {
            let away = [c, c + 1].map(|c| layout[c] + step * gradient[c] / scale - self.reach.from[c]);
            let kept = (1.0 - step * self.price_each() / (away[0] * away[0] + away[1] * away[1]).sqrt()).max(0.0);
            (next[c], next[c + 1]) = (self.reach.from[c] + kept * away[0], self.reach.from[c + 1] + kept * away[1]);
        }
        self.space.repair(next, REPAIR_SWEEPS)
    }
}
