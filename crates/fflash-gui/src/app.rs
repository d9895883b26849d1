//! Joins the state and its view into an eframe application.

use std::path::PathBuf;
use std::sync::Arc;

use eframe::egui::{Context, Ui, Vec2, ViewportBuilder, ViewportCommand, Visuals, vec2};
use fflash_station::Settings;

use crate::FileDialogs;
use crate::state::job_files::AfterDiscard;
use crate::state::loader::DISK_CHECK;
use crate::state::{Model, Question};
use crate::view::{self, View};

/// The desktop programmer.
pub struct App {
    model: Model,
    view: View,
}

impl App {
    /// The smallest window that shows everything, in points.
    pub const MIN_SIZE: Vec2 = vec2(860.0, 560.0);

    /// The native window that suits the app.
    pub fn window() -> ViewportBuilder {
        ViewportBuilder::default()
            .with_app_id("fflash-gui")
            .with_icon(view::logo())
            .with_inner_size(vec2(1060.0, 720.0))
            .with_min_inner_size(Self::MIN_SIZE)
            .with_drag_and_drop(true)
    }

    /// An app that keeps its preferences in `settings`, and starts with `files` loaded. With a
    /// package among them, it shows only the operator's screen.
    pub fn new(
        context: &Context,
        settings: Settings,
        dialogs: Arc<dyn FileDialogs>,
        files: Vec<PathBuf>,
    ) -> Self {
        let waker = context.clone();
        let mut model = Model::new(settings, dialogs, Arc::new(move || waker.request_repaint()));
        model.open_at_start(files);
        Self { model, view: View::new(context) }
    }
}

impl eframe::App for App {
    fn logic(&mut self, context: &Context, _: &mut eframe::Frame) {
        self.model.update();
        if !context.text_edit_focused() && !context.egui_is_using_pointer() {
            self.model.save_preferences();
        }
        let closing = context.input(|input| input.viewport().close_requested());
        let (busy, unsaved) = (self.model.is_busy(), self.model.has_unsaved_job());
        if closing && (busy || unsaved) && !self.view.quit_confirmed {
            context.send_viewport_cmd(ViewportCommand::CancelClose);
            let question =
                if busy { Question::Quit } else { Question::Discard(AfterDiscard::Quit) };
            self.model.question = Some(question);
        }
        context.request_repaint_after(DISK_CHECK);
    }

    /// At some scales a gap of one pixel between two panels shows this colour.
    fn clear_color(&self, visuals: &Visuals) -> [f32; 4] {
        visuals.window_stroke.color.to_normalized_gamma_f32()
    }

    fn ui(&mut self, ui: &mut Ui, _: &mut eframe::Frame) {
        limit_zoom(ui.ctx());
        self.view.show(ui, &mut self.model);
    }
}

/// Enlarges only as far as the window still shows everything.
fn limit_zoom(context: &Context) {
    let zoom = context.zoom_factor();
    let room = (context.content_rect().size() * zoom / App::MIN_SIZE).min_elem();
    let limit = ((room * 10.0).floor() / 10.0).max(1.0);
    // The margin keeps rounding from nudging the zoom on every frame.
    if zoom > limit + 0.05 {
        context.set_zoom_factor(limit);
    }
}
