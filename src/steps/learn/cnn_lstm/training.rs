//! The epochs: batches, augmentation and early stopping.

use super::signals::Signals;
use super::validation::Sides;
use super::{Augment, CnnLstm};
use crate::math::network::{Adam, Dropout, Example, Network, Sizes};
use crate::math::random::Random;
use crate::steps::fitting::TIE;
use crate::steps::prelude::*;

impl Augment {
    fn apply(&self, mut signal: Vec<f32>, channels: usize, random: &mut Random) -> Vec<f32> {
        let shift = random.below(2 * self.shift + 1) as i64 - self.shift as i64;
        let times = shift.rem_euclid((signal.len() / channels) as i64) as usize;
        signal.rotate_right(times * channels);
        let factor = 1.0 + self.scale * (2.0 * random.uniform() - 1.0);
        for value in &mut signal {
            let noise = if self.jitter > 0.0 {
                self.jitter * random.normal()
            } else {
                0.0
            };
            *value = (f64::from(*value) * factor + noise) as f32;
        }
        signal
    }
}

/// By MCC, and on a tie by loss. With no subject held aside there is no MCC, and the later wins.
fn is_better(epoch: &Epoch, best: &Epoch) -> bool {
    let gain = epoch.validation_mcc - best.validation_mcc;
    gain.is_nan() || gain > TIE || (gain >= -TIE && epoch.validation_loss < best.validation_loss)
}

/// The training rows, as the network takes them.
struct Rows {
    channels: usize,
    standardized: Vec<Vec<f32>>,
    is_positive: Vec<bool>,
    /// Of a negative row and of a positive one.
    weights: [f64; 2],
}

impl Rows {
    /// The weights balance the classes among the `fitted` rows.
    fn new(train: &Dataset, signals: &Signals, fitted: &[u32], positive: usize) -> Self {
        let is_positive = train
            .labels()
            .iter()
            .map(|&label| label as usize == positive)
            .collect_vec();
        let positives = fitted
            .iter()
            .filter(|&&row| is_positive[row as usize])
            .count();
        let negatives = fitted.len() - positives;
        Self {
            channels: signals.channels(),
            standardized: (0..train.len())
                .map(|row| signals.of(train.values(), row))
                .collect(),
            is_positive,
            weights: [1.0, negatives as f64 / positives as f64],
        }
    }

    /// These rows, freshly augmented, and weighted so that the loss is a mean over them.
    fn examples(&self, batch: &[u32], augment: &Augment, random: &mut Random) -> Vec<Example> {
        let mut examples = Vec::with_capacity(batch.len());
        for &row in batch {
            let signal = self.standardized[row as usize].clone();
            let is_positive = self.is_positive[row as usize];
            examples.push(Example {
                signal: augment.apply(signal, self.channels, random),
                is_positive,
                weight: self.weights[usize::from(is_positive)] / batch.len() as f64,
            });
        }
        examples
    }

    fn logits(&self, network: &Network, rows: &[u32]) -> Vec<f64> {
        let outputs = network.predict(rows.len(), |index| {
            self.standardized[rows[index] as usize].clone()
        });
        outputs.iter().map(|output| output.logit).collect()
    }
}

impl CnnLstm {
    /// The network as it was after its best epoch, and how all epochs went.
    pub(super) fn train(
        &self,
        train: &Dataset,
        signals: &Signals,
        sides: &Sides,
        positive: usize,
        context: &Context,
    ) -> Result<(Network, History)> {
        let rows = Rows::new(train, signals, &sides.fitted, positive);
        let mut random = context.random();
        let mut network = Network::new(&self.sizes(rows.channels), &mut random);
        let mut adam = Adam::new(&network, self.learning_rate, self.weight_decay);
        let mut order = sides.fitted.clone();
        let mut kept = network.clone();
        let mut history = History {
            validation: sides.subjects.clone(),
            weights: network.tensors().iter().map(|tensor| tensor.len()).sum(),
            ..History::default()
        };
        for index in 0..self.epochs {
            let number = index + 1;
            random.shuffle(&mut order);
            let Some(loss) = self.run_epoch(&mut network, &mut adam, &rows, &order, &mut random)
            else {
                let message = format!("in epoch {number}, the loss stopped being a number");
                return Err(Error::step(message).hint("lower `learning_rate`"));
            };
            let logits = rows.logits(&network, &sides.held);
            let (validation_loss, validation_mcc) =
                sides.score(train, &logits, positive, rows.weights);
            let epoch = Epoch {
                loss,
                validation_loss,
                validation_mcc,
            };
            context.report(Advance {
                epoch: number,
                epochs: self.epochs,
                loss,
            });
            let best = history.epochs.get(history.best);
            if best.is_none_or(|best| is_better(&epoch, best)) {
                history.best = index;
                kept = network.clone();
            }
            history.epochs.push(epoch);
            if index - history.best >= self.patience {
                break;
            }
        }
        Ok((kept, history))
    }

    /// Takes a step for each batch of `order`, and gives the mean loss. None if a loss is not
    /// finite.
    fn run_epoch(
        &self,
        network: &mut Network,
        adam: &mut Adam,
        rows: &Rows,
        order: &[u32],
        random: &mut Random,
    ) -> Option<f64> {
        let rates = Dropout {
            blocks: self.conv_dropout as f32,
            head: self.dropout as f32,
        };
        let mut total = 0.0;
        for batch in order.chunks(self.batch_size) {
            let examples = rows.examples(batch, &self.augment, random);
            let (loss, gradient) = network.gradient(&examples, rates, random);
            if !loss.is_finite() {
                return None;
            }
            adam.step(network, gradient);
            total += loss * batch.len() as f64;
        }
        Some(total / order.len() as f64)
    }

    fn sizes(&self, channels: usize) -> Sizes<'_> {
        Sizes {
            channels,
            filters: &self.filters,
            kernel: self.kernel,
            groups: self.groups,
            hidden: self.hidden,
            attention: self.attention,
            dense: self.dense,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_shift_moves_all_channels_together_and_reaches_both_ways() {
        let augment = Augment {
            shift: 2,
            ..Augment::default()
        };
        let mut random = Random::new(0, "shift", &[]);
        let signal = (0..20u8).map(f32::from).collect_vec();
        let firsts = (0..100).map(|_| {
            let shifted = augment.apply(signal.clone(), 2, &mut random);
            assert!(
                shifted
                    .iter()
                    .circular_tuple_windows()
                    .all(|(a, b)| (a + 1.0) % 20.0 == *b)
            );
            shifted[0] as u8
        });
        assert_eq!(firsts.unique().sorted().collect_vec(), [0, 2, 4, 16, 18]);
    }
}
