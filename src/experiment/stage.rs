//! Checks one stage on its own: its common keys, its sweep, and each combination of its keys.

use super::check::Rules;
use super::document::Declared;
use super::graph::shown;
use super::names::check_name;
use super::node::{Data, Node};
use super::problem::{Place, Problems};
use super::schema::{Edge, Validator, schema_of};
use crate::words::unknown;
use schemars::JsonSchema;
use serde::Deserialize;
use serde_json::Value;
use std::path::PathBuf;
use std::sync::{Arc, LazyLock};

/// The most instances that an experiment may have, and so one sweep.
pub const MAX_INSTANCES: usize = 100_000;

/// A kind with this key is swept over it, from 1 to its `chunks`, and whatever reads it gathers them.
pub const CHUNK: &str = "chunk";

const COMMON_KEYS: [&str; 6] = ["kind", "sweep", "description", "stream", "gather", "first_of"];

/// Keys that every stage takes besides `kind` and `sweep`.
#[derive(Default, Deserialize, JsonSchema)]
pub struct Common {
    /// Words for the report. They never cause a rerun.
    pub description: Option<String>,
    /// The name of its random stream, by default the stage's. Stages with one stream share their noise.
    pub stream: Option<String>,
    /// Run once over an input's whole sweep, stacked, and not once per value: `true`, or the swept keys to gather (`seed` for the seeds).
    pub gather: Option<Gather>,
    /// Read only the first value of these swept keys, such as `["seed"]` for a figure of one network.
    pub first_of: Option<Vec<String>>,
}

#[derive(Deserialize, JsonSchema)]
#[serde(untagged)]
pub enum Gather {
    All(bool),
    Keys(Vec<String>),
}

/// A stage whose links to others are not yet resolved.
pub struct Draft {
    pub name: String,
    pub place: Place,
    pub folder: PathBuf,
    pub kind: Option<usize>,
    pub common: Common,
    /// Where `gather` and `first_of` were written.
    pub axis_places: [Place; 2],
    /// Each swept key with its values.
    pub sweep: Vec<(String, Vec<Value>)>,
    /// Empty if the stage has a fault.
    pub variants: Vec<Variant>,
    /// The edges of all variants, faulty ones too.
    pub edges: Vec<Edge>,
}

/// The stage at one combination of its swept values.
pub struct Variant {
    pub choices: Vec<usize>,
    pub node: Node,
    pub settings: Arc<Value>,
    pub is_random: bool,
    pub edges: std::ops::Range<usize>,
}

/// A swept key, where it was written, and its values.
type Swept = (String, Place, Vec<Node>);

impl Draft {
    pub fn new(declared: Declared, kinds: &[&dyn Rules], problems: &mut Problems) -> Self {
        let Declared { entry, folder } = declared;
        let (path, mut body) = (format!("stages.{}", entry.key), entry.value);
        if let Err(cause) = check_name(&entry.key, false) {
            problems.add(entry.place, "stages", cause);
        }
        let before = problems.reported();
        let kind = kind_of(&mut body, &path, kinds, problems);
        let axis_places = ["gather", "first_of"].map(|key| body.place_of(key));
        let common = common_keys(&mut body, &path, problems);
        let mut swept = Vec::new();
        if let Some(sweep) = body.remove("sweep") {
            collect_sweep(sweep, "", &format!("{path}.sweep"), &mut swept, problems);
            swept.sort_by(|a, b| a.0.cmp(&b.0));
        }
        if let Some(kind) = kind {
            sweep_chunks(&body, kinds[kind], &path, &mut swept, problems);
        }
        let mut draft = Self {
            name: entry.key,
            place: entry.place,
            folder,
            kind,
            common,
            axis_places,
            sweep: Vec::new(),
            variants: Vec::new(),
            edges: Vec::new(),
        };
        if let Some(kind) = kind {
            draft.add_variants(body, &swept, kinds[kind], &path, problems);
        }
        if problems.reported() > before {
            draft.variants.clear();
        }
        draft
    }

    fn add_variants(&mut self, body: Node, swept: &[Swept], rules: &dyn Rules, path: &str, problems: &mut Problems) {
        let total = swept.iter().fold(1usize, |product, (_, _, values)| product.saturating_mul(values.len()));
        if total > MAX_INSTANCES {
            let sizes: Vec<String> =
                swept.iter().map(|(key, _, values)| format!("{} of `{key}`", values.len())).collect();
            let cause = format!("{} is more than the limit of {MAX_INSTANCES} combinations", sizes.join(" × "));
            return problems.add(swept[0].1, &format!("{path}.sweep"), cause);
        }
        self.sweep = swept.iter().map(|(key, _, values)| (key.clone(), vec![Value::Null; values.len()])).collect();
        for (combination, mut node) in std::iter::repeat_n(body, total).enumerate() {
            let before = problems.reported();
            let (mut choices, mut stride) = (Vec::new(), total);
            for (key, place, values) in swept {
                stride /= values.len();
                choices.push(combination / stride % values.len());
                let value = values[combination / stride % values.len()].clone();
                if let Err(cause) = node.set(&key.split('.').collect::<Vec<_>>(), value, *place) {
                    problems.add(*place, &format!("{path}.sweep"), cause);
                }
            }
            let mut validator = Validator { problems, edges: Vec::new(), other_keys: &COMMON_KEYS };
            let keys = validator.validate(&node, rules.schema(), path);
            let first_edge = self.edges.len();
            self.edges.extend(validator.edges);
            if problems.reported() > before {
                continue;
            }
            match rules.complete(keys) {
                Ok((settings, is_random)) => {
                    for ((key, values), &choice) in self.sweep.iter_mut().zip(&choices) {
                        values[choice] =
                            settings.pointer(&format!("/{}", key.replace('.', "/"))).cloned().unwrap_or_default();
                    }
                    let edges = first_edge..self.edges.len();
                    self.variants.push(Variant { choices, node, settings: Arc::new(settings), is_random, edges });
                }
                Err(cause) => problems.add(self.place, path, cause),
            }
        }
        for ((key, values), (_, _, nodes)) in self.sweep.iter().zip(swept) {
            let mut seen = std::collections::HashSet::new();
            for (value, node) in
                values.iter().zip(nodes).filter(|(value, _)| !value.is_null() && !seen.insert(value.to_string()))
            {
                problems.add(node.place, &format!("{path}.sweep.{key}"), format!("{} is listed twice", shown(value)));
            }
        }
    }
}

fn kind_of(body: &mut Node, path: &str, kinds: &[&dyn Rules], problems: &mut Problems) -> Option<usize> {
    let names = kinds.iter().map(|kind| kind.name());
    let Some(node) = body.remove("kind") else {
        let near =
            body.entries().iter().find(|entry| strsim::damerau_levenshtein(&entry.key.to_lowercase(), "kind") <= 1);
        match (&body.data, near) {
            (_, Some(entry)) => problems.add(entry.place, path, unknown("key", &entry.key, ["kind"])),
            (Data::Table(_), _) => {
                problems.add(body.place, path, "the key `kind` is missing; `reachlab kinds` lists them")
            }
            _ => problems.add(body.place, path, format!("expected a table, found {}", body.describe())),
        }
        return None;
    };
    let found = names.clone().position(|name| Some(name) == node.text());
    if found.is_none() {
        let cause = node
            .text()
            .map_or(format!("expected a kind's name, found {}", node.describe()), |name| unknown("kind", name, names));
        problems.add(node.place, &format!("{path}.kind"), cause);
    }
    found
}

fn common_keys(body: &mut Node, path: &str, problems: &mut Problems) -> Common {
    static SCHEMA: LazyLock<Value> = LazyLock::new(schema_of::<Common>);
    let Data::Table(entries) = &mut body.data else { return Common::default() };
    let own: Vec<_> = entries.extract_if(.., |entry| COMMON_KEYS[2..].contains(&entry.key.as_str())).collect();
    if own.is_empty() {
        return Common::default();
    }
    let node = Node { place: body.place, data: Data::Table(own) };
    let keys = Validator { problems, edges: Vec::new(), other_keys: &[] }.validate(&node, &SCHEMA, path);
    serde_json::from_value(keys).unwrap_or_default()
}

fn sweep_chunks(body: &Node, rules: &dyn Rules, path: &str, swept: &mut Vec<Swept>, problems: &mut Problems) {
    let keys = &rules.schema()["properties"];
    let Some(default) = keys["chunks"]["default"].as_i64() else { return };
    let given = |key: &str| body.entries().iter().find(|entry| entry.key == key).map(|entry| &entry.value);
    let by_hand = swept.iter().filter(|(key, _, _)| key.starts_with(CHUNK)).map(|(_, place, _)| *place);
    if let Some(place) = by_hand.chain(given(CHUNK).map(|node| node.place)).next() {
        return problems.add(
            place,
            path,
            "give `chunks` one number, and leave `chunk` out: the stage sweeps it by itself",
        );
    }
    let allowed = 1..=keys["chunks"]["maximum"].as_i64().unwrap_or(default);
    let chunks = match given("chunks").map(|node| &node.data) {
        Some(Data::Whole(chunks)) => *chunks,
        Some(Data::Float(chunks)) => *chunks as i64,
        _ => default,
    };
    // The schema reports a number that is out of range.
    let numbers = 1..=if allowed.contains(&chunks) { chunks } else { 1 };
    swept.push((
        CHUNK.to_owned(),
        body.place,
        numbers.map(|chunk| Node { place: body.place, data: Data::Whole(chunk) }).collect(),
    ));
}

/// Flattens a sweep table, in which `task.repeats` may be written nested or as one key.
fn collect_sweep(node: Node, key: &str, path: &str, swept: &mut Vec<Swept>, problems: &mut Problems) {
    let overlaps =
        |other: &str| format!("{key}.").starts_with(&format!("{other}.")) || other.starts_with(&format!("{key}."));
    let cause = match node.data {
        Data::Table(entries) => {
            for entry in entries {
                let inner = if key.is_empty() { entry.key.clone() } else { format!("{key}.{}", entry.key) };
                collect_sweep(entry.value, &inner, path, swept, problems);
            }
            return;
        }
        _ if key.is_empty() => format!("expected a table of keys and lists, found {}", node.describe()),
        _ if key == "seed" => "seeds are swept by `seeds = [...]` under [experiment]".to_owned(),
        _ if COMMON_KEYS.contains(&key) => format!("`{key}` cannot be swept"),
        _ if swept.iter().any(|(other, _, _)| overlaps(other)) => format!("`{key}` overlaps another swept key"),
        Data::List(values) if !values.is_empty() => return swept.push((key.to_owned(), node.place, values)),
        _ => format!("`{key}` needs a list of one or more values, found {}", node.describe()),
    };
    problems.add(node.place, path, cause);
}
