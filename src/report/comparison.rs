//! The grid that opens the page: each model of the `compare` stages against each published group, over all seeds.

use super::html::{escape, readable};
use super::roles::COMPARISON;
use super::view::View;
use crate::table::Table;
use crate::table::cell::Cell;
use crate::table::column::Column;
use crate::table::frame::groups;
use crate::words::list;

const MOST_GROUPS: usize = 12;
const MOST_MODELS: usize = 30;

/// One published figure, with where each model stands.
struct Group {
    name: String,
    heading: String,
    published: f64,
    standings: Vec<Standing>,
}

struct Standing {
    model: String,
    /// The mean over seeds.
    measured: f64,
    /// One seed's 95% interval, or the least and the most of several seeds.
    ends: [f64; 2],
    seeds: usize,
    /// The seeds whose interval covers the published figure.
    covering: usize,
}

/// A stage's whole `result`. Each model's name holds what is swept, apart from the seed.
pub fn whole_result(view: &View, stage: usize) -> Result<Table, String> {
    let (all, first) = ((view.read)(stage, "result", false)?, (view.read)(stage, "result", true)?);
    let swept: Vec<&str> = all.names().filter(|name| *name != "seed" && first.find(name).is_none()).collect();
    let name = |row: usize| {
        let values = swept.iter().map(|key| format!(", {key} = {}", all.cell(key, row)));
        std::iter::once(all.cell("model", row).to_string()).chain(values).collect::<String>()
    };
    let names: Vec<String> = (0..all.rows()).map(name).collect();
    all.clone().with(Column::new("model", names.iter().map(String::as_str).collect::<Vec<_>>()))
}

/// Nothing, if no stage compares.
pub fn comparison_grid(view: &View) -> Result<String, String> {
    let mut all = Vec::new();
    for (stage, _) in view.playing(COMPARISON) {
        let result = whole_result(view, stage)?;
        for rows in groups(&result, &["reference"])? {
            all.push(Group::of(&result.take(&rows))?);
        }
    }
    let mut models: Vec<&str> = Vec::new();
    for Standing { model, .. } in all.iter().flat_map(|group| &group.standings) {
        if !models.contains(&model.as_str()) {
            models.push(model);
        }
    }
    if models.is_empty() {
        return Ok(String::new());
    }
    let shown = &all[..all.len().min(MOST_GROUPS)];
    let row = |model: &&str| {
        let cells: String = shown.iter().map(|group| group.cell(model)).collect();
        format!("<tr><th>{}</th>{cells}</tr>\n", escape(model))
    };
    let headings: String = shown.iter().map(|group| format!("<th>{}</th>", group.heading)).collect();
    let rows: String = models.iter().take(MOST_MODELS).map(row).collect();
    let key = if all.iter().flat_map(|group| &group.standings).any(|standing| standing.seeds > 1) {
        "Each cell has the mean of the seeds, and their range. ✓ marks a model whose 95% interval covers the published figure in most seeds"
    } else {
        "Each cell has the model's figure, and its 95% interval. ✓ marks an interval that covers the published figure"
    };
    let rest = if all.len() > MOST_GROUPS || models.len() > MOST_MODELS { " The tables hold the rest." } else { "" };
    Ok(format!(
        "<div class=\"scroll\"><table class=\"standings\">\n<tr><th></th>{headings}</tr>\n{rows}</table></div>\n\
         <p>{}</p>\n<p class=\"aside\">{key}; ↑ and ↓ mark one above or below it.{rest}</p>\n",
        matches(&all, &models)
    ))
}

fn matches(all: &[Group], models: &[&str]) -> String {
    let names = |is_meant: &dyn Fn(&Group) -> bool| {
        let names: Vec<String> = all.iter().filter(|group| is_meant(group)).map(|group| escape(&group.name)).collect();
        (!names.is_empty()).then(|| list(&names))
    };
    let of_model = |model: &&str| {
        let matched = names(&|group| group.standing(model).is_some_and(Standing::is_match))?;
        Some(format!("<b>{}</b> matches {matched}.", escape(model)))
    };
    let unmatched = names(&|group| !group.standings.iter().any(Standing::is_match));
    let sentences = models.iter().take(MOST_MODELS).filter_map(of_model);
    sentences.chain(unmatched.map(|names| format!("Matched by no model: {names}."))).collect::<Vec<_>>().join(" ")
}

impl Group {
    fn of(result: &Table) -> Result<Self, String> {
        let [measured, low, high, published] =
            ["measured", "ci_low", "ci_high", "published"].map(|name| result.numbers(name));
        let (measured, low, high, published) = (measured?, low?, high?, published?);
        let standing = |rows: Vec<usize>| {
            let values = || rows.iter().map(|&row| measured[row]);
            Standing {
                model: result.cell("model", rows[0]).to_string(),
                measured: values().sum::<f64>() / rows.len() as f64,
                ends: match rows[..] {
                    [only] => [low[only], high[only]],
                    _ => [values().fold(f64::NAN, f64::min), values().fold(f64::NAN, f64::max)],
                },
                seeds: rows.len(),
                covering: rows.iter().filter(|&&row| (low[row]..=high[row]).contains(&published[row])).count(),
            }
        };
        let text = |name: &str| escape(&readable(result.cell(name, 0)));
        let published = published.iter().sum::<f64>() / published.len() as f64;
        let sd = Some(text("published_sd")).filter(|sd| !sd.is_empty());
        let gap = if ["", "°"].contains(&text("unit").as_str()) { "" } else { "\u{a0}" };
        let heading = format!(
            "{}<span class=\"aside\">{}</span>{}{}{gap}{}",
            text("reference"),
            text("measure"),
            number(published),
            sd.map_or(String::new(), |sd| format!("\u{a0}±\u{a0}{sd}")),
            text("unit")
        );
        let standings = groups(result, &["model"])?.into_iter().map(standing).collect();
        Ok(Self { name: result.cell("reference", 0).to_string(), heading, published, standings })
    }

    fn standing(&self, model: &str) -> Option<&Standing> {
        self.standings.iter().find(|standing| standing.model == model)
    }

    fn cell(&self, model: &str) -> String {
        let Some(standing) = self.standing(model).filter(|standing| standing.measured.is_finite()) else {
            return "<td></td>".to_owned();
        };
        let (class, mark) = match () {
            () if standing.is_match() => ("reproduced", "✓"),
            () if standing.measured > self.published => ("", "↑"),
            () => ("", "↓"),
        };
        let [low, high] = standing.ends.map(number);
        let seeds = match standing.seeds {
            1 => String::new(),
            seeds => format!("; ✓ in {} of {seeds} seeds", standing.covering),
        };
        format!(
            "<td class=\"{class}\">{mark}\u{a0}{}<span class=\"aside\">{low} to {high}{seeds}</span></td>",
            number(standing.measured)
        )
    }
}

impl Standing {
    fn is_match(&self) -> bool {
        2 * self.covering > self.seeds
    }
}

fn number(value: f64) -> String {
    readable(Cell::Float(value))
}
