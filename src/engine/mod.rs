//! Runs a plan: keys, cache and scheduling. It knows roles, and no step by name.

mod bounded;
mod cache;
mod event;
mod files;
mod folds;
mod interrupt;
mod key;
mod ledger;
mod lock;
mod replay;
mod results;
mod share;
mod whole;

pub use bounded::bounded;
pub use cache::{Cache, entries as cache_entries, write_whole};
pub use event::{Event, FoldId};
pub use files::read as read_input;
pub use interrupt::uninterrupted;
pub use key::PROGRAM;
pub use ledger::Ledger;
pub use lock::Lock;
pub use results::{Done, Effort, Failure, Shape, Value, Verdict};
pub use share::{Share, Stage};

use crate::data::{Concern, Error, Fault, Learned, Note, Result};
use crate::plan::{NodeId, Operation, Plan};
use crate::steps::load::InputFile;
use crate::steps::{Action, Context};
use blake3::Hash;
use cache::Head;
use itertools::Itertools;
use key::Recipe;
use rayon::prelude::*;
use results::{Final, Piece};
use serde::Serialize;
use serde::de::DeserializeOwned;
use std::collections::BTreeSet;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{Arc, Mutex, OnceLock};
use std::time::Instant;

type NodeResult<T> = std::result::Result<T, Failure>;

#[derive(Clone, Copy)]
pub enum Mode<'a> {
    Full,
    /// Finds what is cached, and computes nothing.
    Dry,
    /// Computes one share of the parts that are missing, and what those need.
    Share(&'a Share),
    /// Runs these nodes alone, for their test predictions, and keeps no hash of anything.
    Replay(&'a BTreeSet<NodeId>),
}

#[derive(Default)]
struct Slot {
    effort: Mutex<Effort>,
    files: OnceLock<Vec<(InputFile, Hash)>>,
    outcome: OnceLock<NodeResult<Done>>,
    piece: OnceLock<NodeResult<Piece>>,
}

pub struct Run<'a> {
    pub plan: &'a Plan,
    cache: &'a Cache,
    observe: &'a (dyn Fn(Event) + Sync),
    mode: Mode<'a>,
    /// The hash of each node's recipe.
    recipes: Arc<[Hash]>,
    slots: Vec<Slot>,
    /// Once `refit` has begun, all further effort is counted here.
    refitting: OnceLock<Mutex<Effort>>,
}

impl<'a> Run<'a> {
    /// Runs every node. A failure stops only the nodes below it.
    pub fn execute(
        plan: &'a Plan,
        cache: &'a Cache,
        observe: &'a (dyn Fn(Event) + Sync),
        mode: Mode<'a>,
    ) -> Self {
        let mut run = Self::empty(plan, cache, observe, mode);
        run.recipes = plan
            .ids()
            .map(|id| {
                key::combine(
                    [Recipe::of(&plan[id]).hash()]
                        .into_iter()
                        .chain(run.own_files(id)),
                )
            })
            .collect();
        run.advance(plan.ids().collect());
        run
    }

    /// The hashes of the files that a learner names. One that cannot be read fails the node.
    fn own_files(&self, id: NodeId) -> Vec<Hash> {
        let named = self.plan[id].call.candidates.iter().flat_map(|step| {
            if let Action::Learner(step) = step {
                step.files()
            } else {
                Vec::new()
            }
        });
        let read = |file: InputFile| files::read(&file).map(|bytes| (file, blake3::hash(&bytes)));
        match named
            .unique_by(|file| file.name.clone())
            .map(read)
            .collect::<Result<Vec<_>>>()
        {
            Ok(files) if files.is_empty() => {}
            Ok(files) => self.read(id, files),
            Err(error) => self.settle(id, Err(blame(id)(error))),
        }
        self.files(id)
            .iter()
            .map(|(file, hash)| key::hash_of(&(&file.name, hash)))
            .collect()
    }

    fn empty(
        plan: &'a Plan,
        cache: &'a Cache,
        observe: &'a (dyn Fn(Event) + Sync),
        mode: Mode<'a>,
    ) -> Self {
        let slots = plan.ids().map(|_| Slot::default()).collect();
        Self {
            plan,
            cache,
            observe,
            mode,
            recipes: Arc::default(),
            slots,
            refitting: OnceLock::new(),
        }
    }

    fn advance(&self, mut waiting: Vec<NodeId>) {
        while !waiting.is_empty() {
            let is_ready = |id: &NodeId| {
                self.plan[*id]
                    .inputs
                    .iter()
                    .all(|&input| self.is_settled(input))
            };
            self.wave(&waiting.iter().copied().filter(is_ready).collect_vec());
            waiting.retain(|&id| !self.is_settled(id));
        }
    }

    /// Fits the final models of these learners. Without a sweep, `execute` has fitted all of them already.
    pub fn refit(&self, learners: &[NodeId]) {
        let missing = learners
            .iter()
            .copied()
            .filter(|&id| self.final_model(id).is_none())
            .collect_vec();
        if !missing.is_empty() {
            self.refitting.get_or_init(Mutex::default);
            folds::refit(self, &missing);
        }
    }

    pub fn refit_effort(&self) -> Option<Effort> {
        self.refitting.get()?.lock().map(|effort| *effort).ok()
    }

    fn share(&self) -> Option<&'a Share> {
        if let Mode::Share(share) = self.mode {
            Some(share)
        } else {
            None
        }
    }

    /// Leaves a part of a shared run to another process, unless this one `owns` it.
    fn claim(&self, stage: Stage, owns: impl FnOnce(&Share) -> bool) -> Result<()> {
        if self
            .share()
            .is_none_or(|share| share.works_on(stage) && owns(share))
        {
            Ok(())
        } else {
            Err(deferred())
        }
    }

    fn is_replay(&self) -> bool {
        matches!(self.mode, Mode::Replay(_))
    }

    /// The files that a loader read, with their hashes.
    pub fn files(&self, id: NodeId) -> &[(InputFile, Hash)] {
        self.slots[id.index()]
            .files
            .get()
            .map_or(&[], Vec::as_slice)
    }

    fn read(&self, id: NodeId, files: Vec<(InputFile, Hash)>) {
        self.slots[id.index()].files.get_or_init(|| files);
    }

    /// Whether every part of this node and of those above it was found in the cache.
    pub fn is_cached(&self, id: NodeId) -> bool {
        self.done(id).is_some()
            && self
                .plan
                .lineage(id)
                .into_iter()
                .all(|id| self.effort(id).parts_run == 0)
    }

    /// Runs nodes whose inputs are there. Files and folds go down all of their steps at once, while they are in memory.
    fn wave(&self, ready: &[NodeId]) {
        let of = |operations: &[Operation]| {
            ready
                .iter()
                .copied()
                .filter(|&id| operations.contains(&self.plan[id].operation))
                .collect_vec()
        };
        let (loaders, fitted) = (
            of(&[Operation::Load]),
            of(&[Operation::Fit, Operation::Learn]),
        );
        let single = ready
            .iter()
            .copied()
            .filter(|id| loaders.binary_search(id).is_err() && fitted.binary_search(id).is_err())
            .collect_vec();
        (self.observe)(Event::Expect(single.len()));
        rayon::scope(|scope| {
            scope.spawn(|_| files::run(self, &loaders));
            scope.spawn(|_| {
                folds::run(
                    self,
                    &fitted
                        .iter()
                        .map(|&id| self.plan[id].inputs[0])
                        .unique()
                        .collect_vec(),
                )
            });
            single
                .par_iter()
                .for_each(|&id| self.settle(id, whole::run(self, id)));
        });
    }

    fn is_settled(&self, id: NodeId) -> bool {
        self.slots[id.index()].outcome.get().is_some()
    }

    fn settle(&self, id: NodeId, outcome: NodeResult<Done>) {
        if self.slots[id.index()].outcome.set(outcome).is_ok() {
            (self.observe)(Event::Finished(id, self.effort(id)));
        }
    }

    pub fn result(&self, id: NodeId) -> NodeResult<&Done> {
        self.slots[id.index()]
            .outcome
            .get()
            .expect("inputs run first")
            .as_ref()
            .map_err(Failure::clone)
    }

    pub fn done(&self, id: NodeId) -> Option<&Done> {
        self.result(id).ok()
    }

    pub fn effort(&self, id: NodeId) -> Effort {
        self.slots[id.index()]
            .effort
            .lock()
            .map(|effort| *effort)
            .unwrap_or_default()
    }

    /// A learner's final model, if it has been fitted.
    pub fn final_model(&self, learner: NodeId) -> Option<NodeResult<Final<'_>>> {
        let mut learned = Vec::new();
        let path = self.plan.path(learner);
        let pieces = path[1..].iter().map(|id| {
            self.slots[id.index()]
                .piece
                .get()
                .map(|piece| piece.as_ref().map_err(Failure::clone))
        });
        let pieces: Vec<&Piece> = match pieces.map_while(|piece| piece).try_collect() {
            Ok(pieces) => pieces,
            Err(failure) => return Some(Err(failure)),
        };
        let &Piece::Model {
            candidate,
            ref bytes,
        } = *pieces.last()?
        else {
            return None;
        };
        for (&id, piece) in path[1..].iter().zip(pieces) {
            if let Piece::Learned(paths) = piece {
                learned.push(&paths[self.plan.path_in(learner, candidate, id)]);
            }
        }
        Some(Ok(Final {
            candidate,
            learned,
            model: bytes,
        }))
    }

    /// What a step learned that was permitted to see a whole table.
    pub fn learned_from_all(&self, id: NodeId) -> Option<&Learned> {
        let Ok(Piece::Learned(learned)) = self.slots[id.index()].piece.get()? else {
            return None;
        };
        learned.first()
    }

    /// The nodes that failed by themselves, and not through an input.
    pub fn failures(&self) -> impl Iterator<Item = Failure> {
        self.plan.ids().filter_map(|id| {
            self.result(id)
                .err()
                .filter(|failure| failure.node == id && !failure.is_deferred())
        })
    }

    /// Whether a permitted leak lies at or above this node.
    pub fn is_leaky(&self, id: NodeId) -> bool {
        let leaks = |done: &Done| {
            done.warnings
                .iter()
                .any(|warning| warning.concern == Concern::Leak)
        };
        self.plan
            .lineage(id)
            .into_iter()
            .any(|id| self.done(id).is_some_and(leaks))
    }

    /// The key of one of a node's parts, given the content of what that part reads.
    fn key(&self, id: NodeId, inputs: impl IntoIterator<Item = Hash>) -> Hash {
        key::combine([self.recipes[id.index()]].into_iter().chain(inputs))
    }

    fn context(&self, id: NodeId) -> Context<'a> {
        Context::new(self.plan[id].call.kind.name, &self.plan[id].settings)
    }

    fn count(&self, id: NodeId, change: impl FnOnce(&mut Effort)) {
        if let Ok(mut effort) = self
            .refitting
            .get()
            .unwrap_or(&self.slots[id.index()].effort)
            .lock()
        {
            change(&mut effort);
        }
    }

    fn found(&self, id: NodeId) {
        self.count(id, |effort| effort.parts_cached += 1);
        (self.observe)(Event::Part(id));
    }

    /// Runs one part, and gives its notes without repeats.
    fn compute<T>(
        &self,
        id: NodeId,
        work: impl FnOnce(&mut Context<'a>) -> Result<T>,
    ) -> NodeResult<(T, Vec<Note>)> {
        let (started, mut context) = (Instant::now(), self.context(id));
        let work = || match self.mode {
            Mode::Dry => Err(deferred()),
            _ => work(&mut context),
        };
        let result = catch_unwind(AssertUnwindSafe(work)).unwrap_or_else(|_| {
            Err(Error::step("this step hit a fault in foldwise")
                .hint("please report it, with the experiment file"))
        });
        self.count(id, |effort| {
            effort.parts_run += 1;
            effort.seconds += started.elapsed().as_secs_f64();
        });
        (self.observe)(Event::Part(id));
        let result = result.map_err(blame(id));
        if let (Some(share), Some(stage)) = (self.share(), Stage::of(self.plan[id].operation)) {
            share.record(id, stage, result.as_ref().err());
        }
        Ok((result?, context.notes.into_iter().unique().collect()))
    }

    /// One part, from the cache if it is there.
    fn part<T: Serialize + DeserializeOwned>(
        &self,
        id: NodeId,
        key: Hash,
        work: impl FnOnce(&mut Context<'a>) -> Result<T>,
    ) -> NodeResult<(Head<()>, T)> {
        if let Some(entry) = self.cache.get(key) {
            self.found(id);
            return Ok(entry);
        }
        let (value, notes) = self.compute(id, work)?;
        let bytes = if self.is_replay() {
            Vec::new()
        } else {
            key::encode(&value)
        };
        let head = Head {
            content: blake3::hash(&bytes),
            notes,
            summary: (),
        };
        self.cache.put(key, &head, &bytes);
        Ok((head, value))
    }

    /// A node's result from its value and the notes of all of its parts.
    fn finish(&self, id: NodeId, value: Value, content: Hash, notes: &[Note]) -> NodeResult<Done> {
        let step = self.plan[id]
            .call
            .first
            .as_ref()
            .expect("a checked call is built");
        Ok(Done {
            value,
            content,
            warnings: (step.review)(notes).map_err(blame(id))?,
        })
    }
}

fn deferred() -> Error {
    Error {
        fault: Fault::Deferred,
        ..Error::step("not computed yet")
    }
}

fn blame(node: NodeId) -> impl Fn(Error) -> Failure {
    move |error| Failure {
        node,
        error: Arc::new(error),
    }
}
