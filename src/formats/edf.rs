//! The European Data Format, with its extension EDF+ and its 24-bit form BDF.
//!
//! A header of 256 bytes and 256 more for each signal is followed by records of equal length. A record holds a run of
//! little-endian integers for each signal in turn.

use super::device::{self, Signals};
use crate::data::{Channel, Error, Result, text, time};
use indexmap::IndexSet;
use itertools::Itertools;
use std::collections::HashMap;
use std::ops::Range;

const BLOCK: usize = 256;
/// How many times longer than its records an interrupted recording may be.
const MAX_STRETCH: f64 = 100.0;

pub fn matches(bytes: &[u8]) -> bool {
    // Text in padded columns may start with `0` too, but it has no start date in this place.
    let dated = matches!(bytes.get(168..176), Some([_, _, b'.', _, _, b'.', _, _]));
    bytes.starts_with(b"\xffBIOSEMI")
        || (bytes.starts_with(b"0       ") && dated && !bytes[..176].contains(&b'\n'))
}

struct Signal {
    name: String,
    /// The physical minimum and maximum, then the digital ones.
    limits: [String; 4],
    /// Its place in a record.
    bytes: Range<usize>,
}

struct File<'a> {
    head: &'a [u8],
    /// Bytes in a sample.
    width: usize,
    /// Seconds in a record.
    duration: f64,
    signals: Vec<Signal>,
    /// The place in a record of the first annotation signal, which keeps the time.
    clock: Option<Range<usize>>,
    records: Vec<&'a [u8]>,
    /// Bytes after the last record.
    surplus: usize,
}

fn damaged(why: impl Into<String>) -> Error {
    Error::input(why).hint("the file is cut short or damaged; copy or export it again")
}

/// A header field. The standard asks for ASCII; files also hold UTF-8 and Latin-1.
fn field(bytes: &[u8]) -> String {
    let text = String::from_utf8(bytes.to_vec())
        .unwrap_or_else(|_| bytes.iter().copied().map(char::from).collect());
    text.trim_matches([' ', '\0']).to_owned()
}

fn number(text: &str, what: &str) -> Result<f64> {
    let number = text
        .replace(',', ".")
        .parse()
        .ok()
        .filter(|number: &f64| number.is_finite());
    number.ok_or_else(|| {
        damaged(format!(
            "the header gives `{}` as {what}",
            text.escape_debug()
        ))
    })
}

fn count(text: &str, what: &str) -> Result<usize> {
    text.parse().map_err(|_| {
        damaged(format!(
            "the header gives `{}` as {what}",
            text.escape_debug()
        ))
    })
}

impl<'a> File<'a> {
    fn new(bytes: &'a [u8]) -> Result<Self> {
        let width = match bytes {
            [0xff, ..] => 3,
            [b'0', ..] => 2,
            _ => {
                return Err(Error::input("the file does not start as EDF or BDF does")
                    .hint("check `format`"));
            }
        };
        let cut = || damaged("the file ends within its header");
        let (head, rest) = bytes.split_at_checked(BLOCK).ok_or_else(cut)?;
        let total = count(&field(&head[252..]), "the number of signals")?;
        let (table, data) = rest.split_at_checked(total * BLOCK).ok_or_else(cut)?;
        if count(&field(&head[184..192]), "its own length")? != (total + 1) * BLOCK {
            return Err(damaged(format!(
                "the header's length does not fit its {}",
                text::count(total, "signal")
            )));
        }
        let (mut signals, mut clock, mut length) = (Vec::new(), None, 0usize);
        for index in 0..total {
            // Each field is given for every signal before the next field begins.
            let own =
                |offset: usize, size: usize| field(&table[offset * total + index * size..][..size]);
            let label = own(0, 16);
            let samples = count(
                &own(216, 8),
                &format!("the samples in a record of `{label}`"),
            )?;
            let bytes = length..length.saturating_add(samples * width);
            length = bytes.end;
            if matches!(label.as_str(), "EDF Annotations" | "BDF Annotations") {
                clock.get_or_insert(bytes);
            } else if samples > 0 {
                let name = if label.is_empty() {
                    format!("channel{}", index + 1)
                } else {
                    label
                };
                signals.push(Signal {
                    name,
                    limits: [104, 112, 120, 128].map(|offset| own(offset, 8)),
                    bytes,
                });
            }
        }
        if signals.is_empty() {
            return Err(
                Error::input("the file holds no signal, only annotations if anything")
                    .hint("leave such files out with `files`"),
            );
        }
        number_repeats(&mut signals);
        let duration = number(&field(&head[244..252]), "the duration of a record")?;
        if !(1e-7..1e8).contains(&duration) {
            return Err(damaged(format!(
                "the header says that a record lasts {} s",
                text::number(duration)
            )));
        }
        let records = match field(&head[236..244]).as_str() {
            // The recorder was stopped before it could write the count.
            "-1" => data.len() / length,
            given => count(given, "the number of records")?,
        };
        if records > data.len() / length {
            return Err(damaged(format!(
                "the header promises more data than the file holds: {} of {}, in {}",
                text::count(records, "record"),
                text::count(length, "byte"),
                text::count(data.len(), "byte")
            )));
        }
        if records == 0 {
            return Err(damaged("the file holds no whole record"));
        }
        let surplus = data.len() - records * length;
        let records = data.chunks_exact(length).take(records).collect();
        Ok(Self {
            head,
            width,
            duration,
            signals,
            clock,
            records,
            surplus,
        })
    }

    /// The second in which the recording starts.
    fn start(&self) -> Option<f64> {
        let parts = |place: Range<usize>| {
            field(&self.head[place])
                .split(['.', ':', '-', '/'])
                .map(|part| part.trim().parse::<i16>().ok())
                .collect_tuple()
        };
        let ((day, month, year), (hour, minute, second)) = (parts(168..176)?, parts(176..184)?);
        // EDF+ spells the year out, as in `Startdate 24-JAN-2020`. Two digits mean 1985 to 2084.
        let recording = field(&self.head[88..168]);
        let spelled = recording
            .strip_prefix("Startdate ")
            .and_then(|rest| rest.get(7..11)?.parse::<i16>().ok());
        let spelled = spelled.filter(|spelled| year.is_none_or(|year| spelled % 100 == year));
        let year = spelled.or(year.map(device::full_year))?;
        device::moment([year, month?, day?], [hour?, minute?, second?])
    }

    /// Seconds from the header's start to a record's, which open its annotations as in `+0.25`, then byte 20.
    fn onset(&self, record: usize) -> Option<f64> {
        let onset = self.records[record][self.clock.clone()?]
            .split(|&byte| byte == 20 || byte == 21)
            .next()?;
        let onset = std::str::from_utf8(onset)
            .ok()
            .filter(|onset| onset.starts_with(['+', '-']))?;
        onset.parse().ok().filter(|onset: &f64| onset.abs() < 1e10)
    }

    /// The sample at which each record begins, when a record has `samples`.
    fn places(&self, samples: usize) -> Result<Vec<usize>> {
        if !matches!(&self.head[192..197], b"EDF+D" | b"BDF+D") {
            return Ok((0..self.records.len())
                .map(|record| record * samples)
                .collect());
        }
        let onset = |record: usize| {
            self.onset(record).ok_or_else(|| {
                damaged(format!("record {} does not say when it starts", record + 1))
            })
        };
        let (first, recorded) = (onset(0)?, self.records.len() as f64 * self.duration);
        let mut places = vec![0];
        for record in 1..self.records.len() {
            let since = onset(record)? - first;
            if since > MAX_STRETCH * recorded {
                let (recorded, since) = (time::span(recorded), time::span(since));
                return Err(
                    Error::input(format!("{recorded} of records are spread over {since}"))
                        .hint("split the file where the recording was interrupted"),
                );
            }
            let (place, free) = (
                (since / self.duration * samples as f64).round() as usize,
                places[record - 1] + samples,
            );
            // Rounding may put a record one sample early.
            if place + 1 < free {
                return Err(damaged(format!(
                    "record {} starts before the one before it ends",
                    record + 1
                )));
            }
            places.push(place.max(free));
        }
        Ok(places)
    }

    fn channel(&self, signal: &Signal, places: &[usize], length: usize) -> Result<Vec<f64>> {
        let limit = |index: usize| {
            number(
                &signal.limits[index],
                &format!("a limit of `{}`", signal.name),
            )
        };
        let (low, high, digital_low, digital_high) = (limit(0)?, limit(1)?, limit(2)?, limit(3)?);
        let gain = (high - low) / (digital_high - digital_low);
        let physical = |digital: i32| low + (f64::from(digital) - digital_low) * gain;
        if gain == 0.0 || !physical(-1 << 23).is_finite() || !physical(1 << 23).is_finite() {
            return Err(Error::input(format!(
                "the header's limits for `{}` give it no scale",
                signal.name
            ))
            .hint("leave it out with `channels`"));
        }
        let mut samples = Vec::with_capacity(length);
        for (record, &place) in self.records.iter().zip(places) {
            samples.resize(place, f64::NAN);
            let bytes = &record[signal.bytes.clone()];
            if self.width == 2 {
                samples.extend(
                    bytes
                        .as_chunks()
                        .0
                        .iter()
                        .map(|&pair| physical(i16::from_le_bytes(pair).into())),
                );
            } else {
                let digital = |&[a, b, c]: &[u8; 3]| i32::from_le_bytes([0, a, b, c]) >> 8;
                samples.extend(bytes.as_chunks().0.iter().map(digital).map(physical));
            }
        }
        Ok(samples)
    }
}

/// The second `T8` becomes `T8_2`, or the next such name that is free.
fn number_repeats(signals: &mut [Signal]) {
    let mut taken: IndexSet<String> = signals.iter().map(|signal| signal.name.clone()).collect();
    let mut counts: HashMap<String, usize> = HashMap::new();
    for signal in signals {
        let count = counts.entry(signal.name.clone()).or_default();
        *count += 1;
        if *count > 1 {
            while !taken.insert(format!("{}_{count}", signal.name)) {
                *count += 1;
            }
            signal.name = format!("{}_{count}", signal.name);
        }
    }
}

/// The `wanted` channels, or all of them, in physical units.
pub fn read(bytes: &[u8], wanted: Option<&[String]>) -> Result<Signals> {
    let file = File::new(bytes)?;
    let names = file
        .signals
        .iter()
        .map(|signal| signal.name.as_str())
        .collect_vec();
    let chosen = device::choose(&names, wanted)?;
    let samples = |index: usize| file.signals[index].bytes.len() / file.width;
    let rates = chosen
        .iter()
        .map(|&(index, _)| samples(index))
        .unique()
        .collect_vec();
    let &[each] = rates.as_slice() else {
        let group = |&rate: &usize| {
            let names = chosen
                .iter()
                .filter(|&&(index, _)| samples(index) == rate)
                .map(|(_, name)| format!("`{name}`"));
            format!(
                "{} at {}",
                text::some(names, 8),
                time::rate(file.duration / rate as f64)
            )
        };
        return Err(Error::input(format!(
            "the channels differ in rate: {}",
            rates.iter().map(group).join("; ")
        ))
        .hint("pick those of one rate with `channels`"));
    };
    let places = file.places(each)?;
    let length = places[places.len() - 1] + each;
    let channel = |(index, name)| {
        Ok(Channel {
            name,
            samples: file.channel(&file.signals[index], &places, length)?,
        })
    };
    let channels = chosen.into_iter().map(channel).collect::<Result<_>>()?;
    let start = file
        .start()
        .map(|start| start + file.onset(0).unwrap_or(0.0));
    let repairs = [
        (
            length > places.len() * each,
            "Gaps in time became missing samples",
        ),
        (
            file.surplus > 0,
            "Bytes after the last record were left unread",
        ),
        (
            start.is_none(),
            "The start is not a valid date, so there is no clock time,",
        ),
    ];
    let repairs = repairs
        .into_iter()
        .filter_map(|(happened, repair)| happened.then_some(repair))
        .collect();
    Ok(Signals {
        start,
        interval: file.duration / each as f64,
        channels,
        repairs,
        guess: None,
    })
}
