//! `Compete`, message by message.

use serde_json::{Value, json};
use tokio::sync::mpsc;
use tokio_stream::wrappers::UnboundedReceiverStream;
use tonic::{Code, Status, Streaming};

use crate::harness::api::compete_response::Step;
use crate::harness::api::{self, StopReason};
use crate::harness::{Server, assert_contains, message, scenario};

struct Competitor {
    outbox: mpsc::UnboundedSender<api::CompeteRequest>,
    answers: Streaming<api::CompeteResponse>,
    start: Vec<f64>,
}

impl Competitor {
    async fn enter(server: &Server, budget: Value) -> Self {
        let (outbox, steps) = mpsc::unbounded_channel();
        outbox.send(message(json!({"entry": {"contender": "mine", "problem": {"name": "p", "scenario": scenario()}, "budget": budget}}))).unwrap();
        let mut answers =
            server.client().await.compete(UnboundedReceiverStream::new(steps)).await.unwrap().into_inner();
        let Some(Step::Challenge(challenge)) = answers.message().await.unwrap().unwrap().step else {
            panic!("no challenge")
        };
        Self { outbox, answers, start: challenge.start_wavelengths }
    }

    async fn next(&mut self) -> Result<Step, Status> {
        Ok(self.answers.message().await?.unwrap().step.unwrap())
    }

    async fn send(&mut self, layouts: &[f64], gradients: bool) -> Result<Step, Status> {
        let batch = api::Batch {
            true_rates: false,
            layouts: layouts.iter().flat_map(|value| value.to_le_bytes()).collect(),
            user_rates: false,
            gradients,
        };
        self.outbox.send(api::CompeteRequest { step: Some(api::compete_request::Step::Batch(batch)) }).unwrap();
        self.next().await
    }

    fn stretched(&self, factors: &[f64]) -> Vec<f64> {
        factors.iter().flat_map(|factor| self.start.iter().map(move |value| value * factor)).collect()
    }
}

#[tokio::test]
async fn the_server_keeps_the_count_and_only_feasible_layouts() {
    let server = Server::start(&[]);
    let mut competitor = Competitor::enter(&server, json!({"max_evaluations": 4})).await;
    // The second is outside the region and scores higher, and the fifth is past the budget.
    let Step::Scores(scores) = competitor.send(&competitor.stretched(&[2.0, 9.0]), true).await.unwrap() else {
        panic!("no scores")
    };
    let rates: Vec<f64> = scores.min_rates.as_chunks().0.iter().map(|bytes| f64::from_le_bytes(*bytes)).collect();
    assert!(rates[1] > rates[0] && scores.gradients.len() == 2 * 5 * 18 * 8, "{rates:?}");
    let Step::Run(run) = competitor.send(&competitor.stretched(&[1.0, 1.0, 6.0]), false).await.unwrap() else {
        panic!("no run")
    };
    let solution = run.solution.unwrap();
    assert_eq!(
        (solution.stop_reason(), solution.evaluations, solution.gradient_evaluations),
        (StopReason::EvaluationLimit, 4, 2)
    );
    assert!((solution.min_rate_bps_hz - rates[0]).abs() < 1e-12 && run.over_network);
    assert_eq!(run.trace.unwrap().evaluations, [1]);
}

#[tokio::test]
async fn a_wrong_batch_gets_a_clear_status() {
    let server = Server::start(&[]);
    for (layouts, expected) in
        [(vec![0.0; 17], "has 136 bytes"), (vec![f64::NAN; 18], "has NaN at coordinate 0 of layout 0")]
    {
        let status =
            Competitor::enter(&server, json!({"max_evaluations": 9})).await.send(&layouts, false).await.unwrap_err();
        assert_eq!(status.code(), Code::InvalidArgument);
        assert_contains(status.message(), expected);
    }
}

#[tokio::test]
async fn a_client_that_stalls_runs_out_of_time_or_is_dropped() {
    let server = Server::start(&["--max-idle", "1s"]);
    let Step::Run(run) = Competitor::enter(&server, json!({"time_limit": "0.05s"})).await.next().await.unwrap() else {
        panic!("no run")
    };
    assert_contains(&run.failure, "no feasible layout");
    let status = Competitor::enter(&server, json!({"max_evaluations": 9})).await.next().await.unwrap_err();
    assert_eq!(status.code(), Code::DeadlineExceeded);
    assert_contains(status.message(), "sent nothing for 1s");
}
