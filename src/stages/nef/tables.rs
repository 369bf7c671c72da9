//! NEF populations as tables, and back. The tables hold all of them.

use crate::engine::context::Context;
use crate::engine::kind::Outputs;
use crate::experiment::check::Check;
use crate::model::nef::design::Built;
use crate::model::nef::population::Population;
use crate::table::cell::Type::{Float, Int, Text};
use crate::table::column::Column;
use crate::table::spec::{ColumnSpec, Rows, Spec, row};
use crate::words::size;
use std::collections::HashMap;
use std::ops::Range;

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
    columns: &[GROUP, WEIGHT_COLUMNS[1], ("centre", Float, "", "in SI units"), ("scale", Float, "", "in SI units")],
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
    for Built { population, accuracy, preferred_deg } in built {
        populations.push(row![&population.group, population.biases.len(), *accuracy]);
        for (i, (&bias, &preferred)) in population.biases.iter().zip(preferred_deg).enumerate() {
            units.push(row![numbers.next(), &population.group, i + 1, f64::from(bias), preferred]);
        }
        (0..population.centres.len())
            .for_each(|i| ranges.push(row![&population.group, i + 1, population.centres[i], population.scales[i]]));
        push_weights(&mut encoders, &population.group, &population.encoders);
        push_weights(&mut decoders, &population.group, &population.decoders);
    }
    let tables = [(UNITS, units), (RANGES, ranges), (ENCODERS, encoders), (DECODERS, decoders)];
    tables
        .into_iter()
        .fold(Outputs::of(POPULATIONS, populations.finish()), |outputs, (spec, rows)| outputs.and(spec, rows.finish()))
}

pub fn push_weights(rows: &mut Rows, group: &str, weights: &[Vec<f32>]) {
    for (dimension, of_neurons) in weights.iter().enumerate() {
        of_neurons
            .iter()
            .enumerate()
            .for_each(|(i, &weight)| rows.push(row![group, dimension + 1, i + 1, f64::from(weight)]));
    }
}

/// A table of weights, by group.
pub struct Weights(HashMap<String, Vec<f32>>);

impl Weights {
    pub fn read(context: &Context, stage: &str, table: &str) -> Result<Self, String> {
        let table = context.table(stage, table)?;
        let (weights, mut by_group) = (table.numbers("weight")?, HashMap::<String, Vec<f32>>::new());
        for (group, rows) in runs(table.column("group")?) {
            by_group.entry(group).or_default().extend(weights[rows].iter().map(|&weight| weight as f32));
        }
        Ok(Self(by_group))
    }

    /// Those of one group, by dimension.
    pub fn of(&self, group: &str, neurons: usize) -> Vec<Vec<f32>> {
        self.0.get(group).iter().flat_map(|all| all.chunks(neurons)).map(<[f32]>::to_vec).collect()
    }
}

/// A group's rows lie together, so they need no index of every row.
fn runs(groups: &Column) -> Vec<(String, Range<usize>)> {
    let (mut runs, mut first) = (Vec::new(), 0);
    while first < groups.len() {
        let name = groups.cell(first);
        let end = (first..groups.len()).find(|&row| groups.cell(row).text() != name.text()).unwrap_or(groups.len());
        runs.push((name.to_string(), first..end));
        first = end;
    }
    runs
}

/// They must be these groups, in this order.
pub fn read_populations(context: &Context, stage: &str, groups: &[String]) -> Result<Vec<Population>, String> {
    let read = |spec: Spec| Weights::read(context, stage, spec.name);
    let (encoders, decoders) = rayon::join(|| read(ENCODERS), || read(DECODERS));
    let (encoders, decoders) = (encoders?, decoders?);
    let (units, ranges) = (context.table(stage, UNITS.name)?, context.table(stage, RANGES.name)?);
    let (biases, centres, scales) = (units.numbers("bias")?, ranges.numbers("centre")?, ranges.numbers("scale")?);
    let population = |((group, rows), (_, inputs)): ((String, Range<usize>), (String, Range<usize>))| Population {
        centres: centres[inputs.clone()].to_vec(),
        scales: scales[inputs].to_vec(),
        encoders: encoders.of(&group, rows.len()),
        decoders: decoders.of(&group, rows.len()),
        biases: biases[rows].iter().map(|&bias| bias as f32).collect(),
        injuries: Vec::new(),
        group,
    };
    let populations: Vec<Population> =
        runs(units.column("group")?).into_iter().zip(runs(ranges.column("group")?)).map(population).collect();
    let is_whole = |Population { encoders, decoders, centres, biases, .. }: &Population| {
        let is_even = encoders.iter().chain(decoders).all(|weights| weights.len() == biases.len());
        is_even && encoders.len() == centres.len() && !decoders.is_empty()
    };
    if !populations.iter().filter(|&population| is_whole(population)).map(|population| &population.group).eq(groups) {
        return Err(format!("the tables of `{stage}` do not hold all {} of its populations, whole", groups.len()));
    }
    Ok(populations)
}
