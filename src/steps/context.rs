//! What a step is given beside its input.

use crate::data::{Concern, Metric, Note, Result};
use crate::math::random::Random;
use rayon::prelude::*;
use serde::{Deserialize, Serialize};
use std::sync::Arc;

/// Which of the experiment's settings a step depends on.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Reads {
    pub seed: bool,
    /// `metric` and `positive`.
    pub scoring: bool,
}

impl Reads {
    pub const NOTHING: Self = Self {
        seed: false,
        scoring: false,
    };
    pub const SEED: Self = Self {
        seed: true,
        scoring: false,
    };
    pub const SCORING: Self = Self {
        seed: false,
        scoring: true,
    };
    pub const ALL: Self = Self {
        seed: true,
        scoring: true,
    };
}

/// The experiment's settings. A step sees only those that it declares, which are the ones in its cache key, so it
/// cannot depend on one that is not.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Settings {
    pub seed: u64,
    pub metric: Metric,
    pub positive: Option<String>,
}

impl Settings {
    pub fn narrowed(&self, reads: Reads) -> Self {
        let seed = if reads.seed { self.seed } else { 0 };
        if reads.scoring {
            Self {
                seed,
                ..self.clone()
            }
        } else {
            Self {
                seed,
                ..Self::default()
            }
        }
    }
}

/// An epoch that a long fit has finished.
#[derive(Clone, Copy)]
pub struct Advance {
    /// From 1.
    pub epoch: usize,
    /// The most that there will be.
    pub epochs: usize,
    pub loss: f64,
}

pub struct Context<'a> {
    pub settings: &'a Settings,
    pub notes: Vec<Note>,
    /// With `NAMES_INPUTS`, the step that each table comes from, or that the recording does.
    pub inputs: &'a [String],
    pub listener: Option<Arc<dyn Fn(Advance) + Send + Sync + 'a>>,
    kind: &'static str,
    place: Vec<u8>,
}

impl<'a> Context<'a> {
    pub fn new(kind: &'static str, settings: &'a Settings) -> Self {
        Self {
            settings,
            notes: Vec::new(),
            inputs: &[],
            listener: None,
            kind,
            place: Vec::new(),
        }
    }

    pub fn report(&self, advance: Advance) {
        self.listener.iter().for_each(|listener| listener(advance));
    }

    /// Names the recording or partition at hand.
    pub fn move_to(&mut self, place: &[u8]) {
        place.clone_into(&mut self.place);
    }

    /// The start of the stream for this seed, step kind and place. It needs `Reads::SEED`.
    pub fn random(&self) -> Random {
        self.stream(0)
    }

    /// One of many independent streams, for pieces of work whose order must not matter.
    pub fn stream(&self, index: usize) -> Random {
        Random::new(
            self.settings.seed,
            self.kind,
            &[&self.place[..], &(index as u64).to_le_bytes()].concat(),
        )
    }

    /// Runs `work` on each item in parallel. Results, notes and the first error all follow the order of the items.
    pub fn each<I: IndexedParallelIterator, T: Send>(
        &mut self,
        items: I,
        work: impl Fn(I::Item, &mut Context<'a>) -> Result<T> + Sync,
    ) -> Result<Vec<T>> {
        let run = |item| {
            let mut own = Self {
                notes: Vec::new(),
                listener: self.listener.clone(),
                place: self.place.clone(),
                ..*self
            };
            (work(item, &mut own), own.notes)
        };
        let done: Vec<_> = items.map(run).collect();
        let keep_notes = |(result, notes)| {
            self.notes.extend(notes);
            result
        };
        done.into_iter().map(keep_notes).collect()
    }

    /// Says that `text` happened to `item`; see [`Note`].
    pub fn note(&mut self, concern: Concern, text: impl Into<String>, item: impl Into<String>) {
        self.notes.push(Note {
            concern,
            text: text.into(),
            item: item.into(),
        });
    }

    /// A warning that needs no list of items, as a sentence without its full stop.
    pub fn warn(&mut self, concern: Concern, text: impl Into<String>) {
        self.note(concern, text, "");
    }
}
