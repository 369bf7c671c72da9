//! Delimited text, from its delimiter to its grid.

use super::budget::Budget;
use super::layout::{Extent, Grid, Header, arrange};
use super::records::{Records, guess_delimiter};
use super::sheet::Options;
use super::values::is_number;

/// The grid, and the delimiter that gave it.
pub fn read(text: &str, options: Options, budget: &Budget) -> Result<(Grid, u8), String> {
    // DOS tools end a file with Ctrl-Z.
    let text = text.trim_end_matches('\u{1a}');
    let (first, rest) = text.split_once('\n').unwrap_or((text, ""));
    let (text, first_line, stated) =
        match first.trim_matches('"').to_ascii_lowercase().strip_prefix("sep=").map(str::as_bytes) {
            Some(&[delimiter, ..]) if delimiter.is_ascii() => (rest, 2, Some(delimiter)),
            _ => (text, 1, None),
        };
    let most_rows = 1 + count_of(text.as_bytes(), b'\n');
    let split_by = |delimiter| {
        let extent = Extent { most_rows, least_rows: &|| least_rows(text, delimiter), text_bytes: text.len() };
        arrange(Records::new(text, first_line, delimiter), options.header, extent, budget).map(|grid| (grid, delimiter))
    };
    if let Some(delimiter) = options.delimiter.or(stated) {
        return split_by(delimiter);
    }
    // One column of words or of decimal commas splits evenly too, but its header does not.
    let guess = guess_delimiter(text);
    let lines = || text.lines().filter(|line| !line.trim().is_empty()).take(200);
    let header_is_whole = options.header == Header::Guess
        && lines().next().is_some_and(|line| !line.trim().contains(guess as char) && !is_number(line));
    if header_is_whole && guess == b',' && lines().skip(1).all(|line| is_number(line.trim())) {
        return split_by(b'\n');
    }
    match split_by(guess) {
        Err(cause)
            if header_is_whole
                && !cause.contains("the limit")
                && guess == b' '
                && lines().nth(1).is_some_and(|line| line.split(' ').any(is_number)) =>
        {
            split_by(b'\n')
        }
        other => other,
    }
}

/// Sums of single bytes are what the compiler vectorises.
fn count_of(bytes: &[u8], wanted: u8) -> usize {
    let in_chunk = |chunk: &[u8]| usize::from(chunk.iter().map(|&byte| u8::from(byte == wanted)).sum::<u8>());
    bytes.chunks(192).map(in_chunk).sum()
}

/// The lines that start outside quotes and are neither blank nor comments: far quicker than splitting them.
fn least_rows(text: &str, delimiter: u8) -> usize {
    let (mut rows, mut is_quoted, mut is_judged) = (0, false, false);
    for &byte in text.as_bytes() {
        is_quoted ^= byte == b'"';
        if byte == b'\n' {
            is_judged &= is_quoted;
        } else if !is_judged && byte != delimiter && !matches!(byte, b' ' | b'\t' | b'"') {
            rows += usize::from(byte != b'#');
            is_judged = true;
        }
    }
    rows
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn rows_are_counted_without_blanks_comments_or_lines_in_quotes() {
        assert_eq!(least_rows("a,b\n\n,,\n# c\n1,\"x\ny\"\n\"\",2", b','), 3);
    }
}
