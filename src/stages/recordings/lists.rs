//! Lists and records in a cell, as Python, NumPy, JSON, R and MATLAB print them.
//!
//! No crate reads all of these, and a cell does not say which it is.

/// Calls whose arguments are the items.
const LISTING: [&str; 3] = ["", "c", "list"];
/// Calls whose first argument is the list.
const WRAPPING: [&str; 4] = ["array", "tensor", "deque", "structure"];
/// R prints an empty vector as `numeric(0)`.
const EMPTY: [&str; 4] = ["numeric", "integer", "logical", "character"];
/// A point has at most x, y, z and a time.
const MOST_COORDINATES: usize = 4;

/// The items of a cell such as `[1, 2]`, `c(1, 2)`, `array([1., 2.])`, `[1 2]` or `1; 2; 3; 4`.
pub fn list_items(text: &str) -> Option<Vec<&str>> {
    let items = bracketed(text).or_else(|| Some(split(text)).filter(|items| items.len() > 3))?;
    Some(items.into_iter().map(plain).collect())
}

/// The items of a cell that is known to be a list, however short.
pub fn items_of(text: &str) -> Vec<&str> {
    bracketed(text).unwrap_or_else(|| split(text)).into_iter().map(plain).collect()
}

/// The first record or tuple in a cell: an item of its list, or the cell itself. Gives its fields,
/// which are numbers for a tuple, and whether it is an item.
pub fn shape(text: &str) -> Option<(Vec<String>, bool)> {
    let item = records(text).and_then(|items| items.into_iter().find(is_compound));
    let record = item.unwrap_or(text);
    let fields = match entries(record) {
        Some(entries) => entries.into_iter().map(|(name, _)| name.to_owned()).collect(),
        None => (1..=places(record)?.len()).map(|place| place.to_string()).collect(),
    };
    Some((fields, item.is_some()))
}

/// A field of a record, or a place in a tuple from 1. Of a list of those, it gives a list.
pub fn field(text: &str, name: &str) -> Option<String> {
    fn part<'a>(record: &'a str, name: &str) -> Option<&'a str> {
        match entries(record) {
            Some(entries) => entries.into_iter().find(|(key, _)| *key == name).map(|(_, value)| value),
            None => places(record)?.get(name.parse::<usize>().ok()?.checked_sub(1)?).copied(),
        }
    }
    match records(text) {
        Some(items) => {
            let parts: Vec<&str> = items.into_iter().map(|item| part(item, name).unwrap_or("NA")).collect();
            Some(format!("[{}]", parts.join(",")))
        }
        None => part(text, name).map(|value| plain(value).to_owned()),
    }
}

/// The items of a list with a record or a tuple for each sample. A few long lists are one for each axis.
fn records(text: &str) -> Option<Vec<&str>> {
    let items = bracketed(text).filter(|items| entries(text).is_none() && items.iter().any(is_compound))?;
    let is_axis = |item: &&str| entries(item).is_none() && places(item).is_some_and(|row| row.len() > MOST_COORDINATES);
    (items.len() > MOST_COORDINATES || !items.iter().all(is_axis)).then_some(items)
}

fn is_compound(item: &&str) -> bool {
    entries(item).is_some() || places(item).is_some_and(|items| items.len() > 1)
}

/// The values of a tuple, or of one row of MATLAB's `[1 2;3 4]`.
fn places(text: &str) -> Option<Vec<&str>> {
    let is_row = text.contains(' ') && text.split_whitespace().all(|value| value.parse::<f64>().is_ok());
    if is_row { Some(text.split_whitespace().collect()) } else { bracketed(text) }
}

/// The names and values of `{"x": 1}` or `list(x = 1)`.
fn entries(text: &str) -> Option<Vec<(&str, &str)>> {
    let (call, inner) = enclosed(text)?;
    let mark = if text.starts_with('{') { ':' } else { (call == "list").then_some('=')? };
    let entry = |item| {
        let (at, _) = outside(item).find(|&(_, c)| c == mark)?;
        Some((plain(&item[..at]), item[at + 1..].trim()))
    };
    split_at(inner, |c| c == ',').into_iter().map(entry).collect()
}

fn bracketed(text: &str) -> Option<Vec<&str>> {
    let text = text.trim();
    // R's console starts each line with the place of its first item.
    if text.starts_with("[1] ") {
        return Some(split_at(text, char::is_whitespace).into_iter().filter(|item| !is_place(item)).collect());
    }
    let items = outermost(text)?;
    match items[..] {
        [only, ""] if text.starts_with('(') => Some(vec![only]),
        // A matrix of one row, or R's `list(c(…))`, which is too long to be one point.
        [only] if entries(only).is_none() => outermost(only).filter(|row| row.len() > MOST_COORDINATES).or(Some(items)),
        _ => Some(items),
    }
}

fn outermost(text: &str) -> Option<Vec<&str>> {
    let (mut call, mut inner) = enclosed(text)?;
    if WRAPPING.contains(&call) {
        (call, inner) = enclosed(split_at(inner, |c| c == ',')[0])?;
    }
    if LISTING.contains(&call) { Some(split(inner)) } else { (EMPTY.contains(&call) && inner == "0").then(Vec::new) }
}

fn is_place(item: &str) -> bool {
    item.is_empty() || item.starts_with('[')
}

/// The name before the brackets that end the text, without its module, and what they hold.
fn enclosed(text: &str) -> Option<(&str, &str)> {
    let open = text.find(|c: char| !c.is_ascii_alphanumeric() && !"._".contains(c))?;
    let (call, rest) = text.split_at(open);
    let brackets = [('(', ')'), ('[', ']'), ('{', '}')];
    let inner = brackets.iter().find_map(|&(open, close)| rest.strip_prefix(open)?.strip_suffix(close))?;
    (call.is_empty() || rest.starts_with('(')).then_some((call.rsplit('.').next()?, inner))
}

/// A value without its quotes, its name or its type, as in `'a'`, `x = 1L` or `np.float64(1.5)`.
fn plain(item: &str) -> &str {
    let mut item = item.trim();
    if item.ends_with(|c: char| c.is_ascii_digit()) && !item.contains('=') {
        return item;
    }
    if let Some((at, _)) = outside(item).find(|&(_, c)| c == '=') {
        item = item[at + 1..].trim();
    }
    // Twice, for `array([1.5])`.
    for _ in 0..2 {
        if let Some((_, inner)) = enclosed(item).filter(|(call, inner)| {
            let is_list = LISTING.contains(call) && item.len() > inner.len() + 2;
            split(inner).len() == 1 && !is_list && entries(item).is_none()
        }) {
            item = inner.trim();
        }
    }
    let unquoted = ['"', '\''].iter().find_map(|&quote| item.strip_prefix(quote)?.strip_suffix(quote));
    let whole = item.strip_suffix('L').filter(|digits| digits.parse::<i64>().is_ok());
    unquoted.or(whole).unwrap_or(if item.starts_with("NA_") && item.ends_with('_') { "NA" } else { item })
}

fn split(text: &str) -> Vec<&str> {
    // Beside semicolons, a comma is a decimal mark.
    let is_used = |mark: &char| text.contains(*mark) && outside(text).any(|(_, c)| c == *mark);
    match [';', '|', ','].into_iter().find(is_used) {
        Some(mark) => split_at(text, |c| c == mark),
        None => split_at(text, char::is_whitespace).into_iter().filter(|item| !item.is_empty()).collect(),
    }
}

fn split_at(text: &str, is_mark: impl Fn(char) -> bool) -> Vec<&str> {
    let (mut items, mut start) = (Vec::new(), 0);
    for (at, mark) in outside(text).filter(|&(_, c)| is_mark(c)) {
        items.push(text[start..at].trim());
        start = at + mark.len_utf8();
    }
    items.push(text[start..].trim());
    items
}

/// The characters that are in no brackets and no quotes.
fn outside(text: &str) -> impl Iterator<Item = (usize, char)> {
    let (mut depth, mut quote, mut before) = (0_usize, None, ' ');
    text.char_indices().filter(move |&(_, c)| {
        let is_escaped = before == '\\';
        match c {
            _ if quote.is_some() => quote = quote.filter(|&open| open != c || is_escaped),
            '"' | '\'' if !before.is_alphanumeric() => quote = Some(c),
            '(' | '[' | '{' => depth += 1,
            ')' | ']' | '}' => depth = depth.saturating_sub(1),
            _ => {}
        }
        before = if is_escaped { ' ' } else { c };
        depth == 0 && quote.is_none()
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::import::clock::clock_time;
    use crate::stages::recordings::listed::{Listed, field_column};
    use crate::table::column::Column;
    use rand::{RngExt, SeedableRng};
    use std::time::{Duration, Instant};

    #[test]
    fn a_list_is_the_same_however_it_is_printed() {
        for text in [
            "[1, -2, 3, 4, 5]",
            "[ 1 -2\t3\n  4  5]",
            "(1,-2,3,4,5)",
            "{1,-2,3,4,5}",
            "c(1L, -2L, 3L, 4L, \n5L)",
            "c(a = 1, b = -2, c = 3, d = 4, e = 5)",
            "list(1, -2, 3, 4, 5)",
            "[1]  1 -2  3\n[4]  4  5",
            "array([ 1, -2,  3,\n        4,  5], dtype=int32)",
            "[np.int64(1), np.int64(-2), array([3]), tensor(4), '5']",
            "[[1], [-2], [3], [4], [5]]",
            "[[1 -2 3 4 5]]",
            "[1;-2;3;4;5]",
            "list(c(1, -2, 3, 4, 5))",
            "1|-2|3|4|5",
        ] {
            assert_eq!(list_items(text), Some(vec!["1", "-2", "3", "4", "5"]), "{text}");
        }
        assert!(["[]", "numeric(0)", "array([], dtype=float64)"].iter().all(|text| items_of(text).is_empty()));
        assert!(["1,5", "Lee (left)", "f(x)", "10:15:00"].iter().all(|text| list_items(text).is_none()));
    }

    #[test]
    fn fields_of_records_and_places_of_tuples() {
        for (text, name, expected) in [
            (r#"[{"x":1,"on":"a,\"}"},{"on":"b"},{"x":3}]"#, "x", "[1,NA,3]"),
            ("[{'x': 1, 'y': 2}]", "y", "[2]"),
            ("[(1, 2), (3, 4)]", "2", "[2,4]"),
            ("[[1. 2.]\n [3. 4.]]", "1", "[1.,3.]"),
            (r#"{"x": [1, 2], "y": [3, 4]}"#, "y", "[3, 4]"),
            ("[100 200;101 201]", "2", "[200,201]"),
            ("[[1, 2, 3, 4, 5], [6, 7, 8, 9, 0]]", "2", "[6, 7, 8, 9, 0]"),
            ("list(x = c(1, 2), y = c(3, 4))", "x", "c(1, 2)"),
            ("(0.5, np.float64(2.5))", "2", "2.5"),
        ] {
            assert_eq!(field(text, name).as_deref(), Some(expected), "{text}");
        }
    }

    /// `REACHLAB_FUZZ_SECONDS` goes on past the fixed rounds.
    #[test]
    fn a_mangled_cell_gives_items_or_a_message() {
        let seconds = std::env::var("REACHLAB_FUZZ_SECONDS").map_or(0, |seconds| seconds.parse().unwrap());
        let (end, mut random) = (Instant::now() + Duration::from_secs(seconds), rand_pcg::Pcg64::seed_from_u64(1));
        let cells = [
            r#"[{"x":1,"on":"a,\"}"},{"x":2.5e3,"t":null}]"#,
            "array([[1., 2.],\n [3., nan]], dtype=float32)",
            "list(x = c(1L, NA_real_), y = 3:4)",
            "[(np.float64(0.5), 'é'), (1,)]",
            "[1] 1 2\n[3] 3",
            "[1 2;3 4]",
            "1,5;2;3;4",
            "10:20",
            "['2024-03-31T01:59:59.5+01:00', '1:00:00 PM UTC-330']",
        ];
        let pieces: Vec<&str> =
            r#"[ ] ( ) { } array( list( c( x 1 - . ... é , ; : = | ' " \ +"#.split(' ').chain([" ", ""]).collect();
        let mut rounds = 0;
        while rounds < 5000 || Instant::now() < end {
            let mut text = cells[rounds % cells.len()].to_owned();
            for _ in 0..random.random_range(1..5) {
                let at = text.floor_char_boundary(random.random_range(0..=text.len()));
                let until = text.floor_char_boundary(at + [0, 0, 1, 1, 4, 99][random.random_range(0..6)]);
                text.replace_range(at..until, pieces[random.random_range(0..pieces.len())]);
            }
            for item in items_of(&text) {
                assert!(text.contains(item), "{text}");
                assert!(clock_time(item).is_none_or(|(_, seconds)| seconds.is_finite()), "{text}");
            }
            assert!(field(&text, "1").is_none() || shape(&text).is_some(), "{text}");
            let whole = Column::new("cell", vec![text.as_str()]);
            for column in ["x", "2"].iter().flat_map(|name| field_column(&whole, name)).chain([whole.clone()]) {
                let Ok(Some(listed)) = Listed::of(&column, &[1], &[]) else { continue };
                match listed.items(&column) {
                    Ok(items) => assert_eq!(items.len(), listed.rows.len(), "{text}"),
                    Err(message) => assert!(message.starts_with("line 1: "), "{text}"),
                }
            }
            rounds += 1;
        }
        println!("{rounds} cells");
    }
}
