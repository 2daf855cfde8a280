//! Progress, apart from how it is drawn.

use super::results::Effort;
use crate::plan::NodeId;
use crate::steps::Advance;

/// What the engine tells whoever draws its progress.
pub enum Event {
    /// This many more parts are about to be run or found.
    Expect(usize),
    Part(NodeId),
    Finished(NodeId, Effort),
    /// This many of the parts to come are folds of costly learners.
    ExpectCostly(usize),
    /// An epoch of such a fold, which is this share of the most that the fold can have.
    Epoch(FoldId, Advance, f64),
    CostlyOver(FoldId),
}

/// One learner's outer fold. The fit on all training data has the repeat 0.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct FoldId {
    pub node: NodeId,
    pub repeat: usize,
    pub number: usize,
}
