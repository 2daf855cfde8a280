//! Excel workbooks, `.xlsx` and `.xls`, as rows of text.

use crate::data::{Error, Result, text};
use calamine::{
    Data, ExcelDateTime, Reader, SheetType, SheetVisible, Xls, XlsError, XlsOptions, Xlsx,
};
use std::io::Cursor;

/// The start of the container that holds an `.xls` workbook.
const XLS_SIGNATURE: &[u8] = b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1";
const ZIP_SIGNATURE: &[u8] = b"PK\x03\x04";
/// A sheet may always span this many cells. A larger one must have a value in one of every
/// `MAX_SPARSENESS`.
const SMALL_SHEET: usize = 2_000_000;
const MAX_SPARSENESS: usize = 100;
const MAX_ROWS: usize = 1 << 20;
/// The serial number of the first day after the year 9999.
const END_OF_DATES: f64 = 2_958_466.0;

type Source<'a> = Cursor<&'a [u8]>;

/// A cell that has a value.
struct Cell {
    row: usize,
    column: usize,
    text: String,
}

pub struct Sheet {
    /// Its name, if it is not the only one that might have been meant.
    pub name: Option<String>,
    /// From the sheet's first row, so that lines in messages are its row numbers.
    pub rows: Vec<Vec<String>>,
}

pub fn matches(bytes: &[u8]) -> bool {
    bytes.starts_with(XLS_SIGNATURE) || bytes.starts_with(ZIP_SIGNATURE)
}

/// The first visible sheet that holds anything.
pub fn read(bytes: &[u8]) -> Result<Sheet> {
    if bytes.starts_with(XLS_SIGNATURE) {
        first_sheet(open_xls(bytes)?, xls_cells)
    } else {
        first_sheet(Xlsx::new(Cursor::new(bytes)).map_err(invalid)?, xlsx_cells)
    }
}

fn invalid(cause: impl std::fmt::Display) -> Error {
    Error::input(format!("this is not a readable workbook: {cause}"))
        .hint("save it as .xlsx, without a password")
}

fn too_sparse(message: String) -> Error {
    Error::input(message).hint("delete the stray cells far below or to the right of the table")
}

fn open_xls(bytes: &[u8]) -> Result<Xls<Source<'_>>> {
    let mut options = XlsOptions::default();
    // The format is not compressed, and a value takes at least six bytes.
    options.max_cells = SMALL_SHEET.max(bytes.len() / 6 * MAX_SPARSENESS);
    Xls::new_with_options(Cursor::new(bytes), options).map_err(|cause| match cause {
        XlsError::CellLimitExceeded { .. } => {
            too_sparse("a few values are spread over a huge range".to_owned())
        }
        cause => invalid(cause),
    })
}

fn xls_cells(book: &mut Xls<Source>, sheet: &str) -> Result<Vec<Cell>> {
    let range = book.worksheet_range(sheet).map_err(invalid)?;
    let (top, left) = range.start().unwrap_or_default();
    let mut cells = Vec::new();
    for (row, column, value) in range.used_cells() {
        let text = spell(value);
        if !text.is_empty() {
            cells.push(Cell {
                row: top as usize + row,
                column: left as usize + column,
                text,
            });
        }
    }
    Ok(cells)
}

/// Reads cell by cell, since a range would take memory for the empty ones too.
fn xlsx_cells(book: &mut Xlsx<Source>, sheet: &str) -> Result<Vec<Cell>> {
    let mut reader = book.worksheet_cells_reader(sheet).map_err(invalid)?;
    let mut cells = Vec::new();
    while let Some(cell) = reader.next_cell().map_err(invalid)? {
        let (row, column) = cell.get_position();
        let text = spell(&cell.get_value().clone().into());
        if !text.is_empty() {
            cells.push(Cell {
                row: row as usize,
                column: column as usize,
                text,
            });
        }
    }
    Ok(cells)
}

fn first_sheet<'a, Book: Reader<Source<'a>>>(
    mut book: Book,
    read_cells: impl Fn(&mut Book, &str) -> Result<Vec<Cell>>,
) -> Result<Sheet> {
    let mut sheets = book.sheets_metadata().to_vec();
    sheets.retain(|sheet| sheet.typ == SheetType::WorkSheet);
    sheets.retain(|sheet| sheet.visible == SheetVisible::Visible);
    for sheet in &sheets {
        let cells = read_cells(&mut book, &sheet.name)?;
        if cells.is_empty() {
            continue;
        }
        let rows = rows(cells).map_err(|error| error.within(format!("sheet `{}`", sheet.name)))?;
        let name = (sheets.len() > 1).then(|| sheet.name.clone());
        return Ok(Sheet { name, rows });
    }
    Err(Error::input("no visible sheet holds anything").hint("put the table on the first sheet"))
}

fn rows(cells: Vec<Cell>) -> Result<Vec<Vec<String>>> {
    let height = cells.iter().map(|cell| cell.row + 1).max().unwrap_or(0);
    let width = cells.iter().map(|cell| cell.column + 1).max().unwrap_or(0);
    let allowed = SMALL_SHEET.max(cells.len() * MAX_SPARSENESS);
    if height > MAX_ROWS || height.saturating_mul(width) > allowed {
        return Err(too_sparse(format!(
            "{} are spread over a huge range, of {} and {}",
            text::count(cells.len(), "value"),
            text::count(height, "row"),
            text::count(width, "column")
        )));
    }
    let mut rows = vec![Vec::new(); height];
    for Cell { row, column, text } in cells {
        rows[row].resize(width, String::new());
        rows[row][column] = text;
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

/// ISO 8601: a clock time for less than a day, and otherwise a date with its time. A duration is
/// given in seconds.
fn spell_time(time: &ExcelDateTime) -> String {
    let days = time.as_f64();
    if time.is_duration() {
        let milliseconds = (days * 86_400_000.0).round();
        return (milliseconds / 1000.0).to_string();
    }
    if !(0.0..END_OF_DATES).contains(&days) {
        return days.to_string();
    }
    let (year, month, day, hour, minute, second, milli) = time.to_ymd_hms_milli();
    let date = format!("{year:04}-{month:02}-{day:02}");
    let mut clock = format!("{hour:02}:{minute:02}:{second:02}");
    if milli != 0 {
        clock += &format!(".{milli:03}");
    }
    if days < 1.0 {
        clock
    } else if clock == "00:00:00" {
        date
    } else {
        format!("{date} {clock}")
    }
}
