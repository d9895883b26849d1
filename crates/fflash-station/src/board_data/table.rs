//! A CSV file with a row of values for each board.

use std::collections::HashMap;
use std::fmt::Display;
use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use fflash_core::image::decode_text;
use fflash_core::{ExitCode, Failure, Image, printable};

use super::Column;
use super::field::Kind;
use super::used_rows::{UsedRows, Values};
use crate::files::check_writable;
use crate::spreadsheet::{self, column_name};

const MAX_BYTES: u64 = 16 << 20;
/// The first cell of a line that sums up the rows above it.
const FOOTERS: [&str; 12] = [
    "subtotal",
    "total",
    "totals",
    "grand_total",
    "sum",
    "summe",
    "average",
    "avg",
    "mean",
    "count",
    "min",
    "max",
];

/// The line of a row that lacks the label that most rows have. `first_columns` has each row's line
/// and its first column with a value; the columns in `places` hold data, not labels.
fn unlabelled_row(first_columns: &[(usize, usize)], places: &[usize]) -> Option<usize> {
    let labels = first_columns.iter().map(|&(_, column)| column).min()?;
    let (with, without): (Vec<&_>, Vec<&_>) = first_columns.iter().partition(|it| it.1 == labels);
    let is_odd = !places.contains(&labels) && with.len() >= without.len().max(2);
    without.first().filter(|_| is_odd).map(|it| it.0)
}

/// Gives out the rows of a CSV file in order, none of them twice. The file is never changed:
/// `FILE.used` beside it lists the rows that were given.
#[derive(Clone, Debug)]
pub struct Table {
    path: PathBuf,
    columns: Vec<Column>,
    /// How many rows were used when the last was given from here.
    given: Arc<AtomicUsize>,
}

/// The values of one board.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Row {
    /// Its number among the rows, from 1.
    pub number: usize,
    /// The text of each column that is used, by the column's name.
    pub values: Values,
    /// Those values as words of flash.
    pub words: Image,
}

/// The cells of the columns that are used.
struct Sheet {
    /// A semicolon in any file that has decimal commas.
    delimiter: u8,
    /// Each with its line in the file.
    rows: Vec<(usize, Vec<String>)>,
}

impl Table {
    /// Checks that the file at `path` has `columns` and an unused row, and that every value fits.
    pub fn open(path: impl Into<PathBuf>, columns: Vec<Column>) -> Result<Self, Failure> {
        let table = Self { path: path.into(), columns, given: Arc::default() };
        if table.columns.is_empty() {
            return Err(table.failure("no column is used").help("name one with --field."));
        }
        let sheet = table.read()?;
        (0..sheet.rows.len()).try_for_each(|index| table.row(&sheet, index).map(drop))?;
        table.peek()?;
        check_writable("the list of used rows", &Self::used_rows_file(&table.path))?;
        Ok(table)
    }

    /// The columns that go into flash.
    pub fn columns(&self) -> &[Column] {
        &self.columns
    }

    /// The file that lists the used rows of the table at `path`.
    pub fn used_rows_file(path: &Path) -> PathBuf {
        // A link must not lead to a second list.
        let target = path.is_symlink().then(|| path.canonicalize().ok()).flatten();
        target.as_deref().unwrap_or(path).with_added_extension("used")
    }

    /// The next row, without taking it.
    pub fn peek(&self) -> Result<Row, Failure> {
        self.next(&UsedRows::read(&Self::used_rows_file(&self.path))?)
    }

    /// Takes the next row. That it is used is on disk before this returns.
    pub fn reserve(&self) -> Result<Row, Failure> {
        let mut used = UsedRows::lock(&Self::used_rows_file(&self.path))?;
        let row = self.next(&used)?;
        used.add(&row.values)?;
        self.given.fetch_max(row.number, Ordering::SeqCst);
        Ok(row)
    }

    /// A warning for each column of bytes, such as network addresses, in which a value repeats.
    pub(crate) fn repeated_addresses(&self) -> Vec<String> {
        // A file that cannot be read is for the next board to report.
        let Ok(sheet) = self.read() else { return Vec::new() };
        let columns = self.columns.iter().enumerate();
        let repeat = |(index, Column { name, field }): (usize, &Column)| {
            let mut lines = HashMap::new();
            let (first, again) = sheet.rows.iter().find_map(|(line, cells)| {
                let words = field.encode(&cells[index], sheet.delimiter).ok()?;
                Some((lines.insert(words, line)?, line))
            })?;
            let cause = format!(
                "lines {first} and {again} have the same `{name}`, so two boards get the same value"
            );
            Some(self.failure(cause).message)
        };
        columns.filter(|(_, it)| it.field.kind() == Some(Kind::Bytes)).filter_map(repeat).collect()
    }

    fn next(&self, used: &UsedRows) -> Result<Row, Failure> {
        let (sheet, count) = (self.read()?, used.rows.len());
        let list = Self::used_rows_file(&self.path);
        let list = list.display();
        if count < self.given.load(Ordering::SeqCst) {
            return Err(self
                .failure(format!("some used rows are no longer listed in {list}"))
                .help("restore that file, or start a new data file under another name."));
        }
        // Rows are counted, so one that moved would be given again.
        let is_moved = |&(index, old): &(usize, &Values)| {
            !sheet.rows.get(index).is_some_and(|(_, cells)| self.is_same(old, cells, &sheet))
        };
        if let Some((index, _)) = used.rows.iter().enumerate().find(is_moved) {
            let cause = format!(
                "row {} has changed since it was used; {list} has its old values",
                index + 1
            );
            return Err(self.failure(cause).help(
                "leave used rows as they are and add new ones at the end, or start a new data \
                 file under another name.",
            ));
        }
        if count == sheet.rows.len() {
            let cause = format!("no row is left; {count} are used");
            return Err(self.failure(cause).help("add rows at the end of the file."));
        }
        self.row(&sheet, count)
    }

    /// Whether `cells` hold the `old` values, perhaps spelled as a spreadsheet prefers.
    fn is_same(&self, old: &Values, cells: &[String], sheet: &Sheet) -> bool {
        self.columns.iter().zip(cells).all(|(column, cell)| {
            let old = old.iter().find(|(name, _)| column_name(name) == column_name(&column.name));
            old.is_none_or(|(_, old)| {
                let new = || column.field.encode(cell, sheet.delimiter);
                let is_same = |delimiter| column.field.encode(old, delimiter).ok() == new().ok();
                old == cell || (new().is_ok() && b",;".iter().copied().any(is_same))
            })
        })
    }

    fn row(&self, sheet: &Sheet, index: usize) -> Result<Row, Failure> {
        let (line, cells) = &sheet.rows[index];
        let mut row = Row { number: index + 1, values: Values::new(), words: Image::new() };
        for (Column { name, field }, cell) in self.columns.iter().zip(cells) {
            let words = match cell {
                _ if cell.is_empty() => Err("is empty".to_owned()),
                _ if column_name(cell) == column_name(name) => Err("repeats the header".to_owned()),
                _ => field.encode(cell, sheet.delimiter),
            };
            let words = words.map_err(|cause| {
                let cell: String = cell.chars().take(60).collect();
                self.failure(format!("line {line}, column `{name}`: `{cell}` {cause}"))
                    .help(format!("correct the cell, or the type and size of the field {field}."))
            })?;
            row.words.write(field.range().start(), &words);
            row.values.insert(name.clone(), cell.clone());
        }
        Ok(row)
    }

    fn read(&self) -> Result<Sheet, Failure> {
        let bytes = self.bytes()?;
        let text = decode_text(&bytes).replace("\r\n", "\n").replace('\r', "\n");
        let text = text.trim_end_matches(['\0', '\x1A']);
        let names: Vec<_> = self.columns.iter().map(|column| column.name.as_str()).collect();
        let header = spreadsheet::find_header(text, &names).map_err(|name| {
            self.failure(format!("no header names a column `{name}`"))
                .help("save it as CSV, with a line that names the columns.")
        })?;
        let mut places = Vec::new();
        for name in names {
            let is_it = |(_, column): &(usize, &String)| **column == column_name(name);
            let [(place, _)] =
                header.columns.iter().enumerate().filter(is_it).collect::<Vec<_>>()[..]
            else {
                let cause = format!("two columns are called `{name}`");
                return Err(self.failure(cause).help("rename one of them."));
            };
            places.push(place);
        }
        let (lines_above, table) =
            (text[..header.start].matches('\n').count(), &text[header.start..]);
        let (mut rows, mut first_columns) = (Vec::new(), Vec::new());
        for record in spreadsheet::reader(table, header.delimiter).records().skip(1) {
            let record = record.map_err(|error| self.failure(error))?;
            // A record's position lies in front of any empty lines above it.
            let (byte, line) = record.position().map_or((0, 0), |at| (at.byte(), at.line()));
            let empty =
                table.as_bytes()[byte as usize..].iter().take_while(|&&byte| byte == b'\n').count();
            let line = lines_above + line as usize + empty;
            let cells: Vec<_> =
                places.iter().map(|&at| plain(record.get(at).unwrap_or(""))).collect();
            let first = record.iter().map(column_name).find(|cell| !cell.is_empty());
            let takes_the_rest =
                |cell: &str| cell.trim().contains('\n') && table.trim_end().ends_with(cell.trim());
            let cause = match first {
                None => continue,
                _ if record.iter().next_back().is_some_and(takes_the_rest) => {
                    "has a quote that is never closed"
                }
                Some(first) if FOOTERS.contains(&first.trim_end_matches(':')) => {
                    "looks like a total or an average; remove it"
                }
                _ if record
                    .iter()
                    .skip(header.columns.len())
                    .any(|cell| !cell.trim().is_empty()) =>
                {
                    "has more cells than the header; put quotes around a cell that contains the \
                     separator"
                }
                _ => {
                    let first = record.iter().position(|cell| !cell.trim().is_empty());
                    first_columns.push((line, first.unwrap_or_default()));
                    rows.push((line, cells));
                    continue;
                }
            };
            return Err(self.failure(format!("line {line} {cause}")).help("correct the file."));
        }
        if let Some(line) = unlabelled_row(&first_columns, &places) {
            let cause = format!(
                "line {line} has nothing in its first column, unlike other lines, so it may be a \
                 total"
            );
            return Err(self.failure(cause).help("remove that line, or fill in its first cell."));
        }
        // One decimal comma shows the file's convention, whatever stands between its columns.
        let has_decimal_comma = |(column, cell): (&Column, &String)| {
            matches!(column.field.kind(), Some(Kind::Float | Kind::Frac))
                && cell.contains(',')
                && column.field.encode(cell, b',').is_ok()
        };
        let uses_commas =
            rows.iter().any(|(_, cells)| self.columns.iter().zip(cells).any(has_decimal_comma));
        Ok(Sheet { delimiter: if uses_commas { b';' } else { header.delimiter }, rows })
    }

    fn bytes(&self) -> Result<Vec<u8>, Failure> {
        let help = "name a CSV file with a header and a row for each board.";
        if !self.path.is_file() {
            return Err(self.failure("there is no such file").help(help));
        }
        let mut bytes = Vec::new();
        (File::open(&self.path).and_then(|file| file.take(MAX_BYTES + 1).read_to_end(&mut bytes)))
            .map_err(|error| self.failure(error).help(help))?;
        if bytes.len() as u64 > MAX_BYTES {
            let cause = format!("it is larger than the limit of {} MiB", MAX_BYTES >> 20);
            return Err(self.failure(cause).help("split it into several files."));
        }
        Ok(bytes)
    }

    fn failure(&self, cause: impl Display) -> Failure {
        let message = format!("Data file {}: {cause}.", self.path.display());
        Failure::new(ExitCode::Usage, printable(&message))
    }
}

/// A cell without the spaces around it and the marks that keep it text in a spreadsheet.
fn plain(cell: &str) -> String {
    let cell = cell.trim();
    let quoted = cell.trim_start_matches('=').strip_prefix('"').and_then(|it| it.strip_suffix('"'));
    quoted.or(cell.strip_prefix('\'')).unwrap_or(cell).to_owned()
}
