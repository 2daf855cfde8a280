//! Follows a tuning candidate up the path from a learner. `data::tuning` shows the numbering.

use super::{Node, NodeId, Plan};
use crate::data::{Candidate, TuningGrid};

impl Node {
    pub fn grid(&self) -> TuningGrid {
        let own = self.call.candidates.len();
        TuningGrid {
            above: self.candidates / own,
            own,
        }
    }
}

impl Plan {
    /// The candidate of `step` that a candidate of `learner` continues. `step` is on its path.
    pub fn candidate_at(&self, step: NodeId, learner: NodeId, candidate: Candidate) -> Candidate {
        // All the steps below `step` count as one here, with every combination of their values.
        let above = self[step].candidates;
        let own = self[learner].candidates / above;
        TuningGrid { above, own }.above(candidate)
    }
}
