//! The three jobs of Penny's (2020) loop, and what each hears and gives.

pub const STATE_NAMES: [&str; 4] = ["x", "y", "vx", "vy"];
pub const FORCE_NAMES: [&str; 2] = ["fx", "fy"];

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Job {
    /// State error to force.
    Control,
    /// State and force to the next state.
    Prediction,
    /// Predicted and observed state to an estimate.
    Estimation,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Quantity {
    Position,
    Velocity,
    Force,
}

/// A named input or output of a law.
pub type Variable = (String, Quantity);

impl Job {
    pub fn inputs(self) -> Vec<Variable> {
        match self {
            Self::Control => state(""),
            Self::Prediction => [state(""), forces(FORCE_NAMES)].concat(),
            Self::Estimation => [state("prediction."), state("observation.")].concat(),
        }
    }

    pub fn outputs(self) -> Vec<Variable> {
        match self {
            Self::Control => forces(["x", "y"]),
            Self::Prediction | Self::Estimation => state(""),
        }
    }
}

fn state(prefix: &str) -> Vec<Variable> {
    let quantity = |i| if i < 2 { Quantity::Position } else { Quantity::Velocity };
    (0..4).map(|i| (format!("{prefix}{}", STATE_NAMES[i]), quantity(i))).collect()
}

fn forces(names: [&str; 2]) -> Vec<Variable> {
    names.map(|name| (name.to_owned(), Quantity::Force)).to_vec()
}
