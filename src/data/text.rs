//! Wording shared by errors, warnings and reports.

use itertools::Itertools;
use std::fmt::Display;

/// `1,234,567`.
pub fn thousands(count: usize) -> String {
    let digits = count.to_string();
    digits
        .as_bytes()
        .rchunks(3)
        .rev()
        .map(String::from_utf8_lossy)
        .join(",")
}

/// `1 row`, `3 rows`, `2 classes`.
pub fn count(count: usize, noun: &str) -> String {
    let ending = match count {
        1 => "",
        _ if noun.ends_with('s') => "es",
        _ => "s",
    };
    format!("{} {noun}{ending}", thousands(count))
}

/// `a, b and c`; past `most` items, `a, b and 5 more`.
pub fn some(items: impl IntoIterator<Item = impl Display>, most: usize) -> String {
    let mut items: Vec<String> = items.into_iter().map(|item| item.to_string()).collect();
    // A single item over is shown, since `1 more` would be no shorter.
    if items.len().saturating_sub(1) > most {
        let more = items.len() - most;
        items.truncate(most);
        items.push(format!("{} more", thousands(more)));
    }
    match items.split_last() {
        Some((last, rest)) if !rest.is_empty() => format!("{} and {last}", rest.join(", ")),
        _ => items.concat(),
    }
}

/// `a, b and c`, however many there are.
pub fn list(items: impl IntoIterator<Item = impl Display>) -> String {
    some(items, usize::MAX)
}

/// Names in backticks, a dozen at most.
pub fn names(items: impl IntoIterator<Item = impl Display>) -> String {
    some(items.into_iter().map(|item| format!("`{item}`")), 12)
}

/// The candidate that `typed` is most likely a misspelling of.
pub fn closest<'a>(typed: &str, candidates: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let typed: String = typed.to_lowercase().chars().take(100).collect();
    candidates
        .into_iter()
        .map(|candidate| (likeness(&typed, &candidate.to_lowercase()), candidate))
        .filter(|(likeness, _)| *likeness >= 0.55)
        // The greatest, and on a tie the first, where `max_by` would take the last.
        .min_by(|(a, _), (b, _)| b.total_cmp(a))
        .map(|(_, candidate)| candidate)
}

/// From 0 to 1, by edit distance. A name that is part of the other is always fairly alike.
fn likeness(a: &str, b: &str) -> f64 {
    let by_edits = strsim::normalized_damerau_levenshtein(a, b);
    let is_part = a.len().min(b.len()) > 2 && (a.contains(b) || b.contains(a));
    if is_part { by_edits.max(0.6) } else { by_edits }
}

/// `did you mean …?` where a candidate is close, else the candidates, introduced as `what`.
pub fn suggest<'a>(
    typed: &str,
    candidates: impl IntoIterator<Item = &'a str>,
    what: &str,
) -> String {
    let candidates: Vec<&str> = candidates.into_iter().collect();
    match closest(typed, candidates.iter().copied()) {
        Some(name) => format!("did you mean `{name}`?"),
        None if candidates.is_empty() => format!("there are no {what}"),
        None => format!("the {what} are {}", names(candidates)),
    }
}

/// A number for reading: four significant digits at most, `n/a` when missing.
pub fn number(value: f64) -> String {
    if value.is_nan() {
        return "n/a".to_owned();
    }
    let size = value.abs();
    if size != 0.0 && !(1e-4..1e9).contains(&size) {
        return format!("{value:.1e}").replace(".0e", "e");
    }
    let decimals = if size == 0.0 {
        0
    } else {
        (3.0 - libm::log10(size).floor()).max(0.0) as usize
    };
    let text = format!("{value:.decimals$}");
    if decimals == 0 {
        return text;
    }
    text.trim_end_matches('0').trim_end_matches('.').to_owned()
}

/// A score for reading: three decimals, `n/a` when missing.
pub fn score(value: f64) -> String {
    if value.is_nan() {
        "n/a".to_owned()
    } else {
        format!("{value:.3}").replace("-0.000", "0.000")
    }
}

/// `12.5%`.
pub fn percent(share: f64) -> String {
    if share > 0.0 && share < 0.0005 {
        return "under 0.1%".to_owned();
    }
    format!("{}%", number((share * 1000.0).round() / 10.0))
}

/// `0.612 to 0.840`, or `n/a`.
pub fn interval((low, high): (f64, f64)) -> String {
    if low.is_nan() {
        score(low)
    } else {
        format!("{} to {}", score(low), score(high))
    }
}

/// A score with its interval, where it has one: `0.731 (95% interval 0.612 to 0.840)`.
pub fn estimate(value: f64, bounds: (f64, f64)) -> String {
    if bounds.0.is_nan() {
        score(value)
    } else {
        format!("{} (95% interval {})", score(value), interval(bounds))
    }
}
