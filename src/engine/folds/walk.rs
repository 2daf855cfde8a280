//! Takes one group of folds down the tree of fitted steps, to the learners at its leaves.

use super::group::Group;
use super::level::{Descent, Level, NodePart, children};
use super::{fit, learn};
use crate::engine::key::{combine, hash_of};
use crate::engine::results::NodeResult;
use crate::engine::run::{Run, Scope};
use crate::plan::{NodeId, Operation};
use rayon::prelude::*;

/// A node that fails has its failure here, and the nodes below it have nothing.
pub type NodeParts = Vec<(NodeId, NodeResult<NodePart>)>;

pub fn walk(run: &Run, scope: Scope, group: &Group) -> NodeParts {
    let Some(table) = run.done(run.plan[group.split].inputs[0]) else {
        return Vec::new();
    };
    let descent = Descent {
        run,
        scope,
        group,
        table: combine([table.content, hash_of(&group.all.splits.units)]),
    };
    visit_children(&Level::of_split(descent))
}

fn visit_children(level: &Level) -> NodeParts {
    let Descent { run, scope, .. } = level.descent;
    children(run, scope, level.id)
        .into_par_iter()
        .flat_map_iter(|id| visit(level, id))
        .collect()
}

/// Runs the node `id`, which is a child of `above`, and all below it.
fn visit(above: &Level, id: NodeId) -> NodeParts {
    let descent = above.descent;
    let mut parts = NodeParts::new();
    let own = if descent.run.plan[id].operation == Operation::Learn {
        learn::run(above, id)
    } else {
        fit::run(above, id).map(|(level, own)| {
            parts = visit_children(&level);
            own
        })
    };
    if let Err(failure) = &own {
        descent.keep_if_final(id, || Err(failure.clone()));
    }
    parts.push((id, own));
    parts
}
