//! CSV that is safe to open in a spreadsheet.

use super::Table;
use super::cell::Cell;

/// Missing values are empty. Text that a spreadsheet would run as a formula gets a leading `'`.
pub fn to_csv(table: &Table) -> String {
    line(table.names().map(Cell::Text)) + &to_csv_rows(table)
}

/// The lines below the header.
pub fn to_csv_rows(table: &Table) -> String {
    (0..table.rows()).map(|row| line(table.columns().iter().map(|column| column.cell(row)))).collect()
}

fn line<'a>(cells: impl Iterator<Item = Cell<'a>>) -> String {
    let fields: Vec<String> = cells.map(field).collect();
    // Readers skip a blank line, which would lose the row.
    if fields == [""] { "\"\"\n".to_owned() } else { fields.join(",") + "\n" }
}

fn field(cell: Cell) -> String {
    let Cell::Text(text) = cell else { return cell.to_string() };
    let is_formula = text.starts_with(['\t', '\r']) || text.trim_start().starts_with(['=', '+', '-', '@']);
    let guard = if is_formula { "'" } else { "" };
    // Some locales split at semicolons or tabs, which would start a new cell.
    if text.contains([',', ';', '\t', '"', '\n', '\r']) {
        format!("\"{guard}{}\"", text.replace('"', "\"\""))
    } else {
        format!("{guard}{text}")
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::table::column::Column;

    #[test]
    fn text_cannot_become_a_formula_and_numbers_stay_numbers() {
        let table = Table::new(vec![
            Column::new("=name", vec!["=1+1", " @x", "a;=b", "say \"hi\""]),
            Column::new("value", vec![-1.5, 1e-20, f64::NAN, 2.0]),
        ]);
        assert_eq!(to_csv(&table.unwrap()), "'=name,value\n'=1+1,-1.5\n' @x,1e-20\n\"a;=b\",\n\"say \"\"hi\"\"\",2\n");
    }
}
