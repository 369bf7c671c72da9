//! NEF populations as tables, and back. The tables hold all of them.

use crate::engine::context::Context;
use crate::engine::kind::Outputs;
use crate::experiment::check::Check;
use crate::model::lesion::put_in_order;
use crate::model::nef::design::Built;
use crate::model::nef::population::Population;
use crate::stages::lesions::tables::Hit;
use crate::table::cell::Type::{Float, Int, Text};
use crate::table::frame::groups;
use crate::table::spec::{ColumnSpec, Rows, Spec, row};
use crate::words::size;
use std::collections::HashMap;

const MOST_NEURONS: usize = 2_000_000;
/// Its rows in the tables, and its arrays in a trial.
const BYTES_PER_NEURON: u64 = 1000;

const GROUP: ColumnSpec = ("group", Text, "", "the population");
const WEIGHT_COLUMNS: &[ColumnSpec] = &[
    GROUP,
    ("dimension", Int, "", "the input or output, from 1"),
    ("bit", Int, "", "the neuron's place in its group"),
    ("weight", Float, "", "the weight"),
];

pub const POPULATIONS: Spec = Spec {
    name: "populations",
    about: "One row per population.",
    columns: &[
        GROUP,
        ("neurons", Int, "", "its size"),
        (
            "accuracy",
            Float,
            "",
            "one less the error of its steady rates' outputs over their SD, on inputs that it was not solved for",
        ),
    ],
};

pub const UNITS: Spec = Spec {
    name: "units",
    about: "One row per neuron.",
    columns: &[
        ("neuron", Int, "", "its number, from 1"),
        GROUP,
        ("bit", Int, "", "its place in its group"),
        ("bias", Float, "", "its current with no input; the threshold is 1"),
        ("preferred_deg", Float, "°", "the direction of a reach from rest that its encoder favours"),
    ],
};

pub const RANGES: Spec = Spec {
    name: "ranges",
    about: "Each input enters as (value − centre) / scale.",
    columns: &[GROUP, WEIGHT_COLUMNS[1], ("centre", Float, "", "in SI units"), ("scale", Float, "", "likewise")],
};

pub const ENCODERS: Spec =
    Spec { name: "encoders", about: "The current that one unit of each input adds.", columns: WEIGHT_COLUMNS };
pub const DECODERS: Spec =
    Spec { name: "decoders", about: "What 1 Hz of each neuron adds to each output.", columns: WEIGHT_COLUMNS };

pub fn check_size(check: &mut Check, neurons: usize) {
    if neurons > MOST_NEURONS {
        let needed = size(neurons as u64 * BYTES_PER_NEURON);
        check.problem(
            "neurons",
            format!("{neurons} neurons would need about {needed} of memory; the limit is {MOST_NEURONS}"),
        );
    }
}

pub fn outputs_of(built: &[Built]) -> Outputs {
    let [mut populations, mut units, mut ranges, mut encoders, mut decoders] =
        [POPULATIONS, UNITS, RANGES, ENCODERS, DECODERS].map(|spec| spec.rows());
    let mut numbers = 1usize..;
    for Built { population: own, accuracy, preferred_deg } in built {
        populations.push(row![&own.group, own.biases.len(), *accuracy]);
        for (i, (&bias, &preferred)) in own.biases.iter().zip(preferred_deg).enumerate() {
            units.push(row![numbers.next(), &own.group, i + 1, f64::from(bias), preferred]);
        }
        (0..own.centres.len()).for_each(|i| ranges.push(row![&own.group, i + 1, own.centres[i], own.scales[i]]));
        push_weights(&mut encoders, &own.group, &own.encoders);
        push_weights(&mut decoders, &own.group, &own.decoders);
    }
    let tables = [(UNITS, units), (RANGES, ranges), (ENCODERS, encoders), (DECODERS, decoders)];
    tables
        .into_iter()
        .fold(Outputs::of(POPULATIONS, populations.finish()), |outputs, (spec, rows)| outputs.and(spec, rows.finish()))
}

pub fn push_weights(rows: &mut Rows, group: &str, weights: &[Vec<f32>]) {
    for (dimension, own) in weights.iter().enumerate() {
        own.iter().enumerate().for_each(|(i, &weight)| rows.push(row![group, dimension + 1, i + 1, f64::from(weight)]));
    }
}

/// A table of weights, by group.
pub struct Weights(HashMap<String, Vec<f32>>);

impl Weights {
    pub fn read(context: &Context, stage: &str, table: &str) -> Result<Self, String> {
        let table = context.table(stage, table)?;
        let (names, weights) = (table.column("group")?, table.numbers("weight")?);
        // A group's rows lie together. `groups` would spend memory on an index of every row.
        let (mut by_group, mut first) = (HashMap::<String, Vec<f32>>::new(), 0);
        while first < weights.len() {
            let name = names.cell(first);
            let end =
                (first..weights.len()).find(|&row| names.cell(row).text() != name.text()).unwrap_or(weights.len());
            by_group.entry(name.to_string()).or_default().extend(weights[first..end].iter().map(|&own| own as f32));
            first = end;
        }
        Ok(Self(by_group))
    }

    /// Those of one group, by dimension.
    pub fn of(&self, group: &str, neurons: usize) -> Vec<Vec<f32>> {
        self.0.get(group).iter().flat_map(|all| all.chunks(neurons)).map(<[f32]>::to_vec).collect()
    }
}

/// With the injuries that `hits` do to this stage.
pub fn read_populations(context: &Context, stage: &str, hits: &[Hit]) -> Result<Vec<Population>, String> {
    let read = |spec: Spec| Weights::read(context, stage, spec.name);
    let (encoders, decoders) = rayon::join(|| read(ENCODERS), || read(DECODERS));
    let (encoders, decoders) = (encoders?, decoders?);
    let (units, ranges) = (context.table(stage, UNITS.name)?, context.table(stage, RANGES.name)?);
    let (biases, centres, scales) = (units.numbers("bias")?, ranges.numbers("centre")?, ranges.numbers("scale")?);
    let population = |(rows, inputs): (Vec<usize>, Vec<usize>)| {
        let group = units.cell("group", rows[0]).to_string();
        let own = hits
            .iter()
            .filter(|hit| hit.network == stage && (rows[0]..rows[0] + rows.len()).contains(&(hit.neuron - 1)));
        let mut injuries: Vec<_> = own.map(|hit| hit.at(hit.neuron - 1 - rows[0])).collect();
        put_in_order(&mut injuries);
        Ok(Population {
            centres: inputs.iter().map(|&row| centres[row]).collect(),
            scales: inputs.iter().map(|&row| scales[row]).collect(),
            biases: rows.iter().map(|&row| biases[row] as f32).collect(),
            encoders: encoders.of(&group, rows.len()),
            decoders: decoders.of(&group, rows.len()),
            injuries,
            group,
        })
    };
    groups(&units, &["group"])?.into_iter().zip(groups(&ranges, &["group"])?).map(population).collect()
}
