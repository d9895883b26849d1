//! PASS, FAIL and NEXT in letters that can be read from across a bench, with or without colour.

use console::Style;

use crate::console::Console;

const PASS: [&str; 5] = [
    "  ########      ######      ########    ########  ",
    "  ##      ##  ##      ##  ##          ##          ",
    "  ########    ##########    ######      ######    ",
    "  ##          ##      ##          ##          ##  ",
    "  ##          ##      ##  ########    ########    ",
];

const FAIL: [&str; 5] = [
    "  XXXXXXXXXX    XXXXXX      XXXXXX    XX          ",
    "  XX          XX      XX      XX      XX          ",
    "  XXXXXXXX    XXXXXXXXXX      XX      XX          ",
    "  XX          XX      XX      XX      XX          ",
    "  XX          XX      XX    XXXXXX    XXXXXXXXXX  ",
];

const NEXT: [&str; 5] = [
    "  ::      ::  ::::::::::  ::      ::  ::::::::::  ",
    "  ::::    ::  ::            ::  ::        ::      ",
    "  ::  ::  ::  ::::::::        ::          ::      ",
    "  ::    ::::  ::            ::  ::        ::      ",
    "  ::      ::  ::::::::::  ::      ::      ::      ",
];

pub fn style(passed: bool) -> Style {
    if passed { Style::new().black().on_green() } else { Style::new().white().bold().on_red() }
}

pub fn verdict(passed: bool, console: &Console) {
    show(if passed { PASS } else { FAIL }, &style(passed), console);
}

/// A dead board is never noticed, so the last board's PASS must not stand as its verdict.
pub fn next(console: &Console) {
    show(NEXT, &Style::new(), console);
}

fn show(rows: [&str; 5], style: &Style, console: &Console) {
    console.line("");
    rows.iter().for_each(|row| console.styled_line(row, style.clone()));
    console.line("");
}
