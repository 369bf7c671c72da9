//! The names of markers: as a user may type them, and as columns carry them.

use crate::words::{list, quoted_list, shortened};
use std::collections::{HashMap, HashSet};

/// More than any marker set for a whole body.
const MOST_LISTED: usize = 300;

/// The index of the one marker that `typed` names.
pub fn choose(typed: &str, markers: &[String]) -> Result<usize, String> {
    match candidates(typed, markers)[..] {
        [one] => Ok(one),
        [] => Err(no_such_marker(typed, markers)),
        ref several => Err(format!(
            "marker `{}` could be any of {}; give the whole name",
            shortened(typed),
            quoted_list(&several.iter().map(|&i| &markers[i]).collect::<Vec<_>>())
        )),
    }
}

pub fn no_such_marker(typed: &str, markers: &[String]) -> String {
    let mut listed: Vec<String> =
        markers.iter().take(MOST_LISTED).map(|name| format!("`{}`", shortened(name))).collect();
    listed.extend((markers.len() > MOST_LISTED).then(|| format!("{} more", markers.len() - MOST_LISTED)));
    let choices = if listed.is_empty() { "it has none".to_owned() } else { format!("it has {}", list(&listed)) };
    format!("there is no marker `{}`; {choices}", shortened(typed))
}

/// The markers that are most like `typed`: exactly, then apart from case and punctuation, then without a subject.
pub fn candidates(typed: &str, markers: &[String]) -> Vec<usize> {
    let folded = |name: &str| name.to_lowercase().replace(|c: char| !c.is_alphanumeric(), "");
    let wanted = folded(typed);
    let is_wanted = |part: Option<&str>| !wanted.is_empty() && part.is_some_and(|part| folded(part) == wanted);
    // Before an underscore stands a side as often as a subject, so all markers must share it.
    let shared = markers.first().and_then(|first| first.split_inclusive('_').next());
    let shared = shared.filter(|shared| markers.len() > 1 && markers.iter().all(|name| name.starts_with(shared)));
    let likenesses: [&dyn Fn(&str) -> bool; 5] = [
        &|name| name == typed,
        &|name| is_wanted(Some(name)),
        &|name| name.rsplit(':').next() == Some(typed),
        &|name| is_wanted(name.rsplit(':').next()),
        &|name| is_wanted(shared.and_then(|shared| name.strip_prefix(shared))),
    ];
    let matches = likenesses.iter().map(|is_like| (0..markers.len()).filter(|&i| is_like(&markers[i])).collect());
    matches.into_iter().find(|found: &Vec<usize>| !found.is_empty()).unwrap_or_default()
}

/// A name that a formula can use: `P1:R.Wrist` and `x` give `P1_R_Wrist_x`.
pub fn column_name(parts: &[&str]) -> String {
    let parts: Vec<String> = parts.iter().map(|part| shortened(part)).collect();
    let words = parts.iter().flat_map(|part| part.split(|c: char| !c.is_alphanumeric()));
    words.filter(|word| !word.is_empty()).collect::<Vec<_>>().join("_")
}

/// A name that comes again is numbered from 2, after `separator`.
pub fn made_distinct<'a>(names: impl Iterator<Item = &'a str> + Clone, separator: char) -> Vec<String> {
    let written: HashSet<&str> = names.clone().collect();
    let mut uses: HashMap<&str, usize> = HashMap::new();
    let distinct = |name| {
        let number = uses.entry(name).or_default();
        loop {
            *number += 1;
            if *number == 1 {
                return name.to_owned();
            }
            let numbered = format!("{name}{separator}{number}");
            if !written.contains(numbered.as_str()) {
                return numbered;
            }
        }
    };
    names.map(distinct).collect()
}

/// The symbol of a unit of length, however a header spells it.
pub fn length_unit(written: &str) -> Option<&'static str> {
    Some(match written.trim().to_lowercase().replace("metre", "meter").trim_end_matches('s') {
        "mm" | "millimeter" => "mm",
        "cm" | "centimeter" => "cm",
        "m" | "meter" if !written.trim().eq_ignore_ascii_case("ms") => "m",
        "in" | "inch" | "inche" => "in",
        "ft" | "feet" => "ft",
        _ => return None,
    })
}

/// The same for a file's one unit. An unknown one is left blank, with a warning.
pub fn stated_length_unit(written: &str, warnings: &mut Vec<String>) -> &'static str {
    length_unit(written).unwrap_or_else(|| {
        warnings.extend(
            (!written.is_empty()).then(|| format!("its unit of length, {:?}, is not known", shortened(written))),
        );
        ""
    })
}
