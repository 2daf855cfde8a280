//! A node's result from its part of each source, with the checks that need all of them.

use super::link::SourcePart;
use crate::data::voltage::{Voltage, units_differ};
use crate::data::{Error, Note, Remarks, Result, Table, spelling, text, time};
use crate::engine::key::combine;
use crate::engine::results::{Done, NodeResult, Value, blame};
use crate::engine::run::Run;
use crate::plan::{NodeId, Operation};
use itertools::Itertools;
use std::collections::HashMap;
use std::sync::Arc;

/// `remarks` are those that the node made before its parts.
pub fn assemble(
    run: &Run,
    id: NodeId,
    mut parts: Vec<SourcePart>,
    mut remarks: Remarks,
) -> NodeResult<Done> {
    for part in &mut parts {
        remarks.append(std::mem::take(&mut part.remarks));
    }
    parts.retain(|part| part.shape.rows > 0);
    // Stacked cohorts come in the order of the step's inputs, and not in that of their loaders.
    parts.sort_by(|a, b| a.route.cmp(&b.route));

    let value = if run.plan[id].operation == Operation::Extract {
        let mut table = stack(run, &mut parts).map_err(blame(id))?;
        remarks.notes.extend(unify_labels(&mut table));
        remarks
            .notes
            .extend(spelling::unify_subjects(&mut table.rows));
        Value::Table(Arc::new(table))
    } else {
        Value::Recordings(parts.iter().map(|part| part.shape.clone()).collect())
    };
    let content = combine(parts.iter().map(|part| part.content));
    let done = run.finish(id, value, content, &remarks)?;
    if parts.is_empty() {
        return Err(blame(id)(done.nothing_left("recording")));
    }
    Ok(done)
}

/// Labels that are read from inside the files meet here for the first time.
fn unify_labels(table: &mut Table) -> Vec<Note> {
    let labels = table.rows.iter_mut().flat_map(|row| {
        let segments = row.segments.iter_mut().map(|(_, label)| label);
        segments.chain([&mut row.label])
    });
    spelling::unify(labels).into_iter().collect()
}

fn stack(run: &Run, parts: &mut [SourcePart]) -> Result<Table> {
    if let [first, others @ ..] = parts {
        for other in others {
            order_like(first, other);
        }
    }
    for part in &*parts {
        if run.plan.is_assembled() {
            require_same_features(&parts[0], part)?;
        } else {
            require_alike(&parts[0], part)?;
        }
    }
    if !run.plan.is_assembled() {
        require_same_units(parts)?;
    }
    let tables = parts.iter().filter_map(|part| part.table.as_ref());
    Ok(Table::stack(&tables.collect_vec()))
}

/// Files may list the same channels in any order, and then give the same features in another.
fn order_like(first: &SourcePart, other: &mut SourcePart) {
    if other.shape.channels == first.shape.channels {
        return;
    }
    let indices: HashMap<&str, usize> = column_names(other).zip(0..).collect();
    let order: Option<Vec<usize>> = column_names(first)
        .map(|name| indices.get(name).copied())
        .collect();
    if let Some(order) = order.filter(|order| order.len() == indices.len())
        && let Some(table) = &mut other.table
    {
        table.columns = order
            .iter()
            .map(|&index| table.columns[index].clone())
            .collect();
        table.values = table.values.take_columns(&order);
    }
}

/// A model would tell the files apart by their unit alone.
fn require_same_units(parts: &[SourcePart]) -> Result<()> {
    let mut first_known: HashMap<&str, (&str, &SourcePart)> = HashMap::new();
    for part in parts {
        let units = part.shape.channels.iter().zip(&part.shape.units);
        for (channel, unit) in units.filter(|(_, unit)| !unit.is_empty()) {
            let (first_unit, first) = *first_known.entry(channel).or_insert((unit, part));
            if !units_differ(first_unit, unit) {
                continue;
            }
            let hint = match (Voltage::parse(first_unit), Voltage::parse(unit)) {
                (Some(_), Some(_)) => "convert them with the loader's `unit`, such as `unit: uV`",
                _ => {
                    "export them in one unit, or leave that channel out with the loader's \
                     `channels`"
                }
            };
            return Err(Error::input(format!(
                "the files have different units: `{channel}` is in {first_unit} in {}, but in \
                 {unit} in {}",
                first.source.row.id, part.source.row.id
            ))
            .hint(hint));
        }
    }
    Ok(())
}

/// A saved model has held each new file's rate and channels against its own already.
fn require_same_features(first: &SourcePart, other: &SourcePart) -> Result<()> {
    if column_names(other).eq(column_names(first)) {
        return Ok(());
    }
    Err(Error::input(format!(
        "{} and {} give different features",
        first.source.row.id, other.source.row.id
    ))
    .hint("give recordings of the length that the model was trained on"))
}

fn require_alike(first: &SourcePart, other: &SourcePart) -> Result<()> {
    let differ = |what: &str, describe: fn(&SourcePart) -> String| {
        Error::input(format!(
            "the files have different {what}: {} has {}, but {} has {}",
            first.source.row.id,
            describe(first),
            other.source.row.id,
            describe(other)
        ))
    };
    let expected = &first.shape.extents[0];
    for extent in &other.shape.extents {
        if !time::same_rate(extent.interval, expected.interval) {
            return Err(Error::input(format!(
                "the files have different rates: {} has {}, but {} has {}",
                expected.recording,
                time::rate(expected.interval),
                extent.recording,
                time::rate(extent.interval)
            ))
            .hint("bring them to one rate with `resample`"));
        }
    }
    if !other
        .shape
        .channels
        .iter()
        .sorted()
        .eq(first.shape.channels.iter().sorted())
    {
        return Err(differ("channels", |part| text::names(&part.shape.channels))
            .hint("pick the ones to use with the loader's `channels`"));
    }
    if !column_names(other).eq(column_names(first)) {
        return Err(differ("features", |part| {
            text::count(column_names(part).count(), "column")
        })
        .hint(if other.shape.extents[0].interval == expected.interval {
            "cut them to one length with `window` or `trim`"
        } else {
            "their clocks run at slightly different rates: give the nominal one as the loader's \
             `rate`"
        }));
    }
    Ok(())
}

fn column_names<'p>(part: &'p SourcePart) -> impl Iterator<Item = &'p str> {
    let columns = part.table.iter().flat_map(|table| &table.columns);
    columns.map(|column| column.name.as_str())
}
