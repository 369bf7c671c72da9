//! C3D, from Intel, DEC and MIPS processors, in integers or floats.
//!
//! The `c3dio` crate does not serve here: it takes memory on the header's word alone, and reads a
//! truncated file as a shorter one.

use super::c3d_parameters::{Parameters, Processor};
use super::capture::{AXES, Capture, YAxis};
use super::names::{column_name, stated_length_unit};
use crate::import::budget::Budget;
use crate::table::column::Column;
use crate::table::parquet::MAX_ROWS;
use crate::words::{count, list, quoted_list, rounded};
use std::collections::HashMap;

const BLOCK_BYTES: usize = 512;
/// Models store their results among the points. Each kind has a list of labels, and a unit.
const NOT_POSITIONS: [(&str, &str); 5] = [
    ("ANGLES", "ANGLE_UNITS"),
    ("FORCES", "FORCE_UNITS"),
    ("MOMENTS", "MOMENT_UNITS"),
    ("POWERS", "POWER_UNITS"),
    ("SCALARS", "SCALAR_UNITS"),
];

/// The second byte is a `P`, as in much text; but text has no NUL, nor starts with a control character.
pub fn is_c3d(bytes: &[u8]) -> bool {
    matches!(bytes, [first @ 1..=255, b'P', rest @ ..] if *first < b'\t' || rest.iter().take(22).any(|&byte| byte == 0))
}

/// What the first block says.
struct Header {
    points: usize,
    /// Of all channels together, in one frame.
    analog_values: usize,
    first_frame: usize,
    last_frame: usize,
    /// Negative if the data are floats, which need no scaling.
    scale: f64,
    data_block: usize,
    analog_samples: usize,
    rate_hz: f64,
    events: usize,
}

pub fn read(bytes: &[u8], budget: &Budget) -> Result<Capture, String> {
    let cut_short = |part: &str| format!("it is cut short: it ends at byte {}, {part}", bytes.len());
    let parameters_at = (usize::from(bytes[0]) - 1) * BLOCK_BYTES;
    let code = *bytes
        .get(parameters_at + 3)
        .filter(|_| bytes.len() > BLOCK_BYTES)
        .ok_or_else(|| cut_short("before its parameters"))?;
    let processor = Processor::of_code(code)
        .ok_or_else(|| format!("it is damaged: byte {} should name a processor, but is {code}", parameters_at + 3))?;
    let header = Header::read(bytes, processor);
    let data_at = header.data_block.saturating_sub(1) * BLOCK_BYTES;
    if data_at <= parameters_at {
        return Err("it is damaged: its header puts the frames before the parameters".to_owned());
    }
    let data = bytes.get(data_at..).ok_or_else(|| cut_short("before its first frame"))?;
    let parameters = Parameters::read(&bytes[parameters_at..data_at], processor);

    let mut capture = Capture::default();
    if let Some(at) = parameters.damaged_at {
        let fault = format!("its parameters are damaged from byte {}", parameters_at + at);
        // Some writers leave rubbish after the last record.
        if ["LABELS", "UNITS"].iter().any(|name| parameters.texts("POINT", name).is_empty()) {
            return Err(fault);
        }
        capture.warnings.push(format!("{fault}; those before it are used"));
    }
    header.check_against(&parameters)?;
    let value_bytes = if header.scale < 0.0 { 4 } else { 2 };
    let frame_bytes = (4 * header.points + header.analog_values) * value_bytes;
    let (mut frames, frames_present) = (header.frames(&parameters), data.len() / frame_bytes);
    if frames_present < frames {
        return Err(cut_short(&format!("after {frames_present} of its {frames} frames")));
    }
    // ezc3d writes on past the last number that the header can hold, and states no other count.
    if header.first_frame + frames == 1 << 16 && data.len() > frames * frame_bytes + BLOCK_BYTES {
        let padding = data.iter().rev().take(BLOCK_BYTES).take_while(|&&byte| byte == 0).count();
        frames = (data.len() - padding).div_ceil(frame_bytes).min(frames_present);
        capture.warnings.push(format!("its header stops at frame 65535, but it holds {frames} frames; all are read"));
    }
    if frames > MAX_ROWS {
        return Err(format!("it has more than {MAX_ROWS} frames, the limit for a table"));
    }
    budget.take_cells(frames as u64, 3 * header.points as u64 + 2)?;

    let (data, after) = data.split_at(frames * frame_bytes);
    let value = |bytes: &[u8]| {
        if header.scale < 0.0 {
            processor.float(bytes)
        } else {
            f64::from(processor.word(bytes).cast_signed()) * header.scale
        }
    };
    let coordinates = |point: usize| {
        let mut axes = vec![vec![f64::NAN; frames]; 3];
        for (row, frame) in data.chunks_exact(frame_bytes).enumerate() {
            let part = |index: usize| value(&frame[(4 * point + index) * value_bytes..]);
            // The fourth value holds the residual, and is negative if the point was not seen.
            if part(3) >= 0.0 {
                axes.iter_mut().enumerate().for_each(|(axis, values)| values[row] = part(axis));
            }
        }
        axes
    };
    add_points(&mut capture, &parameters, (0..header.points).map(coordinates));
    let numbers: Vec<i32> = (0..frames).map(|row| (header.first_frame + row) as i32).collect();
    capture.frame = Some(capture.add_column(Column::new("frame", numbers)));
    capture.rate_hz = Some(header.rate_hz(&parameters)?);
    if parameters.text("POINT", "Y_SCREEN").ends_with('Y') {
        capture.y_axis = YAxis::Up("the file's POINT:Y_SCREEN");
    }
    name_the_rest(&mut capture, &header, &parameters, after);
    Ok(capture)
}

impl Header {
    fn read(bytes: &[u8], processor: Processor) -> Self {
        // The format's manual counts 16-bit words from 1.
        let word = |number: usize| usize::from(processor.word(&bytes[2 * (number - 1)..]));
        let float = |number: usize| processor.float(&bytes[2 * (number - 1)..]);
        Self {
            points: word(2),
            analog_values: word(3),
            first_frame: word(4),
            last_frame: word(5),
            scale: float(7),
            data_block: word(9),
            analog_samples: word(10),
            rate_hz: float(11),
            events: word(151),
        }
    }

    /// The parameters repeat the header. If the two differ on where a value lies, neither can be trusted.
    fn check_against(&self, parameters: &Parameters) -> Result<(), String> {
        if self.points == 0 {
            return Err("it holds no markers".to_owned());
        }
        if !self.scale.is_normal() {
            return Err(format!("it is damaged: its scale is {}", self.scale));
        }
        let stated = |name| parameters.number("POINT", name).filter(|&value| value != 0.0);
        let as_used = |scale: f64| if scale < 0.0 { -1.0 } else { scale };
        let by_rates = parameters
            .number("ANALOG", "RATE")
            .map_or(self.analog_samples as f64, |rate_hz| (rate_hz / self.rate_hz).round());
        let analog_values = parameters.number("ANALOG", "USED").map(|channels| {
            let by_header = channels * self.analog_samples as f64;
            if by_header == self.analog_values as f64 { by_header } else { channels * by_rates }
        });
        for (what, in_header, in_parameters) in [
            ("the number of markers", self.points as f64, stated("USED")),
            ("the first block of data", self.data_block as f64, stated("DATA_START")),
            ("the scale", as_used(self.scale), stated("SCALE").map(as_used)),
            ("the analog values in a frame", self.analog_values as f64, analog_values),
        ] {
            if let Some(other) = in_parameters.filter(|&other| differ(in_header, other)) {
                return Err(disagreement(what, in_header, other));
            }
        }
        Ok(())
    }

    fn rate_hz(&self, parameters: &Parameters) -> Result<f64, String> {
        let is_rate = |rate_hz: &f64| rate_hz.is_normal() && *rate_hz > 0.0;
        match (Some(self.rate_hz).filter(is_rate), parameters.number("POINT", "RATE").filter(is_rate)) {
            // One of the two is sometimes rounded, as 59.94 to 60.
            (Some(a), Some(b)) if (a / b - 1.0).abs() > 0.002 => Err(disagreement("the rate", a, b)),
            (in_header, in_parameters) => in_parameters.or(in_header).ok_or_else(|| "it states no rate".to_owned()),
        }
    }

    /// The header's frame numbers stop at 65,535, and makers went past that in three ways.
    fn frames(&self, parameters: &Parameters) -> usize {
        let long = |name| match parameters.numbers("TRIAL", name)[..] {
            [low, high] => Some(low + 65_536.0 * high),
            _ => None,
        };
        let by_fields =
            long("ACTUAL_END_FIELD").zip(long("ACTUAL_START_FIELD")).map(|(last, first)| last - first + 1.0);
        let counts = [parameters.number("POINT", "LONG_FRAMES"), by_fields, parameters.number("POINT", "FRAMES")];
        let in_header = (self.last_frame + 1).saturating_sub(self.first_frame);
        let overflows = |&frames: &usize| self.first_frame.saturating_add(frames) > 65_536;
        counts.into_iter().flatten().map(|frames| frames as usize).find(overflows).unwrap_or(in_header)
    }
}

fn differ(a: f64, b: f64) -> bool {
    b.is_nan() || (a - b).abs() > 1e-6 * a.abs()
}

fn disagreement(what: &str, in_header: f64, in_parameters: f64) -> String {
    let [in_header, in_parameters] = [in_header, in_parameters].map(|value| rounded(value, 7));
    format!("it is damaged: its header gives {what} as {in_header}, and its parameters as {in_parameters}")
}

fn add_points(capture: &mut Capture, parameters: &Parameters, points: impl Iterator<Item = Vec<Vec<f64>>>) {
    let unit = match parameters.text("POINT", "UNITS").as_str() {
        "" => {
            capture.warnings.push("it states no unit, so C3D's usual mm is taken; `length_unit` settles it".to_owned());
            "mm"
        }
        written => stated_length_unit(written, &mut capture.warnings),
    };
    let mut other_units = HashMap::new();
    for (labels, unit) in NOT_POSITIONS {
        let unit = parameters.text("POINT", unit);
        other_units.extend(parameters.texts("POINT", labels).into_iter().map(|label| (label, unit.clone())));
    }
    let labels = parameters.texts("POINT", "LABELS");
    for (index, axes) in points.enumerate() {
        let label = labels.get(index).filter(|label| !label.is_empty());
        let label = label.cloned().unwrap_or_else(|| format!("marker {}", index + 1));
        let Some(unit) = other_units.get(&label) else {
            capture.add_marker(&label, unit, axes, None);
            continue;
        };
        for (values, axis) in axes.into_iter().zip(AXES) {
            capture.add_column(Column::new(&column_name(&[&label, axis]), values).described(unit, ""));
        }
    }
}

fn name_the_rest(capture: &mut Capture, header: &Header, parameters: &Parameters, after_frames: &[u8]) {
    let mut passed_over = Vec::new();
    let channels = parameters
        .number("ANALOG", "USED")
        .unwrap_or((header.analog_values / header.analog_samples.max(1)) as f64) as usize;
    if header.analog_values > 0 {
        let labels: Vec<String> = parameters.texts("ANALOG", "LABELS").into_iter().take(channels).collect();
        let named = if labels.is_empty() { String::new() } else { format!(" ({})", quoted_list(&labels)) };
        passed_over.push(count(channels, "analog channel") + &named);
    }
    let events = header.events.max(parameters.number("EVENT", "USED").unwrap_or(0.0) as usize);
    passed_over.extend((events > 0).then(|| count(events, "event")));
    // The last block is padded with anything.
    if after_frames.iter().skip(BLOCK_BYTES).any(|&byte| byte != 0) {
        passed_over.push(format!("{} after the last frame that it states", count(after_frames.len(), "byte")));
    }
    if !passed_over.is_empty() {
        capture.warnings.push(format!("passed over: {}", list(&passed_over)));
    }
}
