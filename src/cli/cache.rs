//! `foldwise cache`.

use super::{CacheFolder, Stop, terminal};
use crate::data::time::Duration;
use crate::data::{Error, text};
use crate::engine::cache_entries;
use clap::Subcommand;
use indicatif::HumanBytes;
use std::fs::Metadata;
use std::io::ErrorKind;
use std::path::PathBuf;

#[derive(Subcommand)]
pub enum Command {
    /// Print how much the cache holds
    Size(CacheFolder),
    /// Remove what the cache wrote, and nothing else
    Clean {
        #[command(flatten)]
        cache: CacheFolder,
        /// Remove only entries that were written longer ago, as in `30d`
        #[arg(long, value_name = "DURATION")]
        older_than: Option<Duration>,
    },
}

fn total(entries: &[(PathBuf, Metadata)]) -> String {
    format!(
        "{}, {}",
        text::count(entries.len(), "file"),
        HumanBytes(entries.iter().map(|(_, metadata)| metadata.len()).sum())
    )
}

pub fn run(command: &Command) -> Result<(), Stop> {
    match command {
        Command::Size(cache) => terminal::print(&format!(
            "{}: {}",
            cache.path.display(),
            total(&cache_entries(&cache.path)?)
        )),
        Command::Clean { cache, older_than } => {
            let age = |metadata: &Metadata| {
                metadata
                    .modified()
                    .ok()
                    .and_then(|time| time.elapsed().ok())
                    .unwrap_or_default()
            };
            let mut entries = cache_entries(&cache.path)?;
            entries.retain(|(_, metadata)| {
                older_than.is_none_or(|limit| age(metadata).as_secs_f64() > limit.0)
            });
            for (path, _) in &entries {
                if let Some(cause) = std::fs::remove_file(path)
                    .err()
                    .filter(|cause| cause.kind() != ErrorKind::NotFound)
                {
                    return Err(
                        Error::step(format!("cannot remove {}: {cause}", path.display())).into(),
                    );
                }
            }
            terminal::print(&format!("removed {}", total(&entries)))
        }
    }
}
