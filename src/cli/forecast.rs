//! How long the folds of costly learners may still take.

use crate::engine::FoldId;
use std::collections::HashMap;
use std::time::Instant;

#[derive(Default)]
pub struct Forecast {
    started: Option<Instant>,
    /// The folds that are not over yet.
    open: usize,
    /// The share that is done of each fold under way, were no fit to stop early.
    under_way: HashMap<FoldId, f64>,
    /// The same, summed over all folds so far.
    done: f64,
}

impl Forecast {
    pub fn expect(&mut self, folds: usize) {
        self.started.get_or_insert_with(Instant::now);
        self.open += folds;
    }

    /// Records another `share` of a fold. Gives the seconds that are left if every fit runs all of
    /// its epochs.
    pub fn advance(&mut self, fold: FoldId, share: f64) -> f64 {
        *self.under_way.entry(fold).or_default() += share;
        self.done += share;

        let elapsed = self.started.map(|started| started.elapsed());
        let seconds_per_fold = elapsed.unwrap_or_default().as_secs_f64() / self.done;
        let done_of_open: f64 = self.under_way.values().sum();
        let folds_left = (self.open as f64 - done_of_open).max(0.0);
        seconds_per_fold * folds_left
    }

    pub fn close(&mut self, fold: FoldId) {
        self.under_way.remove(&fold);
        self.open = self.open.saturating_sub(1);
    }
}
