//! A pipeline's fitted steps and learners as an ONNX model.

use super::{Pipeline, Work};
use crate::data::{Error, Learned, Result};
use crate::formats::onnx::{Graph, Tensor};
use crate::steps::Action;
use itertools::Itertools;
use serde_json::json;

impl Pipeline {
    /// The file, and the names of its input's columns.
    pub fn to_onnx(&self) -> Result<(Vec<u8>, Vec<&str>)> {
        let tables = self
            .tables(self.stages.len() - 1)
            .into_iter()
            .unique()
            .collect_vec();
        let names = tables
            .iter()
            .flat_map(|(_, names)| names.iter().map(String::as_str))
            .collect_vec();
        if let Some(name) = names.iter().duplicates().next() {
            return Err(Error::input(format!(
                "the learners of `{}` take different tables with a column `{name}`",
                self.name
            ))
            .hint("give one of the tables a `prefix`, or export the learners one by one"));
        }
        let graph = Graph::default();
        let mut first = 0;
        let table = |&(stage, own): &(usize, &[String])| {
            first += own.len();
            (
                stage,
                if tables.len() == 1 {
                    graph.input()
                } else {
                    graph.input().columns(first - own.len()..first)
                },
            )
        };
        let output = self.tensor(
            self.stages.len() - 1,
            &tables.iter().map(table).collect_vec(),
        )?;
        let mut facts = vec![
            ("features", json!(names).to_string()),
            ("classes", json!(self.classes).to_string()),
            ("variant", self.name.clone()),
            ("leaky", self.leaky.to_string()),
        ];
        if let Some(positive) = self.positive {
            facts.extend([
                ("positive", self.classes[positive].clone()),
                ("threshold", self.threshold.to_string()),
            ]);
        }
        Ok((
            graph.encode(output, names.len(), self.classes.len(), facts)?,
            names,
        ))
    }

    /// The feature tables that were split on the way to a stage.
    fn tables(&self, stage: usize) -> Vec<(usize, &[String])> {
        match &self.stages[stage].work {
            Work::Columns(names) => vec![(stage, names)],
            _ => self.stages[stage]
                .inputs
                .iter()
                .flat_map(|&input| self.tables(input))
                .collect(),
        }
    }

    fn tensor<'g>(&self, place: usize, tables: &[(usize, Tensor<'g>)]) -> Result<Tensor<'g>> {
        if let Some(&(_, table)) = tables.iter().find(|(own, _)| *own == place) {
            return Ok(table);
        }
        let stage = &self.stages[place];
        let inputs: Vec<_> = stage
            .inputs
            .iter()
            .map(|&input| self.tensor(input, tables))
            .try_collect()?;
        match (&stage.work, &inputs[..], stage.build()?.1.action) {
            (Work::Fit(learned), &[rows], _) => Ok(fitted(rows, learned)),
            (Work::Learn(model), &[rows], _) => {
                let answers = self
                    .model(stage, *model)?
                    .export(rows, self.classes.len())
                    .ok_or_else(|| {
                        Error::input(format!(
                            "`{}` cannot be exported: only the classical learners can",
                            stage.kind
                        ))
                        .hint(
                            "apply it with `foldwise predict`, or choose another with `--variant`",
                        )
                    })?;
                // A tree would otherwise answer for a row that still has a missing value.
                Ok(answers + rows.nan_if_incomplete())
            }
            (Work::Combine, members, Action::Ensemble(step)) => Ok(step.export(members)),
            _ => Err(stage.unusable()),
        }
    }
}

fn fitted<'g>(rows: Tensor<'g>, learned: &Learned) -> Tensor<'g> {
    let graph = rows.graph;
    match learned {
        Learned::Weights(_) | Learned::Resample { .. } => rows,
        Learned::Keep(columns) => rows.columns(columns.iter().copied()),
        Learned::Fill(fills) => rows
            .columns(fills.iter().map(|fill| fill.0))
            .or(graph.row(fills.iter().map(|fill| fill.1))),
        Learned::Scale(scales) => {
            (rows - graph.row(scales.iter().map(|own| own.0)))
                / graph.row(scales.iter().map(|own| own.1))
        }
        Learned::Project { means, axes } => {
            (rows - graph.row(means.iter().copied())).times(graph.by_columns(axes))
        }
    }
}
