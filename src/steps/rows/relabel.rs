use crate::data::spelling;
use crate::steps::prelude::*;
use indexmap::IndexMap;
use std::collections::BTreeMap;

/// Gives rows new labels, from their label or from a metadata column. Rows that get none are dropped and counted.
#[derive(Deserialize, Serialize, JsonSchema)]
pub struct Relabel {
    /// `label`, `subject` or a metadata column.
    #[serde(default = "default_from")]
    from: String,
    /// From each old value to its new label.
    map: Option<BTreeMap<String, String>>,
    /// From each new label to `[low, high]`. A number goes to the first bin with low ≤ number < high, or failing that
    /// to the first that ends at it.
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
        match self
            .bins
            .iter()
            .flatten()
            .find(|(_, [low, high])| low > high)
        {
            Some((name, _)) => Err(Problem::new(
                "bins",
                format!("the bin `{name}` ends before it begins"),
                "write it as `[low, high]`",
            )),
            None => Ok(()),
        }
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
    /// Empty for none.
    fn label(&self, old: &str, row: &Row, context: &mut Context) -> Result<String> {
        let Some(bins) = self.bins.as_ref().filter(|_| !old.is_empty()) else {
            context.observe(&old);
            let alike = || {
                self.map
                    .iter()
                    .flatten()
                    .find(|(own, _)| spelling::same_class(own, old))
            };
            let new = self
                .map
                .as_ref()
                .and_then(|map| map.get(old))
                .or_else(|| Some(alike()?.1));
            return Ok(new.cloned().unwrap_or_default());
        };
        row.metadata.check_column(&self.from)?;
        let number: f64 = old.parse().map_err(|_| {
            Error::input(format!(
                "`{}` of {} is `{old}`, which is not a number",
                self.from, row.id
            ))
            .hint("use `map` for text")
        })?;
        let within = bins
            .iter()
            .find(|(_, [low, high])| (*low..*high).contains(&number));
        Ok(within
            .or_else(|| bins.iter().find(|(_, [_, high])| *high == number))
            .map(|(name, _)| name.clone())
            .unwrap_or_default())
    }

    fn relabel(&self, row: &mut Row, context: &mut Context) -> Result<bool> {
        if self.from == "label" && !row.segments.is_empty() {
            row.segments = row
                .segments
                .iter()
                .map(|(begins, old)| Ok((*begins, self.label(old, row, context)?)))
                .collect::<Result<_>>()?;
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

impl Transform for Relabel {
    fn apply(&self, mut recording: Recording, context: &mut Context) -> Result<Vec<Recording>> {
        Ok(self
            .relabel(&mut recording.row, context)?
            .then_some(recording)
            .into_iter()
            .collect())
    }
}

impl Reshape for Relabel {
    fn reshape(&self, tables: &[&Table], context: &mut Context) -> Result<Table> {
        super::changed(tables[0], |row| self.relabel(row, context))
    }
}
