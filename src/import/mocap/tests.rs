//! One movement, written as each program writes it.

use super::c3d_parameters::Processor;
use crate::import::layout::Header;
use crate::import::sheet::{Options, Sheet, read};
use rand::{RngExt, SeedableRng};
use std::time::{Duration, Instant};

const FRAMES: usize = 6;
const HIDDEN_FRAME: usize = 2;
const ELBOW_MM: [f64; 3] = [150.0, -50.0, 900.0];
const PROCESSORS: [Processor; 3] = [Processor::Intel, Processor::Dec, Processor::Mips];

fn wrist_mm(frame: usize) -> [f64; 3] {
    [100.0 + 2.5 * frame as f64, -200.5 - frame as f64, 800.0]
}

fn for_marker(marker: &str) -> Options<'_> {
    Options { marker: Some(marker), ..Options::GUESS }
}

fn sheet(content: impl Into<Vec<u8>>, options: Options) -> Sheet {
    read(content.into(), options).unwrap()
}

#[track_caller]
fn refusal(content: impl Into<Vec<u8>>, options: Options) -> String {
    read(content.into(), options).err().expect("it was read")
}

fn names(sheet: &Sheet) -> String {
    sheet.table.names().collect::<Vec<_>>().join(",")
}

fn warns(sheet: &Sheet, text: &str) -> bool {
    sheet.warnings.iter().any(|warning| warning.contains(text))
}

fn values(sheet: &Sheet, name: &Option<String>) -> Vec<Option<f64>> {
    sheet.table.column(name.as_ref().unwrap()).unwrap().cells().map(|cell| cell.number()).collect()
}

/// Fills `{n}` and `{i}`, the frame from 1 and from 0, `{t}`, `{elbow}` and `{wrist}`.
fn rows(pattern: &str, hidden: &str) -> String {
    let point = |mm: [f64; 3]| mm.map(|value| format!("{value:.3}")).join(",");
    let row = |frame: usize| {
        let wrist = if frame == HIDDEN_FRAME { hidden.to_owned() } else { point(wrist_mm(frame)) };
        let counted = pattern.replace("{n}", &(frame + 1).to_string()).replace("{i}", &frame.to_string());
        let timed = counted.replace("{t}", &format!("{:.2}", frame as f64 / 100.0));
        timed.replace("{elbow}", &point(ELBOW_MM)).replace("{wrist}", &wrist) + "\n"
    };
    (0..FRAMES).map(row).collect()
}

fn trc() -> String {
    let header = "PathFileType,4,(X/Y/Z),a.trc\nDataRate,CameraRate,NumFrames,NumMarkers,Units\n100,100,6,2,mm\n\
                  Frame#,Time,elbow,,,Wrist,,\n,,X1,Y1,Z1,X2,Y2,Z2\n\n";
    (header.to_owned() + &rows("{n},{t},{elbow},{wrist}", ",,")).replace(',', "\t")
}

fn vicon() -> String {
    "Events\n100\nSubject,Context,Name,Time (s),Description\nP1,Left,Go,0.02,\n\n\
     Devices\n200\n,,Plate - CoP,,\nFrame,Sub Frame,Cx,Cy,Cz\n,,mm,mm,mm\n1,0,1,2,3\n1,1,1,2,3\n2,0,1,2,3\n\n\
     Model Outputs\n100\n,,P1:Angles,,,P1:CoM,,\nFrame,Sub Frame,X,Y,Z,X,Y,Z\n,,deg,deg,deg,mm,mm,mm\n1,0,1,2,3,4,5,6\n\n\
     Trajectories\n100\n,,P1:elbow,,,P1:wrist,,,\nFrame,Sub Frame,X,Y,Z,X,Y,Z\n,,mm,mm,mm,mm,mm,mm\n"
        .to_owned()
        + &rows("{n},0,{elbow},{wrist}", ",,")
}

fn motive() -> String {
    "Format Version,1.23,Take Notes,,Export Frame Rate,100.0,Total Exported Frames,6,Length Units,Millimeters\n\n\
     ,Type,Rigid Body,Rigid Body,Rigid Body Marker,Rigid Body Marker,Rigid Body Marker,Marker,Marker,Marker\n\
     ,Name,arm,arm,arm:wrist,arm:wrist,arm:wrist,arm:wrist,arm:wrist,arm:wrist\n,ID,1,1,2,2,2,3,3,3\n\
     ,,Rotation,Mean Marker Error,Position,Position,Position,Position,Position,Position\n\
     Frame,Time (Seconds),X,,X,Y,Z,X,Y,Z\n"
        .to_owned()
        + &rows("{i},{t},0.5,0.01,{elbow},{wrist}", ",,")
}

fn qualisys(headings: &str, pattern: &str) -> String {
    let header = "NO_OF_FRAMES,6\nFREQUENCY,100\nDATA_INCLUDED,3D\nEVENT,go,2,0.01\nMARKER_NAMES,P1_elbow,P1_wrist\n";
    (header.to_owned() + headings + &rows(pattern, "0.000,0.000,0.000")).replace(',', "\t")
}

fn deeplabcut() -> String {
    "scorer,s,s,s,s,s,s\nindividuals,m1,m1,m1,m2,m2,m2\nbodyparts,paw,paw,paw,paw,paw,paw\n\
     coords,x,y,likelihood,x,y,likelihood\n0,1,2,0.9,3,4,0.99\n1,5,6,0.5,7,8,0.7\n2,9,10,0.6,,,\n"
        .to_owned()
}

fn kinarm() -> String {
    let headings = "Trial #,TP Row,Event name,Frame #,Frame time (s),Right: Hand position X,Right: Hand position Y\n";
    format!(
        "Exam,demo\n\n{headings}4,2,START,0,0.000,0.1,0.3\n,,,1,0.005,0.2,0.3\n\nTrial parameters\n1,500\n\n\
         {headings}7,1,,0,0.000,0.3,0.4\n,,,1,0.005,0.4,0.4\n"
    )
}

fn word(processor: Processor, value: u16) -> Vec<u8> {
    if processor == Processor::Mips { value.to_be_bytes() } else { value.to_le_bytes() }.to_vec()
}

fn float(processor: Processor, value: f64) -> Vec<u8> {
    let [a, b, c, d] = (4.0 * value as f32).to_le_bytes();
    match processor {
        Processor::Intel => (value as f32).to_le_bytes().to_vec(),
        Processor::Mips => (value as f32).to_be_bytes().to_vec(),
        Processor::Dec => vec![c, d, a, b],
    }
}

/// Two markers, a model's angles and one analog channel.
fn c3d(processor: Processor, scale: f64, frames: usize) -> Vec<u8> {
    let (word, float) = (|value| word(processor, value), |value| float(processor, value));
    let last = frames.min(65_535) as u16;
    let mut bytes = [vec![2, 0x50], [3, 2, 1, last, 0].map(word).concat(), float(scale), word(3), word(2)].concat();
    bytes.extend(float(100.0));
    bytes.resize(512, 0);
    bytes.extend([1, 0x50, 1, 84 + processor as u8]);
    let text = |dimensions: &[u8], text: &str| [&[255, dimensions.len() as u8], dimensions, text.as_bytes()].concat();
    for (group, name, content) in [
        (1, "USED", [vec![2, 0], word(3)].concat()),
        (-1i8, "POINT", Vec::new()),
        (1, "SCALE", [vec![4, 0], float(scale)].concat()),
        (1, "LONG_FRAMES", [vec![4, 0], float(frames as f64)].concat()),
        (1, "LABELS", text(&[6, 2], "elbow Angles")),
        (1, "LABELS2", text(&[8, 1], "P1:WRIST")),
        (1, "ANGLES", text(&[6, 1], "Angles")),
        (1, "ANGLE_UNITS", text(&[3], "deg")),
        (1, "UNITS", text(&[4], "mm  ")),
        (-2, "ANALOG", Vec::new()),
        (2, "USED", [vec![2, 0], word(1)].concat()),
        (2, "LABELS", text(&[3, 1], "EMG")),
    ] {
        let offset = word(content.len() as u16 + 3);
        bytes.extend([vec![name.len() as u8, group as u8], name.into(), offset, content, vec![0]].concat());
    }
    bytes.resize(1024, 0);
    for frame in 0..frames {
        let residual = if frame == HIDDEN_FRAME { -1.0 } else { 1.0 };
        let all =
            [&ELBOW_MM[..], &[0.0, 1.0, 2.0, 3.0, 0.0], &wrist_mm(frame % FRAMES), &[residual, 7.0, 7.0]].concat();
        let write = |value: f64| if scale < 0.0 { float(value) } else { word((value / scale) as i16 as u16) };
        bytes.extend(all.into_iter().flat_map(write));
    }
    bytes
}

fn three_dimensional_exports() -> Vec<Vec<u8>> {
    let headings = "Frame,Time,P1_elbow X,P1_elbow Y,P1_elbow Z,P1_wrist X,P1_wrist Y,P1_wrist Z,\n";
    let body = qualisys("Frame,Time,elbow X,Y,Z,Roll,,wrist X,Y,Z,Roll,\n", "{n},{t},{elbow},9,,{wrist},9,");
    let texts = [
        trc(),
        trc().replace("elbow\t\t\t", "elbow\t").replace('\n', "\r\n"),
        trc().replace("\t\t\t\n", "\tNaN\tNaN\tNaN\n").replace('\t', "  "),
        trc().replace("\tX2\tY2\tZ2", "").replace("Wrist\t\t", "Wrist\t\t\tV_hand"),
        vicon(),
        vicon().replace(',', ";").replace('.', ",").replace('\n', ";;\n"),
        "Objects\n100\n,,Global Angle wrist:wrist,,,,,\nFrame,Sub Frame,RX,RY,RZ,TX,TY,TZ\n,,rad,rad,rad,mm,mm,mm\n"
            .to_owned()
            + &rows("{n},0,{elbow},{wrist}", ",,"),
        motive(),
        qualisys(headings, "{n},{t},{elbow},{wrist}"),
        qualisys("", "{n},{t},{elbow},{wrist}"),
        qualisys("", "{elbow},{wrist},").replace("\t0.000", "\tNULL"),
        body.replace("3D", "6D").replace("MARKER_NAMES", "BODY_NAMES"),
    ];
    texts.map(String::into_bytes).to_vec()
}

fn c3d_files() -> Vec<Vec<u8>> {
    PROCESSORS.into_iter().flat_map(|processor| [0.5, -0.5].map(|scale| c3d(processor, scale, FRAMES))).collect()
}

#[test]
fn every_format_gives_the_same_wrist() {
    for file in [three_dimensional_exports(), c3d_files()].concat() {
        let shown = String::from_utf8_lossy(&file).into_owned();
        let sheet = read(file.clone(), for_marker("wrist")).unwrap_or_else(|cause| panic!("{cause}\n{shown}"));
        let known = &sheet.known;
        for (axis, name) in [&known.x, &known.y, &known.z].into_iter().enumerate() {
            let expected: Vec<_> =
                (0..FRAMES).map(|frame| (frame != HIDDEN_FRAME).then(|| wrist_mm(frame)[axis])).collect();
            assert_eq!(values(&sheet, name), expected, "{shown}");
            assert_eq!(sheet.table.column(name.as_ref().unwrap()).unwrap().unit, "mm");
        }
        assert_eq!(values(&sheet, &known.time), [0.0, 0.01, 0.02, 0.03, 0.04, 0.05].map(Some), "{shown}");
        assert!(warns(&sheet, "1 missing point in 6 frames"), "{:?}", sheet.warnings);
        let refusal = refusal(file, for_marker("knee"));
        assert!(known.markers.iter().all(|marker| refusal.contains(marker)), "{refusal}");
    }
}

#[test]
fn without_a_marker_columns_keep_the_files_numbers_and_headings() {
    let with = |header| Options { header, ..Options::GUESS };
    assert_eq!(names(&sheet(trc(), Options::GUESS)), "Frame#,Time,X1,Y1,Z1,X2,Y2,Z2");
    assert_eq!(sheet(trc(), Options::GUESS).table.column("Y2").unwrap().description, "y of Wrist");
    assert!(names(&sheet(motive(), with(Header::OnLine(7)))).ends_with("arm_wrist_x,arm_wrist_y,arm_wrist_z"));
    assert!(names(&sheet(deeplabcut(), with(Header::GuessOrAbsent))).ends_with("column_6,column_7"));
    let plain = sheet(deeplabcut(), with(Header::Absent));
    assert!(plain.known.markers.is_empty() && plain.table.numbers("column_2").unwrap() == [1.0, 5.0, 9.0]);
    assert_eq!(sheet(vicon(), with(Header::Absent)).table.numbers("column_6").unwrap()[0], 100.0);
}

#[test]
fn what_is_passed_over_is_named() {
    let trajectories = sheet(vicon(), Options::GUESS);
    assert!(warns(&trajectories, "`Events` (5 lines), `Devices` (9 lines) and `Model Outputs` (7 lines)"));
    assert_eq!(trajectories.skipped.iter().map(|(_, lines)| lines).sum::<usize>() + FRAMES, vicon().lines().count());
    let devices = sheet(vicon(), Options { sheet: Some("devices"), ..Options::GUESS });
    assert_eq!(values(&devices, &devices.known.time), [0.0, 0.005, 0.01].map(Some));
    let modelled = sheet(vicon(), for_marker("com"));
    assert_eq!(
        (values(&modelled, &modelled.known.x), modelled.known.markers),
        (vec![Some(4.0)], vec!["P1:CoM".into()])
    );

    let cortex = sheet(trc().replace("Wrist\t\t", "Wrist\t\t\tV_hand"), Options::GUESS);
    assert!(warns(&cortex, "named but empty: `V_hand`") && cortex.known.markers == ["elbow", "Wrist"]);

    let binary = sheet(c3d(Processor::Intel, -1.0, FRAMES), Options::GUESS);
    assert!(warns(&binary, "1 analog channel (`EMG`)") && binary.known.markers == ["elbow", "P1:WRIST"]);
    assert_eq!(binary.table.column("Angles_x").unwrap().unit, "deg");
    assert!(sheet(motive(), for_marker("wrist")).known.plane_doubt.unwrap().contains("y = \"arm_wrist_z\""));
    assert_eq!(sheet(vicon(), for_marker("wrist")).known.plane_doubt, None);
}

#[test]
fn unlikely_points_are_missing_and_an_ambiguous_name_is_refused() {
    let x = |marker, min_likelihood| {
        let sheet = sheet(deeplabcut(), Options { min_likelihood, ..for_marker(marker) });
        values(&sheet, &sheet.known.x)
    };
    assert_eq!(x("m1:paw", None), [Some(1.0), None, Some(9.0)]);
    assert_eq!(x("M1 paw", Some(0.0)), [1.0, 5.0, 9.0].map(Some));
    assert_eq!(x("m2:paw", Some(0.9)), [Some(3.0), None, None]);
    assert!(refusal(deeplabcut(), for_marker("paw")).contains("`m1:paw` and `m2:paw`"));
    let triangulated = sheet(deeplabcut().replace("likelihood", "z"), for_marker("m1:paw"));
    assert_eq!(values(&triangulated, &triangulated.known.z), [0.9, 0.5, 0.6].map(Some));
    assert_eq!(triangulated.table.column("m1_paw_z").unwrap().unit, "");
    assert!(warns(&sheet(deeplabcut().replace("\n2,", "\n5,"), Options::GUESS), "1 jump, the first on line 7"));
    let twins = sheet(trc().replace("elbow", "Wrist"), for_marker("Wrist#2"));
    assert!(values(&twins, &twins.known.x)[0] == Some(100.0) && warns(&twins, "share a name"));
}

#[test]
fn a_blocks_first_row_labels_all_of_it() {
    let blocks = sheet(kinarm(), for_marker("right hand"));
    assert_eq!(values(&blocks, &blocks.known.trial), [4.0, 4.0, 7.0, 7.0].map(Some));
    assert_eq!(values(&blocks, &blocks.known.x), [0.1, 0.2, 0.3, 0.4].map(Some));
    assert_eq!(blocks.table.numbers("TP Row").unwrap(), [2.0, 2.0, 1.0, 1.0]);
    assert_eq!(blocks.table.cell("Event name", 1).text(), None);
    assert_eq!(blocks.skipped.iter().map(|(_, lines)| lines).sum::<usize>() + 4, kinarm().lines().count());
    assert!(
        refusal(kinarm().replace("\n7,", "\n,"), Options::GUESS).contains("line 11: a trial starts with no number")
    );
    let label_and_frames = format!("\n4,{},START,0,0,0,0\n{}", "a".repeat(1_000_000), ",,,1,1,1,1\n".repeat(2000));
    assert!(
        refusal(kinarm().replace("\n4,2,START,0,0.000,0.1,0.3\n", &label_and_frames), Options::GUESS).contains("limit")
    );
    assert!(refusal(kinarm().replacen("TP Row", "TP", 1), Options::GUESS).contains("line 10: this trial's columns"));
}

/// A TRC file of one marker, at 150 Hz with times to the millisecond.
fn along_x(xs: &[f64]) -> Sheet {
    let rows = xs.iter().enumerate().map(|(i, x)| format!("{}\t{:.3}\t{x}\t0\t0\n", i + 1, i as f64 / 150.0));
    let header = "PathFileType\t4\nDataRate\tUnits\n150\tmm\nFrame#\tTime\ta\n\t\tX1\tY1\tZ1\n";
    sheet(header.to_owned() + &rows.collect::<String>(), for_marker("a"))
}

#[test]
fn zeros_are_a_gap_unless_the_marker_moves_through_the_origin() {
    let gaps = |xs: &[f64]| {
        let sheet = along_x(xs);
        values(&sheet, &sheet.known.x).iter().filter(|x| x.is_none()).count()
    };
    assert_eq!(gaps(&[0.0, 0.0, 0.01, 0.08, 0.27]), 0);
    assert_eq!(gaps(&[-4.0, -2.0, 0.0, 2.0, 4.0]), 0);
    assert_eq!(gaps(&[0.0, 100.0, 102.0, 0.0, 0.0, 108.0, 0.0]), 4);
    assert_eq!(gaps(&[0.0, 0.0]), 2);
}

#[test]
fn rounded_times_are_taken_from_the_rate() {
    let sheet = along_x(&[1.0, 2.0, 3.0]);
    assert_eq!(values(&sheet, &sheet.known.time), [0.0, 1.0 / 150.0, 2.0 / 150.0].map(Some));
    assert!(warns(&sheet, "rounded to 0.001 s"));
}

#[test]
fn a_c3d_file_goes_past_65535_frames() {
    let mut file = c3d(Processor::Mips, 0.5, 66_000);
    file.resize(file.len().next_multiple_of(512), 0);
    assert_eq!(sheet(file.clone(), Options::GUESS).table.rows(), 66_000);
    let count_at = file.windows(4).position(|name| name == b"LONG").unwrap();
    file[count_at] = b'X';
    let uncounted = sheet(file, Options::GUESS);
    assert!(uncounted.table.rows() == 66_000 && warns(&uncounted, "stops at frame 65535"));
}

#[test]
fn damage_is_named() {
    let whole = c3d(Processor::Dec, 0.5, FRAMES);
    for length in 2..whole.len() {
        assert!(refusal(&whole[..length], Options::GUESS).contains("C3D file, it is cut short"), "{length}");
    }
    for (at, byte, expected) in [(2, 2, "number of markers as 2"), (4, 0, "analog"), (515, 0, "processor")] {
        let mut damaged = whole.clone();
        damaged[at] = byte;
        assert!(refusal(damaged, Options::GUESS).contains(expected), "{expected}");
    }
    let text = trc();
    for (damaged, expected) in [
        (text[..text.len() - 12].to_owned(), "cut short in the middle of line 12"),
        (text[..text.rfind("\n6").unwrap() - 5].to_owned(), "frame 5 of 6"),
        (text[..60].to_owned(), "before any frame"),
        (text.replace("102.500", "1o2.5"), "line 8: column 6 holds \"1o2.5\""),
        (text.replace("102.500", "102\t500"), "line 8 has 9 values"),
    ] {
        assert!(refusal(damaged, for_marker("wrist")).contains(expected), "{expected}");
    }
    assert!(warns(&sheet(&text[..=text.rfind("\n6").unwrap()], Options::GUESS), "states 6 frames, but it has 5"));
    let vast =
        format!("scorer,s\nbodyparts{}\ncoords{}\n{}", ",a".repeat(2000), ",x".repeat(2000), "1\n".repeat(60_000));
    assert!(refusal(vast, Options::GUESS).contains("limit of"));
}

#[test]
fn a_mangled_c3d_file_gives_a_table_or_a_message() {
    mangle(&c3d_files());
}

#[test]
fn a_mangled_export_gives_a_table_or_a_message() {
    mangle(&[three_dimensional_exports(), vec![deeplabcut().into(), kinarm().into()]].concat());
}

/// `REACHLAB_FUZZ_SECONDS` goes on past the fixed rounds.
fn mangle(files: &[Vec<u8>]) {
    let seconds = std::env::var("REACHLAB_FUZZ_SECONDS").map_or(0, |seconds| seconds.parse().unwrap());
    let end = Instant::now() + Duration::from_secs(seconds);
    let [mut tables, mut messages] = [0; 2];
    let mut random = rand_pcg::Pcg64::seed_from_u64(1);
    for round in (0..).take_while(|&round| round < 2000 || Instant::now() < end) {
        let mut bytes = files[round % files.len()].clone();
        for _ in 0..random.random_range(1..4) {
            // Much of a C3D file is padding, and its header and parameters deserve more than their share.
            let places = [0..24, 512..720, 0..usize::MAX, 0..usize::MAX][random.random_range(0..4)].clone();
            let (at, telling) = (random.random_range(places) % bytes.len(), b",;\t \"\n.-e0159\0\xff\x80");
            let byte = if random.random() { random.random() } else { telling[random.random_range(0..telling.len())] };
            match random.random_range(0..6) {
                0 => bytes.truncate(at + 1),
                1 => bytes.insert(at, byte),
                2 => drop(bytes.splice(at..bytes.len().min(at + random.random_range(0..40)), [byte])),
                _ => bytes[at] = byte,
            }
        }
        let header =
            [Header::Guess, Header::GuessOrAbsent, Header::Absent, Header::OnLine(5)][random.random_range(0..4)];
        match read(bytes, Options { header, marker: random.random::<bool>().then_some("wrist"), ..Options::GUESS }) {
            Ok(sheet) => {
                assert!(sheet.table.columns().iter().all(|column| column.len() == sheet.lines.len()));
                tables += 1;
            }
            Err(message) => {
                assert!(!message.is_empty());
                messages += 1;
            }
        }
    }
    println!("{tables} tables and {messages} messages");
    assert!(tables > 100 && messages > 100);
}
