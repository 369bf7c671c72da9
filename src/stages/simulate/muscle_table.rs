//! The table `muscles`, for any limb that senses a `NAME_activation` and a `NAME_force_n`.

use super::recorder::time_of;
use super::tables::MUSCLES;
use crate::engine::context::Context;
use crate::engine::spool::Spool;
use crate::model::trial::any_limb::AnyLimb;
use crate::model::trial::recording::{Recording, Trial};
use crate::table::column::Values;

pub struct MuscleTable {
    dt_s: f64,
    muscles: Vec<Muscle>,
    pub rows: Spool,
}

/// Its name, and the places of its activation and its force among the senses after the hand's.
type Muscle = (String, [usize; 2]);

pub fn muscles_of(limb: &dyn AnyLimb) -> Vec<Muscle> {
    let senses = limb.signals().senses.split_off(4);
    let muscle = |(place, sense): (usize, &String)| {
        let name = sense.strip_suffix("_activation")?;
        Some((name.to_owned(), [place, senses.iter().position(|other| *other == format!("{name}_force_n"))?]))
    };
    senses.iter().enumerate().filter_map(muscle).collect()
}

impl MuscleTable {
    /// None for a limb with no muscles.
    pub fn new(context: &Context, limb: &dyn AnyLimb) -> Result<Option<Self>, String> {
        let muscles = muscles_of(limb);
        (!muscles.is_empty())
            .then(|| Ok(Self { dt_s: limb.dt_s(), muscles, rows: context.spool(MUSCLES)? }))
            .transpose()
    }

    pub fn add(&mut self, trial: &Trial, recording: &Recording) -> Result<(), String> {
        let rows = recording.details.len() * self.muscles.len();
        let (mut names, mut numbers) = (Vec::with_capacity(rows), [0; 3].map(|_| Vec::with_capacity(rows)));
        for (detail, sample) in recording.details.iter().zip(&recording.samples) {
            let t_s = time_of(sample.step, self.dt_s);
            for (name, [activation, force]) in &self.muscles {
                names.push(name.as_str());
                let values = [t_s, detail.senses[*activation], detail.senses[*force]];
                numbers.iter_mut().zip(values).for_each(|(column, value)| column.push(value));
            }
        }
        let [times_s, activations, forces_n] = numbers.map(Values::from);
        let trials = vec![trial.index as i32 + 1; rows];
        self.rows.append(&MUSCLES.table(vec![trials.into(), times_s, names.into(), activations, forces_n]))
    }
}
