//! The production screen: one board after another.

mod set_up;
mod tiles;

use eframe::egui::{Label, RichText, Sides, Ui};
use fflash_core::printable;
use fflash_station::Board;

use crate::state::Model;
use crate::state::command_line::CommandKind;
use crate::state::production::Production;
use crate::state::report::failure_of;
use crate::view::theme::{GAP, semibold};
use crate::view::widgets::{self, Tone, action, card, card_title};

/// What the counters under the tiles take, with the margin of the page.
const COUNTERS_HEIGHT: f32 = 112.0;

pub fn show(ui: &mut Ui, model: &mut Model) {
    widgets::footer(ui, "production buttons", |ui| drop(ui.horizontal(|ui| buttons(ui, model))));
    let running = model.production.is_active();
    widgets::scrolling_page(ui, "production", |ui| {
        // The result of Start appears at the top, however far the form was scrolled.
        if model.is_preparing() {
            ui.scroll_to_cursor(Some(eframe::egui::Align::BOTTOM));
        }
        widgets::heading(ui, "Program many boards", |ui| {
            widgets::copy_command(ui, model, CommandKind::Production);
        });
        let production = &model.production;
        problems(ui, production);
        if running {
            results(ui, production);
        } else {
            if !production.history.is_empty() {
                counters(ui, production);
            }
            ui.add_enabled_ui(!model.is_busy(), |ui| {
                card(ui, |ui| set_up::for_each_board(ui, model));
                card(ui, |ui| set_up::positions(ui, model));
            });
        }
        history(ui, &model.production);
    });
}

/// Why the line or one of its positions has stopped.
fn problems(ui: &mut Ui, production: &Production) {
    let mut failures = Vec::from_iter(production.failure.clone());
    // While a gang runs, its tiles say it.
    for (position, number) in production.positions.iter().zip(1..) {
        if let Some(mut failure) = position.failure.clone().filter(|_| !production.is_active()) {
            if production.positions.len() > 1 {
                failure.message = format!("Position {number}: {}", failure.message);
            }
            failures.push(failure);
        }
    }
    for failure in &failures {
        widgets::failure(ui, failure);
        widgets::end_block(ui);
    }
}

/// The warnings, the tiles and the counters, sized to fill what is in view.
fn results(ui: &mut Ui, production: &Production) {
    widgets::remarks(ui, &production.remarks);
    let used = ui.cursor().top() - ui.min_rect().top() + f32::from(widgets::PAGE_MARGIN.top);
    tiles::show(ui, production, ui.clip_rect().height() - used - COUNTERS_HEIGHT);
    counters(ui, production);
}

fn buttons(ui: &mut Ui, model: &mut Model) {
    if model.production.is_active() {
        let stopping = model.production.is_stopping();
        let stop = ui.add(action(if stopping { "Abort Now" } else { "Stop" }));
        match (stop.clicked(), stopping) {
            (true, true) => model.production.cancel(),
            (true, false) => model.production.stop(),
            (false, _) => {}
        }
    } else if widgets::primary(ui, model.can_program(), "Start").clicked() {
        model.start_production();
    }
    ui.add_space(6.0);
    let names: Vec<String> = model.files.iter().map(|path| widgets::file_name(path)).collect();
    let text = if model.production.is_stopping() {
        "Stopping when the current boards are finished…".into()
    } else if names.is_empty() || model.project.file_failure.is_some() {
        "First open the firmware on the Flash screen.".into()
    } else {
        let lock = if model.preferences.options.lock { ", and is then locked" } else { "" };
        format!("Each board gets {}{lock}.", names.join(" + "))
    };
    ui.add(Label::new(RichText::new(text).weak()).truncate());
}

fn counters(ui: &mut Ui, production: &Production) {
    let counts = production.counts;
    let counters =
        [("Passed", counts.passed), ("Failed", counts.failed), ("Total", counts.total())];
    let width = (ui.available_width() - 2.0 * GAP) / 3.0;
    widgets::card_row(ui, |ui| {
        for (name, value) in counters {
            widgets::column(ui, width, |ui| {
                card(ui, |ui| {
                    ui.spacing_mut().item_spacing.y = 0.0;
                    let name = ui.weak(name);
                    let value = Label::new(RichText::new(value.to_string()).font(semibold(28.0)))
                        .truncate();
                    ui.add(value).labelled_by(name.id);
                });
            });
        }
    });
}

fn history(ui: &mut Ui, production: &Production) {
    if production.history.is_empty() {
        return;
    }
    card(ui, |ui| {
        card_title(ui, "Latest boards", |_| ());
        for (board, number) in production.history.iter().zip((1..=production.counts.total()).rev())
        {
            board_row(ui, board, number, production.positions.len() > 1);
        }
    });
}

fn board_row(ui: &mut Ui, board: &Board, number: u64, is_gang: bool) {
    let failure = failure_of(&board.outcome);
    let (tone, verdict) =
        if failure.is_none() { (Tone::Good, "Pass") } else { (Tone::Bad, "Fail") };
    let about = |ui: &mut Ui| {
        widgets::column(ui, 64.0, |ui| {
            widgets::pill(ui, tone, verdict, &format!("Board {number}: {verdict}"))
        });
        let position =
            if is_gang { format!(", position {}", board.position + 1) } else { "".into() };
        ui.label(format!("Board {number}{position}"));
        let message = failure.as_ref().map_or(&board.outcome.message, |failure| &failure.message);
        ui.weak(printable(message));
    };
    let serial = board.serial.map(|serial| format!("Serial {serial}")).unwrap_or_default();
    Sides::new().height(22.0).shrink_left().truncate().show(ui, about, |ui| ui.label(serial));
}
