use crate::data::is_complete;
use crate::steps::prelude::*;

/// Fills each gap with the last value before it, and a gap at the very start with the first value
/// after it.
#[derive(Deserialize, Serialize, JsonSchema)]
#[serde(default)]
pub struct FillMissing {
    /// A recording is dropped, with a warning, if a larger share of any one channel is missing, or
    /// all of it.
    #[schemars(range(min = 0, max = 1))]
    max_missing: f64,
}

impl Default for FillMissing {
    fn default() -> Self {
        Self { max_missing: 0.2 }
    }
}

impl Step for FillMissing {
    const METHOD: &'static str = "forward filling of missing samples";
}

impl Transform for FillMissing {
    fn apply(&self, mut recording: Recording, context: &mut Context) -> Result<Vec<Recording>> {
        for Channel { samples, .. } in &mut recording.channels {
            let Some(first) = samples.iter().copied().find(|value| !value.is_nan()) else {
                context.note(
                    Concern::DroppedRows,
                    "Dropped {n:recording} with an empty channel",
                    &recording.row.id,
                );
                return Ok(Vec::new());
            };
            if is_complete(samples) {
                continue;
            }
            let missing = fill_forwards(samples, first);
            if missing as f64 / samples.len() as f64 > self.max_missing {
                let limit = text::percent(self.max_missing);
                let text =
                    format!("Dropped {{n:recording}} with more than {limit} of a channel missing");
                context.note(Concern::DroppedRows, text, &recording.row.id);
                return Ok(Vec::new());
            }
        }
        Ok(vec![recording])
    }
}

/// Gives the number of samples that it filled. `first` fills a gap at the very start.
fn fill_forwards(samples: &mut [f64], first: f64) -> usize {
    let mut filled = 0;
    let mut last = first;
    for sample in samples {
        if sample.is_nan() {
            *sample = last;
            filled += 1;
        }
        last = *sample;
    }
    filled
}
