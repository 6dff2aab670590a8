//! The `optimizers` list.

use fasopt_study::sweep::{Baseline, Method};
use fasopt_study::variant::Variant;

use crate::bundled::DEFAULT_OPTIMIZER;
use crate::files::Field;
use crate::request::Invalid;

/// A listed `spread` counts as an optimizer until [`resolve_spread`] has decided.
pub fn read(field: Option<Field>) -> Result<Vec<Method>, Invalid> {
    let Some(field) = field else {
        return Ok(vec![
            Method::Optimizer(Variant::plain(DEFAULT_OPTIMIZER)),
            Method::Baseline(Baseline::Fixed),
            Method::Baseline(Baseline::Spread),
        ]);
    };
    let mut methods = Vec::new();
    for item in field.items()? {
        let text = item.text()?;
        let refuse = |rule: String| Invalid::new(&item.path, format!("is {text:?}; {rule}"));
        let variant: Variant = text.parse().map_err(refuse)?;
        let method = if Baseline::Fixed.is_named_by(&variant) {
            as_baseline(Baseline::Fixed, &variant).map_err(refuse)?
        } else {
            Method::Optimizer(variant)
        };
        if methods.contains(&method) {
            return Err(refuse("that is listed twice".into()));
        }
        methods.push(method);
    }
    Ok(methods)
}

/// Makes a listed `spread` the baseline, unless one of the `optimizers` on offer has that name.
pub fn resolve_spread(methods: &mut [Method], optimizers: &[String]) -> Result<(), Invalid> {
    for (index, method) in methods.iter_mut().enumerate() {
        let Method::Optimizer(variant) = method else { continue };
        if Baseline::Spread.is_named_by(variant) && !optimizers.contains(&variant.optimizer) {
            *method = as_baseline(Baseline::Spread, variant).map_err(|rule| {
                let complaint = format!("is {:?}; {rule}, and no optimizer has that name", variant.to_string());
                Invalid::new(format!("optimizers[{index}]"), complaint)
            })?;
        }
    }
    Ok(())
}

fn as_baseline(baseline: Baseline, variant: &Variant) -> Result<Method, String> {
    if variant.parameters.is_empty() {
        Ok(Method::Baseline(baseline))
    } else {
        Err(format!("the {} array has no parameters", baseline.name()))
    }
}
