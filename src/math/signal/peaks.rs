//! Peaks of a series, chosen as by SciPy's `find_peaks`.

use itertools::Itertools;

/// The places of the peaks that are at least `distance` apart and, of those, at least `prominence` high over their
/// surroundings. A peak needs a lower sample on each side, so none lies beside a missing one.
pub fn find(samples: &[f64], distance: usize, prominence: f64) -> Vec<usize> {
    let left = bases(samples.iter().copied());
    let right = bases(samples.iter().rev().copied());
    let mut peaks = thin(samples, &maxima(samples), distance);
    peaks.retain(|&at| samples[at] - left[at].max(right[samples.len() - 1 - at]) >= prominence);
    peaks
}

/// A flat top counts once, at its middle.
fn maxima(samples: &[f64]) -> Vec<usize> {
    let top = |start: usize| {
        let end = (start + 1..samples.len()).find(|&at| samples[at] != samples[start])?;
        (samples[end] < samples[start]).then_some((start + end - 1) / 2)
    };
    (1..samples.len())
        .filter(|&at| samples[at - 1] < samples[at])
        .filter_map(top)
        .collect()
}

/// From the highest down, and the later of two equal ones first, each remaining peak removes those too close to it.
fn thin(samples: &[f64], peaks: &[usize], distance: usize) -> Vec<usize> {
    let mut kept = vec![true; peaks.len()];
    for index in (0..peaks.len())
        .sorted_by(|&a, &b| samples[peaks[a]].total_cmp(&samples[peaks[b]]))
        .rev()
    {
        if kept[index] {
            let is_close = |other: &usize| peaks[*other].abs_diff(peaks[index]) < distance;
            let close = (0..index)
                .rev()
                .take_while(is_close)
                .chain((index + 1..peaks.len()).take_while(is_close));
            close.for_each(|other| kept[other] = false);
        }
    }
    peaks
        .iter()
        .zip(kept)
        .filter_map(|(&at, is_kept)| is_kept.then_some(at))
        .collect()
}

/// For each sample, the lowest value since the last higher one. Missing samples are passed over.
fn bases(samples: impl Iterator<Item = f64>) -> Vec<f64> {
    let mut unbeaten: Vec<(f64, f64)> = Vec::new();
    let base = |sample: f64| {
        let mut lowest = sample;
        while let Some((_, base)) = unbeaten.pop_if(|(height, _)| *height <= sample) {
            lowest = lowest.min(base);
        }
        if !sample.is_nan() {
            unbeaten.push((sample, lowest));
        }
        lowest
    };
    samples.map(base).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::math::random::Random;

    #[test]
    fn bases_equal_those_of_walking_back() {
        let mut random = Random::new(1, "peaks", &[]);
        for _ in 0..100 {
            let samples = (0..random.below(60))
                .map(|_| random.below(8) as f64)
                .collect_vec();
            let walk = |at: usize| {
                samples[..at]
                    .iter()
                    .rev()
                    .take_while(|&&value| value <= samples[at])
                    .fold(samples[at], |a, &b| a.min(b))
            };
            assert_eq!(
                bases(samples.iter().copied()),
                (0..samples.len()).map(walk).collect_vec()
            );
        }
    }
}
