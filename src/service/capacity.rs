//! How much work the service takes on.

use std::sync::Arc;
use std::time::Duration;

use tokio::sync::{OwnedSemaphorePermit, Semaphore};
use tonic::{Code, Status};
use tonic_types::{ErrorDetails, StatusExt};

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
    streams: Arc<Semaphore>,
}

/// Cores that are held until this is dropped.
pub struct Turn {
    _permits: (OwnedSemaphorePermit, Option<OwnedSemaphorePermit>),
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
            streams: permits(quotas.streams),
        }
    }

    /// Waits in line for cores, or fails at once if the line is full.
    pub async fn turn(&self, threads: usize) -> Result<Turn, Status> {
        let cores = threads.clamp(1, self.quotas.cores) as u32;
        if let Ok(permit) = self.cores.clone().try_acquire_many_owned(cores) {
            return Ok(Turn { _permits: (permit, None) });
        }
        let _place = self.queue.try_acquire().map_err(|_| busy("the server is busy and its queue is full"))?;
        Ok(Turn { _permits: (self.cores.clone().acquire_many_owned(cores).await.expect(NEVER_CLOSED), None) })
    }

    /// Waits for one of the cores that benchmarks may have. Streams are limited, and so is this line.
    pub async fn benchmark_turn(&self) -> Turn {
        let share = self.benchmark_cores.clone().acquire_owned().await.expect(NEVER_CLOSED);
        Turn { _permits: (self.cores.clone().acquire_owned().await.expect(NEVER_CLOSED), Some(share)) }
    }

    /// Waits for a core on behalf of a stream that is already open, and so must not be refused.
    pub async fn stream_turn(&self) -> Turn {
        Turn { _permits: (self.cores.clone().acquire_owned().await.expect(NEVER_CLOSED), None) }
    }

    pub fn open_stream(&self) -> Result<OwnedSemaphorePermit, Status> {
        self.streams.clone().try_acquire_owned().map_err(|_| busy("the server has as many streams open as it allows"))
    }

    /// The cores at work, the calls that wait, and the open streams.
    pub fn load(&self) -> [usize; 3] {
        let Quotas { cores, queue, streams, .. } = self.quotas;
        [
            cores - self.cores.available_permits(),
            queue - self.queue.available_permits(),
            streams - self.streams.available_permits(),
        ]
    }
}
