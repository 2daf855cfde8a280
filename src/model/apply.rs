//! Takes new, unlabelled files down a saved pipeline.

use super::conform::{conform, rates, select};
use super::{Pipeline, Stage, Work};
use crate::data::{Column, Concern, Error, Learned, Note, Recording, Result, Row, Table, text};
use crate::engine::{bounded, read_input};
use crate::steps::load::{InputFile, Source};
use crate::steps::{Action, Built, Context, Kind, Settings};
use itertools::Itertools;
use rayon::prelude::*;
use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;
use std::sync::Arc;

pub struct Input<'a> {
    pub files: Vec<InputFile>,
    pub metadata: Option<&'a Path>,
    /// Of several stacked cohorts, the step whose preparation applies. By default, the first that can read the files.
    pub cohort: Option<&'a str>,
}

#[derive(Clone)]
pub struct RowPredictions {
    pub rows: Vec<Row>,
    /// Row after row, one for each class.
    pub probabilities: Vec<f64>,
}

impl Pipeline {
    /// The answers, and the warnings met on the way.
    pub fn apply(&self, input: &Input) -> Result<(RowPredictions, Vec<String>)> {
        let steps: Vec<_> = self.stages.iter().map(Stage::build).try_collect()?;
        let cohorts = self
            .stages
            .iter()
            .filter(|stage| matches!(stage.work, Work::Either));
        let cohorts = cohorts
            .map(|stage| &stage.inputs)
            .max_by_key(|inputs| inputs.len());
        let names = cohorts
            .into_iter()
            .flatten()
            .map(|&stage| self.stages[stage].step.as_str())
            .collect_vec();
        let tried =
            match input.cohort {
                None => 0..names.len().max(1),
                Some(name) => names
                    .iter()
                    .position(|own| *own == name)
                    .map(|place| place..place + 1)
                    .ok_or_else(|| {
                        Error::input(format!("the model has no cohort `{name}`"))
                            .hint(text::suggest(name, names.clone(), "cohorts"))
                    })?,
            };
        let mut first_error = None;
        for cohort in tried {
            let settings = Settings {
                seed: self.seed,
                ..Settings::default()
            };
            let mut pass = Pass {
                pipeline: self,
                steps: &steps,
                cohort,
                settings,
                notes: BTreeMap::new(),
            };
            let answers = pass.run(input);
            let mut warnings = pass.warnings();
            match answers {
                Ok(answers) => {
                    if names.len() > 1 && input.cohort.is_none() {
                        let (own, all) = (names[cohort], text::names(&names));
                        warnings.push(format!(
                            "The files were prepared like the cohort from `{own}`. `--cohort` chooses among {all}."
                        ));
                    }
                    return Ok((answers, warnings));
                }
                Err(error) => {
                    _ = first_error.get_or_insert(warnings.into_iter().fold(error, Error::hint))
                }
            }
        }
        Err(first_error.expect("there is a cohort"))
    }
}

/// What a stage gives for all files.
#[derive(Clone)]
enum Given {
    Table(Arc<Table>),
    RowPredictions(RowPredictions),
}

type Notes = BTreeMap<usize, Vec<Note>>;

struct Pass<'a> {
    pipeline: &'a Pipeline,
    steps: &'a [(&'static Kind, Built)],
    /// Which input is taken where cohorts were stacked.
    cohort: usize,
    settings: Settings,
    notes: Notes,
}

impl Pass<'_> {
    fn inputs(&self, stage: usize) -> &[usize] {
        let Stage { inputs, work, .. } = &self.pipeline.stages[stage];
        if matches!(work, Work::Either) {
            std::slice::from_ref(&inputs[self.cohort.min(inputs.len() - 1)])
        } else {
            inputs
        }
    }

    fn warnings(&self) -> Vec<String> {
        let reviewed = self
            .notes
            .iter()
            .flat_map(|(&stage, notes)| (self.steps[stage].1.review)(notes))
            .flatten();
        reviewed
            .filter(|warning| warning.concern != Concern::Guess)
            .map(|warning| warning.message)
            .unique()
            .collect()
    }

    /// Runs one stage's `work`, and keeps its notes.
    fn noted<T>(
        &self,
        stage: usize,
        notes: &mut Notes,
        work: impl FnOnce(&Action, &mut Context) -> Option<Result<T>>,
    ) -> Result<T> {
        let (kind, built) = &self.steps[stage];
        let settings = self.settings.narrowed(kind.reads);
        let mut context = Context::new(kind.name, &settings);
        let result = work(&built.action, &mut context)
            .unwrap_or_else(|| Err(self.pipeline.stages[stage].unusable()));
        notes.entry(stage).or_default().extend(context.notes);
        result
    }

    fn run(&mut self, input: &Input) -> Result<RowPredictions> {
        let stages = &self.pipeline.stages;
        let mut needed = BTreeSet::from([stages.len() - 1]);
        for stage in (0..stages.len()).rev() {
            if needed.contains(&stage) {
                needed.extend(self.inputs(stage));
            }
        }
        let (mut given, mut notes) = (BTreeMap::new(), Notes::new());
        let done = needed.iter().try_for_each(|&stage| {
            if matches!(stages[stage].work, Work::Load { .. }) {
                given.extend(self.features(stage, &needed, input, &mut notes)?);
            } else if let Some(inputs) = self
                .inputs(stage)
                .iter()
                .map(|input| given.get(input))
                .collect::<Option<Vec<_>>>()
            {
                given.insert(stage, self.whole(stage, &inputs, input, &mut notes)?);
            }
            Ok(())
        });
        self.notes = notes;
        match done.map(|()| given.remove(&(stages.len() - 1)))? {
            Some(Given::RowPredictions(answers)) => Ok(answers),
            _ => Err(stages[stages.len() - 1].unusable()),
        }
    }

    /// The table of each feature step below a loader.
    fn features(
        &self,
        loader: usize,
        needed: &BTreeSet<usize>,
        input: &Input,
        notes: &mut Notes,
    ) -> Result<Vec<(usize, Given)>> {
        let sources = self.noted(loader, notes, |action, context| {
            let Action::Loader(loader) = action else {
                return None;
            };
            Some(loader.list_new(&input.files, input.metadata, context))
        })?;
        let descend = |source: &Source| {
            let mut notes = Notes::new();
            (self.descend(loader, needed, source, &mut notes), notes)
        };
        let mut parts: BTreeMap<usize, Vec<Table>> = BTreeMap::new();
        for (tables, own) in bounded(&sources, descend) {
            for (stage, table) in tables? {
                parts.entry(stage).or_default().extend(table);
            }
            own.into_iter()
                .for_each(|(stage, own)| notes.entry(stage).or_default().extend(own));
        }
        let stack = |(stage, tables): (usize, Vec<Table>)| {
            let first = tables
                .first()
                .ok_or_else(|| Error::input("no recording is left"))?;
            if let Some(other) = tables.iter().find(|table| table.columns != first.columns) {
                return Err(Error::input(format!(
                    "{} and {} give different features",
                    first.rows[0].id, other.rows[0].id
                ))
                .hint("give recordings of the length that the model was trained on"));
            }
            Ok((
                stage,
                Given::Table(Arc::new(Table::stack(&tables.iter().collect_vec()))),
            ))
        };
        parts.into_iter().map(stack).collect()
    }

    /// One file's rows of each of those tables; None where it was dropped.
    fn descend(
        &self,
        loader: usize,
        needed: &BTreeSet<usize>,
        source: &Source,
        notes: &mut Notes,
    ) -> Result<Vec<(usize, Option<Table>)>> {
        let (stages, contents): (_, Vec<_>) = (
            &self.pipeline.stages,
            source.files.iter().map(read_input).try_collect()?,
        );
        let read = self.noted(loader, notes, |action, context| {
            let (
                Action::Loader(step),
                Work::Load {
                    channels,
                    intervals,
                },
            ) = (action, &stages[loader].work)
            else {
                return None;
            };
            let trained = format!(
                "the model was trained on {}, with {}",
                text::names(channels),
                rates(intervals)
            );
            let read = step
                .read(source, &contents, context)
                .map_err(|error| error.hint(trained));
            Some(read.and_then(|all| {
                all.into_iter()
                    .map(|own| conform(own, channels, intervals))
                    .collect()
            }))
        });
        let read: Vec<Recording> =
            read.map_err(|error| error.within(source.files[0].path.display()))?;
        let (mut held, mut tables) = (BTreeMap::from([(loader, read)]), Vec::new());
        for &stage in needed.range(loader + 1..) {
            let Some(input) = self.inputs(stage).first().and_then(|input| held.get(input)) else {
                continue;
            };
            if matches!(stages[stage].work, Work::Extract) {
                let extract = || {
                    self.noted(stage, notes, |action, context| {
                        Some(action.features()?.extract(input, context))
                    })
                };
                tables.push((stage, (!input.is_empty()).then(extract).transpose()?));
                continue;
            }
            let mut recordings = match stages[stage].work {
                Work::Either => input.clone(),
                _ => self.noted(stage, notes, |action, context| {
                    Some(
                        action
                            .transform()?
                            .apply_to_all(input.par_iter().cloned().collect(), context),
                    )
                })?,
            };
            recordings.retain(|recording| !recording.row.train_only);
            held.insert(stage, recordings);
        }
        Ok(tables)
    }

    /// A stage that takes the rows of all files together.
    fn whole(
        &self,
        place: usize,
        inputs: &[&Given],
        input: &Input,
        notes: &mut Notes,
    ) -> Result<Given> {
        let stage = &self.pipeline.stages[place];
        let (mut tables, mut answers) = (Vec::new(), Vec::new());
        for input in inputs {
            match input {
                Given::Table(table) => tables.push(&**table),
                Given::RowPredictions(own) => answers.push(own),
            }
        }
        let table = match (&stage.work, &tables[..]) {
            (Work::Either, _) => return Ok(inputs[0].clone()),
            (Work::Learn(model), [table]) => {
                return self.answer(stage, *model, table).map(Given::RowPredictions);
            }
            (Work::Combine, []) => {
                if !answers
                    .iter()
                    .map(|own| own.rows.iter().map(|row| &row.id).collect_vec())
                    .all_equal()
                {
                    return Err(Error::input(format!(
                        "the members of `{}` were left with different rows",
                        stage.step
                    )));
                }
                let members = answers.iter().map(|own| &*own.probabilities).collect_vec();
                let Action::Ensemble(step) = &self.steps[place].1.action else {
                    return Err(stage.unusable());
                };
                return Ok(Given::RowPredictions(RowPredictions {
                    rows: answers[0].rows.clone(),
                    probabilities: step.combine(&members),
                }));
            }
            (Work::LoadTable { columns }, []) => self.noted(place, notes, |action, context| {
                let Action::TableLoader(step) = action else {
                    return None;
                };
                Some(step.read_new(&input.files, columns, context))
            })?,
            (Work::Reshape, _) => self.noted(place, notes, |action, context| {
                Some(action.reshape()?.reshape(&tables, context))
            })?,
            (Work::Columns(names), [table]) => select(table, names)?,
            (Work::Fit(learned), [table]) => fitted(table, learned),
            _ => return Err(stage.unusable()),
        };
        Ok(Given::Table(Arc::new(table)))
    }

    fn answer(&self, stage: &Stage, model: usize, table: &Table) -> Result<RowPredictions> {
        if let Some(place) = table.values.flat().iter().position(|value| value.is_nan()) {
            let (row, column) = (
                &table.rows[place % table.rows.len()],
                &table.columns[place / table.rows.len()],
            );
            return Err(Error::input(format!(
                "the feature `{}` is missing for {}",
                column.name, row.id
            ))
            .hint("leave that out, or train the model with `impute`"));
        }
        let probabilities = self.pipeline.model(stage, model)?.predict(&table.values)?;
        match probabilities.iter().position(|value| !value.is_finite()) {
            None => Ok(RowPredictions {
                rows: table.rows.clone(),
                probabilities,
            }),
            Some(place) => Err(Error::input(format!(
                "the features of {} are too large for the model",
                table.rows[place / self.pipeline.classes.len()].id
            ))
            .hint("check the file's units")),
        }
    }
}

fn fitted(table: &Table, learned: &Learned) -> Table {
    let width = table.columns.len();
    let column = |&id: &u32| Column::by_id(&table.columns, id).into_owned();
    let columns = learned
        .column_ids(&(0..width as u32).collect(), width)
        .iter()
        .map(column)
        .collect();
    let values = Arc::unwrap_or_clone(learned.apply(&Arc::new(table.values.clone())));
    Table::new(columns, table.rows.clone(), values)
}
