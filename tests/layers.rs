//! Each layer uses only those that `docs/architecture.md` allows it.

use std::path::{Path, PathBuf};

const HELPERS: [&str; 5] = ["lanes", "random", "testing", "text", "words"];

fn sources(folder: &Path) -> Vec<PathBuf> {
    let children = folder.read_dir().unwrap().map(|entry| entry.unwrap().path());
    children.flat_map(|path| if path.is_dir() { sources(&path) } else { vec![path] }).collect()
}

#[test]
fn no_import_runs_against_the_layers() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR"));
    let manual = std::fs::read_to_string(root.join("docs/architecture.md")).unwrap();
    for folder in root.join("src").read_dir().unwrap().map(|entry| entry.unwrap().path()).filter(|path| path.is_dir()) {
        let layer = folder.file_name().unwrap().to_str().unwrap();
        let row = manual.lines().find(|line| line.starts_with(&format!("| `{layer}` |"))).expect(layer);
        let allowed = row.split('|').nth(3).unwrap();
        for file in sources(&folder) {
            let text = std::fs::read_to_string(&file).unwrap();
            let depth =
                file.strip_prefix(&folder).unwrap().components().count() + usize::from(!file.ends_with("mod.rs"));
            let code = text.split("#[cfg(test)]").next().unwrap();
            assert!(!code.contains(&"super::".repeat(depth)), "{} leaves its layer by `super`", file.display());
            for rest in text.split("crate::").skip(1) {
                let used = rest.split(|c: char| !c.is_alphanumeric() && c != '_').next().unwrap();
                let may = used == layer || HELPERS.contains(&used) || allowed.contains(&format!("`{used}`"));
                assert!(may, "{} uses `{used}`", file.display());
            }
        }
    }
}
