//! Convolution blocks, a bidirectional LSTM, attention pooling and two linear layers, with their gradient.
//!
//! A row is a signal, time after time with its channels side by side. A gradient is a `Network` too.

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

/// Rows go through the network in groups of this many, on any threads. Their gradients are added in order.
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

pub struct Answer {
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
    /// The input of each layer of the head, with its slopes by what came before.
    head: [(Vec<f32>, Vec<f32>); 2],
    logits: Vec<f32>,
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
        parts
            .iter()
            .for_each(|part| woven.extend_from_slice(&part.as_ref()[start..][..width]));
    }
    woven
}

/// One of the `parts` that were interleaved.
fn strand(woven: &[f32], width: usize, part: usize, parts: usize) -> Vec<f32> {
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
        let block =
            |(&inputs, &filters)| Block::new(inputs, filters, sizes.kernel, sizes.groups, random);
        Self {
            blocks: widths.iter().tuple_windows().map(block).collect(),
            directions: [false, true].map(|reversed| {
                Lstm::new(widths[widths.len() - 1], sizes.hidden, reversed, random)
            }),
            attention: Attention::new(2 * sizes.hidden, sizes.attention, random),
            head: [
                Dense::new(2 * sizes.hidden, sizes.dense, random),
                Dense::new(sizes.dense, 1, random),
            ],
        }
    }

    /// Every weight, from the first layer to the last.
    pub fn tensors(&mut self) -> Vec<&mut [f32]> {
        let blocks = self
            .blocks
            .iter_mut()
            .flat_map(|block| [&mut block.weights, &mut block.gain, &mut block.shift]);
        let layers = (self
            .directions
            .iter_mut()
            .flat_map(|lstm| [&mut lstm.input, &mut lstm.state]))
        .chain([&mut self.attention.hidden, &mut self.attention.score])
        .chain(&mut self.head);
        blocks
            .chain(layers.flat_map(|layer| [&mut layer.weights, &mut layer.bias]))
            .map(Vec::as_mut_slice)
            .collect()
    }

    fn zeroed(&self) -> Self {
        let mut zeros = self.clone();
        zeros
            .tensors()
            .into_iter()
            .for_each(|tensor| tensor.fill(0.0));
        zeros
    }

    /// The answer for each of `count` rows, which `signal` makes when they are needed.
    pub fn predict(&self, count: usize, signal: impl Fn(usize) -> Vec<f32> + Sync) -> Vec<Answer> {
        let group = |first: usize| {
            let signals = (first..count.min(first + GROUP)).map(&signal).collect_vec();
            let pass = self.forward(signals.iter().map(Vec::as_slice), Dropout::default(), None);
            let attention = |row| strand(&pass.attention.weights, 1, row, signals.len());
            let answer = |(row, &logit)| Answer {
                logit: f64::from(logit),
                attention: attention(row),
            };
            pass.logits.iter().enumerate().map(answer).collect_vec()
        };
        (0..count)
            .into_par_iter()
            .step_by(GROUP)
            .flat_map_iter(group)
            .collect()
    }

    /// The weighted sum of the cross-entropies of `batch`, and its gradient.
    pub fn gradient(&self, batch: &[Example], rates: Dropout, random: &mut Random) -> (f64, Self) {
        let (mut loss, mut total) = (0.0, self.zeroed());
        let mirrored = self.blocks.iter().map(Block::mirrored).collect_vec();
        for wave in batch.chunks(GROUP * WAVE) {
            let groups = wave
                .chunks(GROUP)
                .map(|group| (group, random.branch()))
                .collect_vec();
            let work = |(group, random): (&[Example], Random)| {
                let pass = self.forward(
                    group.iter().map(|example| &*example.signal),
                    rates,
                    Some(random),
                );
                let logits = || izip!(pass.logits.iter().map(|&logit| f64::from(logit)), group);
                let loss: f64 = logits()
                    .map(|(logit, own)| own.weight * cross_entropy(logit, own.is_positive))
                    .sum();
                let slope = |(logit, own): (f64, &Example)| {
                    own.weight * (probability(logit) - f64::from(own.is_positive))
                };
                let slopes = logits().map(|pair| slope(pair) as f32).collect();
                (loss, self.backward(pass, slopes, &mirrored))
            };
            for (own, mut gradient) in groups.into_par_iter().map(work).collect::<Vec<_>>() {
                loss += own;
                izip!(total.tensors(), gradient.tensors())
                    .for_each(|(total, own)| add_rows(total, own));
            }
        }
        (loss, total)
    }

    fn forward<'a>(
        &self,
        signals: impl Iterator<Item = &'a [f32]>,
        rates: Dropout,
        mut random: Option<Random>,
    ) -> Pass {
        let convolve = |signal: &[f32]| {
            let (mut signal, mut traces) = (signal.to_vec(), Vec::new());
            for block in &self.blocks {
                let (output, trace) = block.forward(&signal, rates.blocks, &mut random);
                signal = output;
                traces.extend(random.is_some().then_some(trace));
            }
            (signal, traces)
        };
        let (convolved, blocks): (Vec<_>, Vec<_>) = signals.map(convolve).unzip();
        let (rows, sequence) = (
            convolved.len(),
            interleave(&convolved, self.directions[0].input.inputs()),
        );
        let directions = self
            .directions
            .each_ref()
            .map(|lstm| lstm.forward(&sequence, rows));
        let states = interleave(
            &directions.each_ref().map(lstm::Trace::outputs),
            self.directions[0].state.inputs(),
        );
        let (mut pooled, attention) = self.attention.forward(&states, rows);

        let kept = dropout(pooled.len(), rates.head, &mut random);
        izip!(&mut pooled, &kept).for_each(|(value, factor)| *value *= factor);
        let mut hidden = self.head[0].forward(&pooled);
        let mut slopes = dropout(hidden.len(), rates.head / 2.0, &mut random);
        gelu_times(&mut hidden, &mut slopes);
        let logits = self.head[1].forward(&hidden);
        Pass {
            blocks,
            sequence,
            directions,
            states,
            attention,
            head: [(pooled, kept), (hidden, slopes)],
            logits,
        }
    }

    /// The gradient, given the loss's `slopes` by the logits.
    fn backward(&self, pass: Pass, mut slopes: Vec<f32>, mirrored: &[Vec<f32>]) -> Self {
        let (mut gradient, rows) = (self.zeroed(), slopes.len());
        for (layer, own, (input, factors)) in
            izip!(&self.head, &mut gradient.head, &pass.head).rev()
        {
            let mut earlier = vec![0.0; input.len()];
            layer.backward(input, &slopes, own, &mut earlier);
            slopes = izip!(earlier, factors)
                .map(|(slope, factor)| slope * factor)
                .collect();
        }
        let by_state = self.attention.backward(
            &pass.states,
            &pass.attention,
            &slopes,
            &mut gradient.attention,
        );
        let mut by_sequence = vec![0.0; pass.sequence.len()];
        for (part, lstm, trace, own) in izip!(
            0..,
            &self.directions,
            pass.directions,
            &mut gradient.directions
        ) {
            lstm.backward(
                &pass.sequence,
                trace,
                strand(&by_state, lstm.state.inputs(), part, 2),
                own,
                &mut by_sequence,
            );
        }
        for (row, traces) in pass.blocks.into_iter().enumerate() {
            let mut slopes = strand(&by_sequence, self.directions[0].input.inputs(), row, rows);
            for (index, trace) in traces.into_iter().enumerate().rev() {
                let mirrored = (index > 0).then_some(&*mirrored[index]);
                slopes = self.blocks[index].backward(
                    trace,
                    &slopes,
                    &mut gradient.blocks[index],
                    mirrored,
                );
            }
        }
        gradient
    }
}
