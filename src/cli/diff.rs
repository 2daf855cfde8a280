//! `foldwise diff`.

use super::verify::recorded_plan;
use super::{Stop, terminal};
use crate::data::{Error, text};
use crate::experiment::difference;
use crate::experiment::paths::Spelling;
use crate::plan::Plan;
use crate::report::manifest::Manifest;
use crate::report::verify;
use clap::Args;
use indexmap::IndexMap;
use itertools::Itertools;
use std::path::{Path, PathBuf};

const SHOWN: usize = 60;

#[derive(Args)]
pub struct Arguments {
    /// An experiment file or a result folder
    a: PathBuf,
    /// Another
    b: PathBuf,
}

fn read(path: &Path) -> Result<(Plan, Option<Manifest>), Stop> {
    if !path.is_dir() {
        return Ok((Plan::read(path, &[])?, None));
    }
    let manifest = Manifest::read(path)?;
    Ok((recorded_plan(path, &manifest, &[])?, Some(manifest)))
}

pub fn run(arguments: &Arguments) -> Result<(), Stop> {
    let ((before, old), (after, new)) = (read(&arguments.a)?, read(&arguments.b)?);
    let [old_json, new_json] =
        [&before, &after].map(|plan| plan.experiment.to_json(Spelling::Absolute));
    let mut parts = vec![(
        "settings",
        difference::experiments(&old_json, &new_json)
            .iter()
            .map(ToString::to_string)
            .collect_vec(),
    )];
    if let Some((old, new)) = old.zip(new) {
        parts.push((
            "program",
            Vec::from_iter(
                (old.program != new.program).then(|| format!("{} → {}", old.program, new.program)),
            ),
        ));
        parts.push(("input files", verify::inputs(&old.inputs, &new.inputs)));
        let metrics = [&before, &after].map(|plan| plan.experiment.header.metric.name());
        parts.push((
            "scores",
            score_changes(&scores(&arguments.a)?, &scores(&arguments.b)?, &metrics),
        ));
    }
    parts.retain(|(_, lines)| !lines.is_empty());
    let part = |(title, lines): &(&str, Vec<String>)| {
        let shown = if *title == "settings" {
            usize::MAX
        } else {
            SHOWN
        };
        let more = (lines.len() > shown)
            .then(|| format!("and {} more", text::thousands(lines.len() - shown)));
        format!(
            "{title}:\n{}",
            lines
                .iter()
                .take(shown)
                .chain(&more)
                .map(|line| format!("  {line}\n"))
                .join("")
        )
    };
    terminal::print(&if parts.is_empty() {
        "no differences".to_owned()
    } else {
        parts.iter().map(part).join("\n")
    })
}

/// Each `value` of `summary.csv` by its variant and metric, with whether it is leaky.
type Scores = IndexMap<(String, String), (f64, bool)>;

fn scores(folder: &Path) -> Result<Scores, Error> {
    let path = folder.join("summary.csv");
    let rows: Result<Vec<_>, _> = csv::ReaderBuilder::new()
        .has_headers(false)
        .from_path(&path)
        .and_then(|reader| reader.into_records().collect());
    let rows: Vec<csv::StringRecord> = rows.map_err(|cause| Error::unreadable(&path, cause))?;
    let column = |name: &str| {
        let place = rows
            .first()
            .and_then(|header| header.iter().position(|own| own == name));
        place.ok_or_else(|| Error::unreadable(&path, format!("it has no column `{name}`")))
    };
    let (metric, value, leaky) = (column("metric")?, column("value")?, column("leaky")?);
    let one_step = rows[1..].iter().map(|row| &row[0]).all_equal();
    let score = |row: &csv::StringRecord| {
        let variant = row
            .iter()
            .take(metric)
            .skip(usize::from(one_step && metric > 1))
            .filter(|cell| !cell.is_empty())
            .join("/");
        (
            (variant, row[metric].to_owned()),
            (
                row[value].parse().unwrap_or(f64::NAN),
                &row[leaky] == "true",
            ),
        )
    };
    Ok(rows[1..].iter().map(score).collect())
}

/// The changes in the studies' own `metrics`, and a count of the others.
fn score_changes(before: &Scores, after: &Scores, metrics: &[&str]) -> Vec<String> {
    let show = |score: Option<&(f64, bool)>| {
        score.map_or("(absent)".to_owned(), |(value, leaky)| {
            text::score(*value) + if *leaky { " (leaky)" } else { "" }
        })
    };
    let bits = |score: Option<&(f64, bool)>| score.map(|(value, leaky)| (value.to_bits(), *leaky));
    let changed = before
        .keys()
        .chain(after.keys())
        .unique()
        .filter(|&key| bits(before.get(key)) != bits(after.get(key)));
    let (own, others): (Vec<_>, Vec<_>) =
        changed.partition(|(_, metric)| metrics.contains(&metric.as_str()));
    let line = |key: &(String, String)| {
        let change = before
            .get(key)
            .zip(after.get(key))
            .map(|(old, new)| format!(" ({:+.3})", new.0 - old.0));
        format!(
            "{} {}: {} → {}{}",
            key.0,
            key.1,
            show(before.get(key)),
            show(after.get(key)),
            change.unwrap_or_default()
        )
    };
    let others = (!others.is_empty()).then(|| {
        format!(
            "other metrics differ in {}",
            text::count(others.len(), "value")
        )
    });
    own.into_iter().map(line).chain(others).collect()
}
