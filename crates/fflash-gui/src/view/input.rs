//! Input that belongs to no one widget: shortcuts and dropped files.

use eframe::egui::{Align2, Context, Id, Key, LayerId, Modifiers, Order, StrokeKind, Ui};

use super::chrome::SCREENS;
use super::theme::{CARD_RADIUS, palette, semibold};
use crate::state::picker::DialogPurpose;
use crate::state::run::RunKind;
use crate::state::{Model, Notice, Screen};

const SCREEN_KEYS: [Key; 5] = [Key::Num1, Key::Num2, Key::Num3, Key::Num4, Key::Num5];

pub fn shortcuts(context: &Context, model: &mut Model) {
    if model.question.is_some() || context.any_popup_open() {
        return;
    }
    let pressed = |modifiers, key| context.input_mut(|input| input.consume_key(modifiers, key));
    if model.is_busy() {
        if pressed(Modifiers::NONE, Key::Escape) {
            if model.production.is_active() { model.production.stop() } else { model.cancel() }
        }
        return;
    }
    if model.is_operator {
        return;
    }
    for (key, (screen, ..)) in SCREEN_KEYS.into_iter().zip(SCREENS) {
        if pressed(Modifiers::COMMAND, key) {
            model.show(screen);
        }
    }
    if pressed(Modifiers::COMMAND, Key::O) {
        model.show(Screen::Flash);
        model.picker.ask(DialogPurpose::OpenFirmware);
    }
    // Only where its button is, so that a stray key never programs a chip.
    if model.screen == Screen::Flash {
        if model.can_program() && pressed(Modifiers::NONE, Key::F5) {
            model.start(RunKind::Program);
        } else if model.can_verify() && pressed(Modifiers::NONE, Key::F6) {
            model.start(RunKind::Verify);
        }
    }
    if pressed(Modifiers::NONE, Key::F7) {
        model.open_viewer();
    }
}

pub fn dropped_files(ui: &Ui, model: &mut Model) {
    if model.is_operator {
        return;
    }
    let accepts = !model.is_busy() && model.question.is_none();
    if accepts && ui.input(|input| !input.raw.hovered_files.is_empty()) {
        drop_target(ui);
    }
    let paths: Vec<_> =
        ui.input(|input| input.raw.dropped_files.iter().map(|file| file.path().into()).collect());
    if paths.is_empty() {
        return;
    }
    if accepts {
        // An open viewer stays, to compare the chip with the new files.
        if model.viewer.is_none() {
            model.show(Screen::Flash);
        }
        model.add_files(paths);
    } else {
        model.notify(Notice::Warning(
            "Files cannot be added while a job is running or a dialog is open.".into(),
        ));
    }
}

fn drop_target(ui: &Ui) {
    let accent = palette(ui).accent;
    let painter = ui.ctx().layer_painter(LayerId::new(Order::Foreground, Id::unique("drop")));
    let rect = ui.ctx().content_rect().shrink(12.0);
    let ground = accent.wash.gamma_multiply(0.92);
    painter.rect(rect, CARD_RADIUS, ground, (2.0, accent.ink), StrokeKind::Inside);
    painter.text(rect.center(), Align2::CENTER_CENTER, "Drop to add", semibold(24.0), accent.ink);
}
