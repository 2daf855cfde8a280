//! One item for each partition of an outer fold and each candidate of a step.

use crate::data::{Candidate, PartitionId};

/// All candidates of the outer partition come first, and then all of each inner fold in turn.
pub struct ByPartition<T> {
    candidates: usize,
    items: Vec<T>,
}

impl<T> ByPartition<T> {
    /// `items` are in that order.
    pub fn new(candidates: usize, items: Vec<T>) -> Self {
        Self { candidates, items }
    }

    pub fn get(&self, partition: PartitionId, candidate: Candidate) -> &T {
        &self.items[partition.index() * self.candidates + candidate.index()]
    }

    /// For each candidate.
    pub fn outer(&self) -> &[T] {
        &self.items[..self.candidates]
    }

    pub fn items(&self) -> &[T] {
        &self.items
    }
}
