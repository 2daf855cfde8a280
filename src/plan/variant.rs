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
        let &(_, value) = self.0.iter().find(|&&(own, _)| own == axis)?;
        Some(value)
    }

    pub(super) fn has(&self, axis: usize) -> bool {
        self.value(axis).is_some()
    }

    /// The choices of both, unless they differ on an axis that they share.
    pub fn merged(&self, other: &Self) -> Option<Self> {
        let mut choices = Vec::new();
        for pair in self
            .0
            .iter()
            .merge_join_by(&other.0, |(a, _), (b, _)| a.cmp(b))
        {
            match pair {
                EitherOrBoth::Both(ours, theirs) if ours != theirs => return None,
                EitherOrBoth::Both(choice, _)
                | EitherOrBoth::Left(choice)
                | EitherOrBoth::Right(choice) => choices.push(*choice),
            }
        }
        Some(Self(choices))
    }

    /// Whether both choose the same on every axis that they share.
    pub fn agrees_with(&self, other: &Self) -> bool {
        self.0
            .iter()
            .all(|&(axis, value)| other.value(axis).is_none_or(|theirs| theirs == value))
    }

    /// Its choices on the axes that `keep` accepts.
    pub fn only(&self, keep: impl Fn(usize) -> bool) -> Self {
        let kept = self.0.iter().filter(|&&(axis, _)| keep(axis));
        Self(kept.copied().collect())
    }

    /// The choices that both make.
    pub fn shared(&self, other: &Self) -> Self {
        self.only(|axis| self.value(axis) == other.value(axis))
    }

    /// Such as `smote/tree`, or `best.k=10/smote/tree` under a sweep; empty with no axis.
    pub fn name(&self, axes: &[Axis]) -> String {
        let mut swept = Vec::new();
        let mut compared = Vec::new();
        for &(axis, value) in &self.0 {
            let axis = &axes[axis];
            let value = &axis.values[value];
            if axis.swept {
                swept.push(format!("{}={value}", axis.name));
            } else {
                compared.push(value.clone());
            }
        }
        swept.iter().chain(&compared).join("/")
    }
}
