//! The units of a channel's samples. Voltages can be converted, and others only compared.

use super::Channel;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

#[derive(Clone, Copy, Debug, PartialEq, Deserialize, Serialize, JsonSchema)]
#[schemars(inline)]
pub enum Voltage {
    #[serde(rename = "V")]
    Volts,
    #[serde(rename = "mV")]
    Millivolts,
    #[serde(rename = "uV")]
    Microvolts,
    #[serde(rename = "nV")]
    Nanovolts,
}

impl Voltage {
    /// As a file spells it. No amplifier records megavolts, so case does not matter.
    pub fn parse(unit: &str) -> Option<Self> {
        let unit = unit.trim().to_lowercase();
        let mut endings = ["volts", "volt", "v"].into_iter();
        match endings.find_map(|ending| unit.strip_suffix(ending))? {
            "" => Some(Self::Volts),
            "m" | "milli" => Some(Self::Millivolts),
            "u" | "µ" | "μ" | "micro" => Some(Self::Microvolts),
            "n" | "nano" => Some(Self::Nanovolts),
            _ => None,
        }
    }

    pub fn symbol(self) -> &'static str {
        match self {
            Self::Volts => "V",
            Self::Millivolts => "mV",
            Self::Microvolts => "uV",
            Self::Nanovolts => "nV",
        }
    }

    fn per_volt(self) -> f64 {
        match self {
            Self::Volts => 1.0,
            Self::Millivolts => 1e3,
            Self::Microvolts => 1e6,
            Self::Nanovolts => 1e9,
        }
    }
}

/// Whether two units are known to differ. An empty one is unknown.
pub fn units_differ(one: &str, other: &str) -> bool {
    match (Voltage::parse(one), Voltage::parse(other)) {
        (Some(one), Some(other)) => one != other,
        _ => !one.is_empty() && !other.is_empty() && plain(one) != plain(other),
    }
}

/// One spelling for `°C` and `degC`, or for `m/(s^2)` and `m/s²`.
fn plain(unit: &str) -> String {
    let unit = unit
        .to_lowercase()
        .replace(['µ', 'μ'], "u")
        .replace('°', "deg")
        .replace('²', "2");
    unit.replace(['(', ')', '[', ']', '^', ' '], "")
}

impl Channel {
    /// Gives false, and changes nothing, if the channel is no voltage or would overflow.
    pub fn convert_to(&mut self, unit: Voltage) -> bool {
        let Some(own) = Voltage::parse(&self.unit) else {
            return false;
        };
        let factor = unit.per_volt() / own.per_volt();
        if self
            .samples
            .iter()
            .any(|sample| (sample * factor).is_infinite())
        {
            return false;
        }
        for sample in &mut self.samples {
            *sample *= factor;
        }
        unit.symbol().clone_into(&mut self.unit);
        true
    }
}
