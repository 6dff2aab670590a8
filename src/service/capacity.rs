//! How much work the service takes on.

use std::sync::Arc;
use std::time::Duration;

use tokio::sync::{OwnedSemaphorePermit, Semaphore};
use tonic::{Code, Status};
use tonic_types::{ErrorDetails, StatusExt};

use super::Length;

/// What a refused caller is told to wait.
const RETRY_DELAY: Duration = Duration::from_millis(100);

/// What a service allows its callers.
#[derive(Clone, Copy, Debug)]
pub struct Quotas {
    /// The threads of work at once, and how many of them benchmarks may have.
    pub cores: usize,
    pub benchmark_cores: usize,
    /// The calls that may wait for a core.
    pub queue: usize,
    pub streams: usize,
    pub time: Duration,
    pub draws: u64,
    /// The layouts of one call or batch.
    pub batch: usize,
    /// How long a competing client may be silent.
    pub idle: Duration,
}

impl Quotas {
    /// For a service whose only caller is this process.
    pub fn private() -> Self {
        let cores = fasopt_host::core_count();
        let day = Duration::from_secs(86_400);
        Self {
            cores,
            benchmark_cores: cores,
            queue: 1 << 20,
            streams: 1 << 20,
            time: day,
            draws: 1_000_000_000_000,
            batch: 65_536,
            idle: day,
        }
    }
}

pub struct Capacity {
    pub quotas: Quotas,
    cores: Arc<Semaphore>,
    benchmark_cores: Arc<Semaphore>,
    queue: Semaphore,
    /// While long calls are about, one short call may run beside them, and short ones have a line of their own.
    short_lane: Arc<Semaphore>,
    short_queue: Semaphore,
    /// Each long call holds a copy, whether it runs or waits.
    long_calls: Arc<()>,
    streams: Arc<Semaphore>,
}

/// Cores that are held until this is dropped.
pub struct Turn {
    cores: OwnedSemaphorePermit,
    _benchmark_share: Option<OwnedSemaphorePermit>,
    _long_call: Option<Arc<()>>,
}

impl Turn {
    fn new(cores: OwnedSemaphorePermit, long_call: Option<Arc<()>>) -> Self {
        Self { cores, _benchmark_share: None, _long_call: long_call }
    }

    pub fn cores(&self) -> usize {
        self.cores.num_permits()
    }
}

fn busy(what: &str) -> Status {
    let details = ErrorDetails::with_retry_info(Some(RETRY_DELAY));
    let mut status =
        Status::with_error_details(Code::ResourceExhausted, format!("{what}; try again in {RETRY_DELAY:?}"), details);
    // gRPC's own retry policies read this.
    status.metadata_mut().insert("grpc-retry-pushback-ms", (RETRY_DELAY.as_millis() as u64).into());
    status
}

const NEVER_CLOSED: &str = "the semaphores are never closed";

impl Capacity {
    pub fn new(quotas: Quotas) -> Self {
        let permits = |count| Arc::new(Semaphore::new(count));
        Self {
            quotas,
            cores: permits(quotas.cores),
            benchmark_cores: permits(quotas.benchmark_cores),
            queue: Semaphore::new(quotas.queue),
            short_lane: permits(1),
            short_queue: Semaphore::new(quotas.queue),
            long_calls: Arc::default(),
            streams: permits(quotas.streams),
        }
    }

    /// Waits in line for cores, or fails at once if the line is full.
    pub async fn turn(&self, threads: usize, length: Length) -> Result<Turn, Status> {
        let cores = threads.clamp(1, self.quotas.cores) as u32;
        let may_overtake = length == Length::Short && self.has_long_calls();
        let long_call = (length == Length::Long).then(|| self.long_calls.clone());
        let at_once = self.cores.clone().try_acquire_many_owned(cores).ok();
        if let Some(permit) =
            at_once.or_else(|| may_overtake.then(|| self.short_lane.clone().try_acquire_owned().ok())?)
        {
            return Ok(Turn::new(permit, long_call));
        }
        let queue = if may_overtake { &self.short_queue } else { &self.queue };
        let _place = queue.try_acquire().map_err(|_| busy("the server is busy and its queue is full"))?;
        Ok(Turn::new(self.acquire(cores, may_overtake).await, long_call))
    }

    fn has_long_calls(&self) -> bool {
        Arc::strong_count(&self.long_calls) > 1
    }

    async fn acquire(&self, cores: u32, may_overtake: bool) -> OwnedSemaphorePermit {
        let permit = tokio::select! {
            biased;
            permit = self.cores.clone().acquire_many_owned(cores) => permit,
            permit = self.short_lane.clone().acquire_owned(), if may_overtake => permit,
        };
        permit.expect(NEVER_CLOSED)
    }

    /// Waits for one of the cores that benchmarks may have. Streams are limited, and so is this line.
    pub async fn benchmark_turn(&self) -> Turn {
        let share = self.benchmark_cores.clone().acquire_owned().await.expect(NEVER_CLOSED);
        let leaves_no_core = self.quotas.benchmark_cores == self.quotas.cores;
        let long_call = leaves_no_core.then(|| self.long_calls.clone());
        Turn { _benchmark_share: Some(share), ..Turn::new(self.acquire(1, false).await, long_call) }
    }

    /// Waits for a core on behalf of a stream that is already open, and so must not be refused.
    pub async fn stream_turn(&self) -> Turn {
        Turn::new(self.acquire(1, self.has_long_calls()).await, None)
    }

    pub fn open_stream(&self) -> Result<OwnedSemaphorePermit, Status> {
        self.streams.clone().try_acquire_owned().map_err(|_| busy("the server has as many streams open as it allows"))
    }

    /// The cores at work, the calls that wait, and the open streams.
    pub fn load(&self) -> [usize; 3] {
        let Quotas { cores, queue, streams, .. } = self.quotas;
        [
            cores + 1 - self.cores.available_permits() - self.short_lane.available_permits(),
            2 * queue - self.queue.available_permits() - self.short_queue.available_permits(),
            streams - self.streams.available_permits(),
        ]
    }
}
