//! Metrics, and a log line for each call. Every label comes from a fixed list.

use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant};

use prometheus_client::metrics::counter::{ConstCounter, Counter};
use prometheus_client::metrics::family::Family;
use prometheus_client::metrics::gauge::ConstGauge;
use prometheus_client::metrics::histogram::{Histogram, exponential_buckets};
use prometheus_client::registry::Registry;
use tonic::metadata::MetadataMap;
use tonic::{Code, Status};

use super::Shared;

/// A caller's header is logged up to this length.
const MAX_HEADER_CHARACTERS: usize = 128;
/// A busy server logs no more than one refusal in this time, since a line costs as much as the refusal. All are counted.
const REFUSAL_INTERVAL: Duration = Duration::from_millis(100);

type Method = [(&'static str, &'static str); 1];

pub struct Metrics {
    calls: Family<[(&'static str, String); 2], Counter>,
    seconds: Family<Method, Histogram, fn() -> Histogram>,
    pub gap: Histogram,
    pub unauthenticated: Counter,
    last_logged_refusal: Mutex<Option<Instant>>,
}

impl Default for Metrics {
    fn default() -> Self {
        Self {
            calls: Family::default(),
            seconds: Family::new_with_constructor(|| Histogram::new(exponential_buckets(2.5e-4, 2.0, 24))),
            gap: Histogram::new([1e-5, 1e-3, 0.003, 0.01, 0.03, 0.1, 0.2, 0.5]),
            unauthenticated: Counter::default(),
            last_logged_refusal: Mutex::default(),
        }
    }
}

impl Metrics {
    fn may_log_a_refusal(&self) -> bool {
        let mut last = self.last_logged_refusal.lock().unwrap_or_else(PoisonError::into_inner);
        let is_due = last.is_none_or(|last| last.elapsed() >= REFUSAL_INTERVAL);
        if is_due {
            *last = Some(Instant::now());
        }
        is_due
    }
}

impl Shared {
    /// Every metric, as OpenMetrics text.
    pub fn metrics_text(&self) -> String {
        let (mut registry, metrics) = (Registry::with_prefix("fasopt"), &self.metrics);
        let [busy, queued, streams] = self.capacity.load().map(|count| ConstGauge::new(count as i64));
        registry.register("calls", "Calls that have ended", metrics.calls.clone());
        registry.register("call_duration_seconds", "Time from a call's arrival to its end", metrics.seconds.clone());
        registry.register("unauthenticated_calls", "Calls refused for their token", metrics.unauthenticated.clone());
        registry.register(
            "solution_gap_ratio",
            "Share by which solutions fall short of their upper bound",
            metrics.gap.clone(),
        );
        registry.register(
            "worker_restarts",
            "Worker processes lost to a fault or retired",
            ConstCounter::new(fasopt_host::workers_lost()),
        );
        registry.register("cores", "Cores that the server may use", ConstGauge::new(self.capacity.quotas.cores as i64));
        registry.register("busy_cores", "Cores at work", busy);
        registry.register("queued_calls", "Calls that wait for a core", queued);
        registry.register("open_streams", "Streaming calls in progress", streams);
        let mut text = String::new();
        prometheus_client::encoding::text::encode(&mut text, &registry).expect("writing to a string does not fail");
        text
    }
}

/// Records a call when it is dropped. A call that was given no outcome was cancelled.
pub struct CallRecord {
    shared: Arc<Shared>,
    method: &'static str,
    started: Instant,
    code: Code,
    request_id: Option<String>,
    traceparent: Option<String>,
}

impl CallRecord {
    pub fn new(shared: Arc<Shared>, method: &'static str, metadata: &MetadataMap) -> Self {
        let header = |key| Some(metadata.get(key)?.to_str().ok()?.chars().take(MAX_HEADER_CHARACTERS).collect());
        Self {
            shared,
            method,
            started: Instant::now(),
            code: Code::Cancelled,
            request_id: header("x-request-id"),
            traceparent: header("traceparent"),
        }
    }

    pub fn note<T>(&mut self, outcome: &Result<T, Status>) {
        self.code = outcome.as_ref().map_or_else(Status::code, |_| Code::Ok);
    }
}

impl Drop for CallRecord {
    fn drop(&mut self) {
        let (method, code, seconds) = (self.method, format!("{:?}", self.code), self.started.elapsed().as_secs_f64());
        let (request_id, traceparent) = (self.request_id.as_deref(), self.traceparent.as_deref());
        if self.code != Code::ResourceExhausted || self.shared.metrics.may_log_a_refusal() {
            tracing::info!(method, code, seconds, request_id, traceparent, "call");
        }
        self.shared.metrics.seconds.get_or_create(&[("method", method)]).observe(seconds);
        self.shared.metrics.calls.get_or_create(&[("method", method.into()), ("code", code)]).inc();
    }
}
