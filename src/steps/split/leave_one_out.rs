use super::{Design, Splitter, Splitting};
use crate::math::random::Random;
use crate::steps::prelude::*;

/// One fold for each unit. Repeats differ only in their inner folds and in the random numbers of
/// later steps.
#[derive(Deserialize, Serialize, JsonSchema)]
pub struct LeaveOneOut {
    #[serde(flatten)]
    splitting: Splitting,
}

impl Step for LeaveOneOut {
    const METHOD: &'static str = "leave-one-out cross-validation";
    const READS: Reads = Reads::SEED;

    fn check(&self) -> std::result::Result<(), Problem> {
        self.splitting.check()
    }
}

impl Splitter for LeaveOneOut {
    fn splitting(&self) -> &Splitting {
        &self.splitting
    }

    fn folds_per_repeat(&self) -> Option<usize> {
        None
    }

    fn test_units(&self, design: &Design, _: &mut Random) -> Result<Vec<Vec<usize>>> {
        Ok(design
            .testable()
            .into_iter()
            .map(|unit| vec![unit])
            .collect())
    }
}
