//! `ListOptimizers`.

use fasopt_host::{Catalog, Optimizer, Parameter, ParameterKind, Rejection};

use crate::api;
use crate::bundled::DEFAULT_OPTIMIZER;
use crate::request::features;

pub fn list(catalog: &Catalog) -> api::ListOptimizersResponse {
    let rejected = |Rejection { file, reason }| api::RejectedFile { file, reason };
    api::ListOptimizersResponse {
        optimizers: catalog.optimizers().map(|(optimizer, file)| describe(optimizer, file)).collect(),
        default_optimizer: DEFAULT_OPTIMIZER.into(),
        rejected_files: catalog.rejections().iter().cloned().map(rejected).collect(),
    }
}

fn describe(optimizer: &Optimizer, file: Option<String>) -> api::Optimizer {
    let description = optimizer.description();
    api::Optimizer {
        name: description.name.clone(),
        version: description.version.clone(),
        summary: description.summary.clone(),
        parameters: description.parameters.iter().map(describe_parameter).collect(),
        file: file.unwrap_or_default(),
        sha256: optimizer.sha256().unwrap_or_default().into(),
        thread_safe: description.thread_safe,
        uses_structure: description.uses_structure,
        features: [features::names(&description.features), vec![features::MOTION.into()]].concat(),
    }
}

fn describe_parameter(parameter: &Parameter) -> api::Parameter {
    let (kind, range, choices) = match &parameter.kind {
        ParameterKind::Real(range) => (api::ParameterKind::Real, Some(range), Vec::new()),
        ParameterKind::Integer(range) => (api::ParameterKind::Integer, Some(range), Vec::new()),
        ParameterKind::Boolean => (api::ParameterKind::Boolean, None, Vec::new()),
        ParameterKind::Choice(names) => (api::ParameterKind::Choice, None, names.clone()),
    };
    api::Parameter {
        name: parameter.name.clone(),
        help: parameter.help.clone(),
        kind: kind.into(),
        default_value: parameter.format(parameter.default),
        minimum: range.map(|range| range[0]),
        maximum: range.map(|range| range[1]),
        choices,
    }
}
