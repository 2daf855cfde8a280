//! The values that flow between steps.

mod error;
pub mod figure;
mod findings;
mod folds;
mod learned;
mod matrix;
mod metric;
mod note;
mod predictions;
mod recording;
mod row;
mod scores;
pub mod spelling;
mod table;
pub mod text;
pub mod time;
mod training;

pub use error::{Error, Fault, Result};
pub use findings::{Baseline, Cell, Choice, Findings, Sheet};
pub use folds::{Assignment, Cohort, Fold, Folds, Grouping, Partition, Splits, Units};
pub use learned::{Blend, Learned};
pub use matrix::{Matrix, packed};
pub use metric::{ByMetric, Metric};
pub use note::{Concern, Note, Warning, sum_up};
pub use predictions::{
    Epoch, FoldPredictions, History, Importance, Measure, Predictions, RowPredictions,
};
pub use recording::{Channel, Recording};
pub use row::{Metadata, Row};
pub use scores::{Level, MetricScores, Scores};
pub use table::{Column, Table};
pub use training::Training;
