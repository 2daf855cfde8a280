//! Parquet and Arrow files, through polars.

use super::Frame;
use super::typed::{Column, Value};
use crate::data::{Concern, Error, Result, text, time};
use jiff::fmt::temporal::DateTimeParser;
use jiff::tz::TimeZone;
use polars::prelude::{
    AnyValue, ArrowDataType, ArrowSchema, DataFrame, DataType, IpcReader, ParquetReader,
    PolarsResult, SerReader, Series, TimeUnit,
};
use std::io::Cursor;
use std::panic::{UnwindSafe, catch_unwind};

/// The names of a file's columns. The row numbers that pandas adds are in neither list.
#[derive(Default)]
struct Selection {
    plain: Vec<String>,
    /// The columns that hold something other than plain values, such as lists.
    skipped: Vec<String>,
}

pub fn parquet(bytes: &[u8], missing: &[String]) -> Result<Frame<'static>> {
    read(missing, || {
        let mut reader = ParquetReader::new(Cursor::new(bytes));
        let Selection { plain, skipped } = select(&*reader.schema()?);
        Ok((reader.with_columns(Some(plain)).finish()?, skipped))
    })
}

pub fn arrow(bytes: &[u8], missing: &[String]) -> Result<Frame<'static>> {
    read(missing, || {
        let mut reader = IpcReader::new(Cursor::new(bytes));
        let Selection { plain, skipped } = select(&*reader.schema()?);
        Ok((reader.with_columns(Some(plain)).finish()?, skipped))
    })
}

fn invalid(cause: impl std::fmt::Display) -> Error {
    let cause: String = cause.to_string().chars().take(200).collect();
    Error::input(format!("the file is not readable: {cause}"))
        .hint("it may be cut short or damaged; write it again")
}

fn select(schema: &ArrowSchema) -> Selection {
    let mut selection = Selection::default();
    for field in schema.iter_values() {
        if field.name.starts_with("__index_level_") && field.dtype == ArrowDataType::Int64 {
            continue;
        }
        if is_plain(&field.dtype) {
            selection.plain.push(field.name.to_string());
        } else {
            selection.skipped.push(field.name.to_string());
        }
    }
    selection
}

fn is_plain(kind: &ArrowDataType) -> bool {
    use ArrowDataType::*;
    match kind {
        Null | Boolean | Utf8 | LargeUtf8 | Utf8View => true,
        Int8 | Int16 | Int32 | Int64 | UInt8 | UInt16 | UInt32 | UInt64 | Float32 | Float64 => true,
        Timestamp(..) | Date32 | Date64 | Time32(_) | Time64(_) | Duration(_) => true,
        Dictionary(_, values, _) => is_plain(values),
        _ => false,
    }
}

/// `parse` gives the plain columns, and the names of the others.
fn read(
    missing: &[String],
    parse: impl FnOnce() -> PolarsResult<(DataFrame, Vec<String>)> + UnwindSafe,
) -> Result<Frame<'static>> {
    // polars trusts parts of a file, and panics where they are wrong.
    let parsed = catch_unwind(parse).map_err(|_| invalid("polars gave up on it"))?;
    let (table, skipped) = parsed.map_err(invalid)?;
    let mut columns = Vec::new();
    for column in table.columns() {
        let name = column.name().to_string();
        // Only a series of one chunk can be iterated.
        let series = column.as_materialized_series().rechunk();
        let column = convert(&series).map_err(|error| error.within(format!("column `{name}`")))?;
        columns.push((name, column));
    }
    let frame = Frame::from_columns(columns, missing)?;
    if !skipped.is_empty() {
        let names = text::names(&skipped);
        let remark = format!("Columns of a type that cannot be read ({names}) were left out");
        frame.remark(Concern::Data, remark);
    }
    Ok(frame)
}

fn convert(series: &Series) -> Result<Column> {
    let kind = series.dtype();
    if !kind.is_primitive_numeric() && !kind.is_temporal() {
        let words: Result<Vec<String>> = series.iter().map(word).collect();
        return Ok(Column::Text(words?));
    }
    let zone = match kind {
        DataType::Datetime(_, Some(zone)) => DateTimeParser::new()
            .parse_time_zone(zone.as_str())
            .map_err(invalid)?,
        _ => TimeZone::UTC,
    };
    let values: Result<Vec<Value>> = series.iter().map(|cell| value(cell, &zone)).collect();
    Ok(Column::Typed(values?))
}

fn word(cell: AnyValue) -> Result<String> {
    match cell {
        AnyValue::Null => Ok(String::new()),
        AnyValue::Boolean(truth) => Ok(truth.to_string()),
        other => other.get_str().map(str::to_owned).ok_or_else(unknown_type),
    }
}

/// Times are on the clock of `zone`, and durations in seconds.
fn value(cell: AnyValue, zone: &TimeZone) -> Result<Value> {
    Ok(match cell {
        AnyValue::Null => Value::Null,
        AnyValue::Float32(number) => Value::Float(number.into()),
        AnyValue::Float64(number) => Value::Float(number),
        AnyValue::UInt64(number) => Value::Unsigned(number),
        AnyValue::Datetime(count, unit, _) | AnyValue::DatetimeOwned(count, unit, _) => {
            let instant = jiff::Timestamp::from_nanosecond(nanoseconds(count, unit));
            Value::DateTime(zone.to_datetime(instant.map_err(invalid)?))
        }
        AnyValue::Date(days) => Value::Date(civil(f64::from(days) * time::DAY)?.date()),
        AnyValue::Time(count) => Value::Time(civil(count as f64 / 1e9)?.time()),
        AnyValue::Duration(count, unit) => Value::Float(nanoseconds(count, unit) as f64 / 1e9),
        other => Value::Signed(other.extract::<i64>().ok_or_else(unknown_type)?),
    })
}

fn unknown_type() -> Error {
    invalid("a value is of an unknown type")
}

fn civil(seconds: f64) -> Result<jiff::civil::DateTime> {
    time::civil(seconds).ok_or_else(|| invalid("a date is out of range"))
}

fn nanoseconds(count: i64, unit: TimeUnit) -> i128 {
    let per_unit: i128 = match unit {
        TimeUnit::Nanoseconds => 1,
        TimeUnit::Microseconds => 1_000,
        TimeUnit::Milliseconds => 1_000_000,
    };
    i128::from(count) * per_unit
}
