//! `certify` on ports, where a search and then a proof share the time limit.

use std::time::{Duration, Instant};

use fasopt_host::{Limits, Observer, Outcome, StopReason};

use crate::request::{StopRule, ValidScenario};

/// A proof may end if there are no more choices than this.
const MOST_CHOICES: f64 = 1e12;
/// The optimizer's share of the time where a proof may end, since that finds whatever was missed.
const SHARE_BEFORE_A_PROOF: f64 = 0.05;
const LONGEST_BEFORE_A_PROOF: Duration = Duration::from_millis(200);
/// Its share where a proof can only end by luck, and the most that such a proof gets.
const USUAL_SHARE: f64 = 0.9;
const LONGEST_LONG_SHOT: Duration = Duration::from_secs(1);

pub struct Prover<'a> {
    problem: &'a ValidScenario,
    rule: &'a StopRule,
    deadline: Option<Instant>,
    may_end: bool,
}

impl<'a> Prover<'a> {
    pub fn new(problem: &'a ValidScenario, rule: &'a StopRule, deadline: Option<Instant>) -> Self {
        let (ports, antennas) = (problem.ports_m.len(), problem.scenario.antennas);
        let factor = |chosen: usize| (ports - chosen) as f64 / (chosen + 1) as f64;
        let choices: f64 = (0..antennas.min(ports - antennas)).map(factor).product();
        Self { problem, rule, deadline, may_end: choices <= MOST_CHOICES }
    }

    /// The optimizer's part of the limits. A count of evaluations is all its own.
    pub fn limits_for_search(&self, upper_bound: f64) -> Limits {
        let limits = self.rule.limits(upper_bound);
        let until_deadline = self.deadline.map(|deadline| deadline.saturating_duration_since(Instant::now()));
        let usable = limits.time.min(until_deadline.unwrap_or(Duration::MAX));
        let time = match (limits.evaluations, self.may_end) {
            (Some(_), _) => limits.time,
            (None, true) => usable.mul_f64(SHARE_BEFORE_A_PROOF).min(LONGEST_BEFORE_A_PROOF),
            (None, false) => limits.time.mul_f64(USUAL_SHARE).max(limits.time.saturating_sub(LONGEST_LONG_SHOT)),
        };
        Limits { time, ..limits }
    }

    /// Goes on from a search for the time that is left. Returns whether the outcome's layout is proved the best.
    pub fn prove(&self, outcome: &mut Outcome, observer: &dyn Observer) -> bool {
        if outcome.best.score.value >= self.rule.target_rate {
            return false;
        }
        let started = Instant::now();
        let left = self.rule.limits(0.0).time.saturating_sub(outcome.elapsed);
        let end = started + if self.may_end { left } else { left.min(LONGEST_LONG_SHOT) };
        let interruption = || match Instant::now() {
            _ if observer.is_cancelled() => Some(StopReason::Cancelled),
            now if self.deadline.is_some_and(|deadline| now > deadline) => Some(StopReason::Deadline),
            now => (now > end).then_some(StopReason::TimeLimit),
        };
        let objective = &self.problem.objective;
        let proof = objective.prove(&self.problem.space, &outcome.best.layout, &|| interruption().is_some());
        // A search that went wrong, or that came close enough to the bound, keeps its reason.
        if outcome.stop_reason < StopReason::Goal && !outcome.went_wrong() {
            let ending = if proof.is_complete { Some(StopReason::Goal) } else { interruption() };
            outcome.stop_reason = ending.unwrap_or(outcome.stop_reason);
        }
        outcome.elapsed += started.elapsed();
        outcome.best.score = objective.kernel().score(&proof.layout);
        outcome.best.layout = proof.layout;
        proof.is_complete
    }
}
