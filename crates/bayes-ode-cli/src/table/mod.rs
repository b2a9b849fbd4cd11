//! Two columns of numbers from a text table, as people and spreadsheets save them.
//!
//! Bytes are decoded, split into rows, searched for a header and numeric columns, and read.
//! What cannot be told from the file is refused, never guessed. docs/tables.md has the rules.

mod body;
mod decode;
mod layout;
mod number;
mod rows;
#[cfg(test)]
mod tests;

use std::path::Path;

use crate::console::clipped;
use crate::failure::Failure;
use crate::files;
use layout::Layout;
use number::Decimal;
use rows::Delimiter;

const MOST_MEGABYTES: u64 = 256;

/// The options of a command that reads a table, for `#[command(flatten)]`.
#[derive(Debug, Clone, Default, clap::Args)]
pub struct TableArgs {
    /// Column of x, by name or number from 1 [default: the first numeric one]
    #[arg(long, value_name = "COLUMN", help_heading = "Table")]
    x: Option<String>,

    /// Column of y, by name or number from 1 [default: the next numeric one]
    #[arg(long, value_name = "COLUMN", help_heading = "Table")]
    y: Option<String>,

    /// What separates the cells [default: detected]
    #[arg(long, value_enum, help_heading = "Table")]
    delimiter: Option<Delimiter>,

    /// The decimal mark [default: detected]
    #[arg(long, value_enum, value_name = "MARK", help_heading = "Table")]
    decimal: Option<Decimal>,

    /// Text encoding, such as windows-1251 or shift_jis [default: detected]
    #[arg(long, value_name = "NAME", value_parser = decode::encoding, help_heading = "Table")]
    encoding: Option<&'static encoding_rs::Encoding>,

    /// Ignore this many lines at the top of the file
    #[arg(long, value_name = "LINES", help_heading = "Table")]
    skip: Option<usize>,
}

/// At least one pair of finite numbers, sorted by x and then y. Repeated x are kept.
#[derive(Debug)]
pub struct Table {
    pub x: Vec<f64>,
    pub y: Vec<f64>,
    /// The header's name for the column, or else `x`.
    pub x_name: String,
    /// The header's name for the column, or else `y`.
    pub y_name: String,
    /// Skipped rows and choices made for the user. Pass each to `Report::warn`.
    pub warnings: Vec<String>,
}

impl TableArgs {
    /// Reads the file at `path`, or standard input for `-`.
    pub fn read(&self, path: &Path) -> Result<Table, Failure> {
        self.parse(&files::read(path, MOST_MEGABYTES)?)
    }

    fn parse(&self, bytes: &[u8]) -> Result<Table, Failure> {
        let (text, guessed_encoding) = decode::text(bytes, self.encoding)?;
        let source = rows::Source::new(&text, self.skip.unwrap_or(0), self.delimiter)?;
        let layout = Layout::of(&source)?;
        let columns = layout.choose(self.x.as_deref(), self.y.as_deref())?;
        let (mut points, mut warnings) = body::read(&source, &layout, columns, self.decimal)?;

        let had_choice = columns[0].max(columns[1]) > 1 || layout.numeric().count() > 2;
        if had_choice && (self.x.is_none() || self.y.is_none()) {
            let [x, y] = columns.map(|column| layout.describe(column));
            warnings.push(format!(
                "took {x} as x and {y} as y; --x and --y choose others"
            ));
        }
        let name = |axis: usize| {
            layout
                .name(columns[axis])
                .unwrap_or(["x", "y"][axis])
                .to_owned()
        };
        let (x_name, y_name) = (name(0), name(1));
        if guessed_encoding && !(x_name.is_ascii() && y_name.is_ascii()) {
            warnings.push(format!(
                "the file is not UTF-8; if the names {} and {} look wrong, give --encoding",
                quoted(&x_name),
                quoted(&y_name)
            ));
        }
        points.sort_unstable_by(|a, b| a[0].total_cmp(&b[0]).then(a[1].total_cmp(&b[1])));
        let (x, y) = points.into_iter().map(|[x, y]| (x, y)).unzip();
        Ok(Table {
            x,
            y,
            x_name,
            y_name,
            warnings,
        })
    }
}

/// A piece of the file, for a message.
fn quoted(text: &str) -> String {
    format!("`{}`", clipped(text, 40))
}
