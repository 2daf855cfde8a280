//! The parameters that every feature step shares, for it to take with `#[serde(flatten)]`.

use crate::steps::prelude::*;

#[derive(Default, Deserialize, Serialize, JsonSchema)]
pub struct Columns {
    /// The features to give, in this order, in place of the usual ones.
    #[serde(default)]
    #[schemars(length(min = 1))]
    keep: Option<Vec<String>>,
    /// Goes before every column's name: `raw` or `raw_` turns `mean` into `raw_mean`.
    #[serde(default)]
    prefix: Option<String>,
}

impl Columns {
    /// Each name in `keep` must come once, and be among `known` or one that the step `also_offers`.
    pub fn check(
        &self,
        known: &[&str],
        also_offers: impl Fn(&str) -> bool,
    ) -> std::result::Result<(), Problem> {
        let keep = self.keep.as_deref().unwrap_or_default();
        if let Some(name) = keep
            .iter()
            .find(|name| !known.contains(&name.as_str()) && !also_offers(name))
        {
            let hint = text::suggest(name, known.iter().copied(), "features");
            return Err(Problem::new(
                "keep",
                format!("this step has no feature `{name}`"),
                hint,
            ));
        }
        match keep.iter().duplicates().next() {
            Some(name) => Err(Problem::new(
                "keep",
                format!("`keep` names `{name}` twice"),
                "remove one of them",
            )),
            None => Ok(()),
        }
    }

    /// The features to measure.
    pub fn wanted<'a>(&'a self, usual: Vec<&'a str>) -> Vec<&'a str> {
        match &self.keep {
            Some(keep) => keep.iter().map(String::as_str).collect(),
            None => usual,
        }
    }

    /// A column for each feature, belonging to no channel.
    pub fn plain(&self, features: &[&str]) -> Vec<Column> {
        let column = |&feature: &&str| Column {
            name: self.prefixed(feature),
            ..Column::plain(feature)
        };
        features.iter().map(column).collect()
    }

    /// A column for each feature of each channel. The channel is in the name only if there are
    /// several.
    pub fn per_channel(&self, channels: &[Channel], features: &[&str]) -> Vec<Column> {
        let mut columns = self.with_channel_names(channels, features);
        if channels.len() == 1 {
            for column in &mut columns {
                column.name = self.prefixed(&column.feature);
            }
        }
        columns
    }

    /// The same, with the channel in the name even if there is only one.
    pub fn with_channel_names(&self, channels: &[Channel], features: &[&str]) -> Vec<Column> {
        let mut columns = Vec::with_capacity(channels.len() * features.len());
        for channel in channels {
            for &feature in features {
                columns.push(Column {
                    name: self.prefixed(&format!("{}_{feature}", channel.name)),
                    channel: Some(channel.name.clone()),
                    feature: feature.to_owned(),
                    sample: None,
                });
            }
        }
        columns
    }

    fn prefixed(&self, name: &str) -> String {
        let prefix = self.prefix.as_deref().unwrap_or_default();
        let joint = if prefix.ends_with(char::is_alphanumeric) {
            "_"
        } else {
            ""
        };
        format!("{prefix}{joint}{name}")
    }
}
