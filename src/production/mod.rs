//! A run of the production line, as the operator sees it.

mod banner;
mod display;
mod summary;

use fflash_station::{JobFile, Line, Programmer, Repeat, feed_simulated_boards};

use crate::console::Console;
use crate::interrupt;
use crate::report::Report;
use display::Display;

pub fn run(
    line: &Line,
    job: &JobFile,
    mut programmers: Vec<Programmer>,
    console: &Console,
) -> Report {
    let repeat = job.repeat.unwrap_or(Repeat::Once);
    feed_simulated_boards(&mut programmers, repeat).into_iter().for_each(|it| console.remark(it));
    let mut display = Display::new(console, programmers.len(), repeat != Repeat::Once);
    let cancel = interrupt::install_for_many_jobs(console, job.lock);
    let summary = line.run(&mut programmers, repeat, &cancel, &mut |position, event| {
        display.show(position, &event);
    });
    display.finish(&summary);
    summary::report(&summary, display.has_many_boards())
}
