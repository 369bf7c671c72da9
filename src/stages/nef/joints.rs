//! What `arm-reach` adds to the usual tables: the joints, and how well each trial kept to its goal.

use crate::engine::spool::Spool;
use crate::model::limb::links::Motion;
use crate::model::limb::three_link::ThreeLinks;
use crate::model::plane::Pair;
use crate::model::trial::recording::{Detail, Recording, Trial};
use crate::stages::simulate::recorder::time_of;
use crate::stages::simulate::tables::TRAJECTORIES;
use crate::table::cell::Type::Float;
use crate::table::spec::{Spec, row};

pub const ERRORS: Spec = Spec {
    name: "trials",
    about: "",
    columns: &[
        ("tracking_error_m", Float, "m", "root mean square distance of the hand from its goal"),
        (
            "shape_error_m",
            Float,
            "m",
            "root mean square distance of the hand's path from the stroke, or the stroke's from it if that is more",
        ),
        ("posture_error_rad", Float, "rad", "root mean square distance of the angles from rest"),
    ],
};

pub const JOINTS: Spec = Spec {
    name: "joints",
    about: "With `record_joints`: more about each row of `trajectories`.",
    columns: &[
        TRAJECTORIES.columns[0],
        TRAJECTORIES.columns[1],
        ("angle1_rad", Float, "rad", "the shoulder's angle"),
        ("angle2_rad", Float, "rad", "the elbow's angle"),
        ("angle3_rad", Float, "rad", "the wrist's angle"),
        ("torque1_nm", Float, "N·m", "the shoulder's torque"),
        ("torque2_nm", Float, "N·m", "the elbow's torque"),
        ("torque3_nm", Float, "N·m", "the wrist's torque"),
        ("goal_x_m", Float, "m", "the goal, rightward"),
        ("goal_y_m", Float, "m", "the goal, forward"),
        ("ax_m_s2", Float, "m/s²", "the hand's acceleration, rightward"),
        ("ay_m_s2", Float, "m/s²", "the hand's acceleration, forward"),
    ],
};

/// `origin_m` is added to every position that is written.
pub fn add_joints(
    joints: &mut Spool,
    arm: &ThreeLinks,
    trial: &Trial,
    recording: &Recording,
    origin_m: Pair,
) -> Result<(), String> {
    for (sample, Detail { senses, commands, goal_m }) in recording.samples.iter().zip(&recording.details) {
        let (load, goal_m) = (trial.perturbation.load(f64::from(sample.step) * arm.0.dt_s), goal_m + origin_m);
        let acceleration_m_s2 = arm.hand_acceleration_m_s2(&Motion::from_senses(senses), commands, &load);
        let values = senses[..3].iter().chain(commands).chain(&goal_m).chain(&acceleration_m_s2);
        let place = row![trial.index + 1, time_of(sample.step, arm.0.dt_s)];
        joints.push(place.into_iter().chain(values.map(|&value| value.into())))?;
    }
    Ok(())
}

/// The columns of `ERRORS`, from the go signal on. `stroke` holds points along it, or none.
pub fn errors_of(arm: &ThreeLinks, recording: &Recording, stroke: &[Pair]) -> [f64; 3] {
    let samples = || recording.samples.iter().zip(&recording.details).filter(|(sample, _)| sample.step >= 0);
    let root_mean = |squares: Vec<f64>| (squares.iter().sum::<f64>() / squares.len() as f64).sqrt();
    let hand: Vec<Pair> = samples().map(|(sample, _)| sample.hand.position_m).collect();
    let from = |points: &[Pair], path: &[Pair]| {
        let nearest = |point: &Pair| path.iter().map(|other| (other - point).norm_squared()).fold(f64::NAN, f64::min);
        root_mean(points.iter().step_by(points.len() / 200 + 1).map(nearest).collect())
    };
    let from_rest = |detail: &Detail| (Motion::from_senses(&detail.senses).angles - arm.0.rest_rad).norm_squared();
    [
        root_mean(samples().map(|(sample, detail)| (detail.goal_m - sample.hand.position_m).norm_squared()).collect()),
        if stroke.is_empty() { f64::NAN } else { from(&hand, stroke).max(from(stroke, &hand)) },
        root_mean(samples().map(|(_, detail)| from_rest(detail)).collect()),
    ]
}
