//! One pass over the data rows, which keeps two numbers from each or says why not.

use std::ops::ControlFlow;

use super::layout::Layout;
use super::number::{Cell, Decimal, Readings};
use super::quoted;
use super::rows::{Delimiter, Row, Source};
use crate::failure::Failure;

const MOST_ROWS: usize = 10_000_000;
const SKIPS_SHOWN: usize = 5;
const SUMMARIES: [&str; 16] = [
    "total",
    "totals",
    "subtotal",
    "grand total",
    "sum",
    "mean",
    "average",
    "avg",
    "median",
    "sd",
    "stdev",
    "summe",
    "gesamt",
    "mittelwert",
    "moyenne",
    "totale",
];

/// The pairs in the two `columns`, and warnings.
pub fn read(
    source: &Source,
    layout: &Layout,
    columns: [usize; 2],
    decimal: Option<Decimal>,
) -> Result<(Vec<[f64; 2]>, Vec<String>), Failure> {
    let mut body = Body {
        source,
        layout,
        columns: columns.map(|index| Column {
            index,
            unit: layout.unit(index),
            ..Column::default()
        }),
        decimal,
        pairs: Vec::new(),
        skipped: Skipped::default(),
        summaries: Vec::new(),
        summaries_are_data: false,
        heading: None,
    };
    let failure = source.each_row(|row| match body.take(row) {
        Ok(()) => ControlFlow::Continue(()),
        Err(failure) => ControlFlow::Break(failure),
    });
    failure.map_or_else(|| body.finish(), Err)
}

#[derive(Default)]
struct Skipped {
    count: usize,
    reasons: Vec<String>,
}

impl Skipped {
    fn add(&mut self, line: usize, reason: impl FnOnce() -> String) {
        self.count += 1;
        if self.reasons.len() < SKIPS_SHOWN {
            self.reasons.push(format!("line {line} {}", reason()));
        }
    }

    fn summary(&self) -> String {
        let more = if self.count > self.reasons.len() {
            "; ..."
        } else {
            ""
        };
        let rows = if self.count == 1 { "row" } else { "rows" };
        format!(
            "skipped {} {rows}: {}{more}",
            self.count,
            self.reasons.join("; ")
        )
    }
}

/// A chosen column, with the first cell of each kind that bears on its decimal mark.
#[derive(Default)]
struct Column<'a> {
    index: usize,
    unit: &'a str,
    point: Option<String>,
    comma: Option<String>,
    ambiguous: Option<(Decimal, String)>,
    has_bare_hundreds: bool,
}

impl Column<'_> {
    fn note(&mut self, readings: Readings, row: &Row) {
        let example = || format!("{} on line {}", quoted(row.cell(self.index)), row.line);
        match (readings.proves(), readings.ambiguous_mark()) {
            (Some(Decimal::Point), _) => _ = self.point.get_or_insert_with(example),
            (Some(Decimal::Comma), _) => _ = self.comma.get_or_insert_with(example),
            (None, Some(mark))
                if self
                    .ambiguous
                    .as_ref()
                    .is_none_or(|(seen, _)| *seen == Decimal::Point && mark != *seen) =>
            {
                self.ambiguous = Some((mark, example()));
            }
            (None, Some(_)) => {}
            (None, None) => {
                let size = readings.under(Decimal::Point).unwrap_or(0.0).abs();
                self.has_bare_hundreds |= (100.0..1000.0).contains(&size);
            }
        }
    }

    /// The mark that this column proves, else the one that the file proves.
    fn decimal(&self, layout: &Layout, delimiter: Delimiter) -> Result<Decimal, Failure> {
        let cause = match (&self.point, &self.comma, &self.ambiguous, &layout.marks[..]) {
            (Some(point), Some(comma), ..) => {
                format!(
                    "{} mixes decimal marks: {point} and {comma}",
                    layout.describe(self.index)
                )
            }
            (None, Some(_), ..) => return Ok(Decimal::Comma),
            (Some(_), ..) | (_, _, None, _) => return Ok(Decimal::Point),
            (.., &[mark]) => return Ok(mark),
            // Three decimals are far commoner than points between thousands, except in a file
            // with semicolons or in a column such as 500, 1.000, 1.500.
            (.., Some((Decimal::Point, _)), [])
                if delimiter != Delimiter::Semicolon && !self.has_bare_hundreds =>
            {
                return Ok(Decimal::Point);
            }
            (.., Some((_, example)), _) => {
                format!("{example} is ambiguous: its mark could be decimal or separate thousands")
            }
        };
        Err(Failure::input(
            cause,
            "give --decimal point or --decimal comma",
        ))
    }
}

struct Body<'a> {
    source: &'a Source<'a>,
    layout: &'a Layout,
    columns: [Column<'a>; 2],
    decimal: Option<Decimal>,
    pairs: Vec<[Readings; 2]>,
    skipped: Skipped,
    /// The lines of the last pairs, where they are labelled as totals or averages.
    summaries: Vec<usize>,
    summaries_are_data: bool,
    /// The line of a new header among the data.
    heading: Option<usize>,
}

impl Body<'_> {
    fn take(&mut self, row: &Row) -> Result<(), Failure> {
        if row.line < self.layout.first_line {
            return Ok(());
        }
        self.source.check_quotes(row)?;
        if row.is_comment() {
            if row.count(Cell::is_number) > 0 {
                self.skipped.add(row.line, || "is a comment".into());
            }
            return Ok(());
        }
        if !self.is_aligned(row)? {
            let (found, usual) = (row.width(), self.layout.width());
            self.skipped
                .add(row.line, || format!("has {found} cells, not {usual}"));
            return Ok(());
        }
        let Some(x) = self.number(0, row)? else {
            return Ok(());
        };
        let Some(y) = self.number(1, row)? else {
            return Ok(());
        };
        if let Some(line) = self.heading {
            return Err(Failure::input(
                format!("a second table starts on line {line}"),
                format!(
                    "keep one table in the file, or give --skip {} to read the second",
                    line - 1
                ),
            ));
        }
        if self.pairs.len() == MOST_ROWS {
            return Err(Failure::input(
                format!("the table is over the limit of {MOST_ROWS} rows"),
                "thin or average the rows first",
            ));
        }
        self.columns[0].note(x, row);
        self.columns[1].note(y, row);
        self.pairs.push([x, y]);
        if row.cells().any(is_summary) {
            self.summaries.push(row.line);
        } else {
            self.summaries_are_data |= !self.summaries.is_empty();
        }
        Ok(())
    }

    /// Whether the row's cells can be trusted to lie in their columns.
    fn is_aligned(&self, row: &Row) -> Result<bool, Failure> {
        let width = self.layout.header().map_or(self.layout.width(), Row::width);
        match self.source.delimiter {
            Delimiter::Space => {
                let cells = row.cells().take_while(|cell| *cell != "#").count();
                Ok(cells == width || row.width() == width)
            }
            Delimiter::Comma
                if row.width() > width
                    && row.count(Cell::is_number) > self.layout.numeric().count() =>
            {
                Err(Failure::input(
                    format!(
                        "line {} has {} cells, not {width}: a comma may have split a number",
                        row.line,
                        row.width()
                    ),
                    "quote numbers that hold commas, or save the file with semicolons or tabs",
                ))
            }
            _ => Ok(true),
        }
    }

    /// The number for `axis`, or `None` once the row is counted as skipped.
    fn number(&mut self, axis: usize, row: &Row) -> Result<Option<Readings>, Failure> {
        let Column {
            index, unit: usual, ..
        } = self.columns[axis];
        let text = row.cell(index);
        let is_well_formed = |readings: Readings| {
            self.decimal
                .is_none_or(|mark| readings.under(mark).is_some())
        };
        match Cell::new(text) {
            Cell::Number(readings, unit) if unit == usual && is_well_formed(readings) => {
                return Ok(Some(readings));
            }
            Cell::Number(readings, unit)
                if unit.is_empty() && readings.under(Decimal::Point) == Some(0.0) =>
            {
                return Ok(Some(readings));
            }
            Cell::Number(_, unit) if unit != usual && !unit.is_empty() && !usual.is_empty() => {
                return Err(Failure::input(
                    format!(
                        "{} mixes units: {} on line {} is not in {}",
                        self.layout.describe(index),
                        quoted(text),
                        row.line,
                        quoted(usual)
                    ),
                    "convert the column to one unit, or choose other columns with --x and --y",
                ));
            }
            _ => {}
        }
        if !self.pairs.is_empty() && self.is_new_header(row) {
            self.heading.get_or_insert(row.line);
        }
        self.skipped.add(row.line, || match text {
            "" => format!("has nothing in {}", self.layout.describe(index)),
            _ => format!("has {} in {}", quoted(text), self.layout.describe(index)),
        });
        Ok(None)
    }

    fn is_new_header(&self, row: &Row) -> bool {
        let names_both = self
            .columns
            .iter()
            .all(|column| Cell::new(row.cell(column.index)) == Cell::Text);
        names_both
            && self
                .layout
                .header()
                .is_none_or(|header| row.after_gap && !header.cells().eq(row.cells()))
    }

    fn finish(mut self) -> Result<(Vec<[f64; 2]>, Vec<String>), Failure> {
        // Such a label marks a summary only in a few rows at the very end.
        if !self.summaries_are_data && 2 * self.summaries.len() < self.pairs.len() {
            self.pairs.truncate(self.pairs.len() - self.summaries.len());
            for &line in &self.summaries {
                self.skipped.add(line, || "is a total or an average".into());
            }
        }
        if self.pairs.is_empty() {
            return Err(Failure::input(
                format!(
                    "no row has numbers for both x and y; {}",
                    self.skipped.summary()
                ),
                "choose numeric columns with --x and --y (dates and times are not numbers), and check --decimal",
            ));
        }
        let mark = |column: &Column| {
            self.decimal
                .map_or_else(|| column.decimal(self.layout, self.source.delimiter), Ok)
        };
        let marks = [mark(&self.columns[0])?, mark(&self.columns[1])?];
        let mut warnings = Vec::new();
        if self.skipped.count > 0 {
            warnings.push(self.skipped.summary());
        }
        for column in self.columns.iter().filter(|column| !column.unit.is_empty()) {
            let (name, unit) = (self.layout.describe(column.index), quoted(column.unit));
            warnings.push(format!(
                "read {name} in its unit {unit}, without converting it"
            ));
        }
        let settle = |[x, y]: [Readings; 2]| Some([x.under(marks[0])?, y.under(marks[1])?]);
        Ok((
            self.pairs.into_iter().filter_map(settle).collect(),
            warnings,
        ))
    }
}

fn is_summary(cell: &str) -> bool {
    let label = cell.trim_end_matches(':');
    SUMMARIES
        .iter()
        .any(|word| label.eq_ignore_ascii_case(word))
}
