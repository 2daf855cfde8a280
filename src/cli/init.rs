//! `foldwise init`.

use super::{Stop, terminal};
use crate::data::{Error, text};
use crate::experiment::schema;
use crate::plan::Plan;
use crate::steps::Action;
use clap::Args;
use itertools::Itertools;
use std::path::PathBuf;

/// The name and text of each file in `experiments/`.
const SHIPPED: &[(&str, &str)] = &include!(concat!(env!("OUT_DIR"), "/experiments.rs"));

#[derive(Args)]
pub struct Arguments {
    /// The folder to write into
    folder: PathBuf,
    /// The shipped study to start from
    #[arg(long, value_name = "STUDY", default_value = "quickstart")]
    from: String,
}

pub fn run(arguments: &Arguments) -> Result<(), Stop> {
    let study = arguments.from.trim_end_matches(".yaml");
    let Some(first) = SHIPPED
        .iter()
        .find(|(name, _)| name.strip_suffix(".yaml") == Some(study))
    else {
        let studies = SHIPPED
            .iter()
            .filter_map(|(name, _)| name.strip_suffix(".yaml"));
        return Err(Error::input(format!("there is no shipped study `{study}`"))
            .hint(format!("there are {}", text::list(studies)))
            .into());
    };
    // A study needs the files that it names outside its comments: its base, and any script.
    let mut needed = vec![first];
    let names = |text: &str, name: &str| {
        let code = text
            .lines()
            .map(|line| line.split('#').next().unwrap_or(line));
        code.flat_map(|line| line.split([' ', '[', ']', ',']))
            .contains(&name)
    };
    while let Some(next) = SHIPPED
        .iter()
        .find(|file| !needed.contains(file) && needed.iter().any(|(_, text)| names(text, file.0)))
    {
        needed.push(next);
    }
    let studies = needed.iter().map(|(name, text)| {
        (
            arguments.folder.join("experiments").join(name),
            (*text).to_owned(),
        )
    });
    let files = studies
        .chain([(
            arguments.folder.join("schemas/experiment.json"),
            format!("{:#}\n", schema::schema()),
        )])
        .collect_vec();
    let differs = |(path, text): &&(PathBuf, String)| {
        path.symlink_metadata().is_ok()
            && std::fs::read(path).ok().as_deref() != Some(text.as_bytes())
    };
    if let Some((path, _)) = files.iter().find(differs) {
        return Err(Error::input(format!(
            "{} is already there, with other content",
            path.display()
        ))
        .hint("move it, or name another folder")
        .into());
    }
    for (path, text) in &files {
        super::save(path, text.as_bytes())?;
        terminal::say(&format!("wrote {}", path.display()));
    }

    let (plan, mut options) = (Plan::read(&files[0].0, &[])?, Vec::new());
    for node in plan.ids().map(|id| &plan[id]) {
        options.extend(node.call.kind.outside.then_some("--allow-commands"));
        let folder = node
            .call
            .parameters
            .get("folder")
            .and_then(|folder| folder.as_str());
        match (node.action(), folder) {
            (Action::Loader(loader), _) if loader.fetches().is_some() => options.push("--fetch"),
            (_, Some(folder)) => terminal::say(&format!(
                "the study reads its data from {folder}; put it there first"
            )),
            _ => {}
        }
    }
    let file = files[0].0.to_string_lossy();
    let file = if file.starts_with('-') {
        format!("./{file}")
    } else {
        file.into_owned()
    };
    let file = shlex::try_quote(&file).unwrap_or_default();
    terminal::say("next, run:");
    terminal::print(
        &["foldwise", "run", &file]
            .into_iter()
            .chain(options.into_iter().unique())
            .join(" "),
    )
}
