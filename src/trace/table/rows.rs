//! Lines as rows of cells. `csv_core` splits them; it is fed a cell at a time, so that padding
//! outside quotes can be told from spaces within them.

use csv_core::{ReadFieldResult, Reader, ReaderBuilder};

use crate::text::Diagnostic;
use crate::trace::stream::{MAX_EVENT_BYTES, TextPosition, TextStream};

/// As many as a spreadsheet has.
pub(super) const MAX_COLUMNS: usize = 16_384;

/// Why a line cannot be split into cells.
#[derive(Debug, thiserror::Error)]
enum SplitError {
    #[error("text follows a closing quote: write a quote within quotes twice")]
    TextAfterQuote,
    #[error("the row has more than the limit of {MAX_COLUMNS} cells")]
    TooManyCells,
}

#[derive(Default)]
pub(super) struct Row {
    pub(super) cells: Vec<String>,
    pub(super) place: TextPosition,
    pub(super) ending: RowEnding,
    pub(super) bytes: usize,
}

#[derive(Clone, Copy, Default, PartialEq)]
pub(super) enum RowEnding {
    #[default]
    Line,
    /// The file ends after a closing quote.
    Quote,
    /// The file ends in a cell without quotes, which may or may not be whole.
    Bare,
    /// The file ends within quotes.
    Open,
}

impl Row {
    pub(super) fn cell(&self, column: usize) -> &str {
        self.cells.get(column).map_or("", String::as_str)
    }
}

pub(super) struct Rows {
    splitter: Reader,
    separator: char,
    /// The cell so far, and whether it opened with a quote.
    cell: Option<(Vec<u8>, bool)>,
}

impl Rows {
    pub(super) fn new(separator: u8) -> Self {
        let splitter = ReaderBuilder::new().delimiter(separator).build();
        Self { splitter, separator: separator.into(), cell: None }
    }

    /// The cells of a row that is all on `line`.
    pub(super) fn split(separator: u8, line: &str) -> Option<Vec<String>> {
        let mut row = Row::default();
        Self::new(separator).feed(line, &mut row).ok()?.then_some(row.cells)
    }

    /// The next row, other than blank lines and those that `is_remark`.
    pub(super) fn next(
        &mut self,
        source: &mut TextStream,
        is_remark: impl Fn(&str) -> bool,
    ) -> Result<Option<Row>, Diagnostic> {
        let mut row = Row::default();
        while let Some(line) = source.take_line()? {
            let first = self.cell.is_none();
            if first && (line.text.trim().is_empty() || is_remark(line.text.trim())) {
                continue;
            } else if first {
                row.place = line.place;
            }
            row.place.guessed.extend(line.place.guessed);
            row.bytes += line.text.len() + 1;
            if row.bytes > MAX_EVENT_BYTES {
                return Err(row.place.too_long().note("is a quote never closed?"));
            }
            let whole = self.feed(&line.text, &mut row).map_err(|cause| row.place.error(cause))?;
            row.ending = match (whole, line.ended) {
                (true, true) => RowEnding::Line,
                (true, false) if line.text.trim_end().ends_with('"') => RowEnding::Quote,
                (true, false) => RowEnding::Bare,
                // Over several lines it may be a stray quote, which has swallowed the rows after it.
                (false, false) if first => RowEnding::Open,
                (false, _) => continue,
            };
            self.cell = None;
            return Ok(Some(row));
        }
        match self.cell {
            Some(_) => Err(row.place.error("a quote in this row is never closed")),
            None => Ok(None),
        }
    }

    /// Adds the cells of `line` to `row`, and says whether that ends it.
    fn feed(&mut self, line: &str, row: &mut Row) -> Result<bool, SplitError> {
        let separator = self.separator;
        let is_padding = |c: char| (c.is_whitespace() || c == '\u{feff}') && c != separator;
        let line = format!("{line}\n");
        let (mut rest, mut output) = (line.as_str(), vec![0; line.len()]);
        while row.cells.len() < MAX_COLUMNS {
            if self.cell.is_none() {
                rest = rest.trim_start_matches(|c| c != '\n' && is_padding(c));
            }
            let (cell, quoted) = self.cell.get_or_insert((Vec::new(), rest.starts_with('"')));
            let (result, read, written) = self.splitter.read_field(rest.as_bytes(), &mut output);
            cell.extend_from_slice(&output[..written]);
            let ReadFieldResult::Field { record_end } = result else { return Ok(false) };
            let (raw, after) = (&rest[..read - 1], &rest[read..]);
            let unpadded = raw.trim_end_matches(is_padding);
            if *quoted && !unpadded.ends_with('"') {
                return Err(SplitError::TextAfterQuote);
            }
            cell.truncate(cell.len().saturating_sub(raw.len() - unpadded.len()));
            row.cells.push(String::from_utf8_lossy(cell).into_owned());
            (self.cell, rest) = (None, after);
            if record_end {
                return Ok(true);
            }
        }
        Err(SplitError::TooManyCells)
    }
}
