//! The keys that set a wrist network's three noises.

use crate::model::recurrent::network::Noises;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

#[derive(Serialize, Deserialize, JsonSchema)]
pub struct NoiseKeys {
    /// The variance of each noise in `noise_kinds`, per unit of its signal. The others keep their level: 0.2 in training, and that of the training in a test.
    #[schemars(range(min = 0, max = 100))]
    noise: Option<f64>,
    /// Which noises: `C` is on the inputs and constant in a trial, `F` is on the inputs and fluctuates, and `I` is intrinsic.
    #[schemars(extend("default" = "CFI", "enum" = ["CFI", "C", "F", "I", "CF", "CI", "FI"]))]
    noise_kinds: String,
}

impl NoiseKeys {
    pub fn over(&self, usual: Noises) -> Noises {
        let level =
            |letter: char, usual: f64| self.noise.filter(|_| self.noise_kinds.contains(letter)).unwrap_or(usual);
        Noises {
            constant: level('C', usual.constant),
            fluctuating: level('F', usual.fluctuating),
            intrinsic: level('I', usual.intrinsic),
        }
    }
}
