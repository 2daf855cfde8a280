//! Stata's `.dta` tables, through the `dta` crate.

use super::Frame;
use super::typed::{Column, Value};
use crate::data::time::{self, DAY};
use crate::data::{Concern, Error, Result, text};
use dta::stata::dta::dta_reader::DtaReader;
use dta::stata::dta::value::Value as Cell;
use dta::stata::dta::variable::Variable;
use dta::stata::dta::variable_type::VariableType;
use itertools::Itertools;

/// Stata counts time from the start of 1960.
const START_OF_1960: f64 = -3653.0 * DAY;
/// The bytes of a variable in the header are never fewer.
const MIN_VARIABLE_BYTES: usize = 20;

pub fn matches(bytes: &[u8]) -> bool {
    // Before Stata 13: the format's number, the byte order, the file's type and a spare byte.
    bytes.starts_with(b"<stata_dta>") || matches!(bytes, [102..=115, 1 | 2, 1, 0, ..])
}

/// A value with a label is read as its number, as Stata stores it.
pub fn read(bytes: &[u8], missing: &[String]) -> Result<Frame<'static>> {
    let header = DtaReader::new().from_reader(bytes).read_header();
    let header = header.map_err(invalid)?;
    if header.header().variable_count() as usize > bytes.len() / MIN_VARIABLE_BYTES {
        return Err(invalid("it promises more variables than it can hold"));
    }
    let mut characteristics = header.read_schema().map_err(invalid)?;
    characteristics.skip_to_end().map_err(invalid)?;
    let mut records = characteristics.into_record_reader().map_err(invalid)?;
    let variables = records.schema().variables().to_vec();
    if variables.is_empty() {
        return Err(invalid("it has no variables"));
    }

    let mut columns = variables.iter().map(empty_column).collect_vec();
    while let Some(record) = records.read_record().map_err(invalid)? {
        for (column, variable, cell) in itertools::izip!(&mut columns, &variables, record.values())
        {
            match (column, cell) {
                (Column::Text(texts), Cell::String(text)) => texts.push(text.to_string()),
                (Column::Text(texts), _) => texts.push(String::new()),
                (Column::Typed(values), cell) => values.push(value(cell, variable.format())),
            }
        }
    }

    let mut kept = Vec::new();
    let mut left_out = Vec::new();
    for (variable, column) in variables.iter().zip(columns) {
        if variable.variable_type() == VariableType::LongString {
            left_out.push(variable.name());
        } else {
            kept.push((variable.name().to_owned(), column));
        }
    }
    let frame = Frame::from_columns(kept, missing)?;
    if !left_out.is_empty() {
        let names = text::names(left_out);
        frame.remark(
            Concern::Data,
            format!("Columns of long text ({names}) were left out"),
        );
    }
    let has_labels = variables
        .iter()
        .any(|own| !own.value_label_name().is_empty());
    if has_labels {
        frame.guess("Values that have labels were read as their numbers");
    }
    Ok(frame)
}

fn invalid(cause: impl std::fmt::Display) -> Error {
    Error::input(format!("this is not a readable Stata file: {cause}"))
        .hint("save it again, or export it as CSV")
}

fn empty_column(variable: &Variable) -> Column {
    match variable.variable_type() {
        VariableType::FixedString(_) | VariableType::LongString => Column::Text(Vec::new()),
        _ => Column::Typed(Vec::new()),
    }
}

/// `format` is how Stata shows the number, which alone tells that it is a date.
fn value(cell: &Cell, format: &str) -> Value {
    let number = match cell {
        Cell::Byte(number) => number.present().map(f64::from),
        Cell::Int(number) => number.present().map(f64::from),
        Cell::Long(number) => number.present().map(f64::from),
        Cell::Float(number) => number.present().and_then(as_typed),
        Cell::Double(number) => number.present(),
        _ => None,
    };
    let Some(number) = number else {
        return Value::Null;
    };
    let value = match format.trim_start_matches(['%', '-']).as_bytes() {
        [b't', b'd', ..] | [b'd', ..] => {
            time::civil(START_OF_1960 + number * DAY).map(|time| Value::Date(time.date()))
        }
        [b't', b'c' | b'C', ..] => time::civil(START_OF_1960 + number / 1e3).map(Value::DateTime),
        _ => None,
    };
    value.unwrap_or(Value::Float(number))
}

/// The number that was typed, such as 0.1, and not its nearest in single precision.
fn as_typed(number: f32) -> Option<f64> {
    number.to_string().parse().ok()
}
