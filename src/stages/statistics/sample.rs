//! One side of a comparison: a column of values, or a published summary of them.

use crate::analysis::t_test::Summary;
use crate::engine::context::Context;
use crate::experiment::check::{Check, Columns};
use crate::stages::tables::formula::{check_formula, evaluate, rows_where};
use crate::table::Table;
use crate::table::arrange::matches;
use crate::table::column::Column;
use crate::table::frame::{group_keys, groups};
use crate::table::units::name_in_words;
use crate::words::{count, unknown};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

/// Either `stage` and `column`, or a summary: `mean`, with `sd` and `n` if they are known.
#[derive(Serialize, Deserialize, JsonSchema)]
pub struct Sample {
    /// The stage that holds the values, or the summary.
    #[schemars(extend("x-stage" = "table"))]
    stage: Option<String>,
    /// Which of its tables; by default the first.
    table: Option<String>,
    /// A formula that picks the rows.
    r#where: Option<String>,
    /// The values: a column, or a formula over columns.
    pub column: Option<String>,
    /// A number, or the column of `stage` that holds it.
    pub mean: Option<Given>,
    /// The standard deviation, as a number or a column.
    pub sd: Option<Given>,
    /// The sample size, as a number or a column.
    pub n: Option<Given>,
    /// What the report calls it. `{name}` stands for the value in that column.
    label: Option<String>,
}

#[derive(Serialize, Deserialize, JsonSchema)]
#[serde(untagged)]
pub enum Given {
    Number(#[schemars(range(min = -1e100, max = 1e100))] f64),
    Column(String),
}

/// The part of a sample that one test uses.
pub struct Group {
    pub label: String,
    /// Empty for a summary. Missing values are NaN.
    pub values: Vec<f64>,
    /// Of the values that are not missing. What a published summary lacks is NaN.
    pub summary: Summary,
    /// The rows that it came from.
    pub rows: Table,
}

/// Two samples split by the same keys, and matched up.
pub struct Pairs {
    /// One row per pair, with the columns of `by`.
    pub keys: Table,
    pub sides: [Vec<Group>; 2],
    /// Indices into the two sides.
    pub pairs: Vec<(usize, usize)>,
    /// What the first side measures, in words, and its unit.
    pub measure: (String, String),
}

impl Group {
    pub fn present(&self) -> Vec<f64> {
        self.values.iter().copied().filter(|value| !value.is_nan()).collect()
    }
}

impl Sample {
    /// Gives the columns of its table; none at all for plain numbers.
    pub fn check(&self, check: &mut Check, key: &str) -> Columns {
        let columns = match &self.stage {
            Some(stage) => check.columns_of(&format!("{key}.table"), stage, self.table.as_deref()),
            None => Some(Vec::new()),
        };
        if self.column.is_some() == self.mean.is_some()
            || (self.column.is_some() && (self.sd.is_some() || self.n.is_some()))
        {
            check.problem(key, "give either `stage` and `column`, or `mean` with any of `sd` and `n`");
        }
        let mut formulas = vec![("column", self.column.as_ref()), ("where", self.r#where.as_ref())];
        for (name, given) in [("mean", &self.mean), ("sd", &self.sd), ("n", &self.n)] {
            match (name, given) {
                (_, Some(Given::Column(column))) => formulas.push((name, Some(column))),
                ("sd", Some(Given::Number(sd))) if *sd < 0.0 => {
                    check.problem(&format!("{key}.sd"), format!("an SD cannot be negative, found {sd}"))
                }
                ("n", Some(Given::Number(n))) if *n < 2.0 || n.fract() != 0.0 || *n > 1e9 => {
                    check.problem(&format!("{key}.n"), format!("expected a whole number from 2 to 1e9, found {n:?}"));
                }
                _ => {}
            }
        }
        if self.n.is_some() && self.sd.is_none() {
            check.problem(key, "`n` is of no use without `sd`");
        }
        for (name, formula) in formulas {
            match (formula, &self.stage) {
                (Some(formula), Some(_)) => check_formula(check, &format!("{key}.{name}"), &columns, formula),
                (Some(formula), None) => {
                    check.problem(&format!("{key}.{name}"), format!("{formula:?} reads a table, so `stage` is needed"))
                }
                (None, _) => {}
            }
        }
        columns
    }

    /// All of it, as one group.
    pub fn whole(&self, context: &Context) -> Result<Group, String> {
        let group = self.group(self.read(context)?, &[])?;
        warn_of_missing(context, self, std::slice::from_ref(&group));
        Ok(group)
    }

    fn read(&self, context: &Context) -> Result<Table, String> {
        let Some(stage) = &self.stage else { return Table::new(vec![Column::new("", vec![true])]) };
        let table = rows_where(context.pick(stage, self.table.as_deref())?, self.r#where.as_deref())?;
        match &self.r#where {
            _ if table.rows() > 0 => Ok(table),
            Some(condition) => Err(format!("no row of `{stage}` has {condition}")),
            None => Err(format!("`{stage}` has no rows")),
        }
    }

    /// `unshared_keys` are the columns of `by` that only this side has; they name the group.
    fn group(&self, rows: Table, unshared_keys: &[&String]) -> Result<Group, String> {
        let fill = |template: &String| {
            rows.columns().iter().fold(template.clone(), |text, column| {
                text.replace(&format!("{{{}}}", column.name), &column.cell(0).to_string())
            })
        };
        let by_keys = unshared_keys.iter().map(|key| rows.cell(key, 0).to_string()).reduce(|a, b| format!("{a}, {b}"));
        let label =
            self.label.as_ref().map(fill).or(by_keys).or(self.stage.clone()).unwrap_or("the given value".to_owned());
        if let Some(column) = &self.column {
            let mut group =
                Group { label, values: evaluate(&rows, column)?.numbers()?, summary: Summary::of(&[]), rows };
            group.summary = Summary::of(&group.present());
            return Ok(group);
        }
        if rows.rows() != 1 {
            return Err(format!(
                "a summary is one row, but `{label}` has {}; narrow it with `where` or `by`",
                rows.rows()
            ));
        }
        let value = |given: &Option<Given>| match given {
            None => Ok::<_, String>(f64::NAN),
            Some(Given::Number(number)) => Ok(*number),
            Some(Given::Column(column)) => Ok(evaluate(&rows, column)?.numbers()?[0]),
        };
        let summary = Summary { mean: value(&self.mean)?, sd: value(&self.sd)?, n: value(&self.n)? };
        if summary.mean.is_nan() || summary.sd < 0.0 || summary.n < 2.0 || (summary.sd.is_nan() && !summary.n.is_nan())
        {
            return Err(format!(
                "the summary of `{label}` needs a mean, an SD that is not negative, and with any n of 2 or more an SD"
            ));
        }
        Ok(Group { label, values: Vec::new(), summary, rows })
    }
}

fn warn_of_missing(context: &Context, sample: &Sample, groups: &[Group]) {
    let missing = groups.iter().flat_map(|group| &group.values).filter(|value| value.is_nan()).count();
    if let Some(column) = sample.column.as_ref().filter(|_| missing > 0) {
        context.warn(format!("left out {} of `{column}`", count(missing, "missing value")));
    }
}

/// Checks two samples and the columns that split them, and adds those columns to `table`.
pub fn check_pair(check: &mut Check, samples: [(&str, &Sample); 2], by: &[String], table: &str) {
    let [a, b] = samples.map(|(key, sample)| sample.check(check, key));
    check.require_columns("by", &a.zip(b).map(|(a, b)| [a, b].concat()), by);
    check.add_columns(table, crate::experiment::check::named(by));
}

/// Splits each sample by the columns of `by` that it has. Groups are matched on the columns that
/// both have, and crossed on the rest.
pub fn pair_up(context: &Context, samples: [&Sample; 2], by: &[String]) -> Result<Pairs, String> {
    let tables = [samples[0].read(context)?, samples[1].read(context)?];
    let has = |side: usize, key: &String| tables[side].find(key).is_some();
    if let Some(key) = by.iter().find(|key| !has(0, key) && !has(1, key)) {
        return Err(unknown("column", key, tables.iter().flat_map(Table::names).filter(|name| !name.is_empty())));
    }
    let (mut sides, mut keys) = ([Vec::new(), Vec::new()], Vec::new());
    for side in 0..2 {
        let split: Vec<&String> = by.iter().filter(|key| has(side, key)).collect();
        let unshared: Vec<&String> = split.iter().copied().filter(|key| !has(1 - side, key)).collect();
        let members = groups(&tables[side], &split)?;
        // The nameless column gives the table its length even when nothing splits it.
        keys.push(group_keys(&tables[side], &split, &members)?.with(Column::new("", vec![true; members.len()]))?);
        for rows in &members {
            sides[side].push(samples[side].group(tables[side].take(rows), &unshared)?);
        }
        warn_of_missing(context, samples[side], &sides[side]);
    }
    let shared: Vec<&String> = by.iter().filter(|key| has(0, key) && has(1, key)).collect();
    let pairs: Vec<(usize, usize)> =
        matches(&keys[0], &keys[1], &shared)?.into_iter().filter_map(|(a, b)| Some((a, b?))).collect();
    let (left, right): (Vec<usize>, Vec<usize>) = pairs.iter().copied().unzip();
    let unmatched = sides[0].len() + sides[1].len()
        - [&left, &right].map(|used| used.iter().collect::<std::collections::HashSet<_>>().len()).iter().sum::<usize>();
    if pairs.is_empty() {
        return Err("the two sides have no value of `by` in common".to_owned());
    } else if unmatched > 0 {
        context.warn(format!("left out {} of `by` that only one side has", count(unmatched, "value")));
    }
    let keys = keys[0]
        .take(&left)
        .beside(keys[1].take(&right).keep_columns(|name| keys[0].find(name).is_none()))?
        .select(by)?;
    let measured =
        (0..2).find_map(|side| Some(evaluate(&tables[side].take(&[]), samples[side].column.as_ref()?))).transpose()?;
    let measure =
        measured.map_or(("the mean".to_owned(), String::new()), |column| (name_in_words(&column.name), column.unit));
    Ok(Pairs { keys, sides, pairs, measure })
}

impl Pairs {
    pub fn iter(&self) -> impl Iterator<Item = (&Group, &Group)> {
        self.pairs.iter().map(|&(a, b)| (&self.sides[0][a], &self.sides[1][b]))
    }

    /// The keys beside one row of results per pair. A key that a result is named like gets `by_`.
    pub fn beside(&self, results: Table) -> Result<Table, String> {
        let distinct = |key: &Column| {
            if results.find(&key.name).is_some() { key.renamed(&format!("by_{}", key.name)) } else { key.clone() }
        };
        Table::new(self.keys.columns().iter().map(distinct).collect())?.beside(results)
    }
}
