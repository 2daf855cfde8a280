//! A node's result from its part of each source, with the checks that need all of them.

use super::link::SourcePart;
use crate::data::{Error, Note, Remarks, Result, Table, spelling, text, time};
use crate::engine::key::combine;
use crate::engine::results::{Done, NodeResult, Value, blame};
use crate::engine::run::Run;
use crate::plan::{NodeId, Operation};
use itertools::Itertools;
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
        let mut table = stack(run, &parts).map_err(blame(id))?;
        remarks.notes.extend(unify_labels(&mut table));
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

fn stack(run: &Run, parts: &[SourcePart]) -> Result<Table> {
    for part in parts {
        if run.plan.is_assembled() {
            require_same_features(&parts[0], part)?;
        } else {
            require_alike(&parts[0], part)?;
        }
    }
    let tables = parts.iter().filter_map(|part| part.table.as_ref());
    Ok(Table::stack(&tables.collect_vec()))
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
    if !time::same_rate(other.shape.interval, first.shape.interval) {
        return Err(differ("rates", |part| time::rate(part.shape.interval))
            .hint("bring them to one rate with `resample`"));
    }
    if other.shape.channels != first.shape.channels {
        return Err(differ("channels", |part| text::names(&part.shape.channels))
            .hint("pick the ones to use with the loader's `channels`"));
    }
    if !column_names(other).eq(column_names(first)) {
        return Err(differ("features", |part| {
            text::count(column_names(part).count(), "column")
        })
        .hint("cut them to one length with `window` or `trim`"));
    }
    Ok(())
}

fn column_names<'p>(part: &'p SourcePart) -> impl Iterator<Item = &'p str> {
    let columns = part.table.iter().flat_map(|table| &table.columns);
    columns.map(|column| column.name.as_str())
}
