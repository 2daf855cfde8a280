use crate::math::learners::logistic::Regression;
use crate::math::statistics::descriptive::{mean, moments};
use crate::math::statistics::metrics::Rule;
use crate::steps::fitting::TIE;
use crate::steps::prelude::*;
use crate::steps::split::folds_within;
use rayon::prelude::*;

/// With fewer training values, the channels are tried on one thread.
const PARALLEL_VALUES: usize = 20_000;

/// Keeps every column of the `k` channels that together best tell the classes apart in the training rows.
///
/// Starting from none, it adds the channel that gives the highest ROC AUC, and on a tie the earlier. The model is
/// `logistic` with `c` = 1, and any class weights, on the standardized `using` features of the channels so far. The AUC
/// is the mean over folds of the training rows, which keep whole what the split keeps whole; a fold that tests a
/// single class does not count. Columns that belong to no channel always stay, and play no part in the choice.
#[derive(Deserialize, Serialize, JsonSchema)]
pub struct SelectChannels {
    /// How many channels to keep. With no more than this, all stay.
    #[schemars(range(min = 1))]
    k: usize,
    /// The features that channels are judged by, without channel or prefix, such as `rms`. By default, all.
    #[serde(default)]
    #[schemars(length(min = 1))]
    using: Option<Vec<String>>,
    /// How many folds to judge in. It shrinks to what the training rows allow, with a warning.
    #[serde(default = "default_folds")]
    #[schemars(range(min = 2))]
    folds: usize,
}

fn default_folds() -> usize {
    3
}

impl Step for SelectChannels {
    const METHOD: &'static str = "forward selection of channels";
    const READS: Reads = Reads::SEED;
}

impl Selector for SelectChannels {
    fn select(&self, train: &Dataset, context: &mut Context) -> Result<Vec<usize>> {
        let columns = (0..train.values().width())
            .map(|column| train.column(column))
            .collect_vec();
        let channels = columns
            .iter()
            .filter_map(|column| column.channel.as_ref())
            .unique()
            .collect_vec();
        if channels.is_empty() {
            context.warn(
                Concern::Adjusted,
                "No column belongs to a channel, so `select_channels` kept them all",
            );
            return Ok((0..columns.len()).collect());
        }
        let features = columns
            .iter()
            .filter(|column| column.channel.is_some())
            .map(|column| &*column.feature);
        let features = features.unique().collect_vec();
        if let Some(name) = self
            .using
            .iter()
            .flatten()
            .find(|name| !features.contains(&name.as_str()))
        {
            return Err(Error::input(format!(
                "`using` names `{name}`, but no channel has that feature"
            ))
            .hint(text::suggest(name, features, "features")));
        }
        if channels.len() <= self.k {
            return Ok((0..columns.len()).collect());
        }
        train.require_moderate()?;
        let is_used = |column: &Column| {
            self.using
                .as_ref()
                .is_none_or(|using| using.contains(&column.feature))
        };
        let judged = |&channel: &&String| {
            columns
                .iter()
                .positions(|column| column.channel.as_ref() == Some(channel) && is_used(column))
                .collect_vec()
        };
        let chosen = self.choose(train, &channels.iter().map(judged).collect_vec(), context);
        let stays = |channel| chosen.iter().any(|&place| channels[place] == channel);
        Ok(columns
            .iter()
            .positions(|column| column.channel.as_ref().is_none_or(stays))
            .collect())
    }
}

impl SelectChannels {
    /// The places of the best `channels`, each of which is given as the columns to judge it by.
    fn choose(
        &self,
        train: &Dataset,
        channels: &[Vec<usize>],
        context: &mut Context,
    ) -> Vec<usize> {
        let partitions = self.partitions(train, context);
        let (mut chosen, mut left) = (Vec::new(), (0..channels.len()).collect_vec());
        while chosen.len() < self.k {
            let score = |channel: &usize| {
                let columns = chosen
                    .iter()
                    .chain([channel])
                    .flat_map(|&place| &channels[place])
                    .copied()
                    .collect_vec();
                let values = train.values().take_columns(&columns);
                mean(
                    &partitions
                        .iter()
                        .map(|partition| area(train, &values, partition))
                        .collect_vec(),
                )
            };
            let scores: Vec<f64> = if train.values().flat().len() < PARALLEL_VALUES {
                left.iter().map(score).collect()
            } else {
                left.par_iter().map(score).collect()
            };
            let best = (1..left.len()).fold(0, |best, next| {
                if scores[next] > scores[best] + TIE {
                    next
                } else {
                    best
                }
            });
            chosen.push(left.remove(best));
        }
        chosen
    }

    fn partitions(&self, train: &Dataset, context: &mut Context) -> Vec<Partition> {
        let mut partitions = folds_within(train, self.folds, &mut context.random());
        partitions.retain(|partition| {
            !partition
                .test
                .iter()
                .map(|&row| train.labels()[row as usize])
                .all_equal()
        });
        if partitions.is_empty() {
            let text = "Some training parts allow no fold that tests two classes, so channels were judged there on the rows they were fitted to";
            context.warn(Concern::Adjusted, text);
            let all = (0..train.len() as u32).collect_vec();
            partitions.push(Partition {
                train: all.clone(),
                test: all,
            });
        } else if partitions.len() < self.folds {
            let text = format!(
                "Some training parts allow fewer than {} folds for judging channels",
                self.folds
            );
            context.warn(Concern::Adjusted, text);
        }
        partitions
    }
}

/// The ROC AUC in one fold of a standardized logistic model on `values`, which are columns of `train`.
fn area(train: &Dataset, values: &Matrix, partition: &Partition) -> f64 {
    let sides = [&partition.train, &partition.test];
    let [mut fitted, mut held] = sides.map(|rows| values.take_rows(rows));
    let [labels, truth] = sides.map(|rows| {
        rows.iter()
            .map(|&row| train.labels()[row as usize])
            .collect_vec()
    });
    for column in 0..values.width() {
        let (centre, variance) = moments(fitted.column(column));
        let scale = if variance > 0.0 { variance.sqrt() } else { 1.0 };
        let both = fitted
            .column_mut(column)
            .iter_mut()
            .chain(held.column_mut(column));
        both.for_each(|value| *value = (*value - centre) / scale);
    }
    let (classes, weights) = (
        train.classes().len(),
        labels.iter().map(|&label| train.weights()[label as usize]),
    );
    let (model, _) = Regression::fit(&fitted, &labels, &weights.collect_vec(), classes, 1.0);
    Rule::new(classes, (classes == 2).then_some(1)).score(
        Metric::RocAuc,
        &truth,
        &model.probabilities(&held),
    )
}
