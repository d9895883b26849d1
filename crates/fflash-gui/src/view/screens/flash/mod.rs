//! The main screen: firmware, options, the picture of the flash, and the job's progress.

mod firmware;
mod remarks;
mod status;

use eframe::egui::Ui;
use fflash_core::job::Action;
use fflash_core::plan::EraseMode;

use crate::state::command_line::CommandKind;
use crate::state::preferences::Options;
use crate::state::{Model, Screen};
use crate::view::chrome::device_name;
use crate::view::theme::GAP;
use crate::view::widgets::{self, card, card_title};

const OPTIONS_WIDTH: f32 = 278.0;
/// The height within the two cards at the top, which is what the options need.
const TOP_CARDS_HEIGHT: f32 = 182.0;

#[derive(Default)]
pub struct State {
    details_open: bool,
    /// Whether the map has been scrolled into view for the running job.
    map_shown: bool,
}

pub fn show(ui: &mut Ui, model: &mut Model, state: &mut State) {
    widgets::footer(ui, "status", |ui| status::show(ui, model, &mut state.details_open));
    widgets::scrolling_page(ui, "flash", |ui| {
        widgets::heading(ui, "Program a board", |ui| {
            widgets::copy_command(ui, model, CommandKind::Program)
        });
        if let Some(failure) = model.project.failure() {
            widgets::failure(ui, failure);
            widgets::end_block(ui);
        }
        let idle = !model.is_busy();
        let firmware_width = ui.available_width() - OPTIONS_WIDTH - GAP;
        widgets::card_row(ui, |ui| {
            top_card(ui, firmware_width, idle, |ui| firmware::show(ui, model));
            top_card(ui, OPTIONS_WIDTH, idle, |ui| options(ui, &mut model.preferences.options));
        });
        remarks::show(ui, &model.project);
        let map = ui.scope(|ui| card(ui, |ui| map(ui, model))).response;
        // A small window has no room for everything, and during a job the map matters most.
        if !idle && model.project.map.is_some() && !std::mem::replace(&mut state.map_shown, true) {
            map.scroll_to_me(None);
        }
        state.map_shown &= !idle;
    });
}

fn top_card(ui: &mut Ui, width: f32, enabled: bool, contents: impl FnOnce(&mut Ui)) {
    widgets::column(ui, width, |ui| {
        card(ui, |ui| {
            ui.set_min_height(TOP_CARDS_HEIGHT);
            ui.add_enabled_ui(enabled, contents);
        });
    });
}

fn options(ui: &mut Ui, options: &mut Options) {
    card_title(ui, "Options", |_| ());
    ui.horizontal(|ui| {
        ui.label("Erase");
        ui.add_space(4.0);
        let modes = [(EraseMode::All, "All"), (EraseMode::Unit, "Unit"), (EraseMode::Page, "Page")];
        widgets::segmented(ui, &mut options.erase, &modes);
    });
    widgets::hint(
        ui,
        match options.erase {
            EraseMode::All => "The whole flash is erased.",
            EraseMode::Unit => "Only units with firmware are erased.",
            EraseMode::Page => "Only pages with firmware are erased.",
        },
    );
    ui.add_space(2.0);
    widgets::checkbox(ui, &mut options.leave_in_debug, "Leave device in debug mode")
        .on_hover_text("The core stays halted instead of running the new firmware.");
    widgets::checkbox(ui, &mut options.wait_for_power, "Wait for device to power up")
        .on_hover_text("A job starts as soon as the board has power and is out of reset.");
    widgets::checkbox(ui, &mut options.lock, "Lock device after programming")
        .on_hover_text("A locked chip cannot be read or verified. Unlocking erases all its flash.");
}

fn map(ui: &mut Ui, model: &mut Model) {
    let title = match &model.project.device {
        Ok(Some(_)) => format!("Flash of {}", device_name(&model.preferences.device)),
        _ => "Flash map".into(),
    };
    card_title(ui, &title, |ui| {
        ui.add_enabled_ui(!model.is_busy(), |ui| {
            if ui.button("Detect Device").on_hover_text("Reads the chip's ID.").clicked() {
                model.start(Action::Connect);
            }
            if ui.add(widgets::quiet(ui, "Choose Device")).clicked() {
                model.show(Screen::Settings);
            }
        });
    });
    let project = &model.project;
    match &project.map {
        Some(map) => {
            let run = model.run.as_ref().filter(|run| !run.outdated);
            widgets::flash_map(ui, map, run.map(|run| &run.report.marks));
        }
        None if project.device.is_err() => widgets::hint(ui, "The device could not be loaded."),
        None => {
            ui.vertical_centered(|ui| {
                ui.add_space(12.0);
                ui.label("No device is chosen, so the chip's ID decides.");
                widgets::hint(ui, "Detect or choose it to see what will be erased and written.");
                ui.add_space(16.0);
            });
        }
    }
}
