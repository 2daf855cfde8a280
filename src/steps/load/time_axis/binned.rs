//! Bins of equal length for rows that come at any time, such as bouts of steps.

use super::{MAX_STRETCH, Repairs, TimeAxis, require_times};
use crate::data::time;
use crate::math::statistics::descriptive::extremes;
use crate::steps::prelude::*;

/// However few the rows, there may be this many bins: some years of minutes.
const ALWAYS_ALLOWED: f64 = 4e6;

#[derive(Clone, Copy, Default, PartialEq, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
#[schemars(inline)]
pub enum Pooling {
    #[default]
    Mean,
    Sum,
}

pub struct Binned {
    /// Each bin has the latest row up to its end, whose label still holds there.
    pub axis: TimeAxis,
    bin_of_row: Vec<usize>,
}

impl Binned {
    /// Bins follow the clock. `line` gives a row's line in the file.
    pub fn new(times: &[f64], every: Duration, line: impl Fn(usize) -> u64) -> Result<Self> {
        require_times(times, &line)?;
        // A time such as 0.3 s may lie just below its bin, by rounding alone.
        let places = times
            .iter()
            .map(|time| (time / every.0 + 1e-6).floor())
            .collect_vec();
        let (first, last) = extremes(&places);
        let is_compact = last - first <= ALWAYS_ALLOWED.max(MAX_STRETCH * times.len() as f64);
        if !is_compact {
            let span = time::span((last - first) * every.0);
            return Err(Error::input(format!(
                "the times span {span}, which is too many bins of {every}"
            ))
            .hint("make `every` longer, or look for a mistyped date"));
        }
        let bin_of_row = places
            .iter()
            .map(|place| (place - first) as usize)
            .collect_vec();
        let mut rows: Vec<Option<u32>> = vec![None; (last - first) as usize + 1];
        for (row, &bin) in bin_of_row.iter().enumerate() {
            if rows[bin].is_none_or(|other| times[other as usize] <= times[row]) {
                rows[bin] = Some(row as u32);
            }
        }
        for bin in 1..rows.len() {
            rows[bin] = rows[bin].or(rows[bin - 1]);
        }
        let axis = TimeAxis {
            start: first * every.0,
            interval: every.0,
            rows,
        };
        Ok(Self { axis, bin_of_row })
    }

    /// `values` has one for each row, and None where the row is of another channel. A bin with no
    /// row sums to 0 and has no mean. One whose rows are all missing is missing.
    pub fn samples(
        &self,
        values: &[Option<f64>],
        by: Pooling,
        repairs: &mut Repairs,
    ) -> Result<Vec<f64>> {
        let mut samples = vec![0.0; self.axis.rows.len()];
        let mut counts = vec![0u32; samples.len()];
        let mut has_rows = vec![false; samples.len()];
        for (&bin, value) in self.bin_of_row.iter().zip(values) {
            has_rows[bin] |= value.is_some();
            if let Some(value) = value.filter(|value| !value.is_nan()) {
                samples[bin] += value;
                counts[bin] += 1;
            }
        }
        if samples.iter().any(|sum| !sum.is_finite()) {
            return Err(Error::input("the values of a bin are too large to add up")
                .hint("check the file's units"));
        }
        for (sample, count, has_rows) in itertools::izip!(&mut samples, counts, has_rows) {
            match by {
                Pooling::Mean => *sample /= f64::from(count),
                Pooling::Sum if !has_rows => repairs.empty_bins += 1,
                Pooling::Sum if count == 0 => *sample = f64::NAN,
                Pooling::Sum => {}
            }
        }
        Ok(samples)
    }
}
