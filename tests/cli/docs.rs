//! The manual and the shipped experiments stay true.

use crate::lab::{Lab, files_under, repository};

#[test]
fn the_reference_is_current() {
    let lab = Lab::with("");
    lab.call("kinds --pages pages").exits(0);
    let is_current = lab.files("pages") == files_under(&repository("docs/reference"));
    assert!(is_current, "run: cargo run -- kinds --pages docs/reference");
    lab.call("kinds --markdown").exits(0).says("[reach](#reach)").says("\n## script\n");
    lab.write("pages/limbs.md", "my notes");
    lab.call("kinds --pages pages").exits(2).says("limbs.md exists");
}

#[test]
fn every_shipped_experiment_is_valid() {
    let lab = Lab::with("");
    crate::lab::Finished::of(
        lab.command("check").args(["experiments", "examples/own-data", "examples/scripts"].map(repository)),
    )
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

#[test]
fn every_shipped_experiment_can_be_copied_out_with_what_it_needs() {
    let lab = Lab::with("");
    let listed = lab.call("new --list").exits(0).stdout;
    let names: Vec<&str> = listed.lines().map_while(|line| line.split_whitespace().next()).collect();
    for (i, name) in names.iter().chain(&["todorov", "all"]).enumerate() {
        lab.call(&format!("new copy{i} --copy {name}")).exits(0);
    }
    (0..names.len() + 2).for_each(|i| _ = lab.call(&format!("check copy{i}")).exits(0));
    assert_eq!(lab.files(&format!("copy{}/experiments", names.len() + 1)), files_under(&repository("experiments")));
    lab.call("new copy0 --copy patients").exits(2).says("exists already");
    lab.call("new other --copy patient").exits(2).says("`patients`");
}

/// Each TOML block of the tutorial is added to the file, and each command is run, in the page's order.
#[test]
fn the_tutorial_works_word_for_word() {
    let (lab, mut experiment) = (Lab::with(""), String::new());
    let page = std::fs::read_to_string(repository("docs/first-experiment.md")).unwrap().replace("\r\n", "\n");
    let mut last = None;
    for (language, block) in page.split("```").skip(1).step_by(2).filter_map(|block| block.split_once('\n')) {
        match language {
            "toml" => {
                experiment += block;
                lab.write("first.toml", &experiment);
            }
            "sh" => {
                block.lines().for_each(|line| last = Some(lab.call(line.strip_prefix("reachlab ").unwrap()).exits(0)))
            }
            _ => block.lines().for_each(|line| last = last.take().map(|finished| finished.says(line.trim()))),
        }
    }
    assert!(last.is_some());
}
