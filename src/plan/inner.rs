//! Inner partitions cost nothing unless something needs them.

use super::{NodeId, Operation, Plan};
use crate::steps::Action;
use itertools::Itertools;

/// Marks the nodes that need their inner partitions: a tuned path, every variant that is compared with one, and
/// those that a test compares on a single outer fold.
pub fn mark_inner(plan: &mut Plan) {
    let learners = |id| {
        plan.lineage(id)
            .into_iter()
            .filter(|&id| plan[id].operation == Operation::Learn)
    };
    let tuned = |id: &NodeId| plan[*id].operation == Operation::Learn && plan[*id].candidates > 1;
    let mut needed: Vec<NodeId> = plan.ids().filter(tuned).collect();
    for id in plan
        .ids()
        .filter(|&id| plan[id].operation == Operation::Compare)
    {
        // A cell of a sweep gets what it would get alone.
        if plan[id]
            .rivals
            .iter()
            .any(|(variant, _)| plan.cell(variant) != plan[id].variant)
        {
            continue;
        }
        let compared = learners(id).collect_vec();
        let is_test = matches!(plan[id].action(), Action::Comparison(test) if test.falls_back_on_inner_folds());
        let one_fold = |id: &NodeId| matches!(plan[plan.path(*id)[0]].action(), Action::Splitter(split) if split.folds() == Some(1));
        let any_tuned = compared.iter().any(tuned);
        needed.extend(
            compared
                .iter()
                .filter(|id| any_tuned || (is_test && compared.len() > 1 && one_fold(id))),
        );
    }
    for id in needed
        .into_iter()
        .flat_map(|id| plan.path(id))
        .collect_vec()
    {
        plan.graph[id].inner = true;
    }
}
