//! The `muscle-effort` kind.

use super::reaches::read_reaches;
use crate::analysis::kinematics::{Reach, Vector};
use crate::analysis::signal::Path;
use crate::engine::context::Context;
use crate::engine::kind::{Kind, Outputs};
use crate::experiment::check::Check;
use crate::model::limb::muscle_arm::{MUSCLES as NAMES, MuscleArm};
use crate::model::plane::Pair;
use crate::stages::limbs::muscle_arm::read_arm;
use crate::stages::simulate::tables::{MUSCLES, TRIALS};
use crate::table::spec::{Spec, row};
use crate::words::{count, rounded};
use rayon::prelude::*;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

/// Less than this is rounding.
const SHORT_NM: f64 = 0.01;

const SOURCE_TRIALS: Spec = Spec { about: "The source's own.", columns: TRIALS.columns.split_at(1).0, ..TRIALS };

/// Gives the activations of least summed square that would make each path, by the arm's inverse dynamics. Each sample is solved alone, with no outside force and no co-contraction, so this is the least that muscles could do, and no recording of what they did.
#[derive(Serialize, Deserialize, JsonSchema)]
pub struct MuscleEffort {
    /// Simulated or imported reaches.
    #[schemars(extend("x-stage" = "reaches", "x-tables" = ["trials", "trajectories"]))]
    source: String,
    /// The arm that makes them.
    #[schemars(extend("x-stage" = "arm with muscles"))]
    plant: String,
    /// What lies at the arm's resting hand: each reach's start, or the origin of the source's x and y.
    #[schemars(extend("default" = "start", "enum" = ["start", "origin"]))]
    rest_at: String,
}

/// For each sample: the activations, the forces, and the torque that is lacking.
type Efforts = Vec<([f64; 6], [f64; 6], f64)>;

impl Kind for MuscleEffort {
    const NAME: &str = "muscle-effort";
    const ROLES: &[&str] = &["activity"];
    const TABLES: &[Spec] = &[SOURCE_TRIALS, MUSCLES];

    fn check(&self, check: &mut Check) {
        check.add_columns(TRIALS.name, None);
    }

    fn run(&self, context: &Context) -> Result<Outputs, String> {
        let (arm, trials) = (read_arm(context, &self.plant)?, context.table(&self.source, "trials")?);
        if trials.find("start_z_m").is_some() {
            context.warn("the arm moves in a plane, so it follows only x and y of the reaches".to_owned());
        }
        let reaches = read_reaches(&trials, &context.table(&self.source, "trajectories")?, f64::INFINITY)?;
        let all: Vec<Result<Efforts, String>> = reaches.par_iter().map(|reach| self.efforts(&arm, reach)).collect();
        let (mut muscles, mut short_nm) = (context.spool(MUSCLES)?, Vec::new());
        for (row, (reach, efforts)) in reaches.iter().zip(all).enumerate() {
            let trial = trials.cell("trial", row);
            for (&t_s, (activations, forces_n, short)) in
                reach.times_s.iter().zip(efforts.map_err(|cause| format!("in trial {trial}, {cause}"))?)
            {
                short_nm.extend(Some(short).filter(|&short| short > SHORT_NM));
                for (muscle, name) in NAMES.into_iter().enumerate() {
                    muscles.push([trial].into_iter().chain(row![t_s, name, activations[muscle], forces_n[muscle]]))?;
                }
            }
        }
        if !short_nm.is_empty() {
            context.warn(format!(
                "in {}, the muscles cannot give the torque, by up to {} N·m; noise in a path is the usual cause, so try a lower `low_pass_hz`",
                count(short_nm.len(), "sample"),
                rounded(short_nm.iter().copied().fold(0.0, f64::max), 2)
            ));
        }
        Ok(Outputs { spooled: vec![muscles], ..Outputs::of(SOURCE_TRIALS, trials) })
    }
}

impl MuscleEffort {
    fn efforts(&self, arm: &MuscleArm, reach: &Reach) -> Result<Efforts, String> {
        if reach.times_s.len() < 2 {
            return Ok(Vec::new());
        }
        let origin_m = if self.rest_at == "start" { reach.start_m.xy() } else { Pair::zeros() };
        let motion = |i: usize| {
            let at_m = reach.positions_m[i].xy() - origin_m;
            let found = arm
                .angles_for(at_m)
                .and_then(|angles| Some([angles, arm.jacobian(angles).try_inverse()? * reach.velocities_m_s[i].xy()]));
            found.ok_or_else(|| {
                format!("at {} s, the arm cannot reach ({:.3}, {:.3}) m from its resting hand; see `rest_at`, and the arm's resting angles", reach.times_s[i], at_m.x, at_m.y)
            })
        };
        let motions: Vec<[Pair; 2]> = (0..reach.times_s.len()).map(motion).collect::<Result<_, _>>()?;
        let rates: Vec<Vector> = motions.iter().map(|[_, rates]| rates.push(0.0)).collect();
        let accelerations = Path { times_s: reach.times_s.clone(), positions_m: rates }.velocities_m_s();
        let effort = |([angles, rates], acceleration): (&[Pair; 2], Vector)| {
            arm.least_effort([angles.x, angles.y, rates.x, rates.y], acceleration.xy())
        };
        Ok(motions.iter().zip(accelerations).map(effort).collect())
    }
}
