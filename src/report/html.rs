//! HTML in which users' text stays text.

use crate::table::Table;
use crate::table::cell::Cell;
use crate::words::rounded;

const STYLE: &str = include_str!("style.css");
const MOST_ROWS: usize = 200;

/// Safe in HTML and XML, as content or in a quoted attribute.
pub fn escape(text: &str) -> String {
    let mut out = String::with_capacity(text.len());
    for c in text.chars() {
        match c {
            '&' => out += "&amp;",
            '<' => out += "&lt;",
            '>' => out += "&gt;",
            '"' => out += "&quot;",
            '\'' => out += "&#39;",
            '\n' | '\t' => out.push(c),
            _ if c.is_control() || c == '\u{fffe}' || c == '\u{ffff}' => out.push('\u{fffd}'),
            _ => out.push(c),
        }
    }
    out
}

/// A whole page that can neither run a script nor reach the network.
pub fn document(title: &str, body: &str) -> String {
    format!(
        "<!doctype html>\n<html lang=\"en\">\n<head>\n<meta charset=\"utf-8\">\n<meta name=\"generator\" content=\"reachlab\">\n\
         <meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n<link rel=\"icon\" href=\"data:,\">\n\
         <title>{0}</title>\n<style>\n{STYLE}</style>\n</head>\n<body>\n<h1>{0}</h1>\n{body}</body>\n</html>\n",
        escape(title)
    )
}

/// A heading and its content, or nothing if there is no content.
pub fn section(heading: &str, content: &str) -> String {
    if content.is_empty() { String::new() } else { format!("<h2>{heading}</h2>\n{content}\n") }
}

pub fn paragraph(text: &str) -> String {
    text.split("\n\n")
        .filter(|part| !part.trim().is_empty())
        .map(|part| format!("<p>{}</p>\n", escape(part.trim())))
        .collect()
}

/// Items that are already HTML, as a list.
pub fn bullets(class: &str, items: impl IntoIterator<Item = String>) -> String {
    let items: String = items.into_iter().map(|item| format!("<li>{item}</li>\n")).collect();
    if items.is_empty() { items } else { format!("<ul class=\"{class}\">\n{items}</ul>\n") }
}

/// Cells that are already HTML, as a table.
pub fn grid(headings: &[&str], rows: impl IntoIterator<Item = Vec<String>>) -> String {
    let mut out = String::from("<div class=\"scroll\"><table>\n<tr>");
    headings.iter().for_each(|heading| out += &format!("<th>{}</th>", escape(heading)));
    for row in rows {
        out += "</tr>\n<tr>";
        row.iter().for_each(|cell| out += &format!("<td>{cell}</td>"));
    }
    out + "</tr>\n</table></div>\n"
}

/// A table's first rows, without the columns that are wholly missing.
pub fn table(table: &Table) -> String {
    let shown =
        table.keep_columns(|name| table.find(name).is_some_and(|column| column.cells().any(|cell| cell != Cell::Null)));
    let row = |row: usize| shown.columns().iter().map(|column| escape(&readable(column.cell(row)))).collect();
    let rest = if table.rows() > MOST_ROWS {
        format!("<p>The first {MOST_ROWS} of {} rows.</p>", table.rows())
    } else {
        String::new()
    };
    grid(&shown.names().collect::<Vec<_>>(), (0..table.rows().min(MOST_ROWS)).map(row)) + &rest
}

/// A value to three significant digits.
pub fn readable(cell: Cell) -> String {
    match cell {
        Cell::Float(value) => rounded(value, if value.abs() >= 100.0 { 4 } else { 3 }),
        other => other.to_string(),
    }
}
