use super::cases::defined_mean;
use crate::data::figure::{Chart, Colour, Figure, Mark, Plot, Scale, Series};
use crate::data::time::{HOUR, MINUTE};
use crate::math::signal::alarm::{Trigger, exponential, trailing_median};
use crate::math::signal::series::runs;
use crate::steps::prelude::*;
use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::convert::identity;

const PANELS: usize = 3;

/// Turns the probabilities of each recording's test rows, in time order, into an alarm that goes on
/// and off.
///
/// The state never carries from one recording to the next. The main table has the state of each
/// row. The table `summary` has, averaged over repeats: `sensitivity`, the share of events (runs of
/// positive rows) in which the alarm is on at some row; `false_alarms_per_hour`, alarms that touch
/// no positive row, per hour of test rows; `time_in_alarm`; and `latency`, the mean seconds from
/// the start of a detected event to the end of its first row in alarm. It needs two classes.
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
    /// `[m, n]`: a row is high when m of the last n reach `on_at`, not counting any from before the
    /// alarm could go on.
    vote: Option<[usize; 2]>,
    /// Smooths the probabilities first, from earlier rows only: `{ema: weight of the newest}` or
    /// `{median: rows}`.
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
            return Err(Problem::new(
                "off_below",
                "`off_below` is over `on_at`",
                "make it the lower of the two",
            ));
        }
        if let Some([needed, of]) = self.vote
            && (needed == 0 || needed > of)
        {
            return Err(Problem::new(
                "vote",
                "`vote` is `[m, n]` with m from 1 to n",
                "write it like `vote: [3, 5]`",
            ));
        }
        if let Some(smooth) = &self.smooth
            && smooth.ema.is_some() == smooth.median.is_some()
        {
            return Err(Problem::new(
                "smooth",
                "`smooth` takes either `ema` or `median`",
                "write it like `smooth: {ema: 0.3}`",
            ));
        }
        Ok(())
    }
}

/// One recording's test rows in one repeat, in time order. There is at least one.
struct Course<'a> {
    repeat: usize,
    rows: Vec<&'a Row>,
    probabilities: Vec<f64>,
    truth: Vec<bool>,
    states: Vec<bool>,
}

impl Course<'_> {
    /// The number of runs of positive rows.
    fn events(&self) -> usize {
        runs(&self.truth, identity).count()
    }

    /// The seconds from the start of each detected event to the end of its first row in alarm.
    fn latencies(&self) -> Vec<f64> {
        let mut latencies = Vec::new();
        for mut event in runs(&self.truth, identity) {
            let onset = self.rows[event.start].offset;
            if let Some(detected) = event.find(|&row| self.states[row]) {
                let row = self.rows[detected];
                latencies.push(row.offset + row.length - onset);
            }
        }
        latencies
    }

    /// The number of alarms that touch no positive row.
    fn false_alarms(&self) -> usize {
        runs(&self.states, identity)
            .filter(|alarm| !self.truth[alarm.clone()].contains(&true))
            .count()
    }

    /// The time that the rows cover. Windows may overlap, and their common time counts once.
    fn seconds(&self) -> f64 {
        let before_last: f64 = self
            .rows
            .windows(2)
            .map(|pair| pair[0].length.min(pair[1].offset - pair[0].offset))
            .sum();
        before_last + self.last_row().length
    }

    fn last_row(&self) -> &Row {
        self.rows[self.rows.len() - 1]
    }
}

impl Smooth {
    fn apply(&self, probabilities: &[f64]) -> Vec<f64> {
        if let Some(weight) = self.ema {
            exponential(probabilities, weight)
        } else if let Some(width) = self.median {
            trailing_median(probabilities, width)
        } else {
            probabilities.to_vec()
        }
    }
}

impl Alarm {
    /// Whether the alarm is on at each row of one recording.
    fn states(&self, probabilities: &[f64]) -> Vec<bool> {
        let trigger = Trigger {
            on_at: self.on_at,
            off_below: self.off_below.unwrap_or(self.on_at),
            on_after: self.on_after,
            off_after: self.off_after,
            refractory: self.refractory,
            vote: self.vote.unwrap_or([1, 1]),
        };
        match &self.smooth {
            Some(smooth) => trigger.states(&smooth.apply(probabilities)),
            None => trigger.states(probabilities),
        }
    }

    /// Sorted by repeat, then by recording.
    fn courses<'a>(&self, predictions: &'a Predictions, positive: usize) -> Vec<Course<'a>> {
        let Predictions { folds, by_fold } = predictions;
        let rows = &folds.cohort.table.rows;
        let labels = folds.cohort.labels();

        let mut by_recording: BTreeMap<_, Vec<(usize, f64)>> = BTreeMap::new();
        for (fold, outcome) in folds.splits.folds.iter().zip(by_fold) {
            for (row, prediction) in outcome.test.iter() {
                let key = (fold.repeat, &rows[row].recording);
                let tested = by_recording.entry(key).or_default();
                tested.push((row, prediction[positive]));
            }
        }

        let mut courses = Vec::new();
        for ((repeat, _), mut tested) in by_recording {
            tested.sort_by_key(|&(row, _)| row);
            let (indices, probabilities): (Vec<usize>, Vec<f64>) = tested.into_iter().unzip();
            courses.push(Course {
                repeat,
                rows: indices.iter().map(|&row| &rows[row]).collect(),
                truth: indices
                    .iter()
                    .map(|&row| labels[row] as usize == positive)
                    .collect(),
                states: self.states(&probabilities),
                probabilities,
            });
        }
        courses
    }

    /// The courses of the first repeat that have the most events.
    fn figure(&self, courses: &[Course], positive: usize, class_name: &str) -> Figure {
        let mut first_repeat = courses
            .iter()
            .filter(|course| course.repeat == 1)
            .collect_vec();
        first_repeat.sort_by_key(|course| Reverse(course.events()));

        let mut panels = Vec::new();
        for course in first_repeat.iter().take(PANELS) {
            let recording = course.rows[0].recording.clone();
            panels.push((recording, chart(course, positive, class_name, self.on_at)));
        }
        let which = if first_repeat.len() > PANELS {
            format!(
                ", in the {PANELS} of {} recordings with the most events",
                first_repeat.len()
            )
        } else {
            String::new()
        };
        let caption = format!("Probability, truth and alarm over time{which}.");
        Figure::of_panels("course", caption, panels)
    }
}

impl Monitor for Alarm {
    fn monitor(&self, predictions: &Predictions, context: &mut Context) -> Result<Findings> {
        let cohort = &predictions.folds.cohort;
        let Some(positive) = cohort.positive(context.settings.positive.as_deref())? else {
            let classes = cohort.classes().len();
            let message = format!("an alarm needs two classes, and there are {classes}");
            return Err(Error::input(message).hint("merge some with `relabel`"));
        };
        let courses = self.courses(predictions, positive);
        if courses.iter().all(|course| course.rows.len() == 1) {
            context.warn(
                Concern::Adjusted,
                "Every recording has a single test row, so the alarm has no course in time; cut \
                 them with `window`",
            );
        }
        Ok(Findings {
            title: "Alarms".to_owned(),
            sheets: vec![states_sheet(&courses), summary_sheet(&courses)],
            figures: vec![self.figure(&courses, positive, &cohort.classes()[positive])],
            ..Findings::default()
        })
    }
}

fn states_sheet(courses: &[Course]) -> Sheet {
    let columns = ["repeat", "row", "subject", "label", "probability", "alarm"];
    let mut sheet = Sheet::new("", "", &columns);
    sheet.file_only = true;
    for course in courses {
        for (index, row) in course.rows.iter().enumerate() {
            sheet.rows.push(vec![
                course.repeat.into(),
                row.id.as_str().into(),
                row.subject.as_str().into(),
                row.label.as_str().into(),
                course.probabilities[index].into(),
                Cell::Truth(course.states[index]),
            ]);
        }
    }
    sheet
}

/// How the alarm did over all the recordings of one repeat.
struct Performance {
    events: f64,
    sensitivity: f64,
    false_alarms_per_hour: f64,
    time_in_alarm: f64,
    latency: f64,
}

impl Performance {
    fn of(courses: &[Course]) -> Self {
        let mut events = 0;
        let mut false_alarms = 0;
        let mut seconds = 0.0;
        let mut latencies = Vec::new();
        for course in courses {
            events += course.events();
            false_alarms += course.false_alarms();
            seconds += course.seconds();
            latencies.extend(course.latencies());
        }
        let states = courses.iter().flat_map(|course| &course.states);
        let mut performance = Self {
            events: events as f64,
            sensitivity: latencies.len() as f64 / events as f64,
            false_alarms_per_hour: f64::NAN,
            time_in_alarm: defined_mean(states.map(|&on| f64::from(on))),
            latency: f64::NAN,
        };
        // Rows that cover no time give neither a rate nor a latency.
        if seconds > 0.0 {
            performance.false_alarms_per_hour = false_alarms as f64 * HOUR / seconds;
            performance.latency = defined_mean(latencies);
        }
        performance
    }
}

fn summary_sheet(courses: &[Course]) -> Sheet {
    let repeats = courses
        .chunk_by(|a, b| a.repeat == b.repeat)
        .map(Performance::of)
        .collect_vec();
    let columns = [
        "events",
        "sensitivity",
        "false_alarms_per_hour",
        "time_in_alarm",
        "latency",
    ];
    let caption = "The alarm's performance; latency is in seconds";
    let mut sheet = Sheet::new("summary", caption, &columns);
    let means = [
        defined_mean(repeats.iter().map(|repeat| repeat.events)),
        defined_mean(repeats.iter().map(|repeat| repeat.sensitivity)),
        defined_mean(repeats.iter().map(|repeat| repeat.false_alarms_per_hour)),
        defined_mean(repeats.iter().map(|repeat| repeat.time_in_alarm)),
        defined_mean(repeats.iter().map(|repeat| repeat.latency)),
    ];
    sheet.rows.push(means.map(Cell::from).into());
    sheet
}

/// The horizontal axis of a course's chart.
struct TimeAxis<'a> {
    rows: &'a [&'a Row],
    title: &'static str,
    /// The seconds in one unit. None where the rows have no time, and are counted instead.
    unit: Option<f64>,
}

impl<'a> TimeAxis<'a> {
    fn of(course: &'a Course<'a>) -> Self {
        let last = course.last_row();
        let (title, unit) = match last.offset + last.length {
            0.0 => ("row", None),
            seconds if seconds > 3.0 * HOUR => ("hours", Some(HOUR)),
            seconds if seconds > 3.0 * MINUTE => ("minutes", Some(MINUTE)),
            _ => ("seconds", Some(1.0)),
        };
        Self {
            rows: &course.rows,
            title,
            unit,
        }
    }

    /// The position that is `share` of the way through a row.
    fn at(&self, row: usize, share: f64) -> f64 {
        match self.unit {
            Some(unit) => (self.rows[row].offset + share * self.rows[row].length) / unit,
            None => row as f64 + share,
        }
    }

    /// A bar over each run of flagged rows.
    fn bars(&self, flags: &[bool], height: f64) -> Mark {
        let bars = runs(flags, identity)
            .map(|run| (self.at(run.start, 0.0), self.at(run.end - 1, 1.0), height));
        Mark::Bars(bars.collect())
    }

    /// A line through each row's value, drawn at the middle of the row.
    fn line(&self, values: &[f64]) -> Mark {
        let points = values
            .iter()
            .enumerate()
            .map(|(row, &value)| (self.at(row, 0.5), value));
        Mark::Line(points.collect())
    }
}

fn chart(course: &Course, positive: usize, class_name: &str, on_at: f64) -> Chart {
    let axis = TimeAxis::of(course);
    let start = axis.at(0, 0.0);
    let end = axis.at(course.rows.len() - 1, 1.0);
    let truth = axis.bars(&course.truth, 1.0);
    let alarm = axis.bars(&course.states, 0.1);
    let probability = axis.line(&course.probabilities);
    let threshold = Mark::Guide(vec![(start, on_at), (end, on_at)]);
    Chart::Plot(Plot {
        x: Scale::between(axis.title, start, end),
        y: Scale::between("probability", 0.0, 1.0),
        series: vec![
            Series::new(
                format!("truly {class_name}"),
                Colour::Class(positive),
                truth,
            ),
            Series::new("alarm", Colour::Accent, alarm),
            Series::new("probability", Colour::Neutral, probability),
            Series::new("on_at", Colour::Neutral, threshold),
        ],
    })
}
