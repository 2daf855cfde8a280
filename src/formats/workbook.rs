//! Excel workbooks, `.xlsx` and `.xls`, as rows of text.

use crate::data::{Error, Result, text};
use calamine::{Data, ExcelDateTime, Reader, SheetType, SheetVisible, Xls, XlsOptions, Xlsx};
use std::io::Cursor;

/// The start of the container that holds an `.xls` workbook.
const COMPOUND: &[u8] = b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1";
/// A sheet may always span this many cells. A larger one must have a value in one of every `MAX_SPARSENESS`.
const SMALL_SHEET: usize = 2_000_000;
const MAX_SPARSENESS: usize = 100;
const XLSX_ROWS: u32 = 1 << 20;

/// The row, column and text of each cell that has a value.
type Cells = Vec<(u32, u32, String)>;

pub fn matches(bytes: &[u8]) -> bool {
    bytes.starts_with(COMPOUND) || bytes.starts_with(b"PK\x03\x04")
}

pub struct Sheet {
    /// Its name, if it is not the only one that might have been meant.
    pub name: Option<String>,
    /// From the sheet's first row, so that lines in messages are its row numbers.
    pub rows: Vec<Vec<String>>,
}

fn invalid(cause: impl std::fmt::Display) -> Error {
    Error::input(format!("this is not a readable workbook: {cause}"))
        .hint("save it as .xlsx, without a password")
}

fn too_sparse(message: String) -> Error {
    Error::input(message).hint("delete the stray cells far below or to the right of the table")
}

/// The first visible sheet that holds anything.
pub fn read(bytes: &[u8]) -> Result<Sheet> {
    if !bytes.starts_with(COMPOUND) {
        return first_sheet(
            Xlsx::new(Cursor::new(bytes)).map_err(invalid)?,
            |book, name| {
                // Cell by cell, since a range would take memory for the empty ones too.
                let (mut reader, mut cells) = (
                    book.worksheet_cells_reader(name).map_err(invalid)?,
                    Vec::new(),
                );
                while let Some(cell) = reader.next_cell().map_err(invalid)? {
                    let ((row, column), text) =
                        (cell.get_position(), spell(&cell.get_value().clone().into()));
                    cells.extend((!text.is_empty()).then_some((row, column, text)));
                }
                Ok(cells)
            },
        );
    }
    let mut options = XlsOptions::default();
    // The format is not compressed, and a value takes at least six bytes.
    options.max_cells = SMALL_SHEET.max(bytes.len() / 6 * MAX_SPARSENESS);
    let book = Xls::new_with_options(Cursor::new(bytes), options).map_err(|cause| match cause {
        calamine::XlsError::CellLimitExceeded { .. } => {
            too_sparse("a few values are spread over a huge range".to_owned())
        }
        cause => invalid(cause),
    })?;
    first_sheet(book, |book, name| {
        let range = book.worksheet_range(name).map_err(invalid)?;
        let (top, left) = range.start().unwrap_or_default();
        let cells = range
            .used_cells()
            .map(|(row, column, value)| (top + row as u32, left + column as u32, spell(value)));
        Ok(cells.filter(|(_, _, text)| !text.is_empty()).collect())
    })
}

fn first_sheet<'a, Book: Reader<Cursor<&'a [u8]>>>(
    mut book: Book,
    cells: impl Fn(&mut Book, &str) -> Result<Cells>,
) -> Result<Sheet> {
    let mut sheets = book.sheets_metadata().to_vec();
    sheets.retain(|sheet| {
        sheet.typ == SheetType::WorkSheet && sheet.visible == SheetVisible::Visible
    });
    for sheet in &sheets {
        let cells = cells(&mut book, &sheet.name)?;
        if !cells.is_empty() {
            let rows =
                rows(cells).map_err(|error| error.within(format!("sheet `{}`", sheet.name)))?;
            return Ok(Sheet {
                name: (sheets.len() > 1).then(|| sheet.name.clone()),
                rows,
            });
        }
    }
    Err(Error::input("no visible sheet holds anything").hint("put the table on the first sheet"))
}

fn rows(cells: Cells) -> Result<Vec<Vec<String>>> {
    let (last_row, last_column) = cells.iter().fold((0, 0), |(rows, columns), cell| {
        (cell.0.max(rows), cell.1.max(columns))
    });
    let (height, width) = (last_row as usize + 1, last_column as usize + 1);
    let most = SMALL_SHEET.max(cells.len() * MAX_SPARSENESS);
    if last_row >= XLSX_ROWS || height.saturating_mul(width) > most {
        return Err(too_sparse(format!(
            "{} are spread over a huge range, of {} and {}",
            text::count(cells.len(), "value"),
            text::count(height, "row"),
            text::count(width, "column")
        )));
    }
    let mut rows = vec![Vec::new(); height];
    for (row, column, text) in cells {
        rows[row as usize].resize(width, String::new());
        rows[row as usize][column as usize] = text;
    }
    Ok(rows)
}

fn spell(value: &Data) -> String {
    match value {
        Data::DateTime(time) => spell_time(time),
        Data::Bool(true) => "TRUE".to_owned(),
        Data::Bool(false) => "FALSE".to_owned(),
        other => other.to_string(),
    }
}

/// ISO 8601: a clock time for less than a day, and otherwise a date with its time. A duration is given in seconds.
fn spell_time(time: &ExcelDateTime) -> String {
    let days = time.as_f64();
    if time.is_duration() {
        return ((days * 86_400_000.0).round() / 1000.0).to_string();
    }
    // Up to the year 9999.
    if !(0.0..2_958_466.0).contains(&days) {
        return days.to_string();
    }
    let (year, month, day, hour, minute, second, milli) = time.to_ymd_hms_milli();
    let fraction = if milli == 0 {
        String::new()
    } else {
        format!(".{milli:03}")
    };
    let clock = format!("{hour:02}:{minute:02}:{second:02}{fraction}");
    match clock.as_str() {
        _ if days < 1.0 => clock,
        "00:00:00" => format!("{year:04}-{month:02}-{day:02}"),
        _ => format!("{year:04}-{month:02}-{day:02} {clock}"),
    }
}
