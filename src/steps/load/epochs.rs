use super::folder::Folder;
use super::new_files::{self, last_name};
use super::pattern::Pattern;
use super::{InputFile, Listing, Loader, Source};
use crate::formats::npy::Array;
use crate::steps::prelude::*;
use std::path::{Path, PathBuf};

/// Reads pairs of NumPy files: signals shaped (epoch, channel, sample), and a label for each epoch.
///
/// The epochs of a file are the windows of one recording, in time order. Arrays may be floats or integers in either
/// byte order and in C or Fortran order, and labels may be text too.
#[derive(Deserialize, Serialize, JsonSchema)]
pub struct Epochs {
    /// The folder that holds the files.
    #[schemars(extend("format" = "path"))]
    folder: PathBuf,
    /// The signal files below `folder`, as a pattern like that of `recordings`.
    #[serde(default = "default_files")]
    files: String,
    /// Each signal file's label file, written with the same captures.
    #[serde(default = "default_labels")]
    labels: String,
    /// Samples a second.
    #[schemars(range(min = 1e-9, max = 1e9))]
    rate: f64,
    /// A name for each channel. By default `ch1`, `ch2` and so on.
    channels: Option<Vec<String>>,
}

fn default_files() -> String {
    "{subject}_X.npy".to_owned()
}

fn default_labels() -> String {
    "{subject}_y.npy".to_owned()
}

impl Step for Epochs {
    const METHOD: &'static str = "loading of labelled epochs";
    const LOCATIONS: &'static [&'static str] = &["folder", "files", "labels"];
    const CUTS: bool = true;

    fn check(&self) -> std::result::Result<(), Problem> {
        let hint = "write it like \"{subject}_X.npy\"";
        let files = Pattern::new(&self.files).map_err(|why| Problem::new("files", why, hint))?;
        let labels = Pattern::new(&self.labels).map_err(|why| Problem::new("labels", why, hint))?;
        if self.labels.contains('*')
            || !itertools::equal(
                labels.captures.iter().sorted().dedup(),
                files.captures.iter().sorted().dedup(),
            )
        {
            return Err(Problem::new(
                "labels",
                "`labels` does not name one file for each of `files`",
                "use the same captures in both, and no `*`",
            ));
        }
        super::check_channels(self.channels.as_deref())
    }
}

impl Loader for Epochs {
    fn list(&self, context: &mut Context) -> Result<Listing> {
        let mut listing = Folder {
            path: &self.folder,
            files: &self.files,
            metadata: None,
            download: None,
        }
        .list(context)?;
        let names = listing
            .sources
            .iter()
            .map(|source| source.files[0].name.clone())
            .collect_vec();
        let label_files = Pattern::new(&self.labels)
            .map_err(Error::input)?
            .find(&self.folder)?;
        let pattern = Pattern::new(&self.files).map_err(Error::input)?;
        listing.sources.retain(|source| {
            label_files
                .iter()
                .all(|labels| labels.file.name != source.files[0].name)
        });
        for source in &mut listing.sources {
            let name = &source.files[0].name;
            let captured = pattern.captured(name);
            let labels: &InputFile = &label_files
                .iter()
                .find(|labels| Some(&labels.captured) == captured.as_ref())
                .ok_or_else(|| {
                    Error::input(format!("{name} has no label file like `{}`", self.labels))
                        .hint("add it, or correct `labels`")
                })?
                .file;
            source.files.push(labels.clone());
        }
        if listing.sources.is_empty() {
            return Err(Error::input(format!(
                "`files` and `labels` match the same files: {}",
                text::some(names, 3)
            ))
            .hint("tell them apart"));
        }
        Ok(listing)
    }

    fn list_new(
        &self,
        files: &[InputFile],
        metadata: Option<&Path>,
        context: &mut Context,
    ) -> Result<Vec<Source>> {
        // Where only their folders tell labels from signals, the whole pattern must fit.
        let is_alike = last_name(&self.labels) == last_name(&self.files);
        let shortened = |name| if is_alike { name } else { last_name(name) };
        let labels = Pattern::new(shortened(&self.labels)).map_err(Error::input)?;
        let are_labels = |name: &str| {
            labels
                .captured(if is_alike { name } else { last_name(name) })
                .is_some()
        };
        let files = new_files::like(&self.files, files, are_labels, context)?;
        new_files::sources(&self.files, &files, metadata, None, context)
    }

    fn read(
        &self,
        source: &Source,
        contents: &[Vec<u8>],
        _: &mut Context,
    ) -> Result<Vec<Recording>> {
        let signals = Array::read(&contents[0])?;
        let (&[epochs @ (1..), channels @ (1..), samples @ (1..)], false) =
            (&signals.shape[..], signals.is_text())
        else {
            return Err(Error::input(format!(
                "the array is shaped {:?}, and signals are numbers shaped (epoch, channel, sample)",
                signals.shape
            ))
            .hint("add or move axes before saving it"));
        };
        let names = self.channels.clone().unwrap_or_else(|| {
            (1..=channels)
                .map(|channel| format!("ch{channel}"))
                .collect()
        });
        if names.len() != channels {
            return Err(Error::input(format!(
                "the array has {}, but `channels` names {}",
                text::count(channels, "channel"),
                names.len()
            ))
            .hint("name every channel, or none"));
        }
        let labels = contents
            .get(1)
            .map(|bytes| Array::read(bytes).map_err(|error| error.within(&source.files[1].name)))
            .transpose()?;
        if let Some(labels) = labels
            .as_ref()
            .filter(|labels| labels.shape != [epochs] && labels.shape != [epochs, 1])
        {
            return Err(Error::input(format!(
                "it has {}, but {} is shaped {:?}",
                text::count(epochs, "epoch"),
                source.files[1].name,
                labels.shape
            ))
            .hint("give one label for each epoch"));
        }
        let length = samples as f64 / self.rate;
        let epoch = |epoch: usize| {
            let channel = |(channel, name): (usize, &String)| {
                let samples = signals.numbers(&[epoch, channel]);
                if samples
                    .iter()
                    .fold(false, |any, sample| any | sample.is_infinite())
                {
                    return Err(Error::input(format!(
                        "epoch {} has an infinite value in `{name}`",
                        epoch + 1
                    ))
                    .hint("write a missing sample as NaN"));
                }
                Ok(Channel {
                    name: name.clone(),
                    samples,
                })
            };
            let row = Row {
                id: format!("{}#{}", source.row.id, epoch + 1),
                label: labels
                    .as_ref()
                    .map(|labels| labels.label(epoch))
                    .unwrap_or_default(),
                duration: epochs as f64 * length,
                offset: epoch as f64 * length,
                length,
                is_window: true,
                ..source.row.clone()
            };
            Ok(Recording {
                row,
                interval: 1.0 / self.rate,
                channels: names.iter().enumerate().map(channel).try_collect()?,
            })
        };
        (0..epochs).map(epoch).collect()
    }
}
