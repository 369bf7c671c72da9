//! The tables that every model and importer of reaches writes.

use crate::table::cell::Type::{Bool, Float, Int, Text};
use crate::table::spec::{ColumnSpec, Spec};

const TRIAL: ColumnSpec = ("trial", Int, "", "number of the trial, from 1");
const TIME: ColumnSpec = ("t_s", Float, "s", "time from the go signal");
const NETWORK: ColumnSpec = ("network", Text, "", "the network's stage");
const NEURON: ColumnSpec = ("neuron", Int, "", "the neuron's number in that network, from 1");

pub const TRIALS: Spec = Spec {
    name: "trials",
    about: "One row per reach.",
    columns: &[
        TRIAL,
        ("start_x_m", Float, "m", "start, rightward"),
        ("start_y_m", Float, "m", "start, forward"),
        ("target_x_m", Float, "m", "target, rightward"),
        ("target_y_m", Float, "m", "target, forward"),
        ("direction_deg", Float, "°", "direction from start to target, counter-clockwise from +x"),
        ("diverged", Bool, "", "whether the hand ran away, which ends the trial"),
        ("diverged_at_s", Float, "s", "when it did"),
    ],
};

/// The force on the hand from outside, where it is known: a robot's, or that of a channel's walls.
pub const LOAD: [ColumnSpec; 2] = [
    ("load_x_n", Float, "N", "outside force on the hand, rightward"),
    ("load_y_n", Float, "N", "outside force on the hand, forward"),
];

pub const TRAJECTORIES: Spec = Spec { columns: LOADED_TRAJECTORIES.columns.split_at(8).0, ..LOADED_TRAJECTORIES };

pub const LOADED_TRAJECTORIES: Spec = Spec {
    name: "trajectories",
    about: "The state at each step, and the force applied until the next.",
    columns: &[
        TRIAL,
        TIME,
        ("x_m", Float, "m", "position, rightward"),
        ("y_m", Float, "m", "position, forward"),
        ("vx_m_s", Float, "m/s", "velocity, rightward"),
        ("vy_m_s", Float, "m/s", "velocity, forward"),
        ("fx_n", Float, "N", "muscle force, rightward"),
        ("fy_n", Float, "N", "muscle force, forward"),
        LOAD[0],
        LOAD[1],
    ],
};

pub const ESTIMATES: Spec = Spec {
    name: "estimates",
    about: "With `record_estimates`: the state that the model believes in.",
    columns: &[
        TRIAL,
        TIME,
        ("x_m", Float, "m", "estimated position, rightward"),
        ("y_m", Float, "m", "estimated position, forward"),
        ("vx_m_s", Float, "m/s", "estimated velocity, rightward"),
        ("vy_m_s", Float, "m/s", "estimated velocity, forward"),
    ],
};

pub const NEURONS: Spec = Spec {
    name: "neurons",
    about: "With `record_spikes`: every recorded neuron, silent ones too.",
    columns: &[NETWORK, NEURON, ("group", Text, "", "its group"), ("bit", Int, "", "its rank in the group")],
};

pub const SPIKES: Spec = Spec {
    name: "spikes",
    about: "With `record_spikes`: one row per spike.",
    columns: &[TRIAL, NETWORK, NEURON, TIME],
};

pub const MUSCLES: Spec = Spec {
    name: "muscles",
    about: "For a limb with muscles: one row per sample and muscle.",
    columns: &[
        TRIAL,
        TIME,
        ("muscle", Text, "", "its name"),
        ("activation", Float, "", "from 0 to 1"),
        ("force_n", Float, "N", "its pull, active and passive"),
    ],
};

/// The columns of `trials` that say where a reach goes, not what it belongs to.
pub fn is_geometry(column: &str) -> bool {
    column.ends_with("_m") && (column.starts_with("start_") || column.starts_with("target_"))
}
