//! Follows a tuning candidate up the path from a learner. `data::tuning` shows the numbering.

use super::{Node, NodeId, Plan};
use crate::data::{Candidate, TuningGrid};

impl Node {
    pub fn grid(&self) -> TuningGrid {
        let own_count = self.call.candidates.len();
        TuningGrid {
            count_above: self.candidates / own_count,
            own_count,
        }
    }
}

impl Plan {
    /// The candidate of `step` that a candidate of `learner` continues. `step` is on its path.
    pub fn candidate_at(&self, step: NodeId, learner: NodeId, candidate: Candidate) -> Candidate {
        // All the steps below `step` count as one here, with every combination of their values.
        let count_above = self[step].candidates;
        let grid = TuningGrid {
            count_above,
            own_count: self[learner].candidates / count_above,
        };
        grid.above(candidate)
    }
}
