//! The drop-down list of the built-in parts.

use eframe::egui::{Button, ComboBox, Id, PopupCloseBehavior, ScrollArea, Ui};
use fflash_core::device::{Part, Support};
use fflash_core::printable;

use super::{hint, text_input, words};

pub const LIST_WIDTH: f32 = 280.0;
const LIST_HEIGHT: f32 = 240.0;

pub fn part_list(ui: &mut Ui, id: &str, chosen: &mut String) {
    let search_id = Id::unique(id);
    let list = ComboBox::from_id_salt(id).width(LIST_WIDTH).height(f32::INFINITY);
    let list = list.close_behavior(PopupCloseBehavior::CloseOnClickOutside);
    let shown = list.selected_text(printable(chosen)).show_ui(ui, |ui| {
        let earlier: Option<String> = ui.data(|data| data.get_temp(search_id));
        let mut search = earlier.clone().unwrap_or_default();
        let input = ui.add(text_input(&mut search, "Search", LIST_WIDTH)).accessible_name("Search");
        if earlier.is_none() && !ui.is_sizing_pass() {
            input.request_focus();
        }
        let area = ScrollArea::vertical().min_scrolled_height(LIST_HEIGHT).max_height(LIST_HEIGHT);
        area.auto_shrink(false).show(ui, |ui| entries(ui, &search, chosen));
        if !ui.is_sizing_pass() {
            ui.data_mut(|data| data.insert_temp(search_id, search));
        }
    });
    if shown.inner.is_none() {
        ui.data_mut(|data| data.remove::<String>(search_id));
    }
}

fn entries(ui: &mut Ui, search: &str, chosen: &mut String) {
    ui.spacing_mut().item_spacing.y = 0.0;
    // Chips are marked MC56F8013.
    let search = search.trim().to_ascii_uppercase();
    let search = search.strip_prefix("MC").unwrap_or(&search);
    let parts: Vec<_> = Part::all().iter().filter(|part| part.name.contains(search)).collect();
    if parts.is_empty() {
        hint(ui, "No part matches this search.");
    }
    for part in parts {
        let facts = match part.support() {
            Support::Experimental => "experimental, ",
            Support::ReadOnly => "read only, ",
            _ => "",
        };
        let facts = format!("{facts}{}", words(part.flash_words() as usize));
        let entry = ui.add(Button::selectable(chosen == part.name, part.name).shortcut_text(facts));
        if entry.gained_focus() {
            entry.scroll_to_me(None);
        }
        if entry.accessible_name(part.name).clicked() {
            *chosen = part.name.into();
            ui.close();
        }
    }
}
