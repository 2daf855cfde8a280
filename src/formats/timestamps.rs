//! Dates and times to wall-clock seconds.

/// `2003-03-18 15:00:00` as seconds since 1970 on the same clock.
pub fn parse(text: &str) -> Option<f64> {
    let time: jiff::civil::DateTime = text.parse().ok()?;
    Some(time.duration_since(jiff::civil::date(1970, 1, 1).at(0, 0, 0, 0)).as_secs_f64())
}
