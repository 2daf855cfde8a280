//! What a user may say about how a table is written. Every reader of tables takes these settings.

use super::numbers::{self, Decimal};
use encoding_rs::Encoding;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

#[derive(Clone, Default, PartialEq, Deserialize, Serialize, JsonSchema)]
pub struct Dialect {
    /// The number of lines above the table and its header, where the guess is wrong.
    #[schemars(range(max = 1_000_000))]
    pub skip_lines: Option<usize>,
    /// Whether the table's first line holds names, where the guess is wrong.
    pub header: Option<bool>,
    /// More spellings of a missing value, such as `[-999, "n.d."]`.
    #[serde(default)]
    pub missing: Vec<String>,
    /// The code page of text that is not UTF-8, such as `windows-1251` or `shift_jis`.
    pub encoding: Option<String>,
    /// The sheet of a workbook. By default, the first that is visible and holds anything.
    pub sheet: Option<String>,
    /// The decimal mark, where the numbers do not show it: `1,234` could have either.
    pub decimal: Option<Decimal>,
}

/// Everything is left to be guessed.
pub static GUESSED: Dialect = Dialect {
    skip_lines: None,
    header: None,
    missing: Vec::new(),
    encoding: None,
    sheet: None,
    decimal: None,
};

impl Dialect {
    /// An error is the reason why `encoding` cannot be used.
    pub fn code_page(&self) -> Result<Option<&'static Encoding>, String> {
        let Some(name) = &self.encoding else {
            return Ok(None);
        };
        // Python and R spell some names in ways that the web's list does not have.
        let label = name.trim().to_lowercase();
        let label = match label.as_str() {
            "cp932" => "shift_jis",
            "cp936" => "gbk",
            "cp949" => "euc-kr",
            "cp950" => "big5",
            "utf-8-sig" => "utf-8",
            "latin-1" => "latin1",
            label => label,
        };
        let spellings = [label.to_owned(), label.replace([' ', '_'], "-")];
        let mut known = spellings
            .iter()
            .filter_map(|spelling| Encoding::for_label_no_replacement(spelling.as_bytes()));
        match known.next() {
            Some(encoding) => Ok(Some(encoding)),
            None => Err(format!("`{name}` is not a known encoding")),
        }
    }
}

/// The spellings in `missing`. A number matches by its value, so `-999` is also `-999.0`.
#[derive(Default)]
pub struct MissingCodes {
    pub words: Vec<String>,
    pub numbers: Vec<f64>,
}

impl MissingCodes {
    pub fn new(spellings: &[String]) -> Self {
        let mut codes = Self::default();
        for spelling in spellings {
            match numbers::plain(spelling.trim().as_bytes()) {
                Some(number) => codes.numbers.push(number),
                None => codes.words.push(spelling.trim().to_owned()),
            }
        }
        codes
    }

    #[inline]
    pub fn has_word(&self, cell: &str) -> bool {
        self.words
            .iter()
            .any(|word| word.eq_ignore_ascii_case(cell))
    }

    #[inline]
    pub fn has_number(&self, cell: &str, decimal: Option<Decimal>) -> bool {
        if self.numbers.is_empty() {
            return false;
        }
        let number = match decimal {
            Some(decimal) => numbers::parse(cell, decimal),
            None => numbers::parse(cell, Decimal::Point).or(numbers::parse(cell, Decimal::Comma)),
        };
        number.is_some_and(|number| self.numbers.contains(&number))
    }
}
