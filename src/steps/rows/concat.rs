use crate::steps::prelude::*;
use std::sync::Arc;

/// Stacks cohorts. With `predefined` on the column `source`, one of them is an external validation set.
///
/// Each row gets the metadata `source`, which is the name of the step that it came from, and its id gets that name in
/// front. Subjects keep their names, so one name in two cohorts is one person, with a warning. Tables must have the
/// same features, in any order.
#[derive(Deserialize, Serialize, JsonSchema)]
pub struct Concat {}

impl Step for Concat {
    const METHOD: &'static str = "stacking of cohorts";
    const MANY_INPUTS: bool = true;
    const NAMES_INPUTS: bool = true;

    fn review(&self, remarks: &Remarks) -> Result<Vec<Warning>> {
        let members = remarks.observations::<Member>().unique();
        let shared = members.map(|member| member.subject).duplicates();
        let notes = shared.map(|subject| Note {
            concern: Concern::Data,
            text: "{n:subject name} in more than one cohort counted as one person each".to_owned(),
            item: subject,
        });
        Ok(sum_up(&notes.collect_vec()))
    }
}

/// A subject of one cohort.
#[derive(Clone, PartialEq, Eq, Hash, Deserialize, Serialize)]
struct Member {
    source: String,
    subject: String,
}

fn mark(row: &mut Row, source: &str, context: &mut Context) {
    context.observe(&Member {
        source: source.to_owned(),
        subject: row.subject.clone(),
    });
    Arc::make_mut(&mut row.metadata)
        .values
        .insert("source".to_owned(), source.to_owned());
    [&mut row.id, &mut row.recording]
        .into_iter()
        .for_each(|id| *id = format!("{source}/{id}"));
}

impl Transform for Concat {
    fn apply(&self, mut recording: Recording, context: &mut Context) -> Result<Vec<Recording>> {
        mark(&mut recording.row, &context.inputs[0], context);
        Ok(vec![recording])
    }
}

impl Reshape for Concat {
    fn reshape(&self, tables: &[&Table], context: &mut Context) -> Result<Table> {
        let (sources, mut marked) = (context.inputs, Vec::new());
        for (table, source) in tables.iter().zip(sources) {
            let places = |of: &Table, among: &Table| -> Result<Vec<usize>> {
                let place = |column: &Column| {
                    among
                        .columns
                        .iter()
                        .position(|other| other.name == column.name)
                        .ok_or_else(|| {
                            Error::input(format!(
                                "only one of `{}` and `{source}` has the feature `{}`",
                                sources[0], column.name
                            ))
                            .hint("give every cohort the same features")
                        })
                };
                of.columns.iter().map(place).collect()
            };
            places(table, tables[0])?;
            let mut own = Table::new(
                tables[0].columns.clone(),
                table.rows.clone(),
                table.values.take_columns(&places(tables[0], table)?),
            );
            own.rows
                .iter_mut()
                .for_each(|row| mark(row, source, context));
            marked.push(own);
        }
        Ok(Table::stack(&marked.iter().collect_vec()))
    }
}
