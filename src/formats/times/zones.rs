//! Time zones, and the hour that comes twice when summer time ends.

use super::{Origin, TimeSettings, Times};
use crate::data::time::{self, HOUR};
use crate::data::{Error, Result};
use itertools::Itertools;
use jiff::Timestamp;
use jiff::tz::{AmbiguousOffset, Offset, TimeZone};

impl TimeSettings {
    pub fn zone(&self) -> Result<Option<TimeZone>> {
        let Some(name) = &self.time_zone else {
            return Ok(None);
        };
        match TimeZone::get(name) {
            Ok(zone) => Ok(Some(zone)),
            Err(_) => Err(Error::input(format!("`{name}` is not a known time zone"))
                .hint("name a region and a city, such as `Europe/Oslo` or `America/New_York`")),
        }
    }
}

/// The seconds by which a zone's clock is ahead of UTC at a Unix time. NaN if there is no such
/// time.
pub fn offset_at(unix: f64, zone: &TimeZone) -> f64 {
    match Timestamp::from_second(unix.floor() as i64) {
        Ok(moment) if unix.is_finite() => seconds(zone.to_offset(moment)),
        _ => f64::NAN,
    }
}

fn seconds(offset: Offset) -> f64 {
    offset.seconds().into()
}

/// Puts times on the clock of a zone, and gives each its offset.
pub(super) fn localize(times: &mut Times, zone: &TimeZone) {
    let written = match (times.origin, times.offsets.take()) {
        (Origin::Unknown | Origin::Midnight, _) => return,
        (Origin::Local1970, None) => {
            times.offsets = Some(offsets_of_local(&times.seconds, zone));
            return;
        }
        (Origin::Local1970, Some(offsets)) => offsets,
        (Origin::Unix, _) => vec![0.0; times.seconds.len()],
    };
    let mut offsets = Vec::with_capacity(written.len());
    for (time, written) in times.seconds.iter_mut().zip(written) {
        let offset = offset_at(*time - written, zone);
        *time += offset - written;
        offsets.push(offset);
    }
    times.origin = Origin::Local1970;
    times.offsets = Some(offsets);
}

/// In the hour that comes twice, the rows are of its second pass once the clock has stepped back.
fn offsets_of_local(times: &[f64], zone: &TimeZone) -> Vec<f64> {
    let mut offsets = Vec::with_capacity(times.len());
    let mut is_second_pass = false;
    for (row, &time) in times.iter().enumerate() {
        let Some(civil) = time::civil(time) else {
            offsets.push(f64::NAN);
            continue;
        };
        let offset = match zone.to_ambiguous_timestamp(civil).offset() {
            AmbiguousOffset::Fold { before, after } => {
                is_second_pass |= match times[..row] {
                    // With a sample an hour, the step back only repeats a time.
                    [.., earlier, last] if last - earlier >= HOUR => time <= last,
                    [.., last] => time < last,
                    [] => false,
                };
                if is_second_pass { after } else { before }
            }
            AmbiguousOffset::Unambiguous { offset }
            | AmbiguousOffset::Gap { after: offset, .. } => {
                is_second_pass = false;
                offset
            }
        };
        offsets.push(seconds(offset));
    }
    offsets
}

/// Keeps the clock of one recording from going back: after it was put back, times stay on the clock
/// that ran before. Gives the number of times that this moved.
///
/// A clock that is put forward needs nothing. It leaves a gap, and every sample keeps its hour.
pub fn keep_running(times: &mut [f64], offsets: &[f64]) -> usize {
    if offsets.iter().all_equal() {
        return 0;
    }
    let mut order = (0..times.len()).collect_vec();
    order.sort_by(|&a, &b| (times[a] - offsets[a]).total_cmp(&(times[b] - offsets[b])));
    let mut greatest = f64::NEG_INFINITY;
    let mut moved = 0;
    for row in order {
        greatest = greatest.max(offsets[row]);
        if offsets[row] < greatest {
            times[row] += greatest - offsets[row];
            moved += 1;
        }
    }
    moved
}
