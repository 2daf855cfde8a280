//! The openings of the notes that are given where 0.1.0 read a file otherwise, and wrongly.
//!
//! By them, `verify` explains why an older result folder differs, and `predict` why an older model
//! is not fed what it was trained on.

use crate::data::spelling::MERGED_SUBJECTS;

pub const BANNER_YEAR_FIRST: &str = "Going by the banner, dates were read year first";
pub const BOOKKEEPING: &str = "Columns that hold a clock, a counter, a date or an id";
pub const CLOCK_WENT_BACK: &str = "The clock was put back";
pub const CLOSING_SEMICOLONS: &str = "The semicolon that closes each line was left out";
pub const CODE_PAGE: &str = "The text is not UTF-8, and was guessed to be";
pub const EVENT_ROWS: &str = "Rows that hold only an event were not taken as samples";
pub const LONG_TIME_UNIT: &str = "Going by their heading, times were read as";
pub const MEASURE: &str = "Each measure became a channel of its own";
pub const NOMINAL_RATE: &str = "A clock that drifts was given its nominal rate";
pub const NO_DATE: &str = "The date was removed to protect the subject";
pub const RAW_ZEROS: &str = "Rows of three zeros, which show no gravity, became missing samples";
pub const SERIALS_FROM_1904: &str = "The workbook's serial numbers were counted from 1904";
pub const START_AND_RATE: &str = "The first two lines were read as the start and the rate";
pub const STEADY_LABELS: &str =
    "`by: time` puts every subject on both sides, and no subject's label changes";
pub const SUBJECT_COLUMN: &str = "The subject was taken from the column";
pub const TEXT_NUMBERS: &str = "Numbers that are stored as text were read with a decimal comma";
pub const TIME_UNIT: &str = "Going by their steps, times were read as";
pub const TRIGGERS: &str = "Trigger channels were left out";

const ALL: [&str; 19] = [
    MERGED_SUBJECTS,
    STEADY_LABELS,
    BANNER_YEAR_FIRST,
    BOOKKEEPING,
    CLOCK_WENT_BACK,
    CLOSING_SEMICOLONS,
    CODE_PAGE,
    EVENT_ROWS,
    LONG_TIME_UNIT,
    MEASURE,
    NOMINAL_RATE,
    NO_DATE,
    RAW_ZEROS,
    SERIALS_FROM_1904,
    START_AND_RATE,
    SUBJECT_COLUMN,
    TEXT_NUMBERS,
    TIME_UNIT,
    TRIGGERS,
];

/// Whether a warning's `message` says that a file was read otherwise than by 0.1.0.
pub fn is_correction(message: &str) -> bool {
    ALL.iter().any(|opening| message.starts_with(opening))
}
