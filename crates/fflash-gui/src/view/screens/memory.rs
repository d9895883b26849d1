//! The memory viewer.

use eframe::egui::{Key, Modifiers, Sides, TextStyle, Ui};
use fflash_core::{Address, Failure, Range};

use crate::state::map::FlashMap;
use crate::state::viewer::{ROW_WORDS, Viewer};
use crate::state::{Model, Question};
use crate::view::questions::RangeForm;
use crate::view::widgets::{self, Icon};

/// The address field.
#[derive(Default)]
pub struct Inputs {
    address: String,
    refusal: Option<Failure>,
}

pub fn show(ui: &mut Ui, model: &mut Model, inputs: &mut Inputs, form: &mut RangeForm) {
    if let Some(viewer) = &model.viewer {
        widgets::footer(ui, "reading", |ui| status(ui, viewer, !model.project.image.is_empty()));
    }
    widgets::page(ui, |ui| {
        widgets::heading(ui, "Chip memory", |ui| buttons(ui, model, form));
        let Some(viewer) = &mut model.viewer else {
            *inputs = Inputs::default();
            return invitation(ui, model);
        };
        let keyboard = model.question.is_none();
        toolbar(ui, viewer, inputs, keyboard);
        for failure in inputs.refusal.iter().chain(&viewer.failure) {
            widgets::failure(ui, failure);
        }
        ui.add_space(2.0);
        let files = &model.project.image;
        let table =
            widgets::card_frame(ui).show(ui, |ui| widgets::hex_view(ui, viewer, files, keyboard));
        // Nothing is read while the scroll bar is being dragged.
        if ui.ctx().dragged_id().is_none() {
            model.view(table.inner);
        }
    });
}

fn invitation(ui: &mut Ui, model: &mut Model) {
    let text = "The chip is halted without a reset. It is reset when you leave this screen. Make \
        sure that everything it controls is safe while it is halted.";
    widgets::empty_state(ui, Icon::Chip, "View P and X memory", text, |ui| {
        if widgets::primary(ui, true, "View Memory").clicked() {
            model.open_viewer();
        }
    });
}

fn buttons(ui: &mut Ui, model: &mut Model, form: &mut RangeForm) {
    let Some(viewer) = &mut model.viewer else { return };
    if viewer.is_saving() {
        if ui.button("Cancel").clicked() {
            viewer.cancel();
        }
        return;
    }
    let close = ui.button("Close").on_hover_text("Reset the chip and stop viewing").clicked();
    if ui.button("Save Range…").clicked() {
        *form = range_to_offer(viewer, model.project.map.as_ref()).into();
        model.question = Some(Question::WhichRange);
    }
    if ui.button("Read Again").clicked() {
        viewer.refresh();
    }
    if close {
        model.close_viewer();
    }
}

/// The flash unit in view, or else as much as the original programmer showed at once.
fn range_to_offer(viewer: &Viewer, map: Option<&FlashMap>) -> Range {
    let ahead = viewer.in_view(0x1000 / ROW_WORDS);
    let mut units = map.into_iter().flat_map(|map| &map.units).map(|unit| unit.range);
    units.find(|unit| unit.contains(ahead.start())).unwrap_or(ahead)
}

fn toolbar(ui: &mut Ui, viewer: &mut Viewer, inputs: &mut Inputs, keyboard: bool) {
    ui.horizontal(|ui| {
        if widgets::space_choice(ui, &mut viewer.space) {
            (viewer.top_row, viewer.failure, inputs.refusal) = (0, None, None);
        }
        ui.add_space(8.0);
        let name = ui.label("Address");
        let input = widgets::text_input(&mut inputs.address, "hex, then Enter", 146.0);
        let input = ui.add(input.font(TextStyle::Monospace)).labelled_by(name.id);
        if widgets::entered(&input) {
            inputs.refusal =
                Address::parse_in(&inputs.address, viewer.space).map(|at| viewer.go_to(at)).err();
        }
        if keyboard && ui.input_mut(|keys| keys.consume_key(Modifiers::COMMAND, Key::G)) {
            inputs.address.clear();
            input.request_focus();
        }
        ui.add_space(8.0);
        widgets::checkbox(ui, &mut viewer.swap_ascii, "Swap ASCII View")
            .on_hover_text("Shows the low byte of each word first.");
    });
}

fn status(ui: &mut Ui, viewer: &Viewer, has_files: bool) {
    let text = if viewer.is_saving() {
        format!("Saving… {:.0}%", viewer.report.fraction() * 100.0)
    } else if viewer.is_reading() {
        viewer.report.activity().into()
    } else if viewer.failure.is_some() {
        "Reading has stopped. Press Read Again to restart it.".into()
    } else {
        "The chip is halted while this screen is open.".into()
    };
    let key = if has_files { "* differs from the loaded files" } else { "" };
    Sides::new().height(16.0).show(ui, |ui| widgets::hint(ui, &text), |ui| widgets::hint(ui, key));
    if viewer.is_saving() {
        widgets::progress_bar(ui, viewer.report.fraction());
    }
}
