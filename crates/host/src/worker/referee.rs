//! Scores one thread's layouts, counts them, keeps the best, and says when to stop.

use std::sync::atomic::Ordering::Relaxed;

use fasopt_model::{Kernel, Space, Violation};

use super::team::Team;
use crate::StopReason;
use crate::protocol::{Event, Summary};

/// Roughly the complex products between two looks at the clock: some tens of microseconds.
const WORK_BETWEEN_CHECKS: usize = 40_000;
/// A gain below this share is rounding.
const LEAST_GAIN: f64 = 1e-12;
/// A claimed rate may be off by this share, which allows for single precision.
const CLAIM_TOLERANCE: f64 = 1e-4;
/// The pair checks that one repair may spend.
const REPAIR_WORK: usize = 20_000_000;
/// Of each kind, from each thread.
const MAX_MESSAGES: usize = 4;

/// Whether the plugin may go on.
pub(super) type Verdict = Result<(), StopReason>;

pub(super) struct Referee<'a> {
    team: &'a Team<'a>,
    space: &'a Space,
    thread: usize,
    kernel: Kernel,
    /// The best rate of this thread's feasible layouts.
    best: f64,
    budget: u64,
    evaluations: u64,
    gradient_evaluations: u64,
    evaluations_per_check: u64,
    next_check: u64,
    stopped: Option<StopReason>,
    late_report_taken: bool,
    warnings: usize,
    faults: usize,
}

impl<'a> Referee<'a> {
    pub fn new(team: &'a Team<'a>, thread: usize) -> Self {
        let threads = team.threads as u64;
        let share = |total: u64| total / threads + u64::from((thread as u64) < total % threads);
        Self {
            team,
            space: &team.job.task.space,
            thread,
            kernel: team.objective.kernel(),
            best: f64::NEG_INFINITY,
            budget: team.job.task.limits.evaluations.map_or(u64::MAX, share),
            evaluations: 0,
            gradient_evaluations: 0,
            evaluations_per_check: (WORK_BETWEEN_CHECKS / team.objective.cost()).max(1) as u64,
            next_check: 0,
            stopped: None,
            late_report_taken: false,
            warnings: 0,
            faults: 0,
        }
    }

    /// Thread 0 has the caller's seed. Large odd steps keep the others clear of nearby seeds.
    pub fn seed(&self) -> u64 {
        self.team.job.task.seed.wrapping_add((self.thread as u64).wrapping_mul(0xD1B5_4A32_D192_ED03))
    }

    pub fn coordinates(&self) -> usize {
        self.space.lower.len()
    }

    pub fn users(&self) -> usize {
        self.team.objective.users()
    }

    pub fn evaluate(&mut self, mut layouts: &[f64], mut min_rates: &mut [f64]) -> Verdict {
        // Whole vectors of layouts, unless so many would take long.
        let chunk = if self.coordinates() * self.users() > 1 << 16 {
            1
        } else {
            self.evaluations_per_check.next_multiple_of(8)
        };
        self.admit()?;
        while !min_rates.is_empty() {
            self.admit()?;
            let count = min_rates.len().min(chunk.min(self.budget - self.evaluations) as usize);
            let (batch, rates);
            (batch, layouts) = layouts.split_at(count * self.coordinates());
            (rates, min_rates) = min_rates.split_at_mut(count);
            self.kernel.values(batch, rates);
            for (layout, rate) in batch.chunks_exact(self.coordinates()).zip(rates) {
                self.consider(layout, *rate)?;
            }
        }
        Ok(())
    }

    pub fn soft_min(
        &mut self,
        layout: &[f64],
        sharpness: f64,
        value: &mut f64,
        gradient: Option<&mut [f64]>,
    ) -> Verdict {
        self.admit()?;
        if !(sharpness > 0.0 && sharpness.is_finite()) {
            self.fault(|| format!("it asked for a sharpness of {sharpness}, which must be positive and finite"));
            return self.stop(StopReason::InvalidAnswer);
        }
        self.gradient_evaluations += u64::from(gradient.is_some());
        let min_rate;
        (*value, min_rate) = self.kernel.soft_min(layout, sharpness, gradient);
        self.consider(layout, min_rate)
    }

    pub fn rates(&mut self, layout: &[f64], rates: &mut [f64], jacobian: Option<&mut [f64]>) -> Verdict {
        self.admit()?;
        self.gradient_evaluations += u64::from(jacobian.is_some());
        let min_rate = match jacobian {
            Some(jacobian) => self.kernel.jacobian(layout, rates, jacobian),
            None => self.kernel.rates(layout, rates),
        };
        self.consider(layout, min_rate)
    }

    /// `layout` is `None` if the plugin gave the wrong number of antennas.
    pub fn report(&mut self, layout: Option<&[f64]>, antennas: usize, claim: f64) -> Verdict {
        let verdict = self.admit();
        if verdict.is_err() && std::mem::replace(&mut self.late_report_taken, true) {
            return verdict;
        }
        let expected = self.team.objective.antennas();
        let Some(layout) = layout else { return self.reject(format!("has {antennas} antennas instead of {expected}")) };
        match self.space.violations(layout).next() {
            Some(_) if layout.iter().any(|value| !value.is_finite()) => {
                return self.reject("holds NaN or infinity".into());
            }
            Some(Violation::OutOfBounds { antenna }) => {
                return self.reject(format!("is infeasible: antenna {antenna} is out of bounds"));
            }
            Some(Violation::TooClose { antennas: [a, b], .. }) => {
                return self.reject(format!("is infeasible: antennas {a} and {b} are too close"));
            }
            None => {}
        }
        let min_rate = self.kernel.value(layout);
        if (claim - min_rate).abs() > CLAIM_TOLERANCE * min_rate {
            self.fault(|| format!("it claimed a rate of {claim} for a layout whose true rate is {min_rate}"));
        }
        self.consider(layout, min_rate).and(verdict)
    }

    fn reject(&mut self, flaw: String) -> Verdict {
        self.fault(|| format!("it reported a layout that {flaw}, which was ignored"));
        self.add_work(1)
    }

    pub fn repair(&mut self, layout: &mut [f64]) -> bool {
        // A repair can take far longer than an evaluation.
        self.next_check = self.next_check.saturating_sub(self.coordinates() as u64 / 16);
        self.space.repair(layout, (8 * REPAIR_WORK / layout.len().pow(2)).min(100))
    }

    pub fn add_work(&mut self, evaluations: u64) -> Verdict {
        self.evaluations = self.evaluations.saturating_add(evaluations).min(self.budget);
        self.check()
    }

    pub fn progress(&self) -> f64 {
        let job = self.team.job;
        let share = match job.task.limits.evaluations {
            Some(_) => self.evaluations as f64 / self.budget as f64,
            None => self.team.started.elapsed().div_duration_f64(job.time),
        };
        share.min(1.0)
    }

    pub fn warn(&mut self, message: String) {
        self.warnings += 1;
        if self.warnings <= MAX_MESSAGES {
            self.team.send(&Event::Warning(message));
        }
    }

    fn fault(&mut self, describe: impl FnOnce() -> String) {
        self.faults += 1;
        if self.faults <= MAX_MESSAGES {
            self.team.send(&Event::Invalid(describe()));
        }
    }

    /// Whether another evaluation may begin. It looks at the clock only now and then.
    fn admit(&mut self) -> Verdict {
        if self.evaluations < self.next_check { Ok(()) } else { self.check() }
    }

    pub fn check(&mut self) -> Verdict {
        let team = self.team;
        let reason = match self.stopped {
            Some(reason) => return Err(reason),
            None if self.evaluations >= self.budget => StopReason::EvaluationLimit,
            None if self.evaluations > team.goal_reached_at.load(Relaxed) => StopReason::Goal,
            None if team.is_cancelled() => StopReason::Cancelled,
            None if team.started.elapsed() >= team.job.time => StopReason::TimeLimit,
            None => {
                self.next_check = self.evaluations.saturating_add(self.evaluations_per_check).min(self.budget);
                return Ok(());
            }
        };
        self.stop(reason)
    }

    fn stop(&mut self, reason: StopReason) -> Verdict {
        self.next_check = 0;
        if self.stopped.replace(reason).is_none() {
            self.team.leave();
        }
        Err(reason)
    }

    /// Counts a scored layout, and passes it on if it is feasible and this thread's best.
    #[inline]
    fn consider(&mut self, layout: &[f64], min_rate: f64) -> Verdict {
        self.evaluations += u64::from(self.evaluations < self.budget);
        // NaN in a layout shows as a rate that is NaN or infinite, and so fails this test.
        if min_rate <= self.best * (1.0 + LEAST_GAIN) { Ok(()) } else { self.consider_record(layout, min_rate) }
    }

    fn consider_record(&mut self, layout: &[f64], min_rate: f64) -> Verdict {
        if layout.iter().any(|value| !value.is_finite()) {
            self.fault(|| "it asked for the rate of a layout that holds NaN or infinity".into());
        }
        if !self.space.contains(layout) {
            return Ok(());
        }
        self.best = min_rate;
        let (team, thread) = (self.team, self.thread);
        let evaluations = self.evaluations.saturating_mul(team.threads as u64);
        let event = Event::Layout { thread, layout: layout.to_vec(), evaluations, elapsed: team.started.elapsed() };
        match self.stopped {
            None if min_rate >= team.job.task.limits.goal => {
                team.reach_goal(self.evaluations, thread, event);
                return self.stop(StopReason::Goal);
            }
            // When a thread hears of another's goal is a matter of timing, which must not show.
            Some(StopReason::Goal) => {}
            _ => team.send(&event),
        }
        Ok(())
    }

    pub fn finish(mut self, status: i32) -> Summary {
        let mut stop_reason = self.stopped.unwrap_or(StopReason::Finished);
        _ = self.stop(stop_reason);
        if status != 0 {
            stop_reason = StopReason::Failed;
            self.team.send(&Event::Warning(format!("it failed, returning {status}")));
        }
        Summary {
            stop_reason,
            evaluations: self.evaluations,
            gradient_evaluations: self.gradient_evaluations,
            reusable: status == 0,
        }
    }
}
