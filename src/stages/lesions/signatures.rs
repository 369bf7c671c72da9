//! The tables by which an atlas and its subjects meet: the distinct reaches, and signatures of them.

use crate::analysis::kinematics::{Reach, Vector};
use crate::analysis::profile::{Profile, Spread, Subject};
use crate::analysis::signature::{FEATURES, Signature, signature};
use crate::model::plane::Pair;
use crate::stages::people::subject::SAME_LINE;
use crate::table::Table;
use crate::table::cell::Cell;
use crate::table::cell::Type::{Float, Int};
use crate::table::spec::{ColumnSpec, Rows, Spec, row};
use crate::words::rounded;

/// How far a subject's start, target and sampling rate may be from the atlas's, as a share.
const TOLERANCE: f64 = 0.05;

const CONDITION: ColumnSpec = ("condition", Int, "", "the distinct reach, from 1");
const FEATURE: ColumnSpec = (
    "feature",
    Int,
    "",
    "1 to 5: x from the start (m) at 10, 20, 35, 60 and 100% of `duration_s` after onset; 6, 7: ln of its acceleration, early and late; 8 to 14: the same for y",
);

pub const CONDITIONS: Spec = Spec {
    name: "conditions",
    about: "The task's distinct reaches, and how they were sampled.",
    columns: &[
        CONDITION,
        ("start_x_m", Float, "m", "start, rightward"),
        ("start_y_m", Float, "m", "start, forward"),
        ("target_x_m", Float, "m", "target, rightward"),
        ("target_y_m", Float, "m", "target, forward"),
        ("duration_s", Float, "s", "the time that inference looks at"),
        ("sample_rate_hz", Float, "Hz", "rate of the samples"),
        ("low_pass_hz", Float, "Hz", "cut-off of the filter, if there was one"),
        ("repeats", Int, "", "how often each lesion made it"),
    ],
};

pub const PROFILES: Spec = Spec {
    name: "profiles",
    about: "What inference knows of each lesion. With `people`, the conditions are counted on through each control in turn.",
    columns: &[
        ("lesion", Int, "", "its number"),
        CONDITION,
        FEATURE,
        ("mean", Float, "", "over the repeats"),
        ("sd", Float, "", "SD over the repeats"),
    ],
};

pub const SIGNATURES: Spec = Spec {
    name: "signatures",
    about: "Each trial of each simulated subject.",
    columns: &[("subject", Int, "", "its number"), CONDITION, FEATURE, ("value", Float, "", "the feature's value")],
};

pub const CONTROLS: Spec = Spec {
    name: "controls",
    about: "With `people`: each recorded trial of each control, after their name as `person`.",
    ..SIGNATURES
};

#[derive(Clone, Copy, PartialEq)]
pub struct Condition {
    /// Start x, start y, target x, target y.
    pub ends_m: [f64; 4],
    pub duration_s: f64,
    pub rate_hz: f64,
    pub low_pass_hz: Option<f64>,
}

impl Condition {
    /// The condition that a reach was made in, as far as its samples tell.
    pub fn of(reach: &Reach, low_pass_hz: Option<f64>) -> Self {
        let (first_s, last_s) = (reach.times_s[0], reach.times_s[reach.times_s.len() - 1]);
        let ends_m = [reach.start_m.x, reach.start_m.y, reach.target_m.x, reach.target_m.y];
        Self { ends_m, duration_s: last_s, rate_hz: (reach.times_s.len() - 1) as f64 / (last_s - first_s), low_pass_hz }
    }

    /// A reach that goes a little another way is first turned and stretched onto this one's line.
    pub fn signature(&self, reach: &Reach) -> Signature {
        let (from, to) = ((reach.target_m - reach.start_m).xy(), self.line_m());
        let [cos, sin] = if from == to || from == Pair::zeros() {
            [1.0, 0.0]
        } else {
            [from.dot(&to), from.perp(&to)].map(|part| part / from.norm_squared())
        };
        let moved = |point: &Vector| {
            let gone = point - reach.start_m;
            Vector::new(cos * gone.x - sin * gone.y, sin * gone.x + cos * gone.y, 0.0)
        };
        let (start_m, positions_m) = (Vector::zeros(), reach.positions_m.iter().map(moved).collect());
        let reach = Reach {
            load_ns_per_m: None,
            start_m,
            target_m: to.push(0.0),
            times_s: reach.times_s.clone(),
            positions_m,
            velocities_m_s: Vec::new(),
        };
        signature(&reach, self.duration_s)
    }

    /// Which of an atlas's conditions this is, or else why it is none of them.
    pub fn find_in(&self, atlas: &[Self], may_stop_early: bool) -> Result<usize, String> {
        let apart_m = |other: &Self| (0..4).map(|i| (self.ends_m[i] - other.ends_m[i]).abs()).fold(0.0, f64::max);
        let index = self.nearest(atlas, apart_m, TOLERANCE)?;
        if self.duration_s < atlas[index].duration_s - 1.5 / atlas[index].rate_hz && !may_stop_early {
            let [subject, atlas] = [self, &atlas[index]].map(|side| rounded(side.duration_s, 3));
            return Err(format!("it lasts {subject} s, and the atlas's {atlas} s; shorten the atlas's `task`"));
        }
        self.treated_as(&atlas[index]).map(|()| index)
    }

    /// The same among the conditions of people, who start where they like and stop when they are done.
    pub fn along_same_line(&self, atlas: &[Self]) -> Result<usize, String> {
        self.nearest(atlas, |other| (self.line_m() - other.line_m()).norm(), SAME_LINE)
    }

    pub fn treated_as(&self, atlas: &Self) -> Result<(), String> {
        if (self.rate_hz / atlas.rate_hz - 1.0).abs() <= TOLERANCE && self.low_pass_hz == atlas.low_pass_hz {
            return Ok(());
        }
        let filter = |hz: Option<f64>| hz.map_or("unfiltered".to_owned(), |hz| format!("filtered at {hz} Hz"));
        let [subject, atlas] =
            [self, atlas].map(|side| format!("{} Hz and {}", rounded(side.rate_hz, 3), filter(side.low_pass_hz)));
        Err(format!("it is sampled at {subject}, and the atlas at {atlas}; name the recording in the atlas's `like`"))
    }

    /// `tolerance` is a share of the atlas's distance.
    fn nearest(&self, atlas: &[Self], apart_m: impl Fn(&Self) -> f64, tolerance: f64) -> Result<usize, String> {
        let order = |&i: &usize| (apart_m(&atlas[i]), (atlas[i].duration_s - self.duration_s).abs());
        let index = (0..atlas.len())
            .reduce(|best, i| if order(&i) < order(&best) { i } else { best })
            .ok_or("the atlas has no reaches")?;
        if apart_m(&atlas[index]) <= tolerance * atlas[index].line_m().norm() {
            return Ok(index);
        }
        let [subject, atlas] = [self, &atlas[index]].map(|side| {
            let [x, y, target_x, target_y] = side.ends_m.map(|value| rounded(value, 3));
            format!("from ({x}, {y}) to ({target_x}, {target_y}) m")
        });
        Err(format!("it goes {subject}, and the atlas's nearest reach {atlas}; give the atlas this `task`"))
    }

    fn line_m(&self) -> Pair {
        Pair::new(self.ends_m[2] - self.ends_m[0], self.ends_m[3] - self.ends_m[1])
    }
}

pub fn conditions_table(conditions: &[Condition], repeats: usize) -> Table {
    let mut rows = CONDITIONS.rows();
    for (i, condition) in conditions.iter().enumerate() {
        let [x, y, target_x, target_y] = condition.ends_m;
        rows.push(row![
            i + 1,
            x,
            y,
            target_x,
            target_y,
            condition.duration_s,
            condition.rate_hz,
            condition.low_pass_hz,
            repeats
        ]);
    }
    rows.finish()
}

pub fn read_conditions(table: &Table) -> Vec<Condition> {
    let condition = |row: usize| {
        let value = |name: &str| table.cell(name, row).number();
        let [x, y, target_x, target_y, duration_s, rate_hz] =
            std::array::from_fn(|i| value(CONDITIONS.columns[i + 1].0).unwrap_or(f64::NAN));
        Condition { ends_m: [x, y, target_x, target_y], duration_s, rate_hz, low_pass_hz: value("low_pass_hz") }
    };
    (0..table.rows()).map(condition).collect()
}

pub fn push_profile(rows: &mut Rows, lesion: usize, profile: &Profile) {
    for (condition, spread) in profile.iter().enumerate() {
        (0..FEATURES).for_each(|k| rows.push(row![lesion, condition + 1, k + 1, spread.mean[k], spread.sd[k]]));
    }
}

pub fn read_profiles(table: &Table, conditions: usize) -> Result<Vec<Profile>, String> {
    let (means, sds) = (table.numbers("mean")?, table.numbers("sd")?);
    let mut spreads = means.as_chunks().0.iter().zip(sds.as_chunks().0).map(|(mean, sd)| Spread::new(*mean, *sd));
    Ok((0..table.rows() / FEATURES / conditions).map(|_| spreads.by_ref().take(conditions).collect()).collect())
}

pub fn push_subject(rows: &mut Rows, number: usize, subject: &Subject) {
    for (condition, signatures) in subject.iter().enumerate() {
        for (k, &value) in signatures.iter().flat_map(|signature| signature.iter().enumerate()) {
            rows.push([number.into(), (condition + 1).into(), (k + 1).into(), Cell::from(value)]);
        }
    }
}

/// Subjects are numbered from 1. `places` gives the atlas's place for each of their conditions.
pub fn read_subjects(table: &Table, places: &[usize], conditions: usize) -> Result<Vec<Subject>, String> {
    let (numbers, of_rows, values) = (table.numbers("subject")?, table.numbers("condition")?, table.numbers("value")?);
    let mut subjects = vec![vec![Vec::<Signature>::new(); conditions]; numbers.last().map_or(0, |&last| last as usize)];
    for (signature, row) in values.as_chunks().0.iter().zip((0..).step_by(FEATURES)) {
        subjects[numbers[row] as usize - 1][places[of_rows[row] as usize - 1]].push(*signature);
    }
    Ok(subjects)
}
