//! Parquet and Arrow files, through polars, as rows of text.

use crate::data::{Error, Result, time};
use jiff::fmt::temporal::DateTimeParser;
use polars::prelude::{
    AnyValue, ArrowDataType, ArrowSchema, Column, DataFrame, DataType, IpcReader, ParquetReader,
    PolarsResult, SerReader, TimeUnit,
};
use std::io::Cursor;

pub struct Columns {
    /// The names, and then the data.
    pub rows: Vec<Vec<String>>,
    /// The columns that hold something other than plain values, such as lists.
    pub skipped: Vec<String>,
}

fn invalid(cause: impl std::fmt::Display) -> Error {
    let cause: String = cause.to_string().chars().take(200).collect();
    Error::input(format!("the file is not readable: {cause}"))
        .hint("it may be cut short or damaged; write it again")
}

fn is_plain(kind: &ArrowDataType) -> bool {
    use ArrowDataType::*;
    match kind {
        Null | Boolean | Int8 | Int16 | Int32 | Int64 | UInt8 | UInt16 | UInt32 | UInt64
        | Float32 | Float64 => true,
        Utf8 | LargeUtf8 | Utf8View | Timestamp(..) | Date32 | Date64 | Time32(_) | Time64(_)
        | Duration(_) => true,
        Dictionary(_, values, _) => is_plain(values),
        _ => false,
    }
}

/// The names of the columns to read, and of those that cannot be. The row numbers that pandas adds are in neither.
fn sort_out(schema: &ArrowSchema) -> (Vec<String>, Vec<String>) {
    let (mut plain, mut skipped) = (Vec::new(), Vec::new());
    for field in schema.iter_values() {
        if !(field.name.starts_with("__index_level_") && field.dtype == ArrowDataType::Int64) {
            if is_plain(&field.dtype) {
                &mut plain
            } else {
                &mut skipped
            }
            .push(field.name.to_string());
        }
    }
    (plain, skipped)
}

pub fn parquet(bytes: &[u8]) -> Result<Columns> {
    read(|| {
        let mut reader = ParquetReader::new(Cursor::new(bytes));
        let (plain, skipped) = sort_out(&*reader.schema()?);
        Ok((reader.with_columns(Some(plain)).finish()?, skipped))
    })
}

pub fn arrow(bytes: &[u8]) -> Result<Columns> {
    read(|| {
        let mut reader = IpcReader::new(Cursor::new(bytes));
        let (plain, skipped) = sort_out(&*reader.schema()?);
        Ok((reader.with_columns(Some(plain)).finish()?, skipped))
    })
}

fn read(
    parse: impl FnOnce() -> PolarsResult<(DataFrame, Vec<String>)> + std::panic::UnwindSafe,
) -> Result<Columns> {
    // polars trusts parts of a file, and panics where they are wrong.
    let (frame, skipped) = std::panic::catch_unwind(parse)
        .map_err(|_| invalid("polars gave up on it"))?
        .map_err(invalid)?;
    let mut rows = vec![Vec::new(); frame.height() + 1];
    for column in frame.columns() {
        rows[0].push(column.name().to_string());
        let cells =
            spell(column).map_err(|error| error.within(format!("column `{}`", column.name())))?;
        rows[1..]
            .iter_mut()
            .zip(cells)
            .for_each(|(row, cell)| row.push(cell));
    }
    Ok(Columns { rows, skipped })
}

fn nanoseconds(count: i64, unit: TimeUnit) -> i128 {
    i128::from(count)
        * match unit {
            TimeUnit::Nanoseconds => 1,
            TimeUnit::Microseconds => 1_000,
            TimeUnit::Milliseconds => 1_000_000,
        }
}

/// Numbers in full, times as ISO 8601 on the clock of their zone, and durations in seconds.
fn spell(column: &Column) -> Result<Vec<String>> {
    let zone = match column.dtype() {
        DataType::Datetime(_, Some(zone)) => DateTimeParser::new()
            .parse_time_zone(zone.as_str())
            .map_err(invalid)?,
        _ => jiff::tz::TimeZone::UTC,
    };
    let stamp = |count: i64, unit: TimeUnit| {
        let instant =
            jiff::Timestamp::from_nanosecond(nanoseconds(count, unit)).map_err(invalid)?;
        Ok(zone.to_datetime(instant).to_string())
    };
    let civil =
        |seconds: f64| time::civil(seconds).ok_or_else(|| invalid("a date is out of range"));
    let cell = |value: AnyValue| match value {
        AnyValue::Null => Ok(String::new()),
        AnyValue::Float32(number) => Ok(f64::from(number).to_string()),
        AnyValue::Float64(number) => Ok(number.to_string()),
        AnyValue::Datetime(count, unit, _) | AnyValue::DatetimeOwned(count, unit, _) => {
            stamp(count, unit)
        }
        AnyValue::Date(days) => Ok(civil(f64::from(days) * time::DAY)?.date().to_string()),
        AnyValue::Time(count) => Ok(civil(count as f64 / 1e9)?.time().to_string()),
        AnyValue::Duration(count, unit) => Ok((nanoseconds(count, unit) as f64 / 1e9).to_string()),
        AnyValue::Boolean(truth) => Ok(truth.to_string()),
        other => Ok(match other.get_str() {
            Some(text) => text.to_owned(),
            None => other
                .extract::<i128>()
                .ok_or_else(|| invalid("a value is of an unknown type"))?
                .to_string(),
        }),
    };
    column
        .as_materialized_series()
        .rechunk()
        .iter()
        .map(cell)
        .collect()
}
