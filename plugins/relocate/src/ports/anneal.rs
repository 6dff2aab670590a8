//! Simulated annealing on the host's scores. Each step tries one antenna on a batch of sites.

use fasopt_plugin::{Host, Problem, Stop};
use rand::Rng;
use rand::seq::IndexedRandom;
use rand_xoshiro::Xoshiro256PlusPlus;

use super::occupancy::Occupancy;
use super::sites::Sites;

/// The sites that a step tries around the antenna, and in all.
const NEARBY: usize = 4;
const BATCH: usize = 16;
/// Nearby is within so many typical gaps.
const NEARBY_GAPS: f64 = 2.1;
/// The temperature at the start of a round, as a share of the typical loss of a step's best trial.
const FIRST_TEMPERATURE: f64 = 0.35;
/// The first round has so many steps for each antenna, and each later one more by this factor.
const FIRST_ROUND: f64 = 8.0;
const GROWTH: f64 = 1.3;

struct Annealing<'a> {
    sites: &'a Sites<'a>,
    occupancy: Occupancy<'a>,
    random: Xoshiro256PlusPlus,
    value: f64,
    typical_loss: f64,
}

/// Cools again and again, each time more slowly.
pub(super) fn search(
    problem: &Problem,
    sites: &Sites,
    start: Vec<usize>,
    random: Xoshiro256PlusPlus,
    host: &mut Host,
) -> Result<(), Stop> {
    let value = host.min_rate(&sites.layout(&start))?;
    let mut annealing =
        Annealing { sites, occupancy: Occupancy::new(problem, sites, start), random, value, typical_loss: 0.0 };
    let mut steps = FIRST_ROUND * problem.antennas() as f64;
    // The first round is cold, so that a good start is polished before it is shaken.
    let mut heat = 0.0;
    loop {
        for step in 0..steps as usize {
            annealing.step(step % problem.antennas(), heat * (1.0 - step as f64 / steps), host)?;
        }
        heat = FIRST_TEMPERATURE;
        steps *= GROWTH;
    }
}

impl Annealing<'_> {
    fn trial_sites(&mut self, antenna: usize) -> Vec<usize> {
        let mut nearby = self.sites.around(self.occupancy.chosen[antenna], NEARBY_GAPS * self.sites.typical_gap);
        nearby.retain(|&site| self.occupancy.can_move(antenna, site as usize));
        let mut trials: Vec<_> = nearby.choose_multiple(&mut self.random, NEARBY).map(|&site| site as usize).collect();
        trials.extend((trials.len()..BATCH).map_while(|_| self.occupancy.draw(antenna, &mut self.random)));
        trials
    }

    /// Stays, or takes a trial, each with Boltzmann's chance.
    fn step(&mut self, antenna: usize, heat: f64, host: &mut Host) -> Result<(), Stop> {
        let trials = self.trial_sites(antenna);
        if trials.is_empty() {
            return host.add_work(1);
        }
        let mut layouts = self.sites.layout(&self.occupancy.chosen).repeat(trials.len());
        for (layout, &site) in layouts.as_chunks_mut().0.chunks_exact_mut(self.occupancy.chosen.len()).zip(&trials) {
            layout[antenna] = self.sites.point(site);
        }
        let mut values = vec![0.0; trials.len()];
        host.min_rates(&layouts, &mut values)?;
        let loss = self.value - values.iter().copied().fold(0.0, f64::max);
        self.typical_loss += 0.05 * (loss.max(0.0) - self.typical_loss);
        // The greatest of the values plus Gumbel noise is a draw from Boltzmann's distribution.
        let temperature = heat * self.typical_loss;
        let mut noisy =
            |value: f64| value - temperature * (-self.random.random_range(f64::MIN_POSITIVE..1.0).ln()).ln();
        let mut greatest = noisy(self.value);
        let mut chosen = None;
        for (site, value) in trials.into_iter().zip(values) {
            let drawn = noisy(value);
            if drawn > greatest {
                greatest = drawn;
                chosen = Some((site, value));
            }
        }
        if let Some((site, value)) = chosen {
            self.occupancy.shift(antenna, site);
            self.value = value;
        }
        Ok(())
    }
}
