//! One direction of the LSTM, on several rows at once. Sequences are stored time after time, and
//! within a time row after row. Only what the state adds is done step by step: the rest is one
//! product over the whole sequence.

use super::activation::{sigmoid, tanh_of_each};
use super::dense::{Dense, add_rows, initial};
use super::product::{Rows, transpose};
use crate::math::random::Random;
use itertools::izip;
use multiversion::multiversion;
use serde::{Deserialize, Serialize};

/// For `activate_gates`: the candidate takes a tanh, and the other gates a sigmoid.
const GATE_SCALES: [f32; 4] = [1.0, 1.0, 2.0, 1.0];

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

    /// The index in a trace of the step before the one at `time`.
    fn before(&self, time: usize) -> usize {
        if self.is_reversed { time + 2 } else { time }
    }

    pub fn forward(&self, sequence: &[f32], rows: usize) -> Trace {
        let hidden = self.state.inputs();
        let span = rows * hidden;
        let mut gates = self.input.forward(sequence);
        let times = gates.len() / (4 * span);
        let mut cells = vec![0.0; (times + 2) * span];
        let mut states = vec![0.0; (times + 2) * span];
        let mut squashed = vec![0.0; times * span];
        // With a bias and a scale for every gate of every row, one flat loop activates them all.
        let bias = self.state.bias.repeat(rows);
        let scales = GATE_SCALES
            .map(|scale| vec![scale; hidden])
            .concat()
            .repeat(rows);
        for time in self.order(times) {
            let before = self.before(time) * span;
            let now = (time + 1) * span;
            let gates = &mut gates[time * 4 * span..][..4 * span];
            Rows::new(&states[before..], hidden).times(&self.state.weights, 4 * hidden, gates);
            activate_gates(gates, &bias, &scales);

            let squashed = &mut squashed[time * span..][..span];
            next_cells(gates, &cells[before..][..span], squashed, hidden);
            cells[now..][..span].copy_from_slice(squashed);
            tanh_of_each(squashed);
            next_states(gates, squashed, &mut states[now..][..span], hidden);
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
        let hidden = self.state.inputs();
        let times = slopes.len() / span;
        let transposed = transpose(&self.state.weights, 4 * hidden);
        let mut by_cell = vec![0.0; span];
        // From the last step back, `gates` is overwritten with the slopes at the gates' inputs.
        let mut next_time = None;
        for time in self.order(times).rev() {
            let by_state = &mut slopes[time * span..][..span];
            // A state also fed the gates of the next step.
            if let Some(next_time) = next_time {
                let by_next_gates = Rows::new(&gates[next_time * 4 * span..], 4 * hidden);
                by_next_gates.times(&transposed, hidden, by_state);
            }
            let rows = izip!(
                gates[time * 4 * span..].chunks_mut(4 * hidden),
                cells[self.before(time) * span..].chunks(hidden),
                squashed[time * span..].chunks(hidden),
                by_state.chunks(hidden),
                by_cell.chunks_mut(hidden)
            );
            for (gates, before, squashed, by_state, by_cell) in rows {
                step_back(gates, before, squashed, by_state, by_cell);
            }
            next_time = Some(time);
        }
        let before = Rows::new(&states[self.before(0) * span..], hidden);
        before.transposed_times(&gates, 4 * hidden, &mut gradient.state.weights);
        add_rows(&mut gradient.state.bias, &gates);
        self.input
            .backward(sequence, &gates, &mut gradient.input, earlier);
    }
}

/// The sigmoid where the scale is 1, and where it is 2, tanh x = 2 σ(2x) − 1.
#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
fn activate_gates(gates: &mut [f32], bias: &[f32], scales: &[f32]) {
    for (gate, bias, scale) in izip!(gates, bias, scales) {
        *gate = scale * sigmoid(scale * (*gate + bias)) - (scale - 1.0);
    }
}

#[multiversion(targets("x86_64+avx2"))]
fn next_cells(gates: &[f32], before: &[f32], cells: &mut [f32], hidden: usize) {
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
fn next_states(gates: &[f32], squashed: &[f32], states: &mut [f32], hidden: usize) {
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

/// Turns one row's gates into the slopes at their inputs, and takes the slopes at its cells one
/// step back.
#[multiversion(targets("x86_64+avx2"))]
fn step_back(
    gates: &mut [f32],
    before: &[f32],
    squashed: &[f32],
    by_state: &[f32],
    by_cell: &mut [f32],
) {
    let (first, second) = gates.split_at_mut(2 * before.len());
    let (inputs, forgets) = first.split_at_mut(before.len());
    let (candidates, outputs) = second.split_at_mut(before.len());
    for (input, forget, candidate, output, before, squashed, by_state, by_cell) in izip!(
        inputs, forgets, candidates, outputs, before, squashed, by_state, by_cell
    ) {
        let slope = *by_cell + by_state * *output * (1.0 - squashed * squashed);
        *by_cell = slope * *forget;
        // The slope of a sigmoid σ is σ (1 − σ), and that of a tanh t is 1 − t².
        let by_input = slope * *candidate * *input * (1.0 - *input);
        *candidate = slope * *input * (1.0 - *candidate * *candidate);
        *input = by_input;
        *forget = slope * before * *forget * (1.0 - *forget);
        *output = by_state * squashed * *output * (1.0 - *output);
    }
}
