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
    /// For each hour from Monday 00:00, the sum of its samples' distances from `centre`, and their number.
    hours: [(f64, usize); HOURS_IN_WEEK],
}

impl Week {
    pub fn of(signal: &Signal) -> Result<Self> {
        let start = signal.recording.clock()?;
        let bins = Bins::new(start, signal.recording.interval, HOUR);
        let first = (((start - bins.lead) / HOUR).round() + HOURS_BEFORE_THURSDAY)
            .rem_euclid(HOURS_IN_WEEK as f64);
        let mut hours = [(0.0, 0); HOURS_IN_WEEK];
        for (hour, samples) in bins.split(signal.samples) {
            let values = present(samples);
            let (sum, count) = &mut hours[(first as usize + hour % HOURS_IN_WEEK) % HOURS_IN_WEEK];
            *sum += sum_by(&values, |value| value - signal.mean);
            *count += values.len();
        }
        Ok(Self {
            centre: signal.mean,
            hours,
        })
    }

    /// The mean of the samples whose day (0 is Monday) and clock hour are `chosen`.
    pub fn mean(&self, chosen: impl Fn(usize, usize) -> bool) -> Value {
        let hours = self
            .hours
            .iter()
            .enumerate()
            .filter(|(index, _)| chosen(index / 24, index % 24));
        match hours.fold((0.0, 0), |(sum, count), (_, hour)| {
            (sum + hour.0, count + hour.1)
        }) {
            (_, 0) => Err(Undefined("no sample falls in those hours")),
            (sum, count) => Ok(self.centre + sum / count as f64),
        }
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
