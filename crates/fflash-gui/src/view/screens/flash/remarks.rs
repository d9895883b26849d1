//! What is worth knowing about the files before they are programmed.

use eframe::egui::Ui;
use fflash_core::Event;

use crate::state::project::Project;
use crate::view::widgets;

pub fn show(ui: &mut Ui, project: &Project) {
    let mut warnings = project.device_warnings.clone();
    for report in &project.reports {
        warnings.extend(report.warnings.iter().cloned());
        if !report.changes.is_empty() {
            let name = widgets::file_name(&report.path);
            let words = widgets::words(report.changes.words() as usize);
            warnings.push(format!("{name} changes {words} of the files above it."));
        }
    }
    let warnings = warnings.into_iter().map(|text| Event::Warning { text });
    let remarks: Vec<_> = warnings.chain(project.preview.iter().flatten().cloned()).collect();
    widgets::remarks(ui, &remarks);
}
