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

fn is_better(epoch: &Epoch, best: &Epoch) -> bool {
    let gain = epoch.validation_mcc - best.validation_mcc;
    gain.is_nan() || gain > TIE || (gain >= -TIE && epoch.validation_loss < best.validation_loss)
}

impl CnnLstm {
    pub(super) fn train(
        &self,
        train: &Dataset,
        signals: &Signals,
        sides: &Sides,
        positive: usize,
        context: &Context,
    ) -> Result<(Network, History)> {
        let Self {
            kernel,
            groups,
            hidden,
            attention,
            dense,
            ..
        } = *self;
        let sizes = Sizes {
            channels: signals.channels(),
            filters: &self.filters,
            kernel,
            groups,
            hidden,
            attention,
            dense,
        };
        let rates = Dropout {
            blocks: self.conv_dropout as f32,
            head: self.dropout as f32,
        };
        let is_positive = |row: u32| train.labels()[row as usize] as usize == positive;
        let positives = sides.fitted.iter().filter(|&&row| is_positive(row)).count();
        let weights = [
            1.0,
            (sides.fitted.len() - positives) as f64 / positives as f64,
        ];
        let standardized = (0..train.len())
            .map(|row| signals.of(train.values(), row))
            .collect_vec();

        let mut random = context.random();
        let mut network = Network::new(&sizes, &mut random);
        let mut adam = Adam::new(&network, self.learning_rate, self.weight_decay);
        let (mut order, mut kept) = (sides.fitted.clone(), network.clone());
        let count = network.tensors().iter().map(|tensor| tensor.len()).sum();
        let mut history = History {
            validation: sides.subjects.clone(),
            weights: count,
            ..History::default()
        };
        for number in 0..self.epochs {
            random.shuffle(&mut order);
            let mut total = 0.0;
            for rows in order.chunks(self.batch_size) {
                let example = |&row: &u32| Example {
                    signal: self.augment.apply(
                        standardized[row as usize].clone(),
                        sizes.channels,
                        &mut random,
                    ),
                    is_positive: is_positive(row),
                    weight: weights[usize::from(is_positive(row))] / rows.len() as f64,
                };
                let (loss, gradient) =
                    network.gradient(&rows.iter().map(example).collect_vec(), rates, &mut random);
                if !loss.is_finite() {
                    return Err(Error::step(format!(
                        "in epoch {}, the loss stopped being a number",
                        number + 1
                    ))
                    .hint("lower `learning_rate`"));
                }
                adam.step(&mut network, gradient);
                total += loss * rows.len() as f64;
            }
            let answers = network.predict(sides.held.len(), |row| {
                standardized[sides.held[row] as usize].clone()
            });
            let logits = answers.iter().map(|answer| answer.logit).collect_vec();
            let (validation_loss, validation_mcc) = sides.score(train, &logits, positive, weights);
            let epoch = Epoch {
                loss: total / order.len() as f64,
                validation_loss,
                validation_mcc,
            };
            context.report(Advance {
                epoch: number + 1,
                epochs: self.epochs,
                loss: epoch.loss,
            });
            if history
                .epochs
                .get(history.best)
                .is_none_or(|best| is_better(&epoch, best))
            {
                (history.best, kept) = (number, network.clone());
            }
            history.epochs.push(epoch);
            if number - history.best >= self.patience {
                break;
            }
        }
        Ok((kept, history))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_shift_moves_all_channels_together_and_reaches_both_ways() {
        let (augment, mut random) = (
            Augment {
                shift: 2,
                ..Augment::default()
            },
            Random::new(0, "shift", &[]),
        );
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
