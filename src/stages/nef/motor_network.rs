//! The `motor-network` kind.

use super::tables::{DECODERS, ENCODERS, POPULATIONS, RANGES, UNITS, check_size, outputs_of};
use crate::engine::context::Context;
use crate::engine::kind::{Kind, Outputs};
use crate::experiment::check::Check;
use crate::model::nef::motor::{Workspace, build};
use crate::model::plane::Pair;
use crate::stages::laws::gains::{GAINS, read_arm_law};
use crate::stages::limbs::links::LINKS;
use crate::table::spec::Spec;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

/// The sensory cortex, motor cortex and cerebellum of REACH (DeWolf et al. 2016), in leaky integrate-and-fire neurons. Its groups are `s1`, with a population for each sense; `m1.error`, `m1.transform`, `m1.product` and `m1.posture`; and `cerebellum.momentum` and `cerebellum.adaptive`.
#[derive(Serialize, Deserialize, JsonSchema)]
pub struct MotorNetwork {
    /// The law that its decoders are solved for.
    #[schemars(extend("x-stage" = "arm law"))]
    law: String,
    /// The neurons in all.
    #[schemars(range(min = 250, max = 4e9), extend("default" = 25_000))]
    pub neurons: usize,
    /// It represents postures with the hand up to this far from rest.
    #[schemars(range(min = 0.001, max = 30), extend("default" = 0.5))]
    workspace_m: f64,
    /// It represents speeds of the hand up to this.
    #[schemars(range(min = 0.001, max = 1000), extend("default" = 1.8))]
    speed_m_s: f64,
    /// It represents distances from hand to goal up to this.
    #[schemars(range(min = 0.001, max = 60), extend("default" = 0.5))]
    error_m: f64,
}

impl Kind for MotorNetwork {
    const NAME: &str = "motor-network";
    const ROLES: &[&str] = &["controller", "arm controller", "network"];
    const TABLES: &[Spec] = &[POPULATIONS, UNITS, RANGES, ENCODERS, DECODERS, GAINS, LINKS];

    fn is_random(&self) -> bool {
        true
    }

    fn check(&self, check: &mut Check) {
        check_size(check, self.neurons);
    }

    fn run(&self, context: &Context) -> Result<Outputs, String> {
        let law = read_arm_law(context, &self.law)?;
        let mut edge = (0..36)
            .map(|i| libm::sincos(f64::from(10 * i).to_radians()))
            .map(|(sin, cos)| Pair::new(cos, sin) * self.workspace_m);
        if let Some(point) = edge.find(|&point| law.limb.angles_for(point).is_none()) {
            return Err(format!(
                "the arm cannot reach ({:.3}, {:.3}) m; lower `workspace_m`, or bend the resting arm",
                point.x, point.y
            ));
        }
        let workspace = Workspace { radius_m: self.workspace_m, speed_m_s: self.speed_m_s, error_m: self.error_m };
        let outputs = outputs_of(&build(&law, workspace, self.neurons, context.stream()));
        Ok(outputs.and(GAINS, context.table(&self.law, GAINS.name)?).and(LINKS, context.table(&self.law, LINKS.name)?))
    }
}
