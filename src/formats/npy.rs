//! NumPy's `.npy` arrays of numbers or text. Pickles are never read.

use crate::data::{Error, Result, text};
use npyz::{DType, Endianness, NpyHeader, Order, TypeChar};

/// NumPy itself refuses a longer header.
const MAX_HEADER: usize = 10_000;
/// The header's parser slows steeply with nesting, and a plain array's has one level.
const MAX_BRACKETS: usize = 6;
/// The bytes of the signature, the version and the header's length, in version 1 and later ones.
const SHORT_PREAMBLE: usize = 10;
const LONG_PREAMBLE: usize = 12;

pub struct Array<'a> {
    pub shape: Vec<usize>,
    /// For each axis, the distance between neighbours, in values.
    strides: Vec<usize>,
    kind: TypeChar,
    /// The bytes in a value.
    size: usize,
    is_big_endian: bool,
    data: &'a [u8],
}

impl<'a> Array<'a> {
    pub fn read(bytes: &'a [u8]) -> Result<Self> {
        let (header, data) = split_header(bytes)?;
        let header = parse_header(header, data)?;
        let DType::Plain(element) = header.dtype() else {
            return Err(not_plain());
        };
        let kind = element.type_char();
        let size = element.num_bytes().unwrap_or(0);
        if !is_supported(kind, size) {
            return Err(not_plain());
        }
        let shape: Vec<usize> = header
            .shape()
            .iter()
            .map(|&length| length as usize)
            .collect();
        let promised_bytes = shape.iter().copied().fold(size, usize::saturating_mul);
        if promised_bytes > data.len() {
            return Err(cut_short(data));
        }
        Ok(Self {
            strides: strides(&shape, header.order()),
            shape,
            kind,
            size,
            is_big_endian: element.endianness() == Endianness::Big,
            data,
        })
    }

    pub fn is_text(&self) -> bool {
        matches!(self.kind, TypeChar::UnicodeStr | TypeChar::ByteStr)
    }

    /// The numbers along the last axis, at these indexes on the others.
    pub fn numbers(&self, outer: &[usize]) -> Vec<f64> {
        let mut first = 0;
        for (index, stride) in outer.iter().zip(&self.strides) {
            first += index * stride;
        }
        let axis = outer.len();
        let indexes = (0..self.shape[axis]).map(|index| first + index * self.strides[axis]);
        // The two usual types get loops that do not ask for the type at each value.
        match (self.kind, self.size) {
            (TypeChar::Float, 4) if !self.is_big_endian => {
                let (values, _) = self.data.as_chunks();
                indexes
                    .map(|index| f32::from_le_bytes(values[index]).into())
                    .collect()
            }
            (TypeChar::Float, 8) if !self.is_big_endian => {
                let (values, _) = self.data.as_chunks();
                indexes
                    .map(|index| f64::from_le_bytes(values[index]))
                    .collect()
            }
            _ => indexes.map(|index| self.number(index)).collect(),
        }
    }

    /// The value at an index in the file's own order, as a label; empty if it is missing.
    pub fn label(&self, index: usize) -> String {
        let bytes = self.bytes(index);
        let text = match self.kind {
            TypeChar::UnicodeStr => bytes.chunks(4).map(|code| self.letter(code)).collect(),
            TypeChar::ByteStr => String::from_utf8_lossy(bytes).into_owned(),
            _ => number_label(self.number(index)),
        };
        text.trim_end_matches('\0').trim().to_owned()
    }

    fn bytes(&self, index: usize) -> &[u8] {
        &self.data[index * self.size..][..self.size]
    }

    /// Up to eight bytes as an unsigned integer.
    fn bits(&self, bytes: &[u8]) -> u64 {
        fn append(bits: u64, byte: &u8) -> u64 {
            bits << 8 | u64::from(*byte)
        }
        if self.is_big_endian {
            bytes.iter().fold(0, append)
        } else {
            bytes.iter().rev().fold(0, append)
        }
    }

    fn letter(&self, code: &[u8]) -> char {
        char::from_u32(self.bits(code) as u32).unwrap_or(char::REPLACEMENT_CHARACTER)
    }

    fn number(&self, index: usize) -> f64 {
        let bits = self.bits(self.bytes(index));
        match (self.kind, self.size) {
            (TypeChar::Float, 2) => half_precision(bits),
            (TypeChar::Float, 4) => f32::from_bits(bits as u32).into(),
            (TypeChar::Float, _) => f64::from_bits(bits),
            (TypeChar::Int, size) => {
                // Shifting down from the top of the word extends the sign.
                let unused = 64 - 8 * size;
                ((bits << unused) as i64 >> unused) as f64
            }
            _ => bits as f64,
        }
    }
}

/// The header and the data.
fn split_header(bytes: &[u8]) -> Result<(&[u8], &[u8])> {
    let length = match bytes.strip_prefix(b"\x93NUMPY") {
        Some(&[1, _, a, b, ..]) => usize::from(u16::from_le_bytes([a, b])) + SHORT_PREAMBLE,
        Some(&[_, _, a, b, c, d, ..]) => {
            (u32::from_le_bytes([a, b, c, d]) as usize).saturating_add(LONG_PREAMBLE)
        }
        _ => return Err(invalid("it does not start as one")),
    };
    if length > bytes.len() || length > MAX_HEADER {
        return Err(invalid("its header is cut or too long"));
    }
    Ok(bytes.split_at(length))
}

/// Hands the header to `npyz`, unless it is one that would make that hang or panic.
fn parse_header(header: &[u8], data: &[u8]) -> Result<NpyHeader> {
    let dictionary = &header[SHORT_PREAMBLE..];
    let brackets = dictionary
        .iter()
        .filter(|byte| b"([{".contains(byte))
        .count();
    if brackets > MAX_BRACKETS {
        return Err(not_plain());
    }
    // The parser multiplies the shape out, which must not overflow.
    if product_of_numbers(dictionary) > 1e18 {
        return Err(cut_short(data));
    }
    NpyHeader::from_reader(&without_long_suffixes(header)[..]).map_err(|cause| {
        let holds_objects = header.windows(3).any(|piece| piece == b"|O'");
        if holds_objects {
            return not_plain();
        }
        let cause: String = cause.to_string().chars().take(100).collect();
        invalid(&cause)
    })
}

/// Python 2 wrote a shape as `(2L, 4L)`.
fn without_long_suffixes(header: &[u8]) -> Vec<u8> {
    let mut header = header.to_vec();
    for index in LONG_PREAMBLE..header.len() {
        if header[index] == b'L' && header[index - 1].is_ascii_digit() {
            header[index] = b' ';
        }
    }
    header
}

/// The product of all runs of digits but zeros, which is at least the number of values.
fn product_of_numbers(text: &[u8]) -> f64 {
    let mut product = 1.0;
    for digits in text.split(|byte| !byte.is_ascii_digit()) {
        if let Ok(number) = fast_float2::parse::<f64, _>(digits) {
            product *= number.max(1.0);
        }
    }
    product
}

fn is_supported(kind: TypeChar, size: usize) -> bool {
    match kind {
        TypeChar::Float => matches!(size, 2 | 4 | 8),
        TypeChar::Int | TypeChar::Uint => matches!(size, 1 | 2 | 4 | 8),
        TypeChar::Bool => size == 1,
        TypeChar::UnicodeStr | TypeChar::ByteStr => size > 0,
        _ => false,
    }
}

fn strides(shape: &[usize], order: Order) -> Vec<usize> {
    let mut strides = Vec::new();
    for axis in 0..shape.len() {
        let faster_axes = match order {
            Order::C => &shape[axis + 1..],
            Order::Fortran => &shape[..axis],
        };
        strides.push(faster_axes.iter().product());
    }
    strides
}

fn number_label(number: f64) -> String {
    if number.is_nan() {
        return String::new();
    }
    // Adding zero turns -0 into 0.
    (number + 0.0).to_string()
}

/// An IEEE 754 number of 16 bits: a sign, 5 bits of exponent and 10 of fraction.
fn half_precision(bits: u64) -> f64 {
    let is_negative = bits >> 15 == 1;
    let exponent = (bits >> 10 & 0x1f) as i32;
    let fraction = (bits & 0x3ff) as f64;
    let magnitude = match exponent {
        0 => libm::ldexp(fraction, -24),
        31 if fraction == 0.0 => f64::INFINITY,
        31 => f64::NAN,
        _ => libm::ldexp(1024.0 + fraction, exponent - 25),
    };
    if is_negative { -magnitude } else { magnitude }
}

fn invalid(why: &str) -> Error {
    Error::input(format!("this is not a readable .npy file: {why}"))
        .hint("write it with `numpy.save`")
}

fn not_plain() -> Error {
    Error::input("the array holds objects, records or other values than plain numbers and text")
        .hint(
            "save numbers with `astype(float)`, and text with `astype(str)`; pickles are \
             never read",
        )
}

fn cut_short(data: &[u8]) -> Error {
    let bytes = text::count(data.len(), "byte");
    Error::input(format!(
        "the header promises more data than the {bytes} that follow it"
    ))
    .hint("the file is cut short or damaged; copy it again")
}
