//! Small pieces of English for messages and reports.

/// Says that `name` is not among `known`, with the nearest spelling or else the choices.
pub fn unknown<'a>(what: &str, name: &str, known: impl IntoIterator<Item = &'a str>) -> String {
    let known: Vec<&str> = known.into_iter().collect();
    let hint = match nearest(name, &known) {
        Some(near) => format!("; did you mean `{near}`?"),
        None if known.is_empty() => String::new(),
        None => format!("; the choices are {}", quoted_list(&known)),
    };
    format!("unknown {what} `{}`{hint}", shortened(name))
}

fn nearest<'a>(name: &str, known: &[&'a str]) -> Option<&'a str> {
    let name = shortened(name).to_lowercase();
    let score = |candidate: &str| {
        let candidate = shortened(candidate).to_lowercase();
        let likeness = strsim::normalized_damerau_levenshtein(&name, &candidate);
        // A key written without its unit is a near miss however long the unit is.
        let is_stem = name.len() > 1 && (candidate.starts_with(&name) || name.starts_with(&format!("{candidate}_")));
        if is_stem { 0.6 + 0.3 * likeness } else { likeness }
    };
    let scored = known.iter().rev().map(|&candidate| (score(candidate), candidate));
    scored.filter(|(score, _)| *score >= 0.5).max_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, candidate)| candidate)
}

/// Cuts text that would swamp a message.
pub fn shortened(text: &str) -> String {
    match text.char_indices().nth(100) {
        Some((end, _)) => format!("{}…", &text[..end]),
        None => text.to_owned(),
    }
}

/// "a", "a and b", "a, b and c".
pub fn list(items: &[impl AsRef<str>]) -> String {
    let items: Vec<&str> = items.iter().map(AsRef::as_ref).collect();
    match items.split_last() {
        Some((last, [])) => (*last).to_owned(),
        Some((last, rest)) => format!("{} and {last}", rest.join(", ")),
        None => String::new(),
    }
}

pub fn quoted_list(items: &[impl AsRef<str>]) -> String {
    const MOST: usize = 40;
    let mut quoted: Vec<String> =
        items.iter().take(MOST).map(|item| format!("`{}`", shortened(item.as_ref()))).collect();
    if items.len() > MOST {
        quoted.push(format!("{} more", items.len() - MOST));
    }
    list(&quoted)
}

/// "1 stage", "2 stages".
pub fn count(number: usize, noun: &str) -> String {
    match (number, noun.strip_suffix("ry")) {
        (1, _) => format!("1 {noun}"),
        (_, Some(stem)) => format!("{number} {stem}ries"),
        _ => format!("{number} {noun}s"),
    }
}

/// A number to `digits` significant digits, without trailing zeros.
pub fn rounded(value: f64, digits: usize) -> String {
    let value: f64 = format!("{value:.*e}", digits - 1).parse().unwrap_or(value);
    if value != 0.0 && !(1e-4..1e9).contains(&value.abs()) { format!("{value:e}") } else { (value + 0.0).to_string() }
}

pub fn size(bytes: u64) -> String {
    let power = (bytes.max(1).ilog10() / 3).min(3);
    format!("{} {}", rounded(bytes as f64 / 1000f64.powi(power as i32), 3), ["B", "kB", "MB", "GB"][power as usize])
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn near_misses_get_a_spelling_and_others_the_choices() {
        let keys = ["mass_kg", "damping_ns_per_m", "dt_s"];
        assert_eq!(unknown("key", "mas_kg", keys), "unknown key `mas_kg`; did you mean `mass_kg`?");
        assert_eq!(unknown("key", "damping", keys), "unknown key `damping`; did you mean `damping_ns_per_m`?");
        assert!(unknown("key", "colour", keys).ends_with("`mass_kg`, `damping_ns_per_m` and `dt_s`"));
    }

    #[test]
    fn numbers_are_rounded_for_reading() {
        let shown = [1234.5, 0.012345, -0.0, 2.5e-9, 1.0].map(|value| rounded(value, 3));
        assert_eq!(shown, ["1230", "0.0123", "0", "2.5e-9", "1"]);
        assert_eq!(size(1_234_567), "1.23 MB");
    }
}
