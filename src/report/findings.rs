//! What inference and screens found, and where sounder statistics change a test's conclusion.

use super::html::{self, escape, paragraph};
use super::roles::{FINDINGS, INFERENCE};
use super::view::View;
use crate::table::Table;
use crate::words::{count, list};

const MOST_ROWS: usize = 10;
const NO_DIAGNOSIS: &str =
    "This compares models. It is no diagnosis: a lesion here is a neuron of the model, not a place in a brain.";

/// One sentence for each inference, and the warning that goes with them.
pub fn inference_sentences(view: &View) -> Result<Vec<String>, String> {
    let mut sentences = Vec::new();
    for (index, stage) in view.playing(INFERENCE) {
        let subjects = (view.read)(index, "subjects", false)?;
        let tally = |(verdict, words): (&str, &str)| {
            let number =
                (0..subjects.rows()).filter(|&row| subjects.cell("verdict", row).text() == Some(verdict)).count();
            (number > 0).then(|| format!("{number} {words}"))
        };
        let verdicts = [
            ("healthy", "like the healthy model"),
            ("lesion", "like a lesioned one"),
            ("unexplained", "explained by no lesion of this model"),
        ];
        let parts: Vec<String> = verdicts.into_iter().filter_map(tally).collect();
        sentences.push(format!("<b>{}</b>, of {}: {}.", stage.name, count(subjects.rows(), "subject"), list(&parts)));
    }
    sentences.extend((!sentences.is_empty()).then(|| NO_DIAGNOSIS.to_owned()));
    Ok(sentences)
}

pub fn findings(view: &View) -> Result<String, String> {
    let mut out = String::new();
    for (role, table) in FINDINGS {
        for (index, stage) in view.playing(role) {
            let all = (view.read)(index, table, false)?;
            let shown = all.head(MOST_ROWS).keep_columns(|name| name != "temperature");
            let scope = if shown.rows() < all.rows() {
                format!(", the first {MOST_ROWS} of {} rows", all.rows())
            } else {
                String::new()
            };
            out += &format!(
                "<h3>{} <span class=\"aside\">{}{scope}</span></h3>\n{}{}",
                stage.name,
                stage.kind,
                paragraph(stage.description),
                html::table(&shown)
            );
        }
    }
    Ok(out)
}

/// Says where an equivalence test, or Holm's correction, does not bear out the plain p.
pub fn second_thoughts(result: &Table) -> String {
    let value = |name: &str, row: usize| result.cell(name, row).number();
    let is_below_alpha = |name: &str, row: usize| Some(value(name, row)? < 1.0 - value("confidence", row)?);
    let tally = |p: bool, other: &str| {
        let all = (0..result.rows()).filter(|&row| is_below_alpha("p", row) == Some(p) && value(other, row).is_some());
        (all.clone().count(), all.filter(|&row| is_below_alpha(other, row) == Some(true)).count())
    };
    let ((differ, survive), (alike, equivalent)) = (tally(true, "p_holm"), tally(false, "p_equivalence"));
    let sentences = [
        (survive < differ).then(|| {
            format!("Of {} that find a difference, {survive} still do after Holm's correction.", count(differ, "test"))
        }),
        (equivalent < alike).then(|| {
            format!(
                "Of {} that find no difference, {equivalent} show equivalence; the rest are inconclusive.",
                count(alike, "test")
            )
        }),
    ];
    sentences.into_iter().flatten().map(|sentence| format!("<p><b>{}</b></p>", escape(&sentence))).collect()
}
