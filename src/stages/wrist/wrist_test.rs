//! The `wrist-test` kind.

use super::noise::NoiseKeys;
use super::tables::{UNITS, read_wrist_network};
use crate::analysis::posture::{Curves, Fitter, mean_present, projection_deg};
use crate::analysis::summary::mean;
use crate::analysis::tuning::{direction_deg, wrapped};
use crate::engine::context::Context;
use crate::engine::kind::{Kind, Outputs};
use crate::experiment::check::{Check, named};
use crate::model::recurrent::assessment::{Tested, linear_map};
use crate::model::recurrent::network::Noises;
use crate::model::recurrent::task::{PROBE_DIRECTIONS, Trial};
use crate::stages::lesions::tables::{check_lesion, read_lesion};
use crate::table::Table;
use crate::table::cell::Type::{Float, Int};
use crate::table::spec::{ColumnSpec, Spec, row};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

const EXTRA_STEPS: usize = 5;
const POSTURES: [f64; 3] = [-1.0, 0.0, 1.0];

const ERROR: ColumnSpec = ("error", Float, "", "mean squared error on fresh trials with fresh noise");
const NOISE_FREE: ColumnSpec = ("noise_free_error", Float, "", "the same without noise");
const SHIFT: ColumnSpec =
    ("shift_deg", Float, "°", "how far preferred directions turn between the extreme postures; a muscle's turns 70°");
const PROJECTION: ColumnSpec = ("projection_deg", Float, "°", "how far changes of gain alone would turn the output");
const DIRECTION: ColumnSpec = ("direction_deg", Float, "°", "the target's direction");
const POSTURE: ColumnSpec = ("posture", Float, "", "from −1 to 1");

const RESULT: Spec = Spec {
    name: "result",
    about: "One row, after the columns of the network's `search`.",
    columns: &[
        ERROR,
        ("r2", Float, "", "the share of the wanted outputs' variance that is explained"),
        NOISE_FREE,
        ("late_error", Float, "", "the error five steps after the last that was trained"),
        SHIFT,
        PROJECTION,
        ("directional_modulation", Float, "", "the range of a rate over directions"),
        ("postural_modulation", Float, "", "the difference of a rate between the extreme postures"),
        ("cosine_deviation", Float, "", "a rate's mean distance from its cosine, over that range"),
        ("readout_size", Float, "", "the mean size of the readout's weights"),
        (
            "eigenvalue",
            Float,
            "",
            "the largest size of an eigenvalue of the last step's Jacobian, averaged over 16 trials",
        ),
        ("variability", Float, "", "the mean absolute deviation of a rate over repeats, at 5% noise"),
        ("linear_r2", Float, "", "r2 of the best linear map of the noise-free inputs"),
        ("linear_turn_deg", Float, "°", "how far that map's output turns between the extreme postures"),
    ],
};

const STEPS: Spec = Spec {
    name: "steps",
    about: "One row per step.",
    columns: &[("step", Int, "", "from 1"), ERROR, NOISE_FREE, SHIFT, PROJECTION],
};

const NEURONS: Spec = Spec {
    name: "neurons",
    about: "One row per neuron, after the columns of the network's `units`.",
    columns: &[
        ("preferred_deg", Float, "°", "at posture 0; missing for a silent neuron"),
        SHIFT,
        ("gain_index", Float, "", "its postural modulation over its mean rate"),
        ("readout_turn_deg", Float, "°", "the direction of its readout weights, from that of its input"),
    ],
};

const RATES: Spec = Spec {
    name: "rates",
    about: "With `record`: each neuron's rate without noise, at half the largest amplitude.",
    columns: &[("neuron", Int, "", "its number"), POSTURE, DIRECTION, ("rate", Float, "", "its rate f")],
};

const SURFACE: Spec = Spec {
    name: "surface",
    about: "With `record`: the first output there.",
    columns: &[
        POSTURE,
        DIRECTION,
        ("wanted", Float, "", "as it should be"),
        ("network", Float, "", "the network's"),
        ("linear", Float, "", "the linear map's"),
    ],
};

/// Tests a wrist network on fresh trials, and measures how it solves the task. The indices come from trials without noise, and leave silent neurons out.
#[derive(Serialize, Deserialize, JsonSchema)]
pub struct WristTest {
    /// The trained network.
    #[schemars(extend("x-stage" = "wrist network", "x-tables" = ["search", "units", "weights", "design"]))]
    network: String,
    #[serde(flatten)]
    noise: NoiseKeys,
    /// Damage to it. `lower` scales what a neuron sends, and `raise` does not apply. The readout is not fitted again.
    #[schemars(extend("x-stage" = "lesion", "x-tables" = ["units"]))]
    lesion: Option<String>,
    /// Test trials.
    #[schemars(range(min = 100, max = 1_000_000), extend("default" = 2000))]
    trials: usize,
    /// Writes `rates` and `surface`.
    #[schemars(extend("default" = false))]
    record: bool,
}

impl Kind for WristTest {
    const NAME: &str = "wrist-test";
    const TABLES: &[Spec] = &[RESULT, STEPS, NEURONS, RATES, SURFACE];

    fn is_random(&self) -> bool {
        true
    }

    fn check(&self, check: &mut Check) {
        check_lesion(check, self.lesion.as_ref(), std::slice::from_ref(&self.network));
        check.add_columns(RESULT.name, named(["status", "searches", "training_error", "family"]));
        check.add_columns(NEURONS.name, named(UNITS.columns.iter().map(|column| column.0)));
        [RATES, SURFACE].iter().filter(|_| !self.record).for_each(|spec| check.omit_table(spec.name));
    }

    fn run(&self, context: &Context) -> Result<Outputs, String> {
        let (mut design, weights, readout) = read_wrist_network(context, &self.network)?;
        let lesion = read_lesion(context, self.lesion.as_ref())?;
        lesion.require_within(std::slice::from_ref(&self.network))?;
        for injury in lesion.of(&self.network, design.neurons.len())? {
            if injury.fires {
                return Err("a rate neuron has no silent steps for `raise` to fill".to_owned());
            }
            design.neurons[injury.unit].health *= 1.0 - injury.chance;
        }
        let tested = Tested { design: &design, weights: &weights, readout: &readout, stream: context.stream() };
        let (trials, last, steps) =
            (Trial::random(self.trials, &design, tested.stream), design.steps, design.steps + EXTRA_STEPS);
        let [errors, noise_free] =
            [self.noise.over(design.noises), Noises::NONE].map(|noises| tested.errors(&trials, noises, steps));

        // By step and neuron.
        let mut sent: Vec<Vec<Curves>> = vec![vec![Curves::default(); design.neurons.len()]; steps + 1];
        tested.run(&Trial::probes(&POSTURES), Noises::NONE, steps, |probe, activity| {
            for (step, neurons) in sent.iter_mut().enumerate() {
                neurons
                    .iter_mut()
                    .enumerate()
                    .for_each(|(n, curves)| curves[probe / PROBE_DIRECTIONS].push(activity(step, n)[0]));
            }
        });
        let fitter = Fitter::new(PROBE_DIRECTIONS).ok_or("too few directions")?;
        let indices = |step: usize| {
            [
                mean_present(sent[step].iter().map(|curves| fitter.shift_deg(curves))),
                projection_deg(&sent[step], &readout),
            ]
        };
        let mut by_step = STEPS.rows();
        (1..=steps).map(|step| (step, indices(step))).for_each(|(step, [shift, projection])| {
            by_step.push(row![step, errors[step], noise_free[step], shift, projection])
        });

        let as_rates = |(n, curves): (usize, &Curves)| {
            curves.clone().map(|curve| curve.into_iter().map(|output| tested.rate(n, output)).collect())
        };
        let (rates, mut neurons): (Vec<Curves>, _) =
            (sent[last].iter().enumerate().map(as_rates).collect(), NEURONS.rows());
        let postural = |curves: &Curves| (mean(&curves[2]) - mean(&curves[0])).abs();
        for (n, (neuron, curves)) in design.neurons.iter().zip(&sent[last]).enumerate() {
            let turn_deg = if neuron.is_output {
                wrapped(direction_deg(readout[n]) - neuron.input_rad.to_degrees())
            } else {
                f64::NAN
            };
            neurons.push(row![
                fitter.fit(&curves[1]).preferred_deg,
                fitter.shift_deg(curves),
                postural(&rates[n]) / mean(&rates[n].concat()),
                turn_deg
            ]);
        }

        let range = |curve: &Vec<f64>| {
            curve.iter().copied().fold(f64::MIN, f64::max) - curve.iter().copied().fold(f64::MAX, f64::min)
        };
        let variance: f64 = [0, 1]
            .map(|axis| {
                crate::analysis::summary::sd(&trials.iter().map(|trial| trial.wanted()[axis]).collect::<Vec<_>>())
                    .powi(2)
            })
            .iter()
            .sum();
        let linear = linear_map(&design, &trials).ok_or("the inputs give no linear map")?;
        let linear_error = mean_present(
            trials.iter().map(|trial| linear(trial).iter().zip(trial.wanted()).map(|(a, b)| (a - b).powi(2)).sum()),
        );
        let turns = Trial::probes(&[-1.0]).into_iter().map(|probe| {
            wrapped(direction_deg(linear(&Trial { posture: 1.0, ..probe })) - direction_deg(linear(&probe)))
        });
        let result = RESULT.row(row![
            errors[last],
            1.0 - errors[last] / variance,
            noise_free[last],
            errors[steps],
            indices(last)[0],
            indices(last)[1],
            mean_present(rates.iter().flatten().map(range)),
            mean_present(rates.iter().map(postural)),
            mean_present(rates.iter().flatten().map(|curve| fitter.off_cosine(curve) / range(curve))),
            mean_present(readout.iter().flatten().map(|weight| weight.abs())),
            tested.eigenvalue(&trials[..16]),
            tested.variability(&trials[..100]),
            1.0 - linear_error / variance,
            mean_present(turns)
        ]);
        let outputs = Outputs::of(RESULT, context.table(&self.network, "search")?.beside(result)?)
            .and(STEPS, by_step.finish())
            .and(NEURONS, context.table(&self.network, UNITS.name)?.beside(neurons.finish())?);
        Ok(if self.record {
            outputs.and(RATES, rates_table(&rates)).and(SURFACE, surface(&tested, linear))
        } else {
            outputs
        })
    }
}

fn rates_table(rates: &[Curves]) -> Table {
    let mut rows = RATES.rows();
    for (n, curves) in rates.iter().enumerate() {
        for (probe, &rate) in Trial::probes(&POSTURES).iter().zip(curves.iter().flatten()) {
            rows.push(row![n + 1, probe.posture, degrees_of(probe), rate]);
        }
    }
    rows.finish()
}

fn surface(tested: &Tested, linear: impl Fn(&Trial) -> [f64; 2]) -> Table {
    let (probes, mut rows) = (Trial::probes(&(-8..=8).map(|i| f64::from(i) / 8.0).collect::<Vec<_>>()), SURFACE.rows());
    tested.run(&probes, Noises::NONE, tested.design.steps, |i, activity| {
        let (probe, output) = (&probes[i], tested.output(|n| activity(tested.design.steps, n)[0]));
        rows.push(row![probe.posture, degrees_of(probe), probe.wanted()[0], output[0], linear(probe)[0]]);
    });
    rows.finish()
}

fn degrees_of(probe: &Trial) -> f64 {
    (probe.direction_rad.to_degrees() * 1e9).round() / 1e9
}
