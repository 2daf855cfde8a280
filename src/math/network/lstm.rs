//! One direction of the LSTM, on several rows at once. Sequences are stored time after time, and within a time row
//! after row. Only what the state adds is done step by step: the rest is one product over the whole sequence.

use super::activation::{sigmoid, tanh_of_each};
use super::dense::{Dense, add_rows, initial};
use super::product::{Rows, transpose};
use crate::math::random::Random;
use itertools::izip;
use multiversion::multiversion;
use serde::{Deserialize, Serialize};

/// Each layer gives the input, forget, candidate and output gates, in that order.
#[derive(Clone, Deserialize, Serialize)]
pub struct Lstm {
    is_reversed: bool,
    pub input: Dense,
    pub state: Dense,
}

/// `cells` and `states` have a time of zeros at each end.
pub struct Trace {
    gates: Vec<f32>,
    cells: Vec<f32>,
    /// The tanh of each cell.
    squashed: Vec<f32>,
    states: Vec<f32>,
    /// The numbers in the state of all rows at one time.
    span: usize,
}

impl Trace {
    pub fn outputs(&self) -> &[f32] {
        &self.states[self.span..self.states.len() - self.span]
    }
}

impl Lstm {
    pub fn new(inputs: usize, hidden: usize, is_reversed: bool, random: &mut Random) -> Self {
        let [input, state] = [inputs, hidden].map(|inputs| Dense {
            weights: initial(inputs * 4 * hidden, hidden, random),
            bias: initial(4 * hidden, hidden, random),
        });
        Self {
            is_reversed,
            input,
            state,
        }
    }

    /// The times in the order of the steps.
    fn order(&self, times: usize) -> impl DoubleEndedIterator<Item = usize> {
        (0..times).map(move |step| {
            if self.is_reversed {
                times - 1 - step
            } else {
                step
            }
        })
    }

    /// The place in a trace of the step before the one at `time`.
    fn before(&self, time: usize) -> usize {
        if self.is_reversed { time + 2 } else { time }
    }

    pub fn forward(&self, sequence: &[f32], rows: usize) -> Trace {
        let (hidden, mut gates) = (self.state.inputs(), self.input.forward(sequence));
        let (span, times) = (rows * hidden, gates.len() / (4 * rows * hidden));
        let [mut cells, mut squashed, mut states] =
            [2, 0, 2].map(|ends| vec![0.0; (times + ends) * span]);
        let bias = self.state.bias.repeat(rows);
        let scales = [1.0, 1.0, 2.0, 1.0]
            .map(|scale| vec![scale; hidden])
            .concat()
            .repeat(rows);
        for time in self.order(times) {
            let (gates, before) = (
                &mut gates[time * 4 * span..][..4 * span],
                self.before(time) * span,
            );
            Rows {
                values: &states[before..],
                stride: hidden,
            }
            .times(&self.state.weights, 4 * hidden, gates);
            open(gates, &bias, &scales);
            let squashed = &mut squashed[time * span..][..span];
            remember(gates, &cells[before..][..span], squashed, hidden);
            cells[(time + 1) * span..][..span].copy_from_slice(squashed);
            tanh_of_each(squashed);
            emit(
                gates,
                squashed,
                &mut states[(time + 1) * span..][..span],
                hidden,
            );
        }
        Trace {
            gates,
            cells,
            squashed,
            states,
            span,
        }
    }

    /// Given the `slopes` at the outputs, adds to `gradient` and to the slopes at the inputs.
    pub fn backward(
        &self,
        sequence: &[f32],
        trace: Trace,
        mut slopes: Vec<f32>,
        gradient: &mut Self,
        earlier: &mut [f32],
    ) {
        let Trace {
            mut gates,
            cells,
            squashed,
            states,
            span,
        } = trace;
        let (hidden, times) = (self.state.inputs(), slopes.len() / span);
        let (turned, mut by_cell) = (transpose(&self.state.weights, 4 * hidden), vec![0.0; span]);
        let mut later = None;
        for time in self.order(times).rev() {
            let by_state = &mut slopes[time * span..][..span];
            if let Some(later) = later.replace(time) {
                Rows {
                    values: &gates[later * 4 * span..],
                    stride: 4 * hidden,
                }
                .times(&turned, hidden, by_state);
            }
            let rows = izip!(
                gates[time * 4 * span..].chunks_mut(4 * hidden),
                cells[self.before(time) * span..].chunks(hidden),
                squashed[time * span..].chunks(hidden),
                by_state.chunks(hidden),
                by_cell.chunks_mut(hidden)
            );
            rows.for_each(|(gates, before, squashed, by_state, by_cell)| {
                undo(gates, before, squashed, by_state, by_cell)
            });
        }
        let before = Rows {
            values: &states[self.before(0) * span..],
            stride: hidden,
        };
        before.transposed_times(&gates, 4 * hidden, &mut gradient.state.weights);
        add_rows(&mut gradient.state.bias, &gates);
        self.input
            .backward(sequence, &gates, &mut gradient.input, earlier);
    }
}

/// The sigmoid where the scale is 1, and where it is 2, tanh x = 2 σ(2x) − 1.
#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
fn open(gates: &mut [f32], bias: &[f32], scales: &[f32]) {
    for (gate, bias, scale) in izip!(gates, bias, scales) {
        *gate = scale * sigmoid(scale * (*gate + bias)) - (scale - 1.0);
    }
}

#[multiversion(targets("x86_64+avx2"))]
fn remember(gates: &[f32], before: &[f32], cells: &mut [f32], hidden: usize) {
    for (gates, before, cells) in izip!(
        gates.chunks(4 * hidden),
        before.chunks(hidden),
        cells.chunks_mut(hidden)
    ) {
        for (cell, before, input, forget, candidate) in
            izip!(cells, before, gates, &gates[hidden..], &gates[2 * hidden..])
        {
            *cell = forget * before + input * candidate;
        }
    }
}

#[multiversion(targets("x86_64+avx2"))]
fn emit(gates: &[f32], squashed: &[f32], states: &mut [f32], hidden: usize) {
    for (gates, squashed, states) in izip!(
        gates.chunks(4 * hidden),
        squashed.chunks(hidden),
        states.chunks_mut(hidden)
    ) {
        for (state, squashed, output) in izip!(states, squashed, &gates[3 * hidden..]) {
            *state = output * squashed;
        }
    }
}

/// Turns one row's gates into the slopes at their inputs, and takes the slopes at its cells one step back.
#[multiversion(targets("x86_64+avx2"))]
fn undo(
    gates: &mut [f32],
    before: &[f32],
    squashed: &[f32],
    by_state: &[f32],
    by_cell: &mut [f32],
) {
    let (first, second) = gates.split_at_mut(2 * before.len());
    let ((inputs, forgets), (candidates, outputs)) = (
        first.split_at_mut(before.len()),
        second.split_at_mut(before.len()),
    );
    for (input, forget, candidate, output, before, squashed, by_state, by_cell) in izip!(
        inputs, forgets, candidates, outputs, before, squashed, by_state, by_cell
    ) {
        let slope = *by_cell + by_state * *output * (1.0 - squashed * squashed);
        *by_cell = slope * *forget;
        (*input, *candidate) = (
            slope * *candidate * *input * (1.0 - *input),
            slope * *input * (1.0 - *candidate * *candidate),
        );
        *forget = slope * before * *forget * (1.0 - *forget);
        *output = by_state * squashed * *output * (1.0 - *output);
    }
}
