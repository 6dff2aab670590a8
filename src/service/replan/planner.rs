//! Looks for the move that is worth the most.
//!
//! An optimizer knows only rates and bounds. So it searches a series of boxes around the
//! antennas, and each answer is then refined for its rate less a price on its travel.

use std::time::Instant;

use fasopt_host::{Limits, Observer, StopReason};
use fasopt_model::{Space, Tradeoff};
use tonic::Status;

use crate::request::{StopRule, ValidScenario};
use crate::service::Call;
use crate::service::search::Method;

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

pub struct Planner<'a> {
    pub call: Call,
    pub problem: &'a ValidScenario,
    pub method: &'a Method,
    pub tradeoff: Tradeoff<'a>,
    pub warnings: Vec<String>,
}

impl Planner<'_> {
    /// The boxes to search. Each holds `start`.
    fn spaces(&self, start: &[f64]) -> Vec<Space> {
        let (reach, antennas) = (self.tradeoff.reach, start.len() / 2);
        let within = |radius: &dyn Fn(usize) -> f64| {
            reach.restrict(&self.problem.space, radius).ok().filter(|space| space.contains(start))
        };
        let even = RADII.iter().filter_map(|&radius| within(&|_| radius));
        let leapers = (0..antennas)
            .filter(|&antenna| antennas <= MAX_LEAPING_ANTENNAS && reach.limits[antenna] > ADJUSTING_RADIUS);
        let leaps = leapers
            .filter_map(|leaper| within(&|antenna| if antenna == leaper { LEAP_RADIUS } else { ADJUSTING_RADIUS }));
        let mut spaces: Vec<_> = even.chain(leaps).collect();
        spaces.dedup();
        spaces
    }

    /// The layout that is worth the most, with its worth, and why the last search ended. The
    /// searches share the limits.
    pub fn search(
        &mut self,
        rule: &StopRule,
        seed: u64,
        start: &[f64],
    ) -> Result<((f64, Vec<f64>), StopReason), Status> {
        let (spaces, upper_bound) = (self.spaces(start), self.problem.objective.upper_bound(self.tradeoff.space));
        let (limits, count) = (rule.limits(upper_bound), spaces.len().max(1) as u32);
        // A deadline is shared out too, so that it does not fall on the first searches alone.
        let time = self
            .call
            .deadline
            .map_or(limits.time, |deadline| limits.time.min(deadline.saturating_duration_since(Instant::now())));
        let evaluations = limits.evaluations.map(|total| (total / u64::from(count)).max(1));
        let end = Instant::now() + time;

        let (mut best, mut ending) = (self.refine(start), StopReason::Finished);
        for (index, space) in spaces.iter().enumerate() {
            // What refining takes comes out of the searches that are left, and one share is kept for the last.
            let time = end.saturating_duration_since(Instant::now()) / (count + 1 - index as u32);
            let share = Limits { time, evaluations, ..limits };
            let from = if space.contains(&best.1) { &best.1 } else { start };
            let task = self.method.task(self.problem, space, from.to_vec(), seed, upper_bound, share);
            let (warnings, layout);
            (ending, warnings, layout) = match self.method.optimizer.run(&task, &mut self.call) {
                Ok(outcome) => (outcome.stop_reason, outcome.warnings, outcome.best.layout),
                Err(error) if index == 0 => return Err(Status::internal(error.to_string())),
                Err(error) => (StopReason::Failed, vec![error.to_string()], task.start),
            };
            let fresh: Vec<_> = warnings.into_iter().filter(|warning| !self.warnings.contains(warning)).collect();
            self.warnings.extend(fresh);
            let refined = self.refine(&layout);
            if refined.0 > best.0 {
                best = refined;
            }
            if ending > StopReason::TimeLimit || Instant::now() > end {
                break;
            }
        }
        Ok((best, if ending == StopReason::TimeLimit && time < limits.time { StopReason::Deadline } else { ending }))
    }

    fn refine(&mut self, layout: &[f64]) -> (f64, Vec<f64>) {
        let (reach, antennas) = (self.tradeoff.reach, layout.len() / 2);
        let mut layout = reach.assign(layout);
        // An assignment may use the corners of a travel limit's circle, which the boxes lack.
        if self.tradeoff.space.contains(&layout) && !self.call.is_cancelled() {
            let evaluations =
                REFINING_EVALUATIONS.min(REFINING_WORK / (antennas * antennas + 3 * self.problem.objective.cost() / 2));
            layout = reach.assign(&self.tradeoff.refine(layout, evaluations));
        }
        (self.tradeoff.worth(&layout), layout)
    }
}
