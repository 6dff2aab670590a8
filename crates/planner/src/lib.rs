//! Looks for the move that is worth the most.
//!
//! An optimizer knows only rates and bounds. So it searches a series of boxes around the
//! antennas, and each answer is then refined for its rate less a price on its travel.
//!
//! This crate is internal to fasopt and may change in any release.
#![forbid(unsafe_code)]

use std::time::Instant;

use fasopt_host::{Limits, Method, Observer, RunError, StopReason};
use fasopt_model::{Objective, Reach, Scenario, Space, Tradeoff};

/// The radii, in wavelengths, of the searches in which all antennas may go equally far.
const RADII: [f64; 5] = [0.06, 0.15, 0.35, 0.8, f64::INFINITY];
/// In further searches, one antenna after another may leap while the rest adjust.
const LEAP_RADIUS: f64 = 3.0;
const ADJUSTING_RADIUS: f64 = 0.2;
/// With more antennas, one alone matters too little.
const MAX_LEAPING_ANTENNAS: usize = 20;
/// The evaluations that refining one answer may take, and the complex products.
const REFINING_EVALUATIONS: usize = 400;
const REFINING_WORK: usize = 20_000_000;
/// A gain below this share is rounding.
const LEAST_GAIN: f64 = 1e-9;

/// The question of whether and how to move.
pub struct Planner<'a> {
    /// The array, and its users as they are now.
    pub scenario: &'a Scenario,
    /// The scenario's objective.
    pub objective: &'a dyn Objective,
    /// Where the antennas stand, and how far each may go.
    pub reach: &'a Reach,
    /// The part of the region that they can reach.
    pub space: &'a Space,
    /// A layout in that space: the present one, or its repair.
    pub start: &'a [f64],
    /// Whether the present layout is feasible.
    pub may_stay: bool,
    /// The least gain that is worth a move, as a share of the value.
    pub min_gain: f64,
    /// The share of the value that is worth a wavelength of travel by every antenna.
    pub travel_cost: f64,
    /// What searches the boxes.
    pub method: &'a Method,
    /// The source of its randomness.
    pub seed: u64,
    /// No layout in `space` has a higher value.
    pub upper_bound: f64,
    /// For all searches together.
    pub limits: Limits,
}

/// What to do.
pub struct Decision {
    /// Where each antenna goes, or `None` to stay.
    pub layout: Option<Vec<f64>>,
    /// Why the last search ended.
    pub stop_reason: StopReason,
    /// What the optimizer said, and what it did wrong.
    pub warnings: Vec<String>,
}

struct Candidate {
    layout: Vec<f64>,
    worth: f64,
}

impl Planner<'_> {
    /// Decides. It fails only if the optimizer gives no layout in the first search.
    pub fn decide(&self, observer: &mut dyn Observer) -> Result<Decision, RunError> {
        let mut kernel = self.objective.kernel();
        // A move must reach `min_gain` and be worth more than staying, unless it cannot be avoided.
        let staying = self.may_stay.then(|| kernel.value(self.start));
        let least_rate = staying.map_or(0.0, |value| value * (1.0 + self.min_gain.max(LEAST_GAIN)));
        let mut tradeoff =
            Tradeoff { kernel, reach: self.reach, space: self.space, price: self.travel_cost, least_rate };

        let boxes = self.boxes();
        let searches = boxes.len().max(1) as u32;
        let evaluations = self.limits.evaluations.map(|total| (total / u64::from(searches)).max(1));
        // A deadline is shared out too, so that it does not fall on the first searches alone.
        let until_deadline = observer.deadline().map(|deadline| deadline.saturating_duration_since(Instant::now()));
        let time = until_deadline.map_or(self.limits.time, |left| left.min(self.limits.time));
        let end = Instant::now() + time;

        let mut best = self.refine(&mut tradeoff, self.start, observer);
        let mut decision = Decision { layout: None, stop_reason: StopReason::Finished, warnings: Vec::new() };
        for (index, space) in boxes.iter().enumerate() {
            // What refining takes comes out of the searches that are left, and one share is kept for the last.
            let time = end.saturating_duration_since(Instant::now()) / (searches + 1 - index as u32);
            let share = Limits { time, evaluations, ..self.limits };
            let from = if space.contains(&best.layout) { &best.layout } else { self.start };
            let task = self.method.task(self.scenario, space, from.to_vec(), self.seed, self.upper_bound, share);
            let found = match self.method.optimizer.run(&task, observer) {
                Ok(outcome) => {
                    decision.note(outcome.stop_reason, outcome.warnings);
                    outcome.best.layout
                }
                Err(error) if index == 0 => return Err(error),
                Err(error) => {
                    decision.note(StopReason::Failed, vec![error.to_string()]);
                    task.start
                }
            };
            let refined = self.refine(&mut tradeoff, &found, observer);
            if refined.worth > best.worth {
                best = refined;
            }
            if decision.stop_reason > StopReason::TimeLimit || Instant::now() > end {
                break;
            }
        }
        if decision.stop_reason == StopReason::TimeLimit && time < self.limits.time {
            decision.stop_reason = StopReason::Deadline;
        }
        decision.layout = staying.is_none_or(|value| best.worth > value.ln()).then_some(best.layout);
        Ok(decision)
    }

    /// The spaces to search. Each holds the start.
    fn boxes(&self) -> Vec<Space> {
        let region = Space::of(self.scenario);
        let antennas = self.scenario.antennas;
        let within = |radius: &dyn Fn(usize) -> f64| {
            self.reach.restrict(&region, radius).ok().filter(|space| space.contains(self.start))
        };
        // On ports, a box that holds no other port is of no use.
        let gap = region.ports.as_ref().map_or(0.0, |ports| ports.gap());
        let even = RADII.iter().filter_map(|&radius| within(&|_| radius.max(gap)));
        let leapers = (0..antennas)
            .filter(|&antenna| antennas <= MAX_LEAPING_ANTENNAS && self.reach.limits[antenna] > ADJUSTING_RADIUS);
        let leaps = leapers.filter_map(|leaper| {
            within(&|antenna| if antenna == leaper { LEAP_RADIUS.max(gap) } else { ADJUSTING_RADIUS })
        });
        let mut boxes: Vec<_> = even.chain(leaps).collect();
        boxes.dedup();
        boxes
    }

    fn refine(&self, tradeoff: &mut Tradeoff, layout: &[f64], observer: &dyn Observer) -> Candidate {
        let mut layout = self.reach.assign(layout);
        // An assignment may use the corners of a travel limit's circle, which the boxes lack.
        if self.space.contains(&layout) && !observer.is_cancelled() {
            // A step repairs the layout, and every other step takes a gradient.
            let step_work = self.scenario.antennas.pow(2) + 3 * self.objective.cost() / 2;
            let evaluations = REFINING_EVALUATIONS.min(REFINING_WORK / step_work);
            layout = self.reach.assign(&tradeoff.refine(layout, evaluations));
        }
        Candidate { worth: tradeoff.worth(&layout), layout }
    }
}

impl Decision {
    /// Takes in how a search ended.
    fn note(&mut self, stop_reason: StopReason, warnings: Vec<String>) {
        self.stop_reason = stop_reason;
        for warning in warnings {
            if !self.warnings.contains(&warning) {
                self.warnings.push(warning);
            }
        }
    }
}
