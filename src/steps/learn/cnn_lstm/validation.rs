//! The training subjects that are held aside to tell when to stop.

use crate::math::network::{cross_entropy, probability};
use crate::math::random::Random;
use crate::math::statistics::descriptive::mean;
use crate::math::statistics::metrics::Rule;
use crate::steps::prelude::*;
use std::collections::{BTreeMap, BTreeSet};

/// Indices among the training rows.
pub struct Sides {
    pub fitted: Vec<u32>,
    /// The rows of `subjects` that could be scored, without any that a sampler added.
    pub held: Vec<u32>,
    pub subjects: Vec<String>,
}

impl Sides {
    pub fn draw(train: &Dataset, wanted: usize, context: &mut Context) -> Self {
        let mut members = [BTreeSet::new(), BTreeSet::new()];
        for (row, &label) in train.labels().iter().enumerate() {
            members[label as usize].insert(train.row(row).subject.as_str());
        }
        let (held_subjects, drawn) = draw_subjects(&members, wanted, &mut context.stream(1));
        if drawn < wanted {
            let effect = if drawn == 0 {
                ", so the last epoch was kept"
            } else {
                ""
            };
            let text = format!(
                "In some training parts `validation_per_class` shrank from {wanted} to \
                 {drawn}{effect}"
            );
            context.warn(Concern::Adjusted, text);
        }
        let (aside, fitted): (Vec<u32>, Vec<u32>) = (0..train.len() as u32)
            .partition(|&row| held_subjects.contains(train.row(row as usize).subject.as_str()));
        // A row that a sampler added has the index of its source, and comes after it.
        let held = aside
            .into_iter()
            .unique_by(|&row| train.features.rows.indices()[row as usize])
            .filter(|&row| !train.row(row as usize).train_only)
            .collect();
        Self {
            fitted,
            held,
            subjects: held_subjects
                .iter()
                .map(|&subject| subject.to_owned())
                .collect(),
        }
    }

    /// The loss over the held rows and the MCC over their subjects, given each row's logit and each
    /// class's weight.
    pub fn score(
        &self,
        train: &Dataset,
        logits: &[f64],
        positive: usize,
        weights: [f64; 2],
    ) -> (f64, f64) {
        let mut losses = Vec::new();
        let mut subjects = BTreeMap::<_, Vec<f64>>::new();
        for (&row, &logit) in self.held.iter().zip(logits) {
            let is_positive = train.labels()[row as usize] as usize == positive;
            losses.push(weights[usize::from(is_positive)] * cross_entropy(logit, is_positive));
            subjects
                .entry((&train.row(row as usize).subject, is_positive))
                .or_default()
                .push(probability(logit));
        }
        let labels = subjects
            .keys()
            .map(|&(_, is_positive)| u32::from(is_positive))
            .collect_vec();
        let probabilities = subjects
            .values()
            .map(|own| mean(own))
            .flat_map(|share| [1.0 - share, share])
            .collect_vec();
        let mcc = Rule::new(2, Some(1)).score(Metric::Mcc, &labels, &probabilities);
        (mean(&losses), mcc)
    }
}

/// Draws one more subject of each class, up to `wanted` times, while no more than half of a class
/// is drawn. Gives the subjects, and how many times it drew.
fn draw_subjects<'a>(
    members: &[BTreeSet<&'a str>; 2],
    wanted: usize,
    random: &mut Random,
) -> (BTreeSet<&'a str>, usize) {
    let mut queues = Vec::new();
    for class in members {
        let mut queue = class.iter().copied().collect_vec();
        random.shuffle(&mut queue);
        queues.push(queue);
    }
    let mut held = BTreeSet::new();
    for drawn in 0..wanted {
        let mut more = held.clone();
        for queue in &queues {
            let Some(&subject) = queue.iter().find(|&&subject| !more.contains(subject)) else {
                return (held, drawn);
            };
            more.insert(subject);
        }
        // A subject may have rows of both classes, and then counts against the half of each.
        let is_too_many = members
            .iter()
            .any(|class| 2 * class.intersection(&more).count() > class.len());
        if is_too_many {
            return (held, drawn);
        }
        held = more;
    }
    (held, wanted)
}
