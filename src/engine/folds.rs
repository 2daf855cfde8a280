//! Takes a few outer folds at a time down every fitted step and learner below a split. A partition is prepared once
//! for all that share it, and not at all where every step below is cached.

use super::key::{combine, hash_of};
use super::results::{Kept, Piece};
use super::{Done, Event, FoldId, Mode, NodeResult, Run, Share, Value, bounded};
use crate::data::{self, Concern, Fold, Folds, Learned, Note, Predictions};
use crate::plan::{NodeId, Operation};
use crate::steps::fitting::{self, Prepared, Task};
use crate::steps::{Action, Advance, Context};
use blake3::Hash;
use itertools::Itertools;
use rayon::prelude::*;
use std::collections::{BTreeSet, HashMap};
use std::ops::Range;
use std::sync::{Arc, OnceLock};

/// A table with no more values is cheap to learn from, so its folds are grouped into parts.
const SMALL_TABLE: usize = 20_000;
const FOLDS_IN_A_PART: usize = 10;
/// A step keeps its prepared partitions in memory while they hold no more values than this.
const KEPT_VALUES: usize = 2_000_000;

#[derive(serde::Serialize, serde::Deserialize)]
struct Bytes(#[serde(with = "serde_bytes")] Vec<u8>);

/// One node's work on one group of folds.
struct Part {
    /// For each fold.
    contents: Vec<Hash>,
    notes: Vec<Note>,
    kept: Kept,
    outcomes: Vec<data::FoldPredictions>,
}

/// Where a group of folds stands among those of its split, which tells whose share it is in.
#[derive(Clone, Copy, Default)]
struct Turn {
    group: usize,
    groups: usize,
    /// The folds in the groups before it.
    first: usize,
}

pub fn run(run: &Run, splits: &[NodeId]) {
    let mut groups = Vec::new();
    for (split, done) in splits
        .iter()
        .filter_map(|&split| Some((split, run.done(split)?)))
    {
        let folds = done.folds();
        let size = if folds.cohort.table.values.flat().len() <= SMALL_TABLE {
            FOLDS_IN_A_PART
        } else {
            1
        };
        let own = folds
            .splits
            .folds
            .chunk_by(|a, b| a.repeat == b.repeat)
            .flat_map(|repeat| repeat.chunks(size))
            .collect_vec();
        let whole = folds
            .splits
            .whole
            .as_ref()
            .filter(|_| !run.plan.is_swept() && !run.is_replay());
        let own = own
            .into_iter()
            .chain(whole.map(std::slice::from_ref))
            .collect_vec();
        expect(
            run,
            &below(run, split),
            own.len(),
            own.iter().map(|group| group.len()).sum(),
        );
        let (count, mut first) = (own.len(), 0);
        for (group, folds) in own.into_iter().enumerate() {
            groups.push((
                split,
                folds,
                Turn {
                    group,
                    groups: count,
                    first,
                },
            ));
            first += folds.len();
        }
    }
    let mut parts: HashMap<NodeId, Vec<NodeResult<Part>>> = HashMap::new();
    for ((_, group, _), found) in groups.iter().zip(bounded(&groups, |&(split, group, turn)| {
        descend(run, split, group, turn, None)
    })) {
        found
            .into_iter()
            .filter(|_| group[0].repeat > 0)
            .for_each(|(id, part)| parts.entry(id).or_default().push(part));
    }
    for &split in splits {
        below(run, split).into_iter().for_each(|id| {
            run.settle(
                id,
                assemble(run, split, id, parts.remove(&id).unwrap_or_default()),
            )
        });
    }
}

/// Runs the final fold of these learners alone.
pub fn refit(run: &Run, learners: &[NodeId]) {
    let wanted: BTreeSet<NodeId> = learners.iter().flat_map(|&id| run.plan.path(id)).collect();
    let splits = learners
        .iter()
        .map(|&id| run.plan.path(id)[0])
        .unique()
        .collect_vec();
    expect(
        run,
        &wanted
            .iter()
            .copied()
            .filter(|id| !splits.contains(id))
            .collect_vec(),
        1,
        1,
    );
    bounded(&splits, |&split| {
        run.done(split).map(|done| {
            descend(
                run,
                split,
                std::slice::from_ref(done.folds().final_fold()),
                Turn::default(),
                Some(&wanted),
            )
        })
    });
}

fn expect(run: &Run, nodes: &[NodeId], groups: usize, folds: usize) {
    let costly = nodes
        .iter()
        .filter(|&&id| run.plan[id].call.kind.costly)
        .count();
    (run.observe)(Event::Expect(
        groups * (nodes.len() - costly) + folds * costly,
    ));
    (run.observe)(Event::ExpectCostly(folds * costly));
}

/// The children of a node that run inside folds.
fn inside(run: &Run, id: NodeId) -> Vec<NodeId> {
    let mut children = run.plan.children(id);
    children.retain(|&child| run.plan[child].operation.is_inside_folds());
    if let Mode::Replay(replayed) = run.mode {
        children.retain(|child| replayed.contains(child));
    }
    children
}

fn below(run: &Run, id: NodeId) -> Vec<NodeId> {
    inside(run, id)
        .into_iter()
        .flat_map(|child| [child].into_iter().chain(below(run, child)))
        .collect()
}

fn descend(
    run: &Run,
    split: NodeId,
    group: &[Fold],
    turn: Turn,
    only: Option<&BTreeSet<NodeId>>,
) -> Vec<(NodeId, NodeResult<Part>)> {
    let (Some(done), Some(table)) = (run.done(split), run.done(run.plan[split].inputs[0])) else {
        return Vec::new();
    };
    let folds = done.folds();
    let shared = combine([table.content, hash_of(&folds.splits.units)]);
    let contents = group
        .iter()
        .map(|fold| combine([shared, hash_of(fold)]))
        .collect();
    let all: Arc<[u32]> = (0..folds.cohort.table.columns.len() as u32).collect();
    let root = Stage {
        run,
        folds,
        group,
        turn,
        table: shared,
        only,
        id: split,
        parent: None,
        learned: Vec::new(),
        contents,
        kept: vec![vec![all]; group.len()],
        memory: OnceLock::new(),
    };
    root.children()
}

/// A group of folds after one more fitted step.
struct Stage<'s, 'a> {
    run: &'a Run<'a>,
    folds: &'a Folds,
    group: &'a [Fold],
    turn: Turn,
    /// A hash of the table and its units.
    table: Hash,
    /// The nodes to run, if not all.
    only: Option<&'a BTreeSet<NodeId>>,
    id: NodeId,
    parent: Option<&'s Stage<'s, 'a>>,
    /// For each fold: the outer partition's candidate paths, then each inner partition's.
    learned: Vec<Vec<Learned>>,
    /// For each fold, a hash of the table, the partitions and all that was learned on the way here.
    contents: Vec<Hash>,
    kept: Kept,
    /// Laid out as `learned`, and empty where that would take too much room.
    memory: OnceLock<Vec<Vec<OnceLock<Prepared<'a>>>>>,
}

/// The inner folds that a node runs in this outer fold.
fn inner_folds(run: &Run, id: NodeId, fold: &Fold) -> usize {
    if run.plan[id].inner { fold.inner } else { 0 }
}

impl<'a> Stage<'_, 'a> {
    fn prepared(&self, fold: usize, inner: Option<usize>, path: usize) -> Prepared<'a> {
        let node = &self.run.plan[self.id];
        let slot = inner.map_or(0, |inner| inner + 1) * node.candidates + path;
        let prepare = || match self.parent {
            Some(parent) => parent
                .prepared(fold, inner, path / node.call.candidates.len())
                .after(&self.learned[fold][slot]),
            None => Prepared::new(self.folds, &self.group[fold], inner),
        };
        let memory = self.memory.get_or_init(|| {
            let slots = |fold| (1 + inner_folds(self.run, self.id, fold)) * node.candidates;
            let values = self
                .group
                .iter()
                .map(slots)
                .sum::<usize>()
                .saturating_mul(self.folds.cohort.table.values.flat().len());
            self.group
                .iter()
                .filter(|_| values <= KEPT_VALUES)
                .map(|fold| vec![OnceLock::new(); slots(fold)])
                .collect()
        });
        memory
            .get(fold)
            .map_or_else(prepare, |slots| slots[slot].get_or_init(prepare).clone())
    }

    fn children(&self) -> Vec<(NodeId, NodeResult<Part>)> {
        let visit = |id: NodeId| {
            let parts = if self.run.plan[id].operation == Operation::Learn {
                self.learn(id)
            } else {
                self.fit(id)
            };
            parts.unwrap_or_else(|failure| {
                self.keep(id, || Err(failure.clone()));
                vec![(id, Err(failure))]
            })
        };
        inside(self.run, self.id)
            .into_par_iter()
            .filter(|id| self.only.is_none_or(|only| only.contains(id)))
            .flat_map_iter(visit)
            .collect()
    }

    /// Whether a learner's part is in a share. Groups are dealt out in turn where there are enough, so that each is
    /// prepared once. The folds of a costly learner are dealt out one by one, and other parts go by their `key`.
    fn is_in(&self, share: &Share, id: NodeId, fold: usize, key: Hash) -> bool {
        if self.run.plan[id].call.kind.costly {
            share.owns_from(self.run.key(id, [self.table]), self.turn.first + fold)
        } else if self.turn.groups >= share.count {
            share.owns_from(self.table, self.turn.group)
        } else {
            share.owns_from(key, 0)
        }
    }

    /// Whether a share may own a learner's part below the fitted step `id`.
    fn is_needed_by(&self, share: &Share, id: NodeId) -> bool {
        self.turn.groups < share.count
            || share.owns_from(self.table, self.turn.group)
            || below(self.run, id)
                .into_iter()
                .any(|id| self.run.plan[id].call.kind.costly)
    }

    fn is_final(&self) -> bool {
        std::ptr::eq(&self.group[0], self.folds.final_fold()) && !self.run.is_replay()
    }

    /// Hands the run a node's share of the final model, if this is the fold for that.
    fn keep(&self, id: NodeId, piece: impl FnOnce() -> NodeResult<Piece>) {
        if self.is_final() {
            self.run.slots[id.index()].piece.get_or_init(piece);
        }
    }

    fn fit(&self, id: NodeId) -> NodeResult<Vec<(NodeId, NodeResult<Part>)>> {
        let (run, node) = (self.run, &self.run.plan[id]);
        let own = &node.call.candidates;
        let fit_fold = |(index, fold): (usize, &Fold), context: &mut Context| {
            let mut learned = Vec::new();
            for inner in [None]
                .into_iter()
                .chain((0..inner_folds(run, id, fold)).map(Some))
            {
                context.move_to(&fitting::place(fold, inner));
                for path in 0..node.candidates / own.len() {
                    let train = self.prepared(index, inner, path).train;
                    own.iter().try_for_each(|step| {
                        fitting::fit(step, &train, context).map(|fitted| learned.push(fitted))
                    })?;
                }
            }
            Ok(learned)
        };
        let key = run.key(id, self.contents.iter().copied());
        let (head, learned) = run.part(id, key, |context| {
            run.claim(super::Stage::Folds, |share| self.is_needed_by(share, id))?;
            context.each(self.group.par_iter().enumerate(), fit_fold)
        })?;

        self.keep(id, || {
            Ok(Piece::Learned(learned[0][..node.candidates].to_vec()))
        });
        let width = self.folds.cohort.table.columns.len();
        let keep = |(learned, before): (&Vec<Learned>, &Vec<Arc<[u32]>>)| {
            (0..node.candidates)
                .map(|path| learned[path].column_ids(&before[path / own.len()], width))
                .collect()
        };
        let kept = learned.iter().zip(&self.kept).map(keep).collect();
        let content = |(&before, learned)| {
            if run.is_replay() {
                before
            } else {
                combine([before, hash_of(&(own.len(), learned))])
            }
        };
        let contents = self.contents.iter().zip(&learned).map(content).collect();
        let stage = Stage {
            id,
            parent: Some(self),
            learned,
            contents,
            kept,
            memory: OnceLock::new(),
            ..*self
        };
        let mut parts = stage.children();
        parts.push((
            id,
            Ok(Part {
                contents: stage.contents,
                notes: head.notes,
                kept: stage.kept,
                outcomes: Vec::new(),
            }),
        ));
        Ok(parts)
    }

    fn learn(&self, id: NodeId) -> NodeResult<Vec<(NodeId, NodeResult<Part>)>> {
        let (run, node) = (self.run, &self.run.plan[id]);
        if run.is_settled(id) {
            run.result(id)?;
        }
        let learner = |action: &'a Action| {
            if let Action::Learner(learner) = action {
                Some(learner)
            } else {
                None
            }
        };
        let candidates = node
            .call
            .candidates
            .iter()
            .filter_map(learner)
            .collect_vec();
        let grid = candidates[0].grid(&candidates);
        let learn_fold = |(index, fold): (usize, &Fold), context: &mut Context| {
            let task = Task {
                folds: self.folds,
                fold,
                grid: &*grid,
                paths: node.candidates / candidates.len(),
                candidates: candidates.len(),
                inner: if run.is_replay() && node.candidates == 1 {
                    0
                } else {
                    inner_folds(run, id, fold)
                },
                in_full: !run.is_replay(),
                prepared: &|inner, path| self.prepared(index, inner, path),
            };
            let (outcome, model) = task.run(context)?;
            Ok((
                outcome,
                Bytes(if self.is_final() {
                    model.save()
                } else {
                    Vec::new()
                }),
            ))
        };
        let part = |folds: &Range<usize>| {
            let key = run.key(
                id,
                self.contents[folds.clone()]
                    .iter()
                    .copied()
                    .chain([hash_of(&self.is_final())]),
            );
            let (first, observe) = (&self.group[folds.start], run.observe);
            let fold = FoldId {
                node: id,
                repeat: first.repeat,
                number: first.number,
            };
            let fits = 1 + inner_folds(run, id, first) * node.candidates;
            let part = run.part(id, key, |context| {
                run.claim(super::Stage::Folds, |share| {
                    self.is_in(share, id, folds.start, key)
                })?;
                let share = move |advance: Advance| 1.0 / (fits * advance.epochs) as f64;
                context.listener = Some(Arc::new(move |advance| {
                    observe(Event::Epoch(fold, advance, share(advance)))
                }));
                context.each(
                    folds
                        .clone()
                        .into_par_iter()
                        .map(|index| (index, &self.group[index])),
                    learn_fold,
                )
            });
            node.call
                .kind
                .costly
                .then(|| observe(Event::CostlyOver(fold)));
            part
        };
        let parts = match node.call.kind.costly {
            true => bounded(
                &(0..self.group.len())
                    .map(|fold| fold..fold + 1)
                    .collect_vec(),
                part,
            ),
            false => vec![part(&(0..self.group.len()))],
        };
        let (mut notes, mut learned) = (Vec::new(), Vec::new());
        for part in parts {
            let (head, folds) = part?;
            notes.extend(head.notes);
            learned.extend(folds);
        }
        let (outcomes, mut models): (Vec<data::FoldPredictions>, Vec<Bytes>) =
            learned.into_iter().unzip();
        self.keep(id, || {
            Ok(Piece::Model {
                candidate: outcomes[0].candidate,
                bytes: models.swap_remove(0).0,
            })
        });
        let contents = outcomes
            .iter()
            .filter(|_| !run.is_replay())
            .map(hash_of)
            .collect();
        Ok(vec![(
            id,
            Ok(Part {
                contents,
                notes,
                kept: Vec::new(),
                outcomes,
            }),
        )])
    }
}

fn assemble(
    run: &Run,
    split: NodeId,
    id: NodeId,
    parts: Vec<NodeResult<Part>>,
) -> NodeResult<Done> {
    run.result(run.plan[id].inputs[0])?;
    let (split, mut parts): (_, Vec<Part>) = (run.result(split)?, parts.into_iter().try_collect()?);
    let content = combine(
        [split.content]
            .into_iter()
            .chain(parts.iter().flat_map(|part| part.contents.iter().copied())),
    );
    let mut notes = parts
        .iter_mut()
        .flat_map(|part| part.notes.drain(..))
        .collect_vec();
    if run.plan[id].operation == Operation::Fit {
        return run.finish(
            id,
            Value::Fitted(parts.into_iter().flat_map(|part| part.kept).collect()),
            content,
            &notes,
        );
    }
    let splits = &split.folds().splits;
    let fewest = splits
        .folds
        .iter()
        .map(|fold| fold.inner)
        .min()
        .unwrap_or(0);
    if run.plan[id].inner && fewest < splits.inner {
        let text = format!(
            "`inner` shrank from {} to {fewest}, the most folds that the training units allow",
            splits.inner
        );
        notes.push(Note {
            concern: Concern::Adjusted,
            text,
            item: String::new(),
        });
    }
    let outcomes = parts.into_iter().flat_map(|part| part.outcomes).collect();
    run.finish(
        id,
        Value::Predictions(Arc::new(Predictions {
            folds: split.folds().clone(),
            outcomes,
        })),
        content,
        &notes,
    )
}
