//! Splits the text of an S-record or Intel HEX file into records, and skips its comments.

use crate::Failure;
use crate::input::{self, Location, Source};

/// What starts a comment, which runs to the end of its line.
const COMMENT_MARKS: [&str; 3] = [";", "#", "//"];

/// The next step for a damaged record.
pub(super) const DAMAGED: &str = "the file was edited or damaged; export it again from the linker.";

/// The part of `line` before its comment, and the text of the comment.
pub(super) fn split_comment(line: &str) -> (&str, &str) {
    let marks = COMMENT_MARKS.iter().filter_map(|mark| line.find(mark));
    let (code, comment) = line.split_at(marks.min().unwrap_or(line.len()));
    let is_filler = |c| input::is_padding(c) || matches!(c, ';' | '#' | '/');
    (code.trim_end_matches(input::is_padding), comment.trim_start_matches(is_filler))
}

/// Reads each record of `text` with `parse`, and gives it to `take`. A record starts with one of
/// `marks`.
pub(super) fn read_records<R>(
    text: &str,
    marks: &[char],
    parse: fn(&str) -> Result<R, String>,
    source: &mut Source,
    mut take: impl FnMut(Location, R, &mut Source) -> Result<(), Failure>,
) -> Result<(), Failure> {
    for (number, line) in input::lines(text) {
        let location = Location::Line(number);
        let (mut code, comment) = split_comment(line);
        // One wrong bit turns the `:` of a record into `;`. That must not pass for a comment.
        if code.is_empty() && parse(&format!("{}{comment}", marks[0])).is_ok() {
            code = line;
        } else if comment.starts_with(marks) && parse(split_comment(comment).0).is_ok() {
            source.warn(location, "This record is in a comment, so it is not used");
        }
        while !code.is_empty() {
            let (record, rest) = first_record(code, marks, parse);
            let record = record.map_err(|cause| source.failure(location, &cause, DAMAGED))?;
            take(location, record, source)?;
            code = rest;
        }
    }
    Ok(())
}

/// The first record of `line`, and what follows it. A line has two records where files that lack
/// a final newline were joined.
fn first_record<'a, R>(
    line: &'a str,
    marks: &[char],
    parse: fn(&str) -> Result<R, String>,
) -> (Result<R, String>, &'a str) {
    let next_mark = line.match_indices(marks).map(|(at, _)| at).find(|&at| at > 0);
    if let Some((first, rest)) = next_mark.map(|at| line.split_at(at))
        && let Ok(record) = parse(first.trim_end_matches(input::is_padding))
    {
        return (Ok(record), rest);
    }
    (parse(line), "")
}
