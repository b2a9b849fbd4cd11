//! Bytes to text with `\n` at the ends of lines.

use std::borrow::Cow;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

use crate::failure::Failure;

const SIGNATURES: [(&[u8], &str); 7] = [
    (b"PK\x03\x04", "a workbook or a zip archive"),
    (b"\xd0\xcf\x11\xe0", "an Excel workbook"),
    (b"\x1f\x8b", "compressed with gzip"),
    (b"%PDF-", "a PDF"),
    (b"\x93NUMPY", "a NumPy array"),
    (b"\xff\xfe\0\0", "in UTF-32"),
    (b"\0\0\xfe\xff", "in UTF-32"),
];

pub fn encoding(label: &str) -> Result<&'static Encoding, String> {
    let find = |label: &str| Encoding::for_label_no_replacement(label.as_bytes());
    find(label)
        .or_else(|| find(&label.replace('-', "")))
        .ok_or_else(|| "expected a name such as utf-8, utf-16le, windows-1251 or shift_jis".into())
}

/// The text, and whether its code page is a guess. Digits are the same in all of them.
pub fn text<'a>(
    bytes: &'a [u8],
    given: Option<&'static Encoding>,
) -> Result<(Cow<'a, str>, bool), Failure> {
    let not_text = |what: &str| {
        Failure::input(
            format!("the file is {what}, not a text table"),
            "save the table as CSV in UTF-8",
        )
    };
    if let Some((_, what)) = SIGNATURES
        .iter()
        .find(|(start, _)| bytes.starts_with(start))
    {
        return Err(not_text(what));
    }
    let encoding = given.unwrap_or_else(|| detect(bytes));
    // A byte-order mark overrides the encoding passed here.
    let (text, used, _) = encoding.decode(bytes);
    let start = &text[..text.floor_char_boundary(4096)];
    let controls = start
        .chars()
        .filter(|c| c.is_ascii_control() && !c.is_whitespace())
        .count();
    if controls > 2 && controls > start.len() / 25 {
        return Err(not_text("binary"));
    }
    let text = if text.contains('\r') {
        text.replace("\r\r\n", "\n")
            .replace("\r\n", "\n")
            .replace('\r', "\n")
            .into()
    } else {
        text
    };
    Ok((text, given.is_none() && used == WINDOWS_1252))
}

fn detect(bytes: &[u8]) -> &'static Encoding {
    let start = &bytes[..bytes.len().min(4096)];
    let zeros = |offset| {
        start
            .iter()
            .skip(offset)
            .step_by(2)
            .filter(|&&byte| byte == 0)
            .count()
    };
    if zeros(1) > start.len() / 5 {
        return UTF_16LE;
    }
    if zeros(0) > start.len() / 5 {
        return UTF_16BE;
    }
    // A stray byte does not make a UTF-8 file something else.
    let (mut valid, mut invalid) = (0, 0);
    for chunk in bytes.utf8_chunks() {
        valid += chunk
            .valid()
            .bytes()
            .filter(|byte| !byte.is_ascii())
            .count();
        invalid += chunk.invalid().len();
    }
    if valid >= 2 * invalid {
        UTF_8
    } else {
        WINDOWS_1252
    }
}
