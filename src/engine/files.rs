//! Takes each source file down every step that works on recordings. Only the file at hand is in memory, and its samples
//! are read from the cache only where a step has to run on them.

use super::cache::Head;
use super::key::{combine, encode, hash_of};
use super::{Done, Event, NodeResult, Run, Shape, Stage, Value, blame, bounded, deferred};
use crate::data::{Concern, Error, Note, Recording, Result, Table, spelling, text, time};
use crate::plan::{NodeId, Operation};
use crate::steps::Action;
use crate::steps::load::{InputFile, Listing, Source};
use blake3::Hash;
use itertools::Itertools;
use rayon::prelude::*;
use std::cell::RefCell;
use std::collections::HashMap;
use std::sync::Arc;

/// One node's work on one source.
struct Part<'a> {
    source: &'a Source,
    /// Which input it came by, at each step on its way that has several, the latest first.
    route: Vec<usize>,
    content: Hash,
    notes: Vec<Note>,
    /// Of its output, or, for features, of its input.
    shape: Shape,
    table: Option<Table>,
}

type Parts<'a> = Vec<(NodeId, NodeResult<Part<'a>>)>;

pub fn read(file: &InputFile) -> Result<Vec<u8>> {
    std::fs::read(&file.path).map_err(|cause| Error::unreadable(&file.path, cause))
}

pub fn run(run: &Run, loaders: &[NodeId]) {
    let list = |&id: &NodeId| {
        let (Action::Loader(loader), mut context) = (run.plan[id].action(), run.context(id)) else {
            unreachable!("a loader")
        };
        loader
            .list(&mut context)
            .map(|listing| (listing, context.notes))
            .map_err(blame(id))
    };
    let listings: Vec<NodeResult<(Listing, Vec<Note>)>> = loaders.par_iter().map(list).collect();
    let mut sources = Vec::new();
    for (&id, listing) in loaders.iter().zip(&listings) {
        let listed = listing
            .as_ref()
            .map_or(&[][..], |(listing, _)| &listing.sources);
        (run.observe)(Event::Expect(listed.len() * below(run, id).len()));
        sources.extend(
            listed
                .iter()
                .zip(sources.len()..)
                .map(|(source, turn)| (id, source, turn)),
        );
    }

    let mut parts: HashMap<NodeId, Vec<NodeResult<Part>>> = HashMap::new();
    let mut hashed: HashMap<NodeId, Vec<(InputFile, Hash)>> = HashMap::new();
    for ((loader, source, _), (hashes, found)) in
        sources.iter().zip(bounded(&sources, |&(id, source, turn)| {
            descend(run, id, source, turn)
        }))
    {
        hashed
            .entry(*loader)
            .or_default()
            .extend(source.files.iter().cloned().zip(hashes));
        found
            .into_iter()
            .for_each(|(id, part)| parts.entry(id).or_default().push(part));
    }
    for (&id, (listing, _)) in loaders
        .iter()
        .zip(&listings)
        .filter_map(|(id, listing)| Some((id, listing.as_ref().ok()?)))
    {
        run.read(
            id,
            hashed
                .remove(&id)
                .into_iter()
                .flatten()
                .chain(listing.consulted.iter().cloned())
                .collect(),
        );
    }
    for id in loaders
        .iter()
        .flat_map(|&id| below(run, id))
        .sorted()
        .dedup()
    {
        let mut outcome = || {
            let listing = loaders
                .binary_search(&id)
                .ok()
                .map(|place| listings[place].as_ref())
                .transpose()
                .map_err(Clone::clone)?;
            run.plan[id]
                .inputs
                .iter()
                .try_for_each(|&input| run.result(input).map(drop))?;
            let parts: Vec<Part> = parts
                .remove(&id)
                .unwrap_or_default()
                .into_iter()
                .try_collect()?;
            assemble(run, id, parts, listing.map_or(&[], |(_, notes)| notes))
        };
        run.settle(id, outcome());
    }
}

/// The node and all below it that work a file at a time.
fn below(run: &Run, id: NodeId) -> Vec<NodeId> {
    let children = if run.plan[id].operation == Operation::Extract {
        Vec::new()
    } else {
        run.plan.children(id)
    };
    [id].into_iter()
        .chain(children.into_iter().flat_map(|child| below(run, child)))
        .collect()
}

/// A source's file hashes, and its part of every node.
fn descend<'a>(
    run: &Run,
    loader: NodeId,
    source: &'a Source,
    turn: usize,
) -> (Vec<Hash>, Parts<'a>) {
    if run.share().is_some_and(|share| share.passes_over(turn)) {
        return (Vec::new(), vec![(loader, Err(blame(loader)(deferred())))]);
    }
    let contents: Vec<Vec<u8>> = match source.files.iter().map(read).try_collect() {
        Ok(contents) => contents,
        Err(error) => return (Vec::new(), vec![(loader, Err(blame(loader)(error)))]),
    };
    let hashes = contents
        .iter()
        .map(|bytes| blake3::hash(bytes))
        .collect_vec();
    let names = source.files.iter().map(|file| &file.name).collect_vec();
    let key = run.key(
        loader,
        [hash_of(&(&source.row, names))]
            .into_iter()
            .chain(hashes.iter().copied()),
    );
    let origin = Origin::Files {
        hashes: &hashes,
        contents: RefCell::new(Some(contents)),
    };
    let mut parts = Vec::new();
    Link {
        run,
        source,
        turn,
        id: loader,
        key,
        route: Vec::new(),
        origin,
        held: RefCell::default(),
    }
    .visit(&mut parts);
    (hashes, parts)
}

/// One source's recordings at one node, with the way to get them.
struct Link<'a, 's> {
    run: &'a Run<'a>,
    source: &'s Source,
    /// Its place among the sources, which tells whose share it is in.
    turn: usize,
    id: NodeId,
    key: Hash,
    route: Vec<usize>,
    origin: Origin<'a, 's>,
    held: RefCell<Option<Arc<Vec<Recording>>>>,
}

enum Origin<'a, 's> {
    Files {
        hashes: &'a [Hash],
        contents: RefCell<Option<Vec<Vec<u8>>>>,
    },
    /// The last child may use up its parent's recordings in place of copying them.
    Step {
        parent: &'a Link<'a, 's>,
        content: Hash,
        is_last: bool,
    },
}

impl<'s> Link<'_, 's> {
    fn visit(&self, parts: &mut Parts<'s>) {
        let run = self.run;
        let cached = run.cache.head(self.key).inspect(|_| run.found(self.id));
        let Head {
            content,
            notes,
            summary: shape,
        } = match cached.map_or_else(|| self.compute(), Ok) {
            Ok(head) => head,
            Err(failure) => return parts.push((self.id, Err(failure))),
        };
        parts.push((
            self.id,
            Ok(Part {
                source: self.source,
                route: self.route.clone(),
                content,
                notes,
                shape: shape.clone(),
                table: None,
            }),
        ));
        if shape.rows == 0 {
            return;
        }
        let children = run
            .plan
            .children(self.id)
            .into_iter()
            .sorted_by_key(|&id| run.plan[id].operation != Operation::Extract);
        let edges = children.flat_map(|id| {
            run.plan[id]
                .inputs
                .iter()
                .positions(|&input| input == self.id)
                .map(move |input| (id, input))
        });
        for (position, (id, input)) in edges.with_position() {
            let several = (run.plan[id].call.kind.many_inputs).then_some(input);
            let key = run.key(
                id,
                [content]
                    .into_iter()
                    .chain(several.map(|input| hash_of(&input))),
            );
            if let Some(step) = run.plan[id].action().features() {
                let recordings = || {
                    self.claim().and_then(|()| {
                        self.recordings()
                            .map_err(|failure| (*failure.error).clone())
                    })
                };
                let part = run
                    .part(id, key, |context| step.extract(&recordings()?, context))
                    .map(|(head, table)| Part {
                        source: self.source,
                        route: self.route.clone(),
                        content: head.content,
                        notes: head.notes,
                        shape: shape.clone(),
                        table: Some(table),
                    });
                parts.push((id, part));
            } else {
                let origin = Origin::Step {
                    parent: self,
                    content,
                    is_last: position.is_last(),
                };
                let route = several
                    .into_iter()
                    .chain(self.route.iter().copied())
                    .collect();
                Link {
                    id,
                    key,
                    route,
                    origin,
                    held: RefCell::default(),
                    ..*self
                }
                .visit(parts);
            }
        }
    }

    fn claim(&self) -> Result<()> {
        self.run.claim(Stage::Files, |share| share.owns(self.turn))
    }

    /// From memory, else from the cache, else computed again.
    fn recordings(&self) -> NodeResult<Arc<Vec<Recording>>> {
        if self.held.borrow().is_none() {
            let unchanged = |content| {
                self.run
                    .cache
                    .head::<Shape>(self.key)
                    .is_some_and(|head| head.content == content)
            };
            match (self.run.cache.get::<Shape, _>(self.key), &self.origin) {
                (Some((_, recordings)), _) => *self.held.borrow_mut() = Some(Arc::new(recordings)),
                (
                    None,
                    Origin::Step {
                        parent, content, ..
                    },
                ) if unchanged(*content) => *self.held.borrow_mut() = Some(parent.recordings()?),
                (None, _) => _ = self.compute()?,
            }
        }
        Ok(self.held.borrow().clone().unwrap_or_default())
    }

    fn compute(&self) -> NodeResult<Head<Shape>> {
        let (recordings, notes) = match (&self.origin, self.run.plan[self.id].action()) {
            _ if self.claim().is_err() => self.run.compute(self.id, |_| Err(deferred()))?,
            (Origin::Files { hashes, contents }, Action::Loader(loader)) => {
                self.run.compute(self.id, |context| {
                    let contents = contents
                        .take()
                        .map_or_else(|| self.read_again(hashes), Ok)?;
                    context.move_to(self.source.row.id.as_bytes());
                    loader
                        .read(self.source, &contents, context)
                        .map_err(|error| match self.source.files.first() {
                            Some(file) => error.within(file.path.display()),
                            None => error,
                        })
                })?
            }
            (
                Origin::Step {
                    parent, is_last, ..
                },
                step,
            ) => {
                let step = step.transform().expect("the plan has checked the types");
                let input = parent.recordings()?;
                if *is_last {
                    parent.held.take();
                }
                let input = Arc::unwrap_or_clone(input);
                self.run.compute(self.id, |context| {
                    let names = &self.run.plan[self.id].input_names;
                    context.inputs = self
                        .route
                        .first()
                        .and_then(|&input| names.get(input..=input))
                        .unwrap_or_default();
                    step.apply_to_all(input, context)
                })?
            }
            _ => unreachable!("the plan has checked the types"),
        };
        let bytes = encode(&recordings);
        let head = Head {
            content: blake3::hash(&bytes),
            notes,
            summary: Shape::of(&recordings),
        };
        // What a step left as it was is not stored a second time.
        let unchanged =
            matches!(self.origin, Origin::Step { content, .. } if content == head.content);
        self.run
            .cache
            .put(self.key, &head, if unchanged { &[] } else { &bytes });
        *self.held.borrow_mut() = Some(Arc::new(recordings));
        Ok(head)
    }

    fn read_again(&self, hashes: &[Hash]) -> Result<Vec<Vec<u8>>> {
        let same = |(file, hash): (&InputFile, &Hash)| {
            let changed = || {
                Error::input(format!("{} changed during the run", file.path.display()))
                    .hint("run again")
            };
            Some(read(file)?)
                .filter(|bytes| blake3::hash(bytes) == *hash)
                .ok_or_else(changed)
        };
        self.source.files.iter().zip(hashes).map(same).collect()
    }
}

/// A node's result from its parts, with the checks that need all of them.
fn assemble(
    run: &Run,
    id: NodeId,
    mut parts: Vec<Part>,
    listing_notes: &[Note],
) -> NodeResult<Done> {
    let mut notes = listing_notes
        .iter()
        .chain(parts.iter().flat_map(|part| &part.notes))
        .cloned()
        .collect_vec();
    parts.retain(|part| part.shape.rows > 0);
    parts.sort_by(|a, b| a.route.cmp(&b.route));
    let content = combine(parts.iter().map(|part| part.content));
    let value = match run.plan[id].operation {
        Operation::Extract => {
            let mut table = stack(&parts).map_err(blame(id))?;
            // Labels that are read from inside the files meet here for the first time.
            notes.extend(spelling::unify(table.rows.iter_mut().flat_map(|row| {
                row.segments
                    .iter_mut()
                    .map(|(_, label)| label)
                    .chain([&mut row.label])
            })));
            Value::Table(Arc::new(table))
        }
        _ => Value::Recordings(parts.iter().map(|part| part.shape.clone()).collect()),
    };
    let done = run.finish(id, value, content, &notes)?;
    if parts.is_empty() {
        return Err(blame(id)(nothing_left("recording", done)));
    }
    Ok(done)
}

/// The error of a step that dropped all that it had, with its reasons.
pub fn nothing_left(what: &str, done: Done) -> Error {
    let causes = done
        .warnings
        .into_iter()
        .filter(|warning| warning.concern == Concern::DroppedRows);
    causes.fold(
        Error::input(format!("no {what} is left")),
        |error, cause| error.hint(cause.message),
    )
}

fn stack(parts: &[Part]) -> Result<Table> {
    for part in parts {
        let (first, other) = (&parts[0], &part.shape);
        let differ = |what: &str, describe: &dyn Fn(&Part) -> String| {
            let side = |part: &Part| format!("{} has {}", part.source.row.id, describe(part));
            Error::input(format!(
                "the files have different {what}: {}, but {}",
                side(first),
                side(part)
            ))
        };
        let columns = |part: &Part| {
            part.table
                .iter()
                .flat_map(|table| &table.columns)
                .map(|column| column.name.clone())
                .collect_vec()
        };
        if !time::same_rate(other.interval, first.shape.interval) {
            return Err(differ("rates", &|part| time::rate(part.shape.interval))
                .hint("bring them to one rate with `resample`"));
        } else if other.channels != first.shape.channels {
            return Err(
                differ("channels", &|part| text::names(&part.shape.channels))
                    .hint("pick the ones to use with the loader's `channels`"),
            );
        } else if part.table.as_ref().map(|table| &table.columns)
            != first.table.as_ref().map(|table| &table.columns)
        {
            return Err(differ("features", &|part| {
                text::count(columns(part).len(), "column")
            })
            .hint("cut them to one length with `window` or `trim`"));
        }
    }
    Ok(Table::stack(
        &parts
            .iter()
            .filter_map(|part| part.table.as_ref())
            .collect_vec(),
    ))
}
