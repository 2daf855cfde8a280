use super::resampling::Resampling;
use crate::steps::prelude::*;

/// Lowers every class to the size of the smallest by leaving out training rows at random. Test rows all stay.
#[derive(Deserialize, Serialize, JsonSchema)]
pub struct Undersample {}

impl Step for Undersample {
    const METHOD: &'static str = "random undersampling";
    const READS: Reads = Reads::SEED;
}

impl Fitted for Undersample {
    type State = Resampling;

    fn fit(&self, train: &Dataset, context: &mut Context) -> Result<Resampling> {
        let (classes, mut random) = (super::rows_by_class(train), context.random());
        let smallest = classes.iter().map(Vec::len).min().unwrap_or(0);
        let draw = |mut rows: Vec<u32>| {
            random.shuffle(&mut rows);
            rows.into_iter().take(smallest)
        };
        Ok(Resampling::keeping(
            classes
                .into_iter()
                .flat_map(draw)
                .sorted_unstable()
                .collect(),
        ))
    }
}
