//! Turns a user's file into text, whatever editor or spreadsheet saved it.

use encoding_rs::{DecoderResult, Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};
use std::io::Read;
use std::path::Path;

/// Reads a file, refusing one above `limit_bytes` before any of it is loaded.
pub fn read_limited(path: &Path, limit_bytes: u64) -> Result<Vec<u8>, String> {
    let size = std::fs::metadata(path).map_err(|error| format!("cannot be read: {error}"))?;
    if !size.is_file() {
        return Err("is not a regular file".to_owned());
    }
    refuse_size(size.len(), limit_bytes)?;
    let mut bytes = Vec::with_capacity(size.len() as usize + 1);
    let read = std::fs::File::open(path).and_then(|file| file.take(limit_bytes).read_to_end(&mut bytes));
    read.map(|_| bytes).map_err(|error| format!("cannot be read: {error}"))
}

pub fn refuse_size(size_bytes: u64, limit_bytes: u64) -> Result<(), String> {
    if size_bytes <= limit_bytes {
        return Ok(());
    }
    let [size, limit] = [size_bytes, limit_bytes].map(crate::words::size);
    Err(format!("is {size}, above the limit of {limit}"))
}

/// Decodes UTF-8 or UTF-16, with or without a byte-order mark, and otherwise Windows-1252.
/// Every line ending becomes `\n`.
pub fn decode(bytes: Vec<u8>) -> Result<String, String> {
    decode_as(bytes, None, usize::MAX).map(|(text, _)| text)
}

/// The same, in a stated encoding unless the file marks its own. If Windows-1252 is only a guess,
/// this also gives the first line that is not UTF-8.
pub fn decode_as(
    mut bytes: Vec<u8>,
    stated: Option<&'static Encoding>,
    limit_bytes: usize,
) -> Result<(String, Option<usize>), String> {
    let mut guessed_at = None;
    let zeros = |parity: usize| bytes.iter().take(400).skip(parity).step_by(2).filter(|&&byte| byte == 0).count();
    let mostly_zero = |parity: usize| 4 * zeros(parity) > bytes.len().min(400);
    let marked = Encoding::for_bom(&bytes)
        .or(stated.map(|encoding| (encoding, 0)))
        .or(mostly_zero(1).then_some((UTF_16LE, 0)))
        .or(mostly_zero(0).then_some((UTF_16BE, 0)));
    let invalid =
        |encoding: &'static Encoding| format!("should be {}, but is not valid in that encoding", encoding.name());
    let text = match marked {
        Some((encoding, skip)) if encoding == UTF_8 => {
            bytes.drain(..skip);
            String::from_utf8(bytes).map_err(|_| invalid(encoding))?
        }
        Some((encoding, skip)) => transcode(&bytes[skip..], encoding, limit_bytes)?.ok_or_else(|| invalid(encoding))?,
        None => match String::from_utf8(bytes) {
            Ok(text) => text,
            Err(error) => {
                let valid = &error.as_bytes()[..error.utf8_error().valid_up_to()];
                guessed_at = Some(valid.split(|&byte| byte == b'\n').count());
                transcode(error.as_bytes(), WINDOWS_1252, limit_bytes)?.ok_or_else(|| invalid(WINDOWS_1252))?
            }
        },
    };
    if let Some(at) = text.find('\0') {
        return Err(format!("is not text: line {} holds a NUL byte", 1 + text[..at].matches('\n').count()));
    }
    Ok((if text.contains('\r') { with_newlines(&text) } else { text }, guessed_at))
}

/// `None` if the bytes are not valid. The room grows in small steps, since the worst case is thrice the size.
fn transcode(mut bytes: &[u8], encoding: &'static Encoding, limit_bytes: usize) -> Result<Option<String>, String> {
    let (mut decoder, mut text) = (encoding.new_decoder_without_bom_handling(), String::new());
    loop {
        let room_bytes = (bytes.len() + bytes.len() / 16).min(limit_bytes - text.len());
        text.reserve_exact(room_bytes + 16);
        let (result, read) = decoder.decode_to_string_without_replacement(bytes, &mut text, true);
        bytes = &bytes[read..];
        match result {
            _ if text.len() > limit_bytes => {
                return Err(format!("decodes to more than the limit of {}", crate::words::size(limit_bytes as u64)));
            }
            DecoderResult::InputEmpty => return Ok(Some(text)),
            DecoderResult::Malformed(..) => return Ok(None),
            DecoderResult::OutputFull => {}
        }
    }
}

/// `\r`, `\r\n` and the `\r\r\n` of Python on Windows each end one line.
fn with_newlines(mut rest: &str) -> String {
    let mut text = String::with_capacity(rest.len());
    while let Some((line, after)) = rest.split_once('\r') {
        text.push_str(line);
        text.push('\n');
        rest = after.strip_prefix("\r\n").or(after.strip_prefix('\n')).unwrap_or(after);
    }
    text + rest
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_usual_encoding_reads_the_same() {
        let text = "name = \"Müller\"\r\nb = 1\r";
        let utf16 =
            |order: fn(u16) -> [u8; 2], mark: &str| format!("{mark}{text}").encode_utf16().flat_map(order).collect();
        for bytes in [
            text.as_bytes().to_vec(),
            format!("\u{feff}{text}").into_bytes(),
            utf16(u16::to_le_bytes, "\u{feff}"),
            utf16(u16::to_be_bytes, "\u{feff}"),
            utf16(u16::to_le_bytes, ""),
            utf16(u16::to_be_bytes, ""),
            WINDOWS_1252.encode(text).0.into_owned(),
        ] {
            assert_eq!(decode(bytes).unwrap(), "name = \"Müller\"\nb = 1\n");
        }
    }
}
