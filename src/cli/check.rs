//! `foldwise check`.

use super::{ExperimentFile, terminal};
use crate::data::text;
use crate::plan::Fits;
use crate::study::StudyError;

pub fn run(experiment: &ExperimentFile) -> Result<(), StudyError> {
    let study = experiment.study()?;
    terminal::print(&format!(
        "{} is valid: {}, {}, {}",
        experiment.file.display(),
        text::count(study.plan.experiment.steps.len(), "step"),
        text::count(study.variants(), "variant"),
        describe(study.plan.fits())
    ))
}

fn describe(fits: Fits) -> String {
    let known = text::count(fits.known, "fit");
    let each = text::count(fits.for_each_unit, "fit") + " for each unit that is left out";
    match (fits.known, fits.for_each_unit) {
        (_, 0) => known,
        (0, _) => each,
        _ => format!("{known}, plus {each}"),
    }
}
