use super::chance::chance;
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

/// Asks how well the label can be told with no feature at all, from when and from whom the data was recorded.
///
/// For each variable, a decision tree of depth 2 sees that variable alone, on the study's outer folds and with no class
/// weights. Its `score` is the study's metric on rows, taken and given an interval as `evaluate` does by default.
/// These are checked wherever the rows have them:
///
/// - `season`: the day of the year of the recording's first sample.
/// - `start_time`: the clock time of that sample.
/// - `duration`: the length of the recording.
///
/// A blank is a value of its own. A column that holds text is ordered by each class's share of the training rows with
/// the same text; text that no training row has gets the shares of all training rows.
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
    /// Each row's place among this many distinct texts.
    Texts(Vec<usize>, usize),
}

impl Values {
    fn of_metadata(rows: &[Row], name: &str) -> Result<Self> {
        let texts: Vec<&str> = rows.iter().map(|row| row.field(name)).try_collect()?;
        Ok(rows
            .iter()
            .map(|row| row.number(name))
            .try_collect()
            .map(Self::Numbers)
            .unwrap_or_else(|_| {
                let distinct = texts.iter().sorted().dedup().collect_vec();
                Self::Texts(
                    texts
                        .iter()
                        .map(|text| distinct.partition_point(|other| *other < text))
                        .collect(),
                    distinct.len(),
                )
            }))
    }

    /// Every row as a tree is shown it. Only the labels of `train` are read.
    fn encode(&self, cohort: &Cohort, train: &[u32]) -> Matrix {
        match self {
            // Below every number, a blank is one split away from them all.
            Self::Numbers(numbers) => Matrix::from_columns(
                numbers.len(),
                [numbers.iter().map(|value| value.max(f64::MIN))],
            ),
            Self::Texts(places, distinct) => {
                let mut totals = vec![0.0; *distinct];
                let mut counts = vec![totals.clone(); cohort.classes().len()];
                for row in train.iter().map(|&row| row as usize) {
                    totals[places[row]] += 1.0;
                    counts[cohort.labels()[row] as usize][places[row]] += 1.0;
                }
                let shares = |counts: &Vec<f64>| {
                    let overall = counts.iter().sum::<f64>() / train.len() as f64;
                    let share = |&text: &usize| {
                        if totals[text] > 0.0 {
                            counts[text] / totals[text]
                        } else {
                            overall
                        }
                    };
                    places.iter().map(share).collect_vec()
                };
                Matrix::from_columns(places.len(), counts.iter().map(shares))
            }
        }
    }

    /// What a tree on these values answers in each outer fold.
    fn cross_validate(&self, folds: &Folds) -> Vec<FoldPredictions> {
        let cohort = &folds.cohort;
        let weights = vec![1.0; cohort.classes().len()];
        let outcome = |fold: &Fold| {
            let Partition { train, test } = folds.partition(fold, PartitionId::Outer);
            let values = self.encode(cohort, &train);
            let labels = train
                .iter()
                .map(|&row| cohort.labels()[row as usize])
                .collect_vec();
            let tree = Sorted::new(&values.take_rows(&train), &labels, &weights).grow(
                Criterion::Gini,
                1,
                TWO_LEVELS,
            );
            let answers = |rows: Vec<u32>| RowPredictions {
                values: tree.predict(&values.take_rows(&rows), TWO_LEVELS),
                rows,
            };
            FoldPredictions {
                test: answers(test),
                train: answers(train),
                ..FoldPredictions::default()
            }
        };
        folds.splits.folds.iter().map(outcome).collect()
    }
}

impl Confounds {
    fn variables(&self, rows: &[Row]) -> Result<Vec<Variable<'_>>> {
        let recorded = |name: &'static str, value: fn(&Row) -> Option<f64>| {
            let numbers = rows
                .iter()
                .map(|row| value(row).unwrap_or(f64::NAN))
                .collect_vec();
            let is_known = numbers.iter().any(|number| !number.is_nan());
            is_known.then(|| {
                Ok(Variable {
                    name,
                    prose: name.replace('_', " "),
                    values: Values::Numbers(numbers),
                })
            })
        };
        let recorded = [
            recorded("season", |row| {
                Some(time::civil(row.start?)?.day_of_year().into())
            }),
            recorded("start_time", |row| row.start.map(time::hour_of_day)),
            recorded("duration", |row| {
                Some(row.duration).filter(|&seconds| seconds > 0.0)
            }),
        ];
        let named = self.metadata.iter().map(|name| {
            Ok(Variable {
                name,
                prose: format!("`{name}`"),
                values: Values::of_metadata(rows, name)?,
            })
        });
        recorded.into_iter().flatten().chain(named).collect()
    }
}

impl Probe for Confounds {
    fn probe(&self, folds: &Folds, context: &mut Context) -> Result<Findings> {
        let (cohort, metric) = (&folds.cohort, context.settings.metric);
        let positive = cohort.positive(context.settings.positive.as_deref())?;
        let rule = Rule::new(cohort.classes().len(), positive);
        let variables = self.variables(&cohort.table.rows)?;
        let score = |variable: &Variable| {
            let by_fold = variable.values.cross_validate(folds);
            let tested = Tested::new(rule, Level::Row, folds, |fold| (cohort, &by_fold[fold]));
            (
                tested.value(metric),
                uncertainty::intervals(&tested)[metric],
                chance(&tested, metric),
            )
        };
        let scores: Vec<_> = variables.par_iter().map(score).collect();
        let guide = scores
            .first()
            .map(|&(.., chance)| ("chance".to_owned(), chance));

        let caption = format!("The {} of each variable alone", metric.title());
        let mut sheet = Sheet::new("", &caption, &["variable", "score", "ci_low", "ci_high"]);
        let (mut baselines, mut rows) = (Vec::new(), Vec::new());
        for (Variable { name, prose, .. }, (score, (low, high), _)) in
            variables.into_iter().zip(scores)
        {
            sheet
                .rows
                .push(vec![name.into(), score.into(), low.into(), high.into()]);
            baselines.push(Baseline {
                name: prose,
                score,
                interval: (low, high),
            });
            rows.push(Estimate::of_score(
                name,
                Colour::Neutral,
                score,
                (low, high),
            ));
        }
        let mut findings = Findings {
            title: "Confounds".to_owned(),
            sheets: vec![sheet],
            baselines: Some(baselines),
            ..Findings::default()
        };
        if rows.is_empty() {
            let text = "No variable was checked as a confound: the rows have no time, and `metadata` names no column";
            context.warn(Concern::Unchecked, text);
        } else {
            findings.paragraphs.push(
                "Each score is that of a decision tree of depth 2 that sees one variable and no feature, on the study's \
                 own folds. Where one comes near a model's score, the model may have learned how the classes were \
                 recruited or recorded."
                    .to_owned(),
            );
            let chart = Chart::Rows(Rows {
                scale: Scale::new(metric.title()),
                bars: false,
                rows,
                guide,
            });
            findings.figures.push(Figure::new(
                "scores",
                format!("{caption}, with 95% intervals where there are enough subjects."),
                chart,
            ));
        }
        add_duplicates(&cohort.table, &mut findings, context);
        Ok(findings)
    }
}

/// Lists each group of identical rows that spans subjects. Rows with no value at all are not copies of anything.
fn add_duplicates(table: &Table, findings: &mut Findings, context: &mut Context) {
    let values = |row: usize| table.values.columns().map(move |column| column[row]);
    let bits =
        |row: usize| values(row).map(|value| (!value.is_nan()).then(|| (value + 0.0).to_bits()));
    let known = (0..table.rows.len()).filter(|&row| values(row).any(|value| !value.is_nan()));
    let order = known.sorted_by(|&a, &b| bits(a).cmp(bits(b))).collect_vec();
    let is_shared = |group: &&[usize]| {
        !group
            .iter()
            .map(|&row| &table.rows[row].subject)
            .all_equal()
    };
    let groups = order
        .chunk_by(|&a, &b| bits(a).eq(bits(b)))
        .filter(is_shared)
        .sorted();

    let caption = "Rows with identical features under different subjects";
    let mut sheet = Sheet::new("duplicates", caption, &["group", "row", "subject", "label"]);
    for (group, rows) in (1usize..).zip(groups) {
        for Row {
            id, subject, label, ..
        } in rows.iter().map(|&row| &table.rows[row])
        {
            sheet.rows.push(vec![
                group.into(),
                id.as_str().into(),
                subject.as_str().into(),
                label.as_str().into(),
            ]);
            let text = "Rows with identical features occur under {n:subject}, so a model may be tested on a copy of what \
                it was trained on";
            context.note(Concern::Confound, text, subject);
        }
    }
    if sheet.rows.is_empty() {
        findings
            .paragraphs
            .push("No two subjects have a row with identical features.".to_owned());
    } else {
        findings.sheets.push(sheet);
    }
}
