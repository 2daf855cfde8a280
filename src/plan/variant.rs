//! Axes, and a choice on each.

use itertools::{EitherOrBoth, Itertools};

#[derive(Clone, Debug)]
pub struct Axis {
    /// The step's name, or `step.parameter`.
    pub name: String,
    pub values: Vec<String>,
    /// Made by `sweep`, and not by `compare`.
    pub swept: bool,
}

/// `(axis, value)` for each axis upstream, in the order of the axes.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Variant(Vec<(usize, usize)>);

impl FromIterator<(usize, usize)> for Variant {
    fn from_iter<I: IntoIterator<Item = (usize, usize)>>(choices: I) -> Self {
        Self(choices.into_iter().sorted().collect())
    }
}

impl Variant {
    pub fn choices(&self) -> &[(usize, usize)] {
        &self.0
    }

    pub fn value(&self, axis: usize) -> Option<usize> {
        self.0
            .iter()
            .find(|choice| choice.0 == axis)
            .map(|choice| choice.1)
    }

    /// The choices of both, unless they differ on an axis that they share.
    pub fn merged(&self, other: &Self) -> Option<Self> {
        let choices = self
            .0
            .iter()
            .merge_join_by(&other.0, |a, b| a.0.cmp(&b.0))
            .map(|pair| match pair {
                EitherOrBoth::Both(a, b) => (a == b).then_some(*a),
                EitherOrBoth::Left(only) | EitherOrBoth::Right(only) => Some(*only),
            });
        choices.collect::<Option<_>>().map(Self)
    }

    pub fn agrees_with(&self, other: &Self) -> bool {
        self.0
            .iter()
            .all(|&(axis, value)| other.value(axis).is_none_or(|theirs| theirs == value))
    }

    pub fn only(&self, keep: impl Fn(usize) -> bool) -> Self {
        Self(
            self.0
                .iter()
                .copied()
                .filter(|choice| keep(choice.0))
                .collect(),
        )
    }

    /// The choices that both make.
    pub fn shared(&self, other: &Self) -> Self {
        self.only(|axis| self.value(axis) == other.value(axis))
    }

    /// Such as `smote/tree`, or `best.k=10/smote/tree` under a sweep; empty with no axis.
    pub fn name(&self, axes: &[Axis]) -> String {
        let (swept, compared): (Vec<_>, Vec<_>) =
            self.0.iter().partition(|choice| axes[choice.0].swept);
        let swept = swept.into_iter().map(|&(axis, value): &(usize, usize)| {
            format!("{}={}", axes[axis].name, axes[axis].values[value])
        });
        swept
            .chain(
                compared
                    .into_iter()
                    .map(|&(axis, value)| axes[axis].values[value].clone()),
            )
            .join("/")
    }
}
