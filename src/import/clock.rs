//! Clock times and dates, as devices and spreadsheets write them.

const DAY_S: f64 = 86_400.0;

/// Seconds into the day, less any offset from UTC, and the day's number if a date with its year first is given.
///
/// Any other date is passed over, since its order of day and month is unknown; `unwrap_midnight`
/// then keeps a trial's time rising.
pub fn clock_time(text: &str) -> Option<(Option<i64>, f64)> {
    let colon = text.find(':')?;
    let (date, time) = text.split_at(text[..colon].rfind([' ', 'T']).map_or(0, |gap| gap + 1));
    let (digits, suffix) =
        time.split_at(time.find(|c: char| !c.is_ascii_digit() && !":.,".contains(c)).unwrap_or(time.len()));
    let parts: Vec<f64> = digits.split(':').map(|part| part.replace(',', ".").parse().ok()).collect::<Option<_>>()?;
    let (hours, minutes, seconds) = match parts[..] {
        [minutes, seconds] => (0.0, minutes, seconds),
        [hours, minutes, seconds] => (hours, minutes, seconds),
        _ => return None,
    };
    let suffix = suffix.trim().to_ascii_uppercase();
    let (hours, zone) = match suffix.split_at_checked(2) {
        Some(("AM", zone)) => (hours % 12.0, zone),
        Some(("PM", zone)) => (hours % 12.0 + 12.0, zone),
        _ => (hours, suffix.as_str()),
    };
    let offset_s = offset_s(zone)?;
    let numbers: Option<Vec<i64>> =
        date.trim_end_matches([' ', 'T']).split(['-', '/', '.']).map(|part| part.parse().ok()).collect();
    let day = match numbers.as_deref() {
        Some(&[year @ 1000..=9999, month @ 1..=12, day @ 1..=31]) => {
            // Counting from March puts the leap day last.
            let (year, month) = if month < 3 { (year - 1, month + 9) } else { (year, month - 3) };
            Some(365 * year + year / 4 - year / 100 + year / 400 + (153 * month + 2) / 5 + day)
        }
        _ => None,
    };
    (minutes < 60.0 && seconds < 61.0).then_some((day, 3600.0 * hours + 60.0 * minutes + seconds - offset_s))
}

/// How far a zone such as `Z`, `+01:00`, `-0330` or `UTC+2` is ahead of UTC.
fn offset_s(zone: &str) -> Option<f64> {
    let zone = zone.trim().trim_start_matches("UTC").trim_start_matches("GMT");
    if ["", "Z"].contains(&zone) {
        return Some(0.0);
    }
    let sign = if zone.starts_with('-') { -1.0 } else { 1.0 };
    // A zone's name may follow its offset, as in `+01:00[Europe/Paris]`.
    let digits = zone.strip_prefix(['+', '-'])?.split([' ', '[']).next()?;
    let (hours, minutes) = match digits.split_once(':') {
        Some(parts) => parts,
        None if digits.len() > 2 => digits.split_at_checked(digits.len() - 2)?,
        None => (digits, "0"),
    };
    let (hours, minutes) = (hours.parse::<u8>().ok()?, minutes.parse::<u8>().ok()?);
    (hours < 24 && minutes < 60).then(|| sign * (3600.0 * f64::from(hours) + 60.0 * f64::from(minutes)))
}

/// Seconds since the start of the first value's day. A missing value stays NaN.
pub fn unwrap_midnight(times: impl Iterator<Item = Option<(Option<i64>, f64)>>) -> Vec<f64> {
    let (mut first_day, mut days, mut latest) = (None, 0, f64::MIN);
    let since = |time: Option<(Option<i64>, f64)>| {
        let Some((day, seconds)) = time else { return f64::NAN };
        days = day.map_or(days + i64::from(seconds < latest - DAY_S / 2.0), |day| day - *first_day.get_or_insert(day));
        latest = seconds;
        days as f64 * DAY_S + seconds
    };
    times.map(since).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn clock_times_in_their_usual_forms() {
        for (first, second, apart_s) in [
            ("16:57:15.125", "16:57:15,25", 0.125),
            ("23:59:59.5", "00:00:00.5", 1.0),
            ("11:59:59 AM", "12:00:01 PM", 2.0),
            ("2024-02-28T23:59:59Z", "2024-03-01 00:00:00+00:00", 86_401.0),
            ("31.12.2023 23:59:59", "01.01.2024 00:00:01", 2.0),
            ("2024-03-31T01:59:59+01:00", "2024-03-31T03:00:00+02:00[Europe/Paris]", 1.0),
            ("2024-11-03 01:59:59 -0230", "2024-11-03 01:00:00 AM UTC-3:30", 1.0),
            ("2024-01-01T00:30:00+01", "2023-12-31T23:30:02Z", 2.0),
            ("23:59:59+13:00", "00:00:01+13:00", 2.0),
            ("01:59.5", "02:00.0", 0.5),
        ] {
            let times = unwrap_midnight([first, second].into_iter().map(clock_time));
            assert_eq!(times[1] - times[0], apart_s, "{first}");
        }
        assert!(["12", "1:2:3:4", "10:75:00", "a:b", "10:00:00+x"].into_iter().all(|text| clock_time(text).is_none()));
    }
}
