//! P-values adjusted for the number of tests. A missing one stays missing and does not count as a
//! test.

use super::hypothesis::rounded;

/// The indices of the p-values that are not missing, from the least up.
fn ascending(p: &[f64]) -> Vec<usize> {
    let mut order: Vec<usize> = (0..p.len()).filter(|&test| !p[test].is_nan()).collect();
    order.sort_by(|&a, &b| p[a].total_cmp(&p[b]));
    order
}

pub fn bonferroni(p: &[f64]) -> Vec<f64> {
    let tests = p.iter().filter(|p| !p.is_nan()).count() as f64;
    p.iter().map(|p| rounded(p * tests)).collect()
}

/// Holm (1979).
pub fn holm(p: &[f64]) -> Vec<f64> {
    let order = ascending(p);
    let tests = order.len() as f64;
    let mut adjusted = p.to_vec();
    let mut greatest = 0.0f64;
    for (smaller, &test) in order.iter().enumerate() {
        greatest = greatest.max(p[test] * (tests - smaller as f64));
        adjusted[test] = rounded(greatest);
    }
    adjusted
}

/// Benjamini and Hochberg (1995).
pub fn false_discovery_rate(p: &[f64]) -> Vec<f64> {
    let order = ascending(p);
    let tests = order.len() as f64;
    let mut adjusted = p.to_vec();
    let mut least = 1.0f64;
    for (smaller, &test) in order.iter().enumerate().rev() {
        least = least.min(p[test] * tests / (smaller + 1) as f64);
        adjusted[test] = rounded(least);
    }
    adjusted
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::math::statistics::hypothesis::tests::{assert_close, cases, numbers};

    #[test]
    fn as_statsmodels() {
        for case in cases("corrections") {
            let p = numbers(&case["p"]);
            for (name, ours) in [
                ("bonferroni", bonferroni(&p)),
                ("holm", holm(&p)),
                ("fdr", false_discovery_rate(&p)),
            ] {
                assert_close(&ours, &numbers(&case[name]));
            }
        }
    }

    #[test]
    fn a_missing_value_is_not_a_test() {
        for adjust in [bonferroni, holm, false_discovery_rate] {
            assert_eq!(
                format!("{:?}", adjust(&[f64::NAN, 0.01, 0.6])[..2].to_vec()),
                "[NaN, 0.02]"
            );
        }
    }
}
