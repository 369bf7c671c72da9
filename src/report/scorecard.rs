//! The claims of an experiment, and their totals.

use super::html::{escape, grid, readable};
use super::roles::{CLAIMS, FIGURE};
use super::view::View;
use crate::table::Table;
use crate::table::cell::Cell;
use crate::words::{count, list};
use std::collections::BTreeMap;

/// From best to worst.
const VERDICTS: [&str; 4] = ["reproduced", "calibrated", "not-testable", "not-reproduced"];

/// Each claim's id with the verdict of its worst row, without those that cannot fail.
pub fn verdicts(view: &View) -> Result<BTreeMap<String, String>, String> {
    let table = claims(view, false)?;
    Ok(worst_by_id(
        (0..table.rows()).map(|row| (table.cell("id", row).to_string(), table.cell("verdict", row).to_string())),
    ))
}

pub fn worst_by_id(rows: impl Iterator<Item = (String, String)>) -> BTreeMap<String, String> {
    let rank = |verdict: &str| VERDICTS.iter().position(|known| *known == verdict).unwrap_or(VERDICTS.len());
    let mut worst: BTreeMap<String, String> = BTreeMap::new();
    for (id, verdict) in rows {
        if worst.get(&id).is_none_or(|held| rank(held) < rank(&verdict)) {
            worst.insert(id, verdict);
        }
    }
    worst
}

pub struct Totals([usize; 4]);

impl Totals {
    pub fn of(verdicts: &BTreeMap<String, String>) -> Self {
        Self(VERDICTS.map(|verdict| verdicts.values().filter(|found| *found == verdict).count()))
    }

    pub fn sentence(&self) -> Option<String> {
        let parts: Vec<String> = self
            .0
            .iter()
            .zip(VERDICTS)
            .filter(|(number, _)| **number > 0)
            .map(|(number, verdict)| badge(verdict, &format!("{number} {verdict}")))
            .collect();
        let gloss =
            if self.0[1] > 0 { " A calibrated claim passes only with a choice that was made to fit it." } else { "" };
        (!parts.is_empty()).then(|| format!("Of {}: {}.{gloss}", count(self.0.iter().sum(), "claim"), list(&parts)))
    }
}

pub fn badge(verdict: &str, text: &str) -> String {
    format!("<span class=\"verdict {0}\" title=\"{0}\">{1}</span>", escape(verdict), escape(text))
}

pub fn scorecard(view: &View) -> Result<String, String> {
    let (counted, wired) = (listing(view, &claims(view, false)?), listing(view, &claims(view, true)?));
    let key = "<p class=\"aside\">A claim passes while it uses at most 100% of its bound.</p>";
    let apart = "<h3>True by the wiring</h3><p>These cannot fail, and count in no total.</p>";
    Ok([(counted, "", key), (wired, apart, "")]
        .into_iter()
        .filter(|(rows, ..)| !rows.is_empty())
        .map(|(rows, before, after)| format!("{before}{rows}{after}"))
        .collect())
}

fn listing(view: &View, table: &Table) -> String {
    let row = |row: usize| {
        let text = |name: &str| escape(&readable(table.cell(name, row)));
        let after = |before: &str, name: &str| {
            if table.cell(name, row) == Cell::Null { String::new() } else { format!("{before}{}", text(name)) }
        };
        let ours = match table.cell("rule", row).text() {
            Some("holds") => format!(
                "in {:.0} of {} seeds",
                table.cell("measured", row).number().unwrap_or(0.0) * table.cell("seeds", row).number().unwrap_or(0.0),
                text("seeds")
            ),
            _ => text("measured") + &after("\u{a0}±\u{a0}", "measured_sd"),
        };
        let interval = if table.cell("ci_low", row) == Cell::Null {
            String::new()
        } else {
            format!("{}\u{a0}to\u{a0}{}", text("ci_low"), text("ci_high"))
        };
        let figure = view
            .playing(FIGURE)
            .find(|(_, stage)| table.cell("figure", row).text() == Some(stage.name))
            .and_then(|(_, stage)| stage.figures.first());
        let link = figure.map_or(String::new(), |(label, _)| format!(" <a href=\"#{}\">figure</a>", escape(label)));
        let notes = [("", "evidence"), ("Calibrated: ", "calibrations"), ("Likeliest cause: ", "cause")]
            .map(|(before, name)| after(&format!("<br>{before}"), name));
        vec![
            text("id"),
            format!("{}{link}<span class=\"aside\">{}</span>", text("claim"), notes.concat()),
            text("published") + &after("\u{a0}±\u{a0}", "published_sd"),
            ours,
            interval,
            text("rule"),
            table
                .cell("bound_used", row)
                .number()
                .map_or(String::new(), |share| format!("{:.0}%", 100.0 * share.max(0.0))),
            badge(&table.cell("verdict", row).to_string(), &table.cell("verdict", row).to_string()),
        ]
    };
    let headings = ["id", "claim", "published", "ours", "95% interval", "rule", "bound used", "verdict"];
    if table.rows() == 0 {
        String::new()
    } else {
        format!("<div class=\"claims\">{}</div>", grid(&headings, (0..table.rows()).map(row)))
    }
}

fn claims(view: &View, by_wiring: bool) -> Result<Table, String> {
    let of_stages: Result<Vec<_>, _> =
        view.playing(CLAIMS).map(|(index, _)| (view.read)(index, "claims", false)).collect();
    let all = Table::stack(&of_stages?)?;
    Ok(all.take(&(0..all.rows()).filter(|&row| all.cell("by_wiring", row).is_true() == by_wiring).collect::<Vec<_>>()))
}
