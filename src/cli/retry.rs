//! Repeats calls that fail for a reason that may pass. The service keeps no state, so any call may be repeated.

use std::error::Error;
use std::time::Duration;

use tonic::{Code, Status};
use tonic_types::StatusExt;

/// The pause doubles between these two, so the attempts span about nine seconds.
const FIRST_PAUSE: Duration = Duration::from_millis(50);
const LONGEST_PAUSE: Duration = Duration::from_secs(2);
const RETRIES: u32 = 9;

/// Makes a call, and repeats it a few times if the connection is lost, or the server is going or busy.
pub async fn with_retries<T>(mut call: impl AsyncFnMut() -> Result<T, Status>) -> Result<T, Status> {
    let mut pause = FIRST_PAUSE;
    for _ in 0..RETRIES {
        match call().await {
            Err(status) if is_lost(&status) || wanted_pause(&status).is_some() => {
                // Callers that failed together should not come back together.
                let spread = pause.mul_f64(rand::random_range(0.8..1.2));
                tokio::time::sleep(spread.max(wanted_pause(&status).unwrap_or_default())).await;
            }
            result => return result,
        }
        pause = LONGEST_PAUSE.min(2 * pause);
    }
    call().await
}

/// As [`with_retries`], but it waits for as long as a busy server says when to try again.
pub async fn patiently<T>(mut call: impl AsyncFnMut() -> Result<T, Status>) -> Result<T, Status> {
    with_retries(async || {
        loop {
            let result = call().await;
            match result.as_ref().err().and_then(wanted_pause) {
                Some(pause) => tokio::time::sleep(pause).await,
                None => return result,
            }
        }
    })
    .await
}

/// A status has a source only if it was made on this side, of a fault in the connection.
pub fn is_lost(status: &Status) -> bool {
    matches!(status.code(), Code::Unavailable | Code::Unknown) || status.source().is_some()
}

fn wanted_pause(status: &Status) -> Option<Duration> {
    status.get_details_retry_info().filter(|_| status.code() == Code::ResourceExhausted)?.retry_delay
}
