//! NumPy's `.npy` arrays of numbers or text. Pickles are never read.

use crate::data::{Error, Result, text};
use npyz::{DType, Endianness, NpyHeader, Order, TypeChar};

/// NumPy itself refuses a longer header.
const MAX_HEADER: usize = 10_000;
/// The header's parser slows steeply with nesting, and a plain array's has one level.
const MAX_BRACKETS: usize = 6;

pub struct Array<'a> {
    pub shape: Vec<usize>,
    /// For each axis, the distance between neighbours, in values.
    strides: Vec<usize>,
    kind: TypeChar,
    size: usize,
    big_endian: bool,
    data: &'a [u8],
}

impl<'a> Array<'a> {
    pub fn read(bytes: &'a [u8]) -> Result<Self> {
        let invalid = |why: String| {
            Error::input(format!("this is not a readable .npy file: {why}"))
                .hint("write it with `numpy.save`")
        };
        let length = match bytes.strip_prefix(b"\x93NUMPY") {
            Some(&[1, _, a, b, ..]) => 10 + usize::from(u16::from_le_bytes([a, b])),
            Some(&[_, _, a, b, c, d, ..]) => {
                (u32::from_le_bytes([a, b, c, d]) as usize).saturating_add(12)
            }
            _ => return Err(invalid("it does not start as one".to_owned())),
        };
        let (head, data) = bytes
            .split_at_checked(length)
            .filter(|_| length <= MAX_HEADER)
            .ok_or_else(|| invalid("its header is cut or too long".to_owned()))?;
        let plain = || {
            Error::input(
                "the array holds objects, records or other values than plain numbers and text",
            )
            .hint("save it with `astype(float)`; pickles are never read")
        };
        if head[10..]
            .iter()
            .filter(|byte| b"([{".contains(byte))
            .count()
            > MAX_BRACKETS
        {
            return Err(plain());
        }
        // The parser multiplies the shape out, so one that overflows must not reach it.
        let numbers = head[10..]
            .split(|byte| !byte.is_ascii_digit())
            .filter_map(|digits| std::str::from_utf8(digits).ok()?.parse::<f64>().ok());
        let too_large = || {
            Error::input(format!(
                "the header promises more data than the {} that follow it",
                text::count(data.len(), "byte")
            ))
            .hint("the file is cut short or damaged; copy it again")
        };
        if numbers.map(|number| number.max(1.0)).product::<f64>() > 1e18 {
            return Err(too_large());
        }
        let header = NpyHeader::from_reader(head).map_err(|cause| {
            if head.windows(3).any(|piece| piece == b"|O'") {
                plain()
            } else {
                invalid(cause.to_string().chars().take(100).collect())
            }
        })?;
        let DType::Plain(element) = header.dtype() else {
            return Err(plain());
        };
        let (kind, size) = (element.type_char(), element.num_bytes().unwrap_or(0));
        if !matches!(
            (kind, size),
            (TypeChar::Float, 2 | 4 | 8)
                | (TypeChar::Int | TypeChar::Uint, 1 | 2 | 4 | 8)
                | (TypeChar::Bool, 1)
                | (TypeChar::UnicodeStr | TypeChar::ByteStr, 1..)
        ) {
            return Err(plain());
        }
        let shape: Vec<usize> = header
            .shape()
            .iter()
            .map(|&length| length as usize)
            .collect();
        if shape
            .iter()
            .fold(size, |bytes, &length| bytes.saturating_mul(length))
            > data.len()
        {
            return Err(too_large());
        }
        let stride = |axis: usize| {
            if header.order() == Order::C {
                &shape[axis + 1..]
            } else {
                &shape[..axis]
            }
            .iter()
            .product()
        };
        Ok(Self {
            strides: (0..shape.len()).map(stride).collect(),
            shape,
            kind,
            size,
            big_endian: element.endianness() == Endianness::Big,
            data,
        })
    }

    pub fn is_text(&self) -> bool {
        matches!(self.kind, TypeChar::UnicodeStr | TypeChar::ByteStr)
    }

    /// The numbers along the last axis, at a place on the others.
    pub fn numbers(&self, place: &[usize]) -> Vec<f64> {
        let first: usize = place
            .iter()
            .zip(&self.strides)
            .map(|(index, stride)| index * stride)
            .sum();
        let indexes =
            (0..self.shape[place.len()]).map(|index| first + index * self.strides[place.len()]);
        match (self.kind, self.size, self.big_endian) {
            (TypeChar::Float, 4, false) => indexes
                .map(|index| f32::from_le_bytes(self.data.as_chunks().0[index]).into())
                .collect(),
            (TypeChar::Float, 8, false) => indexes
                .map(|index| f64::from_le_bytes(self.data.as_chunks().0[index]))
                .collect(),
            _ => indexes.map(|index| self.number(index)).collect(),
        }
    }

    fn bits(&self, bytes: &[u8]) -> u64 {
        let shift = |bits: u64, byte: &u8| bits << 8 | u64::from(*byte);
        if self.big_endian {
            bytes.iter().fold(0, shift)
        } else {
            bytes.iter().rev().fold(0, shift)
        }
    }

    fn number(&self, index: usize) -> f64 {
        let bits = self.bits(&self.data[index * self.size..][..self.size]);
        match (self.kind, self.size) {
            (TypeChar::Float, 2) => half(bits),
            (TypeChar::Float, 4) => f32::from_bits(bits as u32).into(),
            (TypeChar::Float, _) => f64::from_bits(bits),
            (TypeChar::Int, size) => ((bits << (64 - 8 * size)) as i64 >> (64 - 8 * size)) as f64,
            _ => bits as f64,
        }
    }

    /// The value at a place in the file's own order, as a label; empty if it is missing.
    pub fn label(&self, index: usize) -> String {
        let bytes = &self.data[index * self.size..][..self.size];
        let text: String = match self.kind {
            TypeChar::UnicodeStr => bytes
                .chunks(4)
                .map(|letter| {
                    char::from_u32(self.bits(letter) as u32).unwrap_or(char::REPLACEMENT_CHARACTER)
                })
                .collect(),
            TypeChar::ByteStr => String::from_utf8_lossy(bytes).into_owned(),
            _ => Some(self.number(index))
                .filter(|number| !number.is_nan())
                .map(|number| (number + 0.0).to_string())
                .unwrap_or_default(),
        };
        text.trim_end_matches('\0').trim().to_owned()
    }
}

/// An IEEE 754 number of 16 bits.
fn half(bits: u64) -> f64 {
    let (exponent, fraction) = ((bits >> 10 & 31) as i32, (bits & 1023) as f64);
    let size = match exponent {
        0 => libm::ldexp(fraction, -24),
        31 => {
            if fraction == 0.0 {
                f64::INFINITY
            } else {
                f64::NAN
            }
        }
        _ => libm::ldexp(1024.0 + fraction, exponent - 25),
    };
    if bits >> 15 == 1 { -size } else { size }
}
