//! AdamW (Loshchilov and Hutter 2019), after clipping the gradient's norm at 1.

use super::Network;
use itertools::izip;

const EPSILON: f32 = 1e-8;

pub struct Adam {
    rate: f64,
    weight_decay: f64,
    /// Of the gradient.
    mean: Moment,
    /// Of its square.
    square: Moment,
}

/// A running mean for each weight.
struct Moment {
    values: Network,
    decay: f64,
    /// `decay` to the power of the steps so far: the share that the zeros of the start still have.
    bias: f64,
}

impl Moment {
    fn new(network: &Network, decay: f64) -> Self {
        Self {
            values: network.zeroed(),
            decay,
            bias: 1.0,
        }
    }
}

impl Adam {
    pub fn new(network: &Network, rate: f64, weight_decay: f64) -> Self {
        Self {
            rate,
            weight_decay,
            mean: Moment::new(network, 0.9),
            square: Moment::new(network, 0.999),
        }
    }

    pub fn step(&mut self, network: &mut Network, mut gradient: Network) {
        self.mean.bias *= self.mean.decay;
        self.square.bias *= self.square.decay;
        let clip = clipping_factor(&mut gradient);
        let rate = (self.rate / (1.0 - self.mean.bias)) as f32;
        let correction = (1.0 - self.square.bias).sqrt() as f32;
        let kept = (1.0 - self.rate * self.weight_decay) as f32;
        let mean_share = (1.0 - self.mean.decay) as f32;
        let square_share = (1.0 - self.square.decay) as f32;
        let tensors = izip!(
            network.tensors(),
            gradient.tensors(),
            self.mean.values.tensors(),
            self.square.values.tensors()
        );
        for (weights, slopes, means, squares) in tensors {
            for (weight, slope, mean, square) in izip!(weights, slopes, means, squares) {
                let slope = *slope * clip;
                *mean += mean_share * (slope - *mean);
                *square += square_share * (slope * slope - *square);
                *weight = *weight * kept - rate * *mean / (square.sqrt() / correction + EPSILON);
            }
        }
    }
}

/// What brings the gradient's norm down to 1, as PyTorch's `clip_grad_norm_`.
fn clipping_factor(gradient: &mut Network) -> f32 {
    let slopes = gradient.tensors().into_iter().flatten();
    let squares: f64 = slopes.map(|slope| f64::from(*slope * *slope)).sum();
    (1.0 / (squares.sqrt() + 1e-6)).min(1.0) as f32
}
