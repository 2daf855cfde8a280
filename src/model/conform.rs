//! Checks that new data is like the data that a model was trained on.

use crate::data::{Channel, Error, Recording, Result, Table, text, time};
use itertools::Itertools;

pub fn rates(intervals: &[f64]) -> String {
    text::some(
        intervals
            .iter()
            .map(|&interval| time::rate(interval))
            .unique(),
        4,
    )
}

/// The recording with the channels of the training files, in their order.
pub fn conform(
    mut recording: Recording,
    channels: &[String],
    intervals: &[f64],
) -> Result<Recording> {
    if !intervals
        .iter()
        .any(|&interval| time::same_rate(recording.interval, interval))
    {
        let own = time::rate(recording.interval);
        return Err(Error::input(format!(
            "the file has {own}, but the model was trained on {}",
            rates(intervals)
        ))
        .hint("export it at that rate, or train on recordings like it"));
    }
    let own = text::names(recording.channels.iter().map(|channel| &channel.name));
    let mut take = |name: &String| {
        let names = || recording.channels.iter().map(|channel| &channel.name);
        let place = names()
            .position(|own| own == name)
            .or_else(|| names().position(|own| own.eq_ignore_ascii_case(name)));
        let lacking = || {
            Error::input(format!(
                "the file has {own}, but the model was trained on {}",
                text::names(channels)
            ))
            .hint(format!(
                "add the channel `{name}`, or rename the one that holds it"
            ))
        };
        Ok(Channel {
            name: name.clone(),
            ..recording.channels.remove(place.ok_or_else(lacking)?)
        })
    };
    recording.channels = channels.iter().map(&mut take).collect::<Result<_>>()?;
    Ok(recording)
}

/// The table with exactly these columns, in this order.
pub fn select(table: &Table, names: &[String]) -> Result<Table> {
    if table.columns.iter().map(|column| &column.name).eq(names) {
        return Ok(table.clone());
    }
    let place = |name: &String| table.columns.iter().position(|column| column.name == *name);
    let Some(places) = names
        .iter()
        .map(place)
        .collect::<Option<Vec<_>>>()
        .filter(|_| table.columns.len() == names.len())
    else {
        let own = text::count(table.columns.len(), "feature");
        return Err(Error::input(format!(
            "the files give {own}, and the model takes another {}",
            names.len()
        ))
        .hint("give recordings of the length that it was trained on"));
    };
    let columns = places
        .iter()
        .map(|&place| table.columns[place].clone())
        .collect();
    Ok(Table::new(
        columns,
        table.rows.clone(),
        table.values.take_columns(&places),
    ))
}
