//! What surrounds every screen: the sidebar, the simulation banner and the notices.

use std::path::Path;

use eframe::egui::{
    Align, Align2, Color32, FontId, Frame, Image, Label, Layout, Margin, Panel, Rect, RichText,
    Role, Sense, Sides, TextureHandle, Ui, Vec2, WidgetInfo, vec2,
};
use fflash_core::printable;
use fflash_station::Route;

use super::theme::{BODY_SIZE, SOLID_WARNING, palette, semibold};
use super::widgets::{self, Icon, PAGE_MARGIN, Tone};
use crate::state::preferences::DeviceChoice;
use crate::state::probes::ProbeSet;
use crate::state::{Model, Notice, Screen, advice};

pub const SCREENS: [(Screen, Icon, &str); 5] = [
    (Screen::Flash, Icon::Bolt, "Flash"),
    (Screen::Memory, Icon::Chip, "Memory"),
    (Screen::Production, Icon::Boards, "Production"),
    (Screen::Doctor, Icon::Pulse, "Doctor"),
    (Screen::Settings, Icon::Sliders, "Settings"),
];

pub fn simulation_banner(ui: &mut Ui, model: &Model) {
    if !model.is_simulated() {
        return;
    }
    let frame = Frame::new().fill(SOLID_WARNING).inner_margin(Margin::symmetric(18, 2));
    Panel::top("simulation").frame(frame).show_separator_line(false).show(ui, |ui| {
        ui.horizontal(|ui| {
            Icon::Warning.show(ui, 18.0, Color32::BLACK);
            ui.label(RichText::new("SIMULATED CHIP").font(semibold(14.0)).color(Color32::BLACK));
            ui.colored_label(Color32::BLACK, "No real board is programmed or read.");
        });
    });
}

pub fn sidebar(ui: &mut Ui, model: &mut Model, logo: &TextureHandle) {
    let frame = Frame::new().fill(palette(ui).card).inner_margin(Margin::symmetric(12, 16));
    Panel::left("sidebar").exact_size(176.0).resizable(false).frame(frame).show(ui, |ui| {
        ui.horizontal(|ui| {
            ui.add_space(6.0);
            ui.add(Image::new(logo).fit_to_exact_size(Vec2::splat(28.0)).alt_text("Logo"));
            ui.label(RichText::new("fflash").font(semibold(19.0)));
        });
        ui.add_space(12.0);
        ui.spacing_mut().item_spacing.y = 3.0;
        for (screen, icon, name) in SCREENS {
            let current = model.screen == screen;
            let enabled = current || !model.is_busy();
            if ui.add_enabled_ui(enabled, |ui| tab(ui, icon, name, current)).inner {
                model.show(screen);
            }
        }
        ui.with_layout(Layout::bottom_up(Align::Min), |ui| {
            Frame::new().inner_margin(Margin::symmetric(8, 0)).show(ui, |ui| set_up(ui, model));
        });
    });
}

fn tab(ui: &mut Ui, icon: Icon, name: &str, current: bool) -> bool {
    let (rect, response) = ui.allocate_exact_size(vec2(ui.available_width(), 36.0), Sense::click());
    response.widget_info(|| WidgetInfo::selected(Role::Tab, ui.is_enabled(), current, name));
    let palette = palette(ui);
    let (ground, ink, font) = match (current, response.hovered()) {
        (true, _) => (palette.accent.wash, palette.accent.ink, semibold(BODY_SIZE)),
        (false, true) => (palette.sunken, palette.text, FontId::proportional(BODY_SIZE)),
        (false, false) => (Color32::TRANSPARENT, palette.text, FontId::proportional(BODY_SIZE)),
    };
    let painter = ui.painter();
    painter.rect_filled(rect, 7, ground);
    let icon_rect = Rect::from_center_size(rect.left_center() + vec2(20.0, 0.0), Vec2::splat(18.0));
    icon.paint(painter, icon_rect, if current { ink } else { palette.muted });
    painter.text(rect.left_center() + vec2(40.0, 0.0), Align2::LEFT_CENTER, name, font, ink);
    widgets::focus_ring(ui, &response);
    response.clicked()
}

/// The device and the probe in use, from the bottom up.
fn set_up(ui: &mut Ui, model: &Model) {
    let probes =
        if model.screen == Screen::Production { &model.line_probes } else { &model.probes };
    let (server, mut probe) = match probes.as_ref().map(ProbeSet::first) {
        Ok(Route::Local(probe)) => (None, probe.to_string()),
        Ok(Route::Remote { server, probe }) => (
            Some(server.endpoint.to_string()),
            probe.as_ref().map_or("Server's default".into(), ToString::to_string),
        ),
        Err(_) => (None, "Not set up".into()),
    };
    if let Ok(count @ 2..) = probes.as_ref().map(|probes| probes.routes.len()) {
        probe = format!("{count} positions");
    }
    let device = device_name(&model.preferences.job.device);
    ui.spacing_mut().item_spacing.y = 1.0;
    for (name, value) in [("Server", server), ("Probe", Some(probe)), ("Device", Some(device))] {
        if let Some(value) = value {
            ui.add(Label::new(printable(&value)).truncate());
            widgets::hint(ui, name);
            ui.add_space(9.0);
        }
    }
}

pub fn device_name(choice: &DeviceChoice) -> String {
    match choice {
        DeviceChoice::Automatic => "From the chip ID".into(),
        DeviceChoice::Part(name) => printable(name),
        DeviceChoice::Config(path) if path.is_empty() => "No file chosen".into(),
        DeviceChoice::Config(path) => widgets::file_name(Path::new(path)),
    }
}

pub fn notices(ui: &mut Ui, model: &mut Model) {
    // One at a time, the latest first, so that they never crowd out the screen.
    let Some(notice) = model.notices.last() else { return };
    let (tone, text, help) = match notice {
        Notice::Done(text) => (Tone::Good, text, None),
        Notice::Warning(text) => (Tone::Warning, text, None),
        Notice::Failed(failure) => (Tone::Bad, &failure.message, advice::next_step(failure)),
    };
    let mut dismissed = false;
    let frame =
        Frame::new().fill(palette(ui).page).inner_margin(Margin { bottom: 0, ..PAGE_MARGIN });
    Panel::top("notice").frame(frame).show_separator_line(false).show(ui, |ui| {
        widgets::callout_with(ui, tone, |ui| {
            let words = |ui: &mut Ui| {
                ui.vertical(|ui| {
                    widgets::message(ui, text);
                    widgets::next_step(ui, help.as_deref());
                });
            };
            let close = |ui: &mut Ui| widgets::icon_button(ui, Icon::Cross, "Dismiss").clicked();
            dismissed = Sides::new().shrink_left().wrap().show(ui, words, close).1;
        });
    });
    if dismissed {
        model.notices.pop();
    }
}
