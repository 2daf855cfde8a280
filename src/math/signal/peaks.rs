//! Peaks of a series, chosen as by SciPy's `find_peaks`.

use itertools::Itertools;

/// The indices of the peaks that are at least `distance` apart and, of those, at least `prominence`
/// high over their surroundings. A peak needs a lower sample on each side, so none lies beside a
/// missing one.
pub fn find(samples: &[f64], distance: usize, prominence: f64) -> Vec<usize> {
    let left_bases = bases(samples.iter().copied());
    let mut right_bases = bases(samples.iter().rev().copied());
    right_bases.reverse();
    let mut peaks = thin(samples, &maxima(samples), distance);
    peaks.retain(|&peak| samples[peak] - left_bases[peak].max(right_bases[peak]) >= prominence);
    peaks
}

/// The local maxima. A flat top counts once, at its middle.
fn maxima(samples: &[f64]) -> Vec<usize> {
    let mut maxima = Vec::new();
    for start in 1..samples.len() {
        let height = samples[start];
        if samples[start - 1] < height
            && let Some(end) = (start + 1..samples.len()).find(|&index| samples[index] != height)
            && samples[end] < height
        {
            maxima.push((start + end - 1) / 2);
        }
    }
    maxima
}

/// From the highest down, and the later of two equal ones first, each remaining peak removes those
/// too close to it.
fn thin(samples: &[f64], peaks: &[usize], distance: usize) -> Vec<usize> {
    let lowest_first =
        (0..peaks.len()).sorted_by(|&a, &b| samples[peaks[a]].total_cmp(&samples[peaks[b]]));
    let mut kept = vec![true; peaks.len()];
    for index in lowest_first.rev() {
        if !kept[index] {
            continue;
        }
        let is_close = |other: &usize| peaks[*other].abs_diff(peaks[index]) < distance;
        let before = (0..index).rev().take_while(is_close);
        let after = (index + 1..peaks.len()).take_while(is_close);
        for other in before.chain(after) {
            kept[other] = false;
        }
    }
    peaks
        .iter()
        .zip(kept)
        .filter_map(|(&peak, is_kept)| is_kept.then_some(peak))
        .collect()
}

/// A sample that no later one has reached yet.
struct Summit {
    height: f64,
    base: f64,
}

/// For each sample, the lowest value since the last higher one. Missing samples are passed over.
///
/// Walking back from each sample could take quadratic time. A summit's base already covers all
/// samples back to the summit before it, so a stack of summits does the same in one pass.
fn bases(samples: impl ExactSizeIterator<Item = f64>) -> Vec<f64> {
    let mut bases = Vec::with_capacity(samples.len());
    let mut summits: Vec<Summit> = Vec::new();
    for height in samples {
        let mut base = height;
        while let Some(summit) = summits.pop_if(|summit| summit.height <= height) {
            base = base.min(summit.base);
        }
        if !height.is_nan() {
            summits.push(Summit { height, base });
        }
        bases.push(base);
    }
    bases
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
