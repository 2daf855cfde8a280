//! What a column of numbers may count, and how its name shows that.

use crate::data::time::{DAY, HOUR, MINUTE};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

#[derive(Clone, Copy, Debug, PartialEq, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
#[schemars(inline)]
pub enum TimeUnit {
    Days,
    Hours,
    Minutes,
    Seconds,
    Milliseconds,
    Microseconds,
    Nanoseconds,
}

impl TimeUnit {
    /// A second and its fractions.
    pub const FRACTIONS: [Self; 4] = [
        Self::Seconds,
        Self::Milliseconds,
        Self::Microseconds,
        Self::Nanoseconds,
    ];

    pub fn per_second(self) -> f64 {
        match self {
            Self::Days => 1.0 / DAY,
            Self::Hours => 1.0 / HOUR,
            Self::Minutes => 1.0 / MINUTE,
            Self::Seconds => 1.0,
            Self::Milliseconds => 1e3,
            Self::Microseconds => 1e6,
            Self::Nanoseconds => 1e9,
        }
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Days => "days",
            Self::Hours => "hours",
            Self::Minutes => "minutes",
            Self::Seconds => "seconds",
            Self::Milliseconds => "milliseconds",
            Self::Microseconds => "microseconds",
            Self::Nanoseconds => "nanoseconds",
        }
    }

    fn abbreviations(self) -> &'static [&'static str] {
        match self {
            Self::Days => &[],
            Self::Hours => &["h", "hr", "hrs"],
            Self::Minutes => &["min", "mins"],
            Self::Seconds => &["s", "sec"],
            Self::Milliseconds => &["ms", "msec", "millis"],
            Self::Microseconds => &["us", "µs", "μs", "usec", "micros"],
            Self::Nanoseconds => &["ns", "nsec", "nanos"],
        }
    }

    /// A unit that stands by itself, such as `min`.
    pub fn parse(unit: &str) -> Option<Self> {
        let unit = unit.trim().to_lowercase();
        let mut units = Self::FRACTIONS
            .into_iter()
            .chain([Self::Minutes, Self::Hours]);
        units.find(|own| own.name() == unit || own.abbreviations().contains(&unit.as_str()))
    }

    /// As in `time_ms` or `Time (s)`.
    pub fn in_name(name: &str) -> Option<Self> {
        let name = name.to_lowercase();
        let words: Vec<&str> = name.split(|letter: char| !letter.is_alphabetic()).collect();
        Self::FRACTIONS.into_iter().rev().find(|unit| {
            let mut words = words.iter();
            words.any(|word| *word == unit.name() || unit.abbreviations().contains(word))
        })
    }
}
