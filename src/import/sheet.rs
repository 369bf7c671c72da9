//! One tolerant reader: a file of any format in, a typed table out.

use super::budget::{Budget, MAX_BYTES};
use super::layout::{Grid, Header, positions};
use super::missing::Missing;
use super::units::stated_unit;
use super::values::{Decimal, Untyped};
use super::{container, delimited, mocap, parquet, workbook};
use crate::table::Table;
use encoding_rs::Encoding;
use rayon::prelude::*;

pub const MAX_FILE_BYTES: u64 = MAX_BYTES;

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
    /// The name of the column of x. Where fields differ in length, it says which of them to keep.
    pub x_column: Option<&'a str>,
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
        x_column: None,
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
    /// The numbers, from 1 and rising, of the file's columns that are not in the table.
    pub dropped_columns: Vec<usize>,
    pub unread: Vec<Unread>,
    pub warnings: Vec<String>,
}

/// A name in the file that no column of the table has.
#[derive(Clone)]
pub struct Unread {
    pub name: String,
    pub cause: String,
    /// The user can mend the cause, with a key or in the file.
    pub can_be_settled: bool,
}

impl Unread {
    pub fn warning(&self) -> String {
        format!("passed over column `{}`: {}", self.name, self.cause)
    }
}

/// Formats that are not read, by how they start, and what to do about each.
const UNREAD: [(&[u8], &str); 7] = [
    (b"\xd0\xcf\x11\xe0", "an old or encrypted Excel workbook; save it as xlsx or CSV"),
    (b"ARROW1\0", "an Arrow or Feather file; save it as Parquet"),
    (b"PARE\x15", "encrypted Parquet; save it without encryption"),
    (b"\x1f\x8b", "packed with gzip; unpack it first"),
    (b"\xfd7zXZ\0", "packed with xz; unpack it first"),
    (b"\x28\xb5\x2f\xfd", "packed with zstd; unpack it first, or in R save it with another `compress`"),
    (b"BZh91AY&SY", "packed with bzip2; unpack it first"),
];

/// For a caller that uses every column.
pub fn read(bytes: Vec<u8>, options: Options) -> Result<Sheet, String> {
    let sheet = read_to_pick_from(bytes, options)?;
    match sheet.unread.iter().find(|column| column.can_be_settled) {
        Some(column) => Err(column.cause.clone()),
        None => Ok(sheet),
    }
}

/// A column in doubt fails nothing here. Every format ends here, so that `missing` and units in
/// names mean the same in all.
pub fn read_to_pick_from(bytes: Vec<u8>, options: Options) -> Result<Sheet, String> {
    let mut sheet = read_by_format(bytes, options, &Budget::default())?;
    sheet.warnings.extend(sheet.unread.iter().map(Unread::warning));
    let missing = Missing::new(options.missing, options.decimal);
    let columns = std::mem::take(&mut sheet.table).columns().to_vec();
    let settled = columns.into_iter().map(|mut column| {
        if column.unit.is_empty() {
            column.unit = stated_unit(&column).to_owned();
        }
        // A time that the reader counted up itself is never a stand-in.
        let is_clock = sheet.known.time.as_ref() == Some(&column.name);
        if is_clock { column } else { missing.apply(column, &sheet.lines) }
    });
    sheet.table = Table::new(settled.collect())?;
    Ok(sheet)
}

/// The format is told by the content, since names often lie.
fn read_by_format(bytes: Vec<u8>, options: Options, budget: &Budget) -> Result<Sheet, String> {
    if let Some(sheet) =
        container::read(&bytes, options, budget).or_else(|| mocap::read_binary(&bytes, options, budget))
    {
        return sheet;
    }
    if parquet::is_parquet(&bytes) {
        return parquet::read(bytes, budget);
    }
    if let Some((_, advice)) = UNREAD.iter().find(|(start, _)| bytes.starts_with(start)) {
        return Err(format!("it is {advice}"));
    }
    if bytes.starts_with(b"PK\x03\x04") {
        return typed_sheet(workbook::read(&bytes, options.sheet, options.header, budget)?, options, false);
    }
    let (text, guessed_at) =
        crate::text::decode_as(bytes, options.encoding, MAX_BYTES as usize).map_err(|cause| format!("it {cause}"))?;
    if let Some(sheet) = mocap::read_text(&text, options, budget) {
        return sheet;
    }
    budget.take_bytes(text.len() as u64)?;
    let (mut grid, delimiter) = delimited::read(&text, options, budget)?;
    drop(text);
    grid.warnings.extend(guessed_at.map(|line| {
        format!(
            "line {line} is not UTF-8, so the file was read as Windows-1252; set `encoding` to confirm or correct that"
        )
    }));
    typed_sheet(grid, options, delimiter == b',')
}

fn typed_sheet(grid: Grid, options: Options, is_comma_delimited: bool) -> Result<Sheet, String> {
    let Grid { columns, lines, skipped, mut dropped_columns, mut unread, mut warnings } = grid;
    let missing = Missing::new(options.missing, options.decimal);
    let columns: Vec<Untyped> =
        columns.into_iter().map(|column| Untyped { text: missing.without_words(column.text), ..column }).collect();
    let shown: Vec<Option<Decimal>> = columns.par_iter().map(Untyped::decimal_shown).collect();
    // Only a column of numbers speaks for the others: "1,2" may be a list.
    let with_marks = || columns.iter().zip(&shown).filter_map(|(column, mark)| Some((column, (*mark)?)));
    let [point, comma] = [Decimal::Point, Decimal::Comma].map(|wanted| {
        let mut speaking = with_marks().filter(|&(column, mark)| mark == wanted && column.is_numbers(mark));
        speaking.next().map(|(column, _)| &column.text.name)
    });
    let of_file = match (point, comma) {
        (Some(_), None) => Some(Decimal::Point),
        (None, Some(_)) => Some(Decimal::Comma),
        _ => None,
    };
    // Among delimiting commas or decimal points, "1,2" is as likely a pair as a number.
    if let Some(comma) = comma.filter(|_| options.decimal.is_none() && (point.is_some() || is_comma_delimited)) {
        warnings.push(format!(
            "column `{comma}` is read with a decimal comma; set decimal = \",\" to confirm that, or decimal = \".\" if it holds lists or labels"
        ));
    }
    let convert = |(column, of_column): (Untyped, Option<Decimal>)| {
        // Those who delimit with commas seldom group digits with points.
        let keeps_points = is_comma_delimited && of_file == Some(Decimal::Comma) && !column.has(',');
        let guess = of_column.or(of_file.filter(|_| !keeps_points));
        let (values, warning) = column.typed(options.decimal.or(guess), &lines).map_err(|cause| Unread {
            name: column.text.name.clone(),
            cause,
            can_be_settled: true,
        })?;
        let doubt = (options.decimal.is_none() && values.kind().is_number())
            .then(|| column.doubt(guess, of_file, &lines))
            .flatten();
        Ok((column.text.with_values(values), warning.or(doubt)))
    };
    let converted: Vec<Result<_, Unread>> = columns.into_par_iter().zip(shown).map(convert).collect();
    let mut columns = Vec::new();
    for (result, position) in converted.into_iter().zip(positions(&dropped_columns.clone())) {
        match result {
            Ok((column, warning)) => {
                columns.push(column);
                warnings.extend(warning);
            }
            Err(column) => {
                unread.push(column);
                dropped_columns.push(position);
            }
        }
    }
    dropped_columns.sort_unstable();
    Ok(Sheet {
        table: Table::new(columns)?,
        known: Known::default(),
        lines,
        skipped,
        dropped_columns,
        unread,
        warnings,
    })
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
