//! Finds a number such as -999 that stands for a missing value.

use super::Frame;
use crate::data::Concern;
use crate::math::statistics::descriptive::extremes;

/// With fewer other values, a column does not show what is far off.
const MIN_OTHERS: usize = 8;

impl Frame<'_> {
    /// Warns if the `values` of a column seem to hold a code.
    pub fn check_for_code(&self, column: usize, values: &[f64]) {
        if let Some(code) = lone_code(values) {
            let sentence = format!(
                "If {code} means that a value is missing, set `missing: [{code}]`. It lies far \
                 from all other values"
            );
            let count = values.iter().filter(|&&value| value == code).count();
            let detail = format!("{count} in `{}`", self.names[column]);
            self.remark_with(Concern::Data, sentence, detail);
        }
    }
}

/// The least or the greatest value, if it is written like a code and lies apart from the others.
fn lone_code(values: &[f64]) -> Option<f64> {
    let (least, greatest) = extremes(values);
    // A code lies outside the scale: below 0, or above every value.
    for code in [least.min(0.0), greatest] {
        if !looks_like_code(code) {
            continue;
        }
        let others = values.iter().copied().filter(|&value| !value.is_nan());
        // A column may have several codes, such as -999 and -888.
        let others: Vec<f64> = others
            .filter(|&value| !(looks_like_code(value) && value.abs() * 2.0 > code.abs()))
            .collect();
        let (low, high) = extremes(&others);
        let gap = (low - code).max(code - high);
        let is_only_negative = code < 0.0 && low >= 0.0;
        if others.len() >= MIN_OTHERS && (is_only_negative || gap > 2.0 * (high - low)) {
            return Some(code);
        }
    }
    None
}

/// -9, 99, -888, 9999.9 and the like.
fn looks_like_code(value: f64) -> bool {
    let size = value.abs();
    if !(9.0..1e10).contains(&size) || (0.0..10.0).contains(&value) {
        return false;
    }
    let written = size.to_string().replace('.', "");
    ['7', '8', '9']
        .into_iter()
        .any(|digit| written.chars().all(|own| own == digit))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::math::random::Random;

    /// Whole numbers such as ages, ratings, counts with a long tail, and changes in a score.
    fn column(random: &mut Random, kind: usize) -> Vec<f64> {
        let rows = 20 + random.below(200);
        let mut values = Vec::new();
        for _ in 0..rows {
            let value = match kind {
                0 => 55.0 + 15.0 * random.normal(),
                1 => 1.0 + random.below(5) as f64,
                2 => 12.0 * libm::exp(random.normal()),
                _ => 4.0 * random.normal(),
            };
            values.push(value.round());
        }
        values
    }

    #[test]
    fn codes_are_found_and_clean_columns_are_left_alone() {
        const RUNS: usize = 8000;
        let mut random = Random::new(1, "codes", &[]);
        let mut false_alarms = 0;
        let mut misses = 0;
        for run in 0..RUNS {
            let mut values = column(&mut random, run % 4);
            false_alarms += usize::from(lone_code(&values).is_some());
            let code = [-99.0, -999.0, -9999.0, 9999.0][random.below(4)];
            values[0] = code;
            misses += usize::from(lone_code(&values) != Some(code));
        }
        println!("{false_alarms} false alarms and {misses} misses in {RUNS}");
        assert!(false_alarms * 500 < RUNS && misses * 100 < RUNS);
    }
}
