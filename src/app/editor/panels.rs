//! The tabbed panel of settings.

use egui::{Rect, vec2};

use super::controls::Controls;
use super::tabs::{Context, Picked, TABS};
use super::{duck_curve, form, theme};
use crate::app::instance::shared::Shared;
use crate::engine::Status;

pub const HEIGHT: f32 = 122.0;
const TAB_WIDTH: f32 = 76.0;
const TAB_GAP: f32 = 2.0;

#[derive(Default)]
pub struct Panels {
    tab: usize,
    pub picked: Picked,
}

impl Panels {
    pub fn show(&mut self, controls: &mut Controls, rect: Rect, shared: &Shared, status: &Status) {
        theme::card(controls.ui.painter(), rect);
        let mut rest = rect.shrink(theme::GAP);
        let buttons = theme::cut_left(&mut rest, 2.0 * TAB_WIDTH + TAB_GAP);
        // The last tab is the standalone's alone.
        let tabs = &TABS[..TABS.len() - usize::from(shared.devices.get().is_none())];
        let rows = tabs.len().div_ceil(2);
        let pitch = vec2(TAB_WIDTH + TAB_GAP, (buttons.height() + TAB_GAP) / rows as f32);
        for (index, &(name, tip, _)) in tabs.iter().enumerate() {
            let corner = buttons.min + pitch * vec2((index % 2) as f32, (index / 2) as f32);
            let button = Rect::from_min_size(corner, pitch - vec2(TAB_GAP, TAB_GAP));
            let lit = (self.tab == index).then_some(theme::DIM);
            if controls.button(button, (name, name), lit, tip).clicked() {
                self.tab = index;
            }
        }
        let mut rest = rest.shrink2(vec2(6.0, 3.0));
        let (name, _, rows) = tabs[self.tab];
        if name == "Audio out" && rest.width() > 700.0 {
            let curve = rest.with_min_x(rest.right() - rest.width() * 0.12);
            rest.max.x = curve.left() - theme::GAP;
            let swing = status.description.map(|description| description.swing);
            duck_curve::show(controls.ui.painter(), curve, &shared.settings(), status.pulse, swing);
        }
        let context = Context { shared, params: &shared.params, picked: &self.picked };
        form::show(controls, rest, rows(context));
    }
}
