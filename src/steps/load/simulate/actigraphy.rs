//! Wrist activity: nights in bed, and days of moving and sitting in turns.

use crate::data::time::{DAY, HOUR, MINUTE};
use crate::data::{Channel, Recording, Result, Row};
use crate::math::random::Random;
use std::collections::BTreeMap;

/// 2021-01-01 00:00. Recordings start in the year that follows.
const FIRST_DAY: f64 = 18628.0 * DAY;
/// How far an effect of 1 moves each habit, in standard deviations between subjects.
const SHIFT: f64 = 0.7;

pub fn metadata(is_affected: bool, random: &mut Random) -> BTreeMap<String, String> {
    let age = 20 + 5 * random.below(10);
    let clinical = |value: usize| {
        if is_affected {
            value.to_string()
        } else {
            String::new()
        }
    };
    let values = [
        ("days", (12 + random.below(5)).to_string()),
        ("age", format!("{age}-{}", age + 4)),
        ("gender", (1 + random.below(2)).to_string()),
        ("afftype", clinical(1 + random.below(3))),
        ("madrs1", clinical(13 + random.below(17))),
    ];
    values
        .into_iter()
        .map(|(name, value)| (name.to_owned(), value))
        .collect()
}

/// What sets one subject apart. Times are in hours.
struct Habits {
    /// The median count of a minute of movement.
    vigour: f64,
    /// After midnight; negative before it.
    bedtime: f64,
    time_in_bed: f64,
    /// The standard deviation of bedtime and of rising, from night to night.
    irregularity: f64,
    /// The chance that a still minute in bed is followed by movement.
    restlessness: f64,
    /// The mean length of a spell of sitting, in minutes.
    sitting: f64,
    /// The time from rising to full vigour.
    warm_up: f64,
}

impl Habits {
    fn draw(effect: f64, random: &mut Random) -> Self {
        let mut standing = || random.normal() + SHIFT * effect;
        Self {
            vigour: 300.0 * libm::exp(-0.3 * standing()),
            bedtime: -0.5 + 0.8 * standing(),
            irregularity: 0.6 * libm::exp(0.3 * standing()),
            restlessness: 0.03 * libm::exp(0.35 * standing()),
            sitting: 6.0 * libm::exp(0.3 * standing()),
            warm_up: 1.5 * libm::exp(0.4 * standing()),
            time_in_bed: 7.8 + 0.6 * random.normal(),
        }
    }

    /// When the subject goes to bed and rises around the midnight that begins `day`, in wall-clock hours.
    fn night(&self, day: f64, random: &mut Random) -> (f64, f64) {
        // Wall-clock time counts from a Thursday.
        let lie_in = if matches!((day + 3.0) % 7.0, 5.0 | 6.0) {
            0.8
        } else {
            0.0
        };
        let bedtime = 24.0 * day + self.bedtime + lie_in;
        let mut stray = || self.irregularity * random.normal();
        (bedtime + stray(), bedtime + self.time_in_bed + stray())
    }
}

/// Runs on for some hours past the metadata's `days`, as real recordings do.
pub fn record(row: Row, effect: f64, random: &mut Random) -> Result<Recording> {
    let mut day = FIRST_DAY / DAY + random.below(365) as f64;
    let start = day * DAY + 9.0 * HOUR + 30.0 * MINUTE * random.below(16) as f64;
    let minutes = (row.number("days")? * DAY / MINUTE) as usize + random.below(12 * 60);
    let habits = Habits::draw(effect, random);

    let (mut rose, mut bedtime, mut rising) = (
        habits.night(day, random).1,
        f64::NEG_INFINITY,
        f64::NEG_INFINITY,
    );
    let (mut is_moving, mut intensity, mut vigour_today) = (false, 0.0, 0.0);
    let count = |minute: usize| {
        let now = (start + minute as f64 * MINUTE) / HOUR;
        if now >= rising {
            day += 1.0;
            rose = rose.max(rising);
            (bedtime, rising) = habits.night(day, random);
            vigour_today = habits.vigour * libm::exp(0.2 * random.normal());
        }
        let (starts, stops, drive) = if now >= bedtime {
            (habits.restlessness, 0.6, 0.15)
        } else {
            let alertness = ((now - rose) / habits.warm_up)
                .min((bedtime - now) / 4.0)
                .clamp(0.0, 1.0);
            (1.0 / habits.sitting, 0.06, 0.3 + 0.7 * alertness)
        };
        is_moving ^= random.uniform() < if is_moving { stops } else { starts };
        if !is_moving {
            return 0.0;
        }
        // Log-normal counts, each like the one before: an autoregression with a variance of 1.
        intensity = 0.8 * intensity + 0.6 * random.normal();
        (vigour_today * drive * libm::exp(0.8 * intensity)).round()
    };
    let channels = vec![Channel {
        name: "activity".to_owned(),
        samples: (0..minutes).map(count).collect(),
    }];
    Ok(Recording {
        row: Row {
            start: Some(start),
            ..row
        },
        interval: MINUTE,
        channels,
    })
}
