//! Reports what was done to put a file's rows on an even axis, and says why many rows share a time.

use super::columns::Roles;
use crate::data::time::HOUR;
use crate::formats::times::{Origin, Times};
use crate::formats::{Frame, corrected};
use crate::steps::load::column_kinds;
use crate::steps::load::time_axis::Repairs;
use crate::steps::prelude::*;

/// The share of a file's rows that may be lost to repeated times.
const MAX_LOST: f64 = 0.05;
/// This many are a glitch, however short the file.
const GLITCHES: usize = 2;

/// An error if too many rows were lost.
pub fn report(repairs: &Repairs, frame: &Frame, roles: &Roles, times: &Times) -> Result<()> {
    let lost = repairs.repeated + repairs.crowded;
    let rows = times.seconds.len();
    if lost > GLITCHES && lost as f64 > MAX_LOST * rows as f64 {
        return Err(too_many_lost(repairs, frame, roles, times));
    }
    let repeated = if repairs.repeated > 0 && steps_back_an_hour(times) {
        "The clock went back an hour, as when summer time ends, and `time_zone` would keep both. A \
         repeated time kept only its first row"
    } else {
        "A repeated time kept only its first row"
    };
    let clock_change = format!(
        "{} when summer time ended. To lose nothing, the later samples keep the summer clock",
        corrected::CLOCK_WENT_BACK
    );
    let counted = [
        (repeated, repairs.repeated, "lost row"),
        (
            "Of uneven times on one even step, only the first was kept",
            repairs.crowded,
            "lost row",
        ),
        (
            "Gaps in time became missing samples",
            repairs.missing,
            "sample",
        ),
        (
            "Bins with no row got a sum of 0, even if the device was off,",
            repairs.empty_bins,
            "bin",
        ),
        (
            "The time goes back, as when samples are sent twice, but all rows were kept",
            repairs.steps_back,
            "place",
        ),
        (&clock_change, repairs.on_earlier_clock, "row"),
    ];
    for (sentence, count, noun) in counted {
        if count > 0 {
            frame.remark_with(Concern::Data, sentence, text::count(count, noun));
        }
    }
    if repairs.was_unsorted {
        frame.remark(Concern::Data, "Rows out of order were sorted by time");
    }
    if repairs.was_uneven {
        frame.remark(
            Concern::Data,
            "Uneven times were moved to the nearest even step",
        );
    }
    if repairs.took_nominal_rate {
        frame.guess(corrected::NOMINAL_RATE);
    }
    Ok(())
}

fn too_many_lost(repairs: &Repairs, frame: &Frame, roles: &Roles, times: &Times) -> Error {
    const BINS: &str =
        "for events that come at any time, set `every: 1min`, with `by: sum` or `by: mean`";
    const RATE: &str =
        "if the rows are samples at a steady rate, give that as `rate` beside `time`";
    let lost = format!(
        "{} of {} would be lost, the first at line {}",
        text::thousands(repairs.repeated + repairs.crowded),
        text::count(times.seconds.len(), "row"),
        repairs.first_lost_line.unwrap_or_default(),
    );
    if repairs.crowded > repairs.repeated {
        let message = format!("the times are too irregular for one even step, so {lost}");
        return Error::input(message).hint(BINS).hint(RATE);
    }
    let error = Error::input(format!("times repeat, so {lost}"));
    if let Some(column) = distinguishing_column(frame, roles, &times.seconds) {
        let name = frame.name(column);
        let mut error = error.hint(format!(
            "the rows of one time differ in the column `{name}`"
        ));
        if roles.subject.is_none() {
            error = error.hint(format!("if that names people, set `subject: {name}`"));
        }
        if roles.measure.is_none() {
            error = error.hint(format!(
                "if it names what was measured, set `measure: {name}`"
            ));
        }
        return error;
    }
    if steps_back_an_hour(times) {
        return error
            .hint("the clock goes back an hour, as when summer time ends: set `time_zone`");
    }
    if !times.seconds.is_sorted() {
        return error.hint(
            "the times start again, as when recordings are pasted together: split the file there",
        );
    }
    let error = error.hint(format!("the times may be too coarse: {RATE}"));
    match column_kinds::find_time(frame) {
        Some(time) if time.clock.is_some() && roles.time.is_some_and(|own| own.clock.is_none()) => {
            error.hint(format!(
                "or set `time: {}`",
                column_kinds::time_setting(frame, time)
            ))
        }
        _ => error.hint(BINS),
    }
}

/// A column of names, or of ids, that tells apart nearly all rows of one time.
fn distinguishing_column(frame: &Frame, roles: &Roles, times: &[f64]) -> Option<usize> {
    if times.len() > frame.len() || (roles.subject.is_some() && roles.measure.is_some()) {
        return None;
    }
    let values = roles.values.iter().map(|column| column.index);
    roles.unused.iter().copied().chain(values).find(|&column| {
        let distinct = frame.texts(column).unique().count();
        let comes_in_blocks = frame.texts(column).dedup().count() == distinct;
        let is_name = comes_in_blocks
            || !frame.is_numeric(column)
            || column_kinds::is_named_like_subject(&frame.names[column]);
        let is_clock = crate::formats::timestamps::is_time(frame.first_cell(column));
        let pairs = frame
            .texts(column)
            .zip(times.iter().map(|time| time.to_bits()));
        is_name
            && !is_clock
            && distinct * 2 <= times.len()
            && pairs.unique().count() as f64 >= (1.0 - MAX_LOST) * times.len() as f64
    })
}

/// Whether the one step back in a local clock is an hour, less the usual step.
fn steps_back_an_hour(times: &Times) -> bool {
    let triples = times.seconds.array_windows::<3>();
    let backward = triples.filter(|[_, last, next]| next < last).exactly_one();
    let is_an_hour = backward.is_ok_and(|[earlier, last, next]| {
        let expected = last + (last - earlier);
        (expected - next - HOUR).abs() <= 1.0
    });
    is_an_hour && times.origin == Origin::Local1970 && times.offsets.is_none()
}
