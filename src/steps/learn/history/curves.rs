//! The figure of the losses and the validation score, epoch by epoch.

use crate::data::figure::{Chart, Colour, Figure, Mark, Plot, Scale, Series};
use crate::steps::prelude::*;

const FOLDS_DRAWN: usize = 25;

/// What one panel shows.
struct Curve {
    title: &'static str,
    axis: &'static str,
    value: fn(&Epoch) -> f64,
}

const CURVES: [Curve; 3] = [
    Curve {
        title: "Training rows",
        axis: "loss",
        value: |epoch| epoch.loss,
    },
    Curve {
        title: "Validation rows",
        axis: "loss",
        value: |epoch| epoch.validation_loss,
    },
    Curve {
        title: "Validation subjects",
        axis: "MCC",
        value: |epoch| epoch.validation_mcc,
    },
];

pub fn figure(histories: &[&History]) -> Figure {
    let drawn = &histories[..histories.len().min(FOLDS_DRAWN)];
    let mut panels = Vec::new();
    for curve in &CURVES {
        if let Some(plot) = curve.plot(drawn) {
            panels.push((curve.title.to_owned(), Chart::Plot(plot)));
        }
    }
    let which = if drawn.len() < histories.len() {
        format!("of the first {FOLDS_DRAWN} outer folds")
    } else {
        "outer fold".to_owned()
    };
    let caption = format!(
        "Training and validation curves, with a line for each {which}. The training loss is taken \
         with dropout and augmentation. The validation subjects come from the training side."
    );
    Figure::of_panels("curves", caption, panels)
}

impl Curve {
    /// A line for each fold, with a point at the epoch that was kept. None if no fold has a value
    /// there, as when no subject was held aside.
    fn plot(&self, histories: &[&History]) -> Option<Plot> {
        let mut series = Vec::new();
        let mut kept = Vec::new();
        for history in histories {
            let values = history.epochs.iter().map(self.value);
            let points = (1..).map(f64::from).zip(values).collect_vec();
            kept.push(points[history.best]);
            series.push(Series::new("", Colour::Neutral, Mark::Line(points)));
        }
        if kept.iter().all(|(_, value)| value.is_nan()) {
            return None;
        }
        series.push(Series::new("kept", Colour::Accent, Mark::Points(kept)));
        let longest = histories.iter().map(|history| history.epochs.len()).max()?;
        let x = Scale {
            step: Some(longest.div_ceil(6) as f64),
            ..Scale::between("epoch", 0.0, longest as f64)
        };
        Some(Plot {
            x,
            y: Scale::new(self.axis),
            series,
        })
    }
}
