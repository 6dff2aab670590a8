//! Watches one search from outside its worker: keeps the clock, and verifies every layout.

use std::time::{Duration, Instant};

use fasopt_model::{Kernel, Score, objective};

use crate::process::Worker;
use crate::protocol::{Event, Summary};
use crate::{Description, Improvement, Observer, Outcome, StopReason, Task};

/// How long a plugin has to return after it is told to stop, besides the time of an evaluation.
const GRACE: Duration = Duration::from_millis(180);
/// Enough for a gradient on a slow and busy machine.
const NANOSECONDS_A_PRODUCT: usize = 16;
/// The search is told to stop this long before a deadline at which it would be killed.
const DEADLINE_NOTICE: Duration = Duration::from_millis(5);
const MAX_REMARKS: usize = 16;

pub(crate) struct Supervisor<'a> {
    task: &'a Task,
    name: &'a str,
    kernel: Kernel,
    /// How long the plugin has to return after it is told to stop.
    grace: Duration,
    outcome: Outcome,
    /// The thread that found the best layout. Ties go to the lowest, so that runs repeat.
    best_thread: Option<usize>,
    /// The plugin's warnings and faults, each in words that follow "the optimizer: ".
    remarks: Vec<String>,
}

impl<'a> Supervisor<'a> {
    pub fn new(task: &'a Task, description: &'a Description) -> Self {
        let objective = objective(&task.scenario);
        let mut kernel = objective.kernel();
        let score = kernel.score(&task.incumbent);
        let best = Improvement { layout: task.incumbent.clone(), score, evaluations: 0, elapsed: Duration::ZERO };
        let outcome = Outcome::unsearched(best);
        let mut remarks = Vec::new();
        if task.limits.threads > 1 && !description.thread_safe {
            remarks.push("it is not thread-safe, so it ran on one thread".into());
        }
        // A plugin cannot stop in the middle of an evaluation, and the largest take a while.
        let grace =
            GRACE + Duration::from_nanos((NANOSECONDS_A_PRODUCT * objective.cost() * task.limits.threads) as u64);
        Self { task, name: &description.name, kernel, grace, outcome, best_thread: None, remarks }
    }

    /// Whether the incumbent is already good enough.
    pub fn is_needless(&self) -> bool {
        self.outcome.best.score.value >= self.task.limits.goal
    }

    /// Runs the search, and gives the worker back if it can be used again.
    pub fn supervise(&mut self, mut worker: Worker, observer: &mut dyn Observer) -> Option<Worker> {
        worker.confine_to(observer.processor());
        let started = Instant::now();
        let ending = self.follow(&mut worker, observer, started);
        self.outcome.elapsed = started.elapsed();
        match ending {
            Ok(summary) => {
                self.outcome.stop_reason = summary.stop_reason;
                self.outcome.evaluations = summary.evaluations;
                self.outcome.gradient_evaluations = summary.gradient_evaluations;
                summary.reusable.then_some(worker)
            }
            Err((stop_reason, remark)) => {
                self.outcome.stop_reason = stop_reason;
                self.remarks.extend(remark);
                None
            }
        }
    }

    fn follow(
        &mut self,
        worker: &mut Worker,
        observer: &mut dyn Observer,
        started: Instant,
    ) -> Result<Summary, (StopReason, Option<String>)> {
        let failed = |fault| (StopReason::Failed, Some(fault));
        let deadline = observer.deadline();
        let time_left =
            deadline.map_or(Duration::MAX, |deadline| deadline.saturating_duration_since(started + DEADLINE_NOTICE));
        let time = self.task.limits.time.min(time_left);
        worker.begin(self.task, time).map_err(failed)?;

        let (mut told_to_stop, mut cancelled) = (started + time, false);
        loop {
            match worker.receive().map_err(failed)? {
                Some(Event::Finished(mut summary)) => {
                    if summary.stop_reason == StopReason::TimeLimit && time < self.task.limits.time {
                        summary.stop_reason = StopReason::Deadline;
                    }
                    return Ok(summary);
                }
                Some(Event::Layout { thread, layout, evaluations, elapsed }) => {
                    self.verify(
                        thread,
                        Improvement { layout, score: Score::default(), evaluations, elapsed },
                        observer,
                    );
                }
                Some(Event::Warning(text)) => self.remark(text),
                Some(Event::Invalid(fault)) => self.invalid(fault),
                Some(Event::Stopping) => told_to_stop = told_to_stop.min(Instant::now()),
                None => {}
            }
            let now = Instant::now();
            if !cancelled && observer.is_cancelled() {
                worker.ask_to_stop();
                (told_to_stop, cancelled) = (told_to_stop.min(now), true);
            }
            if now > told_to_stop + self.grace {
                return Err((StopReason::Unresponsive, Some("it did not stop when asked, and was killed".into())));
            }
            if deadline.is_some_and(|deadline| now > deadline) {
                return Err((StopReason::Deadline, None));
            }
        }
    }

    /// The worker shares its memory with the plugin, so its word counts for nothing either.
    fn verify(&mut self, thread: usize, mut candidate: Improvement, observer: &mut dyn Observer) {
        if !self.task.space.contains(&candidate.layout) {
            return self.invalid("its worker passed on an infeasible layout, which was ignored".into());
        }
        self.outcome.gave_layout = true;
        self.outcome.evaluations = self.outcome.evaluations.max(candidate.evaluations);
        candidate.score = self.kernel.score(&candidate.layout);
        let best = self.outcome.best.score.value;
        if candidate.score.value > best {
            observer.improved(&candidate);
        } else if candidate.score.value < best || Some(thread) >= self.best_thread {
            return;
        }
        (self.outcome.best, self.best_thread) = (candidate, Some(thread));
    }

    fn invalid(&mut self, fault: String) {
        self.outcome.gave_invalid_answer = true;
        self.remark(fault);
    }

    fn remark(&mut self, text: String) {
        if self.remarks.len() < MAX_REMARKS && !self.remarks.contains(&text) {
            self.remarks.push(text);
        }
    }

    /// The outcome, or the cause if the optimizer went wrong and gave no layout.
    pub fn conclude(self) -> Result<Outcome, String> {
        let mut outcome = self.outcome;
        if outcome.gave_invalid_answer {
            outcome.stop_reason = outcome.stop_reason.max(StopReason::InvalidAnswer);
        }
        if outcome.went_wrong() && !outcome.gave_layout {
            return Err(self.remarks.join("; "));
        }
        outcome.warnings = self.remarks.iter().map(|remark| format!("optimizer \"{}\": {remark}", self.name)).collect();
        Ok(outcome)
    }
}
