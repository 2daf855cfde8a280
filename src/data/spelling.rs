//! Labels that differ only in case or padding are one class.

use super::{Concern, Note, text};
use std::collections::BTreeMap;

pub fn same_class(a: &str, b: &str) -> bool {
    a.trim().to_lowercase() == b.trim().to_lowercase()
}

/// Gives all the labels of a class its commonest spelling, or on a tie the one in lower case, and says so.
pub fn unify<'a>(labels: impl IntoIterator<Item = &'a mut String>) -> Vec<Note> {
    let mut spellings: BTreeMap<String, Vec<&mut String>> = BTreeMap::new();
    for label in labels {
        match spellings.get_mut(label.as_str()) {
            Some(uses) => uses.push(label),
            None => _ = spellings.insert(label.clone(), vec![label]),
        }
    }
    let mut classes: BTreeMap<String, Vec<_>> = BTreeMap::new();
    for (spelling, uses) in spellings {
        classes
            .entry(spelling.trim().to_lowercase())
            .or_default()
            .push((spelling, uses));
    }
    let mut notes = Vec::new();
    for class in classes.into_values() {
        let commonest = class
            .iter()
            .max_by_key(|(spelling, uses)| (uses.len(), spelling));
        let kept = commonest
            .map_or("", |(spelling, _)| spelling.trim())
            .to_owned();
        if class.len() > 1 && !kept.is_empty() {
            let all = text::names(class.iter().map(|(spelling, _)| spelling));
            let text = format!(
                "The labels {all} differ only in case or padding, and were read as one class, `{kept}`"
            );
            notes.push(Note {
                concern: Concern::Data,
                text,
                item: String::new(),
            });
        }
        class
            .into_iter()
            .filter(|(own, _)| *own != kept)
            .flat_map(|(_, uses)| uses)
            .for_each(|label| label.clone_from(&kept));
    }
    notes
}
