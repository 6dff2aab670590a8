//! Runs one job on its threads, each an independent search with its own seed and budget.

use fasopt_plugin::abi;

use super::callbacks;
use super::referee::Referee;
use super::team::Team;
use crate::StopReason;
use crate::protocol::{Event, Summary};

/// The same as the main thread's, so that a plugin that works on one thread works on several.
const STACK_BYTES: usize = 8 << 20;

pub(super) fn run<'a>(solve: abi::Solve, team: &'a Team<'a>) -> Summary {
    let search = move |thread| {
        let mut referee = Referee::new(team, thread);
        let status = callbacks::solve(solve, team, &mut referee);
        referee.finish(status)
    };
    std::thread::scope(|scope| {
        let spawn =
            |thread| std::thread::Builder::new().stack_size(STACK_BYTES).spawn_scoped(scope, move || search(thread));
        let others: Vec<_> = (1..team.threads).map(spawn).collect();
        let mut total = search(0);
        for other in others {
            let Some(summary) = other.ok().and_then(|other| other.join().ok()) else {
                team.leave();
                team.send(&Event::Warning("a thread could not be started; is a worker's memory limit too low?".into()));
                total.stop_reason = StopReason::Failed;
                total.reusable = false;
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
