//! A table with its outer and inner partitions.

use super::{Column, Error, Result, Table, text};
use indexmap::IndexMap;
use itertools::Itertools;
use serde::{Deserialize, Serialize};
use std::borrow::Cow;
use std::ops::Range;
use std::sync::Arc;

/// A table whose labels are numbered.
#[derive(Clone, Debug)]
pub struct Cohort {
    pub table: Arc<Table>,
    /// Sorted.
    pub classes: Vec<String>,
    /// For each row, its place in `classes`.
    pub labels: Vec<u32>,
}

impl Cohort {
    pub fn new(table: Arc<Table>) -> Result<Self> {
        if let Some(row) = table.rows.iter().find(|row| row.label.is_empty()) {
            return Err(Error::input(format!("row {} has no label", row.id))
                .hint("give it one, or drop such rows with `filter` or `relabel`"));
        }
        let classes = table.classes();
        if classes.len() < 2 {
            return Err(
                Error::input(format!("every row has the label {}", text::names(&classes)))
                    .hint("a study needs two classes or more: check the loader's `label`"),
            );
        }
        let labels = table
            .rows
            .iter()
            .map(|row| classes.partition_point(|class| *class < row.label) as u32)
            .collect();
        Ok(Self {
            table,
            classes,
            labels,
        })
    }

    /// Of two classes, the one that is `named`, else the one with fewer rows, else the later. None with more classes.
    pub fn positive(&self, named: Option<&str>) -> Result<Option<usize>> {
        let find = |name: &str| {
            self.classes
                .iter()
                .position(|class| class == name)
                .ok_or_else(|| {
                    Error::input(format!("`positive` is `{name}`, but no row has that label")).hint(
                        text::suggest(name, self.classes.iter().map(String::as_str), "classes"),
                    )
                })
        };
        let named = named.map(find).transpose()?;
        let rarer = || {
            usize::from(
                2 * self.labels.iter().filter(|&&label| label == 1).count() <= self.labels.len(),
            )
        };
        Ok((self.classes.len() == 2).then(|| named.unwrap_or_else(rarer)))
    }

    /// A column by its id: the table's columns come first, and components that a step makes follow them.
    pub fn column(&self, id: u32) -> Cow<'_, Column> {
        Column::by_id(&self.table.columns, id)
    }
}

/// What stays whole when rows are divided.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Grouping {
    Subject,
    Column(String),
    Row,
    /// Contiguous stretches, with `gap` rows left out of training on each side of a held-out one.
    Time {
        gap: usize,
    },
}

/// The things that are assigned to folds.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Units {
    pub grouping: Grouping,
    pub names: Vec<String>,
    /// For each row of the table, its place in `names`.
    pub of_row: Vec<u32>,
}

/// Where a unit stands in one outer fold.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Assignment {
    Test,
    /// In training, and held out by this inner fold.
    Train(u16),
    /// Too near a test row in time.
    Unused,
    /// Trained on and tested on, which only `allow_leakage` permits.
    Both,
}

impl Assignment {
    pub fn is_tested(self) -> bool {
        matches!(self, Self::Test | Self::Both)
    }

    pub fn is_trained_on(self) -> bool {
        matches!(self, Self::Train(_) | Self::Both)
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Fold {
    /// From 1; 0 for the fit on all training data.
    pub repeat: usize,
    /// From 1.
    pub number: usize,
    /// One for each unit.
    pub assignments: Vec<Assignment>,
    /// The number of inner folds; 0 where the training units cannot be divided.
    pub inner: usize,
}

impl Fold {
    pub fn test_units(&self) -> Vec<usize> {
        self.assignments
            .iter()
            .positions(|place| place.is_tested())
            .collect()
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Splits {
    pub units: Units,
    /// By repeat, then by number.
    pub folds: Vec<Fold>,
    /// Every unit in training, for the final model. None where the first fold's model is the final one.
    pub whole: Option<Fold>,
    /// The number of inner folds that was asked for.
    pub inner: usize,
    /// How these folds let a subject be on both sides, if `allow_leakage` permitted that.
    pub leak: Option<String>,
}

/// Row numbers, ascending.
#[derive(Clone, Debug, Default)]
pub struct Partition {
    pub train: Vec<u32>,
    pub test: Vec<u32>,
}

impl Units {
    /// The rows to train on and to test on, given for each unit whether it is trained on and whether it is held out.
    pub fn partition(&self, table: &Table, sides: impl Fn(usize) -> (bool, bool)) -> Partition {
        let mut partition = Partition {
            train: Vec::with_capacity(self.of_row.len()),
            test: Vec::new(),
        };
        for (row, &unit) in self.of_row.iter().enumerate() {
            let (trained, held_out) = sides(unit as usize);
            if trained {
                partition.train.push(row as u32);
            }
            if held_out && !table.rows[row].train_only {
                partition.test.push(row as u32);
            }
        }
        if let Grouping::Time { gap } = self.grouping {
            let near = near_in_time(table, &partition.test, gap);
            partition.train.retain(|&row| !near[row as usize]);
        }
        partition
    }
}

/// For each row, whether it overlaps one of `held_out` or lies within `gap` scored rows of it in the same recording.
fn near_in_time(table: &Table, held_out: &[u32], gap: usize) -> Vec<bool> {
    let rows = &table.rows;
    let mut near = vec![false; rows.len()];
    for &centre in held_out {
        let (centre, held) = (centre as usize, &rows[centre as usize]);
        let mut mark = |outwards: &mut dyn Iterator<Item = usize>| {
            let mut left = gap;
            for index in outwards.take_while(|&index| rows[index].recording == held.recording) {
                let row = &rows[index];
                let shared = (row.offset + row.length).min(held.offset + held.length)
                    - row.offset.max(held.offset);
                if left == 0 && shared <= 1e-9 {
                    break;
                }
                near[index] = true;
                left = left.saturating_sub(usize::from(!row.train_only));
            }
        };
        mark(&mut (0..centre).rev());
        mark(&mut (centre + 1..rows.len()));
    }
    near
}

#[derive(Clone, Debug)]
pub struct Folds {
    pub cohort: Cohort,
    pub splits: Splits,
}

impl Folds {
    /// The outer partition of a fold, or one of its inner partitions.
    pub fn partition(&self, fold: &Fold, inner: Option<usize>) -> Partition {
        self.splits.units.partition(&self.cohort.table, |unit| {
            match (fold.assignments[unit], inner) {
                (Assignment::Unused, _) | (Assignment::Test, Some(_)) => (false, false),
                (Assignment::Test, None) => (false, true),
                (Assignment::Train(_), None) => (true, false),
                (Assignment::Both, _) => (true, true),
                (Assignment::Train(own), Some(inner)) => {
                    (own as usize != inner, own as usize == inner)
                }
            }
        })
    }

    /// The fold in which the final model is fitted.
    pub fn final_fold(&self) -> &Fold {
        self.splits.whole.as_ref().unwrap_or(&self.splits.folds[0])
    }

    pub fn repeats(&self) -> usize {
        self.splits.folds.last().map_or(0, |fold| fold.repeat)
    }

    /// The outer folds of each repeat, as indices into `splits.folds`.
    pub fn by_repeat(&self) -> impl Iterator<Item = Range<usize>> {
        let mut end = 0;
        self.splits
            .folds
            .chunk_by(|a, b| a.repeat == b.repeat)
            .map(move |repeat| {
                end += repeat.len();
                end - repeat.len()..end
            })
    }

    /// The outer folds, with those of identical repeats together. Two repeats are identical if they test the same
    /// units together, as all do under leave-one-out. Each entry lists one fold's copies, by their indices.
    pub fn distinct_folds(&self) -> Vec<Vec<usize>> {
        type TestUnits = Vec<usize>;
        type Copies = Vec<usize>;
        let mut by_division: IndexMap<Vec<TestUnits>, Vec<Copies>> = IndexMap::new();
        for repeat in self.by_repeat() {
            // Sorted by their test units, the folds of identical repeats line up.
            let folds = repeat
                .map(|index| (self.splits.folds[index].test_units(), index))
                .sorted();
            let (division, indices): (Vec<TestUnits>, Vec<usize>) = folds.unzip();
            let copies = by_division
                .entry(division)
                .or_insert_with(|| vec![Copies::new(); indices.len()]);
            for (copies, index) in copies.iter_mut().zip(indices) {
                copies.push(index);
            }
        }
        by_division.into_values().flatten().sorted().collect()
    }

    /// The number of units if they are groups of whole subjects, such as families or sites.
    pub fn groups_of_subjects(&self) -> Option<usize> {
        let units = &self.splits.units;
        let subjects = self
            .cohort
            .table
            .rows
            .iter()
            .map(|row| &row.subject)
            .unique();
        let is_by_column =
            matches!(units.grouping, Grouping::Column(_)) && self.splits.leak.is_none();
        (is_by_column && units.names.len() < subjects.count()).then_some(units.names.len())
    }

    /// Whether both test the same units in each fold, so that their scores can be paired.
    pub fn pairs_with(&self, other: &Folds) -> bool {
        let tested = |place: &Assignment| place.is_tested();
        let same = |(a, b): (&Fold, &Fold)| {
            a.assignments
                .iter()
                .map(tested)
                .eq(b.assignments.iter().map(tested))
        };
        let (ours, theirs) = (&self.splits, &other.splits);
        std::ptr::eq(self, other)
            || (self.cohort.classes == other.cohort.classes
                && ours.units.names == theirs.units.names
                && ours.folds.len() == theirs.folds.len()
                && ours.folds.iter().zip(&theirs.folds).all(same))
    }

    /// Whether every fold tests a single unit.
    pub fn leaves_one_out(&self) -> bool {
        let single = |fold: &Fold| {
            fold.assignments
                .iter()
                .filter(|&&place| place == Assignment::Test)
                .exactly_one()
                .is_ok()
        };
        self.splits.folds.len() > self.repeats() && self.splits.folds.iter().all(single)
    }
}
