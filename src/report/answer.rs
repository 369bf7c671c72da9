//! What `t-test` stages found, in sentences.

use super::html::{escape, readable};
use crate::table::Table;
use crate::table::frame::groups;
use crate::words::{list, rounded};

/// One sentence for each second sample, on which first samples differ from it.
pub fn test_outcomes(result: &Table) -> Result<Vec<String>, String> {
    let mut sentences = Vec::new();
    for rows in groups(result, &["b"])? {
        let tests = result.take(&rows);
        let (say, per_sample) = (Sayer { table: &tests, row: 0 }, groups(&tests, &["a"])?);
        let clauses: Vec<String> = if per_sample.len() == tests.rows() {
            groups(&tests, &["verdict", "difference"])?.iter().map(|rows| outcome(&tests, rows)).collect()
        } else {
            per_sample.iter().map(|rows| tally(&tests, rows)).collect()
        };
        sentences.push(format!("Against {}, in {}: {}.", say.text("b"), say.text("measure"), clauses.join("; ")));
    }
    Ok(sentences)
}

/// What tests with one verdict say.
fn outcome(tests: &Table, rows: &[usize]) -> String {
    let say = Sayer { table: tests, row: rows[0] };
    let (names, verb) = (models(tests, "a", rows), if rows.len() == 1 { "is" } else { "are" });
    let p = |column: &str| {
        let worst = rows.iter().filter_map(|&row| tests.cell(column, row).number()).fold(0.0, f64::max);
        if worst < 0.001 {
            "p &lt; 0.001".to_owned()
        } else {
            format!("p {} {}", if rows.len() == 1 { "=" } else { "≤" }, rounded(worst, 2))
        }
    };
    let differs = |direction: &str| match rows {
        [_] => format!("{direction} by {} ({})", say.amount("mean_difference").trim_start_matches('-'), p("p")),
        _ => format!("{direction} ({})", p("p")),
    };
    match say.text("verdict").as_str() {
        "equivalent" => {
            let direction = Some(say.text("difference")).filter(|direction| direction != "none");
            let yet = direction.map_or(String::new(), |direction| format!("{}, yet ", differs(&direction)));
            format!("{names} {verb} {yet}equivalent to within {} ({})", say.amount("margin"), p("p_equivalence"))
        }
        "inconclusive" if rows.len() == 1 => format!("{names} shows neither a difference nor sameness ({})", p("p")),
        "inconclusive" => format!("{names} show neither a difference nor sameness"),
        "untestable" => format!("{names} cannot be tested, for want of any spread"),
        direction => format!("{names} {verb} {}", differs(direction)),
    }
}

/// How many of one sample's tests found a difference.
fn tally(tests: &Table, rows: &[usize]) -> String {
    let found = |verdict: &str| {
        let column = if verdict == "equivalent" { "verdict" } else { "difference" };
        let hits = rows.iter().map(|&row| Sayer { table: tests, row }).filter(|say| say.text(column) == verdict);
        let corrected = hits.clone().filter(|say| say.number("p_holm") < 1.0 - say.number("confidence")).count();
        let after =
            if verdict == "equivalent" { String::new() } else { format!(" ({corrected} after Holm's correction)") };
        Some(hits.count())
            .filter(|&number| number > 0)
            .map(|number| format!("{verdict} in {number} of {} tests{after}", rows.len()))
    };
    let parts: Vec<String> = ["higher", "lower", "equivalent"].into_iter().filter_map(found).collect();
    let name = models(tests, "a", &rows[..1]);
    if parts.is_empty() {
        format!("{name} differs in none of {} tests", rows.len())
    } else {
        format!("{name} is {}", list(&parts))
    }
}

fn models(table: &Table, column: &str, rows: &[usize]) -> String {
    list(&rows.iter().map(|&row| format!("<b>{}</b>", Sayer { table, row }.text(column))).collect::<Vec<_>>())
}

/// Gives one row's values as HTML.
#[derive(Clone, Copy)]
struct Sayer<'a> {
    table: &'a Table,
    row: usize,
}

impl Sayer<'_> {
    fn number(self, column: &str) -> f64 {
        self.table.cell(column, self.row).number().unwrap_or(f64::NAN)
    }

    fn text(self, column: &str) -> String {
        escape(&readable(self.table.cell(column, self.row)))
    }

    fn amount(self, column: &str) -> String {
        let unit = self.text("unit");
        format!("{}{}{unit}", self.text(column), if unit.is_empty() || unit == "°" { "" } else { "\u{a0}" })
    }
}
