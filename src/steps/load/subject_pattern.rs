//! Takes the person out of an id such as `phon_R01_S12_3`.

use super::Pattern;
use crate::steps::prelude::*;

/// What stands between the parts of an id.
pub const DIVIDERS: [char; 4] = ['_', '-', '.', ' '];

pub struct SubjectPattern<'a>(Option<(&'a str, Pattern)>);

impl<'a> SubjectPattern<'a> {
    /// With no pattern, the whole id is the person.
    pub fn new(written: Option<&'a str>) -> Result<Self> {
        let Some(written) = written else {
            return Ok(Self(None));
        };
        let pattern = Pattern::new(written).map_err(Error::input)?;
        if !pattern.captures.iter().any(|capture| capture == "subject") {
            return Err(Error::input(format!("`{written}` has no `{{subject}}`")));
        }
        Ok(Self(Some((written, pattern))))
    }

    /// `parameter` is the one that a mistake is shown at.
    pub fn check(
        written: Option<&'a str>,
        parameter: &'static str,
    ) -> std::result::Result<(), Problem> {
        let hint = "write `subject_pattern` like \"voice_{subject}_*\"";
        match Self::new(written) {
            Ok(_) => Ok(()),
            Err(error) => Err(Problem::new(parameter, error.message, hint)),
        }
    }

    pub fn is_given(&self) -> bool {
        self.0.is_some()
    }

    pub fn subject(&self, id: &str) -> Result<String> {
        let Some((written, pattern)) = &self.0 else {
            return Ok(id.to_owned());
        };
        let subject = pattern
            .captured(id)
            .and_then(|mut own| own.remove("subject"));
        subject.ok_or_else(|| {
            Error::input(format!(
                "`{id}` does not fit the `subject_pattern` `{written}`"
            ))
            .hint("the pattern must cover the whole id, and `*` matches any text")
        })
    }

    /// An id that does not fit is the person as it stands.
    pub fn subject_or_id(&self, id: &str) -> String {
        self.subject(id).unwrap_or_else(|_| id.to_owned())
    }
}

/// A pattern for ids that all differ, but only by a number at the end that comes again with each
/// person, as `S01_1`, `S01_2` and `S02_1` do.
pub fn suggest(ids: &[&str]) -> Option<String> {
    const MIN_PERSONS: usize = 4;
    let parts: Vec<(&str, &str)> = ids
        .iter()
        .map(|id| id.rsplit_once(DIVIDERS))
        .collect::<Option<_>>()?;
    let persons = parts.iter().map(|(person, _)| person).unique().count();
    let endings = parts.iter().map(|(_, ending)| ending).unique().count();
    // `control_1` and `patient_1` are two people.
    let are_numbered = parts
        .iter()
        .all(|(person, _)| person.contains(|letter: char| letter.is_ascii_digit()));
    let is_likely = are_numbered
        && persons >= MIN_PERSONS
        && persons * 3 <= ids.len() * 2
        && endings * 2 <= ids.len();
    if !is_likely || !ids.iter().all_unique() {
        return None;
    }
    // A capture takes as little as it can, so what all ids begin with is spelled out.
    let (first, _) = parts[0];
    let mut starts = first
        .match_indices(DIVIDERS)
        .map(|(index, _)| &first[..=index])
        .rev();
    let start = starts.find(|start| ids.iter().all(|id| id.starts_with(start)));
    let divider = &ids[0][first.len()..=first.len()];
    Some(format!(
        "{}{{subject}}{divider}*",
        start.unwrap_or_default()
    ))
}

/// Cuts a name at the end of its first number. The second part is empty if the name has no number,
/// or ends with its first.
pub fn split_after_number(stem: &str) -> (&str, &str) {
    let start = stem
        .find(|letter: char| letter.is_ascii_digit())
        .unwrap_or(stem.len());
    let length = stem[start..].find(|letter: char| !letter.is_ascii_digit());
    stem.split_at(length.map_or(stem.len(), |length| start + length))
}
