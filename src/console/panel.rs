//! Lines that stay at the bottom of the terminal while the log scrolls above them.

use console::{Alignment, Term, pad_str};

/// Room for a position's number, verdict, exit code and serial number.
const CELL_WIDTH: usize = 39;

/// The cursor rests on its first line, so that anything else that is printed lands in the log.
#[derive(Default)]
pub struct Panel {
    cells: Vec<String>,
}

impl Panel {
    pub fn set(&mut self, cells: Vec<String>) {
        self.clear();
        self.cells = cells;
        self.draw();
    }

    /// Takes it off the screen, to make room for a line.
    pub fn clear(&self) {
        if !self.cells.is_empty() {
            let _ = Term::stdout().clear_to_end_of_screen();
        }
    }

    /// A terminal that has gone is no reason to stop a job, so errors are ignored.
    pub fn draw(&self) {
        if self.cells.is_empty() {
            return;
        }
        let terminal = Term::buffered_stdout();
        let (height, width) = terminal.size();
        let lines = layout(&self.cells, width.into(), usize::from(height) / 2);
        lines.iter().for_each(|line| drop(terminal.write_line(line)));
        let _ = terminal.move_cursor_up(lines.len()).and_then(|()| terminal.flush());
    }
}

/// A rule, and under it every cell. With many cells, each is cut short to stay in `max_rows`.
fn layout(cells: &[String], width: usize, max_rows: usize) -> Vec<String> {
    // A line that fills the last column would wrap on some terminals.
    let width = width.saturating_sub(1);
    let columns = (width / CELL_WIDTH).max(cells.len().div_ceil(max_rows.max(1))).max(1);
    let fit =
        |cell: &String| pad_str(cell, width / columns, Alignment::Left, Some("")).into_owned();
    let rows = cells.chunks(columns).map(|row| row.iter().map(fit).collect());
    ["-".repeat(width)].into_iter().chain(rows).collect()
}

#[cfg(test)]
mod tests {
    #[test]
    fn every_verdict_fits_in_half_of_a_small_terminal() {
        for count in [2, 8, 32, 64] {
            let cell = |number| format!("[{number}] FAIL, exit code 5, serial 1234567890123456789");
            let lines = super::layout(&(1..=count).map(cell).collect::<Vec<_>>(), 80, 12);
            assert!(lines.len() <= 13 && lines.iter().all(|line| line.len() < 80), "{lines:#?}");
            assert!((1..=count).all(|number| lines.concat().contains(&format!("[{number}] FAIL"))));
        }
    }
}
