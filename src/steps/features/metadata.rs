use super::prelude::*;
use indexmap::IndexMap;
use std::collections::{BTreeMap, BTreeSet};

/// Gives metadata columns as features. Their values must be numbers, and a blank one is missing.
///
/// A column that was filled in for patients alone gives the label away even after `impute`. There is a warning where
/// the share of subjects with a blank differs between two classes by a half or more.
#[derive(Deserialize, Serialize, JsonSchema)]
pub struct MetadataColumns {
    /// The metadata columns to give.
    #[schemars(length(min = 1))]
    columns: Vec<String>,
    #[serde(flatten)]
    naming: Columns,
}

const BLANK: &str = "blank";
const FILLED: &str = "filled";

impl MetadataColumns {
    fn names(&self) -> Vec<&str> {
        self.columns.iter().map(String::as_str).collect()
    }
}

impl Step for MetadataColumns {
    const METHOD: &'static str = "metadata as features";

    fn check(&self) -> std::result::Result<(), Problem> {
        if let Some(name) = self.columns.iter().duplicates().next() {
            return Err(Problem::new(
                "columns",
                format!("`columns` names `{name}` twice"),
                "remove one of them",
            ));
        }
        if self.names().contains(&"label") {
            let message = "`label` is what the study predicts, so it cannot be a feature";
            return Err(Problem::new("columns", message, "remove it from `columns`"));
        }
        self.naming.check(&self.names(), |_| false)
    }

    /// `extract` sees one file at a time, so it notes for each subject the state, the column and the label, a line each.
    fn review(&self, notes: &[Note]) -> Result<Vec<Warning>> {
        let mut columns: IndexMap<&str, BTreeMap<&str, Tally>> = IndexMap::new();
        for note in notes {
            let Some((state, column, label)) = note.text.splitn(3, '\n').collect_tuple() else {
                continue;
            };
            let tally = columns.entry(column).or_default().entry(label).or_default();
            tally.all.insert(&note.item);
            tally
                .blank
                .extend((state == BLANK).then_some(note.item.as_str()));
        }
        let warning = |(column, classes): (&str, BTreeMap<&str, Tally>)| {
            let (least, most) = classes
                .iter()
                .minmax_by(|a, b| a.1.share().total_cmp(&b.1.share()))
                .into_option()?;
            let describe = |(label, tally): (&&str, &Tally)| {
                format!(
                    "{} of {} labelled `{label}`",
                    tally.blank.len(),
                    text::count(tally.all.len(), "subject")
                )
            };
            let message = format!(
                "Being blank in the metadata column `{column}` tells the label: it is blank for {} and for {}. A model \
                 can learn that in place of the values, so leave the column out.",
                describe(most),
                describe(least)
            );
            // The margin keeps a difference of exactly a half from being lost to rounding.
            (most.1.share() - least.1.share() > 0.5 - 1e-12).then_some(Warning {
                concern: Concern::Confound,
                message,
            })
        };
        Ok(columns.into_iter().filter_map(warning).collect())
    }
}

/// The subjects of one class, and those of them with a blank in one column.
#[derive(Default)]
struct Tally<'a> {
    all: BTreeSet<&'a str>,
    blank: BTreeSet<&'a str>,
}

impl Tally<'_> {
    fn share(&self) -> f64 {
        self.blank.len() as f64 / self.all.len() as f64
    }
}

impl Features for MetadataColumns {
    fn extract(&self, recordings: &[Recording], context: &mut Context) -> Result<Table> {
        let wanted = self.naming.wanted(self.names());
        let rows = recordings
            .iter()
            .map(|recording| recording.row.clone())
            .collect_vec();
        let mut values = Vec::with_capacity(rows.len() * wanted.len());
        for &name in &wanted {
            let mut states = BTreeSet::new();
            for row in &rows {
                // A column that is absent has a hint of its own.
                row.field(name)?;
                let value = row.number(name).map_err(|error| {
                    error.hint(format!(
                        "code the column as numbers, blank where unknown, or take `{name}` out of `columns`"
                    ))
                })?;
                values.push(value);
                states.insert((
                    if value.is_nan() { BLANK } else { FILLED },
                    &row.label,
                    &row.subject,
                ));
            }
            for (state, label, subject) in
                states.into_iter().filter(|(_, label, _)| !label.is_empty())
            {
                context.note(
                    Concern::Confound,
                    format!("{state}\n{name}\n{label}"),
                    subject,
                );
            }
        }
        let values = Matrix::from_flat(rows.len(), wanted.len(), values);
        Ok(Table::new(self.naming.plain(&wanted), rows, values))
    }
}
