//! What the formats of recording devices share.

use crate::data::{Channel, Concern, Error, Note, Result, text};
use jiff::civil::{DateTime, date};

/// A recording from a format that carries its own clock and channels.
pub struct Signals {
    /// The wall-clock time of the first sample.
    pub start: Option<f64>,
    /// Seconds from one sample to the next.
    pub interval: f64,
    pub channels: Vec<Channel>,
    /// Sentences that `in 3 files` can end.
    pub repairs: Vec<&'static str>,
    pub guess: Option<String>,
}

impl Signals {
    pub fn notes(&self, file: &str) -> Vec<Note> {
        let repairs = self.repairs.iter().map(|&repair| (Concern::Data, repair));
        let note = |(concern, sentence)| Note {
            concern,
            text: format!("{sentence} in {{n:file}}"),
            item: file.into(),
        };
        repairs
            .chain(self.guess.as_deref().map(|guess| (Concern::Guess, guess)))
            .map(note)
            .collect()
    }
}

/// The place among `names` of each wanted channel, or of all, with the name to give it. An exact match goes before one
/// in another case.
pub fn choose(names: &[&str], wanted: Option<&[String]>) -> Result<Vec<(usize, String)>> {
    let find = |name: &String| {
        let exact = names.iter().position(|own| own == name);
        let place = exact.or_else(|| {
            names
                .iter()
                .position(|own| own.eq_ignore_ascii_case(name.trim()))
        });
        place.map(|place| (place, name.clone())).ok_or_else(|| {
            let hint = text::suggest(name, names.iter().copied(), "channels");
            Error::input(format!("there is no channel `{name}`")).hint(hint)
        })
    };
    match wanted {
        Some(wanted) => wanted.iter().map(find).collect(),
        None => Ok(names
            .iter()
            .map(|&name| name.to_owned())
            .enumerate()
            .collect()),
    }
}

/// Wall-clock seconds, if there is such a day and time.
pub fn moment([year, month, day]: [i16; 3], [hour, minute, second]: [i16; 3]) -> Option<f64> {
    let small = |part: i16| i8::try_from(part).ok();
    let time = DateTime::new(
        year,
        small(month)?,
        small(day)?,
        small(hour)?,
        small(minute)?,
        small(second)?,
        0,
    )
    .ok()?;
    Some(
        time.duration_since(date(1970, 1, 1).at(0, 0, 0, 0))
            .as_secs_f64(),
    )
}

/// Two digits mean 1985 to 2084, as EDF has it.
pub fn full_year(year: i16) -> i16 {
    match year {
        0..85 => year + 2000,
        85..100 => year + 1900,
        _ => year,
    }
}

/// The cells of a line, without their padding and quotes.
pub fn cells(line: &str, separator: char) -> impl Iterator<Item = &str> {
    let mut quoted = false;
    let cells = line.split(move |letter| {
        quoted ^= letter == '"';
        letter == separator && !quoted
    });
    cells.map(|cell| cell.trim().trim_matches('"').trim())
}
