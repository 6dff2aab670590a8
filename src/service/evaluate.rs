//! `Evaluate`.

use fasopt_model::Kernel;
use tonic::Status;

use super::Call;
use crate::api;
use crate::request::{Invalid, ValidScenario};

/// So many rates fit in the 4 MiB that clients accept by default.
const MAX_RATES: usize = 400_000;
/// Work of up to about 50 µs costs less than handing it to another thread.
const INLINE_WORK: usize = 50_000;

pub async fn evaluate(call: Call, request: api::EvaluateRequest) -> Result<api::EvaluateResponse, Status> {
    let (antennas, users) =
        request.scenario.as_ref().map_or((0, 0), |scenario| (scenario.antennas() as usize, scenario.users.len()));
    let work = request.layouts.len().saturating_mul(antennas).saturating_mul(antennas + (users + 10).pow(2));
    // Finding the fixed array can take a search.
    if !request.layouts.is_empty() && work <= INLINE_WORK {
        score(&call, &request)
    } else {
        call.spawn(call.turn(None).await?, move |call| score(call, &request)).await
    }
}

fn score(call: &Call, request: &api::EvaluateRequest) -> Result<api::EvaluateResponse, Status> {
    let problem = ValidScenario::new(request.scenario.as_ref())?;
    let (count, users) = (request.layouts.len(), problem.model.users());
    let most = call.quotas().batch.min(MAX_RATES / users);
    if count > most {
        return Err(
            Invalid::new("layouts", format!("has {count} entries; with {users} users the most is {most}")).into()
        );
    }
    let mut kernel = Kernel::new(&problem.model);
    let mut evaluate = |layout: &[f64]| {
        let mut rates_bps_hz = vec![0.0; users];
        let min_rate_bps_hz = kernel.rates(layout, &mut rates_bps_hz);
        let violations = problem.violations(layout);
        api::Evaluation { rates_bps_hz, min_rate_bps_hz, feasible: violations.is_empty(), violations, layout: None }
    };
    let mut evaluations = Vec::with_capacity(count);
    for (index, layout) in request.layouts.iter().enumerate() {
        if call.should_stop() {
            return Err(call.interruption());
        }
        evaluations.push(evaluate(
            &problem.layout(layout).map_err(|invalid| invalid.within(format_args!("layouts[{index}]")))?,
        ));
    }
    if count == 0 {
        let layout = problem.fixed_array()?;
        let evaluation = evaluate(&problem.in_wavelengths(&layout));
        evaluations.push(api::Evaluation { layout: Some(layout), ..evaluation });
    }
    Ok(api::EvaluateResponse { evaluations, warnings: problem.warnings })
}
