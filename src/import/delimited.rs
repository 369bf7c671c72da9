//! Delimited text, from its delimiter to its grid.

use super::budget::Budget;
use super::layout::{Extent, Grid, Header, arrange};
use super::records::{Records, guess_delimiter};
use super::sheet::Options;
use super::values::is_number;
use memchr::{memchr_iter, memchr2_iter};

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
    let most_rows = 1 + memchr_iter(b'\n', text.as_bytes()).count();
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

/// The lines that start outside quotes and are neither blank nor comments: far quicker than splitting them.
fn least_rows(text: &str, delimiter: u8) -> usize {
    let bytes = text.as_bytes();
    let is_row = |start: usize| {
        let is_filler = |byte: u8| byte != b'\n' && (byte == delimiter || matches!(byte, b' ' | b'\t' | b'"'));
        bytes[start..].iter().find(|&&byte| !is_filler(byte)).is_some_and(|byte| !matches!(byte, b'\n' | b'#'))
    };
    let (mut rows, mut is_quoted) = (usize::from(is_row(0)), false);
    for at in memchr2_iter(b'\n', b'"', bytes) {
        is_quoted ^= bytes[at] == b'"';
        rows += usize::from(bytes[at] == b'\n' && !is_quoted && is_row(at + 1));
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
