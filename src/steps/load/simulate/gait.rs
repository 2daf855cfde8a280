//! Walking, as a sensor on the wrist sees it: a bounce with each step, a swing with each stride,
//! and tremor.

use super::log_normal;
use crate::data::{Channel, Recording, Row};
use crate::math::random::Random;
use std::f64::consts::TAU;

const RATE: usize = 32;
const GRAVITY: f64 = 9.81;
/// How far an effect of 1 moves each trait, in standard deviations between subjects.
const SHIFT: f64 = 1.0;
/// Each channel, with the standard deviation of its noise.
const CHANNELS: [(&str, f64); 6] = [
    ("Ax", 0.15),
    ("Ay", 0.15),
    ("Az", 0.15),
    ("Gx", 3.0),
    ("Gy", 3.0),
    ("Gz", 3.0),
];

pub fn record(row: Row, effect: f64, random: &mut Random) -> Recording {
    let length = RATE * (60 + random.below(61));
    let shift = SHIFT * effect;
    let pace = log_normal(1.7, -0.07, shift, random); // Steps per second.
    let bounce = log_normal(2.0, -0.2, shift, random); // m/s².
    let swing = log_normal(80.0, -0.3, shift, random); // Degrees per second.
    let tremor = log_normal(3.0, 0.5, shift, random); // Degrees per second.
    let tremor_frequency = 4.0 + 2.0 * random.uniform();
    let tilt = 0.15 * random.normal();
    let (lean, upright) = libm::sincos(tilt);

    let mut channels =
        CHANNELS.map(|(name, _)| Channel::new(name.to_owned(), Vec::with_capacity(length)));
    // The phases of the stride and of the tremor, in radians.
    let mut stride = TAU * random.uniform();
    let mut shake = 0.0;
    let mut drifts = [(); 3].map(|()| random.normal());
    for _ in 0..length {
        // Autoregressions with a variance of 1, which forget in about six seconds.
        drifts = drifts.map(|drift| 0.995 * drift + 0.1 * random.normal());
        let [haste, vigour, unrest] = drifts;
        stride += 0.5 * TAU * pace * (1.0 + 0.04 * haste) / RATE as f64;
        shake += TAU * tremor_frequency / RATE as f64;
        let vigour = libm::exp(0.15 * vigour);
        let shaking = tremor * libm::exp(0.5 * unrest) * libm::sin(shake);
        let (forward, turning) = libm::sincos(stride);
        let step = libm::sin(2.0 * stride);
        let swing = swing * vigour;
        let bounce = bounce * vigour;
        let values = [
            GRAVITY * lean - 0.025 * swing * forward + 0.02 * shaking,
            GRAVITY * upright + bounce * step + 0.005 * shaking,
            0.2 * bounce * forward + 0.02 * shaking,
            0.2 * swing * forward + 0.4 * shaking,
            0.15 * swing * step + shaking,
            swing * turning,
        ];
        for (channel, value, (_, noise)) in itertools::izip!(&mut channels, values, CHANNELS) {
            channel.samples.push(value + noise * random.normal());
        }
    }
    Recording {
        row,
        interval: 1.0 / RATE as f64,
        channels: channels.into(),
    }
}
