//! The only screen of a window that was started with a package. Nothing on it changes the job.

use eframe::egui::{Label, RichText, Sides, Ui};
use fflash_core::printable;

use super::{buttons, history, problems, results};
use crate::state::Model;
use crate::view::theme::semibold;
use crate::view::widgets;

/// Enough of the package's SHA-256 to tell two packages apart.
const HASH_DIGITS: usize = 12;

pub fn show(ui: &mut Ui, model: &mut Model) {
    widgets::footer(ui, "operator buttons", |ui| drop(ui.horizontal(|ui| buttons(ui, model))));
    widgets::scrolling_page(ui, "operator", |ui| {
        let Some(job) = &model.job else {
            ui.heading("The package cannot be used");
            model.production.failure.iter().for_each(|failure| widgets::failure(ui, failure));
            return;
        };
        let file_name = widgets::file_name(&job.path);
        let product = job.file.name.as_deref().map_or(file_name.clone(), printable);
        let hash = job.file.package().map_or("", |package| &package.sha256[..HASH_DIGITS]);
        Sides::new().height(36.0).shrink_left().truncate().show(
            ui,
            |ui| ui.add(Label::new(RichText::new(product).font(semibold(28.0))).truncate()),
            |ui| widgets::hint(ui, &format!("{file_name}   SHA-256 {hash}…")),
        );
        if let Some(failure) = model.project.failure() {
            widgets::failure(ui, failure);
        } else if let Err(failure) = &model.line_probes {
            let help = "start fflash-gui without a package, and choose the probe in Settings.";
            widgets::failure(ui, &failure.clone().help(help));
        } else {
            problems(ui, &model.production);
            results(ui, &model.production);
            history(ui, &model.production);
        }
    });
}
