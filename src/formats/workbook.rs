//! Excel workbooks, `.xlsx` and `.xls`, as frames.

use super::numbers::{self, Decimal};
use super::{Dialect, Frame, corrected};
use crate::data::{Concern, Error, Result, text};
use calamine::{
    Data, ExcelDateTime, Reader, SheetType, SheetVisible, Xls, XlsError, XlsOptions, Xlsx,
};
use itertools::Itertools;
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
    /// Whether it is stored as a number, and so was spelled here, with a decimal point.
    is_number: bool,
}

#[derive(Default)]
struct Sheet {
    /// Its name, if it is not the only one that might have been meant.
    name: Option<String>,
    cells: Vec<Cell>,
    /// The formulas that have no saved result.
    unsaved: usize,
}

impl Sheet {
    fn add(&mut self, row: usize, column: usize, value: &Data) {
        let text = spell(value);
        if !text.is_empty() {
            let is_duration = matches!(value, Data::DateTime(time) if time.is_duration());
            self.cells.push(Cell {
                row,
                column,
                text,
                is_number: is_duration || matches!(value, Data::Float(_)),
            });
        }
    }

    /// The decimal mark of the numbers that are stored as text. None if they do not show it.
    fn decimal(&self) -> Option<Decimal> {
        let texts = self.cells.iter().filter(|cell| !cell.is_number);
        let mut texts = texts.map(|cell| cell.text.trim());
        let proven = texts.clone().filter_map(numbers::proven_mark).unique();
        match proven.collect_vec()[..] {
            [decimal] => Some(decimal),
            [] if !texts.any(|text| text.contains(',') && numbers::is_number(text)) => {
                Some(Decimal::Point)
            }
            _ => None,
        }
    }
}

pub fn matches(bytes: &[u8]) -> bool {
    bytes.starts_with(XLS_SIGNATURE) || bytes.starts_with(ZIP_SIGNATURE)
}

/// The sheet that `dialect` names, or else the first visible one that holds anything. Its lines are
/// the sheet's rows.
pub fn read(bytes: &[u8], expected: &[&str], dialect: &Dialect) -> Result<Frame<'static>> {
    let wanted = dialect.sheet.as_deref();
    let (counts_from_1904, mut sheet) = if bytes.starts_with(XLS_SIGNATURE) {
        let book = open_xls(bytes)?;
        (
            book.has_1904_epoch(),
            choose_sheet(book, wanted, xls_sheet)?,
        )
    } else {
        let book = Xlsx::new(Cursor::new(bytes)).map_err(invalid)?;
        (
            book.has_1904_epoch(),
            choose_sheet(book, wanted, xlsx_sheet)?,
        )
    };

    // All numbers get the mark of those that are stored as text.
    let decimal = dialect.decimal.or_else(|| sheet.decimal());
    let mut has_text_with_comma = false;
    if decimal == Some(Decimal::Comma) {
        for cell in &mut sheet.cells {
            if cell.is_number {
                cell.text = cell.text.replace('.', ",");
            } else {
                has_text_with_comma |= cell.text.contains(',') && numbers::is_number(&cell.text);
            }
        }
    }
    let mut frame = Frame::from_cells(&rows(sheet.cells)?, expected, dialect, decimal)?;
    frame.counts_from_1904 = counts_from_1904;
    frame.has_lone_commas = true;

    if has_text_with_comma {
        frame.guess(corrected::TEXT_NUMBERS);
    }
    if let Some(name) = sheet.name {
        frame.guess(format!("Of several, the sheet `{name}` was read"));
        frame.guessed_sheet = Some(name);
    }
    if sheet.unsaved > 0 {
        let sentence = "Formulas have no result until the workbook is opened and saved in a \
            spreadsheet program. They were taken as missing";
        frame.remark_with(Concern::Data, sentence, text::count(sheet.unsaved, "cell"));
    }
    Ok(frame)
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

fn xls_sheet(book: &mut Xls<Source>, name: &str) -> Result<Sheet> {
    let range = book.worksheet_range(name).map_err(invalid)?;
    let (top, left) = range.start().unwrap_or_default();
    let mut sheet = Sheet::default();
    for (row, column, value) in range.used_cells() {
        sheet.add(top as usize + row, left as usize + column, value);
    }
    Ok(sheet)
}

/// Reads cell by cell, since a range would take memory for the empty ones too.
fn xlsx_sheet(book: &mut Xlsx<Source>, name: &str) -> Result<Sheet> {
    let mut reader = book.worksheet_cells_reader(name).map_err(invalid)?;
    let mut sheet = Sheet::default();
    while let Some(cell) = reader.next_cell_with_formula().map_err(invalid)? {
        let (row, column) = cell.pos;
        let value = Data::from(cell.value);
        if value == Data::Empty && cell.formula.is_some() {
            sheet.unsaved += 1;
        }
        sheet.add(row as usize, column as usize, &value);
    }
    Ok(sheet)
}

fn choose_sheet<'a, Book: Reader<Source<'a>>>(
    mut book: Book,
    wanted: Option<&str>,
    read_sheet: impl Fn(&mut Book, &str) -> Result<Sheet>,
) -> Result<Sheet> {
    let mut sheets = book.sheets_metadata().to_vec();
    sheets.retain(|sheet| sheet.typ == SheetType::WorkSheet);
    if let Some(wanted) = wanted {
        let names = sheets.iter().map(|sheet| sheet.name.as_str());
        // A workbook cannot have two sheets whose names differ only in case.
        return match names
            .clone()
            .find(|name| super::layout::same_name(name, wanted))
        {
            Some(name) => read_sheet(&mut book, name),
            None => Err(Error::input(format!("there is no sheet `{wanted}`"))
                .hint(text::suggest(wanted, names, "sheets"))),
        };
    }
    sheets.retain(|sheet| sheet.visible == SheetVisible::Visible);
    for listed in &sheets {
        let mut sheet = read_sheet(&mut book, &listed.name)?;
        if !sheet.cells.is_empty() {
            sheet.name = (sheets.len() > 1).then(|| listed.name.clone());
            return Ok(sheet);
        }
    }
    Err(Error::input("no visible sheet holds anything").hint("name a hidden one with `sheet`"))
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
    for Cell {
        row, column, text, ..
    } in cells
    {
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
