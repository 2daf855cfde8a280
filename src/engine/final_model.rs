//! The model that is saved: a learner and the fitted steps above it, as the final fold left them.

use super::folds;
use super::results::{FinalPiece, NodeResult};
use super::run::Run;
use crate::data::Candidate;
use crate::plan::NodeId;
use crate::steps::fitting::State;

pub struct FinalModel<'a> {
    /// The one that tuning chose.
    pub candidate: Candidate,
    /// What each fitted step between the split and the learner learned, in order.
    pub states: Vec<&'a State>,
    /// What `Model::save` wrote.
    pub model: &'a [u8],
}

impl Run<'_> {
    /// Fits the final models of these learners. Only a sweep needs this, because there `execute`
    /// cannot know which cell will be the best. Otherwise it has fitted them all.
    pub fn refit(&self, learners: &[NodeId]) {
        let mut missing = learners.to_vec();
        missing.retain(|&id| self.final_model(id).is_none());
        if !missing.is_empty() {
            self.begin_refitting();
            folds::refit(self, &missing);
        }
    }

    /// None if the final fold has not been run for this learner.
    pub fn final_model(&self, learner: NodeId) -> Option<NodeResult<FinalModel<'_>>> {
        let mut fitted_steps = Vec::new();
        // The path starts with the split, which has no piece.
        for id in self.plan.path(learner).into_iter().skip(1) {
            match self.final_piece(id)? {
                Err(failure) => return Some(Err(failure)),
                Ok(FinalPiece::States(states)) => fitted_steps.push((id, states)),
                Ok(FinalPiece::Model { candidate, bytes }) => {
                    let mut chosen = Vec::new();
                    for (step, states) in fitted_steps {
                        let own = self.plan.candidate_at(step, learner, *candidate);
                        chosen.push(&states[own.index()]);
                    }
                    return Some(Ok(FinalModel {
                        candidate: *candidate,
                        states: chosen,
                        model: bytes,
                    }));
                }
            }
        }
        None
    }

    /// What a step learned that was permitted to see a whole table.
    pub fn state_from_all_rows(&self, id: NodeId) -> Option<&State> {
        match self.final_piece(id)? {
            Ok(FinalPiece::States(states)) => states.first(),
            _ => None,
        }
    }
}
