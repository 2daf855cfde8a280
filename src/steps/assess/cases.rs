//! Answers as the cases that are scored, and scores with their bootstrap over subjects.

use crate::math::metrics::{Cases, LANES, Rule, resampled};
use crate::math::stats::{mean, present, quantiles};
use crate::steps::prelude::*;
use rayon::prelude::*;

/// With fewer test subjects a bootstrap interval is far too narrow, so none is given.
pub const MIN_SUBJECTS: usize = 8;
const SAMPLES: usize = 2000;

/// Labelled answers: one for each row, or one for each subject and label.
#[derive(Default)]
pub struct Scored<'a> {
    pub subjects: Vec<&'a str>,
    pub labels: Vec<u32>,
    pub probabilities: Vec<f64>,
    /// A table row that stands for each case.
    pub rows: Vec<usize>,
}

impl<'a> Scored<'a> {
    /// The cases of several folds' answers, one fold after another.
    pub fn new(level: Level, folds: impl IntoIterator<Item = (&'a Cohort, &'a Answers)>) -> Self {
        let mut scored = Self::default();
        for (cohort, answers) in folds {
            let rows = &cohort.table.rows;
            let answers = answers.iter().filter(|(row, _)| !rows[*row].train_only);
            let mut add = |row: usize, answer: &[f64]| {
                scored.subjects.push(&rows[row].subject);
                scored.labels.push(cohort.labels[row]);
                scored.probabilities.extend(answer);
                scored.rows.push(row);
            };
            if level == Level::Row {
                answers.for_each(|(row, answer)| add(row, answer));
                continue;
            }
            let whose = |(row, _): &(usize, &[f64])| (&rows[*row].subject, cohort.labels[*row]);
            for own in answers.sorted_by_key(whose).collect_vec().chunk_by(|a, b| whose(a) == whose(b)) {
                let average =
                    |class: usize| own.iter().map(|(_, answer)| answer[class]).sum::<f64>() / own.len() as f64;
                add(own[0].0, &(0..cohort.classes.len()).map(average).collect_vec());
            }
        }
        scored
    }

    /// Each repeat's test cases, given whose predictions to take in each outer fold.
    pub fn by_repeat(level: Level, folds: &Folds, source: impl Fn(usize) -> &'a Predictions) -> Vec<Self> {
        let repeats = (0..folds.splits.folds.len()).chunk_by(|&fold| folds.splits.folds[fold].repeat);
        let test = |fold: usize| (&source(fold).folds.cohort, &source(fold).outcomes[fold].test);
        repeats.into_iter().map(|(_, folds)| Self::new(level, folds.map(test))).collect()
    }

    pub fn cases(&self, rule: Rule) -> Cases<'_> {
        Cases::new(rule, &self.labels, &self.probabilities)
    }
}

/// Every metric on each repeat's pooled cases, averaged over the repeats.
pub struct Pooled {
    pub values: [f64; 13],
    /// The same in each bootstrap sample of the subjects; none with too few subjects.
    samples: Vec<[f64; 13]>,
    pub subjects: usize,
}

impl Pooled {
    pub fn new(repeats: &[Scored], rule: Rule, context: &Context) -> Self {
        let cases = repeats.iter().map(|scored| scored.cases(rule)).collect_vec();
        let subjects = repeats.iter().flat_map(|scored| &scored.subjects).sorted().dedup().collect_vec();
        let place = |subject| subjects.partition_point(|other| *other < subject);
        let owners = repeats.iter().map(|scored| scored.subjects.iter().map(place).collect_vec()).collect_vec();
        let pass = |pass: usize| {
            let (mut bits, mut draws) = (vec![[[0; 4]; LANES]; subjects.len()], vec![[0u32; LANES]; subjects.len()]);
            context.stream(pass).fill(bits.as_flattened_mut().as_flattened_mut());
            for bits in &bits {
                for lane in 0..LANES {
                    let drawn = (u64::from(u32::from_le_bytes(bits[lane ^ 1])) * subjects.len() as u64) >> 32;
                    draws[drawn as usize][lane] += 1;
                }
            }
            let scored =
                cases.iter().zip(&owners).map(|(cases, owners)| resampled(cases, owners, &draws)).collect_vec();
            (0..LANES).map(move |lane| averaged(scored.iter().map(|lanes| lanes[lane])))
        };
        let passes = if subjects.len() >= MIN_SUBJECTS { SAMPLES / LANES } else { 0 };
        let samples = (0..passes).into_par_iter().with_min_len(4).flat_map_iter(pass).collect();
        Self { values: averaged(cases.iter().map(Cases::metrics)), samples, subjects: subjects.len() }
    }

    pub fn samples(&self, metric: Metric) -> Vec<f64> {
        self.samples.iter().map(|sample| sample[metric as usize]).collect()
    }
}

/// Each metric's mean over those of `sets` in which it is defined.
pub fn averaged(sets: impl Iterator<Item = [f64; 13]>) -> [f64; 13] {
    let (mut sums, mut counts) = ([0.0; 13], [0.0; 13]);
    for set in sets {
        for (sum, count, value) in itertools::izip!(&mut sums, &mut counts, set) {
            *sum += if value.is_nan() { 0.0 } else { value };
            *count += f64::from(!value.is_nan());
        }
    }
    std::array::from_fn(|metric| sums[metric] / counts[metric])
}

/// The middle 95% of the samples that are defined.
pub fn interval(samples: &[f64]) -> (f64, f64) {
    quantiles(present(samples).to_mut(), [0.025, 0.975]).into()
}

pub fn defined_mean(values: &[f64]) -> f64 {
    mean(&present(values))
}
