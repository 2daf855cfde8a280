//! The training subjects that are held aside to tell when to stop.

use crate::math::network::{cross_entropy, probability};
use crate::math::statistics::descriptive::mean;
use crate::math::statistics::metrics::Rule;
use crate::steps::prelude::*;
use std::collections::{BTreeMap, BTreeSet};

/// Places among the training rows.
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
        // A subject may have rows of both classes, and then counts against the half of each.
        let has_room = |held: &BTreeSet<&str>| {
            members
                .iter()
                .all(|own| 2 * own.intersection(held).count() <= own.len())
        };
        let mut random = context.stream(1);
        let mut queues = members
            .each_ref()
            .map(|own| own.iter().copied().collect_vec());
        queues.iter_mut().for_each(|queue| random.shuffle(queue));
        let (mut held, mut drawn) = (BTreeSet::new(), 0);
        while drawn < wanted {
            let mut more = held.clone();
            if !queues
                .iter()
                .all(|queue| queue.iter().any(|&subject| more.insert(subject)))
                || !has_room(&more)
            {
                break;
            }
            (held, drawn) = (more, drawn + 1);
        }
        if drawn < wanted {
            let effect = if drawn == 0 {
                ", so the last epoch was kept"
            } else {
                ""
            };
            let text = format!(
                "In some training parts `validation_per_class` shrank from {wanted} to {drawn}{effect}"
            );
            context.warn(Concern::Adjusted, text);
        }
        let is_held = |row: &u32| held.contains(train.row(*row as usize).subject.as_str());
        let (aside, fitted): (Vec<u32>, Vec<u32>) = (0..train.len() as u32).partition(is_held);
        let own = aside
            .into_iter()
            .unique_by(|&row| train.features.rows.indices()[row as usize]);
        Self {
            fitted,
            held: own
                .filter(|&row| !train.row(row as usize).train_only)
                .collect(),
            subjects: held.iter().map(|&subject| subject.to_owned()).collect(),
        }
    }

    /// The loss over the held rows and the MCC over their subjects, given each row's logit and each class's weight.
    pub fn score(
        &self,
        train: &Dataset,
        logits: &[f64],
        positive: usize,
        weights: [f64; 2],
    ) -> (f64, f64) {
        let (mut losses, mut subjects) = (Vec::new(), BTreeMap::<_, Vec<f64>>::new());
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
        let answers = subjects
            .values()
            .map(|own| mean(own))
            .flat_map(|share| [1.0 - share, share])
            .collect_vec();
        (
            mean(&losses),
            Rule::new(2, Some(1)).score(Metric::Mcc, &labels, &answers),
        )
    }
}
