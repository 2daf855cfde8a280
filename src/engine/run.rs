//! The state of one run: what is known so far about each node.

use super::cache::Cache;
use super::event::Event;
use super::key::{Recipe, combine, hash_of};
use super::results::{Done, Effort, Failure, FinalPiece, NodeResult, blame};
use super::share::Share;
use crate::data::{Concern, Fold, Folds, Result};
use crate::plan::{NodeId, Plan};
use crate::steps::fitting::Detail;
use crate::steps::load::InputFile;
use crate::steps::{Action, Context};
use blake3::Hash;
use itertools::Itertools;
use std::collections::BTreeSet;
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

/// Which of the parts that are missing from the cache are computed.
#[derive(Clone, Copy)]
pub enum Mode<'a> {
    /// All.
    Full,
    /// None: the run only finds what is cached.
    Dry,
    /// Those of one share, and what they need.
    Share(&'a Share),
}

/// What is wanted of the nodes inside folds.
#[derive(Clone, Copy)]
pub struct Scope<'a> {
    /// The nodes to run, if not all.
    pub nodes: Option<&'a BTreeSet<NodeId>>,
    pub detail: Detail,
}

impl Scope<'_> {
    pub const EVERYTHING: Self = Self {
        nodes: None,
        detail: Detail::Full,
    };

    pub fn includes(&self, id: NodeId) -> bool {
        self.nodes.is_none_or(|nodes| nodes.contains(&id))
    }

    /// The fold whose fitted steps and model are kept, if any is.
    pub fn final_fold<'f>(&self, folds: &'f Folds) -> Option<&'f Fold> {
        (self.detail == Detail::Full).then(|| folds.final_fold())
    }
}

/// All but the effort is written once.
#[derive(Default)]
struct NodeState {
    effort: Mutex<Effort>,
    files: OnceLock<Vec<(InputFile, Hash)>>,
    result: OnceLock<NodeResult<Done>>,
    final_piece: OnceLock<NodeResult<FinalPiece>>,
    is_leaky: OnceLock<bool>,
}

pub type Observer<'a> = &'a (dyn Fn(Event) + Sync);

pub struct Run<'a> {
    pub plan: &'a Plan,
    pub(super) cache: &'a Cache,
    pub(super) observe: Observer<'a>,
    pub(super) mode: Mode<'a>,
    pub(super) scope: Scope<'a>,
    /// For each node, the hash of its recipe.
    recipes: Arc<[Hash]>,
    nodes: Vec<NodeState>,
    /// Once `refit` has begun, all further effort is counted here.
    refitting: OnceLock<Mutex<Effort>>,
}

impl<'a> Run<'a> {
    /// A run in which nothing has been computed.
    pub(super) fn new(
        plan: &'a Plan,
        cache: &'a Cache,
        observe: Observer<'a>,
        mode: Mode<'a>,
    ) -> Self {
        let mut run = Self {
            plan,
            cache,
            observe,
            mode,
            scope: Scope::EVERYTHING,
            recipes: Arc::default(),
            nodes: plan.ids().map(|_| NodeState::default()).collect(),
            refitting: OnceLock::new(),
        };
        run.recipes = plan.ids().map(|id| run.hash_recipe(id)).collect();
        run
    }

    /// Another run of the same plan, which reports no progress.
    pub(super) fn again<'b>(&self, cache: &'b Cache, scope: Scope<'b>) -> Run<'b>
    where
        'a: 'b,
    {
        // A key does not say how much detail its part has.
        assert!(cache.is_off() || scope.detail == Detail::Full);
        Run {
            plan: self.plan,
            cache,
            observe: &|_| {},
            mode: Mode::Full,
            scope,
            recipes: self.recipes.clone(),
            nodes: self.plan.ids().map(|_| NodeState::default()).collect(),
            refitting: OnceLock::new(),
        }
    }

    /// A node's recipe with the files that it names, such as the script of a `command`. A file that
    /// cannot be read fails the node.
    fn hash_recipe(&self, id: NodeId) -> Hash {
        match self.hash_named_files(id) {
            Ok(files) if files.is_empty() => {}
            Ok(files) => self.record_files(id, files),
            Err(error) => self.settle(id, Err(blame(id)(error))),
        }
        let recipe = Recipe::of(&self.plan[id]).hash();
        let files = self.files(id).iter();
        let files = files.map(|(file, hash)| hash_of(&(&file.name, hash)));
        combine([recipe].into_iter().chain(files))
    }

    fn hash_named_files(&self, id: NodeId) -> Result<Vec<(InputFile, Hash)>> {
        let mut named = Vec::new();
        for candidate in &self.plan[id].call.candidates {
            if let Action::Learner(learner) = candidate {
                named.extend(learner.files());
            }
        }
        let mut hashed = Vec::new();
        for file in named.into_iter().unique_by(|file| file.name.clone()) {
            let hash = blake3::hash(&file.read()?);
            hashed.push((file, hash));
        }
        Ok(hashed)
    }

    pub(super) fn recipe(&self, id: NodeId) -> Hash {
        self.recipes[id.index()]
    }

    pub(super) fn context(&self, id: NodeId) -> Context<'a> {
        Context::new(self.plan[id].call.kind.name, &self.plan[id].settings)
    }

    pub(super) fn share(&self) -> Option<&'a Share> {
        match self.mode {
            Mode::Share(share) => Some(share),
            Mode::Full | Mode::Dry => None,
        }
    }

    /// Gives a node its result, unless it has one.
    pub(super) fn settle(&self, id: NodeId, result: NodeResult<Done>) {
        if self.nodes[id.index()].result.set(result).is_ok() {
            (self.observe)(Event::Finished(id, self.effort(id)));
        }
    }

    pub(super) fn is_settled(&self, id: NodeId) -> bool {
        self.nodes[id.index()].result.get().is_some()
    }

    /// The node must be settled.
    pub fn result(&self, id: NodeId) -> NodeResult<&Done> {
        let result = self.nodes[id.index()].result.get();
        result
            .expect("inputs run first")
            .as_ref()
            .map_err(Failure::clone)
    }

    /// None if the node failed.
    pub fn done(&self, id: NodeId) -> Option<&Done> {
        self.result(id).ok()
    }

    /// The nodes that failed by themselves, and not through an input.
    pub fn failures(&self) -> impl Iterator<Item = Failure> {
        self.plan.ids().filter_map(|id| {
            let failure = self.result(id).err()?;
            (failure.node == id && !failure.is_deferred()).then_some(failure)
        })
    }

    /// Whether a permitted leak lies at or above this node, which must be settled.
    pub fn is_leaky(&self, id: NodeId) -> bool {
        *self.nodes[id.index()].is_leaky.get_or_init(|| {
            let mut warnings = self.done(id).into_iter().flat_map(|done| &done.warnings);
            warnings.any(|warning| warning.concern == Concern::Leak)
                || self.plan[id]
                    .inputs
                    .iter()
                    .any(|&input| self.is_leaky(input))
        })
    }

    /// Whether every part of this node and of those above it was found in the cache.
    pub fn is_cached(&self, id: NodeId) -> bool {
        let mut lineage = self.plan.lineage(id).into_iter();
        self.done(id).is_some() && lineage.all(|id| self.effort(id).parts_run == 0)
    }

    /// The files that a node read, with their hashes.
    pub fn files(&self, id: NodeId) -> &[(InputFile, Hash)] {
        self.nodes[id.index()]
            .files
            .get()
            .map_or(&[], Vec::as_slice)
    }

    pub(super) fn record_files(&self, id: NodeId, files: Vec<(InputFile, Hash)>) {
        self.nodes[id.index()].files.get_or_init(|| files);
    }

    /// A node's share of the final model, once the final fold has been run.
    pub(super) fn final_piece(&self, id: NodeId) -> Option<NodeResult<&FinalPiece>> {
        let piece = self.nodes[id.index()].final_piece.get()?;
        Some(piece.as_ref().map_err(Failure::clone))
    }

    pub(super) fn keep_final_piece(&self, id: NodeId, piece: NodeResult<FinalPiece>) {
        self.nodes[id.index()].final_piece.get_or_init(|| piece);
    }

    pub fn effort(&self, id: NodeId) -> Effort {
        read(&self.nodes[id.index()].effort)
    }

    /// The effort of the fits that followed the run, if there were any.
    pub fn refit_effort(&self) -> Option<Effort> {
        self.refitting.get().map(read)
    }

    pub(super) fn begin_refitting(&self) {
        self.refitting.get_or_init(Mutex::default);
    }

    pub(super) fn add_effort(&self, id: NodeId, effort: Effort) {
        let total = self
            .refitting
            .get()
            .unwrap_or(&self.nodes[id.index()].effort);
        *total.lock().unwrap_or_else(PoisonError::into_inner) += effort;
    }
}

fn read(effort: &Mutex<Effort>) -> Effort {
    *effort.lock().unwrap_or_else(PoisonError::into_inner)
}
