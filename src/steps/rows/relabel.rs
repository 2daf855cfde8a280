use crate::data::spelling;
use crate::steps::prelude::*;
use indexmap::IndexMap;
use std::collections::BTreeMap;

/// Gives rows new labels, from their label or from a metadata column. Rows that get none are
/// dropped and counted.
#[derive(Deserialize, Serialize, JsonSchema)]
pub struct Relabel {
    /// `label`, `subject` or a metadata column.
    #[serde(default = "default_from")]
    from: String,
    /// From each old value to its new label.
    map: Option<BTreeMap<String, String>>,
    /// From each new label to `[low, high]`. A number goes to the first bin with low ≤ number <
    /// high, or failing that to the first that ends at it.
    bins: Option<IndexMap<String, [f64; 2]>>,
}

fn default_from() -> String {
    "label".to_owned()
}

impl Step for Relabel {
    const METHOD: &'static str = "relabelling";

    fn check(&self) -> std::result::Result<(), Problem> {
        if self.map.is_some() == self.bins.is_some() {
            return Err(Problem::new(
                "bins",
                "`relabel` takes either `map` or `bins`",
                "give exactly one, such as `map: {old: new}`",
            ));
        }
        for (name, [low, high]) in self.bins.iter().flatten() {
            if low > high {
                return Err(Problem::new(
                    "bins",
                    format!("the bin `{name}` ends before it begins"),
                    "write it as `[low, high]`",
                ));
            }
        }
        Ok(())
    }

    /// The observations are the old values that were met.
    fn review(&self, remarks: &Remarks) -> Result<Vec<Warning>> {
        let met = remarks.observations::<String>().collect_vec();
        let mut notes = remarks.notes.clone();
        for old in self.map.iter().flat_map(BTreeMap::keys) {
            if !met.iter().any(|value| spelling::same_class(value, old)) {
                notes.push(Note {
                    concern: Concern::Data,
                    text: "No row has {n:value} that `map` lists".to_owned(),
                    item: old.clone(),
                });
            }
        }
        Ok(sum_up(&notes))
    }
}

impl Relabel {
    /// The new label for the value `old`, which is empty if it gets none.
    fn label(&self, old: &str, row: &Row, context: &mut Context) -> Result<String> {
        let new = match &self.bins {
            Some(bins) if !old.is_empty() => bin_of(bins, self.number(old, row)?),
            _ => {
                context.observe(&old);
                self.mapped(old)
            }
        };
        Ok(new.cloned().unwrap_or_default())
    }

    /// What `map` gives for exactly `old`, or else for another spelling of it.
    fn mapped(&self, old: &str) -> Option<&String> {
        let map = self.map.as_ref()?;
        if let Some(new) = map.get(old) {
            return Some(new);
        }
        let (_, new) = map
            .iter()
            .find(|(listed, _)| spelling::same_class(listed, old))?;
        Some(new)
    }

    fn number(&self, old: &str, row: &Row) -> Result<f64> {
        row.metadata.check_column(&self.from)?;
        old.parse().map_err(|_| {
            let message = format!(
                "`{}` of {} is `{old}`, which is not a number",
                self.from, row.id
            );
            Error::input(message).hint("use `map` for text")
        })
    }

    /// Gives the row its new labels, and returns whether it got any.
    fn relabel(&self, row: &mut Row, context: &mut Context) -> Result<bool> {
        if self.from == "label" && !row.segments.is_empty() {
            let mut segments = Vec::with_capacity(row.segments.len());
            for (begins, old) in &row.segments {
                segments.push((*begins, self.label(old, row, context)?));
            }
            row.segments = segments;
            row.take_commonest_label();
        } else {
            row.label = self.label(row.field(&self.from)?, row, context)?;
            row.mark_label_source(&self.from);
            row.segments.clear();
        }
        let labelled =
            !row.label.is_empty() || row.segments.iter().any(|(_, label)| !label.is_empty());
        if !labelled {
            context.note(
                Concern::DroppedRows,
                "Dropped {n:row} that got no label from `relabel`",
                &row.id,
            );
        }
        Ok(labelled)
    }
}

/// The first bin with low ≤ `number` < high, or else the first that ends at `number`.
fn bin_of(bins: &IndexMap<String, [f64; 2]>, number: f64) -> Option<&String> {
    let (name, _) = bins
        .iter()
        .find(|(_, [low, high])| (*low..*high).contains(&number))
        .or_else(|| bins.iter().find(|(_, [_, high])| *high == number))?;
    Some(name)
}

impl Transform for Relabel {
    fn apply(&self, mut recording: Recording, context: &mut Context) -> Result<Vec<Recording>> {
        if self.relabel(&mut recording.row, context)? {
            Ok(vec![recording])
        } else {
            Ok(Vec::new())
        }
    }
}

impl Reshape for Relabel {
    fn reshape(&self, tables: &[&Table], context: &mut Context) -> Result<Table> {
        super::changed(tables[0], |row| self.relabel(row, context))
    }
}
