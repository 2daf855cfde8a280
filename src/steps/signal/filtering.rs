//! What the steps that filter have in common.

use super::too_large;
use crate::math::signal::filter::Filter;
use crate::steps::prelude::*;

pub fn check_positive(parameter: &'static str, value: f64) -> std::result::Result<(), Problem> {
    if value > 0.0 {
        return Ok(());
    }
    Err(Problem::new(
        parameter,
        format!("`{parameter}` must be more than 0"),
        "give a positive number",
    ))
}

/// A frequency in cycles per sample. `what` is the setting that it comes from.
pub fn per_sample(what: &str, hertz: f64, recording: &Recording) -> Result<f64> {
    let frequency = hertz * recording.interval;
    // The interval is rounded, so exactly half the rate may come out a little under 0.5.
    if frequency < 0.5 - 1e-12 {
        return Ok(frequency);
    }
    let [hertz, rate, half] =
        [hertz, 1.0 / recording.interval, 0.5 / recording.interval].map(text::number);
    Err(Error::input(format!(
        "{what} is {hertz} Hz, but {} is sampled at {rate} Hz",
        recording.row.id
    ))
    .hint(format!(
        "bring it under {half} Hz, which is half the rate, or check the loader's `rate`"
    )))
}

pub fn require_complete(recording: &Recording) -> Result<()> {
    let has_gap = |channel: &&Channel| {
        channel
            .samples
            .iter()
            .fold(false, |found, sample| found | sample.is_nan())
    };
    let Some(Channel { name, .. }) = recording.channels.iter().find(has_gap) else {
        return Ok(());
    };
    Err(Error::input(format!(
        "`{name}` in {} has missing samples, which this step cannot skip",
        recording.row.id
    ))
    .hint("put `fill_missing` or `drop_missing` before it"))
}

/// Filters every channel, or drops a recording that is too short.
pub fn run(
    filter: &Filter,
    mut recording: Recording,
    context: &mut Context,
) -> Result<Vec<Recording>> {
    if recording.len() <= filter.padding() {
        let least = filter.padding() + 1;
        let text = format!(
            "Dropped {{n:recording}} too short for the filter, which needs {least} samples"
        );
        context.note(Concern::DroppedRows, text, &recording.row.id);
        return Ok(Vec::new());
    }
    require_complete(&recording)?;
    filter.apply(
        &mut recording
            .channels
            .iter_mut()
            .map(|channel| channel.samples.as_mut_slice())
            .collect_vec(),
    );
    let overflowed = |channel: &&Channel| {
        channel
            .samples
            .iter()
            .fold(false, |found, sample| found | !sample.is_finite())
    };
    match recording.channels.iter().find(overflowed) {
        Some(channel) => Err(too_large(&recording.row, channel)),
        None => Ok(vec![recording]),
    }
}
