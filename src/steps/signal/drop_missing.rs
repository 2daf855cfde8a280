use crate::steps::prelude::*;

/// Drops a window in which any sample is missing, and cuts a whole recording into the stretches between its gaps.
#[derive(Deserialize, Serialize, JsonSchema)]
pub struct DropMissing {}

impl Step for DropMissing {
    const METHOD: &'static str = "removal of stretches with missing samples";
}

impl Transform for DropMissing {
    fn apply(&self, recording: Recording, context: &mut Context) -> Result<Vec<Recording>> {
        let mut whole = vec![true; recording.len()];
        for channel in &recording.channels {
            whole
                .iter_mut()
                .zip(&channel.samples)
                .for_each(|(whole, sample)| *whole &= !sample.is_nan());
        }
        if !whole.contains(&false) {
            return Ok(vec![recording]);
        }
        if recording.row.is_window || !whole.contains(&true) {
            let what = if recording.row.is_window {
                "Dropped {n:window} with missing samples"
            } else {
                "Dropped {n:recording} with no complete sample"
            };
            context.note(Concern::DroppedRows, what, &recording.row.id);
            return Ok(Vec::new());
        }
        context.note(
            Concern::DroppedRows,
            "Cut the missing samples out of {n:recording}",
            &recording.row.id,
        );
        let (mut pieces, mut from) = (Vec::new(), 0);
        for run in whole.chunk_by(|a, b| a == b) {
            pieces.extend(run[0].then(|| recording.slice(from..from + run.len())));
            from += run.len();
        }
        super::number(&mut pieces);
        Ok(pieces)
    }
}
