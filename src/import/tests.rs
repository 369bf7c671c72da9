//! What holds for every tabular format, on files that the tests make.

use super::budget::MAX_CELLS;
use super::sheet::{Options, Sheet, read, read_to_pick_from};
use crate::random::Stream;
use crate::table::Table;
use crate::table::cell::{Cell, Type};
use crate::table::column::{Column, Values};
use crate::table::csv::to_csv;
use crate::table::parquet::to_parquet;
use crate::testing::seeded;
use arrow::array::{
    ArrayRef, Decimal128Array, DictionaryArray, Float64Array, Int32Array, ListArray, RecordBatch, StringArray,
    TimestampMicrosecondArray, new_null_array,
};
use arrow::datatypes::{DataType, Float64Type};
use parquet::arrow::ArrowWriter;
use parquet::basic::{Compression, Encoding};
use parquet::file::properties::{WriterProperties, WriterPropertiesBuilder, WriterVersion};
use proptest::prelude::*;
use rand::RngExt;
use std::io::{Cursor, Write};
use std::sync::Arc;
use std::time::{Duration, Instant};

const GUESS: Options = Options::GUESS;

/// The parts of a workbook. Each sheet has its type, further attributes, and rows in XML.
/// Style 1 is a duration, and style 2 a date.
fn workbook_parts(sheets: &[(&str, &str, &str)], strings: &[&str]) -> Vec<(String, Vec<u8>)> {
    let relation = "http://schemas.openxmlformats.org/officeDocument/2006/relationships";
    let (mut listed, mut links, mut parts) = (String::new(), String::new(), Vec::new());
    for (i, (kind, attributes, rows)) in sheets.iter().enumerate() {
        listed += &format!("<sheet name='s{i}' sheetId='{i}' r:id='r{i}' {attributes}/>");
        links += &format!("<Relationship Id='r{i}' Type='{relation}/{kind}' Target='{kind}s/s{i}.xml'/>");
        let data = if *kind == "worksheet" { format!("<sheetData>{rows}</sheetData>") } else { String::new() };
        parts.push((format!("xl/{kind}s/s{i}.xml"), format!("<{kind}>{data}</{kind}>")));
    }
    let strings: String = strings.iter().map(|text| format!("<si><t>{text}</t></si>")).collect();
    let styles = "<xf numFmtId='0'/><xf numFmtId='46'/><xf numFmtId='14'/>";
    let root = format!("<Relationship Id='r' Type='{relation}/officeDocument' Target='xl/workbook.xml'/>");
    let fixed = [
        ("_rels/.rels", format!("<Relationships>{root}</Relationships>")),
        ("xl/workbook.xml", format!("<workbook xmlns:r='{relation}'><sheets>{listed}</sheets></workbook>")),
        ("xl/_rels/workbook.xml.rels", format!("<Relationships>{links}</Relationships>")),
        ("xl/sharedStrings.xml", format!("<sst>{strings}</sst>")),
        ("xl/styles.xml", format!("<styleSheet><cellXfs>{styles}</cellXfs></styleSheet>")),
    ];
    parts.extend(fixed.map(|(name, xml)| (name.to_owned(), xml)));
    parts.into_iter().map(|(name, xml)| (name, xml.replace('\'', "\"").into_bytes())).collect()
}

fn zipped(parts: &[(String, Vec<u8>)]) -> Vec<u8> {
    let mut archive = zip::ZipWriter::new(Cursor::new(Vec::new()));
    for (name, bytes) in parts {
        archive.start_file(name, zip::write::SimpleFileOptions::default()).unwrap();
        archive.write_all(bytes).unwrap();
    }
    archive.finish().unwrap().into_inner()
}

fn workbook(rows: &str) -> Vec<u8> {
    zipped(&workbook_parts(&[("worksheet", "", rows)], &[]))
}

/// A row in XML. A cell is XML already, or a number, or else text; a leading `_` makes it text.
fn row(cells: &[&str]) -> String {
    let cell = |text: &&str| match *text {
        "" => "<c/>".to_owned(),
        xml if xml.starts_with('<') => xml.to_owned(),
        number if number.parse::<f64>().is_ok() => format!("<c><v>{number}</v></c>"),
        text => format!("<c t='inlineStr'><is><t>{}</t></is></c>", text.trim_start_matches('_')),
    };
    format!("<row>{}</row>", cells.iter().map(cell).collect::<String>())
}

fn rows(all: &[&[&str]]) -> String {
    all.iter().map(|cells| row(cells)).collect()
}

fn parquet(columns: Vec<(&str, ArrayRef)>, properties: WriterPropertiesBuilder) -> Vec<u8> {
    let batch = RecordBatch::try_from_iter(columns).unwrap();
    let mut writer = ArrowWriter::try_new(Vec::new(), batch.schema(), Some(properties.build())).unwrap();
    writer.write(&batch).unwrap();
    writer.into_inner().unwrap()
}

#[track_caller]
fn assert_reads(bytes: impl Into<Vec<u8>>, csv: &str, warnings: &[&str]) -> Sheet {
    let sheet = read(bytes.into(), GUESS).unwrap();
    assert_eq!(to_csv(&sheet.table), csv);
    let says = |text: &&str| sheet.warnings.iter().any(|warning| warning.contains(text));
    assert!(warnings.iter().all(says) && warnings.is_empty() == sheet.warnings.is_empty(), "{:?}", sheet.warnings);
    sheet
}

fn refusal(bytes: impl Into<Vec<u8>>) -> String {
    read(bytes.into(), GUESS).err().expect("it was read")
}

#[test]
fn labels_that_start_like_comments_are_rows_and_all_that_is_passed_over_is_named() {
    let labelled = "who,score,note\n#1,0.5,ok\n#2,0.7,\n#3,0.9,ok\n";
    assert_reads(labelled, labelled, &[]);
    let sheet = assert_reads(
        "A study\n,t,x,\n,s,mm,\n0,0.5,1,\n\n# rest\n,t,x,\n1,1.5,2,\n",
        "t,x\n0.5,1\n1.5,2\n",
        &[
            "1 title line (line 1)",
            "1 line of units (line 3)",
            "1 blank line (line 5)",
            "1 comment line (line 6)",
            "1 repeated header (line 7)",
            "1 unnamed column of row numbers (column 1)",
        ],
    );
    assert_eq!((sheet.lines, sheet.dropped_columns), (vec![4, 8], vec![1]));
}

#[test]
fn a_row_of_totals_is_kept_and_named() {
    let totals = "who,x\nAnn,1\nBo,2\nMean,1.5\nSD,0.7\n";
    assert_reads(totals, totals, &["line 4 starts with \"Mean\""]);
    let names = "measure,x\nmean,1.5\nsd,0.7\n";
    assert_reads(names, names, &[]);
}

#[test]
fn pairs_in_a_column_of_text_change_no_number_and_a_guessed_mark_is_named() {
    let lists = "rt,targets\n1.234,\"1,2\"\n2.5,\"3,4\"\n1.75,\"1,2,3\"\n";
    assert_reads(lists.replace("2.5", "2.500").replace("75", "750"), lists, &["`targets` is read as text"]);
    assert_reads("rt,pair\n1.234,\"1,2\"\n", "rt,pair\n1.234,1.2\n", &["`pair` is read with a decimal comma"]);
    assert_reads("n;x\n1.234;1,5\n", "n,x\n1234,1.5\n", &["1.234 is read as 1234"]);
}

#[test]
fn a_column_in_doubt_fails_only_those_who_use_every_column() {
    let text = "a;note;big;note;b\n1;x;1,234;y;2\n";
    assert!(refusal(text).contains("columns 2 and 4 are both named `note`"));
    let sheet = read_to_pick_from(text.into(), GUESS).unwrap();
    assert_eq!((to_csv(&sheet.table).as_str(), sheet.dropped_columns), ("a,column_2,column_4,b\n1,x,y,2\n", vec![3]));
    assert!(sheet.warnings[0].contains("`note`") && sheet.warnings[1].contains("`big`"));
}

#[test]
fn a_workbooks_numbers_and_durations_are_what_its_cells_show() {
    let mixed = rows(&[&["score", "dose"], &["1.5", "1.5"], &["2,5", "low"], &["3.7", "0.25"], &["1.234", "high"]]);
    assert_reads(workbook(&mixed), "score,dose\n1.5,1.5\n2.5,low\n3.7,0.25\n1.234,high\n", &[]);
    assert_reads(workbook(&rows(&[&["id", "n", "0.5"], &["_007", "3", "1"]])), "id,n,0.5\n007,3,1\n", &[]);
    let long = format!("<c s='1'><v>{}</v></c>", 25.0 / 24.0);
    let moments = rows(&[&["n", "took", "on"], &["1", &long, "<c s='2'><v>45296.5</v></c>"]]);
    assert_reads(workbook(&moments), "n,took,on\n1,25:00:00,2024-01-05 12:00:00.000\n", &[]);
}

#[test]
fn formulas_with_no_result_are_named() {
    let with = |cell: &str| workbook(&rows(&[&["a", "b"], &["1", cell], &["2", "5"]]));
    let blank = "a,b\n1,\n2,5\n";
    assert_reads(with("<c><f>A2</f><v/></c>"), blank, &["`b` holds, from line 2, 1 formula with no stored value"]);
    assert_reads(with("<c t='e'><f>1/0</f><v>#DIV/0!</v></c>"), blank, &["`b` holds, from line 2, 1 error"]);
    assert_reads(with("<c><f>A2</f><v>0</v></c>"), "a,b\n1,0\n2,5\n", &["stored as 0"]);
    assert_reads(with("<c><f>A2</f><v>1</v></c>"), "a,b\n1,1\n2,5\n", &[]);
    assert_reads(with("<c t='str'><f>T(1)</f><v></v></c>"), blank, &[]);
}

#[test]
fn an_odd_sheet_fails_nothing() {
    let data = rows(&[&["a"], &["1"]]);
    let sheets = [
        ("chartsheet", "", ""),
        ("worksheet", "state='hidden'", data.as_str()),
        ("worksheet", "", "<row><c t='s'><v>9</v></c></row>"),
        ("worksheet", "", &data),
    ];
    let bytes = zipped(&workbook_parts(&sheets, &[]));
    assert_reads(
        &bytes[..],
        "a\n1\n",
        &["read sheet `s3`", "chart sheet `s0`", "hidden sheet `s1`", "unreadable sheet `s2`"],
    );
    assert!(read(bytes, Options { sheet: Some("s0"), ..GUESS }).err().unwrap().contains("is a chart"));
}

#[test]
fn a_small_file_that_would_fill_the_memory_is_refused() {
    let (width, long) = (10_000, "x".repeat(1 << 20));
    let names: Vec<String> = (0..width).map(|i| format!("c{i}")).collect();
    let short_rows = format!("{}\n{}", names.join(","), "1\n".repeat(MAX_CELLS as usize / width + 10));
    let as_given = Options { delimiter: Some(b','), header: super::layout::Header::OnLine(1), ..GUESS };
    assert!(read(short_rows.into(), as_given).err().unwrap().contains("limit of 100000000 cells"));

    let repeated = row(&["<c t='s'><v>0</v></c>"]).repeat(2000);
    assert!(refusal(zipped(&workbook_parts(&[("worksheet", "", &repeated)], &[&long]))).contains("limit of 1.2"));
    let far_apart = row(&["a", "<c r='XFD1'><v>1</v></c>"]) + &row(&["1"]).repeat(7000);
    assert!(refusal(workbook(&far_apart)).contains("limit of 100000000 cells"));

    let nulls = new_null_array(&DataType::Boolean, MAX_CELLS as usize / 100);
    let wide = names[..101].iter().map(|name| (name.as_str(), nulls.clone())).collect();
    assert!(refusal(parquet(wide, WriterProperties::builder())).contains("limit of 100000000 cells"));
    // With no statistics, the footer does not show how long the text is.
    let words = DictionaryArray::new(Int32Array::from(vec![0; 1300]), Arc::new(StringArray::from(vec![long])));
    let unstated = WriterProperties::builder()
        .set_statistics_enabled(parquet::file::properties::EnabledStatistics::None)
        .set_dictionary_page_size_limit(1 << 22);
    assert!(refusal(parquet(vec![("a", Arc::new(words))], unstated)).contains("limit of 1.2"));
}

fn any_column(rows: usize) -> impl Strategy<Value = Values> {
    fn some<T: std::fmt::Debug>(value: impl Strategy<Value = T>, rows: usize) -> impl Strategy<Value = Vec<Option<T>>> {
        prop::collection::vec(prop::option::weighted(0.8, value), rows)
    }
    let float = prop_oneof![Just(-999.0), (-9999..9999).prop_map(|n| f64::from(n) / 1e3), -1e15..1e15, -1e-9..1e-9];
    let word = "[A-E][a-eé,;\" ]{0,6}[x-z]|\\[1\\.5, -999, 2\\]";
    prop_oneof![
        some(prop_oneof![Just(-999), -i32::MAX..=i32::MAX], rows).prop_map(|all| Values::Int(all.into())),
        some(float, rows).prop_map(|all| Values::Float(all.into())),
        some(any::<bool>(), rows).prop_map(|all| Values::Bool(all.into())),
        some(word, rows).prop_map(|all| Values::Text(all.into())),
    ]
}

proptest! {
    #![proptest_config(seeded(300))]
    #[test]
    fn one_table_imports_to_the_same_rows_from_every_format(
        values in (1..12usize).prop_flat_map(|rows| prop::collection::vec(any_column(rows), 1..5)),
    ) {
        let numbers = Values::from((1..=values[0].array().len() as i32).collect::<Vec<_>>());
        let (names, units) = (["trial", "time_ms", "X (cm)", "label", "y_mm"], ["", "ms", "cm", "", "mm"]);
        let named = names.iter().zip([numbers].into_iter().chain(values)).map(|(name, values)| Column::new(name, values));
        let table = Table::new(named.collect()).unwrap();
        let of_row = |at: usize| table.columns().iter().map(move |column| column.cell(at));

        let quoted = |cell: Cell| match cell {
            Cell::Text(text) => format!("\"{}\"", text.replace('"', "\"\"")),
            other => other.to_string().replace('.', ","),
        };
        let mut german = table.names().collect::<Vec<_>>().join(";");
        let mut xml = row(&table.names().collect::<Vec<_>>());
        for at in 0..table.rows() {
            german += &format!("\r\n{}", of_row(at).map(quoted).collect::<Vec<_>>().join(";"));
            let stored = |cell| match cell {
                Cell::Bool(value) => format!("<c t='b'><v>{}</v></c>", u8::from(value)),
                other => other.to_string(),
            };
            xml += &row(&of_row(at).map(stored).collect::<Vec<_>>().iter().map(String::as_str).collect::<Vec<_>>());
        }

        let missing = ["-999".to_owned()];
        let options = Options { missing: &missing, ..GUESS };
        let comma = Options { decimal: Some(super::values::Decimal::Comma), ..options };
        let files = [
            (to_csv(&table).into_bytes(), options),
            (german.into_bytes(), comma),
            (workbook(&xml), options),
            (to_parquet(&table, &[]).unwrap(), options),
        ];
        for (format, (bytes, options)) in files.into_iter().enumerate() {
            let found = read(bytes, options).unwrap().table;
            prop_assert_eq!(found.names().collect::<Vec<_>>(), table.names().collect::<Vec<_>>());
            for ((found, saved), unit) in found.columns().iter().zip(table.columns()).zip(units) {
                // Text and workbooks cannot tell 1 from 1.0.
                let as_float = |cell| if let Cell::Int(value) = cell { Cell::Float(value.into()) } else { cell };
                let expected = saved.cells().map(|cell| match as_float(cell) {
                    Cell::Float(-999.0) => Cell::Null,
                    Cell::Text("[1.5, -999, 2]") => Cell::Text("[1.5, null, 2]"),
                    other => other,
                });
                prop_assert_eq!(found.cells().map(as_float).collect::<Vec<_>>(), expected.collect::<Vec<_>>(), "format {}", format);
                prop_assert_eq!(&found.unit, unit);
            }
        }
    }
}

fn sound_parquet_files() -> Vec<Vec<u8>> {
    let each = || 0..200;
    let lists = each().map(|i| (i % 7 > 0).then(|| (0..i % 4).map(move |j| Some(f64::from(i + j)))));
    let columns: Vec<(&str, ArrayRef)> = vec![
        ("n", Arc::new(Int32Array::from_iter_values(each()))),
        ("x", Arc::new(Float64Array::from_iter(each().map(|i| (i % 9 > 0).then_some(f64::from(i) / 8.0))))),
        ("who", Arc::new(StringArray::from_iter(each().map(|i| (i % 5 > 0).then(|| format!("s{}", i * i % 23)))))),
        ("path", Arc::new(ListArray::from_iter_primitive::<Float64Type, _, _>(lists))),
        ("on", Arc::new(TimestampMicrosecondArray::from_iter_values(each().map(i64::from)).with_timezone("UTC"))),
        ("fee", Arc::new(Decimal128Array::from_iter_values(each().map(i128::from)))),
    ];
    let codecs = [
        Compression::UNCOMPRESSED,
        Compression::SNAPPY,
        Compression::GZIP(Default::default()),
        Compression::ZSTD(Default::default()),
        Compression::LZ4_RAW,
    ];
    let mut all: Vec<_> = codecs.into_iter().map(|codec| WriterProperties::builder().set_compression(codec)).collect();
    for version in [WriterVersion::PARQUET_1_0, WriterVersion::PARQUET_2_0] {
        for encoding in [Encoding::DELTA_BYTE_ARRAY, Encoding::DELTA_LENGTH_BYTE_ARRAY] {
            let plain = WriterProperties::builder().set_writer_version(version).set_dictionary_enabled(false);
            all.push(plain.set_column_encoding("who".into(), encoding));
        }
    }
    all.into_iter().map(|properties| parquet(columns.clone(), properties)).collect()
}

#[test]
fn every_codec_and_encoding_gives_the_same_table() {
    let tables: Vec<Table> = sound_parquet_files().into_iter().map(|bytes| read(bytes, GUESS).unwrap().table).collect();
    assert!(tables.iter().all(|table| *table == tables[0]));
    assert_eq!(to_csv(&tables[0]).lines().nth(3), Some("2,0.25,s4,\"[2,3]\",1970-01-01T00:00:00.000002Z,2e-10"));
    assert_eq!(tables[0].columns()[0].values.kind(), Type::Int);
}

/// `REACHLAB_FUZZ_SECONDS` goes on past the fixed rounds.
#[test]
fn a_damaged_file_gives_a_table_or_a_message_and_a_cut_one_a_message() {
    let cells =
        ["1.5", "2,5", "<c t='s'><v>0</v></c>", "<c s='1'><v>1.5</v></c>", "<c r='F3' s='2'><f>A1</f><v>9</v></c>"];
    let sheet = rows(&[&["a", "b", "c", "d", "e", "f"], &["1", "2", "3", "4", "5", "6"], &cells]);
    let parts = workbook_parts(&[("worksheet", "", &sheet), ("chartsheet", "", "")], &["word"]);
    let mut files = sound_parquet_files();
    files.push(zipped(&parts));
    for bytes in &files {
        assert!(read(bytes.clone(), GUESS).is_ok());
        for length in (5..bytes.len()).step_by(bytes.len() / 40).chain([bytes.len() - 1]) {
            assert!(refusal(&bytes[..length]).contains("not a readable"), "{length}");
        }
    }
    files.push(
        b"sep=;\nA title\n;t (ms);x;l\n;ms;mm;\n0;1,5;\"a\"\"b\";[1;2]\n# c\n#2;1.234;NA;c(1, -999)\n\n1;2;3;4\n"
            .to_vec(),
    );

    let seconds = std::env::var("REACHLAB_FUZZ_SECONDS").map_or(0, |seconds| seconds.parse().unwrap());
    let (end, missing) = (Instant::now() + Duration::from_secs(seconds), ["-999".to_owned()]);
    let (mut random, mut rounds) = (Stream::new(1, "damage").generator(), 0);
    let mut damage = |bytes: &mut Vec<u8>| {
        for _ in 0..random.random_range(1..4) {
            let (at, from) = (random.random_range(0..bytes.len()), random.random_range(0..bytes.len()));
            let until = bytes.len().min(at + random.random_range(1..6));
            match random.random_range(0..8) {
                0 => bytes[at..until].fill(0xff),
                1 => bytes[at..until].fill(0),
                2 => _ = bytes.splice(at..at, *b"99999"),
                3 | 4 => bytes[at] = bytes[from],
                _ => bytes[at] ^= 1 << (from % 8),
            }
        }
    };
    while rounds < 1500 || Instant::now() < end {
        let bytes = match files.get(rounds % (files.len() + 4)) {
            Some(bytes) => {
                let mut bytes = bytes.clone();
                damage(&mut bytes);
                bytes
            }
            // The archive's checksums would catch all damage to its XML.
            None => {
                let mut parts = parts.clone();
                let part = if rounds % 2 == 0 { 0 } else { rounds / 30 % parts.len() };
                damage(&mut parts[part].1);
                zipped(&parts)
            }
        };
        match read_to_pick_from(bytes, Options { missing: &missing, ..GUESS }) {
            Ok(sheet) => assert!(sheet.table.columns().iter().all(|column| column.len() == sheet.lines.len())),
            Err(message) => assert!(message.len() > 8, "round {rounds}: {message}"),
        }
        rounds += 1;
    }
    println!("{rounds} damaged files");
}
