//! Delimited text, workbooks and Parquet mean the same in every importer.

use crate::lab::{Finished, Lab, assert_close, repository, say_skipped};
use crate::peers::{example_fits_a_line, has_python, python};
use std::path::PathBuf;
use std::process::Command;

fn lab(kind: &str, keys: &str) -> Lab {
    Lab::with(&format!("[experiment]\nname = 'e'\n[stages.data]\nkind = '{kind}'\n{keys}"))
}

#[test]
fn every_type_and_codec_of_pandas_polars_pyarrow_and_duckdb_is_read() {
    if has_python("the test of other programs' files") {
        python(&Lab::with(""), "against_writers.py", &[]).says("files agree");
    }
}

/// Debian has neither package, so even CI may go without.
#[test]
fn the_r_example_runs_and_rs_types_are_read_with_nanoparquet_or_arrow() {
    let Some(programs) = std::env::var_os("REACHLAB_R_BIN").map(PathBuf::from) else {
        let needs =
            "REACHLAB_R_BIN, the folder of an Rscript with nanoparquet or arrow; .ci/run makes one with micromamba";
        return say_skipped("the test of R's own Parquet", needs);
    };
    let lab = lab("import-table", "path = 'data.parquet'");
    let mut r = Command::new(programs.join("Rscript"));
    Finished::of(r.arg(repository("tests/peers/write_from_r.R")).current_dir(lab.path(""))).exits(0);
    lab.run("");
    let rows = "1,0.1,true,Ann,pre,2024-01-05,2024-01-05T10:00:00Z,90\n,,,,,,,\n";
    assert_eq!(lab.csv("data"), format!("n,x,hit,who,group,day,on,took\n{rows}"));
    example_fits_a_line("r", Some(&programs));
}

#[test]
fn units_missing_values_and_lists_mean_the_same_in_every_format_and_importer() {
    if !has_python("the test of formats and importers") {
        return;
    }
    let long = "trial,time_ms,x_mm,Y (cm)\n1,0,0,0\n1,10,5,1\n1,20,-999.0,2\n1,30,15,3\n1,40,20,4\n";
    let listed = "trial,time_ms,x_mm,Y (cm)\n1,\"[0,10,20,30,40]\",\"[0,5,-999.0,15,20]\",\"[0,1,2,3,4]\"\n";
    let stages = "[experiment]\nname = 'e'\n[stages]\n\
        table = { kind = 'import-table', path = 'FILE', missing = ['-999'] }\n\
        rates = { kind = 'import-rates', path = 'FILE', missing = ['-999'], columns = { trial = 'trial', time = 'time_ms' }, ignore = ['y'] }\n\
        paths = { kind = 'import-trajectories', path = 'FILE', missing = ['-999'], low_pass_hz = false, columns = { trial = 'trial', time = 'time_ms', x = 'x_mm', y = 'y' } }";
    for content in [long, listed] {
        let lab = Lab::with("");
        lab.write("r.csv", content);
        python(&lab, "write_formats.py", &["r.csv"]);
        for file in ["r.csv", "r.xlsx", "r.parquet"] {
            lab.write("e.toml", stages.replace("FILE", file));
            lab.run("");
            assert!(!lab.csv("table").contains("999"), "{file}");
            let dictionary = lab.read("reports/e/dictionary.csv");
            assert!(dictionary.lines().any(|line| line.starts_with("table,table,Y (cm),") && line.contains(",cm,")));
            assert_close(&lab.numbers("rates", "t_s"), &[0.0, 0.01, 0.02, 0.03, 0.04], 1e-12);
            assert_close(&lab.numbers("rates", "rate_hz"), &[0.0, 5.0, f64::NAN, 15.0, 20.0], 0.0);
            assert_close(&lab.numbers("paths trajectories", "x_m"), &[0.0, 0.005, 0.01, 0.015, 0.02], 1e-12);
            assert_close(&lab.numbers("paths trajectories", "y_m"), &[0.0, 0.01, 0.02, 0.03, 0.04], 1e-12);
        }
    }
}

#[test]
fn a_column_in_doubt_fails_only_a_stage_that_asks_for_it_and_the_rest_keep_their_numbers() {
    let lab =
        lab("import-trajectories", "path = 'r*.csv'\ncolumns = { time = 't', x = 6, y = 7 }\nlow_pass_hz = false");
    for file in ["r1.csv", "r2.csv", "r3.csv"] {
        lab.write(file, ";note;count;note;t;x;y\n1;a;1,234;b;0;0;0\n2;a;1,234;b;1;1;2\n3;a;1,234;b;2;2;4\n");
    }
    lab.run("").says("r1.csv and 2 other files: passed over column `count`").says("column of row numbers (column 1)");
    assert_close(&lab.numbers("data trajectories", "y_m")[..3], &[0.0, 2.0, 4.0], 1e-12);
    lab.call("run e.toml --set stages.data.columns.x=count").exits(1).says("1,234 could have a decimal comma");
    lab.call("run e.toml --set stages.data.columns.x=note").exits(1).says("columns 2 and 4 are both named `note`");
}

#[test]
fn directions_take_their_unit_from_the_name() {
    let lab = lab("import-rates", "path = 'r.csv'\ncolumns = { direction = 'angle' }");
    lab.write("r.csv", format!("Angle (rad),n1\n{},5\n", std::f64::consts::FRAC_PI_2));
    lab.run("");
    assert_close(&lab.numbers("data", "direction_deg"), &[90.0], 1e-12);
    lab.run("--set stages.data.direction_unit=deg").says("the file gives directions in rad");
}

#[test]
fn rates_whose_repeated_names_would_fill_the_memory_are_refused() {
    let lab = lab("import-rates", "path = 'r.csv'\ncolumns = { condition = 'c' }");
    lab.write("r.csv", format!("c,{}\n{}", "n".repeat(300_000), "a,1\n".repeat(5000)));
    lab.call("run e.toml").exits(1).says("limit of 1.25 GB");
}

/// The file is sparse, and reading it would take many minutes.
#[cfg(unix)]
#[test]
fn a_file_past_the_limit_is_refused_unread() {
    let lab = lab("import-table", "path = 'r.csv'");
    std::fs::File::create(lab.path("r.csv")).unwrap().set_len(500_000_000_000).unwrap();
    lab.call("run e.toml").exits(1).says("r.csv is 500 GB, above the limit of 1.25 GB");
}
