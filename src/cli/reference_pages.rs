//! The reference in Markdown, made from the config structs: an index, and a page for each subject.

use super::reference::{KeyRow, about, key_rows};
use super::{Stop, print};
use crate::engine::files::failure;
use crate::engine::registry::Registered;
use crate::experiment::check::Rules;
use crate::experiment::common::common_schema;
use crate::experiment::load::Header;
use crate::experiment::schema::schema_of;
use serde_json::Value;
use std::path::Path;

const NOTICE: &str = "`reachlab kinds --pages FOLDER` writes this page. Do not edit it by hand.";

pub fn print_whole(kinds: &[Registered]) -> Result<(), Stop> {
    print(&(index(kinds, |_| String::new()) + &kinds.iter().map(|kind| section(kind, kinds)).collect::<String>()))
}

pub fn write_pages(folder: &Path, kinds: &[Registered]) -> Result<(), Stop> {
    let page = |subject: &[Registered]| {
        let sections: String = subject.iter().map(|kind| section(kind, kinds)).collect();
        (file_of(&subject[0]), format!("# Reference: {}\n\n{NOTICE}\n{sections}", subject[0].subject.replace('-', " ")))
    };
    std::fs::create_dir_all(folder).map_err(failure("create", folder)).map_err(Stop::BadCall)?;
    for (name, text) in by_subject(kinds).map(page).chain([("index.md".to_owned(), index(kinds, file_of))]) {
        let path = folder.join(name);
        if std::fs::read_to_string(&path).is_ok_and(|present| !present.contains(NOTICE)) {
            return Err(Stop::BadCall(format!("{} exists, and is no page of the reference", path.display())));
        }
        std::fs::write(&path, text).map_err(failure("write", &path)).map_err(Stop::BadCall)?;
    }
    Ok(())
}

fn by_subject(kinds: &[Registered]) -> impl Iterator<Item = &[Registered]> {
    kinds.chunk_by(|a, b| a.subject == b.subject)
}

fn file_of(kind: &Registered) -> String {
    format!("{}.md", kind.subject)
}

fn index(kinds: &[Registered], file_of: fn(&Registered) -> String) -> String {
    let row = |subject: &[Registered]| {
        let links: Vec<String> =
            subject.iter().map(|kind| format!("[{0}]({1}#{0})", kind.name, file_of(kind))).collect();
        format!("| {} | {} |\n", subject[0].subject.replace('-', " "), links.join(" · "))
    };
    format!(
        "# Reference: kinds and keys\n\n{NOTICE}\n\n| subject | kinds |\n|---|---|\n{}\n## [experiment]\n{}\n## Every stage\n\nBesides `kind`:\n{}",
        by_subject(kinds).map(row).collect::<String>(),
        keys(&schema_of::<Header>(), kinds),
        keys(&common_schema(), kinds)
    )
}

fn section(kind: &Registered, kinds: &[Registered]) -> String {
    let mut out = format!("\n## {}\n\n{}\n{}", kind.name, about(kind.schema()), keys(kind.schema(), kinds));
    for table in kind.tables {
        let rows = table.columns.iter().map(|&(name, kind, unit, meaning)| [name, kind.name(), unit, meaning]);
        let columns = grid(["column", "type", "unit", "meaning"], rows.map(|row| row.map(str::to_owned)).collect());
        out += &format!("\nTable `{}`. {}\n{columns}", table.name, table.about);
    }
    out
}

fn keys(schema: &Value, kinds: &[Registered]) -> String {
    grid(["key", "takes", "default", "meaning"], key_rows(schema, "", kinds))
}

fn grid(headings: [&str; 4], rows: Vec<KeyRow>) -> String {
    if rows.is_empty() {
        return String::new();
    }
    let line = |[name, rest @ ..]: KeyRow| {
        format!("| `{name}` | {} |\n", rest.map(|cell| cell.replace('|', "\\|")).join(" | "))
    };
    format!("\n| {} |\n|---|---|---|---|\n{}", headings.join(" | "), rows.into_iter().map(line).collect::<String>())
}
