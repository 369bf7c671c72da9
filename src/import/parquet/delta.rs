//! Reads the counts in Parquet's DELTA_BINARY_PACKED runs, and none of their values.

/// `Some` if each of the first `runs` runs states at most `most` values.
pub fn states_at_most(mut bytes: &[u8], runs: usize, most: u64) -> Option<()> {
    for runs_left in (0..runs).rev() {
        // A page of nulls may hold no run.
        if bytes.is_empty() {
            break;
        }
        let (per_block, parts, count) = (varint(&mut bytes)?, varint(&mut bytes)?, varint(&mut bytes)?);
        // Writers use 4 or 8 parts.
        if count > most || parts > 1 << 16 {
            return None;
        }
        let per_part = per_block.checked_div(parts).filter(|&values| values > 0)?;
        // The first value stands alone. Each block has its least step, its parts' widths in bits, and the parts in use.
        varint(&mut bytes)?;
        let mut left = if runs_left > 0 { count.saturating_sub(1) } else { 0 };
        while left > 0 {
            varint(&mut bytes)?;
            for &width in bytes.split_off(..parts as usize)? {
                if left > 0 {
                    bytes.split_off(..(per_part.checked_mul(width.into())? / 8) as usize)?;
                    left = left.saturating_sub(per_part);
                }
            }
        }
    }
    Some(())
}

/// Takes a number of seven bits to the byte, lowest first.
pub fn varint(bytes: &mut &[u8]) -> Option<u64> {
    let length = 1 + bytes.iter().take(10).position(|byte| byte & 0x80 == 0)?;
    Some(bytes.split_off(..length)?.iter().rev().fold(0, |number, byte| number << 7 | u64::from(byte & 0x7f)))
}
