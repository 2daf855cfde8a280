//! Labels that differ only in case or padding are one class.

use super::{Concern, Note, text};
use std::collections::BTreeMap;

pub fn same_class(a: &str, b: &str) -> bool {
    class_key(a) == class_key(b)
}

/// What all the spellings of a class have in common.
fn class_key(label: &str) -> String {
    label.trim().to_lowercase()
}

/// One way to write a class, and the labels that are written so.
struct Spelling<'a> {
    text: String,
    labels: Vec<&'a mut String>,
}

/// Gives all the labels of a class its commonest spelling, or on a tie the one in lower case, and
/// says so.
pub fn unify<'a>(labels: impl IntoIterator<Item = &'a mut String>) -> Vec<Note> {
    let mut notes = Vec::new();
    for spellings in by_class(labels).into_values() {
        let kept = commonest(&spellings).trim().to_owned();
        if spellings.len() > 1 && !kept.is_empty() {
            notes.push(merger_note(&spellings, &kept));
        }
        for spelling in spellings {
            if spelling.text != kept {
                for label in spelling.labels {
                    label.clone_from(&kept);
                }
            }
        }
    }
    notes
}

/// The spellings of each class, sorted.
fn by_class<'a>(
    labels: impl IntoIterator<Item = &'a mut String>,
) -> BTreeMap<String, Vec<Spelling<'a>>> {
    // Labels are many and spellings few, so only a new spelling is copied and put in lower case.
    let mut by_spelling: BTreeMap<String, Vec<&mut String>> = BTreeMap::new();
    for label in labels {
        if let Some(alike) = by_spelling.get_mut(label.as_str()) {
            alike.push(label);
        } else {
            by_spelling.insert(label.clone(), vec![label]);
        }
    }
    let mut classes: BTreeMap<String, Vec<Spelling>> = BTreeMap::new();
    for (text, labels) in by_spelling {
        let spellings = classes.entry(class_key(&text)).or_default();
        spellings.push(Spelling { text, labels });
    }
    classes
}

/// Lower case sorts after upper case, and so wins a tie.
fn commonest<'a>(spellings: &'a [Spelling]) -> &'a str {
    spellings
        .iter()
        .max_by_key(|spelling| (spelling.labels.len(), &spelling.text))
        .map_or("", |spelling| &spelling.text)
}

fn merger_note(spellings: &[Spelling], kept: &str) -> Note {
    let all = text::names(spellings.iter().map(|spelling| &spelling.text));
    Note {
        concern: Concern::Data,
        text: format!(
            "The labels {all} differ only in case or padding, and were read as one class, `{kept}`"
        ),
        item: String::new(),
    }
}
