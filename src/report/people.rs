//! What a fit found of each person, in words and beside their twin.

use super::html::{escape, grid, paragraph, readable};
use super::plot::colour::series;
use super::plot::{Axis, Frame, Mark, Panel, Point, Shape};
use super::roles::{DEFICITS, FIT};
use super::view::View;
use crate::table::Table;
use crate::table::frame::groups;
use crate::table::units::name_in_words;
use crate::words::{count, list, rounded};

/// More people than this get no sentence and no picture of their own.
pub const MOST_PEOPLE: usize = 20;
/// Models whose distances differ by less than this share are not told apart.
const TIE: f64 = 0.1;
const NO_DIAGNOSIS: &str = "A distance is in SDs of the person's own reaches, and is measured on reaches that the model never saw. This compares models, and is no diagnosis.";

/// One sentence for each person, and then one for each group that is set against controls.
pub fn people_sentences(view: &View) -> Result<Vec<String>, String> {
    let mut sentences = Vec::new();
    for (index, stage) in view.playing(FIT) {
        let (subjects, scores) = ((view.read)(index, "subjects", true)?, (view.read)(index, "scores", true)?);
        if stage.instances > 1 || view.playing(FIT).count() > 1 {
            sentences.push(format!("From <b>{}</b>:", escape(&stage.first_label)));
        }
        let all = (view.read)(index, "subjects", false)?;
        let sentence = |row: usize| {
            let same = |other: usize, column: &str| all.cell(column, other) == subjects.cell(column, row);
            let agreeing = (0..all.rows())
                .filter(|&other| ["subject", "verdict", "best_model"].iter().all(|column| same(other, column)));
            of_person(&subjects, row, &scores) + &agreement(agreeing.count(), stage.instances)
        };
        sentences.extend((0..subjects.rows().min(MOST_PEOPLE)).map(sentence));
        if subjects.rows() > MOST_PEOPLE {
            let near = subjects.column("verdict")?.cells().filter(|verdict| verdict.text() == Some("near")).count();
            sentences.push(format!(
                "Of all {}, a model is near {near}. The table `subjects` has each.",
                count(subjects.rows(), "subject")
            ));
        }
    }
    for (index, stage) in view.playing(DEFICITS) {
        let (table, all) = ((view.read)(index, "groups", true)?, (view.read)(index, "groups", false)?);
        for rows in groups(&table, &["group"])? {
            let group = table.cell("group", rows[0]);
            let in_all: Vec<usize> = (0..all.rows()).filter(|&row| all.cell("group", row) == group).collect();
            let agrees = |run: &&[usize]| {
                run.iter().zip(&rows).all(|(&a, &b)| all.cell("verdict", a) == table.cell("verdict", b))
            };
            let agreeing = agreement(in_all.chunks(rows.len()).filter(agrees).count(), stage.instances);
            let name = escape(&group.to_string());
            sentences.push(format!("<b>{name}</b>, against the controls: {}.{agreeing}", differences(&table, &rows)));
        }
    }
    sentences.extend((!sentences.is_empty()).then(|| NO_DIAGNOSIS.to_owned()));
    Ok(sentences)
}

fn agreement(agreeing: usize, runs: usize) -> String {
    if runs > 1 { format!(" {agreeing} of the {runs} runs find the same.") } else { String::new() }
}

fn of_person(subjects: &Table, row: usize, scores: &Table) -> String {
    let text = |column: &str| escape(&readable(subjects.cell(column, row)));
    let number = |column: &str| subjects.cell(column, row).number().unwrap_or(f64::NAN);
    let (name, best) = (escape(&person(subjects, row)), text("best_model"));
    let figures = format!(
        "distance {}, against {} between their own reaches",
        rounded(number("distance"), 2),
        rounded(number("own_distance"), 2)
    );
    let is_tied = |&other: &usize| {
        scores.cell("subject", other) == subjects.cell("subject", row)
            && !scores.cell("best", other).is_true()
            && scores
                .cell("distance", other)
                .number()
                .is_some_and(|distance| distance <= (1.0 + TIE) * number("distance"))
    };
    let tied: Vec<String> =
        (0..scores.rows()).filter(is_tied).map(|other| escape(&scores.cell("model", other).to_string())).collect();
    let ties = if tied.is_empty() { String::new() } else { format!(" About as near: {}.", list(&tied)) };
    match text("verdict").as_str() {
        "near" => format!("<b>{name}</b> reaches like the model <b>{best}</b> ({figures}).{ties}"),
        "not near" => format!(
            "No model is near <b>{name}</b>. The nearest is {best} ({figures}), and it is furthest off in {}.",
            name_in_words(&text("furthest_in"))
        ),
        _ => format!("<b>{name}</b> is not fitted: {}.", text("note")),
    }
}

/// A number alone would not read as a name.
fn person(table: &Table, row: usize) -> String {
    let name = table.cell("subject", row).to_string();
    if name.parse::<f64>().is_ok() { format!("Subject {name}") } else { name }
}

/// What the rows of one subject or group in a comparison say.
fn differences(table: &Table, rows: &[usize]) -> String {
    let text = |column: &str, row: usize| escape(&readable(table.cell(column, row)));
    let differs = |&row: &usize| {
        let how = if text("change_is", row) == "ratio" { ["× ", ""] } else { ["by ", "\u{a0}s"] };
        let [change, low, high] = ["change", "ci_low", "ci_high"].map(|column| text(column, row));
        ["higher", "lower"].contains(&text("verdict", row).as_str()).then(|| {
            format!(
                "{} is {} ({}{change}{}, interval {low} to {high})",
                text("function", row),
                text("verdict", row),
                how[0],
                how[1]
            )
        })
    };
    let found: Vec<String> = rows.iter().filter_map(differs).collect();
    let unknown: Vec<String> =
        rows.iter().filter(|&&row| text("verdict", row) == "not fixed").map(|&row| text("function", row)).collect();
    let found = if found.is_empty() { "no function is shown to differ".to_owned() } else { found.join("; ") };
    if unknown.is_empty() { found } else { format!("{found}. These reaches say too little of {}", list(&unknown)) }
}

/// The first fit's people, each as a panel of paths and one of speeds.
pub fn beside_twins(view: &View) -> Result<Vec<[Panel; 2]>, String> {
    let Some((index, _)) = view.playing(FIT).next() else { return Ok(Vec::new()) };
    let table = (view.read)(index, "paths", true)?;
    let [t_s, x_m, y_m, speed_m_s] = ["t_s", "x_m", "y_m", "speed_m_s"].map(|name| table.numbers(name));
    let (t_s, x_m, y_m, speed_m_s) = (t_s?, x_m?, y_m?, speed_m_s?);
    let (lines, mut all) = (groups(&table, &["subject", "who", "reach"])?, Vec::new());
    for lines in lines.chunk_by(|a, b| table.cell("subject", a[0]) == table.cell("subject", b[0])).take(MOST_PEOPLE) {
        let title = person(&table, lines[0][0]);
        let mut paths = Panel {
            title,
            x: Axis::labelled("x", "m"),
            y: Axis::labelled("y", "m"),
            frame: Frame::Equal,
            ..Panel::default()
        };
        let mut speeds =
            Panel { x: Axis::labelled("time from onset", "s"), y: Axis::labelled("speed", "m/s"), ..Panel::default() };
        for rows in lines {
            let colour = series(usize::from(table.cell("who", rows[0]).text() == Some("twin")), 2);
            let line = |points: Vec<Point>| Mark::new(Shape::Line, points, &colour, 0.5).faded(0.7);
            paths.marks.push(line(rows.iter().map(|&row| [x_m[row], y_m[row]]).collect()));
            speeds.marks.push(line(
                rows.iter().filter(|&&row| t_s[row] > -0.15).map(|&row| [t_s[row], speed_m_s[row]]).collect(),
            ));
        }
        if all.is_empty() {
            speeds.legend = vec![("person".to_owned(), series(0, 2)), ("twin".to_owned(), series(1, 2))];
        }
        all.push([paths, speeds]);
    }
    Ok(all)
}

/// Each fit's distances as a grid, and each subject's differences from the controls.
pub fn people_tables(view: &View) -> Result<String, String> {
    let mut out = String::new();
    let heading = |stage: &super::view::StageView, about: &str| {
        format!(
            "<h3>{} <span class=\"aside\">{about}</span></h3>\n{}",
            escape(&stage.first_label),
            paragraph(stage.description)
        )
    };
    for (index, stage) in view.playing(FIT) {
        let scores = (view.read)(index, "scores", true)?;
        let models: Vec<String> =
            groups(&scores, &["model"])?.iter().map(|rows| scores.cell("model", rows[0]).to_string()).collect();
        let of_subject = |rows: Vec<usize>| {
            let shown =
                |column: &str, row: usize| format!("{:.2}", scores.cell(column, row).number().unwrap_or(f64::NAN));
            let of_model =
                |model: &String| match rows.iter().find(|&&row| scores.cell("model", row).text() == Some(model)) {
                    Some(&row) if scores.cell("best", row).is_true() => format!("<b>{}</b>", shown("distance", row)),
                    Some(&row) => shown("distance", row),
                    None => String::new(),
                };
            [escape(&person(&scores, rows[0])), shown("own_distance", rows[0])]
                .into_iter()
                .chain(models.iter().map(of_model))
                .collect()
        };
        let headings: Vec<&str> =
            ["subject", "own reaches"].into_iter().chain(models.iter().map(String::as_str)).collect();
        out += &heading(stage, "distance to reaches that were held out; the best is bold");
        out += &grid(&headings, groups(&scores, &["subject"])?.into_iter().take(10 * MOST_PEOPLE).map(of_subject));
    }
    for (index, stage) in view.playing(DEFICITS) {
        let table = (view.read)(index, "subjects", true)?;
        let of_subject =
            |rows: Vec<usize>| format!("<b>{}</b>: {}.", escape(&person(&table, rows[0])), differences(&table, &rows));
        out += &heading(stage, "each subject against the controls");
        out += &super::html::bullets(
            "aside",
            groups(&table, &["subject"])?.into_iter().take(10 * MOST_PEOPLE).map(of_subject),
        );
    }
    Ok(out)
}
