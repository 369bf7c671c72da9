//! The unit that a file gives a column, in any format.

use crate::table::column::Column;
use crate::table::units::unit_of_name;

/// A unit's spellings, the usual one first, and how many of it make a second, a metre or a degree.
pub type Unit = (&'static [&'static str], f64);

pub const TIMES: &[Unit] = &[
    (&["s", "sec", "secs", "second", "seconds", "clock"], 1.0),
    (&["ms", "msec", "msecs", "millisecond", "milliseconds"], 1e3),
    (&["us", "µs", "μs", "usec", "microsecond", "microseconds"], 1e6),
    (&["ns", "nsec", "nanosecond", "nanoseconds"], 1e9),
    (&["min", "minute", "minutes"], 1.0 / 60.0),
];
pub const LENGTHS: &[Unit] = &[
    (&["m", "meter", "meters", "metre", "metres"], 1.0),
    (&["dm"], 10.0),
    (&["cm", "centimeter", "centimeters", "centimetre", "centimetres"], 1e2),
    (&["mm", "millimeter", "millimeters", "millimetre", "millimetres"], 1e3),
    (&["um", "µm", "μm"], 1e6),
    (&["in", "inch", "inches"], 1.0 / 0.0254),
    (&["ft", "feet"], 1.0 / 0.3048),
    (&["px", "pix", "pixel", "pixels"], f64::NAN),
];
pub const ANGLES: &[Unit] =
    &[(&["°", "deg", "degree", "degrees"], 1.0), (&["rad", "radian", "radians"], 1f64.to_radians())];
/// Nothing is converted by these.
const OTHERS: [&str; 8] = ["m/s", "cm/s", "mm/s", "deg/s", "°/s", "rad/s", "Hz", "kg"];
/// At the end of a name, these are more often words than units.
const ALSO_WORDS: [&str; 4] = ["in", "min", "second", "clock"];

pub fn per(units: &[Unit], name: &str) -> Option<f64> {
    units.iter().find(|(spellings, _)| spellings.contains(&name)).map(|&(_, per)| per)
}

/// The unit in a column's metadata or units row, or else in its name. A known unit has its usual
/// spelling, such as `ms`, `mm` or `px`.
pub fn stated_unit(column: &Column) -> &str {
    let name = &column.name;
    let in_brackets = || name.split(['(', '[']).skip(1).find_map(|rest| usual(rest.split([')', ']']).next()?));
    let otherwise = || if column.unit.is_empty() { at_end(name) } else { column.unit.as_str() };
    let stated: Option<&str> = usual(&column.unit).or_else(in_brackets);
    stated.unwrap_or_else(otherwise)
}

fn usual(text: &str) -> Option<&'static str> {
    let text = text.trim().to_lowercase();
    let known = TIMES.iter().chain(LENGTHS).chain(ANGLES).find(|(spellings, _)| spellings.contains(&text.as_str()));
    known.map(|unit| unit.0[0]).or_else(|| OTHERS.into_iter().find(|unit| unit.eq_ignore_ascii_case(&text)))
}

/// As in `x_mm`, `X mm`, `x.mm` or `speed_mm_s`.
fn at_end(name: &str) -> &'static str {
    let name = name.to_lowercase().replace(' ', "_");
    let ends_in =
        |unit: &&str| [unit.replace('/', "_"), (*unit).to_owned()].iter().any(|end| name.ends_with(&format!("_{end}")));
    let word = || name.rsplit_once(['_', '.', '/']).map(|(_, word)| word).filter(|word| !ALSO_WORDS.contains(word));
    let of_ours = Some(unit_of_name(&name)).filter(|unit| !unit.is_empty());
    OTHERS.into_iter().find(ends_in).or(of_ours).or_else(|| usual(word()?)).unwrap_or_default()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_files_word_comes_before_the_name() {
        for (name, stated, unit) in [
            ("x_mm", "", "mm"),
            ("Time MS", "", "ms"),
            ("X [CM]", "", "cm"),
            ("vx_mm_s", "", "mm/s"),
            ("time.ns", "", "ns"),
            ("angle (degrees)", "", "°"),
            ("time (ms)", "s", "s"),
            ("x_mm", "furlong", "furlong"),
            ("x_min", "", ""),
            ("trials (n)", "", ""),
            ("hand (left)", "", ""),
        ] {
            assert_eq!(stated_unit(&Column::new(name, vec![1]).described(stated, "")), unit, "{name}");
        }
    }
}
