//! `foldwise check`.

use super::{ExperimentFile, Stop, terminal};
use crate::data::text;
use crate::plan::{Operation, Type};
use crate::steps::Action;

pub fn run(experiment: &ExperimentFile) -> Result<(), Stop> {
    let plan = experiment.plan()?;
    // Fits whose number is known, and fits for each unit that `leave_one_out` will find in the data.
    let (mut fits, mut fits_per_unit) = (0usize, 0usize);
    for id in plan
        .ids()
        .filter(|&id| plan[id].operation == Operation::Learn)
    {
        let Action::Splitter(splitter) = plan[plan.path(id)[0]].action() else {
            fits += 1;
            continue;
        };
        let per_fold = 1 + if plan[id].inner {
            splitter.splitting().inner * plan[id].candidates
        } else {
            0
        };
        let (total, folds) = splitter.folds().map_or(
            (&mut fits_per_unit, splitter.splitting().repeats),
            |folds| (&mut fits, folds),
        );
        *total = total.saturating_add(folds.saturating_mul(per_fold));
    }
    let fits = match (text::count(fits, "fit"), text::count(fits_per_unit, "fit")) {
        (known, _) if fits_per_unit == 0 => known,
        (_, each) if fits == 0 => format!("{each} for each unit that is left out"),
        (known, each) => format!("{known}, plus {each} for each unit that is left out"),
    };
    let variants = text::count(
        plan.uses
            .iter()
            .filter(|used| used.output == Type::Predictions)
            .count(),
        "variant",
    );
    let steps = text::count(plan.experiment.steps.len(), "step");
    terminal::print(&format!(
        "{} is valid: {steps}, {variants}, {fits}",
        experiment.file.display()
    ))
}
