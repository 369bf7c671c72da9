//! Checks one stage by itself, at each combination of its cases and swept values.

use super::cases::{CASE, Case, read_cases};
use super::check::Rules;
use super::common::{COMMON_KEYS, Common, is_kinds_key};
use super::defaults::fill_in;
use super::document::Declared;
use super::graph::{Axis, shown};
use super::names::check_name;
use super::node::{Data, Node};
use super::notes::Notes;
use super::problem::{Place, Problems};
use super::schema::{Edge, Validator};
use super::sweep::{Swept, chunks, read_sweep};
use crate::words::unknown;
use serde_json::Value;
use std::collections::HashSet;
use std::sync::Arc;

/// The most instances that an experiment may have, and so one sweep.
pub const MAX_INSTANCES: usize = 100_000;

/// A stage whose links to others are not yet resolved.
pub struct Draft {
    pub name: String,
    pub place: Place,
    pub kind: Option<usize>,
    pub common: Common,
    /// Where `gather` and `first_of` were written.
    pub axis_places: [Place; 2],
    /// Its cases first, if it has any, and then each swept key.
    pub axes: Vec<Axis>,
    /// The names of its cases.
    pub cases: Vec<String>,
    /// Empty if the stage has a fault.
    pub variants: Vec<Variant>,
    /// The edges of all variants, faulty ones too.
    pub edges: Vec<Edge>,
}

/// The stage at one combination of its cases and swept values.
pub struct Variant {
    /// An index into the values of each of the draft's axes.
    pub choices: Vec<usize>,
    pub node: Node,
    pub settings: Arc<Value>,
    pub stream: String,
    pub is_random: bool,
    pub edges: std::ops::Range<usize>,
}

/// What the variants of a stage are made from.
struct Form<'a> {
    path: &'a str,
    rules: &'a dyn Rules,
    notes: &'a Notes,
    /// The stage's keys under each case, or just once if it has none.
    bodies: Vec<Node>,
    swept: Vec<Swept>,
}

impl Draft {
    pub fn new(declared: Declared, kinds: &[&dyn Rules], notes: &Notes, problems: &mut Problems) -> Self {
        let Declared { entry, is_orphan, .. } = declared;
        let (path, mut body) = (format!("stages.{}", entry.key), entry.value);
        if let Err(cause) = check_name(&entry.key, false) {
            problems.add(entry.place, "stages", cause);
        }
        let before = problems.reported();
        let mut draft = Self {
            name: entry.key,
            place: entry.place,
            kind: if is_orphan { None } else { kind_of(&mut body, &path, kinds, problems) },
            axis_places: ["gather", "first_of"].map(|key| body.place_of(key)),
            common: Common::take(&mut body, &["description", "gather", "first_of"], &path, problems),
            axes: Vec::new(),
            cases: Vec::new(),
            variants: Vec::new(),
            edges: Vec::new(),
        };
        let rules = draft.kind.map(|kind| kinds[kind]);
        let schema = rules.map_or(&Value::Null, Rules::schema);
        let mut swept = body.remove("sweep").map_or(Vec::new(), |sweep| read_sweep(sweep, schema, &path, problems));
        let cases =
            if body.get("cases").is_none() || is_kinds_key("cases", rules) { None } else { body.remove("cases") };
        let Some(rules) = rules else { return draft };
        let cases = cases.map_or(Vec::new(), |cases| read_cases(cases, &body, &swept, &path, problems));
        let mut bodies: Vec<Node>;
        (draft.cases, bodies) = cases.into_iter().map(|Case { name, body }| (name, body)).unzip();
        if bodies.is_empty() {
            bodies.push(body);
        }
        swept.extend(chunks(&bodies, &swept, schema, &path, problems));
        draft.add_variants(Form { path: &path, rules, notes, bodies, swept }, problems);
        if problems.reported() > before {
            draft.variants.clear();
        }
        draft
    }

    fn add_variants(&mut self, mut form: Form, problems: &mut Problems) {
        let axis = |key: &str, values, is_chunks| Axis {
            key: key.to_owned(),
            full_name: format!("{}.{key}", self.name),
            values,
            is_chunks,
        };
        if !self.cases.is_empty() {
            self.axes.push(axis(CASE, self.cases.iter().map(|name| name.as_str().into()).collect(), false));
        }
        let first_swept = self.axes.len();
        for Swept { key, values, is_chunks, .. } in &form.swept {
            self.axes.push(axis(key, vec![Value::Null; values.len()], *is_chunks));
        }
        let total = self.axes.iter().fold(1usize, |product, axis| product.saturating_mul(axis.values.len()));
        if total > MAX_INSTANCES {
            let sizes: Vec<String> =
                self.axes.iter().map(|axis| format!("{} of `{}`", axis.values.len(), axis.key)).collect();
            let cause = format!("{} is more than the limit of {MAX_INSTANCES} combinations", sizes.join(" × "));
            let place = form.swept.first().map_or(self.place, |swept| swept.place);
            return problems.add(place, &format!("{}.sweep", form.path), cause);
        }
        let bodies = std::mem::take(&mut form.bodies);
        let per_case = total / bodies.len();
        for (combination, node) in bodies.into_iter().flat_map(|body| std::iter::repeat_n(body, per_case)).enumerate() {
            let mut stride = total;
            let choose = |axis: &Axis| {
                stride /= axis.values.len();
                combination / stride % axis.values.len()
            };
            let choices: Vec<usize> = self.axes.iter().map(choose).collect();
            problems.enter_case(&self.cases, &choices);
            self.add_variant(node, choices, &form, problems);
        }
        problems.leave_case();
        for (axis, swept) in self.axes[first_swept..].iter().zip(&form.swept) {
            let mut seen = HashSet::new();
            let is_repeat = |(value, _): &(&Value, _)| !value.is_null() && !seen.insert(value.to_string());
            for (value, node) in axis.values.iter().zip(&swept.values).filter(is_repeat) {
                let cause = format!("{} is listed twice", shown(value));
                problems.add(node.place, &format!("{}.sweep.{}", form.path, axis.key), cause);
            }
        }
    }

    fn add_variant(&mut self, mut node: Node, choices: Vec<usize>, form: &Form, problems: &mut Problems) {
        let (path, before, first_swept) = (form.path, problems.reported(), self.axes.len() - form.swept.len());
        for (Swept { key, place, values, .. }, &choice) in form.swept.iter().zip(&choices[first_swept..]) {
            if let Err(cause) = node.set(&key.split('.').collect::<Vec<_>>(), values[choice].clone(), *place) {
                problems.add(*place, &format!("{path}.sweep"), cause);
            }
        }
        if !is_kinds_key("defaults", Some(form.rules)) {
            fill_in(&mut node, form.rules.schema(), path, problems);
        }
        let stream = Common::take(&mut node, &["stream"], path, problems).stream.unwrap_or_else(|| self.name.clone());
        let mut validator = Validator::new(form.notes, &COMMON_KEYS, problems);
        let keys = validator.validate(&node, form.rules.schema(), path);
        let first_edge = self.edges.len();
        self.edges.extend(validator.edges);
        if problems.reported() > before {
            return;
        }
        let (settings, is_random) = match form.rules.complete(keys) {
            Ok(completed) => completed,
            Err(cause) => return problems.add(self.place, path, cause),
        };
        for (axis, &choice) in self.axes.iter_mut().zip(&choices).skip(first_swept) {
            let pointer = format!("/{}", axis.key.replace('.', "/"));
            axis.values[choice] = settings.pointer(&pointer).cloned().unwrap_or_default();
        }
        let edges = first_edge..self.edges.len();
        self.variants.push(Variant { choices, node, settings: Arc::new(settings), stream, is_random, edges });
    }
}

fn kind_of(body: &mut Node, path: &str, kinds: &[&dyn Rules], problems: &mut Problems) -> Option<usize> {
    let names = kinds.iter().map(|kind| kind.name());
    let Some(node) = body.remove("kind") else {
        let meant = ["kind", "extends"];
        let is_near = |key: &str| meant.iter().any(|word| strsim::damerau_levenshtein(&key.to_lowercase(), word) <= 1);
        match (&body.data, body.entries().iter().find(|entry| is_near(&entry.key))) {
            (_, Some(entry)) => problems.add(entry.place, path, unknown("key", &entry.key, meant)),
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
