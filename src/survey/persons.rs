//! Finds the person in a file's name.
//!
//! Taking two people for one only wastes a little data, whereas taking one for two is a leak. So in
//! doubt, names are grouped.

use crate::data::text;
use crate::formats::timestamps;
use crate::steps::load::subject_pattern::split_after_number;
use crate::steps::load::{Pattern, column_kinds};
use itertools::Itertools;

const OCCASIONS: [&str; 13] = [
    "ses",
    "session",
    "visit",
    "run",
    "day",
    "night",
    "week",
    "trial",
    "wave",
    "rec",
    "recording",
    "task",
    "rep",
];
/// With fewer words than this before their numbers, names begin with a class and not a person.
const MIN_NAMED_PEOPLE: usize = 5;

/// The pattern for these names, which have no folder and no extension.
pub fn pattern(stems: &[&str]) -> String {
    let mut prefix = String::new();
    let mut stems = stems.to_vec();
    for part in 1.. {
        let Some(rests) = after_preamble(&stems) else {
            break;
        };
        prefix += &format!("{{part{part}}}_");
        stems = rests;
    }
    let person = up_to_number(&stems).or_else(|| first_word(&stems));
    prefix + &person.unwrap_or_else(|| "{subject}".to_owned())
}

/// What follows the first `_`, if what stands before it is no person: `trial1_P02`, `pre_P02`.
fn after_preamble<'a>(stems: &[&'a str]) -> Option<Vec<&'a str>> {
    let parts: Vec<(&str, &str)> = stems
        .iter()
        .map(|stem| stem.split_once('_'))
        .collect::<Option<_>>()?;
    let (firsts, rests): (Vec<&str>, Vec<&str>) = parts.into_iter().unzip();
    let nexts = rests
        .iter()
        .map(|rest| rest.split('_').next().unwrap_or(rest))
        .collect_vec();
    let are_ids =
        could_be_people(&nexts) && nexts.iter().all(|next| next.contains(char::is_alphabetic));
    let tells_nobody_apart =
        firsts.iter().all_equal() || !firsts.iter().any(|first| has_digit(first));
    (are_occasions(&firsts) || (tells_nobody_apart && are_ids)).then_some(rests)
}

/// Takes each name up to the end of its first number, as `s01` of `s01_left` and `S001` of
/// `S001R04`. None unless the same sign or letter follows that number in every name.
fn up_to_number(stems: &[&str]) -> Option<String> {
    let parts: Vec<(&str, &str)> = stems.iter().map(|stem| split_after_number(stem)).collect();
    let persons = parts.iter().map(|&(person, _)| person).collect_vec();
    // Names that all begin with the same number begin with a year or a project.
    if persons.iter().all_equal() && persons[0].parse::<u64>().is_ok() {
        return None;
    }
    // The shortest text after the person at which the capture ends in the right place.
    let (_, rest) = parts[0];
    let ends = rest
        .char_indices()
        .map(|(index, letter)| index + letter.len_utf8());
    let mut patterns = ends.map(|end| format!("{{subject}}{}*", literal(&rest[..end])));
    let pattern = patterns.find(|pattern| captured(pattern, stems, "subject") == persons)?;
    // A common ending keeps out the files that lie beside these, such as `s01_events`.
    let endings = [
        "{subject}".to_owned() + &common_suffix(stems),
        pattern.clone() + &common_suffix(stems),
        pattern,
    ];
    endings
        .into_iter()
        .find(|pattern| captured(pattern, stems, "subject") == persons)
}

/// For names such as `anna_1`, `anna_2` and `bob_1`.
fn first_word(stems: &[&str]) -> Option<String> {
    let words: Vec<&str> = stems
        .iter()
        .map(|stem| Some(stem.split_once('_')?.0))
        .collect::<Option<_>>()?;
    let people = words.iter().unique().count();
    (MIN_NAMED_PEOPLE..stems.len())
        .contains(&people)
        .then(|| "{subject}_*".to_owned())
}

pub fn has_digit(name: &str) -> bool {
    name.contains(|letter: char| letter.is_ascii_digit())
}

/// Whether the names are all those of sessions or of days.
pub fn are_occasions(names: &[&str]) -> bool {
    names.iter().all(|name| {
        let words = column_kinds::words(name);
        timestamps::is_time(name)
            || matches!(&words[..], [word] if OCCASIONS.contains(&word.as_str()))
    })
}

pub fn could_be_people(names: &[&str]) -> bool {
    names.iter().all(|name| has_digit(name)) && !are_occasions(names) && !names.iter().all_equal()
}

/// What follows the last `_` in all names, such as `_eeg`.
pub fn common_suffix(stems: &[&str]) -> String {
    let suffixes = stems
        .iter()
        .map(|stem| stem.rfind('_').map(|index| &stem[index..]));
    suffixes
        .dedup()
        .exactly_one()
        .ok()
        .flatten()
        .map(literal)
        .unwrap_or_default()
}

/// A pattern has no way to spell a brace.
pub fn literal(name: &str) -> String {
    name.replace(['{', '}'], "*")
}

/// What a capture takes from each name that fits.
pub fn captured(pattern: &str, names: &[&str], capture: &str) -> Vec<String> {
    let Ok(pattern) = Pattern::new(pattern) else {
        return Vec::new();
    };
    let names = names.iter();
    names
        .filter_map(|name| pattern.captured(name)?.remove(capture))
        .collect()
}

/// Two subjects whose names agree up to the end of a number, such as `P2` and `P2_retest`.
fn likely_namesakes(subjects: &[String]) -> Option<(&str, &str)> {
    let mut by_person = subjects
        .iter()
        .unique()
        .map(|name| (split_after_number(name).0, name.as_str()))
        .collect_vec();
    by_person.sort_unstable();
    let are_all_alike = by_person.iter().map(|(person, _)| person).all_equal();
    let mut pairs = by_person.into_iter().tuple_windows();
    let ((_, one), (_, other)) = pairs.find(|((a, _), (b, _))| a == b && !are_all_alike)?;
    Some((one, other))
}

/// Says who the files are taken to be of. `subjects` has one for each file, or none.
pub fn describe(subjects: &[String]) -> String {
    const RISK: &str = "If one person gave several files, make `{subject}` capture that person, or the \
         scores will be too good.";
    let people = subjects.iter().unique().collect_vec();
    let names = text::some(&people, 3);
    if let Some((one, other)) = likely_namesakes(subjects) {
        format!(
            "`{one}` and `{other}` are taken to be two people, which is doubtful. If they are one, \
             give all files names like `P1_a`, or the scores will be too good."
        )
    } else if people.is_empty() {
        format!("Each file is taken to be a different person. {RISK}")
    } else if people.len() == subjects.len() {
        format!("Each file is taken to be a different person ({names}). {RISK}")
    } else {
        let files = text::count(subjects.len(), "file");
        let count = text::count(people.len(), "subject");
        format!(
            "The {files} are taken to be of {count} ({names}), and files with the same \
             `{{subject}}` stay on one side of every split. Check that this is the person."
        )
    }
}
