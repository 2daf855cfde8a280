//! How many models a plan will fit.

use super::{Operation, Plan};
use crate::steps::Action;

#[derive(Default)]
pub struct Fits {
    pub known: usize,
    /// Further fits for each unit that `leave_one_out` will find in the data.
    pub for_each_unit: usize,
}

impl Plan {
    /// Final models are not counted.
    pub fn fits(&self) -> Fits {
        let mut fits = Fits::default();
        for id in self
            .ids()
            .filter(|&id| self[id].operation == Operation::Learn)
        {
            let Action::Splitter(splitter) = self[self.path(id)[0]].action() else {
                fits.known += 1;
                continue;
            };
            let splitting = splitter.splitting();
            let inner_folds = if self[id].inner { splitting.inner } else { 0 };
            let in_a_fold = 1 + inner_folds * self[id].candidates;
            let (total, folds) = match splitter.folds() {
                Some(folds) => (&mut fits.known, folds),
                None => (&mut fits.for_each_unit, splitting.repeats),
            };
            *total = total.saturating_add(folds.saturating_mul(in_a_fold));
        }
        fits
    }
}
