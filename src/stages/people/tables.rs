//! The tables of a fit.

use crate::table::cell::Type::{Bool, Float, Int, Text};
use crate::table::spec::{ColumnSpec, Spec};

/// It keeps the type that it has in the source.
const SUBJECT: ColumnSpec = ("subject", Text, "", "the subject, as the source has it");
const MODEL: ColumnSpec = ("model", Text, "", "a shipped model, or the stage of a user's");
const PARAMETER: ColumnSpec = ("parameter", Text, "", "its name, which ends in its unit");
const DISTANCE: ColumnSpec =
    ("distance", Float, "", "from the twins to reaches that they never saw, in SDs of the person");
const OWN_DISTANCE: ColumnSpec =
    ("own_distance", Float, "", "the same from one half of the person's reaches to the other");

pub const SCORES: Spec = Spec {
    name: "scores",
    about: "Each model on each subject. A distance is the mean over the rows of `measures`.",
    columns: &[
        SUBJECT,
        MODEL,
        DISTANCE,
        OWN_DISTANCE,
        ("best", Bool, "", "whether no model of this subject is nearer"),
        ("profile_error", Float, "", "root mean square error of the mean speed after onset, over its peak"),
    ],
};

pub const PARAMETERS: Spec = Spec {
    name: "parameters",
    about: "The free parameters, fitted to all of the subject's reaches.",
    columns: &[
        SUBJECT,
        MODEL,
        PARAMETER,
        ("estimate", Float, "", "the value that fits best"),
        ("ci_low", Float, "", "lower end of the 95% interval"),
        ("ci_high", Float, "", "upper end of the 95% interval"),
        (
            "identified",
            Bool,
            "",
            "whether the reaches fix it; if not, the estimate says little more than the prior did",
        ),
        ("scale", Text, "", "log or linear: the scale of its prior and of its error"),
        ("standard_error", Float, "", "of the estimate, on that scale"),
    ],
};

pub const FIXED: Spec = Spec {
    name: "fixed",
    about: "The parameters that were not fitted.",
    columns: &[SUBJECT, MODEL, PARAMETER, ("value", Float, "", "the value that it was held at")],
};

pub const MEASURED: Spec = Spec {
    name: "measures",
    about: "The distances in each measure, with the means and SDs behind them.",
    columns: &[
        SUBJECT,
        MODEL,
        ("block", Text, "", "the block, if the fit has any"),
        ("measure", Text, "", "a column of `metrics`"),
        DISTANCE,
        OWN_DISTANCE,
        ("mean", Float, "", "the person's mean, in the measure's unit"),
        ("sd", Float, "", "the person's SD"),
        ("twin_mean", Float, "", "the twins' mean"),
        ("twin_sd", Float, "", "the twins' SD"),
    ],
};

pub const SUBJECTS: Spec = Spec {
    name: "subjects",
    about: "One row per subject, with `group` if the source has it.",
    columns: &[
        SUBJECT,
        ("trials", Int, "", "its usable trials"),
        ("verdict", Text, "", "near, not near or not fitted"),
        ("best_model", Text, "", "the nearest model"),
        DISTANCE,
        OWN_DISTANCE,
        ("furthest_in", Text, "", "the measure in which that model's distance most exceeds the own distance"),
        ("note", Text, "", "why it is not fitted, or what was assumed or passed over"),
    ],
};

/// What the fit of one subject adds to `subjects`.
pub const VERDICT: Spec = Spec { columns: SUBJECTS.columns.split_at(2).1, ..SUBJECTS };

pub const HALVES: Spec = Spec {
    name: "halves",
    about: "The trials that were fitted. Each half is judged by the fit to the other.",
    columns: &[
        SUBJECT,
        ("trial", Int, "", "its number in the source"),
        ("half", Int, "", "1 or 2; missing in a block of too few trials to split"),
    ],
};

pub const PATHS: Spec = Spec {
    name: "paths",
    about: "For the report: a few of each subject's reaches, and a twin of each by the best model.",
    columns: &[
        SUBJECT,
        ("who", Text, "", "person or twin"),
        ("reach", Int, "", "the same for a reach and its twin"),
        ("t_s", Float, "s", "time from onset"),
        ("x_m", Float, "m", "from the start, rightward"),
        ("y_m", Float, "m", "from the start, forward"),
        ("speed_m_s", Float, "m/s", "speed"),
    ],
};

pub fn without_subject(spec: Spec) -> Spec {
    Spec { columns: &spec.columns[1..], ..spec }
}
