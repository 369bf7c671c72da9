//! What a controller asks of a limb and a task. It is known before the controller is trained.

use crate::lanes::LANES;
use crate::model::signals::Signals;

#[derive(Clone)]
pub struct Outline {
    pub signals: Signals,
    /// The shortest and the longest step of a limb that it can drive.
    pub dt_s: [f64; 2],
    /// The trials that it runs side by side. With learning this is 1, and they run in order.
    pub batch: usize,
    pub learns: bool,
    /// The limb is held still for this long before a trial, while neurons leave their random start.
    pub settling_s: f64,
    pub can_hold: bool,
    pub can_lose_vision: bool,
    /// Whether it sets predictions against its senses, which is what adaptation learns from.
    pub predicts: bool,
    /// Whether it expects some of a field that is said to be practised.
    pub can_practise: bool,
    /// The names by which lesions and spikes know its networks.
    pub networks: Vec<String>,
    /// The time of a step in one trial, as a rough multiple of that of Penny's (2020) three networks.
    pub work: f64,
    pub assumed: Assumed,
}

/// The senses that a controller allows for. They are what it gets, unless an experiment states others.
#[derive(Clone, Default)]
pub struct Assumed {
    pub delay_steps: usize,
    pub sensor_sd: Vec<f64>,
}

impl Outline {
    /// That of an exact law.
    pub fn new(signals: Signals) -> Self {
        Self {
            signals,
            dt_s: [0.0, f64::INFINITY],
            batch: LANES,
            learns: false,
            settling_s: 0.0,
            can_hold: true,
            can_lose_vision: false,
            predicts: false,
            can_practise: false,
            networks: Vec::new(),
            work: 1.0,
            assumed: Assumed::default(),
        }
    }
}
