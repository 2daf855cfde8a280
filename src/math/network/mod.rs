//! Convolution blocks, a bidirectional LSTM, attention pooling and two linear layers, with their
//! gradient.
//!
//! A row is a signal, time after time with its channels side by side. A gradient is a `Network`
//! too.

mod activation;
mod adam;
mod attention;
mod convolution;
mod dense;
mod lstm;
mod product;
#[cfg(test)]
mod tests;

pub use adam::Adam;

use super::random::Random;
use activation::{dropout, gelu_times};
use attention::Attention;
use convolution::Block;
use dense::{Dense, add_rows};
use itertools::{Itertools, izip};
use lstm::Lstm;
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

/// Rows go through the network in groups of this many, on any threads. Their gradients are added in
/// order.
const GROUP: usize = 8;
/// The groups whose gradients are in memory at once.
const WAVE: usize = 16;

pub struct Sizes<'a> {
    pub channels: usize,
    pub filters: &'a [usize],
    /// Odd.
    pub kernel: usize,
    /// Divides each of `filters`.
    pub groups: usize,
    pub hidden: usize,
    pub attention: usize,
    pub dense: usize,
}

#[derive(Clone, Copy, Default)]
pub struct Dropout {
    pub blocks: f32,
    /// Before the first linear layer; before the second it is half of this.
    pub head: f32,
}

/// A row to train on.
pub struct Example {
    pub signal: Vec<f32>,
    pub is_positive: bool,
    /// Its share of the loss.
    pub weight: f64,
}

pub struct Prediction {
    pub logit: f64,
    /// The weight of each stretch of time.
    pub attention: Vec<f32>,
}

#[derive(Clone, Deserialize, Serialize)]
pub struct Network {
    blocks: Vec<Block>,
    directions: [Lstm; 2],
    attention: Attention,
    head: [Dense; 2],
}

/// All that a group's forward pass leaves for the backward one.
struct Pass {
    /// For each row, one for each block.
    blocks: Vec<Vec<convolution::Trace>>,
    sequence: Vec<f32>,
    directions: [lstm::Trace; 2],
    states: Vec<f32>,
    attention: attention::Trace,
    head: [HeadInput; 2],
    logits: Vec<f32>,
}

/// What goes into a layer of the head.
struct HeadInput {
    values: Vec<f32>,
    /// Of each value, by what it was before its activation and dropout.
    slopes: Vec<f32>,
}

/// The probability of the positive class.
pub fn probability(logit: f64) -> f64 {
    1.0 / (1.0 + libm::exp(-logit))
}

pub fn cross_entropy(logit: f64, is_positive: bool) -> f64 {
    let against = if is_positive { -logit } else { logit };
    against.max(0.0) + libm::log1p(libm::exp(-against.abs()))
}

/// A run of `width` values from each of `parts` in turn.
fn interleave(parts: &[impl AsRef<[f32]>], width: usize) -> Vec<f32> {
    let length = parts[0].as_ref().len();
    let mut woven = Vec::with_capacity(parts.len() * length);
    for start in (0..length).step_by(width) {
        for part in parts {
            woven.extend_from_slice(&part.as_ref()[start..][..width]);
        }
    }
    woven
}

/// One of the `parts` that were interleaved.
fn deinterleave(woven: &[f32], width: usize, part: usize, parts: usize) -> Vec<f32> {
    woven
        .chunks(width)
        .skip(part)
        .step_by(parts)
        .collect_vec()
        .concat()
}

impl Network {
    pub fn new(sizes: &Sizes, random: &mut Random) -> Self {
        let widths = [&[sizes.channels], sizes.filters].concat();
        let mut blocks = Vec::with_capacity(sizes.filters.len());
        for &[inputs, filters] in widths.array_windows() {
            blocks.push(Block::new(
                inputs,
                filters,
                sizes.kernel,
                sizes.groups,
                random,
            ));
        }
        let convolved = widths[widths.len() - 1];
        Self {
            blocks,
            directions: [false, true]
                .map(|is_reversed| Lstm::new(convolved, sizes.hidden, is_reversed, random)),
            attention: Attention::new(2 * sizes.hidden, sizes.attention, random),
            head: [
                Dense::new(2 * sizes.hidden, sizes.dense, random),
                Dense::new(sizes.dense, 1, random),
            ],
        }
    }

    /// About how many numbers it holds for a row of so many `channels` and samples. None if it
    /// cannot take such a row, or if its layers do not fit each other.
    pub fn numbers_per_row(&self, mut channels: usize, mut length: usize) -> Option<usize> {
        let mut numbers = 0;
        for block in &self.blocks {
            if !block.accepts(channels) {
                return None;
            }
            channels = block.gain.len();
            numbers += 3 * channels * length;
            length /= 2;
        }
        let hidden = self.directions[0].state.bias.len() / 4;
        let attention = self.attention.hidden.bias.len();
        let dense = self.head[0].bias.len();
        let layers_fit = self.directions.iter().all(|lstm| {
            lstm.input.has_shape(channels, 4 * hidden) && lstm.state.has_shape(hidden, 4 * hidden)
        }) && self.attention.hidden.has_shape(2 * hidden, attention)
            && self.attention.score.has_shape(attention, 1)
            && self.head[0].has_shape(2 * hidden, dense)
            && self.head[1].has_shape(dense, 1);
        (layers_fit && length > 0).then_some(numbers + length * (16 * hidden + attention))
    }

    /// Every weight, from the first layer to the last.
    pub fn tensors(&mut self) -> Vec<&mut [f32]> {
        let mut layers = Vec::new();
        for lstm in &mut self.directions {
            layers.extend([&mut lstm.input, &mut lstm.state]);
        }
        layers.extend([&mut self.attention.hidden, &mut self.attention.score]);
        layers.extend(&mut self.head);

        let mut tensors = Vec::new();
        for block in &mut self.blocks {
            tensors.extend([&mut block.weights[..], &mut block.gain, &mut block.shift]);
        }
        for layer in layers {
            tensors.extend([&mut layer.weights[..], &mut layer.bias]);
        }
        tensors
    }

    fn zeroed(&self) -> Self {
        let mut zeros = self.clone();
        for tensor in zeros.tensors() {
            tensor.fill(0.0);
        }
        zeros
    }

    /// The channels that the last block hands to the LSTM.
    fn sequence_width(&self) -> usize {
        self.directions[0].input.inputs()
    }

    /// The size of a row's state in one direction of the LSTM.
    fn state_width(&self) -> usize {
        self.directions[0].state.inputs()
    }

    /// The prediction for each of `count` rows, which `signal` makes when they are needed.
    pub fn predict(
        &self,
        count: usize,
        signal: impl Fn(usize) -> Vec<f32> + Sync,
    ) -> Vec<Prediction> {
        (0..count)
            .into_par_iter()
            .step_by(GROUP)
            .flat_map_iter(|first| {
                let signals = (first..count.min(first + GROUP)).map(&signal).collect_vec();
                self.predict_group(&signals)
            })
            .collect()
    }

    fn predict_group(&self, signals: &[Vec<f32>]) -> Vec<Prediction> {
        let pass = self.forward(signals.iter().map(Vec::as_slice), Dropout::default(), None);
        let predictions = pass
            .logits
            .iter()
            .enumerate()
            .map(|(row, &logit)| Prediction {
                logit: f64::from(logit),
                attention: deinterleave(&pass.attention.weights, 1, row, signals.len()),
            });
        predictions.collect()
    }

    /// The weighted sum of the cross-entropies of `batch`, and its gradient.
    pub fn gradient(&self, batch: &[Example], rates: Dropout, random: &mut Random) -> (f64, Self) {
        let mirrored = self.blocks.iter().map(Block::mirrored).collect_vec();
        let mut total_loss = 0.0;
        let mut total_gradient = self.zeroed();
        for wave in batch.chunks(GROUP * WAVE) {
            // Streams are handed out in order, so that no result depends on the threads.
            let groups = wave
                .chunks(GROUP)
                .map(|group| (group, random.branch()))
                .collect_vec();
            let results: Vec<(f64, Self)> = groups
                .into_par_iter()
                .map(|(group, random)| self.group_gradient(group, rates, random, &mirrored))
                .collect();
            for (loss, mut gradient) in results {
                total_loss += loss;
                for (total, tensor) in izip!(total_gradient.tensors(), gradient.tensors()) {
                    add_rows(total, tensor);
                }
            }
        }
        (total_loss, total_gradient)
    }

    fn group_gradient(
        &self,
        group: &[Example],
        rates: Dropout,
        random: Random,
        mirrored: &[Vec<f32>],
    ) -> (f64, Self) {
        let signals = group.iter().map(|example| &example.signal[..]);
        let pass = self.forward(signals, rates, Some(random));
        let mut loss = 0.0;
        let mut slopes = Vec::with_capacity(group.len());
        for (&logit, example) in pass.logits.iter().zip(group) {
            let logit = f64::from(logit);
            let residual = probability(logit) - f64::from(example.is_positive);
            loss += example.weight * cross_entropy(logit, example.is_positive);
            slopes.push((example.weight * residual) as f32);
        }
        (loss, self.backward(pass, slopes, mirrored))
    }

    /// With a random stream, this is a pass of training: it drops values out, and keeps the traces
    /// of the blocks.
    fn forward<'a>(
        &self,
        signals: impl Iterator<Item = &'a [f32]>,
        rates: Dropout,
        mut random: Option<Random>,
    ) -> Pass {
        let (convolved, blocks): (Vec<_>, Vec<_>) = signals
            .map(|signal| self.convolve(signal, rates.blocks, &mut random))
            .unzip();
        let rows = convolved.len();
        let sequence = interleave(&convolved, self.sequence_width());
        let directions = self
            .directions
            .each_ref()
            .map(|lstm| lstm.forward(&sequence, rows));
        let outputs = directions.each_ref().map(lstm::Trace::outputs);
        let states = interleave(&outputs, self.state_width());
        let (pooled, attention) = self.attention.forward(&states, rows);
        let (head, logits) = self.forward_head(pooled, rates.head, &mut random);
        Pass {
            blocks,
            sequence,
            directions,
            states,
            attention,
            head,
            logits,
        }
    }

    /// Takes one row through the blocks.
    fn convolve(
        &self,
        signal: &[f32],
        rate: f32,
        random: &mut Option<Random>,
    ) -> (Vec<f32>, Vec<convolution::Trace>) {
        let mut signal = signal.to_vec();
        let mut traces = Vec::new();
        for block in &self.blocks {
            let (output, trace) = block.forward(&signal, rate, random);
            signal = output;
            if random.is_some() {
                traces.push(trace);
            }
        }
        (signal, traces)
    }

    /// The input of each layer of the head, and the logits.
    fn forward_head(
        &self,
        pooled: Vec<f32>,
        rate: f32,
        random: &mut Option<Random>,
    ) -> ([HeadInput; 2], Vec<f32>) {
        let mut first = HeadInput {
            slopes: dropout(pooled.len(), rate, random),
            values: pooled,
        };
        for (value, factor) in first.values.iter_mut().zip(&first.slopes) {
            *value *= factor;
        }
        let hidden = self.head[0].forward(&first.values);
        let mut second = HeadInput {
            slopes: dropout(hidden.len(), rate / 2.0, random),
            values: hidden,
        };
        gelu_times(&mut second.values, &mut second.slopes);
        let logits = self.head[1].forward(&second.values);
        ([first, second], logits)
    }

    /// The gradient, given the loss's slopes by the logits. `mirrored` has each block's mirrored
    /// kernel.
    fn backward(&self, pass: Pass, by_logit: Vec<f32>, mirrored: &[Vec<f32>]) -> Self {
        let rows = by_logit.len();
        let mut gradient = self.zeroed();
        let by_pooled = self.backward_head(&pass.head, by_logit, &mut gradient);
        let by_state = self.attention.backward(
            &pass.states,
            &pass.attention,
            &by_pooled,
            &mut gradient.attention,
        );

        let mut by_sequence = vec![0.0; pass.sequence.len()];
        for (direction, trace) in pass.directions.into_iter().enumerate() {
            self.directions[direction].backward(
                &pass.sequence,
                trace,
                deinterleave(&by_state, self.state_width(), direction, 2),
                &mut gradient.directions[direction],
                &mut by_sequence,
            );
        }

        for (row, traces) in pass.blocks.into_iter().enumerate() {
            let mut slopes = deinterleave(&by_sequence, self.sequence_width(), row, rows);
            for (index, trace) in traces.into_iter().enumerate().rev() {
                // Nothing is learned before the first block, so the slopes at its input are spared.
                let mirrored = (index > 0).then_some(&mirrored[index][..]);
                let block_gradient = &mut gradient.blocks[index];
                slopes = self.blocks[index].backward(trace, &slopes, block_gradient, mirrored);
            }
        }
        gradient
    }

    /// Adds to `gradient`, and turns the `slopes` by the logits into those by the pooled states.
    fn backward_head(
        &self,
        inputs: &[HeadInput; 2],
        mut slopes: Vec<f32>,
        gradient: &mut Self,
    ) -> Vec<f32> {
        for (layer, layer_gradient, input) in izip!(&self.head, &mut gradient.head, inputs).rev() {
            let mut earlier = vec![0.0; input.values.len()];
            layer.backward(&input.values, &slopes, layer_gradient, &mut earlier);
            for (slope, factor) in earlier.iter_mut().zip(&input.slopes) {
                *slope *= factor;
            }
            slopes = earlier;
        }
        slopes
    }
}
