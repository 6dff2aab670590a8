//! Looks for the move that is worth the most.
//!
//! An optimizer knows only rates and bounds. So it searches a series of boxes around the
//! antennas, and each answer is then refined for its rate less a price on its travel.
//!
//! This crate is internal to fasopt and may change in any release.
#![forbid(unsafe_code)]

use std::time::{Duration, Instant};

use fasopt_host::{Limits, Method, Observer, RunError, StopReason, Task};
use fasopt_model::{Move, Objective, Reach, Scenario, Score, Space, Tradeoff, TravelCost};

/// The radii, in wavelengths, of the searches in which all antennas may go equally far.
const RADII: [f64; 5] = [0.06, 0.15, 0.35, 0.8, f64::INFINITY];
/// In further searches, one antenna after another may leap while the rest adjust.
const LEAP_RADIUS: f64 = 3.0;
const ADJUSTING_RADIUS: f64 = 0.2;
/// With more antennas, one alone matters too little.
const MAX_LEAPING_ANTENNAS: usize = 20;
/// The evaluations that refining one answer may take, and the complex products.
const REFINING_EVALUATIONS: u64 = 400;
const REFINING_WORK: usize = 20_000_000;
/// An assignment may go on for this long after the time is up.
const ASSIGNING_TIME: Duration = Duration::from_millis(30);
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
    /// The start's score.
    pub start_score: &'a Score,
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
    /// A value that the caller asks for. It may be infinite.
    pub target: f64,
    /// For all searches and all refining together.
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

impl Planner<'_> {
    /// Decides. It fails only if the optimizer gives no layout in the first search.
    pub fn decide(&self, observer: &mut dyn Observer) -> Result<Decision, RunError> {
        // A deadline is shared out too, so that it does not fall on the first searches alone.
        let until_deadline = observer.deadline().map(|deadline| deadline.saturating_duration_since(Instant::now()));
        let time = until_deadline.map_or(self.limits.time, |left| left.min(self.limits.time));
        let end = Instant::now() + time;
        let mut tradeoff = self.tradeoff();
        let boxes = self.boxes();
        let mut decision = Decision { layout: None, stop_reason: StopReason::Finished, warnings: Vec::new() };

        let start = Move { layout: self.start.to_vec(), value: self.start_score.value };
        let share = self.evaluations_for(&tradeoff, boxes.len() + 1);
        let mut best = self.refine(&mut tradeoff, start, share, end, observer);
        for (index, space) in boxes.iter().enumerate() {
            let searches_left = boxes.len() - index;
            let evaluations = self.evaluations_for(&tradeoff, searches_left);
            if self.meets_target(&tradeoff, &best) {
                break;
            }
            if evaluations == Some(0) {
                decision.stop_reason = StopReason::EvaluationLimit;
                break;
            }
            // What refining takes comes out of the searches that are left, and one share is kept for the last.
            let time = end.saturating_duration_since(Instant::now()) / (searches_left as u32 + 1);
            let for_search = evaluations.map(|count| count - (count / 2).min(REFINING_EVALUATIONS));
            let task = self.task(space, &best, Limits { time, evaluations: for_search, ..self.limits });
            let found = match self.method.optimizer.run(&task, observer) {
                Ok(outcome) => {
                    tradeoff.evaluations += for_search.unwrap_or(outcome.evaluations);
                    decision.note(outcome.stop_reason, outcome.warnings);
                    Move { layout: outcome.best.layout, value: outcome.best.score.value }
                }
                Err(error) if index == 0 => return Err(error),
                Err(error) => {
                    decision.note(error.stop_reason, vec![error.to_string()]);
                    break;
                }
            };
            if self.meets_target(&tradeoff, &found) {
                // From here on, less travel must not cost the target.
                tradeoff.least_rate = tradeoff.least_rate.max(self.target);
            }
            let for_refining = evaluations.zip(for_search).map(|(all, spent)| all - spent);
            let refined = self.refine(&mut tradeoff, found, for_refining, end, observer);
            if tradeoff.worth(&refined) > tradeoff.worth(&best) {
                best = refined;
            }
            if decision.stop_reason > StopReason::TimeLimit || Instant::now() > end {
                break;
            }
        }
        let is_made = self.is_worth_making(&tradeoff, &best);
        let value = if is_made { best.value } else { self.start_score.value };
        decision.stop_reason = match decision.stop_reason {
            reason if value >= self.target && reason < StopReason::Goal => StopReason::Goal,
            StopReason::TimeLimit if time < self.limits.time => StopReason::Deadline,
            // A layout reached the goal, but one with less travel is worth more.
            StopReason::Goal if value < self.limits.goal.min(self.target) => StopReason::Finished,
            reason => reason,
        };
        decision.layout = is_made.then_some(best.layout);
        Ok(decision)
    }

    /// A move must reach `min_gain`, unless it cannot be avoided.
    fn tradeoff(&self) -> Tradeoff<'_> {
        let least_gain = 1.0 + self.min_gain.max(LEAST_GAIN);
        Tradeoff {
            kernel: self.objective.kernel(),
            reach: self.reach,
            space: self.space,
            cost: TravelCost { price: self.travel_cost, downtime: 0.0 },
            least_rate: if self.may_stay { self.start_score.value * least_gain } else { 0.0 },
            evaluations: 0,
        }
    }

    fn is_worth_making(&self, tradeoff: &Tradeoff, candidate: &Move) -> bool {
        !self.may_stay || tradeoff.worth(candidate) > self.start_score.value.ln()
    }

    fn meets_target(&self, tradeoff: &Tradeoff, candidate: &Move) -> bool {
        candidate.value >= self.target && self.is_worth_making(tradeoff, candidate)
    }

    /// One of so many equal shares of the evaluations that are left, if they are limited.
    fn evaluations_for(&self, tradeoff: &Tradeoff, shares: usize) -> Option<u64> {
        self.limits.evaluations.map(|all| all.saturating_sub(tradeoff.evaluations).div_ceil(shares as u64))
    }

    fn task(&self, space: &Space, best: &Move, limits: Limits) -> Task {
        let from = if space.contains(&best.layout) { &best.layout } else { self.start };
        let task = self.method.task(self.scenario, space, from.to_vec(), self.seed, self.upper_bound, limits);
        let value = if from == self.start { self.start_score.value } else { best.value };
        Task { incumbent_score: Some(Score { value, ..Score::default() }), ..task }
    }

    /// The spaces to search. Each holds the start.
    fn boxes(&self) -> Vec<Space> {
        let region = Space::of(self.scenario);
        let antennas = self.scenario.antennas;
        let within = |radius: &dyn Fn(usize) -> f64| {
            Some(self.reach.boxes(self.space, radius)).filter(|space| space.contains(self.start))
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

    /// Gives a layout's places to the nearest antennas, and trades its value against its travel.
    fn refine(
        &self,
        tradeoff: &mut Tradeoff,
        found: Move,
        most: Option<u64>,
        end: Instant,
        observer: &dyn Observer,
    ) -> Move {
        let should_stop = || observer.is_cancelled() || Instant::now() > end + ASSIGNING_TIME;
        let assign = |found: Move| match found.layout == self.reach.from || should_stop() {
            true => found,
            false => Move { layout: self.reach.assign(&found.layout, &should_stop), ..found },
        };
        let assigned = assign(found);
        // A step repairs the layout, and every other step takes a gradient.
        let step_work = self.scenario.antennas.pow(2) + 3 * self.objective.cost() / 2;
        let evaluations = REFINING_EVALUATIONS.min((REFINING_WORK / step_work) as u64).min(most.unwrap_or(u64::MAX));
        // An assignment may use the corners of a travel limit's circle, which the boxes lack.
        if evaluations == 0 || should_stop() || !self.space.contains(&assigned.layout) {
            return assigned;
        }
        assign(tradeoff.refine(assigned, evaluations))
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
