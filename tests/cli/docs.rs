//! The manual and the shipped experiments stay true.

use crate::lab::{Lab, files_under, repository};

#[test]
fn the_reference_page_is_current() {
    let generated = Lab::with("").call("kinds --markdown").exits(0).stdout;
    let committed = std::fs::read_to_string(repository("docs/reference.md")).unwrap().replace("\r\n", "\n");
    assert!(generated == committed, "run: cargo run -- kinds --markdown > docs/reference.md");
}

#[test]
fn every_shipped_experiment_is_valid() {
    let lab = Lab::with("");
    crate::lab::Finished::of(lab.command("check").args(["experiments", "examples"].map(repository)))
        .exits(0)
        .says("patients.toml: no errors");
}

#[test]
fn a_new_experiment_runs_as_it_is() {
    let lab = Lab::with("");
    lab.call("new first").exits(0);
    lab.call("run first.toml").exits(0);
    assert!(lab.read("reports/first/index.html").contains("<b>lesioned</b> is higher"));
}

#[test]
fn the_readmes_experiment_runs() {
    let readme = std::fs::read_to_string(repository("README.md")).unwrap();
    let lab = Lab::with(readme.split("```toml").nth(1).unwrap().split("```").next().unwrap());
    assert_eq!(lab.run("").with_status("failed"), "");
}

#[test]
fn links_in_the_manual_lead_somewhere() {
    let pages = files_under(&repository("docs"))
        .into_keys()
        .filter(|path| path.ends_with(".md"))
        .map(|path| format!("docs/{path}"));
    for page in pages.chain(["README.md".to_owned()]).map(|page| repository(&page)) {
        for link in
            std::fs::read_to_string(&page).unwrap().split("](").skip(1).filter_map(|rest| rest.split([')', '#']).next())
        {
            assert!(link.starts_with("http") || page.with_file_name(link).exists(), "{}: {link}", page.display());
        }
    }
}
