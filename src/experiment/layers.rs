//! Lays an experiment file over its bases, and each `--set` over that.

use super::draft::{Draft, change_among, split_path};
use super::yaml::{self, Node, Yaml};
use super::{Diagnostic, Source, Span, paths};
use crate::data::{Error, text};
use crate::formats::decode;
use indexmap::IndexMap;
use std::io::Read;
use std::path::{Path, PathBuf};
use std::sync::Arc;

const MAX_BYTES: u64 = 1 << 20;
const MAX_BASES: usize = 64;
const SETTINGS: [&str; 6] = [
    "version",
    "title",
    "description",
    "seed",
    "positive",
    "metric",
];

/// An experiment as written, with nothing left to merge.
#[derive(Default)]
pub struct Layers {
    pub settings: IndexMap<String, Node>,
    pub steps: IndexMap<String, Draft>,
    pub sweep: IndexMap<String, Node>,
    pub mistakes: Vec<Diagnostic>,
}

pub fn read(path: &Path) -> Result<Source, Diagnostic> {
    let mut bytes = Vec::new();
    let read =
        std::fs::File::open(path).and_then(|file| file.take(MAX_BYTES + 1).read_to_end(&mut bytes));
    read.map_err(|cause| {
        Error::unreadable(path, cause).hint("give the path of an experiment's YAML file")
    })?;
    if bytes.len() as u64 > MAX_BYTES {
        let message = format!(
            "{} is larger than the limit of 1 MiB for an experiment file",
            path.display()
        );
        return Err(Error::input(message)
            .hint("check that it is the experiment, and not a data file")
            .into());
    }
    let text = decode::text(&bytes).map_err(|error| error.within(path.display()))?;
    let text = text.replace("\r\n", "\n").replace('\r', "\n");
    Ok(Source {
        name: path.display().to_string(),
        text,
        folder: path.parent().unwrap_or(Path::new("")).to_owned(),
    })
}

impl Layers {
    /// Adds a file's bases and then the file. `heirs` are the bases that led here.
    pub fn add(&mut self, source: Source, heirs: &mut Vec<PathBuf>) -> Result<(), Diagnostic> {
        let root = yaml::parse(&Arc::new(source), 0, &mut self.mistakes)?;
        let Some(entries) = root.map() else {
            return Err(Diagnostic::new(
                &root.span,
                "an experiment is a map of settings and `steps`",
            )
            .hint("start from one of the files in `experiments/`"));
        };
        let base = entries.get("extends").filter(|base| !base.is_null());
        base.map(|base| self.add_base(base, heirs)).transpose()?;
        for (key, node) in entries
            .iter()
            .filter(|(key, _)| !matches!(key.as_str(), "extends" | "sweep"))
        {
            match key.as_str() {
                "steps" if base.is_some() => self
                    .entries(key, node)
                    .for_each(|(name, step)| self.change(name, step)),
                "steps" => {
                    for (name, step) in self.entries(key, node) {
                        self.steps
                            .insert(name.clone(), Draft::parse(name, step, &mut self.mistakes));
                    }
                }
                _ if SETTINGS.contains(&key.as_str()) => self.setting(key, node),
                _ => self.mistakes.push(
                    Diagnostic::new(&node.key, format!("an experiment has no key `{key}`")).hint(
                        text::suggest(
                            key,
                            SETTINGS.into_iter().chain(["extends", "steps", "sweep"]),
                            "keys",
                        ),
                    ),
                ),
            }
        }
        entries
            .get("sweep")
            .into_iter()
            .for_each(|sweep| self.change_sweep(sweep));
        Ok(())
    }

    fn add_base(&mut self, base: &Node, heirs: &mut Vec<PathBuf>) -> Result<(), Diagnostic> {
        let Some(written) = base.text() else {
            return Err(Diagnostic::new(
                &base.span,
                format!("`extends` cannot be {}", base.found()),
            )
            .hint("name one file"));
        };
        let path = paths::resolve(&base.span.source.folder, written);
        let identity = path.canonicalize().unwrap_or_else(|_| path.clone());
        if heirs.contains(&identity) {
            return Err(Diagnostic::new(
                &base.span,
                format!("`extends` goes round in a cycle through {}", path.display()),
            )
            .hint("one of the files must stand on its own"));
        }
        if heirs.len() == MAX_BASES {
            return Err(Diagnostic::new(
                &base.span,
                format!("`extends` goes deeper than the limit of {MAX_BASES} files"),
            ));
        }
        heirs.push(identity);
        self.add(
            read(&path).map_err(|mistake| mistake.at(&base.span))?,
            heirs,
        )
    }

    /// Applies one `--set PATH=VALUE`.
    pub fn set(&mut self, assignment: &str) {
        let source = Arc::new(Source {
            name: "--set".to_owned(),
            text: assignment.to_owned(),
            folder: PathBuf::new(),
        });
        let span = |bytes| Span {
            source: source.clone(),
            bytes,
        };
        let Some((path, written)) = assignment.split_once('=') else {
            let mistake = Diagnostic::new(&span(0..assignment.len()), "`--set` needs a value");
            return self
                .mistakes
                .push(mistake.hint("write it as `--set best.k=10`"));
        };
        let (key, start) = (span(0..path.len()), path.len() + 1);
        if let Err(mistake) = yaml::path_within_depth(path, &key) {
            return self.mistakes.push(mistake);
        }
        // Only brackets and quotes make it YAML, so that a title or a path needs no second pair of quotes.
        let parsed = written
            .starts_with(['[', '{', '"', '\''])
            .then(|| yaml::parse(&source, start, &mut self.mistakes));
        let scalar = Yaml::Scalar {
            text: written.to_owned(),
            quoted: false,
        };
        let mut value = match parsed {
            Some(Ok(node)) => node,
            Some(Err(mistake)) if !written.starts_with('{') => return self.mistakes.push(mistake),
            _ => Node::new(scalar, span(start..assignment.len())),
        };
        value.key = key.clone();
        match split_path(path, self.steps.keys()) {
            (name, None) if SETTINGS.contains(&name) => self.setting(name, &value),
            ("sweep", None) => self.change_sweep(&value),
            ("sweep", Some(axis)) => self.change_axis(axis, &value),
            (name, rest) => match (self.steps.get(name), rest) {
                (Some(draft), Some(rest)) => {
                    self.change(name, &draft.change_at(rest, &key, &value))
                }
                (Some(_), None) => self.change(name, &value),
                (None, None) if value.text().is_none() => self.change(name, &value),
                (None, _) => {
                    let names = self.steps.keys().map(String::as_str).chain(SETTINGS);
                    let mistake =
                        Diagnostic::new(&key, format!("there is no step or setting `{name}`"));
                    self.mistakes
                        .push(mistake.hint(text::suggest(name, names, "names")));
                }
            },
        }
    }

    fn entries<'a>(
        &mut self,
        key: &str,
        node: &'a Node,
    ) -> impl Iterator<Item = (&'a String, &'a Node)> + use<'a> {
        if node.map().is_none() && !node.is_null() {
            let example = if key == "steps" {
                "load: {use: recordings, ...}"
            } else {
                "best.k: [10, 20]"
            };
            let mistake =
                Diagnostic::new(&node.span, format!("`{key}` cannot be {}", node.found()));
            self.mistakes
                .push(mistake.hint(format!("it is a map, with entries such as `{example}`")));
        }
        node.map().into_iter().flatten()
    }

    fn setting(&mut self, key: &str, node: &Node) {
        self.sweep.shift_remove(key);
        self.settings.insert(key.to_owned(), node.clone());
    }

    fn change(&mut self, name: &str, change: &Node) {
        self.stop_sweeping(name, change);
        change_among(&mut self.steps, name, change, "steps", &mut self.mistakes);
    }

    /// What a later layer sets, an earlier one no longer sweeps.
    fn stop_sweeping(&mut self, path: &str, change: &Node) {
        match change.map() {
            Some(entries) if change.get("use").is_none() => {
                entries
                    .iter()
                    .for_each(|(key, entry)| self.stop_sweeping(&format!("{path}.{key}"), entry));
            }
            Some(_) => {}
            None => self
                .sweep
                .retain(|axis, _| axis != path && !axis.starts_with(&format!("{path}."))),
        }
    }

    fn change_sweep(&mut self, sweep: &Node) {
        if sweep.is_null() {
            self.sweep.clear();
        }
        self.entries("sweep", sweep)
            .for_each(|(axis, values)| self.change_axis(axis, values));
    }

    fn change_axis(&mut self, axis: &str, values: &Node) {
        if !values.is_null() || self.sweep.shift_remove(axis).is_none() {
            self.sweep.insert(axis.to_owned(), values.clone());
        }
    }
}
