use super::chance::chance;
use super::duplicates;
use super::tested::Tested;
use super::uncertainty;
use crate::data::figure::{Chart, Colour, Estimate, Figure, Rows, Scale};
use crate::math::learners::tree::{Criterion, Cutoff, Sorted};
use crate::math::statistics::metrics::Rule;
use crate::steps::prelude::*;
use rayon::prelude::*;

const TWO_LEVELS: Cutoff = Cutoff {
    max_depth: 2,
    min_split: 2,
};

/// Asks how well the label can be told with no feature at all, from when and from whom the data was
/// recorded.
///
/// For each variable, a decision tree of depth 2 sees that variable alone, on the study's outer
/// folds and with no class weights. Its `score` is the study's metric on rows, taken and given an
/// interval as `evaluate` does by default. These are checked wherever the rows have them:
///
/// - `season`: the day of the year of the recording's first sample.
/// - `start_time`: the clock time of that sample.
/// - `duration`: the length of the recording.
///
/// A blank is a value of its own. A column that holds text is ordered by each class's share of the
/// training rows with the same text; text that no training row has gets the shares of all training
/// rows.
///
/// It also lists the rows whose features are identical to those of another subject's row.
#[derive(Deserialize, Serialize, JsonSchema)]
pub struct Confounds {
    /// Metadata columns to check as well, such as age or site.
    #[serde(default)]
    metadata: Vec<String>,
}

impl Step for Confounds {
    const METHOD: &'static str =
        "a check for confounds, by a tree of depth 2 on each variable alone";
    const READS: Reads = Reads::ALL;

    fn check(&self) -> std::result::Result<(), Problem> {
        match self.metadata.iter().duplicates().next() {
            Some(name) => Err(Problem::new(
                "metadata",
                format!("`metadata` names `{name}` twice"),
                "remove one of them",
            )),
            None => Ok(()),
        }
    }
}

struct Variable<'a> {
    name: &'a str,
    /// Its name in a sentence.
    prose: String,
    values: Values,
}

/// One for each row of the table.
enum Values {
    /// NaN where blank.
    Numbers(Vec<f64>),
    /// Each row's index among the `distinct` texts, which are sorted.
    Texts {
        indices: Vec<usize>,
        distinct: usize,
    },
}

impl Values {
    /// Numbers if every row has a number or a blank, and texts otherwise.
    fn of_metadata(rows: &[Row], name: &str) -> Result<Self> {
        let texts: Vec<&str> = rows.iter().map(|row| row.field(name)).try_collect()?;
        if let Ok(numbers) = rows.iter().map(|row| row.number(name)).try_collect() {
            return Ok(Self::Numbers(numbers));
        }
        let distinct = texts.iter().sorted().dedup().collect_vec();
        let indices = texts
            .iter()
            .map(|text| distinct.partition_point(|other| *other < text))
            .collect();
        Ok(Self::Texts {
            indices,
            distinct: distinct.len(),
        })
    }

    /// Every row as a tree is shown it. Only the labels of `train` are read.
    fn encode(&self, cohort: &Cohort, train: &[u32]) -> Matrix {
        match self {
            Self::Numbers(numbers) => {
                // Below every number, a blank is one split away from them all.
                let column = numbers.iter().map(|value| value.max(f64::MIN));
                Matrix::from_columns(numbers.len(), [column])
            }
            Self::Texts { indices, distinct } => class_shares(indices, *distinct, cohort, train),
        }
    }

    /// What a tree on these values predicts in one outer fold.
    fn predict(&self, folds: &Folds, fold: &Fold) -> FoldPredictions {
        let cohort = &folds.cohort;
        let Partition { train, test } = folds.partition(fold, PartitionId::Outer);
        let values = self.encode(cohort, &train);
        let train_values = values.take_rows(&train);
        let labels = train
            .iter()
            .map(|&row| cohort.labels()[row as usize])
            .collect_vec();
        let weights = vec![1.0; cohort.classes().len()];
        let tree =
            Sorted::new(&train_values, &labels, &weights).grow(Criterion::Gini, 1, TWO_LEVELS);
        FoldPredictions {
            test: RowPredictions {
                values: tree.predict(&values.take_rows(&test), TWO_LEVELS),
                rows: test,
            },
            train: RowPredictions {
                values: tree.predict(&train_values, TWO_LEVELS),
                rows: train,
            },
            ..FoldPredictions::default()
        }
    }

    /// How well a tree on these values does over the outer folds.
    fn cross_validate(&self, folds: &Folds, rule: Rule, metric: Metric) -> VariableScore {
        let by_fold = folds
            .splits
            .folds
            .iter()
            .map(|fold| self.predict(folds, fold))
            .collect_vec();
        let cohort = &folds.cohort;
        let tested = Tested::new(rule, Level::Row, folds, |fold| (cohort, &by_fold[fold]));
        VariableScore {
            value: tested.value(metric),
            interval: uncertainty::intervals(&tested)[metric],
            chance: chance(&tested, metric),
        }
    }
}

struct VariableScore {
    value: f64,
    interval: (f64, f64),
    chance: f64,
}

/// A column for each class, with its share of the training rows that have the same text as the row.
/// `texts` holds each row's index among the `distinct` texts.
fn class_shares(texts: &[usize], distinct: usize, cohort: &Cohort, train: &[u32]) -> Matrix {
    let mut totals = vec![0.0; distinct];
    let mut by_class = vec![vec![0.0; distinct]; cohort.classes().len()];
    for &row in train {
        let text = texts[row as usize];
        let class = cohort.labels()[row as usize] as usize;
        totals[text] += 1.0;
        by_class[class][text] += 1.0;
    }
    let mut columns = Vec::new();
    for counts in &by_class {
        // A text that no training row has gets the class's share of all training rows.
        let overall = counts.iter().sum::<f64>() / train.len() as f64;
        let shares = texts.iter().map(|&text| {
            if totals[text] > 0.0 {
                counts[text] / totals[text]
            } else {
                overall
            }
        });
        columns.push(shares.collect_vec());
    }
    Matrix::from_columns(texts.len(), columns)
}

impl Variable<'_> {
    /// A fact about the recordings. None if no row has it.
    fn recorded(name: &'static str, rows: &[Row], value: fn(&Row) -> Option<f64>) -> Option<Self> {
        let numbers = rows
            .iter()
            .map(|row| value(row).unwrap_or(f64::NAN))
            .collect_vec();
        if numbers.iter().all(|number| number.is_nan()) {
            return None;
        }
        Some(Self {
            name,
            prose: name.replace('_', " "),
            values: Values::Numbers(numbers),
        })
    }
}

fn season(row: &Row) -> Option<f64> {
    Some(time::civil(row.dated_start()?)?.day_of_year().into())
}

fn start_time(row: &Row) -> Option<f64> {
    row.start.map(time::hour_of_day)
}

fn duration(row: &Row) -> Option<f64> {
    (row.duration > 0.0).then_some(row.duration)
}

impl Confounds {
    fn variables(&self, rows: &[Row]) -> Result<Vec<Variable<'_>>> {
        let mut variables = Vec::new();
        variables.extend(Variable::recorded("season", rows, season));
        variables.extend(Variable::recorded("start_time", rows, start_time));
        variables.extend(Variable::recorded("duration", rows, duration));
        for name in &self.metadata {
            variables.push(Variable {
                name,
                prose: format!("`{name}`"),
                values: Values::of_metadata(rows, name)?,
            });
        }
        Ok(variables)
    }
}

impl Probe for Confounds {
    fn probe(&self, folds: &Folds, context: &mut Context) -> Result<Findings> {
        let cohort = &folds.cohort;
        let metric = context.settings.metric;
        let positive = cohort.positive(context.settings.positive.as_deref())?;
        let rule = Rule::new(cohort.classes().len(), positive);
        let variables = self.variables(&cohort.table.rows)?;
        let scores: Vec<VariableScore> = variables
            .par_iter()
            .map(|variable| variable.values.cross_validate(folds, rule, metric))
            .collect();

        let caption = format!("The {} of each variable alone", metric.title());
        let mut sheet = Sheet::new("", &caption, &["variable", "score", "ci_low", "ci_high"]);
        let mut baselines = Vec::new();
        for (variable, score) in variables.iter().zip(&scores) {
            let (low, high) = score.interval;
            sheet.rows.push(vec![
                variable.name.into(),
                score.value.into(),
                low.into(),
                high.into(),
            ]);
            baselines.push(Baseline {
                name: variable.prose.clone(),
                score: score.value,
                interval: score.interval,
            });
        }
        let mut findings = Findings {
            title: "Confounds".to_owned(),
            sheets: vec![sheet],
            baselines: Some(baselines),
            ..Findings::default()
        };
        if variables.is_empty() {
            let text = "No variable was checked as a confound: the rows have no time, and \
                `metadata` names no column";
            context.warn(Concern::Unchecked, text);
        } else {
            let text = "Each score is that of a decision tree of depth 2 that sees one variable \
                and no feature, on the study's own folds. Where one comes near a model's score, \
                the model may have learned how the classes were recruited or recorded.";
            findings.paragraphs.push(text.to_owned());
            let caption = format!("{caption}, with 95% intervals where there are enough subjects.");
            let chart = chart(&variables, &scores, metric);
            findings.figures.push(Figure::new("scores", caption, chart));
        }
        duplicates::add(&cohort.table, &mut findings, context);
        Ok(findings)
    }
}

fn chart(variables: &[Variable], scores: &[VariableScore], metric: Metric) -> Chart {
    let mut rows = Vec::new();
    for (variable, score) in variables.iter().zip(scores) {
        rows.push(Estimate::of_score(
            variable.name,
            Colour::Neutral,
            score.value,
            score.interval,
        ));
    }
    let guide = scores
        .first()
        .map(|score| ("chance".to_owned(), score.chance));
    Chart::Rows(Rows {
        scale: Scale::new(metric.title()),
        bars: false,
        rows,
        guide,
    })
}
