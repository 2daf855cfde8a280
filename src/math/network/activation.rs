//! The network's functions of one number. They have no branches, so loops over them become vector
//! instructions, and they use only operations that round alike on every processor.

use crate::math::random::Random;
use multiversion::multiversion;
use std::f32::consts::{FRAC_1_SQRT_2, LOG2_E};

/// e^x to about a unit in the last index, for x within ±87; beyond that, the value at the limit.
#[inline(always)]
pub fn exp(x: f32) -> f32 {
    // Adding it rounds to a whole number, which is then found in the lowest bits.
    const SHIFT: f32 = 12_582_912.0;
    let x = x.clamp(-87.0, 87.0);
    // e^x = 2^power e^rest, where `power` is whole and `rest` small enough for Taylor's series.
    let shifted = x.mul_add(LOG2_E, SHIFT);
    let power = shifted - SHIFT;
    // ln 2 in two parts, the first of which multiplies exactly.
    let rest = power.mul_add(2.121_944_4e-4, power.mul_add(-355.0 / 512.0, x));
    let series = [
        1.0 / 720.0,
        1.0 / 120.0,
        1.0 / 24.0,
        1.0 / 6.0,
        0.5,
        1.0,
        1.0,
    ];
    let mut sum: f32 = 1.0 / 5040.0;
    for term in series {
        sum = sum.mul_add(rest, term);
    }
    // The power, with its bias, is moved into the exponent's bits.
    sum * f32::from_bits(shifted.to_bits().wrapping_add(127) << 23)
}

#[inline(always)]
pub fn sigmoid(x: f32) -> f32 {
    1.0 / (1.0 + exp(-x))
}

#[inline(always)]
pub fn tanh(x: f32) -> f32 {
    2.0 * sigmoid(2.0 * x) - 1.0
}

/// x Φ(x) and its slope. Φ is by Abramowitz and Stegun's formula 7.1.26, whose error is under 1e-7.
#[inline(always)]
fn gelu(x: f32) -> (f32, f32) {
    let gaussian = exp(-0.5 * x * x);
    let t = 1.0 / x.abs().mul_add(0.327_591_1 * FRAC_1_SQRT_2, 1.0);
    let mut sum: f32 = 1.061_405_4;
    for term in [-1.453_152, 1.421_413_7, -0.284_496_74, 0.254_829_6] {
        sum = sum.mul_add(t, term);
    }
    let tail = 0.5 * sum * t * gaussian;
    let share = if x < 0.0 { tail } else { 1.0 - tail };
    // Φ(x) + x φ(x), where the constant is 1 / √(2π).
    let slope = (x * gaussian).mul_add(0.398_942_3, share);
    (x * share, slope)
}

/// Puts `values` through GELU and then multiplies them by `factors`, which become the slopes of the
/// two together.
#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
pub fn gelu_times(values: &mut [f32], factors: &mut [f32]) {
    for (value, factor) in values.iter_mut().zip(factors) {
        let (result, slope) = gelu(*value);
        *value = result * *factor;
        *factor *= slope;
    }
}

#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
pub fn tanh_of_each(values: &mut [f32]) {
    for value in values {
        *value = tanh(*value);
    }
}

/// Dropout's factors: 0 with the probability `rate`, and otherwise what keeps their mean at 1. With
/// no stream, ones.
#[multiversion(targets("x86_64+avx2"))]
pub fn dropout(count: usize, rate: f32, random: &mut Option<Random>) -> Vec<f32> {
    let Some(random) = random.as_mut().filter(|_| rate > 0.0) else {
        return vec![1.0; count];
    };
    // Each factor takes 16 random bits. `kept` goes by the rate as rounded to those, so that the
    // mean is still 1.
    let least = (rate * 65_536.0) as u16;
    let kept = 65_536.0 / (65_536.0 - f32::from(least));
    let mut bits = vec![[0; 2]; count];
    random.fill(bits.as_flattened_mut());
    let mut factors = vec![0.0; count];
    for (factor, bits) in factors.iter_mut().zip(bits) {
        *factor = if u16::from_le_bytes(bits) < least {
            0.0
        } else {
            kept
        };
    }
    factors
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_functions_agree_with_libm() {
        let mut random = Random::new(0, "activation", &[]);
        for _ in 0..20_000 {
            let x = (random.normal() * [0.01, 2.0, 15.0][random.below(3)]) as f32;
            let (wide, (value, slope)) = (f64::from(x), gelu(x));
            let share = 0.5 * libm::erfc(-wide / 2f64.sqrt());
            let density = libm::exp(-0.5 * wide * wide) / std::f64::consts::TAU.sqrt();
            assert!(
                (f64::from(exp(x)) / libm::exp(wide) - 1.0).abs() < 3e-7,
                "{x}"
            );
            for (ours, exact) in [
                (tanh(x), libm::tanh(wide)),
                (value, wide * share),
                (slope, share + wide * density),
            ] {
                assert!(
                    (f64::from(ours) - exact).abs() < 1e-6 * exact.abs().max(1.0),
                    "{x}"
                );
            }
        }
    }

    #[test]
    fn dropout_drops_its_share_and_keeps_the_mean() {
        let factors = dropout(100_000, 0.35, &mut Some(Random::new(0, "dropout", &[])));
        assert!(
            factors
                .iter()
                .filter(|&&factor| factor == 0.0)
                .count()
                .abs_diff(35_000)
                < 600
        );
        assert!(
            (factors.iter().map(|&factor| f64::from(factor)).sum::<f64>() - 100_000.0).abs()
                < 1000.0
        );
    }
}
