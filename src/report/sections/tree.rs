//! The top of a decision tree, as a diagram.

use crate::data::figure::{Chart, Colour, Diagram, Figure};
use crate::data::{Cohort, ColumnSet, text};
use crate::math::learners::tree::Tree;
use crate::plan::NodeId;
use crate::report::results::{Entry, Results};
use crate::steps::Action;
use crate::steps::fitting::State;

const LEVELS_DRAWN: usize = 3;

/// None unless the learner's final model is a single tree.
pub fn figure(results: &Results, entry: &Entry, learner: NodeId) -> Option<Figure> {
    let fitted = results.run.final_model(learner)?.ok()?;
    let Action::Learner(step) = results.run.plan[learner].action() else {
        return None;
    };
    let model = step.load(fitted.model)?;
    let mut drawing = Drawing {
        tree: model.tree()?,
        states: &fitted.states,
        cohort: &entry.predictions.folds.cohort,
        diagram: Diagram::default(),
    };
    drawing.add_subtree(0, 0);
    let caption = format!(
        "The first {LEVELS_DRAWN} levels of the tree of `{}`, fitted on all training data. \
         Thresholds are in the units of the feature table; rows include any that a sampler added, \
         and shares are weighted.",
        entry.marked_name()
    );
    let chart = Chart::Diagram(drawing.diagram);
    Some(Figure::new("tree", caption, chart))
}

struct Drawing<'a> {
    tree: &'a Tree,
    /// Of the fitted steps above the tree, in order.
    states: &'a [&'a State],
    cohort: &'a Cohort,
    diagram: Diagram,
}

impl Drawing<'_> {
    fn add_subtree(&mut self, index: usize, depth: usize) {
        let node = self.tree.nodes[index];
        let rows = text::count(node.rows as usize, "row");
        let is_leaf = node.is_leaf();
        if is_leaf || depth == LEVELS_DRAWN {
            let (class, share) = self.majority(index);
            let name = self.cohort.classes()[class].clone();
            let mut lines = vec![name, format!("{:.0}% of {rows}", 100.0 * share)];
            if !is_leaf {
                lines.push("splits further".to_owned());
            }
            self.diagram.boxes.push((lines, Colour::Class(class)));
            return;
        }
        let parent_box = self.diagram.boxes.len();
        let lines = vec![self.question(node.column as usize, node.threshold), rows];
        self.diagram.boxes.push((lines, Colour::Neutral));
        // The right child is stored next to the left one.
        let left = node.left as usize;
        for (child, label) in [(left, "yes"), (left + 1, "no")] {
            let arrow = (parent_box, self.diagram.boxes.len(), label.to_owned());
            self.diagram.arrows.push(arrow);
            self.add_subtree(child, depth + 1);
        }
    }

    /// The class with the largest share of a node, and that share. The first class wins a tie.
    fn majority(&self, index: usize) -> (usize, f64) {
        let shares = self.tree.shares(index).enumerate();
        shares
            .min_by(|(_, a), (_, b)| b.total_cmp(a))
            .unwrap_or_default()
    }

    /// A split, traced back through the fitted steps for as long as they can undo it.
    fn question(&self, mut column: usize, mut threshold: f64) -> String {
        let mut states = self.states;
        while let Some((last, earlier)) = states.split_last()
            && let Some(before) = last.undo(column, threshold)
        {
            (column, threshold) = before;
            states = earlier;
        }
        let mut columns = ColumnSet::of(&self.cohort.table);
        for state in states {
            columns = state.columns(&columns);
        }
        format!("{} ≤ {}", columns.get(column).name, text::number(threshold))
    }
}
