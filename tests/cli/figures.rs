//! Figures as stages, and the page in a browser.

use crate::lab::{BASIC, Lab, assert_same_files, can_run, succeeds};

fn lab(panels: &str) -> Lab {
    Lab::with(&format!(
        "{BASIC}[stages.picture]\nkind = 'figure'\nwidth_mm = 127\nheight_mm = 50.8\ndpi = 100\npanels = [{panels}]"
    ))
}

#[test]
fn a_figure_has_its_size_and_font_and_the_same_bytes_and_restyles_alone() {
    let lab = lab(
        "{ type = 'paths', source = 'reaches', title = 'a <b> & c' }, { type = 'speeds', source = 'reaches', mean = 'sd' }",
    );
    lab.run("");
    let files = lab.files("reports/e/figures");
    assert!(lab.read("reports/e/figures/picture.svg").contains("width=\"127mm\" height=\"50.8mm\""));
    assert_eq!(files["picture.png"][16..24], [500u32.to_be_bytes(), 200u32.to_be_bytes()].concat());
    let pdf = String::from_utf8_lossy(&files["picture.pdf"]);
    assert!(pdf.contains("/MediaBox [0 0 360 144]") && pdf.contains("/FontFile2"));
    for again in 0..3 {
        lab.run(&format!("--cache cache{again} --out out{again}"));
        assert_same_files(&lab.files(&format!("out{again}/e/figures")), &files);
    }
    assert_eq!(lab.run("--set stages.picture.editable_text=true").ran(), "picture");
    let svg = lab.read("reports/e/figures/picture.svg");
    assert!(svg.contains(">a &lt;b&gt; &amp; c<") && svg.contains(">speed (m/s)<"));
}

#[test]
fn empty_and_constant_data_draw_and_say_so() {
    for kind in ["lines", "points", "vectors", "distribution", "heatmap", "raster"] {
        let panel = |keys: &str| {
            format!("{{ type = '{kind}', source = 'measured', table = 'metrics', x = 'trial', value = '1', {keys} }}")
        };
        let lab = lab(&[
            panel("y = 'overshoot', where = 'false', facet = 'trial'"),
            panel("y = '0'"),
            panel("y = '1e300 * (trial - 2)', log = 'y'"),
        ]
        .join(", "));
        lab.run("").says("panel 1: no data").says(if kind == "heatmap" {
            "panel 2: every value is the same"
        } else {
            "panel 2: y is constant"
        });
    }
    lab("{ type = 'lines', source = 'measured', x = 'trail' }")
        .call("check e.toml")
        .exits(2)
        .says("did you mean `trial`")
        .says("panels.0.y: a panel of type `lines` needs");
}

#[test]
fn a_series_keeps_its_colour_in_a_facet_that_lacks_the_others() {
    let lab = lab("{ type = 'points', source = 'measured', table = 'metrics', x = 'trial', y = 'overshoot', \
         where = 'trial <= 3', facet = 'trial > 1', series = \"if(trial == 3, 'odd', if(trial == 2, 'even', 'odd'))\" }");
    lab.run("--set stages.picture.editable_text=true");
    let svg = lab.read("reports/e/figures/picture.svg");
    let dots = |colour: &str| svg.matches(&format!("fill=\"{colour}\"")).count();
    assert_eq!((dots("#0072b2"), dots("#d55e00"), svg.matches(">odd<").count()), (2, 1, 1));
}

#[test]
fn a_narrow_panel_labels_only_the_ticks_that_fit() {
    let lab = lab("{ type = 'paths', source = 'reaches', x_range = [-4700, 4700] }");
    let labels = |width_mm: u32| {
        lab.run(&format!("--set stages.picture.editable_text=true --set stages.picture.width_mm={width_mm}"));
        let svg = lab.read("reports/e/figures/picture.svg");
        ["−4000", "−2000", "2000", "4000"].map(|label| svg.contains(&format!("\"middle\">{label}<")))
    };
    assert_eq!([labels(127), labels(38)], [[true; 4], [true, false, false, true]]);
}

#[test]
fn a_figure_can_show_the_first_seed_alone() {
    let lab = lab("{ type = 'paths', source = 'reaches' }");
    lab.edit("seed = 1", "seeds = [4, 5]");
    lab.edit("dpi = 100", "dpi = 100\nfirst_of = ['seed']");
    assert_eq!(lab.run("").ran(), "limb law reaches reaches measured measured picture");
    assert_eq!(lab.run("--set experiment.seeds=[4,6]").ran(), "reaches");
}

#[test]
fn the_report_opens_in_a_browser_with_no_error_no_request_and_no_broken_link() {
    let is_there = succeeds("chromium", &["--version"]) && succeeds("python3", &["-c", "import playwright"]);
    if !can_run("the browser test", "chromium and Python's playwright", is_there) {
        return;
    }
    let lab = lab("{ type = 'paths', source = 'reaches' }");
    let claims = "\n[stages.claims]\nkind = 'claims'\nclaims = [{ id = 'A', rule = 'holds', source = 'measured', measure = 'finished', figure = 'picture' }]";
    lab.write("e.toml", lab.read("e.toml") + claims);
    let compare = "[stages.near]\nkind = 'compare'\nsample = { stage = 'measured', column = 'overshoot' }\npublished = { mean = 1 }";
    lab.write("f.toml", BASIC.replace("name = \"e\"", "name = 'f'") + compare);
    lab.call("run .").exits(0);
    crate::peers::python(&lab, "open_report.py", &["reports"]).says("3 pages");
}
