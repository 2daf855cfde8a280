use super::cases::defined_mean;
use crate::data::figure::{Chart, Colour, Figure, Mark, Plot, Scale, Series};
use crate::data::time::{HOUR, MINUTE};
use crate::math::signal::alarm::{Trigger, exponential, trailing_median};
use crate::math::signal::series::runs;
use crate::steps::prelude::*;
use std::convert::identity;

const PANELS: usize = 3;

/// Turns the probabilities of each recording's test rows, in time order, into an alarm that goes on and off.
///
/// The state never carries from one recording to the next. The main table has the state of each row. The table
/// `summary` has, averaged over repeats: `sensitivity`, the share of events (runs of positive rows) in which the alarm
/// is on at some row; `false_alarms_per_hour`, alarms that touch no positive row, per hour of test rows; `time_in_alarm`;
/// and `latency`, the mean seconds from the start of a detected event to the end of its first row in alarm. It needs two
/// classes.
#[derive(Deserialize, Serialize, JsonSchema)]
#[serde(default)]
pub struct Alarm {
    /// A row with at least this probability is high.
    #[schemars(range(min = 0, max = 1))]
    on_at: f64,
    /// A row with less than this is low. By default, `on_at`.
    #[schemars(range(min = 0, max = 1))]
    off_below: Option<f64>,
    /// The alarm goes on at this many high rows in a row.
    #[schemars(range(min = 1))]
    on_after: usize,
    /// It goes off at this many low rows in a row.
    #[schemars(range(min = 1))]
    off_after: usize,
    /// The rows that are ignored after it goes off.
    refractory: usize,
    /// `[m, n]`: a row is high when m of the last n reach `on_at`, not counting any from before the alarm could go on.
    vote: Option<[usize; 2]>,
    /// Smooths the probabilities first, from earlier rows only: `{ema: weight of the newest}` or `{median: rows}`.
    smooth: Option<Smooth>,
}

#[derive(Deserialize, Serialize, JsonSchema)]
struct Smooth {
    /// The weight of the newest row in an exponential moving average.
    #[schemars(extend("exclusiveMinimum" = 0, "maximum" = 1))]
    ema: Option<f64>,
    /// The rows in a moving median.
    #[schemars(range(min = 1))]
    median: Option<usize>,
}

impl Default for Alarm {
    fn default() -> Self {
        Self {
            on_at: 0.5,
            off_below: None,
            on_after: 1,
            off_after: 1,
            refractory: 0,
            vote: None,
            smooth: None,
        }
    }
}

impl Step for Alarm {
    const METHOD: &'static str = "an alarm run over each recording's test rows";
    const READS: Reads = Reads::SCORING;

    fn check(&self) -> std::result::Result<(), Problem> {
        if self.off_below.is_some_and(|off| off > self.on_at) {
            Err(Problem::new(
                "off_below",
                "`off_below` is over `on_at`",
                "make it the lower of the two",
            ))
        } else if self
            .vote
            .is_some_and(|[needed, of]| needed == 0 || needed > of)
        {
            Err(Problem::new(
                "vote",
                "`vote` is `[m, n]` with m from 1 to n",
                "write it like `vote: [3, 5]`",
            ))
        } else if self
            .smooth
            .as_ref()
            .is_some_and(|smooth| smooth.ema.is_some() == smooth.median.is_some())
        {
            Err(Problem::new(
                "smooth",
                "`smooth` takes either `ema` or `median`",
                "write it like `smooth: {ema: 0.3}`",
            ))
        } else {
            Ok(())
        }
    }
}

/// One recording's test rows in one repeat.
struct Course<'a> {
    repeat: usize,
    rows: Vec<&'a Row>,
    probabilities: Vec<f64>,
    truth: Vec<bool>,
    states: Vec<bool>,
}

impl Alarm {
    fn states(&self, probabilities: &[f64]) -> Vec<bool> {
        let smoothed = match self.smooth {
            Some(Smooth {
                ema: Some(weight), ..
            }) => exponential(probabilities, weight),
            Some(Smooth {
                median: Some(width),
                ..
            }) => trailing_median(probabilities, width),
            _ => probabilities.to_vec(),
        };
        let Self {
            on_at,
            on_after,
            off_after,
            refractory,
            ..
        } = *self;
        Trigger {
            on_at,
            off_below: self.off_below.unwrap_or(on_at),
            on_after,
            off_after,
            refractory,
            vote: self.vote.unwrap_or([1, 1]),
        }
        .states(&smoothed)
    }

    fn courses<'a>(&self, predictions: &'a Predictions, positive: usize) -> Vec<Course<'a>> {
        let (cohort, rows) = (
            &predictions.folds.cohort,
            &predictions.folds.cohort.table.rows,
        );
        let mut answers: std::collections::BTreeMap<_, Vec<_>> = std::collections::BTreeMap::new();
        for (fold, outcome) in predictions
            .folds
            .splits
            .folds
            .iter()
            .zip(&predictions.by_fold)
        {
            outcome.test.iter().for_each(|(row, answer)| {
                answers
                    .entry((fold.repeat, &rows[row].recording))
                    .or_default()
                    .push((row, answer[positive]))
            });
        }
        let course = |((repeat, _), mut own): (_, Vec<(usize, f64)>)| {
            own.sort_by_key(|(row, _)| *row);
            let probabilities = own
                .iter()
                .map(|(_, probability)| *probability)
                .collect_vec();
            let truth = own
                .iter()
                .map(|&(row, _)| cohort.labels()[row] as usize == positive)
                .collect();
            Course {
                repeat,
                rows: own.iter().map(|&(row, _)| &rows[row]).collect(),
                truth,
                states: self.states(&probabilities),
                probabilities,
            }
        };
        answers.into_iter().map(course).collect()
    }
}

/// One repeat's events, sensitivity, false alarms per hour, time in alarm and latency.
fn summary(courses: &[Course]) -> [f64; 5] {
    let (mut events, mut false_alarms, mut seconds, mut latencies) = (0.0, 0.0, 0.0, Vec::new());
    for Course {
        rows,
        truth,
        states,
        ..
    } in courses
    {
        for event in runs(truth, identity) {
            events += 1.0;
            latencies.extend(
                event
                    .clone()
                    .find(|&row| states[row])
                    .map(|row| rows[row].offset + rows[row].length - rows[event.start].offset),
            );
        }
        false_alarms += runs(states, identity)
            .filter(|alarm| !truth[alarm.clone()].contains(&true))
            .count() as f64;
        // Windows may overlap, and their common time counts once.
        seconds += rows
            .windows(2)
            .map(|pair| pair[0].length.min(pair[1].offset - pair[0].offset))
            .sum::<f64>()
            + rows[rows.len() - 1].length;
    }
    let in_alarm = courses
        .iter()
        .flat_map(|course| &course.states)
        .map(|&on| f64::from(on))
        .collect_vec();
    let timed = |value: f64| if seconds > 0.0 { value } else { f64::NAN };
    [
        events,
        latencies.len() as f64 / events,
        timed(false_alarms * HOUR / seconds),
        defined_mean(in_alarm.iter().copied()),
        timed(defined_mean(latencies.iter().copied())),
    ]
}

fn chart(course: &Course, class: (usize, &str), on_at: f64) -> Chart {
    let last = course.rows[course.rows.len() - 1];
    let (title, unit) = match last.offset + last.length {
        0.0 => ("row", 0.0),
        seconds if seconds > 3.0 * HOUR => ("hours", HOUR),
        seconds if seconds > 3.0 * MINUTE => ("minutes", MINUTE),
        _ => ("seconds", 1.0),
    };
    let at = |row: usize, share: f64| {
        if unit == 0.0 {
            row as f64 + share
        } else {
            (course.rows[row].offset + share * course.rows[row].length) / unit
        }
    };
    let bars = |flags: &[bool], height: f64| {
        Mark::Bars(
            runs(flags, identity)
                .map(|run| (at(run.start, 0.0), at(run.end - 1, 1.0), height))
                .collect(),
        )
    };
    let ends = [at(0, 0.0), at(course.rows.len() - 1, 1.0)];
    let series = vec![
        Series::new(
            format!("truly {}", class.1),
            Colour::Class(class.0),
            bars(&course.truth, 1.0),
        ),
        Series::new("alarm", Colour::Accent, bars(&course.states, 0.1)),
        Series::new(
            "probability",
            Colour::Neutral,
            Mark::Line(
                course
                    .probabilities
                    .iter()
                    .enumerate()
                    .map(|(row, &p)| (at(row, 0.5), p))
                    .collect(),
            ),
        ),
        Series::new(
            "on_at",
            Colour::Neutral,
            Mark::Guide(ends.map(|x| (x, on_at)).into()),
        ),
    ];
    Chart::Plot(Plot {
        x: Scale::between(title, ends[0], ends[1]),
        y: Scale::between("probability", 0.0, 1.0),
        series,
    })
}

impl Monitor for Alarm {
    fn monitor(&self, predictions: &Predictions, context: &mut Context) -> Result<Findings> {
        let cohort = &predictions.folds.cohort;
        let positive = cohort
            .positive(context.settings.positive.as_deref())?
            .ok_or_else(|| {
                Error::input(format!(
                    "an alarm needs two classes, and there are {}",
                    cohort.classes().len()
                ))
                .hint("merge some with `relabel`")
            })?;
        let courses = self.courses(predictions, positive);
        if courses.iter().all(|course| course.rows.len() == 1) {
            context.warn(
                Concern::Adjusted,
                "Every recording has a single test row, so the alarm has no course in time; cut them with `window`",
            );
        }
        let mut states = Sheet {
            file_only: true,
            ..Sheet::new(
                "",
                "",
                &["repeat", "row", "subject", "label", "probability", "alarm"],
            )
        };
        for course in &courses {
            for (row, &probability, &on) in
                itertools::izip!(&course.rows, &course.probabilities, &course.states)
            {
                let [id, subject, label] =
                    [&row.id, &row.subject, &row.label].map(|text| text.as_str().into());
                states.rows.push(vec![
                    course.repeat.into(),
                    id,
                    subject,
                    label,
                    probability.into(),
                    Cell::Truth(on),
                ]);
            }
        }
        let repeats = courses
            .chunk_by(|a, b| a.repeat == b.repeat)
            .map(summary)
            .collect_vec();
        let columns = [
            "events",
            "sensitivity",
            "false_alarms_per_hour",
            "time_in_alarm",
            "latency",
        ];
        let mut totals = Sheet::new(
            "summary",
            "The alarm's performance; latency is in seconds",
            &columns,
        );
        totals.rows.push(
            (0..columns.len())
                .map(|column| defined_mean(repeats.iter().map(|repeat| repeat[column])).into())
                .collect(),
        );

        let first = courses
            .iter()
            .filter(|course| course.repeat == 1)
            .sorted_by_key(|course| std::cmp::Reverse(runs(&course.truth, identity).count()))
            .collect_vec();
        let panels = first.iter().take(PANELS).map(|course| {
            (
                course.rows[0].recording.clone(),
                chart(course, (positive, &cohort.classes()[positive]), self.on_at),
            )
        });
        let which = if first.len() > PANELS {
            format!(
                ", in the {PANELS} of {} recordings with the most events",
                first.len()
            )
        } else {
            String::new()
        };
        let figure = Figure::of_panels(
            "course",
            format!("Probability, truth and alarm over time{which}."),
            panels.collect(),
        );
        Ok(Findings {
            title: "Alarms".to_owned(),
            sheets: vec![states, totals],
            figures: vec![figure],
            ..Findings::default()
        })
    }
}
