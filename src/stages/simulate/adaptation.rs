//! The keys of learning from trial to trial.

use crate::model::control::adaptation::{Adapting, Process, mobility};
use crate::model::trial::simulation::Simulation;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use std::sync::Arc;

pub const CANNOT_PREDICT: &str = "learning needs errors of prediction: use `optimal-feedback` on a `point-mass`, or give the loop a `forward_model` and an `estimator`";

#[derive(Serialize, Deserialize, JsonSchema)]
pub struct Adaptation {
    /// The share of what the fast process has learned that is left after a trial. The defaults are those of Smith et al. (2006).
    #[schemars(range(min = 0, max = 1), extend("default" = 0.59))]
    fast_retention: f64,
    /// The share of a trial's error that it learns.
    #[schemars(range(min = 0, max = 1), extend("default" = 0.21))]
    fast_rate: f64,
    /// The same for the slow process.
    #[schemars(range(min = 0, max = 1), extend("default" = 0.992))]
    slow_retention: f64,
    /// The share of a trial's error that the slow process learns.
    #[schemars(range(min = 0, max = 1), extend("default" = 0.02))]
    slow_rate: f64,
}

impl Adaptation {
    pub fn given_to(&self, simulation: Simulation<'static>) -> Result<Simulation<'static>, String> {
        let limb = simulation.limb.linear().filter(|_| simulation.outline.predicts);
        let controller = Arc::new(Adapting {
            controller: simulation.controller.clone(),
            processes: vec![
                Process { retention: self.fast_retention, rate: self.fast_rate },
                Process { retention: self.slow_retention, rate: self.slow_rate },
            ],
            learned_share: 0.0,
            mobility: mobility(&limb.ok_or_else(|| format!("adaptation: {CANNOT_PREDICT}"))?),
        });
        Ok(simulation.under(controller))
    }
}
