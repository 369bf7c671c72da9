//! A controller that turns the state's error into force: the linear-quadratic regulator, or a network trained on it.

use super::outline::Outline;
use super::part::{Active, Part};
use super::{Controller, Percept, Running, Start, States};
use crate::lanes::{Lanes, lanes};
use crate::model::lesion::Lesion;
use crate::model::plane::Pair;
use crate::model::signals::Signals;
use std::ops::Range;
use std::sync::Arc;

pub struct Regulator(pub Part);

struct Regulating<'a>(Active<'a>);

pub fn outline(network: Option<&str>) -> Outline {
    Outline { networks: network.map(str::to_owned).into_iter().collect(), ..Outline::new(Signals::of_hand()) }
}

impl Controller for Regulator {
    fn outline(&self) -> Outline {
        outline(self.0.network().map(String::as_str))
    }

    fn start<'a>(&'a self, start: &Start<'a, '_>) -> Box<dyn Running + 'a> {
        Box::new(Regulating(self.0.start(start.trials, "controller")))
    }

    fn lesioned(&self, lesion: &Lesion) -> Result<Option<Arc<dyn Controller>>, String> {
        Ok(Some(Arc::new(Self(self.0.lesioned(lesion)?))))
    }

    fn warnings(&self, reaches: &[[Pair; 2]]) -> Vec<String> {
        self.0.saturation(reaches.iter().map(|[start, target]| (target - start).amax())).into_iter().collect()
    }
}

impl Running for Regulating<'_> {
    fn command(&mut self, percept: &Percept, commands: &mut [Lanes<f64>]) {
        // The subtraction happens outside the networks, and its result is coded afresh.
        let error: States = std::array::from_fn(|i| lanes(|lane| percept.senses[i][lane] - percept.goal[i][lane]));
        self.0.step(&error, None, commands);
    }

    fn fired(&self, _: usize, lane: usize, neurons: Range<usize>, on_spike: &mut dyn FnMut(usize)) {
        self.0.fired(lane, neurons, on_spike);
    }
}
