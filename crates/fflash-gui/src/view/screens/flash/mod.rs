//! The main screen: firmware, options, the picture of the flash, and the job's progress.

mod firmware;
mod job;
mod options;
mod status;
mod verdict;

use eframe::egui::{Align, Button, Ui};

use crate::state::command_line::CommandKind;
use crate::state::preferences::DeviceChoice;
use crate::state::run::RunKind;
use crate::state::{Model, Screen};
use crate::view::chrome::device_name;
use crate::view::theme::GAP;
use crate::view::widgets::{self, card, card_title};

const OPTIONS_WIDTH: f32 = 278.0;
/// The height within the two cards at the top, which is what the options need.
const TOP_CARDS_HEIGHT: f32 = 220.0;

#[derive(Default)]
pub struct FlashScreen {
    details_open: bool,
    /// Whether the map has been scrolled into view for the running job.
    map_shown: bool,
}

pub fn show(ui: &mut Ui, model: &mut Model, state: &mut FlashScreen) {
    widgets::footer(ui, "status", |ui| status::show(ui, model, &mut state.details_open));
    widgets::scrolling_page(ui, "flash", |ui| {
        widgets::heading(ui, "Program a board", |ui| {
            ui.spacing_mut().item_spacing.x = 0.0;
            widgets::copy_command(ui, model, CommandKind::Program);
            job::buttons(ui, model);
        });
        job::strip(ui, model);
        let idle = !model.is_busy();
        let editable = idle && !model.has_package();
        let firmware_width = ui.available_width() - OPTIONS_WIDTH - GAP;
        let mut more_wanted = false;
        widgets::card_row(ui, |ui| {
            top_card(ui, firmware_width, |ui| {
                ui.add_enabled_ui(editable, |ui| firmware::show(ui, model));
            });
            top_card(ui, OPTIONS_WIDTH, |ui| {
                card_title(ui, "Options", |ui| {
                    more_wanted = ui.add(widgets::quiet(ui, "More Options")).clicked();
                });
                let options = &mut model.preferences.job.options;
                ui.add_enabled_ui(editable, |ui| options::usual(ui, options));
            });
        });
        // In a scope, so that the inputs below keep the keyboard when a remark comes or goes.
        ui.scope(|ui| {
            widgets::remarks(ui, &[job::remarks(model), model.project.remarks()].concat())
        });
        ui.add_space(-ui.spacing().item_spacing.y);
        let map = ui.scope(|ui| card(ui, |ui| map(ui, model))).response;
        ui.add_space(-ui.spacing().item_spacing.y);
        // A small window has no room for everything, and during a job the map matters most.
        if !idle && model.project.map.is_some() && !std::mem::replace(&mut state.map_shown, true) {
            map.scroll_to_me(None);
        }
        state.map_shown &= !idle;
        let more = ui.add_enabled_ui(editable, |ui| {
            card(ui, |ui| options::old_contents(ui, model));
            card(ui, |ui| options::image_changes(ui, &mut model.preferences.job.options));
        });
        if more_wanted {
            more.response.scroll_to_me(Some(Align::TOP));
        }
    });
}

fn top_card(ui: &mut Ui, width: f32, contents: impl FnOnce(&mut Ui)) {
    widgets::column(ui, width, |ui| {
        card(ui, |ui| {
            ui.set_min_height(TOP_CARDS_HEIGHT);
            contents(ui);
        });
    });
}

fn map(ui: &mut Ui, model: &mut Model) {
    let title = match &model.project.sources.form.choices.device {
        DeviceChoice::Automatic => "Flash map".into(),
        device => format!("Flash of {}", device_name(device)),
    };
    card_title(ui, &title, |ui| {
        ui.add_enabled_ui(!model.is_busy(), |ui| {
            if ui.button("Detect Device").on_hover_text("Reads the chip's ID.").clicked() {
                model.start(RunKind::Detect);
            }
            let has_device =
                model.project.connection.as_ref().is_ok_and(|job| job.device.is_some());
            let blank_check = ui.add_enabled(has_device, Button::new("Blank Check"));
            if blank_check.on_hover_text("Checks that the flash is erased.").clicked() {
                model.start(RunKind::BlankCheck);
            }
            if !model.has_package() && ui.add(widgets::quiet(ui, "Choose Device")).clicked() {
                model.show(Screen::Settings);
            }
        });
    });
    let project = &model.project;
    match &project.map {
        Some(map) => {
            let run =
                model.run.as_ref().filter(|run| !run.outdated && run.kind != RunKind::BlankCheck);
            widgets::flash_map(ui, map, run.map(|run| &run.report.marks));
        }
        None if project.connection.is_err() => {
            widgets::hint(ui, "The device could not be loaded. Settings shows why.")
        }
        None => {
            ui.vertical_centered(|ui| {
                ui.add_space(12.0);
                ui.label("No device is chosen, so fflash finds it from the chip ID.");
                widgets::hint(ui, "Detect or choose it to see what will be erased and written.");
                ui.add_space(16.0);
            });
        }
    }
}
