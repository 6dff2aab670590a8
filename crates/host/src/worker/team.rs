//! Runs one job on its threads, each an independent search with its own seed and budget.

use std::os::unix::net::UnixStream;
use std::sync::atomic::{AtomicU64, AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Instant;

use fasopt_model::{Objective, Structure, objective};

use super::callbacks;
use super::loader::Plugin;
use super::referee::Referee;
use crate::StopReason;
use crate::protocol::{Event, Job, Summary, send};

/// The same as the main thread's, so that a plugin that works on one thread works on several.
const STACK_BYTES: usize = 8 << 20;

/// What a job's threads share.
pub(super) struct Team<'a> {
    pub job: &'a Job<'a>,
    pub objective: Arc<dyn Objective>,
    pub structure: Structure,
    pub threads: usize,
    pub started: Instant,
    /// The least count at which a thread has reached the goal. The others run on to that count
    /// and the earliest wins, so the result does not depend on which thread ran faster.
    pub goal_reached_at: AtomicU64,
    /// The count, the thread and the layout of that winner.
    goal: Mutex<Option<(u64, usize, Event)>>,
    still_searching: AtomicUsize,
    socket: Mutex<&'a UnixStream>,
}

impl Team<'_> {
    pub fn send(&self, event: &Event) {
        // If the host is gone, the thread that watches it is ending this process.
        _ = send(&self.socket.lock().unwrap_or_else(PoisonError::into_inner), event);
    }

    pub fn reach_goal(&self, count: u64, thread: usize, layout: Event) {
        self.goal_reached_at.fetch_min(count, Relaxed);
        let mut goal = self.goal.lock().unwrap_or_else(PoisonError::into_inner);
        if goal.as_ref().is_none_or(|(earliest, finder, _)| (count, thread) < (*earliest, *finder)) {
            *goal = Some((count, thread, layout));
        }
    }

    /// Called once by each thread, when it is told to stop or ends by itself.
    pub fn leave(&self) {
        if self.still_searching.fetch_sub(1, Relaxed) == 1 {
            if let Some((_, _, layout)) = self.goal.lock().unwrap_or_else(PoisonError::into_inner).take() {
                self.send(&layout);
            }
            self.send(&Event::Stopping);
        }
    }
}

pub(super) fn run(plugin: &Plugin, job: &Job, socket: &UnixStream) -> Summary {
    let started = Instant::now();
    let objective = objective(&job.task.scenario);
    let threads = if plugin.description.thread_safe { job.task.limits.threads } else { 1 };
    let team = &Team {
        job,
        structure: objective.structure(),
        objective,
        threads,
        started,
        goal_reached_at: AtomicU64::new(u64::MAX),
        goal: Mutex::new(None),
        still_searching: AtomicUsize::new(threads),
        socket: Mutex::new(socket),
    };
    let solve = plugin.solve;
    let search = move |thread| {
        let mut referee = Referee::new(team, thread);
        let status = callbacks::solve(solve, team, &mut referee);
        referee.finish(status)
    };
    std::thread::scope(|scope| {
        let spawn =
            |thread| std::thread::Builder::new().stack_size(STACK_BYTES).spawn_scoped(scope, move || search(thread));
        let others: Vec<_> = (1..threads).map(spawn).collect();
        let mut total = search(0);
        for other in others {
            let Some(summary) = other.ok().and_then(|other| other.join().ok()) else {
                team.leave();
                team.send(&Event::Warning("a thread could not be started; is a worker's memory limit too low?".into()));
                (total.stop_reason, total.reusable) = (StopReason::Failed, false);
                continue;
            };
            total.stop_reason = total.stop_reason.max(summary.stop_reason);
            total.evaluations = total.evaluations.saturating_add(summary.evaluations);
            total.gradient_evaluations += summary.gradient_evaluations;
            total.reusable &= summary.reusable;
        }
        total
    })
}
