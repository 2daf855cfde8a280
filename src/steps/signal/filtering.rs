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
    let hertz = text::number(hertz);
    let rate = text::number(1.0 / recording.interval);
    let half = text::number(0.5 / recording.interval);
    Err(Error::input(format!(
        "{what} is {hertz} Hz, but {} is sampled at {rate} Hz",
        recording.row.id
    ))
    .hint(format!(
        "bring it under {half} Hz, which is half the rate, or check the loader's `rate`"
    )))
}

/// The first channel with a sample that `is_faulty`.
fn faulty_channel(recording: &Recording, is_faulty: impl Fn(f64) -> bool) -> Option<&Channel> {
    recording.channels.iter().find(|channel| {
        // Unlike `any`, this never stops early, which lets the compiler vectorize it.
        let samples = channel.samples.iter();
        samples.fold(false, |found, &sample| found | is_faulty(sample))
    })
}

pub fn require_complete(recording: &Recording) -> Result<()> {
    let Some(Channel { name, .. }) = faulty_channel(recording, f64::is_nan) else {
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
    let mut signals = recording
        .channels
        .iter_mut()
        .map(|channel| channel.samples.as_mut_slice())
        .collect_vec();
    filter.apply(&mut signals);
    match faulty_channel(&recording, |sample| !sample.is_finite()) {
        Some(channel) => Err(too_large(&recording.row, channel)),
        None => Ok(vec![recording]),
    }
}
