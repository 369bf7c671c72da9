//! An experiment's page. It shows results only, so the same experiment gives the same bytes.

use super::answer::test_outcomes;
use super::charts::{MOST_TRIALS, beside_published, paths_and_speeds};
use super::comparison::{comparison_grid, whole_result};
use super::diagram::{self, Node};
use super::findings::{findings, inference_sentences, second_thoughts};
use super::html::{self, bullets, document, escape, grid, paragraph, section};
use super::learning::{learning_curves, learning_sentences, learning_tables};
use super::people::{beside_twins, people_sentences, people_tables};
use super::plot::axes::share_range;
use super::plot::draw::to_svg;
use super::plot::{Figure, Panel};
use super::roles::{CLAIMS, COMPARISON, DEFICITS, DIFFERENCE, FIGURE, FINDINGS, FIT, LEARNING, MEASURES, TEST};
use super::scorecard::{Totals, scorecard};
use super::view::{StageView, View};
use crate::table::Table;
use crate::words::{count, list};

const MOST_SENTENCES: usize = 10;
const MOST_PANELS: usize = 12;
const MOST_TESTS: usize = 30;
const MOST_NODES: usize = 120;

/// The pictures that the page draws by itself. Stage names cannot hold a dot, so these are free.
pub const PICTURES: [Picture; 4] = [
    Picture {
        path: "figures/report.reaches.svg",
        is_wanted: |view| !reach_stages(view).is_empty(),
        draw: reaches_figure,
    },
    Picture {
        path: "figures/report.comparison.svg",
        is_wanted: |view| view.playing(COMPARISON).next().is_some(),
        draw: comparison_figure,
    },
    Picture { path: "figures/report.people.svg", is_wanted: has_twins, draw: people_figure },
    Picture {
        path: "figures/report.learning.svg",
        is_wanted: |view| view.playing(LEARNING).next().is_some(),
        draw: learning_figure,
    },
];

pub struct Picture {
    pub path: &'static str,
    pub is_wanted: fn(&View) -> bool,
    pub draw: fn(&View) -> Result<String, String>,
}

/// Hand paths over speed profiles. An experiment with figure stages has chosen its own pictures.
fn reaches_figure(view: &View) -> Result<String, String> {
    let (mut paths, mut speeds) = (Vec::new(), Vec::new());
    for (index, stage) in reach_stages(view) {
        let [trials, trajectories] = view.first_trials(index, MOST_TRIALS)?;
        let [path, speed] = paths_and_speeds(&trials, &trajectories)?;
        paths.push(Panel { title: stage.first_label.clone(), ..path });
        speeds.push(speed);
    }
    let columns = if paths.len() <= 5 { paths.len().max(3) } else { paths.len().div_ceil(paths.len().div_ceil(4)) };
    // One runaway must not shrink the other paths to dots.
    let span = |panel: &Panel| {
        [0, 1]
            .map(|dimension| super::plot::axes::Scale::of(panel, dimension))
            .map(|scale| scale.high - scale.low)
            .into_iter()
            .fold(0.0, f64::max)
    };
    if super::plot::axes::extent(paths.iter().map(span)).is_some_and(|[least, most]| most < 2.0 * least) {
        share_range(&mut paths, 0);
        share_range(&mut paths, 1);
        share_range(&mut speeds, 1);
    }
    let mut panels = Vec::new();
    if paths.len() == 1 {
        panels.extend(paths.into_iter().chain(speeds));
        return Ok(figure("Hand paths and speed profiles", panels, 2, 80.0));
    }
    let columns = columns.min(paths.len());
    for (paths, speeds) in paths.chunks(columns).zip(speeds.chunks(columns)) {
        for row in [paths, speeds] {
            panels.extend(row.iter().cloned().chain(std::iter::repeat_with(Panel::blank)).take(columns));
        }
    }
    Ok(figure("Hand paths and speed profiles", panels, columns, (235.0 / columns as f64).min(65.0)))
}

fn comparison_figure(view: &View) -> Result<String, String> {
    let panels =
        view.playing(COMPARISON).take(MOST_PANELS).map(|(index, _)| beside_published(&whole_result(view, index)?));
    let panels: Vec<Panel> = panels.collect::<Result<_, _>>()?;
    let rows = panels.iter().map(|panel| panel.y.categories.len()).max().unwrap_or(0).min(40);
    Ok(figure("Models beside published groups", panels, 2, 22.0 + 4.0 * rows as f64))
}

fn has_twins(view: &View) -> bool {
    view.playing(FIT)
        .next()
        .is_some_and(|(_, stage)| stage.tables.iter().any(|(name, rows)| name == "paths" && *rows > 0))
}

/// Two people in a row, each with paths and then speeds.
fn people_figure(view: &View) -> Result<String, String> {
    let panels = beside_twins(view)?.concat();
    let columns = panels.len().clamp(2, 4);
    Ok(figure(
        "Each person's paths and speeds beside their twin's",
        panels,
        columns,
        if columns == 2 { 80.0 } else { 52.0 },
    ))
}

fn learning_figure(view: &View) -> Result<String, String> {
    let mut panels = learning_curves(view)?;
    share_range(&mut panels, 1);
    let columns = if panels.len() == 4 { 2 } else { panels.len().clamp(1, 3) };
    Ok(figure("Learning curves, with the models over them", panels, columns, 75.0))
}

fn reach_stages<'a>(view: &'a View) -> Vec<(usize, &'a StageView<'a>)> {
    let has_figures = view.stages.iter().any(|stage| stage.plays(FIGURE));
    let has_paths = |(_, stage): &(usize, &StageView)| stage.has_paths;
    view.stages.iter().enumerate().filter(has_paths).take(if has_figures { 0 } else { MOST_PANELS }).collect()
}

fn figure(description: &str, panels: Vec<Panel>, columns: usize, row_height_mm: f64) -> String {
    let height_mm = row_height_mm * panels.len().div_ceil(columns) as f64;
    to_svg(&Figure { width_mm: 250.0, height_mm, columns, font_pt: 8.0, description: description.to_owned(), panels })
}

/// `pictures` gives the SVG of each of `PICTURES` that is wanted.
pub fn page(view: &View, pictures: &[Option<String>]) -> Result<String, String> {
    let shown = |place: usize, caption: &str| {
        let path = PICTURES[place].path;
        pictures[place].as_ref().map_or(String::new(), |svg| {
            format!("<figure>{svg}<figcaption>{caption} <a href=\"{path}\">SVG</a></figcaption></figure>")
        })
    };
    let faults =
        view.stages.iter().filter_map(|stage| Some(format!("<b>{}</b> {}", stage.name, escape(stage.fault.as_ref()?))));
    let notes = |is_meant: &dyn Fn(&StageView) -> bool| {
        let described = view.stages.iter().filter(|stage| is_meant(stage) && !stage.description.is_empty());
        bullets("aside", described.map(|stage| format!("<b>{}</b>: {}", stage.name, escape(stage.description))))
    };
    let is_shown_elsewhere = |stage: &StageView| {
        let mut roles =
            [FIGURE, CLAIMS, TEST, FIT, DEFICITS, LEARNING].into_iter().chain(FINDINGS.map(|(role, _)| role));
        stage.has_paths || roles.any(|role| stage.plays(role))
    };
    let warnings = view
        .stages
        .iter()
        .flat_map(|stage| stage.warnings.iter().map(|warning| format!("<b>{}</b>: {}", stage.name, escape(warning))));
    let paths_caption = format!(
        "Hand paths and speed profiles of the first {MOST_TRIALS} trials at most, coloured by target. Rings mark the targets."
    );
    let body = [
        bullets("faults", faults.take(MOST_TESTS)),
        comparison_grid(view)?,
        shown(1, "Dashed lines mark the published figures."),
        answer(view)?,
        paragraph(view.description),
        section("Scorecard", &scorecard(view)?),
        section("Figures", &figures(view)),
        section(
            "People",
            &(shown(
                2,
                "Some reaches of each person in blue, and in orange a twin of each, made by that person's best model.",
            ) + &people_tables(view)?),
        ),
        section(
            "Learning",
            &(shown(3, "The subjects' mean with its standard error, and their best models run on the schedule alone.")
                + &learning_tables(view)?),
        ),
        section("Reaches", &(shown(0, &paths_caption) + &notes(&|stage| stage.has_paths))),
        section("Findings", &findings(view)?),
        section("Tests", &tests(view)?),
        section("Notes", &notes(&|stage| !is_shown_elsewhere(stage))),
        section("Warnings", &bullets("aside", warnings)),
        section("Stages", &graph(view)),
        section("Tables", &tables(view)),
    ];
    Ok(document(view.title, &body.concat()))
}

fn answer(view: &View) -> Result<String, String> {
    let mut sentences = [learning_sentences(view)?, inference_sentences(view)?].concat();
    // Where there are claims, the tests serve them, and their verdicts are the answer.
    if let Some(sentence) = Totals::of(&super::scorecard::verdicts(view)?).sentence() {
        return Ok(bullets("answer", [sentence].into_iter().chain(sentences)));
    }
    // A grid is answer enough, and each test's sentences stand with its table.
    if view.playing(COMPARISON).next().is_none() {
        for (index, stage) in view.playing(DIFFERENCE).take(MOST_SENTENCES) {
            sentences.extend(outcomes(&(view.read)(index, "result", false)?, stage)?);
        }
    }
    if sentences.len() > MOST_SENTENCES {
        sentences.truncate(MOST_SENTENCES);
        sentences.push("The other results are under Tests.".to_owned());
    }
    Ok(bullets("answer", people_sentences(view)?.into_iter().chain(sentences)))
}

fn outcomes(result: &Table, stage: &StageView) -> Result<Vec<String>, String> {
    let scope = if stage.instances > 1 { format!(" This counts all {} runs.", stage.instances) } else { String::new() };
    Ok(test_outcomes(result)?.into_iter().map(|sentence| sentence + &scope).collect())
}

fn figures(view: &View) -> String {
    let mut out = String::new();
    for (_, stage) in view.playing(FIGURE) {
        for (label, paths) in stage.figures.iter().take(MOST_TESTS) {
            let link = |path: &String| {
                format!("<a href=\"{path}\">{}</a>", path.rsplit('.').next().unwrap_or_default().to_uppercase())
            };
            let picture = paths
                .iter()
                .find(|path| !path.ends_with(".pdf"))
                .map(|path| format!("<img src=\"{path}\" alt=\"{}\">", escape(label)));
            let links = paths.iter().map(link).collect::<Vec<_>>().join(" · ");
            out += &format!(
                "<figure id=\"{0}\">{1}<figcaption><b>{0}</b> {2} {links}</figcaption></figure>\n",
                escape(label),
                picture.unwrap_or_default(),
                escape(stage.description)
            );
        }
    }
    out
}

fn tests(view: &View) -> Result<String, String> {
    let mut out = String::new();
    for (index, stage) in view.playing(TEST).take(MOST_TESTS) {
        let result = (view.read)(index, "result", false)?;
        let is_constant =
            |name: &str| result.find(name).is_some_and(|column| column.cells().all(|cell| cell == column.cell(0)));
        let said_once: Vec<&str> =
            ["measure", "unit", "test", "distribution"].into_iter().filter(|name| is_constant(name)).collect();
        let about: Vec<String> =
            said_once.iter().map(|name| result.cell(name, 0).to_string()).filter(|text| !text.is_empty()).collect();
        // The labels already say what the columns of `by` say, where those hold text.
        let labels: Vec<&str> =
            ["a", "b", "sample", "reference"].into_iter().filter(|name| result.find(name).is_some()).collect();
        let in_label = |name: &str| {
            result.find(name).is_some_and(|column| {
                column.cells().enumerate().all(|(row, cell)| {
                    cell.text().is_some_and(|text| {
                        labels.iter().any(|label| result.cell(label, row).to_string().contains(text))
                    })
                })
            })
        };
        let hidden = ["confidence", "sd_a", "sd_b", "n_b", "t", "df"];
        let rest = result.keep_columns(|name| !said_once.contains(&name) && !hidden.contains(&name) && !in_label(name));
        let table = html::table(&result.select(&labels)?.beside(rest)?);
        let table = if result.rows() > 12 {
            format!("<details><summary>{}</summary>{table}</details>", count(result.rows(), "test"))
        } else {
            table
        };
        let is_unsaid = stage.plays(DIFFERENCE) && view.playing(COMPARISON).next().is_some();
        let sentences = if is_unsaid { outcomes(&result, stage)? } else { Vec::new() };
        out += &format!(
            "<h3>{} <span class=\"aside\">{}: {}</span></h3>\n{}{}{}{table}",
            stage.name,
            stage.kind,
            escape(&about.join(", ")),
            paragraph(stage.description),
            bullets("outcomes", sentences.into_iter().take(MOST_SENTENCES)),
            second_thoughts(&result)
        );
    }
    Ok(out)
}

fn graph(view: &View) -> String {
    if view.stages.len() > MOST_NODES {
        return paragraph(&format!(
            "{} stages are too many to draw here; `reachlab graph` writes them all.",
            view.stages.len()
        ));
    }
    let nodes: Vec<Node> =
        view.stages.iter().map(|stage| Node::new(stage.name, stage.kind, stage.instances, stage.inputs)).collect();
    format!("<div class=\"diagram\">{}</div>", diagram::to_svg(&nodes))
}

fn tables(view: &View) -> String {
    let path = |stage: &StageView, table: &str| format!("tables/{}/{table}.parquet", stage.name);
    let row = |stage: &StageView| {
        let link = |(table, rows): &(String, usize)| {
            format!("<a href=\"{}\">{table}</a> ({})", path(stage, table), count(*rows, "row"))
        };
        vec![stage.name.to_owned(), stage.kind.to_owned(), stage.tables.iter().map(link).collect::<Vec<_>>().join(", ")]
    };
    let mut with_tables = view.stages.iter().filter(|stage| !stage.tables.is_empty());
    let Some(example) = with_tables.clone().find(|stage| stage.plays(MEASURES)).or(with_tables.clone().next_back())
    else {
        return String::new();
    };
    let example = path(example, &example.tables[0].0);
    let seeds: Vec<String> = view.seeds.iter().map(u64::to_string).collect();
    format!(
        "<p>The <a href=\"dictionary.csv\">data dictionary</a> gives every column's unit and meaning. The <a href=\"provenance.json\">provenance file</a> \
         gives the version, settings and input hashes. Seed{}: {}. From this page's folder:</p>\n\
         <pre># R\ndata &lt;- nanoparquet::read_parquet(\"{example}\")  # or arrow::read_parquet</pre>\n\
         <pre># Python\nimport pandas\ndata = pandas.read_parquet(\"{example}\")  # or polars.read_parquet</pre>\n{}",
        if seeds.len() == 1 { "" } else { "s" },
        list(&seeds),
        grid(&["stage", "kind", "tables"], with_tables.by_ref().map(row)),
    )
}
