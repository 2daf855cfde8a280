use super::prelude::*;
use super::value::{review, tabulate};

/// Gives every sample as a column, for a model that learns from the signal itself.
///
/// Columns are named `<channel>_<n>`, with n from 0, and run through one channel after another. `keep` takes values of
/// n. All rows must be equally long, as they are after `window`.
#[derive(Deserialize, Serialize, JsonSchema)]
pub struct Samples {
    #[serde(flatten)]
    columns: Columns,
}

impl Step for Samples {
    const METHOD: &'static str = "the samples themselves as features";

    fn check(&self) -> std::result::Result<(), Problem> {
        self.columns
            .check(&["0", "1", "2"], |name| name.parse::<usize>().is_ok())
    }

    fn review(&self, remarks: &Remarks) -> Result<Vec<Warning>> {
        Ok(review(remarks))
    }
}

impl Extractor for Samples {
    fn extract(&self, recordings: &[Recording], context: &mut Context) -> Result<Table> {
        let first = &recordings[0];
        let length = text::count(first.len(), "sample");
        if let Some(other) = recordings.iter().find(|other| other.len() != first.len()) {
            return Err(Error::input(format!(
                "{} has {length}, but {} has {}",
                first.row.id,
                other.row.id,
                other.len()
            ))
            .hint("cut the recordings to one length with `window` or `trim`"));
        }
        let all = (0..first.len())
            .map(|place| place.to_string())
            .collect_vec();
        let wanted = self
            .columns
            .wanted(all.iter().map(String::as_str).collect());
        let places: Vec<usize> = wanted.iter().filter_map(|name| name.parse().ok()).collect();
        if let Some(place) = places.iter().find(|&&place| place >= first.len()) {
            return Err(Error::input(format!(
                "`keep` names sample {place}, but {} has {length}",
                first.row.id
            ))
            .hint("count samples from 0"));
        }
        let mut columns = self.columns.with_channel_names(&first.channels, &wanted);
        for (column, &index) in columns.iter_mut().zip(places.iter().cycle()) {
            column.sample = Some(Sample {
                index,
                interval: first.interval,
            });
        }
        let value = |sample: f64| {
            if sample.is_nan() {
                Err(Undefined("the sample is missing"))
            } else {
                Ok(sample)
            }
        };
        tabulate(recordings, columns, context, |recording| {
            let cells = recording.channels.iter().cartesian_product(&places);
            Ok(cells
                .map(|(channel, &place)| value(channel.samples[place]))
                .collect())
        })
    }
}
