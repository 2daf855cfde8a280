//! Shares the new files out among the loaders of a pipeline that joins several sources.

use super::pipeline::{Pipeline, SavedStep, Work};
use super::predict::NewData;
use crate::data::Result;
use crate::steps::load::{InputFile, new_files};
use crate::steps::{Action, Context, Settings};
use std::path::Path;

impl Pipeline {
    /// The new files for one of its loaders. A table's loader gets those that have its columns. A
    /// file that no table's loader can read goes to the loaders of recordings, or else to all, so
    /// that it is not passed over in silence.
    pub(super) fn files_for(
        &self,
        loader: &SavedStep,
        cohort: usize,
        data: &NewData,
    ) -> Result<Vec<InputFile>> {
        let loaders = self.loaders(cohort);
        if loaders.len() < 2 {
            return Ok(data.files.clone());
        }
        let takes_the_rest =
            !is_for_tables(loader) || loaders.iter().all(|step| is_for_tables(step));
        let mut files = Vec::new();
        for file in &data.files {
            if reads_table(loader, file, data.metadata)
                || (takes_the_rest
                    && !loaders
                        .iter()
                        .any(|step| reads_table(step, file, data.metadata)))
            {
                files.push(file.clone());
            }
        }
        // One file may serve both as a table and as the metadata.
        if files.is_empty()
            && let Some(path) = data.metadata
        {
            files = new_files::find(path)?;
            files.retain(|file| reads_table(loader, file, data.metadata));
        }
        if files.is_empty() {
            // The loader's own error then says what the files lack.
            files = data.files.clone();
        }
        Ok(files)
    }

    /// The loaders that the last step needs, when it takes this `cohort`.
    fn loaders(&self, cohort: usize) -> Vec<&SavedStep> {
        let mut is_needed = vec![false; self.steps.len()];
        is_needed[self.last()] = true;
        let mut loaders = Vec::new();
        for (index, step) in self.steps.iter().enumerate().rev() {
            if !is_needed[index] {
                continue;
            }
            match step.work {
                Work::Load { .. } | Work::LoadTable { .. } => loaders.push(step),
                Work::Either => is_needed[step.inputs[cohort.min(step.inputs.len() - 1)]] = true,
                _ => {
                    for &input in &step.inputs {
                        is_needed[input] = true;
                    }
                }
            }
        }
        loaders
    }
}

fn is_for_tables(loader: &SavedStep) -> bool {
    matches!(loader.work, Work::LoadTable { .. })
}

/// Whether the step loads a table, and finds all its columns in this file.
fn reads_table(step: &SavedStep, file: &InputFile, metadata: Option<&Path>) -> bool {
    let action = step.build().map(|built| built.action);
    let (Work::LoadTable { columns }, Ok(Action::TableLoader(loader))) = (&step.work, action)
    else {
        return false;
    };
    let settings = Settings::default();
    let mut context = Context::new("table", &settings);
    loader
        .read_new(std::slice::from_ref(file), metadata, columns, &mut context)
        .is_ok()
}
