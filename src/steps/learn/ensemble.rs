//! Lines up several learners' answers for a step that combines them.

use crate::steps::prelude::*;

pub fn combine(
    step: &dyn Ensemble,
    members: &[&Predictions],
    context: &mut Context,
) -> Result<Vec<FoldPredictions>> {
    let first = &members[0].folds;
    let same_rows = |other: &Folds| {
        other.cohort.table.rows.iter().map(|row| &row.id).eq(first
            .cohort
            .table
            .rows
            .iter()
            .map(|row| &row.id))
    };
    if !members
        .iter()
        .all(|member| member.folds.pairs_with(first) && same_rows(&member.folds))
    {
        return Err(
            Error::input("the learners do not have the same rows and folds")
                .hint("put them below one splitter"),
        );
    }
    if members.len() == 1 {
        context.warn(
            Concern::Adjusted,
            "A vote of one learner changes nothing; list several steps under `in`",
        );
    }
    let together = |answers: Vec<Option<&RowPredictions>>| {
        let answers: Vec<&RowPredictions> = answers.into_iter().collect::<Option<_>>()?;
        let probabilities = answers
            .iter()
            .map(|answers| &answers.values[..])
            .collect_vec();
        answers
            .iter()
            .map(|answers| &answers.rows)
            .all_equal()
            .then(|| RowPredictions {
                rows: answers[0].rows.clone(),
                values: step.combine(&probabilities),
            })
    };
    let outcome = |fold: usize| {
        let own = || members.iter().map(|member| &member.by_fold[fold]);
        let inner = (0..members[0].by_fold[fold].inner.len())
            .map(|inner| together(own().map(|outcome| outcome.inner.get(inner)).collect()));
        FoldPredictions {
            test: together(own().map(|outcome| Some(&outcome.test)).collect()).unwrap_or_default(),
            train: together(own().map(|outcome| Some(&outcome.train)).collect())
                .unwrap_or_default(),
            inner: inner.collect::<Option<_>>().unwrap_or_default(),
            ..FoldPredictions::default()
        }
    };
    Ok((0..first.splits.folds.len()).map(outcome).collect())
}
