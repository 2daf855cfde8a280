//! One partition on its way through the fitted steps, and a learner's tuning over them.

use super::learn::{Grid, Model, importance};
use super::prelude::*;
use crate::math::statistics::descriptive::{mean, present};
use crate::math::statistics::metrics::Rule;
use rayon::prelude::*;
use std::sync::Arc;

/// A later candidate must be better by this much, so that rounding does not break ties.
pub const TIE: f64 = 1e-12;

/// A partition after some fitted steps. Only `train` is ever handed to a step that learns.
#[derive(Clone)]
pub struct Prepared<'a> {
    pub train: Training<'a>,
    pub test: Arc<Matrix>,
    pub rows: Arc<Partition>,
    /// The training rows as they would be had no sampler run, once one has. Kept for outer partitions only.
    unsampled: Option<Arc<Matrix>>,
    is_outer: bool,
}

impl<'a> Prepared<'a> {
    pub fn new(folds: &'a Folds, fold: &Fold, inner: Option<usize>) -> Self {
        let rows = folds.partition(fold, inner);
        let test = Arc::new(folds.cohort.table.values.take_rows(&rows.test));
        Self {
            train: Training::new(folds, &rows.train),
            test,
            rows: Arc::new(rows),
            unsampled: None,
            is_outer: inner.is_none(),
        }
    }

    pub fn after(&self, learned: &Learned) -> Self {
        let samples = self.is_outer && matches!(learned, Learned::Resample { .. });
        let unsampled = self
            .unsampled
            .as_ref()
            .or(samples.then_some(&self.train.values));
        Self {
            train: self.train.after(learned),
            test: learned.apply(&self.test),
            rows: self.rows.clone(),
            unsampled: unsampled.map(|values| learned.apply(values)),
            is_outer: self.is_outer,
        }
    }

    fn require_complete(&self) -> Result<()> {
        self.train.require_complete(&self.train.values)?;
        self.train.require_complete(&self.test)
    }
}

/// Names a partition for its random stream.
pub fn place(fold: &Fold, inner: Option<usize>) -> Vec<u8> {
    [fold.repeat, fold.number, inner.map_or(0, |inner| inner + 1)]
        .map(|number| (number as u64).to_le_bytes())
        .concat()
}

/// Runs a scaler, selector or sampler on training rows.
pub fn fit(action: &Action, train: &Training, context: &mut Context) -> Result<Learned> {
    match action {
        Action::Fitted(step) => step.fit(train, context),
        Action::Selector(step) => {
            train.require_complete(&train.values)?;
            let mut columns = step.select(train, context)?;
            columns.sort_unstable();
            if columns.is_empty() {
                return Err(Error::step("no feature is left")
                    .hint("loosen this step's limit, or `skip` it"));
            }
            Ok(Learned::Keep(columns))
        }
        _ => unreachable!("the plan puts only fitted steps here"),
    }
}

/// Fits a step on every row and applies it to them, which leaks. A row that a sampler makes is a subject of its own,
/// as it is in the studies that this reproduces.
pub fn fit_all(
    action: &Action,
    table: &Arc<Table>,
    context: &mut Context,
) -> Result<(Table, Learned)> {
    let cohort = Cohort::new(table.clone())?;
    let folds = Folds {
        splits: super::split::no_split(&cohort)?,
        cohort,
    };
    let before = Training::new(&folds, &(0..table.rows.len() as u32).collect_vec());
    let learned = fit(action, &before, context)?;
    let after = before.after(&learned);
    let mut copies = vec![0; table.rows.len()];
    let row = |&origin: &u32| {
        let (mut row, copy) = (
            table.rows[origin as usize].clone(),
            &mut copies[origin as usize],
        );
        if *copy > 0 {
            [&mut row.id, &mut row.subject, &mut row.recording]
                .into_iter()
                .for_each(|name| *name += &format!("~{copy}"));
        }
        *copy += 1;
        row
    };
    let columns = (0..after.ids.len())
        .map(|column| after.column(column).into_owned())
        .collect();
    let fitted = Table::new(
        columns,
        after.origins().iter().map(row).collect(),
        (*after.values).clone(),
    );
    Ok((
        Table {
            weights: Some(after.weights.to_vec()),
            ..fitted
        },
        learned,
    ))
}

/// A learner's task on one outer fold.
pub struct Task<'a> {
    pub folds: &'a Folds,
    pub fold: &'a Fold,
    pub grid: &'a dyn Grid,
    /// The candidates of the steps before the learner, all combined.
    pub paths: usize,
    /// The learner's own candidates.
    pub candidates: usize,
    /// The inner folds to run; 0 for none.
    pub inner: usize,
    /// Whether anything is wanted beyond the answers for the test rows.
    pub in_full: bool,
    /// The outer or an inner partition after one candidate path.
    pub prepared: &'a (dyn Fn(Option<usize>, usize) -> Prepared<'a> + Sync),
}

impl Task<'_> {
    /// Chooses a candidate in the inner folds, and fits it on all of the training rows.
    pub fn run(&self, context: &mut Context) -> Result<(FoldPredictions, Box<dyn Model>)> {
        if self.inner == 0 && self.paths * self.candidates > 1 {
            return Err(Error::input("the training part cannot be divided into inner folds, which tuning needs")
                .hint("each class needs two training units or more; add data, or fix the tuned parameters"));
        }
        let (candidate, inner) = if self.inner > 0 {
            self.tune(context)?
        } else {
            (0, Vec::new())
        };
        let prepared = (self.prepared)(None, candidate / self.candidates);
        prepared.require_complete()?;
        context.move_to(&place(self.fold, None));
        let model = self
            .grid
            .fit(candidate % self.candidates, &prepared.train, context)?;
        let answers = |rows: &[u32], values: &Matrix| {
            Ok(RowPredictions {
                rows: rows.to_vec(),
                probabilities: finite(model.predict(values)?)?,
            })
        };
        let mut outcome = FoldPredictions {
            inner,
            candidate,
            ..FoldPredictions::default()
        };
        for (name, value) in model.measures() {
            let mut subjects = prepared
                .rows
                .train
                .iter()
                .map(|&row| &self.folds.cohort.table.rows[row as usize].subject);
            let row_wise = prepared.unsampled.is_some() || !subjects.all_unique();
            outcome.measures.push(Measure {
                name: name.to_owned(),
                value,
                row_wise,
            });
        }
        if !prepared.rows.test.is_empty() {
            outcome.test = answers(&prepared.rows.test, &prepared.test)?;
        }
        if !prepared.rows.test.is_empty() && self.in_full && !model.fits_for_each_prediction() {
            outcome.train = answers(
                &prepared.rows.train,
                prepared
                    .unsampled
                    .as_ref()
                    .unwrap_or(&prepared.train.values),
            )?;
            let labels = prepared
                .rows
                .test
                .iter()
                .map(|&row| self.folds.cohort.labels[row as usize])
                .collect_vec();
            outcome.history = model.history(&prepared.test);
            outcome.importance =
                importance::measure(&*model, &prepared.train, &prepared.test, &labels, context)?;
        }
        Ok((outcome, model))
    }

    /// The best candidate by the mean of the inner folds' scores, with its answers there.
    fn tune(&self, context: &mut Context) -> Result<(usize, Vec<RowPredictions>)> {
        let (cohort, metric) = (&self.folds.cohort, context.settings.metric);
        let rule = Rule::new(
            cohort.classes.len(),
            cohort.positive(context.settings.positive.as_deref())?,
        );
        let labels_of = |rows: &[u32]| {
            rows.iter()
                .map(|&row| cohort.labels[row as usize])
                .collect_vec()
        };
        let mut best: Option<(f64, usize, Vec<RowPredictions>)> = None;
        for path in 0..self.paths {
            let try_all = |inner: usize, context: &mut Context| {
                let prepared = (self.prepared)(Some(inner), path);
                prepared.require_complete()?;
                context.move_to(&place(self.fold, Some(inner)));
                let answers = self
                    .grid
                    .predict(&prepared.train, &prepared.test, context)?;
                let labels = labels_of(&prepared.rows.test);
                let scores = answers
                    .distinct
                    .iter()
                    .map(|answer| rule.score(metric, &labels, answer))
                    .collect_vec();
                Ok((prepared.rows, answers, scores))
            };
            let tried = context.each((0..self.inner).into_par_iter(), try_all)?;
            let mut scores = vec![0.0; self.inner];
            let (mut leader, mut lead) = (None, best.as_ref().map(|best| best.0));
            for candidate in 0..self.candidates {
                scores
                    .iter_mut()
                    .zip(&tried)
                    .for_each(|(score, (_, answers, scores))| {
                        *score = scores[answers.of_candidate[candidate]]
                    });
                let merit = metric.merit(mean(&present(&scores)));
                if lead.is_none_or(|lead| merit > lead + TIE) {
                    (leader, lead) = (Some(candidate), Some(merit));
                }
            }
            if let Some((candidate, merit)) = leader.zip(lead) {
                let answers = tried.into_iter().map(|(rows, mut answers, _)| {
                    let probabilities = finite(
                        answers
                            .distinct
                            .swap_remove(answers.of_candidate[candidate]),
                    )?;
                    Ok(RowPredictions {
                        rows: rows.test.clone(),
                        probabilities,
                    })
                });
                best = Some((
                    merit,
                    path * self.candidates + candidate,
                    answers.collect::<Result<_>>()?,
                ));
            }
        }
        let (_, candidate, answers) = best.expect("a step has a candidate");
        let is_defined = |inner: &RowPredictions| rule.defines(metric, &labels_of(&inner.rows));
        if self.paths * self.candidates > 1 && !answers.iter().any(is_defined) {
            let text = format!(
                "In some outer folds no inner fold had a defined {}, because each held a single class. Tuning could not \
                 go by it there, and wherever candidates tied the first candidate was used. Lower `inner`, split `by` \
                 something that mixes the classes, or tune with `metric: brier`",
                metric.title()
            );
            context.warn(Concern::Protocol, text);
        }
        Ok((candidate, answers))
    }
}

fn finite(probabilities: Vec<f64>) -> Result<Vec<f64>> {
    if probabilities
        .iter()
        .all(|probability| probability.is_finite())
    {
        return Ok(probabilities);
    }
    Err(
        Error::step("the model gave probabilities that are not numbers")
            .hint("scale the features with `standardize`"),
    )
}
