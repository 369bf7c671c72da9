//! Names carry their units, as in `mass_kg`.

/// Longer suffixes come before those that end them.
const SUFFIXES: &[(&str, &str)] = &[
    ("_ns_per_m", "N·s/m"),
    ("_m_s", "m/s"),
    ("_mm", "mm"),
    ("_cm", "cm"),
    ("_m", "m"),
    ("_ms", "ms"),
    ("_s", "s"),
    ("_kg", "kg"),
    ("_deg", "°"),
    ("_rad", "rad"),
    ("_hz", "Hz"),
    ("_n", "N"),
];

/// The unit that a name ends in, or nothing.
pub fn unit_of_name(name: &str) -> &'static str {
    SUFFIXES.iter().find(|(suffix, _)| name.ends_with(suffix)).map_or("", |(_, unit)| unit)
}

/// A name as words, without its unit: `peak_speed_m_s` is "peak speed".
pub fn name_in_words(name: &str) -> String {
    SUFFIXES.iter().find_map(|(suffix, _)| name.strip_suffix(suffix)).unwrap_or(name).replace('_', " ")
}
