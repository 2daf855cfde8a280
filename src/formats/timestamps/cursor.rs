//! Takes a date or a time apart from the left.

/// What is left to read.
pub struct Cursor<'a>(&'a [u8]);

/// A number, and how many digits it was written with.
#[derive(Clone, Copy)]
pub struct Digits {
    pub value: u64,
    pub count: usize,
}

impl<'a> Cursor<'a> {
    pub fn new(text: &'a [u8]) -> Self {
        Self(text)
    }

    pub fn remaining(&self) -> usize {
        self.0.len()
    }

    /// In any case.
    pub fn starts_with(&self, prefix: &[u8]) -> bool {
        let start = self.0.get(..prefix.len());
        start.is_some_and(|start| start.eq_ignore_ascii_case(prefix))
    }

    pub fn take_while(&mut self, is_wanted: impl Fn(&u8) -> bool) -> &'a [u8] {
        let length = self.0.iter().take_while(|byte| is_wanted(byte)).count();
        let (taken, rest) = self.0.split_at(length);
        self.0 = rest;
        taken
    }

    /// Passes `word`, in any case, if it comes next.
    pub fn skip(&mut self, word: &str) -> bool {
        let is_next = self.starts_with(word.as_bytes());
        if is_next {
            self.0 = &self.0[word.len()..];
        }
        is_next
    }

    /// Passes the first of `words` that comes next, if any does.
    pub fn skip_any(&mut self, words: &[&str]) -> bool {
        words.iter().any(|word| self.skip(word))
    }

    pub fn skip_spaces(&mut self) {
        while self.skip_any(&[" ", "\u{a0}", "\u{202f}"]) {}
    }

    /// Takes all the digits that come next, which must be from one to `most`.
    pub fn digits(&mut self, most: usize) -> Option<Digits> {
        let digits = self.take_while(u8::is_ascii_digit);
        if digits.is_empty() || digits.len() > most {
            return None;
        }
        let mut value = 0;
        for digit in digits {
            value = value * 10 + u64::from(digit - b'0');
        }
        Some(Digits {
            value,
            count: digits.len(),
        })
    }
}
