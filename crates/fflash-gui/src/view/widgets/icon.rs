//! Polyline icons, drawn as shapes so that they need no font and stay sharp at any scale.

use eframe::egui::{Color32, Painter, Rect, Response, Sense, Stroke, Ui, Vec2, vec2};

/// The side of the square in which the icons are described.
const GRID: f32 = 24.0;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Icon {
    Bolt,
    Chip,
    Boards,
    Pulse,
    Sliders,
    File,
    Check,
    Cross,
    Warning,
    Info,
    Dash,
    Up,
    Lock,
}

type Polyline = &'static [(u8, u8)];

impl Icon {
    fn lines(self) -> &'static [Polyline] {
        match self {
            Self::Bolt => &[&[(13, 3), (5, 14), (11, 14), (11, 21), (19, 10), (13, 10), (13, 3)]],
            Self::Chip => &[
                &[(6, 6), (18, 6), (18, 18), (6, 18), (6, 6)],
                &[(10, 2), (10, 6)],
                &[(14, 2), (14, 6)],
                &[(10, 18), (10, 22)],
                &[(14, 18), (14, 22)],
                &[(2, 10), (6, 10)],
                &[(2, 14), (6, 14)],
                &[(18, 10), (22, 10)],
                &[(18, 14), (22, 14)],
            ],
            Self::Boards => &[
                &[(12, 3), (21, 8), (12, 13), (3, 8), (12, 3)],
                &[(3, 12), (12, 17), (21, 12)],
                &[(3, 16), (12, 21), (21, 16)],
            ],
            Self::Pulse => &[&[(2, 12), (7, 12), (10, 5), (14, 19), (17, 12), (22, 12)]],
            Self::Sliders => &[
                &[(3, 6), (21, 6)],
                &[(3, 12), (21, 12)],
                &[(3, 18), (21, 18)],
                &[(15, 3), (15, 9)],
                &[(8, 9), (8, 15)],
                &[(16, 15), (16, 21)],
            ],
            Self::File => &[
                &[(5, 3), (14, 3), (19, 8), (19, 21), (5, 21), (5, 3)],
                &[(13, 3), (13, 9), (19, 9)],
            ],
            Self::Check => &[&[(5, 13), (10, 18), (20, 7)]],
            Self::Cross => &[&[(6, 6), (18, 18)], &[(18, 6), (6, 18)]],
            Self::Warning => &[
                &[(12, 3), (22, 21), (2, 21), (12, 3)],
                &[(12, 9), (12, 15)],
                &[(12, 17), (12, 19)],
            ],
            Self::Info => &[&[(12, 11), (12, 17)], &[(12, 7), (12, 9)]],
            Self::Dash => &[&[(7, 12), (17, 12)]],
            Self::Lock => &[
                &[(5, 11), (19, 11), (19, 21), (5, 21), (5, 11)],
                &[(8, 11), (8, 6), (10, 3), (14, 3), (16, 6), (16, 11)],
            ],
            Self::Up => &[&[(6, 15), (12, 9), (18, 15)]],
        }
    }

    pub fn paint(self, painter: &Painter, rect: Rect, colour: Color32) {
        let scale = rect.width() / GRID;
        let stroke = Stroke::new((2.0 * scale).max(1.4), colour);
        for line in self.lines() {
            let point = |&(x, y): &(u8, u8)| rect.min + vec2(x.into(), y.into()) * scale;
            painter.line(line.iter().map(point).collect(), stroke);
        }
        if self == Self::Info {
            painter.circle_stroke(rect.center(), 9.5 * scale, stroke);
        }
    }

    pub fn show(self, ui: &mut Ui, size: f32, colour: Color32) -> Response {
        let (rect, response) = ui.allocate_exact_size(Vec2::splat(size), Sense::hover());
        self.paint(ui.painter(), rect, colour);
        response
    }

    /// The icon on a disc.
    pub fn badge(self, ui: &mut Ui, size: f32, colour: Color32, ground: Color32) {
        let (rect, _) = ui.allocate_exact_size(Vec2::splat(size), Sense::hover());
        ui.painter().circle_filled(rect.center(), size / 2.0, ground);
        self.paint(ui.painter(), rect.shrink(size * 0.22), colour);
    }
}
