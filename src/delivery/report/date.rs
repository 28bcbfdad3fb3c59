//! When a report was made.

/// Local time where the crate for time zones is built in, and otherwise UTC.
pub(super) fn now() -> String {
    cfg_select! {
        any(feature = "files", feature = "plugin") => chrono::Local::now().format("%Y-%m-%d at %H:%M").to_string(),
        _ => utc(std::time::UNIX_EPOCH.elapsed().unwrap_or_default().as_secs()),
    }
}

#[cfg(any(test, not(any(feature = "files", feature = "plugin"))))]
fn utc(unix_seconds: u64) -> String {
    let (mut year, mut month, mut day) = (1970u64, 0, unix_seconds / 86_400);
    loop {
        let is_leap = year.is_multiple_of(if year.is_multiple_of(100) { 400 } else { 4 });
        let days = [31, 28 + u64::from(is_leap), 31, 30, 31, 30, 31, 31, 30, 31, 30, 31][month];
        if day < days {
            let (hour, minute) = (unix_seconds / 3600 % 24, unix_seconds / 60 % 60);
            return format!("{year}-{:02}-{:02} at {hour:02}:{minute:02} UTC", month + 1, day + 1);
        }
        (year, month, day) = (year + u64::from(month == 11), (month + 1) % 12, day - days);
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn utc_agrees_with_chrono() {
        for seconds in (0..5_000_000_000).step_by(1_000_003) {
            let expected = chrono::DateTime::from_timestamp(seconds, 0).unwrap().format("%Y-%m-%d at %H:%M UTC");
            assert_eq!(super::utc(seconds as u64), expected.to_string());
        }
    }
}
