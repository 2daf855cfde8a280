//! What all splitters share: units, repeats, inner folds and the check for a subject on both sides.

use super::{Design, Splitter};
use crate::steps::prelude::*;

/// Outer folds times units, which is also the length of `splits.csv`.
const MAX_PLACES: usize = 100_000_000;

#[derive(Deserialize, Serialize, JsonSchema)]
#[serde(default)]
pub struct Splitting {
    /// How many times the whole split is drawn.
    #[schemars(range(min = 1, max = 10000))]
    pub repeats: usize,
    /// The number of folds within each training part, for tuning. It shrinks to fit, with a warning.
    #[schemars(range(min = 2, max = 1000))]
    pub inner: usize,
    /// What stays on one side: `subject`, a metadata column, `row`, or `time` for contiguous blocks within each
    /// recording and label.
    pub by: String,
    /// With `by: time`, the rows left out of training on each side of a test block. A training window that overlaps a
    /// test window is always left out.
    pub gap: usize,
}

impl Default for Splitting {
    fn default() -> Self {
        Self {
            repeats: 1,
            inner: 5,
            by: "subject".to_owned(),
            gap: 0,
        }
    }
}

impl Splitting {
    pub fn grouping(&self) -> Grouping {
        match self.by.as_str() {
            "subject" => Grouping::Subject,
            "row" => Grouping::Row,
            "time" => Grouping::Time { gap: self.gap },
            column => Grouping::Column(column.to_owned()),
        }
    }

    pub fn check(&self) -> std::result::Result<(), Problem> {
        if self.gap > 0 && self.by != "time" {
            return Err(Problem::new(
                "gap",
                "`gap` has a meaning only with `by: time`",
                "add `by: time`, or remove `gap`",
            ));
        }
        Ok(())
    }
}

/// Units are sorted by name, so that folds do not depend on the order of the rows; under `time`, they follow the rows.
fn units(table: &Table, grouping: Grouping, side_column: Option<&str>) -> Result<Units> {
    let name = |row| match &grouping {
        Grouping::Subject => Row::field(row, "subject"),
        Grouping::Row | Grouping::Time { .. } => Ok(row.id.as_str()),
        Grouping::Column(column) => match row.field(column)? {
            "" => Err(Error::input(format!(
                "`{column}` is blank for {}, so it belongs to no fold",
                row.id
            ))
            .hint("fill it in")),
            value => Ok(value),
        },
    };
    let key = |row| {
        Ok((
            name(row)?,
            side_column
                .map(|column| Row::field(row, column))
                .transpose()?,
        ))
    };
    let keys: Vec<(&str, Option<&str>)> = table.rows.iter().map(key).collect::<Result<_>>()?;
    let order = (0..keys.len())
        .sorted_by_key(|&row| keys[row])
        .collect_vec();
    let mut members = order.chunk_by(|&a, &b| keys[a] == keys[b]).collect_vec();
    if matches!(grouping, Grouping::Time { .. }) {
        members.sort_by_key(|rows| rows[0]);
    }
    let mut of_row = vec![0; keys.len()];
    members
        .iter()
        .zip(0..)
        .for_each(|(rows, unit)| rows.iter().for_each(|&row| of_row[row] = unit));
    Ok(Units {
        names: members
            .iter()
            .map(|rows| keys[rows[0]].0.to_owned())
            .collect(),
        of_row,
        grouping,
    })
}

/// How these folds put a subject on both sides, if they do.
fn leak(table: &Table, units: &Units, folds: &[Fold], side_column: Option<&str>) -> Option<String> {
    if units.grouping == Grouping::Subject && units.names.windows(2).all(|pair| pair[0] != pair[1])
    {
        return None;
    }
    let subjects = table
        .rows
        .iter()
        .zip(&units.of_row)
        .map(|(row, &unit)| (&row.subject, unit as usize))
        .into_group_map();
    let tested = |fold: &Fold, own: &[usize]| {
        own.iter()
            .map(|&unit| fold.assignments[unit] == Assignment::Test)
            .all_equal()
    };
    let leaks = |own: &[usize]| match units.grouping {
        Grouping::Time { .. } => false,
        _ if side_column.is_some() && folds.iter().any(|fold| !tested(fold, own)) => true,
        _ => !own.iter().all_equal(),
    };
    let split = subjects
        .iter()
        .filter(|(_, own)| leaks(own))
        .map(|(subject, _)| subject)
        .sorted()
        .collect_vec();
    let cause = match (&units.grouping, side_column) {
        (Grouping::Row, _) => "`by: row`".to_owned(),
        (Grouping::Column(column), _) => format!("`by: {column}`"),
        (_, column) => format!("the column `{}`", column.unwrap_or_default()),
    };
    let (count, some) = (text::count(split.len(), "subject"), text::some(&split, 3));
    (!split.is_empty()).then(|| {
        format!("{cause} puts rows of one subject on both sides of the split ({count}: {some})")
    })
}

pub fn split(splitter: &dyn Splitter, cohort: &Cohort, context: &mut Context) -> Result<Splits> {
    let Splitting { repeats, inner, .. } = *splitter.splitting();
    let units = units(
        &cohort.table,
        splitter.splitting().grouping(),
        splitter.side_column(),
    )?;
    let design = Design::new(cohort, &units);
    for row in cohort.table.rows.iter().filter(|row| row.changes_label()) {
        context.note(
            Concern::Data,
            "With no `window`, the commonest label stands for all of {n:recording} in which it changes",
            &row.id,
        );
    }
    if splitter
        .folds()
        .unwrap_or(repeats * design.len())
        .saturating_mul(design.len())
        > MAX_PLACES
    {
        return Err(Error::input(format!(
            "{} are too many for so many folds",
            design.count(design.len())
        ))
        .hint("use `kfold` with fewer `folds` or `repeats`"));
    }
    let mut folds = Vec::new();
    for repeat in 1..=repeats {
        context.move_to(&(repeat as u64).to_le_bytes());
        for (number, test) in (1..).zip(splitter.test_units(&design, &mut context.random())?) {
            let mut fold = design.fold(&test, inner, &mut context.stream(number))?;
            (fold.repeat, fold.number) = (repeat, number);
            folds.push(fold);
        }
    }
    if matches!(units.grouping, Grouping::Time { .. }) {
        let text = "The split is by time, so every subject is on both sides. The scores are within-subject: they say \
            nothing about a new person";
        context.warn(Concern::Protocol, text);
    }
    let leak = leak(&cohort.table, &units, &folds, splitter.side_column());
    context.move_to(&[]);
    let whole = (splitter.folds_per_repeat() != Some(1))
        .then(|| design.fold(&[], inner, &mut context.random()))
        .transpose()?;
    Ok(Splits {
        units,
        folds,
        whole,
        inner,
        leak,
    })
}

/// One fold that tests on the rows that it trains on.
pub fn no_split(cohort: &Cohort) -> Result<Splits> {
    let units = units(&cohort.table, Grouping::Subject, None)?;
    let fold = Fold {
        repeat: 1,
        number: 1,
        assignments: vec![Assignment::Both; units.names.len()],
        inner: 0,
    };
    let leak = Some(
        "the learner has no split above it, so it is tested on the rows that it was trained on"
            .to_owned(),
    );
    Ok(Splits {
        units,
        folds: vec![fold],
        whole: None,
        inner: 0,
        leak,
    })
}

/// The error for a leak that was not permitted.
pub fn refuse(leak: &str) -> Error {
    Error::input(leak)
        .hint("that is a leak: a model can learn to recognize the person, and the scores would be too good")
        .hint("keep each subject on one side with `by: subject`, or set `allow_leakage: true` to reproduce a published result")
}
