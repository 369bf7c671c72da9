//! Other programs wrote the files in `tests/fixtures/containers`, by the scripts beside them.

use super::*;
use crate::import::sheet::Unread;
use crate::table::csv::to_csv;
use crate::testing::seeded;
use proptest::prelude::*;
use rand::{RngExt, SeedableRng};
use std::io::Write;
use std::time::{Duration, Instant};

const MATLAB_FILES: [&str; 3] = ["v6.mat", "v7.mat", "v73.mat"];

fn file(name: &str) -> Vec<u8> {
    std::fs::read(format!("{}/tests/fixtures/containers/{name}", env!("CARGO_MANIFEST_DIR"))).unwrap()
}

/// A panic is not caught here. An empty `variable` is none.
fn sheet_of(bytes: &[u8], variable: &str) -> Result<Sheet, String> {
    let options = Options { variable: Some(variable).filter(|name| !name.is_empty()), ..Options::GUESS };
    by_format(bytes, options, &Budget::default()).unwrap_or_else(|| Err("another format".to_owned()))
}

#[track_caller]
fn sheet(name: &str, variable: &str) -> Sheet {
    sheet_of(&file(name), variable).unwrap_or_else(|fault| panic!("{name}, {variable}: {fault}"))
}

#[track_caller]
fn csv(name: &str, variable: &str) -> String {
    to_csv(&sheet(name, variable).table)
}

#[track_caller]
fn assert_refused(bytes: &[u8], variable: &str, expected: &str) {
    let fault = sheet_of(bytes, variable).err().unwrap_or_default();
    assert!(fault.contains(expected), "{variable}: {fault:?} lacks {expected:?}");
}

#[track_caller]
fn assert_warns(name: &str, variable: &str, expected: &str) {
    let Sheet { mut warnings, unread, .. } = sheet(name, variable);
    warnings.extend(unread.iter().map(Unread::warning));
    let warnings = warnings.join("\n");
    assert!(warnings.contains(expected), "{name}, {variable}: {warnings:?} lacks {expected:?}");
}

/// The first few of the scripts' reaches as CSV. Each row has t, x and y, and then what `rest` gives for its trial.
fn reaches(header: &str, trials: u8, rest: impl Fn(u8) -> String) -> String {
    let row = |k: u8, i: f64| format!("{},{},{}{}\n", i / 100.0, f64::from(k) * i / 4.0, i * i / 8.0, rest(k));
    let rows: String = (1..=trials).flat_map(|k| (0..20 + k).map(move |i| row(k, i.into()))).collect();
    format!("{header}\n{rows}")
}

fn one_reach(header: &str) -> String {
    reaches(header, 1, |_| String::new())
}

fn numbered(header: &str) -> String {
    reaches(header, 3, |k| format!(",{k}"))
}

fn who(trial: u8) -> &'static str {
    if trial < 3 { "Zoë" } else { "Bo" }
}

#[test]
fn each_element_of_a_struct_array_is_a_trial() {
    for name in MATLAB_FILES {
        let expected = reaches("t,x,y,who,target_1,target_2,element", 3, |k| format!(",{},0,{},{k}", who(k), 10 * k));
        assert_eq!(csv(name, "trials"), expected, "{name}");
        assert_eq!(sheet(name, "trials").known.trial.as_deref(), Some("element"));
        let place = |k: u8| format!(",{},{},{k}", (k - 1) % 2 + 1, (k - 1) / 2 + 1);
        assert_eq!(csv(name, "grid"), reaches("t,x,y,element_row,element_column,element", 3, place));
        assert_warns(name, "grid", "1 element with no samples: 4");
        assert_eq!(csv(name, "session.paths"), numbered("txy_1,txy_2,txy_3,element"));
        assert_refused(&file(name), "session.path.txy", "did you mean `paths`?");
    }
}

#[test]
fn fields_of_another_length_are_named_and_can_be_asked_for() {
    assert_warns("v7.mat", "two_rates", "`x`: 21 samples in element 1, where `emg0` has 50");
    assert_eq!(sheet("v7.mat", "two_rates").dropped_columns, [1, 2, 3]);
    assert_eq!(csv("v7.mat", "two_rates.x"), reaches("t,x,y,element", 2, |k| format!(",{k}")));
    assert_warns("v7.mat", "session", "variable = \"session.paths\"");
}

#[test]
fn short_vectors_are_points_in_structs_and_rows_in_tables() {
    let fields = || vec![("a".to_owned(), Value::column(value::Data::floats(vec![1.0, 2.0])))];
    let twice = |item: Value| {
        let variables = vec![("v".to_owned(), Value::list(vec![2, 1], vec![item; 2]))];
        to_csv(&of_variables(variables, Options::GUESS, &Budget::default()).unwrap().table)
    };
    assert_eq!(twice(Value::record(fields())), "a_1,a_2,element\n1,2,1\n1,2,2\n");
    assert_eq!(twice(Value::Table(fields().into())), "a,element\n1,1\n2,1\n1,2\n2,2\n");
}

#[test]
fn a_struct_of_cells_has_a_trial_for_each_and_shares_its_times() {
    let vector = |start: f64| Value::column(value::Data::floats((0..5).map(|i| start + f64::from(i)).collect()));
    let who =
        Value::list(vec![2, 1], vec![Value::column(value::Data::texts([Some("pilot")])), vector(7.0).item(0).unwrap()]);
    let fields = [("t", vector(0.0)), ("x", Value::list(vec![2, 1], vec![vector(10.0), vector(20.0)])), ("who", who)];
    let variables = vec![("s".to_owned(), Value::record(fields.map(|(name, value)| (name.to_owned(), value)).into()))];
    let sheet = of_variables(variables, Options::GUESS, &Budget::default()).unwrap();
    assert_eq!(to_csv(&sheet.table.take(&[4, 5])), "t,x,who,element\n4,14,pilot,1\n0,20,7,2\n");
    assert_eq!(sheet.warnings, ["`who` holds both numbers and text, so it is read as text"]);
}

#[test]
fn matrices_cells_and_vectors_keep_their_rows_and_types() {
    for name in MATLAB_FILES {
        for variable in ["matrix", "wide'", "cells.1"] {
            assert_eq!(csv(name, variable), one_reach("column_1,column_2,column_3"), "{name}, {variable}");
        }
        assert_warns(name, "wide", "variable = \"wide'\"");
        assert_eq!(csv(name, "cells"), numbered("column_1,column_2,column_3,element"));
        assert_eq!(csv(name, "sheet"), "who,age\nZoë,61\nBo,7.5\n");
        assert_eq!(csv(name, "types"), "id,small,single,hit\n9223372036854775809,-3,0.5,true\n7,4,,false\n");
    }
    assert_eq!(csv("vectors.mat", ""), reaches("t,x,y,rate", 1, |_| ",100".to_owned()));
}

#[test]
fn a_matlab_table_is_read_with_its_categories() {
    for name in ["table-v6.mat", "table-v73.mat"] {
        assert_eq!(csv(name, "T"), "who,rt,hit\nZoë,0.25,true\nZoë,,false\nBo,0.5,true\n");
        assert_warns(name, "", "`T` was read, and `lookup` passed over");
    }
}

#[test]
fn what_is_not_read_is_named_with_the_line_that_exports_it() {
    for (name, variable, expected) in [
        ("v7.mat", "", "`trials` (1×3 structs)"),
        ("v73.mat", "trails", "did you mean `trials`?"),
        ("v7.mat", "sparse", "a sparse MATLAB matrix, which is not read; in MATLAB, run writematrix(full(sparse)"),
        ("v73.mat", "sparse", "writematrix(full(sparse)"),
        ("v7.mat", "complex", "real(complex)"),
        ("v73.mat", "complex", "real(complex)"),
        ("table-v6.mat", "lookup", "`Map` object, which is not read; in MATLAB, run s = struct(lookup)"),
        ("v4.mat", "", "version 4"),
        ("text.rds", "", "saveRDS(readRDS("),
        ("plain.rda", "code", "`code` is an R function"),
        ("plain.rda", "none", "`none` is empty"),
        ("pandas.h5", "", "pandas.read_hdf("),
        ("plain.h5", "lzf", "its compression is not read"),
        ("plain.h5", "loop", "hold themselves"),
        ("reaches.nwb", "", "its series have different times; set `variable`"),
    ] {
        assert_refused(&file(name), variable, expected);
    }
}

#[test]
fn a_data_frame_reads_alike_however_it_is_packed() {
    for name in ["gzip.rds", "bzip2.rds", "xz.rds", "version-2.rds", "xz.rda"] {
        assert_eq!(csv(name, ""), numbered("t,x,y,trial"), "{name}");
    }
}

#[test]
fn the_classes_of_r_are_read_past_code_and_environments() {
    assert_eq!(
        csv("plain.rda", "types"),
        "n,count,rt,hit,who,id,group,day,at,wait,path,row_name\n\
         1,7,0.25,true,Zoë,1234567890,b,2020-02-28,2020-01-01 10:00:00,60,\"[1, 2.5]\",p\n\
         2,,,,,2,a,2020-02-29,2020-01-01 10:00:00.500,120,,q\n\
         3,-1,,false,Zoë,0.5,,2020-03-01,2020-01-01 10:01:00,,\"[null, 3]\",r\n"
    );
    assert_eq!(csv("plain.rda", "named"), one_reach("t,x,y"));
    assert_eq!(csv("plain.rda", "listed"), numbered("t,x,y,element"));
    assert_eq!(csv("plain.rda", "by.name"), reaches("t,x,y,element_name,element", 3, |k| format!(",{k},{k}")));
    assert_eq!(csv("plain.rda", "by.name$1"), one_reach("t,x,y"));
}

#[test]
fn plain_hdf5_reads_as_numpy_wrote_it() {
    assert_eq!(csv("plain.h5", "matrix"), one_reach("column_1,column_2,column_3"));
    assert_eq!(csv("plain.h5", "long"), numbered("t,x,y,trial"));
    assert_eq!(csv("plain.h5", "/trials"), reaches("t,x,y,element_name,element", 3, |k| format!(",trial{k},{k}")));
    assert_warns("plain.h5", "trials", "each is taken for a trial");
}

#[test]
fn an_nwb_series_is_converted_and_cut_into_its_trials() {
    let hand = sheet("reaches.nwb", "hand");
    let kept = hand.table.select(&["hand_x", "hand_y", "trial", "who"]).unwrap();
    let expected = reaches("t,hand_x,hand_y,trial,who", 3, |k| format!(",{k},{}", who(k)));
    assert!(to_csv(&kept).lines().eq(expected.lines().map(|line| line.split_once(',').unwrap().1)));
    assert_eq!(hand.table.column("hand_x").unwrap().unit, "mm");
    assert_warns("reaches.nwb", "hand", "1 sample outside every trial");

    let eye = sheet("reaches.nwb", "Position/eye").table;
    assert_eq!(to_csv(&eye.select(&["time_s", "eye_x"]).unwrap()), "time_s,eye_x\n1,3\n1.1,3\n1.2,3\n");
    assert_eq!(
        csv("reaches.nwb", "trials"),
        "id,start_time,stop_time,who,beeps\n1,1,1.2,Zoë,\n2,2,2.21,Zoë,[0.5]\n3,3,3.22,Bo,\"[0.5, 0.5]\"\n"
    );
}

/// A MAT file whose one variable, `m`, is a matrix of doubles.
fn matrix_file(shape: [u32; 2], values: &[f64], is_big_endian: bool) -> Vec<u8> {
    let ordered = |bytes: &[u8]| -> Vec<u8> {
        if is_big_endian { bytes.iter().rev().copied().collect() } else { bytes.to_vec() }
    };
    let words = |words: &[u32]| -> Vec<u8> { words.iter().flat_map(|word| ordered(&word.to_le_bytes())).collect() };
    let data: Vec<u8> = values.iter().flat_map(|value| ordered(&value.to_le_bytes())).collect();
    let heading = words(&[14, 56 + data.len() as u32, 6, 8, 6, 0, 5, 8, shape[0], shape[1], 1, 1]);
    let name = b"m\0\0\0\0\0\0\0".to_vec();
    [vec![b' '; 124], ordered(&[0, 1]), ordered(b"IM"), heading, name, words(&[9, data.len() as u32]), data].concat()
}

proptest! {
    #![proptest_config(seeded(200))]
    #[test]
    fn a_matrix_keeps_every_bit_in_either_byte_order(
        columns in prop::collection::vec(prop::array::uniform3(prop::num::f64::NORMAL), 1..6),
        is_big_endian: bool,
    ) {
        let bytes = matrix_file([3, columns.len() as u32], columns.as_flattened(), is_big_endian);
        let table = sheet_of(&bytes, "").unwrap().table;
        let found: Vec<f64> = table.columns().iter().flat_map(|column| column.numbers().unwrap()).collect();
        prop_assert_eq!(found, columns.concat());
    }
}

fn r_file(words: &[i32]) -> Vec<u8> {
    b"X\n".iter().copied().chain([2, 0, 0].iter().chain(words).flat_map(|word| word.to_be_bytes())).collect()
}

/// None of these holds the data that it claims, so only a refusal that comes first can speak of the limit.
#[test]
fn a_small_file_that_claims_to_be_huge_is_refused_by_the_budget() {
    let mut content = matrix_file([1, 1], &[0.0], false);
    content[132..136].copy_from_slice(&700_000_000_u32.to_le_bytes());
    let mut packer = flate2::write::ZlibEncoder::new(Vec::new(), flate2::Compression::fast());
    packer.write_all(&content[128..]).unwrap();
    let packed = packer.finish().unwrap();
    let packed = [&content[..128], &[15, 0, 0, 0], &(packed.len() as u32).to_le_bytes(), &packed].concat();

    let vectors = [10, 13, 14, 16, 19, 24].map(|kind| r_file(&[kind, i32::MAX]));
    for bytes in [matrix_file([100_000, 100_000], &[], false), packed, r_file(&[14, -1, 9, 0])].iter().chain(&vectors) {
        assert_refused(bytes, "", "the limit of");
    }
    assert_refused(&file("plain.h5"), "vast", "the limit of");
    assert_refused(&r_file(&[19, 1].repeat(10_000)), "", "nested more than");
}

#[test]
fn a_file_that_is_cut_short_anywhere_is_refused() {
    for (name, variable) in [
        ("v6.mat", "complex"),
        ("v7.mat", "complex"),
        ("table-v6.mat", "T"),
        ("v73.mat", "matrix"),
        ("reaches.nwb", "hand"),
        ("deeplabcut.h5", ""),
        ("plain.rda", "types"),
        ("gzip.rds", ""),
        ("bzip2.rds", ""),
        ("xz.rds", ""),
    ] {
        let bytes = file(name);
        for length in (24..bytes.len() - 1).step_by(bytes.len() / 150).chain([bytes.len() - 1]) {
            let fault = sheet_of(&bytes[..length], variable).err().unwrap_or_default();
            // A MAT file that ends between two variables is a whole one with fewer.
            assert!(fault.contains("cut short") || fault.contains("unknown variable"), "{name} at {length}: {fault:?}");
        }
    }
}

/// `REACHLAB_FUZZ_SECONDS` goes on past the fixed rounds.
fn mangle(files: &[(&str, &[&str])]) {
    let seconds = std::env::var("REACHLAB_FUZZ_SECONDS").map_or(0, |seconds| seconds.parse().unwrap());
    let end = Instant::now() + Duration::from_secs(seconds);
    let files: Vec<_> = files.iter().map(|(name, variables)| (name, file(name), variables)).collect();
    let mut random = rand_pcg::Pcg64::seed_from_u64(1);
    let (mut rounds, mut tables) = (0, 0);
    while rounds < 1500 || Instant::now() < end {
        let (name, bytes, variables) = &files[rounds % files.len()];
        let mut bytes = bytes.clone();
        for _ in 0..random.random_range(1..6) {
            // Half of the damage falls near a small number, which is likely to be a type, a size or a count.
            let mut at = random.random_range(0..bytes.len());
            if random.random() {
                at += bytes[at..].iter().position(|byte| (1..32).contains(byte)).unwrap_or(0);
            }
            let (other, length) = (random.random_range(0..bytes.len()), random.random_range(1..9));
            let length = length.min(bytes.len() - at.max(other));
            match random.random_range(0..40) {
                0 => bytes.truncate(at + 1),
                1 => bytes.insert(at, random.random()),
                2..8 => bytes[at..at + length].fill(if random.random() { 0 } else { 0xff }),
                8..14 => bytes.copy_within(other..other + length, at),
                14..28 => bytes[at] = random.random_range(0..26),
                _ => bytes[at] = random.random(),
            }
        }
        let variable = variables[random.random_range(0..variables.len())];
        match std::panic::catch_unwind(|| sheet_of(&bytes, variable)) {
            Ok(Ok(sheet)) => {
                assert_eq!(sheet.table.rows(), sheet.lines.len());
                tables += 1;
            }
            Ok(Err(message)) => assert!(!message.is_empty()),
            Err(_) => panic!("round {rounds}: {name}, {variable}"),
        }
        rounds += 1;
    }
    println!("{rounds} damaged files gave {tables} tables");
    assert!(0 < tables && tables < rounds);
}

const VARIABLES: &[&str] =
    &["", "*", "trials", "grid", "two_rates.x", "wide'", "cells", "session.paths.txy", "sheet", "types"];

#[test]
fn a_mangled_file_of_matlab_5_gives_a_table_or_a_message() {
    mangle(&[("v6.mat", VARIABLES), ("v7.mat", VARIABLES), ("table-v6.mat", &["", "T"]), ("vectors.mat", &[""])]);
}

#[test]
fn a_mangled_file_of_r_gives_a_table_or_a_message() {
    let all = ("plain.rda", &["", "*", "types", "types.path", "named", "listed", "by.name", "none"][..]);
    mangle(&[all, all, all, ("version-2.rds", &[""]), ("gzip.rds", &[""]), ("bzip2.rds", &[""]), ("xz.rds", &[""])]);
}

#[test]
fn a_mangled_file_of_hdf5_gives_a_table_or_a_message() {
    mangle(&[
        ("v73.mat", VARIABLES),
        ("table-v73.mat", &["T"]),
        ("reaches.nwb", &["", "hand", "eye", "trials"]),
        ("deeplabcut.h5", &[""]),
        ("plain.h5", &["matrix", "long", "trials"]),
    ]);
}
