//! A sign for each position that tells the operator what to do next, readable from a distance.

use eframe::egui::{
    Align, Color32, Label, Layout, Rect, RichText, Role, Sense, Sides, Ui, UiBuilder, Vec2,
    WidgetInfo, text::LayoutJob, vec2,
};
use fflash_core::printable;

use crate::state::advice::failure_of;
use crate::state::production::{Position, PositionState, Production};
use crate::view::theme::{CARD_RADIUS, SOLID_BAD, SOLID_GOOD, SOLID_WARNING, palette, semibold};
use crate::view::widgets;

const TILE_GAP: f32 = 10.0;
const PADDING: f32 = 10.0;
const MIN_SIZE: Vec2 = vec2(140.0, 112.0);
const MAX_HEIGHT: f32 = 420.0;

/// What a tile says, and its colours.
struct Sign {
    ground: Color32,
    ink: Color32,
    word: &'static str,
    advice: String,
}

impl Sign {
    fn of(ui: &Ui, position: &Position, running: bool) -> Self {
        let palette = palette(ui);
        let last = position.last_board.as_ref();
        let last_verdict = last.map(|board| format!(" Last board: {}.", board.verdict()));
        let last_verdict = last_verdict.unwrap_or_default();
        let finished = last.filter(|_| position.state == PositionState::Finished);
        let failure = finished.and_then(|board| failure_of(&board.outcome));
        let (ground, ink, word, advice) = if let Some(failure) = failure {
            let stopped = if position.failure.is_some() { "Stopped. " } else { "" };
            (SOLID_BAD, Color32::WHITE, "FAIL", format!("{stopped}{}", failure.message))
        } else if let Some(failure) = &position.failure {
            (SOLID_WARNING, Color32::BLACK, "STOPPED", failure.message.clone())
        } else if !running {
            // A PASS that stays up would seem to be about the next board.
            (palette.sunken, palette.muted, "OFF", format!("Press Start.{last_verdict}"))
        } else if let Some(board) = finished {
            let warning = board.outcome.warnings.first().map(|text| format!(" Warning: {text}"));
            let advice = format!("Remove the board.{}", warning.unwrap_or_default());
            (SOLID_GOOD, Color32::WHITE, "PASS", advice)
        } else if position.state == PositionState::Programming {
            (palette.accent.wash, palette.accent.ink, "BUSY", position.report.activity().into())
        } else {
            (palette.line, palette.text, "READY", format!("Connect a board.{last_verdict}"))
        };
        Self { ground, ink, word, advice: printable(&advice) }
    }
}

/// Draws the tiles, together about `height` high.
pub fn show(ui: &mut Ui, production: &Production, height: f32) {
    let (count, width) = (production.positions.len(), ui.available_width());
    let most_columns = (((width + TILE_GAP) / (MIN_SIZE.x + TILE_GAP)) as usize).max(1);
    let rows = count.div_ceil(most_columns).max(1);
    let columns = count.div_ceil(rows).max(1);
    let share = |whole: f32, parts: usize| (whole + TILE_GAP) / parts as f32 - TILE_GAP;
    let size = vec2(share(width, columns), share(height, rows).clamp(MIN_SIZE.y, MAX_HEIGHT));
    let pitch = size + Vec2::splat(TILE_GAP);
    let area = ui.allocate_space(vec2(width, rows as f32 * pitch.y - TILE_GAP)).1;
    for (index, position) in production.positions.iter().enumerate() {
        let corner = area.min + pitch * vec2((index % columns) as f32, (index / columns) as f32);
        let builder = UiBuilder::new().id_salt(index).max_rect(Rect::from_min_size(corner, size));
        let number = (count > 1).then_some(index + 1);
        tile(&mut ui.new_child(builder), position, number, production.is_active());
    }
    widgets::end_block(ui);
}

fn tile(ui: &mut Ui, position: &Position, number: Option<usize>, running: bool) {
    let (rect, sign) = (ui.max_rect(), Sign::of(ui, position, running));
    ui.painter().rect_filled(rect, CARD_RADIUS, sign.ground);
    let name = number.map_or("Result".into(), |number| format!("Position {number}"));
    let spoken = format!("{name}: {}. {}", sign.word, sign.advice);
    let response = ui.interact(rect, ui.scope_id().with("tile"), Sense::hover());
    response.widget_info(|| WidgetInfo::labeled(Role::Status, true, &spoken));
    if number.is_some() {
        response
            .on_hover_text_at_pointer(format!("{spoken}\nProbe: {}", printable(&position.probe)));
    }

    let inner = rect.shrink(PADDING);
    let part = |ui: &mut Ui, rect| {
        let mut ui =
            ui.new_child(UiBuilder::new().max_rect(rect).layout(Layout::top_down(Align::Center)));
        ui.spacing_mut().item_spacing.y = 0.0;
        ui.visuals_mut().override_text_color = Some(sign.ink);
        ui
    };
    let serial =
        position.serial.as_deref().filter(|_| position.state != PositionState::AwaitingBoard);
    Sides::new().height(18.0).shrink_right().truncate().show(
        &mut part(ui, inner),
        |ui| number.map(|number| ui.label(RichText::new(number.to_string()).font(semibold(17.0)))),
        |ui| serial.map(|serial| ui.label(format!("Serial {}", printable(serial)))),
    );

    let letters = sign.word.len().max(5) as f32;
    let word_size = (inner.height() * 0.36).min(inner.width() / (0.72 * letters)).round();
    let text_size = if inner.width() > 300.0 { 17.0 } else { 12.5 };
    let top = (inner.center().y - 0.6 * word_size - text_size).max(inner.top() + 18.0);
    let mut body = part(ui, inner.with_min_y(top));
    body.label(RichText::new(sign.word).font(semibold(word_size)));
    let font = eframe::egui::FontId::proportional(text_size);
    let mut advice = LayoutJob::simple(sign.advice.clone(), font, sign.ink, inner.width());
    advice.wrap.max_rows = ((body.available_height() / (1.2 * text_size)) as usize).max(1);
    body.add(Label::new(advice).wrap().show_tooltip_when_elided(false));
    if running && position.state == PositionState::Programming {
        let mut bar = part(ui, inner.with_min_y(inner.bottom() - 6.0));
        widgets::progress_bar(&mut bar, position.report.fraction());
    }
}
