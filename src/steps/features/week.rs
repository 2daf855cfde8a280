//! A signal folded onto the hours of one week, and clock hours as angles.

use super::prelude::*;
use crate::data::time::HOUR;
use crate::math::signal::series::Bins;
use crate::math::statistics::descriptive::{present, sum_by};
use std::f64::consts::TAU;

const HOURS_IN_WEEK: usize = 7 * 24;
/// Wall-clock time counts from a Thursday.
const HOURS_BEFORE_THURSDAY: f64 = 3.0 * 24.0;

pub struct Week {
    centre: f64,
    /// From Monday 00:00.
    hours: [Total; HOURS_IN_WEEK],
}

/// The samples that fall in some hours of the week.
#[derive(Clone, Copy, Default)]
struct Total {
    /// Of their distances from the week's `centre`.
    sum: f64,
    count: usize,
}

impl Week {
    pub fn of(signal: &Signal) -> Result<Self> {
        let start = signal.recording.clock()?;
        let bins = Bins::new(start, signal.recording.interval, HOUR);
        let hours_since_monday = ((start - bins.lead) / HOUR).round() + HOURS_BEFORE_THURSDAY;
        let first_hour = hours_since_monday.rem_euclid(HOURS_IN_WEEK as f64) as usize;
        let mut hours = [Total::default(); HOURS_IN_WEEK];
        for (hour, samples) in bins.split(signal.samples) {
            let values = present(samples);
            let total = &mut hours[(first_hour + hour % HOURS_IN_WEEK) % HOURS_IN_WEEK];
            total.sum += sum_by(&values, |value| value - signal.mean);
            total.count += values.len();
        }
        Ok(Self {
            centre: signal.mean,
            hours,
        })
    }

    /// The mean of the samples whose day (0 is Monday) and clock hour are `chosen`.
    pub fn mean(&self, chosen: impl Fn(usize, usize) -> bool) -> Value {
        let mut total = Total::default();
        for (index, hour) in self.hours.iter().enumerate() {
            if chosen(index / 24, index % 24) {
                total.sum += hour.sum;
                total.count += hour.count;
            }
        }
        if total.count == 0 {
            return Err(Undefined("no sample falls in those hours"));
        }
        Ok(self.centre + total.sum / total.count as f64)
    }

    /// The mean of each clock hour.
    pub fn profile(&self) -> [Value; 24] {
        std::array::from_fn(|wanted| self.mean(|_, hour| hour == wanted))
    }
}

pub fn angle_of_hour(hour: f64) -> f64 {
    hour * TAU / 24.0
}

/// The clock hour at `angle`, within the 24 hours from `earliest`.
pub fn hour_of_angle(angle: f64, earliest: f64) -> f64 {
    let after = (angle * 24.0 / TAU - earliest).rem_euclid(24.0);
    // Rounding must not move `earliest` itself to the far end of the range.
    if after > 24.0 - 1e-9 {
        earliest
    } else {
        earliest + after
    }
}
