//! Works out a `files` pattern from the names of the files.

use super::files::Files;
use super::persons::{self, captured, literal};
use crate::steps::load::{column_kinds, without_extension};
use itertools::Itertools;

/// More folders than this at one level are more likely people than classes.
const MAX_CLASS_FOLDERS: usize = 20;
const CLASSES: [&str; 7] = [
    "class",
    "group",
    "label",
    "set",
    "condition",
    "stage",
    "grade",
];
pub const SIDES: [&str; 7] = [
    "train",
    "training",
    "test",
    "testing",
    "val",
    "validation",
    "eval",
];

pub struct Layout {
    pub pattern: String,
    /// The classes that `{label}` captures; none if the pattern has no such capture.
    pub classes: Vec<String>,
    /// Each file's subject; none if the pattern has no such capture.
    pub subjects: Vec<String>,
}

/// What the files' names need to say, because nothing else does.
#[derive(Clone, Copy)]
pub struct Wanted {
    pub label: bool,
    pub subject: bool,
}

/// What the folders of one level seem to stand for.
#[derive(Clone, Copy, PartialEq)]
enum Role {
    Person,
    Class,
    /// Such as sessions, or a folder that is the only one.
    Other,
}

pub fn of(files: &Files, mut wanted: Wanted) -> Layout {
    let names = files
        .data
        .iter()
        .map(|file| file.name.as_str())
        .collect_vec();
    let paths = names
        .iter()
        .map(|name| without_extension(name).split('/').collect_vec())
        .collect_vec();
    let depth = paths[0].len() - 1;
    let stems = paths.iter().map(|path| path[depth]).collect_vec();
    let mut pieces = Vec::new();
    for level in 0..depth {
        let folders = paths.iter().map(|path| path[level]).unique().collect_vec();
        // Where the files' names are the same in every folder, the last folders must name people.
        let is_last_chance = level + 1 == depth
            && folders.len() > stems.iter().unique().count().max(2)
            && !persons::could_be_people(&stems);
        pieces.push(match role(&folders, is_last_chance) {
            Role::Person if std::mem::take(&mut wanted.subject) => "{subject}".to_owned(),
            Role::Class if std::mem::take(&mut wanted.label) => "{label}".to_owned(),
            _ if folders.len() == 1 => literal(folders[0]),
            _ => format!("{{folder{}}}", level + 1),
        });
    }
    let ending = &names[0][without_extension(names[0]).len()..];
    let ending = ending.strip_suffix(".gz").unwrap_or(ending);
    pieces.push(stem_piece(&stems, wanted) + ending);
    let pattern = pieces.join("/");
    Layout {
        classes: captured(&pattern, &names, "label")
            .into_iter()
            .unique()
            .sorted()
            .collect(),
        subjects: captured(&pattern, &names, "subject"),
        pattern,
    }
}

fn role(folders: &[&str], is_last_chance: bool) -> Role {
    let all_mention = |words| {
        folders
            .iter()
            .all(|name| column_kinds::mentions(name, words))
    };
    let are_small_numbers =
        folders.len() <= 3 && folders.iter().all(|name| name.parse::<u8>().is_ok());
    let are_numbered = folders.iter().all(|name| persons::has_digit(name)) && !are_small_numbers;
    if persons::are_occasions(folders) || all_mention(&SIDES) {
        Role::Other
    } else if folders.len() > 1 && all_mention(&CLASSES) {
        Role::Class
    } else if are_numbered || is_last_chance || folders.len() > MAX_CLASS_FOLDERS {
        Role::Person
    } else if folders.len() > 1 {
        Role::Class
    } else {
        Role::Other
    }
}

/// The part of the pattern for the files' own names, without their extension.
fn stem_piece(stems: &[&str], wanted: Wanted) -> String {
    if let [only] = stems {
        return literal(only);
    }
    if wanted.label
        && let Some(divider) = class_divider(stems)
    {
        let rests = stems
            .iter()
            .filter_map(|stem| Some(stem.split_once(divider)?.1))
            .collect_vec();
        // `control_1` and `patient_1` are two people, so a bare number names nobody.
        let are_bare =
            rests.iter().all(|rest| rest.parse::<u64>().is_ok()) && !rests.iter().all_unique();
        let wanted = Wanted {
            label: false,
            subject: wanted.subject && !are_bare,
        };
        return format!("{{label}}{divider}{}", stem_piece(&rests, wanted));
    }
    if wanted.subject {
        return persons::pattern(stems);
    }
    // Such as `walk.csv` and `run.csv` in each person's folder.
    let distinct = stems.iter().unique().count();
    let are_classes = (2..=MAX_CLASS_FOLDERS.min(stems.len() / 2)).contains(&distinct)
        && !stems.iter().any(|stem| persons::has_digit(stem));
    if wanted.label && are_classes {
        return "{label}".to_owned();
    }
    format!("*{}", persons::common_suffix(stems))
}

/// The sign after the word that the names begin with, if those words look like classes.
fn class_divider(stems: &[&str]) -> Option<char> {
    let divider = stems[0].chars().find(|letter| !letter.is_alphabetic())?;
    let words: Vec<&str> = stems
        .iter()
        .map(|stem| Some(stem.split_once(divider)?.0))
        .collect::<Option<_>>()?;
    let are_words = words
        .iter()
        .all(|word| word.len() > 1 && word.chars().all(char::is_alphabetic));
    let counts = words.iter().counts();
    let are_classes = (2..=4).contains(&counts.len()) && counts.values().all(|&count| count > 1);
    (matches!(divider, '_' | '-') && are_words && are_classes).then_some(divider)
}
