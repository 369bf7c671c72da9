//! The `movement-primitives` kind.

use super::strokes::{STROKES, strokes_of};
use super::tables::{DECODERS, ENCODERS, POPULATIONS, RANGES, UNITS, check_size, outputs_of};
use crate::engine::context::Context;
use crate::engine::kind::{Kind, Outputs};
use crate::experiment::check::Check;
use crate::model::nef::lif::LONGEST_STEP_S;
use crate::model::nef::premotor::build;
use crate::stages::tables::formula::{check_formula, rows_where};
use crate::stages::tables::source::Source;
use crate::table::spec::{Spec, row};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

const MOST_STROKES: usize = 500;

/// The premotor cortex of REACH: a dynamic movement primitive for each stroke in a table with the columns `stroke`, `x_m` and `y_m`. A stroke passes its points at even times. The groups are `premotor.clock`, `premotor.x` and `premotor.y`.
#[derive(Serialize, Deserialize, JsonSchema)]
pub struct MovementPrimitives {
    #[serde(flatten)]
    source: Source,
    /// A formula that picks the rows.
    r#where: Option<String>,
    /// Each stroke is a closed loop, driven by an oscillator.
    #[schemars(extend("default" = false))]
    rhythmic: bool,
    /// The time of a stroke, or of one lap.
    #[schemars(range(min = 0.3, max = 30), extend("default" = 3.0))]
    duration_s: f64,
    /// The neurons in all.
    #[schemars(range(min = 50, max = 4e9), extend("default" = 5000))]
    pub neurons: usize,
    /// The time step, which must be the arm's.
    #[schemars(range(min = 1e-5, max = LONGEST_STEP_S), extend("default" = 0.001))]
    dt_s: f64,
}

impl Kind for MovementPrimitives {
    const NAME: &str = "movement-primitives";
    const ROLES: &[&str] = &["primitives", "network"];
    const TABLES: &[Spec] = &[POPULATIONS, UNITS, RANGES, ENCODERS, DECODERS, STROKES];

    fn is_random(&self) -> bool {
        true
    }

    fn check(&self, check: &mut Check) {
        let columns = self.source.columns(check);
        self.r#where.iter().for_each(|condition| check_formula(check, "where", &columns, condition));
        ["stroke", "x_m", "y_m"].iter().for_each(|name| check.require_column("source", &columns, name));
        check_size(check, self.neurons);
    }

    fn run(&self, context: &Context) -> Result<Outputs, String> {
        let points = rows_where(self.source.read(context)?, self.r#where.as_deref())?;
        let (names, strokes): (Vec<_>, Vec<_>) = strokes_of(&points, self.rhythmic)?.into_iter().unzip();
        if !(1..=MOST_STROKES).contains(&strokes.len()) {
            return Err(format!("there are {} strokes, and it takes 1 to {MOST_STROKES}", strokes.len()));
        }
        let mut rows = STROKES.rows();
        for (name, stroke) in names.iter().zip(&strokes) {
            stroke
                .path
                .points
                .iter()
                .for_each(|point| rows.push(row![name, point.x, point.y, self.duration_s, self.rhythmic, self.dt_s]));
        }
        Ok(outputs_of(&build(&strokes, self.duration_s, self.neurons, self.dt_s, context.stream()))
            .and(STROKES, rows.finish()))
    }
}
