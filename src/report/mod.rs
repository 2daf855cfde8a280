//! Results to CSV, Markdown, HTML and SVG.

mod csv;
mod document;
mod folder;
mod html;
pub mod manifest;
mod markdown;
mod records;
mod results;
mod sections;
mod warnings;

pub use results::Results;
pub use warnings::Alert;

use crate::data::Result;
use crate::experiment::paths::Spelling;
use folder::{File, Folder};
use std::path::Path;

pub const PAGE: &str = "report.html";

/// Writes the result folder.
pub fn write(results: &Results, out: &Path) -> Result<()> {
    let folder = Folder::open(out)?;
    let pages = || {
        let document = sections::document(results);
        vec![File::new(PAGE, html::render(&document)), File::new("report.md", markdown::render(&document))]
    };
    let (mut files, pages) = rayon::join(|| records::all(results), pages);
    files.extend(pages);
    files.push(File::new(manifest::EXPERIMENT, results.run.plan.experiment.to_yaml(Spelling::RelativeTo(out))));
    files.push(manifest::write(results, &files));
    folder.replace(&files)
}
