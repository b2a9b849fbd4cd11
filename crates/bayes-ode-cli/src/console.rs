//! The standard streams. Unlike `println!`, nothing here panics on a closed pipe.

use std::io::{self, BufWriter, IsTerminal, Write};

use crate::failure::Failure;

/// Writes a result. A reader that has seen enough, such as `head`, is not a failure.
pub fn to_stdout(write: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<(), Failure> {
    let mut out = BufWriter::with_capacity(1 << 16, io::stdout().lock());
    match write(&mut out).and_then(|()| out.flush()) {
        Err(error) if error.kind() != io::ErrorKind::BrokenPipe => Err(Failure::input(
            format!("cannot write the result: {error}"),
            "send standard output somewhere that has room and can be written",
        )),
        _ => Ok(()),
    }
}

/// Writes a line to standard error; if that fails there is nowhere left to say so.
pub fn to_stderr(text: &str) {
    let _ = writeln!(io::stderr(), "{text}");
}

/// Tells the user something that does not bear on the result's quality.
pub fn note(text: &str) {
    to_stderr(&format!("note: {}", printable(text)));
}

pub fn stderr_has_colour() -> bool {
    io::stderr().is_terminal()
        && std::env::var_os("NO_COLOR").is_none_or(|value| value.is_empty())
        && std::env::var_os("TERM").is_some_and(|name| name != "dumb")
}

/// The text on one line, without the characters that steer a terminal or that XML forbids.
pub fn printable(text: &str) -> String {
    let replace = |c: char| match c {
        '\t' | '\n' | '\r' | '\u{2028}' | '\u{2029}' => ' ',
        '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}' | '\u{fffe}' | '\u{ffff}' => '\u{fffd}',
        c if c.is_control() => '\u{fffd}',
        c => c,
    };
    text.chars().map(replace).collect()
}

/// [`printable`], with the middle left out of text longer than `limit` characters.
pub fn clipped(text: &str, limit: usize) -> String {
    let length = text.chars().count();
    if length <= limit {
        return printable(text);
    }
    let tail = limit / 3;
    let start: String = text.chars().take(limit - tail - 1).collect();
    let end: String = text.chars().skip(length - tail).collect();
    printable(&format!("{start}…{end}"))
}
