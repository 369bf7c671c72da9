//! One tolerant reader: delimited text, xlsx or Parquet in, a typed table out.

use super::budget::Budget;
use super::layout::{Grid, Header, arrange};
use super::records::{Records, guess_delimiter};
use super::values::{Decimal, decimal_shown, is_number, typed};
use super::{container, mocap, workbook};
use crate::table::Table;
use crate::table::cell::{Cell, Type};
use crate::table::column::{Column, Values};
use crate::table::parquet::from_parquet;
use crate::table::units::unit_of_name;
use encoding_rs::Encoding;
use rayon::prelude::*;

pub const MAX_FILE_BYTES: u64 = 2_000_000_000;

/// What the user settled; the rest is worked out from the file.
#[derive(Clone, Copy)]
pub struct Options<'a> {
    pub delimiter: Option<u8>,
    pub decimal: Option<Decimal>,
    pub encoding: Option<&'static Encoding>,
    pub header: Header,
    pub sheet: Option<&'a str>,
    /// Further spellings of a missing value.
    pub missing: &'a [String],
    pub variable: Option<&'a str>,
    pub marker: Option<&'a str>,
    /// A tracked point that is less likely than this is missing.
    pub min_likelihood: Option<f64>,
}

impl Options<'_> {
    pub const GUESS: Self = Self {
        delimiter: None,
        decimal: None,
        encoding: None,
        header: Header::Guess,
        sheet: None,
        missing: &[],
        variable: None,
        marker: None,
        min_likelihood: None,
    };
}

/// The columns whose meaning the format itself gives, by name. A column's `unit` is the file's.
#[derive(Default)]
pub struct Known {
    pub time: Option<String>,
    /// Those of the chosen marker.
    pub x: Option<String>,
    pub y: Option<String>,
    pub z: Option<String>,
    /// It tells a file's own trials apart, such as the elements of a struct array.
    pub trial: Option<String>,
    /// Every marker in the file.
    pub markers: Vec<String>,
    /// Why y may not point forward, for a user who has neither chosen nor flipped it.
    pub plane_doubt: Option<String>,
}

#[derive(Default)]
pub struct Sheet {
    pub table: Table,
    pub known: Known,
    /// The line of each row; for Parquet, its number.
    pub lines: Vec<u32>,
    /// Lines that were passed over and hold no data, by cause.
    pub skipped: Vec<(&'static str, usize)>,
    pub warnings: Vec<String>,
}

/// The format is told by the content, since names often lie.
pub fn read(bytes: Vec<u8>, options: Options) -> Result<Sheet, String> {
    let budget = &Budget::default();
    if let Some(sheet) =
        container::read(&bytes, options, budget).or_else(|| mocap::read_binary(&bytes, options, budget))
    {
        return sheet;
    }
    if bytes.starts_with(b"PAR1") {
        let table = from_parquet(bytes)?;
        return Ok(Sheet { lines: (1..=table.rows() as u32).collect(), table, ..Sheet::default() });
    }
    if bytes.starts_with(b"\xd0\xcf\x11\xe0") {
        return Err("it is an old or encrypted Excel workbook; save it as xlsx or CSV".to_owned());
    }
    let grid = if bytes.starts_with(b"PK\x03\x04") {
        arrange(workbook::records(&bytes, options.sheet)?.into_iter().map(Ok), options.header)?
    } else {
        let (text, guessed_at) =
            crate::text::decode_as(bytes, options.encoding).map_err(|cause| format!("it {cause}"))?;
        if let Some(sheet) = mocap::read_text(&text, options, budget) {
            return sheet;
        }
        let mut grid = delimited(&text, options)?;
        let doubt = |line| {
            format!(
                "line {line} is not UTF-8, so the file was read as Windows-1252; set `encoding` to confirm or correct that"
            )
        };
        grid.warnings.extend(guessed_at.map(doubt));
        grid
    };
    let Grid { columns, lines, skipped, mut warnings } = grid;

    let shown: Vec<Option<Decimal>> = columns.par_iter().map(decimal_shown).collect();
    let mut marks = shown.iter().flatten();
    let of_file = marks.next().filter(|&first| marks.all(|mark| mark == first)).copied();
    let convert = |(mut column, of_column): (Column, Option<Decimal>)| {
        if !options.missing.is_empty() {
            let kept = column.cells().map(|cell| {
                if options.missing.iter().any(|word| cell == Cell::Text(word)) { Cell::Null } else { cell }
            });
            column = column.with_values(Values::collect(Type::Text, kept));
        }
        let (values, warning) = typed(&column, options.decimal.or(of_column).or(of_file), &lines)?;
        let unit = if column.unit.is_empty() {
            unit_of_name(&column.name.to_lowercase().replace(' ', "_"))
        } else {
            &column.unit
        };
        Ok((Column::new(&column.name, values).described(unit, ""), warning))
    };
    let converted: Vec<Result<_, String>> = columns.into_par_iter().zip(shown).map(convert).collect();
    let (columns, more): (Vec<_>, Vec<_>) = converted.into_iter().collect::<Result<Vec<_>, _>>()?.into_iter().unzip();
    warnings.extend(more.into_iter().flatten());
    Ok(Sheet { table: Table::new(columns)?, known: Known::default(), lines, skipped, warnings })
}

fn delimited(text: &str, options: Options) -> Result<Grid, String> {
    // DOS tools end a file with Ctrl-Z.
    let text = text.trim_end_matches('\u{1a}');
    let (first, rest) = text.split_once('\n').unwrap_or((text, ""));
    let (text, first_line, stated) =
        match first.trim_matches('"').to_ascii_lowercase().strip_prefix("sep=").map(str::as_bytes) {
            Some(&[delimiter, ..]) if delimiter.is_ascii() => (rest, 2, Some(delimiter)),
            _ => (text, 1, None),
        };
    let split_by = |delimiter| arrange(Records::new(text, first_line, delimiter), options.header);
    if let Some(delimiter) = options.delimiter.or(stated) {
        return split_by(delimiter);
    }
    // One column of words or of decimal commas splits evenly too, but its header does not.
    let guess = guess_delimiter(text);
    let lines = || text.lines().filter(|line| !line.trim().is_empty()).take(200);
    let header_is_whole = options.header == Header::Guess
        && lines().next().is_some_and(|line| !line.trim().contains(guess as char) && !is_number(line));
    if header_is_whole && guess == b',' && lines().skip(1).all(|line| is_number(line.trim())) {
        return split_by(b'\n');
    }
    match split_by(guess) {
        Err(_)
            if header_is_whole
                && guess == b' '
                && lines().nth(1).is_some_and(|line| line.split(' ').any(is_number)) =>
        {
            split_by(b'\n')
        }
        other => other,
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::table::csv::to_csv;
    use crate::testing::seeded;
    use proptest::prelude::*;

    const GUESS: Options = Options::GUESS;
    const CLEAN: &str = "trial,who,t,x\n1,Ann Lee,0.5,-1.25\n2,Bo,0.125,\n3,Cy,1.5,1200.5\n";

    fn as_csv(text: &str) -> Result<String, String> {
        read(text.into(), GUESS).map(|sheet| to_csv(&sheet.table))
    }

    #[test]
    fn ordinary_variants_read_as_the_clean_file() {
        let semicolons = CLEAN.replace(',', ";").replace('.', ",");
        for variant in [
            CLEAN.to_owned(),
            format!("\u{feff}{}", CLEAN.replace('\n', "\r\n")),
            CLEAN.replace('\n', "\r"),
            CLEAN.replace(',', "\t"),
            CLEAN.replace(',', "; ").replace('\n', ";\n"),
            format!("sep=;\n{semicolons}"),
            semicolons.replace("1200,5", "1.200,5"),
            CLEAN.replace("1200.5", "\"1,200.5\""),
            format!("Reaching study, 2024\nExported today\n\n{CLEAN}\n,,,\n"),
            format!("Reaching study,,,\n{CLEAN}"),
            format!("# made by a script\n{CLEAN}# the end\n"),
            CLEAN.replace("x\n", "x\n,,s,mm\n"),
            CLEAN.replace("trial,who", " trial , \"who\" "),
            CLEAN.replace("\n3", "\n\ntrial,who,t,x\n3"),
            CLEAN.replace("125,\n", "125,NA\n"),
            CLEAN.replace("125,\n", "125,-\n"),
            "\"\",trial,who,t,x\n\"1\",1,Ann Lee,0.5,-1.25\n\"2\",2,Bo,0.125,NA\n\"3\",3,Cy,1.5,1200.5\n".to_owned(),
            "trial who t x\n1 1 \"Ann Lee\"   0.5 -1.25\n2 2 Bo 0.125 NA\n3 3 Cy 1.5 1200.5 \n".to_owned(),
            "# trial who t x\n1 \"Ann Lee\" 0.5 -1.25\n2 Bo 0.125 nan\n3 Cy 1.5 1200.5".to_owned(),
            semicolons,
        ] {
            assert_eq!(as_csv(&variant).as_deref(), Ok(CLEAN), "{variant}");
        }
    }

    #[test]
    fn one_column_stays_one_column() {
        assert_eq!(as_csv("x\n1,5\n2,25\n").unwrap(), "x\n1.5\n2.25\n");
        assert_eq!(as_csv("who\nsubject 1\nsubject 2\n").unwrap(), "who\nsubject 1\nsubject 2\n");
        assert_eq!(as_csv("Scores\nx\n1\n2\n").unwrap(), "x\n1\n2\n");
        assert_eq!(as_csv("id\n007\n12345678901234567891\n").unwrap(), "id\n007\n12345678901234567891\n");
    }

    #[test]
    fn what_is_ambiguous_or_broken_is_named_with_its_line() {
        for (text, expected) in [
            ("a;b\n1;2\n3;1,234\n", "line 3: in column `b`, 1,234 could have a decimal comma"),
            ("a,b\n1,2\n3,4\n5,6,7\n8,9\n", "line 4 has 3 values"),
            ("a,b\n1,2\n3,\"4\n5,6\n", "line 3: a quote is opened"),
            ("a,b,a\n1,2,3\n", "columns 1 and 3 are both named `a`"),
            ("1,2\n3,4\n", "header = false"),
            ("\n\n", "empty"),
        ] {
            assert!(as_csv(text).unwrap_err().contains(expected), "{text}: {:?}", as_csv(text));
        }
        let sheet = read("a,b\n1,2\n3,4x\n5,6\n7\n8,9\n".into(), GUESS).unwrap();
        assert!(sheet.warnings[0].contains("line 5") && sheet.warnings[1].contains("line 3 holds \"4x\""));
    }

    proptest! {
        #![proptest_config(seeded(3000))]
        #[test]
        fn a_mangled_file_gives_a_table_or_a_message(
            edits in prop::collection::vec((0..CLEAN.len(), prop::sample::select(&b",;\t \"\n\r#.-e\0\xff\xc3"[..]), 0..3), 1..12),
            header in prop::sample::select(vec![0, 1, 2]),
        ) {
            let mut bytes = CLEAN.as_bytes().to_vec();
            for (at, byte, action) in edits {
                let at = at.min(bytes.len());
                bytes.splice(at..bytes.len().min(at + action as usize * 9), [byte]);
            }
            match read(bytes, Options { header: [Header::Guess, Header::Absent, Header::OnLine(2)][header], ..GUESS }) {
                Ok(sheet) => prop_assert!(sheet.table.columns().iter().all(|column| column.len() == sheet.lines.len())),
                Err(message) => prop_assert!(!message.is_empty()),
            }
        }
    }
}
