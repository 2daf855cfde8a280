use super::{Classifier, GridAnswers, Learner};
use crate::math::tree::{Criterion, Cutoff, Sorted, Tree};
use crate::steps::prelude::*;

/// A classification tree, as scikit-learn's `DecisionTreeClassifier`.
///
/// Of two equally good splits, the one on the earlier column wins, and then the one with the lower threshold.
#[derive(Deserialize, Serialize, JsonSchema)]
#[serde(default)]
pub struct DecisionTree {
    /// The impurity that a split reduces.
    pub(super) criterion: Criterion,
    /// The most splits from the root to a leaf. By default, no limit.
    #[schemars(range(min = 1))]
    max_depth: Option<usize>,
    /// A node with fewer rows is not split.
    #[schemars(range(min = 2))]
    min_samples_split: usize,
    /// The fewest rows that a split may leave on either side.
    #[schemars(range(min = 1))]
    pub(super) min_samples_leaf: usize,
}

impl Default for DecisionTree {
    fn default() -> Self {
        Self { criterion: Criterion::Gini, max_depth: None, min_samples_split: 2, min_samples_leaf: 1 }
    }
}

impl DecisionTree {
    pub(super) fn cutoff(&self) -> Cutoff {
        Cutoff { max_depth: self.max_depth.unwrap_or(usize::MAX), min_split: self.min_samples_split }
    }
}

impl Step for DecisionTree {
    const METHOD: &'static str = "a decision tree";
}

impl Learner for DecisionTree {
    type Model = Tree;

    fn fit(&self, train: &Training, _: &mut Context) -> Result<Tree> {
        Ok(Sorted::new(&train.values, &train.labels, &train.weights).grow(
            self.criterion,
            self.min_samples_leaf,
            self.cutoff(),
        ))
    }

    /// Grows one tree for each criterion and leaf size, and reads it at every cut-off.
    fn predict_grid(grid: &[&Self], train: &Training, test: &Matrix, _: &mut Context) -> Result<GridAnswers> {
        let sorted = Sorted::new(&train.values, &train.labels, &train.weights);
        let loosest = grid
            .iter()
            .map(|step| step.cutoff())
            .reduce(|a, b| Cutoff { max_depth: a.max_depth.max(b.max_depth), min_split: a.min_split.min(b.min_split) });
        let mut grown = std::collections::HashMap::new();
        let answer = |step: &&Self| {
            let grow = || sorted.grow(step.criterion, step.min_samples_leaf, loosest.unwrap_or(Cutoff::NONE));
            grown.entry((step.criterion, step.min_samples_leaf)).or_insert_with(grow).predict(test, step.cutoff())
        };
        Ok(grid.iter().map(answer).collect_vec().into())
    }
}

impl Classifier for Tree {
    fn predict(&self, rows: &Matrix) -> Result<Vec<f64>> {
        Ok(Tree::predict(self, rows, Cutoff::NONE))
    }

    fn impurity_importance(&self, columns: usize) -> Option<Vec<f64>> {
        Some(self.importance(columns))
    }

    fn tree(&self) -> Option<&Tree> {
        Some(self)
    }
}
