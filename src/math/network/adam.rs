//! AdamW (Loshchilov and Hutter 2019), after clipping the gradient's norm at 1.

use super::Network;
use itertools::izip;

const DECAYS: [f64; 2] = [0.9, 0.999];
const EPSILON: f32 = 1e-8;

pub struct Adam {
    rate: f64,
    weight_decay: f64,
    /// The running means of the gradient and of its square.
    moments: [Network; 2],
    /// Each of `DECAYS` to the power of the steps so far.
    powers: [f64; 2],
}

impl Adam {
    pub fn new(network: &Network, rate: f64, weight_decay: f64) -> Self {
        Self {
            rate,
            weight_decay,
            moments: [network.zeroed(), network.zeroed()],
            powers: [1.0; 2],
        }
    }

    pub fn step(&mut self, network: &mut Network, mut gradient: Network) {
        let squares: f64 = gradient
            .tensors()
            .into_iter()
            .flatten()
            .map(|slope| f64::from(*slope * *slope))
            .sum();
        let clip = (1.0 / (squares.sqrt() + 1e-6)).min(1.0) as f32;
        self.powers = [0, 1].map(|moment| self.powers[moment] * DECAYS[moment]);
        let (rate, correction) = (
            (self.rate / (1.0 - self.powers[0])) as f32,
            (1.0 - self.powers[1]).sqrt() as f32,
        );
        let (kept, shares) = (
            (1.0 - self.rate * self.weight_decay) as f32,
            DECAYS.map(|decay| (1.0 - decay) as f32),
        );
        let [means, squares] = &mut self.moments;
        for (weights, slopes, means, squares) in izip!(
            network.tensors(),
            gradient.tensors(),
            means.tensors(),
            squares.tensors()
        ) {
            for (weight, slope, mean, square) in izip!(weights, slopes, means, squares) {
                let slope = *slope * clip;
                *mean += shares[0] * (slope - *mean);
                *square += shares[1] * (slope * slope - *square);
                *weight = *weight * kept - rate * *mean / (square.sqrt() / correction + EPSILON);
            }
        }
    }
}
