//! Checks that new data is like the data that a model was trained on.

use crate::data::voltage::{Voltage, units_differ};
use crate::data::{Channel, Error, Recording, Result, Table, text, time};
use crate::steps::load::Trained;
use itertools::Itertools;
use std::collections::HashMap;

/// Such as `4 Hz and 8 Hz`.
pub fn rates(intervals: &[f64]) -> String {
    let rates = intervals.iter().map(|&interval| time::rate(interval));
    text::some(rates.unique(), 4)
}

/// The recording with the channels of the training files, in their order and their units.
pub fn recording(mut new: Recording, trained: &Trained) -> Result<Recording> {
    let Trained {
        channels,
        units,
        intervals,
    } = trained;
    if !intervals
        .iter()
        .any(|&interval| time::same_rate(new.interval, interval))
    {
        return Err(Error::input(format!(
            "the file has {}, but the model was trained on {}",
            time::rate(new.interval),
            rates(intervals)
        ))
        .hint("export it at that rate, or train on recordings like it"));
    }
    let found = text::names(new.channels.iter().map(|channel| &channel.name));
    let mut left = std::mem::take(&mut new.channels);
    for name in channels {
        let Some(index) = find_channel(&left, name) else {
            let trained = text::names(channels);
            return Err(Error::input(format!(
                "the file has {found}, but the model was trained on {trained}"
            ))
            .hint(format!(
                "add the channel `{name}`, or rename the one that holds it"
            )));
        };
        new.channels.push(Channel {
            name: name.clone(),
            ..left.remove(index)
        });
    }
    for (channel, unit) in new.channels.iter_mut().zip(units) {
        let fits = !units_differ(&channel.unit, unit)
            || Voltage::parse(unit).is_some_and(|unit| channel.convert_to(unit));
        if !fits {
            let Channel {
                name, unit: own, ..
            } = channel;
            return Err(Error::input(format!(
                "`{name}` is in {own}, but the model was trained on {unit}"
            ))
            .hint("export it in that unit"));
        }
    }
    Ok(new)
}

/// By its exact name, or else in any case.
fn find_channel(channels: &[Channel], name: &str) -> Option<usize> {
    let exact = channels.iter().position(|channel| channel.name == name);
    exact.or_else(|| {
        channels
            .iter()
            .position(|channel| channel.name.eq_ignore_ascii_case(name))
    })
}

/// Where each of these columns is in a table, which must have them all and no others.
pub fn column_indices(table: &Table, names: &[String]) -> Result<Vec<usize>> {
    let own = table.columns.iter().map(|column| &column.name);
    let by_name: HashMap<&String, usize> = own.zip(0..).collect();
    let indices: Option<Vec<usize>> = names
        .iter()
        .map(|name| by_name.get(name).copied())
        .collect();
    match indices {
        Some(indices) if indices.len() == table.columns.len() => Ok(indices),
        _ => Err(Error::input(format!(
            "the files give {}, and the model takes another {}",
            text::count(table.columns.len(), "feature"),
            names.len()
        ))
        .hint("give recordings of the length that it was trained on")),
    }
}
