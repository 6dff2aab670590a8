//! Hands layouts to the host.

use std::cmp::Ordering;

use fasopt_plugin::{Host, Stop};
use fearless_simd::Simd;

use crate::descent::Descent;
use crate::terms::Terms;

/// The best that the host has been given.
pub(crate) struct Record {
    pub cost: f32,
    best: Option<Vec<f64>>,
    points: Vec<[f32; 2]>,
    layout: Vec<f64>,
    rates: Vec<f64>,
    powers: Vec<f64>,
}

impl Record {
    pub fn new(terms: &Terms) -> Self {
        Self {
            cost: f32::INFINITY,
            best: None,
            points: terms.lower.clone(),
            layout: vec![0.0; 2 * terms.antennas],
            rates: vec![0.0; terms.users],
            powers: vec![1.0; terms.users],
        }
    }

    /// The layout, once there is one.
    pub fn best(&self) -> Option<Vec<f64>> {
        self.best.clone()
    }

    fn read<S: Simd, const WIDE: bool>(&mut self, descent: &Descent<S, WIDE>, search: usize) {
        descent.read_layout(search, &mut self.points);
        for (value, single) in self.layout.iter_mut().zip(self.points.as_flattened()) {
            *value = (*single).into();
        }
    }

    /// Has the host score a search's layout on all paths, if the search works with only some.
    pub fn calibrate<S: Simd, const WIDE: bool>(
        &mut self,
        terms: &Terms,
        descent: &mut Descent<S, WIDE>,
        search: usize,
        host: &mut Host,
    ) -> Result<(), Stop> {
        if terms.is_partial {
            self.read(descent, search);
            host.user_rates(&self.layout, &mut self.rates, None, &mut self.powers)?;
            if let Some(powers) = &terms.powers {
                descent.set_levels(search, &powers.levels(&self.powers));
            }
            descent.calibrate(search, self.rates.iter().map(|rate| terms.scale.inverse_sinr_of_rate(*rate)));
        }
        Ok(())
    }

    /// Repairs a search's layout, if it looks like a record. Returns whether it is then feasible.
    fn prepare<S: Simd, const WIDE: bool>(
        &mut self,
        terms: &Terms,
        descent: &Descent<S, WIDE>,
        search: usize,
        host: &mut Host,
    ) -> bool {
        if descent.worst(search).partial_cmp(&self.cost) != Some(Ordering::Less) {
            return false;
        }
        self.read(descent, search);
        terms.travel.iter().for_each(|travel| travel.drop_tiny_moves(&mut self.layout));
        host.repair(&mut self.layout)
    }

    pub fn offer<S: Simd, const WIDE: bool>(
        &mut self,
        terms: &Terms,
        descent: &Descent<S, WIDE>,
        search: usize,
        host: &mut Host,
    ) -> Result<(), Stop> {
        if self.prepare(terms, descent, search, host) {
            let cost = terms.cost_of(&self.layout, host.min_rate(&self.layout)?);
            if cost < self.cost {
                self.cost = cost;
                self.best = Some(self.layout.clone());
            }
        }
        Ok(())
    }

    /// Uses the one report that the host takes after it has said to stop.
    pub fn offer_last<S: Simd, const WIDE: bool>(
        &mut self,
        terms: &Terms,
        descent: &Descent<S, WIDE>,
        search: usize,
        host: &mut Host,
    ) -> Result<(), Stop> {
        if self.prepare(terms, descent, search, host) { host.report(&self.layout, None) } else { Ok(()) }
    }
}
